//! What the measures have in common.

use verhulst_engine::{Batch, Id, Settings, Solver, System};
use verhulst_model::{Expr, Model, Quantity};
use verhulst_study::{Result, TimeSpan};

/// Runs that lost a state, or whose least value shows as 0, are counted under these words. Their rows keep their status.
pub(super) const LOST: &str = "underflow";
pub(super) const HIDDEN: &str = "hidden";
/// So are those with a `when` that was true from the start, and never fired.
pub(super) const IDLE: &str = "idle";

/// Rows of numbers, each followed by words, of which the last is the status.
#[derive(Clone, Debug)]
pub struct SweepRows {
    pub(super) numbers: Vec<f64>,
    words: Vec<&'static str>,
    pub(super) width: usize,
    word_width: usize,
    /// The inputs of each run that needs a warning, and the word under which it is counted.
    pub(super) remarks: Vec<(Vec<f64>, &'static str)>,
}

impl SweepRows {
    pub fn new(width: usize, word_width: usize) -> Self {
        Self { numbers: Vec::new(), words: Vec::new(), width, word_width, remarks: Vec::new() }
    }

    /// Values that are left out are gaps.
    #[inline]
    pub fn push(&mut self, inputs: &[f64], values: impl IntoIterator<Item = f64>, words: &[&'static str]) {
        let end = self.numbers.len() + self.width;
        self.numbers.extend(inputs.iter().copied().chain(values));
        self.numbers.resize(end, f64::NAN);
        self.words.extend(std::iter::repeat_n("", self.word_width - words.len()));
        self.words.extend(words);
    }

    /// The row of a lane: its values, or only its status if it failed.
    #[inline]
    pub fn push_lane(
        &mut self,
        batch: &Batch<'_>,
        lane: usize,
        inputs: &[f64],
        values: impl IntoIterator<Item = f64>,
    ) {
        if let Some(failure) = batch.failure(lane) {
            return self.push(inputs, [], &[failure.status()]);
        }
        self.note_loss(batch, lane, inputs);
        self.remarks.extend(batch.idle_event(lane).map(|_| (inputs.to_vec(), IDLE)));
        self.push(inputs, values, &[if batch.negative(lane).is_some() { "negative" } else { "ok" }]);
        if self.numbers[self.numbers.len() - self.width..].iter().any(|value| value.is_nan()) {
            self.words.last_mut().into_iter().for_each(|status| *status = "undefined");
        }
    }

    /// Counts a run for a warning, if it lost a state to underflow.
    #[inline]
    pub fn note_loss(&mut self, batch: &Batch<'_>, lane: usize, inputs: &[f64]) {
        self.remarks.extend(batch.troughs(lane).lost.map(|_| (inputs.to_vec(), LOST)));
    }

    pub fn append(&mut self, mut other: Self) {
        self.numbers.append(&mut other.numbers);
        self.words.append(&mut other.words);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[f64], &[&'static str])> {
        self.numbers.chunks(self.width).zip(self.words.chunks(self.word_width))
    }
}

/// What a measure is built from.
#[derive(Clone)]
pub struct Subject {
    pub system: System,
    pub settings: Settings,
    pub span: TimeSpan,
    /// The quantities to measure: the model's states, unless the user named others.
    pub names: Vec<String>,
    pub nodes: Vec<Id>,
}

impl Subject {
    pub fn new(
        model: &Model,
        varied: &[Quantity],
        chosen: &[Expr],
        span: TimeSpan,
        settings: Settings,
    ) -> Result<Self> {
        Ok(Self::of(model, System::with_expressions(model, varied, chosen)?, span, settings))
    }

    /// The system's outputs beyond the model's own are the chosen quantities.
    pub(super) fn of(model: &Model, mut system: System, span: TimeSpan, settings: Settings) -> Self {
        let (names, nodes) = match system.outputs.len() - model.outputs().len() {
            0 => (model.state_names(), system.state_ids()[..system.shown].to_vec()),
            _ => system.outputs.drain(model.outputs().len()..).unzip(),
        };
        system.outputs.clear();
        Self { system, settings, span, names, nodes }
    }
}

/// A solver that can give the subject's quantities, both at a point and along a step.
pub struct SweepProbe {
    pub solver: Solver,
    pub span: TimeSpan,
    /// For each quantity, its series in a segment.
    pub series: Vec<usize>,
    pub names: Vec<String>,
    are_states: bool,
}

impl SweepProbe {
    /// `follows` says whether the quantities are needed along the steps of a flow.
    pub fn new(Subject { mut system, settings, span, names, nodes }: Subject, follows: bool) -> Self {
        let states = system.state_ids();
        let as_states: Option<Vec<usize>> = match states.starts_with(&nodes) {
            true => Some((0..nodes.len()).collect()),
            false => nodes.iter().map(|node| states.iter().position(|state| state == node)).collect(),
        };
        let are_states = as_states.is_some();
        let series = as_states.unwrap_or_else(|| (states.len()..).take(nodes.len()).collect());
        system.outputs = nodes.iter().filter(|_| !are_states).map(|&node| (String::new(), node)).collect();
        system.watched = if follows && !are_states { nodes } else { Vec::new() };
        Self { solver: Solver::new(system, settings), span, series, names, are_states }
    }

    /// Replaces `values` by the quantities in a lane.
    #[inline]
    pub fn read(&self, batch: &mut Batch<'_>, lane: usize, values: &mut Vec<f64>) {
        values.clear();
        if self.are_states {
            values.extend(self.series.iter().map(|&state| batch.state(lane, state)))
        } else {
            values.extend(batch.outputs(lane))
        }
    }

    /// Shows `visit` each lane and its quantities, at each whole time from the span's `skip` to its end.
    pub fn each_step(&self, batch: &mut Batch<'_>, lanes: usize, mut visit: impl FnMut(usize, &[f64])) {
        let mut values = Vec::new();
        for step in 0..=self.span.measured() as u64 {
            batch.advance(self.span.skip + step as f64);
            for lane in 0..lanes {
                if step > 0 && batch.stopped_at(lane).is_some_and(|time| time < self.span.skip + step as f64)
                {
                    continue;
                }
                self.read(batch, lane, &mut values);
                visit(lane, &values);
            }
        }
    }
}

/// Measures blocks of runs, for one thread.
pub type BlockWorker<'a> = Box<dyn FnMut(&[&[f64]], &mut SweepRows) + 'a>;

pub trait Statistic: Send + Sync {
    /// The columns of numbers.
    fn columns(&self) -> Vec<String>;

    /// What its column `pattern` can hold, if it has one before `status`.
    fn patterns(&self) -> &'static [&'static str] {
        &[]
    }

    /// About how many rows a run gives.
    fn rows_per_run(&self) -> usize {
        1
    }

    /// A worker for up to `lanes` runs at a time, and how many it does take. It adds their rows in order.
    fn worker(&self, lanes: usize) -> (usize, BlockWorker<'_>);

    /// What the numbers mean, where that is not plain.
    fn note(&self) -> Option<String> {
        None
    }
}
