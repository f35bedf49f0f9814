//! States and eigenvalues as text and JSON, and the messages that go with every answer.

use serde_json::Value;
use verhulst_study::{number, numbers};
use verhulst_words::{comma_list, short};

use crate::spectrum::Eigenmode;

/// A long list of terms or eigenvalues is cut to this many.
const MOST_NAMED: usize = 6;
/// A real part within its error bound prints as 0, but only up to this size: at a corner the bound may be huge.
const LARGEST_PRINTED_AS_ZERO: f64 = 1e-9;

/// What an answer says in words.
#[derive(Default)]
pub struct Messages {
    pub summary: String,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// The methods of `Answer` that read a field `messages`. The summary is also the first note.
macro_rules! message_methods {
    () => {
        fn summary(&self) -> Option<String> {
            Some(self.messages.summary.clone())
        }

        fn notes(&self) -> Vec<String> {
            self.summary().into_iter().chain(self.messages.notes.clone()).collect()
        }

        fn warnings(&self) -> Vec<String> {
            self.messages.warnings.clone()
        }
    };
}
pub(crate) use message_methods;

pub fn json_list<T>(items: impl IntoIterator<Item = T>, view: impl FnMut(T) -> Value) -> Value {
    items.into_iter().map(view).collect()
}

pub fn state_json(names: &[String], state: &[f64]) -> Value {
    names.iter().zip(state).map(|(name, &value)| (name, number(value))).collect()
}

pub fn modes_json(modes: &[Eigenmode]) -> Value {
    json_list(modes, |mode| numbers(&[mode.value.re, mode.value.im]))
}

/// As in `[-0.5 ± 2i; -3]`. The brackets keep a spreadsheet from taking it for a formula.
pub fn modes_text(modes: &[Eigenmode]) -> String {
    let text = |mode: &Eigenmode| {
        let real = short(if mode.value.re.abs() <= mode.error_bound.min(LARGEST_PRINTED_AS_ZERO) {
            0.0
        } else {
            mode.value.re
        });
        match mode.is_complex() {
            true => (mode.value.im > 0.0).then(|| format!("{real} ± {}i", short(mode.value.im))),
            false => Some(real),
        }
    };
    format!("[{}]", cut(modes.iter().filter_map(text).collect(), "; "))
}

/// As in `x = 1, y = 2`. Of many states, only those that are present are named.
pub fn state_text(names: &[String], state: &[f64]) -> String {
    let known: Vec<_> = names.iter().zip(state).filter(|(_, value)| !value.is_nan()).collect();
    let zeros = known.iter().filter(|(_, value)| **value == 0.0).count();
    let drops_zeros = known.len() > MOST_NAMED + 2 && zeros > 1;
    let named = known.iter().filter(|(_, value)| !drops_zeros || **value != 0.0);
    let text = comma_list(named.map(|(name, value)| format!("{name} = {}", short(**value))));
    match drops_zeros {
        true if text.is_empty() => format!("all {zeros} states at 0"),
        true => format!("{text}, with the other {zeros} at 0"),
        false => text,
    }
}

pub fn cut(mut items: Vec<String>, separator: &str) -> String {
    if items.len() > MOST_NAMED + 1 {
        let more = items.split_off(MOST_NAMED).len();
        items.push(format!("… ({more} more)"));
    }
    items.join(separator)
}

pub fn verdict(stable: Option<bool>) -> &'static str {
    stable.map_or("undecided", |is_stable| if is_stable { "stable" } else { "unstable" })
}
