//! The arrows between flow, map and automaton, against hand-derived results and on random models.

mod continuize;
mod discretize;
mod invariants;
mod limits;
mod patches;
mod random_flows;
mod ultradiscretize;

use clap::{Args, Command, FromArgMatches};
use verhulst_algebra::Fraction;
use verhulst_model::Model;
use verhulst_symbolic::{Symbol, SymbolicSystem};

fn example(name: &str) -> Model {
    let path = format!("{}/../../examples/{name}.pop", env!("CARGO_MANIFEST_DIR"));
    Model::parse(&std::fs::read_to_string(path).unwrap()).unwrap()
}

/// Statements are separated by semicolons.
fn model(text: &str) -> Model {
    Model::parse(&text.replace(';', "\n")).unwrap()
}

/// Options as on the command line, separated by ` --`.
fn options<T: Args + FromArgMatches>(flags: &str) -> T {
    let flags = format!(" {flags}");
    let words = flags.split(" --").skip(1).map(|flag| format!("--{}", flag.trim().replacen(' ', "=", 1)));
    T::from_arg_matches(
        &T::augment_args(Command::new("").no_binary_name(true)).try_get_matches_from(words).unwrap(),
    )
    .unwrap()
}

fn read(system: &SymbolicSystem, text: &str) -> Fraction {
    system.expression(&system.model().expression(text).unwrap()).unwrap()
}

/// The right sides equal these, as functions of states and parameters.
#[track_caller]
fn assert_equations<T: AsRef<str>>(model: &Model, expected: &[T]) {
    let system = SymbolicSystem::new(model).unwrap();
    assert_eq!(model.states().len(), expected.len());
    for (found, expected) in system.equations().unwrap().iter().zip(expected) {
        assert!(
            system.vanishes(&(found - read(&system, expected.as_ref()))),
            "{} is not in\n{model}",
            expected.as_ref()
        );
    }
}

/// The right sides of one model, written out, are those of the other.
#[track_caller]
fn assert_same(model: &Model, expected: &Model) {
    let system = SymbolicSystem::new(expected).unwrap();
    let equations = system.equations().unwrap();
    assert_equations(
        model,
        &equations.iter().map(|value| system.write(value).to_string()).collect::<Vec<_>>(),
    );
}

/// The right sides as a function of the state, each line evaluated as written.
fn stepper(model: &Model) -> impl Fn(&[f64]) -> Vec<f64> {
    use verhulst_model::{Diagnostic, Domain, Element, Expander, Numeric, Span, Term};
    struct At<'a>(&'a [f64]);
    impl Domain for At<'_> {
        type Value = f64;
        fn build(&mut self, term: Term<'_, f64>, span: Span) -> Result<f64, Diagnostic> {
            if let Term::State { state, .. } = term { Ok(self.0[state]) } else { Numeric.build(term, span) }
        }
        fn parameter(&mut self, _: Element, value: f64) -> Option<f64> {
            Some(value)
        }
        fn known(&self, value: &f64) -> Option<f64> {
            Some(*value)
        }
    }
    move |state| {
        let mut expander = Expander::new(model, At(state));
        (0..state.len()).map(|k| expander.equation(k).unwrap()).collect()
    }
}

fn orbit(model: &Model, steps: usize) -> Vec<Vec<f64>> {
    let step = stepper(model);
    std::iter::successors(Some(model.initial_values().to_vec()), |state| Some(step(state)))
        .take(steps + 1)
        .collect()
}

fn value_at(system: &SymbolicSystem, value: &Fraction, state: &[f64]) -> f64 {
    system.eval_f64(value, &|var| {
        if let Symbol::State { state: k, .. } = *system.symbol(var) { state[k] } else { system.present(var) }
    })
}

#[track_caller]
fn assert_refused<T: std::fmt::Debug>(result: verhulst_study::Result<T>, phrases: &[&str]) {
    let message = result.unwrap_err().to_string();
    assert!(phrases.iter().all(|phrase| message.contains(phrase)), "{message}");
}
