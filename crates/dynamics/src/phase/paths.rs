//! Trajectories, and the separatrices of saddles.

use verhulst_engine::{Segment, Solver};
use verhulst_numerics::max_norm;

use super::plane::{Curve, MOST_POINTS, PhasePlane, sampling};
use crate::equilibria::find::Equilibrium;
use crate::laws;
use crate::linear_algebra::{all_finite, difference, equilibrate, real_eigenvector, shifted};
use crate::rule::solver;
use crate::spectrum::Eigenmode;
use crate::state_space::StateSpace;
use crate::tolerance::ROUNDING;

/// A curve's points are about this far apart, in widths of the window.
const FINENESS: f64 = 0.004;
/// The longest that a curve which only fills out the picture may be, in widths of the window.
const LONGEST_ASIDE: f64 = 4.0;
const MOST_SADDLES: usize = 8;
/// In widths of the window, as are the next two. A trajectory that was asked for is followed until it is this far
/// out.
const ESCAPED: f64 = 1e6;
/// A manifold starts this far along its eigenvector: too near to see, and it errs only by the square of that.
const SADDLE_OFFSET: f64 = 1e-4;
/// A fundamental domain this short has reached an attractor.
const SHORTEST_DOMAIN: f64 = 1e-9;
/// In widths of the window. If points this close have distant images, the map jumps between them.
const SHORTEST_PIECE: f64 = 1e-12;
/// Relative. After a Newton step this small, the error is about its square.
const PREIMAGE_STEP: f64 = 1e-7;

/// Curves, and a warning for each that fails.
type Trajectories = (Vec<Curve>, Vec<String>);

/// A flow's trajectory from each start for its own time, until it is far outside the window or has this length.
fn flow(plane: &PhasePlane<'_>, solver: &Solver, starts: &[(Vec<f64>, f64)], longest: f64) -> Trajectories {
    let mut curves: Vec<Curve> = starts.iter().map(|(state, _)| vec![plane.place(state)]).collect();
    let mut batch = solver.batch(starts.len());
    let mut warnings = Vec::new();
    let lanes = batch.lanes();
    let most = MOST_POINTS.min((longest / FINENESS) as usize);
    let reach = if longest.is_finite() { 1.0 } else { ESCAPED };
    let is_open = |curve: &Curve| curve.len() < most && plane.is_near(curve[curve.len() - 1], reach);
    for (starts, curves) in starts.chunks(lanes).zip(curves.chunks_mut(lanes)) {
        plane.space.start(&mut batch, starts.iter().map(|start| &start.0));
        for part in 1..=40 {
            let end = |lane: usize| match is_open(&curves[lane]) {
                true => plane.space.span.start + starts[lane].1 * f64::from(part) / 40.0,
                false => batch.time(lane),
            };
            let ends: Vec<f64> = (0..starts.len()).map(end).collect();
            let mut watch = |lane: usize, segment: &Segment<'_>| {
                let time = |share: f64| segment.start + share * (segment.end - segment.start);
                let at = |share: f64| plane.axes.map(|k| segment.value(k, time(share)));
                let curve = &mut curves[lane];
                let length = plane.distance(at(0.0), at(0.5)) + plane.distance(at(0.5), at(1.0));
                let most = if plane.is_near(at(0.5), 0.5) { 200.0 } else { 1.0 };
                let count = (length / FINENESS).ceil().clamp(1.0, most) as usize;
                for point in (0..=count).map(|k| at(k as f64 / count as f64)) {
                    if is_open(curve) && plane.distance(point, curve[curve.len() - 1]) > 0.4 * FINENESS {
                        curve.push(point);
                    }
                }
            };
            batch.advance_each(&|lane| ends[lane], Some(&mut watch));
        }
        for (lane, curve) in curves.iter_mut().enumerate().filter(|(_, curve)| is_open(curve)) {
            match batch.failure(lane) {
                Some(failure) => warnings.push(stops(&failure.explain(solver.system()))),
                None => curve.push(plane.place(&batch.states(lane))),
            }
        }
    }
    (curves, warnings)
}

fn stops(why: &str) -> String {
    format!("a trajectory stops early: {}", why.lines().next().unwrap_or_default())
}

pub fn trajectories(plane: &PhasePlane<'_>, starts: &[Vec<f64>]) -> Trajectories {
    let space = plane.space;
    if space.is_flow() {
        let starts: Vec<_> = starts.iter().map(|state| (state.clone(), space.span.length())).collect();
        return flow(plane, space.rule.solver(), &starts, f64::INFINITY);
    }
    let (gap, count) = sampling(space, 0);
    let trajectories = space.rule.trajectories(starts, &space.inputs, gap, count);
    let failed = trajectories.iter().filter(|trajectory| trajectory.len() <= count);
    let warnings = failed
        .map(|trajectory| stops(&format!("its step {} is infinite or undefined", trajectory.len())))
        .collect();
    (
        trajectories
            .iter()
            .map(|trajectory| trajectory.iter().map(|state| plane.place(state)).collect())
            .collect(),
        warnings,
    )
}

/// A flow's trajectories from a ring of starts, if the plane is its whole space.
pub fn background(plane: &PhasePlane<'_>) -> Vec<Curve> {
    if !plane.space.is_flow() || !plane.held().is_empty() {
        return Vec::new();
    }
    let across = [0.02, 0.03, 0.25, 0.65, 0.98, 0.98, 0.8, 0.35];
    let up = [0.06, 0.55, 0.98, 0.98, 0.8, 0.35, 0.03, 0.015];
    let states = across.into_iter().zip(up).map(|(x, y)| plane.state([plane.at(0, x), plane.at(1, y)]));
    let possible = states.filter(|state| plane.is_possible(state));
    let starts: Vec<_> = possible.map(|state| (state, plane.space.span.length())).collect();
    flow(plane, plane.space.rule.solver(), &starts, 0.6 * LONGEST_ASIDE).0
}

