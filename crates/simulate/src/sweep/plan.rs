//! Walks the grid on all threads, and hands on its rows in order.

use std::collections::BTreeMap;

use rayon::prelude::*;
use verhulst_engine::System;
use verhulst_model::{Expr, Feature, Model};
use verhulst_study::{Error, Result, TimeSpan, Vary};
use verhulst_words::{counted, in_full};

use super::grid::SweepGrid;
use super::options::{Measure, SweepOptions, time_span};
use super::pointwise::{Pointwise, PointwiseStatistic};
use super::statistic::{BlockWorker, HIDDEN, IDLE, LOST, Statistic, Subject, SweepRows};

/// The widest block of any path.
const BLOCK: u64 = 64;
/// A task is about this many numbers at most, and each thread has this many tasks before their rows are handed on.
const TASK_NUMBERS: usize = 8192;
const TASKS_PER_THREAD: u64 = 64;

/// A sweep that is ready to run.
pub struct SweepPlan {
    pub(super) title: String,
    pub(super) grid: SweepGrid,
    pub(super) options: SweepOptions,
    pub(super) statistic: Box<dyn Statistic>,
    pub(super) is_discrete: bool,
    pub(super) is_of_populations: bool,
    /// None if the statistic keeps its own time.
    pub(super) span: Option<TimeSpan>,
    remark: Option<String>,
}

