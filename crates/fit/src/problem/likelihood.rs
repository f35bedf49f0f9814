//! The four kinds of noise. Each noise level is set to its best value for the prediction at hand (it is profiled out),
//! so the search never sees it.
//!
//! With the weights W = 1/variance, the residuals r and the Jacobian J of the means, the deviance has the gradient
//! −2JᵀWr and the expected Hessian 2JᵀWJ. Gauss–Newton steps with these are Fisher's scoring. Counts use the
//! saddle-point form of Loader (2000), in which nothing large cancels.

use std::f64::consts::TAU;

use statrs::function::gamma::ln_gamma;
use verhulst_linalg::Matrix;
use verhulst_numerics::{QuadraticModel, golden_section, mean};
use verhulst_study::Result;
use verhulst_words::short;

use super::{Design, ModelRun, SearchStage};
use crate::{FitOptions, Noise};

/// Where the negative binomial's size is looked for. At the upper end it is Poisson's law.
const SIZES: (f64, f64) = (1e-3, 1e12);

/// On the size's logarithm. The deviance is flat at its minimum, so it is then right to about the square of this.
const SIZE_TOLERANCE: f64 = 1e-6;
/// A finite size must lower the deviance by this much, which is well above the rounding of its sum.
const POISSON_TIE: f64 = 1e-9;
/// A mean that should be 0 may come out a rounding below it. This is far less than one individual.
const NEGATIVE_MEAN: f64 = -1e-9;
/// Keeps the logarithm and the weights finite when data and model are both exactly 0.
const LEAST_VARIANCE: f64 = 1e-200;
/// Data whose squares about the mean are a smaller part of their squares differ only beyond the 13th digit.
const CONSTANT_DATA: f64 = 1e-26;

/// The model's value for each observation, and its derivative by each unknown.
#[derive(Clone, Debug)]
pub(crate) struct Prediction {
    pub means: Vec<f64>,
    pub jacobian: Matrix,
    /// The warning, if a run lost a state to underflow.
    pub loss: Option<String>,
}

/// The data against one prediction.
#[derive(Clone, Debug)]
pub(crate) struct Misfit {
    /// −2 log likelihood.
    pub deviance: f64,
    /// In standard deviations.
    pub residuals: Vec<f64>,
    /// What turns a change of a mean into standard deviations.
    pub weights: Vec<f64>,
    /// For each pool, the standard deviation or the negative binomial's size.
    pub levels: Vec<f64>,
}

pub(crate) struct Likelihood {
    pub noise: Noise,
    /// The observations that share a noise level.
    pub pools: Vec<Vec<usize>>,
    /// If the data do not suit the noise.
    pub warning: Option<String>,
}

impl Noise {
    pub(crate) fn name(self) -> &'static str {
        ["normal", "lognormal", "poisson", "negbin"][self as usize]
    }

    pub(crate) fn is_for_counts(self) -> bool {
        matches!(self, Self::Poisson | Self::Negbin)
    }

    /// The variance-stabilising transformation of a value, and its slope. Poisson's is that of Anscombe (1948).
    pub(crate) fn stabilised(self, value: f64) -> (f64, f64) {
        match self {
            Self::Normal => (value, 1.0),
            Self::Lognormal => (value.ln(), 1.0 / value),
            Self::Poisson => ((value + 0.375).sqrt(), 0.5 / (value + 0.375).sqrt()),
            Self::Negbin => (value.ln_1p(), 1.0 / (1.0 + value)),
        }
    }

    /// What `rss` sums the squares of.
    pub(crate) fn residual(self, value: f64, mean: f64) -> f64 {
        if self == Self::Lognormal { (value / mean).ln() } else { value - mean }
    }
}

impl Likelihood {
    pub(super) fn new(design: &Design, options: &FitOptions) -> Result<Self> {
        let noise = options.noise;
        let name = noise.name();
        let first = |test: fn(f64) -> bool| {
            let observation = design.observations.iter().find(|observation| test(observation.value))?;
            let column = &design.series[observation.series].column;
            Some((observation.line, format!("`{column}` is {}", short(observation.value))))
        };
        if let Some((line, what)) = first(|value| value <= 0.0).filter(|_| noise == Noise::Lognormal) {
            return Err(design
                .fault(line, &format!("{what}, but lognormal noise needs positive values"))
                .help("for counts use --noise negbin; if 0 marks a gap, add --missing 0"));
        }
        if let Some((line, what)) = first(|value| value < 0.0).filter(|_| noise.is_for_counts()) {
            return Err(design.fault(line, &format!("{what}, but {name} noise is for counts")));
        }
        let fractional = first(|value| value.fract() != 0.0).filter(|_| noise.is_for_counts());
        let warning = fractional.map(|(line, what)| {
    format!("{name} noise is for whole counts, but on line {line} {what}: the errors and intervals depend on the unit")
});
        let mut pools = vec![Vec::new(); if options.separate_noise { design.series.len() } else { 1 }];
        for (row, observation) in design.observations.iter().enumerate() {
            pools[if options.separate_noise { observation.series } else { 0 }].push(row);
        }
        Ok(Self { noise, pools, warning })
    }

