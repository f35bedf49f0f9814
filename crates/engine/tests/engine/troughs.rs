//! Populations that become too small for a number, and come back.

use verhulst_engine::{Method, Seed, Settings, Solver};

use super::{ADAPTIVE, assert_ends, system};

fn assert_recovers(text: &str, to: f64, expected: &[f64]) {
    assert_ends(&system(text, &[]), &ADAPTIVE, to, expected, 1e-8);
}

#[test]
fn a_flow_comes_back_from_any_depth() {
    // log x = t² − 200·t, which is −10,000 at t = 100.
    assert_recovers("init x = 1\nx' = 2*t*x - 200*x", 200.0, &[1.0]);
    assert_recovers("init x = 1\nx' = (2*t - 200)*(1 - exp(-1e-20*x))*1e20", 200.0, &[1.0]);
    assert_recovers("init x = 1\nx' = if(t < 50, -100, 100)*x", 100.0, &[1.0]);
    assert_recovers("init x = 1e-300\nx' = x", 300.0 * 10f64.ln(), &[1.0]);
    // Gompertz: log x relaxes to −5000, and then to 0.
    let exact = (-5000.0 * -(-9f64).exp_m1() * (-9f64).exp()).exp();
    assert_recovers("init x = 1\nx' = x*(if(t < 9, -5000, 0) - log(x))", 18.0, &[exact]);
}

#[test]
fn states_that_feed_each_other_are_carried_together() {
    // The total has the rate 2t − 200, and the two shares become 1/3 and 2/3.
    let stages = "init E = 1, I = 0\nE' = (2*t - 200)*E - 2*E + I\nI' = (2*t - 200)*I + 2*E - I";
    assert_recovers(stages, 200.0, &[1.0 / 3.0, 2.0 / 3.0]);
    assert_recovers(&format!("{stages}\nevery 30: E = 0, I = I + E"), 200.0, &[1.0 / 3.0, 2.0 / 3.0]);
    let rows = "index i, j in 1..40\nparam M[i,j] = 1/40\ninit x[i] = i\nx[i]' = (2*t - 201)*x[i] + sum(j, M[i,j]*x[j])";
    assert_ends(&system(rows, &[]), &[Method::Auto], 200.0, &[20.5, 20.5], 1e-8);
}

#[test]
fn a_ratio_of_vanishing_states_keeps_its_value() {
    // x = y = e⁻ᵗ
    assert_recovers(
        "init z = 0, x = 1, y = 1\nz' = x*y/(x + y)^2\nx' = -x*(x + y)/(2*y)\ny' = -y",
        3000.0,
        &[750.0],
    );
}

#[test]
fn an_inflow_or_a_jump_ends_a_trough() {
    assert_recovers("init x = 1\nx' = if(t > 2000, 1, 0) - x", 2001.0, &[1.0 - (-1f64).exp()]);
    assert_recovers("init x = 1\nx' = -x\nevery 2000: x = x + 1", 2001.0, &[(-1f64).exp()]);
    assert_recovers("init x = 1\nx' = 10*x*(t > 1)\nevery 1000 from 1: x = x*exp(-2000*x)", 201.0, &[1.0]);
    assert_recovers("init n = 0, x = 1\nn' = if(x > 0, 1, 0)\nx' = -x", 5000.0, &[5000.0]);
}

#[test]
fn a_dying_state_does_not_hold_the_steps_back() {
    for (text, is_population) in [
        ("init x = 1, y = 0.5\nx' = -x\ny' = y*(1 - y - x)", true),
        ("init x = 1, y = 1\nx' = y - 2*x\ny' = x - 3*y", true),
        ("init x = 1, y = 0\nx' = y\ny' = -x - y", false),
    ] {
        let solver = Solver::new(system(text, &[]), Settings::default());
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        batch.advance(1e9);
        assert!(batch.failure(0).is_none() && batch.steps(0).0 < 5000, "{text}: {:?}", batch.steps(0));
        assert!(batch.state(0, 0) == 0.0 && batch.troughs(0).lost.is_none(), "{text}");
        assert_eq!(batch.logarithm(0, 0).is_finite(), is_population);
    }
}

#[test]
fn sensitivities_come_through() {
    // x = x₀·exp(t² − a·t)
    let mut flow = system("param a = 200\ninit x = 2\nx' = (2*t - a)*x", &["a"]);
    flow.add_tangents(&[Seed::Input(0), Seed::State(0)]);
    assert_ends(&flow, &ADAPTIVE, 200.0, &[2.0, -400.0, 1.0], 1e-8);
    assert_ends(&flow.in_logarithms(&[0]), &ADAPTIVE, 200.0, &[2f64.ln(), -200.0, 0.5], 1e-8);
    let mut map = system("param a = 199\ninit x = 2\nx(t+1) = x*exp(2*t - a)", &["a"]);
    map.add_tangents(&[Seed::Input(0), Seed::State(0)]);
    assert_ends(&map, &ADAPTIVE[..1], 200.0, &[2.0, -400.0, 1.0], 1e-8);
    assert_ends(&map.in_logarithms(&[0]), &ADAPTIVE[..1], 200.0, &[2f64.ln(), -200.0, 0.5], 1e-8);
}

