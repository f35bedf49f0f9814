//! The disease-free state that a model's first values mean.

use super::groups::Group;
use crate::laws::{self, Law};
use crate::state_space::StateSpace;

/// Rates this close are those of one flux.
const SAME_RATE: f64 = 1e-10;

fn without(space: &StateSpace, groups: &[&Group]) -> Vec<f64> {
    let mut state = space.first().to_vec();
    groups.iter().flat_map(|group| &group.states).for_each(|&k| state[k] = 0.0);
    state
}

/// Each state of the groups that holds hosts, with the state that they came from.
pub fn origins(space: &StateSpace, groups: &[&Group]) -> Vec<(usize, usize)> {
    let state = without(space, groups);
    let slopes = space.rule.equations_at(&state, &space.inputs).by_state;
    let totals = laws::readable(&space.laws);
    let is_counted = |k: usize| totals.iter().any(|law| law.weights[k] != 0.0);
    let is_flow = space.rule.system.clock == verhulst_engine::Clock::Continuous;
    // Hosts move on from one stage to the next. Virus and spores are made, and are nobody to give back.
    let is_next_stage = |from: usize, to: usize, source: usize| {
        let leaving = f64::from(!is_flow) - slopes[(from, from)];
        let arriving = space.variables().filter(|&k| k != from).map(|k| slopes[(k, from)].max(0.0));
        let is_all = |rate: f64| (rate - leaving).abs() <= SAME_RATE * leaving;
        let shares = |law: &Law| law.weights[to] != 0.0 && law.weights[source] != 0.0;
        slopes[(to, from)] > 0.0
            && (totals.iter().any(shares)
                || (is_counted(to) || !is_counted(from))
                    && (is_all(slopes[(to, from)]) || is_all(arriving.sum())))
    };
    let mut origins: Vec<(usize, usize)> = Vec::new();
    for group in groups.iter().filter(|group| group.is_of_hosts(space)) {
        let mut next = origins.len();
        let is_new = |origins: &[(usize, usize)], k: usize| origins.iter().all(|origin| origin.0 != k);
        let entries: Vec<_> = group.sources.iter().filter(|source| is_new(&origins, source.0)).collect();
        origins.extend(entries);
        while let Some(&(from, source)) = origins.get(next) {
            for &to in &group.states {
                if to < space.shown().len() && is_new(&origins, to) && is_next_stage(from, to, source) {
                    origins.push((to, source));
                }
            }
            next += 1;
        }
    }
    origins
}

/// The first values without the groups, whose members are given back, one for one, to the states that they came from.
pub fn before_infection(space: &StateSpace, groups: &[&Group]) -> Vec<f64> {
    let first = space.first();
    let mut state = without(space, groups);
    for (k, source) in origins(space, groups) {
        if groups.iter().all(|group| !group.states.contains(&source)) {
            state[source] = (state[source] + first[k]).min(space.region[source].1);
        }
    }
    state
}
