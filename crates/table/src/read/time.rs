//! The times of a table, with its dates counted in a unit.

use jiff::civil::{Date, DateTime};
use verhulst_words::comma_list;

use super::calendar::{Calendar, Naming};
use super::column::Column;
use super::data::Data;
use super::date::{self, Dated, is_year};
use super::names::means_date;
use super::number::{Kind, kind};
use super::options::{DateOrder, TimeUnit};
use super::time_column::{columns, header_unit, holds_dates, is_named};
use crate::error::{Error, Result, quote};

/// The time of each row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Time {
    /// Finite, and in the order of the rows, which need not be the order of time.
    pub values: Vec<f64>,
    /// The position of the column in [`Data::columns`].
    pub column: usize,
    /// The positions of all the columns that make up the time, such as a year and a week.
    pub columns: Vec<usize>,
    pub name: String,
    /// Known for dates; for numbers, known if the options or the header give it.
    pub unit: Option<TimeUnit>,
    /// Whether the values were counted from dates.
    pub dated: bool,
    /// How they were counted, if they were.
    pub calendar: Option<Calendar>,
    /// Which column was taken and how it was counted, to show with [`Data::notes`].
    pub note: String,
    /// What is doubtful about the times. Whoever shows the note must show these.
    pub warnings: Vec<String>,
}

impl Data {
    /// The times: from the column that the options name, or else from the one that plainly holds them.
    pub fn time(&self) -> Result<Time> {
        read(self, self.options.time_unit, None)
    }

    /// As [`Data::time`], but dates are counted in `unit` unless the options give another.
    pub fn time_preferring(&self, unit: TimeUnit) -> Result<Time> {
        read(self, self.options.time_unit.or(Some(unit)), None)
    }

    /// As [`Data::time`], but dates are counted on another table's calendar. Plain numbers stay as they are.
    pub fn time_in(&self, calendar: &Calendar) -> Result<Time> {
        read(self, self.options.time_unit, Some(calendar))
    }
}

fn read(data: &Data, unit: Option<TimeUnit>, calendar: Option<&Calendar>) -> Result<Time> {
    let indices = columns(data)?;
    let parts: Vec<&Column> = indices.iter().map(|&index| &data.columns[index]).collect();
    let column = parts[0];
    let fault = |row: usize, cause: String| Error::at(&data.file, column.lines[row], cause);
    for part in &parts {
        let is_gap = |row: usize| {
            part.numbers()
                .map_or(matches!(kind(&part.texts[row]), Kind::Empty | Kind::Missing), |x| x[row].is_nan())
        };
        if let Some(row) = (0..data.rows()).find(|&row| is_gap(row)) {
            let advice = "fill it in, or leave the line out with --ignore-lines";
            return Err(fault(row, format!("the time is missing from {}; {advice}", quote(part.header()))));
        }
    }
    let source = format!("time is {}", comma_list(parts.iter().map(|part| quote(part.header()))));
    let time = |values, unit, dated, note| Time {
        values,
        column: indices[0],
        columns: indices.clone(),
        calendar: None,
        warnings: Vec::new(),
        name: column.name().into(),
        unit,
        dated,
        note,
    };
    let mut remark = "";
    let moments: Vec<DateTime> = if holds_dates(column) {
        let join =
            |row: usize| parts.iter().map(|part| part.texts[row].as_str()).collect::<Vec<_>>().join(" ");
        let texts: Vec<String> = (0..data.rows()).map(join).collect();
        let moments =
            read_dates(&texts, data.options.date_order).map_err(|(row, cause)| fault(row, cause))?;
        if moments.iter().any(|moment| moment.short_year) {
            remark = "; two-digit years are 1969 to 2068";
        }
        moments.iter().map(|moment| moment.at).collect()
    } else if parts.len() > 1 {
        let invalid = |row| {
            fault(row, "the year, month and day make no date; correct them, or choose one with --time".into())
        };
        (0..data.rows())
            .map(|row| from_parts(&parts, row).ok_or_else(|| invalid(row)))
            .collect::<Result<_>>()?
    } else if let Some(seconds) =
        column.texts.iter().map(|text| date::duration(text)).collect::<Option<Vec<f64>>>()
    {
        let unit = data.options.time_unit.unwrap_or(TimeUnit::Hour);
        let note = format!(
            "{source}, read as hours:minutes and counted in {}s (--time-unit changes it)",
            unit.name()
        );
        return Ok(time(seconds.iter().map(|s| s / unit.seconds()).collect(), Some(unit), false, note));
    } else {
        let numbers = column.numbers()?;
        let coded = numbers
            .iter()
            .map(|&x| date::from_number(x).filter(|_| x > date::YYYYMMDD.start || means_date(column.name())));
        match coded.collect() {
            Some(moments)
                if means_date(column.name())
                    || is_named(column) && header_unit(column) != Some(TimeUnit::Second) =>
            {
                moments
            }
            _ => {
                let years = || numbers.iter().all(|&x| is_year(x)).then_some(TimeUnit::Year);
                let unit = data.options.time_unit.or(header_unit(column)).or_else(years);
                return Ok(time(numbers.to_vec(), unit, false, source));
            }
        }
    };
    let advice = if calendar.is_none() { " (--time-unit changes it)" } else { "" };
    let calendar = calendar.cloned().unwrap_or_else(|| Calendar::suiting(&moments, unit, Naming::Dates));
    let values = moments.iter().map(|&at| calendar.count(at)).collect();
    let note = format!("{source}, in {}{advice}{remark}", calendar.description());
    Ok(Time { calendar: Some(calendar.clone()), ..time(values, Some(calendar.unit()), true, note) })
}

fn from_parts(parts: &[&Column], row: usize) -> Option<DateTime> {
    let whole = |index: usize| parts[index].texts[row].parse::<f64>().ok().filter(|x| x.fract() == 0.0);
    let month = whole(1).map(|x| x as i8).or_else(|| date::month_named(&parts[1].texts[row]))?;
    let day = if parts.len() > 2 { whole(2)? as i8 } else { 1 };
    Date::new(whole(0)? as i16, month, day).ok().map(DateTime::from)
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
