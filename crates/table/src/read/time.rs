//! Finding the time column, and counting its dates.

use jiff::civil::{Date, DateTime};

use super::column::Column;
use super::data::Data;
use super::date::{self, Moment};
use super::names::{key, means_date, means_time, named_for_unit, time_unit, words};
use super::number::{Kind, is_number, kind};
use super::options::{DateOrder, TimeUnit};
use crate::error::{Error, Result, list, quote};

/// The time of each row.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Time {
    /// Finite, and in the order of the rows, which need not be the order of time.
    pub values: Vec<f64>,
    /// The position of the column in [`Data::columns`].
    pub column: usize,
    pub name: String,
    /// Known for dates; for numbers, known if the options or the header give it.
    pub unit: Option<TimeUnit>,
    /// Whether the values were counted from dates.
    pub dated: bool,
    /// Which column was taken and how it was counted, to show with [`Data::notes`].
    pub note: String,
}

fn holds_dates(column: &Column) -> bool {
    let filled = column.texts.iter().filter(|text| matches!(kind(text), Kind::Value | Kind::Text)).take(50);
    column.numbers.is_err()
        && filled.map(|text| if !is_number(text) && date::is_date(text) { 1 } else { -1 }).sum::<i32>() > 0
}

/// The unit in a header: `day`, `Time (h)`, `time_days`, `census year`.
fn header_unit(column: &Column) -> Option<TimeUnit> {
    named_for_unit(column.name()).or_else(|| time_unit(column.unit()?)).or_else(|| {
        let words: Vec<String> = words(column.name()).collect();
        match &words[..] {
            [stem, .., unit] if means_time(stem) => time_unit(unit),
            _ if words.iter().any(|word| word == "per") => None,
            _ => words.iter().filter(|word| word.len() > 2).find_map(|word| named_for_unit(word)),
        }
    })
}

/// Whether the name says that the column holds times.
pub(super) fn is_named(column: &Column) -> bool {
    let name = column.name();
    let with_unit = words(name).next().is_some_and(|word| means_time(&word)) && header_unit(column).is_some();
    means_time(name) || with_unit || named_for_unit(name).is_some() || means_date(name)
}

/// R and pandas number the rows in a first column without a name.
pub(super) fn is_row_numbers(data: &Data, index: usize) -> bool {
    let column = &data.columns[index];
    let counts =
        |numbers: &[f64]| numbers[0] <= 1.0 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0);
    index == 0
        && data.columns.len() > 2
        && ["", "unnamed0", "rownames", "id", "no", "#"].contains(&key(&column.heading.full).as_str())
        && !data.columns[1].heading.full.is_empty()
        && column.numbers().is_ok_and(counts)
}

/// The time column, or the columns of a year, a month and perhaps a day.
pub(super) fn columns(data: &Data) -> Result<Vec<usize>> {
    if let Some(name) = &data.options.time {
        return Ok(vec![data.position(name)?]);
    }
    let all = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
        (0..data.columns.len()).filter(|&i| test(&data.columns[i])).collect()
    };
    let named = |unit| all(&|column| named_for_unit(column.name()) == Some(unit)).first().copied();
    let rises = |column: &Column| column.numbers().is_ok_and(|x| x.is_sorted_by(|a, b| a < b));
    let distinct = |index: usize| data.columns[index].groups().len();
    let plain = all(&|column| means_time(column.name()) && column.is_numeric());
    let dated = all(&holds_dates);
    if let (Some(year), Some(month), [], []) =
        (named(TimeUnit::Year), named(TimeUnit::Month), &plain[..], &dated[..])
    {
        return Ok([year, month].into_iter().chain(named(TimeUnit::Day)).collect());
    }
    // A `day` beside dates is a count of days only if it tells as many rows apart as they do.
    let finest = dated.iter().map(|&index| distinct(index)).max().unwrap_or(0);
    let mut counted = all(&|column| is_named(column) && !means_date(column.name()) && column.is_numeric());
    counted.retain(|&index| {
        let column = &data.columns[index];
        let in_step = |dates: &usize| in_same_order(column, &data.columns[*dates]);
        distinct(index) >= finest && dated.iter().all(in_step)
    });
    if counted.len() > 1 {
        counted.retain(|&index| distinct(index) > 1);
    }
    let clock =
        all(&|column| is_named(column) && column.texts.iter().any(|text| date::duration(text).is_some()));
    if let ([day], [clock], [], []) = (&dated[..], &clock[..], &plain[..], &counted[..]) {
        return Ok(vec![*day, *clock]);
    }
    let hinted = all(&|column| {
        let generation =
            ["generation", "gen", "step", "age", "census", "period"].contains(&key(column.name()).as_str());
        is_named(column)
            || (rises(column) && (generation || column.name() == "T" || header_unit(column).is_some()))
    });
    let xy = if all(&|column| ["x", "y"].contains(&key(column.name()).as_str())).len() == data.columns.len() {
        all(&|column| key(column.name()) == "x" && rises(column))
    } else {
        Vec::new()
    };
    let first = (0..data.columns.len())
        .find(|&index| !is_row_numbers(data, index) && data.columns[index].is_numeric());
    let first: Vec<usize> = first
        .filter(|&index| data.columns.len() > 1 && runs_like_time(&data.columns[index]))
        .into_iter()
        .collect();
    let names = |indices: &[usize]| list(indices.iter().map(|&index| quote(data.columns[index].header())));
    match [plain, counted, dated, hinted, xy, first].into_iter().find(|found| !found.is_empty()) {
        Some(found) if found.len() == 1 => Ok(found),
        Some(found) => {
            Err(Error::new(&data.file, format!("the time could be {}; choose with --time", names(&found))))
        }
        None => {
            let message = format!(
                "no column plainly holds the time; name one of {} with --time",
                names(&all(&|_| true))
            );
            Err(Error::new(&data.file, message + ", or give --across if time runs along the rows"))
        }
    }
}

