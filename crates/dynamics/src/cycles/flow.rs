//! Limit cycles: runs are watched for near returns to a Poincaré section, and each is closed by multiple shooting.
//!
//! A run that settles gives the stable cycle, and a chaotic one passes close to the unstable cycles within it. Runs
//! against time find those that repel in every direction, which in the plane is all the unstable ones.

use verhulst_engine::{Batch, Segment, Solver};
use verhulst_numerics::{Random, extent, least_by, max_norm};

use crate::equilibria::find::Equilibrium;
use crate::laws;
use crate::linear_algebra::{shifted, support};
use crate::orbit::{ClosedOrbit, PeriodicOrbit, SEGMENTS, Shooting};
use crate::rule::solver;
use crate::state_space::StateSpace;
use crate::tolerance::{NEGLIGIBLE, SMALL};

/// Runs are measured in steps, which need no unit of time: this many to settle, and as many to be watched.
const STEPS: u64 = 1200;
/// The most crossings of the section in one period.
const MOST_RETURNS: usize = 8;
/// A return counts as near within this share of the swing.
const NEAR: f64 = 0.1;
const MOST_SHOTS: usize = 40;
const MOST_UNCLOSED: usize = 4;
/// A return within this share of the swing is exact, but for the error that a run gathers.
const CLOSED: f64 = 1e-6;
/// Returns whose times agree this nearly would very likely close on the same cycle, so only one is tried.
const SAME_RETURN_TIME: f64 = 1e-3;
/// Relative. An orbit that swings less is an equilibrium, with the error of shooting around it.
const LEAST_AMPLITUDE: f64 = 1e-5;
/// A multiplier this near to 1 may be that of a family: a hundred times the precision of multipliers.
const UNIT_MULTIPLIER: f64 = 1e-6;
/// Of the model's span. It only starts the growth of the legs, so its size matters little.
const SHORTEST_LEG: f64 = 1e-3;
/// Relative. A run that swings less has come to rest.
const LEAST_SWING: f64 = 1e-6;
/// After a return this near, those with more crossings would only go round the same cycle again.
const SETTLED: f64 = 1e-4;

struct Return {
    from: Vec<f64>,
    time: f64,
    crossings: usize,
    gap: f64,
}

/// A flow along one line cannot, unless an event sets it back.
pub fn can_cycle(space: &StateSpace) -> bool {
    space.size() - space.laws.len() > 1 || space.rule.has_conditions()
}

#[derive(Default)]
pub struct Search {
    pub found: Vec<PeriodicOrbit>,
    pub runs: usize,
    /// Where runs plainly repeated, though shooting could not close them.
    pub unclosed: Vec<Vec<f64>>,
}

/// Some of the runs start near the equilibria, `points`.
pub fn search(space: &StateSpace, points: &[Equilibrium]) -> Search {
    let mut random = Random::new(3);
    let mut starts = vec![space.first().to_vec()];
    let free = laws::independent(&space.laws, space.size());
    let towards = |from: &[f64], to: &[f64], share: f64| {
        let way: Vec<f64> = free.iter().map(|&k| to[k] - from[k]).collect();
        let way = laws::lifted(&space.laws, &way);
        (0..30).map(|k| shifted(from, share * 0.5f64.powi(k), &way)).find(|state| space.contains(state))
    };
    let foci = points.iter().filter(|point| point.modes.iter().any(|mode| mode.is_complex()));
    for state in foci.take(8).map(|point| &point.state) {
        for (is_all, share) in [(false, 0.05), (true, 0.05), (false, 1.0)] {
            let disturbed = |k: usize| {
                let enters = state[k] == 0.0 && (is_all || !space.is_kolmogorov[k]);
                state[k] + if enters { space.scale[k] } else { state[k].abs() } * (0.3 + random.unit())
            };
            starts.extend(towards(state, &(0..space.size()).map(disturbed).collect::<Vec<_>>(), share));
        }
    }
    for decades in [0.5, 1.0, 1.0, 1.5] {
        starts.extend(towards(space.first(), &space.scatter(&mut random, decades), 1.0));
    }
    let mut search = Search::default();
    collect(space, space.rule.solver(), &starts, false, &mut search);
    if !space.rule.has_conditions() && space.size() <= 12 {
        collect(space, &solver(&space.rule.system, true), &starts[1..], true, &mut search);
    }
    search.found.sort_by(|a, b| a.orbit.time.partial_cmp(&b.orbit.time).unwrap_or(std::cmp::Ordering::Equal));
    search
}

