//! The peaks of a flow's quantity, found step by step. Each needs a rise and a fall that rounding cannot explain, so a
//! plateau is one peak.

use verhulst_engine::{Polynomial, Segment, Settings};

/// The least rise and fall, as a part of the height. At a loose tolerance it is the second number times that.
const PROMINENCE: f64 = 1e-7;
const PER_TOLERANCE: f64 = 10.0;

#[derive(Clone, Debug)]
pub(super) struct Peak {
    pub time: f64,
    /// When the quantity had clearly fallen from it. On a plateau only this time is well defined.
    pub left: f64,
    pub values: Vec<f64>,
}

#[derive(Clone, Debug)]
pub(super) struct Peaks {
    pub found: Vec<Peak>,
    prominence: f64,
    /// The highest point since the last trough, once there has been a rise.
    top: Option<Peak>,
    /// Its height, or else the lowest value since the last peak.
    level: f64,
}

impl Peaks {
    pub fn new(settings: &Settings) -> Self {
        let prominence = PROMINENCE.max(PER_TOLERANCE * settings.tolerance);
        Self { found: Vec::new(), prominence, top: None, level: f64::INFINITY }
    }

    /// `read` gives a peak's values at a time in the step. At a corner or a jump, that is the step's start.
    pub fn follow(&mut self, segment: &Segment<'_>, polynomial: &Polynomial, read: impl Fn(f64) -> Vec<f64>) {
        let time = |s: f64| segment.start + s * (segment.end - segment.start);
        if let Some(top) = self.top.as_mut().filter(|top| top.time >= segment.start) {
            top.values = read(segment.start);
        }
        let mut before = 0.0;
        for s in [0.0].into_iter().chain(polynomial.derivative().crossings(0.0)).chain([1.0]) {
            let value = polynomial.at(s);
            let margin = self.prominence * self.level.abs();
            if value > self.level + if self.top.is_some() { 0.0 } else { margin } {
                let time = if s == 1.0 { segment.end } else { time(s) };
                self.top = Some(Peak { time, left: time, values: read(time) });
                self.level = value;
            } else if let Some(top) = self.top.take_if(|_| value < self.level - margin) {
                let crossings = polynomial.crossings(self.level - margin);
                let left = crossings.into_iter().find(|at| (before..=s).contains(at)).unwrap_or(before);
                self.found.push(Peak { left: time(left), ..top });
                self.level = value;
            } else if self.top.is_none() {
                self.level = self.level.min(value);
            }
            before = s;
        }
    }
}
