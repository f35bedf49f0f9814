//! The strongly unstable equilibria of a seasonal flow, by multiple shooting.
//!
//! A season that magnifies errors by e³⁰⁰ cannot be solved as one map: every run falls off the orbit. So the season is cut
//! into parts, each with a start of its own, and Newton's method closes all the gaps at once. The first guesses are the
//! unstable equilibria of the flow averaged over the season, which such a fast orbit stays near.

use verhulst_algebra::Budget;
use verhulst_engine::Id;
use verhulst_linalg::Matrix;
use verhulst_numerics::{extent, max_norm};

use super::point::Equilibrium;
use super::{derived, roots};
use crate::laws;
use crate::linear_algebra::{difference, fastest_rate, shifted, submatrix};
use crate::newton::Newton;
use crate::state_space::StateSpace;
use crate::tolerance::NEGLIGIBLE;

/// The logarithm of a multiplier beyond which single shooting finds an equilibrium only by luck.
const STRONG: f64 = 4.0;
/// The logarithm of the growth that one part may have, for the present states and for any.
const PART_GROWTH: (f64, f64) = (1.5, 8.0);
/// The fewest and the most parts.
const PARTS: (f64, f64) = (16.0, 1024.0);
/// The flow is averaged over so many times of the season.
const PHASES: usize = 7;
/// Parts begin this share of their length off the even grid, so that no event falls on a joint.
const OFFSET: f64 = 0.381_966;
/// Of a state, in one round.
const LONGEST_STEP: f64 = 0.4;
const MOST_ROUNDS: usize = 16;
const MOST_GUESSES: usize = 12;
const MOST_STATES: usize = 12;
/// For the averaged flow: some hundredths of a second.
const ALGEBRA: Budget = Budget(200_000);

pub fn find(space: &StateSpace) -> Vec<Equilibrium> {
    if !space.is_seasonal() || space.size() > MOST_STATES || space.rule.solver().is_discrete() {
        return Vec::new();
    }
    let (begin, length) = space.rule.step(&space.inputs);
    let system = &space.rule.system;
    let mut graph = system.graph.clone();
    let mut lines: Vec<Id> = vec![graph.constant(0.0); space.size()];
    let share = graph.constant(1.0 / PHASES as f64);
    for phase in 0..PHASES {
        let time = graph.constant(begin + length * (phase as f64 + OFFSET) / PHASES as f64);
        let frozen = graph.substitute(&system.equations(), [(system.time.id, time)]);
        lines = lines.iter().zip(frozen).map(|(&sum, line)| graph.add_product(sum, share, line)).collect();
    }
    let lines = if system.is_autonomous() { system.equations() } else { lines };
    let Some((model, averaged)) = derived::flow(space, graph, &system.state_ids(), &lines) else {
        return Vec::new();
    };
    let newton = Newton::new(&averaged, 1);
    let (mut guesses, is_all) = roots::by_algebra(&model, &newton, ALGEBRA);
    if !is_all {
        roots::by_search(&newton, &mut guesses);
    }
    let parts = |guess: &[f64]| {
        let jacobian = averaged.at(guess).by_state;
        let present: Vec<usize> = space.variables().filter(|&k| guess[k] != 0.0).collect();
        let values =
            (!present.is_empty()).then(|| submatrix(&jacobian, &present, &present).eigenvalues())??;
        let growth = length * extent(values.iter().map(|value| value.re)).1;
        let count = (growth / PART_GROWTH.0).max(length * fastest_rate(&jacobian) / PART_GROWTH.1);
        (growth > STRONG).then_some(count.clamp(PARTS.0, PARTS.1) as usize)
    };
    let strong = guesses.iter().filter_map(|guess| Some((&guess.state, parts(&guess.state)?)));
    strong.take(MOST_GUESSES).filter_map(|(guess, parts)| shoot(space, guess, parts)).collect()
}

