use std::f64::consts::TAU;

use super::common::{assert_close, assert_says};
use super::{Folder, assert_values};

const VALUES: [f64; 6] = [3.0, 9.0, 4.0, 1.0, 6.0, 7.0];

fn level(model: &str) -> Folder {
    Folder::new(model)
        .with("d.csv", &super::table("t,y", VALUES.iter().enumerate(), |(t, y)| format!("{t},{y}")))
}

fn mean(of: impl Fn(f64) -> f64) -> f64 {
    VALUES.map(of).iter().sum::<f64>() / 6.0
}

fn log_factorial(count: f64) -> f64 {
    (1..=count as u32).map(|k| f64::from(k).ln()).sum()
}

#[test]
fn an_observe_has_the_estimates_and_errors_of_its_law() {
    let variance = mean(|y| (y - 5.0).powi(2));
    let fit = level("param m = 1, s = 100\nobserve y ~ normal(m, s)").fit("");
    assert_values(&fit["estimates"], &[("m", 5.0), ("s", variance.sqrt())], 1e-7);
    assert_values(&fit["errors"], &[("m", (variance / 6.0).sqrt()), ("s", (variance / 12.0).sqrt())], 1e-6);
    let fit = level("param rate = 30\nobserve y ~ exponential(rate)").fit("");
    assert_values(&fit["estimates"], &[("rate", 0.2)], 1e-7);
    assert_values(&fit, &[("log_likelihood", 6.0 * (0.2f64.ln() - 1.0))], 1e-10);
    level("param m = 9\nobserve y ~ uniform(0, m)").call("fit m.pop d.csv").fails(2, "uniform noise");
}

#[test]
fn the_likelihood_is_the_full_one_however_the_noise_is_given() {
    let gaussian = |of: fn(f64) -> f64| -3.0 * ((TAU * mean(|y| (of(y) - mean(of)).powi(2))).ln() + 1.0);
    let poisson = 6.0 * mean(|y| y * 5f64.ln() - 5.0 - log_factorial(y));
    let binomial =
        6.0 * mean(|y| log_factorial(10.0) - log_factorial(y) - log_factorial(10.0 - y) + 10.0 * 0.5f64.ln());
    for (flags, law, expected) in [
        ("normal", "normal(m, s)", gaussian(|y| y)),
        ("lognormal", "lognormal(log(m), s)", gaussian(f64::ln) - 6.0 * mean(f64::ln)),
        ("poisson", "poisson(m)", poisson),
        ("binomial --trials 10", "binomial(10, m/10)", binomial),
    ] {
        let by_option = level("param m = 1\nout y = m").fit(&format!("--noise {flags}"));
        let by_line = level(&format!("param m = 1, s = 1\nobserve y ~ {law}")).fit("");
        assert_values(
            &by_option,
            &[("log_likelihood", expected), ("aic", by_line["aic"].as_f64().unwrap())],
            1e-9,
        );
    }
    let roots = level("param m = 1\nout y = m").fit("--noise sqrt");
    assert_values(&roots["estimates"], &[("m", mean(f64::sqrt).powi(2))], 1e-8);
    assert_values(
        &roots,
        &[("log_likelihood", gaussian(f64::sqrt) - 6.0 * mean(|y| (2.0 * y.sqrt()).ln()))],
        1e-9,
    );
    assert_values(
        &level("param m = 5\nobserve y ~ poisson(m)").fit("--evaluate"),
        &[("log_likelihood", poisson)],
        1e-12,
    );
}

#[test]
fn each_column_has_its_own_noise() {
    let model = "param m = 1, s = 1\nindex i in 1..2\nobserve n[i] ~ poisson(i*m)\nobserve \"Mass (g)\" ~ lognormal(0, s)";
    let fit = Folder::new(model).with("d.csv", "t,n1,n2,Mass (g),rain\n0,2,5,2,1\n1,3,8,0.5,2\n").fit("");
    assert_values(&fit["estimates"], &[("m", 3.0), ("s", 2f64.ln())], 1e-7);
    assert_eq!((&fit["noises"]["n2"], &fit["noises"]["Mass (g)"]), (&"poisson".into(), &"lognormal".into()));
    assert_says(&fit["warnings"], "not fitted: `rain`");
}

#[test]
fn counts_that_the_noise_rules_out_are_pointed_at() {
    level("param m = 1\nout y = m").call("fit m.pop d.csv --noise binomial").fails(2, "--trials");
    level("param m = 1\nout y = m")
        .call("fit m.pop d.csv --noise binomial --trials 8")
        .fails(2, "`y` is 9, but it is out of 8");
    level("param p = 0.5\nobserve y ~ binomial(8, p)")
        .call("fit m.pop d.csv")
        .fails(1, "binomial(8, 0.5) where line 3 has 9");
}

#[test]
fn a_curve_needs_no_state() {
    let folder =
        Folder::new("param a = 1, b = 1\nout y = a*t/(b + t)").with("d.csv", "t,y\n1,1\n3,2\n9,3\n21,3.5\n");
    assert_values(&folder.fit("")["estimates"], &[("a", 4.0), ("b", 3.0)], 1e-8);
    assert_close(folder.run("--to 3").last("y"), 0.75, 1e-15);
    folder.call("equilibria m.pop").fails(2, "a curve with no state");
    let regression = folder
        .with("m.pop", "param a = 1, b = 1\ninput x\nout y = a*x/(b + x)")
        .with("d.csv", "y,x\n3,9\n1,1\n2,3\n1,1\n");
    assert_values(&regression.fit("")["estimates"], &[("a", 4.0), ("b", 3.0)], 1e-8);
}

#[test]
fn a_first_value_of_zero_is_held_and_a_population_never_starts_below_it() {
    // The best straight line begins at −0.8.
    let folder = Folder::new("param b = 1\ninit R = 0, I = 1\nR' = b*I\nI' = 0")
        .with("d.csv", "t,R\n0,0\n1,0\n2,2\n3,4\n4,6\n");
    let held = folder.fit("");
    assert!(held["estimates"]["R"].is_null());
    assert_values(&held["estimates"], &[("b", 4.0 / 3.0)], 1e-8);
    assert_eq!(folder.fit("--free b,R")["estimates"]["R"], 0);
    let signed = folder.with("d.csv", "t,R\n0,-2\n1,-1\n2,0\n3,1\n4,2\n");
    assert_values(&signed.fit("--free b,R")["estimates"], &[("R", -2.0)], 1e-8);
    assert_says(&signed.fit("")["warnings"], "held at its first value of 0, though the data begin at -2");
}

#[test]
fn a_lognormal_without_its_logarithm_is_named() {
    assert_says(
        &level("param m = 50, s = 1\nobserve y ~ lognormal(m, s)").fit("")["warnings"],
        "looks like the value itself",
    );
    let rightly = level("param m = 1.5, s = 1\nobserve y ~ lognormal(m, s)").fit("");
    assert!(!rightly["warnings"].to_string().contains("the value itself"));
}
