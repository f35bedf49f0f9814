//! From observations at uneven times to values at even ones.

use verhulst_numerics::quantile;

/// Observations further apart than this many of their usual spacings have a gap between them.
const WIDEST_BRIDGE: f64 = 3.5;
/// An observation within this part of a step of a time in the grid is at it: far above rounding, far below any real offset.
const TIME_TOLERANCE: f64 = 1e-9;

pub(super) fn usual_spacing(times: impl Iterator<Item = f64> + Clone) -> f64 {
    quantile(times.clone().zip(times.skip(1)).map(|(a, b)| b - a), 0.5).unwrap_or(0.0)
}

/// One series as it was observed.
#[derive(Clone, Debug)]
pub struct Observations {
    /// In order, and in steps of the grid from its start.
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// For each time in the grid: an observation, and the weight of the next one. None in a gap.
    sources: Vec<Option<(usize, f64)>>,
}

impl Observations {
    pub fn new(points: &[(f64, f64)], start: f64, step: f64, count: usize) -> Self {
        let (times, values): (Vec<f64>, _) = points.iter().map(|at| ((at.0 - start) / step, at.1)).unzip();
        let widest = WIDEST_BRIDGE * usual_spacing(times.iter().copied());
        let source = |k: usize| {
            let time = k as f64;
            let next = times.partition_point(|&other| other < time);
            let sides = [Some(next).filter(|&next| next < times.len()), next.checked_sub(1)];
            let within = |reach: f64| {
                let near = sides.into_iter().flatten().find(|&side| (times[side] - time).abs() < reach);
                near.map(|side| (side, 0.0))
            };
            let between = sides[1].zip(sides[0]).filter(|&(a, b)| times[b] - times[a] <= widest);
            let between = between.map(|(a, b)| (a, (time - times[a]) / (times[b] - times[a])));
            within(TIME_TOLERANCE).or(between).or_else(|| within(0.5))
        };
        Self { sources: (0..count).map(source).collect(), times, values }
    }

    /// Straight lines between any `values` at these times, with NaN in the gaps.
    pub fn on_grid(&self, values: &[f64]) -> Vec<f64> {
        let at = |source: &Option<(usize, f64)>| match *source {
            Some((k, 0.0)) => values[k],
            Some((k, weight)) => values[k] + (values[k + 1] - values[k]) * weight,
            None => f64::NAN,
        };
        self.sources.iter().map(at).collect()
    }
}
