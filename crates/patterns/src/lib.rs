//! Lyapunov spectra, rhythms, projection matrices and cohorts.

pub mod cohorts;
mod horizon;
mod jacobian;
pub mod lyapunov;
pub mod matrix;
pub mod rhythm;

use serde_json::Value;
use verhulst_study::number;
use verhulst_study::rounded;

fn numbers(values: &[f64]) -> Value {
    values.iter().copied().map(number).collect()
}

fn maybe(value: Option<f64>) -> Value {
    value.map_or(Value::Null, number)
}
