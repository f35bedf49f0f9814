//! An equilibrium or a cycle, of a flow or a map, and the equations that it solves.

mod follow;
mod shooting;

use verhulst_engine::{Segment, Solver};

use crate::numbers::extent;
use crate::rule::place;
use crate::space::Space;
pub use follow::Parameter;
pub use shooting::Shooting;

/// The pieces that one turn of a flow's cycle is cut into.
pub const PIECES: usize = 8;

#[derive(Clone, Debug)]
pub struct Orbit {
    /// One for an equilibrium; a map's cycle in order; or points at equal times round a flow's cycle.
    pub points: Vec<Vec<f64>>,
    /// The period, for a flow's cycle.
    pub time: Option<f64>,
    pub inputs: Vec<f64>,
}

impl Orbit {
    pub fn is_equilibrium(&self) -> bool {
        self.points.len() == 1 && self.time.is_none()
    }

    /// In time or in steps. A flow's equilibrium has none.
    pub fn period(&self, space: &Space) -> Option<f64> {
        self.time.or((!space.rule.is_flow()).then_some(self.points.len() as f64))
    }

    /// Which states are ever other than zero.
    pub fn support(&self) -> Vec<bool> {
        (0..self.points[0].len()).map(|k| self.points.iter().any(|point| point[k] != 0.0)).collect()
    }

    /// Whether they are one orbit, wherever on it each begins.
    pub fn is_same(&self, other: &Self, space: &Space, tolerance: f64) -> bool {
        match (self.time, other.time) {
            (Some(a), Some(b)) => {
                let ends = |orbit: &Self| orbit.ranges(space).into_iter().unzip::<_, _, Vec<_>, Vec<_>>();
                (a / b - 1.0).abs() < tolerance && {
                    let ((low, high), (other_low, other_high)) = (ends(self), ends(other));
                    let is_close = |k: usize| {
                        (low[k] - other_low[k]).abs().max((high[k] - other_high[k]).abs())
                            <= 100.0 * tolerance * high[k].abs().max(low[k].abs())
                    };
                    (0..low.len()).all(|k| space.is_tally(k) || is_close(k))
                }
            }
            (None, None) if self.points.len() == other.points.len() => {
                self.points.iter().any(|point| space.distance(point, &other.points[0]) < tolerance)
            }
            _ => false,
        }
    }

    /// Shows `watch` each step of a flow's cycle, with the time at which its piece begins.
    fn replay(&self, space: &Space, time: f64, mut watch: impl FnMut(f64, &Segment<'_>)) {
        let (start, piece) = (space.span.start, time / self.points.len() as f64);
        let mut batch = space.rule.solver().batch(self.points.len());
        let lanes = batch.lanes();
        for (block, points) in self.points.chunks(lanes).enumerate() {
            place(&mut batch, points, &self.inputs, start);
            batch.observe(start + piece, &mut |lane: usize, segment: &Segment<'_>| {
                watch((block * lanes + lane) as f64 * piece - start, segment);
            });
        }
    }

    /// The least and the greatest value of each state.
    pub fn ranges(&self, space: &Space) -> Vec<(f64, f64)> {
        let mut ranges: Vec<_> =
            (0..space.size()).map(|k| extent(self.points.iter().map(|point| point[k]))).collect();
        if let Some(time) = self.time {
            self.replay(space, time, |_, segment| {
                for (k, range) in ranges.iter_mut().enumerate() {
                    let course = segment.polynomial(k);
                    let turns = course.derivative().crossings(0.0).into_iter().chain([0.0, 1.0]);
                    *range = extent(turns.map(|s| course.at(s)).chain([range.0, range.1]));
                }
            });
        }
        ranges
    }

    /// A flow's cycle at `count` equal times, or a map's own points.
    pub fn samples(&self, space: &Space, count: usize) -> Vec<Vec<f64>> {
        let Some(time) = self.time else { return self.points.clone() };
        let (mut samples, gap) = (vec![self.points[0].clone(); count], time / count as f64);
        self.replay(space, time, |offset, segment| {
            let first = ((segment.start + offset) / gap - 1e-9).ceil().max(0.0) as usize;
            for (k, sample) in samples.iter_mut().enumerate().skip(first) {
                let at = k as f64 * gap - offset;
                if at > segment.end {
                    break;
                }
                *sample = (0..space.size()).map(|state| segment.value(state, at)).collect();
            }
        });
        samples
    }

    /// The guess at a flow's cycle that one turn of a run gives. With a `solver` that runs backward, reverse its points.
    pub fn from_run(space: &Space, solver: &Solver, from: &[f64], time: f64, pieces: usize) -> Option<Self> {
        let (start, mut batch) = (space.span.start, solver.batch(1));
        place(&mut batch, &[from.to_vec()], &space.inputs, start);
        let point = |k: usize| {
            batch.advance(start + time * k as f64 / pieces as f64);
            batch.failure(0).is_none().then(|| batch.states(0))
        };
        Some(Self {
            points: (0..pieces).map(point).collect::<Option<_>>()?,
            time: Some(time),
            inputs: space.inputs.clone(),
        })
    }
}
