//! What is called proved rests on proved premises. Expected values follow by hand from the equations.

use serde_json::{Value, json};
use verhulst_numerics::Random;

use crate::common::{answer, assert_says, verhulst_with};

const COOLING: &str = "param k = 0.5, w = -5\ninit T1 = 10, T2 = 2, D = 0\ntime 0..10
    T1' = k*(w - T1)\nT2' = k*(w - T2)\nD' = max(0, T1) + max(0, T2)";
const SUMS: &str = "aggregate - --into T=T1+T2 --into D";

fn basis(found: &Value) -> Vec<&str> {
    found["invariants"].as_array().unwrap().iter().map(|text| text.as_str().unwrap()).collect()
}

#[test]
fn states_that_turn_negative_are_not_merged_as_positive() {
    // (T1, T2) = (1, −1) and (0, 0) have the same total, but D' = 1 and 0.
    let refuted = answer(SUMS, COOLING);
    assert_eq!(refuted["exact"], false);
    assert_says(&refuted["not_assumed"], "T1 and T2 from turning negative");
    assert_eq!(answer(&format!("{SUMS} --conditions"), COOLING)["exact"], false);
    assert_says(&answer(&format!("{SUMS} --approximate"), COOLING)["summary"], "This approximation");
    let warm = answer(&format!("{SUMS} --set w=5"), COOLING);
    assert!(warm["exact"] == true && warm["all_parameters"] == true && warm["checked"] == true);
    assert_eq!(warm["assumptions"], json!(["T1, T2, k, w > 0", "D >= 0"]));
    assert_eq!(answer(&format!("{SUMS} --set w=5 --approximate --region T1=-5:5"), COOLING)["exact"], false);
}

#[test]
fn a_sign_that_needs_the_present_values_proves_nothing_for_others() {
    let model = "param d = 0.1\ninit x = 1, y = 2, z = 0\nx(t+1) = (1 - d)*x\ny(t+1) = (1 - d)*y\nz(t+1) = abs(x) + abs(y)";
    for (text, is_general) in [(model.to_owned(), false), (model.replace("0.1", "0.1 in (0, 1)"), true)] {
        let found = answer("aggregate - --into u=x+y --into z", &text);
        assert!(found["exact"] == true && found["all_parameters"] == is_general, "{found}");
    }
}

#[test]
fn a_range_on_init_is_used_only_if_it_is_kept() {
    let capped = "param b = 0.001, g = 0.1, N = 1000\ninit S = 999, I = 1 in (0, 10)
        S' = -b*S*min(I, 50)\nI' = b*S*min(I, 50) - g*I";
    let found = answer("invariants -", capped);
    assert!(basis(&found).is_empty());
    assert_says(&found["not_assumed"], "I <= 10");
    assert_says(&verhulst_with("equilibria -", capped).ok().err.into(), "not proved to keep I <= 10");
    // S + I falls, so I stays below N.
    let idle = answer("invariants -", &capped.replace("50", "N").replace("(0, 10)", "(0, N)"));
    assert_eq!(basis(&idle), ["b*(S + I) - g*log(S)"]);
    assert_says(&idle["assumptions"], "S + I <= N");
}

#[test]
fn derived_models_keep_a_corner_that_the_flow_reaches() {
    let flow = verhulst_with("continuize -", "param dt = 0.1\ninit x = 1\nx(t+1) = x - dt*(1 + abs(x))").ok();
    assert!(flow.out.contains("abs(x)"), "{}", flow.out);
    verhulst_with("discretize - --exact", "init x = 1\nx' = -1 - abs(x)").fails(1, "no exact map");
}

#[test]
fn as_now_means_that_the_present_values_meet_the_condition() {
    let chain =
        "param a = 1, b = 1, m = 0.37\ninit x = 1, y = 2, z = 1\nx' = -a*x\ny' = a*x - b*y\nz' = b*y - m*z";
    for case in answer("invariants -", chain)["found"].as_array().unwrap() {
        assert_eq!(case["holds"], case["conditions"] == json!(["b = a"]), "{case}");
    }
    assert_eq!(verhulst_with("invariants -", chain).ok().out.matches("Conserved when").count(), 4);
}

#[test]
fn no_invariant_is_zero_or_dependent() {
    // With equal rates the two ratios are conserved, and three states allow no third.
    let neutral = "index i, j in 1..3\nparam r[i] = [1, 1, 1], c = 0.1\ninit x[i] = i\nx[i]' = x[i]*(r[i] - c*sum(j, x[j]))";
    assert_eq!(basis(&answer("invariants -", neutral)), ["log(x[1]) - log(x[2])", "log(x[1]) - log(x[3])"]);
}

#[test]
fn domains_are_stated_and_jumps_are_not_overlooked() {
    let falling = "init x = 1, y = 1\nx' = -1\ny' = 1/x";
    assert_eq!(answer("invariants - --verify y+log(x)", falling)["domain"], json!(["x > 0"]));
    assert_eq!(answer("invariants - --verify t+log(x)", "init x = 1\nx' = -x")["domain"], json!([]));
    verhulst_with("invariants - --verify floor(x)", falling).fails(1, "may jump");
    verhulst_with("aggregate - --into u=floor(x)", falling).fails(2, "may jump");
}

