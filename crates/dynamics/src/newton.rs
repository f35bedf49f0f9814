//! Newton's method for states that the rule, or a power of it, leaves where they are.
//!
//! It solves f(x) = 0 for a flow and fⁿ(x) = x for a map, with each conservation law in place of one equation. A state
//! of Kolmogorov form is solved for by its growth per head. A step that would leave the region stops just short of the
//! boundary, and where the Jacobian is singular the step is that of Gauss–Newton.

use verhulst_linalg::Matrix;
use verhulst_numerics::max_norm;

use crate::laws::{self, Law};
use crate::linear_algebra::{all_finite, equilibrate, solve_or_least_squares, support};
use crate::rule::Jet;
use crate::state_space::StateSpace;
use crate::tolerance::SMALL;

const MOST_ROUNDS: usize = 90;
/// An iteration that keeps hitting the boundary of the region is after a root on or beyond it.
const MOST_BOUNDARY_HITS: usize = 7;
/// How nearly a root must keep a conserved total: the precision of a season's map, which is the least exact rule.
const TOTAL_TOLERANCE: f64 = 1e-11;
/// The Jacobian's error at a singular root, which is known only to about the square root of the rule's precision.
const SINGULAR_ROOT_ERROR: f64 = 1e-7;
/// A step this many times its residual comes from a matrix that is singular to within rounding.
const MOST_GAIN: f64 = 1e13;
/// In sizes of the state. It keeps an iterate from overflowing, and still crosses many decades in a few rounds.
const LONGEST_STEP: f64 = 1e3;
/// After a step this small, quadratic convergence leaves an error below rounding.
const CONVERGED_STEP: f64 = 1e-9;
/// A step this much shorter than the last shows quadratic convergence: at a multiple root the ratio is 1/2 or more.
const QUADRATIC_RATIO: f64 = 1e-3;
/// Steps this small that no longer shrink are rounding noise.
const STAGNANT_STEP: f64 = 1e-12;
/// In typical sizes: far beyond any equilibrium, and far short of overflow.
const DIVERGED: f64 = 1e40;
/// A state whose last relative step exceeds this has not converged, even as slowly as to a multiple root.
const MOVING: f64 = 1e-3;
/// In typical sizes. An iterate this near to zero or a bound is tried there, since it may only ever approach it.
const SNAP_DISTANCE: f64 = 1e-6;
/// In typical sizes. Beyond this, a root that was reached slowly is taken for an asymptote.
const REMOTE: f64 = 1e10;
/// Caps the error that is ascribed to a multiple root, so that it does not swallow its neighbours.
const MOST_SLOW_STEP: f64 = 1e-4;
/// In typical sizes. An iterate this small was on its way to zero when its terms underflowed.
const UNDERFLOWING: f64 = 1e-250;
/// In typical sizes. It stands for zero where the equations are 0/0, and its cube is still a number.
pub const TRACE: f64 = 1e-70;
/// In typical sizes. A change this small comes from a `TRACE`, or from a root of one.
pub const FROM_TRACE: f64 = 1e-20;

#[derive(Clone, Debug)]
pub struct NewtonRoot {
    pub state: Vec<f64>,
    /// Relative. It is large at a multiple root.
    pub error: f64,
}

impl NewtonRoot {
    /// One that is known to full precision.
    pub fn exact(state: Vec<f64>) -> Self {
        Self { state, error: 0.0 }
    }
}

pub struct Newton<'a> {
    pub space: &'a StateSpace,
    pub period: usize,
    initial: Vec<f64>,
    /// Whether the rule is taken in the limit as the absent states vanish, and those are taken to stay absent.
    is_limit: bool,
}

#[derive(Default)]
struct Iteration {
    state: Vec<f64>,
    /// Each state's last relative move.
    moves: Vec<f64>,
    /// The last two steps that were not nothing.
    steps: [f64; 2],
    boundary_hits: usize,
    is_over: bool,
}

