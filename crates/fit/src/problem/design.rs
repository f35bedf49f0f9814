//! The data, laid out as runs of the model with stops on the way.

use std::ops::Range;

use verhulst_engine::System;
use verhulst_model::{Expr, Model, Quantity};
use verhulst_study::{Error, Result, Span};
use verhulst_table::{Cell, Column, Data, short};

use super::columns;
use super::timeline::Timeline;
use crate::FitOptions;
use crate::options::sides_of;
use crate::wording::counted;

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
    pub(super) fn new(
        model: &Model,
        data: &Data,
        options: &FitOptions,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        if options.step.is_some_and(|step| !(step > 0.0 && step.is_finite())) {
            return Err(Error::input("--step must be positive"));
        }
        let mode = match (options.from.is_empty(), options.one_step) {
            (false, _) => Mode::Pairs,
            (true, true) => Mode::OneStep,
            (true, false) => Mode::Trajectory,
        };
        let mut design = Self {
            mode,
            file: data.file().to_owned(),
            axis: String::new(),
            timeline: Timeline::default(),
            series: Vec::new(),
            courses: Vec::new(),
            readings: Vec::new(),
        };
        let columns = match mode {
            Mode::Pairs => design.add_pairs(model, data, options, notes)?,
            _ => design.add_time_series(model, data, options, notes)?,
        };
        for (number, column) in columns.iter().enumerate() {
            let gaps = column.numbers()?.iter().filter(|value| value.is_nan()).count();
            if design.values_of(number).next().is_none() {
                return Err(Error::input(format!(
                    "{}: `{}` has no values to fit",
                    data.file(),
                    column.header()
                ))
                .help("name the columns that have some with --observe, and add --only"));
            }
            notes.extend(
                (gaps > 0).then(|| format!("skipped {} in `{}`", counted(gaps, "gap"), column.header())),
            );
        }
        Ok(design)
    }

    fn add_series<'d>(&mut self, model: &Model, pairs: Vec<columns::Pairing<'d>>) -> Result<Vec<&'d Column>> {
        for (name, column) in &pairs {
            self.series.push(Series {
                expression: model.expression(name)?,
                state: state_named(model, name),
                name: name.clone(),
                column: column.header().to_owned(),
            });
        }
        Ok(pairs.into_iter().map(|pair| pair.1).collect())
    }

    /// The values of these rows, without the gaps.
    fn readings_in(&self, columns: &[&Column], rows: &[usize], place: f64) -> Result<Vec<Reading>> {
        let (course, mut readings) = (self.courses.len(), Vec::new());
        for (series, column) in columns.iter().enumerate() {
            let values = column.numbers()?;
            let reading = |&row: &usize| Reading {
                series,
                course,
                place,
                value: values[row],
                line: column.lines()[row],
            };
            readings.extend(rows.iter().map(reading).filter(|reading| !reading.value.is_nan()));
        }
        Ok(readings)
    }

    pub(crate) fn stop(&mut self, time: f64, readings: Vec<Reading>, measured: Vec<(usize, f64)>) -> Stop {
        let first = self.readings.len();
        self.readings.extend(readings);
        Stop { time, readings: first..self.readings.len(), measured }
    }

    fn add_time_series<'d>(
        &mut self,
        model: &Model,
        data: &'d Data,
        options: &FitOptions,
        notes: &mut Vec<String>,
    ) -> Result<Vec<&'d Column>> {
        let time = data.time()?;
        notes.push(time.note.clone());
        let labels = options.replicate.as_deref().map(|name| data.column(name)).transpose()?;
        let taken: Vec<&Column> = labels.into_iter().chain([&data.columns()[time.column]]).collect();
        let columns = self.add_series(model, columns::pair(model, data, &taken, options, notes)?)?;
        if self.mode == Mode::OneStep && !self.measures_states() {
            return Err(Error::input(
                "--one-step starts each step from the data, but no column measures a state itself",
            )
            .help("pair a state with its column by --observe STATE=COLUMN"));
        }
        let earliest = time.values.iter().copied().fold(f64::INFINITY, f64::min);
        if let Some(start) = options.start.filter(|&start| !(start <= earliest && start.is_finite())) {
            return Err(Error::input(format!(
                "--start {start} is after the first time in the data, {}",
                short(earliest)
            ))
            .help("leave the earlier rows out with --ignore-lines"));
        }
        self.axis = time.name.clone();
        self.timeline = Timeline::new(model, options.start.unwrap_or(earliest), options.step)?;

        let mut has_repeats = false;
        for (label, mut rows) in labels.map_or_else(|| vec![("", (0..data.rows()).collect())], Column::groups)
        {
            if labels.is_some() && label.is_empty() {
                return Err(
                    self.fault(data.lines()[rows[0]], "this row has no label in the --replicate column")
                );
            }
            rows.sort_by(|&a, &b| time.values[a].total_cmp(&time.values[b]));
            let at = |place: f64, row: usize| {
                self.timeline.model_time(place).map_err(|why| self.fault(data.lines()[row], &why))
            };
            let start = at(options.start.unwrap_or(time.values[rows[0]]), rows[0])?;
            let moments: Vec<&[usize]> = rows.chunk_by(|&a, &b| time.values[a] == time.values[b]).collect();
            let times =
                moments.iter().map(|rows| at(time.values[rows[0]], rows[0])).collect::<Result<Vec<_>>>()?;
            let (mut stops, mut seen) = (Vec::new(), vec![0; columns.len()]);
            for (rows, model_time) in moments.into_iter().zip(times) {
                let mut readings = self.readings_in(&columns, rows, time.values[rows[0]])?;
                if let Some(pair) = readings.windows(2).find(|pair| pair[0].series == pair[1].series) {
                    if self.mode == Mode::OneStep {
                        let why = format!(
                            "this time is also on line {}, so the step from it is unclear",
                            pair[0].line
                        );
                        return Err(self
                            .fault(pair[1].line, &why)
                            .help("tell the series apart with --replicate COLUMN"));
                    }
                    has_repeats = true;
                }
                let measured = self.mean_states(&readings);
                if self.mode == Mode::OneStep {
                    // A state's first value, and as many more as it has lags, are given and not predicted.
                    readings.retain(|reading| {
                        seen[reading.series] += 1;
                        self.series[reading.series]
                            .state
                            .is_none_or(|state| seen[reading.series] > model.lags()[state] + 1)
                    });
                }
                stops.push(self.stop(model_time, readings, measured));
            }
            self.courses.push(Course { label: label.to_owned(), start, stops });
        }
        if has_repeats {
            notes.push("rows with the same time count as repeated measures of one run; --replicate COLUMN gives each series its own".into());
        }
        Ok(columns)
    }

    fn mean_states(&self, readings: &[Reading]) -> Vec<(usize, f64)> {
        let state_of = |reading: &Reading| Some((self.series[reading.series].state?, reading.value));
        let mut values: Vec<(usize, f64)> = readings.iter().filter_map(state_of).collect();
        values.sort_by_key(|&(state, _)| state);
        let mean = |same: &[(usize, f64)]| {
            (same[0].0, same.iter().map(|pair| pair.1).sum::<f64>() / same.len() as f64)
        };
        values.chunk_by(|a, b| a.0 == b.0).map(mean).collect()
    }

    fn add_pairs<'d>(
        &mut self,
        model: &Model,
        data: &'d Data,
        options: &FitOptions,
        notes: &mut Vec<String>,
    ) -> Result<Vec<&'d Column>> {
        if options.replicate.is_some() || options.start.is_some() {
            return Err(Error::input(
                "with --from each row is a run of its own, so --replicate and --start do not apply",
            ));
        }
        let (mut taken, mut sources) = (Vec::new(), Vec::new());
        for (name, header) in options.from.iter().map(|pair| sides_of(pair)) {
            let state = state_named(model, name).ok_or_else(|| {
                Error::input(format!("the model has no state `{name}`"))
                    .help("--from is written STATE=COLUMN")
            })?;
            let column = data.column(header)?;
            taken.push(column);
            sources.push((state, column.numbers()?));
        }
        self.axis = taken[0].name().to_owned();
        let columns = self.add_series(model, columns::pair(model, data, &taken, options, notes)?)?;
        let start = model.start_time();
        let end = start + if Span::is_stepped(model) { 1.0 } else { options.step.unwrap_or(1.0) };
        for row in 0..data.rows() {
            let measured: Vec<(usize, f64)> =
                sources.iter().map(|&(state, values)| (state, values[row])).collect();
            if measured.iter().all(|(_, value)| !value.is_nan()) {
                let readings = self.readings_in(&columns, &[row], measured[0].1)?;
                let stops =
                    vec![self.stop(start, Vec::new(), measured), self.stop(end, readings, Vec::new())];
                self.courses.push(Course { label: String::new(), start, stops });
            }
        }
        let skipped = data.rows() - self.courses.len();
        notes.extend(
            (skipped > 0).then(|| format!("skipped {} with no value to start from", counted(skipped, "row"))),
        );
        Ok(columns)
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

fn state_named(model: &Model, name: &str) -> Option<usize> {
    if let Ok(Quantity::Initial(state)) = model.quantity(name) { Some(state) } else { None }
}
