//! Recognising a header that holds the times.

use super::codes::Code;
use super::grid::{GridRow, ROWS_SEARCHED};
use super::names::{calendar_part, means_time, named_for_unit, split_unit};
use super::number::{Kind, is_number, kind};
use super::{clock, date, years};

/// The time in a header cell: `1960`, `X1960`, `1960 [YR1960]`, a season or a date; with `any_number`, also `0.5`,
/// `day 3` and `March`.
pub(super) fn header_time(cell: &str, any_number: bool) -> Option<&str> {
    let is_dated = |cell: &str| {
        date::is_date(cell)
            || years::may_be_season(cell)
            || date::month_and_number(cell).is_some()
            || (Code::of(cell).is_some() && !is_number(cell))
    };
    let is_counted =
        || kind(cell) == Kind::Value || clock::amounts(cell).is_some() || date::month_named(cell).is_some();
    if is_dated(cell) || (any_number && is_counted()) {
        return Some(cell);
    }
    let bare = cell.split(['[', '(']).next()?.trim_matches(|c: char| c.is_alphabetic() || " _*".contains(c));
    let is_year = bare.parse::<f64>().is_ok_and(date::is_year) || years::season(bare).is_some();
    (is_year || (any_number && is_number(bare))).then_some(bare).or(years::marked(cell).and(Some(cell)))
}

/// Whether the label of a row says that it holds times.
pub(super) fn labels_times(label: &str) -> bool {
    let name = split_unit(label).0;
    means_time(name) || named_for_unit(name).or(calendar_part(name)).is_some()
}

/// Labels and then at least two times, in order if they are years.
pub(super) fn holds_times(row: &GridRow, any_number: bool) -> bool {
    let cells = &row.cells[..row.extent()];
    let Some(first) = cells.iter().position(|cell| header_time(cell, any_number).is_some()) else {
        return false;
    };
    let times: Vec<&str> = cells[first..].iter().filter_map(|cell| header_time(cell, any_number)).collect();
    let last = cells.iter().rposition(|cell| header_time(cell, any_number).is_some()).unwrap_or(first);
    // A few other headings may stand among the times, but an empty one may belong to the time before it.
    let is_whole = last + 1 - first == times.len()
        || (times.len() > 2 && (any_number || cells[first..last].iter().all(|cell| !cell.is_empty())));
    let years: Vec<f64> = times.iter().filter_map(|time| time.parse().ok()).collect();
    let ordered = years.is_sorted_by(|a, b| a < b) || years.is_sorted_by(|a, b| a > b);
    let mut others = cells.iter().filter(|cell| header_time(cell, any_number).is_none());
    times.len() >= 2
        && is_whole
        && (any_number
            || (ordered
                && (first > 0 || times.len() > 2)
                && (years.is_empty() || years.len() == times.len())))
        && others.all(|cell| kind(cell) != Kind::Value)
}

/// The row of times, if it comes before any other row that could head or start a table.
pub(super) fn across_header(rows: &[GridRow], told: bool) -> Option<usize> {
    let rows = &rows[..rows.len().min(ROWS_SEARCHED)];
    // Plate readers number their cycles above the times.
    let is_labelled = |row: &GridRow| told && labels_times(row.cell(0)) && holds_times(row, told);
    let index =
        rows.iter().position(is_labelled).or_else(|| rows.iter().position(|row| holds_times(row, told)))?;
    let row = &rows[index];
    let labelled = row.cell(0).is_empty() || row.filled().any(|cell| header_time(cell, told).is_none());
    let certain = labels_times(row.cell(0))
        || (labelled && row.filled().filter(|cell| header_time(cell, false).is_some()).count() > 3);
    let differs = |other: &GridRow| certain || !holds_times(other, false);
    let rivals = |above: &GridRow| {
        let mut distinct: Vec<&str> = above.filled().collect();
        distinct.dedup();
        above.extent() >= row.extent().saturating_sub(1).max(3) && distinct.len() * 2 > row.extent()
    };
    // `A,1500,1600` is data if more rows like it follow, and so is a bare row of numbers above many others.
    let plausible = rows.get(index + 1).is_some_and(differs) && (labelled || rows.len() == index + 2);
    (told || (plausible && !rows[..index].iter().any(rivals))).then_some(index)
}
