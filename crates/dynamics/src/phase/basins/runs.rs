//! Follows each run until its end is known.
//!
//! A run is looked at after ever longer waits, which needs no unit of time. It is at rest when every state moves less
//! from look to look although the waits grow, and nothing grows from there. So neither a slow drift, nor a rare invader,
//! nor the slow passage by a saddle is taken for rest.

use std::cell::OnceCell;

use verhulst_engine::{Batch, Cause};
use verhulst_numerics::{max_norm, quantile};

use super::attractors::Attractors;
use super::rests::{self, Rest};
use crate::equilibria::find::Equilibrium;
use crate::phase::plane::PhasePlane;
use crate::rule::start_runs;

/// Each wait is this many times the last.
const LENGTHENING: f64 = 1.4;
const MOST_LOOKS: usize = 90;
/// A run is given up only when it has had its time and also so many steps: of a flow, of a map, or seasons.
const FLOW_STEPS: u64 = 400;
const MAP_STEPS: f64 = 2000.0;
const SEASONS: f64 = 100.0;
/// A slow one gets this many times the steps, and one that seems to be arriving this many times the time.
const PATIENCE: u64 = 10;
/// Its time is that of so many e-foldings of the slowest stable equilibrium, up to so many spans.
const E_FOLDINGS: f64 = 40.0;
const MOST_SPANS: f64 = 30.0;
/// Of the states' sizes, as is the next. A run that moves less between looks may be at rest.
const AT_REST: f64 = 1e-6;
/// A run this far out is taken never to come back.
const UNBOUNDED: f64 = 1e9;
/// Relative. A state that moves less does so by the solver's error.
const JITTER: f64 = 1e-10;
/// Looks in a row at which a run must seem at rest, be on one cycle, or linger at a saddle.
const RESTING_LOOKS: usize = 4;
const CYCLING_LOOKS: usize = 2;
const LINGERING_LOOKS: usize = 2;
/// A run that is given up is sampled so many times more, to see whether its swings last.
const LAST_SAMPLES: usize = 24;
/// They last if they are this share of what they were.
const LASTING: f64 = 0.7;

#[derive(Clone, Debug)]
pub enum End {
    /// The numbers are places among the equilibria, the cycles and the heteroclinic cycles.
    Equilibrium(usize),
    Cycle(usize),
    Heteroclinic(usize),
    Rest(Rest),
    Lost,
    Open {
        keeps_moving: bool,
    },
}

pub struct Runner {
    /// In time, which for a map or a season is whole steps.
    first_wait: f64,
    horizon: f64,
    /// The time that the slowest stable equilibrium needs, which may be beyond the horizon.
    slowest: f64,
    /// The warning of the first run that lost a state to underflow.
    pub loss: OnceCell<String>,
}

/// What is remembered of one run.
#[derive(Default)]
struct Watch {
    states: Vec<Vec<f64>>,
    resting: usize,
    /// A cycle, and the looks in a row that were on it.
    cycling: (Option<usize>, usize),
    /// The saddle at each look, if any.
    saddles: Vec<Option<usize>>,
    end: Option<End>,
    is_given_up: bool,
}

impl Runner {
    pub fn new(plane: &PhasePlane<'_>, points: &[Equilibrium], pilots: &[Vec<f64>]) -> Self {
        let space = plane.space;
        let step = space.rule.step(&space.inputs).1;
        let span = space.span.length();
        let stable = points.iter().filter(|point| point.stable == Some(true));
        let slowest =
            max_norm(stable.filter_map(|point| Some(E_FOLDINGS * step / point.modes.first()?.margin)));
        let least = match (space.is_flow(), space.is_seasonal()) {
            (true, _) => 0.0,
            (_, true) => SEASONS * step,
            _ => MAP_STEPS,
        };
        let horizon =
            slowest.clamp(span, MOST_SPANS * span).max(slowest.clamp(least, PATIENCE as f64 * least));
        // The first wait is about the time that a run takes to cross the window.
        let places: Vec<_> = pilots.iter().map(|state| plane.place(state)).collect();
        let pace =
            |change: [f64; 2]| max_norm([0, 1].map(|k| change[k] / (plane.window[k].1 - plane.window[k].0)));
        let crossing =
            || quantile(plane.changes(&places).into_iter().map(pace).filter(|pace| pace.is_normal()), 0.5);
        let first_wait = if space.is_flow() { crossing().map_or(span, f64::recip) } else { 2.0 * step };
        Self { first_wait, horizon, slowest, loss: OnceCell::new() }
    }

