//! The attractors at one point of the plane: the stable equilibria, and whatever else runs from many starts end on.
//!
//! The runs go on in rounds, each as long as all before it. A run that returns to a Poincaré section (in a map, to an
//! earlier state) is closed by shooting, and is over if the multipliers say that the cycle is stable.

use verhulst_engine::{Batch, Cause, Segment, Solver};
use verhulst_model::Model;
use verhulst_numerics::{Random, bisect, max_norm};

use super::attractor::{self, Attractor, AttractorKind};
use super::trial::{self, Fate, LONGEST_PERIOD, MOST_TURNS, Run};
use crate::equilibria::find::{self, Equilibrium};
use crate::linear_algebra::{all_finite, support};
use crate::orbit::{ClosedOrbit, SEGMENTS, Shooting, ranges_of};
use crate::rule::start_runs;
use crate::spectrum;
use crate::state_space::StateSpace;
use crate::tolerance::{NEGLIGIBLE, SAME, SMALL};

const ROUNDS: usize = 6;
/// Relative. A run this near to a stable equilibrium has nothing more to show.
const ARRIVED: f64 = 1e-3;
/// Of the swing, as are the next two. A return this near is worth a shot.
const NEAR_RETURN: f64 = 1e-3;
/// So is a first return this near, since a cycle may attract slowly.
const SLOW_RETURN: f64 = 0.05;
/// A return this near is exact, but for the error of the run.
const EXACT_RETURN: f64 = 1e-5;
/// A falling population below this share of its peak is left out of a shot. The multipliers then judge that guess.
const FALLING: f64 = 1e-2;
/// In typical sizes. A run this far out is taken never to come back.
const ESCAPED: f64 = 1e15;
/// In spans of the model. A run that takes such long steps is at rest.
const LONGEST_TIME: f64 = 1e9;
/// Relative. Points of a closed orbit that are this near are one.
const COLLAPSED: f64 = 1e-5;
/// The shots in one round, since runs that are on their way to one cycle would each repeat the work.
const MOST_SHOTS: usize = 3;
/// Relative. A run this near to a singular point that draws runs is taken to end there, though a few might come back.
const DRAWN_IN: f64 = 1e-12;

#[derive(Default)]
pub struct Census {
    /// Those of a flow's attractors that are cycles, and that shooting has closed.
    pub cycles: Vec<ClosedOrbit>,
    pub attractors: Vec<Attractor>,
    /// Whether every run's fate is known.
    pub is_decided: bool,
}

struct Taker<'a> {
    space: &'a StateSpace,
    equilibria: Vec<Equilibrium>,
    /// The attractors, each with the range of its states.
    found: Vec<(Attractor, Vec<(f64, f64)>)>,
    cycles: Vec<ClosedOrbit>,
}

/// Whether it is not stable, yet the starts of a whole region lead to it, as to the origin of a ratio-dependent model.
fn is_drain(point: &Equilibrium) -> bool {
    point.stable != Some(true) && !point.is_smooth() && point.draws_runs()
}

/// `model` has the point's values, and `solver` takes them as its `inputs`.
pub fn take(model: &Model, solver: &Solver, inputs: &[f64]) -> Option<Census> {
    let mut space = StateSpace::new(model, &[]).ok()?;
    let equilibria = find::find(model, &space, find::BRIEF).0;
    attractor::admit_populations(&mut space);
    space.widen();
    let space = &space;
    let starts = trial::starts(space, &equilibria, &mut Random::new(5));
    let mut taker = Taker { space, equilibria, found: Vec::new(), cycles: Vec::new() };
    for point in
        taker.equilibria.clone().into_iter().filter(|point| point.stable == Some(true) || is_drain(point))
    {
        taker.add(&ClosedOrbit { points: vec![point.state], time: None, inputs: Vec::new() });
    }
    let mut fates = Vec::new();
    let mut batch = solver.batch(starts.len());
    for block in starts.chunks(batch.lanes()) {
        start_runs(&mut batch, block, inputs, space.rule.step(&[]).0);
        fates.extend(taker.follow(&mut batch, block.len()));
    }
    let mut attractors: Vec<Attractor> = taker.found.into_iter().map(|found| found.0).collect();
    attractor::sort(&mut attractors);
    // Irregular swings explain the runs that did not settle.
    let is_irregular = attractors.iter().any(|one| one.kind == AttractorKind::Other);
    Some(Census {
        is_decided: is_irregular || !fates.is_empty() && !fates.contains(&Fate::Unknown),
        attractors,
        cycles: taker.cycles,
    })
}

