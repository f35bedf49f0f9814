//! Pseudo-arclength continuation (Keller 1977) of the solutions of m equations F(z) = 0 in m + 1 unknowns.
//!
//! From a solution with tangent t, a guess ẑ is predicted along the curve. Newton's method corrects it within the plane
//! t·(z − ẑ) = 0. The Jacobian bordered by t is regular at a fold, and solving it for the last unit vector gives the
//! next tangent. Lengths are measured in each unknown's own unit, which the problem gives afresh at every point.

mod detect;
mod trace;

use verhulst_linalg::Matrix;
use verhulst_numerics::{illinois, max_norm, norm};

use crate::linear_algebra::{all_finite, difference, equilibrate, times, unit_vector};
use crate::spectrum::Eigenmode;
use crate::tolerance::TINY;
pub use detect::{Crossing, crossings, refine, zero_between};
pub use trace::{TracedCurve, trace, trace_both_ways};

const MOST_CORRECTIONS: usize = 9;
/// To which a zero is located, as a share of the step that holds it: well below the 1e-8 promised for a bifurcation.
const STEP_SHARE_TOLERANCE: f64 = 1e-11;
/// Corrections that stall below this are accepted: at a singular point only about half the digits can be had.
const STAGNANT_CORRECTION: f64 = 1e-7;

pub struct Linearised {
    pub residual: Vec<f64>,
    pub jacobian: Matrix,
    /// Its eigenvalues decide stability.
    pub stability: Matrix,
}

pub trait Continuable {
    fn linearise(&self, z: &[f64]) -> Option<Linearised>;

    fn modes(&self, stability: &Matrix) -> Option<Vec<Eigenmode>>;

    fn units(&self, z: &[f64]) -> Vec<f64>;

    /// The range of each unknown.
    fn limits(&self) -> Vec<(f64, f64)>;

    /// A correction as small as this ends Newton's method.
    fn tolerance(&self) -> f64;

    fn longest_step(&self, node: &CurveNode) -> f64;

    /// A curve on which a step fails at this length is given up.
    fn shortest_step(&self) -> f64 {
        trace::SHORTEST_STEP
    }

    /// Why the curve should be followed no further than the last of these.
    fn ending(&self, nodes: &[CurveNode]) -> Option<Ending>;

    /// What to add to the error bounds of the modes at this solution.
    fn extra_error(&self, _z: &[f64], _units: &[f64]) -> f64 {
        0.0
    }

    /// Whether a solution is still of the kind that is being followed.
    fn admits(&self, _node: &CurveNode) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
pub struct CurveNode {
    pub z: Vec<f64>,
    /// Of length 1.
    pub tangent: Vec<f64>,
    pub units: Vec<f64>,
    pub modes: Vec<Eigenmode>,
    /// The sign of the determinant of the Jacobian with the tangent as its last row. It changes at a branch point.
    pub orientation: bool,
}

impl CurveNode {
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        (0..a.len()).map(|k| a[k] / self.units[k] * (b[k] / self.units[k])).sum()
    }

    pub fn distance(&self, z: &[f64]) -> f64 {
        self.length(&difference(z, &self.z))
    }

    pub fn length(&self, vector: &[f64]) -> f64 {
        self.inner(vector, vector).sqrt()
    }

    /// The last unknown.
    pub fn parameter(&self) -> f64 {
        self.z[self.z.len() - 1]
    }

    /// How fast an unknown changes along the curve, in its own unit.
    pub fn slope(&self, k: usize) -> f64 {
        self.tangent[k] / self.units[k]
    }

    pub fn reversed(&self) -> Self {
        Self { tangent: times(-1.0, &self.tangent), orientation: !self.orientation, ..self.clone() }
    }

    /// Hermite's cubic through this node and the next with their tangents, at `s` from 0 to 1.
    pub fn hermite(&self, next: &Self, s: f64) -> Vec<f64> {
        let ahead = self.distance(&next.z);
        // Each tangent is as long as the chord, in one and the same measure.
        let stretch = ahead / self.length(&next.tangent).max(TINY);
        let value = |k: usize| {
            let chord = next.z[k] - self.z[k];
            let bends =
                (1.0 - s) * (ahead * self.tangent[k] - chord) - s * (stretch * next.tangent[k] - chord);
            self.z[k] + s * chord + s * (1.0 - s) * bends
        };
        (0..self.z.len()).map(value).collect()
    }
}

/// The Jacobian in the given units with `border` as a last row, and minus the residual, each row scaled to size 1.
pub fn bordered(local: &Linearised, units: &[f64], border: &[Vec<f64>]) -> (Matrix, Vec<f64>) {
    let rows = local.residual.len();
    let mut matrix = Matrix::from_fn(rows + border.len(), units.len(), |i, j| match i.checked_sub(rows) {
        None => local.jacobian[(i, j)] * units[j],
        Some(extra) => border[extra][j] / units[j],
    });
    let mut right: Vec<f64> = local.residual.iter().map(|r| -r).chain(border.iter().map(|_| 0.0)).collect();
    equilibrate(&mut matrix, &mut right);
    (matrix, right)
}

/// The solution near `guess` at which unknown `k` keeps its value.
pub fn correct_at(problem: &dyn Continuable, guess: &[f64], k: usize) -> Option<CurveNode> {
    correct(problem, guess, &unit_vector(guess.len(), k))
}

