//! Continuum limits with floors, ceilings and higher orders. Each expected flow is derived by hand.

use verhulst_forms::{Derivation, continuize, discretize};
use verhulst_study::Answer;

use super::*;

fn limit(map: &str) -> Derivation {
    continuize(&model(&format!("param dt = 0.1, r = 1, H = 2, K = 5; {map}")), &options("")).unwrap()
}

/// The rate of the first state at each of these states.
#[track_caller]
fn assert_rates(map: &str, cases: &[(&[f64], f64)]) {
    let found = limit(map);
    assert!(found.warnings().is_empty(), "{}", found.model);
    for (state, rate) in cases {
        assert_eq!(stepper(&found.model)(state)[0], *rate, "at {state:?} in {}", found.model);
    }
}

#[test]
fn a_state_that_never_changes_can_be_read_at_its_new_value() {
    let flow = model("param a = 1; init P = 1, x = 1; P' = 0; x' = x*(1 - x) - a*x*P");
    let map = discretize(&flow, &options("--sequential")).unwrap().model;
    assert_same(&continuize(&map, &options("")).unwrap().model, &flow);
}

#[test]
fn floors_and_ceilings_are_kept() {
    let harvest: &[(&[f64], f64)] = &[(&[1.0], -1.0), (&[0.0], 0.0)];
    assert_rates("init x = 1; x(t+1) = max(0, x + dt*(r*x - H))", harvest);
    assert_rates("init x = 1; let y = x + dt*(r*x - H); x(t+1) = if(y > 0, y, 0)", harvest);
    assert_rates("init x = 1; x(t+1) = x*(1 + dt*r) - min(x, dt*H)", harvest);
    assert_rates("init x = 1; x(t+1) = min(K, x + dt*r*x)", &[(&[4.0], 4.0), (&[5.0], 0.0)]);
    let clamped = "init x = 1; x(t+1) = clamp(x + dt*(r*x - H), 0, K)";
    assert_rates(clamped, &[(&[0.0], 0.0), (&[3.0], 1.0), (&[5.0], 0.0)]);
    // The state leaves its floor when the rate there turns positive.
    let fed = "init x = 1, y = 1; x(t+1) = max(0, x + dt*(y - H)); y(t+1) = y + dt";
    assert_rates(fed, &[(&[1.0, 1.0], -1.0), (&[0.0, 1.0], 0.0), (&[0.0, 3.0], 1.0)]);
}

#[test]
fn a_switch_that_is_left_out_is_named() {
    let idle = limit("init x = 1; x(t+1) = max(0, x + dt*r*x*(1 - x/K))");
    assert_equations(&idle.model, &["r*x*(1 - x/K)"]);
    assert!(idle.warnings().is_empty() && idle.notes.concat().contains("floor of x at 0 is left out"));
    assert!(limit("init x = 1; x(t+1) = x*(1 - min(1, dt*r))").notes.concat().contains("min(1, dt*r)"));
    for (map, warning) in [
        ("init x = 1; x(t+1) = if(x > K, 0, x + dt*r*x)", "`x > K`"),
        ("init x = 1, y = 3; x(t+1) = min(y, x + dt*r*x); y(t+1) = y - dt*y", "`min("),
        ("init x = 1; x(t+1) = max(0, 2*x - x(t-1) - dt^2*r)", "leaves out `max("),
        ("init x = 9; x(t+1) = min(K, x + dt*r*x)", "starts above its ceiling"),
    ] {
        assert!(limit(map).warnings().concat().contains(warning), "{map}");
    }
}

#[test]
fn higher_orders_become_systems() {
    let verlet = limit("init x = 1, x(-1) = 0.5; x(t+1) = 2*x - x(t-1) - dt^2*r*sin(x)").model;
    assert_equations(&verlet, &["x_rate", "-r*sin(x)"]);
    assert_eq!(verlet.initial_values(), [1.0, 5.0]);
    let by_hand = limit("init x = 1, y = 0.5; x(t+1) = 2*x - y - dt^2*r*sin(x); y(t+1) = x").model;
    assert_same(&by_hand, &verlet);
    assert_eq!(by_hand.initial_values(), [1.0, 5.0]);
    // (log x)'' = 1 − x.
    let inertial = limit("init x = 1; x(t+1) = x^2/x(t-1)*exp(dt^2*(1 - x))").model;
    assert_equations(&inertial, &["x_rate", "x*(1 - x) + x_rate^2/x"]);
    let third = limit("init x = 1; x(t+1) = 3*x - 3*x(t-1) + x(t-2) - dt^3*x").model;
    assert_equations(&third, &["x_rate", "x_rate_rate", "-x"]);
}
