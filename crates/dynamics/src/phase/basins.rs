//! Where the run from each point of a grid ends.

use super::plane::Plane;
use crate::equilibria::find::Point;
use crate::numbers::largest;
use crate::rule::place;
use crate::words::state_text;

/// Looks at each run before giving up on its coming to rest.
const LOOKS: usize = 12;

pub struct Basins {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// By rows, a place in `fates`, or NaN where the totals allow no start.
    pub cells: Vec<f64>,
    pub fates: Vec<String>,
}

pub fn find(plane: &Plane<'_>, points: &[Point]) -> Basins {
    let (space, rule) = (plane.space, &plane.space.rule);
    let count = if rule.is_seasonal() { 48 } else { 128 };
    let (x, y) = if plane.is_line() {
        (plane.ticks(0, 600), vec![0.0])
    } else {
        (plane.ticks(0, count), plane.ticks(1, count))
    };
    let starts: Vec<Vec<f64>> = y.iter().flat_map(|&y| x.iter().map(move |&x| plane.state([x, y]))).collect();
    let stable: Vec<&Point> = points.iter().filter(|point| point.stable() == Some(true)).collect();
    let mut fates: Vec<String> =
        stable.iter().map(|point| state_text(space.shown(), &space.visible(&point.state))).collect();
    let (elsewhere, moving, lost) = (fates.len(), fates.len() + 1, fates.len() + 2);
    fates.extend(["rests elsewhere", "keeps moving", "unbounded or undefined"].map(String::from));

    // Long enough for the slowest approach to a stable equilibrium, within reason.
    let (begin, step) = rule.step(&space.inputs);
    let slowest = largest(stable.iter().map(|point| 40.0 * step / point.modes[0].margin));
    let horizon = slowest.clamp(space.span.length(), 30.0 * space.span.length()).max(if rule.is_flow() {
        0.0
    } else {
        60.0 * step
    });
    let look =
        if rule.is_flow() { horizon / LOOKS as f64 } else { (horizon / step / LOOKS as f64).ceil() * step };
    let gap = |a: &[f64], b: &[f64]| {
        let size =
            |k: usize| {
                plane.axes.iter().position(|&axis| axis == k).map_or(space.scale[k].max(b[k].abs()), |axis| {
                    plane.window[axis].1 - plane.window[axis].0
                })
            };
        largest((0..a.len()).filter(|&k| !space.is_tally(k)).map(|k| (a[k] - b[k]) / size(k)))
    };
    let mut cells = vec![f64::NAN; starts.len()];
    let possible: Vec<usize> = (0..starts.len()).filter(|&k| plane.is_possible(&starts[k])).collect();
    let mut batch = rule.solver().batch(32);
    for block in possible.chunks(batch.lanes()) {
        place(
            &mut batch,
            &block.iter().map(|&k| starts[k].clone()).collect::<Vec<_>>(),
            &space.inputs,
            begin,
        );
        for round in 1..=LOOKS {
            batch.advance(begin + round as f64 * look);
            for (lane, &cell) in block.iter().enumerate() {
                let state = batch.states(lane);
                let is_lost = batch.failure(lane).is_some() || !plane.is_near(plane.place(&state), 1e9);
                let is_at_rest = || {
                    let change =
                        rule.change(&state, &rule.values(std::slice::from_ref(&state), &space.inputs)[0]);
                    gap(
                        &crate::numbers::shifted(&state, if rule.is_flow() { look } else { 1.0 }, &change),
                        &state,
                    ) < 1e-4
                };
                let fate = match stable.iter().position(|point| gap(&state, &point.state) < 1e-5) {
                    _ if !cells[cell].is_nan() => continue,
                    _ if is_lost => lost,
                    Some(reached) => reached,
                    None if round < LOOKS => continue,
                    None => stable
                        .iter()
                        .position(|point| gap(&state, &point.state) < 1e-2)
                        .unwrap_or_else(|| if is_at_rest() { elsewhere } else { moving }),
                };
                cells[cell] = fate as f64;
            }
            if block.iter().all(|&cell| !cells[cell].is_nan()) {
                break;
            }
        }
    }
    let met: Vec<usize> = (0..fates.len()).filter(|&fate| cells.contains(&(fate as f64))).collect();
    cells.iter_mut().for_each(|cell| {
        *cell = met.iter().position(|&fate| fate as f64 == *cell).map_or(f64::NAN, |place| place as f64)
    });
    Basins { x, y, cells, fates: met.iter().map(|&fate| fates[fate].clone()).collect() }
}
