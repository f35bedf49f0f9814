//! The ways of numbering the weeks of a year.

use jiff::SignedDuration;
use jiff::civil::{Date, DateTime};

use super::names::key;
use super::options::WeekRule;
use super::time::Reader;
use crate::error::Result;

impl Reader<'_> {
    /// The first day of each year's week, by the rule that is told, or else by the one that suits the weeks 53.
    pub(super) fn weeks(&mut self, weeks: &[(i16, i16)], header: &str) -> Result<(Vec<DateTime>, WeekRule)> {
        let says = |word: &str| key(header).contains(word);
        let rules = match self.data.options.weeks {
            Some(rule) => vec![rule],
            None if says("iso") => vec![WeekRule::Iso],
            None if says("mmwr") || says("cdc") => vec![WeekRule::Mmwr],
            None if says("epi") => vec![WeekRule::Mmwr, WeekRule::Iso],
            None => vec![WeekRule::Iso, WeekRule::Mmwr],
        };
        let mut sorted = weeks.to_vec();
        sorted.sort_unstable();
        // The years that the table takes from week 52 straight to the next week 1, though they have a week 53.
        let cut_short = |rule: WeekRule| -> Vec<i16> {
            let turns = sorted.windows(2).filter(|pair| pair[0].1 == 52 && pair[1] == (pair[0].0 + 1, 1));
            let is_long = |&year: &i16| rule != WeekRule::January && rule.start(year, 53).is_some();
            turns.map(|pair| pair[0].0).filter(is_long).collect()
        };
        let dates = |rule: WeekRule| weeks.iter().map_while(move |&(year, week)| rule.start(year, week));
        let rule = rules
            .iter()
            .copied()
            .min_by_key(|&rule| (weeks.len() - dates(rule).count(), cut_short(rule).len()));
        let rule = rule.unwrap_or(WeekRule::Iso);
        let (dates, name): (Vec<DateTime>, _) = (dates(rule).collect(), rule.name());
        if let Some((year, week)) = weeks.get(dates.len()) {
            let other = match week {
                0 => ", or give --weeks monday if week 0 is the days before the first full week",
                53 if rules.len() == 1 => ", or give another rule with --weeks",
                53 => ", or give --weeks january if every year ends with a short week 53",
                _ => "",
            };
            return Err(
                self.fault(dates.len(), format!("{year} has no week {week} in {name}; correct it{other}"))
            );
        }
        self.remarks.push(format!("these are {name} (--weeks changes it)"));
        if let Some(year) = cut_short(rule).first() {
            self.warnings.push(format!(
                "{year} has a week 53 in {name}, which the table lacks, so week 1 comes two weeks after week 52; if the table counts 52 weeks in every year, give --weeks january"
            ));
        }
        Ok((dates, rule))
    }
}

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
