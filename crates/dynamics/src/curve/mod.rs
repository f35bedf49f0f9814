//! Pseudo-arclength continuation of the solutions of m equations in m + 1 unknowns.
//!
//! Lengths are measured in each unknown's own unit, which the problem gives afresh at every point.

mod trace;
mod watch;

use verhulst_linalg::Matrix;

use crate::numbers::{all_finite, dot, equilibrate, largest, shifted, times};
use crate::spectrum::Mode;
pub use trace::{Ending, Path, trace, trace_both_ways};
pub use watch::{Crossing, crossings, refine};

const MOST_CORRECTIONS: usize = 9;

pub struct Linearised {
    pub residual: Vec<f64>,
    pub jacobian: Matrix,
    /// Its eigenvalues decide stability.
    pub stability: Matrix,
}

pub trait Problem {
    fn linearise(&self, z: &[f64]) -> Option<Linearised>;

    fn modes(&self, stability: &Matrix) -> Option<Vec<Mode>>;

    fn units(&self, z: &[f64]) -> Vec<f64>;

    /// The range of each unknown.
    fn limits(&self) -> Vec<(f64, f64)>;

    /// A correction as small as this ends Newton's method.
    fn tolerance(&self) -> f64;

    fn longest_step(&self, node: &Node) -> f64;

    /// Why the curve should be followed no further than the last of these.
    fn ending(&self, nodes: &[Node]) -> Option<Ending>;

    /// What to add to the doubt of the modes at this solution.
    fn blur(&self, _z: &[f64], _units: &[f64]) -> f64 {
        0.0
    }

    /// Whether a solution is still of the kind that is being followed.
    fn admits(&self, _node: &Node) -> bool {
        true
    }
}

#[derive(Clone, Debug)]
pub struct Node {
    pub z: Vec<f64>,
    /// Of length 1.
    pub tangent: Vec<f64>,
    pub units: Vec<f64>,
    pub modes: Vec<Mode>,
    /// The sign of the determinant of the Jacobian with the tangent as its last row. It changes at a branch point.
    pub orientation: bool,
}

impl Node {
    pub fn inner(&self, a: &[f64], b: &[f64]) -> f64 {
        (0..a.len()).map(|k| a[k] / self.units[k] * (b[k] / self.units[k])).sum()
    }

    pub fn distance(&self, z: &[f64]) -> f64 {
        let gap = shifted(z, -1.0, &self.z);
        self.inner(&gap, &gap).sqrt()
    }

    /// How fast an unknown changes along the curve, in its own unit.
    pub fn slope(&self, k: usize) -> f64 {
        self.tangent[k] / self.units[k]
    }

    pub fn reversed(&self) -> Self {
        Self { tangent: times(-1.0, &self.tangent), orientation: !self.orientation, ..self.clone() }
    }

    /// The cubic through this node and the next with their tangents, at `s` from 0 to 1.
    pub fn towards(&self, next: &Self, s: f64) -> Vec<f64> {
        let ahead = self.distance(&next.z);
        // Each tangent is as long as the chord, in one and the same measure.
        let stretch = ahead / self.inner(&next.tangent, &next.tangent).sqrt().max(1e-300);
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

/// The vector along one unknown.
pub fn axis(size: usize, k: usize) -> Vec<f64> {
    (0..size).map(|j| f64::from(j == k)).collect()
}

/// The solution in the plane through `guess` across `direction`, with its tangent on the side of `direction`.
pub fn correct(problem: &dyn Problem, guess: &[f64], direction: &[f64]) -> Option<Node> {
    let (units, mut z, mut last) = (problem.units(guess), guess.to_vec(), f64::INFINITY);
    for round in 0..MOST_CORRECTIONS {
        let local = problem.linearise(&z)?;
        let (matrix, right) = bordered(&local, &units, &[direction.to_vec()]);
        let step = matrix.solve(&right)?;
        let size = largest(step.iter().copied());
        z = (0..z.len())
            .map(|k| if direction[k] != 0.0 && is_axis(direction) { z[k] } else { z[k] + step[k] * units[k] })
            .collect();
        // Near a singular point, rounding stops the corrections from shrinking further.
        if size < problem.tolerance() || size < 1e-7 && size > 0.3 * last {
            return node(problem, z, &local, direction);
        }
        if size > 1.0 || round > 1 && size > 0.7 * last {
            return None;
        }
        last = size;
    }
    None
}

fn is_axis(direction: &[f64]) -> bool {
    direction.iter().filter(|&&entry| entry != 0.0).count() == 1
}

/// A point with the tangent that its linearisation gives, whether or not it is a solution.
pub fn node(problem: &dyn Problem, z: Vec<f64>, local: &Linearised, direction: &[f64]) -> Option<Node> {
    let units = problem.units(&z);
    let (matrix, _) = bordered(local, &units, &[direction.to_vec()]);
    let scaled = matrix.solve(&axis(z.len(), z.len() - 1))?;
    let length = dot(&scaled, &scaled).sqrt();
    let tangent: Vec<f64> = scaled.iter().zip(&units).map(|(entry, unit)| entry / length * unit).collect();
    let (mut modes, orientation) =
        (problem.modes(&local.stability)?, matrix.determinant().is_sign_positive());
    let blur = problem.blur(&z, &units);
    modes.iter_mut().for_each(|mode| mode.doubt += blur);
    all_finite(&tangent).then_some(Node { z, tangent, units, modes, orientation })
}

/// The solution near the cubic between two nodes.
pub fn between(problem: &dyn Problem, a: &Node, b: &Node, s: f64) -> Option<Node> {
    let guess = a.towards(b, s);
    let node = correct(problem, &guess, &shifted(&b.z, -1.0, &a.z))?;
    let is_aligned = node.inner(&node.tangent, &a.tangent).min(node.inner(&node.tangent, &b.tangent)) > 0.8;
    (node.distance(&guess) < 0.2 * a.distance(&b.z) && is_aligned).then_some(node)
}

/// The solutions on a path at which unknown `k` has this value.
pub fn passes(problem: &dyn Problem, nodes: &[Node], k: usize, value: f64) -> Vec<Vec<f64>> {
    let spanning = nodes.windows(2).filter(|pair| (pair[0].z[k] - value) * (pair[1].z[k] - value) <= 0.0);
    let solution = |pair: &[Node]| {
        let (a, b) = (&pair[0], &pair[1]);
        let s = crate::numbers::zero_between(a.z[k] - value, b.z[k] - value, |s| {
            Some(a.towards(b, s)[k] - value)
        })?;
        let mut guess = a.towards(b, s);
        guess[k] = value;
        Some(correct(problem, &guess, &axis(guess.len(), k)).map_or(guess, |node| node.z))
    };
    spanning.filter_map(solution).collect()
}
