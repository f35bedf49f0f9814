//! A series' autocorrelation, and the main swing that this shows. Lags are counted in samples.
//!
//! The autocorrelation is the inverse transform of the zero-padded periodogram (the Wiener–Khinchin relation). The
//! period comes roughly from its first high peak, and finely from parabolas through the top of the periodogram.

use std::cell::RefCell;
use std::f64::consts::TAU;

use verhulst_linalg::Complex;
use verhulst_linalg::fourier::Planner;
use verhulst_numerics::LineFit;

use super::variation::standardise;
use crate::window::hann;

/// The first peak that rises this part of the highest rise is the main one: later ones are its multiples.
const NEARLY_HIGHEST: f64 = 0.8;

thread_local! {
    static PLANNER: RefCell<Planner> = RefCell::new(Planner::default());
}

pub(super) struct Autocorrelation {
    /// In standard deviations from the mean, with 0 in the gaps.
    values: Vec<f64>,
    /// At each lag, the sum of products over the sum of squares. It tapers as the overlap shrinks.
    pub tapered: Vec<f64>,
    /// The sums of the first k squares.
    energy: Vec<f64>,
    is_observed: bool,
}

pub(super) fn without_trend(values: &[f64]) -> Vec<f64> {
    let points = || (0..).map(f64::from).zip(values.iter().copied());
    let line = LineFit::of(&points().filter(|point| point.1.is_finite()).collect::<Vec<_>>());
    points().map(|(k, value)| value - line.slope * (k - line.mean_x)).collect()
}

/// The Fourier transform of the values, padded with zeros to this size.
fn transform(values: &[f64], size: usize) -> Vec<Complex> {
    let forward = PLANNER.with_borrow_mut(|planner| planner.forward(size));
    let mut padded = values.to_vec();
    padded.resize(size, 0.0);
    let mut spectrum = forward.make_output_vec();
    forward.process(&mut padded, &mut spectrum).expect("the buffers have the planned size");
    spectrum
}

/// Begins with the sum of `values[k]*values[k + lag]` for each lag, up to a common factor.
fn lagged_products(values: &[f64]) -> Vec<f64> {
    let size = (2 * values.len()).next_power_of_two();
    let mut power: Vec<Complex> = transform(values, size).iter().map(|term| term.norm_sqr().into()).collect();
    let mut products = vec![0.0; size];
    let inverse = PLANNER.with_borrow_mut(|planner| planner.inverse(size));
    inverse.process(&mut power, &mut products).expect("a power spectrum is real");
    products
}

/// Each peak's lag, and how far it rises above the lowest value before it.
fn peaks(correlations: &[f64]) -> impl Iterator<Item = (usize, f64)> {
    let mut lowest = 1.0f64;
    (1..).zip(correlations.windows(3)).filter_map(move |(lag, three)| {
        lowest = lowest.min(three[0]);
        (three[1] > three[0] && three[1] >= three[2]).then_some((lag, three[1] - lowest))
    })
}

pub(super) fn rise(correlations: &[f64]) -> f64 {
    peaks(correlations).map(|(_, rise)| rise).fold(0.0, f64::max)
}

impl Autocorrelation {
    /// Observations lose their linear trend first.
    pub fn of(values: &[f64], is_observed: bool) -> Self {
        let values = if is_observed { standardise(&without_trend(values)) } else { standardise(values) };
        let products = lagged_products(&values);
        let tapered = products.iter().take(2 * values.len() / 3 + 1).map(|sum| sum / products[0]).collect();
        let sums = values.iter().scan(0.0, |sum, value| {
            *sum += value * value;
            Some(*sum)
        });
        Self { energy: [0.0].into_iter().chain(sums).collect(), values, tapered, is_observed }
    }

    pub fn peaks(&self) -> impl Iterator<Item = (usize, f64)> {
        peaks(&self.tapered)
    }

    pub fn rise(&self) -> f64 {
        rise(&self.tapered)
    }

    /// The first lag at which the correlation is below a half.
    pub fn correlation_time(&self) -> usize {
        self.tapered.iter().position(|&value| value < 0.5).unwrap_or(self.tapered.len())
    }

