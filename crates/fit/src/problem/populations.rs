//! Which first values must not be negative.

use verhulst_engine::{Clock, Function, System, state_scales};
use verhulst_model::Model;
use verhulst_numerics::{Random, extent};
use verhulst_study::is_population;

use super::Design;

/// Points at which the equations are tried.
const TRIALS: usize = 16;
/// Noise may take a population's measures below 0 by this part of their greatest.
const NOISE_BELOW_ZERO: f64 = 0.1;
/// Larger models are not tried state by state.
const MOST_TRIED: usize = 300;

/// By state: whether it starts at 0 or more, its data do not say otherwise, and its equation cannot take it below 0
/// while the other populations are above. A measured one that is harvested, or overshoots, counts too. One whose
/// rate reads no state only adds up, and its first value is an intercept.
pub(super) fn populations(model: &Model, system: &System, design: &Design) -> Vec<bool> {
    let count = system.shown;
    let measures = |state: usize| {
        let series = (0..design.series.len()).filter(move |&k| design.series[k].state == Some(state));
        extent(series.flat_map(|series| design.values_of(series)))
    };
    let graph = &system.graph;
    let reads_states = graph.depending_on(&graph.reachable(system.equations()), system.state_ids());
    let may_be = |state: usize| {
        let (least, most) = measures(state);
        reads_states[system.states[state].equation.index()]
            && model.initial_values()[state] >= 0.0
            && (least >= 0.0 || least >= -NOISE_BELOW_ZERO * most)
    };
    let mut found = Vec::from_iter((0..count).map(may_be));
    if count > MOST_TRIED {
        return found;
    }
    let is_measured = |state: usize| measures(state).0.is_finite() && is_population(system, state);
    let is_sure = Vec::from_iter((0..count).map(is_measured));
    let mut rates =
        Function::new(&mut system.graph.clone(), &system.arguments(), &system.equations()).evaluator(1);
    let mut scales = state_scales(model.initial_values());
    scales.resize(system.states.len(), 1.0);
    let mut random = Random::new(1);
    loop {
        let mut goes_below = |state: usize| {
            (0..TRIALS).any(|_| {
                let value = |(other, scale): (usize, &f64)| match found.get(other) {
                    _ if other == state && system.clock == Clock::Continuous => 0.0,
                    Some(false) => scale * (2.0 * random.unit() - 1.0),
                    _ => scale * random.unit(),
                };
                let states = Vec::from_iter(scales.iter().enumerate().map(value));
                rates.call([system.start].into_iter().chain(states).chain(system.input_values()))[state] < 0.0
            })
        };
        let signed =
            Vec::from_iter((0..count).filter(|&state| found[state] && !is_sure[state] && goes_below(state)));
        if signed.is_empty() {
            return found;
        }
        signed.into_iter().for_each(|state| found[state] = false);
    }
}
