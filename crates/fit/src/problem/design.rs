//! The data, laid out as runs of the model with stops on the way.

use std::ops::Range;

use verhulst_engine::System;
use verhulst_model::{Expr, Model, Quantity};
use verhulst_study::{Error, Result};
use verhulst_table::Cell;

use super::timeline::Timeline;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    /// One run from the initial values.
    Trajectory,
    /// The observed states are set to the data at each row.
    OneStep,
    /// Each row is a run of one step.
    Pairs,
}

#[derive(Clone, Debug)]
pub(crate) struct Series {
    /// What the model computes.
    pub name: String,
    pub expression: Expr,
    pub column: String,
    /// The state that it measures, if it is no more than a state.
    pub state: Option<usize>,
}

/// One value to be predicted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Reading {
    pub series: usize,
    pub course: usize,
    /// The data's time; in a pair, the value that it starts from.
    pub place: f64,
    pub value: f64,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct Stop {
    /// The model's time.
    pub time: f64,
    pub readings: Range<usize>,
    /// The states that were measured here, and their values.
    pub measured: Vec<(usize, f64)>,
}

/// One run of the model: a replicate, or a pair.
#[derive(Clone, Debug)]
pub(crate) struct Course {
    pub label: String,
    pub start: f64,
    pub stops: Vec<Stop>,
}

#[derive(Clone, Debug)]
pub(crate) struct Design {
    pub mode: Mode,
    pub file: String,
    /// What a reading's place is called.
    pub axis: String,
    pub timeline: Timeline,
    pub series: Vec<Series>,
    pub courses: Vec<Course>,
    pub readings: Vec<Reading>,
}

impl Design {
    pub(crate) fn stop(&mut self, time: f64, readings: Vec<Reading>, measured: Vec<(usize, f64)>) -> Stop {
        let first = self.readings.len();
        self.readings.extend(readings);
        Stop { time, readings: first..self.readings.len(), measured }
    }

    pub(super) fn fault(&self, line: usize, message: &str) -> Error {
        verhulst_table::Error::at(&self.file, line, message).into()
    }

    /// The model with these inputs, and the series as its only outputs.
    pub(super) fn system(&self, model: &Model, free: &[Quantity]) -> Result<System> {
        let expressions: Vec<Expr> = self.series.iter().map(|series| series.expression.clone()).collect();
        let mut system = System::with_expressions(model, free, &expressions)?;
        system.outputs.drain(..model.outputs().len());
        Ok(system)
    }

    pub(crate) fn measures_states(&self) -> bool {
        self.series.iter().any(|series| series.state.is_some())
    }

    pub(crate) fn values_of(&self, series: usize) -> impl Iterator<Item = f64> {
        self.readings.iter().filter(move |reading| reading.series == series).map(|reading| reading.value)
    }

    /// The mean size of a series' values.
    pub(crate) fn typical_value(&self, series: usize) -> f64 {
        self.values_of(series).map(f64::abs).sum::<f64>() / self.values_of(series).count() as f64
    }

    fn has_replicates(&self) -> bool {
        !self.courses[0].label.is_empty()
    }

    /// The header of a table with a row for each reading.
    pub(crate) fn place_names<const N: usize>(&self, rest: [&'static str; N]) -> Vec<&'static str> {
        let place = if self.mode == Mode::Pairs { "from" } else { "t" };
        [place, "series"]
            .into_iter()
            .chain(self.has_replicates().then_some("replicate"))
            .chain(rest)
            .collect()
    }

    pub(crate) fn place_cells<const N: usize>(&self, reading: &Reading, rest: [f64; N]) -> Vec<Cell> {
        let replicate = self.has_replicates().then(|| Cell::from(&self.courses[reading.course].label));
        let place = [reading.place.into(), Cell::from(&self.series[reading.series].name)];
        place.into_iter().chain(replicate).chain(rest.map(Cell::from)).collect()
    }

    /// The most stops in any one course.
    pub(crate) fn stops(&self) -> usize {
        self.courses.iter().map(|course| course.stops.len()).max().unwrap_or(0)
    }

    /// The model's first and last time.
    pub(crate) fn span(&self) -> (f64, f64) {
        let first = self.courses.iter().map(|course| course.start).fold(f64::INFINITY, f64::min);
        (
            first,
            self.courses
                .iter()
                .flat_map(|course| course.stops.last())
                .map(|stop| stop.time)
                .fold(first, f64::max),
        )
    }
}

impl Course {
    /// The first value that was measured for a state.
    pub(crate) fn first_measure(&self, state: usize) -> Option<f64> {
        self.stops.iter().flat_map(|stop| &stop.measured).find(|pair| pair.0 == state).map(|pair| pair.1)
    }
}
