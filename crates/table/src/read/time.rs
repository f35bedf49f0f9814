//! The times of a table, with its dates counted in a unit.

use jiff::Span;
use jiff::civil::DateTime;
use verhulst_words::{comma_list, significant};

use super::calendar::{Calendar, Naming};
use super::column::Column;
use super::data::Data;
use super::date::{self, is_year};
use super::names::{key, means_date};
use super::number::{Kind, kind};
use super::options::TimeUnit;
use super::time_column::{columns, header_unit, holds_dates};
use super::{clock, parts, reshape};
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
    /// Whether each time is the beginning of a period: a week, a month, a season or a range, or so the heading says.
    pub begins_period: bool,
    /// The end of each row's period, where the cells give it.
    pub ends: Option<Vec<f64>>,
    /// Which column was taken and how it was counted, to show with [`Data::notes`].
    pub note: String,
    /// What is doubtful about the times, and which columns were lost in reading. Whoever shows the note must show these.
    pub warnings: Vec<String>,
}

impl Data {
    /// The times: from the column that the options name, or else from the one that plainly holds them.
    pub fn time(&self) -> Result<Time> {
        read(self, None, None)
    }

    /// As [`Data::time`], but dates are counted in `unit` unless the options give another, or they are numbered
    /// weeks or months.
    pub fn time_preferring(&self, unit: TimeUnit) -> Result<Time> {
        read(self, Some(unit), None)
    }

    /// As [`Data::time`], but dates are counted on another table's calendar, if there is one. Plain numbers stay as they
    /// are.
    pub fn time_in(&self, calendar: Option<&Calendar>) -> Result<Time> {
        read(self, None, calendar)
    }

    /// The time of the cells of the time column that have this text, if they all have one.
    pub fn time_of_cell(&self, time: &Time, text: &str) -> Option<f64> {
        let [column] = time.columns[..] else { return None };
        let is_same =
            |cell: &str| cell == text || text.parse::<f64>().is_ok_and(|number| cell.parse() == Ok(number));
        let mut found = self.columns[column].texts.iter().zip(&time.values).filter(|pair| is_same(pair.0));
        let first = *found.next()?.1;
        found.all(|pair| *pair.1 == first).then_some(first)
    }
}

/// What the cells say, before dates are counted. Dates have a unit if they were numbered in it.
pub(super) enum Stamps {
    Numbers { values: Vec<f64>, unit: Option<TimeUnit> },
    Dates { dates: Vec<DateTime>, naming: Naming, unit: Option<TimeUnit> },
}

impl From<Vec<DateTime>> for Stamps {
    fn from(dates: Vec<DateTime>) -> Self {
        Stamps::Dates { dates, naming: Naming::Dates, unit: None }
    }
}

/// The columns of the time, and what has been assumed or doubted in reading them.
pub(super) struct Reader<'a> {
    pub data: &'a Data,
    pub indices: Vec<usize>,
    /// The first of them.
    pub column: &'a Column,
    /// The length of what each cell names, if that is longer than a day.
    pub period: Option<Span>,
    pub has_ranges: bool,
    pub remarks: Vec<String>,
    pub warnings: Vec<String>,
}

fn read(data: &Data, preferred: Option<TimeUnit>, shared: Option<&Calendar>) -> Result<Time> {
    let indices = columns(data)?;
    let indices = shared.and_then(|_| parts::within_one_year(data, &indices)).unwrap_or(indices);
    let column = &data.columns[indices[0]];
    let mut reader = Reader {
        data,
        indices,
        column,
        period: None,
        has_ranges: false,
        remarks: Vec::new(),
        warnings: data.warnings.clone(),
    };
    let stamps = if reader.indices.len() > 1 { reader.joined()? } else { reader.single()? };
    let mut source = format!("time is {}", comma_list(reader.parts().map(|part| quote(part.header()))));
    let mut ends = None;
    let (values, unit, calendar) = match stamps {
        Stamps::Numbers { values, .. } if column.heading.seasons => {
            let seasons = Calendar::seasons();
            let calendar = shared.filter(|shared| shared.unit() != TimeUnit::Year).unwrap_or(&seasons);
            ends = Some(values.iter().map(|year| calendar.convert(year + 1.0, &seasons)).collect());
            let values = values.iter().map(|&year| calendar.convert(year, &seasons)).collect();
            (values, Some(calendar.unit()), Some(calendar.clone()))
        }
        Stamps::Numbers { values, unit } => (values, unit, None),
        Stamps::Dates { dates, naming, unit } => {
            let unit = data.options.time_unit.or(unit).or(preferred);
            let calendar = shared.cloned().unwrap_or_else(|| Calendar::suiting(&dates, unit, naming));
            let advice = if shared.is_none() { " (--time-unit changes it)" } else { "" };
            source += &format!(", in {}{advice}", calendar.description());
            let period =
                if matches!(naming, Naming::Weeks(_)) { Some(Span::new().weeks(1)) } else { reader.period };
            ends = period
                .map(|period| dates.iter().map(|at| calendar.count(at.saturating_add(period))).collect());
            (dates.iter().map(|&at| calendar.count(at)).collect(), Some(calendar.unit()), Some(calendar))
        }
    };
    if reader.warnings.len() == data.warnings.len() {
        reader.review_steps(&values, calendar.is_some());
    }
    if data.options.time.is_none() && reshape::months(data.columns.iter().map(Column::header)).is_some() {
        let name = column.name();
        reader.warnings.push(format!(
            "each month is taken as a series of its own; --time {name},month joins them into one"
        ));
    }
    let Reader { indices, has_ranges, remarks, warnings, .. } = reader;
    let says_so = ["start", "begin", "commenc"].iter().any(|word| key(column.name()).contains(word));
    Ok(Time {
        values,
        column: indices[0],
        columns: indices,
        name: column.name().into(),
        unit,
        dated: calendar.is_some(),
        calendar,
        begins_period: ends.is_some() || has_ranges || says_so,
        ends,
        note: [vec![source], remarks].concat().join("; "),
        warnings,
    })
}

