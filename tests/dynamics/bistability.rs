//! `bifurcate` along one parameter: backward bifurcations, hysteresis, what is not known, and the figure's axes.

use serde_json::json;
use verhulst::{Answer, BifurcateOptions, Figure, Model};

use crate::common::{answer, assert_near, assert_says};
use crate::each;

pub const TREATMENT: &str = "param beta = 0.005, r = 2\ninit S = 100, I = 10\nlet new = beta*S*I/(1 + 0.01*I)
    S' = 16 - 0.1*S - new\nI' = new - 0.4*I - r*I/(1 + 2*I)";

#[test]
fn saturated_treatment_makes_the_bifurcation_backward() {
    // The threshold is β = (0.4 + r)/160. The fold is from SymPy's nsolve.
    let found = answer("bifurcate - --vary beta=0.001:0.03", TREATMENT);
    let threshold = &found["points"][1];
    assert_eq!(threshold["direction"], "backward");
    assert_near(&threshold["bistability"]["interval"], &[0.00463093902191453, 0.015], 1e-11);
    assert_eq!(threshold["bistability"]["ends"], json!(["fold", "branch"]));
    assert_says(
        &found["summary"],
        "(backward bifurcation) at beta = 0.015. The model is bistable for beta from",
    );

    let found = answer("bifurcate - --vary beta=0.001:0.03 --set r=0", TREATMENT);
    assert_eq!(
        (each(&found["points"], "direction"), &found["bistability"]),
        (json!(["forward"]), &json!([]))
    );
    // The fold lies below this range, so the interval's lower end is not known.
    assert_says(
        &answer("bifurcate - --vary beta=0.01:0.03", TREATMENT)["summary"],
        "from 0.01 or less to 0.015",
    );
}

#[test]
fn a_map_has_a_backward_bifurcation_too() {
    // Apart from zero, equilibria have r = (u − 1)² − 1, and are stable for u > 1.
    let model = "param r = 0\ninit N = 1e6\nlet u = N/1e6\nN(t+1) = N*exp(0.1*(r + 2*u - u^2))";
    let found = answer("bifurcate - --vary r=-2:1", model);
    assert_near(&found["points"][1]["bistability"]["interval"], &[-1.0, 0.0], 1e-9);
}

#[test]
fn two_folds_give_hysteresis_and_a_subcritical_hopf_point_a_second_attractor() {
    // The folds are at x = ±1.
    let found = answer("bifurcate - --vary a=-3:3", "param a = 0\ninit x = -1\nx' = a + 3*x - x^3");
    assert_near(&each(&found["bistability"], "interval"), &[-2.0, 2.0], 1e-9);
    assert_eq!((&found["bistability"][0]["hysteresis"], &found["unexplained"]), (&json!(true), &json!([])));

    // The radius follows r' = r(a + r² − r⁴).
    let model = "param a = -0.1\ninit x = -0.1, y = 0.1\nlet s = x^2 + y^2\nlet g = a + s - s^2\nx' = g*x - y\ny' = g*y + x";
    let found = answer("bifurcate - --vary a=-1:1", model);
    assert_near(&each(&found["bistability"], "interval"), &[-0.25, 0.0], 1e-8);
    assert_eq!(each(&found["bistability"][0]["attractors"], "kind"), json!(["equilibrium", "cycle"]));
}

#[test]
fn it_says_where_it_knows_no_stable_state() {
    // The harvested equilibrium 100(1 − q) reaches the switch at q = 0.6, and the state then slides.
    let model = "param q = 0.3\ninit N = 10\nN' = N*(1 - N/100) - if(N > 40, q*N, 0)";
    let found = answer("bifurcate - --vary q=0.1:1.5", model);
    assert_near(&found["unexplained"], &[0.6, 1.5], 1e-6);
    assert_says(&found["warnings"], "sliding equilibrium");
    // A cascade hands stability on without a gap or an overlap, until the last doubling that is followed.
    let found = answer("bifurcate logistic-map --vary a=0.5:4 --doublings 1", "");
    assert_near(&found["unexplained"], &[1.0 + 6f64.sqrt(), 4.0], 1e-9);
    assert_eq!(found["bistability"], json!([]));
}

fn figure(model: &Model, vary: &str, is_log: bool) -> Figure {
    let mut options = BifurcateOptions::default();
    options.vary = vec![vary.into()];
    options.log = is_log;
    model.bifurcate(&options).unwrap().figure().unwrap()
}

#[test]
fn an_axis_starts_at_zero_and_holds_the_cycles_but_no_pole() {
    let rabies =
        "param K = 2\ninit X = 2, I = 0, Y = 0.01\nlet d = 0.5*(X + I + Y)/K\nX' = (0.5 - d - 79.67*Y)*X
        I' = 79.67*X*Y - (13.5 + d)*I\nY' = 13*I - (73.5 + d)*Y";
    let rabies = Model::parse(rabies).unwrap();
    // At K = 15, SciPy's run peaks at I = 4.95.
    let (low, high) = figure(&rabies, "K=0.5:15", false).panels[1].y.range.unwrap();
    assert!(low == 0.0 && (4.95..6.0).contains(&high), "{low} to {high}");
    let logarithmic = figure(&rabies, "K=0.5:10", true);
    assert!(logarithmic.panels[1].y.range.unwrap().0 > 0.0 && logarithmic.warnings().is_empty());

    let pole = Model::parse("param a = 1\ninit N = 1\nN' = N*(1 - a*N)").unwrap();
    assert!(figure(&pole, "a=0:1", false).panels[0].y.range.unwrap().1 < 20.0);
    // The Ricker map's attractor reaches exp(r − 1)/r, far above its branches.
    let top = figure(&Model::load("ricker").unwrap(), "r=1:3.5", false).panels[0].y.range.unwrap().1;
    assert!((2.5f64.exp() / 3.5..4.0).contains(&top), "{top}");
}

#[test]
fn rounding_makes_no_fold_where_an_infection_fades_out() {
    let model = "param beta = 0.5\ninit S = 9e6, I = 1e3, V = 999000\nlet f = beta*I/1e7
        S' = -f*S - 0.007169*S + 0.3*I + 0.002*V\nI' = f*(S + 0.08*V) - 0.3*I\nV' = 0.007169*S - 0.08*f*V - 0.002*V";
    let found = answer("bifurcate - --vary beta=0.1:4", model);
    assert_eq!(each(&found["points"], "kind"), json!(["fold", "branch"]));
    // With an imperfect vaccine, R₀ = β(θ + σφ)/γ(θ + φ).
    assert_near(&found["points"][1]["parameter"], &[0.3 * 0.009169 / (0.002 + 0.08 * 0.007169)], 1e-9);
    assert_eq!((&found["points"][1]["direction"], &found["warnings"]), (&json!("backward"), &json!([])));
}

#[test]
fn a_forward_branch_that_is_unstable_is_not_called_backward() {
    // R₀ = 1.3·s[1]. The ages compete more with each other than within themselves, so the equilibrium is unstable.
    let found = answer("bifurcate semelparous --vary s[1]=0.5:1", "");
    let threshold = &found["points"][0];
    assert_eq!((&threshold["kind"], &threshold["direction"]), (&json!("branch"), &json!("forward")));
    assert_near(&threshold["parameter"], &[1.0 / 1.3], 1e-9);
}
