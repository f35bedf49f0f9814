//! `run` for a model in space.

use std::io;

use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_model::{Grid, Model};
use verhulst_numerics::round_up;
use verhulst_simulate::run::RunOptions;
use verhulst_study::{Answer, Error, Result, TimeSpan, split_names, title};
use verhulst_table::{Style, Table, Writer};
use verhulst_words::{brief, comma_list, in_full};

use crate::equations::SpatialMap;
use crate::picture::Frames;
use crate::simulation::Simulation;

/// Numbers in the table. Unless told otherwise, generations are left out to stay below the first.
const USUAL_CELLS: f64 = 3e7;
const MOST_CELLS: f64 = 2e8;

/// A row for each point in each generation shown: the time, the coordinates, the states and the outs.
pub struct SpaceRun {
    title: String,
    axes: Vec<Grid>,
    columns: Vec<String>,
    values: Vec<f64>,
    drawn: Vec<usize>,
    is_log: bool,
    /// The first is the summary.
    notes: Vec<String>,
    warnings: Vec<String>,
    failure: Option<Error>,
}

/// The generations between those shown.
fn spacing(options: &RunOptions, span: TimeSpan, cells: f64) -> Result<f64> {
    let least =
        if cells <= USUAL_CELLS { round_up(span.length() * cells / USUAL_CELLS) } else { span.length() };
    let every = options.every.unwrap_or(least.max(1.0));
    if !(every >= 1.0 && every.fract() == 0.0) {
        let message = format!(
            "this model's time counts steps, so --every must be a whole number from 1, not {}",
            in_full(every)
        );
        return Err(Error::input(message));
    }
    let count = ((span.length() / every).ceil() + 1.0) * cells;
    if count > MOST_CELLS {
        let message = format!("this would be {count:.3e} numbers, and the limit is {MOST_CELLS:e}");
        return Err(Error::input(message).help("space the generations further apart with --every"));
    }
    Ok(every)
}

fn drawn(options: &RunOptions, columns: &[String], first: usize) -> Result<Vec<usize>> {
    let Some(names) = &options.draw else { return Ok((first..columns.len()).collect()) };
    let mut drawn = Vec::new();
    for name in split_names(names) {
        let count = drawn.len();
        let is_named = |column: &str| column == name || column.split('[').next() == Some(name);
        drawn.extend((first..columns.len()).filter(|&k| is_named(&columns[k])));
        if drawn.len() == count {
            return Err(Error::input(format!("there is no column `{name}` to draw"))
                .help(format!("there are {}", comma_list(&columns[first..]))));
        }
    }
    Ok(drawn)
}

pub fn run(model: &Model, options: &RunOptions) -> Result<SpaceRun> {
    if options.axes.is_some() || options.observations().is_some() || options.log_x {
        return Err(Error::input("--axes, --data and --log-x do not apply to a model in space")
            .help("its figure shows space and time; choose the columns with --draw"));
    }
    let equations = SpatialMap::new(model, &options.show)?;
    let span = equations.time_span(options.to, &options.integration)?;
    let axes = model.coordinates().to_vec();
    let points = equations.points();
    let states = model.states().len();
    let mut columns = vec!["t".to_owned()];
    columns.extend(axes.iter().map(|grid| grid.name.to_string()));
    columns.extend([model.state_names(), model.output_names(), options.show.clone()].concat());
    let every = spacing(options, span, (points * columns.len()) as f64)?;
    let drawn = drawn(options, &columns, 1 + axes.len())?;

    let cell = equations.cell();
    let mut simulation = Simulation::new(equations)?;
    let total = |simulation: &Simulation, state| brief(simulation.state(state).iter().sum::<f64>() * cell);
    let first_totals = Vec::from_iter((0..states.min(4)).map(|state| total(&simulation, state)));
    let mut values = Vec::new();
    let mut record = |simulation: &mut Simulation| {
        let outputs = simulation.outputs()?;
        let mut fields = Vec::from_iter((0..states).map(|state| simulation.state(state)));
        fields.extend(outputs.iter().map(Vec::as_slice));
        for point in 0..points {
            values.push(simulation.time);
            values.extend(simulation.equations.place(point));
            values.extend(fields.iter().map(|field| field[point]));
        }
        Ok(())
    };
    let mut outcome: Result<()> = record(&mut simulation);
    while outcome.is_ok() && simulation.time < span.end {
        outcome = simulation.step();
        if outcome.is_ok() && ((simulation.time - span.start) % every == 0.0 || simulation.time == span.end) {
            outcome = record(&mut simulation);
        }
    }

    let names = model.state_names();
    let change =
        |(k, from): (usize, _)| format!("of {} goes from {from} to {}", names[k], total(&simulation, k));
    let changes = Vec::from_iter(first_totals.iter().enumerate().map(change)).join(", and that ");
    let mut notes =
        vec![format!("Between t = {} and t = {} the total {changes}.", span.start, simulation.time)];
    if options.every.is_none() && every > 1.0 {
        notes.push(format!(
            "to keep the table small, one generation in {every} is shown; --every changes that"
        ));
    }
    notes.extend(simulation.note());
    let mut warnings = simulation.warnings();
    for column in 1 + axes.len() + states..columns.len() {
        if let Some(row) = values.chunks(columns.len()).position(|row| !row[column].is_finite()) {
            let time = values[row * columns.len()];
            let place = simulation.equations.describe(row % points);
            warnings.push(format!("{} is not a finite number at t = {time}, {place}", columns[column]));
        }
    }
    let title = title(model);
    let is_log = options.log;
    let failure = outcome.err();
    Ok(SpaceRun { title, axes, columns, values, drawn, is_log, notes, warnings, failure })
}

impl SpaceRun {
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// Row by row.
    pub fn values(&self) -> &[f64] {
        &self.values
    }
}

impl Answer for SpaceRun {
    fn json(&self) -> Value {
        let mut json = self.table().unwrap_or_default().to_json();
        json["summary"] = json!(self.notes[0]);
        json
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(&self.columns);
        self.values.chunks(self.columns.len()).for_each(|row| table.push(row));
        Some(table)
    }

    fn print(&self, out: &mut dyn io::Write, style: Style) -> io::Result<()> {
        let mut writer = Writer::new(out, style, &self.columns);
        self.values.chunks(self.columns.len()).try_for_each(|row| writer.numbers(row, &[]))?;
        writer.finish()
    }

    fn figure(&self) -> Result<Figure> {
        const MOST_DRAWN: usize = 6;
        let width = self.columns.len();
        let points: usize = self.axes.iter().map(|grid| grid.count).product();
        let mut figure = Figure::new(&self.title);
        for &column in self.drawn.iter().take(MOST_DRAWN) {
            let frames = Frames {
                name: &self.columns[column],
                axes: &self.axes,
                times: self.values.iter().step_by(points * width).copied().collect(),
                value: &|frame, point| self.values[(frame * points + point) * width + column],
                is_log: self.is_log,
            };
            let panels = frames.panels(self.drawn.len() == 1);
            figure = figure.columns(if panels.len() == 4 { 2 } else { panels.len().max(1) }).panels(panels);
        }
        Ok(match self.drawn.len() {
            ..=MOST_DRAWN => figure,
            all => figure.caption(format!("The first {MOST_DRAWN} of {all} columns; --draw chooses others.")),
        })
    }

    fn summary(&self) -> Option<String> {
        self.notes.first().cloned()
    }

    fn notes(&self) -> Vec<String> {
        self.notes.clone()
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }

    fn failure(&self) -> Option<Error> {
        self.failure.clone()
    }
}
