//! How dates become numbers, and back.
//!
//! A table with dates has a [`Calendar`] in its [`Time`](super::Time). [`Data::time_in`](super::Data::time_in) counts
//! another table on it, and [`Calendar::time_of`] a date that was typed.

use std::str::FromStr;

use clap::ValueEnum;
use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};
use verhulst_words::short;

use super::codes::{Code, Mark};
use super::options::{DateOrder, TimeUnit, WeekRule};
use super::{date, years};

/// The origin of calendar years that begin on 1 January.
const NEW_YEAR: DateTime = DateTime::constant(2000, 1, 1, 0, 0, 0, 0);

/// The scale on which a table's dates were counted.
#[derive(Clone, Debug, PartialEq)]
pub struct Calendar {
    unit: TimeUnit,
    /// The date of time 0. Years keep their own numbers, and this is then a date on which one is whole.
    origin: DateTime,
    stride: Stride,
    /// Strides lead from the last day of a month to the last day of another.
    month_ends: bool,
    naming: Naming,
}

/// What counts as equally long.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Stride {
    Second,
    Month,
    Year,
}

/// What the table's times name, and so what `2012-13` means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Naming {
    Dates,
    Weeks(WeekRule),
    Seasons,
}

impl Calendar {
    /// The scale on which dates a whole number of years or months apart come out whole.
    pub(super) fn suiting(dates: &[DateTime], unit: Option<TimeUnit>, naming: Naming) -> Self {
        let origin = dates.iter().copied().min().unwrap_or(NEW_YEAR);
        let month_ends = dates.iter().all(|at| at.day() == at.days_in_month());
        let monthly = naming == Naming::Dates
            && dates.iter().all(|at| at.time() == origin.time() && (month_ends || at.day() == origin.day()));
        let yearly = monthly && dates.iter().all(|at| at.month() == origin.month());
        let unit = unit.unwrap_or(match dates.iter().any(|&at| at != origin) {
            true if yearly => TimeUnit::Year,
            true if monthly => TimeUnit::Month,
            _ => TimeUnit::Day,
        });
        let (stride, origin, month_ends) = match unit {
            TimeUnit::Year if yearly && origin.day_of_year() == 1 && origin == origin.start_of_day() => {
                (Stride::Year, NEW_YEAR, false)
            }
            TimeUnit::Year if yearly => (Stride::Year, origin, month_ends && origin.month() == 2),
            TimeUnit::Year | TimeUnit::Month if monthly => (Stride::Month, origin, month_ends),
            TimeUnit::Year => (Stride::Year, NEW_YEAR, false),
            _ => (Stride::Second, origin, false),
        };
        Self { unit, origin, stride, month_ends, naming }
    }

    /// Each season is the year in which it begins.
    pub(super) fn seasons() -> Self {
        Self::suiting(&[], Some(TimeUnit::Year), Naming::Seasons)
    }

    pub fn unit(&self) -> TimeUnit {
        self.unit
    }

    /// The year of the earliest date, unless times are calendar years.
    pub fn first_year(&self) -> Option<i16> {
        (self.unit != TimeUnit::Year).then(|| self.origin.year())
    }

    /// The time at which a year begins.
    pub fn new_year(&self, year: f64) -> f64 {
        self.convert(year, &Self::seasons())
    }

    /// Whether calendar years are whole on another day than 1 January.
    pub fn has_late_years(&self) -> bool {
        self.unit == TimeUnit::Year && self.new_year(2000.0) != 2000.0
    }

    /// Such as `days from 2020-03-01` or `calendar years`. It parses back to an equal calendar.
    pub fn text(&self) -> String {
        let scale = match (self.unit, self.stride) {
            (TimeUnit::Year, Stride::Month) => "calendar years by month".into(),
            (TimeUnit::Year, _) => "calendar years".into(),
            (TimeUnit::Month, Stride::Second) => "mean months".into(),
            (unit, _) => format!("{}s", unit.name()),
        };
        let is_plain = self.stride == Stride::Year && self.origin == NEW_YEAR;
        let origin = if is_plain { String::new() } else { format!(" from {}", written(self.origin)) };
        let ends = if self.month_ends { " at month ends" } else { "" };
        format!("{scale}{origin}{ends}{}", self.naming.suffix())
    }

    /// For a note: `days since 2020-03-01`.
    pub(super) fn description(&self) -> String {
        match self.unit {
            TimeUnit::Year => "calendar years".into(),
            unit => format!("{}s since {}", unit.name(), written(self.origin)),
        }
    }

    /// The date of a time, for messages. A time beyond the calendar stays a number.
    pub fn date_of(&self, time: f64) -> String {
        match (self.date(time, 1.0), self.naming) {
            (None, _) | (_, Naming::Seasons) => short(time),
            (Some(at), Naming::Weeks(rule)) => rule.code(at).unwrap_or_else(|| written(at)),
            (Some(at), Naming::Dates) => written(at),
        }
    }

    /// A time of the calendar `from`, on this one.
    pub fn convert(&self, time: f64, from: &Calendar) -> f64 {
        if self == from {
            return time;
        }
        let elapsed = || (time - from.count(from.origin)) * from.unit.seconds() / self.unit.seconds();
        from.date(time, 1e3).map_or_else(|| self.count(from.origin) + elapsed(), |at| self.count(at))
    }

