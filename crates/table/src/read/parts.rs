//! Finding the columns that make up one time.

use std::collections::HashSet;

use super::column::Column;
use super::data::Data;
use super::encoding::ascii_digits;
use super::names::{calendar_part, key, means_date, means_quarter, means_time};
use super::options::TimeUnit;
use super::time_column::{header_unit, holds_dates, is_named};
use super::{clock, codes, date};

/// What a column gives to the time, from the longest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Part {
    Date,
    Year,
    Quarter,
    Month,
    Week,
    Day,
    /// Also a time of day.
    Hour,
    Minute,
    Second,
}

impl Part {
    pub fn of(column: &Column) -> Option<Part> {
        let name = column.name();
        let are_all = |test: fn(&str) -> bool| column.texts.iter().all(|text| test(text));
        Some(match (key(name).as_str(), header_unit(column).filter(|_| is_named(column))) {
            _ if column.heading.seasons => Part::Year,
            _ if holds_dates(column) || means_date(name) => Part::Date,
            _ if means_quarter(name) => Part::Quarter,
            ("yy", _) | (_, Some(TimeUnit::Year)) => Part::Year,
            ("mo" | "mon" | "mnth", _) | (_, Some(TimeUnit::Month)) => Part::Month,
            (_, Some(TimeUnit::Week)) => Part::Week,
            ("dd" | "dy", _) | (_, Some(TimeUnit::Day)) => Part::Day,
            ("hh", _) | (_, Some(TimeUnit::Hour)) => Part::Hour,
            (_, Some(TimeUnit::Minute)) => Part::Minute,
            (_, Some(TimeUnit::Second)) => Part::Second,
            _ if column.heading.full.is_empty() && are_all(|text| date::month_named(text).is_some()) => {
                Part::Month
            }
            ("period", _) if are_all(|text| text.starts_with('M') || date::month_named(text).is_some()) => {
                Part::Month
            }
            ("period", _) if are_all(|text| text.starts_with('Q')) => Part::Quarter,
            _ if means_time(name) => Part::Hour,
            _ => return None,
        })
    }

    /// The number in each row, which a month's name or a `Q` may stand for. An empty cell repeats the one above.
    pub fn numbers(self, column: &Column) -> Vec<Option<f64>> {
        let military = column.numbers().ok().filter(|_| self == Part::Hour).and_then(|numbers| {
            let is_hourly = numbers.iter().all(|x| x % 100.0 == 0.0 && *x <= 2400.0);
            clock::military(numbers, &column.texts)
                .or(is_hourly.then(|| numbers.iter().map(|x| x / 100.0).collect()))
        });
        let worded = |text: &str| match self {
            Part::Hour => clock::seconds(text).map(|seconds| seconds / 3600.0),
            Part::Month => date::month_named(text).map(f64::from),
            Part::Quarter => {
                ["I", "II", "III", "IV"].iter().position(|roman| *roman == text).map(|k| k as f64 + 1.0)
            }
            _ => None,
        };
        let bare = |text: &str| {
            let text = ascii_digits(text);
            text.trim_matches(|c: char| c.is_alphabetic() || " .'*".contains(c))
                .parse()
                .ok()
                .filter(|x: &f64| x.is_finite())
        };
        let mut last = None;
        let number = |(row, text): (usize, &String)| {
            if !text.is_empty() {
                let numbers = military.as_deref().or(column.numbers.as_deref().ok());
                last = numbers
                    .map(|x| x[row])
                    .or_else(|| worded(text))
                    .or_else(|| bare(text))
                    .filter(|x| !x.is_nan());
            }
            last
        };
        column.texts.iter().enumerate().map(number).collect()
    }

    pub fn unit(self) -> TimeUnit {
        use TimeUnit::*;
        [Day, Year, Month, Month, Week, Day, Hour, Minute, Second][self as usize]
    }
}