impl<'a> Newton<'a> {
    pub fn new(space: &'a StateSpace, period: usize) -> Self {
        Self { space, period, initial: space.rule.initial(&space.inputs).value, is_limit: false }
    }

    /// For faces on which the equations are 0/0.
    pub fn in_the_limit(space: &'a StateSpace) -> Self {
        Self { is_limit: true, ..Self::new(space, 1) }
    }

    /// The rule applied `period` times. Only the first step's derivatives by the inputs are kept.
    pub fn images(&self, states: &[Vec<f64>]) -> Vec<Jet> {
        let StateSpace { rule, inputs, .. } = self.space;
        if self.is_limit {
            let near: Vec<_> = states.iter().map(|state| self.space.with_traces(state, TRACE)).collect();
            let mut all = rule.at_each(&near, inputs);
            for (image, state) in all.iter_mut().zip(states) {
                image
                    .value
                    .iter_mut()
                    .zip(state)
                    .filter(|pair| *pair.1 == 0.0)
                    .for_each(|pair| *pair.0 = 0.0);
            }
            return all;
        }
        let mut all = rule.at_each(states, inputs);
        for _ in 1..self.period {
            let reached: Vec<_> = all.iter().map(|image| image.value.clone()).collect();
            for (so_far, next) in all.iter_mut().zip(rule.at_each(&reached, inputs)) {
                so_far.by_state = next.by_state.times(&so_far.by_state);
                so_far.value = next.value;
            }
        }
        all
    }

    pub fn image(&self, state: &[f64]) -> Jet {
        self.images(&[state.to_vec()]).swap_remove(0)
    }

    /// Whether nothing changes here, as far as rounding lets one tell, and the totals are right.
    pub fn is_root(&self, state: &[f64]) -> bool {
        let Self { space, period, initial, is_limit } = self;
        let rule = &space.rule;
        let (value, sizes) = if *period == 1 && !rule.is_seasonal() {
            match is_limit {
                true => rule.rounded(&space.with_traces(state, TRACE), &space.inputs),
                false => rule.rounded(state, &space.inputs),
            }
        } else {
            let Jet { value, by_state, .. } = self.image(state);
            let size = |k: usize| {
                let present = by_state.row(k).iter().zip(state).filter(|term| *term.1 != 0.0);
                state[k].abs() + max_norm(present.map(|(a, x)| a * x))
            };
            (value, (0..state.len()).map(|k| 30.0 * *period as f64 * size(k)).collect())
        };
        let change = rule.change(state, &value);
        let keeps = |law: &Law| {
            let terms = law.weights.iter().zip(state.iter().zip(initial));
            // A small state that is found by difference from a large total has the rounding of that total.
            let sizes = terms.zip(&space.scale);
            let size = max_norm(
                sizes.map(|((weight, (x, first)), scale)| weight * x.abs().max(first.abs()).max(*scale)),
            );
            law.excess(state, initial).abs() <= TOTAL_TOLERANCE * size
        };
        let rests = |k: usize| {
            change[k] == 0.0
                || change[k].abs() <= 4.0 * rule.precision() * sizes[k]
                || *is_limit && change[k].abs() <= FROM_TRACE * space.scale[k]
        };
        all_finite(state)
            && all_finite(&change)
            && space.variables().all(rests)
            && space.laws.iter().all(keeps)
    }

    /// Whether some direction is left as it is, as along a family of roots.
    pub fn is_singular(&self, state: &[f64]) -> bool {
        let is_flow = self.space.is_flow();
        let jacobian = laws::reduced(&self.space.laws, &self.image(state).by_state);
        let modes = crate::spectrum::modes(&jacobian, is_flow, SINGULAR_ROOT_ERROR).unwrap_or_default();
        modes.iter().any(|mode| mode.is_zero_mode(is_flow))
    }

