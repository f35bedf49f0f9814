//! Convolution that keeps small values accurate.
//!
//! An FFT leaves errors of about 1e-16 of the largest value at every point. Ahead of an invasion they would grow like
//! any other seed, and fill the space within a hundred generations. So no value is taken from an FFT unless it stands
//! well clear of that transform's own round-off.

mod line;
mod plane;
mod sums;

use verhulst_model::Grid;

use crate::kernel::{Kernel, Weights};
use line::Line;
use plane::Plane;

/// Smaller values become 0, because their own rounding errors would be subnormal numbers.
const SMALLEST: f64 = 1e-290;
/// An FFT's error at any point stays below this times the Euclidean norms of its two inputs.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// A value is kept if it is this many times the round-off.
const CLEARANCE: f64 = 1e8;

pub(crate) enum Convolution {
    Identity,
    /// A Laplace kernel on an open line, whose weights fall by this ratio from cell to cell.
    Geometric(f64),
    Line(Box<Line>),
    /// Along the rows, and then along the columns.
    Separable(Box<[Line; 2]>),
    Plane(Box<Plane>),
}

impl Convolution {
    pub fn new(kernel: &Kernel, axes: &[Grid]) -> Self {
        let line = |kernel: &Kernel, axis: usize| {
            Line::new(Weights::new(kernel, &axes[axis..=axis]), &axes[axis], kernel.is_fat())
        };
        match (axes, kernel.laplace_scale()) {
            _ if kernel.is_still() => Self::Identity,
            ([grid], Some(scale)) if !grid.cyclic => Self::Geometric((-grid.step / scale).exp()),
            ([_], _) => Self::Line(Box::new(line(kernel, 0))),
            _ => match kernel.factor() {
                Some(factor) => Self::Separable(Box::new([line(&factor, 0), line(&factor, 1)])),
                None => Self::Plane(Box::new(Plane::new(Weights::new(kernel, axes), axes))),
            },
        }
    }

    /// The values must be finite.
    pub fn apply(&mut self, values: &mut [f64]) {
        match self {
            Self::Identity => {}
            Self::Geometric(ratio) => geometric(*ratio, values),
            Self::Line(line) => line.apply(values),
            Self::Separable(lines) => {
                let [across, up] = &mut **lines;
                let width = across.points();
                values.chunks_mut(width).for_each(|row| across.apply(row));
                let mut column = vec![0.0; up.points()];
                for i in 0..width {
                    column
                        .iter_mut()
                        .zip(values[i..].iter().step_by(width))
                        .for_each(|(to, from)| *to = *from);
                    up.apply(&mut column);
                    values[i..].iter_mut().step_by(width).zip(&column).for_each(|(to, from)| *to = *from);
                }
            }
            Self::Plane(plane) => plane.apply(values),
        }
        values.iter_mut().for_each(|value| *value = flush(*value));
    }

    /// The greatest share of the largest value that has been lost in round-off and set to 0.
    pub fn cut_off(&self) -> f64 {
        if let Self::Plane(plane) = self { plane.cut_off } else { 0.0 }
    }
}

fn flush(value: f64) -> f64 {
    if value.abs() < SMALLEST { 0.0 } else { value }
}

/// What arrives from either side obeys a recurrence, so the whole tail costs two passes.
fn geometric(ratio: f64, values: &mut [f64]) {
    let mut from_left = Vec::with_capacity(values.len());
    let mut carried = 0.0;
    for &value in &*values {
        carried = flush(ratio * carried + value);
        from_left.push(carried);
    }
    let centre = (1.0 - ratio) / (1.0 + ratio);
    carried = 0.0;
    for (value, left) in values.iter_mut().zip(from_left).rev() {
        let from_right = ratio * carried;
        carried = flush(from_right + *value);
        *value = centre * (left + from_right);
    }
}

/// A length from `least` on that the FFT is quick at.
fn fast_length(least: usize) -> usize {
    [4, 6, 10, 18]
        .into_iter()
        .map(|base| base * least.div_ceil(base).next_power_of_two())
        .min()
        .unwrap_or(least)
}
