//! What the sensitivities at the optimum say: standard errors, and the directions that the data cannot see.

use statrs::distribution::{ContinuousCDF, StudentsT};
use verhulst_linalg::Matrix;

use crate::Noise;
use crate::problem::{Prediction, Problem, Stage};

/// With each unknown's effect scaled to 1, a direction weaker than this is flat.
const FLAT: f64 = 1e-6;
/// One weaker than this has a correlation beyond 0.99.
const WEAK: f64 = 0.1;
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// Unknowns that can move together at little cost.
#[derive(Clone, Debug)]
pub(crate) struct Tangle {
    /// Each with its part in that move.
    pub members: Vec<(usize, f64)>,
    pub strength: f64,
}

impl Tangle {
    pub(crate) fn is_flat(&self) -> bool {
        self.strength < FLAT
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Spread {
    /// Without the flat directions, which change no prediction.
    pub covariance: Matrix,
    /// Infinite for an unknown that the data leave open.
    pub errors: Vec<f64>,
    pub tangles: Vec<Tangle>,
    /// Standard errors on each side of a 95% interval.
    pub quantile: f64,
}

impl Spread {
    /// From the inverse of the expected information. An estimated noise level is corrected for the degrees of freedom.
    pub(crate) fn new(problem: &Problem, values: &[f64], prediction: &Prediction) -> Self {
        let misfit = problem.likelihood.misfit(&problem.design, &prediction.means, Stage::REAL, 1e-16);
        let (rows, size, freedom) = (misfit.weights.len(), values.len(), problem.freedom() as f64);
        let (inflation, quantile) = match problem.likelihood.noise {
            Noise::Poisson => (1.0, NORMAL_QUANTILE),
            _ => (rows as f64 / freedom, student_quantile(freedom)),
        };
        let effect = |row: usize, k: usize| misfit.weights[row] * prediction.slopes[(row, k)];
        let length = |k: usize| (0..rows).fold(0.0, |length: f64, row| length.hypot(effect(row, k)));
        let units: Vec<f64> =
            (0..size).map(length).map(|length| if length > 1e-150 { 1.0 / length } else { 0.0 }).collect();

        let (mut covariance, mut tangles) = (Matrix::zeros(size, size), Vec::new());
        let decomposed = Matrix::from_fn(rows, size, |row, k| effect(row, k) * units[k]).svd();
        let mut is_open: Vec<bool> = units.iter().map(|&unit| unit == 0.0 || decomposed.is_none()).collect();
        for (svd, number) in decomposed.iter().flat_map(|svd| (0..size).map(move |number| (svd, number))) {
            let (strength, parts) = (svd.values[number], svd.v.column(number));
            let shift = |k: usize| parts[k] * units[k] * inflation.sqrt() / strength.max(FLAT);
            let is_member = |&k: &usize| match strength < FLAT {
                true => parts[k].abs() > 1e-3 && units[k] > 0.0,
                false => strength < WEAK && parts[k].abs() > 0.05 && shift(k).abs() > 0.25 * values[k].abs(),
            };
            let members: Vec<(usize, f64)> = (0..size).filter(is_member).map(|k| (k, shift(k))).collect();
            if strength < FLAT {
                members.iter().for_each(|&(k, _)| is_open[k] = true);
            } else {
                covariance = Matrix::from_fn(size, size, |i, j| covariance[(i, j)] + shift(i) * shift(j));
            }
            let matters =
                strength < FLAT || members.iter().any(|&(k, shift)| shift.abs() > 0.5 * values[k].abs());
            tangles.extend((members.len() > 1 && matters).then_some(Tangle { members, strength }));
        }
        let errors =
            (0..size).map(|k| if is_open[k] { f64::INFINITY } else { covariance[(k, k)].sqrt() }).collect();
        Self { covariance, errors, tangles, quantile }
    }

    /// Whether an unknown belongs to a direction weaker than this.
    pub(crate) fn is_tangled(&self, unknown: usize, strength: f64) -> bool {
        self.tangles.iter().any(|tangle| {
            tangle.strength < strength && tangle.members.iter().any(|member| member.0 == unknown)
        })
    }

    /// The standard error of anything with these derivatives by the unknowns.
    pub(crate) fn error_of(&self, slopes: &[f64]) -> f64 {
        self.covariance.apply(slopes).iter().zip(slopes).map(|(a, b)| a * b).sum::<f64>().max(0.0).sqrt()
    }
}

/// The 97.5% point of Student's t.
pub(crate) fn student_quantile(freedom: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom.min(1e5)).map_or(NORMAL_QUANTILE, |law| law.inverse_cdf(0.975))
}
