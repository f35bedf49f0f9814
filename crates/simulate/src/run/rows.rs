//! Samples one run.

use verhulst_engine::{Batch, Failure, Negative, Segment, Solver, System, Troughs};
use verhulst_numerics::round_up;
use verhulst_study::{LARGEST_WHOLE, TimeSpan};

/// A spacing that is round to within this part is taken as round: it allows for the rounding of the span's length.
const ROUND_SPACING: f64 = 1e-12;
/// A row within this part of a spacing of the end is the last row: far above rounding, and far below any real gap.
pub(super) const TIME_TOLERANCE: f64 = 1e-9;
/// A failure's time is trusted to this many times the solver's tolerance, as a part of the time so far. A loose
/// tolerance counts as the second number, so that no more than a thousandth of the run is dropped.
const FAILURE_TIME_ERROR: f64 = 1000.0;
const LOOSEST_TOLERANCE: f64 = 1e-6;
/// Whether a population in a trough is rising shows within this part of the span.
const LOOK_BEYOND: f64 = 0.01;

#[derive(Clone, Copy)]
pub(super) enum Sampling {
    Every(f64),
    /// This many points in each step of a flow, and its end: enough to draw every turn and jump.
    PerStep(usize),
}

/// The time, the states and the outputs, row by row.
pub(super) struct RunRows {
    pub values: Vec<f64>,
    width: usize,
    pub steps: u64,
    pub failure: Option<Failure>,
    pub stopped_at: Option<f64>,
    /// A `when` that was true from the start, and never fired.
    pub idle_event: Option<usize>,
    pub negative: Option<Negative>,
    pub troughs: Troughs,
    pub first_slide: Option<f64>,
    /// The states that show as 0 at the end, but are on their way up.
    pub rising_unseen: Vec<usize>,
}

/// Whether any column is an `incidence`.
pub(super) fn counts(system: &System) -> bool {
    system.counters.iter().any(|group| !group.is_empty())
}

/// The columns that read an `incidence`.
pub(super) fn counted(system: &System) -> Vec<usize> {
    let counters = system.counters.iter().flatten().map(|&state| system.states[state].variable.id);
    let outputs = system.outputs.iter().map(|output| output.1);
    let counts = system.graph.depending_on(&system.graph.reachable(outputs.clone()), counters);
    (1 + system.shown..).zip(outputs).filter(|(_, id)| counts[id.index()]).map(|(column, _)| column).collect()
}

/// 1, 2 or 5 times a power of ten, giving from 400 to 1,000 rows.
pub(super) fn round_spacing(length: f64) -> f64 {
    if length > 0.0 { round_up(length / 1000.0 * (1.0 - ROUND_SPACING)) } else { 1.0 }
}

/// The times of the rows before the last. With a decimal spacing they are the nearest numbers to decimals: 0.3, not
/// 0.30000000000000004.
fn times(span: TimeSpan, every: f64) -> impl Iterator<Item = f64> {
    let is_decimal = |x: f64, unit: f64| (x * unit).round() / unit == x && (x * unit).abs() < LARGEST_WHOLE;
    let mut units = (0..=12).map(|digits| 10f64.powi(digits));
    let unit = units.find(|&unit| is_decimal(every, unit) && is_decimal(span.start, unit));
    let [first, spacing] = [span.start, every].map(|x| unit.map_or(x, |unit| (x * unit).round()));
    let unit = unit.unwrap_or(1.0);
    let last = span.end - TIME_TOLERANCE * every.min(span.length());
    (0u64..).map(move |k| (first + k as f64 * spacing) / unit).take_while(move |&time| time < last)
}

/// Goes a little beyond the end to see.
fn rising_unseen(batch: &mut Batch<'_>, states: usize, span: TimeSpan, is_discrete: bool) -> Vec<usize> {
    let zeros = (0..states).filter(|&state| batch.state(0, state) == 0.0);
    let hidden: Vec<_> = zeros.map(|k| (k, batch.logarithm(0, k))).filter(|at| at.1.is_finite()).collect();
    if !hidden.is_empty() {
        let further = LOOK_BEYOND * span.length();
        batch.advance(span.end + if is_discrete { further.ceil() } else { further });
    }
    hidden.into_iter().filter(|&(state, log)| batch.logarithm(0, state) > log).map(|at| at.0).collect()
}

