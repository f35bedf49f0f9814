//! Where the model's own run ends. This checks the list: a resting point that the run finds is added to it.

use verhulst_engine::Cause;
use verhulst_numerics::{least_by, max_norm};

use super::classify::classify;
use super::family::Family;
use super::point::{self, Attracts, Equilibrium, Regularity};
use super::run::Run;
use super::switches::Switches;
use super::{singular, sliding, stability, surface};
use crate::linear_algebra::support;
use crate::newton::{Newton, NewtonRoot};
use crate::tolerance::{NEGLIGIBLE, SAME, SMALL};
use crate::{search, spectrum};

/// A run rests at an unstable point only if it stays this many times as long as it took to get there. Before that it
/// may be in a trough, or on a heteroclinic cycle.
const LINGERING: f64 = 1e4;
/// So many times, a run that stands still is matched against the equations.
const MOST_ATTEMPTS: usize = 6;
/// Of the species that are still declining, so many are dropped in turn in the search for the run's end.
const MOST_DROPPED: usize = 12;
/// A distance that falls to this share, in each of two stretches running, is taken to be shrinking.
const SHRINKING: f64 = 0.9;
/// In typical sizes. A state that is this large and still rising, when the run is given up, has no bound.
const BOUNDLESS: f64 = 1e15;

/// What a run does in the long term.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Outcome {
    /// It comes to rest.
    Equilibrium,
    /// A map's run repeats, after [`Fate::period`] steps or seasons.
    Cycle,
    /// It was still rising and falling when it was given up, with no sign of settling.
    Fluctuating,
    /// A state grows without bound.
    Unbounded,
    /// It breaks down.
    Failed,
    Undecided,
}

/// Where the run from the model's first values ends.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fate {
    pub outcome: Outcome,
    /// The place in the list of the equilibrium, line or surface where it ends. If undecided, of one that it is nearing.
    pub equilibrium: Option<usize>,
    /// Where it rests, or else where it was last seen.
    pub state: Vec<f64>,
    /// How far it was followed.
    pub time: f64,
    pub period: Option<usize>,
    /// The state that moves most, with its least and greatest value in the last half of the run.
    pub(super) swing: (usize, f64, f64),
    pub(super) failure: Option<String>,
    /// Whether it keeps returning to unstable equilibria.
    pub(super) is_touring: bool,
    pub(super) warning: Option<String>,
}

struct Follower<'a> {
    newton: &'a Newton<'a>,
    switches: Option<&'a Switches>,
    points: &'a mut Vec<Equilibrium>,
}

/// `points` stay in order. `effort` scales how long the run may go on.
pub fn follow(
    newton: &Newton<'_>,
    switches: Option<&Switches>,
    points: &mut Vec<Equilibrium>,
    effort: f64,
) -> Fate {
    let space = newton.space;
    let mut follower = Follower { newton, switches, points };
    let mut run = Run::new(space, effort);
    let mut attempts = 0;
    let mut resting: Option<(usize, Vec<f64>, f64)> = None;
    while run.advance() {
        let elapsed = run.time - space.rule.system.start;
        // More than one look is needed, since an event may yet throw a run out of what seems to be rest.
        let latest = &run.seen()[run.seen().len() / 2..];
        let is_reached = |point: &Equilibrium| {
            point.stable == Some(true) && latest.iter().all(|state| space.gap(state, &point.state) < SAME)
        };
        if let Some(k) = follower.points.iter().position(is_reached) {
            return follower.fate(&run, Outcome::Equilibrium, Some(k));
        }
        if let Some(period) = run.period() {
            return Fate { period: Some(period), ..follower.fate(&run, Outcome::Cycle, None) };
        }
        resting = resting.filter(|_| run.is_still());
        if resting.is_none() && run.is_still() && attempts < MOST_ATTEMPTS {
            resting = follower.place(&run.end(), run.has_slid()).map(|(k, state)| (k, state, elapsed));
            attempts += usize::from(resting.is_none());
        }
        if let Some((k, state, since)) = &resting
            && follower.holds_run(&run, *k, state, elapsed > LINGERING * since)
        {
            return Fate { state: state.clone(), ..follower.fate(&run, Outcome::Equilibrium, Some(*k)) };
        }
    }
    match resting {
        Some((k, ..)) if run.failure.is_none() => follower.fate(&run, Outcome::Undecided, Some(k)),
        _ => follower.give_up(&run),
    }
}

