//! A year and its week, month or quarter, written as one code.

use jiff::Span;
use jiff::civil::{Date, DateTime};

use super::calendar::Naming;
use super::column::Column;
use super::date::{self, is_year};
use super::encoding::ascii_digits;
use super::names::{means_date, means_quarter};
use super::options::TimeUnit;
use super::time::{Reader, Stamps};
use super::time_column::header_unit;
use crate::error::{Result, quote};

/// `201952`, `2019-52`, `2019W52`, `2019_52` or `2019.52`.
#[derive(Clone, Copy)]
pub(super) struct Code {
    pub year: i16,
    pub part: i16,
    pub mark: Mark,
}

/// What stands between the year and its part.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Mark {
    Nothing,
    Point,
    Dash,
    Week,
    Month,
    /// Or the French semaine.
    Half,
}

impl Code {
    pub fn of(cell: &str) -> Option<Self> {
        let cell = ascii_digits(cell);
        Self::year_first(&cell).or_else(|| Self::year_last(&cell))
    }

    fn year_first(cell: &str) -> Option<Self> {
        let (year, rest) = cell.split_at_checked(4)?;
        let bare = rest.trim_end_matches(['週', '周', '주']);
        let mark = bare.trim_end_matches(|c: char| c.is_ascii_digit());
        Self::new(year, if bare.len() < rest.len() { "w" } else { mark }, &bare[mark.len()..])
    }

    /// `52/2019` or `Week 52, 2019`.
    fn year_last(cell: &str) -> Option<Self> {
        let (rest, year) = cell.split_at_checked(cell.len().checked_sub(4)?)?;
        let (word, rest) = rest.split_at(rest.find(|c: char| c.is_ascii_digit())?);
        let (part, mark) = rest.split_at(rest.find(|c: char| !c.is_ascii_digit())?);
        let is_parted = ["/", "-", "."].contains(&mark) || (!word.is_empty() && [" ", ", "].contains(&mark));
        Self::new(year, if word.is_empty() { mark } else { word }, part)
            .filter(|_| is_parted && !word.starts_with(['-', '.']))
    }

    fn new(year: &str, mark: &str, part: &str) -> Option<Self> {
        let year = year.parse::<i16>().ok().filter(|&year| is_year(year.into()))?;
        let part = part.parse::<i16>().ok().filter(|&number| number <= 53 && part.len() <= 2)?;
        let mark = match (mark, mark.trim_matches([' ', '-', '_', '/', '.']).to_lowercase().as_str()) {
            ("", _) => Mark::Nothing,
            ("." | ",", _) => Mark::Point,
            ("-" | "_" | "/" | ". ", _) => Mark::Dash,
            (_, "w" | "wk" | "week" | "kw" | "ew" | "se") => Mark::Week,
            (_, "m") => Mark::Month,
            (_, "s" | "h") => Mark::Half,
            _ => return None,
        };
        Some(Self { year, part, mark })
    }

    pub fn may_be_week(self) -> bool {
        !matches!(self.mark, Mark::Month | Mark::Point)
    }

    pub fn month(self) -> Option<DateTime> {
        Date::new(self.year, self.part as i8, 1).ok().map(DateTime::from)
    }
}

/// The code in a row. A whole number is one however it is written: a data frame with a gap writes 201952.0.
fn in_row(column: &Column, row: usize) -> Option<Code> {
    let whole = column
        .numbers
        .as_ref()
        .ok()
        .map(|numbers| numbers[row])
        .filter(|x| x.fract() == 0.0 && (1e5..1e6).contains(x));
    whole.map_or_else(|| Code::of(&column.texts[row]), |whole| Code::of(&whole.to_string()))
}

/// The codes of a column, if every cell is one.
pub(super) fn all(column: &Column) -> Option<Vec<Code>> {
    let texts = &column.texts;
    let codes: Vec<Code> = (0..texts.len()).map(|row| in_row(column, row)).collect::<Option<_>>()?;
    // A spreadsheet writes 2020.10 as 2020.1. The right reading takes the shorter way from row to row.
    let tens = |(code, text): (&Code, &String)| match code.mark {
        Mark::Point if text.len() == 6 && text.find(['.', ',']) == Some(4) => {
            Code { part: 10 * code.part, ..*code }
        }
        _ => *code,
    };
    let tens: Vec<Code> = codes.iter().zip(texts).map(tens).collect();
    let last = codes.iter().map(|code| code.part).max()?;
    let place = |code: &Code| i64::from(code.year) * if last > 12 { 52 } else { 12 } + i64::from(code.part);
    let way =
        |codes: &[Code]| codes.windows(2).map(|pair| (place(&pair[1]) - place(&pair[0])).abs()).sum::<i64>();
    let is_padded = texts
        .iter()
        .any(|text| text.len() == 7 && text.get(4..6).is_some_and(|mark| mark == ".0" || mark == ",0"));
    Some(if is_padded || way(&tens) < way(&codes) { tens } else { codes })
}

/// `1952`, `2001` under `week`, or `9912`, `0001` under `month`, if they pass the turn of a year.
fn with_short_years(texts: &[String], last: i16) -> Option<Vec<Code>> {
    let number =
        |text: &String| text.parse::<u16>().ok().filter(|_| text.len() == 4).map(|number| number as i16);
    let numbers: Vec<i16> = texts.iter().map(number).collect::<Option<_>>()?;
    let years = date::full_years(&numbers.iter().map(|number| number / 100).collect::<Vec<_>>());
    let code = |(year, number): (i16, &i16)| Code { year, part: number % 100, mark: Mark::Nothing };
    let codes: Vec<Code> = years.into_iter().zip(&numbers).map(code).collect();
    let are_parts = codes.iter().all(|code| (1..=last).contains(&code.part));
    (are_parts && codes.iter().any(|code| code.year != codes[0].year)).then_some(codes)
}