/// Whether numbers rise whenever the dates beside them do; a day of the month does not.
fn in_same_order(numbers: &Column, dates: &Column) -> bool {
    let Ok(numbers) = numbers.numbers() else { return true };
    [DateOrder::Dmy, DateOrder::Mdy].into_iter().any(|order| {
        let pairs =
            numbers.iter().zip(&dates.texts).filter_map(|(&x, text)| Some((date::parse(text, order)?.at, x)));
        let mut pairs: Vec<(DateTime, f64)> = pairs.filter(|(_, x)| !x.is_nan()).collect();
        pairs.sort_by_key(|&(at, _)| at);
        2 * pairs.len() > numbers.len() && pairs.is_sorted_by(|a, b| a.1 <= b.1)
    })
}

/// Never falling, or calendar years with the latest first.
fn runs_like_time(column: &Column) -> bool {
    column
        .numbers()
        .is_ok_and(|x| x.is_sorted() || (x.iter().all(|&x| is_year(x)) && x.is_sorted_by(|a, b| a > b)))
}

fn is_year(x: f64) -> bool {
    x.fract() == 0.0 && (1500.0..=2300.0).contains(&x)
}

pub(super) fn read(data: &Data, unit: Option<TimeUnit>) -> Result<Time> {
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
    let source = format!("time is {}", list(parts.iter().map(|part| quote(part.header()))));
    let time = |values, unit, dated, note| Time {
        values,
        column: indices[0],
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
        let coded =
            numbers.iter().map(|&x| date::from_number(x).filter(|_| x > 1e7 || means_date(column.name())));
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
    let (values, unit, how) = count(&moments, unit);
    Ok(time(values, Some(unit), true, format!("{source}, in {how} (--time-unit changes it){remark}")))
}

fn from_parts(parts: &[&Column], row: usize) -> Option<DateTime> {
    let whole = |index: usize| parts[index].texts[row].parse::<f64>().ok().filter(|x| x.fract() == 0.0);
    let month = whole(1).map(|x| x as i8).or_else(|| date::month_named(&parts[1].texts[row]))?;
    let day = if parts.len() > 2 { whole(2)? as i8 } else { 1 };
    Date::new(whole(0)? as i16, month, day).ok().map(DateTime::from)
}

/// All dates in one order: the one told, or the only one that fits them all.
fn read_dates(
    texts: &[String],
    told: Option<DateOrder>,
) -> std::result::Result<Vec<Moment>, (usize, String)> {
    let under = |order| -> std::result::Result<Vec<Moment>, usize> {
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
            let span = |moments: &[Moment]| moments[0].at.duration_until(moments[moments.len() - 1].at).abs();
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

/// Dates as numbers, their unit, and a description. Dates a whole number of years or months apart come out whole.
fn count(moments: &[DateTime], unit: Option<TimeUnit>) -> (Vec<f64>, TimeUnit, String) {
    let origin = moments.iter().copied().min().unwrap_or_default();
    let month_ends = moments.iter().all(|at| at.day() == at.days_in_month());
    let monthly =
        moments.iter().all(|at| at.time() == origin.time() && (month_ends || at.day() == origin.day()));
    let yearly = monthly && moments.iter().all(|at| at.month() == origin.month());
    let unit = unit.unwrap_or(match moments.iter().any(|&at| at != origin) {
        true if yearly => TimeUnit::Year,
        true if monthly => TimeUnit::Month,
        _ => TimeUnit::Day,
    });
    let value = |at: &DateTime| {
        let (year, month) = (f64::from(at.year()), f64::from(at.month() - 1));
        match unit {
            TimeUnit::Year if yearly => year,
            TimeUnit::Year if monthly => year + (month + f64::from(u8::from(month_ends))) / 12.0,
            TimeUnit::Year => {
                let elapsed = at.first_of_year().start_of_day().duration_until(*at).as_secs_f64();
                year + elapsed / (f64::from(at.days_in_year()) * 86_400.0)
            }
            TimeUnit::Month if monthly => {
                12.0 * (year - f64::from(origin.year())) + month - f64::from(origin.month() - 1)
            }
            _ => origin.duration_until(*at).as_secs_f64() / unit.seconds(),
        }
    };
    let how = match unit {
        TimeUnit::Year => "calendar years".into(),
        _ if origin == origin.start_of_day() => format!("{}s since {}", unit.name(), origin.date()),
        _ => format!("{}s since {origin}", unit.name()),
    };
    (moments.iter().map(value).collect(), unit, how)
}