impl Follower<'_> {
    fn fate(&self, run: &Run<'_>, outcome: Outcome, equilibrium: Option<usize>) -> Fate {
        let space = self.newton.space;
        let width = |&k: &usize| {
            let (low, high) = run.range(k);
            (high - low) / (high.abs() + low.abs() + SMALL * space.scale[k])
        };
        let shown = || space.variables().filter(|&k| k < space.shown().len());
        let k = match outcome {
            Outcome::Unbounded => least_by(shown(), |&k| -run.last()[k].abs() / space.scale[k]),
            _ => least_by(shown(), |k| -width(k) - f64::from(run.turns(*k))),
        };
        let k = k.unwrap_or(0);
        let rest = equilibrium.filter(|_| outcome == Outcome::Equilibrium);
        Fate {
            outcome,
            equilibrium,
            state: rest.map_or(run.last(), |k| &self.points[k].state).to_vec(),
            time: run.time,
            period: None,
            swing: (k, run.range(k).0, run.range(k).1),
            failure: None,
            is_touring: false,
            warning: run.loss(),
        }
    }

    /// Whether a run that stands at this point will stay: nothing that it holds can grow there, or it is exactly on
    /// the stable manifold. A species that it holds and that can invade is only in a trough.
    fn holds_run(&self, run: &Run<'_>, k: usize, state: &[f64], has_lingered: bool) -> bool {
        let space = self.newton.space;
        let point = &self.points[k];
        if !point.is_smooth() {
            return point.draws_runs() || has_lingered;
        }
        let is_held = search::closure(space, &space.inputs, 1, run.holds());
        let invaders = stability::invaders(space, state).into_iter().filter(|group| group.1 > 0.0);
        let (missing, held): (Vec<_>, Vec<_>) =
            invaders.partition(|group| group.0.iter().all(|&k| !is_held[k]));
        let modes = stability::modes(self.newton, &NewtonRoot::exact(state.to_vec()));
        modes.iter().filter(|mode| mode.sign() > 0).count() <= missing.len()
            || has_lingered && held.is_empty()
    }

    /// The row for a state at which the run stands still, which is added if need be, and the exact resting point.
    fn place(&mut self, state: &[f64], has_slid: bool) -> Option<(usize, Vec<f64>)> {
        let newton = self.newton;
        let space = newton.space;
        if let Some(k) = self.isolated(state) {
            return Some((k, self.points[k].state.clone()));
        }
        let is_near = |found: &[f64]| space.gap(state, found) < SMALL;
        let root = match newton.is_root(state) {
            true => Some(NewtonRoot::exact(state.to_vec())),
            false => newton.solve_one(state.to_vec(), &support(state)).filter(|root| is_near(&root.state)),
        };
        if let Some(root) = root.filter(|root| space.contains(&root.state)) {
            return Some((self.row(&root)?, root.state));
        }
        let sliding = self.switches.and_then(|switches| sliding::near(space, switches, state));
        let is_on_stair = has_slid && self.switches.is_some_and(|switches| switches.has_stairs);
        let point = sliding
            .filter(|point| is_near(&point.state))
            .or_else(|| singular::at_end_of_run(space, state))
            .or_else(|| is_on_stair.then(|| singular::judged(space, state.to_vec(), Regularity::Sliding)))?;
        let state = point.state.clone();
        if self.isolated(&state).is_none() {
            self.add(vec![point]);
        }
        Some((self.isolated(&state)?, state))
    }

    fn isolated(&self, state: &[f64]) -> Option<usize> {
        let gap = |k: usize| self.newton.space.gap(state, &self.points[k].state);
        least_by((0..self.points.len()).filter(|&k| self.points[k].is_isolated() && gap(k) < SAME), |&k| {
            gap(k)
        })
    }

    fn add(&mut self, points: Vec<Equilibrium>) {
        self.points.extend(points);
        point::sort(self.points);
    }

    /// The row for a root, which is added if need be.
    fn row(&mut self, root: &NewtonRoot) -> Option<usize> {
        self.isolated(&root.state).or_else(|| self.piece(root)).or_else(|| {
            self.add(classify(self.newton, vec![root.clone()]));
            self.isolated(&root.state).or_else(|| self.piece(root))
        })
    }

    /// The stretch of a line, or the part of a surface, that holds a root.
    fn piece(&mut self, root: &NewtonRoot) -> Option<usize> {
        let newton = self.newton;
        let rows = self.points.iter().enumerate().filter_map(|(k, point)| Some((k, point.family.as_ref()?)));
        let rows: Vec<_> = rows.filter(|(_, family)| family.holds(newton, root)).collect();
        let &(first, family) = rows.first()?;
        let attracts = family.attracts_at(newton, &root.state);
        let misfit = |(_, family): &&(usize, &Family)| {
            let k = family.free[0];
            let [low, high] = [0, family.points.len() - 1].map(|end| family.points[end][k]);
            let is_outside = family.free.len() == 1 && !(low..=high).contains(&root.state[k]);
            f64::from(is_outside) + 2.0 * f64::from(family.attracts != attracts)
        };
        let best = least_by(&rows, misfit)?;
        let is_missed = rows.len() == 1 && family.free.len() > 1 && family.attracts != attracts;
        let Some(attracts) = attracts.filter(|_| is_missed) else { return Some(best.0) };
        // The run has found a part of the surface that its samples missed.
        let mut family = self.points.remove(first).family?;
        family.samples.push((root.state.clone(), attracts));
        let parts = surface::divided(newton, family).into_iter();
        self.add(
            parts
                .map(|part| Equilibrium::new(newton, &NewtonRoot::exact(part.points[0].clone()), Some(part)))
                .collect(),
        );
        self.points.iter().position(|point| point.state == root.state)
    }

    /// Looks for the stable state to which an unfinished run is heading, dropping in turn the species that decline fastest.
    fn extrapolate(&mut self, run: &Run<'_>) {
        let newton = self.newton;
        let space = newton.space;
        let mut state = run.end();
        let kept = |k: usize| (run.last()[k] / run.seen()[0][k]).abs();
        let mut declining: Vec<usize> =
            space.variables().filter(|&k| state[k] != 0.0 && kept(k) < 1.0).collect();
        declining.sort_by(|&a, &b| kept(b).total_cmp(&kept(a)));
        for _ in 0..=MOST_DROPPED {
            let face = search::closure(space, &space.inputs, 1, support(&state));
            let start = (0..state.len()).map(|k| if face[k] { run.last()[k] } else { 0.0 }).collect();
            let is_stable =
                |root: &NewtonRoot| spectrum::stability(&stability::modes(newton, root)) == Some(true);
            if let Some(root) = newton.solve_one(start, &face).filter(is_stable) {
                self.row(&root);
                return;
            }
            let Some(k) = declining.pop() else { return };
            state[k] = 0.0;
            while let Some(k) = declining.pop_if(|k| kept(*k) < NEGLIGIBLE) {
                state[k] = 0.0;
            }
        }
    }

    fn give_up(&mut self, run: &Run<'_>) -> Fate {
        let space = self.newton.space;
        if let Some(failure) = run.failure.filter(|failure| failure.cause != Cause::Budget) {
            let mut fate = Fate { time: failure.time, ..self.fate(run, Outcome::Failed, None) };
            match failure.cause {
                Cause::BlowUp(k) | Cause::Plunge(k) => {
                    (fate.outcome, fate.swing.0) = (Outcome::Unbounded, space.owners[k])
                }
                _ => fate.failure = failure.explain(&space.rule.system).lines().next().map(str::to_owned),
            }
            return fate;
        }
        let is_boundless = |k: usize| {
            run.last()[k].abs() > BOUNDLESS * space.scale[k]
                && run.last()[k] / run.seen()[0][k] > 1.0 + SMALL
                && !run.turns(k)
        };
        if space.variables().any(is_boundless) {
            return self.fate(run, Outcome::Unbounded, None);
        }
        self.extrapolate(run);
        let sliding = self.switches.and_then(|switches| sliding::near(space, switches, &run.end()));
        if let Some(point) =
            sliding.filter(|point| point.draws_runs() && self.isolated(&point.state).is_none())
        {
            self.add(vec![point]);
        }
        let distances = |k: usize| {
            let farthest = |seen: &Vec<Vec<f64>>| {
                max_norm(seen.iter().map(|state| space.gap(state, &self.points[k].state)))
            };
            run.stretches.iter().rev().take(3).map(farthest).collect::<Vec<_>>()
        };
        let may_attract =
            |&k: &usize| self.points[k].is_isolated() && self.points[k].attracts != Attracts::None;
        let nearest = least_by((0..self.points.len()).filter(may_attract), |&k| distances(k)[0]);
        if let Some(k) = nearest
            && let [last, before, earlier] = distances(k)[..]
            && last < SHRINKING * before
            && before < SHRINKING * earlier
        {
            let is_there = last < SMALL && self.points[k].stable == Some(true);
            return self.fate(run, if is_there { Outcome::Equilibrium } else { Outcome::Undecided }, Some(k));
        }
        let is_near = |k: usize, state: &[f64]| space.gap(state, &self.points[k].state) < SMALL;
        if let Some(k) = nearest.filter(|&k| self.points[k].stable == Some(true) && is_near(k, run.last())) {
            return self.fate(run, Outcome::Undecided, Some(k));
        }
        let saddle = |state: &[f64]| {
            (0..self.points.len()).find(|&k| self.points[k].attracts == Attracts::None && is_near(k, state))
        };
        if saddle(run.last()).is_some() {
            let mut tour: Vec<usize> =
                run.stretches.iter().flatten().filter_map(|state| saddle(state)).collect();
            tour.dedup();
            if let [earlier @ .., last] = &tour[..]
                && earlier.iter().filter(|&k| k == last).count() > 1
            {
                return Fate { is_touring: true, ..self.fate(run, Outcome::Fluctuating, None) };
            }
        }
        let fate = self.fate(run, Outcome::Fluctuating, None);
        let (k, low, high) = fate.swing;
        let swings = run.turns(k) && high - low > SAME * high.abs();
        if swings { fate } else { Fate { outcome: Outcome::Undecided, ..fate } }
    }
}
