use std::f64::consts::{E, PI};

use verhulst_engine::{Cause, Method, Segment, Settings, Solver};

use crate::{ADAPTIVE, PATHS, assert_ends, assert_solves, failures, system};

const ROBERTSON: &str =
    "init a = 1, b = 0, c = 0\na' = -0.04*a + 1e4*b*c\nb' = 0.04*a - 1e4*b*c - 3e7*b^2\nc' = 3e7*b^2";

#[test]
fn fixed_steps_are_the_textbook_ones() {
    // From each textbook formula, iterated in mpmath; and for the flow itself, from mpmath's `odefun`.
    let food = system("init N = 10\nN' = log(1 + 10*(1 - N/200)/100)*N", &[]);
    for (method, expected) in [
        (Method::Euler(1.0), 173.2443943044),
        (Method::Euler(0.125), 174.1743484083),
        (Method::Heun(1.0), 174.2153941670),
        (Method::Heun(0.125), 174.2986237397),
        (Method::Rk4(1.0), 174.2999417237),
        (Method::Rk4(0.125), 174.2999669659),
    ] {
        assert_ends(&food, &[method], 50.0, &[expected], 1e-12);
    }
    assert_ends(&food, &ADAPTIVE, 50.0, &[174.29996697221], 1e-12);
    // Simpson's rule is exact for a cubic, even when the last step is short.
    assert_ends(&system("init y = 0\ny' = 4*t^3", &[]), &[Method::Rk4(0.3)], 2.0, &[16.0], 1e-14);
}

#[test]
fn every_function_has_its_series() {
    // Each by direct integration, or by separating the variables.
    let t: f64 = 0.9;
    for (rate, expected) in [
        ("exp(-y)", (1.0 + t).ln()),
        ("sqrt(1 + y)", (1.0 + t / 2.0).powi(2) - 1.0),
        ("(1 + y)^-0.7", (1.0 + 1.7 * t).powf(1.0 / 1.7) - 1.0),
        ("2^t", (t.exp2() - 1.0) / 2f64.ln()),
        ("log(1 + t) + log10(1 + t)", ((1.0 + t) * (1.0 + t).ln() - t) * (1.0 + E.log10())),
        ("cos(y)", t.sinh().atan()),
        ("sin(t) + sinh(t) + cosh(t)", t.exp() - t.cos()),
        ("tan(t) + tanh(t)", (t.cosh() / t.cos()).ln()),
        ("asin(t) + acos(t) + atan(t)", PI / 2.0 * t + t * t.atan() - t.hypot(1.0).ln()),
        (
            "asinh(t) + atanh(t)",
            t * t.asinh() - t.hypot(1.0) + 1.0 + t * t.atanh() + 0.5 * (1.0 - t * t).ln(),
        ),
        ("(1 + y)*(3 - 2*y)/5", 3.0 * (t.exp() - 1.0) / (3.0 + 2.0 * t.exp())),
        ("sqrt(t)", t.powf(1.5) / 1.5),
        ("t^20", t.powi(21) / 21.0),
    ] {
        assert_solves(&format!("init y = 0\ny' = {rate}"), t, &[expected]);
    }
}

#[test]
fn corners_are_not_stepped_over() {
    // Integrals piece by piece. The last two are the Gaussian integral and Wallis's.
    for (rate, to, expected) in [
        ("max(0, 1 - t)", 20.0, 0.5),
        ("abs(sin(t))", 10.0 * PI, 20.0),
        ("if(t > 50 and t < 50.001, 1000, 0)", 100.0, 1.0),
        ("if(sin(t) > 0.9999, 1, 0)", 20.0 * PI, 20.0 * 0.9999f64.acos()),
        ("floor(t) + mod(t, 2)", 10.0, 55.0),
        ("min(1 + y, 2)", 3.0, 1.0 + 2.0 * (3.0 - 2f64.ln())),
        ("if(t == 0, 1e6, 1)", 1.0, 1.0),
        ("sqrt(max(0, 1 - t))", 3.0, 2.0 / 3.0),
        ("exp(-((t - 50)/0.01)^2)", 100.0, 0.01 * PI.sqrt()),
        ("sin(t)^60", 10.0 * PI, 10.0 * PI * (1..=30).map(|k| 1.0 - 0.5 / k as f64).product::<f64>()),
    ] {
        assert_solves(&format!("init y = 0\ny' = {rate}"), to, &[expected]);
    }
}

#[test]
fn what_empties_stays_empty() {
    for rate in ["-sqrt(y)", "if(y > 0, -1, 0)", "-y^0.7", "-y^(2/3)"] {
        assert_solves(&format!("init y = 1\ny' = {rate}"), 10.0, &[0.0]);
    }
}

