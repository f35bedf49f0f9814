//! The ways of numbering the weeks of a year.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::options::WeekRule;

impl WeekRule {
    pub(super) fn name(self) -> &'static str {
        ["ISO weeks", "MMWR weeks", "weeks of 1 January", "weeks of the first Monday"][self as usize]
    }

    /// The first day of a week, if the year has that week.
    pub(super) fn start(self, year: i16, week: i16) -> Option<DateTime> {
        let start = self.first_week(year)?.checked_add(days(7 * (i64::from(week) - 1))).ok()?;
        let new_year = |year| Date::new(year, 1, 1).ok().map(DateTime::from);
        match self {
            WeekRule::Monday if week == 0 => new_year(year).filter(|&day| Some(day) != self.first_week(year)),
            WeekRule::Monday => (week > 0 && start.year() == year).then_some(start),
            _ => (week > 0 && start < self.first_week(year + 1)?).then_some(start),
        }
    }

    /// `2020-W05`, if a week starts then.
    pub(super) fn code(self, at: DateTime) -> Option<String> {
        [at.year(), at.year() + 1].into_iter().find_map(|year| {
            let week = self.first_week(year)?.duration_until(at).as_hours().div_euclid(7 * 24) as i16 + 1;
            (self.start(year, week)? == at).then(|| format!("{year}-W{week:02}"))
        })
    }

    fn first_week(self, year: i16) -> Option<DateTime> {
        // The week that holds 4 January is the first with most of its days in the year.
        let held = Date::new(year, 1, [4, 4, 1, 7][self as usize]).ok()?;
        let back = match self {
            WeekRule::Iso | WeekRule::Monday => held.weekday().to_monday_zero_offset(),
            WeekRule::Mmwr => held.weekday().to_sunday_zero_offset(),
            WeekRule::January => 0,
        };
        DateTime::from(held).checked_sub(days(back.into())).ok()
    }
}

fn days(count: i64) -> SignedDuration {
    SignedDuration::from_hours(24 * count)
}
