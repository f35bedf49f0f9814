use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use verhulst_engine::{CodePath, Function};
use verhulst_model::Model;

use crate::{PATHS, system};

/// The formula at each x, and its derivative.
fn evaluate(formula: &str, points: &[f64], path: CodePath, lanes: usize) -> Vec<(f64, f64)> {
    let mut system = system(&format!("init x = 0\nx' = {formula}"), &[]);
    let (x, value) = (system.states[0].variable, system.states[0].equation);
    let slope = system.graph.derivatives(&[value], x.id)[0];
    let mut evaluator = Function::new(&mut system.graph, &[x], &[value, slope]).evaluator_on(path, lanes);
    let mut results = Vec::new();
    for block in points.chunks(evaluator.lanes()) {
        evaluator.argument_mut(0)[..block.len()].copy_from_slice(block);
        evaluator.run(block.len());
        results.extend((0..block.len()).map(|lane| (evaluator.result(0)[lane], evaluator.result(1)[lane])));
    }
    results
}

fn agree(a: f64, b: f64, tolerance: f64) -> bool {
    a == b || a.is_nan() && b.is_nan() || (a - b).abs() <= tolerance * b.abs()
}

#[test]
fn vector_functions_match_the_library() {
    let special = [
        0.0,
        1.0,
        1.0 + 1e-12,
        1.0 - 1e-12,
        5e-324,
        1e-310,
        1e308,
        709.5,
        710.0,
        745.0,
        1e15 + 0.5,
        1e17,
        f64::INFINITY,
        f64::NAN,
    ];
    let sizes = (0..4000).map(|k| (k as f64 * 0.01 - 30.0).exp()).chain(special);
    let points: Vec<f64> = sizes.flat_map(|x| [x, -x]).collect();
    type Case = (&'static str, fn(f64) -> f64, f64);
    let cases: [Case; 7] = [
        ("exp(x)", f64::exp, 4e-16),
        ("log(x)", f64::ln, 4e-16),
        ("floor(x)", f64::floor, 0.0),
        ("ceil(x)", f64::ceil, 0.0),
        ("x^1.7", |x| x.powf(1.7), 6e-15),
        ("2^x", |x| 2f64.powf(x), 6e-15),
        ("max(x, 1) + min(0, x)", |x| if x.is_nan() { x } else { x.max(1.0) + x.min(0.0) }, 0.0),
    ];
    for path in PATHS {
        for (formula, exact, tolerance) in cases {
            for (&x, (found, _)) in points.iter().zip(evaluate(formula, &points, path, 32)) {
                assert!(
                    agree(found, exact(x), tolerance),
                    "{formula} at {x} on {path:?}: {found} for {}",
                    exact(x)
                );
            }
        }
    }
}

/// Each slope is the derivative by the rules of calculus.
#[test]
fn derivatives_are_exact() {
    let x: f64 = 0.3;
    for (formula, slope) in [
        ("x^x", x.powf(x) * (x.ln() + 1.0)),
        ("sqrt(x)/(1 + x)", (1.0 - x) / (2.0 * x.sqrt() * (1.0 + x).powi(2))),
        ("tan(x) + tanh(x)", x.cos().powi(-2) + x.cosh().powi(-2)),
        ("asin(x) - acos(x) + atan(x)", 2.0 / (1.0 - x * x).sqrt() + 1.0 / (1.0 + x * x)),
        (
            "asinh(x) + acosh(2 + x) + atanh(x)",
            1.0 / x.hypot(1.0) + 1.0 / ((2.0 + x).powi(2) - 1.0).sqrt() + 1.0 / (1.0 - x * x),
        ),
        ("sin(x)*cosh(x) + cos(x)*sinh(x)", 2.0 * x.cos() * x.cosh()),
        ("log10(x) + mod(5*x, 1) + abs(x - 1) + max(x, 2*x)", 1.0 / (x * 10f64.ln()) + 6.0),
        ("if(x > 1, log(x - 1), x^3)", 3.0 * x * x),
    ] {
        for path in PATHS {
            assert!(agree(evaluate(formula, &[x], path, 1)[0].1, slope, 1e-14), "{formula}");
        }
    }
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(&["x", "x", "x", "2.5", "0.3", "1.25"][..]).prop_map(str::to_owned);
    leaf.prop_recursive(6, 60, 2, |inner| {
        let shapes = [
            "(A + B)",
            "(A - B)",
            "(A*B)",
            "(A*B + B*x - A*x - B*A)",
            "(A/(0.7 + B^2))",
            "(-A)",
            "max(A, B)",
            "min(A, B)",
            "abs(A)",
            "if(A < B, A, x)",
            "(A >= B or not B == x)",
            "floor(A)",
        ];
        (prop::sample::select(shapes.to_vec()), inner.clone(), inner)
            .prop_map(|(shape, a, b)| shape.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, rng_seed: RngSeed::Fixed(2), failure_persistence: None, ..Default::default() })]

    /// The model crate evaluates parameters by walking the tree, with none of the machine's code. No formula has a
    /// factor near 1, which would be rewritten to avoid cancellation.
    #[test]
    fn compiled_arithmetic_rounds_as_written(formula in formulas(), x in -3.0..3.0f64) {
        let model = Model::parse(&format!("param x = {x}\ninit y = {formula}\ny' = 0")).unwrap();
        for path in PATHS {
            for lanes in [1, 32] {
                prop_assert_eq!(evaluate(&formula, &[x], path, lanes)[0].0, model.initial_values()[0]);
            }
        }
    }
}
