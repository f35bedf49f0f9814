//! Basins of attraction: where the run from each point of a grid ends.

use verhulst_numerics::max_norm;

use super::plane::PhasePlane;
use crate::equilibria::find::Equilibrium;
use crate::linear_algebra::shifted;
use crate::rule::start_runs;
use crate::text::state_text;

/// Looks at each run before giving up on its coming to rest.
const LOOKS: usize = 12;
/// In widths of the window, as are those below. A run that moves less in one look, far under a cell, has stopped.
const AT_REST: f64 = 1e-4;
/// A run this near to a stable equilibrium is taken to be in its basin, and is followed no further.
const ARRIVED: f64 = 1e-5;
/// When time is up, a run within about a cell of a stable equilibrium is counted to it.
const APPROACHING: f64 = 1e-2;
/// A run this far out is taken never to come back.
const UNBOUNDED: f64 = 1e9;

pub struct Basins {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    /// By rows, a place in `fates`, or NaN where the totals allow no start.
    pub cells: Vec<f64>,
    pub fates: Vec<String>,
}

pub fn find(plane: &PhasePlane<'_>, points: &[Equilibrium]) -> Basins {
    let space = plane.space;
    let rule = &space.rule;
    let count = if rule.is_seasonal() { 48 } else { 128 };
    let x = plane.ticks(0, if plane.is_line() { 600 } else { count });
    let y = if plane.is_line() { vec![0.0] } else { plane.ticks(1, count) };
    let starts: Vec<Vec<f64>> = y.iter().flat_map(|&y| x.iter().map(move |&x| plane.state([x, y]))).collect();
    let stable: Vec<&Equilibrium> = points.iter().filter(|point| point.stable == Some(true)).collect();
    let mut fates: Vec<String> =
        stable.iter().map(|point| state_text(space.shown(), &space.visible(&point.state))).collect();
    let [elsewhere, moving, lost] = [0, 1, 2].map(|k| stable.len() + k);
    fates.extend(["rests elsewhere", "keeps moving", "unbounded or undefined"].map(String::from));

    // Long enough for the slowest approach to a stable equilibrium, within reason.
    let (begin, step) = rule.step(&space.inputs);
    let slowest = max_norm(stable.iter().map(|point| 40.0 * step / point.modes[0].margin));
    let horizon = slowest.clamp(space.span.length(), 30.0 * space.span.length());
    let look = match rule.is_flow() {
        true => horizon / LOOKS as f64,
        false => (horizon.max(60.0 * step) / step / LOOKS as f64).ceil() * step,
    };
    let gap = |a: &[f64], b: &[f64]| {
        let size = |k: usize| match plane.axes.iter().position(|&axis| axis == k) {
            Some(axis) => plane.width(axis),
            None => space.scale[k].max(b[k].abs()),
        };
        max_norm(space.variables().map(|k| (a[k] - b[k]) / size(k)))
    };
    let is_at_rest = |state: &[f64]| {
        let change = rule.change(state, &rule.values(&[state.to_vec()], &space.inputs)[0]);
        gap(&shifted(state, if rule.is_flow() { look } else { 1.0 }, &change), state) < AT_REST
    };
    let mut cells = vec![None; starts.len()];
    let possible: Vec<usize> = (0..starts.len()).filter(|&k| plane.is_possible(&starts[k])).collect();
    let mut batch = rule.solver().batch(32);
    for block in possible.chunks(batch.lanes()) {
        start_runs(&mut batch, block.iter().map(|&k| &starts[k]), &space.inputs, begin);
        for round in 1..=LOOKS {
            batch.advance(begin + round as f64 * look);
            for (lane, &cell) in block.iter().enumerate() {
                let state = batch.states(lane);
                let is_lost = batch.failure(lane).is_some() || !plane.is_near(plane.place(&state), UNBOUNDED);
                let within = |distance| stable.iter().position(|point| gap(&state, &point.state) < distance);
                let at_last = || {
                    within(APPROACHING).unwrap_or_else(|| if is_at_rest(&state) { elsewhere } else { moving })
                };
                let fate =
                    || is_lost.then_some(lost).or(within(ARRIVED)).or_else(|| (round == LOOKS).then(at_last));
                cells[cell] = cells[cell].or_else(fate);
            }
            if block.iter().all(|&cell| cells[cell].is_some()) {
                break;
            }
        }
    }
    let met: Vec<usize> = (0..fates.len()).filter(|&fate| cells.contains(&Some(fate))).collect();
    let number =
        |cell| met.iter().position(|&fate| Some(fate) == cell).map_or(f64::NAN, |place| place as f64);
    let fates = met.iter().map(|&fate| fates[fate].clone()).collect();
    Basins { x, y, cells: cells.into_iter().map(number).collect(), fates }
}