#[test]
fn totals_are_written_as_plain_sums() {
    let seair = "param b = 0.6, p = 0.6, f = 0.01\ninit S = 1, E = 0.1, A = 0, I = 0, R = 0, D = 0
        S' = -b*S*(I + A)\nE' = b*S*(I + A) - E\nA' = (1 - p)*E - A\nI' = p*E - I\nR' = A + (1 - f)*I\nD' = f*I";
    assert_eq!(basis(&answer("invariants -", seair))[0], "S + E + A + I + R + D");
}

#[test]
fn patches_with_many_denominators_give_their_totals() {
    let start = "param g = 0.1, m = 0.01\nindex i, j in 1..40 cyclic\ninit S[i] = 100, I[i] = i\nlet N[i] = S[i] + I[i]";
    let flow = "S[i]' = g*I[i] - f[i]*S[i] + m*(S[i+1] - S[i])\nI[i]' = f[i]*S[i] - g*I[i]";
    let map = "S[i](t+1) = S[i]/(1 + f[i]) + g*I[i+1]\nI[i](t+1) = (1 - g)*I[i] + f[i]*S[i]/(1 + f[i])";
    let mixing = "sum(j, m*sum(k, I[k]/(j + k))/sum(k, N[k]/(j + k)))/i\nindex k in 1..40";
    for (force, rules) in
        [("I[i]/N[i]", flow), ("sum(j, m*I[j]/N[j])", flow), (mixing, flow), ("I[i]/N[i]", map)]
    {
        let found = answer("invariants -", &format!("{start}\nlet f[i] = {force}\n{rules}"));
        let [total] = basis(&found)[..] else { panic!("{found}") };
        assert!(total.split(" + ").count() == 80 && !total.contains(['*', '-']), "{total}");
    }
}

/// Terms for the state `X`, beside another, `Y`. Some take it below zero.
const TERMS: [&str; 10] = [
    "- P*X",
    "+ P*Y",
    "- P",
    "+ P",
    "- P*min(X, 1)",
    "- P*max(Y, 0)",
    "+ P*abs(Y)",
    "- if(X > 0.5, P, 0)",
    "+ P*X*(1 - X)/(1 + X^2)",
    "- P*X*Y/(1 + Y^2)",
];

/// Two random states, and a flux between u and v that is balanced only while x stays on one side of a level.
fn random_model(seed: u64) -> String {
    let mut random = Random::new(seed);
    let mut pick = |choices: &[&'static str]| choices[random.bits() as usize % choices.len()];
    let is_map = seed.is_multiple_of(3);
    let line = |name: &str, rate: String| match is_map {
        true => format!("{name}(t+1) = {name} + (0 {rate})/4"),
        false => format!("{name}' = 0 {rate}"),
    };
    let mut lines = vec!["init u = 1, v = 1".to_owned()];
    for (own, other) in [("x", "y"), ("y", "x")] {
        lines.push(format!("init {own} = 0.6 {}", pick(&["", "", "in (0, 1)", "in [0, 3]"])));
        let mut term =
            || pick(&TERMS).replace('P', pick(&["0.2", "0.7"])).replace('X', own).replace('Y', other);
        lines.push(line(own, term() + &term()));
    }
    lines.push(line("u", format!("+ {}", pick(&["abs(x)", "max(x, 0)", "min(x, 1)"]))));
    lines.push(line("v", "- x".into()));
    // So short a span leaves the commands' own runs nothing to find.
    lines.push(if is_map { "time 0..1" } else { "time 0..0.001" }.into());
    lines.join("\n")
}

#[test]
fn on_random_models_invariants_do_not_drift_and_reductions_track_the_run() {
    // A run that fails still gives its rows so far.
    let run = |model: &str, name: &str| verhulst_with("run - --to 12 --every 1", model).column(name);
    let mut proofs = [0, 0];
    for model in (0..40).map(random_model) {
        let mut is_conserved = false;
        for text in basis(&answer("invariants - --degree 1", &model)) {
            is_conserved |= text == "u + v";
            let values = run(&format!("{model}\nout kept = {text}"), "kept");
            let mut defined = values.iter().filter(|value| value.is_finite());
            assert!(
                defined.all(|value| (value - values[0]).abs() < 1e-5 * (1.0 + value.abs())),
                "{text}\n{model}"
            );
        }
        proofs[usize::from(is_conserved)] += 1;
        let reduction = verhulst_with("aggregate - --into w=u+v --json", &model);
        assert!(!reduction.err.contains("of a run"), "{}\n{model}", reduction.err);
        if reduction.status == 0
            && let Some(reduced) = reduction.json()["model"].as_str()
        {
            let full = run(&format!("{model}\nout w = u + v"), "w");
            assert!(run(reduced, "w").iter().zip(full).all(|(a, b)| (a - b).abs() < 1e-6), "{model}");
        } else {
            assert!(!is_conserved, "{model}");
        }
    }
    assert!(proofs.iter().all(|&count| count >= 5), "{proofs:?}");
}
