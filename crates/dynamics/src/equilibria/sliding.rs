//! The resting points of sliding motion along a flow's switches: pseudo-equilibria, in the sense of Filippov (1988).
//!
//! There h(x) = 0, and the combined velocity f(x, w) is zero for some weights w in [0, 1]. With A = ∂f/∂x, B = ∂f/∂w and
//! C = ∂h/∂x, the switch draws states onto it from both sides if CB < 0. Sliding keeps h = 0, so its Jacobian is
//! A − B(CB)⁻¹CA, within the null space of C.
//!
//! If the switch does not act on h′ itself, as when a predator is culled by the level of its prey, runs spiral across it
//! (a fused focus). The same formula then holds with CA for C. Each half turn changes the speed v = h′ by the factor
//! 1 − 2v·h‴/(3h″²), so the spiral shrinks if h‴/h″² is greater above the switch than below.

use verhulst_algebra::Budget;
use verhulst_linalg::Matrix;
use verhulst_numerics::max_norm;

use super::point::{self, Equilibrium, Regularity};
use super::switches::Switches;
use super::{family, roots, singular};
use crate::laws::{self, Law};
use crate::linear_algebra::{difference, fastest_rate, submatrix, support};
use crate::newton::{Newton, NewtonRoot};
use crate::rule::EvolutionRule;
use crate::spectrum::{self, Eigenmode};
use crate::state_space::StateSpace;
use crate::tolerance::{NEGLIGIBLE, ROUNDING, SAME};

/// Up to this many switches, every set of them is tried.
const MOST_COMBINED: usize = 5;
/// Of more, so many are tried alone, and then all at once.
const MOST_ALONE: usize = 12;

/// The resting points on switches that are not roots of the equations as written, and whether that is proved to be all.
pub fn find(newton: &Newton<'_>, switches: &Switches, budget: Budget) -> (Vec<Equilibrium>, bool) {
    let count = switches.count();
    let mut sets: Vec<Vec<usize>> = match count {
        ..=MOST_COMBINED => {
            (1..1 << count).map(|set| (0..count).filter(|k| set >> k & 1 == 1).collect()).collect()
        }
        _ => (0..count.min(MOST_ALONE)).map(|k| vec![k]).chain([(0..count).collect()]).collect(),
    };
    sets.sort_by_key(Vec::len);
    let mut is_proved = count <= MOST_COMBINED && !switches.has_stairs;
    let mut points: Vec<Equilibrium> = Vec::new();
    for active in &sets {
        let Some((model, space)) = switches.combined(newton.space, active) else {
            is_proved = false;
            continue;
        };
        let combined = Newton::new(&space, 1);
        let share = Budget(budget.0 / (sets.len() as u64).min(4));
        let (mut found, is_all) = roots::by_algebra(&model, &combined, share);
        if !is_all {
            is_proved = false;
            roots::by_search(&combined, &mut found);
        }
        let mut has_continuum = false;
        for root in found {
            let state = &root.state[..newton.space.size()];
            if newton.is_root(state)
                || points.iter().any(|known| newton.space.distance(&known.state, state) < SAME)
            {
                continue;
            }
            // One point stands for a continuum of them, which is not followed.
            let (point, is_isolated) = judged(newton.space, &combined, &root);
            points.extend((is_isolated || !has_continuum).then_some(point));
            has_continuum |= !is_isolated;
        }
        is_proved &= !has_continuum;
    }
    (points, is_proved)
}

/// The one near a state that lies on switches, as at the end of a run.
pub fn near(space: &StateSpace, switches: &Switches, state: &[f64]) -> Option<Equilibrium> {
    let active = Some(switches.through(space, state)).filter(|active| !active.is_empty())?;
    let (_, own) = switches.combined(space, &active)?;
    let combined = Newton::new(&own, 1);
    let start = [state, &vec![0.5; active.len()]].concat();
    let root = combined.solve_one(start.clone(), &support(&start))?;
    Some(judged(space, &combined, &root).0)
}

