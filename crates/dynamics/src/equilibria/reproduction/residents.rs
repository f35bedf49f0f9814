//! The model without some of its states: where it comes to rest, and whether that is stable.
//!
//! Nothing here reads the growth of the absent states, so that may be too fast for a season's multiplier to be held.

use std::cell::OnceCell;

use verhulst_engine::{Batch, Seed, Segment, Settings, Solver};
use verhulst_linalg::Matrix;
use verhulst_numerics::{dot, least_by, max_norm};

use crate::linear_algebra::{all_finite, submatrix};
use crate::rule::start_runs;
use crate::spectrum::{self, Eigenmode};
use crate::state_space::StateSpace;
use crate::tolerance::{SAME, SMALL};

/// A rate below this share of the fastest is none: thousands of roundings, and ten million years beside a day.
const NEUTRAL_RATE: f64 = 1e-12;
/// The same for a season's multiplier less 1, which comes from an integration.
const NEUTRAL_SEASON: f64 = 1e-10;
/// Relative. After a step this small, Newton's method has left an error below that of the rule.
const CONVERGED_STEP: f64 = 1e-9;
/// Of its typical size. What a converged iteration leaves of a state that is zero.
const TRACE: f64 = 1e-12;
/// Relative. A run this near to a stable state is taken to end there.
const NEAR: f64 = 0.05;
const MOST_ROUNDS: usize = 12;
/// A run is looked at after legs that each take this many times as long as all before.
const LEG_GROWTH: f64 = 8.0;
/// A run that has not settled after this many steps, of a map or of the solver, is taken not to.
const MOST_STEPS: u64 = 20_000;
/// A flow at rest takes ever longer steps, so its legs are counted too.
const MOST_LEGS: usize = 12;
/// A run is watched for a return during this many steps, of a map or of the solver.
const LONGEST_CYCLE: usize = 512;
/// Relative. A run that comes back this nearly has reached its cycle, to about the digits that are printed.
const CLOSED: f64 = 1e-8;

/// A state that is stable while the absent stay so.
#[derive(Clone)]
pub struct Resident {
    pub state: Vec<f64>,
    /// Whether it is one of a continuum, beyond what the conserved totals explain.
    pub is_in_family: bool,
    /// The period, if it is only a point on a cycle.
    pub period: Option<f64>,
}

pub struct Face<'a> {
    space: &'a StateSpace,
    /// The states that are neither absent nor counters.
    kept: Vec<usize>,
    /// For a season, with the derivatives by the kept states alone.
    solver: OnceCell<Solver>,
}

/// The change that the rule makes to the kept states, and its derivatives.
struct Linearised {
    change: Vec<f64>,
    slopes: Matrix,
    /// A rate below this cannot be told from zero.
    neutral: f64,
}

impl<'a> Face<'a> {
    pub fn new(space: &'a StateSpace, absent: &[usize]) -> Self {
        Self {
            space,
            kept: space.variables().filter(|k| !absent.contains(k)).collect(),
            solver: OnceCell::new(),
        }
    }

    fn season(&self, state: &[f64]) -> Option<(Vec<f64>, Matrix)> {
        let Self { space, kept, .. } = self;
        let solver = self.solver.get_or_init(|| {
            let mut system = space.rule.system.clone();
            system.add_tangents(&kept.iter().copied().map(Seed::State).collect::<Vec<_>>());
            Solver::new(system, Settings { max_steps: MOST_STEPS, ..Settings::default() })
        });
        let (begin, length) = space.rule.step(&space.inputs);
        let mut batch = solver.batch(1);
        start_runs(&mut batch, [state], &space.inputs, begin);
        batch.advance(begin + length);
        let all = batch.failure(0).is_none().then(|| batch.states(0))?;
        let slopes = Matrix::from_fn(kept.len(), kept.len(), |i, j| all[state.len() * (j + 1) + kept[i]]);
        Some((all[..state.len()].to_vec(), slopes))
    }

    fn linearised(&self, state: &[f64]) -> Option<Linearised> {
        let Self { space, kept, .. } = self;
        let (value, mut slopes, neutral) = if space.is_seasonal() {
            let (value, slopes) = self.season(state)?;
            (value, slopes, NEUTRAL_SEASON)
        } else {
            let jet = space.at(state);
            let rates = (0..state.len()).map(|k| jet.by_state[(k, k)]).filter(|rate| rate.is_finite());
            let fastest = if space.is_flow() { max_norm(rates) } else { 1.0 };
            (jet.value, submatrix(&jet.by_state, kept, kept), NEUTRAL_RATE * fastest)
        };
        (0..kept.len()).for_each(|k| slopes[(k, k)] -= f64::from(!space.is_flow()));
        let change = space.rule.change(state, &value);
        let change: Vec<f64> = kept.iter().map(|&k| change[k]).collect();
        (all_finite(&change) && slopes.is_finite()).then_some(Linearised { change, slopes, neutral })
    }

    /// `None` unless every disturbance of this state at rest decays, or leaves it at rest.
    pub fn judged(&self, state: Vec<f64>) -> Option<Resident> {
        let Linearised { slopes, neutral, .. } = self.linearised(&state)?;
        let modes = spectrum::modes(&slopes, true, 0.0)?;
        let is_still = |mode: &&Eigenmode| mode.value.norm() <= neutral;
        let decays = |mode: &Eigenmode| match self.space.is_flow() {
            true => mode.value.re < -neutral,
            false => (mode.value + 1.0).norm() < 1.0 - neutral,
        };
        let totals = self.space.laws.iter().filter(|law| !law.is_counter).count();
        let is_in_family = modes.iter().filter(is_still).count() > totals;
        modes.iter().all(|mode| is_still(&mode) || decays(mode)).then_some(Resident {
            state,
            is_in_family,
            period: None,
        })
    }