#[test]
fn tiny_populations_keep_their_digits_and_recover() {
    // log x = −230·sin²(t/20), which dips to 1e-100. The fast follower makes the second system stiff.
    let dip = "init x = 1, y = 1\nx' = -11.5*sin(t/10)*x\n";
    for (follower, methods) in
        [("y' = -y", &ADAPTIVE[..]), ("y' = 1e8*(1 + x - y)", &[Method::Auto, Method::Stiff])]
    {
        let system = system(&format!("{dip}{follower}"), &[]);
        assert_ends(&system, methods, 10.0 * PI, &[(-230f64).exp()], 1e-9);
        assert_ends(&system, methods, 20.0 * PI, &[1.0], 1e-9);
    }
}

#[test]
fn stiffness_is_noticed_and_left_again() {
    // The reference solution of ROBER in the Bari Test Set for IVP Solvers.
    assert_ends(
        &system(ROBERTSON, &[]),
        &[Method::Auto, Method::Stiff],
        1e11,
        &[2.083340149701255e-8, 8.333360770334713e-14, 0.999999979166505],
        1e-8,
    );
    // x = cos t, whatever the rate at which it is pulled there.
    let fading = system("init x = 1\nx' = -sin(t) - if(t < 5, 1e7, 1)*(x - cos(t))", &[]);
    assert_ends(&fading, &[Method::Auto], 500.0, &[500f64.cos()], 1e-9);
    let solver = Solver::new(fading, Settings::default());
    let mut batch = solver.batch(1);
    batch.start(&[[]]);
    batch.advance(5000.0);
    let (all, stiff) = batch.steps(0);
    assert!(stiff > 0 && all < 10_000, "{stiff} of {all} steps were stiff");
}

#[test]
fn large_stiff_systems_use_their_sparsity() {
    // The first Fourier mode of the discrete Laplacian decays at the rate 4·D·sin²(π/n).
    let ring = "param n = 200\nindex i in 1..n cyclic\ninit u[i] = 2 + cos(2*pi*i/n)\nu[i]' = 1e4*(u[i-1] - 2*u[i] + u[i+1])";
    let decay = (-4e4 * (PI / 200.0).sin().powi(2) * 0.5).exp();
    let expected: Vec<f64> = (1..=200).map(|i| 2.0 + decay * (PI * i as f64 / 100.0).cos()).collect();
    assert_ends(&system(ring, &[]), &[Method::Auto, Method::Stiff], 0.5, &expected, 1e-9);
}

#[test]
fn matrix_products_match_the_closed_form() {
    // With b[i,j] = c[j], every species feels one crowding, and that is logistic.
    let model = "index i, j in 1..37\nparam b[i,j] = j/703, K[i] = 1\ninit x[i] = i/2500\nx[i]' = x[i]*(1 - sum(j, b[i,j]*x[j]/K[i]))";
    let growth = 3f64.exp() / (1.0 + 0.01 * (3f64.exp() - 1.0));
    assert_solves(model, 3.0, &(1..=37).map(|i| i as f64 / 2500.0 * growth).collect::<Vec<_>>());
}

#[test]
fn units_do_not_matter() {
    for (size, pace) in [(1e9, 1e-9), (1e-200, 1e30), (1e100, 1e-30)] {
        let logistic = format!("init N = 0.01*{size:e}\nN' = {pace:e}*N*(1 - N/{size:e})");
        assert_solves(&logistic, 5.0 / pace, &[size / (1.0 + 99.0 * (-5f64).exp())]);
    }
}

#[test]
fn dense_output_is_as_good_as_the_steps() {
    for path in PATHS {
        for method in ADAPTIVE {
            let solver = Solver::new(
                system("init x = 0, y = 1\nx' = y\ny' = -x", &[]),
                Settings { method, path, ..Settings::default() },
            );
            let (mut batch, mut reached) = (solver.batch(1), 0.0);
            batch.start(&[[]]);
            batch.observe(20.0, &mut |_: usize, segment: &Segment<'_>| {
                let time = 0.6 * segment.start + 0.4 * segment.end;
                assert!((segment.value(0, time) - time.sin()).abs() < 1e-10);
                assert_eq!(std::mem::replace(&mut reached, segment.end), segment.start);
            });
            assert_eq!(reached, 20.0);
        }
    }
}

#[test]
fn failures_name_their_cause_and_time() {
    // The first three are x = 1/(1 − t), −log(1 − t) and √(1 − 2t).
    for (model, cause, time) in [
        ("init y = 5, x = 1\ny' = 1\nx' = x^2", Cause::BlowUp(1), 1.0),
        ("init x = 0\nx' = exp(x)", Cause::BlowUp(0), 1.0),
        ("init x = 1\nx' = -1/x", Cause::Singular, 0.5),
        ("init x = -1\nx' = log(x)", Cause::Undefined(0), 0.0),
    ] {
        for failure in failures(model, 2.0) {
            assert!(failure.cause == cause && (failure.time - time).abs() < 1e-8, "{model}: {failure:?}");
        }
    }
}
