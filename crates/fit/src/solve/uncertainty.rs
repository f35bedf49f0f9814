//! Wald's standard errors, and the ridges of the likelihood, from the Jacobian at the optimum.
//!
//! The weighted Jacobian, with its columns scaled to length 1, has the singular values σ and the right vectors v. The
//! scaled covariance is `Σ vvᵀ/σ²`, and a small σ marks a ridge along its v.

use statrs::distribution::{ContinuousCDF, StudentsT};
use verhulst_linalg::Matrix;
use verhulst_numerics::dot;

use crate::problem::{FitProblem, Prediction};

/// With each unknown's effect scaled to 1, a smaller singular value is flat: a millionth of any one unknown's effect.
const FLAT: f64 = 1e-6;
/// A smaller one than this means a correlation beyond 0.99.
const WEAK: f64 = 0.1;
/// A smaller component of a flat direction's unit vector may be only the error of the integration.
const LEAST_COMPONENT: f64 = 1e-3;
/// A shorter column of the Jacobian is no effect: the square of its reciprocal could overflow.
const NO_EFFECT: f64 = 1e-150;
/// Beyond this, Student's quantile changes only in its sixth digit.
const MOST_FREEDOM: f64 = 1e5;
/// The 97.5% point.
const NORMAL_QUANTILE: f64 = 1.959_963_984_540_054;

/// Unknowns that can move together at little cost.
#[derive(Clone, Debug)]
pub(crate) struct Ridge {
    /// Each with its part in that move.
    pub members: Vec<(usize, f64)>,
    /// The singular value.
    pub strength: f64,
}

impl Ridge {
    pub fn is_flat(&self) -> bool {
        self.strength < FLAT
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Uncertainty {
    /// Without the flat directions, which change no prediction.
    pub covariance: Matrix,
    /// Infinite for an unknown that the data leave open.
    pub errors: Vec<f64>,
    pub ridges: Vec<Ridge>,
    /// Standard errors on each side of a 95% interval.
    pub quantile: f64,
}

impl Uncertainty {
    /// From the inverse of the expected information. A profiled noise level is corrected for the degrees of freedom.
    pub fn new(problem: &FitProblem, values: &[f64], prediction: &Prediction) -> Self {
        let size = values.len();
        let mut effects = Vec::new();
        problem.misfit(prediction).each_effect(prediction, |effect| effects.extend(effect));
        // The decomposition needs as many rows as unknowns.
        effects.resize(effects.len().max(size * size), 0.0);
        let rows = effects.len() / size.max(1);
        let freedom = problem.freedom() as f64;
        let (inflation, quantile) = match problem.likelihood.levels() {
            0 => (1.0, NORMAL_QUANTILE),
            _ => (problem.design.observations.len() as f64 / freedom, student_quantile(freedom)),
        };
        let effect = |row: usize, k: usize| effects[row * size + k];
        let length = |k: usize| (0..rows).fold(0.0, |length: f64, row| length.hypot(effect(row, k)));
        let unit = |length: f64| if length > NO_EFFECT { 1.0 / length } else { 0.0 };
        let units: Vec<f64> = (0..size).map(length).map(unit).collect();

        let mut covariance = Matrix::zeros(size, size);
        let mut ridges = Vec::new();
        let decomposed = (size > 0)
            .then(|| Matrix::from_fn(rows, size, |row, k| effect(row, k) * units[k]).svd())
            .flatten();
        let mut is_open: Vec<bool> = units.iter().map(|&unit| unit == 0.0 || decomposed.is_none()).collect();
        for (svd, number) in decomposed.iter().flat_map(|svd| (0..size).map(move |number| (svd, number))) {
            let strength = svd.values[number];
            let parts = svd.v.column(number);
            let shift = |k: usize| parts[k] * units[k] * inflation.sqrt() / strength.max(FLAT);
            let is_member = |&k: &usize| match strength < FLAT {
                true => parts[k].abs() > LEAST_COMPONENT && units[k] > 0.0,
                false => strength < WEAK && parts[k].abs() > 0.05 && shift(k).abs() > 0.25 * values[k].abs(),
            };
            let members: Vec<(usize, f64)> = (0..size).filter(is_member).map(|k| (k, shift(k))).collect();
            if strength < FLAT {
                members.iter().for_each(|&(k, _)| is_open[k] = true);
            } else {
                covariance = Matrix::from_fn(size, size, |i, j| covariance[(i, j)] + shift(i) * shift(j));
            }
            ridges.push(Ridge { members, strength });
        }
        ridges.retain_mut(|ridge| {
            // An open unknown's value is arbitrary, so no shift is large or small beside it.
            let is_flat = ridge.is_flat();
            ridge.members.retain(|&(k, _)| is_flat || !is_open[k]);
            let matters = ridge.members.iter().any(|&(k, shift)| shift.abs() > 0.5 * values[k].abs());
            ridge.members.len() > 1 && (is_flat || matters)
        });
        let errors =
            (0..size).map(|k| if is_open[k] { f64::INFINITY } else { covariance[(k, k)].sqrt() }).collect();
        Self { covariance, errors, ridges, quantile }
    }

    /// Whether an unknown belongs to a ridge with a smaller singular value than this.
    pub fn is_on_ridge(&self, unknown: usize, strength: f64) -> bool {
        let weaker = self.ridges.iter().filter(|ridge| ridge.strength < strength);
        weaker.flat_map(|ridge| &ridge.members).any(|member| member.0 == unknown)
    }

    /// The standard error of anything with these derivatives by the unknowns, by the delta method.
    pub fn error_of(&self, slopes: &[f64]) -> f64 {
        dot(&self.covariance.apply(slopes), slopes).max(0.0).sqrt()
    }
}

/// The 97.5% point of Student's t.
pub(crate) fn student_quantile(freedom: f64) -> f64 {
    StudentsT::new(0.0, 1.0, freedom.min(MOST_FREEDOM)).map_or(NORMAL_QUANTILE, |law| law.inverse_cdf(0.975))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn students_quantile_has_its_closed_forms() {
        // tan(π(p − ½)) for one degree of freedom, and (2p − 1)/√(2p(1 − p)) for two.
        assert!((student_quantile(1.0) - (0.475 * std::f64::consts::PI).tan()).abs() < 1e-7);
        assert!((student_quantile(2.0) - 0.95 / (2.0 * 0.975 * 0.025_f64).sqrt()).abs() < 1e-7);
        assert!((student_quantile(1e9) - NORMAL_QUANTILE).abs() < 1e-4);
    }
}
