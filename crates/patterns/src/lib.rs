//! Lyapunov spectra, rhythms, projection matrices and cohorts.

pub mod cohorts;
mod horizon;
mod jacobian;
pub mod lyapunov;
pub mod matrix;
pub mod rhythm;

use serde_json::Value;
use verhulst_study::number;

fn numbers(values: &[f64]) -> Value {
    values.iter().copied().map(number).collect()
}

fn maybe(value: Option<f64>) -> Value {
    value.map_or(Value::Null, number)
}

/// A number to so many significant digits, for a sentence.
fn rounded(value: f64, digits: usize) -> String {
    verhulst_table::short(format!("{value:.*e}", digits - 1).parse().unwrap_or(value))
}
