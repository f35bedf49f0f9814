//! How long "the long run" is. A trial run decides, by the solver's own count of steps, so the unit of time is of no
//! account.

use verhulst_engine::{Clock, Failure, Jacobian, Settings, Solver, System, Troughs, state_scales};
use verhulst_linalg::{Complex, Matrix};
use verhulst_model::Model;
use verhulst_numerics::max_norm;
use verhulst_study::{Error, Integration, Result, TimeSpan};

use crate::equilibrium::MOST_FOR_EIGENVALUES;

/// The trial is looked at each time that it has grown longer by this factor.
const LENGTHENING: f64 = 1.25;
/// It goes no further than this many times the model's own span, which is beyond any likely time scale.
pub(crate) const FURTHEST: f64 = 1e12;
/// At rest, nothing moves by more than this part of its size: well above the solver's 1e-12.
const AT_REST: f64 = 1e-9;
/// A run that a switch holds still goes on to this many times the time at which it stopped.
const HELD_FOR: f64 = 20.0;
/// Eigenvalues are found to some hundreds of roundings of the greatest rate: to this part of it.
pub(crate) const EIGENVALUE_NOISE: f64 = 1e-13;
/// A flow's trial is first looked at after this part of the model's own span, which is before any likely time scale,
/// or after this part of the starting time, which is still far above that time's rounding.
const FIRST_LOOK: f64 = 1e-12;
const FIRST_LOOK_OF_START: f64 = 1e-9;
/// The solver's steps for a flow, times the work of each.
const FLOW_BUDGET: f64 = 200_000.0;
pub(crate) const LEAST_FLOW_STEPS: u64 = 1000;
const MOST_FLOW_STEPS: u64 = 10_000;
const MOST_EFFORT: f64 = 64.0;

/// The solver's steps that a flow gets by default, if each carries this many numbers.
pub(crate) fn flow_steps(work: f64) -> u64 {
    ((FLOW_BUDGET / work) as u64).clamp(LEAST_FLOW_STEPS, MOST_FLOW_STEPS)
}

/// How many times its first length a run may be lengthened to, if that took this part of the usual budget.
pub(crate) fn most_effort(spent: f64) -> f64 {
    MOST_EFFORT / spent.max(1.0)
}

/// The part of the usual budget that a flow takes, which is over 1 if even the least steps cost more.
pub(crate) fn flow_spending(work: f64) -> f64 {
    work * flow_steps(work) as f64 / FLOW_BUDGET
}

/// A longer run than the first.
#[derive(Clone, Copy)]
pub(crate) struct Sequel {
    pub length: f64,
    /// It ends sooner after so many of the solver's steps, as where a slow drift has led to fast swings.
    pub most_steps: u64,
}

/// What a study asks of the long run.
#[derive(Clone, Copy)]
pub(crate) struct SpanRequest<'a> {
    pub skip: Option<f64>,
    pub to: Option<f64>,
    pub integration: &'a Integration,
    /// By default: the steps of a map, the solver's steps for a flow, and the part of the time that is skipped.
    pub map_steps: f64,
    pub flow_steps: u64,
    pub skipped: f64,
    /// Whether the study must resolve the fastest decay, which the run itself can step over.
    pub follows_fast_modes: bool,
    /// The most times its first length that the run may be lengthened to.
    pub most_effort: f64,
    pub sequel: Option<Sequel>,
}

#[derive(Clone)]
pub(crate) struct Horizon {
    pub span: TimeSpan,
    pub settings: Settings,
    /// Each state's greatest size.
    pub scales: Vec<f64>,
    /// The Jacobian's eigenvalues, if a flow has come to rest.
    pub rest: Option<Vec<Complex>>,
    pub is_stiff: bool,
    /// These two are of the equations as they are written, since logarithms bring comparisons of their own.
    pub is_smooth: bool,
    pub has_corners: bool,
    pub troughs: Troughs,
    /// Whether the length is that of the steps asked for, and so says how fast the flow is.
    pub is_paced: bool,
    /// Whether a switch holds a flow still, though its equations would move it.
    pub is_held: bool,
    /// Whether a longer run could show nothing new.
    pub is_final: bool,
    /// How a longer run fails.
    pub failure: Option<Failure>,
    /// The solver's steps, in a flow.
    pub steps: u64,
    /// Times and states, ever further apart.
    pub samples: Vec<(f64, Vec<f64>)>,
}

fn scales(samples: &[(f64, Vec<f64>)]) -> Vec<f64> {
    let size = |state: usize| max_norm(samples.iter().map(|(_, states)| states[state]));
    state_scales(&(0..samples[0].1.len()).map(size).collect::<Vec<_>>())
}

