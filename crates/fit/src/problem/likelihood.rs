//! The likelihood of a prediction. Under `--noise`, each noise level is set to its best value for the prediction at
//! hand (it is profiled out), so the search never sees it. Under `observe`, it is a parameter like any other.
//!
//! With the score s and the information I of a value's arguments, and their Jacobian J, the deviance has the gradient
//! −2Jᵀs and the expected Hessian 2JᵀIJ. Gauss–Newton steps with these are Fisher's scoring.

use std::f64::consts::TAU;

use verhulst_linalg::Matrix;
use verhulst_numerics::{QuadraticModel, golden_section, mean};

use super::laws::{self, ByArgument, Score, count_deviance, log_factorial_excess};
use super::pools::Pool;
use super::{Design, ModelRun, SearchStage};
use crate::Noise;

/// Where the negative binomial's size is looked for. At the upper end it is Poisson's law.
const SIZES: (f64, f64) = (1e-3, 1e12);

/// On the size's logarithm. The deviance is flat at its minimum, so it is then right to about the square of this.
const SIZE_TOLERANCE: f64 = 1e-6;
/// A finite size must lower the deviance by this much, which is well above the rounding of its sum.
const POISSON_TIE: f64 = 1e-9;
/// Keeps the logarithm and the weights finite when data and model are both exactly 0.
const LEAST_VARIANCE: f64 = 1e-200;
/// Data whose squares about the mean are a smaller part of their squares differ only beyond the 13th digit.
const CONSTANT_DATA: f64 = 1e-26;

/// The model's value for each observation, and its derivative by each unknown.
#[derive(Clone, Debug)]
pub(crate) struct Prediction {
    pub means: Vec<f64>,
    pub jacobian: Matrix,
    /// The same for the arguments of an `observe`, with a matrix for each. Both are empty if there is none.
    pub arguments: Vec<ByArgument>,
    pub slopes: Vec<Matrix>,
    /// The warning, if a run lost a state to underflow.
    pub loss: Option<String>,
    /// A `when` that was true from the start of a run, and never fired.
    pub idle_event: Option<usize>,
    /// The time at which the model's `stop` ended a run before its last row.
    pub stopped_at: Option<f64>,
}

/// The data against one prediction.
#[derive(Clone, Debug)]
pub(crate) struct Misfit {
    /// −2 log likelihood.
    pub deviance: f64,
    /// In standard deviations.
    pub residuals: Vec<f64>,
    /// What turns a change of a mean into standard deviations; 0 under an `observe`.
    weights: Vec<f64>,
    /// The observations under an `observe`.
    scores: Vec<(usize, Score)>,
    /// For each pool that has one, the standard deviation or the negative binomial's size.
    pub levels: Vec<f64>,
}

pub(crate) struct Likelihood {
    pub pools: Vec<Pool>,
    /// By series.
    pub(super) pool_of: Vec<usize>,
    /// If the data do not suit the noise.
    pub warnings: Vec<String>,
}

impl Likelihood {
    pub fn pool(&self, series: usize) -> &Pool {
        &self.pools[self.pool_of[series]]
    }

    /// How many noise levels are profiled out.
    pub(crate) fn levels(&self) -> usize {
        self.pools.iter().filter(|pool| pool.has_level()).count()
    }

    pub fn is_least_squares(&self) -> bool {
        self.pools.iter().all(Pool::is_least_squares)
    }

