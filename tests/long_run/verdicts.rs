//! Verdicts on the long run, in which `lyapunov` and `rhythm` must agree with the mathematics and with each other.

use serde_json::Value;

use crate::common::{verhulst, verhulst_with};
use crate::{answer, assert_near, assert_says, numbers};

/// May and Leonard (1975): for a < 1 < b the cycle of the three single-species states attracts if a + b > 2.
const MAY_LEONARD: &str = "param a = 0.8, b = 1.3, m = 0, r = 1, K = 1
    init x = 0.8*K, y = 0.6*K, z = 0.3*K
    x' = r*x*(1 - (x + a*y + b*z)/K) + m
    y' = r*y*(1 - (b*x + y + a*z)/K) + m
    z' = r*z*(1 - (a*x + b*y + z)/K) + m";

/// Tanabe and Namba (2005).
const INTRAGUILD: &str = "init x = 2, y = 1, z = 0.2
    x' = x*(5 - 0.4*x - y - 20*z)
    y' = y*(-1 + x - z)
    z' = z*(-1.2 + 0.1*x + y)";

const IVLEV: &str = "param K = 30\ninit x = 1, y = 1
    x' = x*(1 - x/K) - (1 - exp(-x))*y
    y' = y*(1 - exp(-x) - 0.5)";

fn both(options: &str, model: &str) -> [Value; 2] {
    ["lyapunov", "rhythm"].map(|command| answer(&format!("{command} - {options}"), model))
}

fn assert_verdicts(options: &str, model: &str, behaviour: &str, pattern: &str) -> [Value; 2] {
    let found = both(options, model);
    assert_eq!([&found[0]["behaviour"], &found[1]["pattern"]], [behaviour, pattern], "{options}: {found:?}");
    found
}

/// Both commands find the cycle, and these are the states that are present at its saddles.
fn assert_cycles(options: &str, model: &str, saddles: &str) {
    for found in assert_verdicts(options, model, "heteroclinic", "heteroclinic") {
        let present = |saddle: &Value| {
            let states = saddle.as_object().unwrap().iter().filter(|at| numbers(at.1)[0] != 0.0);
            states.map(|at| at.0.as_str()).collect::<String>()
        };
        let order: Vec<String> = found["saddles"].as_array().unwrap().iter().map(present).collect();
        assert_eq!(order.join(" "), saddles, "{options}");
    }
}

#[test]
fn three_competitors_cycle_among_their_saddles_in_any_units() {
    // Where x is alone, z grows at 1 − a and y at 1 − b.
    for options in ["", "--to 1000", "--set b=1.21", "--set r=1e-9 --set K=1e7"] {
        assert_cycles(options, MAY_LEONARD, "x z y");
    }
    let map = "init x = 0.8, y = 0.6, z = 0.3
        x(t+1) = x*exp(1 - x - 0.8*y - 1.3*z)
        y(t+1) = y*exp(1 - 1.3*x - y - 0.8*z)
        z(t+1) = z*exp(1 - 0.8*x - 1.3*y - z)";
    assert_cycles("", map, "x z y");
    let sweep = verhulst_with("sweep - --vary b=1.1,1.3 --measure rhythm --to 20000", MAY_LEONARD).ok();
    assert_eq!(sweep.cells("pattern"), ["steady", "heteroclinic"]);
}

#[test]
fn games_and_larger_communities_cycle_too() {
    // Paper beats rock. The boundary attracts if a loss costs more than a win brings.
    let game = "init R = 0.5, P = 0.3, S = 0.2
        let r = S - 2*P, p = R - 2*S, s = P - 2*R
        let f = R*r + P*p + S*s
        R' = R*(r - f)\nP' = P*(p - f)\nS' = S*(s - f)";
    assert_cycles("", game, "R P S");
    let five = "index i, j in 1..5
        param A[i,j] = [[1, 1.6, 2, 2, 0.6], [0.6, 1, 1.6, 2, 2], [2, 0.6, 1, 1.6, 2], [2, 2, 0.6, 1, 1.6], [1.6, 2, 2, 0.6, 1]]
        init x[i] = [0.5, 0.2, 0.1, 0.05, 0.02]
        x[i]' = x[i]*(1 - sum(j, A[i,j]*x[j]))";
    assert_cycles("", five, "x[1] x[2] x[3] x[4] x[5]");
}

