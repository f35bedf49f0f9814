//! The invariants that were found, and their views as text and JSON.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};
use verhulst_study::{Answer, number};
use verhulst_table::Table;
use verhulst_words::{listed, short};

use super::verify::Verdict;
use crate::derivation::{assumes, wrapped};

/// The condition of an invariant that is proved only with every parameter at its value.
pub(super) const PRESENT: &str = "the present values";

const BETWEEN_EVENTS: &str = "This is between events: their jumps are not considered.";

/// Of the special cases that the present values do not meet, so many are written out, and so many more named.
const MOST_WRITTEN: usize = 3;
const MOST_NAMED: usize = 6;

/// A quantity that is proved to be conserved.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Invariant {
    pub expression: String,
    /// What it needs of the parameters. With none, it is conserved for all values in their ranges.
    pub conditions: Vec<String>,
    /// Whether the present values meet its conditions. Those that hold are none a function of the others.
    pub holds: bool,
    /// What its logarithms and fractional powers need, where that is not proved, as in `x > 0`.
    pub domain: Vec<String>,
}

/// The invariants that were found, or the verdict on one that was proposed.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Invariants {
    pub invariants: Vec<Invariant>,
    /// The space of functions that was searched.
    pub searched: String,
    /// How far conditions on the parameters were sought.
    pub conditions_searched: String,
    pub assumptions: Vec<String>,
    /// In sentences, the ranges and signs of states that were not assumed, and why.
    pub unused: Vec<String>,
    /// In sentences, the parts of the search that stopped at their budget.
    pub stops: Vec<String>,
    /// Whether what is conserved now was also followed along a run.
    pub is_checked: bool,
    pub(super) warnings: Vec<String>,
    pub(super) has_events: bool,
    pub verdict: Option<Verdict>,
}

impl Invariants {
    /// The invariants that are conserved at the present values and independent of one another.
    pub fn basis(&self) -> impl Iterator<Item = &str> {
        self.invariants.iter().filter(|found| found.holds).map(|found| found.expression.as_str())
    }

    fn headline(&self) -> String {
        let basis: Vec<&str> = self.basis().collect();
        let mut conditional = self.invariants.iter().filter(|found| !found.conditions.is_empty());
        if basis.is_empty() {
            let Some(found) = conditional.find(|found| found.conditions != [PRESENT]) else {
                return match self.stops.is_empty() {
                    true => "No conserved quantity was found in the space searched.".into(),
                    false => {
                        "No conserved quantity was found before the search stopped at its budget.".into()
                    }
                };
            };
            let needs = found.conditions.join(" and ");
            return format!(
                "No conserved quantity was found at the present values, but one appears when {needs}."
            );
        }
        let what = match basis.concat().len() {
            0..=160 => basis.join(" and "),
            _ if basis.len() == 1 => "one quantity".into(),
            _ => format!("{} independent quantities", basis.len()),
        };
        let when = if conditional.any(|found| found.holds) {
            " at the present values of its parameters"
        } else {
            ""
        };
        format!("The model conserves {what}{when}.")
    }

    fn listing(&self) -> Vec<String> {
        let mut lines = Vec::new();
        let mut groups: Vec<&[Invariant]> =
            self.invariants.chunk_by(|a, b| a.conditions == b.conditions).collect();
        let holds = |group: &[Invariant]| group.iter().any(|invariant| invariant.holds);
        groups.sort_by_key(|group| !holds(group));
        if !holds(&self.invariants) {
            lines.push(format!(
                "None found{}.",
                if groups.is_empty() { "" } else { " at the present values" }
            ));
        }
        let met = groups.iter().filter(|group| holds(group)).count();
        let further = groups.split_off(if groups.len() > met + MOST_WRITTEN + 1 {
            met + MOST_WRITTEN
        } else {
            groups.len()
        });
        for group in groups {
            let conditions = group[0].conditions.join(" and ");
            lines.push(match holds(group) {
                _ if conditions.is_empty() => "Conserved:".to_owned(),
                _ if conditions.contains(PRESENT) => {
                    "Conserved at the present values of the parameters:".to_owned()
                }
                true => format!("Conserved when {conditions}, as now:"),
                false => format!("Conserved when {conditions}:"),
            });
            lines.extend(group.iter().map(|invariant| format!("  {}", invariant.expression)));
            lines.extend(defined_where(group.iter().flat_map(|invariant| &invariant.domain)));
        }
        if !further.is_empty() {
            let named: Vec<String> =
                further.iter().take(MOST_NAMED).map(|group| group[0].conditions.join(" and ")).collect();
            lines.push(format!(
                "{} more special cases do not hold now, and --json lists them: {}{}.",
                further.len(),
                named.join("; "),
                if further.len() > named.len() { "; and others" } else { "" }
            ));
        }
        lines.extend((!self.invariants.is_empty()).then(|| "Each is proved.".to_owned()));
        lines.push(format!("Searched: {}. Invariants of other forms may exist.", self.searched));
        lines.extend(self.stops.clone());
        if !self.conditions_searched.is_empty() {
            lines.push(format!("Conditions tried: {}.", self.conditions_searched));
        }
        lines
    }
}