    /// The time of a date that was typed, or of a week or season as the table names them. The error says what is
    /// wrong with it, as in `is not a date`.
    pub fn time_of(&self, text: &str) -> Result<f64, String> {
        if let Some((first, _)) = years::season(text).filter(|_| self.naming == Naming::Seasons) {
            return Ok(first.into());
        }
        let may_be_season =
            text.contains('/') && years::season(text).is_some_and(|(first, last)| last == first + 1);
        if may_be_season && matches!(self.naming, Naming::Weeks(_)) {
            return Err("could be a season or a week".into());
        }
        let coded = Code::of(text).filter(|_| text.len() > 5).and_then(|code| match self.naming {
            Naming::Weeks(rule) if code.may_be_week() => Some(rule.start(code.year, code.part)),
            _ => (code.mark == Mark::Nothing).then(|| code.month()),
        });
        let packed = || text.parse().ok().and_then(date::packed).map(Some);
        let spelled = |order| date::parse(text, order).map(|dated| dated.at);
        let at = match (coded.or_else(packed), spelled(DateOrder::Dmy), spelled(DateOrder::Mdy)) {
            (Some(at), ..) => at,
            (None, Some(a), Some(b)) if a != b && !text.contains('.') => {
                return Err(format!("could be {} or {}", written(a), written(b)));
            }
            (None, a, b) => a.or(b),
        };
        at.map(|at| self.count(at)).ok_or_else(|| "is not a date".into())
    }

    /// The date so many strides of a month or a year from the origin.
    fn mark(&self, strides: i32) -> Option<DateTime> {
        let months = strides.checked_mul(if self.stride == Stride::Year { 12 } else { 1 })?;
        let months = months.checked_add(month_number(self.origin))?;
        let first =
            Date::new(months.div_euclid(12).try_into().ok()?, months.rem_euclid(12) as i8 + 1, 1).ok()?;
        let day = first.days_in_month().min(if self.month_ends { 31 } else { self.origin.day() });
        Some(Date::new(first.year(), first.month(), day).ok()?.to_datetime(self.origin.time()))
    }

    /// The strides from time 0 to the origin, and those in a unit.
    fn offset_and_rate(&self) -> (f64, f64) {
        match (self.unit, self.stride) {
            (TimeUnit::Year, Stride::Month) => {
                (f64::from(month_number(self.origin) + i32::from(self.month_ends)), 12.0)
            }
            (TimeUnit::Year, _) => (self.origin.year().into(), 1.0),
            _ => (0.0, 1.0),
        }
    }

    pub(super) fn count(&self, at: DateTime) -> f64 {
        let seconds = |from: DateTime, to| from.duration_until(to).as_secs_f64();
        let (strides, usual) = match self.stride {
            Stride::Second => return seconds(self.origin, at) / self.unit.seconds(),
            Stride::Month => (month_number(at) - month_number(self.origin), TimeUnit::Month),
            Stride::Year => (i32::from(at.year()) - i32::from(self.origin.year()), TimeUnit::Year),
        };
        let strides = strides - i32::from(self.mark(strides).is_some_and(|mark| mark > at));
        let last = self.mark(strides).unwrap_or(at);
        let length = self.mark(strides + 1).map_or(usual.seconds(), |next| seconds(last, next));
        let (offset, rate) = self.offset_and_rate();
        (offset + f64::from(strides) + seconds(last, at) / length) / rate
    }

    /// The date of a time, to the nearest of so many ticks a second.
    fn date(&self, time: f64, ticks: f64) -> Option<DateTime> {
        let (from, seconds) = if self.stride == Stride::Second {
            (self.origin, time * self.unit.seconds())
        } else {
            let (offset, rate) = self.offset_and_rate();
            let strides = time * rate - offset;
            let whole = strides.floor() as i32;
            let (last, next) = (self.mark(whole)?, self.mark(whole.checked_add(1)?)?);
            (last, (strides - strides.floor()) * last.duration_until(next).as_secs_f64())
        };
        let milliseconds = (seconds * ticks).round() * (1e3 / ticks);
        let elapsed = milliseconds.is_finite().then(|| SignedDuration::from_millis(milliseconds as i64))?;
        from.checked_add(elapsed).ok()
    }
}

impl Naming {
    fn suffix(self) -> String {
        match self {
            Naming::Dates => String::new(),
            Naming::Weeks(rule) => format!(" in {}", rule.name()),
            Naming::Seasons => " of seasons".into(),
        }
    }
}

impl FromStr for Calendar {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let unknown =
            || format!("`{text}` is not a calendar such as `days from 2020-03-01` or `calendar years`");
        let weeks = WeekRule::value_variants().iter().copied().map(Naming::Weeks);
        let (rest, naming) = (weeks.chain([Naming::Seasons, Naming::Dates]))
            .find_map(|naming| Some((text.trim().strip_suffix(&naming.suffix())?, naming)))
            .ok_or_else(unknown)?;
        let (rest, month_ends) =
            rest.strip_suffix(" at month ends").map_or((rest, false), |rest| (rest, true));
        let (scale, origin) = match rest.split_once(" from ") {
            Some((scale, origin)) => (scale, origin.parse().map_err(|_| unknown())?),
            None if rest == "calendar years" => (rest, NEW_YEAR),
            None => return Err(unknown()),
        };
        let (unit, stride) = match scale {
            "calendar years" => (TimeUnit::Year, Stride::Year),
            "calendar years by month" => (TimeUnit::Year, Stride::Month),
            "months" => (TimeUnit::Month, Stride::Month),
            "mean months" => (TimeUnit::Month, Stride::Second),
            _ => match TimeUnit::from_str(scale, true) {
                Ok(TimeUnit::Year | TimeUnit::Month) | Err(_) => return Err(unknown()),
                Ok(unit) => (unit, Stride::Second),
            },
        };
        Ok(Self { unit, origin, stride, month_ends, naming })
    }
}

fn month_number(at: DateTime) -> i32 {
    12 * i32::from(at.year()) + i32::from(at.month()) - 1
}

fn written(at: DateTime) -> String {
    if at == at.start_of_day() { at.date().to_string() } else { at.to_string() }
}
