//! The constants of Radau IIA with five stages, derived from its nodes.

use std::sync::LazyLock;

use verhulst_linalg::{Complex, Matrix};

pub(super) const STAGES: usize = 5;

/// The zeros of P₅ − P₄, Legendre polynomials moved to [0, 1].
pub(super) const NODES: [f64; STAGES] = [
    0.057_104_196_114_517_68,
    0.276_843_013_638_123_8,
    0.583_590_432_368_916_8,
    0.860_240_135_656_219_5,
    1.0,
];

/// One eigenvalue of `slopes`, standing for its conjugate too.
pub(super) struct Mode {
    pub value: Complex,
    /// From stages to this mode, and back by the real part.
    pub into: [Complex; STAGES],
    pub back: [Complex; STAGES],
}

/// These act on the values at the nodes of a polynomial that is 0 at 0.
pub(super) struct Collocation {
    /// Its slopes at the nodes.
    pub slopes: Matrix,
    /// Its slope at 0.
    pub first_slope: [f64; STAGES],
    /// Its coefficients, from the first power up.
    pub coefficients: Matrix,
    /// The real one comes first.
    pub modes: Vec<Mode>,
}

pub(super) static RADAU: LazyLock<Collocation> =
    LazyLock::new(|| derive().expect("these small matrices are regular"));

fn derive() -> Option<Collocation> {
    // The differentiation matrix on 0 and the nodes, in barycentric form.
    let points: Vec<f64> = [0.0].into_iter().chain(NODES).collect();
    let others = |i: usize| (0..=STAGES).filter(move |&k| k != i);
    let spread = |i: usize| others(i).map(|k| points[i] - points[k]).product::<f64>();
    let slope = |i: usize, j: usize| match i == j {
        true => others(i).map(|k| 1.0 / (points[i] - points[k])).sum(),
        false => spread(i) / spread(j) / (points[i] - points[j]),
    };
    let slopes = Matrix::from_fn(STAGES, STAGES, |i, j| slope(i + 1, j + 1));

    let (right, left) = (slopes.eigen()?, slopes.transpose().eigen()?);
    let mut modes = Vec::new();
    for (&value, vector) in right.values.iter().zip(&right.vectors).filter(|(value, _)| value.im > -1e-9) {
        let partner = &left.vectors[left.values.iter().position(|other| (other - value).norm() < 1e-6)?];
        let overlap: Complex = partner.iter().zip(vector).map(|(a, b)| a * b).sum();
        let copies = if value.im > 1e-9 { 2.0 } else { 1.0 };
        modes.push(Mode {
            value,
            into: std::array::from_fn(|k| partner[k] / overlap),
            back: std::array::from_fn(|k| vector[k] * copies),
        });
    }
    modes.sort_by(|a, b| a.value.im.total_cmp(&b.value.im));
    let coefficients =
        Matrix::from_fn(STAGES, STAGES, |i, power| NODES[i].powi(power as i32 + 1)).inverse()?;
    Some(Collocation { slopes, first_slope: std::array::from_fn(|j| slope(0, j + 1)), coefficients, modes })
}
