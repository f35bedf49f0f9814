//! Eigenvalues, and what they say of stability.

use verhulst_linalg::{Complex, Matrix};

use crate::numbers::{largest, submatrix};

/// An eigenvalue of a flow, or a multiplier.
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    pub value: Complex,
    /// Positive if it grows: the real part, or for a multiplier (|μ| − 1)/(|μ| + 1).
    pub margin: f64,
    /// A margin no larger than this cannot be told from zero.
    pub doubt: f64,
}

impl Mode {
    /// 1 if it grows, −1 if it decays, and 0 if that is undecided.
    pub fn side(&self) -> i8 {
        i8::from(self.margin > self.doubt) - i8::from(self.margin < -self.doubt)
    }

    /// Whether it is the eigenvalue 0 or the multiplier 1, as far as can be told.
    pub fn is_still(&self, is_flow: bool) -> bool {
        self.side() == 0
            && (is_flow || self.value.re > 0.0)
            && (!self.turns() || self.value.im.abs() < 1e3 * self.doubt)
    }

    /// Whether it is one of a complex pair, rather than a double root that rounding has split.
    pub fn turns(&self) -> bool {
        self.value.im.abs() > 1e-6 * self.value.norm()
    }
}

/// The sets of states that all affect one another. Taken in a suitable order they make the matrix block triangular, so
/// each has eigenvalues of its own, which the rounding errors of the others do not touch.
pub fn blocks(size: usize, is_linked: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut is_placed = vec![false; size];
    let mut found = Vec::new();
    for first in 0..size {
        if is_placed[first] {
            continue;
        }
        let reach = |is_forward: bool| {
            let (mut seen, mut pending) = (vec![false; size], vec![first]);
            seen[first] = true;
            while let Some(i) = pending.pop() {
                for j in 0..size {
                    if !seen[j] && !is_placed[j] && if is_forward { is_linked(i, j) } else { is_linked(j, i) }
                    {
                        seen[j] = true;
                        pending.push(j);
                    }
                }
            }
            seen
        };
        let (ahead, behind) = (reach(true), reach(false));
        let block: Vec<usize> = (0..size).filter(|&k| ahead[k] && behind[k]).collect();
        block.iter().for_each(|&k| is_placed[k] = true);
        found.push(block);
    }
    found
}

pub fn blocks_of(matrix: &Matrix) -> Vec<Vec<usize>> {
    blocks(matrix.rows, |i, j| matrix[(i, j)] != 0.0)
}

/// The modes of one block, the fastest growing first. `precision` is the relative error of the entries.
pub fn block_modes(matrix: &Matrix, block: &[usize], is_flow: bool, precision: f64) -> Option<Vec<Mode>> {
    let values = match *block {
        [k] => vec![Complex::new(Some(matrix[(k, k)]).filter(|entry| entry.is_finite())?, 0.0)],
        _ => submatrix(matrix, block, block).eigenvalues()?,
    };
    let radius = largest(values.iter().map(|value| value.norm()));
    let mode = |value: Complex| {
        let size = value.norm();
        match is_flow {
            true => Mode { value, margin: value.re, doubt: precision * size + 1e-14 * radius },
            false => Mode {
                value,
                margin: (size - 1.0) / (size + 1.0),
                doubt: (precision + 1e-14 * radius) / (size + 1.0),
            },
        }
    };
    Some(sorted(values.into_iter().map(mode).collect()))
}

pub fn modes(matrix: &Matrix, is_flow: bool, precision: f64) -> Option<Vec<Mode>> {
    let each = blocks_of(matrix).into_iter().map(|block| block_modes(matrix, &block, is_flow, precision));
    Some(sorted(each.collect::<Option<Vec<_>>>()?.concat()))
}

pub fn sorted(mut modes: Vec<Mode>) -> Vec<Mode> {
    modes.sort_by(|a, b| b.margin.total_cmp(&a.margin).then(b.value.im.total_cmp(&a.value.im)));
    modes
}

/// `None` if nothing grows but something is neutral, so that the linear terms do not decide.
pub fn stability(modes: &[Mode]) -> Option<bool> {
    match modes.iter().map(Mode::side).max() {
        Some(1) => Some(false),
        Some(0) => None,
        _ => Some(true),
    }
}

/// The type of an isolated equilibrium.
pub fn kind(modes: &[Mode]) -> &'static str {
    let has = |side: i8| modes.iter().any(|mode| mode.side() == side);
    let turns = modes.iter().any(Mode::turns);
    match (has(1), has(0), has(-1)) {
        (true, _, true) if turns => "saddle-focus",
        (true, _, true) => "saddle",
        (true, true, false) => "unstable",
        (false, true, _) => "undecided",
        (true, ..) if modes.len() == 1 => "unstable",
        (true, ..) if turns => "unstable focus",
        (true, ..) => "unstable node",
        _ if modes.len() <= 1 => "stable",
        _ if turns => "stable focus",
        _ => "stable node",
    }
}
