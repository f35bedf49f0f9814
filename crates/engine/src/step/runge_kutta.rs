//! The textbook Runge–Kutta methods with a fixed step: Euler's, Heun's, and the classical one of order 4.
//!
//! In all three, each stage starts along the slope of the one before:
//!
//! ```text
//! kᵢ = f(t₀ + cᵢh, x₀ + cᵢh·kᵢ₋₁),   x(t₀ + θh) = x₀ + h·Σ bᵢ(θ)·kᵢ
//! ```
//!
//! The polynomials bᵢ(θ) are the continuous extensions, of orders 1, 2 and 3, which at θ = 1 give the textbook step
//! (Hairer, Nørsett and Wanner 1993, II.1 and II.6). There is no error control, and switches are not located.

use std::iter::zip;

use super::settings::Method;
use crate::{Graph, Id, System};

/// The polynomials of the states and the watched nodes, and θ: 1, or NaN if a state is not finite at the end.
pub(super) fn runge_kutta(
    graph: &mut Graph,
    system: &System,
    method: Method,
    step: Id,
) -> (Vec<Vec<Id>>, Id) {
    const THIRDS: f64 = 2.0 / 3.0;
    const RK4: [&[f64]; 3] = [&[1.0], &[-1.5, 1.0, 1.0, -0.5], &[THIRDS, -THIRDS, -THIRDS, THIRDS]];
    // The cᵢ after the first, and the coefficients of the bᵢ by power of θ. Those left off are 0.
    let (nodes, weights): (&[f64], &[&[f64]]) = match method {
        Method::Heun(_) => (&[1.0], &[&[1.0], &[-0.5, 0.5]]),
        Method::Rk4(_) => (&[0.5, 0.5, 1.0], &RK4),
        _ => (&[], &[&[1.0]]),
    };
    let states = system.state_ids();
    // A step ends at each row of an input, and its last stage belongs to the row before.
    let mut held = graph.reachable([system.equations(), system.watched.clone()].concat());
    held.retain(|&id| graph.is_lookup_at(id, system.time.id));
    let at = |graph: &mut Graph, roots: &[Id], node: f64, values: Vec<Id>| {
        let elapsed = graph.scale(if system.time_runs() { node } else { 0.0 }, step);
        let time = (system.time.id, graph.add(system.time.id, elapsed));
        graph.substitute(
            roots,
            states.iter().copied().zip(values).chain([time]).chain(held.iter().map(|&id| (id, id))),
        )
    };
    let mut stages = vec![system.equations()];
    for (last, &node) in nodes.iter().enumerate() {
        let length = graph.scale(node, step);
        let values = zip(&states, &stages[last]).map(|(&x, &k)| graph.add_product(x, length, k)).collect();
        stages.push(at(graph, &stages[0], node, values));
    }
    let mut series: Vec<Vec<Id>> = states.iter().map(|&state| vec![state]).collect();
    for (state, terms) in series.iter_mut().enumerate() {
        for weights in weights {
            let slope = graph.weighted_sum(zip(*weights, &stages).map(|(&b, k)| (b, k[state])));
            terms.push(graph.mul(step, slope));
        }
    }
    let ends: Vec<Id> = series.iter().map(|terms| graph.sum(terms.iter().copied())).collect();
    let flags: Vec<Id> = ends.iter().map(|&end| graph.nan_unless_finite(end)).collect();
    // Watched nodes are joined by straight lines.
    for (&before, after) in zip(&system.watched, at(graph, &system.watched, 1.0, ends)) {
        let mut terms = vec![before, graph.sub(after, before)];
        terms.resize(weights.len() + 1, graph.constant(0.0));
        series.push(terms);
    }
    let flag = graph.sum(flags);
    (series, graph.offset(1.0, flag))
}

#[cfg(test)]
mod tests {
    use crate::Method;
    use crate::step::tests::{FORCED, LOGISTIC, OSCILLATOR};

    #[test]
    fn halving_the_step_shows_the_order() {
        for (method, order) in [(Method::Euler as fn(f64) -> _, 1.0), (Method::Heun, 2.0), (Method::Rk4, 4.0)]
        {
            for problem in [LOGISTIC, OSCILLATOR, FORCED] {
                let [coarse, fine] =
                    [128.0, 256.0].map(|count| problem.solve(method(1.0 / count), 1.0).error);
                let found = (coarse / fine).log2();
                assert!((found - order).abs() < 0.1, "{found} for {order} on {}", problem.model);
            }
        }
    }
}
