//! A time that spans columns: a year and its week, a date and the hour.

use std::collections::HashMap;

use jiff::civil::{Date, DateTime};
use jiff::{SignedDuration, Span};
use verhulst_words::listed;

use super::calendar::Naming;
use super::column::Column;
use super::date;
use super::options::TimeUnit;
use super::parts::Part;
use super::time::{Reader, Stamps};
use crate::error::{Error, Result, quote};

impl<'a> Reader<'a> {
    pub(super) fn joined(&mut self) -> Result<Stamps> {
        let parts = self.named_parts()?;
        let mut numbers: HashMap<Part, Vec<f64>> = HashMap::new();
        let finest = parts[parts.len() - 1].0;
        for &(part, column) in &parts {
            // Statistical tables write a year once, beside its first month.
            let is_repeat = |row: usize| part != finest && row > 0 && column.texts[row].is_empty();
            self.check_filled(column, is_repeat)?;
            if (0..self.data.rows()).any(is_repeat) {
                self.remarks.push(format!("an empty {} repeats the one above", quote(column.header())));
            }
            if part != Part::Date {
                let unreadable = || column.numbers().err().filter(|_| column.is_numeric());
                let read = part
                    .numbers(column)
                    .into_iter()
                    .enumerate()
                    .map(|(row, x)| x.ok_or_else(|| unreadable().unwrap_or_else(|| self.invalid(row))));
                numbers.insert(part, read.collect::<Result<_>>()?);
            }
        }
        let sum = |row: usize, from: Part| -> f64 {
            let finer = parts.iter().filter(|(part, _)| *part >= from);
            finer.map(|(part, _)| numbers[part][row] * part.unit().seconds()).sum()
        };
        let rows = 0..self.data.rows();
        let seconds: Vec<f64> = rows.clone().map(|row| sum(row, Part::Hour)).collect();
        let days: Vec<Part> = parts.iter().map(|part| part.0).filter(|&part| part < Part::Hour).collect();
        let whole = |part: Part| -> Result<Vec<i16>> {
            let whole = |(row, &x): (usize, &f64)| {
                (x.fract() == 0.0 && (0.0..1e4).contains(&x))
                    .then_some(x as i16)
                    .ok_or_else(|| self.invalid(row))
            };
            numbers[&part].iter().enumerate().map(whole).collect()
        };
        let small = |x: i16| i8::try_from(x).unwrap_or(0);
        let (dates, naming, unit) = match days[..] {
            [Part::Date] => (self.days_of(parts[0].1)?, Naming::Dates, None),
            [Part::Year, part] | [Part::Year, part @ Part::Month, Part::Day] => {
                let (years, within) = (whole(Part::Year)?, whole(part)?);
                let days = if days.len() == 3 { whole(Part::Day)? } else { vec![1; years.len()] };
                let years = self.full_years(years, &within, parts[0].1);
                let pairs: Vec<(i16, i16)> = years.into_iter().zip(within).collect();
                if part == Part::Week {
                    let (dates, rule) = self.weeks(&pairs, parts[1].1.header())?;
                    (dates, Naming::Weeks(rule), Some(TimeUnit::Week))
                } else {
                    let date = |row: usize| match (part, pairs[row]) {
                        (Part::Day, (year, day)) => date::day_of_year(year, day),
                        (Part::Quarter, (year, quarter)) => {
                            Date::new(year, small(3 * quarter - 2), 1).ok().map(DateTime::from)
                        }
                        (_, (year, month)) => {
                            Date::new(year, small(month), small(days[row])).ok().map(DateTime::from)
                        }
                    };
                    let dates =
                        rows.map(|row| date(row).ok_or_else(|| self.invalid(row))).collect::<Result<_>>()?;
                    self.remarks.extend((part == Part::Day).then(|| "the day is that of the year".into()));
                    let months = if part == Part::Quarter { 3 } else { 1 };
                    self.period = (finest == part && part != Part::Day).then(|| Span::new().months(months));
                    (dates, Naming::Dates, None)
                }
            }
            [Part::Month, Part::Day] => {
                let days =
                    whole(Part::Month)?.into_iter().zip(whole(Part::Day)?).map(|(m, d)| (small(m), small(d)));
                return self.yearless(&days.collect::<Vec<_>>(), &seconds);
            }
            [] | [Part::Day] | [Part::Week, Part::Day] => {
                let longest = parts[0].0;
                let values: Vec<f64> = rows.map(|row| sum(row, longest) / longest.unit().seconds()).collect();
                if let Some(row) = values.iter().position(|x| x.abs() > 1e100) {
                    return Err(self.invalid(row));
                }
                let is_long = |&row: &usize| seconds[row] > 86_400.0;
                if let Some(row) = (0..values.len()).find(is_long).filter(|_| longest == Part::Day) {
                    let cell = self.cell_and_line(row);
                    self.warnings.push(format!("the hours of {cell} are more than a day, and are added to its days; if they count from the start, give their column alone to --time"));
                }
                return self.measured(values, longest.unit());
            }
            _ => return Err(self.unjoinable()),
        };
        let at = |(row, day): (usize, DateTime)| {
            let clock = SignedDuration::try_from_secs_f64((seconds[row] * 1e3).round() / 1e3).ok();
            // Only an offset from UTC takes a time of day past midnight.
            let is_of_day = seconds[row] <= 86_400.0 || parts[parts.len() - 1].1.texts[row].contains('-');
            clock
                .filter(|_| is_of_day)
                .and_then(|clock| day.checked_add(clock).ok())
                .ok_or_else(|| self.invalid(row))
        };
        Ok(Stamps::Dates {
            dates: dates.into_iter().enumerate().map(at).collect::<Result<_>>()?,
            naming,
            unit,
        })
    }