fn shoot(space: &StateSpace, guess: &[f64], parts: usize) -> Option<Equilibrium> {
    let (begin, length) = space.rule.step(&space.inputs);
    let joints = (1..parts).map(|k| (k as f64 + 0.1 * OFFSET) / parts as f64);
    let times: Vec<f64> =
        [0.0].into_iter().chain(joints).chain([1.0]).map(|share| begin + length * share).collect();
    let laws = space.laws_at(guess);
    let free = laws::independent(&laws, guess.len());
    let moving: Vec<usize> =
        (0..free.len()).filter(|&i| guess[free[i]] != 0.0 || !space.is_kolmogorov[free[i]]).collect();
    let unit = |i: usize| space.unit_at(guess, free[moving[i]]);
    let n = moving.len();
    let mut starts = vec![guess.to_vec(); parts];
    for _ in 0..MOST_ROUNDS {
        let (ends, factors) = space.rule.season_parts(&starts, &space.inputs, &times)?;
        let gap = |k: usize| {
            let gap = difference(&ends[k], &starts[(k + 1) % parts]);
            (0..n).map(|i| gap[free[moving[i]]] / unit(i)).collect::<Vec<_>>()
        };
        let gaps: Vec<Vec<f64>> = (0..parts).map(gap).collect();
        if max_norm(gaps.concat()) < space.rule.precision() {
            return Equilibrium::of_factors(space, starts.swap_remove(0), &factors);
        }
        let scaled = |factor: &Matrix| {
            let reduced = laws::reduced(&laws, factor);
            Matrix::from_fn(n, n, |i, j| reduced[(moving[i], moving[j])] * unit(j) / unit(i))
        };
        let steps = solve_cyclic(&factors.iter().map(scaled).collect::<Vec<_>>(), &gaps)?;
        for (start, step) in starts.iter_mut().zip(steps) {
            let mut way = vec![0.0; free.len()];
            for (i, &slot) in moving.iter().enumerate() {
                let k = free[slot];
                let is_held_absent = guess[k] == 0.0 && start[k] == 0.0 && step[i].abs() < NEGLIGIBLE;
                let reach = LONGEST_STEP
                    * if guess[k] == 0.0 || space.region[k].0 < 0.0 {
                        unit(i) + start[k].abs()
                    } else {
                        start[k]
                    };
                way[slot] =
                    if is_held_absent { 0.0 } else { (step[i] * unit(i)).clamp(-reach.abs(), reach.abs()) };
            }
            *start = shifted(start, 1.0, &laws::lifted(&laws, &way));
        }
    }
    None
}

/// Solves x[k+1] = F[k]·x[k] + gap[k] round the cycle. Each x[k] is eliminated in turn by an orthogonal transformation,
/// which is stable however much the product of the factors grows.
fn solve_cyclic(factors: &[Matrix], gaps: &[Vec<f64>]) -> Option<Vec<Vec<f64>>> {
    let n = factors[0].rows;
    // The columns are those of x[k], x[0], x[k+1] and the right side.
    let mut lower = Matrix::from_fn(n, 3 * n + 1, |i, j| match j / n {
        0 => 0.0,
        1 => -factors[0][(i, j - n)],
        2 => f64::from(j - 2 * n == i),
        _ => gaps[0][i],
    });
    let block = |matrix: &Matrix, k: usize| Matrix::from_fn(n, n, |i, j| matrix[(i, k * n + j)]);
    let mut uppers = Vec::new();
    for (factor, gap) in factors.iter().zip(gaps).skip(1) {
        let stacked = Matrix::from_fn(2 * n, 3 * n + 1, |i, j| match (i.checked_sub(n), j / n) {
            (None, 0) => lower[(i, j + 2 * n)],
            (None, 2) | (Some(_), 1) => 0.0,
            (None, _) => lower[(i, j)],
            (Some(i), 0) => -factor[(i, j)],
            (Some(i), 2) => f64::from(j - 2 * n == i),
            (Some(i), _) => gap[i],
        });
        let triangle = stacked.qr().1;
        lower = Matrix::from_fn(n, 3 * n + 1, |i, j| triangle[(n + i, j)]);
        uppers.push(triangle);
    }
    let closed = Matrix::from_fn(n, n, |i, j| lower[(i, n + j)] + lower[(i, 2 * n + j)]);
    let first = closed.solve(&lower.column(3 * n))?;
    let mut all = vec![first.clone()];
    for upper in uppers.iter().rev() {
        let known = shifted(&block(upper, 1).apply(&first), 1.0, &block(upper, 2).apply(&all[all.len() - 1]));
        all.push(block(upper, 0).solve(&difference(&upper.column(3 * n)[..n], &known))?);
    }
    all[1..].reverse();
    Some(all)
}