impl Taker<'_> {
    fn follow(&mut self, batch: &mut Batch<'_>, count: usize) -> Vec<Fate> {
        let space = self.space;
        let mut runs = vec![Run::default(); count];
        for round in 0..ROUNDS {
            for (lane, run) in runs.iter_mut().enumerate().filter(|(_, run)| run.fate == Fate::Going) {
                run.ranges.push(ranges_of(&[batch.states(lane)]));
                run.returns.clear();
            }
            if space.is_flow() {
                self.flow(batch, &mut runs, 200 << round);
            } else {
                self.iterate(batch, &mut runs, if space.is_seasonal() { 10 } else { 100 } << round.max(1));
            }
            let mut shots = 0;
            for (lane, run) in runs.iter_mut().enumerate().filter(|(_, run)| run.fate == Fate::Going) {
                let alive = run.alive(space, FALLING);
                run.fate = self.close(run, &alive, &mut shots).unwrap_or_default();
                run.section = run
                    .widest(space, &alive)
                    .map(|(k, _)| (k, 0.5 * (run.latest()[k].0 + run.latest()[k].1)));
                if run.fate == Fate::Going && round + 1 == ROUNDS {
                    run.fate = self.conclude(run, batch.states(lane)).map_or(Fate::Unknown, |()| Fate::Ended);
                }
            }
        }
        runs.iter().map(|run| run.fate).collect()
    }

    /// Runs until so many steps have been taken, which needs no unit of time.
    fn flow(&self, batch: &mut Batch<'_>, runs: &mut [Run], steps: u64) {
        let space = self.space;
        let span = space.span.length();
        for _ in 0..20 {
            let end = |lane: usize| {
                let age = batch.time(lane) - space.span.start;
                let goes = runs[lane].fate == Fate::Going
                    && batch.steps(lane).0 < steps
                    && age < LONGEST_TIME * span;
                batch.time(lane) + if goes { (0.4 * age).max(SMALL * span) } else { 0.0 }
            };
            let ends: Vec<f64> = (0..runs.len()).map(end).collect();
            if (0..runs.len()).all(|lane| ends[lane] == batch.time(lane)) {
                return;
            }
            let mut watch = |lane: usize, segment: &Segment<'_>| {
                let run = &mut runs[lane];
                let at = |time: f64| (0..space.size()).map(move |k| segment.value(k, time));
                run.see(at(segment.end));
                let Some((k, level)) = run.section else { return };
                let [before, after] = [segment.start, segment.end].map(|time| segment.value(k, time) < level);
                // Between events a state may only ever fall.
                if before != after && (before || space.rule.has_conditions()) {
                    let is_beyond = |time: f64| (segment.value(k, time) < level) == after;
                    let time = bisect(segment.start, segment.end, is_beyond).1;
                    run.returns.push((time, at(time).collect()));
                }
            };
            batch.advance_each(&|lane| ends[lane], Some(&mut watch));
            self.look(batch, runs);
        }
    }

    fn iterate(&self, batch: &mut Batch<'_>, runs: &mut [Run], steps: usize) {
        let length = self.space.rule.step(&[]).1;
        for step in 1..=steps {
            let Some(going) = runs.iter().position(|run| run.fate == Fate::Going) else { return };
            let time = batch.time(going) + length;
            batch.advance(time);
            for (lane, run) in runs.iter_mut().enumerate().filter(|(_, run)| run.fate == Fate::Going) {
                run.see((0..self.space.size()).map(|k| batch.state(lane, k)));
                run.returns
                    .extend((step + 2 * LONGEST_PERIOD >= steps).then(|| (step as f64, batch.states(lane))));
            }
            if step % 10 == 0 {
                self.look(batch, runs);
            }
        }
    }

    /// Ends the runs that have failed, escaped, or reached a stable equilibrium.
    fn look(&self, batch: &Batch<'_>, runs: &mut [Run]) {
        let space = self.space;
        for (lane, run) in runs.iter_mut().enumerate().filter(|(_, run)| run.fate == Fate::Going) {
            let state = batch.states(lane);
            let is_far = space.variables().any(|k| state[k].abs() > ESCAPED * space.scale[k]);
            let has_left = space
                .variables()
                .any(|k| space.region[k].0 < 0.0 && state[k] < 0.0 && space.first()[k] > 0.0);
            let has_drained = |point: &Equilibrium| {
                is_drain(point) && all_finite(&state) && space.gap(&state, &point.state) < DRAWN_IN
            };
            run.fate = match batch.failure(lane).map(|failure| failure.cause) {
                _ if self.equilibria.iter().any(has_drained) => Fate::Ended,
                Some(Cause::BlowUp(_) | Cause::Plunge(_)) => Fate::Escaped,
                Some(Cause::Undefined(_) | Cause::Singular) if has_left => Fate::Escaped,
                _ if is_far => Fate::Escaped,
                None if self.is_at(&state, true) => Fate::Ended,
                None if all_finite(&state) => Fate::Going,
                _ => Fate::Unknown,
            };
        }
    }

    /// Whether the state is at a stable equilibrium, or else at an unstable one.
    fn is_at(&self, state: &[f64], stable: bool) -> bool {
        let space = self.space;
        self.equilibria.iter().filter(|point| point.stable == Some(stable)).any(|point| {
            space
                .variables()
                .all(|k| (state[k] - point.state[k]).abs() < ARRIVED * trial::size(space, &point.state, k))
        })
    }

    /// Whether one that has been found has these ranges, to within this share of them.
    fn knows(&self, ranges: &[(f64, f64)], within: f64) -> bool {
        let space = self.space;
        self.found.iter().any(|(_, known)| {
            space.variables().all(|k| {
                let ((low, high), own) = (known[k], ranges[k]);
                let size = if low == 0.0 && high == 0.0 { space.scale[k] } else { high - low };
                max_norm([own.0 - low, own.1 - high])
                    <= within * size + SAME * high.abs().max(SMALL * space.scale[k])
            })
        })
    }

    fn add(&mut self, orbit: &ClosedOrbit) {
        let [low, high] = orbit.extremes(self.space);
        let ranges: Vec<(f64, f64)> = low.into_iter().zip(high).collect();
        if !self.knows(&ranges, NEAR_RETURN) {
            self.found.push((Attractor::of(self.space, orbit), ranges));
            self.cycles.extend(orbit.time.map(|_| orbit.clone()));
        }
    }

    /// The fate of a run that nearly repeats, if shooting tells it.
    fn close(&mut self, run: &Run, alive: &[bool], shots: &mut usize) -> Option<Fate> {
        let space = self.space;
        let count = run
            .repeats(space, alive, NEAR_RETURN)
            .or((run.gap(space, alive, 1)? < SLOW_RETURN).then_some(1))?;
        if self.knows(run.latest(), SLOW_RETURN) {
            return Some(Fate::Ended);
        }
        *shots += 1;
        if *shots > MOST_SHOTS {
            return None;
        }
        let living = |(_, state): &(f64, Vec<f64>)| -> Vec<f64> {
            let value = |k: usize| {
                if space.is_counter(k) { space.first()[k] } else { state[k] * f64::from(alive[k]) }
            };
            (0..state.len()).map(value).collect()
        };
        let points: Vec<_> = run.returns[run.returns.len() - count..].iter().map(living).collect();
        let guess = match space.is_flow() {
            true => {
                let segments = if space.rule.has_conditions() { 1 } else { SEGMENTS * count.div_ceil(2) };
                ClosedOrbit::from_run(
                    space,
                    space.rule.solver(),
                    &points[count - 1],
                    run.period(count, 0)?,
                    segments,
                )?
            }
            false => ClosedOrbit { points, time: None, inputs: Vec::new() },
        };
        let (mut orbit, modes) = Shooting::new(space, &[], &guess).solve()?;
        // Shooting may close on an equilibrium, or on several turns of a shorter cycle.
        let turn =
            (1..orbit.points.len()).find(|&k| space.distance(&orbit.points[0], &orbit.points[k]) < COLLAPSED);
        if let Some(turn) = turn {
            orbit.time.is_none().then(|| orbit.points.truncate(turn))?;
        }
        match spectrum::stability(&modes) {
            Some(true) => self.add(&orbit),
            Some(false) => return None,
            None => return Some(Fate::Unknown),
        }
        Some(Fate::Ended)
    }

    /// Whether a run has been closing in on a stable equilibrium, round after round, and is not far from it.
    fn is_approaching(&self, run: &Run) -> bool {
        let space = self.space;
        self.equilibria.iter().filter(|point| point.stable == Some(true)).any(
            |Equilibrium { state, .. }| {
                let [a, b, c] = [3, 2, 1].map(|back| {
                    let ranges = &run.ranges[ROUNDS - back];
                    let gap = |k: usize| {
                        (ranges[k].1 - state[k]).max(state[k] - ranges[k].0) / trial::size(space, state, k)
                    };
                    max_norm(space.variables().map(gap))
                });
                // A round is twice as long as the last, so a steady decay takes off more in each.
                b < 0.9 * a && c / b < b / a && c < 0.5
            },
        )
    }

    /// Lists what a run that is still going at the very end has shown, if anything. It may rest or cycle where the
    /// equations have no derivative, as on a switch.
    fn conclude(&mut self, run: &Run, mut state: Vec<f64>) -> Option<()> {
        let space = self.space;
        if self.is_approaching(run) {
            return Some(());
        }
        let alive = run.alive(space, NEGLIGIBLE);
        (0..state.len()).filter(|&k| !alive[k]).for_each(|k| state[k] = 0.0);
        let one = match run.widest(space, &alive).filter(|widest| widest.1 > SAME) {
            None if self.is_at(&state, false) => return None,
            None => Attractor::new(space, AttractorKind::Equilibrium, &state, &support(&state), None),
            Some((k, _)) => match run.repeats(space, &alive, EXACT_RETURN) {
                // The turns of a heteroclinic cycle look alike too, but each takes longer than the last.
                Some(count) => {
                    let period = run.period(count, 0)?;
                    let is_steady = (run.period(count, count)? / period - 1.0).abs() < EXACT_RETURN;
                    (is_steady && (count > 1 || space.is_flow())).then_some(())?;
                    Attractor::new(space, AttractorKind::Cycle, &state, &alive, Some(period))
                }
                None => {
                    let [a, b, c] =
                        [3, 2, 1].map(|back| run.ranges[ROUNDS - back][k]).map(|(low, high)| high - low);
                    let is_settling = (a < b) == (b < c) && (c / a - 1.0).abs() > 0.1;
                    let is_creeping = run.gap(space, &alive, 1)? < SLOW_RETURN;
                    (!is_settling && !is_creeping && run.returns.len() > 2 * MOST_TURNS).then_some(())?;
                    Attractor::new(space, AttractorKind::Other, &state, &alive, None)
                }
            },
        };
        let is_known = |known: &Attractor| {
            let is_same =
                |k: usize| (known.state[k] - one.state[k]).abs() <= ARRIVED * trial::size(space, &state, k);
            known.is_like(&one)
                && (one.kind != AttractorKind::Equilibrium || one.present.iter().all(|&k| is_same(k)))
        };
        let is_on_continuum = self.equilibria.iter().any(|point| !point.is_isolated());
        if !self.found.iter().any(|(known, _)| is_known(known) || is_on_continuum && known.is_like(&one)) {
            self.found.push((one, run.latest().to_vec()));
        }
        Some(())
    }
}