impl<'a> Reader<'a> {
    pub fn parts(&self) -> impl Iterator<Item = &'a Column> {
        self.indices.iter().map(|&index| &self.data.columns[index])
    }

    pub fn fault(&self, row: usize, cause: String) -> Error {
        Error::at(&self.data.file, self.column.lines[row], cause)
    }

    /// A row's time as the file has it.
    pub fn cell(&self, row: usize) -> String {
        quote(self.parts().map(|part| part.texts[row].as_str()).collect::<Vec<_>>().join(" ").trim())
    }

    pub fn cell_and_line(&self, row: usize) -> String {
        format!("{} on line {}", self.cell(row), self.column.lines[row])
    }

    /// Refuses a row without a time.
    pub fn check_filled(&self, part: &Column, excused: impl Fn(usize) -> bool) -> Result<()> {
        let is_gap = |row: usize| {
            part.numbers()
                .map_or(matches!(kind(&part.texts[row]), Kind::Empty | Kind::Missing), |x| x[row].is_nan())
        };
        let Some(row) = (0..self.data.rows()).find(|&row| is_gap(row) && !excused(row)) else {
            return Ok(());
        };
        let advice = "fill it in, or leave the line out with --ignore-lines";
        Err(self.fault(row, format!("the time is missing from {}; {advice}", quote(part.header()))))
    }

    /// Names a cell that fails a test which most pass.
    pub fn refuse_stray(&self, passes: impl Fn(usize) -> bool) -> Result<()> {
        let (alike, stray): (Vec<usize>, Vec<usize>) = (0..self.data.rows()).partition(|&row| passes(row));
        let Some(&row) = stray.first().filter(|_| alike.len() > stray.len()) else { return Ok(()) };
        let advice = "correct it, or leave the line out with --ignore-lines";
        Err(self
            .fault(row, format!("{} is not a time like {}; {advice}", self.cell(row), self.cell(alike[0]))))
    }

    fn single(&mut self) -> Result<Stamps> {
        let column = self.column;
        self.check_filled(column, |_| false)?;
        if column.numbers.is_err() {
            let tests: [fn(&str) -> bool; 4] = [
                |text| date::month_and_number(text).is_some(),
                |text| date::month_named(text).is_some(),
                |text| clock::seconds(text).is_some(),
                |text| clock::amounts(text).is_some(),
            ];
            tests.into_iter().try_for_each(|test| self.refuse_stray(|row| test(&column.texts[row])))?;
        }
        if let Some(stamps) = self.coded()? {
            return Ok(stamps);
        }
        if let Some(stamps) = self.months_and_numbers()? {
            return Ok(stamps);
        }
        if let Some(dates) = self.dates(column, &column.texts)? {
            return Ok(dates.into());
        }
        self.counted()
    }

    /// Times that are not dates.
    fn counted(&mut self) -> Result<Stamps> {
        let column = self.column;
        let named = header_unit(column);
        let texts = || column.texts.iter();
        if let Some(mut seconds) = texts().map(|text| clock::seconds(text)).collect::<Option<Vec<f64>>>() {
            // Plate readers go from 40:00 to 1:00:00.
            let short = texts().take_while(|text| text.matches(':').count() == 1).count();
            if short > 0
                && seconds
                    .get(short)
                    .is_some_and(|&next| (seconds[short - 1] / 60.0..seconds[short - 1]).contains(&next))
            {
                seconds[..short].iter_mut().for_each(|x| *x /= 60.0);
                self.remarks.push(format!("{} is minutes:seconds", self.cell(short - 1)));
            }
            let has_minutes_first =
                named == Some(TimeUnit::Minute) || column.unit().is_some_and(|unit| key(unit) == "mmss");
            let (how, usual, scale) =
                match has_minutes_first && texts().all(|text| text.matches(':').count() == 1) {
                    true => ("minutes:seconds", TimeUnit::Minute, 60.0),
                    false => ("hours:minutes", TimeUnit::Hour, 1.0),
                };
            self.remarks.push(format!("read as {how}"));
            return self.measured(seconds.iter().map(|x| x / (scale * usual.seconds())).collect(), usual);
        }
        if let Some(amounts) = texts().map(|text| clock::amounts(text)).collect::<Option<Vec<_>>>() {
            let units = amounts.iter().flatten().map(|amount| amount.1);
            let unit = named.or(units.max_by_key(|&unit| unit as usize)).unwrap_or(TimeUnit::Hour);
            let length = |&(x, own): &(f64, TimeUnit)| {
                if own == unit { x } else { x * own.seconds() / unit.seconds() }
            };
            let values: Vec<f64> = amounts.iter().map(|cell| cell.iter().map(length).sum()).collect();
            if values.iter().all(|&x| x < 1e100) {
                return self.measured(values, unit);
            }
        }
        if let Some(months) = texts().map(|text| date::month_named(text).map(f64::from)).collect() {
            self.remarks.push("January is 1".into());
            return self.measured(months, TimeUnit::Month);
        }
        let numbers = column.numbers()?;
        let may_be_clock = matches!(named, None | Some(TimeUnit::Hour)) && self.data.options.wrap != Some(0);
        if let Some(hours) = clock::military(numbers, &column.texts).filter(|_| may_be_clock) {
            self.remarks.push("read as hours and minutes (--wrap 0 takes the numbers as they stand)".into());
            return self.measured(hours, TimeUnit::Hour);
        }
        let years = || numbers.iter().all(|&x| is_year(x)).then_some(TimeUnit::Year);
        let unit = self.data.options.time_unit.or(named).or_else(years);
        Ok(Stamps::Numbers { values: self.unwrapped(numbers.to_vec(), unit)?, unit })
    }

    /// Times whose cells gave their unit, so that they can be counted in another.
    pub fn measured(&mut self, values: Vec<f64>, own: TimeUnit) -> Result<Stamps> {
        let unit = self.data.options.time_unit.unwrap_or(own);
        let mut values = self.unwrapped(values, Some(own))?;
        if unit != own {
            values.iter_mut().for_each(|x| *x = significant(*x * own.seconds() / unit.seconds(), 15));
        }
        self.remarks.push(format!("counted in {}s (--time-unit changes it)", unit.name()));
        Ok(Stamps::Numbers { values, unit: Some(unit) })
    }

    /// The dates in a column, if it holds dates as text or as numbers.
    pub fn dates(&mut self, column: &Column, texts: &[String]) -> Result<Option<Vec<DateTime>>> {
        if holds_dates(column) {
            return self.spelled(texts).map(Some);
        }
        let is_named = means_date(column.name());
        if self.data.options.wrap == Some(0) || header_unit(column) == Some(TimeUnit::Second) {
            return Ok(None);
        }
        if is_named
            && texts.iter().all(|text| text.len() == 6 && text.bytes().all(|byte| byte.is_ascii_digit()))
        {
            if self.data.options.date_order.is_none() {
                let advice =
                    "give --date-order ymd, dmy or mdy for a day, or --weeks iso for a year and a week";
                return Err(
                    self.fault(0, format!("{} can be read in several ways; {advice}", quote(&texts[0])))
                );
            }
            let parted = texts.iter().map(|text| format!("{}/{}/{}", &text[..2], &text[2..4], &text[4..]));
            return self.spelled(&parted.collect::<Vec<_>>()).map(Some);
        }
        let Ok(numbers) = column.numbers() else { return Ok(None) };
        let date = |&x: &f64| date::packed(x).or_else(|| date::serial(x).filter(|_| is_named));
        let dates: Vec<Option<DateTime>> = numbers.iter().map(date).collect();
        match dates.iter().position(Option::is_none) {
            Some(row) if is_named && numbers.iter().all(|&x| (1.8e7..2.2e7).contains(&x)) => {
                let advice = "correct it, or leave the line out with --ignore-lines";
                Err(self.fault(row, format!("{} is not a date; {advice}", quote(&texts[row]))))
            }
            _ => Ok(dates.into_iter().collect()),
        }
    }
}
