//! Judges an equilibrium that has no linear terms, by runs from starts all round it.
//!
//! Near a point such as the origin of a ratio-dependent model, the fate of a run hangs on the ratios of the vanishing
//! states. So the starts have ratios over many decades, and a run is followed until its ratios have long settled.

use verhulst_numerics::{Random, extent};

use super::point::Attracts;
use crate::laws;
use crate::linear_algebra::{all_finite, shifted};
use crate::rule::start_runs;
use crate::state_space::StateSpace;

/// The distance of the starts. It and those below are relative, as in [`StateSpace::gap`].
const RADIUS: f64 = 1e-6;
/// A run that gets this far has left the neighbourhood, whether or not it comes back.
const ESCAPE: f64 = 1e-2;
/// A state that is not zero at the point has arrived when it is this near: a hundred times the error of a step.
const ARRIVED: f64 = 1e-10;
/// A vanishing state has arrived when it is this small. A product of three such is still a number.
const VANISHED: f64 = 1e-80;
/// When time is up, a run that is this much nearer than it began, and still closing in, is counted as arriving.
const CLOSED_IN: f64 = 1e-2;
/// The same, for a run that then breaks down.
const CLOSED_IN_AT_FAILURE: f64 = 0.9;
/// The vanishing states of a start differ by up to so many powers of ten.
const RATIO_DECADES: [f64; 4] = [1.0, 3.0, 6.0, 14.0];
/// A run that has escaped is given this many times as long again to come back.
const RETURN_TIME: f64 = 30.0;
/// A flow's first look comes after this share of its span, and each later one after `GROWTH` times as long.
const FIRST_LOOK: f64 = 1e-9;
const GROWTH: f64 = 1.4;
const LOOKS: usize = 170;
/// Of a flow's solver, for each run.
const MOST_STEPS: u64 = 4000;
/// Of a map, and of a seasonal one.
const MOST_ITERATIONS: (f64, f64) = (50_000.0, 1000.0);

#[derive(Clone, Default)]
struct Probe {
    /// At the last two looks.
    states: [Vec<f64>; 2],
    radius: f64,
    escaped_at: Option<f64>,
    arrives: Option<bool>,
    is_over: bool,
}

/// Which starts it attracts, and whether it is stable: all of them arrive, and none strays on the way. If all arrive
/// but some stray, as round an elliptic sector, it is called neither stable nor unstable.
pub fn judge(space: &StateSpace, point: &[f64]) -> (Attracts, Option<bool>) {
    let count = if space.is_seasonal() || space.size() > 20 { 16 } else { 64 };
    let mut random = Random::new(6);
    let starts = (0..4 * count).map(|k| start(space, point, RATIO_DECADES[k % 4], &mut random));
    let is_usable = |start: &Vec<f64>| {
        space.contains(start) && space.rule.swamped(start, &space.inputs).iter().all(|&k| point[k] != 0.0)
    };
    let starts: Vec<_> = starts.filter(is_usable).take(count).collect();
    let probes = follow(space, point, &starts);
    let has = |verdict: Option<bool>| probes.iter().any(|probe| probe.arrives == verdict);
    let attracts = match (has(Some(true)), has(Some(false)), has(None)) {
        (true, true, _) => Attracts::Some,
        (true, false, false) => Attracts::All,
        (false, true, false) => Attracts::None,
        _ => Attracts::Undecided,
    };
    // A species that grows when alone makes the point unstable, even if any trace of the others brings it back.
    let vanishing: Vec<usize> = space.variables().filter(|&k| is_vanishing(space, point, k)).collect();
    let alone = |(&kept, start): (&usize, &Vec<f64>)| {
        (0..start.len()).map(|k| if k != kept && vanishing.contains(&k) { 0.0 } else { start[k] }).collect()
    };
    let escapes = |probes: &[Probe]| probes.iter().any(|probe| probe.escaped_at.is_some());
    let strays = escapes(&probes)
        || attracts == Attracts::All
            && escapes(&follow(space, point, &vanishing.iter().zip(&starts).map(alone).collect::<Vec<_>>()));
    let stable = match attracts {
        Attracts::All => (!strays).then_some(true),
        _ => (strays || has(Some(false))).then_some(false),
    };
    (attracts, stable)
}

fn is_vanishing(space: &StateSpace, point: &[f64], k: usize) -> bool {
    point[k] == 0.0 && space.region[k].0 == 0.0
}

