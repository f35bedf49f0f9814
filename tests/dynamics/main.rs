//! `equilibria`, `cycles`, `phase` and `bifurcate`, through the command and the library.

#[path = "../common/mod.rs"]
mod common;

mod basins;
mod bifurcate;
mod bistability;
mod claims;
mod cycles;
mod equilibria;
mod formulas;
mod phase;
mod plane;
mod reproduction;
mod resting_points;
mod settled;
mod units;

use serde_json::Value;

/// One key of each item of a list.
fn each(list: &Value, key: &str) -> Value {
    list.as_array().unwrap().iter().map(|item| item[key].clone()).collect()
}

/// The values of a state, in order.
fn values(state: &Value) -> Value {
    state.as_object().unwrap().values().cloned().collect()
}

fn states(list: &Value) -> Value {
    each(list, "state").as_array().unwrap().iter().map(values).collect()
}
