//! States, groupings and errors as they stand in sentences.

use verhulst_words::{counted, significant};

use crate::full::FullModel;

/// A smaller error is within a hundred tolerances of the integration, so its digits mean nothing.
const LEAST_ERROR: f64 = 1e-8;

/// `6 states to 2`
pub(crate) fn effect(full: &FullModel, size: usize) -> String {
    format!("{} to {size}", counted(full.size(), "state"))
}

pub(crate) fn names(full: &FullModel, states: &[usize]) -> Vec<String> {
    states.iter().map(|&state| full.state_name(state)).collect()
}

/// `x[1] + ... + x[50] + y`
pub(crate) fn sum(full: &FullModel, states: &[usize]) -> String {
    let array = |state: usize| full.model.parts_of(full.model.states()[state]).0;
    let mut parts = Vec::new();
    for run in states.chunk_by(|&a, &b| a + 1 == b && array(a) == array(b)) {
        match run {
            [first, _, _, _, .., last] => parts.push(names(full, &[*first, *last]).join(" + ... + ")),
            _ => parts.extend(names(full, run)),
        }
    }
    if parts.len() > 12 {
        return format!("{} + ... ({} in all)", parts[..8].join(" + "), states.len());
    }
    parts.join(" + ")
}

/// `x[1] | x[2] + x[3]`
pub(crate) fn grouping(full: &FullModel, groups: &[Vec<usize>]) -> String {
    clipped(&groups.iter().take(100).map(|group| sum(full, group)).collect::<Vec<_>>().join(" | "))
}

pub(crate) fn clipped(text: &str) -> String {
    match text.char_indices().nth(200) {
        Some((end, _)) => format!("{} ...", text[..end].rsplit_once(' ').map_or(&text[..end], |cut| cut.0)),
        None => text.to_owned(),
    }
}

/// One to a line.
pub(crate) fn sentences(text: &str) -> String {
    text.split("...").map(|part| part.replace(". ", ".\n")).collect::<Vec<_>>().join("...")
}

/// To two significant digits.
pub(crate) fn percent(share: f64) -> String {
    match share {
        ..LEAST_ERROR => "under 0.000001%".to_owned(),
        ..10.0 => format!("{}%", verhulst_words::in_full(significant(100.0 * share, 2))),
        _ if share.is_finite() => "over 1000%".to_owned(),
        _ => "unbounded".to_owned(),
    }
}
