//! The logarithms of multipliers that are too large or too small to be computed from one matrix.
//!
//! A season's Jacobian is the product of those of its parts, F_m ⋯ F_1, and that product is never formed. Orthogonal
//! iteration, Q_k R_k = F_k Q_{k−1}, is taken round the season until Q_m spans what Q_0 does. The multipliers are then
//! those of the diagonal blocks of Q_0ᵀQ_m R_m ⋯ R_1, each of which holds multipliers of like size and has a scale of its
//! own. This is the periodic Schur form.

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::{extent, least_by, max_norm};

use crate::linear_algebra::submatrix;
use crate::spectrum::{self, Eigenmode};
use crate::state_space::StateSpace;

/// Times round the season. Multipliers that are not parted by then are within a factor of some fifty.
const SWEEPS: usize = 8;
/// An entry of an orthogonal matrix this small couples nothing, at the precision of a season.
const DECOUPLED: f64 = 1e-12;
/// Of the balancing of a map's Jacobian.
const BALANCING_SWEEPS: usize = 40;

/// States that all affect one another, and the complex logarithms of their multipliers.
pub struct LogBlock {
    pub states: Vec<usize>,
    pub logs: Vec<Complex>,
}

impl LogBlock {
    /// The logarithm of the spectral radius.
    pub fn rate(&self) -> f64 {
        extent(self.logs.iter().map(|log| log.re)).1
    }
}

/// Of the Jacobian of `period` steps, within the states `among`. `None` if that brings nothing, or fails.
pub fn blocks(space: &StateSpace, state: &[f64], period: usize, among: &[usize]) -> Option<Vec<LogBlock>> {
    if !space.is_seasonal() {
        let (signs, logs) = space.rule.log_jacobian(state, &space.inputs).filter(|_| period == 1)?;
        let block = |states: Vec<usize>| {
            let logs = of_entries(&submatrix(&signs, &states, &states), submatrix(&logs, &states, &states))?;
            Some(LogBlock { states, logs })
        };
        return linked(among, |i, j| logs[(i, j)].is_finite()).map(block).collect();
    }
    of_factors(space, &space.rule.season_factors(state, &space.inputs, period)?, among)
}

fn linked(among: &[usize], is_linked: impl Fn(usize, usize) -> bool) -> impl Iterator<Item = Vec<usize>> {
    let blocks = spectrum::blocks(among.len(), |i, j| is_linked(among[i], among[j])).into_iter();
    blocks.map(|block| block.into_iter().map(|k| among[k]).collect())
}

/// From the Jacobians of a season's parts.
pub fn of_factors(space: &StateSpace, factors: &[Matrix], among: &[usize]) -> Option<Vec<LogBlock>> {
    let block = |states: Vec<usize>| {
        let scaled = |factor: &Matrix| {
            let entry = |i: usize, j: usize| factor[(i, j)] * space.scale[j] / space.scale[i];
            Matrix::from_fn(states.len(), states.len(), |i, j| entry(states[i], states[j]))
        };
        let logs = of_product(&factors.iter().map(scaled).collect::<Vec<_>>())?;
        Some(LogBlock { states, logs })
    };
    linked(among, |i, j| factors.iter().any(|factor| factor[(i, j)] != 0.0)).map(block).collect()
}

pub fn logs(space: &StateSpace, state: &[f64], period: usize) -> Option<Vec<Complex>> {
    gathered(space, blocks(space, state, period, &(0..state.len()).collect::<Vec<_>>())?)
}

/// All of them but the 1 that each conserved total has, the largest first.
pub fn gathered(space: &StateSpace, blocks: Vec<LogBlock>) -> Option<Vec<Complex>> {
    let mut logs: Vec<Complex> = blocks.into_iter().flat_map(|block| block.logs).collect();
    for _ in &space.laws {
        logs.remove(least_by(0..logs.len(), |&k| logs[k].norm())?);
    }
    logs.sort_by(|a, b| b.re.total_cmp(&a.re).then(b.im.total_cmp(&a.im)));
    Some(logs)
}

