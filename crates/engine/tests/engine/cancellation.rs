//! Differences that would cancel, and powers of states that start at 0.

use verhulst_engine::{CodePath, Function, Method};

use super::{ADAPTIVE, PATHS, assert_ends, assert_solves, finish, system};

/// The value and slope of an expression in x, with a = 2 free and b = 3 fixed.
fn at(expression: &str, x: f64) -> [f64; 2] {
    let mut system =
        system(&format!("param a = 2, b = 3\ninit x = 1\nlet e = exp(-a*x)\nx' = {expression}"), &["a"]);
    let rate = system.equations()[0];
    let slope = system.graph.derivatives(&[rate], system.states[0].variable.id)[0];
    let arguments = system.arguments();
    let function = Function::new(&mut system.graph, &arguments, &[rate, slope]);
    let results =
        PATHS.map(|path| <[f64; 2]>::try_from(function.evaluator_on(path, 1).call([0.0, x, 2.0])).unwrap());
    assert!(
        results.iter().all(|it| (it[0] / results[0][0] - 1.0).abs() < 1e-14),
        "{expression}: {results:?}"
    );
    results[1]
}

#[test]
fn every_spelling_keeps_its_digits() {
    // Each with its slope at 0, and its plain value at 0.3.
    let x = 0.3f64;
    let e = (-2.0 * x).exp();
    let cases = [
        ("1 - exp(-a*x)", 2.0, 1.0 - e),
        ("-expm1(-a*x)", 2.0, 1.0 - e),
        ("1 - e", 2.0, 1.0 - e),
        ("-e + x + 1", 3.0, 1.0 - e + x),
        ("b - b*e", 6.0, 3.0 - 3.0 * e),
        ("a*(1 + x) - (1 + x)*e*a", 4.0, 2.6 * (1.0 - e)),
        ("1 - 1/exp(a*x)", 2.0, 1.0 - e),
        ("1 - e^2", 4.0, 1.0 - e * e),
        ("1 - e*exp(-x)", 3.0, 1.0 - (-0.9f64).exp()),
        ("1 - exp(-x)^b", 3.0, 1.0 - (-0.9f64).exp()),
        ("exp(-x) - e", 1.0, (-x).exp() - e),
        ("1 - 0.5^x", 2f64.ln(), 1.0 - 0.5f64.powf(x)),
        ("1 - (1/a)^x", 2f64.ln(), 1.0 - 0.5f64.powf(x)),
        ("1 - (1 + x/a)^(-a)", 1.0, 1.0 - 1.15f64.powi(-2)),
        ("1 - (1 + x/b)^(-b)", 1.0, 1.0 - 1.1f64.powi(-3)),
        ("1 - (1 + x)^(-0.7)", 0.7, 1.0 - 1.3f64.powf(-0.7)),
        ("1 - (b/(b + x))^0.6", 0.2, 1.0 - 1.1f64.powf(-0.6)),
        ("1 - (1 - x)*(1 - a*x)", 3.0, 1.0 - 0.7 * 0.4),
        ("1 - 1/(1 + x)", 1.0, 1.0 - 1.0 / 1.3),
        ("sqrt(1 + x) - 1", 0.5, 1.3f64.sqrt() - 1.0),
        ("log(1 + x)", 1.0, 1.3f64.ln()),
        ("log1p(-x)", -1.0, 0.7f64.ln()),
        ("log(x + 1 + a*x)", 3.0, 1.9f64.ln()),
        ("log10(1 + x)", std::f64::consts::LOG10_E, 1.3f64.log10()),
        ("log((b + x)/b)", 1.0 / 3.0, 1.1f64.ln()),
        ("log(a + x) - log(a)", 0.5, 1.15f64.ln()),
        ("log(b + x) - log(b)", 1.0 / 3.0, 1.1f64.ln()),
    ];
    for (expression, slope, plain) in cases {
        let [value, found] = at(expression, 1e-30);
        assert!((value / (slope * 1e-30) - 1.0).abs() < 1e-14, "{expression}: {value}");
        assert!((found / slope - 1.0).abs() < 1e-14, "{expression}: slope {found}");
        assert!((at(expression, x)[0] / plain - 1.0).abs() < 1e-14, "{expression} at {x}");
    }
}

#[test]
fn the_functions_are_right_at_every_size() {
    for x in (-400..=60).map(|k| 1.1f64.powi(k)).flat_map(|x| [x, -x]) {
        assert!((at("expm1(x)", x)[0] / x.exp_m1() - 1.0).abs() < 1e-15, "{x}");
        assert!(x <= -1.0 || (at("log1p(x)", x)[0] / x.ln_1p() - 1.0).abs() < 1e-15, "{x}");
    }
}

#[test]
fn survivors_written_as_a_difference_keep_their_digits_too() {
    assert!((at("x - x*(1 - e)", 50.0)[0] / (50.0 * (-100f64).exp()) - 1.0).abs() < 1e-14);
}

#[test]
fn a_rare_population_grows_at_its_true_rate() {
    // eˣ − 1 grows as eᵗ.
    assert_solves("init x = 1e-40\nx' = 1 - exp(-x)", 92.0, &[(1e-40 * 92f64.exp()).ln_1p()]);
}

#[test]
fn fractional_powers_start_from_zero() {
    // XPPAUT, and RK4 with small steps.
    let goodwin = system("init x = 0, y = 0, z = 0\nx' = 1/(1 + z^5.5) - x\ny' = x - y\nz' = y - z", &[]);
    assert_ends(&goodwin, &ADAPTIVE, 10.0, &[0.794308064], 2e-9);
    // With x = t, the last state is the integral of a power of t, or of t^k/k!.
    for power in [0.1, 0.5, 2.7, 12.3] {
        let exact = 2f64.powf(power + 1.0) / (power + 1.0);
        assert_solves(&format!("init y = 0, x = 0\ny' = x^{power}\nx' = 1"), 2.0, &[exact]);
        assert_solves(&format!("init y = 0, x = 1e-200\ny' = x^{power}\nx' = 1"), 2.0, &[exact]);
        let late = format!("init y = 0, x = 0\ny' = (x/3)^{power}\nx' = if(t > 1000, 3, 0)");
        assert_solves(&late, 1002.0, &[exact]);
        for length in [3, 20] {
            let chain = format!(
                "index i in 1..{length}\ninit y = 0, x[i] = 0\ny' = x[{length}]^{power}\nx[i]' = if(i == 1, 1, x[i-1])"
            );
            let degree = f64::from(length) * power + 1.0;
            let factorial: f64 = (1..=length).map(f64::from).product();
            let exact = 9f64.powf(degree) / degree / factorial.powf(power);
            for method in [Method::Auto, Method::Stiff] {
                let end = finish(&system(&chain, &[]), method, CodePath::best(), 9.0).expect(&chain);
                assert!((end[0] / exact - 1.0).abs() < 1e-8, "{chain}: {end:?} by {method:?}");
            }
        }
    }
}

#[test]
fn roots_in_a_row_start_one_another() {
    // x = t, y = (2/3)·t^(3/2), z = √(2/3)·(4/7)·t^(7/4)
    let exact = (2f64 / 3.0).sqrt() * 4.0 / 7.0;
    assert_solves("init z = 0, y = 0, x = 0\nz' = sqrt(y)\ny' = sqrt(x)\nx' = 1", 1.0, &[exact]);
}
