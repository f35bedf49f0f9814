//! Newton's method for states that the rule, or a power of it, leaves where they are.

use verhulst_linalg::Matrix;

use crate::laws::{self, Law};
use crate::numbers::{all_finite, chosen, dot, equilibrate, largest, least_squares};
use crate::rule::Linear;
use crate::space::Space;

const MOST_ROUNDS: usize = 90;
/// An attempt that keeps pressing against the edge of the region is after a root on or beyond it.
const MOST_PRESSES: usize = 7;

#[derive(Clone, Debug)]
pub struct Root {
    pub state: Vec<f64>,
    /// Relative. It is large at a multiple root.
    pub error: f64,
}

pub struct Newton<'a> {
    pub space: &'a Space,
    pub inputs: &'a [f64],
    pub period: usize,
    initial: Vec<f64>,
}

struct Attempt {
    state: Vec<f64>,
    /// Each state's last relative move.
    moves: Vec<f64>,
    /// The last two steps that were not nothing.
    steps: [f64; 2],
    presses: usize,
    is_over: bool,
}

impl<'a> Newton<'a> {
    pub fn new(space: &'a Space, inputs: &'a [f64], period: usize) -> Self {
        Self { space, inputs, period, initial: space.rule.initial(inputs).value }
    }

    pub fn images(&self, states: &[Vec<f64>]) -> Vec<Linear> {
        self.space.rule.repeated(states, self.inputs, self.period)
    }

    /// Whether nothing changes here, as far as rounding lets one tell, and the totals are right.
    pub fn is_root(&self, state: &[f64]) -> bool {
        let (space, rule) = (self.space, &self.space.rule);
        let (value, sizes): (Vec<f64>, Vec<f64>) = if self.period == 1 && !rule.is_seasonal() {
            rule.rounded(state, self.inputs).iter().map(|term| (term.value, term.size)).unzip()
        } else {
            let Linear { value, by_state, .. } = self.images(&[state.to_vec()]).swap_remove(0);
            let size =
                |k: usize| state[k].abs() + largest(by_state.row(k).iter().zip(state).map(|(a, x)| a * x));
            (value, (0..state.len()).map(|k| 30.0 * self.period as f64 * size(k)).collect())
        };
        let (change, tolerance) = (rule.change(state, &value), 4.0 * rule.precision());
        let keeps = |law: &Law| {
            let terms = law.weights.iter().zip(state.iter().zip(&self.initial));
            let size = largest(terms.map(|(weight, (x, first))| weight * x.abs().max(first.abs())));
            (dot(&law.weights, state) - dot(&law.weights, &self.initial)).abs() <= 1e-11 * size
        };
        let rests =
            |k: usize| space.is_tally(k) || change[k] == 0.0 || change[k].abs() <= tolerance * sizes[k];
        all_finite(state)
            && all_finite(&change)
            && (0..state.len()).all(rests)
            && space.laws.iter().all(keeps)
    }

    /// Whether some direction is left as it is, as along a family of roots.
    pub fn is_singular(&self, state: &[f64]) -> bool {
        let (space, is_flow) = (self.space, self.space.rule.is_flow());
        let jacobian = laws::reduced(&space.laws, &self.images(&[state.to_vec()])[0].by_state);
        let modes = crate::spectrum::modes(&jacobian, is_flow, 1e-7).unwrap_or_default();
        modes.iter().any(|mode| mode.is_still(is_flow))
    }

    /// The root in the region, if any, that each start leads to when only the `free` states move.
    /// The starts go in step, so that a season's runs share the lanes.
    pub fn solve(&self, starts: Vec<Vec<f64>>, free: &[bool]) -> Vec<Option<Root>> {
        let (laws, unknowns) = (laws::arranged(&self.space.laws, free, &self.space.scale), chosen(free));
        let begin = |state: Vec<f64>| Attempt {
            moves: vec![0.0; state.len()],
            state,
            steps: [0.0; 2],
            presses: 0,
            is_over: unknowns.is_empty(),
        };
        let mut attempts: Vec<Attempt> = starts.into_iter().map(begin).collect();
        for _ in 0..if self.space.rule.is_seasonal() { MOST_ROUNDS / 3 } else { MOST_ROUNDS } {
            let mut going: Vec<&mut Attempt> =
                attempts.iter_mut().filter(|attempt| !attempt.is_over).collect();
            if going.is_empty() {
                break;
            }
            let images = self.images(&going.iter().map(|attempt| attempt.state.clone()).collect::<Vec<_>>());
            for (attempt, image) in going.iter_mut().zip(images) {
                match self.step(&attempt.state, &image, &laws, &unknowns) {
                    Some(step) => self.take(attempt, &step, &unknowns),
                    None => attempt.is_over = true,
                }
            }
        }
        attempts.into_iter().map(|attempt| self.conclude(attempt)).collect()
    }

    pub fn solve_one(&self, start: Vec<f64>, free: &[bool]) -> Option<Root> {
        self.solve(vec![start], free).pop()?
    }

