//! States and totals that nothing draws back, and that so give an exponent of 0 whatever the run does.

use verhulst_engine::{Clock, Graph, Id, Jacobian, System, Timing};
use verhulst_linalg::Matrix;
use verhulst_numerics::{Random, max_norm};

/// The Jacobian is taken at so many of a run's last samples.
const SAMPLES: usize = 12;
/// A singular value below this is the rounding of rows of length 1.
const NULL: f64 = 1e-11;
const MOST_STATES: usize = 64;

/// Whether the state's change does not depend on the state itself.
fn is_sum(system: &System, graph: &mut Graph, state: usize) -> bool {
    let id = system.states[state].variable.id;
    let own = graph.derivatives(&[system.states[state].equation], id)[0];
    let jumps: Vec<Id> = system.jumps.iter().map(|jump| jump.values[state]).collect();
    let across = graph.derivatives(&jumps, id);
    graph.as_constant(own) == Some(f64::from(system.clock == Clock::Discrete))
        && across.iter().all(|&rate| graph.as_constant(rate) == Some(1.0))
}

/// The states that change at a constant rate, as the phase of a season does.
pub(crate) fn clocks(system: &System) -> Vec<usize> {
    let mut graph = system.graph.clone();
    let ids = system.state_ids();
    let is_clock = |&state: &usize| {
        let read = graph.reachable([system.states[state].equation]);
        let reads = |other: usize| other != state && read.binary_search(&ids[other]).is_ok();
        !(0..ids.len()).any(reads) && is_sum(system, &mut graph, state)
    };
    (0..ids.len()).filter(is_clock).collect()
}

/// The states that only add up what the others do, such as a total catch.
pub(crate) fn accumulators(system: &System) -> Vec<usize> {
    let ids = system.state_ids();
    let mut graph = system.graph.clone();
    let accumulates = |&state: &usize| {
        let others = (0..ids.len()).filter(|&other| other != state).flat_map(|other| {
            system.jumps.iter().map(move |jump| jump.values[other]).chain([system.states[other].equation])
        });
        let conditions = system.jumps.iter().filter_map(|jump| match jump.timing {
            Timing::When(condition) => Some(condition),
            _ => None,
        });
        is_sum(system, &mut graph, state)
            && graph.reachable(others.chain(conditions)).binary_search(&ids[state]).is_err()
    };
    let found: Vec<usize> = (0..ids.len()).filter(accumulates).collect();
    if found.len() < ids.len() { found } else { Vec::new() }
}

/// Stops the [`accumulators`], and gives them. They would keep a run from resting or a cycle from closing. Nothing
/// reads them, so the other states and all the exponents stay as they were.
pub(crate) fn freeze_accumulators(system: &mut System) -> Vec<usize> {
    let kept = f64::from(system.clock == Clock::Discrete);
    let found = accumulators(system);
    for &state in &found {
        let id = system.states[state].variable.id;
        system.states[state].equation = system.graph.scale(kept, id);
        system.jumps.iter_mut().for_each(|jump| jump.values[state] = id);
    }
    found
}

/// As [`totals`], for a run at rest. There any line of equilibria would pass for one, so other points are tried.
pub(crate) fn totals_everywhere(system: &System, scales: &[f64]) -> usize {
    let mut random = Random::new(1);
    let point = |_| (system.start, scales.iter().map(|scale| scale * random.unit()).collect());
    totals(system, &(0..SAMPLES).map(point).collect::<Vec<_>>(), scales)
}

/// How many weighted sums of the states are conserved: the w with `wᵀJ = 0` all along a flow, or `wᵀJ = wᵀ` in a map.
pub(crate) fn totals(system: &System, samples: &[(f64, Vec<f64>)], scales: &[f64]) -> usize {
    let size = scales.len();
    if size > MOST_STATES || !system.jumps.is_empty() {
        return 0;
    }
    let kept = f64::from(system.clock == Clock::Discrete);
    let mut jacobian = Jacobian::new(system);
    let each: Vec<Matrix> =
        samples.iter().rev().take(SAMPLES).map(|at| jacobian.matrix(at.0, &at.1)).collect();
    let entry = |i: usize, k: usize| {
        (each[k / size][(i, k % size)] - kept * f64::from(i == k % size)) * scales[k % size]
    };
    let width = size * each.len();
    let norms: Vec<f64> =
        (0..size).map(|i| max_norm((0..width).map(|k| entry(i, k))).max(f64::MIN_POSITIVE)).collect();
    let svd = Matrix::from_fn(size, width, |i, k| entry(i, k) / norms[i]).svd();
    svd.map_or(0, |svd| svd.values.iter().filter(|&&value| value < NULL).count())
}
