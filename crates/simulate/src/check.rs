//! `check`: what a model says, as it was understood.

use serde_json::{Map, Value, json};
use verhulst_model::{Element, Model, Quantity, latex};
use verhulst_study::{Answer, Result, inputs, number};
use verhulst_words::short;

/// Longer arrays are summed up in the text. JSON has them whole.
const LISTED: usize = 12;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct CheckOptions {
    /// Print the equations as LaTeX
    #[arg(long)]
    pub latex: bool,
}

/// A model's kind, states, parameters and equations.
#[derive(Clone, Debug)]
pub struct Check {
    model: Model,
    latex: bool,
}

pub fn check(model: &Model, options: &CheckOptions) -> Result<Check> {
    Ok(Check { model: model.clone(), latex: options.latex })
}

impl Check {
    fn states(&self) -> Vec<(Element, f64)> {
        let initial = |number| self.model.value(Quantity::Initial(number));
        self.model.states().iter().copied().zip((0..).map(initial)).collect()
    }

    fn parameters(&self) -> Vec<(Element, f64)> {
        let model = &self.model;
        let own = model.parameters().filter(|&element| !model.is_input(model.parts_of(element).0));
        own.map(|element| (element, model.value(Quantity::Parameter(element)))).collect()
    }

    fn equations(&self) -> Vec<String> {
        let syntax = self.model.syntax();
        syntax.equations.iter().map(|line| line.as_equation(syntax.form)).collect()
    }

    fn listing(&self, values: &[(Element, f64)]) -> Vec<String> {
        let model = &self.model;
        let one = |&(element, value): &(Element, f64)| {
            let value = if value.is_nan() { String::new() } else { format!(" = {}", short(value)) };
            let range = model.bounds(element).map(|bounds| {
                let open = if bounds.includes_low { '[' } else { '(' };
                let close = if bounds.includes_high { ']' } else { ')' };
                format!(" in {open}{}, {}{close}", short(bounds.low), short(bounds.high))
            });
            model.name_of(element) + &value + &range.unwrap_or_default()
        };
        let array = |array: &[(Element, f64)]| match array {
            [first, .., last] if array.len() > LISTED => {
                format!("{}, ..., {} ({} elements)", one(first), one(last), array.len())
            }
            _ => array.iter().map(one).collect::<Vec<_>>().join(", "),
        };
        values.chunk_by(|a, b| model.parts_of(a.0).0 == model.parts_of(b.0).0).map(array).collect()
    }
}

impl Answer for Check {
    fn text(&self) -> Option<String> {
        let model = &self.model;
        let syntax = self.model.syntax();
        if self.latex {
            return Some(latex::equations(model));
        }
        let prefixed = |keyword: &str, line: &dyn std::fmt::Display| format!("{keyword} {line}");
        let axes = [("space", &syntax.space), ("state", &syntax.states), ("choice", &syntax.choices)];
        let grids = axes.iter().flat_map(|(keyword, axes)| axes.iter().map(|axis| prefixed(keyword, axis)));
        let mut equations: Vec<String> = syntax.lets.iter().map(|line| prefixed("let", line)).collect();
        equations.extend(syntax.terminal.iter().map(|line| prefixed("final", line)));
        equations.extend(self.equations());
        equations.extend(syntax.events.iter().map(ToString::to_string));
        equations.extend(syntax.outs.iter().map(|line| prefixed("out", line)));
        equations.extend(syntax.observations.iter().map(ToString::to_string));
        let inputs = inputs::describe(model).into_iter().map(|text| text.replacen("the input ", "", 1));
        // In space, and in a decision model, the start is not among the initial values.
        let profiles = syntax.inits.iter().filter(|_| model.initial_values().is_empty());
        let time = model.time().map(|(start, end)| format!("{}..{}", short(start), short(end)));
        let calendar = syntax.calendar.iter().map(|(calendar, _)| format!("in {calendar}"));
        let sections = [
            ("kind", vec![model.kind().to_owned()]),
            ("grids", grids.collect()),
            ("states", self.listing(&self.states())),
            ("start", profiles.map(|line| prefixed("init", line)).collect()),
            ("parameters", self.listing(&self.parameters())),
            ("inputs", inputs.collect()),
            ("equations", equations),
            ("time", time.into_iter().chain(calendar).collect()),
        ];
        let mut text = model.title().map_or_else(String::new, |title| format!("{title}\n\n"));
        for (heading, lines) in sections {
            for (place, line) in lines.iter().enumerate() {
                text += &format!("{:12}{line}\n", if place == 0 { heading } else { "" });
            }
        }
        Some(text)
    }

    fn json(&self) -> Value {
        let model = &self.model;
        let entry = |(element, value)| (model.name_of(element), number(value));
        let named = |values: Vec<(Element, f64)>| Map::from_iter(values.into_iter().map(entry));
        let grids = model.syntax().states.iter().map(|axis| axis.name.to_string());
        json!({
            "kind": model.kind(),
            "title": model.title(),
            "states": model.state_names().into_iter().chain(grids).collect::<Vec<_>>(),
            "initial": named(self.states()),
            "parameters": named(self.parameters()),
            "inputs": model.inputs().map(|(line, _)| &*line.name).collect::<Vec<_>>(),
            "equations": self.equations(),
            "outputs": model.output_names(),
            "time": model.time().map(|(start, end)| [number(start), number(end)]),
            "latex": latex::equations(model),
            "model": model.to_string(),
        })
    }
}