impl Reader<'_> {
    /// The dates of a column of codes. Where nothing else says what their parts are, the turn of the year does.
    pub(super) fn coded(&mut self) -> Result<Option<Stamps>> {
        let (column, options) = (self.column, &self.data.options);
        let short = || match header_unit(column).filter(|_| !column.name().ends_with('s')) {
            Some(TimeUnit::Week) => with_short_years(&column.texts, 53),
            Some(TimeUnit::Month) => with_short_years(&column.texts, 12),
            _ => None,
        };
        let Some(codes) = all(column).or_else(short) else {
            let is_named = !column.name().ends_with('s')
                && matches!(header_unit(column), Some(TimeUnit::Week | TimeUnit::Month));
            if is_named && options.wrap != Some(0) {
                let is_code = |row| {
                    in_row(column, row)
                        .is_some_and(|code| code.mark != Mark::Point || column.texts[row].len() == 7)
                };
                let is_date = |row: usize| {
                    header_unit(column) == Some(TimeUnit::Month) && date::is_date(&column.texts[row])
                };
                self.refuse_stray(|row| is_code(row) || is_date(row))?;
            }
            return Ok(None);
        };
        let has = |mark: Mark| codes.iter().any(|code| code.mark == mark);
        let is_number = has(Mark::Nothing) || has(Mark::Point);
        let mut sorted: Vec<(i16, i16)> = codes.iter().map(|code| (code.year, code.part)).collect();
        sorted.sort_unstable();
        let turns_after = |last: i16| {
            sorted.windows(2).any(|pair| {
                pair[0].1 == last
                    && pair[1].0 == pair[0].0 + 1
                    && (pair[1].1 == 1 || (pair[1].1 == 0 && last >= 52))
            })
        };
        let greatest = codes.iter().map(|code| code.part).max().unwrap_or(0);
        let is_terse = has(Mark::Point) || column.texts.iter().any(|text| text.len() == 5);
        let is_one_year = sorted[0].0 == sorted[sorted.len() - 1].0;
        let in_year = match header_unit(column) {
            _ if has(Mark::Week) || options.weeks.is_some() => 52,
            _ if has(Mark::Half) => {
                if greatest > 2 {
                    52
                } else {
                    2
                }
            }
            _ if is_number && (options.wrap == Some(0) || options.date_order.is_some()) => return Ok(None),
            Some(TimeUnit::Week) if !has(Mark::Month) => 52,
            Some(TimeUnit::Month) => 12,
            _ if means_quarter(column.name()) && greatest <= 4 => 4,
            Some(unit) if is_number && unit != TimeUnit::Year => return Ok(None),
            _ if is_number && codes.iter().any(|code| code.part == 0) && !turns_after(greatest.max(52)) => {
                return Ok(None);
            }
            _ if is_terse => match greatest {
                4 | 12 | 52 | 53 if turns_after(greatest) => greatest.min(52),
                _ => return Ok(None),
            },
            // Within a year, plain numbers have the right differences. Under `date`, 191230 may be a day.
            _ if is_number
                && means_date(column.name())
                && greatest > 12
                && !turns_after(greatest.max(52)) =>
            {
                return Ok(None);
            }
            _ if is_number && is_one_year && !means_date(column.name()) => return Ok(None),
            _ if greatest <= 4 && turns_after(4) => 4,
            _ if greatest <= 12 || has(Mark::Month) || turns_after(12) => 12,
            _ => 52,
        };
        let example = quote(&column.texts[0]);
        if in_year == 52 {
            self.remarks.push(format!("{example} is week {} of {}", codes[0].part, codes[0].year));
            let weeks: Vec<(i16, i16)> = codes.iter().map(|code| (code.year, code.part)).collect();
            let (dates, rule) = self.weeks(&weeks, column.header())?;
            // A week with its W is a date like any other.
            let unit = (!has(Mark::Week)).then_some(TimeUnit::Week);
            return Ok(Some(Stamps::Dates { dates, naming: Naming::Weeks(rule), unit }));
        }
        let part = match in_year {
            2 => "half",
            4 => "quarter",
            _ => "month",
        };
        let is_open = header_unit(column) != Some(TimeUnit::Month)
            && !has(Mark::Month)
            && in_year == 12
            && !turns_after(12);
        let choice = if is_open { " (--weeks makes it a week)" } else { "" };
        self.remarks.push(format!("{example} is {part} {} of {}{choice}", codes[0].part, codes[0].year));
        let date = |(row, code): (usize, &Code)| {
            Code { part: (code.part - 1) * (12 / in_year) + 1, ..*code }.month().ok_or_else(|| {
                let advice =
                    "correct it, leave it out with --ignore-lines, or give --weeks if these are weeks";
                self.fault(row, format!("{} is no {part}; {advice}", quote(&column.texts[row])))
            })
        };
        let dates = codes.iter().enumerate().map(date).collect::<Result<_>>()?;
        self.period = Some(Span::new().months(12 / in_year));
        let unit = (is_number && header_unit(column) == Some(TimeUnit::Month)).then_some(TimeUnit::Month);
        Ok(Some(Stamps::Dates { dates, naming: Naming::Dates, unit }))
    }
}
