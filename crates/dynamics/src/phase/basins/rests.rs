//! Where runs come to rest other than at a stable equilibrium: at a singular point, on a switch, or on a line.

use verhulst_numerics::max_norm;
use verhulst_words::significant;

use super::attractors::Attractors;
use super::runs::End;
use crate::equilibria::find::Equilibrium;
use crate::laws;
use crate::linear_algebra::{all_finite, shifted};
use crate::spectrum;
use crate::text::state_text;

pub const SINGULAR: &str = "singular point";
pub const ELSEWHERE: &str = "rests elsewhere";
const SLIDING: &str = "sliding equilibrium";
const PLAIN: &str = "resting point";
/// Of the fastest rate, or for a map of 1. A slower one is zero, but for the run's distance from its end.
const NEUTRAL: f64 = 1e-5;
/// Of the states' sizes. Rests this near are one: a hundred times what a run at rest may still move.
const SAME_REST: f64 = 1e-4;
/// With more resting points than this, the others go under one name.
const MOST_NAMED: usize = 6;
/// A resting point is known to about this many digits.
const DIGITS: usize = 5;

#[derive(Clone, Debug)]
pub struct Rest {
    state: Vec<f64>,
    kind: &'static str,
    /// The directions in which it is neither drawn back nor driven off.
    neutral: usize,
}

/// A point that attracts, and is not among the equilibria.
pub struct RestingPoint {
    pub state: Vec<f64>,
    pub kind: &'static str,
    /// As in `x = 0, y = 0`.
    pub place: String,
}

/// The rest of a run that was seen at these `states`, lately `wait` apart. `None` if something grows from there.
pub fn at(known: &Attractors<'_>, states: &[Vec<f64>], wait: f64) -> Option<Rest> {
    let space = known.space;
    let [.., before, last] = states else { return None };
    let vanishes =
        |k: usize| last[k].abs() < SAME_REST * known.sizes[k] && last[k].abs() < 0.9 * before[k].abs();
    let state: Vec<f64> = (0..last.len()).map(|k| if vanishes(k) { 0.0 } else { last[k] }).collect();
    let jet = space.at(last);
    // On a switch, the equations of either side would carry the run off.
    if space.is_flow()
        && space.rule.has_corners()
        && known.gap(&shifted(last, wait, &jet.value), last) > SAME_REST
    {
        return Some(Rest { state, kind: SLIDING, neutral: 0 });
    }
    let jacobian = laws::reduced(&space.laws, &jet.by_state);
    let modes =
        jacobian.is_finite().then(|| spectrum::modes(&jacobian, space.is_flow(), space.rule.precision()));
    let modes = modes.flatten().unwrap_or_default();
    let fastest = if space.is_flow() { max_norm(modes.iter().map(|mode| mode.value.norm())) } else { 1.0 };
    if modes.iter().any(|mode| mode.margin > NEUTRAL * fastest) {
        return None;
    }
    let is_singular = !space.is_seasonal() && !all_finite(&space.at(&state).value);
    let neutral = modes.iter().filter(|mode| mode.margin >= -NEUTRAL * fastest).count();
    Some(Rest { state, kind: if is_singular { SINGULAR } else { PLAIN }, neutral })
}

/// The new resting points, and for each run that rests, the number and the name of where.
pub fn name(
    known: &Attractors<'_>,
    points: &[Equilibrium],
    ends: &[Option<End>],
) -> (Vec<RestingPoint>, Vec<Option<(usize, String)>>) {
    let space = known.space;
    let rests: Vec<Option<&Rest>> =
        ends.iter().map(|end| if let Some(End::Rest(rest)) = end { Some(rest) } else { None }).collect();
    let is_same = |a: &Rest, b: &Rest| known.gap(&a.state, &b.state) < SAME_REST;
    let distinct = |is_wanted: &dyn Fn(&Rest) -> bool| {
        let mut found: Vec<&Rest> = Vec::new();
        for &rest in rests.iter().flatten().filter(|rest| is_wanted(rest)) {
            if found.len() <= MOST_NAMED && !found.iter().any(|other| is_same(other, rest)) {
                found.push(rest);
            }
        }
        found
    };
    let text = |state: &[f64]| {
        let rounded: Vec<f64> = state.iter().map(|&x| significant(x, DIGITS)).collect();
        state_text(space.shown(), &space.visible(&rounded))
    };
    // Neutral rests that differ from run to run lie on a continuum.
    let is_neutral = |rest: &Rest| rest.neutral > 0 && rest.kind == PLAIN;
    let has_continuum = distinct(&is_neutral).len() > MOST_NAMED;
    let is_spread = |rest: &Rest| has_continuum && is_neutral(rest);
    let spread = || rests.iter().flatten().filter(|rest| is_spread(rest));
    let absent = |k: usize| if spread().all(|rest| rest.state[k] == 0.0) { 0.0 } else { f64::NAN };
    let shape = if spread().all(|rest| rest.neutral > 1) { "surface" } else { "line" };
    let continuum = match text(&Vec::from_iter((0..space.size()).map(absent))) {
        absent if absent.is_empty() => format!("a {shape} of equilibria"),
        absent => format!("a {shape} of equilibria with {absent}"),
    };
    let mut single = distinct(&|rest| !is_spread(rest));
    if single.len() > MOST_NAMED {
        single.retain(|rest| rest.kind == SINGULAR);
    }
    let listed = |rest: &Rest| {
        points.iter().find(|point| point.is_isolated() && known.gap(&point.state, &rest.state) < SAME_REST)
    };
    let name = |rest: &&Rest| match (rest.kind, listed(rest)) {
        (PLAIN, Some(point)) => state_text(space.shown(), &space.visible(&point.state)),
        (PLAIN, None) => text(&rest.state),
        (kind, _) => format!("{} ({kind})", text(&rest.state)),
    };
    let names: Vec<String> = single.iter().map(name).collect();
    let place = |rest: &Rest| match single.iter().position(|other| is_same(other, rest)) {
        _ if is_spread(rest) => (names.len(), continuum.clone()),
        Some(k) => (k, names[k].clone()),
        None => (names.len() + 1, ELSEWHERE.to_owned()),
    };
    let new = single.iter().filter(|rest| listed(rest).is_none());
    let new =
        new.map(|rest| RestingPoint { state: rest.state.clone(), kind: rest.kind, place: text(&rest.state) });
    (new.collect(), rests.iter().map(|rest| rest.map(place)).collect())
}
