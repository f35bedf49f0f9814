//! From the logarithmic stretches in equal ticks of time to exponents and their errors.
//!
//! An exponent is the weighted Birkhoff average `Σ w(k/N)·rate[k] / Σ w(k/N)` (Das, Saiki, Sander and Yorke 2017), here
//! with the Hann window `w(s) = sin²(πs)` for their infinitely smooth one. On a cycle or a torus its error then falls
//! as 1/T³ instead of 1/T, and in chaos it is a fifth greater. The error is judged by batch means: the same average
//! over each of 16 parts of the span. That overstates it greatly on a cycle, so averages over half of the span are
//! taken too. If they agree far better than the parts would let them by chance, their range is the error.

use verhulst_numerics::{extent, mean};

use crate::window::hann;

const PARTS: u64 = 16;
/// Halves of the span, each an eighth later than the last, and how much better than the parts they agree on a cycle.
const HALVES: usize = 5;
const FAR_BETTER: f64 = 10.0;
/// Of the running means, for the figure.
const POINTS: u64 = 600;
/// Parts that differ by less than this share of the exponent do not drift: that is below the digits which are shown.
const LEAST_DRIFT: f64 = 1e-6;

#[derive(Clone, Copy, Default)]
struct Mean {
    sum: f64,
    weight: f64,
}

impl Mean {
    fn add(&mut self, weight: f64, value: f64) {
        self.sum += weight * value;
        self.weight += weight;
    }

    fn value(&self) -> f64 {
        self.sum / self.weight
    }
}

#[derive(Clone, Debug)]
pub(super) struct Exponent {
    pub value: f64,
    pub error: f64,
    /// Whether the parts move one way throughout, so that the run has not settled.
    pub drifts: bool,
    /// The plain mean up to each of [`Averages::times`].
    pub running: Vec<f64>,
    /// The average over each part of the span.
    pub parts: Vec<f64>,
}

impl Exponent {
    /// One that is not an average.
    pub fn exact(value: f64, error: f64) -> Self {
        Self { value, error, drifts: false, running: Vec::new(), parts: Vec::new() }
    }
}

#[derive(Clone, Default)]
struct RunningMeans {
    whole: Mean,
    plain: Mean,
    parts: Vec<Mean>,
    halves: [Mean; HALVES],
    running: Vec<f64>,
}

pub(super) struct Averages {
    ticks: u64,
    done: u64,
    tick: f64,
    running_means: Vec<RunningMeans>,
    /// From the start of the measuring.
    pub times: Vec<f64>,
}

impl Averages {
    pub fn new(count: usize, ticks: u64, tick: f64) -> Self {
        let parts = vec![Mean::default(); (ticks / 4).clamp(2, PARTS) as usize];
        Self {
            ticks,
            done: 0,
            tick,
            running_means: vec![RunningMeans { parts, ..RunningMeans::default() }; count],
            times: Vec::new(),
        }
    }

    /// The logarithms of the stretches in the next tick.
    pub fn add(&mut self, stretches: &[f64]) {
        let part_length = self.ticks / self.running_means[0].parts.len() as u64;
        let whole = hann(self.done as f64, self.ticks as f64);
        let within = hann((self.done % part_length) as f64, part_length as f64);
        let part = (self.done / part_length) as usize;
        let half = 0.5 * self.ticks as f64;
        let in_halves: [f64; HALVES] =
            std::array::from_fn(|k| match self.done as f64 - 0.25 * half * k as f64 {
                place if (0.0..half - 0.5).contains(&place) => hann(place, half),
                _ => 0.0,
            });
        self.done += 1;
        let is_drawn = self.done.is_multiple_of(self.ticks.div_ceil(POINTS));
        self.times.extend(is_drawn.then_some(self.done as f64 * self.tick));
        for (means, stretch) in self.running_means.iter_mut().zip(stretches) {
            let rate = stretch / self.tick;
            means.whole.add(whole, rate);
            means.plain.add(1.0, rate);
            means.halves.iter_mut().zip(in_halves).for_each(|(half, weight)| half.add(weight, rate));
            means.parts.get_mut(part).into_iter().for_each(|part| part.add(within, rate));
            means.running.extend(is_drawn.then(|| means.plain.value()));
        }
    }

    pub fn exponents(&self) -> Vec<Exponent> {
        let exponent = |means: &RunningMeans| {
            let value = means.whole.value();
            let running = means.running.clone();
            if !value.is_finite() {
                return Exponent { running, ..Exponent::exact(value, 0.0) };
            }
            let parts: Vec<f64> = means.parts.iter().map(Mean::value).collect();
            let mean = |parts: &[f64]| mean(parts.iter().copied());
            let count = parts.len() as f64;
            let middle = mean(&parts);
            let squares: f64 = parts.iter().map(|part| (part - middle).powi(2)).sum();
            let (early, late) = parts.split_at(parts.len() / 2);
            let standard_error = (squares / (count * (count - 1.0))).sqrt();
            let scatter = standard_error.max(0.5 * (mean(early) - mean(late)).abs());
            let eighths: Vec<f64> = parts.chunks(parts.len().div_ceil(8)).map(mean).collect();
            let change = (parts[0] - parts[parts.len() - 1]).abs();
            let drifts = parts.len() >= 8
                && (eighths.is_sorted() || eighths.iter().rev().is_sorted())
                && change > LEAST_DRIFT * value.abs();
            let (least, most) = extent(means.halves.iter().map(Mean::value).chain([value]));
            let scatter = if FAR_BETTER * (most - least) < scatter { most - least } else { scatter };
            Exponent {
                value,
                error: if drifts { scatter.max(change) } else { scatter },
                drifts,
                running,
                parts,
            }
        };
        self.running_means.iter().map(exponent).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn exponent(ticks: u64, rate: impl Fn(f64) -> f64) -> Exponent {
        let mut averages = Averages::new(1, ticks, 0.5);
        (0..ticks).for_each(|k| averages.add(&[0.5 * rate(k as f64)]));
        averages.exponents().remove(0)
    }

    #[test]
    fn a_rotation_averages_out_as_the_cube_of_the_span() {
        // The mean of cos k is 0. The plain mean of 1,000 terms is off by 1e-3.
        let found = exponent(1000, |k| 2.0 + k.cos());
        assert!((found.value - 2.0).abs() < 1e-7 && !found.drifts, "{found:?}");
    }

    #[test]
    fn a_ramp_drifts() {
        // The middles of the first and the last of 16 parts are 1,500 ticks apart.
        let found = exponent(1600, |k| k);
        assert!(found.drifts && (found.value - 799.5).abs() < 1e-9 && (found.error - 1500.0).abs() < 1e-9);
    }
}
