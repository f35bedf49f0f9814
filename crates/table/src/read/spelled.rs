//! A column of dates, whose spelling may leave their order or their year open.

use jiff::Span;
use jiff::civil::{Date, DateTime};

use super::date::{self, Dated};
use super::names::means_date;
use super::options::{DateOrder, TimeUnit};
use super::time::{Reader, Stamps};
use super::time_column::header_unit;
use crate::error::{Result, quote};

/// Rows of months are seldom further apart than this many, whereas days taken for years are twelve or more.
const USUAL_MONTHS: i32 = 6;

impl<'a> Reader<'a> {
    pub(super) fn spelled(&mut self, texts: &[String]) -> Result<Vec<DateTime>> {
        let dates =
            read_dates(texts, self.data.options.date_order).map_err(|(row, cause)| self.fault(row, cause))?;
        self.has_ranges = dates.iter().any(|date| date.is_range);
        self.remarks.extend(self.has_ranges.then(|| "a range of dates counts as its first".into()));
        if dates.iter().all(|date| date.at.day() == 1)
            && !self.has_ranges
            && texts.iter().all(|text| lacks_day(text))
        {
            let are_quarters = texts.iter().all(|text| text.contains(['q', 'Q']));
            self.period = Some(Span::new().months(if are_quarters { 3 } else { 1 }));
        }
        if !dates.iter().all(|date| date.short_year) {
            return Ok(dates.iter().map(|date| date.at).collect());
        }
        let years = self.centuries(&dates.iter().map(|date| date.at.year() % 100).collect::<Vec<_>>());
        Ok(dates
            .iter()
            .zip(years)
            .map(|(date, year)| date.at.with().year(year).build().unwrap_or(date.at))
            .collect())
    }

    /// Years of two digits in full, with a remark.
    pub(super) fn centuries(&mut self, short: &[i16]) -> Vec<i16> {
        let years = date::full_years(short);
        self.remarks.push(format!("the two-digit year {:02} is {}", short[0], years[0]));
        years
    }

    /// The month and the other number of `30/12` or `30.12.` in a column named for dates.
    fn numbered_months(&self) -> Result<Option<Vec<(i8, &'a str)>>> {
        let texts = &self.column.texts;
        let split = |text: &'a String| {
            let (first, second) = text.trim_end_matches('.').split_once(['/', '-', '.'])?;
            let is_short = |part: &str| part.len() <= 2 && part.parse::<u8>().is_ok();
            let may_be_decimal = second.len() == 1 && text.parse::<f64>().is_ok();
            (is_short(first) && is_short(second) && !may_be_decimal).then_some([first, second])
        };
        let is_named = means_date(self.column.name()) && self.data.options.wrap != Some(0);
        let Some(pairs) = texts.iter().map(split).collect::<Option<Vec<_>>>().filter(|_| is_named) else {
            return Ok(None);
        };
        let month_at = |side: usize| -> Option<Vec<(i8, &'a str)>> {
            let month = |pair: &[&'a str; 2]| {
                Some((pair[side].parse().ok().filter(|month| (1..=12).contains(month))?, pair[1 - side]))
            };
            pairs.iter().map(month).collect()
        };
        match (self.data.options.date_order, month_at(0), month_at(1)) {
            (Some(DateOrder::Mdy), first, _) | (None, first, None) => Ok(first),
            (None, Some(_), Some(_)) if !texts[0].contains('.') => Err(self.fault(
                0,
                format!("{} may start with the month; give --date-order dmy or mdy", quote(&texts[0])),
            )),
            (.., second) => Ok(second),
        }
    }

    /// `Nov-19` is a month of 2019, or a day of a year that is not given.
    pub(super) fn months_and_numbers(&mut self) -> Result<Option<Stamps>> {
        let texts = &self.column.texts;
        let named: Option<Vec<_>> = texts.iter().map(|text| date::month_and_number(text)).collect();
        let Some(cells) = named.or(self.numbered_months()?) else { return Ok(None) };
        let pairs: Vec<(i8, i8)> =
            cells.iter().map(|(month, number)| (*month, number.parse().unwrap_or(0))).collect();
        let place = |(month, year): (i8, i8)| 12 * i32::from(date::full_year(year.into())) + i32::from(month);
        let steps =
            pairs.windows(2).map(|pair| (place(pair[1]) - place(pair[0])).abs()).filter(|&step| step > 0);
        let example = quote(&texts[0]);
        let are_years = match self.data.options.time_unit.or(header_unit(self.column)) {
            _ if cells.iter().any(|(_, number)| number.len() == 1) => false,
            _ if pairs.iter().any(|(_, number)| !(1..=31).contains(number)) => true,
            _ if 2 * steps.clone().filter(|&step| step <= USUAL_MONTHS).count() > steps.count() => true,
            // Nobody writes a year before its month with a point or a slash.
            None if cells.iter().zip(texts).all(|((_, number), text)| {
                text.starts_with(&format!("{number}.")) || text.starts_with(&format!("{number}/"))
            }) =>
            {
                false
            }
            Some(unit) => matches!(unit, TimeUnit::Month | TimeUnit::Year),
            None => {
                let choice = "is a day with --time-unit day, and a month and its year with --time-unit month";
                return Err(self.fault(0, format!("{example} {choice}; say which")));
            }
        };
        if !are_years {
            return self.yearless(&pairs, &[]).map(Some);
        }
        self.remarks.push(format!("{example} is a month and its year"));
        self.period = Some(Span::new().months(1));
        let years = self.centuries(&pairs.iter().map(|pair| pair.1.into()).collect::<Vec<_>>());
        let date = |(year, &(month, _)): (i16, &(i8, i8))| Date::new(year, month, 1).ok().map(DateTime::from);
        Ok(years.into_iter().zip(&pairs).map(date).collect::<Option<Vec<_>>>().map(Stamps::from))
    }

    /// Months and their days as days of the year, with any seconds after midnight.
    pub(super) fn yearless(&mut self, days: &[(i8, i8)], seconds: &[f64]) -> Result<Stamps> {
        let is_leap = days.contains(&(2, 29));
        let day = |(row, &(month, day)): (usize, &(i8, i8))| {
            let invalid = |_| {
                self.fault(
                    row,
                    format!("{} is not a date; correct it, or give --ignore-lines", self.cell(row)),
                )
            };
            let date = Date::new(if is_leap { 2000 } else { 2001 }, month, day).map_err(invalid)?;
            Ok(f64::from(date.day_of_year()) + seconds.get(row).map_or(0.0, |seconds| seconds / 86_400.0))
        };
        let values = days.iter().enumerate().map(day).collect::<Result<_>>()?;
        let length = if is_leap { 366 } else { 365 };
        let passes_february = days.iter().any(|day| day.0 == 2) && days.iter().any(|day| day.0 == 3);
        if passes_february && !is_leap {
            self.warnings.push(
                "the dates have no year, so February is taken to have 28 days; if it had 29, write the year"
                    .into(),
            );
        }
        self.remarks.push(format!("the dates have no year, so they are days of a year of {length}"));
        self.measured(values, TimeUnit::Day)
    }
}