/// The cycles that the model's own run comes near.
pub fn from_own_run(space: &StateSpace) -> Vec<PeriodicOrbit> {
    let mut search = Search::default();
    collect(space, space.rule.solver(), &space.trajectory[..1], false, &mut search);
    search.found
}

/// Adds the cycles that runs from these starts come near.
fn collect(space: &StateSpace, solver: &Solver, starts: &[Vec<f64>], is_backward: bool, search: &mut Search) {
    let Search { found, runs, unclosed } = search;
    *runs += starts.len();
    let mut batch = solver.batch(starts.len());
    let mut tried: Vec<Return> = Vec::new();
    for candidate in starts.chunks(batch.lanes()).flat_map(|block| near_returns(space, &mut batch, block)) {
        let is_like = |known: &Return| {
            (known.time / candidate.time - 1.0).abs() < SAME_RETURN_TIME
                && support(&known.from) == support(&candidate.from)
        };
        let is_in_family = candidate.gap < CLOSED && found.iter().any(|known| known.is_in_family);
        if tried.len() >= MOST_SHOTS || is_in_family || tried.iter().any(is_like) {
            continue;
        }
        let cycle = close(space, solver, &candidate, is_backward);
        if cycle.is_none() && !is_backward && candidate.gap < SETTLED && unclosed.len() < MOST_UNCLOSED {
            unclosed.push(candidate.from.clone());
        }
        found.extend(cycle.filter(|cycle| cycle.is_new(found, space)));
        tried.push(candidate);
    }
}

fn close(
    space: &StateSpace,
    solver: &Solver,
    candidate: &Return,
    is_backward: bool,
) -> Option<PeriodicOrbit> {
    // A point that a correction pushed over an event's threshold would miss the event, so there is only the one.
    let segments = if space.rule.has_conditions() { 1 } else { SEGMENTS * candidate.crossings.div_ceil(2) };
    let mut guess = ClosedOrbit::from_run(space, solver, &candidate.from, candidate.time, segments)?;
    if is_backward {
        guess.points.reverse();
    }
    for k in 0..space.size() {
        let is_gone = |point: &Vec<f64>| point[k].abs() < NEGLIGIBLE * space.scale[k];
        let is_dying = space.is_kolmogorov[k] && guess.points.iter().all(is_gone);
        if is_dying || space.is_counter(k) {
            let value = if is_dying { 0.0 } else { space.first()[k] };
            guess.points.iter_mut().for_each(|point| point[k] = value);
        }
    }
    let (orbit, modes) = Shooting::new(space, &[], &guess).solve()?;
    let [low, high] = orbit.extremes(space);
    let swings = |&k: &usize| high[k] - low[k] > LEAST_AMPLITUDE * high[k].abs().max(SMALL * space.scale[k]);
    let swinging: Vec<usize> = space.variables().filter(swings).collect();
    // Shooting may close on an equilibrium, or on several turns of a shorter cycle.
    if swinging.is_empty() {
        return None;
    }
    let repeats = |&turns: &usize| {
        let later = &orbit.samples(space, turns)[1];
        swinging.iter().all(|&k| (later[k] - orbit.points[0][k]).abs() < CLOSED * (high[k] - low[k]))
    };
    if let Some(turns) = (2..=candidate.crossings).rev().find(repeats) {
        let time = orbit.time? / turns as f64;
        let crossings = candidate.crossings / turns;
        let shorter = Return { from: orbit.points[0].clone(), time, crossings, gap: 0.0 };
        return close(space, solver, &shorter, is_backward);
    }
    let is_neutral =
        modes.iter().any(|mode| mode.is_zero_mode(false) || (mode.value - 1.0).norm() < UNIT_MULTIPLIER);
    let is_in_family = is_neutral && candidate.gap < CLOSED;
    (space.contains(&low) && space.contains(&high)).then_some(PeriodicOrbit { orbit, modes, is_in_family })
}

