//! The options that settle what a file leaves open.

use clap::{Args, ValueEnum, value_parser};

const HEADING: &str = "Reading the table";
/// The seconds of a day.
const LONGEST_WRAP: i64 = 86_400;

/// How to read a table. Whatever is left unset is found from the file.
#[derive(Args, Clone, Debug, Default, PartialEq)]
#[command(about = None, long_about = None)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The time column, by name or by position from 1; or several, as in year,week
    #[arg(help_heading = HEADING, long, value_name = "COL")]
    pub time: Option<String>,
    /// The unit in which dates are counted
    #[arg(help_heading = HEADING, long, value_name = "UNIT", ignore_case = true)]
    pub time_unit: Option<TimeUnit>,
    /// The order of the parts of a date such as 01/02/2024
    #[arg(help_heading = HEADING, long, value_name = "ORDER", ignore_case = true)]
    pub date_order: Option<DateOrder>,
    /// Times such as 2020-05 or 202005 are weeks, numbered by this rule
    #[arg(help_heading = HEADING, long, value_name = "RULE", ignore_case = true)]
    pub weeks: Option<WeekRule>,
    /// The times start again after this many, such as 52 or 24; 0 takes them as they stand
    #[arg(help_heading = HEADING, long, value_name = "N", value_parser = value_parser!(u32).range(..=LONGEST_WRAP))]
    pub wrap: Option<u32>,
    /// Keep only the rows with this label, or with COL=LABEL (repeatable)
    #[arg(help_heading = HEADING, long, value_name = "LABEL")]
    pub row: Vec<String>,
    /// Time runs across the columns, and each row is a series
    #[arg(help_heading = HEADING, long)]
    pub across: bool,
    /// Long format: the column that names the series
    #[arg(help_heading = HEADING, long, value_name = "COL")]
    pub names_from: Option<String>,
    /// Long format: the column that holds the values
    #[arg(help_heading = HEADING, long, value_name = "COL")]
    pub values_from: Option<String>,
    /// The sheet of a workbook, by name or by position from 1
    #[arg(help_heading = HEADING, long, value_name = "SHEET")]
    pub sheet: Option<String>,
    /// The line that names the columns; 0 if there is none
    #[arg(help_heading = HEADING, long, value_name = "LINE")]
    pub header: Option<usize>,
    /// Lines to leave out, such as 7,20-25,90-
    #[arg(help_heading = HEADING, long, value_name = "LINES")]
    pub ignore_lines: Option<String>,
    /// Another mark for a missing value, such as -999 (repeatable)
    #[arg(help_heading = HEADING, long, value_name = "MARK", allow_hyphen_values = true)]
    pub missing: Vec<String>,
    /// In a matrix, read empty cells and missing-value marks as 0
    #[arg(help_heading = HEADING, long)]
    pub empty_as_zero: bool,
    /// What separates the cells: comma, semicolon, tab, space, or one character
    #[arg(help_heading = HEADING, long, value_name = "SEP")]
    pub delimiter: Option<String>,
    /// The decimal mark
    #[arg(help_heading = HEADING, long, value_name = "MARK", ignore_case = true)]
    pub decimal: Option<Decimal>,
    /// The text encoding, such as shift_jis or windows-1252
    #[arg(help_heading = HEADING, long, value_name = "NAME")]
    pub encoding: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Decimal {
    #[value(alias = ".", alias = "dot")]
    Point,
    #[value(alias = ",")]
    Comma,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    Dmy,
    Mdy,
    Ymd,
}

/// How the weeks of a year are numbered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum WeekRule {
    /// From Monday; week 1 holds 4 January
    Iso,
    /// From Sunday; week 1 holds 4 January
    #[value(alias = "epi", alias = "cdc")]
    Mmwr,
    /// Week 1 is 1 to 7 January
    January,
    /// Week 1 starts on the first Monday, and week 0 comes before it
    Monday,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum TimeUnit {
    #[value(alias = "seconds")]
    Second,
    #[value(alias = "minutes")]
    Minute,
    #[value(alias = "hours")]
    Hour,
    #[value(alias = "days")]
    Day,
    #[value(alias = "weeks")]
    Week,
    #[value(alias = "months")]
    Month,
    #[value(alias = "years")]
    Year,
}

impl TimeUnit {
    /// The unit in the singular: `day`.
    pub fn name(self) -> &'static str {
        ["second", "minute", "hour", "day", "week", "month", "year"][self as usize]
    }

    /// Its length, with a year of 365.25 days and a month of a twelfth of that.
    pub fn seconds(self) -> f64 {
        [1.0, 60.0, 3600.0, 86_400.0, 604_800.0, 2_629_800.0, 31_557_600.0][self as usize]
    }
}
