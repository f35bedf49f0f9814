//! Trajectories, and the separatrices of saddles.

use verhulst_engine::{Segment, Solver};

use super::Curve;
use super::plane::Plane;
use crate::equilibria::find::Point;
use crate::laws;
use crate::numbers::{eigenvector, equilibrate, largest, shifted};
use crate::rule::{place, solver};
use crate::space::Space;
use crate::spectrum::Mode;

/// A curve's points are about this far apart, in widths of the window.
const FINENESS: f64 = 0.004;
const MOST_POINTS: usize = 30_000;
/// The longest that a curve which only fills out the picture may be, in widths of the window.
const LONGEST_ASIDE: f64 = 4.0;
const MOST_SADDLES: usize = 8;

/// The gap and the count of samples over the span: about `count` in a flow, and every step in a map.
pub fn sampling(space: &Space, count: usize) -> (f64, usize) {
    let steps = space.span.length() / space.rule.step(&space.inputs).1;
    let most = if space.rule.is_seasonal() { 2000 } else { MOST_POINTS };
    if space.rule.is_flow() {
        (steps / count as f64, count)
    } else {
        (1.0, ((steps + 1e-9) as usize).clamp(1, most))
    }
}

/// A flow's course from each start for its own time, until it is far outside the window or has this length.
fn flow(
    plane: &Plane<'_>,
    solver: &Solver,
    starts: &[(Vec<f64>, f64)],
    longest: f64,
) -> (Vec<Curve>, Vec<String>) {
    let (space, start) = (plane.space, plane.space.span.start);
    let mut curves: Vec<Curve> = starts.iter().map(|(state, _)| vec![plane.place(state)]).collect();
    let (mut batch, mut warnings) = (solver.batch(starts.len()), Vec::new());
    let (lanes, most) = (batch.lanes(), MOST_POINTS.min((longest / FINENESS) as usize));
    let is_open = |curve: &Curve| {
        curve.len() < most
            && plane.is_near(curve[curve.len() - 1], if longest.is_finite() { 1.0 } else { 1e6 })
    };
    for (starts, curves) in starts.chunks(lanes).zip(curves.chunks_mut(lanes)) {
        place(
            &mut batch,
            &starts.iter().map(|start| start.0.clone()).collect::<Vec<_>>(),
            &space.inputs,
            start,
        );
        for part in 1..=40 {
            let end = |lane: usize| {
                if is_open(&curves[lane]) {
                    start + starts[lane].1 * f64::from(part) / 40.0
                } else {
                    batch.time(lane)
                }
            };
            let ends: Vec<f64> = (0..starts.len()).map(end).collect();
            let mut watch = |lane: usize, segment: &Segment<'_>| {
                let at = |share: f64| {
                    plane
                        .axes
                        .map(|k| segment.value(k, segment.start + share * (segment.end - segment.start)))
                };
                let (curve, length) =
                    (&mut curves[lane], plane.distance(at(0.0), at(0.5)) + plane.distance(at(0.5), at(1.0)));
                let count = if plane.is_near(at(0.5), 0.5) {
                    (length / FINENESS).ceil().clamp(1.0, 200.0) as usize
                } else {
                    1
                };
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

/// With a warning for each that fails.
pub fn trajectories(plane: &Plane<'_>, starts: &[Vec<f64>]) -> (Vec<Curve>, Vec<String>) {
    let space = plane.space;
    if space.rule.is_flow() {
        let starts: Vec<_> = starts.iter().map(|state| (state.clone(), space.span.length())).collect();
        return flow(plane, space.rule.solver(), &starts, f64::INFINITY);
    }
    let (gap, count) = sampling(space, 0);
    let courses = space.rule.courses(starts, &space.inputs, gap, count);
    let failed = courses.iter().filter(|course| course.len() <= count);
    let warnings =
        failed.map(|course| stops(&format!("its step {} is infinite or undefined", course.len()))).collect();
    (courses.iter().map(|course| course.iter().map(|state| plane.place(state)).collect()).collect(), warnings)
}

/// A flow's courses from a ring of starts, if the plane is its whole space.
pub fn background(plane: &Plane<'_>) -> Vec<Curve> {
    if !plane.space.rule.is_flow() || !plane.held().is_empty() {
        return Vec::new();
    }
    let shares = [
        [0.02, 0.06],
        [0.03, 0.55],
        [0.25, 0.98],
        [0.65, 0.98],
        [0.98, 0.8],
        [0.98, 0.35],
        [0.8, 0.03],
        [0.35, 0.015],
    ];
    let state = |share: [f64; 2]| {
        plane.state([0, 1].map(|k| plane.window[k].0 + share[k] * (plane.window[k].1 - plane.window[k].0)))
    };
    let starts: Vec<_> = shares
        .map(state)
        .into_iter()
        .filter(|state| plane.is_possible(state))
        .map(|state| (state, plane.space.span.length()))
        .collect();
    flow(plane, plane.space.rule.solver(), &starts, 0.6 * LONGEST_ASIDE).0
}

/// The curves into the saddles and those out of them, where such a manifold is a curve. Those along an axis are left out.
pub fn separatrices(plane: &Plane<'_>, points: &[Point]) -> [Vec<Curve>; 2] {
    let (space, rule) = (plane.space, &plane.space.rule);
    let is_saddle = |point: &&Point| {
        point.family.is_none()
            && [1, -1].iter().all(|&side| point.modes.iter().any(|mode| mode.side() == side))
    };
    let saddles: Vec<&Point> = points.iter().filter(is_saddle).take(MOST_SADDLES).collect();
    [-1, 1].map(|side: i8| {
        let mut starts: Vec<(&Point, Vec<f64>, Mode)> = Vec::new();
        for &point in &saddles {
            let [mode] = point.modes.iter().filter(|mode| mode.side() == side).collect::<Vec<_>>()[..] else {
                continue;
            };
            let jacobian = laws::reduced(&space.laws, &rule.at(&point.state, &space.inputs).by_state);
            let Some(vector) = eigenvector(&jacobian, mode.value) else { continue };
            let way = laws::lifted(&space.laws, &vector.iter().map(|entry| entry.re).collect::<Vec<_>>());
            let step = 1e-4 / plane.distance(plane.place(&way), [0.0; 2]);
            let is_off_axes = |state: &Vec<f64>| {
                plane.axes.iter().all(|&k| state[k].abs() > 1e-14 * space.scale[k] || !space.breeds[k])
            };
            let both = [step, -step].map(|step| shifted(&point.state, step, &way));
            starts.extend(
                both.into_iter()
                    .filter(|state| space.contains(state) && is_off_axes(state))
                    .map(|state| (point, state, *mode)),
            );
        }
        if !rule.is_flow() {
            return starts
                .iter()
                .map(|(point, start, mode)| grow(plane, &point.state, start, *mode))
                .filter(|curve| curve.len() > 2)
                .collect();
        }
        let starts: Vec<_> = starts
            .into_iter()
            .map(|(_, state, mode)| (state, space.span.length() + 30.0 / mode.margin.abs()))
            .collect();
        match side {
            1 => flow(plane, rule.solver(), &starts, LONGEST_ASIDE).0,
            _ if starts.is_empty() || rule.has_conditions() => Vec::new(),
            _ => flow(plane, &solver(&rule.system, true), &starts, LONGEST_ASIDE).0,
        }
    })
}

/// The state that the map takes to `target`, by Newton's method.
fn preimage(space: &Space, target: &[f64], guess: Vec<f64>) -> Option<Vec<f64>> {
    let mut state = guess;
    for _ in 0..15 {
        let mut image = space.rule.at(&state, &space.inputs);
        let mut gap = shifted(target, -1.0, &image.value);
        equilibrate(&mut image.by_state, &mut gap);
        let step = image.by_state.solve(&gap)?;
        state = shifted(&state, 1.0, &step);
        if largest((0..step.len()).map(|k| step[k] / state[k].abs().max(space.scale[k]))) < 1e-7 {
            return Some(state);
        }
    }
    None
}

/// A map's manifold: the piece from `start` to its image, mapped again and again and divided where it stretches.
fn grow(plane: &Plane<'_>, saddle: &[f64], start: &[f64], mode: Mode) -> Curve {
    let (space, is_outward) = (plane.space, mode.side() > 0);
    let once = |state: Vec<f64>, near: Option<&Vec<f64>>| match is_outward {
        true => space.rule.values(&[state], &space.inputs).pop(),
        false => preimage(space, &state, near.unwrap_or(&state).clone()),
    };
    // A negative multiplier changes sides at each step.
    let next = |state: &Vec<f64>, near: Option<&Vec<f64>>| {
        let image = if mode.value.re < 0.0 {
            once(once(state.clone(), None)?, near)
        } else {
            once(state.clone(), near)
        };
        image.filter(|image| crate::numbers::all_finite(image))
    };
    let (mut curve, mut length) = (vec![plane.place(saddle)], 0.0);
    let mut piece: Vec<Vec<f64>> =
        [Some(start.to_vec()), next(&start.to_vec(), None)].into_iter().flatten().collect();
    let mut work = if space.rule.is_seasonal() { 300 } else { 4000 };
    let gap = |a: &[f64], b: &[f64]| plane.distance(plane.place(a), plane.place(b));
    while piece.len() > 1 && gap(&piece[0], &piece[piece.len() - 1]) > 1e-9 {
        let mut images = vec![piece[piece.len() - 1].clone()];
        while images.len() < piece.len() {
            let (k, last) = (images.len(), &images[images.len() - 1]);
            let image = next(&piece[k], Some(last));
            let is_far = image.as_ref().is_none_or(|image| gap(image, last) > 4.0 * FINENESS);
            work -= 1;
            match image {
                _ if work < 0 || length > LONGEST_ASIDE || !plane.is_near(plane.place(last), 0.05) => {
                    return curve;
                }
                _ if is_far && gap(&piece[k - 1], &piece[k]) > 1e-12 => {
                    piece.insert(k, shifted(&piece[k], 0.5, &shifted(&piece[k - 1], -1.0, &piece[k])));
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
