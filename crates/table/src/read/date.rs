//! Dates as people write them.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime, ISOWeekDate, Weekday};

use super::encoding::ascii_digits;
use super::options::DateOrder;

/// Dates written as one number, for the years 1000 to 2999.
pub(super) const YYYYMMDD: std::ops::Range<f64> = 1e7..3e7;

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
}

pub(super) fn month_named(word: &str) -> Option<i8> {
    let word = word.to_lowercase();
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
    Some(Dated { at: DateTime::from(date).checked_add(clock).ok()?, short_year })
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
            (2, year) => year + if year < 69 { 2000 } else { 1900 },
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

/// Seconds after midnight UTC, from `13:05`, `1:05:30 pm` or `13:05:00+01:00`.
fn time_of_day(text: &str) -> Option<f64> {
    let (clock, rest) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && !":.".contains(c)).unwrap_or(text.len()));
    let seconds = duration(clock).filter(|&seconds| seconds <= 86_400.0)?;
    match rest.trim() {
        "" | "z" | "utc" | "gmt" => Some(seconds),
        "am" => Some(seconds % 43_200.0),
        "pm" => Some(seconds % 43_200.0 + 43_200.0),
        zone => {
            let digits = zone.strip_prefix(['+', '-'])?.replace(':', "");
            let offset = f64::from(digits.parse::<u16>().ok()?) * if digits.len() <= 2 { 100.0 } else { 1.0 };
            let offset = (offset / 100.0).floor() * 3600.0 + offset % 100.0 * 60.0;
            Some(if zone.starts_with('+') { seconds - offset } else { seconds + offset })
        }
    }
}

/// Seconds from `H:MM` or `H:MM:SS`, as plate readers write elapsed time.
pub(super) fn duration(cell: &str) -> Option<f64> {
    let (hours, rest) = cell.split_once(':')?;
    let (minutes, seconds) = rest.split_once(':').unwrap_or((rest, "0"));
    let minutes = minutes.parse::<u8>().ok().filter(|&m| m < 60 && minutes.len() == 2)?;
    let seconds = seconds.parse::<f64>().ok().filter(|s| (0.0..61.0).contains(s))?;
    Some(f64::from(hours.parse::<u32>().ok()?) * 3600.0 + f64::from(minutes) * 60.0 + seconds)
}

/// A number in a column of dates: `20240131`, or a spreadsheet's count of days for 1927 to 2064.
pub(super) fn from_number(x: f64) -> Option<DateTime> {
    if (10_000.0..60_000.0).contains(&x) {
        let seconds = SignedDuration::from_secs((x * 86_400.0).round() as i64);
        return DateTime::from(Date::constant(1899, 12, 30)).checked_add(seconds).ok();
    }
    let n = (x.fract() == 0.0 && YYYYMMDD.contains(&x)).then_some(x as i32)?;
    Date::new((n / 10_000) as i16, (n / 100 % 100) as i8, (n % 100) as i8).ok().map(DateTime::from)
}

/// Whether a number could be a calendar year.
pub(super) fn is_year(x: f64) -> bool {
    x.fract() == 0.0 && (1500.0..=2300.0).contains(&x)
}