/// Also whether it is isolated.
fn judged(space: &StateSpace, combined: &Newton<'_>, root: &NewtonRoot) -> (Equilibrium, bool) {
    let n = space.size();
    let (state, weights) = root.state.split_at(n);
    let is_inside = weights.iter().all(|&weight| weight.min(1.0 - weight) > NEGLIGIBLE + root.error);
    let linear = is_inside.then(|| linearised(space, combined, root)).flatten();
    let is_neutral = linear.as_ref().is_none_or(|linear| linear.0.iter().any(|mode| mode.is_zero_mode(true)));
    let is_isolated = !is_neutral || family::freedoms(combined, &root.state, &[]).iter().all(|&k| k >= n);
    let mut point = match linear {
        Some((modes, is_held)) => {
            let along = spectrum::stability(&modes);
            let stable = if along == Some(false) {
                along
            } else {
                is_held.and_then(|is_held| if is_held { along } else { Some(false) })
            };
            let point = match is_held.or(stable) {
                Some(_) => {
                    Equilibrium::irregular(state.to_vec(), Regularity::Sliding, (stable.into(), stable))
                }
                None => singular::judged(space, state.to_vec(), Regularity::Sliding),
            };
            Equilibrium { modes, ..point }
        }
        None => singular::judged(
            space,
            state.to_vec(),
            if is_inside { Regularity::Sliding } else { Regularity::Switch },
        ),
    };
    if is_inside {
        point.invasion_rates = point::invasion_rates(combined.space, &root.state);
    }
    if !is_isolated {
        point.kind += " in a continuum";
    }
    (point, is_isolated)
}

/// The modes of sliding, and whether the switches hold a state that is on them. `None` if the flow is tangent to them.
fn linearised(
    space: &StateSpace,
    combined: &Newton<'_>,
    root: &NewtonRoot,
) -> Option<(Vec<Eigenmode>, Option<bool>)> {
    let n = space.size();
    let jacobian = combined.space.at(&root.state).by_state;
    let states: Vec<usize> = (0..n).collect();
    let weights: Vec<usize> = (n..root.state.len()).collect();
    let a = submatrix(&jacobian, &states, &states);
    let b = submatrix(&jacobian, &states, &weights);
    let c = submatrix(&jacobian, &weights, &states);
    let spiral = (weights.len() == 1).then(|| spiral_shrinks(combined.space, &root.state[..n])).flatten();
    let outer = spiral.map(|_| c.row(0).to_vec());
    let c = if spiral.is_some() { c.times(&a) } else { c };
    let push = c.times(&b);
    let m = weights.len();
    let is_clear =
        |k: usize| push[(k, k)].abs() > NEGLIGIBLE * max_norm((0..n).map(|j| c[(k, j)] * b[(j, k)]));
    let correction = b.times(&push.solve_many(&c.times(&a)).filter(|_| (0..m).all(is_clear))?);
    let sliding = Matrix { values: difference(&a.values, &correction.values), ..a.clone() };

    let levels = (0..m).map(|k| c.row(k).to_vec()).chain(outer);
    let levels = levels.map(|weights| Law { pivot: 0, weights, is_counter: false });
    let held: Vec<Law> = space.laws.iter().cloned().chain(levels).collect();
    let state = &root.state[..n];
    let held =
        laws::arranged(&held, &support(state), &(0..n).map(|k| space.unit_at(state, k)).collect::<Vec<_>>());
    let mut modes = spectrum::modes(&laws::reduced(&held, &sliding), true, 100.0 * ROUNDING)?;
    let error = (100.0 * ROUNDING + 2.0 * root.error) * fastest_rate(&a).max(fastest_rate(&correction));
    modes.iter_mut().for_each(|mode| mode.error_bound = mode.error_bound.max(error));

    // Where switches meet, each must outweigh the others' effect on it: −CB must be an H-matrix.
    let cross = Matrix::from_fn(m, m, |i, j| f64::from(i != j) * (push[(i, j)] / push[(i, i)]).abs());
    let is_dominant = max_norm(cross.eigenvalues()?.iter().map(|value| value.norm())) < 1.0;
    Some((modes, is_dominant.then(|| (0..m).all(|k| push[(k, k)] < 0.0) && spiral != Some(false))))
}

/// For one switch whose weight does not enter h′. `None` if it does, or if the leading terms leave it open.
fn spiral_shrinks(combined: &StateSpace, state: &[f64]) -> Option<bool> {
    let n = state.len();
    let mut system = combined.rule.system.clone();
    let motion: Vec<_> = system.state_ids().into_iter().zip(system.equations()).collect();
    let (weight, mut rate) = motion[n];
    let [first, second, third] = [(); 3].map(|()| {
        rate = system.graph.tangents(&[rate], motion[..n].iter().copied())[0];
        rate
    });
    let [above, below] = [1.0, 0.0].map(|side| {
        let nodes = EvolutionRule::nodes_at(&system, &[second, third], &[state, &[side]].concat(), &[]);
        let (bend, jerk) = (nodes[second.index()].value, nodes[third.index()].value);
        (jerk / (bend * bend), nodes[third.index()].size / (bend * bend))
    });
    let is_clear = (above.0 - below.0).abs() > NEGLIGIBLE * (above.1 + below.1);
    (is_clear && !system.graph.reachable([first]).contains(&weight)).then_some(above.0 > below.0)
}