/// The solution in the plane through `guess` across `direction`, with its tangent on the side of `direction`.
pub fn correct(problem: &dyn Continuable, guess: &[f64], direction: &[f64]) -> Option<CurveNode> {
    let units = problem.units(guess);
    let mut z = guess.to_vec();
    let mut last = f64::INFINITY;
    let is_axis = direction.iter().filter(|&&entry| entry != 0.0).count() == 1;
    for round in 0..MOST_CORRECTIONS {
        let local = problem.linearise(&z)?;
        let (matrix, right) = bordered(&local, &units, &[direction.to_vec()]);
        let step = matrix.solve(&right)?;
        let size = max_norm(step.iter().copied());
        (0..z.len()).filter(|&k| !is_axis || direction[k] == 0.0).for_each(|k| z[k] += step[k] * units[k]);
        // Near a singular point, rounding stops the corrections from shrinking further.
        if size < problem.tolerance() || size < STAGNANT_CORRECTION && size > 0.3 * last {
            return node(problem, z, &local, direction);
        }
        if size > 1.0 || round > 1 && size > 0.7 * last {
            return None;
        }
        last = size;
    }
    None
}

/// A point with the tangent that its linearisation gives, whether or not it is a solution.
fn node(problem: &dyn Continuable, z: Vec<f64>, local: &Linearised, direction: &[f64]) -> Option<CurveNode> {
    let units = problem.units(&z);
    let (matrix, _) = bordered(local, &units, &[direction.to_vec()]);
    let scaled = matrix.solve(&unit_vector(z.len(), z.len() - 1))?;
    let length = norm(scaled.iter().copied());
    let tangent: Vec<f64> = scaled.iter().zip(&units).map(|(entry, unit)| entry / length * unit).collect();
    let mut modes = problem.modes(&local.stability)?;
    let orientation = matrix.determinant().is_sign_positive();
    let extra_error = problem.extra_error(&z, &units);
    modes.iter_mut().for_each(|mode| mode.error_bound += extra_error);
    all_finite(&tangent).then_some(CurveNode { z, tangent, units, modes, orientation })
}

/// The solution near the cubic between two nodes.
pub fn between(problem: &dyn Continuable, a: &CurveNode, b: &CurveNode, s: f64) -> Option<CurveNode> {
    let guess = a.hermite(b, s);
    let node = correct(problem, &guess, &difference(&b.z, &a.z))?;
    let is_aligned = node.inner(&node.tangent, &a.tangent).min(node.inner(&node.tangent, &b.tangent)) > 0.8;
    (node.distance(&guess) < 0.2 * a.distance(&b.z) && is_aligned).then_some(node)
}

/// The solutions on a path at which unknown `k` has this value.
pub fn passes(problem: &dyn Continuable, nodes: &[CurveNode], k: usize, value: f64) -> Vec<Vec<f64>> {
    let spanning = nodes.windows(2).filter(|pair| (pair[0].z[k] - value) * (pair[1].z[k] - value) <= 0.0);
    let solution = |pair: &[CurveNode]| {
        let (a, b) = (&pair[0], &pair[1]);
        let gap = |s: f64| Some(a.hermite(b, s)[k] - value);
        let s = illinois((0.0, a.z[k] - value), (1.0, b.z[k] - value), STEP_SHARE_TOLERANCE, gap)?;
        let mut guess = a.hermite(b, s);
        guess[k] = value;
        Some(correct_at(problem, &guess, k).map_or(guess, |node| node.z))
    };
    spanning.filter_map(solution).collect()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// At the end of a parameter's range, or the edge of the region.
    Edge,
    /// Back at its start.
    Closed,
    /// A population has dwindled to nothing, so it has met another branch.
    Fades,
    /// A cycle has shrunk onto an equilibrium, or onto a cycle of half its period.
    Shrinks,
    Unbounded,
    /// A cycle's period grows without bound.
    Slows,
    /// The solutions beyond are of another kind.
    Changes,
    /// The parameter does not change along it.
    Vertical,
    Stuck,
    TooLong,
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The equilibria of x' = 1 − x² − p², as (x, p). They fold at (0, ±1).
    struct Circle;

    impl Continuable for Circle {
        fn linearise(&self, z: &[f64]) -> Option<Linearised> {
            let slopes = |columns| Matrix::from_fn(1, columns, |_, k| -2.0 * z[k]);
            Some(Linearised {
                residual: vec![1.0 - z[0] * z[0] - z[1] * z[1]],
                jacobian: slopes(2),
                stability: slopes(1),
            })
        }

        fn modes(&self, stability: &Matrix) -> Option<Vec<Eigenmode>> {
            crate::spectrum::modes(stability, true, 1e-12)
        }

        fn units(&self, _: &[f64]) -> Vec<f64> {
            vec![1.0; 2]
        }

        fn limits(&self) -> Vec<(f64, f64)> {
            vec![(-2.0, 2.0); 2]
        }

        fn tolerance(&self) -> f64 {
            1e-12
        }

        fn longest_step(&self, _: &CurveNode) -> f64 {
            0.1
        }

        fn ending(&self, _: &[CurveNode]) -> Option<Ending> {
            None
        }
    }

    #[test]
    fn a_circle_is_followed_round_both_its_folds() {
        let path = trace_both_ways(&Circle, &correct_at(&Circle, &[0.9, 0.6], 1).unwrap(), 500);
        assert_eq!(path.endings[1], Some(Ending::Closed));
        assert!(path.nodes.iter().all(|node| (node.z[0].hypot(node.z[1]) - 1.0).abs() < 1e-12));

        let folds = crossings(&Circle, &path.nodes);
        assert_eq!(folds.len(), 2);
        for (fold, p) in folds.iter().zip([1.0, -1.0]) {
            assert!(fold.turns_back && !fold.is_singular && fold.node.distance(&[0.0, p]) < 1e-10);
        }
    }
}