/// With the model's own totals.
pub fn start(space: &StateSpace, point: &[f64], decades: f64, random: &mut Random) -> Vec<f64> {
    let laws = space.laws_at(point);
    let free = laws::independent(&laws, point.len());
    let depths: Vec<f64> = free
        .iter()
        .map(|&k| random.unit() * if is_vanishing(space, point, k) { decades } else { 1.0 })
        .collect();
    let shallowest = extent(depths.iter().copied()).0;
    // The largest of the vanishing states may turn into the smallest, as hosts do into cases, and must stay small there.
    let (least, most) =
        extent(free.iter().filter(|&&k| is_vanishing(space, point, k)).map(|&k| space.scale[k]));
    let radius = |k: usize| RADIUS * if is_vanishing(space, point, k) { least / most } else { 1.0 };
    let step = |(&k, depth): (&usize, &f64)| {
        let size = radius(k) * space.unit_at(point, k) * 10f64.powf(shallowest - depth);
        let goes_down = random.unit() < 0.5 || !space.is_in_range(k, point[k] + size);
        if goes_down && space.is_in_range(k, point[k] - size) { -size } else { size }
    };
    shifted(point, 1.0, &laws::lifted(&laws, &free.iter().zip(&depths).map(step).collect::<Vec<_>>()))
}

fn follow(space: &StateSpace, point: &[f64], starts: &[Vec<f64>]) -> Vec<Probe> {
    let solver = space.rule.solver();
    let (begin, step) = space.rule.step(&space.inputs);
    let has_arrived = |state: &[f64]| {
        let tolerance = |k: usize| if is_vanishing(space, point, k) { VANISHED } else { ARRIVED };
        space.variables().all(|k| (state[k] - point[k]).abs() <= tolerance(k) * space.unit_at(point, k))
    };
    let longest = match space.is_flow() {
        true => f64::INFINITY,
        false => step * if space.is_seasonal() { MOST_ITERATIONS.1 } else { MOST_ITERATIONS.0 },
    };
    let probe = |start: &Vec<f64>| Probe {
        states: [start.clone(), start.clone()],
        radius: space.gap(start, point),
        ..Probe::default()
    };
    let mut probes: Vec<Probe> = starts.iter().map(probe).collect();
    let mut batch = solver.batch(32);
    for block in probes.chunks_mut(batch.lanes()) {
        start_runs(&mut batch, block.iter().map(|probe| &probe.states[1]), &space.inputs, begin);
        let mut time = if space.is_flow() { FIRST_LOOK * space.span.length() } else { step };
        let mut ends = vec![begin; batch.lanes()];
        for _ in 0..LOOKS {
            let going = (0..block.len()).filter(|&lane| solver.is_discrete() || !block[lane].is_over);
            going.for_each(|lane| ends[lane] = begin + time);
            batch.advance_each(&|lane| ends[lane], None);
            for (lane, probe) in block.iter_mut().enumerate().filter(|(_, probe)| !probe.is_over) {
                let state = batch.states(lane);
                if batch.failure(lane).is_some() || !all_finite(&state) {
                    // Equations that break down at the point stop a run that gets there in a finite time.
                    probe.arrives = probe.verdict(space, point, CLOSED_IN_AT_FAILURE);
                    probe.is_over = true;
                    continue;
                }
                let is_out = space.gap(&state, point) > ESCAPE;
                probe.escaped_at = probe.escaped_at.or(is_out.then_some(time));
                let is_gone = is_out && probe.escaped_at.is_some_and(|then| time > RETURN_TIME * then);
                let is_there = has_arrived(&state);
                probe.states = [std::mem::take(&mut probe.states[1]), state];
                probe.arrives = if is_there { Some(true) } else { probe.verdict(space, point, CLOSED_IN) };
                probe.is_over = is_there || is_gone || batch.steps(lane).0 > MOST_STEPS;
            }
            time = if space.is_flow() { GROWTH * time } else { step * (GROWTH * time / step).ceil() };
            if time > longest || block.iter().all(|probe| probe.is_over) {
                break;
            }
        }
    }
    probes
}

impl Probe {
    /// If it were followed no further. To arrive it must be within this share of the radius, with nothing growing back.
    fn verdict(&self, space: &StateSpace, point: &[f64], share: f64) -> Option<bool> {
        let [before, last] = &self.states;
        let gap = space.gap(last, point);
        let shrinks = |k: usize| !is_vanishing(space, point, k) || last[k] <= before[k];
        if gap < share * self.radius && gap <= space.gap(before, point) && space.variables().all(shrinks) {
            return Some(true);
        }
        let rests_elsewhere = gap > RADIUS / CLOSED_IN && space.gap(before, last) < RADIUS * gap;
        (gap > ESCAPE || rests_elsewhere).then_some(false)
    }
}
