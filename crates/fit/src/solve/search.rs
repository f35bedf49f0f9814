//! The search from many starts. They take three routes to the real problem: pulled towards the data less and less,
//! over more and more of the data, and directly.

use super::descent::{Descent, Point, Room, Start};
use super::guesses::Guesser;
use crate::problem::{Mode, Predictor, Problem, Stage, Unknown};

/// Guesses that are scored for each one that is followed.
const SCREENING: usize = 6;
/// Points whose deviances are this near count as one optimum.
pub(super) const SAME: f64 = 0.02;

/// An optimum, and how many starts ended there.
#[derive(Clone, Debug)]
pub(super) struct Optimum {
    pub point: Point,
    pub starts: usize,
}

/// The best first, with equal ones joined.
pub(super) fn merged(found: impl IntoIterator<Item = Optimum>) -> Vec<Optimum> {
    let mut found: Vec<Optimum> = found.into_iter().collect();
    found.sort_by(|a, b| a.point.score.deviance.total_cmp(&b.point.score.deviance));
    found.dedup_by(|worse, better| {
        let is_same = worse.point.score.deviance - better.point.score.deviance < SAME
            && worse
                .point
                .values
                .iter()
                .zip(&better.point.values)
                .all(|(a, b)| (a - b).abs() <= 0.05 * a.abs().max(b.abs()));
        better.starts += if is_same { worse.starts } else { 0 };
        is_same
    });
    found
}

fn routes(problem: &Problem) -> Vec<Vec<Stage>> {
    let rough = Stage { is_rough: true, ..Stage::REAL };
    let (design, stops) = (&problem.design, problem.design.stops() as f64);
    let mut routes = vec![if problem.likelihood.noise.is_for_counts() { vec![rough] } else { Vec::new() }];
    if design.mode == Mode::Trajectory {
        let least = (2.0 * problem.unknowns.len() as f64 / design.readings.len() as f64).max(0.03);
        let horizons =
            [0.04, 0.08, 0.15, 0.3, 0.55].into_iter().filter(|&horizon| horizon >= least.min(0.55));
        routes.push(horizons.map(|horizon| Stage { horizon, ..rough }).collect());
        if design.measures_states() {
            let pulls =
                std::iter::successors(Some(1.0), |pull| Some(pull / 3.0).filter(|pull| pull * stops > 1.0));
            routes.insert(0, pulls.map(|pull| Stage { pull, ..rough }).collect());
        }
    }
    routes.iter_mut().for_each(|route| route.push(Stage::REAL));
    routes
}

/// Follows `count` starts, of which one on each route is the centre itself.
pub(super) fn search(
    problem: &Problem,
    predictor: &Predictor,
    guesser: &mut Guesser<'_>,
    (centre, rooms): (&[f64], &[Room]),
    count: usize,
    with_centre: bool,
) -> Vec<Optimum> {
    let routes = routes(problem);
    let mut found = Vec::new();
    for (number, route) in routes.iter().enumerate() {
        let share = (count + routes.len() - 1 - number) / routes.len();
        let descent = |stage, trials| Descent {
            problem,
            predictor,
            rooms,
            stage,
            trials,
            precision: 1e-3,
            is_straight: false,
        };
        let guesses: Vec<Start> =
            guesser.draw(SCREENING * share, centre, rooms).into_iter().map(Start::from).collect();
        let mut screened: Vec<Point> = descent(route[0], 0).run(&guesses).into_iter().flatten().collect();
        screened.sort_by(|a, b| a.score.deviance.total_cmp(&b.score.deviance));
        let own =
            descent(route[0], 0).run(&[centre.to_vec().into()]).into_iter().flatten().filter(|_| with_centre);
        let mut optima: Vec<Optimum> =
            own.chain(screened).take(share).map(|point| Optimum { point, starts: 1 }).collect();
        let follow = |optima: Vec<Optimum>, stage, trials| {
            let starts: Vec<Start> =
                optima.iter().map(|optimum| optimum.point.values.clone().into()).collect();
            let ends = descent(stage, trials).run(&starts).into_iter().zip(optima);
            merged(
                ends.filter_map(|(point, earlier)| Some(Optimum { point: point?, starts: earlier.starts })),
            )
        };
        for (place, &stage) in route.iter().enumerate() {
            optima = follow(optima, stage, 15);
            if place == 0 || stage == Stage::REAL {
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
pub(super) fn prefer_nearest(problem: &Problem, optima: &mut [Optimum], tie: f64) {
    let Some(best) = optima.first().map(|best| &best.point) else { return };
    let distance = |optimum: &Optimum| -> f64 {
        let apart = |(unknown, value): (&Unknown, &f64)| {
            (value - unknown.value).abs() / (value.abs() + unknown.value.abs())
        };
        problem.unknowns.iter().zip(&optimum.point.values).map(apart).filter(|apart| !apart.is_nan()).sum()
    };
    let is_tied = |&k: &usize| {
        let point = &optima[k].point;
        point.score.deviance < best.score.deviance + tie && point.promise <= best.promise.max(tie)
    };
    let nearest = (0..optima.len())
        .filter(is_tied)
        .min_by(|&a, &b| distance(&optima[a]).total_cmp(&distance(&optima[b])));
    optima[..=nearest.unwrap_or(0)].rotate_right(1);
}
