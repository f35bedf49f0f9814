//! Formulas for the reproduction numbers. Each is printed only if it gives the number that was found without it.

use serde_json::{Value, json};
use verhulst_algebra::{Budget, Var};
use verhulst_model::Quantity;
use verhulst_symbolic::Symbol;

use super::derivation::Derivation;
use super::equations::Equations;
use super::groups::{self, Group};
use super::{Reproduction, ReproductionKind, ReproductionNumber, final_size};
use crate::exact::ExactSystem;
use crate::exact::totals::Totals;
use crate::state_space::StateSpace;
use crate::text::{cut, json_list};

/// For one resident state, and again for one number.
const EACH: Budget = Budget(1_000_000);
const ALL: Budget = Budget(8_000_000);
/// Beyond these a formula would be too long to read.
const MOST_PARAMETERS: usize = 200;
const MOST_INFECTED: usize = 40;

struct Formula {
    infected: Vec<String>,
    /// For a sentence.
    named: String,
    kind: ReproductionKind,
    /// Each state and its value. One that stands for itself has its number.
    state: Vec<(String, String)>,
    /// `None` if none was found.
    text: Option<String>,
    is_principal: bool,
}

#[derive(Default)]
pub struct Formulas {
    all: Vec<Formula>,
    outbreak: Vec<(&'static str, String)>,
}

impl Formulas {
    pub fn derive(
        exact: &ExactSystem<'_>,
        space: &StateSpace,
        found: &Reproduction,
        totals: &Totals,
    ) -> Self {
        let symbols = &exact.system;
        let model = symbols.model();
        let parameter = |var: Var| match *symbols.symbol(var) {
            Symbol::Parameter(element) if !model.is_structural(model.parts_of(element).0) => {
                Some((var, Quantity::Parameter(element)))
            }
            _ => None,
        };
        let (vars, free): (Vec<_>, Vec<_>) = (0..symbols.count()).filter_map(parameter).unzip();
        let is_wanted = !found.numbers.is_empty() && free.len() <= MOST_PARAMETERS;
        let mut equations = is_wanted.then(|| Equations::in_general(model, space, &free)).flatten();
        let groups = equations.as_mut().map(groups::find).unwrap_or_default();
        let blank = |number: &ReproductionNumber| Formula {
            infected: number.infected.iter().map(|&k| space.names[k].clone()).collect(),
            named: found.named(&number.infected),
            kind: number.kind,
            state: Vec::new(),
            text: None,
            is_principal: found.principal().is_some_and(|principal| std::ptr::eq(principal, number)),
        };
        let mut all: Vec<Formula> = found.numbers.iter().map(blank).collect();
        let _ = ALL.run("deriving the reproduction numbers", || {
            for (number, formula) in found.numbers.iter().zip(&mut all) {
                let Some(equations) = equations
                    .as_mut()
                    .filter(|_| number.group.len() <= MOST_INFECTED && number.period.is_none())
                else {
                    continue;
                };
                // A parameter that is now 0 may have hidden a stage.
                let holding =
                    groups.iter().filter(|group| number.group.iter().all(|k| group.states.contains(k)));
                let group = holding.min_by_key(|group| group.states.len()).cloned();
                let group = group.or_else(|| Group::of(equations, &number.group, &vec![false; space.size()]));
                let derivation = Derivation { exact, space, totals, number };
                let Some(group) = group else { continue };
                let solved =
                    EACH.run("solving for the residents", || derivation.residents(&group)).ok().flatten();
                for values in solved.into_iter().chain([derivation.unsolved()]) {
                    let text =
                        EACH.run("deriving R₀", || derivation.formula(equations, &vars, &group, &values));
                    if let Ok(Some(text)) = text {
                        formula.state = derivation.written(&values);
                        formula.text = Some(text);
                        break;
                    }
                }
            }
        });
        let outbreak = found.outbreak.as_ref().filter(|_| space.is_flow());
        let outbreak =
            EACH.run("deriving the final size", || final_size::formulas(exact, outbreak?, &totals.reduced));
        Self { all, outbreak: outbreak.ok().flatten().into_iter().flatten().collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.all.iter().all(|formula| formula.text.is_none())
    }

    pub fn extend_json(&self, all: &mut Value) {
        let found = self.all.iter().filter(|formula| formula.text.is_some());
        found
            .clone()
            .filter(|formula| formula.is_principal)
            .for_each(|formula| all["R0"] = json!(formula.text));
        let (invasions, others): (Vec<_>, Vec<_>) =
            found.partition(|own| own.kind == ReproductionKind::Invasion);
        let state = |own: &Formula| own.state.iter().cloned().collect::<Value>();
        all["reproduction_numbers"] = json_list(
            others,
            |own| json!({ "infected": own.infected, "R0": own.text, "disease_free": state(own) }),
        );
        all["invasion_numbers"] = json_list(
            invasions,
            |own| json!({ "infected": own.infected, "number": own.text, "resident": state(own) }),
        );
        self.outbreak.iter().for_each(|(key, text)| all[*key] = json!(text));
    }

    pub fn lines(&self) -> Vec<String> {
        let mut lines = Vec::new();
        for Formula { named, kind, state, text, .. } in &self.all {
            let is_basic = *kind == ReproductionKind::Basic;
            let Some(text) = text else {
                lines.extend(
                    is_basic.then(|| format!("R0 of {named} has no short formula that could be found.")),
                );
                continue;
            };
            let present =
                state.iter().filter(|pair| pair.1 != "0").map(|(name, value)| format!("{name} = {value}"));
            let place = Some(cut(present.collect(), ", ")).filter(|place| !place.is_empty());
            lines.push(format!("{} = {text}", if is_basic { "R0" } else { "invasion number" }));
            lines.push(format!(
                "    of {named}{}",
                place.map(|place| format!(", at {place}")).unwrap_or_default()
            ));
        }
        lines.extend(self.outbreak.iter().map(|(key, text)| match *key {
            "final_size" => format!("the final size follows from {text}"),
            _ => format!("{key} = {text}"),
        }));
        lines
    }
}