/// `Dec 2019` or `2019Q4`: a year and one thing more.
fn lacks_day(text: &str) -> bool {
    let numbers = text.split(|c: char| !c.is_numeric()).filter(|digits| !digits.is_empty()).count();
    let months = text.split(|c: char| !c.is_alphabetic()).filter_map(date::month_named).count();
    numbers + months == 2
}

/// All dates in one order: the one told, or the only one that fits them all.
fn read_dates(texts: &[String], told: Option<DateOrder>) -> std::result::Result<Vec<Dated>, (usize, String)> {
    let under = |order| -> std::result::Result<Vec<Dated>, usize> {
        texts.iter().enumerate().map(|(row, text)| date::parse(text, order).ok_or(row)).collect()
    };
    let invalid = |row: usize| {
        let advice = "correct it, or give --date-order or --ignore-lines";
        (row, format!("{} is not a date in the same order as the others; {advice}", quote(&texts[row])))
    };
    if let Some(order) = told {
        return under(order).map_err(invalid);
    }
    match (under(DateOrder::Dmy), under(DateOrder::Mdy)) {
        (Ok(day_first), Ok(month_first)) => match (0..texts.len())
            .find(|&row| day_first[row] != month_first[row])
        {
            // Nobody puts the month first in a date with points.
            Some(row) if texts[row].split(' ').next().is_some_and(|day| !day.contains('.')) => {
                let [first, second] = [&day_first, &month_first].map(|moments| moments[row].at.date());
                let choice = format!("is {first} with --date-order dmy and {second} with --date-order mdy");
                Err((row, format!("{} {choice}; say which", quote(&texts[row]))))
            }
            _ => Ok(day_first),
        },
        (Ok(moments), Err(_)) | (Err(_), Ok(moments)) => {
            // 24-01-22, 24-01-23, … are days in a row, not the same day of years in a row.
            let span = |moments: &[Dated]| moments[0].at.duration_until(moments[moments.len() - 1].at).abs();
            match under(DateOrder::Ymd) {
                Ok(other) if moments[0].short_year && span(&other) < span(&moments) => Err((
                    0,
                    format!(
                        "{} may start with the year; give --date-order dmy, mdy or ymd",
                        quote(&texts[0])
                    ),
                )),
                _ => Ok(moments),
            }
        }
        (Err(a), Err(b)) => Err(invalid(a.max(b))),
    }
}