fn defined_where<'a>(needs: impl IntoIterator<Item = &'a String>) -> Option<String> {
    let needs: BTreeSet<&String> = needs.into_iter().collect();
    (!needs.is_empty())
        .then(|| format!("This holds only while {}, which is not proved to last.", listed(needs)))
}

impl Verdict {
    fn listing(&self) -> Vec<String> {
        let Verdict { expression, .. } = self;
        let change = if self.is_rate { "rate of change" } else { "change in one step" };
        let mut lines = vec![match &self.counterexample {
            None if self.always => {
                format!("{expression} is conserved: proved for all values of the parameters.")
            }
            None => format!("{expression} is conserved: proved at the present values of the parameters."),
            Some(example) => {
                let state: Vec<String> =
                    example.state.iter().map(|(name, value)| format!("{name} = {}", short(*value))).collect();
                let size = short(example.change);
                format!("{expression} is not conserved: at {}, its {change} is {size}.", state.join(", "))
            }
        }];
        lines.extend(defined_where(&self.domain).filter(|_| self.conserved));
        lines.extend(self.change.iter().map(|formula| format!("In general its {change} is {formula}.")));
        if !self.conditions.is_empty() {
            lines.push(format!("It is conserved when {}.", self.conditions.join(" and ")));
        }
        lines
    }
}

impl Answer for Invariants {
    fn text(&self) -> Option<String> {
        let mut lines = self.verdict.as_ref().map_or_else(|| self.listing(), Verdict::listing);
        lines.extend(self.has_events.then(|| BETWEEN_EVENTS.to_owned()));
        lines.extend(assumes(&self.assumptions));
        lines.extend(self.unused.clone());
        let wrap = |line: String| if line.starts_with(' ') { vec![line] } else { wrapped(&line) };
        Some(lines.into_iter().flat_map(wrap).collect::<Vec<_>>().join("\n"))
    }

    fn summary(&self) -> Option<String> {
        let sentence =
            self.verdict.as_ref().map_or_else(|| self.headline(), |verdict| verdict.listing().remove(0));
        Some(if self.has_events { format!("{sentence} {BETWEEN_EVENTS}") } else { sentence })
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(["invariant", "conditions", "holds"]);
        for Invariant { expression, conditions, holds, .. } in &self.invariants {
            table.push([expression.as_str(), &conditions.join(" and "), if *holds { "yes" } else { "no" }]);
        }
        self.verdict.is_none().then_some(table)
    }

    fn json(&self) -> Value {
        let Some(verdict) = &self.verdict else {
            let detail = |found: &Invariant| json!({ "expression": found.expression, "conditions": found.conditions, "holds": found.holds, "domain": found.domain });
            return json!({
                "summary": self.summary(),
                "invariants": self.basis().collect::<Vec<_>>(),
                "found": self.invariants.iter().map(detail).collect::<Vec<_>>(),
                "searched": self.searched,
                "conditions_searched": self.conditions_searched,
                "assumptions": self.assumptions,
                "not_assumed": self.unused,
                "stopped": self.stops,
                "checked": self.is_checked,
            });
        };
        let counterexample = verdict.counterexample.as_ref().map(|example| {
            let state: Map<String, Value> =
                example.state.iter().map(|(name, value)| (name.clone(), number(*value))).collect();
            json!({ "state": state, "change": number(example.change) })
        });
        json!({
            "summary": self.summary(),
            "conserved": verdict.conserved,
            "always": verdict.always,
            "conditions": verdict.conditions,
            "change": verdict.change,
            "counterexample": counterexample,
            "domain": verdict.domain,
            "assumptions": self.assumptions,
            "not_assumed": self.unused,
            "checked": self.is_checked,
        })
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
