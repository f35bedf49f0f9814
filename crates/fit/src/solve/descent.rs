//! Levenberg–Marquardt within a box, for a block of starts in step.

use rayon::prelude::*;
use verhulst_linalg::Matrix;

use crate::problem::{Predictor, Problem, Runner, Score, Stage};

/// Starts that one thread takes together.
const BLOCK: usize = 8;
const LEAST_DAMPING: f64 = 1e-13;
/// No move changes a value by more than e to this power.
const LONGEST_MOVE: f64 = 2.0;
/// Trials in a row without a gain, before a descent counts as stalled.
const PATIENCE: usize = 8;
/// A smaller change of the deviance may be only the error of the integration.
const UNSEEN: f64 = 1e-8;

/// Where one unknown may go, and how it moves.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Room {
    pub low: f64,
    pub high: f64,
    /// Whether it moves by factors, and so keeps its sign.
    pub by_factors: bool,
    /// The size of a large move, if it does not.
    pub typical: f64,
}

impl Room {
    pub(crate) fn holding(self, value: f64) -> f64 {
        value.max(self.low).min(self.high)
    }

    pub(crate) fn is_edge(self, value: f64) -> bool {
        value <= self.low || value >= self.high
    }

    fn multiplies(self, value: f64) -> bool {
        self.by_factors && value.abs() > 1e-90
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Moving,
    Converged,
    Stalled,
}

/// Values at which the model runs, and their score.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub values: Vec<f64>,
    pub score: Score,
    pub status: Status,
    /// The fall of the deviance that a full Gauss–Newton step promises. Its root is the way left, in standard errors.
    pub promise: f64,
}

#[derive(Clone, Debug)]
pub(crate) struct Start {
    pub values: Vec<f64>,
    /// An unknown that stays as it is, for a profile.
    pub held: Option<usize>,
}

impl From<Vec<f64>> for Start {
    fn from(values: Vec<f64>) -> Self {
        Self { values, held: None }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Descent<'a> {
    pub problem: &'a Problem,
    pub predictor: &'a Predictor,
    pub rooms: &'a [Room],
    pub stage: Stage,
    pub trials: usize,
    /// It has converged when less than this is promised.
    pub precision: f64,
    /// Moves are measured by their effect on the fit and go in straight lines, so they can reach or leave 0.
    /// Otherwise they are measured against the values, which keeps a weak unknown from running away.
    pub is_straight: bool,
}

struct Walker {
    point: Point,
    held: Option<usize>,
    damping: f64,
    /// What the damping is multiplied by at the next failure.
    growth: f64,
    idle: usize,
}

impl Descent<'_> {
    /// `None` for a start at which the model does not run.
    pub(crate) fn run(&self, starts: &[Start]) -> Vec<Option<Point>> {
        if starts.len() <= BLOCK {
            return self.run_block(starts);
        }
        starts.par_chunks(BLOCK).flat_map_iter(|block| self.run_block(block)).collect()
    }

    /// As [`Self::run`], then in straight lines wherever that has not converged.
    pub(crate) fn settle(&self, starts: &[Start]) -> Vec<Option<Point>> {
        let mut points = self.run(starts);
        for is_straight in [true, false] {
            let unsettled = |(k, point): (usize, &Option<Point>)| {
                let point = point.as_ref().filter(|point| point.status != Status::Converged)?;
                Some((k, Start { values: point.values.clone(), held: starts[k].held }))
            };
            let (places, again): (Vec<usize>, Vec<Start>) =
                points.iter().enumerate().filter_map(unsettled).unzip();
            places
                .into_iter()
                .zip(Self { is_straight, ..*self }.run(&again))
                .for_each(|(k, point)| points[k] = point);
        }
        points
    }

    fn run_block(&self, starts: &[Start]) -> Vec<Option<Point>> {
        if starts.is_empty() {
            return Vec::new();
        }
        let mut runner = self.predictor.runner(self.problem);
        let values: Vec<Vec<f64>> = starts.iter().map(|start| start.values.clone()).collect();
        let begin = |(start, score): (&Start, Option<Score>)| {
            let point = self.point(start.values.clone(), score?, start.held);
            Some(Walker { point, held: start.held, damping: 1e-4, growth: 4.0, idle: 0 })
        };
        let mut walkers: Vec<Option<Walker>> =
            starts.iter().zip(runner.score(&values, self.stage)).map(begin).collect();
        for _ in 0..self.trials {
            let moving: Vec<&mut Walker> =
                walkers.iter_mut().flatten().filter(|walker| walker.point.status == Status::Moving).collect();
            if moving.is_empty() {
                break;
            }
            self.try_moves(&mut runner, moving);
        }
        walkers.into_iter().map(|walker| Some(walker?.point)).collect()
    }

    fn try_moves(&self, runner: &mut Runner<'_>, mut walkers: Vec<&mut Walker>) {
        let (trials, hopes): (Vec<Vec<f64>>, Vec<f64>) =
            walkers.iter_mut().map(|walker| self.propose(walker)).unzip();
        let scores = runner.score(&trials, self.stage);
        for (((walker, values), hope), score) in walkers.into_iter().zip(trials).zip(hopes).zip(scores) {
            let old = &walker.point;
            let trial = score.map(|score| self.point(values, score, walker.held));
            let gain =
                trial.as_ref().map_or(f64::NEG_INFINITY, |trial| old.score.deviance - trial.score.deviance);
            // Very near the optimum the slope still tells better from worse when the deviance no longer does.
            let is_closer =
                trial.as_ref().is_some_and(|trial| gain.abs() < UNSEEN && trial.promise < 0.8 * old.promise);
            walker.idle = if is_closer || gain > self.precision.max(1e-7) { 0 } else { walker.idle + 1 };
            match trial.filter(|_| gain > 0.0 || is_closer) {
                Some(trial) => {
                    let factor = match gain / hope {
                        ratio if ratio > 0.7 || is_closer => 0.1,
                        ratio if ratio > 0.3 => 0.5,
                        _ => 2.0,
                    };
                    (walker.point, walker.damping, walker.growth) =
                        (trial, (walker.damping * factor).max(LEAST_DAMPING), 4.0);
                }
                None => {
                    (walker.damping, walker.growth) = (walker.damping * walker.growth, 2.0 * walker.growth)
                }
            }
            if walker.idle >= PATIENCE && walker.point.status == Status::Moving {
                walker.point.status = Status::Stalled;
            }
        }
    }

