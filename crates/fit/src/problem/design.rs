//! The data, laid out as runs of the model with stops on the way.

use std::ops::Range;

use verhulst_engine::System;
use verhulst_model::{Expr, Model, Observed, Quantity};
use verhulst_numerics::{extent, mean};
use verhulst_study::{Error, Result};
use verhulst_table::{Calendar, Cell};

use super::timeline::Timeline;

/// Of a fitted curve.
pub(crate) const CURVE_POINTS: usize = 400;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum FitMode {
    /// One run from the initial values.
    #[default]
    Trajectory,
    /// The observed states are set to the data at each row.
    OneStep,
    /// Each row is a run of its own.
    Pairs,
}

#[derive(Clone, Debug)]
pub(crate) struct DataSeries {
    /// What the model computes.
    pub name: String,
    pub expression: Expr,
    pub column: String,
    /// The state that it measures, if it is no more than a state.
    pub state: Option<usize>,
    /// Its `observe` line.
    pub law: Option<Observed>,
    /// Whether it reads an `incidence`.
    pub counts: bool,
}

impl DataSeries {
    /// Its outputs: its expected value, and then the arguments of its noise.
    pub fn formulas(&self) -> impl Iterator<Item = &Expr> {
        [&self.expression].into_iter().chain(self.law.iter().flat_map(|law| &law.arguments))
    }
}

/// One value to be predicted.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Observation {
    pub series: usize,
    pub run: usize,
    /// The data's time; in a pair, the value that it starts from.
    pub place: f64,
    pub value: f64,
    /// What it is out of, under `--noise binomial`.
    pub trials: f64,
    pub line: usize,
}

#[derive(Clone, Debug)]
pub(crate) struct TimeStop {
    /// The model's time.
    pub time: f64,
    pub observations: Range<usize>,
    /// The states that were measured here, and their values.
    pub measured: Vec<(usize, f64)>,
    /// The series whose intervals end here.
    pub resets: Vec<usize>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RunOrigin {
    /// The replicate whose unknowns it has.
    pub group: usize,
    /// Its place among the replicates of the model's inputs.
    pub inputs: usize,
}

/// One run of the model: a replicate, one treatment within it, or a pair.
#[derive(Clone, Debug)]
pub(crate) struct ModelRun {
    pub label: String,
    pub origin: RunOrigin,
    pub start: f64,
    pub stops: Vec<TimeStop>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Design {
    pub mode: FitMode,
    pub file: String,
    /// What an observation's place is called.
    pub axis: String,
    pub timeline: Timeline,
    pub calendar: Option<Calendar>,
    pub series: Vec<DataSeries>,
    /// The labels of the replicates. Without any, there is one that is empty.
    pub groups: Vec<String>,
    /// For a curve through pairs: each value that it starts from, and its place among the replicates of the inputs.
    pub grid: Vec<(f64, usize)>,
    pub runs: Vec<ModelRun>,
    pub observations: Vec<Observation>,
    /// How the table and the options were understood.
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    /// The doubt, if the model's `time` begins shortly before the data.
    pub early_start: Option<String>,
}

impl Design {
    pub fn stop(
        &mut self,
        time: f64,
        observations: Vec<Observation>,
        measured: Vec<(usize, f64)>,
    ) -> TimeStop {
        let first = self.observations.len();
        self.observations.extend(observations);
        TimeStop { time, observations: first..self.observations.len(), measured, resets: Vec::new() }
    }

    /// Adds a run of one step from these states. `observations` are of its end.
    pub fn add_pair(
        &mut self,
        span: (f64, f64),
        origin: RunOrigin,
        states: Vec<(usize, f64)>,
        observations: Vec<Observation>,
    ) {
        let stops = vec![self.stop(span.0, Vec::new(), states), self.stop(span.1, observations, Vec::new())];
        self.runs.push(ModelRun { label: self.groups[origin.group].clone(), origin, start: span.0, stops });
    }

    pub(super) fn fault(&self, line: usize, message: &str) -> Error {
        verhulst_table::Error::at(&self.file, line, message).into()
    }

    /// The model with these free quantities, and the series' formulas as its only outputs.
    pub(super) fn system(&self, model: &Model, free: &[Quantity]) -> Result<System> {
        let groups = Vec::from_iter(self.series.iter().map(|series| series.formulas().cloned().collect()));
        Ok(System::for_replicates(model, free, &groups)?)
    }

    /// A time of the data, with its date if it has one.
    pub fn spell_time(&self, time: f64) -> String {
        let date = self.calendar.as_ref().map(|calendar| format!(" ({})", calendar.date_of(time)));
        format!("t = {}{}", verhulst_words::short(time), date.unwrap_or_default())
    }

    /// The first value that was measured for a state, in one replicate or in any.
    pub fn first_measure(&self, group: Option<usize>, state: usize) -> Option<f64> {
        let runs = self.runs.iter().filter(|run| group.is_none_or(|group| run.origin.group == group));
        let mut measures = runs.flat_map(|run| &run.stops).flat_map(|stop| &stop.measured);
        measures.find(|pair| pair.0 == state).map(|pair| pair.1)
    }

    pub fn measures_states(&self) -> bool {
        self.series.iter().any(|series| series.state.is_some())
    }

    pub fn values_of(&self, series: usize) -> impl Iterator<Item = f64> {
        self.observations
            .iter()
            .filter(move |observation| observation.series == series)
            .map(|observation| observation.value)
    }

    /// The mean size of each series' values.
    pub fn typical_values(&self) -> Vec<f64> {
        (0..self.series.len()).map(|series| mean(self.values_of(series).map(f64::abs))).collect()
    }

    fn has_replicates(&self) -> bool {
        !self.runs[0].label.is_empty()
    }

    /// The header of a table with a row for each observation.
    pub fn place_names<const N: usize>(&self, rest: [&'static str; N]) -> Vec<&'static str> {
        let place = if self.mode == FitMode::Pairs { "from" } else { "t" };
        let replicate = self.has_replicates().then_some("replicate");
        [place, "series"].into_iter().chain(replicate).chain(rest).collect()
    }

    pub fn place_cells<const N: usize>(&self, observation: &Observation, rest: [f64; N]) -> Vec<Cell> {
        let replicate = self.has_replicates().then(|| Cell::from(&self.runs[observation.run].label));
        let place = [observation.place.into(), Cell::from(&self.series[observation.series].name)];
        place.into_iter().chain(replicate).chain(rest.map(Cell::from)).collect()
    }

    /// The most stops in any one run.
    pub fn stops(&self) -> usize {
        self.runs.iter().map(|run| run.stops.len()).max().unwrap_or(0)
    }

    /// The model's first and last time.
    pub fn span(&self) -> (f64, f64) {
        let last_stops = self.runs.iter().flat_map(|run| run.stops.last()).map(|stop| stop.time);
        extent(self.runs.iter().map(|run| run.start).chain(last_stops))
    }
}

impl ModelRun {
    pub fn end(&self) -> f64 {
        self.stops.last().map_or(self.start, |stop| stop.time)
    }
}