/// Runs each lane for twice as long again until it has taken so many steps in all.
pub(super) fn run_on(
    space: &StateSpace,
    batch: &mut Batch<'_>,
    lanes: usize,
    steps: u64,
    mut watch: impl FnMut(usize, &Segment<'_>),
) {
    let start = space.span.start;
    for _ in 0..70 {
        let is_going = |lane: usize| batch.failure(lane).is_none() && batch.steps(lane).0 < steps;
        let end = |lane: usize| {
            let time = batch.time(lane);
            if is_going(lane) {
                time + (0.4 * (time - start)).max(SHORTEST_LEG * space.span.length())
            } else {
                time
            }
        };
        if !(0..lanes).any(is_going) {
            return;
        }
        let ends: Vec<f64> = (0..lanes).map(end).collect();
        batch.advance_each(&|lane| ends[lane], Some(&mut watch));
    }
}

/// The best return of each run after each number of upward crossings of the middle of its widest swing.
fn near_returns(space: &StateSpace, batch: &mut Batch<'_>, starts: &[Vec<f64>]) -> Vec<Return> {
    let n = space.size();
    let lanes = starts.len();
    space.start(batch, starts);
    run_on(space, batch, lanes, STEPS, |_, _| {});
    let mut ranges = vec![vec![extent([]); n]; lanes];
    run_on(space, batch, lanes, 3 * STEPS / 2, |lane, segment| {
        for (k, range) in ranges[lane].iter_mut().enumerate() {
            let value = segment.value(k, segment.end);
            *range = (range.0.min(value), range.1.max(value));
        }
    });
    let swing = |lane: usize, k: usize| ranges[lane][k].1 - ranges[lane][k].0;
    let size =
        |lane: usize, k: usize| max_norm([ranges[lane][k].0, ranges[lane][k].1, SMALL * space.scale[k]]);
    let moving = |lane| space.variables().filter(move |&k| swing(lane, k) > LEAST_SWING * size(lane, k));
    let widest: Vec<_> =
        (0..lanes).map(|lane| least_by(moving(lane), |&k| -swing(lane, k) / size(lane, k))).collect();
    let mut crossings: Vec<Vec<(f64, Vec<f64>)>> = vec![Vec::new(); lanes];
    run_on(space, batch, lanes, 3 * STEPS, |lane, segment| {
        let Some(k) = widest[lane] else { return };
        let polynomial = segment.polynomial(k);
        for s in polynomial.crossings(ranges[lane][k].0 + 0.5 * swing(lane, k)) {
            let time = segment.start + s * (segment.end - segment.start);
            // Between events a state may only rise, or only fall.
            if polynomial.derivative().at(s) > 0.0 || space.rule.has_conditions() {
                crossings[lane].push((time, (0..n).map(|j| segment.value(j, time)).collect()));
            }
        }
    });
    let mut returns = Vec::new();
    for (lane, crossings) in crossings.iter().enumerate() {
        for count in 1..=MOST_RETURNS {
            let gap = |pair: &&[(f64, Vec<f64>)]| {
                max_norm(moving(lane).map(|k| (pair[count].1[k] - pair[0].1[k]) / swing(lane, k)))
            };
            if let Some(best) = least_by(crossings.windows(count + 1), gap)
                && gap(&best) < NEAR
            {
                let (start, from) = best[0].clone();
                returns.push(Return { from, time: best[count].0 - start, crossings: count, gap: gap(&best) });
                if gap(&best) < SETTLED {
                    break;
                }
            }
        }
    }
    returns
}
