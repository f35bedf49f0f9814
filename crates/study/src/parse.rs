//! Numbers and lists, as they are typed in options.

use verhulst_model::Model;
use verhulst_table::is_date;

/// Reads a finite number, or arithmetic such as `1/64` or `2*pi`. A date is refused, and never worked out.
pub fn parse_number(text: &str) -> std::result::Result<f64, String> {
    if is_plainly_date(text.trim()) {
        return Err(format!(
            "`{text}` is a date, and this takes a number: give it in the model's unit of time, or put arithmetic in brackets"
        ));
    }
    let worked_out = || {
        let model = Model::parse("init _ = 0\n_' = 0").ok()?;
        model.constant(&model.expression(text).ok()?).ok()
    };
    let value = text.trim().parse().ok().or_else(worked_out);
    value.filter(|value: &f64| value.is_finite()).ok_or_else(|| format!("`{text}` is not a finite number"))
}

/// Whether a text has the shape of a date, a month, a week or a season. `1/2000`, `2000/10` and `1/24/60` are sums.
pub(crate) fn is_plainly_date(text: &str) -> bool {
    let mark = if text.contains('/') { '/' } else { '-' };
    let groups: Vec<&str> = text.split(mark).collect();
    let number = |group: &str| group.parse::<u16>().ok().filter(|_| !group.starts_with('+'));
    let year = |group: &str| number(group).filter(|year| (1500..=2300).contains(year));
    let is_padded = |group: &str| group.len() == 2 && group.starts_with('0');
    let is_small = |group: &str| group.len() <= 2 && number(group).is_some();
    if groups.iter().any(|group| number(group).is_none()) {
        return text.parse::<f64>().is_err() && is_date(text) && !text.starts_with('-');
    }
    match groups[..] {
        [first, second] => match (year(first), number(second)) {
            (Some(first), Some(last)) => {
                let is_season = last == first + 1 || (second.len() == 2 && last == (first + 1) % 100);
                is_season || is_padded(second) || (mark == '-' && second.len() == 2)
            }
            _ => is_padded(first) && year(second).is_some(),
        },
        [a, b, c] if is_small(a) && is_small(b) && is_small(c) => {
            is_date(text) && (mark == '-' || groups.iter().any(|group| is_padded(group)) || text.len() == 8)
        }
        [a, b, c] => {
            is_small(b) && ((year(a).is_some() && is_small(c)) || (is_small(a) && year(c).is_some()))
        }
        _ => false,
    }
}

/// Splits at the commas that are not inside brackets, as in `b[1,2],x`.
pub fn split_names(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from(matches!(c, '[' | '(')) - i32::from(matches!(c, ']' | ')'));
        c == ',' && depth == 0
    };
    list.split(is_separator).map(str::trim).collect()
}
