//! Multistart search. The starts take three routes to the real problem: nudged towards the data less and less, over
//! more and more of the data, and directly.

use verhulst_engine::Solver;
use verhulst_numerics::{Iterate, LevenbergMarquardt, ScaledBounds, least_by};

use super::descent::{Descent, restart};
use crate::problem::{FitMode, FitProblem, SearchStage, Unknown};

/// Guesses that are scored for each one that is followed.
const SCREENING: usize = 6;
/// Points whose deviances are this near count as one optimum.
pub(super) const SAME: f64 = 0.02;
/// The predicted reduction at which a start has converged: well below [`SAME`], so that equal optima are seen as such.
const COARSE_TOLERANCE: f64 = 1e-3;

/// An optimum, and how many starts ended there.
#[derive(Clone, Debug)]
pub(super) struct LocalOptimum {
    pub point: Iterate,
    pub starts: usize,
}

/// The best first, with equal ones joined.
pub(super) fn merged(found: impl IntoIterator<Item = LocalOptimum>) -> Vec<LocalOptimum> {
    let mut found: Vec<LocalOptimum> = found.into_iter().collect();
    found.sort_by(|a, b| a.point.cost().total_cmp(&b.point.cost()));
    found.dedup_by(|worse, better| {
        let mut values = worse.point.values.iter().zip(&better.point.values);
        let is_same = worse.point.cost() - better.point.cost() < SAME
            && values.all(|(a, b)| (a - b).abs() <= 0.05 * a.abs().max(b.abs()));
        better.starts += if is_same { worse.starts } else { 0 };
        is_same
    });
    found
}

fn routes(problem: &FitProblem) -> Vec<Vec<SearchStage>> {
    let rough = SearchStage { is_least_squares: true, ..SearchStage::REAL };
    let design = &problem.design;
    let stops = design.stops() as f64;
    let mut routes = vec![if problem.likelihood.is_least_squares() { Vec::new() } else { vec![rough] }];
    if design.mode == FitMode::Trajectory {
        let least = (2.0 * problem.unknowns.len() as f64 / design.observations.len() as f64).min(0.55);
        let horizons = [0.04, 0.08, 0.15, 0.3, 0.55].into_iter().filter(|&horizon| horizon >= least);
        routes.push(horizons.map(|horizon| SearchStage { horizon, ..rough }).collect());
        if design.measures_states() {
            let weaker = |nudging: &f64| Some(nudging / 3.0).filter(|nudging| nudging * stops > 1.0);
            let nudgings = std::iter::successors(Some(1.0), weaker);
            routes.insert(0, nudgings.map(|nudging| SearchStage { nudging, ..rough }).collect());
        }
    }
    routes.iter_mut().for_each(|route| route.push(SearchStage::REAL));
    routes
}

/// Follows `count` starts: `own` on each route, and the best of the guesses from `draw`.
pub(super) fn search(
    problem: &FitProblem,
    solver: &Solver,
    bounds: &[ScaledBounds],
    own: Option<&[f64]>,
    count: usize,
    draw: &mut dyn FnMut(usize) -> Vec<Vec<f64>>,
) -> Vec<LocalOptimum> {
    let descent = |stage, trials| {
        let method =
            LevenbergMarquardt { bounds, trials, tolerance: COARSE_TOLERANCE, scales_by_diagonal: false };
        Descent { problem, solver, stage, method }
    };
    let follow = |optima: Vec<LocalOptimum>, stage, trials| {
        let starts: Vec<_> = optima.iter().map(|optimum| restart(&optimum.point)).collect();
        let ends = descent(stage, trials).run(&starts).into_iter().zip(optima);
        merged(ends.filter_map(|(point, earlier)| Some(LocalOptimum { point: point?, ..earlier })))
    };
    let routes = routes(problem);
    let mut found = Vec::new();
    for (number, route) in routes.iter().enumerate() {
        let share = (count + routes.len() - 1 - number) / routes.len();
        let evaluate = |guesses: Vec<Vec<f64>>| {
            let starts: Vec<_> = guesses.into_iter().map(|values| (values, None)).collect();
            descent(route[0], 0)
                .run(&starts)
                .into_iter()
                .flatten()
                .map(|point| LocalOptimum { point, starts: 1 })
        };
        let mut screened: Vec<LocalOptimum> = evaluate(draw(SCREENING * share)).collect();
        screened.sort_by(|a, b| a.point.cost().total_cmp(&b.point.cost()));
        let mut optima: Vec<LocalOptimum> =
            evaluate(Vec::from_iter(own.map(Vec::from))).chain(screened).take(share).collect();
        for (place, &stage) in route.iter().enumerate() {
            optima = follow(optima, stage, 15);
            if place == 0 || stage == SearchStage::REAL {
                // Those far behind by now are mostly wild guesses, which also take the longest to run.
                let behind = optima.split_off(optima.len().min(share.div_ceil(2)));
                optima = merged(follow(optima, stage, 35).into_iter().chain(behind));
            }
        }
        found.extend(optima);
    }
    merged(found)
}

/// Of optima whose deviance is within `tie` of the first's, brings the one nearest to the model's own values to the
/// front. The data cannot choose between them, as with a phase and the same phase plus 2π.
pub(super) fn prefer_nearest(problem: &FitProblem, optima: &mut [LocalOptimum], tie: f64) {
    let Some(best) = optima.first().map(|best| &best.point) else { return };
    let distance = |optimum: &LocalOptimum| -> f64 {
        let apart = |(unknown, value): (&Unknown, &f64)| {
            (value - unknown.value).abs() / (value.abs() + unknown.value.abs())
        };
        problem.unknowns.iter().zip(&optimum.point.values).map(apart).filter(|apart| !apart.is_nan()).sum()
    };
    let is_tied = |&k: &usize| {
        let point = &optima[k].point;
        point.cost() < best.cost() + tie && point.predicted_reduction <= best.predicted_reduction.max(tie)
    };
    let nearest = least_by((0..optima.len()).filter(is_tied), |&k| distance(&optima[k]));
    optima[..=nearest.unwrap_or(0)].rotate_right(1);
}