#[test]
fn a_homoclinic_loop_is_told_from_a_cycle_beside_it() {
    // H' = −y²(H + c)/2, so the run tends to the level H = −c, which for c = 0 is the loop through the origin.
    let model = "param c = 0\ninit x = 1.2, y = 0\nx' = y\ny' = x - x^2 - 0.5*y*(y^2/2 - x^2/2 + x^3/3 + c)";
    assert_cycles("", model, "");
    assert_eq!(answer("lyapunov - --set c=1e-8", model)["behaviour"], "cycle");
}

#[test]
fn cycles_that_only_pass_near_saddles_are_not_heteroclinic() {
    // Immigration puts a floor under the troughs. With a + b = 2, xyz/(x + y + z)³ is conserved.
    for (options, behaviour) in
        [("--set m=1e-12", "cycle"), ("--set m=1e-60", "cycle"), ("--set b=1.2", "neutral")]
    {
        let [exponents, rhythm] = both(options, MAY_LEONARD);
        assert_eq!(exponents["behaviour"], behaviour, "{options}");
        assert!(exponents["torus"] == false && rhythm["decided"] == true && rhythm["period"].is_number());
    }
    assert_ne!(answer("rhythm - --set m=1e-60 --to 1000", MAY_LEONARD)["pattern"], "heteroclinic");
}

#[test]
fn weak_chaos_is_run_until_it_shows() {
    // SciPy gives 0.039.
    let found = answer("lyapunov -", INTRAGUILD);
    assert_eq!(found["behaviour"], "chaotic");
    assert_near(&found["exponents"][0], &[0.039], 0.012);
    let brief = answer("lyapunov - --to 200", INTRAGUILD);
    assert!(brief["behaviour"] == "undecided" && brief["decided"][0] == false && brief["to"] == 200);
    assert_says(&brief["summary"], "--to");
}

#[test]
fn a_torus_needs_a_run_that_never_repeats() {
    // Two circles that attract, gone round at the rates 1 and w.
    let model =
        "param w = sqrt(2)\ninit x = 0.5, y = 0, u = 0.3, v = 0\nlet g = 1 - x^2 - y^2, h = 1 - u^2 - v^2
        x' = g*x - y\ny' = g*y + x\nu' = h*u - w*v\nv' = h*v + w*u";
    assert_eq!(answer("lyapunov - --to 1000", model)["torus"], true);
    assert_eq!(answer("lyapunov - --to 1000 --set w=2", model)["torus"], false);
}

#[test]
fn a_chaotic_transient_is_not_the_attractor() {
    // Past the crisis at K = 0.99976 of McCann and Yodzis (1994) the predator dies out. Just past a = 4, the logistic map
    // escapes after about 1/√(a − 4) steps.
    let chain = "init R = 0.55, C = 0.35, P = 0.8
        let f = 2.009*R/(R + 0.16129), g = 2.876*C/(C + 0.5)
        R' = R*(1 - R) - 0.4*C*f\nC' = 0.4*C*(f - 1) - 0.08*P*g\nP' = 0.08*P*(g - 1)";
    assert_verdicts("", chain, "cycle", "periodic");
    let escaping = answer("lyapunov logistic-map --set a=4.0000000001 --set x=0.3", "");
    assert_eq!(escaping["behaviour"], "transient");
}

#[test]
fn slow_damping_and_slow_invasion_are_not_cycles() {
    // At (1, 1 − e) the trace is −e.
    let damped = "init x = 2, y = 1\nx' = x*(1 - 1e-6*x - y)\ny' = y*(x - 1)";
    let [exponents, _] = assert_verdicts("", damped, "stable", "steady");
    assert_near(&exponents["exponents"], &[-5e-7, -5e-7], 1e-12);
    assert_verdicts("--to 2000", damped, "undecided", "unsettled");
    // z dies less than y, by 0.02, so it takes over, and then y falls at that rate.
    let invaded = "init x = 1, y = 1, z = 1e-100\nlet f = x/(1 + x)
        x' = x*(1 - x/4) - f*(y + z)\ny' = y*(f - 0.5)\nz' = z*(f - 0.48)";
    let [exponents, rhythm] = assert_verdicts("", invaded, "cycle", "quarter-lag");
    assert_near(&exponents["exponents"][1], &[-0.02], 1e-4);
    assert!(numbers(&rhythm["series"]["z"]["mean"])[0] > 0.1);
    assert_verdicts("--to 1000", invaded, "undecided", "unsettled");
}

