//! Which part of a surface of equilibria attracts.
//!
//! The modes across the surface are found at points all over it, and then along a random walk that heads for the other
//! verdict. Where both are met, the Routh–Hurwitz conditions on the absent states say where the border runs.

use verhulst_algebra::{Budget, Fraction, Var};
use verhulst_model::Model;
use verhulst_numerics::{Random, least_by};

use super::conditions::{self, Positivity};
use super::family::{Division, Family, moved};
use super::stability;
use crate::exact::ExactSystem;
use crate::newton::Newton;
use crate::spectrum;
use crate::state_space::StateSpace;

/// Powers of ten by which all the free states are scaled at once.
const COMMON_DECADES: [f64; 10] = [-0.3, 0.3, -1.0, 1.0, -2.0, 2.0, -4.0, 4.0, -7.0, 7.0];
/// A point that lies off the surface's edge is drawn halfway back so many times.
const RETREATS: i32 = 4;
/// Of the random walk, and where each step is costly.
const STEPS: (usize, usize) = (120, 16);
/// The walk keeps within this factor of the states' typical sizes.
const FARTHEST: f64 = 1e9;
/// For the conditions: some hundredths of a second.
const ALGEBRA: Budget = Budget(300_000);
/// Longer conditions tell a reader nothing.
const LONGEST_CONDITIONS: usize = 160;

struct Sample {
    state: Vec<f64>,
    attracts: Option<bool>,
    /// Of the leading mode across the surface.
    margin: f64,
}

/// The surface as a whole, or its attracting and its repelling part.
pub fn parts(newton: &Newton<'_>, surface: &Family) -> Vec<Family> {
    let space = newton.space;
    let judged = |state: Vec<f64>| {
        let modes = surface.across(newton, &state);
        let margin = modes.iter().flatten().next().map_or(0.0, |mode| mode.margin);
        Sample { state, attracts: modes.and_then(|modes| spectrum::stability(&modes)), margin }
    };
    let towards = |from: &[f64], target: &[f64]| {
        (0..=RETREATS).find_map(|retreats| {
            let value = |k: usize| from[k] + (target[k] - from[k]) * 0.5f64.powi(retreats);
            moved(newton, from, &surface.free.iter().map(|&k| (k, value(k))).collect::<Vec<_>>())
        })
    };
    let base = &surface.points[0];
    let scaled = |decades: f64| base.iter().map(|x| x * 10f64.powf(decades)).collect::<Vec<_>>();
    let targets = COMMON_DECADES.map(scaled).into_iter().chain([space.first().to_vec()]);
    let reached = targets.filter_map(|target| towards(base, &target));
    let mut samples: Vec<Sample> = [base.clone()].into_iter().chain(reached).map(judged).collect();
    let mut random = Random::new(5);
    let steps = if space.is_seasonal() || space.size() > 20 { STEPS.1 } else { STEPS.0 };
    for step in 0..steps {
        let has = |verdict: bool| samples.iter().any(|sample| sample.attracts == Some(verdict));
        // Once both are met, further points serve only to check the conditions.
        let is_divided = has(true) && has(false);
        if is_divided && 4 * step >= steps {
            break;
        }
        let way = if has(true) { -1.0 } else { 1.0 };
        let best = least_by(&samples, |sample| way * sample.margin).filter(|_| !is_divided && step % 4 != 0);
        let from = best.map_or(base, |sample| &sample.state);
        let decades = [1.5, 0.3, 1.0, 3.0][step % 4];
        let shaken = |k: usize| {
            let size = if from[k] == 0.0 { space.scale[k] } else { from[k] };
            let size = size * 10f64.powf(decades * (2.0 * random.unit() - 1.0));
            let size = size.signum() * size.abs().clamp(space.scale[k] / FARTHEST, space.scale[k] * FARTHEST);
            if space.region[k].0 < 0.0 && random.unit() < 0.2 { -size } else { size }
        };
        let next = towards(from, &(0..from.len()).map(shaken).collect::<Vec<_>>());
        samples.extend(next.map(judged));
    }
    let samples: Vec<_> =
        samples.into_iter().filter_map(|sample| Some((sample.state, sample.attracts?))).collect();
    divided(newton, Family { samples, ..surface.clone() })
}

/// As the verdicts at its samples have it.
pub fn divided(newton: &Newton<'_>, surface: Family) -> Vec<Family> {
    let first =
        |verdict: bool| surface.samples.iter().find(|sample| sample.1 == verdict).map(|sample| &sample.0);
    let is_by_invasion = |(state, attracts): &(Vec<f64>, bool)| {
        stability::invaders(newton.space, state).iter().any(|group| group.1 > 0.0) != *attracts
    };
    let division = first(true).zip(first(false)).map(|(a, b)| Division {
        border: surface.border(newton, a, b, true),
        conditions: None,
        is_by_invasion: surface.samples.iter().all(is_by_invasion),
    });
    let part = |verdict: bool| {
        let points = vec![first(verdict)?.clone()];
        Some(Family { points, attracts: Some(verdict), division: division.clone(), ..surface.clone() })
    };
    let parts: Vec<Family> = [true, false].into_iter().filter_map(part).collect();
    if parts.is_empty() { vec![surface] } else { parts }
}

/// The inequalities under which the absent states die out, if they give the verdict at every sample.
pub fn conditions(model: &Model, space: &StateSpace, surface: &Family) -> Option<Vec<String>> {
    let derive = || {
        let exact = ExactSystem::new(model, space, false)?;
        let system = &exact.system;
        let absent = surface.absent();
        let is_absent = |var: Var| absent.iter().any(|&k| exact.lines[k].0 == var);
        let slope = |i: usize, j: usize| {
            let slope = exact.at_rest(&system.derivative(&exact.lines[i].1, exact.lines[j].0))?;
            system.substitute(&slope, &|var| is_absent(var).then(Fraction::zero))
        };
        let matrix: Vec<Vec<Fraction>> =
            absent.iter().map(|&i| absent.iter().map(|&j| slope(i, j)).collect()).collect::<Option<_>>()?;
        let jacobian = space.at(&surface.points[0]).by_state;
        let mut all = Vec::new();
        for block in spectrum::blocks(absent.len(), |i, j| !matrix[i][j].is_zero()) {
            // A map's block M with no negative entry is stable just where M − I is as a flow, which is shorter to say.
            let is_nonnegative = |&i: &usize| block.iter().all(|&j| jacobian[(absent[i], absent[j])] >= 0.0);
            let is_shifted = !space.is_flow() && block.iter().all(is_nonnegative);
            let entry = |i: usize, j: usize| &matrix[i][j] - Fraction::from(i64::from(is_shifted && i == j));
            let block: Vec<Vec<Fraction>> =
                block.iter().map(|&i| block.iter().map(|&j| entry(i, j)).collect()).collect();
            let values = conditions::for_stability(&block, space.is_flow() || is_shifted)?;
            all.extend(values.iter().map(|value| Positivity::positive(system, value)));
        }
        let all = conditions::together(system, all);
        let agrees = |(state, attracts): &(Vec<f64>, bool)| {
            let value = |var: Var| match exact.lines.iter().position(|line| line.0 == var) {
                Some(k) => state[k],
                None => system.present(var),
            };
            all.iter().all(|condition| system.eval_f64(&condition.value(), &value) > 0.0) == *attracts
        };
        surface.samples.iter().all(agrees).then(|| conditions::written(system, &all))
    };
    let found = ALGEBRA.run("dividing a surface of equilibria", derive).ok()?;
    found.filter(|all| all.concat().len() <= LONGEST_CONDITIONS)
}
