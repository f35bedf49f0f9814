//! Finds the best values, and how far each can move.

mod chaos;
mod descent;
mod failure;
mod profile;
mod search;
mod solution;
mod starts;
mod uncertainty;

use chaos::is_lost_in_chaos;
use descent::Descent;
pub(crate) use profile::End;
use search::{LocalOptimum, SAME, merged};
use solution::LOOSE;
pub(crate) use solution::Solution;
use starts::StartSampler;
pub(crate) use uncertainty::{Ridge, Uncertainty, student_quantile};
use verhulst_engine::Solver;
use verhulst_numerics::{Iterate, LevenbergMarquardt, ScaledBounds};
use verhulst_study::{Error, Result};

use crate::FitOptions;
use crate::problem::{FitProblem, Prediction, Predictor, STEPS_PER_ROW, SearchStage, sensitivity_solver};

const DEFAULT_STARTS: usize = 48;
const MOST_STARTS: usize = 100_000;
/// By default the search is repeated, up to this many times in all, until this many starts agree.
const ROUNDS: usize = 4;
pub(crate) const AGREEMENT: usize = 3;
/// The optima of the search that are taken to full accuracy.
const FINALISTS: usize = 4;
/// Of one step of a flow: the default, which leaves the estimates some eight digits, and what `--tol` may ask for.
const DEFAULT_TOLERANCE: f64 = 1e-12;
const TOLERANCES: std::ops::RangeInclusive<f64> = 1e-16..=1e-4;
/// The same during the search, which only has to find the right basin.
const SEARCH_TOLERANCE: f64 = 1e-7;
/// The predicted reduction of the deviance at an optimum, which is then within 1e-7 standard errors.
const OPTIMUM_TOLERANCE: f64 = 1e-14;
/// The same along a profile, where the deviance has to rise by about 4.
const PROFILE_TOLERANCE: f64 = 1e-6;
/// Polished optima whose deviances are this near differ only by the error of the integration.
const EXACT_TIE: f64 = 1e-7;
/// How often a profile may find a better optimum, and be begun again from there.
const MOST_RESTARTS: usize = 5;
/// A value is not let through 0 along a direction this weak, where the data would carry it to absurd sizes.
const TOO_WEAK_TO_TURN: f64 = 1e-4;

/// A search has failed if it stops where the deviance should still fall by this much.
const MOST_REDUCTION_LEFT: f64 = 0.05;

struct Multistart<'a> {
    problem: &'a FitProblem,
    options: &'a FitOptions,
    solver: Solver,
    sampler: StartSampler<'a>,
    bounds: Vec<ScaledBounds>,
    /// The best first.
    optima: Vec<LocalOptimum>,
    starts: usize,
}

pub(crate) fn solve(problem: &FitProblem, options: &FitOptions) -> Result<Solution> {
    let tolerance = options.tol.unwrap_or(DEFAULT_TOLERANCE);
    if !TOLERANCES.contains(&tolerance) {
        let message = format!("a fit's --tol must lie between 1e-16 and 1e-4, not {tolerance:e}");
        return Err(Error::input(message));
    }
    if options.starts.is_some_and(|starts| !(1..=MOST_STARTS).contains(&starts)) {
        return Err(Error::input(format!("--starts must lie between 1 and {MOST_STARTS}")));
    }
    let solver =
        sensitivity_solver(problem, tolerance, 50_000 + 100 * (problem.pauses() + problem.input_rows()));
    if problem.unknowns.is_empty() {
        return evaluate(problem, solver);
    }
    let sampler = StartSampler::new(problem, options.seed);
    let mut multistart =
        Multistart { problem, options, solver, sampler, bounds: Vec::new(), optima: Vec::new(), starts: 0 };
    let own: Vec<f64> = problem.unknowns.iter().map(|unknown| unknown.value).collect();
    multistart.bounds = (0..own.len()).map(|k| multistart.bounds_around(k, own[k])).collect();
    multistart.explore(&own);
    if multistart.optima.is_empty() {
        return Err(failure::no_start(problem, &multistart.solver, &own, multistart.starts));
    }
    multistart.let_signs_turn()?;
    multistart.restore_idle(&own);
    multistart.finish()
}

