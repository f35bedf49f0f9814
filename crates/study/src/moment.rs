//! An option that is a time: a number, or a date where the table has dates.

use std::str::FromStr;

use clap::{ArgMatches, Command};
use verhulst_numerics::extent;
use verhulst_table::{Calendar, Data, Time, TimeUnit, is_date};

use crate::parse::is_plainly_date;
use crate::{Error, Result, parse_number};

/// A number this many years after a table's first, or one before it, may be meant as a year.
const YEARS_AHEAD: f64 = 100.0;

/// A time as it is typed: a number, or a date such as `2020-02-20` or `2020-W05`. It comes from `str::parse`.
#[derive(Clone, Debug, PartialEq)]
pub struct Moment {
    text: String,
    /// `None` for what can only be a date.
    number: Option<f64>,
}

impl FromStr for Moment {
    type Err = String;

    fn from_str(text: &str) -> std::result::Result<Self, String> {
        let text = text.trim();
        let number = parse_number(text).ok();
        let is_clock = text.contains(':') && text.split(':').all(|part| part.parse::<u16>().is_ok());
        if number.is_none() && !is_date(text) && !is_plainly_date(text) && !is_clock {
            return Err(format!("`{text}` is not a finite number, nor a date such as 2020-02-20"));
        }
        Ok(Self { text: text.into(), number })
    }
}

/// For an option that takes a date too. The date itself goes to [`Dates`], and leaves NaN here.
pub fn parse_time(text: &str) -> std::result::Result<f64, String> {
    Ok(text.parse::<Moment>()?.number.unwrap_or(f64::NAN))
}

/// Each stands for the command's option of the same name, unless that is set to another number.
// It reads the words of the other fields' flags, so it must be the first field: they take theirs away.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Dates {
    pub start: Option<Moment>,
    pub from: Option<Moment>,
    pub since: Option<Moment>,
    pub skip: Option<Moment>,
    pub to: Option<Moment>,
}

impl clap::FromArgMatches for Dates {
    fn from_arg_matches(matches: &ArgMatches) -> std::result::Result<Self, clap::Error> {
        let mut dates = Self::default();
        dates.update_from_arg_matches(matches).map(|()| dates)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> std::result::Result<(), clap::Error> {
        let Self { start, from, since, skip, to } = self;
        for (id, field) in [("start", start), ("from", from), ("since", since), ("skip", skip), ("to", to)] {
            let typed = || matches.try_get_raw(id).ok()??.next_back()?.to_str()?.parse().ok();
            *field = typed().or(field.take());
        }
        Ok(())
    }
}

impl clap::Args for Dates {
    fn augment_args(command: Command) -> Command {
        command
    }

    fn augment_args_for_update(command: Command) -> Command {
        command
    }
}

impl Moment {
    /// The time that `flag` gives, from its number and from what was typed.
    #[doc(hidden)]
    pub fn resolve(
        flag: &str,
        number: Option<f64>,
        typed: &Option<Self>,
        calendar: Option<&Calendar>,
    ) -> Result<Option<f64>> {
        Self::standing(number, typed).map(|typed| typed.on(flag, calendar)).or(number.map(Ok)).transpose()
    }

    /// The same on a table's scale. What is written as one of its rows is that row's time, unless it is a number among
    /// the times: `96` may be 1996.
    #[doc(hidden)]
    pub fn resolve_in(
        flag: &str,
        number: Option<f64>,
        typed: &Option<Self>,
        data: &Data,
        time: &Time,
    ) -> Result<Option<f64>> {
        let (first, last) = extent(time.values.iter().copied());
        let outside = Self::standing(number, typed)
            .filter(|typed| typed.number.is_none_or(|it| !(first..=last).contains(&it)));
        match outside.and_then(|typed| data.time_of_cell(time, &typed.text)) {
            None => Self::resolve(flag, number, typed, time.calendar.as_ref()),
            found => Ok(found),
        }
    }

    fn standing(number: Option<f64>, typed: &Option<Self>) -> Option<&Self> {
        typed.as_ref().filter(|typed| number.is_none_or(f64::is_nan) || number == typed.number)
    }

    fn on(&self, flag: &str, calendar: Option<&Calendar>) -> Result<f64> {
        let text = &self.text;
        let Some(calendar) = calendar else {
            let undated =
                Error::input(format!("{flag} {text} is a date, but the times here are plain numbers"));
            return self.number.ok_or_else(|| undated.help("give a number on the same scale as those times"));
        };
        let unit = calendar.unit();
        let is_near = |year: f64| {
            calendar
                .first_year()
                .is_some_and(|first| (-1.0..YEARS_AHEAD).contains(&(year - f64::from(first))))
        };
        let plain = text.parse::<f64>().ok();
        if let Some(year) = plain.filter(|&year| is_near(year) && !text.contains('e')) {
            let message = format!("{flag} {text} could be a year, but time is in {}", calendar.text());
            let help =
                format!("write a date such as {}-01-01, or {text}e0 for {}s", year.floor(), unit.name());
            return Err(Error::input(message).help(help));
        }
        // 202005 and 2020/10 are numbers too, but are dates if they fall near the table's.
        let is_code = plain
            .is_some_and(|code| is_near(code / 1e4) || (is_near(code / 100.0) && unit.seconds() > 3600.0));
        let is_likely = |time: f64| match plain {
            _ if unit == TimeUnit::Year => true,
            Some(_) => is_code,
            None => time.abs() * unit.seconds() < YEARS_AHEAD * TimeUnit::Year.seconds(),
        };
        match (calendar.time_of(text), self.number) {
            (Ok(time), Some(number)) if !is_likely(time) => Ok(number),
            (Ok(time), _) => Ok(time),
            (Err(_), Some(number)) if !is_date(text) && !is_code => Ok(number),
            (Err(why), _) => Err(Error::input(format!("{flag} {text} {why}"))
                .help("write a date as 2020-02-20, and a week as 2020-W05")),
        }
    }
}
