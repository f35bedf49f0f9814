//! Years as yearbooks write them.

use super::date::is_year;

/// The first year and the last of `2012/13`, `1998/00` or `2012-2013`.
pub(super) fn season(cell: &str) -> Option<(i16, i16)> {
    let (first, second) = cell.split_once(['/', '-', '–', '_'])?;
    let (first, second) = (first.trim(), second.trim());
    let year = first.parse::<i16>().ok().filter(|&year| is_year(year.into()))?;
    let last = match (second.len(), i16::try_from(second.parse::<u16>().ok()?).ok()?) {
        (2, short) => year + (short - year).rem_euclid(100),
        (4, last) => last,
        _ => return None,
    };
    (year + 1..=year + 25).contains(&last).then_some((year, last))
}
