//! Schemes on models of many patches, each with a denominator of its own.

use verhulst_forms::{compare, discretize};
use verhulst_study::Answer;

use super::*;

const PATCHES: &str = "index i, j in 1..n cyclic; param b[i] = 0.3 + i/100, g = 0.1, m = 0.01, e = 0.25
    init S[i] = 100, I[i] = i, R[i] = 1; let N[i] = S[i] + I[i] + R[i]";

/// Each keeps the sum of all states, with R counted this many times.
const FLOWS: [(&str, f64); 3] = [
    (
        "S[i]' = -b[i]*S[i]*I[i]/N[i] + m*sum(j, S[j] - S[i])
        I[i]' = b[i]*S[i]*I[i]/N[i] - g*I[i] + m*sum(j, I[j] - I[i]); R[i]' = g*I[i] + m*sum(j, R[j] - R[i])",
        1.0,
    ),
    (
        "let f[i] = S[i]*sum(j, b[j]*I[j]/(1 + N[j]))
        S[i]' = m*(N[i] - S[i]) - f[i]; I[i]' = f[i] - (g + m)*I[i]; R[i]' = g*I[i] - m*R[i]",
        1.0,
    ),
    (
        "let f[i] = b[i]*S[i]*I[i]/N[i]; S[i]' = R[i]/e - f[i] + m*(S[i+1] + S[i-1] - 2*S[i])
        I[i]' = f[i] - g*I[i] + m*(I[i+1] - I[i]); R[i]' = e*g*I[i] - R[i]",
        4.0,
    ),
];

fn step(flow: &Model, flags: &str) -> Vec<f64> {
    orbit(&discretize(flow, &options(flags)).unwrap().model, 1).remove(1)
}

#[test]
fn patankar_follows_the_flow_and_keeps_its_total_in_many_patches() {
    for (equations, weight) in FLOWS {
        let flow = model(&format!("param n = 14; {PATCHES}; {equations}"));
        let start = flow.initial_values();
        let map = discretize(&flow, &options("--scheme patankar --dt 50")).unwrap();
        assert!(map.notes.concat().contains("keeps every total"), "{:?}", map.notes);
        let total = |x: &[f64]| x[..28].iter().sum::<f64>() + weight * x[28..].iter().sum::<f64>();
        let long = orbit(&map.model, 1).remove(1);
        assert!(long.iter().all(|x| *x > 0.0) && (total(&long) / total(start) - 1.0).abs() < 1e-13);
        let short = orbit(&map.model.with_settings(&["dt=1e-7"]).unwrap(), 1).remove(1);
        for (k, rate) in stepper(&flow)(start).into_iter().enumerate() {
            assert!(((short[k] - start[k]) / 1e-7 - rate).abs() < 1e-4 * (1.0 + rate.abs()), "{equations}");
        }
    }
}

#[test]
fn the_eliminations_solve_their_equations() {
    // Under even mixing, each state's distance from the mean decays at the rate n. Backward Euler divides it by
    // 1 + n·dt, and the trapezoidal rule multiplies it by (1 − n·dt/2)/(1 + n·dt/2).
    let flow = model("index i, j in 1..9; init x[i] = i; x[i]' = sum(j, x[j] - x[i])");
    for (scheme, factor) in [("patankar", 0.1), ("kahan", -3.5 / 5.5)] {
        for (found, start) in step(&flow, &format!("--scheme {scheme} --dt 1")).iter().zip(1..) {
            assert!((found - 5.0 - factor * f64::from(start - 5)).abs() < 1e-13, "{scheme}");
        }
    }
}

#[test]
fn polynomial_schemes_refuse_many_denominators_for_that_reason() {
    let flow = model(&format!("param n = 30; {PATCHES}; {}", FLOWS[1].0));
    assert_refused(discretize(&flow, &options("--scheme kahan")), &["`S[1]`", "polynomial"]);
}

#[test]
fn a_comparison_describes_only_the_automaton_that_it_made() {
    let flow = model("index i in 1..13; init x[i] = i; x[i]' = -x[i]; time 0..1");
    let notes = compare(&flow, &options("--dt 0.5")).unwrap().notes().concat();
    assert!(notes.contains("the automaton are not sought") && !notes.contains("caricature"), "{notes}");
}
