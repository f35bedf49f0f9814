//! `sweep --measure lyapunov`: the plain mean rate of growth of one tangent vector, in the model's own units.
//!
//! The mean is also taken over each quarter of the span, and a point whose quarters disagree is marked.

use verhulst_engine::{Clock, Solver, System};
use verhulst_model::Model;
use verhulst_numerics::{extent, mean};
use verhulst_simulate::sweep::{
    BlockWorker, Statistic, Subject, SweepGrid, SweepOptions, SweepPlan, time_span,
};
use verhulst_study::{Result, TimeSpan};
use verhulst_words::short;

use super::largest::SingleTangent;
use super::options::{LEAST_MAP_STEPS, LyapunovOptions};
use super::sign::{FOLDINGS, Sign};
use crate::grid_point::GridPoints;
use crate::horizon::{Horizon, LEAST_FLOW_STEPS, is_smooth};

/// A trial that comes to rest, or hardly needs steps, can cover ages that the grid's other points could never be
/// followed through. Its span is taken only up to this many times the usual one.
const MOST_UNPACED: f64 = 100.0;
const QUARTERS: usize = 4;
/// A mean has converged if its error is this part of it, or the second part if the span holds few e-foldings.
const CONVERGED: (f64, f64) = (0.15, 0.01);
/// It has also converged if it is 0 to within so many e-foldings in one step of the map or the solver.
const NEGLIGIBLE: f64 = 1e-3;
/// In a grid of up to so many points, one that has not converged is followed on, in case it comes to rest.
const MOST_FOLLOWED: u64 = 2000;

struct LargestExponent {
    largest: SingleTangent,
    /// With one state there is no direction to settle, so the skipped time needs no tangent.
    lead_in: Option<Solver>,
    /// The usual span, for a run that fails within a lengthened one, as unchecked growth does.
    fallback: Option<Box<Self>>,
    points: GridPoints,
    /// Whether a run may go beyond the span.
    may_run_on: bool,
    /// Such a flow wipes out no direction, so a vector that vanishes has underflowed.
    is_smooth_flow: bool,
}

/// From the logarithm of the vector's length at the `times`, which took so many steps.
fn has_converged(logs: [f64; QUARTERS + 1], times: [f64; QUARTERS + 1], steps: f64) -> bool {
    let length = times[QUARTERS] - times[0];
    // In e-foldings over the whole span.
    let whole = logs[QUARTERS] - logs[0];
    let gaps: [f64; QUARTERS] =
        std::array::from_fn(|k| (logs[k + 1] - logs[k]) * length / (times[k + 1] - times[k]) - whole);
    let standard_error = (mean(gaps.map(|gap| gap * gap)) / (QUARTERS - 1) as f64).sqrt();
    let error = standard_error.max(0.5 * (gaps[0] + gaps[1]).abs());
    let allowed = if whole.abs() > FOLDINGS { CONVERGED.0 } else { CONVERGED.1 };
    error <= allowed * whole.abs() || whole.abs() + error <= NEGLIGIBLE * steps.max(1.0)
}

impl LargestExponent {
    fn alone(&self, skip: Option<f64>, to: Option<f64>) -> LyapunovOptions {
        LyapunovOptions { skip, to, count: Some(1), integration: self.points.integration.clone() }
    }

    /// As the command finds it over the same span, and whether that is decided.
    fn by_the_command(&self, inputs: &[f64]) -> Option<(f64, bool)> {
        let TimeSpan { skip, end, .. } = self.largest.span;
        let found =
            super::lyapunov(&self.points.model_at(inputs)?, &self.alone(Some(skip), Some(end))).ok()?.found;
        Some((found.exponents[0].value, found.signs[0] != Sign::Undecided))
    }

    /// The leading eigenvalue, if a flow soon comes to rest.
    fn at_rest(&self, inputs: &[f64]) -> Option<(f64, bool)> {
        let model = self.points.model_at(inputs)?;
        let system = System::new(&model, &[]).ok()?;
        let options = self.alone(None, None);
        let request = options.request(system.states.len(), 1, u64::MAX);
        let values = Horizon::of(&model, &system, &request).ok()?.rest?;
        Some((extent(values.iter().map(|value| value.re)).1, true))
    }
}

pub fn sweep(model: &Model, options: &SweepOptions) -> Result<SweepPlan> {
    let usual = time_span(model, options)?;
    let span = lengthened(model, options, usual).unwrap_or(usual);
    let points = GridPoints::of(model, options)?;
    SweepPlan::measuring(model, options, span, &[], |Subject { mut system, settings, .. }| {
        // A tangent is read and set in ordinary numbers, so the few runs that underflow are done again.
        system.carries_troughs = false;
        let size = system.states.len();
        let is_scalar_map = size == 1 && system.clock == Clock::Discrete;
        // No symmetry of a model is likely to keep this direction from the fastest one.
        let direction: Vec<f64> = (1..=size).map(|k| (k as f64).powi(2).sin()).collect();
        let over = |span, fallback| LargestExponent {
            largest: SingleTangent::new(system.clone(), settings, span, vec![1.0; size], &direction),
            lead_in: is_scalar_map.then(|| Solver::new(system.clone(), settings)),
            fallback,
            is_smooth_flow: system.clock == Clock::Continuous && is_smooth(&system),
            points: points.clone(),
            may_run_on: options.to.is_none() && points.count <= MOST_FOLLOWED && system.is_autonomous_flow(),
        };
        Ok(over(span, (span != usual).then(|| Box::new(over(usual, None)))))
    })
}

