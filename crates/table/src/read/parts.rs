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
                .parse::<u16>()
                .ok()
                .map(f64::from)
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
    let table = Candidates::of(data);
    let found = match dates {
        Some(dates) if data.columns[dates].texts.iter().any(|text| text.contains(':')) => return None,
        Some(dates) => vec![dates],
        None => table.with_month().or_else(|| table.without_month())?,
    };
    Some(table.with_time_of_day(found)).filter(|found| found.len() > 1)
}

/// A column of weeks with its year, though that never changes. They are dates only where others are.
pub(super) fn within_one_year(data: &Data, time: &[usize]) -> Option<Vec<usize>> {
    let table = Candidates::of(data);
    let found = table.with_year(table.within(Part::Week, 1.0, 53.0).filter(|&week| time == [week]))?;
    (data.options.time.is_none() && table.distinct(&found[..1]) == 1).then_some(found)
}

/// A table, with the part that each of its columns could give.
struct Candidates<'a> {
    data: &'a Data,
    parts: Vec<Option<Part>>,
}

impl<'a> Candidates<'a> {
    fn of(data: &'a Data) -> Self {
        let mut parts: Vec<Option<Part>> = Vec::new();
        for column in &data.columns {
            let are_within = |least: f64, most: f64| {
                column
                    .numbers()
                    .is_ok_and(|x| x.iter().all(|&x| x.fract() == 0.0 && (least..=most).contains(&x)))
            };
            // `mm` is a month after a year, and a minute after an hour. Elsewhere it is rain.
            parts.push(Part::of(column).or(match (parts.last(), key(column.name()).as_str()) {
                (Some(Some(Part::Year)), "mm") if are_within(1.0, 12.0) => Some(Part::Month),
                (Some(Some(Part::Hour)), "mm" | "min") if are_within(0.0, 59.0) => Some(Part::Minute),
                _ => None,
            }));
        }
        Self { data, parts }
    }

    fn all(&self, part: Part) -> impl Iterator<Item = usize> {
        (0..self.parts.len()).filter(move |&index| self.parts[index] == Some(part))
    }

    fn numbers(&self, index: usize) -> Vec<Option<f64>> {
        self.parts[index].map_or(Vec::new(), |part| part.numbers(&self.data.columns[index]))
    }

    /// The first column of this part whose numbers lie in the range. `hours` and `days` are amounts, as of effort.
    fn within(&self, part: Part, least: f64, most: f64) -> Option<usize> {
        self.all(part).filter(|&index| !key(self.data.columns[index].name()).ends_with('s')).find(|&index| {
            let mut numbers = self.numbers(index).into_iter().flatten().peekable();
            numbers.peek().is_some() && numbers.all(|x| (least..=most).contains(&x))
        })
    }

    /// The number of rows that these columns tell apart.
    fn distinct(&self, indices: &[usize]) -> usize {
        let cells = |row: usize| {
            indices.iter().map(|&index| &self.data.columns[index].texts[row]).collect::<Vec<_>>()
        };
        (0..self.data.rows()).map(cells).collect::<HashSet<_>>().len()
    }

    /// A running count, such as the week of a study, never starts again.
    fn restarts(&self, whole: usize, part: usize) -> bool {
        let pairs = self.numbers(whole).into_iter().zip(self.numbers(part));
        let mut pairs: Vec<(f64, f64)> = pairs.filter_map(|(whole, part)| whole.zip(part)).collect();
        pairs.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
        self.data.columns[whole].heading.seasons
            || pairs.windows(2).any(|pair| pair[0].0 != pair[1].0 && pair[1].1 <= pair[0].1)
    }

    /// A part after its year: `iso_year` for `iso_week`, and a season only if there is no other.
    fn with_year(&self, part: Option<usize>) -> Option<Vec<usize>> {
        let part = part?;
        let columns = &self.data.columns;
        let is_qualified = |index: usize| calendar_part(columns[index].name()).is_some();
        let rank = |&year: &usize| (columns[year].heading.seasons, is_qualified(year) != is_qualified(part));
        Some(vec![self.all(Part::Year).min_by_key(rank)?, part])
    }

    fn week_of_year(&self) -> Option<Vec<usize>> {
        self.with_year(self.within(Part::Week, 0.0, 53.0)).filter(|found| self.restarts(found[0], found[1]))
    }

    fn with_month(&self) -> Option<Vec<usize>> {
        let month = self.all(Part::Month).find(|&index| codes::all(&self.data.columns[index]).is_none())?;
        match (self.with_year(Some(month)), self.within(Part::Day, 1.0, 31.0)) {
            (Some(found), Some(day)) => Some([found, vec![day]].concat()),
            (Some(found), None) => {
                let by_day = self.with_year(self.within(Part::Day, 1.0, 367.0));
                // Up to 6 it may be the week of the month.
                let by_week = self
                    .week_of_year()
                    .filter(|week| self.numbers(week[1]).iter().any(|&week| week > Some(6.0)));
                let finer = [by_day, by_week]
                    .into_iter()
                    .flatten()
                    .find(|finer| self.distinct(finer) > self.distinct(&found));
                finer.or_else(|| Some(found.into_iter().chain(self.all(Part::Day).next()).collect()))
            }
            (None, day) => day.filter(|&day| self.restarts(month, day)).map(|day| vec![month, day]),
        }
    }

    fn without_month(&self) -> Option<Vec<usize>> {
        let by_day = self
            .with_year(self.within(Part::Day, 1.0, 367.0))
            .filter(|found| self.restarts(found[0], found[1]));
        match (self.week_of_year(), by_day) {
            // Beside a week, a small day may be that of the week.
            (Some(_), Some(by_day)) => self.within(Part::Day, 1.0, 31.0).is_none().then_some(by_day),
            (Some(found), None) | (None, Some(found)) => Some(found),
            (None, None) => self.with_year(self.within(Part::Quarter, 1.0, 4.0)).or_else(|| {
                let day = self.within(Part::Day, 0.0, f64::MAX).or(self.all(Part::Date).next())?;
                self.restarts(day, self.within(Part::Hour, 0.0, 24.0)?).then(|| vec![day])
            }),
        }
    }

    /// Adds the hour, minute and second as far as they tell more rows apart. A date always takes its clock time.
    fn with_time_of_day(&self, found: Vec<usize>) -> Vec<usize> {
        let is_clock = |&index: &usize| {
            let column = &self.data.columns[index];
            is_time_of_day(column) || column.texts.iter().any(|text| clock::seconds(text).is_some())
        };
        let finer: Vec<usize> =
            match (self.parts[found[found.len() - 1]], self.all(Part::Hour).find(is_clock)) {
                (Some(Part::Date), Some(clock)) => return [found, vec![clock]].concat(),
                (Some(Part::Day), Some(clock)) => vec![clock],
                (Some(Part::Date | Part::Day), None) => {
                    [(Part::Hour, 24.0), (Part::Minute, 59.0), (Part::Second, 60.0)]
                        .into_iter()
                        .map_while(|(part, most)| self.within(part, 0.0, most))
                        .collect()
                }
                _ => return found,
            };
        let with = |count: usize| [&found[..], &finer[..count]].concat();
        (0..=finer.len()).rev().map(with).max_by_key(|found| self.distinct(found)).unwrap_or_default()
    }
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
