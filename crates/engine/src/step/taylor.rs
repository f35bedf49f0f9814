//! The Taylor series method, with order and step chosen after Jorba and Zou (2005).
//!
//! A step of x′ = f(t, x) is x(t₀ + θh) = Σ xₖθᵏ for k = 0..p, with the xₖ by automatic differentiation (`jets`).
//! The work for a step grows as p², and the step as ε^(1/p) for a tolerance ε, so the best order is p = ⌈1 − ½ ln ε⌉.
//!
//! The last two terms set the step, which is thus known before it is taken:
//!
//! ```text
//! θ = (ε/ρ)^(1/p),   ρ = max over the series of (|xₚ₋₁| + |xₚ|)/(|x₀| + |x₁|/16 + |x₂|/16² + |x₃|/16³)
//! ```
//!
//! Jorba and Zou take the norm of the whole state, and their step is e⁻² of the radius of convergence that the two
//! terms suggest. Here each state is held to its own size, so that a rare species keeps its digits. Guards and
//! forcing terms count among the series, and [`Limiter`](super::switches::Limiter)s may shorten the step.

use super::jets::Jets;
use super::switches::Switches;
use crate::logarithms::Logarithm;
use crate::{Graph, Id, System, Unary};

/// Added to ρ, which is 0 for a polynomial solution, to keep its logarithm on the machine's fast path.
const LEAST_TAIL: f64 = 1e-200;

/// The series of the states, the watched nodes and the guards, and the θ up to which they hold.
pub(super) fn taylor(
    graph: &mut Graph,
    system: &System,
    switches: &Switches,
    tolerance: f64,
    step: Id,
) -> (Vec<Vec<Id>>, Id) {
    let order = ((1.0 - 0.5 * tolerance.ln()).ceil() as usize).clamp(6, 20);
    let shown = [system.state_ids(), system.watched.clone(), switches.guard_values()].concat();
    let limiters = || switches.limiters.iter().chain(&switches.bases);
    let expanded: Vec<Id> = shown.iter().copied().chain(limiters().map(|it| it.argument)).collect();
    let mut jets = Jets::new(graph, system, &expanded, step, order);
    let series: Vec<_> = shown.iter().map(|&id| jets.series(id, order)).collect();
    let forcings: Vec<_> = switches.forcings.iter().map(|&id| jets.series(id, order)).collect();
    let limiters: Vec<_> = limiters().filter(|it| !jets.is_constant(it.argument)).collect();
    let arguments: Vec<_> = limiters.iter().map(|limiter| jets.series(limiter.argument, 2)).collect();

    let ends = |terms: &Vec<Id>| [0, 1, 2, 3, order - 1, order].map(|k| terms[k]);
    let (main, guards) = series.split_at(system.first_guard());
    let mut main: Vec<_> = main.iter().map(ends).collect();
    // An error in a logarithm is a relative one already.
    let one = graph.constant(1.0);
    for &Logarithm { state, mode } in &system.logarithms {
        let is_log = mode.map_or(one, |mode| system.states[mode].variable.id);
        main[state][0] = graph.select(is_log, one, main[state][0]);
    }
    let mut rho = graph.tail(&main);
    for mut terms in guards.iter().chain(&forcings).map(ends) {
        if !(graph.is_zero(terms[4]) && graph.is_zero(terms[5])) {
            let guard = switches.guards.iter().find(|guard| guard.value == terms[0]);
            terms[0] = guard.map_or(terms[0], |guard| guard.size);
            // A guard or a forcing may be NaN in a branch that is not taken, which must not stop the step.
            let tail = graph.tail(&[terms]);
            let tail = if_finite(graph, tail);
            rho = graph.max(rho, tail);
        }
    }
    let rho = graph.offset(LEAST_TAIL, rho);
    let log = graph.unary(Unary::Log, rho);
    let log = graph.offset(-tolerance.ln(), log);
    let log = graph.scale(-1.0 / order as f64, log);
    let mut theta = graph.unary(Unary::Exp, log);
    // An argument u may change by Δ, which θ ≤ 1/(|u₁|/Δ + √(|u₂|/Δ)) ensures to second order.
    for (limiter, terms) in limiters.iter().zip(arguments) {
        let [size, first, second] = [0, 1, 2].map(|k| graph.unary(Unary::Abs, terms[k]));
        let half = graph.scale(if limiter.is_angle { 0.0 } else { 0.5 }, size);
        let change = graph.offset(if limiter.is_angle { 2.0 } else { 4.0 }, half);
        let [first, second] = [first, second].map(|term| graph.div(term, change));
        let second = graph.unary(Unary::Sqrt, second);
        let rate = graph.add(first, second);
        let rate = if_finite(graph, rate);
        let limit = graph.reciprocal(rate);
        theta = graph.min(theta, limit);
    }
    (series, theta)
}

/// A value that is not negative, or 0 in place of NaN and infinity.
fn if_finite(graph: &mut Graph, value: Id) -> Id {
    let exponent = graph.unary(Unary::Exponent, value);
    let [limit, zero] = [1024.0, 0.0].map(|number| graph.constant(number));
    let is_finite = graph.less(exponent, limit);
    graph.select(is_finite, value, zero)
}

#[cfg(test)]
mod tests {
    use crate::Method;
    use crate::step::tests::{LOGISTIC, OSCILLATOR, system};

    #[test]
    fn the_error_follows_the_tolerance_while_the_steps_stay_few() {
        for tolerance in [1e-5, 1e-8, 1e-11, 1e-14] {
            for problem in [LOGISTIC, OSCILLATOR] {
                let run = problem.solve(Method::Taylor, tolerance);
                assert!(run.error < 10.0 * tolerance && run.steps < 100, "at {tolerance}: {run:?}");
            }
        }
    }

    #[test]
    fn a_step_of_exponential_growth_is_its_series_to_the_order_of_jorba_and_zou() {
        // eᵗ has the terms x₀·hᵏ/k!, and ⌈1 − ½ ln 1e-12⌉ = 15.
        let solver = crate::Solver::new(system("init x = 1\nx' = x"), Default::default());
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        batch.observe(3.0, &mut |_: usize, segment: &crate::Segment<'_>| {
            let polynomial = segment.polynomial(0);
            assert_eq!(polynomial.coefficients().len(), 16);
            let mut expected = segment.start.exp();
            for (k, term) in (1..).zip(polynomial.coefficients()) {
                assert!((term / expected - 1.0).abs() < 1e-11, "{term} for {expected}");
                expected *= (segment.end - segment.start) / f64::from(k);
            }
        });
        assert_eq!(batch.time(0), 3.0);
    }
}