/// The curves into the saddles and those out of them, where such a manifold is a curve. Those along an axis are left out.
pub fn separatrices(plane: &PhasePlane<'_>, points: &[Equilibrium]) -> [Vec<Curve>; 2] {
    let space = plane.space;
    let rule = &space.rule;
    let is_saddle = |point: &&Equilibrium| {
        let has = |side: i8| point.modes.iter().any(|mode| mode.sign() == side);
        point.is_isolated() && point.is_smooth() && has(1) && has(-1)
    };
    let saddles: Vec<&Equilibrium> = points.iter().filter(is_saddle).take(MOST_SADDLES).collect();
    [-1, 1].map(|side: i8| {
        let mut starts: Vec<(&Equilibrium, Vec<f64>, Eigenmode)> = Vec::new();
        for &point in &saddles {
            let [mode] = point.modes.iter().filter(|mode| mode.sign() == side).collect::<Vec<_>>()[..] else {
                continue;
            };
            let jacobian = laws::reduced(&space.laws, &space.at(&point.state).by_state);
            let Some(vector) = real_eigenvector(&jacobian, mode.value) else { continue };
            let way = laws::lifted(&space.laws, &vector);
            let pace = |axis: usize| way[plane.axes[axis]] / plane.width(axis, point.state[plane.axes[axis]]);
            let step = SADDLE_OFFSET / max_norm([0, 1].map(pace));
            let is_off_axes = |state: &Vec<f64>| {
                plane
                    .axes
                    .iter()
                    .all(|&k| state[k].abs() > ROUNDING * space.scale[k] || !space.is_kolmogorov[k])
            };
            for state in [step, -step].map(|step| shifted(&point.state, step, &way)) {
                starts
                    .extend((space.contains(&state) && is_off_axes(&state)).then_some((point, state, *mode)));
            }
        }
        if !rule.is_flow() {
            let curves = starts.iter().map(|(point, start, mode)| grow(plane, &point.state, start, *mode));
            return curves.filter(|curve| curve.len() > 2).collect();
        }
        let time = |mode: Eigenmode| space.span.length() + 30.0 / mode.margin.abs();
        let starts: Vec<_> = starts.into_iter().map(|(_, state, mode)| (state, time(mode))).collect();
        match side {
            1 => flow(plane, rule.solver(), &starts, LONGEST_ASIDE).0,
            _ if starts.is_empty() || rule.has_conditions() => Vec::new(),
            _ => flow(plane, &solver(&rule.system, true), &starts, LONGEST_ASIDE).0,
        }
    })
}

/// The state that the map takes to `target`, by Newton's method from `state`.
fn preimage(space: &StateSpace, target: &[f64], mut state: Vec<f64>) -> Option<Vec<f64>> {
    for _ in 0..15 {
        let mut image = space.at(&state);
        let mut gap = difference(target, &image.value);
        equilibrate(&mut image.by_state, &mut gap);
        let step = image.by_state.solve(&gap)?;
        state = shifted(&state, 1.0, &step);
        if max_norm((0..step.len()).map(|k| step[k] / state[k].abs().max(space.scale[k]))) < PREIMAGE_STEP {
            return Some(state);
        }
    }
    None
}

/// A map's manifold: the fundamental domain from `start` to its image, mapped again and again and divided where it stretches.
fn grow(plane: &PhasePlane<'_>, saddle: &[f64], start: &[f64], mode: Eigenmode) -> Curve {
    let space = plane.space;
    let once = |state: Vec<f64>, near: Option<&Vec<f64>>| match mode.sign() > 0 {
        true => space.rule.values(&[state], &space.inputs).pop(),
        false => preimage(space, &state, near.unwrap_or(&state).clone()),
    };
    // A negative multiplier changes sides at each step.
    let next = |state: &[f64], near: Option<&Vec<f64>>| {
        let from = if mode.value.re < 0.0 { once(state.to_vec(), None)? } else { state.to_vec() };
        once(from, near).filter(|image| all_finite(image))
    };
    let mut curve = vec![plane.place(saddle)];
    let mut length = 0.0;
    let mut piece: Vec<_> = [start.to_vec()].into_iter().chain(next(start, None)).collect();
    let mut work = if space.is_seasonal() { 300 } else { 4000 };
    let gap = |a: &[f64], b: &[f64]| plane.distance(plane.place(a), plane.place(b));
    while piece.len() > 1 && gap(&piece[0], &piece[piece.len() - 1]) > SHORTEST_DOMAIN {
        let mut images = vec![piece[piece.len() - 1].clone()];
        while images.len() < piece.len() {
            let k = images.len();
            let last = &images[images.len() - 1];
            let image = next(&piece[k], Some(last));
            let is_far = image.as_ref().is_none_or(|image| gap(image, last) > 4.0 * FINENESS);
            work -= 1;
            match image {
                _ if work < 0 || length > LONGEST_ASIDE || !plane.is_near(plane.place(last), 0.05) => {
                    return curve;
                }
                _ if is_far && gap(&piece[k - 1], &piece[k]) > SHORTEST_PIECE => {
                    piece.insert(k, shifted(&piece[k], 0.5, &difference(&piece[k - 1], &piece[k])));
                }
                Some(image) if !is_far => {
                    length += gap(&image, last);
                    curve.push(plane.place(&image));
                    images.push(image);
                }
                _ => return curve,
            }
        }
        piece = images;
    }
    curve
}