    /// How many noise levels are fitted.
    pub(crate) fn levels(&self) -> usize {
        if self.noise == Noise::Poisson { 0 } else { self.pools.len() }
    }

    /// Differences below `noise_floor`, relative to the data, are lost in the error of the integration.
    pub(crate) fn misfit(
        &self,
        design: &Design,
        means: &[f64],
        stage: SearchStage,
        noise_floor: f64,
    ) -> Misfit {
        let zeros = vec![0.0; means.len()];
        let mut misfit = Misfit { deviance: 0.0, residuals: zeros.clone(), weights: zeros, levels: vec![] };
        let end_of = |run: &ModelRun| stage.stops_in(run).last().map_or(0, |stop| stop.observations.end);
        let ends: Vec<usize> = design.runs.iter().map(end_of).collect();
        for pool in &self.pools {
            let rows = pool.iter().filter(|&&row| row < ends[design.observations[row].run]);
            let cases: Vec<FittedValue> = rows
                .map(|&row| FittedValue { row, value: design.observations[row].value, mean: means[row] })
                .collect();
            match self.noise.is_for_counts() && !stage.is_least_squares {
                _ if cases.is_empty() => {}
                true => self.add_counts(&cases, &mut misfit),
                false => self.add_squares(&cases, noise_floor, &mut misfit),
            }
        }
        misfit
    }

    /// The part of the variance about each series' mean that the model accounts for, on the variance-stabilised
    /// scale. Pools may be in different units, so their parts are averaged. NaN if the data do not vary.
    pub(crate) fn explained(&self, design: &Design, means: &[f64]) -> f64 {
        let scaled = |value: f64| self.noise.stabilised(value).0;
        let centre = |series| mean(design.values_of(series).map(scaled));
        let centres: Vec<f64> = (0..design.series.len()).map(centre).collect();
        let part = |pool: &Vec<usize>| {
            let squares = |from: &dyn Fn(usize) -> f64| -> f64 {
                pool.iter().map(|&row| (scaled(design.observations[row].value) - from(row)).powi(2)).sum()
            };
            let total = squares(&|row| centres[design.observations[row].series]);
            let varies = total > CONSTANT_DATA * squares(&|_| 0.0);
            if varies { 1.0 - squares(&|row| scaled(means[row])) / total } else { f64::NAN }
        };
        mean(self.pools.iter().map(part))
    }

    fn add_squares(&self, cases: &[FittedValue], noise_floor: f64, misfit: &mut Misfit) {
        let count = cases.len() as f64;
        let mut squares = 0.0;
        let mut sizes = 0.0;
        for &FittedValue { row, value, mean } in cases {
            let (seen, stretch) = self.noise.stabilised(value);
            let (expected, slope) = self.noise.stabilised(mean);
            misfit.residuals[row] = seen - expected;
            misfit.weights[row] = slope;
            squares += (seen - expected) * (seen - expected);
            sizes += value * stretch * value * stretch;
            // The density is of the value and not of its logarithm, so that AIC can compare kinds of noise.
            misfit.deviance += if self.noise == Noise::Lognormal { 2.0 * seen } else { 0.0 };
        }
        let variance = (squares + noise_floor * noise_floor * sizes) / count + LEAST_VARIANCE;
        misfit.deviance += count * ((TAU * variance).ln() + 1.0);
        let deviation = variance.sqrt();
        for case in cases {
            misfit.residuals[case.row] /= deviation;
            misfit.weights[case.row] /= deviation;
        }
        misfit.levels.push((squares / count).sqrt());
    }

    fn add_counts(&self, cases: &[FittedValue], misfit: &mut Misfit) {
        let size = if self.noise == Noise::Negbin { best_size(cases) } else { f64::INFINITY };
        misfit.deviance += count_deviance(cases, size);
        for &FittedValue { row, value, mean } in cases {
            misfit.deviance += 2.0 * log_factorial_excess(value);
            let weight = if mean > 0.0 { 1.0 / (mean + mean * mean / size).sqrt() } else { 0.0 };
            misfit.residuals[row] = (value - mean) * weight;
            misfit.weights[row] = weight;
        }
        misfit.levels.push(size);
    }
}