impl RunRows {
    pub fn of(solver: &Solver, span: TimeSpan, sampling: Sampling) -> Self {
        let system = solver.system();
        let width = 1 + system.shown + system.outputs.len();
        let mut values = Vec::new();
        let mut outputs = solver.outputs().evaluator(1);
        let mut point = vec![0.0; 1 + system.states.len()];
        let mut push = |time: f64, state: &dyn Fn(usize) -> f64, known: Option<Vec<f64>>| {
            point[0] = time;
            point[1..].iter_mut().enumerate().for_each(|(number, value)| *value = state(number));
            values.extend(&point[..=system.shown]);
            if !system.outputs.is_empty() {
                values.extend(known.as_deref().unwrap_or_else(|| outputs.call(point.iter().copied())));
            }
        };

        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        let initial = batch.states(0);
        let known = |batch: &mut Batch<'_>| (!batch.is_plain(0)).then(|| batch.outputs(0).to_vec());
        let every = if let Sampling::Every(every) = sampling { every } else { 1.0 };
        let mut pending = times(span, every).peekable();
        if solver.is_discrete() || counts(system) {
            for time in pending {
                batch.advance(time);
                if batch.failure(0).is_some() || batch.stopped_at(0).is_some() {
                    break;
                }
                let known = known(&mut batch);
                push(time, &|state| batch.state(0, state), known);
                (0..system.counters.len()).for_each(|group| batch.reset(group));
            }
            batch.advance(span.end);
        } else {
            batch.observe(span.end, &mut |_: usize, segment: &Segment<'_>| match sampling {
                Sampling::Every(_) => {
                    while let Some(time) = pending.next_if(|&time| segment.covers(time)) {
                        push(time, &|state| segment.value(state, time), segment.outputs(time));
                    }
                }
                Sampling::PerStep(points) => (0..=points).for_each(|k| {
                    let time = segment.start + (segment.end - segment.start) * k as f64 / points as f64;
                    push(time, &|state| segment.value(state, time), segment.outputs(time));
                }),
            });
        }
        let failure = batch.failure(0);
        let last = known(&mut batch);
        let stopped_at = batch.stopped_at(0);
        match failure {
            None => push(stopped_at.unwrap_or(span.end), &|state| batch.state(0, state), last),
            Some(failure) if failure.time == span.start => push(span.start, &|state| initial[state], None),
            Some(_) => {}
        }
        // The stop's own row stands for one that is only a rounding before it.
        if let Some((time, earlier)) = stopped_at.zip(values.len().checked_sub(2 * width))
            && time - values[earlier] < TIME_TOLERANCE * every
            && matches!(sampling, Sampling::Every(_))
            && !counts(system)
        {
            values.drain(earlier..earlier + width);
        }
        // A row within the error of a blow-up's time could lie on either side of it.
        if let Some(failure) = failure.filter(|_| !solver.is_discrete()) {
            let tolerance = solver.settings().tolerance.min(LOOSEST_TOLERANCE);
            let error_bound = FAILURE_TIME_ERROR * tolerance * (failure.time - span.start);
            while values.len() > width && values[values.len() - width] > failure.time - error_bound {
                values.truncate(values.len() - width);
            }
        }
        Self {
            values,
            width,
            steps: batch.steps(0).0,
            failure,
            stopped_at,
            idle_event: batch.idle_event(0),
            negative: batch.negative(0),
            troughs: batch.troughs(0),
            first_slide: batch.first_slide(0),
            rising_unseen: rising_unseen(&mut batch, system.shown, span, solver.is_discrete()),
        }
    }

    pub fn column(&self, column: usize) -> Vec<f64> {
        self.values.iter().skip(column).step_by(self.width).copied().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_fall_on_decimals() {
        assert_eq!([100.0, 0.1 + 0.2 - 0.1, 101.0, 0.0].map(round_spacing), [0.1, 0.0002, 0.2, 1.0]);
        let span = TimeSpan { start: 0.1, skip: 0.1, end: 0.5 };
        assert_eq!(times(span, 0.1).collect::<Vec<_>>(), [0.1, 0.2, 0.3, 0.4]);
    }
}