    fn unit(&self, k: usize, x: f64) -> f64 {
        match self.space.region[k].0 < 0.0 || x == 0.0 {
            true => x.abs() + 1e-3 * self.space.scale[k],
            false => x.abs(),
        }
    }

    fn step(&self, x: &[f64], image: &Linear, laws: &[Law], unknowns: &[usize]) -> Option<Vec<f64>> {
        let (is_flow, units) = (self.space.rule.is_flow(), unknowns.iter().map(|&k| self.unit(k, x[k])));
        let units: Vec<f64> = units.collect();
        let (mut entries, mut right) =
            (Vec::with_capacity(x.len() * units.len()), Vec::with_capacity(x.len()));
        for (k, &value) in image.value.iter().enumerate() {
            let law = laws.iter().find(|law| law.pivot == k);
            // Growth per head has no root at zero to draw the iteration away, and is often linear.
            let is_per_head = self.space.breeds[k] && x[k] != 0.0;
            let (residual, factor, own) = match law {
                Some(law) => (dot(&law.weights, x) - dot(&law.weights, &self.initial), 1.0, 0.0),
                None if is_flow => (value, 1.0, if is_per_head { value / x[k] } else { 0.0 }),
                None if is_per_head && value / x[k] > 0.0 => ((value / x[k]).ln(), 1.0 / value, 1.0 / x[k]),
                None => (value - x[k], 1.0, if is_per_head { value / x[k] } else { 1.0 }),
            };
            if residual == 0.0 && !unknowns.contains(&k) && x[k] == 0.0 && law.is_none() {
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
        let regular = (matrix.rows == matrix.columns).then(|| matrix.solve(&right)).flatten();
        let is_sound =
            |step: &Vec<f64>| largest(step.iter().copied()) <= 1e13 * largest(right.iter().copied());
        let step = regular.filter(is_sound).or_else(|| least_squares(&matrix, &right))?;
        Some(step.iter().zip(units).map(|(step, unit)| step * unit).collect())
    }

    fn take(&self, attempt: &mut Attempt, step: &[f64], unknowns: &[usize]) {
        let mut is_pressing = false;
        for (&k, &step) in unknowns.iter().zip(step) {
            let (x, (low, high)) = (attempt.state[k], self.space.region[k]);
            let reach = 1e3 * x.abs().max(self.space.scale[k]);
            let wanted = x + step.clamp(-reach, reach);
            let edge = if wanted <= low { Some(low) } else { (wanted > high).then_some(high) };
            is_pressing |= edge.is_some_and(|edge| edge != x);
            attempt.state[k] = edge.map_or(wanted, |edge| edge + 0.02 * (x - edge));
            attempt.moves[k] = step.abs() / self.unit(k, x);
        }
        let size = largest(attempt.moves.iter().copied());
        attempt.presses = if is_pressing { attempt.presses + 1 } else { 0 };
        let is_quadratic = size < 1e-9 && size < 1e-3 * attempt.steps[1];
        attempt.is_over = is_quadratic
            || size < self.space.rule.precision()
            // Only rounding is left to move it.
            || size < 1e-12 && size > 0.9 * attempt.steps[1]
            || attempt.presses >= MOST_PRESSES
            || unknowns.iter().any(|&k| attempt.state[k].abs() > 1e40 * self.space.scale[k]);
        if size > 0.0 {
            attempt.steps = [attempt.steps[1], size];
        }
    }

    fn conclude(&self, attempt: Attempt) -> Option<Root> {
        let Attempt { state, moves, steps: [before, last], .. } = attempt;
        let scale = &self.space.scale;
        let is_slow = last > 0.05 * before && last < 1e-3;
        // A state that is still shrinking is on its way to the edge, and one that may be negative may be just zero.
        let snapped = |k: usize| {
            let (x, (low, high)) = (state[k], self.space.region[k]);
            let is_near = |edge: f64| {
                (x - edge).abs() < 1e-6 * scale[k] && (moves[k] > 1e-3 || low < 0.0 || edge != 0.0)
            };
            [0.0, low, high].into_iter().find(|&edge| is_near(edge)).unwrap_or(x)
        };
        let snapped: Vec<f64> = (0..state.len()).map(snapped).collect();
        let is_moving = (0..state.len()).any(|k| moves[k] > 1e-3 && snapped[k] == state[k]);
        // Far enough out, rounding hides any change.
        let is_remote =
            (0..state.len()).any(|k| state[k].abs() > 1e10 * scale[k]) && (is_slow || last == 0.0);
        if is_moving && attempt.presses == 0 && last > 1e-3 && !self.is_exactly_at_rest(&state) || is_remote {
            return None;
        }
        let error = if is_slow { 10.0 * before.max(last).min(1e-4) } else { 0.0 };
        let state =
            [snapped, state].into_iter().find(|state| self.space.contains(state) && self.is_root(state))?;
        Some(Root { state, error })
    }

    fn is_exactly_at_rest(&self, state: &[f64]) -> bool {
        let rule = &self.space.rule;
        rule.is_flow() && rule.equations_at(state, self.inputs).value.iter().all(|&rate| rate == 0.0)
    }
}
