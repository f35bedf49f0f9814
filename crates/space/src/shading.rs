//! The colour scale of a wave. It is set by the wave's own height, which the start or a hot spot may far exceed.

use verhulst_figure::Heat;
use verhulst_numerics::{extent, quantile};
use verhulst_words::rounded;

/// The share of the frames in which the start may still show.
const EARLY: f64 = 0.2;
/// The wave has passed a place that gains less than this factor in the last tenth of the frames.
const STILL_RISING: f64 = 1.1;
/// Of the greatest height. Below it, a place is only in the tail of the kernel.
const TAIL: f64 = 1e-4;
/// The wave's height is this quantile over the places that it has passed.
const TYPICAL: f64 = 0.8;
/// What is this many times as high as the wave is a spike.
const SPIKE: f64 = 2.0;
/// A lasting one must stand higher, since the middle of any patch is well above its edges.
const HOT_SPOT: f64 = 6.0;
/// A peak that grows or falls by this factor over the later half has no level, and needs a logarithmic scale.
const NO_LEVEL: f64 = 20.0;
/// That scale goes down to this share of the lowest peak.
const FOOT: f64 = 1e-2;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Shading {
    low: f64,
    high: f64,
    /// The greatest value, which may be above `high`.
    peak: f64,
    is_log: bool,
}

fn highest(values: impl IntoIterator<Item = f64>) -> f64 {
    extent(values.into_iter().filter(|value| value.is_finite())).1
}

impl Shading {
    pub fn logarithmic(low: f64, high: f64) -> Self {
        Self { low, high, peak: high, is_log: true }
    }

    /// `frames` are the values at the same places, at times in order.
    pub fn linear(frames: &[Vec<f64>]) -> Self {
        let (low, peak) = extent(frames.iter().flatten().copied().filter(|value| value.is_finite()));
        let later = &frames[(EARLY * frames.len() as f64).ceil() as usize..];
        let (before, last) = later.split_at(later.len() - later.len().div_ceil(10));
        let height = |frames: &[Vec<f64>], place: usize| highest(frames.iter().map(|frame| frame[place]));
        let heights: Vec<f64> =
            (0..later.first().map_or(0, Vec::len)).map(|place| height(later, place)).collect();
        let most = highest(heights.iter().copied());
        let is_passed = |&place: &usize| {
            heights[place] > TAIL * most && height(last, place) < STILL_RISING * height(before, place)
        };
        let passed = (0..heights.len()).filter(is_passed).map(|place| heights[place]);
        let typical = quantile(passed, TYPICAL).unwrap_or(most);
        let limit = if most > HOT_SPOT * typical { SPIKE * typical } else { most };
        let wave = highest(heights.into_iter().filter(|&height| height <= limit));
        let high = if peak > SPIKE * wave && wave > low.max(0.0) { wave } else { peak };
        Self { low, high, peak, is_log: false }
    }

    /// Linear, unless the population grows without a ceiling or dies away.
    pub fn of_wave(frames: &[Vec<f64>]) -> Self {
        let peaks: Vec<f64> = frames.iter().map(|frame| highest(frame.iter().copied())).collect();
        let late = &peaks[peaks.len() / 2..];
        let (least, most) = extent(late.iter().copied());
        let (lowest, highest) = extent(peaks.iter().copied().filter(|peak| peak.is_normal()));
        let is_one_way = late.is_sorted() || late.iter().rev().is_sorted();
        match is_one_way && most > NO_LEVEL * least {
            true => Self::logarithmic(FOOT * lowest, highest),
            false => Self::linear(frames),
        }
    }

    /// The top of the scale, if some values are above it.
    pub fn cut(self) -> Option<f64> {
        (self.high < self.peak).then_some(self.high)
    }

    pub fn heat(self, name: &str, x: &[f64], y: &[f64], values: &[f64]) -> Heat {
        if self.is_log {
            let values = values.iter().map(|value| value.max(self.low));
            return Heat::new(x, y, values).label(name).log().range(self.low, self.high);
        }
        let label = self
            .cut()
            .map_or(name.to_owned(), |_| format!("{name} (peak {} off scale)", rounded(self.peak, 3)));
        let heat = Heat::new(x, y, values).label(label);
        if self.low < self.high { heat.range(self.low, self.high) } else { heat }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A front that moves one place in each frame, with this height at each time and place.
    fn front(height: impl Fn(i32, i32) -> f64) -> Shading {
        let frame = |time| {
            (0..100).map(|place| height(time, place) * f64::from(time - place).exp().min(1.0)).collect()
        };
        Shading::of_wave(&Vec::from_iter((0..50).map(frame)))
    }

    #[test]
    fn the_scale_is_that_of_the_wave() {
        assert_eq!(front(|_, _| 3.0).cut(), None);
        assert_eq!(front(|time, _| if time == 0 { 500.0 } else { 3.0 }).cut(), Some(3.0));
        assert_eq!(front(|_, place| if place < 3 { 500.0 } else { 3.0 }).cut(), Some(3.0));
        assert!(front(|time, _| 2f64.powi(time)).is_log && front(|time, _| 0.5f64.powi(time)).is_log);
    }
}
