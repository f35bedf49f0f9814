//! `run`: a model's course through time.

mod observations;
mod options;
mod picture;
mod rows;
mod summary;

use std::io;

use verhulst_engine::{Solver, System};
use verhulst_figure::Figure;
use verhulst_model::{Feature, Model};
use verhulst_study::{Answer, Error, Result, TimeSpan};
use verhulst_table::{Style, Table, Writer};
use verhulst_words::short;

use observations::Observations;
pub use options::RunOptions;
use rows::{RunRows, Sampling};

/// Numbers in a run's table.
const MOST_CELLS: f64 = 200_000_000.0;

/// Rows of the time, the states and the outs. If the run failed, they stop there and [`Answer::failure`] says why.
pub struct TimeRun {
    title: String,
    solver: Solver,
    span: TimeSpan,
    columns: Vec<String>,
    rows: RunRows,
    /// When a linear map of whole numbers ceased to be exact.
    rounded_from: Option<f64>,
    observations: Option<Observations>,
    options: RunOptions,
    notes: Vec<String>,
    warnings: Vec<String>,
}

pub fn run(model: &Model, options: &RunOptions) -> Result<TimeRun> {
    let shown: Vec<_> = options.show.iter().map(|text| Ok(model.expression(text)?)).collect::<Result<_>>()?;
    let system = System::with_expressions(model, &[], &shown)?;
    let mut columns = [vec!["t".to_owned()], model.state_names()].concat();
    columns.extend(system.outputs.iter().map(|(name, _)| name.clone()));
    let read = |source| Observations::read(&source, options, &columns, model);
    let observations = options.observations().map(read).transpose()?;
    let observed_end = observations.as_ref().filter(|_| model.time().is_none()).map(|data| data.end(model));
    let span = TimeSpan::of(model, options.to.or(observed_end))?;
    let settings = options.integration.settings(model, span)?;

    let natural = if model.is_stepped() { Some(1.0) } else { settings.method.fixed_step() };
    let every = options.every.or(natural).unwrap_or_else(|| rows::round_spacing(span.length()));
    if !(every > 0.0 && every.is_finite()) {
        return Err(Error::input(format!("--every must be positive, not {every}")));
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
    let run = TimeRun {
        title: verhulst_study::title(model),
        rounded_from: model.has(Feature::Exact).then(|| rounded_from(&solver, span)).flatten(),
        solver,
        span,
        columns,
        rows,
        observations,
        options: options.clone(),
        notes: Vec::new(),
        warnings: Vec::new(),
    };
    run.drawn_columns()?;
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

    /// For a study that builds on a run, and has more to say about it.
    #[doc(hidden)]
    pub fn remarking(self, notes: Vec<String>, warnings: Vec<String>) -> Self {
        Self { notes, warnings, ..self }
    }
}

impl Answer for TimeRun {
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
        observed.chain(&self.notes).cloned().chain(carried).chain(slides).chain(rounded).collect()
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
        let error = Error::failed_run(self.rows.failure?, self.solver.system());
        Some(match self.solver.settings().method.fixed_step() {
            Some(_) => error.help("the fixed step may be to blame: try a shorter --dt, or --method auto"),
            None => error,
        })
    }
}
