//! Decides how far a lane goes along the polynomials of an explicit step.

use super::Segment;
use super::lane::{Lane, hair};
use crate::polynomial::side;

/// A step may be this many times longer or shorter than the one that the series were scaled for.
pub(super) const LEEWAY: f64 = 16.0;

/// A step that is about to be taken.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Stride {
    pub end: f64,
    pub length: f64,
    /// The guard whose zero ends it, and whether the step went to that zero rather than away from it.
    pub cut: Option<(usize, bool)>,
    /// Whether any guard may have changed sign.
    pub is_near_corner: bool,
}

/// The longest stride within `natural` that passes no guard's zero but at its very end.
/// `segment` has the guards from `first_guard` on, and its reach stands for the length `natural`.
#[inline]
pub(super) fn stride(lane: &mut Lane, segment: &Segment<'_>, first_guard: usize, natural: f64) -> Stride {
    let (mut first, mut is_near_corner) = (None::<(f64, usize, i8)>, false);
    for series in first_guard..segment.addresses.len() / segment.terms {
        let polynomial = segment.polynomial(series);
        let (start, swing) = (polynomial.coefficients()[0], polynomial.swing());
        if start.abs() <= 2.0 * swing {
            is_near_corner = true;
            let crossing =
                polynomial.departure().filter(|&at| first.is_none_or(|(earliest, ..)| at < earliest));
            first = crossing.map(|at| (at, series - first_guard, side(start))).or(first);
        }
    }
    let wanted =
        first.map_or(natural, |(at, guard, side)| lane.past_corner(guard, side, at * natural, natural));
    let (end, length) = lane.landing(wanted);
    let cut = first
        .filter(|&(at, ..)| at * natural <= length + hair(end))
        .map(|(_, guard, side)| (guard, side != 0));
    Stride { end, length, cut, is_near_corner }
}

/// The next step of a fixed method: to the next point of its grid, or to where the lane must stop.
pub(super) fn fixed_stride(lane: &Lane, step: f64) -> Stride {
    let taken = ((lane.time - lane.origin) / step + 1e-6).floor();
    let (from, to) = (lane.origin + taken * step, lane.origin + (taken + 1.0) * step);
    let is_on_grid = |time: f64, point: f64| (time - point).abs() <= (1e-9 * step).max(hair(time));
    let end = if to > lane.stop || is_on_grid(lane.stop, to) { lane.stop } else { to };
    let length = if is_on_grid(lane.time, from) && is_on_grid(end, to) { step } else { end - lane.time };
    Stride { end, length, cut: None, is_near_corner: true }
}

/// Whether the solution is far smoother than its steps suggest, so that they are held back by stability alone.
/// Then the fast modes sit at the tolerance in every term of the series, and the slow ones hardly reach the fourth.
pub(super) fn looks_stiff(segment: &Segment<'_>, states: usize, tolerance: f64) -> bool {
    (0..states).all(|state| {
        let polynomial = segment.polynomial(state);
        let terms = polynomial.coefficients();
        terms[3].abs() <= (300.0 * tolerance).max(1e-6) * (terms[0].abs() + terms[1].abs()) + 1e-280
    })
}