/// Whether the flow has neither events nor switches, across which a tangent could jump.
pub(crate) fn is_smooth(system: &System) -> bool {
    let nodes = system.graph.reachable(system.equations());
    let moving = system.graph.depending_on(&nodes, system.state_ids());
    system.jumps.is_empty()
        && !nodes.iter().any(|&id| moving[id.index()] && system.graph.node(id).is_stepwise())
}

enum Stop {
    /// With the Jacobian's eigenvalues.
    Rest(Vec<Complex>),
    Held,
}

/// Whether the run has stopped for good at the last sample.
fn stop(jacobian: &mut Jacobian, samples: &[(f64, Vec<f64>)], is_last: bool) -> Option<Stop> {
    let scales = scales(samples);
    let (time, now) = samples.last()?;
    let size = now.len();
    let (earlier, before) = &samples[samples.len().checked_sub(3)?];
    if (0..size).any(|k| (now[k] - before[k]).abs() > AT_REST * scales[k]) {
        return None;
    }
    let rates = jacobian.at(*time, now).values.to_vec();
    let matrix = jacobian.matrix(*time, now);
    let scaled = Matrix::from_fn(size, size, |i, j| matrix[(i, j)] * scales[j] / scales[i]);
    let row_norm = |row: usize| scaled.row(row).iter().map(|entry| entry.abs()).sum::<f64>();
    let mut pushed = (0..size).filter(|&k| rates[k].abs() > AT_REST * row_norm(k) * scales[k]).peekable();
    if pushed.peek().is_some() {
        let has_invader = (0..size).any(|k| now[k].abs() > (1.0 + AT_REST) * before[k].abs());
        return (!has_invader && pushed.any(|k| rates[k].abs() * (time - earlier) > scales[k]))
            .then_some(Stop::Held);
    }
    // Near a saddle, or with an invader still rare, a run only seems to rest. What was never there cannot invade.
    let present: Vec<usize> =
        (0..size).filter(|&k| samples.iter().any(|sample| sample.1[k] != 0.0)).collect();
    let noise = EIGENVALUE_NOISE * max_norm((0..size).map(row_norm));
    let attracts = |values: &[Complex]| values.iter().all(|value| value.re <= noise);
    let values = scaled.eigenvalues()?;
    let attracts_present = || {
        let part = Matrix::from_fn(present.len(), present.len(), |i, j| scaled[(present[i], present[j])]);
        present.len() < size && part.eigenvalues().is_some_and(|values| attracts(&values))
    };
    // One that reads 0 may be in a trough.
    let is_exact = rates.iter().all(|&rate| rate == 0.0) && present.iter().all(|&k| now[k].is_normal());
    (attracts(&values) || is_exact || is_last || attracts_present()).then_some(Stop::Rest(values))
}

impl Horizon {
    /// Whether the run rests where nothing can grow.
    pub fn attracts(&self) -> bool {
        self.rest.as_ref().is_some_and(|values| {
            let noise = AT_REST * max_norm(values.iter().map(|value| value.norm()));
            values.iter().all(|value| value.re <= noise)
        })
    }

