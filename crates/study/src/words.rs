//! Numbers in sentences.

/// The nearest number with this many significant digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// To this many significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    verhulst_table::short(significant(value, digits))
}

/// To four significant digits, which suits most sentences.
pub fn brief(value: f64) -> String {
    rounded(value, 4)
}

/// As in `1 state` and `3 states`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