/// The columns that plainly make up one time. `dates` is the table's one column of dates, if it has one.
pub(super) fn find(data: &Data, dates: Option<usize>) -> Option<Vec<usize>> {
    let mut parts: Vec<Option<Part>> = data.columns.iter().map(Part::of).collect();
    // `mm` is a month after a year, and a minute after an hour. Elsewhere it is rain.
    for index in 1..parts.len() {
        let column = &data.columns[index];
        let are_within = |least: f64, most: f64| {
            column.numbers().is_ok_and(|x| x.iter().all(|&x| x.fract() == 0.0 && (least..=most).contains(&x)))
        };
        parts[index] = parts[index].or(match (parts[index - 1], key(column.name()).as_str()) {
            (Some(Part::Year), "mm") if are_within(1.0, 12.0) => Some(Part::Month),
            (Some(Part::Hour), "mm" | "min") if are_within(0.0, 59.0) => Some(Part::Minute),
            _ => None,
        });
    }
    let numbers = |index: usize| parts[index].map_or(Vec::new(), |part| part.numbers(&data.columns[index]));
    let all = |part: Part| (0..parts.len()).filter(|&index| parts[index] == Some(part)).collect::<Vec<_>>();
    let within = |part: Part, least: f64, most: f64| {
        // `hours` and `days` are amounts, as of effort.
        let is_part = |&index: &usize| !key(data.columns[index].name()).ends_with('s');
        let fits = |&index: &usize| numbers(index).iter().flatten().all(|x| (least..=most).contains(x));
        all(part)
            .into_iter()
            .filter(is_part)
            .find(|index| fits(index) && numbers(*index).iter().any(Option::is_some))
    };
    let distinct = |indices: &[usize]| {
        let cells = |row: usize| {
            indices.iter().map(|&index| data.columns[index].texts[row].as_str()).collect::<Vec<_>>()
        };
        (0..data.rows()).map(cells).collect::<HashSet<_>>().len()
    };
    // A running count, such as the week of a study, never starts again.
    let restarts = |whole: usize, part: usize| {
        let mut pairs: Vec<(f64, f64)> =
            numbers(whole).into_iter().zip(numbers(part)).filter_map(|(a, b)| a.zip(b)).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        pairs.windows(2).any(|pair| pair[0].0 != pair[1].0 && pair[1].1 <= pair[0].1)
    };
    let is_qualified = |index: usize| calendar_part(data.columns[index].name()).is_some();
    let year_of = |part: usize| {
        all(Part::Year).into_iter().min_by_key(|&year| {
            (data.columns[year].heading.seasons, is_qualified(year) != is_qualified(part))
        })
    };
    let with_year = |part: Option<usize>| Some(vec![year_of(part?)?, part?]);
    let in_year = |part: Option<usize>| {
        with_year(part).filter(|found| data.columns[found[0]].heading.seasons || restarts(found[0], found[1]))
    };
    let month = all(Part::Month).into_iter().find(|&index| codes::all(&data.columns[index].texts).is_none());
    let (day, week) = (within(Part::Day, 1.0, 31.0), in_year(within(Part::Week, 0.0, 53.0)));
    let by_day = in_year(within(Part::Day, 1.0, 367.0));
    let mut found = match (dates, with_year(month), day) {
        (Some(dates), ..) if data.columns[dates].texts.iter().any(|text| text.contains(':')) => return None,
        (Some(dates), ..) => vec![dates],
        (_, Some(found), Some(day)) => [found, vec![day]].concat(),
        (_, Some(found), None) => {
            let by_day = by_day.or(with_year(within(Part::Day, 1.0, 367.0)));
            let by_week = week.filter(|week| numbers(week[1]).iter().flatten().any(|&week| week > 6.0));
            let finer =
                [by_day, by_week].into_iter().flatten().find(|finer| distinct(finer) > distinct(&found));
            finer.unwrap_or_else(|| found.into_iter().chain(all(Part::Day).first().copied()).collect())
        }
        (_, None, Some(day)) if month.is_some_and(|month| restarts(month, day)) => vec![month?, day],
        _ => match (week, by_day) {
            (Some(week), None) => week,
            (Some(week), Some(by_day)) => {
                (distinct(&by_day) > distinct(&week) && day.is_none()).then_some(by_day)?
            }
            (None, Some(by_day)) => by_day,
            (None, None) => with_year(within(Part::Quarter, 1.0, 4.0)).or_else(|| {
                let day = within(Part::Day, 0.0, f64::MAX).or(all(Part::Date).first().copied())?;
                restarts(day, within(Part::Hour, 0.0, 24.0)?).then(|| vec![day])
            })?,
        },
    };
    let has_days = found.iter().any(|&index| matches!(parts[index], Some(Part::Date | Part::Day)));
    let is_clock =
        |&index: &usize| data.columns[index].texts.iter().any(|text| clock::seconds(text).is_some());
    let finer = [(Part::Hour, 24.0), (Part::Minute, 59.0), (Part::Second, 60.0)]
        .map(|(part, most)| within(part, 0.0, most));
    if let Some(clock) = all(Part::Hour).into_iter().find(is_clock).filter(|_| has_days) {
        found.push(clock);
    } else if has_days {
        let finer: Vec<usize> = finer.into_iter().map_while(|index| index).collect();
        let with = |count: usize| [&found[..], &finer[..count]].concat();
        found = (0..=finer.len()).rev().map(with).max_by_key(|found| distinct(found))?;
    }
    (found.len() > 1).then_some(found)
}

/// Whether a column holds dates or a part of them.
pub(super) fn is_calendar(column: &Column) -> bool {
    Part::of(column).is_some_and(|part| part < Part::Hour)
}

/// Whether a column of numbers named `time` is the time of day, as in 0830.
pub(super) fn is_time_of_day(column: &Column) -> bool {
    ["hhmm", "hourminute"].contains(&key(column.name()).as_str())
        || column.numbers().is_ok_and(|numbers| clock::military(numbers, &column.texts).is_some())
}
