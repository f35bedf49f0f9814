//! Data in a model: inputs, doses and stops, counts, noise and replicates. Expected values are closed forms.

#[path = "../common/mod.rs"]
mod common;
mod counts;
mod events;
mod inputs;
mod noise;
mod outside;
mod replicates;
mod scales;

use common::{Outcome, assert_close, verhulst_in};
use serde_json::Value;

/// A folder with a model `m.pop`, and tables.
struct Folder(tempfile::TempDir);

impl Folder {
    fn new(model: &str) -> Self {
        Self(tempfile::tempdir().unwrap()).with("m.pop", model)
    }

    fn with(self, name: &str, text: &str) -> Self {
        std::fs::write(self.0.path().join(name), text).unwrap();
        self
    }

    fn call(&self, line: &str) -> Outcome {
        verhulst_in(self.0.path(), line, b"")
    }

    #[track_caller]
    fn run(&self, flags: &str) -> Outcome {
        self.call(&format!("run m.pop {flags}")).ok()
    }

    /// To the table `d.csv`.
    #[track_caller]
    fn fit(&self, flags: &str) -> Value {
        self.call(&format!("fit m.pop d.csv --json {flags}")).json()
    }
}

fn table<T>(header: &str, rows: impl IntoIterator<Item = T>, row: impl Fn(T) -> String) -> String {
    rows.into_iter().fold(format!("{header}\n"), |text, item| text + &row(item) + "\n")
}

#[track_caller]
fn assert_values(found: &Value, expected: &[(&str, f64)], tolerance: f64) {
    for &(name, value) in expected {
        assert_close(
            found[name].as_f64().unwrap_or_else(|| panic!("no {name} in {found}")),
            value,
            tolerance,
        );
    }
}

#[track_caller]
fn assert_all(found: &[f64], expected: &[f64]) {
    let is_same = found.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-10 * b.abs());
    assert!(found.len() == expected.len() && is_same, "found {found:?}, expected {expected:?}");
}

#[test]
fn no_new_word_is_reserved() {
    let model = "param input = 1, observe = 2, hold = 3\ninit at = 0, stop = 0, noise = 0\nlet incidence(u) = 2*u\n\
                 at' = input\nnoise' = incidence(observe)\nevery 1: stop = stop + hold";
    let run = Folder::new(model).run("--to 2");
    assert_all(&["at", "noise", "stop"].map(|name| run.last(name)), &[2.0, 8.0, 6.0]);
    assert_eq!(
        Folder::new("init at = 1, input = 1\nat(t+1) = 2*at\ninput(t+1) = at").run("--to 2").last("input"),
        2.0
    );
}

#[test]
fn every_new_statement_prints_as_it_reads() {
    let text = "index i in 1..2\nparam k = 1\ninput a = 2\ninput b[i] from [[0, 1, NA], [1.5, -2, 3]] dated \"days from 2020-01-01\" \
                column \"x\", \"y z\" smooth repeat 7*k\ninit N = 1\nN' = a*b[1](t - 1)\nat 0, k + 1: N = N/2, stop\n\
                observe \"Dead birds\" ~ poisson(incidence(N))\nobserve n[i] ~ normal(b[i], k)\n";
    let printed = verhulst::Model::parse(text).unwrap().to_string();
    let sorted = |text: &str| std::collections::BTreeSet::from_iter(text.lines().map(str::to_owned));
    assert_eq!(sorted(&printed), sorted(text));
}