/// The model as it stands, with nothing to search for.
fn evaluate(problem: &FitProblem, solver: Solver) -> Result<Solution> {
    let mut predictor = Predictor::new(problem, &solver);
    let prediction = predictor.predict_one(&problem.design, &[])?;
    let quadratic = predictor.deviances(&[Vec::new()], SearchStage::REAL).swap_remove(0);
    let quadratic = quadratic.ok_or_else(|| failure::impossible(problem, &prediction))?;
    drop(predictor);
    Ok(Solution {
        uncertainty: Uncertainty::new(problem, &[], &prediction),
        point: Iterate { values: Vec::new(), held: None, quadratic, predicted_reduction: 0.0 },
        solver,
        prediction,
        bounds: Vec::new(),
        natural_sizes: Vec::new(),
        profiles: None,
        starts: 0,
        agreeing: 0,
        rival: None,
    })
}

impl Multistart<'_> {
    /// Without a declared range, a value keeps its sign at first.
    fn bounds_around(&self, k: usize, value: f64) -> ScaledBounds {
        let unknown = &self.problem.unknowns[k];
        let side = unknown.measured.filter(|&measured| measured != 0.0).unwrap_or(value);
        let keeps_sign = !unknown.has_range && side * value >= 0.0;
        let low = if keeps_sign && side > 0.0 { 0.0 } else { unknown.low };
        let high = if keeps_sign && side < 0.0 { 0.0 } else { unknown.high };
        let typical = if value == 0.0 { self.sampler.natural_size(k) } else { value.abs() };
        ScaledBounds { low, high, is_logarithmic: low >= 0.0 || high <= 0.0, typical }
    }

    fn descent(&self, trials: usize, tolerance: f64) -> Descent<'_> {
        let method =
            LevenbergMarquardt { bounds: &self.bounds, trials, tolerance, scales_by_diagonal: false };
        Descent { problem: self.problem, solver: &self.solver, stage: SearchStage::REAL, method }
    }

    fn best(&self) -> &Iterate {
        &self.optima[0].point
    }

    /// Takes values to full accuracy, and adds them to the optima. Each comes with the starts that led to it.
    fn polish(&mut self, found: Vec<(Vec<f64>, usize)>) {
        let starts: Vec<_> = found.iter().map(|(values, _)| (values.clone(), None)).collect();
        let points = self.descent(300, OPTIMUM_TOLERANCE).converge(&starts).into_iter().zip(found);
        let polished = points.filter_map(|(point, (_, starts))| Some(LocalOptimum { point: point?, starts }));
        self.optima = merged(std::mem::take(&mut self.optima).into_iter().chain(polished));
    }

    fn agreeing(&self) -> usize {
        let is_best = |optimum: &&LocalOptimum| optimum.point.cost() < self.best().cost() + SAME;
        self.optima.iter().filter(is_best).map(|optimum| optimum.starts).sum()
    }

    fn explore(&mut self, centre: &[f64]) {
        if self.options.starts == Some(1) {
            self.starts = 1;
            return self.polish(vec![(centre.to_vec(), 1)]);
        }
        // A wild guess must not hold the others up, but the model may need many steps even where it is right.
        let mut predictor = Predictor::new(self.problem, &self.solver);
        let needed = predictor.predict_one(&self.problem.design, centre).map_or(0, |_| predictor.most_steps);
        let rows = self.problem.input_rows();
        let mut budget = 300
            + 15 * self.problem.pauses()
            + STEPS_PER_ROW * rows
            + 3 * needed.saturating_sub(rows).min(3000.max(rows));
        let count = self.options.starts.unwrap_or(DEFAULT_STARTS);
        for round in 0..if self.options.starts.is_some() { 1 } else { ROUNDS } {
            let tolerance = SEARCH_TOLERANCE.max(self.solver.settings().tolerance);
            let coarse = sensitivity_solver(self.problem, tolerance, budget);
            let mut draw = |count| self.sampler.draw(count, centre, &self.bounds);
            let own = (round == 0).then_some(centre);
            let mut found = search::search(self.problem, &coarse, &self.bounds, own, count, &mut draw);
            search::prefer_nearest(self.problem, &mut found, SAME);
            self.starts += count;
            let least = found.first().map_or(0.0, |best| best.point.cost());
            let mut finalists: Vec<(_, usize)> = Vec::new();
            found.retain(|optimum| optimum.point.cost() < least + 10.0);
            for LocalOptimum { point, starts } in found {
                match finalists.len() < FINALISTS {
                    true => finalists.push((point.values, starts)),
                    false => finalists[0].1 += if point.cost() < least + SAME { starts } else { 0 },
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
        let Iterate { values, quadratic, .. } = self.best();
        let value = |k: usize| if quadratic.gauss_newton[(k, k)] == 0.0 { own[k] } else { values[k] };
        let restored: Vec<f64> = (0..own.len()).map(value).collect();
        if restored != *values {
            self.polish(vec![(restored, 0)]);
        }
    }

    fn assess(&self) -> Result<(Prediction, Uncertainty)> {
        let values = &self.best().values;
        let prediction =
            Predictor::new(self.problem, &self.solver).predict_one(&self.problem.design, values)?;
        let uncertainty = Uncertainty::new(self.problem, values, &prediction);
        Ok((prediction, uncertainty))
    }

    /// Lets a value that has no range, and presses on 0, go through it; and searches again on that side.
    fn let_signs_turn(&mut self) -> Result<()> {
        for _ in 0..3 {
            let best = self.best().values.clone();
            let unknowns = &self.problem.unknowns;
            let presses = |&k: &usize| !unknowns[k].has_range && self.bounds[k].is_active(best[k]);
            let mut turning: Vec<usize> = (0..unknowns.len()).filter(presses).collect();
            if !turning.is_empty() {
                let (_, uncertainty) = self.assess()?;
                turning.retain(|&k| !uncertainty.is_on_ridge(k, TOO_WEAK_TO_TURN));
            }
            if turning.is_empty() {
                break;
            }
            for k in turning {
                self.bounds[k] = ScaledBounds::unbounded(self.sampler.natural_size(k));
            }
            self.polish(vec![(best, 1)]);
            self.explore(&self.best().values.clone());
        }
        Ok(())
    }

    /// An interval may pass through 0, unless the data barely hold its unknown.
    fn widen_bounds(&mut self, uncertainty: &Uncertainty, natural_sizes: &[f64]) {
        for (k, &error) in uncertainty.errors.iter().enumerate() {
            let size = self.best().values[k].abs();
            let is_determined =
                error < LOOSE * size.max(natural_sizes[k]) && !uncertainty.is_on_ridge(k, 1.0);
            if is_determined && !self.problem.unknowns[k].has_range {
                self.bounds[k] = ScaledBounds {
                    is_logarithmic: 4.0 * error < size,
                    ..ScaledBounds::unbounded(size.max(error))
                };
            }
        }
    }

    /// Another optimum that fits within the 95% limit, and lies far outside the intervals.
    fn rival(&self, Uncertainty { quantile, errors, .. }: &Uncertainty) -> Option<Vec<f64>> {
        let best = self.best();
        let is_rival = |other: &&Iterate| {
            let is_apart = |k: usize| (other.values[k] - best.values[k]).abs() > 2.0 * quantile * errors[k];
            other.predicted_reduction < OPTIMUM_TOLERANCE
                && other.cost() < best.cost() + quantile.powi(2)
                && (0..errors.len()).any(is_apart)
        };
        Some(self.optima[1..].iter().map(|optimum| &optimum.point).find(is_rival)?.values.clone())
    }

    fn finish(mut self) -> Result<Solution> {
        let natural_sizes = Vec::from_iter((0..self.bounds.len()).map(|k| self.sampler.natural_size(k)));
        for _ in 0..=MOST_RESTARTS {
            search::prefer_nearest(self.problem, &mut self.optima, EXACT_TIE);
            let (prediction, uncertainty) = self.assess()?;
            let point = self.best().clone();
            if is_lost_in_chaos(self.problem, &point.values, &prediction) {
                return Err(failure::chaotic());
            }
            if self.descent(0, OPTIMUM_TOLERANCE).method.local_reduction(&point) > MOST_REDUCTION_LEFT {
                return Err(failure::not_converged(self.problem, &point.values));
            }
            self.widen_bounds(&uncertainty, &natural_sizes);
            let descent = self.descent(40, PROFILE_TOLERANCE);
            let profiles = || profile::profile(&descent, &point, &uncertainty, &natural_sizes);
            match self.options.profile.then(profiles).transpose() {
                Err(better) => self.polish(vec![(better, 1)]),
                Ok(profiles) => {
                    return Ok(Solution {
                        rival: self.rival(&uncertainty),
                        agreeing: self.agreeing().min(self.starts),
                        starts: self.starts,
                        solver: self.solver,
                        bounds: self.bounds,
                        point,
                        prediction,
                        uncertainty,
                        natural_sizes,
                        profiles,
                    });
                }
            }
        }
        Err(Error::math("the search failed: each profile finds a better fit than the last")
            .help("raise --starts, fit fewer quantities, or try --one-step"))
    }
}
