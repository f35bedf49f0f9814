//! Dates as people write them.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};

use super::clock::time_of_day;
use super::encoding::ascii_digits;
use super::options::DateOrder;

/// The starts of month names in English, then where they differ, German, French and Spanish.
const MONTHS: [&[&str]; 12] = [
    &["january", "januar", "janvier", "enero"],
    &["february", "februar", "février", "febrero"],
    &["march", "märz", "mrz", "mars", "marzo"],
    &["april", "avril", "abril"],
    &["may", "mai", "mayo"],
    &["june", "juni", "juin", "junio"],
    &["july", "juli", "juillet", "julio"],
    &["august", "août", "agosto"],
    &["september", "septembre", "septiembre"],
    &["october", "oktober", "octobre", "octubre"],
    &["november", "novembre", "noviembre"],
    &["december", "dezember", "décembre", "diciembre"],
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Dated {
    /// In UTC if the text gave an offset.
    pub at: DateTime,
    /// The text gave the year as two digits.
    pub short_year: bool,
    /// The text went on to a last day.
    pub is_range: bool,
}

pub(super) fn month_named(word: &str) -> Option<i8> {
    let word = word.trim_end_matches('.').to_lowercase();
    let index =
        MONTHS.iter().position(|names| word.len() >= 3 && names.iter().any(|name| name.starts_with(&word)));
    index.map(|index| index as i8 + 1)
}

/// Whether a text spells a date, with the day or the month first.
pub fn is_date(cell: &str) -> bool {
    [DateOrder::Dmy, DateOrder::Mdy].into_iter().any(|order| parse(cell, order).is_some())
}

/// Reads a date with an optional time of day. `order` matters only where the spelling leaves it open.
pub(super) fn parse(cell: &str, order: DateOrder) -> Option<Dated> {
    if cell.len() > 60 {
        return None;
    }
    if let Some(first) = start_of_range(cell, order) {
        return Some(Dated { is_range: true, ..first });
    }
    let text = ascii_digits(cell).to_lowercase();
    let (day, clock) = match text.find(':') {
        Some(colon) => {
            let day = text[..colon].trim_end_matches(|c: char| c.is_ascii_digit());
            (day.strip_suffix([' ', 't'])?, time_of_day(&text[day.len()..])?)
        }
        None => (text.as_str(), 0.0),
    };
    let (date, short_year) = calendar_day(day, order)?;
    let clock = SignedDuration::try_from_secs_f64(clock).ok()?;
    Some(Dated { at: DateTime::from(date).checked_add(clock).ok()?, short_year, is_range: false })
}

/// The first day of `2020-01-06/2020-01-12` or `6 Jan 2020 to 12 Jan 2020`.
fn start_of_range(cell: &str, order: DateOrder) -> Option<Dated> {
    let mut marks = [" to ", " - ", "–", "~", "/"]
        .into_iter()
        .filter(|mark| cell.len() > 16 && cell.matches(mark).count() == 1);
    marks.find_map(|mark| {
        let (first, last) = cell.split_once(mark)?;
        parse(last.trim(), order).and(parse(first.trim(), order))
    })
}

fn calendar_day(text: &str, order: DateOrder) -> Option<(Date, bool)> {
    let numbers: Vec<&str> =
        text.split(|c: char| !c.is_ascii_digit()).filter(|part| !part.is_empty()).collect();
    let is_mark = |c: char| c.is_ascii_digit() || " -/.,年月日년월일".contains(c);
    let filler = |word: &str| {
        ["", "st", "nd", "rd", "th", "of", "de"].contains(&word)
            || (word.len() >= 3
                && month_named(word).is_none()
                && WEEKDAYS.iter().any(|day| day.starts_with(word)))
    };
    let words: Vec<&str> = text.split(is_mark).filter(|word| !filler(word)).collect();
    let small = |part: &str| part.parse::<i8>().ok().filter(|_| part.len() <= 2);
    let on = |year: &str, month: i8, day: i8| {
        let number = match (year.len(), year.parse::<i16>().ok()?) {
            (4, year) => year,
            (2, year) => full_year(year),
            _ => return None,
        };
        Some((Date::new(number, month, day).ok()?, year.len() == 2))
    };
    match (&words[..], &numbers[..]) {
        // Spaces or commas alone separate numbers, not the parts of a date.
        ([], _) if text.contains(',') || (text.is_ascii() && !text.contains(['-', '/', '.'])) => None,
        ([], _)
            if text.trim_end().contains(' ')
                && text.is_ascii()
                && !text.contains(". ")
                && !text.starts_with(char::is_alphabetic) =>
        {
            None
        }
        ([], &[y, m, d]) if y.len() == 4 || (order == DateOrder::Ymd && d.len() < 4) => {
            on(y, small(m)?, small(d)?)
        }
        ([], &[d, m, y]) if order == DateOrder::Dmy => on(y, small(m)?, small(d)?),
        ([], &[m, d, y]) if order == DateOrder::Mdy => on(y, small(m)?, small(d)?),
        ([] | ["m"], &[y, m]) if y.len() == 4 && !text.contains('.') => on(y, small(m)?, 1),
        ([], &[m, y]) if y.len() == 4 && !text.contains('.') => on(y, small(m)?, 1),
        (["q"], &[y, q] | &[q, y]) if y.len() == 4 => {
            on(y, small(q).filter(|q| (1..=4).contains(q))? * 3 - 2, 1)
        }
        (["w"], &[y, w]) if y.len() == 4 => {
            Some((ISOWeekDate::new(y.parse().ok()?, small(w)?, Weekday::Monday).ok()?.date(), false))
        }
        ([name], &[y]) if y.len() == 4 => on(y, month_named(name)?, 1),
        ([name], &[y, d]) if y.len() == 4 || (order == DateOrder::Ymd && d.len() < 4) => {
            on(y, month_named(name)?, small(d)?)
        }
        ([name], &[d, y]) => on(y, month_named(name)?, small(d)?),
        _ => None,
    }
}

/// A spreadsheet's count of days, for 1927 to 2064.
pub(super) fn serial(x: f64) -> Option<DateTime> {
    let seconds = (10_000.0..60_000.0)
        .contains(&x)
        .then(|| SignedDuration::from_secs((x * 86_400.0).round() as i64))?;
    DateTime::from(Date::constant(1899, 12, 30)).checked_add(seconds).ok()
}

/// `20240131`, which may go on with the hour, the minute and the second; or `2024031`, with the day of the year.
pub(super) fn packed(x: f64) -> Option<DateTime> {
    let digits = (x.fract() == 0.0 && (1e6..1e14).contains(&x)).then(|| x.to_string())?;
    let year = digits[..4].parse::<i16>().ok().filter(|&year| is_year(year.into()))?;
    // Seconds since 1970 have ten digits too.
    if digits.len() == 10 && year < 1850 {
        return None;
    }
    if digits.len() == 7 {
        return day_of_year(year, digits[4..].parse().ok()?);
    }
    let pair = |at: usize| digits.get(at..at + 2).map_or(Some(0), |pair| pair.parse::<i8>().ok());
    DateTime::new(year, pair(4)?, pair(6)?, pair(8)?, pair(10)?, pair(12)?, 0)
        .ok()
        .filter(|_| digits.len() % 2 == 0)
}

pub(super) fn day_of_year(year: i16, day: i16) -> Option<DateTime> {
    Date::new(year, 1, 1).ok()?.with().day_of_year(day).build().ok().map(DateTime::from)
}

/// The year that two digits mean.
pub(super) fn full_year(short: i16) -> i16 {
    short + if short < 69 { 2000 } else { 1900 }
}

/// The years that two digits mean, in the century that keeps them together: 66 to 72 are 1966 to 1972.
pub(super) fn full_years(short: &[i16]) -> Vec<i16> {
    let years = short.iter().map(|&year| full_year(year));
    let mut sorted: Vec<i16> = years.clone().collect();
    sorted.sort_unstable();
    let widest = sorted.windows(2).max_by_key(|pair| pair[1] - pair[0]);
    let outer = || sorted[0] + 100 - sorted[sorted.len() - 1];
    let early = widest.filter(|pair| pair[1] - pair[0] > 2 * outer()).map_or(i16::MAX, |pair| pair[1]);
    years.map(|year| if year >= early { year - 100 } else { year }).collect()
}

/// The month and the number of `Nov-19` or `19 Nov`, in which the number is a year or a day.
pub(super) fn month_and_number(cell: &str) -> Option<(i8, &str)> {
    let (first, second) = cell.split_once([' ', '-', '/', '.', '\''])?;
    let [first, second] = [first, second].map(|part| part.trim_matches([' ', '.', '-', '\'']));
    [(first, second), (second, first)].into_iter().find_map(|(name, number)| {
        let is_short = (1..=2).contains(&number.len()) && number.bytes().all(|byte| byte.is_ascii_digit());
        Some((is_short.then(|| month_named(name))??, number))
    })
}

/// Whether a number could be a calendar year.
pub(super) fn is_year(x: f64) -> bool {
    x.fract() == 0.0 && (1500.0..=2300.0).contains(&x)
}