    pub fn follow(&self, known: &Attractors<'_>, starts: &[&[f64]]) -> Vec<End> {
        let mut batch = known.space.rule.solver().batch(32);
        starts.chunks(batch.lanes()).flat_map(|block| self.follow_block(known, &mut batch, block)).collect()
    }

    fn follow_block(&self, known: &Attractors<'_>, batch: &mut Batch<'_>, starts: &[&[f64]]) -> Vec<End> {
        let space = known.space;
        let (begin, step) = space.rule.step(&space.inputs);
        start_runs(batch, starts, &space.inputs, begin);
        let watch = |start: &&[f64]| Watch { states: vec![start.to_vec()], ..Watch::default() };
        let mut watches: Vec<Watch> = starts.iter().map(watch).collect();
        let mut elapsed = 0.0;
        let mut wait = self.first_wait;
        for look in 1..=MOST_LOOKS {
            let whole = if space.is_flow() { wait } else { (wait / step).ceil() * step };
            elapsed += whole;
            advance(known, batch, |lane| watches[lane].is_going().then_some(begin + elapsed), starts.len());
            for (lane, watch) in watches.iter_mut().enumerate().filter(|(_, watch)| watch.is_going()) {
                watch.end = watch.look(known, batch, lane, whole);
                if self.loss.get().is_none()
                    && let Some(loss) = batch.troughs(lane).warning(&space.rule.system)
                {
                    self.loss
                        .get_or_init(|| format!("the basins may be wrong, since in at least one run {loss}"));
                }
                let has_lingered = watch.saddles.iter().rev().take(RESTING_LOOKS).any(Option::is_some);
                let is_slow = has_lingered || !known.circuits.is_empty() || elapsed < self.slowest;
                let steps = FLOW_STEPS * if is_slow { PATIENCE } else { 1 };
                let has_had_steps = !space.is_flow() || batch.steps(lane).0 >= steps;
                let is_arriving = watch.resting > 0 || watch.cycling.1 > 0;
                let horizon = self.horizon.max(known.cycle_time);
                let is_late = elapsed >= horizon * if is_arriving { PATIENCE as f64 } else { 1.0 };
                watch.is_given_up = is_late && has_had_steps || look == MOST_LOOKS;
            }
            if !watches.iter().any(Watch::is_going) {
                break;
            }
            wait *= LENGTHENING;
        }
        let lasting = self.lasting(known, batch, &watches);
        let end = |(watch, keeps_moving): (Watch, bool)| watch.end.unwrap_or(End::Open { keeps_moving });
        watches.into_iter().zip(lasting).map(end).collect()
    }

    /// Whether each run that has not ended still goes to and fro as widely as it did, far from any saddle.
    fn lasting(&self, known: &Attractors<'_>, batch: &mut Batch<'_>, watches: &[Watch]) -> Vec<bool> {
        let space = known.space;
        let (begin, step) = space.rule.step(&space.inputs);
        let is_open = |lane: usize| watches[lane].end.is_none() && self.horizon >= self.slowest;
        let times: Vec<f64> = (0..watches.len()).map(|lane| batch.time(lane)).collect();
        let mut samples = vec![Vec::new(); watches.len()];
        for k in (1..=LAST_SAMPLES).filter(|_| (0..watches.len()).any(is_open)) {
            // Uneven times do not keep step with a swing.
            let share = (k as f64 / LAST_SAMPLES as f64).powf(LENGTHENING);
            let later = |lane: usize| match space.is_flow() {
                true => times[lane] + share * (LENGTHENING - 1.0) * (times[lane] - begin),
                false => times[lane] + k as f64 * step,
            };
            advance(known, batch, |lane| is_open(lane).then(|| later(lane)), watches.len());
            samples.iter_mut().enumerate().for_each(|(lane, samples)| samples.push(batch.states(lane)));
        }
        let width = |states: &[Vec<f64>]| {
            let range =
                |&k: &usize| verhulst_numerics::extent(states.iter().map(|state| state[k] / known.sizes[k]));
            max_norm(known.variables.iter().map(range).map(|(low, high)| high - low))
        };
        let lasts = |(lane, samples): (usize, &Vec<Vec<f64>>)| {
            let earlier = &watches[lane].states;
            let earlier = width(&earlier[earlier.len().saturating_sub(RESTING_LOOKS + 1)..]);
            let path: f64 = samples.windows(2).map(|pair| known.gap(&pair[0], &pair[1])).sum();
            is_open(lane)
                && batch.failure(lane).is_none()
                && width(samples) > AT_REST.max(LASTING * earlier)
                && path > 3.0 * width(samples)
                && samples.iter().filter(|state| known.saddle_at(state).is_some()).count() < LAST_SAMPLES / 2
        };
        samples.iter().enumerate().map(lasts).collect()
    }
}

