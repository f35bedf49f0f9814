//! An optimum, with what is known of its surroundings.

use super::{End, Point, Room, Spread};
use crate::problem::{Prediction, Predictor};

/// A value whose standard error is this many times its size, and its natural size, is not determined at all.
pub(super) const LOOSE: f64 = 100.0;

pub(crate) struct Solution {
    pub predictor: Predictor,
    pub point: Point,
    pub prediction: Prediction,
    pub spread: Spread,
    /// The bounds that hold in the end.
    pub rooms: Vec<Room>,
    /// The size that the data's units suggest for each unknown.
    pub natural_sizes: Vec<f64>,
    pub profiles: Option<Vec<[End; 2]>>,
    /// How many starts were followed, and how many of them ended at the optimum.
    pub starts: usize,
    pub agreeing: usize,
    /// Another optimum, far from this one, that fits almost as well.
    pub rival: Option<Point>,
}

impl Solution {
    /// Infinite where the data leave the unknown open.
    pub(crate) fn error(&self, k: usize) -> f64 {
        let (error, size) = (self.spread.errors[k], self.point.values[k].abs().max(self.natural_sizes[k]));
        if error > LOOSE * size { f64::INFINITY } else { error }
    }

    pub(crate) fn is_on_bound(&self, k: usize) -> bool {
        self.rooms[k].is_edge(self.point.values[k])
    }

    pub(crate) fn has_run_off(&self, k: usize) -> bool {
        let size = self.point.values[k].abs();
        size > 1e4 * self.natural_sizes[k] && size * self.point.score.information[(k, k)].sqrt() < 1.0 / LOOSE
    }
}
