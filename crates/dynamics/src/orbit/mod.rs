//! An equilibrium or a cycle, of a flow or a map, and the equations that it solves.

mod follow;
mod parameter;
mod shooting;

use verhulst_engine::{Segment, Solver};
use verhulst_numerics::extent;

use crate::rule::start_runs;
use crate::spectrum::Eigenmode;
use crate::state_space::StateSpace;
use crate::tolerance::{COUNT_SLACK, SAME};
pub use parameter::Parameter;
pub use shooting::{MULTIPLIER_PRECISION, Shooting};

/// The segments that one turn of a flow's cycle is cut into.
pub const SEGMENTS: usize = 8;
/// The pieces that each step of a flow is drawn in.
pub const PER_STEP: u8 = 16;

#[derive(Clone, Debug)]
pub struct ClosedOrbit {
    /// One for an equilibrium; a map's cycle in order; or points at equal times round a flow's cycle.
    pub points: Vec<Vec<f64>>,
    /// The period, for a flow's cycle.
    pub time: Option<f64>,
    pub inputs: Vec<f64>,
}

/// A cycle with its multipliers.
pub struct PeriodicOrbit {
    pub orbit: ClosedOrbit,
    /// Without the multiplier 1 that a flow has along its cycle.
    pub modes: Vec<Eigenmode>,
    /// Whether it stands for a continuum of cycles.
    pub is_in_family: bool,
}

impl PeriodicOrbit {
    /// One member stands for all families.
    pub fn is_new(&self, known: &[Self], space: &StateSpace) -> bool {
        let is_same = |other: &Self| {
            self.is_in_family && other.is_in_family || other.orbit.is_same(&self.orbit, space, SAME)
        };
        !known.iter().any(is_same)
    }
}

impl ClosedOrbit {
    pub fn is_equilibrium(&self) -> bool {
        self.points.len() == 1 && self.time.is_none()
    }

    /// In time or in steps. A flow's equilibrium has none.
    pub fn period(&self, space: &StateSpace) -> Option<f64> {
        self.time.or((!space.is_flow()).then_some(self.points.len() as f64))
    }

    /// Which states are ever other than zero.
    pub fn support(&self) -> Vec<bool> {
        (0..self.points[0].len()).map(|k| self.points.iter().any(|point| point[k] != 0.0)).collect()
    }

    /// Whether they are one orbit, wherever on it each begins.
    pub fn is_same(&self, other: &Self, space: &StateSpace, tolerance: f64) -> bool {
        match (self.time, other.time) {
            (Some(a), Some(b)) => {
                (a / b - 1.0).abs() < tolerance && {
                    let [low, high] = self.extremes(space);
                    let [other_low, other_high] = other.extremes(space);
                    space.variables().all(|k| {
                        let gap = (low[k] - other_low[k]).abs().max((high[k] - other_high[k]).abs());
                        gap <= 100.0 * tolerance * high[k].abs().max(low[k].abs())
                    })
                }
            }
            (None, None) if self.points.len() == other.points.len() => {
                self.points.iter().any(|point| space.distance(point, &other.points[0]) < tolerance)
            }
            _ => false,
        }
    }

    /// Shows `watch` each step of a flow's cycle, with the time at which its segment begins.
    fn replay(&self, space: &StateSpace, time: f64, mut watch: impl FnMut(f64, &Segment<'_>)) {
        let start = space.span.start;
        let duration = time / self.points.len() as f64;
        let mut batch = space.rule.solver().batch(self.points.len());
        let lanes = batch.lanes();
        for (block, points) in self.points.chunks(lanes).enumerate() {
            start_runs(&mut batch, points, &self.inputs, start);
            batch.observe(start + duration, &mut |lane: usize, segment: &Segment<'_>| {
                watch((block * lanes + lane) as f64 * duration - start, segment);
            });
        }
    }

    /// The least and the greatest value of each state.
    pub fn extremes(&self, space: &StateSpace) -> [Vec<f64>; 2] {
        let mut ranges = ranges_of(&self.points);
        if let Some(time) = self.time {
            self.replay(space, time, |_, segment| {
                for (k, range) in ranges.iter_mut().enumerate() {
                    let polynomial = segment.polynomial(k);
                    let places = polynomial.derivative().crossings(0.0).into_iter().chain([0.0, 1.0]);
                    *range = extent(places.map(|s| polynomial.at(s)).chain([range.0, range.1]));
                }
            });
        }
        <(Vec<_>, Vec<_>)>::from_iter(ranges).into()
    }

    /// A flow's cycle at `count` equal times, or a map's own points.
    pub fn samples(&self, space: &StateSpace, count: usize) -> Vec<Vec<f64>> {
        let Some(time) = self.time else { return self.points.clone() };
        let mut samples = vec![self.points[0].clone(); count];
        let gap = time / count as f64;
        self.replay(space, time, |offset, segment| {
            let first = ((segment.start + offset) / gap - COUNT_SLACK).ceil().max(0.0) as usize;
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

    /// Times and states once round: a map's points, or several in each step of a flow.
    pub fn course(&self, space: &StateSpace) -> Vec<(f64, Vec<f64>)> {
        let Some(time) = self.time else { return (0..).map(f64::from).zip(self.points.clone()).collect() };
        let mut course = Vec::new();
        self.replay(space, time, |offset, segment| {
            course.extend(within(segment, space.size()).map(|(at, state)| (at + offset, state)));
        });
        course.sort_by(|a, b| a.0.total_cmp(&b.0));
        course
    }

    /// The guess at a flow's cycle that one turn of a run gives. With a `solver` that runs backward, reverse its points.
    pub fn from_run(
        space: &StateSpace,
        solver: &Solver,
        from: &[f64],
        time: f64,
        segments: usize,
    ) -> Option<Self> {
        let mut batch = solver.batch(1);
        space.start(&mut batch, [from]);
        let point = |k: usize| {
            batch.advance(space.span.start + time * k as f64 / segments as f64);
            batch.failure(0).is_none().then(|| batch.states(0))
        };
        let points = (0..segments).map(point).collect::<Option<_>>()?;
        Some(Self { points, time: Some(time), inputs: space.inputs.clone() })
    }
}

/// Times across one step, with the first `size` states at each. Straight lines between them follow the step closely.
pub fn within(segment: &Segment<'_>, size: usize) -> impl Iterator<Item = (f64, Vec<f64>)> {
    let time = |k: u8| segment.start + f64::from(k) / f64::from(PER_STEP) * (segment.end - segment.start);
    (0..=PER_STEP).map(time).map(move |time| (time, (0..size).map(|k| segment.value(k, time)).collect()))
}

/// The least and the greatest value of each state among some points.
pub fn ranges_of(points: &[Vec<f64>]) -> Vec<(f64, f64)> {
    (0..points[0].len()).map(|k| extent(points.iter().map(|point| point[k]))).collect()
}