    /// The root in the region, if any, that each start leads to when only the `free` states move.
    /// The starts go in step, so that a season's runs share the lanes.
    pub fn solve(&self, starts: Vec<Vec<f64>>, free: &[bool]) -> Vec<Option<NewtonRoot>> {
        let laws = laws::arranged(&self.space.laws, free, &self.space.scale);
        let unknowns: Vec<usize> = (0..free.len()).filter(|&k| free[k]).collect();
        let is_over = unknowns.is_empty();
        let begin =
            |state| Iteration { state, moves: vec![0.0; free.len()], is_over, ..Iteration::default() };
        let mut iterations: Vec<Iteration> = starts.into_iter().map(begin).collect();
        for _ in 0..if self.space.is_seasonal() { MOST_ROUNDS / 3 } else { MOST_ROUNDS } {
            let mut going: Vec<_> = iterations.iter_mut().filter(|iteration| !iteration.is_over).collect();
            if going.is_empty() {
                break;
            }
            let images =
                self.images(&going.iter().map(|iteration| iteration.state.clone()).collect::<Vec<_>>());
            for (iteration, image) in going.iter_mut().zip(images) {
                match self.step(&iteration.state, &image, &laws, &unknowns) {
                    Some(step) => self.take(iteration, &step, &unknowns),
                    None => iteration.is_over = true,
                }
            }
        }
        iterations.into_iter().map(|iteration| self.conclude(iteration)).collect()
    }

    pub fn solve_one(&self, start: Vec<f64>, free: &[bool]) -> Option<NewtonRoot> {
        self.solve(vec![start], free).pop()?
    }

    fn unit(&self, k: usize, x: f64) -> f64 {
        let may_be_zero = self.space.region[k].0 < 0.0 || x == 0.0;
        x.abs() + if may_be_zero { SMALL * self.space.scale[k] } else { 0.0 }
    }

    fn step(&self, x: &[f64], image: &Jet, laws: &[Law], unknowns: &[usize]) -> Option<Vec<f64>> {
        let is_flow = self.space.is_flow();
        let units: Vec<f64> = unknowns.iter().map(|&k| self.unit(k, x[k])).collect();
        let mut entries = Vec::with_capacity(x.len() * units.len());
        let mut right = Vec::with_capacity(x.len());
        for (k, &value) in image.value.iter().enumerate() {
            let law = laws.iter().find(|law| law.pivot == k);
            // Growth per head has no root at zero to draw the iteration away, and is often linear.
            let is_per_head = self.space.is_kolmogorov[k] && x[k] != 0.0;
            let (residual, factor, own) = match law {
                Some(law) => (law.excess(x, &self.initial), 1.0, 0.0),
                None if is_flow => (value, 1.0, if is_per_head { value / x[k] } else { 0.0 }),
                None if is_per_head && value / x[k] > 0.0 => ((value / x[k]).ln(), 1.0 / value, 1.0 / x[k]),
                None => (value - x[k], 1.0, if is_per_head { value / x[k] } else { 1.0 }),
            };
            // An absent species stays absent, even if its factor of growth overflows.
            let stays = residual == 0.0 || residual.is_nan() && !is_flow && self.space.is_kolmogorov[k];
            if stays && !unknowns.contains(&k) && x[k] == 0.0 && law.is_none() {
                continue;
            }
            let slopes = law.map_or(image.by_state.row(k), |law| &law.weights);
            let entry =
                |(&j, unit): (&usize, &f64)| (factor * slopes[j] - if j == k { own } else { 0.0 }) * unit;
            entries.extend(unknowns.iter().zip(&units).map(entry));
            right.push(-residual);
        }
        let mut matrix = Matrix { rows: right.len(), columns: unknowns.len(), values: entries };
        equilibrate(&mut matrix, &mut right);
        if !(matrix.is_finite() && all_finite(&right)) || right.is_empty() {
            return None;
        }
        let step = solve_or_least_squares(&matrix, &right, MOST_GAIN)?;
        Some(step.iter().zip(units).map(|(step, unit)| step * unit).collect())
    }

