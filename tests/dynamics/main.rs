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

/// An epidemic in a closed population, with two routes of infection.
const SEAIR: &str =
    "param beta = 0.6, eps = 0.5, sigma = 1/3, p = 0.6, gA = 1/5, gI = 1/7, N = 6.7e7, f = 0.01
    init S = N - 100, E = 100, A = 0, I = 0, R = 0, D = 0
    S' = -beta*S*(I + eps*A)/N
    E' = beta*S*(I + eps*A)/N - sigma*E
    A' = (1 - p)*sigma*E - gA*A
    I' = p*sigma*E - gI*I
    R' = gA*A + (1 - f)*gI*I
    D' = f*gI*I
    time 0..300";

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