    /// Newton's method, keeping every sum that the linear terms conserve.
    ///
    /// With the left null vectors W of the Jacobian A, the step d solves (A + WWᵀ)d = −change, so that Wᵀd = 0.
    fn polished(&self, mut state: Vec<f64>) -> Option<Vec<f64>> {
        let Self { space, kept, .. } = self;
        for _ in 0..MOST_ROUNDS {
            let Linearised { change, slopes, neutral } = self.linearised(&state)?;
            if change.iter().all(|&change| change == 0.0) {
                return Some(state);
            }
            let units: Vec<f64> = kept.iter().map(|&k| state[k].abs().max(space.scale[k])).collect();
            let scaled = Matrix::from_fn(kept.len(), kept.len(), |i, j| slopes[(i, j)] * units[j] / units[i]);
            let svd = scaled.svd()?;
            let fastest = svd.values[0].max(neutral / NEUTRAL_RATE);
            let rank = svd.values.partition_point(|&value| value > neutral.max(NEUTRAL_RATE * svd.values[0]));
            let null = |i: usize| &svd.u.row(i)[rank..];
            let completed = |i: usize, j: usize| scaled[(i, j)] + fastest * dot(null(i), null(j));
            let right: Vec<f64> = change.iter().zip(&units).map(|(change, unit)| -change / unit).collect();
            let step = Matrix::from_fn(kept.len(), kept.len(), completed).solve(&right)?;
            for ((&k, unit), step) in kept.iter().zip(&units).zip(&step) {
                state[k] += unit * step;
                state[k] *= f64::from(state[k].abs() > TRACE * space.scale[k]);
                state[k] += 0.0;
            }
            if max_norm(step) < CONVERGED_STEP {
                return Some(state);
            }
        }
        None
    }

    /// The start itself, if it is at rest and stable.
    pub fn resting(&self, start: &[f64]) -> Option<Resident> {
        let is_still = self.linearised(start)?.change.iter().all(|&change| change == 0.0);
        is_still.then(|| self.judged(start.to_vec()))?
    }

    /// The time after which a run that is at `state` comes back to it.
    fn period(&self, batch: &mut Batch<'_>, state: &[f64]) -> Option<f64> {
        let space = self.space;
        let (begin, length) = space.rule.step(&space.inputs);
        let now = batch.time(0);
        let is_back = |value: &dyn Fn(usize) -> f64| {
            self.kept.iter().all(|&k| (value(k) - state[k]).abs() <= CLOSED * state[k].abs())
        };
        if !space.is_flow() {
            let returns = |&steps: &usize| {
                batch.advance(now + steps as f64 * length);
                batch.failure(0).is_none() && is_back(&|k| batch.state(0, k))
            };
            return (1..=LONGEST_CYCLE)
                .find(returns)
                .filter(|&steps| steps > 1)
                .map(|steps| steps as f64 * length);
        }
        let velocity = space.at(state).value;
        let moving = self.kept.iter().filter(|&&k| state[k] != 0.0 && !space.rule.has_conditions());
        let fastest = *least_by(moving, |&&k| -(velocity[k] / state[k]).abs())?;
        let watched = (now - begin) * LONGEST_CYCLE as f64 / batch.steps(0).0 as f64;
        // The run must have had time to leave.
        let earliest = now + (SMALL * state[fastest] / velocity[fastest]).abs().max(SAME * watched);
        let mut period = None;
        batch.observe(now + watched, &mut |_, segment: &Segment<'_>| {
            for s in segment.polynomial(fastest).crossings(state[fastest]) {
                let time = segment.start + s * (segment.end - segment.start);
                if period.is_none() && time > earliest && is_back(&|k| segment.value(k, time)) {
                    period = Some(time - now);
                }
            }
        });
        period
    }

    /// The stable state or the cycle on which a run from here ends.
    pub fn settled(&self, start: &[f64]) -> Option<Resident> {
        let space = self.space;
        let (begin, length) = space.rule.step(&space.inputs);
        let mut state = start.to_vec();
        // A run would never leave an unstable state that it starts on.
        if space.laws.iter().all(|law| law.is_counter)
            && self.linearised(start).is_some_and(|own| max_norm(own.change) == 0.0)
        {
            state.iter_mut().for_each(|x| *x *= 1.0 + SMALL);
        }
        let mut batch = space.rule.solver().batch(1);
        start_runs(&mut batch, [&state], &space.inputs, begin);
        let mut elapsed = if space.is_flow() { space.span.length() / LEG_GROWTH } else { length };
        for leg in 1..=MOST_LEGS {
            let is_last = leg == MOST_LEGS
                || batch.steps(0).0 > MOST_STEPS
                || !space.is_flow() && elapsed > length * MOST_STEPS as f64;
            let is_near = |root: &Vec<f64>| {
                self.kept.iter().all(|&k| {
                    (root[k] - state[k]).abs()
                        <= NEAR * root[k].abs().max(state[k].abs()).max(NEAR * space.scale[k])
                })
            };
            let root = self
                .polished(state.clone())
                .filter(|root| space.contains(root) && (is_last || is_near(root)));
            let found = root.and_then(|root| self.judged(root));
            if is_last && let Some(period) = self.period(&mut batch, &state) {
                return Some(Resident { state, is_in_family: false, period: Some(period) });
            }
            if found.is_some() || is_last {
                return found;
            }
            batch.advance(begin + elapsed);
            let reached = batch.failure(0).is_none().then(|| batch.states(0))?;
            self.kept.iter().for_each(|&k| state[k] = reached[k]);
            elapsed *= LEG_GROWTH;
        }
        None
    }
}
