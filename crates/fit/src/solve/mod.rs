//! Finds the best values, and how far each can move.

mod chaos;
mod descent;
mod failure;
mod guesses;
mod profile;
mod search;
mod solution;
mod spread;

use chaos::is_lost_in_chaos;
use descent::{Descent, Start};
pub(crate) use descent::{Point, Room, Status};
use guesses::Guesser;
pub(crate) use profile::End;
use search::{Optimum, SAME, merged};
use solution::LOOSE;
pub(crate) use solution::Solution;
pub(crate) use spread::{Spread, Tangle, student_quantile};
use verhulst_study::{Error, Result};

use crate::FitOptions;
use crate::problem::{Prediction, Predictor, Problem, Stage};

const DEFAULT_STARTS: usize = 48;
const MOST_STARTS: usize = 100_000;
/// By default the search is repeated, up to this many times in all, until this many starts agree.
const ROUNDS: usize = 4;
pub(crate) const AGREEMENT: usize = 3;
/// The optima of the search that are taken to full accuracy.
const FINALISTS: usize = 4;
const SEARCH_TOLERANCE: f64 = 1e-7;
/// A value is not let through 0 along a direction this weak, where the data would carry it to absurd sizes.
const TOO_WEAK_TO_TURN: f64 = 1e-4;

/// A search has failed if it stops where the deviance should still fall by this much.
const UNSETTLED: f64 = 0.05;

struct Solving<'a> {
    problem: &'a Problem,
    options: &'a FitOptions,
    predictor: Predictor,
    guesser: Guesser<'a>,
    rooms: Vec<Room>,
    /// The best first.
    optima: Vec<Optimum>,
    starts: usize,
}

pub(crate) fn solve(problem: &Problem, options: &FitOptions) -> Result<Solution> {
    let tolerance = options.tol.unwrap_or(1e-12);
    if !(1e-16..=1e-4).contains(&tolerance) {
        return Err(Error::input(format!(
            "a fit's --tol must lie between 1e-16 and 1e-4, not {tolerance:e}"
        )));
    }
    if options.starts.is_some_and(|starts| !(1..=MOST_STARTS).contains(&starts)) {
        return Err(Error::input(format!("--starts must lie between 1 and {MOST_STARTS}")));
    }
    let predictor = Predictor::new(problem, tolerance, 50_000 + 100 * problem.design.stops() as u64);
    let guesser = Guesser::new(problem, options.seed);
    let mut solving =
        Solving { problem, options, predictor, guesser, rooms: Vec::new(), optima: Vec::new(), starts: 0 };
    let own: Vec<f64> = problem.unknowns.iter().map(|unknown| unknown.value).collect();
    solving.rooms = (0..own.len()).map(|k| solving.room_around(k, own[k])).collect();
    solving.explore(&own);
    if solving.optima.is_empty() {
        return Err(solving.no_start(&own));
    }
    solving.let_signs_turn()?;
    solving.restore_idle(&own);
    solving.finish()
}

