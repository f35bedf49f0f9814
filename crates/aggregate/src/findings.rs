//! What an aggregation has established, for scripts. Each question fills in its own part.

use serde_json::{Value, json};
use verhulst_numerics::max_norm;
use verhulst_study::number;

use crate::options::AggregateOver;

pub(crate) type ByName<T> = Vec<(String, T)>;

#[derive(Clone, Debug, Default)]
pub(crate) struct Findings {
    pub conditions: Option<Vec<Vec<String>>>,
    pub full_dimension: usize,
    /// Whether closure is proved for all parameter values.
    pub is_general: Option<bool>,
    /// The definition of each macro-variable.
    pub variables: Option<ByName<String>>,
    pub groups: Option<Vec<Vec<String>>>,
    pub breaking_terms: Option<Vec<String>>,
    pub witness: Option<Witness>,
    pub assumptions: Option<Vec<String>>,
    /// In sentences, the ranges and signs that were not assumed.
    pub unused_ranges: Option<Vec<String>>,
    /// Whether an exact reduction was also compared with a run.
    pub is_checked: Option<bool>,
    pub is_smallest: Option<bool>,
    pub validation: Option<Validation>,
    pub alternatives: Option<Vec<Alternative>>,
    pub conditions_met: Option<Vec<Vec<bool>>>,
    /// Whether the conditions have no other case.
    pub is_complete: Option<bool>,
}

/// Two states with equal macro-variables and different futures.
#[derive(Clone, Debug)]
pub(crate) struct Witness {
    pub states: [ByName<f64>; 2],
    /// If the equations read it.
    pub time: Option<f64>,
    /// What the macro-variables are in both.
    pub values: ByName<f64>,
    /// The macro-variable whose rates differ.
    pub variable: usize,
    pub rates: [f64; 2],
    /// Whether nothing was rounded.
    pub is_proved: bool,
}

/// Root mean squares of relative differences from the full model.
#[derive(Clone, Debug)]
pub(crate) struct Errors {
    pub runs: f64,
    pub by_start: Vec<f64>,
    pub by_variable: ByName<f64>,
    pub rates: f64,
}

/// The test of an approximation, on starts that were not used to fit it.
#[derive(Clone, Debug)]
pub(crate) struct Validation {
    pub over: AggregateOver,
    pub region: ByName<(f64, f64)>,
    pub errors: Errors,
    pub end: f64,
}

/// Another grouping, with its error if it is approximate.
#[derive(Clone, Debug)]
pub(crate) struct Alternative {
    pub groups: Vec<Vec<String>>,
    pub error: Option<f64>,
}

fn object<T: Clone, V: Into<Value>>(entries: &ByName<T>, value: impl Fn(T) -> V) -> Value {
    entries.iter().cloned().map(|(name, entry)| (name, value(entry))).collect()
}

impl Findings {
    /// What does not apply is null.
    pub fn to_json(&self) -> Value {
        let test = self.validation.as_ref();
        json!({
            "conditions": self.conditions,
            "full_dimension": self.full_dimension,
            "all_parameters": self.is_general,
            "variables": self.variables.as_ref().map(|all| object(all, Value::from)),
            "groups": self.groups,
            "breaking_terms": self.breaking_terms,
            "witness": self.witness.as_ref().map(Witness::to_json),
            "assumptions": self.assumptions,
            "not_assumed": self.unused_ranges,
            "checked": self.is_checked,
            "smallest": self.is_smallest,
            "over": test.map(|test| if test.over == AggregateOver::Region { "region" } else { "trajectories" }),
            "region": test.map(|test| object(&test.region, <[f64; 2]>::from)),
            "errors": test.map(Validation::errors_json),
            "alternatives": self.alternatives.as_ref().map(|all| Value::from_iter(all.iter().map(Alternative::to_json))),
            "conditions_met": self.conditions_met,
            "complete": self.is_complete,
        })
    }
}

impl Alternative {
    fn to_json(&self) -> Value {
        let mut all = json!({ "groups": self.groups });
        if let Some(error) = self.error {
            all["error"] = number(error);
        }
        all
    }
}

impl Witness {
    fn to_json(&self) -> Value {
        json!({
            "states": self.states.each_ref().map(|state| object(state, Value::from)),
            "time": self.time,
            "values": object(&self.values, Value::from),
            "variable": self.values[self.variable].0,
            "rates": self.rates,
            "proved": self.is_proved,
        })
    }
}

impl Validation {
    fn errors_json(&self) -> Value {
        let Errors { runs, by_start, by_variable, rates } = &self.errors;
        json!({
            "runs": number(*runs),
            "worst": number(max_norm(by_start.clone())),
            "rates": number(*rates),
            "variables": object(by_variable, number),
            "starts": by_start.len(),
            "to": self.end,
        })
    }
}
