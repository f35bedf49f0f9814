//! Homoclinic orbits, approximated by cycles of long period.
//!
//! A cycle that passes a saddle with the slowest rate λ, and has the period T, is within about exp(−λT) of the
//! homoclinic orbit in the parameters. That rate falls to zero at a Bogdanov–Takens point, so no one period would do for
//! a whole curve, and it is λT that is held.

use verhulst_numerics::{least_by, max_norm};

use super::diagram::FIRST_STEP;
use crate::curve::{self, CurveNode, Ending};
use crate::linear_algebra::difference;
use crate::orbit::{ClosedOrbit, Shooting, ranges_of};
use crate::spectrum::Eigenmode;
use crate::state_space::StateSpace;
use crate::tolerance::SAME;

/// λT. Its exponential is 1.5e-8, which the loop's own shape may multiply by some hundreds.
const DWELL: f64 = 18.0;
/// A long cycle has up to this many segments, so that none magnifies an error much.
const MOST_SEGMENTS: usize = 32;
/// It has fewer where the unknowns would exceed this, since their matrix is dense.
const MOST_UNKNOWNS: usize = 160;
/// Of the cycle's swing. One that comes no nearer to a saddle than this does not stand for a homoclinic orbit.
const NEAR_SADDLE: f64 = 0.05;
/// In a parameter's unit, for the slope of the saddle's rate, which is known to rounding.
const DIFFERENCE: f64 = 1e-7;
/// A growing cycle is looked at after each leg of so many steps, and given up after so many legs.
const LEG_STEPS: usize = 5;
const MOST_LEGS: usize = 24;

/// The saddle at which a cycle lingers, with the eigenvalues there.
fn saddle(space: &StateSpace, cycle: &ClosedOrbit) -> Option<(Vec<f64>, Vec<Eigenmode>)> {
    let speed =
        |point: &&Vec<f64>| relative(space, cycle, &space.rule.equations_at(point, &cycle.inputs).value);
    let slowest = least_by(&cycle.points, speed)?;
    let guess = ClosedOrbit { points: vec![slowest.clone()], time: None, inputs: cycle.inputs.clone() };
    let (mut rest, modes) = Shooting::new(space, &[], &guess).solve()?;
    let has = |sign: i8| modes.iter().any(|mode| mode.sign() == sign);
    (has(1) && has(-1) && !has(0)).then(|| (rest.points.swap_remove(0), modes))
}

/// The size of a change of state, beside the cycle's swing.
fn relative(space: &StateSpace, cycle: &ClosedOrbit, change: &[f64]) -> f64 {
    let ranges = ranges_of(&cycle.points);
    let swinging = space.variables().filter(|&k| ranges[k].1 - ranges[k].0 > SAME * ranges[k].1.abs());
    max_norm(swinging.map(|k| change[k] / (ranges[k].1 - ranges[k].0)))
}

pub fn passes_a_saddle(space: &StateSpace, cycle: &ClosedOrbit) -> bool {
    saddle(space, cycle).is_some_and(|(state, _)| {
        let gap = |point: &Vec<f64>| relative(space, cycle, &difference(point, &state));
        cycle.points.iter().any(|point| gap(point) < NEAR_SADDLE)
    })
}

/// The logarithm of the period that is long enough. A norm stands for the longest time scale, to keep it smooth.
fn log_period(space: &StateSpace, cycle: &ClosedOrbit) -> Option<f64> {
    let (_, modes) = saddle(space, cycle)?;
    Some(DWELL.ln() + 0.25 * modes.iter().map(|mode| mode.value.re.powi(-4)).sum::<f64>().ln())
}

/// How far the logarithm of the period is above that, and the slopes of this.
pub fn linearised_test(shooting: &Shooting<'_>, z: &[f64]) -> Option<(f64, Vec<f64>)> {
    let time = shooting.slots.len();
    let cycle = shooting.decode(z);
    let wanted = log_period(shooting.space, &cycle)?;
    let mut slopes = vec![0.0; z.len()];
    slopes[time] = 1.0;
    for (slope, parameter) in slopes[time + 1..].iter_mut().zip(&shooting.varied) {
        let mut moved = cycle.clone();
        let step = DIFFERENCE * parameter.unit(cycle.inputs[parameter.input]);
        moved.inputs[parameter.input] += step;
        *slope = (wanted - log_period(shooting.space, &moved)?) / step;
    }
    Some((z[time] - wanted, slopes))
}

/// The same cycle, cut into as many segments as a long one needs.
pub fn subdivided(space: &StateSpace, cycle: ClosedOrbit) -> ClosedOrbit {
    let segments = (MOST_UNKNOWNS / space.size() / 2 * 2).clamp(cycle.points.len(), MOST_SEGMENTS);
    ClosedOrbit { points: cycle.samples(space, segments), ..cycle }
}

/// Follows a young cycle along one parameter until its period is long enough, if it ever is.
pub fn grow(shooting: &Shooting<'_>, mut start: CurveNode) -> Option<ClosedOrbit> {
    let space = shooting.space;
    let time = shooting.slots.len();
    let mut step = FIRST_STEP;
    let mut nodes = Vec::new();
    for _ in 0..MOST_LEGS {
        let leg = curve::trace(shooting, start, step, LEG_STEPS);
        nodes.extend(leg.nodes);
        let [.., before, last] = &nodes[..] else { return None };
        let cycle = shooting.decode(&last.z);
        if let Some(wanted) = log_period(space, &cycle).filter(|&wanted| wanted < last.z[time])
            && passes_a_saddle(space, &cycle)
        {
            return Some(subdivided(
                space,
                shooting.decode(&curve::passes(shooting, &nodes, time, wanted).pop()?),
            ));
        }
        if leg.endings[1] != Some(Ending::TooLong) {
            return None;
        }
        step = 1.5 * before.distance(&last.z);
        start = nodes.pop()?;
    }
    None
}