impl Misfit {
    /// The deviance near these means, with Fisher's information for its curvature. `None` unless both are finite.
    pub(super) fn quadratic(&self, jacobian: &Matrix) -> Option<QuadraticModel> {
        let size = jacobian.columns;
        let mut descent = vec![0.0; size];
        let mut gauss_newton = Matrix::zeros(size, size);
        for (row, (residual, weight)) in self.residuals.iter().zip(&self.weights).enumerate() {
            let slopes = jacobian.row(row);
            for (k, slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
                descent[k] += residual * weight * slope;
                let entries = gauss_newton.values[k * size..][..size].iter_mut();
                entries.zip(slopes).for_each(|(entry, other)| *entry += (weight * slope) * (weight * other));
            }
        }
        let is_finite = self.deviance.is_finite() && gauss_newton.is_finite();
        is_finite.then_some(QuadraticModel { cost: self.deviance, descent, gauss_newton })
    }
}

#[derive(Clone, Copy)]
struct FittedValue {
    row: usize,
    value: f64,
    mean: f64,
}

/// `log Γ(x) − ((x − ½) log x − x + ½ log 2π)`, without the cancellation that large counts would suffer.
fn stirling_error(x: f64) -> f64 {
    let square = x * x;
    match x > 30.0 {
        true => (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * square)) / square) / x,
        false => ln_gamma(x) - (x - 0.5) * x.ln() + x - 0.5 * TAU.ln(),
    }
}

/// `log y! − (y log y − y)`
fn log_factorial_excess(count: f64) -> f64 {
    if count > 0.0 { 0.5 * (TAU * count).ln() + stirling_error(count) } else { 0.0 }
}

/// −2 log likelihood, less twice [`log_factorial_excess`]. An infinite size gives Poisson's law.
fn count_deviance(cases: &[FittedValue], size: f64) -> f64 {
    let own_error = if size.is_finite() { stirling_error(size) } else { 0.0 };
    let term = |&FittedValue { value, mean, .. }: &FittedValue| {
        let log_ratio = if value > 0.0 { value * (value / mean).ln() } else { 0.0 };
        match () {
            _ if mean < NEGATIVE_MEAN => f64::NAN,
            _ if size.is_infinite() => log_ratio - (value - mean),
            _ => {
                log_ratio - (value + size) * ((value - mean) / (mean + size)).ln_1p()
                    + 0.5 * (value / size).ln_1p()
                    - (stirling_error(value + size) - own_error)
            }
        }
    };
    2.0 * cases.iter().map(term).sum::<f64>()
}

/// By golden section on the size's logarithm.
fn best_size(cases: &[FittedValue]) -> f64 {
    let deviance = |log: f64| count_deviance(cases, log.exp());
    let (log, least) = golden_section(SIZES.0.ln(), SIZES.1.ln(), SIZE_TOLERANCE, deviance);
    if count_deviance(cases, f64::INFINITY) <= least + POISSON_TIE { f64::INFINITY } else { log.exp() }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn cases(counts: &[f64], mean: f64) -> Vec<FittedValue> {
        counts.iter().enumerate().map(|(row, &value)| FittedValue { row, value, mean }).collect()
    }

    fn probability(count: f64, mean: f64, size: f64) -> f64 {
        (-0.5 * count_deviance(&cases(&[count], mean), size) - log_factorial_excess(count)).exp()
    }

    #[test]
    fn counts_have_their_probabilities() {
        // Poisson: e⁻²·2³/3!. With the size 1 the negative binomial is geometric: mʸ/(1 + m)ʸ⁺¹.
        assert!((probability(3.0, 2.0, f64::INFINITY) - (-2f64).exp() * 8.0 / 6.0).abs() < 1e-13);
        for count in [0, 3, 40] {
            let geometric = 2f64.powi(count) / 3f64.powi(count + 1);
            assert!((probability(count.into(), 2.0, 1.0) / geometric - 1.0).abs() < 1e-11);
        }
        // At its mean a large Poisson count has the probability 1/√(2πm), to within 1/(12m).
        assert!((probability(1e15, 1e15, f64::INFINITY) * (TAU * 1e15).sqrt() - 1.0).abs() < 1e-13);
    }

    #[test]
    fn the_size_is_the_likeliest() {
        // For the counts 0 and 3 about 1.5, the root of 1/k + 1/(k + 1) + 1/(k + 2) = 2 log(1 + 1.5/k), by mpmath.
        assert!((best_size(&cases(&[0.0, 3.0], 1.5)) / 1.004_710_844 - 1.0).abs() < 1e-5);
        // Counts that vary less than their mean are likeliest under Poisson's law.
        assert_eq!(best_size(&cases(&[4.0, 5.0, 6.0], 5.0)), f64::INFINITY);
    }
}
