//! Numbers, counts and lists as they stand in sentences.

/// A list of more than the first number is cut to the second, so that it never ends in `and 1 more`.
const MOST_WHOLE: usize = 16;
const KEPT: usize = 12;
/// Numbers of these sizes read well without an exponent.
const PLAIN_SIZES: std::ops::Range<f64> = 1e-6..1e12;

/// To about seven significant digits: `0.3333333`, `125319299`, `1.5e-9`.
pub fn short(x: f64) -> String {
    fn trimmed(digits: &str) -> &str {
        if digits.contains('.') { digits.trim_end_matches('0').trim_end_matches('.') } else { digits }
    }
    if x == 0.0 {
        return "0".into();
    }
    let scientific = format!("{x:.6e}");
    let Some((mantissa, exponent)) = scientific.split_once('e') else { return scientific };
    match exponent.parse::<i32>() {
        Ok(power @ -4..=8) => trimmed(&format!("{x:.*}", (6 - power).max(0) as usize)).into(),
        _ => format!("{}e{exponent}", trimmed(mantissa)),
    }
}

/// With every digit that is needed to read it back, but no long run of zeros: `2000.3`, `1e300`.
pub fn in_full(x: f64) -> String {
    if x == 0.0 || PLAIN_SIZES.contains(&x.abs()) { x.to_string() } else { format!("{x:e}") }
}

/// The nearest number with this many significant digits.
pub fn significant(value: f64, digits: usize) -> f64 {
    format!("{value:.*e}", digits - 1).parse().unwrap_or(value)
}

/// To this many significant digits.
pub fn rounded(value: f64, digits: usize) -> String {
    short(significant(value, digits))
}

/// To four significant digits, which suits most sentences.
pub fn brief(value: f64) -> String {
    rounded(value, 4)
}

/// `1 state`, `3 states`
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// `no equilibrium`, `one equilibrium`, `3 equilibria`
pub fn counted_in_words(count: usize, one: &str, many: &str) -> String {
    match count {
        0 => format!("no {one}"),
        1 => format!("one {one}"),
        _ => format!("{count} {many}"),
    }
}

/// `a, b, c`, or the first few `and 5 more`.
pub fn comma_list(items: impl IntoIterator<Item = impl ToString>) -> String {
    list(items, ", ")
}

/// `a, b and c`, or the first few `and 5 more`.
pub fn listed(items: impl IntoIterator<Item = impl ToString>) -> String {
    list(items, " and ")
}

fn list(items: impl IntoIterator<Item = impl ToString>, before_last: &str) -> String {
    let mut items = items.into_iter();
    let head: Vec<String> = items.by_ref().take(MOST_WHOLE).map(|item| item.to_string()).collect();
    match (&head[..], items.count()) {
        ([rest @ .., last], 0) if !rest.is_empty() => rest.join(", ") + before_last + last,
        (_, 0) => head.concat(),
        (_, more) => format!("{} and {} more", head[..KEPT].join(", "), MOST_WHOLE - KEPT + more),
    }
}

pub fn capital(text: &str) -> String {
    let mut letters = text.chars();
    letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers() {
        assert_eq!(
            [1.0 / 3.0, 125_319_299.4, 1.5e-9, -0.0].map(short),
            ["0.3333333", "125319299", "1.5e-9", "0"]
        );
        assert_eq!([0.1 + 0.2, 1e300, -1e-300].map(in_full), ["0.30000000000000004", "1e300", "-1e-300"]);
        assert_eq!([brief(std::f64::consts::PI), rounded(1234.0, 2)], ["3.142", "1200"]);
    }

    #[test]
    fn counts_and_lists() {
        assert_eq!([counted(1, "row"), counted(0, "row")], ["1 row", "0 rows"]);
        assert_eq!(capital(&counted_in_words(0, "focus", "foci")), "No focus");
        assert_eq!(
            [listed(1..1), listed(1..2), listed(1..4), comma_list(1..4)],
            ["", "1", "1, 2 and 3", "1, 2, 3"]
        );
        assert!(listed(1..=16).ends_with("15 and 16"));
        assert!(listed(1..=20).ends_with("11, 12 and 8 more"));
    }
}
