//! The cycle that a run settles on, through deep troughs and along switches.

use serde_json::Value;

use crate::common::{answer, assert_close, assert_says, numbers};

const IVLEV: &str =
    "param K = 5\ninit x = 1, y = 1\nlet f = 1 - exp(-x)\nx' = x*(1 - x/K) - f*y\ny' = y*(f - 0.5)";

/// The only stable cycle.
fn stable(found: &Value) -> &Value {
    let stable =
        Vec::from_iter(found["cycles"].as_array().unwrap().iter().filter(|cycle| cycle["stable"] == true));
    assert_eq!(stable.len(), 1, "{}", found["summary"]);
    stable[0]
}

#[test]
fn deep_troughs_keep_their_periods_and_multipliers() {
    // SciPy's DOP853 in logarithms at 1e-11. The multiplier's logarithm is the integral of the divergence.
    for (line, model, period, exponent) in [
        ("- --set K=14", IVLEV, 50.57599633, -16.5413992),
        ("- --set K=30", IVLEV, 109.09298585, -44.2020474),
        ("- --set K=50", IVLEV, 182.4448851, -79.8293529),
        ("predator-prey --set K=100", "", 363.55679131, -171.2889388),
    ] {
        let found = answer(&format!("cycles {line}"), model);
        assert_close(numbers(&stable(&found)["period"])[0], period, 1e-8);
        assert_close(numbers(&stable(&found)["multipliers"])[2].ln(), exponent, 1e-5);
    }
}

#[test]
fn a_trough_that_no_number_holds_is_given_by_its_logarithm() {
    // As above.
    let found = answer("cycles predator-prey --set K=2000", "");
    assert_close(numbers(&stable(&found)["period"])[0], 7331.521757, 1e-8);
    assert_close(numbers(&stable(&found)["log10_min"]["x"])[0], -1583.827528, 1e-7);
    assert_says(&found["notes"], "x to about 1e-1584");
}

#[test]
fn a_stiff_epidemic_is_followed_until_it_repeats() {
    // Fox rabies (Anderson et al. 1981). SciPy's LSODA in logarithms at 1e-11.
    let model = "init X = 2, I = 0, Y = 0.01\nlet g = 0.025*(X + I + Y)\nX' = (0.5 - g - 79.67*Y)*X\nI' = 79.67*X*Y - (13.5 + g)*I\nY' = 13*I - (73.5 + g)*Y";
    assert_close(numbers(&stable(&answer("cycles -", model))["period"])[0], 31.702453, 1e-6);
}

#[test]
fn a_cycle_may_slide_along_a_switch() {
    // SciPy: the arc from (1, 2) back to y = 2 by DOP853, and the slide from there to x = 1 by quadrature.
    let model =
        "init x = 1, y = 1\nx' = x*(1 - x/4) - x*y/(1 + x)\ny' = y*(x/(1 + x) - 0.5) - if(y > 2, 2*y, 0)";
    let found = answer("cycles -", model);
    assert_close(numbers(&stable(&found)["period"])[0], 16.90548555, 1e-8);
    assert!(numbers(&stable(&found)["multipliers"])[2].abs() < 1e-8);
}

#[test]
fn a_map_comes_back_from_beyond_underflow() {
    // The logarithm of x obeys u⁺ = −1000 − u/2 above −500 and 0 below: 0, −1000, 0, …
    let found = answer("cycles -", "init x = 2\nx(t+1) = if(log(x) > -500, exp(-1000 - log(x)/2), 1)");
    assert_eq!(stable(&found)["period"], 2);
    assert_close(numbers(&stable(&found)["log10_min"]["x"])[0], -1000.0 / 10f64.ln(), 1e-9);
}

#[test]
fn only_the_note_on_equilibria_is_left_out() {
    let model = "init x = 1, y = 0.5, z = 0.5\nx' = x\ny' = z - y\nz' = y - z\nwhen x >= 2: x = 1";
    let notes = answer("cycles -", model)["notes"].to_string();
    assert!(notes.contains("y + z is conserved") && !notes.contains("Equilibria"), "{notes}");
}