    pub fn of(model: &Model, system: &System, request: &SpanRequest<'_>) -> Result<Self> {
        let own = TimeSpan::of(model, None)?;
        request.skip.map_or(Ok(()), |skip| TimeSpan::check_skip(model, skip))?;
        let is_stepped = model.is_stepped();
        let start = own.start;
        let least = match system.clock {
            Clock::Discrete => own.end.max(start + request.map_steps),
            _ if is_stepped => own.end.max(start + (request.flow_steps / 20) as f64),
            _ if model.time().is_some() => own.end,
            _ => start,
        };
        let least = request.to.unwrap_or(least.max(request.skip.map_or(start, |skip| 2.0 * skip - start)));
        let least = request.sequel.map_or(least, |sequel| least.max(start + sequel.length));
        let most_steps = request.sequel.filter(|_| !is_stepped).map_or(u64::MAX, |sequel| sequel.most_steps);
        let settings = request.integration.settings(model, TimeSpan::of(model, Some(least))?)?;
        let is_open = request.to.is_none() && !is_stepped;
        let own_length = if own.length() > 0.0 { own.length() } else { 1.0 };
        let furthest = if is_open { least.max(start + FURTHEST * own_length) } else { least };
        let may_shorten = request.to.is_none() && (request.skip < Some(own.end) || request.sequel.is_some());
        // A fixed step is far shorter than the solver's own.
        let enough = request.flow_steps * if settings.method.fixed_step().is_some() { 20 } else { 1 };

        let can_rest = system.is_autonomous_flow() && system.states.len() <= MOST_FOR_EIGENVALUES;
        let mut jacobian = (can_rest || request.follows_fast_modes && is_open).then(|| Jacobian::new(system));
        let mut decay = 0.0;
        let solver = Solver::new(system.clone(), settings);
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        let mut samples = vec![(start, batch.states(0))];
        let mut resting = None;
        let mut held_since = None;
        let mut failed = None;
        let first_look = (FIRST_LOOK * own_length).max(FIRST_LOOK_OF_START * start.abs());
        let mut length = if is_stepped { 1.0 } else { first_look };
        let mut is_paced = false;
        let end = loop {
            let last = samples[samples.len() - 1].0;
            let time = furthest.min(start + if is_stepped { length.ceil() } else { length });
            batch.advance(time);
            match batch.failure(0) {
                Some(failure) if may_shorten && failure.time > own.end => {
                    // Halfway to the failure, growth is still far from overflow.
                    let half = start + (0.5 * (failure.time - start)).floor();
                    let end = if is_stepped { own.end.max(half) } else { own.end };
                    failed = Some(failure);
                    samples.retain(|sample| sample.0 <= end);
                    break end;
                }
                Some(failure) => return Err(Error::failed_run(failure, system)),
                None => samples.push((time, batch.states(0))),
            }
            // A run that rests has also had the time to do so; the first tiny steps do not count.
            let has_waited = |values: &Vec<Complex>| {
                time >= least.min(own.end) && values.iter().all(|value| value.norm() == 0.0)
                    || values.iter().any(|value| value.norm() * length > 1.0)
            };
            let is_last = is_open && time >= furthest;
            let stop = jacobian.as_mut().filter(|_| can_rest).and_then(|it| stop(it, &samples, is_last));
            held_since = matches!(stop, Some(Stop::Held)).then(|| held_since.unwrap_or(length));
            let values = if let Some(Stop::Rest(values)) = stop { Some(values) } else { None };
            let since = resting.map_or(time, |(since, _)| since);
            resting = values.filter(has_waited).map(|values| (since, values));
            let (mut effort, stiff_steps) = batch.steps(0);
            let follows_decay = request.follows_fast_modes && stiff_steps == 0;
            if let Some(jacobian) = jacobian.as_mut().filter(|_| follows_decay) {
                let entries = jacobian.at(time, &batch.states(0)).entries.to_vec();
                let diagonal = jacobian.places.iter().zip(entries).filter(|((row, column), _)| row == column);
                decay += (time - last) * diagonal.map(|(_, entry)| -entry).fold(0.0, f64::max);
                // Tangents take about one step for each two e-foldings; only a run that is under way is cut short.
                effort = effort.max((0.5 * decay) as u64).min(10 * effort);
            }
            is_paced = effort >= enough;
            let has_stopped = resting.is_some() || held_since.is_some_and(|since| length >= HELD_FOR * since);
            if time >= furthest
                || time >= least && (has_stopped || is_paced)
                || batch.steps(0).0 >= most_steps
            {
                break time;
            }
            length *= LENGTHENING;
        };

        // Round numbers are easier to quote, and to pass back as --to.
        let unit = 10f64.powf((end - start).log10().floor() - 1.0);
        let is_rounded = is_open && end > least && failed.is_none();
        let end = if is_rounded { least.max(start + ((end - start) / unit).floor() * unit) } else { end };
        let span = TimeSpan::of(model, Some(end))?;
        let usual = span.time_at(model, request.skipped);
        let skip =
            request.skip.map_or(usual, |skip| if request.sequel.is_some() { skip.max(usual) } else { skip });
        let span = span.skipping(model, if failed.is_some() && skip >= end { usual } else { skip })?;
        let resting = resting.filter(|(since, _)| request.to.is_none() || *since <= span.skip);
        let (steps, stiff_steps) = batch.steps(0);
        Ok(Self {
            span,
            settings: request.integration.settings(model, span)?,
            scales: scales(&samples),
            is_held: held_since.is_some(),
            is_final: batch.troughs(0).lost.is_some()
                || resting.is_some()
                || failed.is_some()
                || is_open && !is_paced,
            rest: resting.map(|(_, values)| values),
            is_stiff: 10 * stiff_steps > steps,
            is_smooth: is_smooth(system),
            has_corners: system
                .graph
                .reachable(system.equations())
                .into_iter()
                .any(|id| system.graph.node(id).is_corner()),
            troughs: batch.troughs(0),
            is_paced,
            failure: failed,
            steps,
            samples,
        })
    }
}
