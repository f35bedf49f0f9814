//! What `bifurcate` and `phase` say beside singular points and switches.

use serde_json::Value;

use crate::common::{answer, assert_says};
use crate::each;

/// Hwang and Kuang (2003).
const PARASITE: &str = "param b = 1, th = 0.1\ninit x = 8e5, y = 100
    x' = 0.4*(x + th*y)*(1 - 1e-6*(x + y)) - 0.05*x - b*x*y/(x + y)
    y' = -0.35*y + b*x*y/(x + y)\ntime 0..300";

fn summary(options: &str, model: &str) -> Value {
    answer(&format!("bifurcate - {options}"), model)["summary"].clone()
}

#[test]
fn a_host_that_is_driven_extinct_is_no_invader() {
    // Near the origin a share 1 − 0.35/b is infected, and the total stops growing at b = 0.231/0.31.
    let found = summary("--vary b=0.1:1.5", PARASITE);
    assert_says(&found, "collapses into a singular point as x and y fall to 0 at b = 0.74516");
    assert_says(&found, "equilibrium (x and y absent)");
}

#[test]
fn the_recovered_do_not_invade() {
    let model = "param b = 1\ninit S = 0.9, I = 0.1, R = 0\nS' = 0.1 - 0.1*S - b*S*I\nI' = b*S*I - 0.5*I\nR' = 0.4*I - 0.1*R";
    assert_says(&summary("--vary b=0.1:2", model), "threshold for I to invade");
}

#[test]
fn bistability_does_not_reach_past_where_runs_deny_it() {
    // Liu, Levin and Iwasa (1986): for p < 1 the disease-free state repels.
    let model = "param p = 0.5\ninit S = 1e6, I = 0, R = 0
        S' = -1e-5*I^p*S + 0.01*R\nI' = 1e-5*I^p*S - 0.1*I\nR' = 0.1*I - 0.01*R\ntime 0..365";
    assert_says(&summary("--vary p=0.3:2", model), "for p from about 1 to 2 or more");
}

#[test]
fn a_cycle_that_only_runs_lead_to_is_followed() {
    // The unit circle attracts at every a, and no bifurcation leads to it.
    let model = "param a = 1\ninit x = 0.5, y = 0\nlet g = a*(1 - x^2 - y^2)\nx' = g*x - y\ny' = g*y + x";
    let found = answer("bifurcate - --vary a=0.5:2", model);
    assert_eq!(found["unexplained"].as_array().unwrap().len(), 0, "{found}");
    assert!(each(&found["branches"], "kind").to_string().contains("cycle"), "{}", found["summary"]);
}

#[test]
fn a_switch_is_no_nullcline() {
    // Tang and others (2012). At x = 20, y′ jumps from −0.2·y to 0.3·y.
    let model = "init x = 10, y = 5\nx' = x*(1 - x/100) - 0.05*x*y - if(x > 20, 0.8*x, 0)
        y' = 0.02*x*y - 0.6*y + if(x > 20, 0.5*y, 0)";
    let found = answer("phase -", model);
    assert!(!found["switches"]["y"].as_array().unwrap().is_empty());
}