/// The real and the imaginary part of a multiplier of modulus 1. A real one is exactly real.
pub fn direction(log: Complex) -> (f64, f64) {
    (log.im.cos(), if log.im.abs() == std::f64::consts::PI { 0.0 } else { log.im.sin() })
}

pub fn mode(log: Complex, error: f64) -> Eigenmode {
    let (re, im) = direction(log);
    let part = |share: f64| if share == 0.0 { 0.0 } else { share * log.re.exp() };
    Eigenmode {
        value: Complex::new(part(re), part(im)),
        margin: (0.5 * log.re).tanh(),
        error_bound: 0.5 * error,
    }
}

/// Of `exp(shift)` times the matrix.
fn eigenvalue_logs(matrix: &Matrix, shift: f64) -> Option<Vec<Complex>> {
    let log = |value: Complex| Complex::new(value.norm().ln() + shift, (value.im + 0.0).atan2(value.re));
    Some(matrix.eigenvalues()?.into_iter().map(log).collect())
}

/// Of one matrix that is given in logarithms. It is balanced there, since a cycle may join huge and tiny entries.
fn of_entries(signs: &Matrix, mut logs: Matrix) -> Option<Vec<Complex>> {
    let n = logs.rows;
    for k in (0..n).cycle().take(if n > 1 { BALANCING_SWEEPS * n } else { 0 }) {
        let others = || (0..n).filter(move |&j| j != k);
        let shift =
            0.5 * (extent(others().map(|j| logs[(k, j)])).1 - extent(others().map(|j| logs[(j, k)])).1);
        for j in others().filter(|_| shift.is_finite()) {
            logs[(k, j)] -= shift;
            logs[(j, k)] += shift;
        }
    }
    let top = logs.values.iter().copied().filter(|log| log.is_finite()).reduce(f64::max).unwrap_or(0.0);
    eigenvalue_logs(&Matrix::from_fn(n, n, |i, j| signs[(i, j)] * (logs[(i, j)] - top).exp()), top)
}

fn of_product(factors: &[Matrix]) -> Option<Vec<Complex>> {
    let n = factors[0].rows;
    let mut frame = Matrix::identity(n);
    let mut turn = frame.clone();
    let mut triangles = Vec::new();
    for _ in 0..if n == 1 { 1 } else { SWEEPS } {
        let first = frame.transpose();
        triangles.clear();
        for factor in factors {
            let (q, r) = factor.times(&frame).qr();
            frame = q;
            triangles.push(r);
        }
        turn = first.times(&frame);
    }
    let mut logs = Vec::new();
    for end in (1..=n).filter(|&end| (end..n).all(|i| (0..end).all(|j| turn[(i, j)].abs() < DECOUPLED))) {
        let cluster: Vec<usize> = (logs.len()..end).collect();
        let mut product = Matrix::identity(cluster.len());
        let mut shift = 0.0;
        for factor in triangles.iter().chain([&turn]) {
            product = submatrix(factor, &cluster, &cluster).times(&product);
            let size = max_norm(product.values.iter().copied());
            product.values.iter_mut().filter(|_| size > 0.0).for_each(|entry| *entry /= size);
            shift += size.ln();
        }
        logs.extend(eigenvalue_logs(&product, shift)?);
    }
    Some(logs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_power_beyond_the_range_of_numbers() {
        // The eigenvalues of the factor are 3 and −1/2.
        let factor = Matrix { rows: 2, columns: 2, values: vec![2.0, 2.5, 1.0, 0.5] };
        let logs = of_product(&vec![factor; 2001]).unwrap();
        assert!((logs[0] - Complex::new(2001.0 * 3f64.ln(), 0.0)).norm() < 1e-9);
        assert!((logs[1] - Complex::new(-2001.0 * 2f64.ln(), std::f64::consts::PI)).norm() < 1e-9);
    }
}
