//! One step of a flow, as its observers see it.

use crate::Polynomial;

/// Is shown the steps of each lane, in order. They join end to start; where an event fires, the values jump.
pub trait Observer {
    fn segment(&mut self, lane: usize, segment: &Segment<'_>);
}

impl<F: FnMut(usize, &Segment<'_>)> Observer for F {
    fn segment(&mut self, lane: usize, segment: &Segment<'_>) {
        self(lane, segment);
    }
}

/// Polynomials for the system's states and then its watched nodes, as accurate as the step itself.
#[derive(Clone, Copy)]
pub struct Segment<'a> {
    pub start: f64,
    pub end: f64,
    /// The polynomials' own variable runs from 0 to this.
    pub(super) reach: f64,
    pub(super) terms: usize,
    /// Where each series' coefficients are in `memory`.
    pub(super) addresses: &'a [usize],
    pub(super) memory: &'a [f64],
}

impl Segment<'_> {
    #[inline]
    pub(super) fn coefficients(&self, series: usize) -> impl DoubleEndedIterator<Item = f64> {
        self.addresses[series * self.terms..][..self.terms].iter().map(|&address| self.memory[address])
    }

    /// The value at a time between `start` and `end`.
    #[inline]
    pub fn value(&self, series: usize, time: f64) -> f64 {
        let s = (time - self.start) / (self.end - self.start) * self.reach;
        self.at(series, s.clamp(0.0, self.reach))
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
            power *= self.reach;
            term
        };
        self.coefficients(series).map(scaled).collect()
    }

    /// The rate of every series at the end of a step of this length.
    pub(super) fn final_slopes(&self, length: f64) -> Vec<f64> {
        (0..self.addresses.len() / self.terms)
            .map(|series| self.polynomial(series).derivative().at(1.0) / length)
            .collect()
    }

    /// Whether a row of output at this time belongs to this step. One at the end belongs to the next, so that it
    /// shows the values after a jump, even if rounding has put the two times a hair apart.
    #[inline]
    pub fn covers(&self, time: f64) -> bool {
        time < self.end - super::lane::hair(self.end)
    }
}