    fn point(&self, values: Vec<f64>, score: Score, held: Option<usize>) -> Point {
        let mut point = Point { values, score, status: Status::Moving, promise: f64::INFINITY };
        let step = self.step(&point, held, &effect_units(&point.score), 1e-11);
        point.promise = step.iter().zip(&point.score.descent).map(|(step, descent)| step * descent).sum();
        if point.promise < self.precision {
            point.status = Status::Converged;
        }
        point
    }

    /// The fall of the deviance that is promised by a move no larger than the values themselves. Unlike the full
    /// promise, it vanishes when the only way down is for a value to run off to infinity.
    pub(crate) fn slack(&self, point: &Point) -> f64 {
        let step = self.step(point, None, &self.sizes(&point.values), 1.0);
        step.iter()
            .zip(&point.score.descent)
            .map(|(step, descent)| step * descent)
            .sum::<f64>()
            .min(point.promise)
    }

    fn sizes(&self, values: &[f64]) -> Vec<f64> {
        let size = |(room, &value): (&Room, &f64)| {
            if room.multiplies(value) { value.abs() } else { value.abs().max(room.typical) }
        };
        self.rooms.iter().zip(values).map(size).collect()
    }

    /// The damped Gauss–Newton step, in which an unknown that presses on its bound stays there.
    fn step(&self, point: &Point, held: Option<usize>, units: &[f64], damping: f64) -> Vec<f64> {
        let Score { descent, information, .. } = &point.score;
        let presses = |k: usize, push: f64| {
            point.values[k] <= self.rooms[k].low && push < 0.0
                || point.values[k] >= self.rooms[k].high && push > 0.0
        };
        let mut free: Vec<usize> =
            (0..units.len()).filter(|&k| held != Some(k) && !presses(k, descent[k])).collect();
        loop {
            let entry = |i: usize, j: usize| {
                information[(free[i], free[j])] * units[free[i]] * units[free[j]]
                    + if i == j { damping } else { 0.0 }
            };
            let right: Vec<f64> = free.iter().map(|&k| descent[k] * units[k]).collect();
            let solved = if free.is_empty() {
                None
            } else {
                Matrix::from_fn(free.len(), free.len(), entry).solve(&right)
            };
            let mut step = vec![0.0; units.len()];
            free.iter().zip(solved.unwrap_or_default()).for_each(|(&k, part)| step[k] = part * units[k]);
            if free.extract_if(.., |&mut k| presses(k, step[k])).count() == 0 {
                return step;
            }
        }
    }

    /// The next values to try, and the fall of the deviance that they should bring.
    fn propose(&self, walker: &mut Walker) -> (Vec<f64>, f64) {
        let Point { values, score, .. } = &walker.point;
        let sizes = self.sizes(values);
        let strongest =
            (0..sizes.len()).map(|k| score.information[(k, k)].sqrt() * sizes[k]).fold(1e-100, f64::max);
        let units = if self.is_straight {
            effect_units(score)
        } else {
            sizes.iter().map(|size| size / strongest).collect()
        };
        let mut step = self.step(&walker.point, walker.held, &units, walker.damping);
        while !self.is_straight
            && step.iter().zip(&sizes).any(|(step, size)| step.abs() > LONGEST_MOVE * size)
        {
            walker.damping *= 3.0;
            step = self.step(&walker.point, walker.held, &units, walker.damping);
        }
        if self.is_straight {
            // Stopping the whole step at the first bound keeps it on the floor of a narrow valley.
            let allowed = |k: usize| (self.rooms[k].holding(values[k] + step[k]) - values[k]) / step[k];
            let is_cut = |&k: &usize| self.rooms[k].holding(values[k] + step[k]) != values[k] + step[k];
            let part = (0..step.len()).filter(is_cut).map(allowed).fold(1.0, f64::min);
            let part = if part < 1e-3 { 1.0 } else { (part * (1.0 + 1e-9)).min(1.0) };
            step.iter_mut().for_each(|step| *step *= part);
        }
        let curved = score.information.apply(&step);
        let hope = (0..step.len()).map(|k| step[k] * (2.0 * score.descent[k] - curved[k])).sum();
        let moved = |k: usize| match self.rooms[k].multiplies(values[k]) && !self.is_straight {
            true => self.rooms[k].holding(values[k] * (step[k] / values[k]).exp()),
            false => self.rooms[k].holding(values[k] + step[k]),
        };
        ((0..step.len()).map(moved).collect(), hope)
    }
}

/// The move of each unknown alone that changes the fit by one standard deviation; 0 if none does.
fn effect_units(score: &Score) -> Vec<f64> {
    let unit = |k: usize| {
        Some(score.information[(k, k)])
            .filter(|entry| entry.is_normal())
            .map_or(0.0, |entry| 1.0 / entry.sqrt())
    };
    (0..score.descent.len()).map(unit).collect()
}
