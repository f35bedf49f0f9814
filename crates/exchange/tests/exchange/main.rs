//! Readers and writers, judged by the numbers that their equations give at the start.

mod mangled;
mod sbml;
mod writing;
mod xpp;

use verhulst_exchange::{Imported, import};
use verhulst_model::{Diagnostic, Domain, Element, Expander, Model, Numeric, Span, Term};

/// Numbers, at a model's initial values.
struct AtStart<'m>(&'m Model);

impl Domain for AtStart<'_> {
    type Value = f64;

    fn build(&mut self, term: Term<'_, f64>, span: Span) -> Result<f64, Diagnostic> {
        match term {
            Term::Time => Ok(self.0.start_time()),
            Term::State { state, lag } => Expander::new(self.0, Numeric).initial(state, lag),
            other => Numeric.build(other, span),
        }
    }

    fn parameter(&mut self, _: Element, value: f64) -> Option<f64> {
        Some(value)
    }

    fn known(&self, value: &f64) -> Option<f64> {
        Numeric.known(value)
    }
}

fn value(model: &Model, formula: &str) -> f64 {
    Expander::new(model, AtStart(model)).expression(&model.expression(formula).unwrap()).unwrap()
}

fn right_sides(model: &Model) -> Vec<f64> {
    let mut expander = Expander::new(model, AtStart(model));
    (0..model.states().len()).map(|state| expander.equation(state).unwrap()).collect()
}

/// Each state after the first event, if it came at the start.
fn after_event(model: &Model) -> Vec<f64> {
    let mut expander = Expander::new(model, AtStart(model));
    let states = model.initial_values().iter().enumerate();
    states.map(|(state, &before)| expander.jump(0, state).unwrap().unwrap_or(before)).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    let is_close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= 1e-12 * b.abs();
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_close),
        "{found:?} is not {expected:?}"
    );
}

/// Whatever is read must also print as text that reads back.
#[track_caller]
fn read(name: &str, text: &str) -> Imported {
    let imported = import(name, text).unwrap().unwrap_or_else(|error| panic!("{error}"));
    let printed = imported.model.to_string();
    assert_eq!(Model::parse(&printed).unwrap_or_else(|error| panic!("{error}")).to_string(), printed);
    imported
}

#[track_caller]
fn assert_refused(name: &str, text: &str, reason: &str) {
    let error = import(name, text).unwrap().map(|imported| imported.model.to_string()).unwrap_err();
    assert!(error.message().contains(reason), "expected `{reason}` in: {error}");
}

#[test]
fn the_name_decides_and_then_the_text() {
    let (ours, theirs) = ("param a = 1\ninit x = 1\nx' = a*x", "par a=1\nx'=a*x");
    assert!(import("model.pop", theirs).is_none());
    assert!(import("-", ours).is_none());
    assert!(import("-", "param a = 1\nx' = a*").is_none());
    assert!(import("-", "p = 1\nx' = p").is_none());
    assert!(import("MODEL.ODE", "x'=1").unwrap().is_ok());
    assert!(import("-", theirs).unwrap().is_ok());
    assert!(import("model.txt", "dx/dt=1\r\ndone\r\n").unwrap().is_ok());
    assert!(import("-", &format!("\u{feff}{}", sbml::document(""))).unwrap().is_ok());
}