/// How many rows had each status, and the first point with it.
#[derive(Clone, Debug, Default)]
pub struct StatusCounts(BTreeMap<&'static str, (u64, String)>);

impl StatusCounts {
    pub fn warnings(&self) -> Vec<String> {
        let warning = |(status, (count, first)): (&&str, &(u64, String))| {
            if *status == LOST {
                let runs = counted(*count as usize, "run");
                return format!(
                    "in {runs} a state was lost to underflow, and could not recover; to see which, run the first: verhulst run MODEL {first}"
                );
            }
            if *status == IDLE {
                let runs = counted(*count as usize, "run");
                return format!(
                    "in {runs} a `when` is true from the start and never fires; to see which, run the first: verhulst run MODEL {first}"
                );
            }
            if *status == HIDDEN {
                let runs = counted(*count as usize, "run");
                return format!(
                    "in {runs} a minimum shows as 0, but is only below 1e-290, and the population can recover; --of \"log10(NAME)\" gives its size. The first is at {first}"
                );
            }
            let rows = if *count == 1 { "1 row has".to_owned() } else { format!("{count} rows have") };
            if *status == "unconverged" {
                return format!(
                    "{rows} the status `{status}`, and so only a rough exponent; give a later --skip and --to, or look at the first: verhulst lyapunov MODEL {first}"
                );
            }
            format!("{rows} the status `{status}`; to see why, run the first: verhulst run MODEL {first}")
        };
        self.0.iter().map(warning).collect()
    }
}

impl SweepPlan {
    /// For a statistic of the quantities in `--of`, over the usual span.
    pub(super) fn new<S: Statistic + 'static>(
        model: &Model,
        options: &SweepOptions,
        statistic: impl FnOnce(Subject) -> Result<S>,
    ) -> Result<Self> {
        let mut of = options.of.clone();
        if of.is_empty() && model.has(Feature::Curve) {
            of.extend(
                model
                    .output_names()
                    .into_iter()
                    .chain(model.expected().map(|observed| observed.column.clone())),
            );
        }
        let chosen = of.iter().map(|text| Ok(model.expression(text)?)).collect::<Result<Vec<_>>>()?;
        Self::measuring(model, options, time_span(model, options)?, &chosen, |mut subject| {
            let is_observed = |text: &String| model.expected().any(|observed| observed.column == *text);
            subject
                .names
                .iter_mut()
                .zip(of)
                .filter(|pair| is_observed(&pair.1))
                .for_each(|(name, text)| *name = text);
            statistic(subject)
        })
    }

    /// For any statistic of the `chosen` quantities, or of all the states if there are none.
    pub fn measuring<S: Statistic + 'static>(
        model: &Model,
        options: &SweepOptions,
        span: TimeSpan,
        chosen: &[Expr],
        statistic: impl FnOnce(Subject) -> Result<S>,
    ) -> Result<Self> {
        let grid = SweepGrid::of(model, options)?;
        if options.measure != Measure::Rhythm && (options.against.is_some() || options.prey.is_some()) {
            return Err(Error::input("--against and --prey are for --measure rhythm"));
        }
        if matches!(options.measure, Measure::Period | Measure::Lyapunov | Measure::Stop)
            && !options.of.is_empty()
        {
            return Err(Error::input("this measure is of the whole model, so it takes no --of"));
        }

        let settings = options.integration.settings(model, span)?;
        let reads_incidence = chosen.iter().any(|expr| model.reads_incidence(expr));
        let counts = reads_incidence && options.measure == Measure::Final;
        let meaning =
            if counts { "is counted from the start" } else { "stands for its rate, per unit of time" };
        let lower = if counts { System::counting } else { System::with_expressions };
        let subject = Subject::of(model, lower(model, &grid.quantities(), chosen)?, span, settings);
        let system = &subject.system;
        let is_measured = |&k: &usize| chosen.is_empty() || options.of.contains(&system.states[k].name);
        Ok(Self {
            title: verhulst_study::title(model),
            is_of_populations: (0..system.shown)
                .filter(is_measured)
                .any(|k| verhulst_study::is_population(system, k)),
            statistic: Box::new(statistic(subject)?),
            grid,
            options: options.clone(),
            is_discrete: model.is_stepped(),
            span: Some(span),
            remark: reads_incidence
                .then(|| format!("a sweep has no rows, so with this measure an `incidence` {meaning}")),
        })
    }

    /// For a model in space or a decision model, whose own crate measures each point.
    pub fn pointwise(model: &Model, options: &SweepOptions, each: Pointwise) -> Result<Self> {
        let grid = SweepGrid::of(model, options)?;
        for (k, vary) in grid.varied.iter().enumerate() {
            if grid.varied[..k].iter().any(|earlier| earlier.name == vary.name) {
                return Err(Error::input(format!("`{}` is named twice", vary.name)));
            }
        }
        let varied = grid.quantities();
        let statistic = Box::new(PointwiseStatistic { model: model.clone(), varied, each });
        let title = verhulst_study::title(model);
        Ok(Self {
            title,
            grid,
            options: options.clone(),
            statistic,
            is_discrete: true,
            is_of_populations: false,
            span: None,
            remark: None,
        })
    }

    fn word_columns(&self) -> &[&str] {
        if self.statistic.patterns().is_empty() { &["status"] } else { &["pattern", "status"] }
    }

    /// The varied names, the measure's columns and `status`. A varied initial value of x is `x_init` where the
    /// measure has a column `x` of its own.
    pub fn columns(&self) -> Vec<String> {
        let mut own = self.statistic.columns();
        own.extend(self.word_columns().iter().map(ToString::to_string));
        let header = |name: &String| if own.contains(name) { format!("{name}_init") } else { name.clone() };
        self.grid.varied.iter().map(|vary| header(&vary.name)).chain(own.iter().cloned()).collect()
    }

    pub fn runs(&self) -> u64 {
        self.grid.shard.end - self.grid.shard.start
    }

    pub fn notes(&self) -> Vec<String> {
        let SweepOptions { skip, to, measure, .. } = self.options;
        let is_told = skip.is_some() && to.is_some() || matches!(measure, Measure::Final | Measure::Stop);
        self.span
            .filter(|_| !is_told)
            .map(TimeSpan::note)
            .into_iter()
            .chain(self.statistic.note())
            .chain(self.remark.clone())
            .collect()
    }

    pub(super) fn empty_rows(&self) -> SweepRows {
        let width = self.grid.varied.len() + self.statistic.columns().len();
        SweepRows::new(width, self.word_columns().len())
    }

    /// Runs the sweep. Each stretch of rows is given to `prepare` on the thread that made it, and the results to
    /// `deliver` in order. `progress` hears how many more runs are done.
    pub fn stream<T: Send>(
        &self,
        prepare: &(dyn Fn(SweepRows) -> T + Sync),
        mut deliver: impl FnMut(T) -> Result<()>,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<StatusCounts> {
        let threads = rayon::current_num_threads() as u64;
        let empty = self.empty_rows();
        let numbers_per_run = self.statistic.rows_per_run() * self.columns().len();
        let lanes = BLOCK.min(self.runs().div_ceil(threads)).min((1 << 20) / numbers_per_run as u64).max(1);
        let blocks = (self.runs() / (lanes * threads * TASKS_PER_THREAD))
            .min((TASK_NUMBERS / numbers_per_run) as u64 / lanes)
            .max(1);
        let task = lanes * blocks;
        let tasks = (TASKS_PER_THREAD * 4 * TASK_NUMBERS as u64 / (task * numbers_per_run as u64))
            .clamp(1, TASKS_PER_THREAD);

        let end = self.grid.shard.end;
        let work = |(lanes, worker): &mut (usize, BlockWorker<'_>), start: u64| {
            let values = self.grid.values(start..end.min(start + task));
            let points: Vec<&[f64]> = values.chunks(self.grid.varied.len()).collect();
            let mut rows = empty.clone();
            points.chunks(*lanes).for_each(|inputs| worker(inputs, &mut rows));
            progress(points.len() as u64);
            (self.count(&rows), prepare(rows))
        };
        let mut statuses = StatusCounts::default();
        for wave in self.grid.shard.clone().step_by((task * tasks * threads) as usize) {
            let starts = (wave..end).step_by(task as usize).take((tasks * threads) as usize);
            let starts = Vec::from_iter(starts).into_par_iter().with_max_len(1);
            let done: Vec<_> = starts.map_init(|| self.statistic.worker(lanes as usize), work).collect();
            for (counts, prepared) in done {
                for (status, (count, first)) in counts.0 {
                    statuses.0.entry(status).or_insert((0, first)).0 += count;
                }
                deliver(prepared)?;
            }
        }
        Ok(statuses)
    }

    pub(super) fn count(&self, rows: &SweepRows) -> StatusCounts {
        let mut statuses = StatusCounts::default();
        let remarks = rows.remarks.iter().map(|(inputs, word)| (&inputs[..], std::slice::from_ref(word)));
        for (numbers, words) in rows.iter().chain(remarks) {
            if let Some(&status) = words.last().filter(|status| !matches!(**status, "ok" | "aperiodic")) {
                let set =
                    |(vary, value): (&Vary, &f64)| format!("--set \"{}={}\"", vary.name, in_full(*value));
                let point = || self.grid.varied.iter().zip(numbers).map(set).collect::<Vec<_>>().join(" ");
                statuses.0.entry(status).or_insert_with(|| (0, point())).0 += 1;
            }
        }
        statuses
    }
}