#[test]
fn a_map_comes_back_from_any_depth() {
    let assert_returns = |text: &str, to, expected: &[f64]| {
        assert_ends(&system(text, &[]), &ADAPTIVE[..1], to, expected, 1e-8)
    };
    assert_returns("init x = 1\nx(t+1) = if(t < 20000, 0.9, 1/0.9)*x", 40000.0, &[1.0]);
    assert_returns("init x = 1\nx(t+1) = x*exp(if(t == 0, -5000, 1))", 5001.0, &[1.0]);
    assert_returns("init x = 1.5\nx(t+1) = if(t < 500, 0.01, 100)*x(t-1)", 1000.0, &[1.5]);
    let stages =
        "init J = 1, A = 0\nlet r = if(t < 500, 0.01, 100)\nJ(t+1) = r*(J + A)/4\nA(t+1) = 3*r*(J + A)/4";
    assert_returns(stages, 1000.0, &[0.25, 0.75]);
    // x is multiplied by 1e-450 and then by 1e150 three times, in two spellings.
    for factor in ["(1/(1 + y))^1.5", "(1/(1 + sqrt(y)))^3"] {
        let crash = format!("init x = 1, y = 1e300\nx(t+1) = x*if(t == 0, {factor}, 1e150)\ny(t+1) = y");
        assert_returns(&crash, 4.0, &[1.0]);
    }
    let ratio = "init z = 0, x = 1, y = 3\nz(t+1) = z + x*y/(x + y)^2\nx(t+1) = x/10\ny(t+1) = y/10";
    assert_returns(ratio, 1600.0, &[300.0]);
}

#[test]
fn overflow_is_still_seen_beside_a_hidden_state() {
    for failure in super::failures("init x = 1.5, y = 1\nx(t+1) = 2*x\ny(t+1) = y/10", 2000.0) {
        assert_eq!((failure.cause, failure.time), (verhulst_engine::Cause::BlowUp(0), 1024.0));
    }
}

#[test]
fn a_run_does_not_depend_on_its_neighbours_or_its_pauses() {
    for text in [
        "param r = 1\ninit x = 0.5\nx(t+1) = x*exp(r*(1 - x))",
        "param r = 1\ninit x = 0.5, y = 2\nx(t+1) = x*exp(r*(1 - x)) + 0.1*x*y/(x + y)\ny(t+1) = 0.9*y*(1 - exp(-x)) + y/20",
    ] {
        let solver = Solver::new(system(text, &["r"]), Settings::default());
        let inputs = [[3.0], [12.0], [3.7], [9.0]];
        let mut together = solver.batch(4);
        together.start(&inputs);
        together.advance(5000.0);
        assert!(together.troughs(1).lowest.is_some());
        for (lane, input) in inputs.iter().enumerate().take(together.lanes()) {
            let mut alone = solver.batch(1);
            alone.start(&[input]);
            (1..=5000).for_each(|time| alone.advance(f64::from(time)));
            assert_eq!(alone.logarithm(0, 0), together.logarithm(lane, 0), "{text} with {input:?}");
        }
    }
}

#[test]
fn a_state_that_is_still_lost_is_named() {
    let lost = |text: &str, method, to| {
        let solver = Solver::new(system(text, &[]), Settings { method, ..Settings::default() });
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        batch.advance(to);
        assert_eq!(batch.failure(0), None);
        batch.troughs(0).lost.map(|lost| lost.0)
    };
    assert_eq!(lost("init y = 1, x = 1\ny' = 0\nx' = -x", Method::Rk4(0.1), 1000.0), Some(1));
    assert_eq!(lost("init x = 0.5\nx(t+1) = x^2", Method::Auto, 100.0), Some(0));
    assert_eq!(lost("init x = 0.5\nx' = -x*exp(t)", Method::Auto, 100.0), Some(0));
    assert_eq!(lost("init x = 0.5\nx(t+1) = x*max(0, 5 - t)", Method::Auto, 100.0), None);
}

#[test]
fn pauses_do_not_disturb_a_heteroclinic_cycle() {
    let model = "index i in 1..3 cyclic\ninit x[i] = i/4\nx[i]' = x[i]*(1 - x[i] - 0.8*x[i+1] - 1.3*x[i+2])";
    let solver = Solver::new(system(model, &[]), Settings::default());
    let logs = |pauses: i32| {
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        (0..=pauses).rev().for_each(|k| batch.advance(1e7 * 0.9f64.powi(k)));
        [0, 1, 2].map(|state| batch.logarithm(0, state))
    };
    let [straight, paused] = [0, 150].map(logs);
    assert!((0..3).all(|k| (straight[k] - paused[k]).abs() < 1e-2), "{straight:?} and {paused:?}");
}