impl Solving<'_> {
    /// Without a declared range, a value keeps its sign at first.
    fn room_around(&self, k: usize, value: f64) -> Room {
        let unknown = &self.problem.unknowns[k];
        let side = unknown.measured.filter(|&measured| measured != 0.0).unwrap_or(value);
        let (low, high) = match () {
            _ if unknown.has_range || side * value < 0.0 => (unknown.low, unknown.high),
            _ if side > 0.0 => (0.0, unknown.high),
            _ if side < 0.0 => (unknown.low, 0.0),
            _ => (unknown.low, unknown.high),
        };
        let typical = if value == 0.0 { self.guesser.natural_size(k) } else { value.abs() };
        Room { low, high, by_factors: low >= 0.0 || high <= 0.0, typical }
    }

    fn descent(&self) -> Descent<'_> {
        let Self { problem, predictor, rooms, .. } = self;
        Descent {
            problem,
            predictor,
            rooms,
            stage: Stage::REAL,
            trials: 300,
            precision: 1e-14,
            is_straight: false,
        }
    }

    /// Takes values to full accuracy, and adds them to the optima. Each comes with the starts that led to it.
    fn polish(&mut self, found: Vec<(Vec<f64>, usize)>) {
        let starts: Vec<Start> = found.iter().map(|(values, _)| values.clone().into()).collect();
        let points = self.descent().settle(&starts).into_iter().zip(found);
        let polished = points.filter_map(|(point, (_, starts))| Some(Optimum { point: point?, starts }));
        self.optima = merged(std::mem::take(&mut self.optima).into_iter().chain(polished));
    }

    fn agreeing(&self) -> usize {
        let is_best =
            |optimum: &&Optimum| optimum.point.score.deviance < self.optima[0].point.score.deviance + SAME;
        self.optima.iter().filter(is_best).map(|optimum| optimum.starts).sum()
    }

    fn explore(&mut self, centre: &[f64]) {
        if self.options.starts == Some(1) {
            self.starts = 1;
            return self.polish(vec![(centre.to_vec(), 1)]);
        }
        // A wild guess must not hold the others up, but the model may need many steps even where it is right.
        let mut runner = self.predictor.runner(self.problem);
        let needed = runner.predict_one(&self.problem.design, centre).map_or(0, |_| runner.most_steps);
        let mut budget = 300 + 15 * self.problem.design.stops() as u64 + 3 * needed.min(3000);
        let count = self.options.starts.unwrap_or(DEFAULT_STARTS);
        for round in 0..if self.options.starts.is_some() { 1 } else { ROUNDS } {
            let coarse = Predictor::new(
                self.problem,
                SEARCH_TOLERANCE.max(self.predictor.solver.settings().tolerance),
                budget,
            );
            let mut found = search::search(
                self.problem,
                &coarse,
                &mut self.guesser,
                (centre, &self.rooms),
                count,
                round == 0,
            );
            search::prefer_nearest(self.problem, &mut found, SAME);
            self.starts += count;
            let least = found.first().map_or(0.0, |best| best.point.score.deviance);
            let mut finalists: Vec<(Vec<f64>, usize)> = Vec::new();
            for Optimum { point, starts } in
                found.into_iter().take_while(|optimum| optimum.point.score.deviance < least + 10.0)
            {
                match finalists.len() < FINALISTS {
                    true => finalists.push((point.values, starts)),
                    false => finalists[0].1 += if point.score.deviance < least + SAME { starts } else { 0 },
                }
            }
            if finalists.is_empty() {
                finalists.extend((round == 0).then(|| (centre.to_vec(), 1)));
                budget *= 4;
            }
            self.polish(finalists);
            if self.agreeing() >= AGREEMENT {
                break;
            }
        }
    }

    /// An unknown with no effect goes back from wherever a guess left it to the model's value.
    fn restore_idle(&mut self, own: &[f64]) {
        let Point { values, score, .. } = &self.optima[0].point;
        let restored: Vec<f64> = (0..own.len())
            .map(|k| if score.information[(k, k)] == 0.0 { own[k] } else { values[k] })
            .collect();
        if restored != *values {
            self.polish(vec![(restored, 0)]);
        }
    }

    fn assess(&self) -> Result<(Prediction, Spread)> {
        let values = &self.optima[0].point.values;
        let prediction = self.predictor.runner(self.problem).predict_one(&self.problem.design, values);
        let prediction =
            prediction.map_err(|failure| Error::failed_run(failure, self.predictor.solver.system()))?;
        let spread = Spread::new(self.problem, values, &prediction);
        Ok((prediction, spread))
    }

    /// Lets a value that has no range, and presses on 0, go through it; and searches again on that side.
    fn let_signs_turn(&mut self) -> Result<()> {
        for _ in 0..3 {
            let (best, unknowns) = (self.optima[0].point.clone(), &self.problem.unknowns);
            let presses = |&k: &usize| !unknowns[k].has_range && self.rooms[k].is_edge(best.values[k]);
            let mut turning: Vec<usize> = (0..unknowns.len()).filter(presses).collect();
            if !turning.is_empty() {
                let (_, spread) = self.assess()?;
                turning.retain(|&k| !spread.is_tangled(k, TOO_WEAK_TO_TURN));
            }
            if turning.is_empty() {
                break;
            }
            turning.iter().for_each(|&k| self.rooms[k] = self.room_around(k, 0.0).unbounded());
            self.polish(vec![(best.values, 1)]);
            let centre = self.optima[0].point.values.clone();
            self.explore(&centre);
        }
        Ok(())
    }

    fn finish(mut self) -> Result<Solution> {
        let mut improvements = 0;
        loop {
            search::prefer_nearest(self.problem, &mut self.optima, 1e-7);
            let (prediction, spread) = self.assess()?;
            let point = self.optima[0].point.clone();
            if is_lost_in_chaos(self.problem, &point.values, &prediction) {
                return Err(Error::math("the search failed: where it stopped the model is chaotic, and one run does not follow the data")
                    .help("predict each row from the one before it with --one-step"));
            }
            if self.descent().slack(&point) > UNSETTLED {
                return Err(self.unsettled(&point));
            }
            let natural_sizes: Vec<f64> =
                (0..point.values.len()).map(|k| self.guesser.natural_size(k)).collect();
            // An interval may pass through 0, unless the data barely hold its unknown.
            for (k, room) in self.rooms.iter_mut().enumerate() {
                let (size, error) = (point.values[k].abs(), spread.errors[k]);
                if !self.problem.unknowns[k].has_range
                    && error < LOOSE * size.max(natural_sizes[k])
                    && !spread.is_tangled(k, 1.0)
                {
                    *room =
                        Room { by_factors: 4.0 * error < size, typical: size.max(error), ..room.unbounded() };
                }
            }
            let walking = Descent { trials: 40, precision: 1e-6, ..self.descent() };
            match self
                .options
                .profile
                .then(|| profile::profile(&walking, &point, &spread, &natural_sizes))
                .transpose()
            {
                Ok(profiles) => {
                    let is_rival = |other: &&Point| {
                        let is_apart = |k: usize| {
                            (other.values[k] - point.values[k]).abs()
                                > 2.0 * spread.quantile * spread.errors[k]
                        };
                        other.score.deviance < point.score.deviance + spread.quantile.powi(2)
                            && (0..point.values.len()).any(is_apart)
                    };
                    let others = self.optima[1..].iter().map(|optimum| &optimum.point);
                    let rival =
                        others.filter(|other| other.status == Status::Converged).find(is_rival).cloned();
                    let agreeing = self.agreeing().min(self.starts);
                    let Self { predictor, rooms, starts, .. } = self;
                    return Ok(Solution {
                        predictor,
                        point,
                        prediction,
                        spread,
                        rooms,
                        natural_sizes,
                        profiles,
                        starts,
                        agreeing,
                        rival,
                    });
                }
                Err(better) if improvements < 5 => self.polish(vec![(better.values, 1)]),
                Err(_) => {
                    return Err(Error::math(
                        "the search failed: each profile finds a better fit than the last",
                    )
                    .help("raise --starts, fit fewer quantities, or try --one-step"));
                }
            }
            improvements += 1;
        }
    }
}

impl Room {
    fn unbounded(self) -> Self {
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, by_factors: false, ..self }
    }
}
