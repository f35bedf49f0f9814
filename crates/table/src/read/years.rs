//! Years as yearbooks write them.

use std::collections::{HashMap, HashSet};

use super::date::{full_year, full_years, is_year};
use super::encoding::ascii_digits;
use super::grid::Context;
use super::names::{calendar_part, means_date, named_for_unit};
use super::options::TimeUnit;
use super::reshape::Draft;
use crate::error::quote;

/// No season or span of years is longer, nor is a step from a year to one that is written short.
const MOST_YEARS: i16 = 25;
/// Japan's eras, each with the year before its first.
const ERAS: [(&str, i16); 5] =
    [("明治", 1867), ("大正", 1911), ("昭和", 1925), ("平成", 1988), ("令和", 2018)];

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
    (year + 1..=year + MOST_YEARS).contains(&last).then_some((year, last))
}

/// `98/99`, as the short first year. With a dash it would be a class of ages.
fn short_season(cell: &str) -> Option<i16> {
    let (first, second) = cell.split_once('/').filter(|(a, b)| a.len() == 2 && b.len() == 2)?;
    let first = i16::from(first.parse::<u8>().ok()?);
    (second.parse() == Ok((first + 1) % 100)).then_some(first)
}

/// The year of `2000年`, `平成12年`, `FY2000`, `2000*`, `2000p` or `2000 (a)`.
pub(super) fn marked(cell: &str) -> Option<i16> {
    let cell = ascii_digits(cell);
    if let Some((rest, before)) =
        ERAS.iter().find_map(|&(era, before)| Some((cell.strip_prefix(era)?, before)))
    {
        let count = rest.trim_end_matches(['年', '度']).trim();
        return Some(before + if count == "元" { 1 } else { count.parse::<u8>().ok()?.into() });
    }
    let (year, mark) = ["FY", "Mid", "mid"]
        .iter()
        .find_map(|word| cell.strip_prefix(word))
        .map_or(&*cell, |rest| rest.trim_start_matches([' ', '-']))
        .split_at_checked(4)?;
    let year = year.parse::<i16>().ok().filter(|&year| is_year(year.into()))?;
    let mark = mark.trim();
    let is_remark = mark.len() < 16 && mark.starts_with(['(', '[']) && mark.ends_with([')', ']']);
    let marks = ["", "年", "年度", "년", "г.", "*", "**", "†", "p", "P", "r", "R", "e", "E", "¹", "²", "³"];
    (is_remark || marks.contains(&mark)).then_some(year)
}

/// Whether a cell that is no number is a season, or a year with a mark.
pub(super) fn is_worded(cell: &str) -> bool {
    season(cell).is_some() || marked(cell).is_some()
}

/// Whether a cell of a header could be a season.
pub(super) fn may_be_season(cell: &str) -> bool {
    season(cell).is_some() || short_season(cell).is_some()
}

/// Turns a column of seasons, or of years with marks or without their century, into plain years.
pub(super) fn respell(draft: &mut Draft, is_first: bool, context: &mut Context) {
    let name = &draft.heading.full;
    let unit = named_for_unit(name).or(calendar_part(name)).or(draft
        .heading
        .unit
        .as_deref()
        .and_then(named_for_unit));
    let is_short_date = means_date(name) && draft.texts.iter().all(|text| text.len() == 5);
    if matches!(unit, Some(TimeUnit::Week | TimeUnit::Month)) || is_short_date {
        return;
    }
    // No count is written as `01`.
    let is_padded = |text: &String| matches!(text.as_bytes(), [b'0', b'0'..=b'9']);
    let may_be_short =
        (is_first && name.is_empty()) || unit == Some(TimeUnit::Year) || draft.texts.iter().any(is_padded);
    let texts: Vec<&str> = draft.texts.iter().map(String::as_str).filter(|text| !text.is_empty()).collect();
    let (years, how) = if let Some(spans) =
        seasons(&texts, is_first || unit.is_some()).filter(|_| context.options.weeks.is_none())
    {
        draft.heading.seasons = true;
        let length = |row: usize| spans[row].1 - spans[row].0;
        if let Some(row) = (0..spans.len()).find(|&row| (length(row) - length(0)).abs() > 1) {
            let [first, other] = [0, row].map(|row| quote(texts[row]));
            context.warnings.push(format!(
                "{first} and {other} span different numbers of years, but each is taken as its first year; write the years that are meant, such as the middle ones"
            ));
        }
        (spans.iter().map(|span| span.0).collect(), "took each season as its first year")
    } else if let Some(years) = texts.iter().map(|text| marked(text)).collect::<Option<Vec<i16>>>() {
        (years, "took the years without their marks")
    } else if let Some(years) = in_eras(&texts) {
        (years, "counted the years in their eras")
    } else if let Some(years) = may_be_short.then(|| completed(&texts)).flatten() {
        (years, "completed two-digit years from the other rows")
    } else {
        return;
    };
    if let Some((text, year)) = texts.iter().zip(&years).find(|(text, year)| text.parse() != Ok(**year)) {
        context.notes.push(format!("{how}: {} is {year}", quote(text)));
        let filled = draft.texts.iter_mut().filter(|text| !text.is_empty());
        filled.zip(years).for_each(|(text, year)| *text = year.to_string());
    }
}

