//! The formulas as text and as JSON.

use serde_json::{Value, json};

use super::{ClosedForm, ClosedForms};
use crate::text::json_list;

impl ClosedForms {
    pub fn json(&self) -> Value {
        let one = |formula: &ClosedForm| {
            let state: Value = formula.state.iter().cloned().collect();
            json!({
                "state": state, "solving": formula.solving, "free": formula.free, "exists_if": formula.exists_if,
                "exists_now": formula.exists_now, "eigenvalues": formula.eigenvalues, "stable_if": formula.stable_if,
            })
        };
        let equilibria = json_list(&self.all, one);
        let mut all = json!({ "equilibria": equilibria, "complete": self.is_complete && !self.omits_irregular, "assumptions": self.assumptions });
        self.reproduction.extend_json(&mut all);
        all
    }

    pub fn text(&self) -> String {
        let when = |all: &[String]| match all {
            [] => "always".to_owned(),
            [only] if only == "never" => only.clone(),
            _ => format!("if {}", all.join(" and ")),
        };
        let mut lines = Vec::new();
        for formula in &self.all {
            let value = |(name, value): &(String, String)| match formula.free.contains(name) {
                true => Some(format!("any {name}")),
                false => (name != value).then(|| format!("{name} = {value}")),
            };
            let parts = formula.state.iter().filter_map(value).chain(formula.solving.iter().cloned());
            lines.push(parts.collect::<Vec<_>>().join(", "));
            let now = if formula.exists_now == Some(false) { " (not at the present values)" } else { "" };
            lines.push(format!("    exists {}{now}", when(&formula.exists_if)));
            if !formula.eigenvalues.is_empty() {
                let word = if self.is_flow { "eigenvalues" } else { "multipliers" };
                let some = if formula.has_all_eigenvalues { "" } else { "among the " };
                lines.push(format!("    {some}{word}: {}", formula.eigenvalues.join(", ")));
            }
            lines.push(match &formula.stable_if {
                Some(all) if all == &["never"] => "    never stable".to_owned(),
                Some(all) if formula.free.is_empty() => format!("    exists and is stable {}", when(all)),
                Some(all) => format!("    exists and attracts {}", when(all)),
                None => "    stability: no short condition was found".to_owned(),
            });
        }
        if !self.is_complete {
            lines.push("Any other equilibria have no formula that could be found.".to_owned());
        }
        if self.omits_irregular {
            lines.push("Sliding and singular points may have no formula here: see the table.".to_owned());
        }
        lines.extend(self.reproduction.lines());
        if !self.assumptions.is_empty() {
            lines.push(format!("Assuming: {}", self.assumptions.join("; ")));
        }
        lines.join("\n")
    }
}
