//! Decides whether given macro-variables close: by a proof, or by a counterexample.

use rustc_hash::FxHashSet;
use verhulst_algebra::Fraction;
use verhulst_model::Element;
use verhulst_study::{Error, Result};

use crate::answer::Aggregation;
use crate::chart::Chart;
use crate::closure::{Closure, at_present, close, seems_closed};
use crate::naming::named;
use crate::problem::{Problem, too_large};
use crate::reduced::{self, label_of};
use crate::variables::{Label, Macro, Request, values};
use crate::words::counted;
use crate::{breach, witness};

/// The states of a reduced model, and the `out`s that it should have if they determine them.
pub(crate) struct Choice {
    pub macros: Vec<Macro>,
    pub outputs: Vec<(Label, Element)>,
    /// How many of the outputs were asked for. They come first.
    pub wanted: usize,
}

impl Choice {
    /// The variables of `--into`. One that the others determine, such as the last of a set of frequencies,
    /// becomes an output.
    pub fn new(problem: &Problem, requests: &[Request]) -> Result<Self> {
        let values = values(problem, requests)?;
        let all = named(problem, values.clone());
        let dependent: FxHashSet<usize> = present_chart(problem, &all)?.1.dependent.into_iter().collect();
        if dependent.len() == all.len() {
            return Err(Error::input(
                "at the present parameter values, the macro-variables depend on no state",
            ));
        }
        let (mut kept, mut outputs) = (Vec::new(), Vec::new());
        for (k, value) in values.into_iter().enumerate() {
            match dependent.contains(&k) {
                true => outputs.push((value.0.unwrap_or_else(|| all[k].label.clone()), requests[k].output)),
                false => kept.push(value),
            }
        }
        let macros = if dependent.is_empty() { all } else { named(problem, kept) };
        Ok(Self::with_outputs(problem, macros, outputs))
    }

    /// Macro-variables that were found, with the observables that they keep.
    pub fn keeping(
        problem: &Problem,
        mut found: Vec<(Option<Label>, Fraction)>,
        requests: &[Request],
    ) -> Result<Self> {
        let mut outputs = Vec::new();
        if !requests.is_empty() {
            let places: std::collections::BTreeMap<Fraction, usize> =
                found.iter().map(|entry| entry.1.clone()).zip(0..).collect();
            for ((label, value), request) in values(problem, requests)?.into_iter().zip(requests) {
                match places.get(&value) {
                    Some(&place) if found[place].0.is_none() => found[place].0 = label,
                    _ => {
                        let plain = || (format!("kept{}", outputs.len() + 1), Vec::new());
                        outputs.push((label.unwrap_or_else(plain), request.output));
                    }
                }
            }
        }
        Ok(Self::with_outputs(problem, named(problem, found), outputs))
    }

    fn with_outputs(problem: &Problem, macros: Vec<Macro>, mut outputs: Vec<(Label, Element)>) -> Self {
        let mut taken: FxHashSet<Label> = macros.iter().map(|variable| variable.label.clone()).collect();
        for (label, _) in &mut outputs {
            while !taken.insert(label.clone()) {
                label.0.push('_');
            }
        }
        let (wanted, names) =
            (outputs.len(), taken.into_iter().map(|label| label.0).collect::<FxHashSet<_>>());
        let own = problem.outputs.iter().map(|&output| (label_of(problem.model, output), output));
        outputs.extend(own.filter(|(label, _)| !names.contains(&label.0)));
        Choice { macros, outputs, wanted }
    }

    pub fn prove(&self, problem: &Problem) -> Result<Option<Closure>> {
        let outputs: Vec<Element> = self.outputs.iter().map(|output| output.1).collect();
        let closure = close(problem, &self.macros, &outputs)?;
        Ok(closure.filter(|closure| closure.outputs[..self.wanted].iter().all(Option::is_some)))
    }

    /// The reduced model that a proof gives. `claim` is the first sentence.
    pub fn exact(&self, problem: &Problem, closure: Closure, claim: &str) -> Result<Aggregation> {
        let scope = if closure.is_general { "all parameter values" } else { "the present parameter values" };
        let only = if closure.is_general { "" } else { " only" };
        let summary = format!("{claim}. This is proved for {scope}{only}.");
        let mut answer = Aggregation::new(problem.model, true, self.macros.len(), summary);
        answer.set("all_parameters", closure.is_general);
        answer.define(problem, &self.macros);
        let outputs = self
            .outputs
            .iter()
            .zip(&closure.outputs)
            .filter_map(|((label, _), value)| Some((label.clone(), value.clone()?)));
        let reduced = reduced::write(problem, &self.macros, &closure, &outputs.collect::<Vec<_>>())?;
        // Signs are used only to simplify such functions as abs, max and roots.
        let states: Vec<Fraction> =
            (0..problem.size()).map(|state| Fraction::var(problem.slot(state))).collect();
        let parameters = closure.rates.iter().flat_map(|rate| problem.system.leaves(rate));
        let parameters =
            parameters.filter(|&var| closure.is_general && problem.element(var).is_some()).map(Fraction::var);
        let uses_signs = !problem.present.is_rational()
            || self.macros.iter().any(|variable| problem.linear_form(&variable.value).is_none());
        let read: Vec<Fraction> = states.into_iter().chain(parameters).filter(|_| uses_signs).collect();
        answer.assume(problem.system.assumptions(&read));
        answer.attach(problem, &self.macros, reduced);
        Ok(answer)
    }
}

/// The macro-variables at the present parameter values, and their chart.
pub(crate) fn present_chart(problem: &Problem, macros: &[Macro]) -> Result<(Vec<Macro>, Chart)> {
    let fixed = at_present(problem, macros)?;
    let chart = problem.budget(10_000_000).run("solving for the states", || Chart::new(problem, &fixed));
    Ok((fixed, chart.map_err(too_large)??))
}

pub(crate) fn decide(problem: &Problem, choice: &Choice) -> Result<Aggregation> {
    let (fixed, chart) = present_chart(problem, &choice.macros)?;
    let search = |attempts| witness::search(problem, &fixed, &chart, attempts);
    // A counterexample is far cheaper than a proof that fails.
    let early = if seems_closed(problem, &problem.present, &fixed) == Some(true) { 0 } else { 2 };
    let found = match search(0..early) {
        Some(found) => found,
        None => match choice.prove(problem) {
            Ok(Some(closure)) => {
                let (from, to) = (counted(problem.size(), "state"), choice.macros.len());
                return choice.exact(
                    problem,
                    closure,
                    &format!("The macro-variables close exactly, and take {from} to {to}"),
                );
            }
            failed => search(early..400).ok_or_else(|| failed.err().unwrap_or_else(undecided))?,
        },
    };
    Ok(breach::explain(problem, &choice.macros, &fixed, &found))
}

fn undecided() -> Error {
    Error::math("undecided: no proof was found that these close, and no two states that show that they do not")
        .help("closure may rest on an identity between functions, or on the states' ranges; --approximate measures the error")
}