/// The first and last years, if the cells are seasons or spans, and not months or weeks such as `2001/02`.
fn seasons(texts: &[&str], may_be_numbers: bool) -> Option<Vec<(i16, i16)>> {
    // 201213 and 2012.13, and 12/13.
    let packed = |text: &str| {
        let (year, rest) = text.split_at_checked(4).filter(|_| may_be_numbers)?;
        season(&format!("{year}/{}", rest.trim_start_matches('.'))).filter(|(first, last)| first + 1 == *last)
    };
    let short = |text: &str| short_season(text).map(full_year).map(|year| (year, year + 1));
    let single = |text: &str| marked(text).map(|year| (year, year));
    let span = |text: &&str| {
        let bare = text.trim_start_matches("FY").trim_matches([' ', '*']);
        season(bare).or_else(|| single(text)).or_else(|| packed(bare)).or_else(|| short(bare))
    };
    let mut spans: Vec<(i16, i16)> = texts.iter().map(span).collect::<Option<_>>()?;
    if let Some(short) = texts.iter().map(|text| short_season(text)).collect::<Option<Vec<i16>>>() {
        spans = full_years(&short).into_iter().map(|year| (year, year + 1)).collect();
    }
    let lengths: HashSet<i16> = spans.iter().map(|(first, last)| last - first).collect();
    let by_year: HashMap<i16, i16> = spans.iter().copied().collect();
    let is_month = |(text, span): (&&str, &(i16, i16))| text.len() == 7 && (1..=12).contains(&(span.1 % 100));
    let may_be_months = texts.iter().zip(&spans).all(is_month);
    let is_sure = texts.iter().all(|text| text.contains('/') && text.len() > 5) && !may_be_months;
    let are_seasons = lengths.iter().any(|&length| length > 0)
        && (by_year.len() > 1 || is_sure)
        && (spans.iter().all(|(first, last)| by_year[first] == *last)
            || texts.iter().all(|text| text.len() >= 9))
        && (lengths.len() == 1 || !may_be_months);
    are_seasons.then_some(spans)
}

/// Japanese tables name an era beside its first year only.
fn in_eras(texts: &[&str]) -> Option<Vec<i16>> {
    let mut era = None;
    let year = |text: &&str| match ERAS.iter().find(|(name, _)| text.starts_with(name)) {
        Some((name, _)) => marked(text).inspect(|_| era = Some(name)),
        None => marked(&format!("{}{text}", era?)),
    };
    texts.iter().map(year).collect()
}

/// Yearbooks write `01` under `1900`. The years are completed only if they then run forward by short steps.
fn completed(texts: &[&str]) -> Option<Vec<i16>> {
    let number =
        |text: &&str| ascii_digits(text).trim_start_matches('\'').trim_end_matches('年').parse::<u16>().ok();
    let anchor = texts.iter().position(|text| marked(text).is_some())?;
    let mut years = vec![marked(texts[anchor])?; texts.len()];
    let later = (anchor + 1..texts.len()).map(|row| (row, row - 1, 1));
    for (row, known, way) in later.chain((0..anchor).rev().map(|row| (row, row + 1, -1))) {
        let short = || number(&texts[row]).filter(|&short| short < 100).map(|short| short as i16);
        let nearest = |short: i16| years[known] + way * (way * (short - years[known])).rem_euclid(100);
        let year = marked(texts[row]).or_else(|| short().map(nearest))?;
        years[row] = Some(year).filter(|&year| {
            is_year(year.into()) && (0..=MOST_YEARS).contains(&(way * (year - years[known])))
        })?;
    }
    Some(years)
}
