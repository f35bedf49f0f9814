//! The taper of averages and spectra, and weighted averages along a run.

use std::f64::consts::PI;

use verhulst_engine::Segment;

/// The Gauss–Legendre rule of four points on [0, 1]: places and weights.
const GAUSS: [(f64, f64); 4] = [
    (0.069431844202974, 0.173927422568727),
    (0.330009478207572, 0.326072577431273),
    (0.669990521792428, 0.326072577431273),
    (0.930568155797026, 0.173927422568727),
];

/// The Hann window, sin²(πs) on [0, 1], at the middle of sample k out of `count`.
pub(crate) fn hann(k: f64, count: f64) -> f64 {
    (PI * (k + 0.5) / count).sin().powi(2)
}

/// The times and weights that integrate over one step of a flow.
pub(crate) fn gauss_points(segment: &Segment<'_>) -> [(f64, f64); 4] {
    let length = segment.end - segment.start;
    GAUSS.map(|(place, weight)| (segment.start + place * length, weight * length))
}

/// A mean, spread and range that are gathered by the weighted updates of West (1979).
#[derive(Clone, Copy, Default)]
pub(crate) struct Moments {
    weight: f64,
    mean: f64,
    squares: f64,
    extent: Option<(f64, f64)>,
}

impl Moments {
    pub fn add(&mut self, weight: f64, value: f64) {
        let gap = value - self.mean;
        self.weight += weight;
        self.mean += gap * (weight / self.weight.max(f64::MIN_POSITIVE));
        self.squares += weight * gap * (value - self.mean);
        let (min, max) = self.extent.unwrap_or((value, value));
        self.extent = Some((min.min(value), max.max(value)));
    }

    pub fn mean(&self) -> f64 {
        self.mean
    }

    pub fn sd(&self) -> f64 {
        (self.squares / self.weight).sqrt()
    }

    pub fn extent(&self) -> (f64, f64) {
        self.extent.unwrap_or_default()
    }
}
