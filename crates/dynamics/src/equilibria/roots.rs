//! The states at which the equations give no change, by exact algebra where that succeeds and otherwise by search.

use verhulst_algebra::Budget;
use verhulst_model::Model;

use crate::exact;
use crate::linear_algebra::{all_finite, support};
use crate::newton::{Newton, NewtonRoot};
use crate::search::{self, NewtonSearch};
use crate::tolerance::SAME;

/// The roots that the algebra gives, and whether it proved that there are no others.
pub fn by_algebra(model: &Model, newton: &Newton<'_>, budget: Budget) -> (Vec<NewtonRoot>, bool) {
    let space = newton.space;
    let mut roots = Vec::new();
    let mut is_proved = false;
    if let Some(candidates) = exact::candidates(model, space, budget) {
        is_proved = candidates.is_complete;
        for state in candidates.points.into_iter().filter(|state| space.contains(state)) {
            if newton.is_root(&state) {
                // The algebra tells roots apart however close they are.
                if roots.iter().all(|known: &NewtonRoot| known.state != state) {
                    roots.push(NewtonRoot::exact(state));
                }
            } else if all_finite(&space.at(&state).value) {
                // The parameters' rounding may have moved it, or it may belong to another piece of a switch.
                let near = newton.solve_one(state.clone(), &support(&state));
                let near = near.filter(|root| space.distance(&root.state, &state) < SAME);
                is_proved &= near.is_some() || candidates.is_piecewise;
                if let Some(root) = near {
                    search::merge(space, &mut roots, root);
                }
            }
        }
        for samples in candidates.families {
            let sample = samples.into_iter().find(|state| space.contains(state) && newton.is_root(state));
            is_proved &= sample.is_some();
            roots.extend(sample.map(NewtonRoot::exact));
        }
    }
    (roots, is_proved)
}

/// Adds those that Newton's method finds from many starts.
pub fn by_search(newton: &Newton<'_>, roots: &mut Vec<NewtonRoot>) -> NewtonSearch {
    let mut search = search::search(newton, 1.0);
    for root in search.roots.drain(..) {
        search::merge(newton.space, roots, root);
    }
    search
}