    fn invalid(&self, row: usize) -> Error {
        self.fault(
            row,
            format!("{} make no date; correct them, or give --ignore-lines or --time", self.cell(row)),
        )
    }

    fn unjoinable(&self) -> Error {
        let names = listed(self.parts().map(|part| quote(part.header())));
        let kinds = "a year with its quarter, month, week or day, or a day with its hour";
        Error::new(&self.data.file, format!("{names} make no time together; --time joins {kinds}"))
    }

    /// The part that each column gives, from the longest. One whose name does not say follows the one before it.
    fn named_parts(&mut self) -> Result<Vec<(Part, &'a Column)>> {
        let mut parts: Vec<(Part, &Column)> = Vec::new();
        for column in self.parts().collect::<Vec<_>>() {
            let greatest = column.numbers().map_or(0.0, |x| x.iter().copied().fold(0.0, f64::max));
            let part = Part::of(column).unwrap_or_else(|| {
                let part = match parts.last().map(|last| last.0) {
                    None => Part::Year,
                    Some(Part::Year) if self.data.options.weeks.is_some() => Part::Week,
                    Some(Part::Year) if greatest <= 12.0 => Part::Month,
                    Some(Part::Year) if greatest <= 53.0 => Part::Week,
                    Some(Part::Year | Part::Quarter | Part::Month | Part::Week) => Part::Day,
                    Some(Part::Date | Part::Day) => Part::Hour,
                    Some(Part::Hour) => Part::Minute,
                    Some(Part::Minute | Part::Second) => Part::Second,
                };
                self.remarks.push(format!("took {} as the {}", quote(column.header()), part.unit().name()));
                part
            });
            parts.push((part, column));
        }
        parts.sort_by_key(|part| part.0);
        if parts.windows(2).any(|pair| pair[0].0 == pair[1].0) { Err(self.unjoinable()) } else { Ok(parts) }
    }

    fn days_of(&mut self, column: &Column) -> Result<Vec<DateTime>> {
        let mut texts = column.texts.clone();
        for row in 1..texts.len() {
            if texts[row].is_empty() {
                texts[row] = texts[row - 1].clone();
            }
        }
        let days = self.dates(column, &texts)?.ok_or_else(|| self.invalid(0))?;
        if days.iter().any(|day| *day != day.start_of_day()) { Err(self.unjoinable()) } else { Ok(days) }
    }

    /// Gives short years their century, and the later weeks or months of a season its second year.
    fn full_years(&mut self, mut years: Vec<i16>, within: &[i16], column: &Column) -> Vec<i16> {
        if years.iter().all(|&year| year < 100) {
            years = self.centuries(&years);
        }
        if column.heading.seasons {
            let begins = start_of_season(&years, within);
            years.iter_mut().zip(within).for_each(|(year, &part)| *year += i16::from(part < begins));
            self.remarks.push(format!("each season begins at {begins} in its first year"));
        }
        years
    }
}

/// The week or month with which seasons begin: the one that makes the shortest way from row to row, or in a table
/// that is sorted by them, the one after a long break.
fn start_of_season(years: &[i16], within: &[i16]) -> i16 {
    let mut seen = within.to_vec();
    seen.sort_unstable();
    seen.dedup();
    let last = seen[seen.len() - 1];
    let length = [4, 12, 52].into_iter().find(|&length| last <= length).unwrap_or(last);
    let way = |&begins: &i16| -> i64 {
        let year = |row: usize| i64::from(years[row]) + i64::from(within[row] < begins);
        let place = |row: usize| year(row) * i64::from(length) + i64::from(within[row]);
        (1..years.len()).map(|row| (place(row) - place(row - 1)).abs()).sum()
    };
    let round = seen[0] + length - last;
    let after_break = seen.windows(2).find(|pair| pair[1] - pair[0] > (3 * round).max(length / 4));
    after_break.map(|pair| pair[1]).or(seen.iter().copied().min_by_key(way)).unwrap_or(last)
}