/// Takes on those runs that are given a time. The lanes of a map keep one time, so they all go.
fn advance(known: &Attractors<'_>, batch: &mut Batch<'_>, to: impl Fn(usize) -> Option<f64>, count: usize) {
    if known.space.rule.system.clock == verhulst_engine::Clock::Discrete {
        (0..count).find_map(to).into_iter().for_each(|time| batch.advance(time));
    } else {
        let ends: Vec<f64> = (0..count).map(|lane| to(lane).unwrap_or(batch.time(lane))).collect();
        batch.advance_each(&|lane| ends[lane], None);
    }
}

impl Watch {
    fn is_going(&self) -> bool {
        self.end.is_none() && !self.is_given_up
    }

    fn look(&mut self, known: &Attractors<'_>, batch: &Batch<'_>, lane: usize, wait: f64) -> Option<End> {
        let before = &self.states[self.states.len() - 1];
        if let Some(failure) = batch.failure(lane) {
            // On the way to a singular point, the terms underflow to 0/0.
            let rest = (self.resting > 0).then(|| rests::at(known, &self.states, wait)).flatten();
            return Some(match (rest, failure.cause) {
                (Some(rest), _) => End::Rest(rest),
                (_, Cause::BlowUp(_) | Cause::Plunge(_) | Cause::Undefined(_) | Cause::Singular) => End::Lost,
                _ => End::Open { keeps_moving: false },
            });
        }
        let state = batch.states(lane);
        if known.gap(&state, &self.states[0]) > UNBOUNDED {
            return Some(End::Lost);
        }
        if let Some(k) = known.sink_at(&state, before) {
            return Some(End::Equilibrium(k));
        }
        let cycle = known.cycle_at(&state);
        self.cycling =
            (cycle, usize::from(cycle.is_some()) + if cycle == self.cycling.0 { self.cycling.1 } else { 0 });
        if self.cycling.1 >= CYCLING_LOOKS {
            return cycle.map(End::Cycle);
        }
        let earlier = &self.states[self.states.len().saturating_sub(2)];
        let slows = |&k: &usize| {
            let moved = (state[k] - before[k]).abs();
            moved < (before[k] - earlier[k]).abs() || moved <= JITTER * state[k].abs()
        };
        let is_resting = known.gap(&state, before) < AT_REST && known.variables.iter().all(slows);
        self.resting = if is_resting { self.resting + 1 } else { 0 };
        self.saddles.push(known.saddle_at(&state));
        self.states.push(state);
        if self.resting >= RESTING_LOOKS {
            self.resting = 0;
            return rests::at(known, &self.states, wait).map(End::Rest);
        }
        self.circuit(known).map(End::Heteroclinic)
    }

    /// The heteroclinic cycle whose saddles the run has come to linger at, one after another.
    fn circuit(&self, known: &Attractors<'_>) -> Option<usize> {
        known.circuits.iter().position(|circuit| {
            let is_on = |saddle: &&Option<usize>| saddle.is_some_and(|saddle| circuit.contains(&saddle));
            let late: Vec<_> = self.saddles.iter().rev().take_while(is_on).collect();
            late.windows(2).filter(|pair| pair[0] != pair[1]).count() >= LINGERING_LOOKS
        })
    }
}
