//! `run`: a model's course through time.

mod observations;
mod options;
mod picture;
mod rows;
mod summary;
mod traps;

use std::io;

use serde_json::{Value, json};
use verhulst_engine::{Solver, System};
use verhulst_figure::Figure;
use verhulst_model::{Feature, Model};
use verhulst_study::{Answer, Error, Result, TimeSpan, maybe, merged};
use verhulst_table::{Style, Table, Writer};
use verhulst_words::{in_full, listed, short};

use observations::Observations;
pub use options::RunOptions;
use rows::{RunRows, Sampling};

/// Numbers in a run's table.
const MOST_CELLS: f64 = 200_000_000.0;

/// Over spans of these lengths, an `incidence` is by default counted in each unit of time.
const COUNTED_LENGTHS: std::ops::RangeInclusive<f64> = 5.0..=1e5;

/// Rows of the time, the states and the outs. If the run failed, they stop there and [`Answer::failure`] says why.
pub struct TimeRun {
    title: String,
    solver: Solver,
    span: TimeSpan,
    columns: Vec<String>,
    rows: RunRows,
    may_stop: bool,
    /// When a linear map of whole numbers ceased to be exact.
    rounded_from: Option<f64>,
    observations: Option<Observations>,
    /// What the time counts, in a model with dates.
    calendar: Option<String>,
    options: RunOptions,
    notes: Vec<String>,
    warnings: Vec<String>,
}

pub fn run(model: &Model, options: &RunOptions) -> Result<TimeRun> {
    let shown: Vec<_> = options.show.iter().map(|text| Ok(model.expression(text)?)).collect::<Result<_>>()?;
    let expected = Vec::from_iter(model.expected());
    let extra =
        Vec::from_iter(expected.iter().map(|observed| observed.centre.clone()).chain::<Vec<_>>(shown));
    let mut system = System::counting(model, &[], &extra)?;
    for (output, observed) in system.outputs[model.outputs().len()..].iter_mut().zip(&expected) {
        output.0.clone_from(&observed.column);
    }
    let counted_columns = rows::counted(&system);
    let counts = rows::counts(&system);
    let mut columns = [vec!["t".to_owned()], model.state_names()].concat();
    columns.extend(system.outputs.iter().map(|(name, _)| name.clone()));
    let read = |source| Observations::read(&source, options, &columns, model, &counted_columns);
    let observations = options.observations().map(read).transpose()?;
    let observed_end = observations.as_ref().filter(|_| model.time().is_none()).map(|data| data.end(model));
    let span = TimeSpan::of(model, options.to.or(observed_end))?;
    let settings = options.integration.settings(model, span)?;

    let natural = if model.is_stepped() { Some(1.0) } else { settings.method.fixed_step() };
    let per_unit = COUNTED_LENGTHS.contains(&span.length()).then_some(1.0);
    let of_data = observations.as_ref().and_then(Observations::spacing);
    let counted = of_data
        .filter(|spacing| !model.is_stepped() || spacing.fract() == 0.0)
        .or(per_unit)
        .filter(|_| counts);
    let every = options.every.or(counted).or(natural).unwrap_or_else(|| rows::round_spacing(span.length()));
    if !(every > 0.0 && every.is_finite()) {
        return Err(Error::input(format!("--every must be positive, not {}", in_full(every))));
    }
    TimeSpan::counts_steps(model, "--every", every)?;
    let count = (span.length() / every).floor() + 1.0;
    if count * columns.len() as f64 > MOST_CELLS {
        return Err(Error::input(format!(
            "this would be {count:.3e} rows of {} columns, and the limit is {MOST_CELLS:e} numbers",
            columns.len()
        ))
        .help("space the rows further apart with --every"));
    }
    let solver = Solver::new(system, settings);
    let rows = RunRows::of(&solver, span, Sampling::Every(every));
    let mut notes = Vec::new();
    if counts {
        let last = rows.column(0).last_chunk().map(|[before, last]| last - before);
        let last = last.filter(|last| *last < every * (1.0 - rows::TIME_TOLERANCE));
        let last = last.map_or(String::new(), |last| format!(", but over only {} in the last", short(last)));
        notes.push(format!("each `incidence` is counted since the row before: over {} (--every){last}. It is 0 in the first row", short(every)));
    }
    if !expected.is_empty() {
        let columns = listed(expected.iter().map(|observed| &observed.column));
        notes.push(format!("{columns}: the expected value under `observe`, with no noise"));
    }
    let mut run = TimeRun {
        may_stop: model.has(Feature::Stop),
        title: verhulst_study::title(model),
        rounded_from: model.has(Feature::Exact).then(|| rounded_from(&solver, span)).flatten(),
        solver,
        span,
        columns,
        rows,
        observations,
        calendar: verhulst_study::inputs::calendar(model)?.map(|calendar| calendar.text()),
        options: options.clone(),
        notes,
        warnings: Vec::new(),
    };
    run.drawn_columns()?;
    let of_data = run.observations.as_ref().map(|data| data.warnings.clone()).unwrap_or_default();
    run.warnings = [of_data, run.traps(model), run.other_intervals(&counted_columns, every)].concat();
    Ok(run)
}

