//! A year and its week, month or quarter, written as one code.

use jiff::civil::{Date, DateTime};

use super::date::is_year;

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
}

impl Code {
    pub fn of(cell: &str) -> Option<Self> {
        let (year, rest) = cell.split_at_checked(4)?;
        let year = year.parse::<i16>().ok().filter(|&year| is_year(year.into()))?;
        let rest = rest.trim_end_matches(['週', '周', '주']);
        let mark = rest.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = &rest[mark.len()..];
        let part = digits.parse::<i16>().ok().filter(|&part| part <= 53 && digits.len() <= 2)?;
        let mark =
            match (mark, mark.trim_matches([' ', '-', '_', '/', '.', '年', '년']).to_lowercase().as_str()) {
                _ if 4 + rest.len() < cell.len() => Mark::Week,
                ("", _) if digits.len() == 2 => Mark::Nothing,
                ("." | ",", _) => Mark::Point,
                ("-" | "_" | "/", _) => Mark::Dash,
                (_, "w" | "wk" | "week" | "kw" | "ew" | "se" | "s") => Mark::Week,
                (_, "m") => Mark::Month,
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