/// The span of `lyapunov --count 1` with its work shared among the whole grid, if that leaves more than the least.
/// With no window to hide a transient, it skips no less than the `usual` span, and ends no earlier.
fn lengthened(model: &Model, options: &SweepOptions, usual: TimeSpan) -> Option<TimeSpan> {
    let runs = SweepGrid::of(model, options).ok().filter(|_| options.to.is_none())?.size;
    let system = System::new(model, &[]).ok()?;
    let integration = options.integration.clone();
    let alone = LyapunovOptions { skip: options.skip, to: None, count: Some(1), integration };
    let request = alone.request(system.states.len(), 1, runs);
    let is_spent = match system.clock {
        Clock::Discrete => request.map_steps == LEAST_MAP_STEPS,
        Clock::Continuous => request.flow_steps == LEAST_FLOW_STEPS && runs > 1,
    };
    if is_spent {
        return None;
    }
    let Horizon { span, is_paced, .. } = Horizon::of(model, &system, &request).ok()?;
    let longer = TimeSpan { skip: span.skip.max(usual.skip), end: span.end.max(usual.end), ..span };
    (is_paced || span.length() <= MOST_UNPACED * usual.length()).then_some(longer)
}

impl Statistic for LargestExponent {
    fn columns(&self) -> Vec<String> {
        vec!["lyapunov".to_owned()]
    }

    fn note(&self) -> Option<String> {
        let TimeSpan { skip, end, .. } = self.fallback.as_ref()?.largest.span;
        Some(format!(
            "a run that fails in that time is measured from t = {} to {} instead",
            short(skip),
            short(end)
        ))
    }

    fn worker(&self, lanes: usize) -> (usize, BlockWorker<'_>) {
        let largest = &self.largest;
        let mut batch = largest.solver.batch(lanes);
        let mut lead_in = self.lead_in.as_ref().map(|solver| solver.batch(lanes));
        let lanes = batch.lanes();
        let mut fallback = self.fallback.as_ref().map(|usual| usual.worker(1).1);
        let work: BlockWorker<'_> = Box::new(move |inputs, rows| {
            batch.start(inputs);
            let shown = largest.solver.system().shown;
            let first: Vec<f64> = (0..shown).flat_map(|state| batch.column(state).to_vec()).collect();
            if let Some(lead_in) = &mut lead_in {
                lead_in.start(inputs);
                lead_in.advance(largest.span.skip);
                batch.continue_from(lead_in);
            }
            let mut rescalings = vec![largest.rescaling(); inputs.len()];
            let span = largest.span;
            let is_stepped = largest.solver.is_discrete();
            let times: [f64; QUARTERS + 1] =
                std::array::from_fn(|k| match span.measured() * k as f64 / QUARTERS as f64 {
                    _ if k == QUARTERS => span.end,
                    length => span.skip + if is_stepped { length.floor() } else { length },
                });
            let mut logs = vec![[0.0; QUARTERS + 1]; inputs.len()];
            let mut skipped_steps = Vec::new();
            for (quarter, &to) in times.iter().enumerate() {
                largest.advance(&mut batch, &mut rescalings, to);
                logs.iter_mut().enumerate().for_each(|(lane, logs)| {
                    logs[quarter] = largest.log_length(&batch, lane, &rescalings[lane])
                });
                skipped_steps
                    .extend((0..inputs.len()).filter(|_| quarter == 0).map(|lane| batch.steps(lane).0));
            }
            for (lane, logs) in logs.into_iter().enumerate() {
                if let Some(fallback) = fallback.as_mut().filter(|_| batch.failure(lane).is_some()) {
                    fallback(&inputs[lane..=lane], rows);
                    continue;
                }
                // A tangent that is wiped out, as at a superstable point, has shrunk infinitely fast.
                let rise = if logs[QUARTERS] == f64::NEG_INFINITY {
                    logs[QUARTERS]
                } else {
                    logs[QUARTERS] - logs[0]
                };
                let exponent = rise / span.measured();
                let steps = if is_stepped {
                    span.measured()
                } else {
                    (batch.steps(lane).0 - skipped_steps[lane]) as f64
                };
                let is_converged = !rise.is_finite() || has_converged(logs, times, steps);
                // One that has underflowed where it cannot invade has simply died out.
                let has_underflowed =
                    (0..shown).any(|k| batch.state(lane, k) == 0.0 && first[k * inputs.len() + lane] > 0.0);
                let is_spoilt = has_underflowed && !(exponent.is_finite() && exponent < 0.0)
                    || self.is_smooth_flow && !rise.is_finite()
                    || rescalings[lane].is_hopeless;
                let closer = match () {
                    _ if batch.failure(lane).is_some() || batch.negative(lane).is_some() => None,
                    _ if is_spoilt => Some(self.by_the_command(inputs[lane]).unwrap_or((f64::NAN, false))),
                    _ if is_converged => has_underflowed.then_some((exponent, true)),
                    _ => Some(
                        self.may_run_on
                            .then(|| self.at_rest(inputs[lane]))
                            .flatten()
                            .unwrap_or((exponent, false)),
                    ),
                };
                match closer {
                    Some((exponent, is_converged)) => rows.push(
                        inputs[lane],
                        [exponent],
                        &[if is_converged { "ok" } else { "unconverged" }],
                    ),
                    None => rows.push_lane(&batch, lane, inputs[lane], [exponent]),
                }
            }
        });
        (lanes, work)
    }
}