    /// Differences below `noise_floor`, relative to the data, are lost in the error of the integration.
    pub(crate) fn misfit(
        &self,
        design: &Design,
        prediction: &Prediction,
        stage: SearchStage,
        noise_floor: f64,
    ) -> Misfit {
        let zeros = vec![0.0; prediction.means.len()];
        let mut misfit = Misfit {
            deviance: 0.0,
            residuals: zeros.clone(),
            weights: zeros,
            scores: vec![],
            levels: vec![],
        };
        let end_of = |run: &ModelRun| stage.stops_in(run).last().map_or(0, |stop| stop.observations.end);
        let ends: Vec<usize> = design.runs.iter().map(end_of).collect();
        for pool in &self.pools {
            let rows = pool.rows.iter().filter(|&&row| row < ends[design.observations[row].run]);
            let case = |&row: &usize| FittedValue {
                row,
                value: design.observations[row].value,
                mean: prediction.means[row],
            };
            let cases: Vec<FittedValue> = rows.map(case).collect();
            match (pool.law, pool.noise) {
                _ if cases.is_empty() => {}
                _ if stage.is_least_squares || pool.is_least_squares() => {
                    misfit.add_squares(pool.noise, &cases, noise_floor)
                }
                (Some(law), _) => {
                    for FittedValue { row, value, .. } in cases {
                        let score = laws::score(law, value, prediction.arguments[row], noise_floor);
                        misfit.deviance += score.deviance;
                        misfit.residuals[row] = score.standardized;
                        misfit.scores.push((row, score));
                    }
                }
                (None, Noise::Binomial) => misfit.add_proportions(design, &cases),
                (None, noise) => misfit.add_counts(noise, &cases),
            }
        }
        misfit
    }

    /// The part of the variance about each series' mean that the model accounts for, on the variance-stabilised
    /// scale. Pools may be in different units, so their parts are averaged. NaN if the data do not vary.
    pub(crate) fn explained(&self, design: &Design, means: &[f64]) -> f64 {
        let centre =
            |series| mean(design.values_of(series).map(|value| self.pool(series).noise.stabilised(value).0));
        let centres: Vec<f64> = (0..design.series.len()).map(centre).collect();
        let part = |pool: &Pool| {
            let scaled = |value: f64| pool.noise.stabilised(value).0;
            let squares = |from: &dyn Fn(usize) -> f64| -> f64 {
                pool.rows
                    .iter()
                    .map(|&row| (scaled(design.observations[row].value) - from(row)).powi(2))
                    .sum()
            };
            let total = squares(&|row| centres[design.observations[row].series]);
            let varies = total > CONSTANT_DATA * squares(&|_| 0.0);
            if varies { 1.0 - squares(&|row| scaled(means[row])) / total } else { f64::NAN }
        };
        mean(self.pools.iter().map(part))
    }
}

impl Misfit {
    fn add_squares(&mut self, noise: Noise, cases: &[FittedValue], noise_floor: f64) {
        let count = cases.len() as f64;
        let mut squares = 0.0;
        let mut sizes = 0.0;
        for &FittedValue { row, value, mean } in cases {
            let (seen, stretch) = noise.stabilised(value);
            let (expected, slope) = noise.stabilised(mean);
            self.residuals[row] = seen - expected;
            self.weights[row] = slope;
            squares += (seen - expected) * (seen - expected);
            sizes += value * stretch * value * stretch;
            // The density is of the value itself, so that AIC can compare kinds of noise. The root has no slope at 0,
            // so there it is that of the cell of a count, from 0 to ½.
            self.deviance += match noise {
                Noise::Lognormal => 2.0 * seen,
                Noise::Sqrt => if value > 0.0 { 4.0 * value } else { 2.0 }.ln(),
                _ => 0.0,
            };
        }
        let variance = (squares + noise_floor * noise_floor * sizes) / count + LEAST_VARIANCE;
        self.deviance += count * ((TAU * variance).ln() + 1.0);
        let deviation = variance.sqrt();
        for case in cases {
            self.residuals[case.row] /= deviation;
            self.weights[case.row] /= deviation;
        }
        self.levels.push((squares / count).sqrt());
    }

    fn add_counts(&mut self, noise: Noise, cases: &[FittedValue]) {
        let size = if noise == Noise::Negbin { best_size(cases) } else { f64::INFINITY };
        self.levels.extend((noise == Noise::Negbin).then_some(size));
        let deviance = count_deviance(size);
        for &FittedValue { row, value, mean } in cases {
            self.deviance += deviance(value, mean) + 2.0 * log_factorial_excess(value);
            let weight = if mean > 0.0 { 1.0 / (mean + mean * mean / size).sqrt() } else { 0.0 };
            self.residuals[row] = (value - mean) * weight;
            self.weights[row] = weight;
        }
    }

