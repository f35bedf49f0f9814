//! Periodic points: the equilibria of a power of the map.

use super::Cycle;
use crate::equilibria::{family, judge};
use crate::newton::{Newton, Root};
use crate::numbers::least_by;
use crate::orbit::{Orbit, Shooting};
use crate::search::{self, Search};
use crate::space::Space;

/// The cycles whose least period is this one.
pub fn search(space: &Space, period: usize, effort: f64) -> (Vec<Cycle>, Search) {
    let newton = Newton::new(space, &space.inputs, period);
    let mut search = search::search(&newton, effort);
    let mut found: Vec<Cycle> = Vec::new();
    for root in search.roots.drain(..) {
        let Some(mut cycle) = through(space, &root, period) else { continue };
        let is_kin = |known: &Cycle| known.is_in_family && known.orbit.support() == cycle.orbit.support();
        let is_neutral = cycle.modes.iter().any(|mode| mode.is_still(false));
        if found.iter().any(|known| {
            is_neutral && is_kin(known) || known.orbit.is_same(&cycle.orbit, space, 1e-7 + root.error)
        }) {
            continue;
        }
        cycle.is_in_family = is_neutral && !family::freedoms(&newton, &root.state, &cycle.modes).is_empty();
        found.push(cycle);
    }
    found.sort_by(|a, b| {
        a.orbit.points[0].partial_cmp(&b.orbit.points[0]).unwrap_or(std::cmp::Ordering::Equal)
    });
    (found, search)
}

/// `None` if it repeats sooner, or leaves the region.
fn through(space: &Space, root: &Root, period: usize) -> Option<Cycle> {
    let next = |state: &Vec<f64>| Some(space.rule.at(state, &space.inputs).value);
    let mut points: Vec<Vec<f64>> =
        std::iter::successors(Some(root.state.clone()), next).take(period).collect();
    let still = |point: &[f64]| -> Vec<f64> {
        (0..point.len()).map(|k| if space.is_tally(k) { root.state[k] } else { point[k] }).collect()
    };
    points.iter_mut().for_each(|point| *point = still(point));
    let repeats = |points: &[Vec<f64>]| {
        (1..period).any(|k| {
            period.is_multiple_of(k) && space.distance(&points[0], &points[k]) < 1e-6 + 10.0 * root.error
        })
    };
    if repeats(&points) || !points.iter().all(|point| space.contains(point)) {
        return None;
    }
    // Along an unstable cycle errors grow, so all its points are corrected together.
    let guess = Orbit { points, time: None, inputs: space.inputs.clone() };
    let settled = Shooting::new(space, &space.scale, &[], &guess).settle();
    let (mut orbit, modes) =
        match settled.filter(|(orbit, _)| space.distance(&orbit.points[0], &root.state) < 1e-3) {
            Some((orbit, modes)) if root.error == 0.0 => (orbit, modes),
            _ => (guess, judge::modes(&Newton::new(space, &space.inputs, period), root)),
        };
    let first =
        least_by(0..period, |&k| if orbit.points[k][0] == 0.0 { f64::INFINITY } else { orbit.points[k][0] })?;
    orbit.points.rotate_left(first);
    (!repeats(&orbit.points)).then_some(Cycle { orbit, modes, is_in_family: false })
}

/// The cycle that the model's own run settles on, if it does.
pub fn attractor(space: &Space) -> Option<Cycle> {
    let (rule, inputs) = (&space.rule, &space.inputs);
    let (skip, longest) = if rule.is_seasonal() { (200.0, 32) } else { (20_000.0, super::LONGEST_PERIOD) };
    let settled = rule.courses(&space.course[..1], inputs, skip, 1).pop()?.get(1)?.clone();
    let course = rule.courses(&[settled], inputs, 1.0, longest).pop()?;
    let visible = |k: usize| -> Vec<f64> {
        course[k]
            .iter()
            .enumerate()
            .map(|(j, &x)| if space.is_tally(j) { space.course[0][j] } else { x })
            .collect()
    };
    let period = (1..course.len()).find(|&k| space.distance(&visible(0), &visible(k)) < 1e-5)?;
    let start: Vec<f64> = visible(0)
        .iter()
        .zip(&space.scale)
        .map(|(&x, scale)| if x.abs() < 1e-40 * scale { 0.0 } else { x })
        .collect();
    let newton = Newton::new(space, inputs, period);
    let root = newton.solve_one(start.clone(), &start.iter().map(|&x| x != 0.0).collect::<Vec<_>>())?;
    let mut cycle = (1..=period)
        .filter(|divisor| period % divisor == 0)
        .rev()
        .find_map(|divisor| through(space, &root, divisor))?;
    cycle.is_in_family = !family::freedoms(&newton, &root.state, &cycle.modes).is_empty();
    Some(cycle)
}