    fn take(&self, iteration: &mut Iteration, step: &[f64], unknowns: &[usize]) {
        let mut hits_boundary = false;
        for (&k, &step) in unknowns.iter().zip(step) {
            let x = iteration.state[k];
            let (low, high) = self.space.region[k];
            let reach = LONGEST_STEP * x.abs().max(self.space.scale[k]);
            let wanted = x + step.clamp(-reach, reach);
            let edge = if wanted <= low { Some(low) } else { (wanted > high).then_some(high) };
            hits_boundary |= edge.is_some_and(|edge| edge != x);
            iteration.state[k] = edge.map_or(wanted, |edge| edge + 0.02 * (x - edge));
            iteration.moves[k] = step.abs() / self.unit(k, x);
        }
        let size = max_norm(iteration.moves.iter().copied());
        iteration.boundary_hits = if hits_boundary { iteration.boundary_hits + 1 } else { 0 };
        let is_quadratic = size < CONVERGED_STEP && size < QUADRATIC_RATIO * iteration.steps[1];
        iteration.is_over = is_quadratic
            || size < self.space.rule.precision()
            // Only rounding is left to move it.
            || size < STAGNANT_STEP && size > 0.9 * iteration.steps[1]
            || iteration.boundary_hits >= MOST_BOUNDARY_HITS
            || unknowns.iter().any(|&k| iteration.state[k].abs() > DIVERGED * self.space.scale[k]);
        if size > 0.0 {
            iteration.steps = [iteration.steps[1], size];
        }
    }

    fn conclude(&self, iteration: Iteration) -> Option<NewtonRoot> {
        let Iteration { state, moves, steps: [before, last], .. } = iteration;
        let scale = &self.space.scale;
        let is_slow = last > 0.05 * before && last < MOVING;
        // A state that is still shrinking is on its way to the edge, and one that may be negative may be just zero.
        let snapped = |k: usize| {
            let x = state[k];
            let (low, high) = self.space.region[k];
            let is_near = |edge: f64| {
                (x - edge).abs() < SNAP_DISTANCE * scale[k] && (moves[k] > MOVING || low < 0.0 || edge != 0.0)
            };
            let edge = [0.0, low, high].into_iter().find(|&edge| is_near(edge));
            edge.unwrap_or(if x.abs() < UNDERFLOWING * scale[k] { 0.0 } else { x })
        };
        let snapped: Vec<f64> = (0..state.len()).map(snapped).collect();
        let is_moving = (0..state.len()).any(|k| moves[k] > MOVING && snapped[k] == state[k]);
        // Far enough out, rounding hides any change.
        let is_remote =
            (0..state.len()).any(|k| state[k].abs() > REMOTE * scale[k]) && (is_slow || last == 0.0);
        let is_at_rest = || self.space.is_flow() && !support(&self.space.at(&state).value).contains(&true);
        if is_moving && iteration.boundary_hits == 0 && last > MOVING && !is_at_rest() || is_remote {
            return None;
        }
        let error = if is_slow { 10.0 * before.max(last).min(MOST_SLOW_STEP) } else { 0.0 };
        let has_underflowed =
            (0..state.len()).any(|k| state[k] != 0.0 && state[k].abs() < UNDERFLOWING * scale[k]);
        let mut candidates = [snapped, state].into_iter().take(if has_underflowed { 1 } else { 2 });
        let state = candidates.find(|state| self.space.contains(state) && self.is_root(state))?;
        Some(NewtonRoot { state, error })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_simple_root_is_exact_and_a_double_one_knows_its_error() {
        let root = |text| Newton::new(&StateSpace::parse(text), 1).solve_one(vec![3.0], &[true]).unwrap();
        let simple = root("init x = 1\nx' = 2 - x^2");
        assert!((simple.state[0] - 2f64.sqrt()).abs() < 1e-15 && simple.error == 0.0);
        let double = root("init x = 2\nx' = -(x - 1)^2");
        assert!(double.error > 0.0 && (double.state[0] - 1.0).abs() <= double.error);
    }
}