#[test]
fn steady_is_at_a_state_that_attracts() {
    let rivals = "init x = 0.1, y = 0.1\nx' = x*(1 - x - 2*y)\ny' = y*(1 - y - 2*x)";
    assert_verdicts("", rivals, "unstable", "unsettled");
    let [_, alone] = assert_verdicts(
        "",
        "init x = 0.1, y = 0\nx' = x*(1 - x/3 - y)\ny' = y*(x - 1)",
        "unstable",
        "steady",
    );
    assert_says(&alone["warnings"], "could invade");
}

#[test]
fn plain_growth_is_not_zero_and_a_young_population_is_not_unbounded() {
    // The roots of λ² = 0.5λ + 0.54 are 1.026 and −0.526.
    let stages = "init j = 5, a = 40\nj(t+1) = 1.08*a\na(t+1) = 0.5*j + 0.5*a";
    assert_eq!(answer("lyapunov - --to 50", stages)["behaviour"], "unbounded");
    assert_eq!(answer("lyapunov - --to 10", "init N = 1\nN' = N*(1 - N/1e9)")["behaviour"], "undecided");
}

#[test]
fn a_very_fast_decay_is_followed() {
    let model = "init x = 0\nx' = 1e9*(sin(t) - x)";
    assert_near(&answer("lyapunov - --to 100", model)["exponents"], &[-1e9], 1.0);
    let sweep = verhulst_with("sweep - --vary x=0 --measure lyapunov --to 100", model).ok();
    assert!((sweep.last("lyapunov") + 1e9).abs() < 1.0);
}

#[test]
fn a_sweep_marks_what_has_not_converged() {
    // A line of equilibria has the exponent 0, which a slow epidemic is far from by t = 100.
    let brief = verhulst("sweep sir --vary r=0.3 --measure lyapunov --to 100").ok();
    assert_eq!(brief.cells("status"), ["unconverged"]);
    assert!(verhulst("sweep sir --vary r=0.3 --measure lyapunov").ok().last("lyapunov").abs() < 1e-8);
}

#[test]
fn cycles_go_through_any_trough() {
    // SciPy's DOP853, in logarithms.
    for (capacity, period) in [(30, 109.093), (50, 182.445)] {
        let [exponents, rhythm] = both(&format!("--set K={capacity}"), IVLEV);
        assert_eq!(exponents["behaviour"], "cycle");
        assert_near(&rhythm["period"], &[period], 5e-4);
    }
}

#[test]
fn sliding_wipes_out_a_direction() {
    // N' is 24 below N = 40, and −8 above. Beside it, y relaxes at its own rate.
    let model = "init N = 10, y = 0\nN' = N*(1 - N/100) - if(N > 40, 0.8*N, 0)\ny' = N - 0.5*y";
    let [exponents, _] = assert_verdicts("", model, "stable", "steady");
    assert_near(&exponents["exponents"], &[-0.5, f64::NEG_INFINITY], 1e-6);
    assert_says(&exponents["notes"], "slide");
}

#[test]
fn a_lead_needs_coherence() {
    // The periods are 10 and 7.3, so no lead holds.
    let wave = |k: i32, period: f64| 2.0 + (std::f64::consts::TAU * f64::from(k) / period).sin();
    for length in [45, 200] {
        let rows: String = (0..length).map(|k| format!("{k},{},{}\n", wave(k, 10.0), wave(k, 7.3))).collect();
        let found = answer("rhythm - --against b", &format!("t,a,b\n{rows}"));
        assert!(found["pattern"] == "periodic" && found["series"]["a"]["lead"].is_null(), "{found}");
    }
}

#[test]
fn a_single_brood_is_a_cycle_although_the_others_dwindle_for_ever() {
    // NumPy's multipliers of the three-year cycle are 0.96125876, 0.96153846 and 0.98058068.
    assert_near(&answer("rhythm semelparous", "")["period"], &[3.0], 0.0);
    let found = answer("lyapunov semelparous --to 20000", "");
    assert_near(&found["exponents"][0], &[0.98058068f64.ln() / 3.0], 1e-5);
    assert_eq!(found["behaviour"], "stable");
}
