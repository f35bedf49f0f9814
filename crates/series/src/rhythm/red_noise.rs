//! Red noise fitted to observations: what a population with no cycle would look like.
//!
//! On some scale (the values, their roots or their logarithms, as Box and Cox 1964 choose it), the series is a straight
//! trend, plus an Ornstein–Uhlenbeck process with correlation `exp(−Δt/τ)`, plus independent errors of counting. At even
//! times that is AR(1) noise, observed with error. Kalman's filter gives its likelihood at any times, and τ and the
//! errors' share are chosen on a grid by restricted maximum likelihood, which allows for the fitted trend.

use std::f64::consts::{SQRT_2, TAU};
use std::iter::{successors, zip};

use verhulst_numerics::{Random, dot, extent, least_by, max_norm};

use super::grid::Observations;

/// The parts of the variance that are tried for the errors.
const ERROR_SHARES: [f64; 5] = [0.0, 0.1, 0.25, 0.5, 0.75];
/// The shortest τ, in steps. The longest is the length of the record.
const SHORTEST_MEMORY: f64 = 0.25;
/// Of the noises whose deviance is within this of the best, the smoothest is taken: it mimics cycles best.
const NEARLY_AS_LIKELY: f64 = 2.0;
/// Enough observations to fit the noise closely.
const MOST_FITTED: usize = 5000;

/// A standard normal draw, by the method of Box and Muller.
pub(super) fn normal(random: &mut Random) -> f64 {
    (-2.0 * random.unit().ln()).sqrt() * (TAU * random.unit()).cos()
}

/// Noise of variance 1.
#[derive(Clone, Copy)]
struct Process {
    memory: f64,
    error_share: f64,
}

/// A series with its trend, and the noise's correlation, taken out.
struct Whitened {
    residuals: Vec<f64>,
    /// The terms of the deviance that do not depend on the values.
    penalty: f64,
    /// The part of an innovation's variance that belongs to the process and not to the errors.
    gain: f64,
}

impl Process {
    /// The correlation of the process from each time to the next, with 0 before the first.
    fn links(self, times: &[f64]) -> Vec<f64> {
        [0.0].into_iter().chain(times.windows(2).map(|two| ((two[0] - two[1]) / self.memory).exp())).collect()
    }

    fn lag_one(self) -> f64 {
        (1.0 - self.error_share) * (-1.0 / self.memory).exp()
    }

    fn whiten(self, times: &[f64], values: &[f64]) -> Whitened {
        let mut columns = [vec![1.0; times.len()], times.to_vec(), values[..times.len()].to_vec()];
        let mut levels = [0.0; 3];
        let mut variance = 0.0;
        let mut penalty = 0.0;
        let mut gain = 1.0;
        for (k, link) in self.links(times).into_iter().enumerate() {
            variance = link * link * variance + (1.0 - self.error_share) * (1.0 - link * link);
            let total = (variance + self.error_share).max(f64::EPSILON);
            gain = variance / total;
            penalty += total.ln();
            variance *= 1.0 - gain;
            for (column, level) in zip(&mut columns, &mut levels) {
                let innovation = column[k] - link * *level;
                *level = link * *level + gain * innovation;
                column[k] = innovation / total.sqrt();
            }
        }
        for k in 0..2 {
            let (done, later) = columns.split_at_mut(k + 1);
            let squares = dot(&done[k], &done[k]).max(f64::MIN_POSITIVE);
            penalty += squares.ln();
            for column in later {
                let slope = dot(column, &done[k]) / squares;
                zip(column, &done[k]).for_each(|(entry, part)| *entry -= slope * part);
            }
        }
        let [_, _, residuals] = columns;
        Whitened { residuals, penalty, gain }
    }
}

pub(super) struct RedNoise<'a> {
    pub observed: &'a Observations,
    /// The observations on the scale that suits the noise best.
    pub values: Vec<f64>,
    likeliest: Process,
    smoothest: Process,
    links: Vec<f64>,
}

/// The values on each scale, and the logarithm of the slope of that scale at each.
fn scales(values: &[f64]) -> Vec<(Vec<f64>, Vec<f64>)> {
    let unit = max_norm(values.iter().copied());
    let plain: Vec<f64> = values.iter().map(|value| value / unit).collect();
    let mut scales = vec![(plain.clone(), vec![0.0; plain.len()])];
    let (least, _) = extent(plain.iter().copied());
    if least >= 0.0 {
        // Zeros stand for half of the least count.
        let shift =
            if least > 0.0 { 0.0 } else { 0.5 * extent(plain.iter().copied().filter(|x| *x > 0.0)).0 };
        let shifted = || plain.iter().map(|value| value + shift);
        scales.push(shifted().map(|x| (2.0 * x.sqrt(), -0.5 * x.ln())).unzip());
        scales.push(shifted().map(|x| (x.ln(), -x.ln())).unzip());
    }
    scales
}

impl<'a> RedNoise<'a> {
    pub fn fitted_to(observed: &'a Observations) -> Self {
        let times = &observed.times[..observed.times.len().min(MOST_FITTED)];
        let count = times.len() as f64;
        let length = times[times.len() - 1] - times[0];
        let memories =
            successors(Some(SHORTEST_MEMORY), |&memory| (memory < length).then_some(SQRT_2 * memory));
        let processes: Vec<Process> = memories
            .flat_map(|memory| ERROR_SHARES.map(|error_share| Process { memory, error_share }))
            .collect();
        let fit = |(values, slopes): (Vec<f64>, Vec<f64>)| {
            let stretch = 2.0 * (count - 2.0) / count * slopes[..times.len()].iter().sum::<f64>();
            let deviance = |process: &Process| {
                let Whitened { residuals, penalty, .. } = process.whiten(times, &values);
                let squares = dot(&residuals, &residuals).max(f64::MIN_POSITIVE);
                (count - 2.0) * squares.ln() + penalty - stretch
            };
            let deviances: Vec<f64> = processes.iter().map(deviance).collect();
            (extent(deviances.iter().copied()).0, deviances, values)
        };
        let fits = scales(&observed.values).into_iter().map(fit);
        let (best, deviances, values) = least_by(fits, |fit| fit.0).expect("an extent is never NaN");
        let smoothest_within = |margin: f64| {
            let likely = zip(&processes, &deviances).filter(|at| *at.1 <= best + margin);
            least_by(likely, |at| -at.0.lag_one()).map_or(processes[0], |at| *at.0)
        };
        let smoothest = smoothest_within(NEARLY_AS_LIKELY);
        let links = smoothest.links(&observed.times);
        Self { observed, values, likeliest: smoothest_within(0.0), smoothest, links }
    }

    /// A surrogate on the grid, whose process is driven by these standard normal `kicks`.
    pub fn surrogate(&self, kicks: &[f64], random: &mut Random) -> Vec<f64> {
        let share = self.smoothest.error_share;
        let mut level = 0.0;
        let next = |(link, kick): (&f64, &f64)| {
            level = link * level + ((1.0 - share) * (1.0 - link * link)).sqrt() * kick;
            level + if share > 0.0 { share.sqrt() * normal(random) } else { 0.0 }
        };
        self.observed.on_grid(&zip(&self.links, kicks).map(next).collect::<Vec<_>>())
    }

    /// The innovations on the grid, and the part of their variance that drives the process.
    pub fn innovations(&self) -> (Vec<f64>, f64) {
        let Whitened { residuals, gain, .. } = self.likeliest.whiten(&self.observed.times, &self.values);
        (self.observed.on_grid(&residuals), gain)
    }
}
