//! Finding the time column.

use jiff::civil::DateTime;
use verhulst_words::comma_list;

use super::codes::{self, Code};
use super::column::Column;
use super::data::Data;
use super::date::{self, is_year};
use super::names::{
    calendar_part, key, means_date, means_quarter, means_time, named_for_unit, time_unit, words,
};
use super::number::{Kind, is_number, kind};
use super::options::{DateOrder, TimeUnit};
use super::parts;
use crate::error::{Error, Result, quote};

const NO_TIME: &str = "no column plainly holds the time";

impl Data {
    /// The columns of numbers that are neither times nor row numbers.
    pub fn series(&self) -> Vec<&Column> {
        let times = columns(self).unwrap_or_default();
        let is_series = |&(index, column): &(usize, &Column)| {
            !times.contains(&index)
                && column.is_numeric()
                && !is_named(column)
                && !is_row_numbers(self, index)
        };
        self.columns.iter().enumerate().filter(is_series).map(|(_, column)| column).collect()
    }

    /// The one series of the table. With several, the error says to choose with `flag`, or with `--row` if
    /// they are the rows of the file.
    pub fn only_series(&self, flag: &str) -> Result<&Column> {
        let message = match self.series()[..] {
            [only] => return Ok(only),
            [] => "there is no column of numbers beside the times".into(),
            ref several => {
                let names = comma_list(several.iter().map(|column| quote(column.header())));
                let flag = if self.across { "--row" } else { flag };
                format!("there are {} series ({names}); choose one with {flag}", several.len())
            }
        };
        Err(Error::new(&self.file, message))
    }
}

pub(super) fn holds_dates(column: &Column) -> bool {
    let filled = column.texts.iter().filter(|text| matches!(kind(text), Kind::Value | Kind::Text)).take(50);
    let is_date = |text: &str| {
        date::is_date(text) || Code::of(text).is_some() || date::month_and_number(text).is_some()
    };
    column.numbers.is_err()
        && filled.map(|text| if !is_number(text) && is_date(text) { 1 } else { -1 }).sum::<i32>() > 0
}

/// The unit in a header: `day`, `Time (h)`, `time_days`, `census year`.
pub(super) fn header_unit(column: &Column) -> Option<TimeUnit> {
    named_for_unit(column.name())
        .or(calendar_part(column.name()))
        .or_else(|| time_unit(column.unit()?))
        .or_else(|| {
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
    means_time(name)
        || with_unit
        || named_for_unit(name).or(calendar_part(name)).is_some()
        || means_date(name)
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

/// The time column, or the columns that make up the time.
pub(super) fn columns(data: &Data) -> Result<Vec<usize>> {
    if let Some(name) = &data.options.time {
        return data.positions(name);
    }
    let all = |test: &dyn Fn(&Column) -> bool| -> Vec<usize> {
        (0..data.columns.len()).filter(|&i| test(&data.columns[i])).collect()
    };
    let rises = |column: &Column| column.numbers().is_ok_and(|x| x.is_sorted_by(|a, b| a < b));
    let distinct = |index: usize| data.columns[index].groups().len();
    let plain = all(&|column| means_time(column.name()) && column.is_numeric());
    let dated = all(&holds_dates);
    let may_join = plain.iter().all(|&index| parts::is_time_of_day(&data.columns[index]));
    if let Some(found) = (may_join && dated.is_empty()).then(|| parts::find(data, None)).flatten() {
        return Ok(found);
    }
    if plain.len() == 1 && (!may_join || dated.len() != 1) {
        return Ok(plain);
    }
    // A `day` beside dates is a count of days only if it tells as many rows apart as they do.
    let finest = dated.iter().map(|&index| distinct(index)).max().unwrap_or(0);
    let mut counted = all(&|column| is_named(column) && !means_date(column.name()) && column.is_numeric());
    counted.retain(|&index| {
        let column = &data.columns[index];
        let in_step = |dates: &usize| in_same_order(column, &data.columns[*dates]);
        distinct(index) >= finest && dated.iter().all(in_step)
    });
    // `epi_week` gives way to a column that tells as many rows apart, and `year` to one of years with their weeks.
    let is_qualified = |index: usize| calendar_part(data.columns[index].name()).is_some();
    let rival = counted
        .iter()
        .filter(|&&index| !is_qualified(index))
        .map(|&index| distinct(index))
        .fold(finest, usize::max);
    counted.retain(|&index| !is_qualified(index) || distinct(index) > rival);
    let is_coded = |&index: &usize| {
        let column = &data.columns[index];
        matches!(header_unit(column), Some(TimeUnit::Week | TimeUnit::Month)) && codes::all(column).is_some()
    };
    if let Some(coded) = counted.iter().copied().find(is_coded) {
        counted.retain(|&index| index == coded || distinct(index) > distinct(coded));
    }
    if counted.len() > 1 {
        counted.retain(|&index| distinct(index) > 1);
    }
    if let [dates] = dated[..]
        && may_join
        && counted.iter().all(|index| plain.contains(index))
        && let Some(found) = parts::find(data, Some(dates))
    {
        return Ok(found);
    }
    // A date that never changes is that of the export, if anything else could be the time.
    let (dated, stamped): (Vec<usize>, Vec<usize>) =
        dated.into_iter().partition(|&index| distinct(index) > 1 || data.rows() == 1);
    let hinted = all(&|column| {
        let likely =
            ["generation", "gen", "step", "age", "census", "period"].contains(&key(column.name()).as_str());
        let years =
            column.heading.full.is_empty() && column.numbers().is_ok_and(|x| x.iter().all(|&x| is_year(x)));
        let likely = likely || (years && data.columns.iter().any(|other| !other.heading.full.is_empty()));
        is_named(column)
            || column.heading.seasons
            || (means_quarter(column.name()) && codes::all(column).is_some())
            || (rises(column) && (likely || column.name() == "T" || header_unit(column).is_some()))
    });
    let hinted = hinted.into_iter().filter(|index| !stamped.contains(index)).collect();
    let xy = if all(&|column| ["x", "y"].contains(&key(column.name()).as_str())).len() == data.columns.len() {
        all(&|column| key(column.name()) == "x" && rises(column))
    } else {
        Vec::new()
    };
    let first = (0..data.columns.len())
        .find(|&index| !is_row_numbers(data, index) && data.columns[index].is_numeric());
    let first = Vec::from_iter(first.filter(|&k| data.columns.len() > 1 && runs_like_time(&data.columns[k])));
    let names =
        |indices: &[usize]| comma_list(indices.iter().map(|&index| quote(data.columns[index].header())));
    let message =
        match [plain, counted, dated, hinted, xy, stamped, first].into_iter().find(|found| !found.is_empty())
        {
            Some(found) if found.len() == 1 => return Ok(found),
            Some(found) => format!("the time could be {}; choose with --time", names(&found)),
            None => format!(
                "{NO_TIME}; name one of {} with --time, or give --across if time runs along the rows",
                names(&all(&|_| true))
            ),
        };
    Err(Error::new(&data.file, message))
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

/// Rising, or calendar years with the latest first.
fn runs_like_time(column: &Column) -> bool {
    column.numbers().is_ok_and(|x| {
        x.is_sorted_by(|a, b| a < b) || (x.iter().all(|&x| is_year(x)) && x.is_sorted_by(|a, b| a > b))
    })
}

impl Data {
    /// Whether no column could be the time.
    pub fn lacks_time(&self) -> bool {
        columns(self).is_err_and(|error| error.message.starts_with(NO_TIME))
    }
}