    fn add_proportions(&mut self, design: &Design, cases: &[FittedValue]) {
        for &FittedValue { row, value, mean } in cases {
            let trials = design.observations[row].trials;
            if trials > 0.0 {
                let score = laws::binomial(value, trials, mean / trials);
                self.deviance += score.deviance;
                self.residuals[row] = score.standardized;
                self.weights[row] = score.roots[0][1] / trials;
            }
        }
    }

    /// Shows `visit` rows over the unknowns, whose outer squares add up to Fisher's information.
    pub fn each_effect(&self, prediction: &Prediction, mut visit: impl FnMut(&[f64])) {
        let mut effect = vec![0.0; prediction.jacobian.columns];
        for (row, &weight) in self.weights.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            effect.fill(0.0);
            add_multiple(&mut effect, weight, prediction.jacobian.row(row));
            visit(&effect);
        }
        for (row, score) in &self.scores {
            for root in score.roots.iter().filter(|root| **root != [0.0; 3]) {
                effect.fill(0.0);
                root.iter()
                    .zip(&prediction.slopes)
                    .for_each(|(&by, slopes)| add_multiple(&mut effect, by, slopes.row(*row)));
                visit(&effect);
            }
        }
    }

    /// The deviance near this prediction, with Fisher's information for its curvature. `None` unless both are finite.
    pub(super) fn quadratic(&self, prediction: &Prediction) -> Option<QuadraticModel> {
        let size = self.deviance.is_finite().then_some(prediction.jacobian.columns)?;
        let mut descent = vec![0.0; size];
        for (row, (residual, weight)) in self.residuals.iter().zip(&self.weights).enumerate() {
            add_multiple(&mut descent, residual * weight, prediction.jacobian.row(row));
        }
        for (row, score) in &self.scores {
            let pairs = score.gradient.iter().zip(&prediction.slopes);
            pairs.for_each(|(&by, slopes)| add_multiple(&mut descent, by, slopes.row(*row)));
        }
        let mut gauss_newton = Matrix::zeros(size, size);
        self.each_effect(prediction, |effect| {
            for (k, &own) in effect.iter().enumerate().filter(|(_, own)| **own != 0.0) {
                let entries = gauss_newton.values[k * size..][..size].iter_mut();
                entries.zip(effect).for_each(|(entry, other)| *entry += own * other);
            }
        });
        let is_finite = gauss_newton.is_finite() && descent.iter().all(|slope| slope.is_finite());
        is_finite.then_some(QuadraticModel { cost: self.deviance, descent, gauss_newton })
    }
}

/// A factor of 0 on either side adds nothing, even if the other is not finite.
fn add_multiple(sum: &mut [f64], factor: f64, terms: &[f64]) {
    if factor != 0.0 {
        sum.iter_mut()
            .zip(terms)
            .for_each(|(sum, &term)| *sum += if term == 0.0 { 0.0 } else { factor * term });
    }
}

#[derive(Clone, Copy)]
struct FittedValue {
    row: usize,
    value: f64,
    mean: f64,
}

/// By golden section on the size's logarithm.
fn best_size(cases: &[FittedValue]) -> f64 {
    let deviance = |size: f64| {
        let term = count_deviance(size);
        cases.iter().map(|case| term(case.value, case.mean)).sum::<f64>()
    };
    let (log, least) = golden_section(SIZES.0.ln(), SIZES.1.ln(), SIZE_TOLERANCE, |log| deviance(log.exp()));
    if deviance(f64::INFINITY) <= least + POISSON_TIE { f64::INFINITY } else { log.exp() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cases(counts: &[f64], mean: f64) -> Vec<FittedValue> {
        counts.iter().enumerate().map(|(row, &value)| FittedValue { row, value, mean }).collect()
    }

    #[test]
    fn the_size_is_the_likeliest() {
        // For the counts 0 and 3 about 1.5, the root of 1/k + 1/(k + 1) + 1/(k + 2) = 2 log(1 + 1.5/k), by mpmath.
        assert!((best_size(&cases(&[0.0, 3.0], 1.5)) / 1.004_710_844 - 1.0).abs() < 1e-5);
        // Counts that vary less than their mean are likeliest under Poisson's law.
        assert_eq!(best_size(&cases(&[4.0, 5.0, 6.0], 5.0)), f64::INFINITY);
    }
}
