//! Decides whether given macro-variables close: by a proof, or by a counterexample.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use verhulst_algebra::Fraction;
use verhulst_model::Element;
use verhulst_study::{Error, Result};

use crate::answer::Aggregation;
use crate::chart::Chart;
use crate::closure::{Closure, at_present, close, seems_closed};
use crate::full::{FullModel, too_large};
use crate::naming::named;
use crate::variables::{Label, Macro, Request, label_of, values};
use crate::{check, obstruction, phrases, reduced, witness};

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
    pub fn new(full: &FullModel, requests: &[Request]) -> Result<Self> {
        let values = values(full, requests)?;
        let jumps = |value: &Fraction| !full.is_map() && !full.system.causes_of_jumps(value).is_empty();
        if let Some((_, request)) = values.iter().zip(requests).find(|(value, _)| jumps(&value.1)) {
            return Err(Error::input(format!(
                "`{}` may jump, so it cannot be the state of a flow",
                request.text
            ))
            .help("write a corner with max or min, or keep it as an output with --keep"));
        }
        let all = named(full, values.clone());
        let dependent: FxHashSet<usize> = present_chart(full, &all)?.1.dependent.into_iter().collect();
        if dependent.len() == all.len() {
            let message = "at the present parameter values, the macro-variables depend on no state";
            return Err(Error::input(message));
        }
        let mut kept = Vec::new();
        let mut outputs = Vec::new();
        for (k, value) in values.into_iter().enumerate() {
            match dependent.contains(&k) {
                true => outputs.push((value.0.unwrap_or_else(|| all[k].label.clone()), requests[k].output)),
                false => kept.push(value),
            }
        }
        let macros = if dependent.is_empty() { all } else { named(full, kept) };
        Ok(Self::with_outputs(full, macros, outputs))
    }

    /// Macro-variables that were found, with the observables that they keep.
    pub fn keeping(
        full: &FullModel,
        mut found: Vec<(Option<Label>, Fraction)>,
        requests: &[Request],
    ) -> Result<Self> {
        let mut outputs = Vec::new();
        if !requests.is_empty() {
            let places: BTreeMap<_, _> = found.iter().map(|entry| entry.1.clone()).zip(0..).collect();
            for ((label, value), request) in values(full, requests)?.into_iter().zip(requests) {
                match places.get(&value) {
                    Some(&place) if found[place].0.is_none() => found[place].0 = label,
                    _ => {
                        let plain = || (format!("kept{}", outputs.len() + 1), Vec::new());
                        outputs.push((label.unwrap_or_else(plain), request.output));
                    }
                }
            }
        }
        Ok(Self::with_outputs(full, named(full, found), outputs))
    }

    fn with_outputs(full: &FullModel, macros: Vec<Macro>, mut outputs: Vec<(Label, Element)>) -> Self {
        let mut taken: FxHashSet<Label> = macros.iter().map(|variable| variable.label.clone()).collect();
        for (label, _) in &mut outputs {
            while !taken.insert(label.clone()) {
                label.0.push('_');
            }
        }
        let wanted = outputs.len();
        let names: FxHashSet<String> = taken.into_iter().map(|label| label.0).collect();
        let own = full.outputs.iter().map(|&output| (label_of(full.model, output), output));
        outputs.extend(own.filter(|(label, _)| !names.contains(&label.0)));
        Choice { macros, outputs, wanted }
    }

    pub fn prove(&self, full: &FullModel) -> Result<Option<Closure>> {
        let outputs: Vec<Element> = self.outputs.iter().map(|output| output.1).collect();
        let closure = close(full, &self.macros, &outputs)?;
        Ok(closure.filter(|closure| closure.outputs[..self.wanted].iter().all(Option::is_some)))
    }

    /// Signs are used only to simplify such functions as abs, max and roots.
    pub fn uses_signs(&self, full: &FullModel) -> bool {
        !full.present.is_rational()
            || self.macros.iter().any(|variable| full.linear_form(&variable.value).is_none())
    }

    /// The reduced model that a proof gives. `claim` is the first sentence.
    pub fn exact(&self, full: &FullModel, closure: Closure, claim: &str) -> Result<Aggregation> {
        let scope =
            if closure.is_general { "all parameter values" } else { "the present parameter values only" };
        let summary = format!("{claim}. This is proved for {scope}.");
        let mut answer = Aggregation::new(full.model, true, self.macros.len(), summary);
        answer.findings.is_general = Some(closure.is_general);
        answer.define(full, &self.macros);
        let outputs = self.outputs.iter().zip(&closure.outputs);
        let outputs: Vec<_> =
            outputs.filter_map(|((label, _), value)| Some((label, value.as_ref()?))).collect();
        let reduced = reduced::write(full, &self.macros, &closure, &outputs)?;
        let uses_signs = self.uses_signs(full);
        answer.assume(if uses_signs { full.premises(closure.is_general) } else { Vec::new() });
        answer.findings.is_checked = Some(check::along_a_run(full, &self.macros, &reduced)?);
        answer.attach(full, &self.macros, reduced);
        Ok(answer)
    }
}

/// The macro-variables at the present parameter values, and their chart.
pub(crate) fn present_chart(full: &FullModel, macros: &[Macro]) -> Result<(Vec<Macro>, Chart)> {
    let fixed = at_present(full, macros)?;
    let chart = full.budget(10_000_000).run("solving for the states", || Chart::new(full, &fixed));
    Ok((fixed, chart.map_err(too_large)??))
}

pub(crate) fn decide(full: &FullModel, choice: &Choice) -> Result<Aggregation> {
    let (fixed, chart) = present_chart(full, &choice.macros)?;
    let search = |attempts| full.in_present_region(|| witness::search(full, &fixed, &chart, attempts));
    // A counterexample is far cheaper than a proof that fails.
    let early = if seems_closed(full, &full.present, &fixed) == Some(true) { 0 } else { 2 };
    let found = match search(0..early) {
        Some(found) => found,
        None => match choice.prove(full) {
            Ok(Some(closure)) => {
                let effect = phrases::effect(full, choice.macros.len());
                let claim = format!("The macro-variables close exactly, and take {effect}");
                return choice.exact(full, closure, &claim);
            }
            failed => search(early..400).ok_or_else(|| failed.err().unwrap_or_else(undecided))?,
        },
    };
    Ok(obstruction::explain(full, &choice.macros, &fixed, found))
}

fn undecided() -> Error {
    Error::math("undecided: no proof was found that these close, and no two states that show that they do not")
        .help("closure may rest on an identity between functions, or on the states' ranges; --approximate measures the error")
}
