//! Runs that end in extinction, on a singular point or beside a running sum, and runs whose tangents are hard to follow.

use serde_json::Value;

use crate::common::verhulst_with;
use crate::{answer, assert_near, numbers};

/// Aguiar and others (2008).
const DENGUE: &str = "param N = 1e6, mu = 1/65, g = 52, b = 104, a = 2, phi = 0.6
    init S = 0.7*N, I1 = 200, I2 = 100, R1 = 0, R2 = 0, S1 = 0, S2 = 0, I12 = 0, I21 = 0, R = N - S - I1 - I2
    let l1 = b*(I1 + phi*I21)/N, l2 = b*(I2 + phi*I12)/N
    S' = -S*(l1 + l2) + mu*(N - S)
    I1' = S*l1 - (g + mu)*I1\nI2' = S*l2 - (g + mu)*I2
    R1' = g*I1 - (a + mu)*R1\nR2' = g*I2 - (a + mu)*R2
    S1' = -S1*l2 + a*R1 - mu*S1\nS2' = -S2*l1 + a*R2 - mu*S2
    I12' = S1*l2 - (g + mu)*I12\nI21' = S2*l1 - (g + mu)*I21
    R' = g*(I12 + I21) - mu*R";

/// Liu, Levin and Iwasa (1986).
const ROOT: &str = "init S = 1e6, I = 0, R = 0
    S' = -1e-5*I^0.5*S + 0.01*R\nI' = 1e-5*I^0.5*S - 0.1*I\nR' = 0.1*I - 0.01*R";

fn both(model: &str) -> [Value; 2] {
    ["lyapunov -", "rhythm -"].map(|command| answer(command, model))
}

fn summary(found: &Value) -> &str {
    found["summary"].as_str().unwrap()
}

#[test]
fn extinction_at_a_singular_origin_is_said_plainly() {
    // Hwang and Kuang (2003): the parasite drives its host to extinction.
    let [exponents, rhythm] = both(
        "init x = 8e5, y = 100
        x' = 0.4*(x + 0.1*y)*(1 - 1e-6*(x + y)) - 0.05*x - x*y/(x + y)
        y' = -0.35*y + x*y/(x + y)",
    );
    assert_eq!([&exponents["behaviour"], &rhythm["pattern"]], ["stable", "steady"]);
    for found in [exponents, rhythm] {
        assert!(summary(&found).contains("all the populations die out"), "{found}");
        assert!(!summary(&found).contains("equilibrium"), "{found}");
    }
}

#[test]
fn a_population_with_immigrants_does_not_die_out() {
    for (immigration, dies) in [(0.0, true), (1e-30, false)] {
        for found in both(&format!("init x = 1, y = 1\nx' = x*(2 - x - y)\ny' = {immigration:e} - y")) {
            assert_eq!(summary(&found).contains("y dies out"), dies, "{found}");
        }
    }
}

#[test]
fn a_running_sum_takes_no_part_in_the_verdict() {
    // The equilibrium S = 1/2, I = 1/4 has the trace −2 and the determinant 2.
    let model = "init S = 1, I = 0.01, C = 0\nout cost = 3*C
        S' = 1 - 4*S*I - S\nI' = 4*S*I - 2*I\nC' = 4*S*I";
    let [exponents, rhythm] = both(model);
    assert_near(&exponents["exponents"], &[0.0, -1.0, -1.0], 1e-7);
    assert_eq!([&exponents["behaviour"], &rhythm["pattern"]], ["stable", "steady"]);
    assert!(verhulst_with("rhythm -", model).ok().err.contains("leaves out C"));
    let forced = "init x = 1, y = 1, C = 0\nx' = 2 + sin(t) - x\ny' = x - y\nC' = y";
    assert_eq!(answer("rhythm -", forced)["predator"], "y");
}

#[test]
fn a_conserved_total_is_told_from_a_line_of_equilibria() {
    assert!(summary(&answer("lyapunov - --set I=1", ROOT)).contains("apart from what is conserved"));
    assert!(summary(&answer("lyapunov sir", "")).contains("nothing draws it back"));
}

#[test]
fn a_root_of_zero_repels_and_has_no_exponents() {
    assert!(summary(&answer("rhythm -", ROOT)).contains("only in the absence of I"));
    assert!(verhulst_with("lyapunov -", ROOT).err.contains("no finite derivative by I"));
}

#[test]
fn swings_that_grow_without_bound_are_named() {
    // May (1978): unstable for k > 1.
    let clumped = "init H = 25, P = 10\nlet f = (1.5/(1.5 + 0.05*P))^1.5\nH(t+1) = 2*H*f\nP(t+1) = H*(1 - f)";
    assert!(verhulst_with("lyapunov -", clumped).err.contains("swings that grow without bound"));
    let random = "init H = 25, P = 10\nH(t+1) = 2*H*exp(-0.068*P)\nP(t+1) = H - H(t+1)/2";
    assert!(summary(&answer("rhythm -", random)).contains("below 1e-290"));
}

#[test]
fn the_saddles_of_a_game_are_its_pure_strategies() {
    let game = "init x = 0.5, y = 0.3, z = 0.2
        let fx = y - 1.5*z, fy = z - 1.5*x, fz = x - 1.5*y
        let m = x*fx + y*fy + z*fz
        x' = x*(fx - m)\ny' = y*(fy - m)\nz' = z*(fz - m)";
    for found in both(game) {
        assert!(summary(&found).contains("(x = 1) → (z = 1) → (y = 1)"), "{found}");
    }
}

#[test]
fn a_cycle_that_slides_has_one_direction_wiped_out() {
    let model = "init x = 3.4e6, y = 3.25e5\nlet eaten = 0.0356*(1 - exp(-x/1.134e6))*y
        x' = 0.054*x*(1 - x/6e6) - if(x > 3.384e6, 0.0229*x, 0) - eaten\ny' = 0.798*eaten - 0.0104*y";
    let found = answer("lyapunov -", model);
    assert_eq!(found["behaviour"], "cycle");
    assert_eq!(numbers(&found["signs"]), [0.0, -1.0]);
}

#[test]
fn states_that_start_from_zero_leave_the_whole_spectrum_in_reach() {
    let found = numbers(&answer("lyapunov - --to 200", DENGUE)["exponents"]);
    // The total relaxes at the rate mu, whatever the strains do.
    assert!(found.len() == 10 && found.iter().any(|value| (value + 1.0 / 65.0).abs() < 0.005), "{found:?}");
}

#[test]
fn troughs_between_epidemics_are_not_calm_phases() {
    // Shulgin, Stone and Agur (1998).
    let pulse = "init S = 0.055, I = 1e-4
        S' = 0.02 - 1800*S*I - 0.02*S\nI' = 1800*S*I - 100.02*I\nevery 2: S = 0.5*S";
    assert!(answer("rhythm -", pulse)["calm"].is_null());
}
