//! The mean, spread and range of a series.

use verhulst_numerics::extent;

use crate::window::Moments;

#[derive(Clone, Copy, Debug)]
pub struct Variation {
    pub mean: f64,
    pub sd: f64,
    pub min: f64,
    pub max: f64,
}

impl Variation {
    pub fn of(values: &[f64]) -> Self {
        let known = || values.iter().copied().filter(|value| value.is_finite());
        let count = known().count() as f64;
        let (min, max) = if count > 0.0 { extent(known()) } else { (f64::NAN, f64::NAN) };
        // In units of the largest value, so that no square overflows or vanishes.
        let unit = min.abs().max(max.abs()).max(f64::MIN_POSITIVE);
        let mean = (unit * (known().map(|value| value / unit).sum::<f64>() / count)).max(min).min(max);
        let squares: f64 = known().map(|value| (value / unit - mean / unit).powi(2)).sum();
        Self { mean, sd: unit * (squares / count).sqrt(), min, max }
    }

    /// The coefficient of variation, which means nothing for a series that goes below 0.
    pub fn cv(&self) -> Option<f64> {
        (self.min >= 0.0).then(|| if self.sd == 0.0 { 0.0 } else { self.sd / self.mean })
    }

    pub fn range(&self) -> f64 {
        self.max - self.min
    }
}

/// In standard deviations from the mean, with 0 in the gaps.
pub(super) fn standardise(values: &[f64]) -> Vec<f64> {
    let Variation { mean, sd, .. } = Variation::of(values);
    values.iter().map(|value| (value - mean) / sd).map(|z| if z.is_finite() { z } else { 0.0 }).collect()
}

impl From<&Moments> for Variation {
    fn from(moments: &Moments) -> Self {
        let (min, max) = moments.extent();
        Self { mean: moments.mean(), sd: moments.sd(), min, max }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gaps_are_left_out_and_no_square_overflows() {
        // 1 and 3 have the mean 2 and the standard deviation 1.
        for unit in [1.0, 1e300, 1e-300] {
            assert!((Variation::of(&[unit, f64::NAN, 3.0 * unit]).cv().unwrap() - 0.5).abs() < 1e-15);
        }
    }
}
