//! Where a step ends: at the first zero of a guard, at the lane's stop, or on the grid of a fixed method.
//!
//! Events are located on the step's own polynomials, as by Park and Barton (1996). Every guard has one, and all its
//! zeros are isolated (see [`Polynomial::crossings`](crate::Polynomial::crossings)), so a guard that changes sign
//! twice within a step is not missed.

use super::lane::Lane;
use super::segment::{Segment, time_tolerance};
use crate::polynomial::sign;

/// A time that is short of a grid point by this part of a step has reached it, so that no sliver of a step is taken.
const GRID_REACHED: f64 = 1e-6;
/// A time within this part of a step of a grid point differs from it only by the rounding of the two.
const ON_GRID: f64 = 1e-9;

/// A step that is about to be taken.
#[derive(Clone, Copy, Debug)]
pub(super) struct TimeStep {
    pub end: f64,
    pub length: f64,
    /// The guard whose zero ends it, and whether the step went to that zero rather than away from it.
    pub cut: Option<(usize, bool)>,
    /// Whether any guard may have changed sign.
    pub may_switch: bool,
}

/// The longest step within `proposed` that passes no guard's zero but at its very end.
/// `segment` has the guards from `first_guard` on, and its θ stands for the length `proposed`.
#[inline]
pub(super) fn adaptive(
    lane: &mut Lane,
    segment: &Segment<'_>,
    first_guard: usize,
    proposed: f64,
) -> TimeStep {
    let mut first: Option<(f64, usize, i8)> = None;
    let mut may_switch = false;
    for series in first_guard..segment.addresses.len() / segment.terms {
        let polynomial = segment.polynomial(series);
        let start = polynomial.coefficients()[0];
        if start.abs() <= 2.0 * polynomial.swing() {
            may_switch = true;
            let zero = polynomial.departure().filter(|&at| first.is_none_or(|(earliest, ..)| at < earliest));
            first = zero.map(|at| (at, series - first_guard, sign(start))).or(first);
        }
    }
    let wanted =
        first.map_or(proposed, |(at, guard, sign)| lane.past_zero(guard, sign, at * proposed, proposed));
    let (end, length) = lane.step_end(wanted);
    let reached = first.filter(|&(at, ..)| at * proposed <= length + time_tolerance(end));
    TimeStep { end, length, cut: reached.map(|(_, guard, sign)| (guard, sign != 0)), may_switch }
}

/// The next step of a fixed method: to the next point of its grid, or to where the lane must stop.
pub(super) fn fixed(lane: &Lane, step: f64) -> TimeStep {
    let taken = ((lane.time - lane.origin) / step + GRID_REACHED).floor();
    let (from, to) = (lane.origin + taken * step, lane.origin + (taken + 1.0) * step);
    let is_at = |time: f64, point: f64| (time - point).abs() <= (ON_GRID * step).max(time_tolerance(time));
    let end = if to > lane.stop || is_at(lane.stop, to) { lane.stop } else { to };
    let length = if is_at(lane.time, from) && is_at(end, to) { step } else { end - lane.time };
    TimeStep { end, length, cut: None, may_switch: true }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_ends_at_the_first_of_two_zeros_that_its_ends_do_not_show() {
        // (θ − 1/4)(θ − 1/2) is positive at 0 and at 1.
        let memory = &[0.125, -0.75, 1.0];
        let segment = Segment {
            start: 0.0,
            end: 0.0,
            theta: 1.0,
            terms: 3,
            addresses: &[0, 1, 2],
            memory,
            outputs: None,
        };
        let mut lane = Lane::new(0.0, false);
        lane.stop = 10.0;
        let step = adaptive(&mut lane, &segment, 0, 2.0);
        assert!(step.cut == Some((0, true)) && step.end > 0.5 && step.end < 0.5 + 1e-14, "{step:?}");
    }
}
