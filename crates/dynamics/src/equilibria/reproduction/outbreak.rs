//! The peak and final size of an outbreak that burns out.

use verhulst_engine::{Polynomial, Segment};
use verhulst_numerics::dot;

use crate::state_space::StateSpace;

/// Of the peak. It is below rounding, so the cases that are left cannot change the final size.
const BURNT_OUT: f64 = 1e-17;
/// Of the time for which a flow's outbreak is followed.
const MOST_DOUBLINGS: usize = 60;
/// For which a map's is.
const MOST_STEPS: usize = 1_000_000;

#[derive(Clone, Debug)]
pub struct Outbreak {
    /// The infected hosts, without any virus or spores.
    pub infected: Vec<usize>,
    /// Of their sum.
    pub peak: f64,
    pub peak_time: f64,
    pub final_state: Vec<f64>,
    /// The states that infection draws from.
    pub susceptible: Vec<usize>,
    /// How far their sum falls.
    pub final_size: f64,
}

/// Runs from the first values until the infected are gone. `None` if there are none, or they do not go.
pub fn follow(
    space: &StateSpace,
    free_state: &[f64],
    infected: &[usize],
    hosts: &[usize],
) -> Option<Outbreak> {
    let first = space.first();
    let weights: Vec<f64> = (0..first.len()).map(|k| f64::from(infected.contains(&k))).collect();
    let (start, mut batch) = (space.span.start, space.rule.solver().batch(1));
    let count = |state: &[f64]| hosts.iter().map(|&k| state[k]).sum::<f64>();
    let mut peak = (dot(&weights, first) > 0.0).then(|| (count(first), start))?;
    space.start(&mut batch, [first]);
    let mut time = start;
    for _ in 0..if space.is_flow() { MOST_DOUBLINGS } else { MOST_STEPS } {
        time += if space.is_flow() { (time - start).max(space.span.length() / 64.0) } else { 1.0 };
        batch.observe(time, &mut |_, segment: &Segment<'_>| {
            let parts: Vec<_> = hosts.iter().map(|&k| segment.polynomial(k)).collect();
            let terms = 0..parts[0].coefficients().len();
            let sum: Polynomial =
                terms.map(|k| parts.iter().map(|part| part.coefficients()[k]).sum::<f64>()).collect();
            // A switch or an event can put the peak at the end of a step, where the slope has no zero.
            for s in sum.derivative().crossings(0.0).into_iter().chain([1.0]) {
                if sum.at(s) > peak.0 {
                    peak = (sum.at(s), segment.start + s * (segment.end - segment.start));
                }
            }
        });
        let state = batch.failure(0).is_none().then(|| batch.states(0))?;
        let cases = count(&state);
        peak = if cases > peak.0 { (cases, time) } else { peak };
        if dot(&weights, &state) < BURNT_OUT * peak.0 {
            let jacobian = space.at(free_state).by_state;
            let is_source =
                |&k: &usize| weights[k] == 0.0 && infected.iter().any(|&j| jacobian[(k, j)] < 0.0);
            let mut susceptible: Vec<usize> = (0..state.len()).filter(is_source).collect();
            // Vectors are replaced, so only the hosts that are not have a final size.
            let is_lasting = |&k: &usize| jacobian[(k, k)] == f64::from(!space.is_flow());
            if susceptible.iter().any(is_lasting) {
                susceptible.retain(is_lasting);
            }
            return Some(Outbreak {
                infected: hosts.to_vec(),
                peak: peak.0,
                peak_time: peak.1,
                final_size: susceptible.iter().map(|&k| first[k] - state[k]).sum(),
                final_state: state.iter().zip(&weights).map(|(x, weight)| x * (1.0 - weight)).collect(),
                susceptible,
            });
        }
    }
    None
}
