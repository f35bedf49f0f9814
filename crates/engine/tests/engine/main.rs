//! One suite, run on every path. Expected values are closed forms, unless a comment names another source.

mod cancellation;
mod events;
mod flows;
mod lanes;
mod machine;
mod sliding;
mod troughs;

use verhulst_engine::{CodePath, Failure, Method, Settings, Solver, System};
use verhulst_model::Model;

const PATHS: [CodePath; 4] = [CodePath::Portable, CodePath::Vector, CodePath::Avx2Code, CodePath::Avx512Code];
const ADAPTIVE: [Method; 3] = [Method::Auto, Method::Taylor, Method::Stiff];

fn system(text: &str, free: &[&str]) -> System {
    let model = Model::parse(text).unwrap_or_else(|error| panic!("{error}"));
    System::new(&model, &free.iter().map(|name| model.quantity(name).unwrap()).collect::<Vec<_>>()).unwrap()
}

fn finish(system: &System, method: Method, path: CodePath, to: f64) -> Result<Vec<f64>, Failure> {
    let solver = Solver::new(system.clone(), Settings { method, path, ..Settings::default() });
    let mut batch = solver.batch(1);
    batch.start(&[system.input_values()]);
    batch.advance(to);
    batch.failure(0).map_or_else(|| Ok(batch.states(0)), Err)
}

#[track_caller]
fn assert_ends(system: &System, methods: &[Method], to: f64, expected: &[f64], tolerance: f64) {
    for path in PATHS {
        for &method in methods {
            let found = finish(system, method, path, to)
                .unwrap_or_else(|failure| panic!("{method:?}: {failure:?}, expected {expected:?}"));
            assert!(found.len() >= expected.len());
            let is_close = found
                .iter()
                .zip(expected)
                .all(|(found, expected)| (found - expected).abs() <= tolerance * expected.abs());
            assert!(is_close, "{method:?} on {path:?}: found {found:?}, expected {expected:?}");
        }
    }
}

#[track_caller]
fn assert_solves(text: &str, to: f64, expected: &[f64]) {
    assert_ends(&system(text, &[]), &ADAPTIVE, to, expected, 1e-9);
}

fn failures(text: &str, to: f64) -> Vec<Failure> {
    let system = system(text, &[]);
    PATHS
        .iter()
        .flat_map(|&path| ADAPTIVE.map(|method| finish(&system, method, path, to).expect_err(text)))
        .collect()
}
