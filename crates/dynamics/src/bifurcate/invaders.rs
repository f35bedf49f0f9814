//! Who invades at a branch point: the absent states whose own growth rate passes through 0 there. Those that merely
//! follow them, as the recovered do, are left out.

use verhulst_numerics::{extent, max_norm};

use super::diagram::SpecialPoint;
use crate::linear_algebra::submatrix;
use crate::spectrum;
use crate::state_space::StateSpace;

/// A rate is 0 within this part of the fastest, or within this factor of the one that is nearest to 0.
const AT_THRESHOLD: f64 = 1e-9;
const AS_NEAR: f64 = 10.0;

/// Only a population invades. A state of either sign just leaves zero.
pub fn at(space: &StateSpace, point: &SpecialPoint) -> Vec<usize> {
    let is_shown = |k: &usize| *k < space.shown().len() && space.region[*k].0 >= 0.0;
    let growing = point.orbit.is_equilibrium().then(|| at_threshold(space, point)).flatten();
    let growing = growing.filter(|states| states.iter().any(|k| point.newcomers.contains(k)));
    let mut states = growing.unwrap_or_else(|| point.newcomers.clone());
    states.retain(is_shown);
    states.sort_unstable();
    states
}

fn at_threshold(space: &StateSpace, point: &SpecialPoint) -> Option<Vec<usize>> {
    let state = &point.orbit.points[0];
    let jacobian = space.rule.at(state, &point.orbit.inputs).by_state;
    let absent: Vec<usize> = space.variables().filter(|&k| state[k] == 0.0).collect();
    let among = submatrix(&jacobian, &absent, &absent);
    let blocks = spectrum::blocks_of(&among);
    let rate = |block: &Vec<usize>| {
        let leading = spectrum::block_modes(&among, block, space.is_flow(), 0.0)?.first()?.value;
        Some(if space.is_flow() { leading.re } else { leading.norm().ln() }.abs())
    };
    let rates = blocks.iter().map(rate).collect::<Option<Vec<f64>>>()?;
    let fastest = if space.is_flow() { max_norm((0..state.len()).map(|k| jacobian[(k, k)])) } else { 1.0 };
    let limit = (AT_THRESHOLD * fastest).max(AS_NEAR * extent(rates.iter().copied()).0);
    let critical = blocks.iter().zip(rates).filter(|(_, rate)| *rate <= limit);
    Some(critical.flat_map(|(block, _)| block).map(|&k| absent[k]).collect())
}
