//! A run's states at each of its steps, with the populations in logarithms.

use verhulst_engine::{Segment, Settings, Solver, state_scales};
use verhulst_numerics::max_norm;

use crate::logarithms::Logarithmic;

/// Troughs of this many e-foldings settle the matter, and far deeper ones would outrun the digits of the time.
pub(super) const DEEPEST: f64 = 1e7;
const MOST_NUMBERS: usize = 2_000_000;
/// A flow is looked at each time that it has grown longer by this factor, from this part of its greatest length.
const LENGTHENING: f64 = 1.25;
const FIRST_LOOK: f64 = 1e-18;

pub(super) struct Track<'a> {
    pub logarithmic: &'a Logarithmic,
    pub times: Vec<f64>,
    /// One point after another.
    values: Vec<f64>,
}

impl<'a> Track<'a> {
    /// Up to the time `end`, about `most_steps` steps, or a failure.
    pub fn of(logarithmic: &'a Logarithmic, settings: Settings, end: f64, most_steps: u64) -> Self {
        let size = logarithmic.is_log.len();
        let start = logarithmic.system.start;
        let most_points = (most_steps as usize).min(MOST_NUMBERS / size);
        let solver = Solver::new(logarithmic.system.clone(), settings);
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        let mut track = Self { logarithmic, times: vec![start], values: batch.states(0) };
        let mut length = FIRST_LOOK * (end - start);
        let mut has_been_deep = false;
        while batch.time(0) < end
            && batch.failure(0).is_none()
            && track.times.len() < most_points
            && !has_been_deep
        {
            if solver.is_discrete() {
                batch.advance(batch.time(0) + 1.0);
                track.times.push(batch.time(0));
                track.values.extend((0..size).map(|state| batch.state(0, state)));
                continue;
            }
            length *= LENGTHENING;
            let before = batch.states(0);
            batch.observe(end.min(start + length), &mut |_, segment: &Segment<'_>| {
                track.times.push(segment.end);
                track.values.extend((0..size).map(|state| segment.value(state, segment.end)));
            });
            has_been_deep = (0..size)
                .any(|k| logarithmic.is_log[k] && before[k] < -DEEPEST && batch.state(0, k) > before[k]);
        }
        track
    }

    /// In logarithms for a population.
    pub fn value(&self, point: usize, state: usize) -> f64 {
        self.values[point * self.logarithmic.is_log.len() + state]
    }

    /// In ordinary numbers.
    pub fn point(&self, point: usize) -> Vec<f64> {
        let size = self.logarithmic.is_log.len();
        self.logarithmic.ordinary(&self.values[point * size..][..size])
    }

    /// Each state's greatest size among these points.
    pub fn scales(&self, points: impl Iterator<Item = usize> + Clone) -> Vec<f64> {
        let size = |(state, &is_log): (usize, &bool)| {
            let values = points.clone().map(|point| self.value(point, state));
            if is_log { values.fold(f64::MIN, f64::max).exp() } else { max_norm(values) }
        };
        state_scales(&self.logarithmic.is_log.iter().enumerate().map(size).collect::<Vec<_>>())
    }
}
