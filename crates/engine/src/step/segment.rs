//! One step of a flow, as its observers see it.

use crate::Polynomial;

/// Times that differ by this, a few roundings, are the same.
#[inline]
pub(super) fn time_tolerance(time: f64) -> f64 {
    4.0 * f64::EPSILON * time.abs()
}

/// Is shown the steps of each lane, in order. They join end to start; where an event fires, the values jump.
pub type Observer<'a> = dyn FnMut(usize, &Segment<'_>) + 'a;

/// Polynomials for the system's states and then its watched nodes, as accurate as the step itself.
#[derive(Clone, Copy)]
pub struct Segment<'a> {
    pub start: f64,
    pub end: f64,
    /// The polynomials' own variable θ runs from 0 to this.
    pub(super) theta: f64,
    pub(super) terms: usize,
    /// Where each series' coefficients are in `memory`.
    pub(super) addresses: &'a [usize],
    pub(super) memory: &'a [f64],
    pub(super) outputs: Option<&'a dyn Fn(f64) -> Vec<f64>>,
}

impl Segment<'_> {
    #[inline]
    fn coefficients(&self, series: usize) -> impl DoubleEndedIterator<Item = f64> {
        self.addresses[series * self.terms..][..self.terms].iter().map(|&address| self.memory[address])
    }

    /// The value at a time between `start` and `end`.
    #[inline]
    pub fn value(&self, series: usize, time: f64) -> f64 {
        let s = (time - self.start) / (self.end - self.start) * self.theta;
        self.at(series, s.clamp(0.0, self.theta))
    }

    /// The system's outputs at a time, where they do not follow from the states alone: while sliding along a switch,
    /// and while a population is carried as a logarithm.
    pub fn outputs(&self, time: f64) -> Option<Vec<f64>> {
        self.outputs.map(|outputs| outputs(time))
    }

    #[inline]
    pub fn first_value(&self, series: usize) -> f64 {
        self.memory[self.addresses[series * self.terms]]
    }

    #[inline]
    pub(super) fn at(&self, series: usize, s: f64) -> f64 {
        self.coefficients(series).rev().fold(0.0, |value, coefficient| value * s + coefficient)
    }

    /// With 0 at `start` and 1 at `end`.
    #[inline]
    pub fn polynomial(&self, series: usize) -> Polynomial {
        let mut power = 1.0;
        let scaled = |coefficient: f64| {
            let term = coefficient * power;
            power *= self.theta;
            term
        };
        self.coefficients(series).map(scaled).collect()
    }

    /// The rate of every series at the end of a step of this length.
    pub(super) fn final_slopes(&self, length: f64) -> Vec<f64> {
        let slope = |series| self.polynomial(series).derivative().at(1.0) / length;
        (0..self.addresses.len() / self.terms).map(slope).collect()
    }

    #[inline]
    pub(super) fn show(&self, lane: usize, observer: Option<&mut Observer<'_>>) {
        if let Some(observer) = observer.filter(|_| self.end > self.start) {
            observer(lane, self);
        }
    }

    /// Whether a row of output at this time belongs to this step. One at the end belongs to the next, so that it
    /// shows the values after a jump, even if rounding has put the two times slightly apart.
    #[inline]
    pub fn covers(&self, time: f64) -> bool {
        time < self.end - time_tolerance(self.end)
    }
}