    /// The correlation of the overlapping parts.
    fn at(&self, lag: usize) -> f64 {
        let count = self.values.len();
        let total = self.energy[self.values.len()];
        self.tapered[lag] * total / (self.energy[count - lag] * (total - self.energy[lag])).sqrt()
    }

    /// The best correlation among these lags, or between them by a parabola.
    fn best(&self, from: usize, to: usize) -> f64 {
        let last = self.tapered.len() - 2;
        let top = |lag: usize| {
            let [before, here, after] = [lag - 1, lag, lag + 1].map(|lag| self.at(lag));
            let is_smooth_peak = here > before && here >= after && before.min(after) > 0.9;
            let excess = (after - before).powi(2) / (8.0 * (2.0 * here - before - after));
            if is_smooth_peak { here + excess } else { here }
        };
        (from.clamp(1, last)..=to.clamp(1, last)).map(top).fold(-1.0, f64::max).min(1.0)
    }

    pub fn near(&self, lag: f64) -> f64 {
        self.best(lag as usize, lag as usize + 1)
    }

    /// The best correlation after a quarter to a half of the record, when chaos has forgotten its past.
    pub fn late(&self, swing: f64) -> f64 {
        self.best(self.values.len() / 4, (self.values.len() / 2).max(swing as usize + 2))
    }

    /// The length of the main rise and fall: roughly from the first high peak, and finely from the spectrum there.
    pub fn swing(&self) -> Option<f64> {
        let highest = self.rise();
        let (first, _) = self.peaks().find(|&(_, rise)| rise >= NEARLY_HIGHEST * highest)?;
        let close = self.peaks().filter(|&(lag, _)| (first..=first + first / 3).contains(&lag));
        let lag = close.max_by(|a, b| a.1.total_cmp(&b.1))?.0 as f64;
        let margin = (0.1 * lag).max(0.7);
        Some(1.0 / self.strongest_frequency(1.0 / (lag + margin), 1.0 / (lag - margin).max(2.0)))
    }

    /// The top of the periodogram between two frequencies. A window makes it very exact for a run, but would waste
    /// the ends of a few noisy cycles.
    fn strongest_frequency(&self, low: f64, high: f64) -> f64 {
        let count = self.values.len();
        let window = |k: usize| if self.is_observed { 0.5 } else { hann(k as f64, count as f64) };
        let mut windowed: Vec<f64> = self.values.iter().enumerate().map(|(k, z)| z * window(k)).collect();
        let mean = 2.0 * windowed.iter().sum::<f64>() / count as f64;
        windowed.iter_mut().enumerate().for_each(|(k, value)| *value -= mean * window(k));

        let size = (2 * count).next_power_of_two().max(256);
        let spectrum = transform(&windowed, size);
        let bins = (low * size as f64) as usize..=((high * size as f64).ceil() as usize).min(size / 2);
        let height = |bin: &usize| spectrum[*bin].norm_sqr();
        let bin = bins.max_by(|a, b| height(a).total_cmp(&height(b))).unwrap_or(1);

        let power = |frequency: f64| {
            let turn = Complex::cis(TAU * frequency);
            windowed.iter().fold(Complex::ZERO, |sum, value| sum * turn + value).norm_sqr()
        };
        let mut best = bin as f64 / size as f64;
        let mut reach = 0.5 / size as f64;
        for _ in 0..4 {
            let [before, here, after] = [best - reach, best, best + reach].map(power);
            let shift = 0.5 * (after - before) / (2.0 * here - before - after);
            best += if 2.0 * here > before + after { reach * shift.clamp(-1.0, 1.0) } else { 0.0 };
            reach /= 4.0;
        }
        best.clamp(low, high)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave(period: f64) -> Vec<f64> {
        (0..1000).map(|k| (TAU * f64::from(k) / period).cos()).collect()
    }

    #[test]
    fn a_cosine_has_its_period_and_correlation_time() {
        // Its autocorrelation is the same cosine, which passes a half after a sixth of the period.
        let correlation = Autocorrelation::of(&wave(27.3), false);
        assert!((correlation.swing().unwrap() - 27.3).abs() < 1e-4);
        assert_eq!(correlation.correlation_time(), 5);
    }
}
