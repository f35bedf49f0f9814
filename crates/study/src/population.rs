//! Which states are populations, for the axes of figures.

use verhulst_engine::System;

/// Whether a state behaves as a population does: nothing comes of nothing, or else its own rate depends on the states.
/// What relaxes to a set level, as a temperature does, or only adds up, does neither.
pub fn is_population(system: &System, state: usize) -> bool {
    let Some(own) = system.states.get(state) else { return false };
    let mut graph = system.graph.clone();
    let states = system.state_ids();
    let zero = graph.constant(0.0);
    let source = graph.substitute(&[own.equation], states.iter().map(|&id| (id, zero)))[0];
    graph.as_constant(source).is_some_and(|source| source == 0.0 || source.is_nan()) || {
        let slope = graph.derivatives(&[own.equation], own.variable.id);
        let read = graph.reachable(slope);
        states.iter().any(|id| read.binary_search(id).is_ok())
    }
}

#[cfg(test)]
mod tests {
    use verhulst_model::Model;

    use super::*;

    #[test]
    fn a_temperature_is_no_population() {
        let text = "init N = 9, H = 9, T = 288\nN' = -N\nH' = H*(1 - H/9) - 1\nT' = 291 - T + N";
        let system = System::new(&Model::parse(text).unwrap(), &[]).unwrap();
        assert_eq!([0, 1, 2].map(|state| is_population(&system, state)), [true, true, false]);
    }
}
