//! Resting points at which the equations have no derivative: they are 0/0, or have an infinite slope, a corner or a jump.
//!
//! A term such as S·I/(S + I) is undefined on a face where some states vanish, yet tends to zero there. Such a face is
//! searched with the limit of the equations, which is their value at a trace of each absent state.

use verhulst_numerics::{Random, dot};

use super::point::{Attracts, Equilibrium, Regularity};
use super::{family, neighbourhood};
use crate::linear_algebra::{difference, shifted};
use crate::newton::{FROM_TRACE, Newton, NewtonRoot, TRACE};
use crate::search;
use crate::state_space::StateSpace;
use crate::tolerance::{ROUNDING, SAME, SMALL};

/// Of the faces on which the equations are undefined, so many are searched.
const MOST_FACES: usize = 64;
/// On each.
const STARTS: usize = 12;
/// Runs are made round no more points than this.
const MOST_POINTS: usize = 32;
/// What vanishes with a trace is at least ten times larger at this many times the trace.
const LARGER_TRACE: f64 = 1e30;

/// The resting points where the equations are undefined, and whether there can be no others.
pub fn undefined_points(space: &StateSpace) -> (Vec<Equilibrium>, bool) {
    let n = space.size();
    let on = |face: &[bool]| {
        let state = space.with_traces(&vec![0.0; n], 1.0);
        (0..n)
            .map(|k| if space.is_counter(k) { space.first()[k] } else { state[k] * f64::from(face[k]) })
            .collect::<Vec<_>>()
    };
    // A denominator that vanishes on some face does so at the origin too.
    if !space.is_undefined_at(&on(&vec![false; n])) {
        return (Vec::new(), true);
    }
    let newton = Newton::in_the_limit(space);
    let (faces, skips_faces) = search::faces(space, 1);
    let can_hold_totals = |face: &[bool]| {
        let is_empty = |weights: &[f64]| (0..n).all(|k| weights[k] == 0.0 || !face[k]);
        space.laws.iter().all(|law| !is_empty(&law.weights) || dot(&law.weights, space.first()) == 0.0)
    };
    let faces: Vec<_> =
        faces.into_iter().filter(|face| can_hold_totals(face) && is_limit_face(space, &on(face))).collect();
    let is_point = |face: &Vec<bool>| space.variables().all(|k| !face[k]);
    let mut random = Random::new(8);
    let mut roots = Vec::new();
    for face in faces.iter().take(MOST_FACES) {
        let count = if is_point(face) { 1 } else { STARTS };
        let starts = (0..count).map(|k| search::start(&newton, face, k, &mut random)).collect();
        for root in newton.solve(starts, face).into_iter().flatten() {
            let is_trace =
                |k: usize| root.state[k] != 0.0 && root.state[k].abs() < FROM_TRACE.sqrt() * space.scale[k];
            if !(0..n).any(is_trace) && is_limit_face(space, &root.state) {
                search::merge(space, &mut roots, root);
            }
        }
    }
    // A continuum of them is listed only by the point at which the model's run ends.
    let is_isolated =
        |root: &NewtonRoot| family::freedoms(&newton, &root.state, &[]).iter().all(|&k| root.state[k] == 0.0);
    let points = roots.into_iter().filter(is_isolated).take(MOST_POINTS);
    let points = points.map(|root| judged(space, root.state, Regularity::Singular)).collect();
    (points, !skips_faces && faces.iter().all(is_point))
}

/// The point at which a run has come to rest, if the equations are undefined there.
pub fn at_end_of_run(space: &StateSpace, state: &[f64]) -> Option<Equilibrium> {
    space.is_undefined_at(state).then(|| judged(space, state.to_vec(), Regularity::Singular))
}

pub fn judged(space: &StateSpace, state: Vec<f64>, regularity: Regularity) -> Equilibrium {
    let verdict = neighbourhood::judge(space, &state);
    Equilibrium::irregular(state, regularity, verdict)
}

/// Whether the equations are undefined here, but have a limit in which what is absent stays so.
fn is_limit_face(space: &StateSpace, state: &[f64]) -> bool {
    space.contains(state) && space.is_undefined_at(state) && {
        let near = [TRACE, LARGER_TRACE * TRACE].map(|share| space.with_traces(state, share));
        let values = space.rule.values(&near, &space.inputs);
        let settles = |k: usize| {
            let (nearer, farther) = (values[0][k].abs(), values[1][k].abs());
            nearer <= farther * if state[k] == 0.0 { 0.1 } else { 1.0 + SMALL }
        };
        space.variables().all(settles)
    }
}

/// A root as the linear terms judged it, or as runs do if those terms do not describe its neighbourhood.
pub fn rejudged(space: &StateSpace, point: Equilibrium) -> Equilibrium {
    if space.rule.system.is_exact || space.variables().next().is_none() {
        return point;
    }
    let has_no_slope = point.modes.is_empty() && !space.at(&point.state).by_state.is_finite();
    if !has_no_slope && !is_on_switch(space, &point.state) {
        return point;
    }
    let regularity = if has_no_slope { Regularity::Singular } else { Regularity::Switch };
    let judged = judged(space, point.state.clone(), regularity);
    let agrees = point.stable.is_some() && judged.attracts == point.attracts;
    if agrees || !has_no_slope && point.stable.is_none() && judged.attracts == Attracts::Undecided {
        return point;
    }
    judged
}

/// Whether the error of the linear terms, in some direction, fails to shrink faster than the distance.
fn is_on_switch(space: &StateSpace, state: &[f64]) -> bool {
    if space.is_seasonal() || !space.rule.has_corners() {
        return false;
    }
    let here = space.at(state);
    let mut random = Random::new(9);
    (0..8).any(|_| {
        let way = difference(&neighbourhood::start(space, state, 1.0, &mut random), state);
        let linear = here.by_state.apply(&way);
        let [far, near] = [1.0, SMALL].map(|share| {
            let (value, size) = space.rule.rounded(&shifted(state, share, &way), &space.inputs);
            (shifted(&difference(&value, &here.value), -share, &linear), size)
        });
        space.variables().any(|k| {
            let error = near.0[k].abs();
            error > 0.5 * SMALL * far.0[k].abs()
                && error > 10.0 * ROUNDING * near.1[k] + SAME * SMALL * linear[k].abs()
        })
    })
}
