//! Filippov's sliding motion.

use verhulst_engine::{Seed, Settings, Solver};

use super::{ADAPTIVE, assert_ends, assert_solves, system};

const HARVEST: &str = "param T = 40, q = 0.8\ninit N = 10, catch = 0
let rate = if(N > T, q*N, 0)\nN' = N*(1 - N/100) - rate\ncatch' = rate\nout landed = rate";

#[test]
fn a_harvested_stock_rests_on_its_threshold_and_yields_its_surplus() {
    // The logistic curve from 10 reaches 40 at log 6, and then grows by 24.
    assert_solves(HARVEST, 100.0, &[40.0, 24.0 * (100.0 - 6f64.ln())]);
    assert_solves(&HARVEST.replace("N = 10", "N = 40").replace('>', ">="), 10.0, &[40.0, 240.0]);
    let solver = Solver::new(system(HARVEST, &["T"]), Settings::default());
    let mut batch = solver.batch(3);
    batch.start(&[[40.0], [15.0], [200.0]]);
    batch.advance(200.0);
    // Below 20 the harvest is too weak to hold the stock, and above 100 it never starts.
    for (lane, (stock, landed)) in [(40.0, 24.0), (20.0, 16.0), (100.0, 0.0)].into_iter().enumerate() {
        assert!(
            (batch.state(lane, 0) - stock).abs() < 1e-9 && (batch.outputs(lane)[0] - landed).abs() < 1e-9
        );
        assert_eq!(batch.first_slide(lane).is_some(), lane == 0);
    }
}

#[test]
fn one_switch_may_be_spelt_in_several_ways() {
    for caught in ["if(N/K > T/K, 32, 0)", "if(T - N >= 0, 0, 32)", "32*(2*N >= 2*T)"] {
        let text = format!(
            "param T = 40, K = 100\ninit N = 10, catch = 0\nN' = N*(1 - N/K) - if(N > T, 32, 0)\ncatch' = {caught}"
        );
        for free in [&[][..], &["T", "K"]] {
            assert_ends(&system(&text, free), &ADAPTIVE, 100.0, &[40.0, 24.0 * (100.0 - 6f64.ln())], 1e-9);
        }
    }
}

#[test]
fn sliding_ends_when_one_side_lets_go() {
    // x = 0 until t = 1, and then x′ = t − 1.
    assert_solves("init x = 0.1\nx' = t - if(x > 0, 1, -1)", 3.0, &[2.0]);
    assert_solves("init x = 0.1\nx' = -t - if(x > 0, 1, -1)", 3.0, &[-2.0]);
    // A lockdown holds I at 0.1 while S falls by 0.1 a unit of time, until S = 1/2. Then the invariant S + I − log(S)/2 holds.
    let lockdown = "init S = 0.8, I = 0.1, C = 0\nlet b = if(I > 0.1, 0.5, 2)\nS' = -b*S*I\nI' = b*S*I - I\nC' = if(I > 0.1, 1, 0)";
    assert_solves(lockdown, 2.0, &[0.6, 0.1]);
    let end = super::finish(&system(lockdown, &[]), ADAPTIVE[0], super::PATHS[0], 20.0).unwrap();
    assert!((end[0] + end[1] - end[0].ln() / 2.0 - (0.6 - 0.5f64.ln() / 2.0)).abs() < 1e-10 && end[1] < 0.01);
}

#[test]
fn a_curved_or_moving_switch_is_followed() {
    let circle = "init x = 1, y = 0\nlet s = if(x^2 + y^2 > 1, -1, 2)\nx' = s*x - y\ny' = s*y + x";
    assert_solves(circle, 20.0, &[20f64.cos(), 20f64.sin()]);
    assert_solves("init x = 3\nx' = if(x > sin(t), -2, 2)", 20.0, &[20f64.sin()]);
    assert_solves("init x = 0.5\nx' = 2.5 - floor(x)", 20.0, &[3.0]);
}

#[test]
fn several_switches_slide_at_once_and_jumps_leave_them() {
    let patches = "index i, j in 1..4\ninit N[i] = 10*i
N[i]' = N[i]*(1 - N[i]/100) - if(N[i] > 40 + i, 0.9*N[i], 0) + 0.1*sum(j, N[j] - N[i])";
    assert_solves(patches, 50.0, &[41.0, 42.0, 43.0, 44.0]);
    // From 20, the logistic curve is 100/(1 + 4e⁻ᵗ).
    let culled = format!("{HARVEST}\nevery 10: N = N/2");
    assert_solves(&culled, 30.5, &[100.0 / (1.0 + 4.0 * (-0.5f64).exp())]);
    assert_solves(&culled, 39.0, &[40.0]);
}

#[test]
fn sensitivities_hold_while_sliding() {
    let mut system = system(HARVEST, &["T"]);
    system.add_tangents(&[Seed::Input(0), Seed::State(0)]);
    // catch = T·(1 − T/100)·(10 − τ), with τ = log(T/(100 − T)) − log(N₀/(100 − N₀)).
    let left = 10.0 - 6f64.ln();
    assert_ends(&system, &ADAPTIVE, 10.0, &[40.0, 24.0 * left, 1.0, 0.2 * left - 1.0, 0.0, 24.0 / 9.0], 1e-9);
}