fn rounded_from(solver: &Solver, span: TimeSpan) -> Option<f64> {
    let mut system = Some(solver.system()).filter(|system| !system.is_exact)?.clone();
    system.is_exact = true;
    let exact = Solver::new(system, *solver.settings());
    let mut batch = exact.batch(1);
    batch.start(&[[]]);
    batch.advance(span.end);
    batch.failure(0).map(|failure| failure.time)
}

impl TimeRun {
    /// `t`, the states and the outs.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        self.columns.iter().position(|column| column == name).map(|column| self.rows.column(column))
    }

    /// Row by row.
    pub fn values(&self) -> &[f64] {
        &self.rows.values
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.rows.values.chunks(self.columns.len())
    }

    pub fn stopped_at(&self) -> Option<f64> {
        self.rows.stopped_at
    }

    /// For a study that builds on a run, and has more to say about it.
    #[doc(hidden)]
    pub fn remarking(mut self, notes: Vec<String>, warnings: Vec<String>) -> Self {
        self.notes.extend(notes);
        self.warnings.extend(warnings);
        self
    }
}

impl Answer for TimeRun {
    fn json(&self) -> Value {
        let table = self.table().map_or_else(|| json!({}), |table| table.to_json());
        if self.may_stop { merged(table, json!({ "stopped_at": maybe(self.stopped_at()) })) } else { table }
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(&self.columns);
        self.rows().for_each(|row| table.push(row.iter().copied()));
        Some(table)
    }

    fn print(&self, out: &mut dyn io::Write, style: Style) -> io::Result<()> {
        let mut writer = Writer::new(out, style, &self.columns);
        self.rows().try_for_each(|row| writer.numbers(row, &[]))?;
        writer.finish()
    }

    fn figure(&self) -> Result<Figure> {
        self.picture()
    }

    fn summary(&self) -> Option<String> {
        Some(self.in_words())
    }

    fn notes(&self) -> Vec<String> {
        let observed = self.observations.iter().flat_map(|observations| &observations.notes);
        let carried = self.rows.troughs.note(self.solver.system());
        let slides = self.rows.first_slide.map(|time| {
            format!("At t = {} the state is pushed onto a switch from both sides. While that lasts it slides along the switch (Filippov), and rates and outs are the mixture of the two sides that keeps it there.", short(time))
        });
        let rounded = self.rounded_from.map(|time| {
            format!(
                "The whole numbers pass 2^53 at t = {}, and are rounded to about 16 digits from there on.",
                short(time)
            )
        });
        let stopped = self.stopped_at().map(|time| format!("the run stops at t = {}", short(time)));
        observed
            .chain(&self.notes)
            .cloned()
            .chain(stopped)
            .chain(carried)
            .chain(slides)
            .chain(rounded)
            .collect()
    }

    fn warnings(&self) -> Vec<String> {
        let negative = self.rows.negative.map(|negative| {
            let [value, time] = [negative.value, negative.time].map(short);
            let name = &self.columns[1 + negative.state];
            format!("{name} became negative ({value}) at t = {time}, which the equations do not allow: the step is too long. Try a shorter --dt, or --method auto")
        });
        let lost = self.rows.troughs.warning(self.solver.system());
        let not_finite = (1 + self.solver.system().shown..self.columns.len()).filter_map(|column| {
            let row = self.rows().find(|row| !row[column].is_finite())?;
            let what = if row[column].is_nan() { "not a number, and its cell is empty," } else { "infinite" };
            Some(format!("{} is {what} at t = {}", self.columns[column], short(row[0])))
        });
        negative.into_iter().chain(lost).chain(not_finite.take(10)).chain(self.warnings.clone()).collect()
    }

    fn failure(&self) -> Option<Error> {
        let failure = self.rows.failure?;
        let error = self.plunge().unwrap_or_else(|| Error::failed_run(failure, self.solver.system()));
        Some(match self.solver.settings().method.fixed_step() {
            Some(_) => error.help("the fixed step may be to blame: try a shorter --dt, or --method auto"),
            None => error,
        })
    }
}
