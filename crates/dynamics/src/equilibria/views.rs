//! The cells of the table, and the JSON, for an equilibrium and for the end of the run.

use serde_json::{Value, json};
use verhulst_linalg::Complex;
use verhulst_study::{number, numbers};
use verhulst_words::short;

use super::fate::Fate;
use super::point::{Equilibrium, word};
use crate::floquet;
use crate::text::{cut, json_list, modes_text, state_json};

/// A multiplier with a larger logarithm cannot be held as a number with all its digits.
const LARGEST_LOG: f64 = 700.0;
/// One with a larger logarithm is too far from 1 to be what rounding leaves of a zero.
const BEYOND_ROUNDING: f64 = 50.0;

fn is_out_of_range(log: &Complex) -> bool {
    log.re.is_finite() && log.re.abs() > LARGEST_LOG
}

pub fn range_note(points: &[Equilibrium]) -> Option<String> {
    points.iter().flat_map(|point| &point.logs).any(is_out_of_range).then(|| {
        "Some multipliers lie beyond the range of floating point, and were computed as logarithms. In JSON, `eigenvalues` has \"inf\" or 0 for them, and `log_multipliers` has the logarithms.".to_owned()
    })
}

/// The eigenvalues or multipliers, with powers of ten of any size.
pub fn spectrum_text(point: &Equilibrium) -> String {
    if !point.logs.iter().any(|log| log.re.is_finite() && log.re.abs() > BEYOND_ROUNDING) {
        return modes_text(&point.modes);
    }
    let text = |log: &Complex| {
        let part = |share: f64| match (log.re + share.abs().ln()) * std::f64::consts::LOG10_E {
            power if power.is_finite() && is_out_of_range(log) => {
                format!("{}e{}", short(share.signum() * 10f64.powf(power - power.floor())), power.floor())
            }
            _ => short(share * log.re.exp()),
        };
        match floquet::direction(*log) {
            (re, 0.0) => Some(part(re)),
            (re, im) => (im > 0.0).then(|| format!("{} ± {}i", part(re), part(im))),
        }
    };
    format!("[{}]", cut(point.logs.iter().filter_map(text).collect(), "; "))
}

/// Of many, the best invaders come first, so that cutting the list hides none that matters.
pub fn invasion_text(names: &[String], point: &Equilibrium) -> String {
    let text = |rates: &[(usize, f64)]| {
        cut(rates.iter().map(|&(k, rate)| format!("{}: {}", names[k], short(rate))).collect(), "; ")
    };
    let mut rates = point.invasion_rates.clone();
    if text(&rates).contains('…') {
        rates.sort_by(|a, b| b.1.total_cmp(&a.1));
    }
    text(&rates)
}

pub fn point_json(names: &[String], point: &Equilibrium, is_flow: bool) -> Value {
    let named = |states: &[usize]| json_list(states.iter().filter_map(|&k| names.get(k)), |name| json!(name));
    let mut all = point.json(names);
    all["invasion"] = point.invasion_rates.iter().map(|&(k, rate)| (&names[k], number(rate))).collect();
    if !is_flow {
        all["log_multipliers"] = json_list(&point.logs, |log| numbers(&[log.re, log.im]));
    }
    if let Some(family) = &point.family {
        let end = |end: usize, state: &Vec<f64>| {
            (family.has_ends[end] && family.free.len() == 1).then(|| state_json(names, state))
        };
        all["family"] = json!({
            "dimension": family.free.len(),
            "free": named(&family.free),
            "absent": named(&family.absent()),
            "attracting": family.attracts,
            "from": end(0, &family.points[0]),
            "to": end(1, &family.points[family.points.len() - 1]),
        });
        if let Some(division) = &family.division {
            all["family"]["attracting_where"] = json!(division.conditions);
            all["family"]["border"] = state_json(names, &division.border);
        }
    }
    all
}

pub fn fate_json(names: &[String], fate: &Fate) -> Value {
    json!({
        "outcome": word(fate.outcome),
        "equilibrium": fate.equilibrium,
        "state": state_json(names, &fate.state),
        "time": number(fate.time),
        "period": fate.period,
    })
}
