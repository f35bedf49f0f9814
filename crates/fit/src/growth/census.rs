//! One series of counts, in the order of time.

use verhulst_figure::{Axis, Layer, Panel};
use verhulst_study::{Error, Moment, Result};
use verhulst_table::{Calendar, Cell, Column, Data, DataSource, Table, Time, TimeUnit};
use verhulst_words::{counted, in_full, short, significant};

use crate::GrowthOptions;

/// A longer projection is surely a mistake in `--every`.
const MOST_ROWS: f64 = 1e6;
/// In rows. It keeps the rounding of a quotient from adding a row just before the last.
const ROW_TOLERANCE: f64 = 1e-9;

#[derive(Clone, Debug)]
pub(super) struct Census {
    pub name: String,
    pub time_name: String,
    /// What the times count.
    pub unit: &'static str,
    /// At least two, rising.
    pub times: Vec<f64>,
    pub counts: Vec<f64>,
    /// The calendar, if the times need dates beside them.
    pub dates: Option<Calendar>,
    /// The unit that suits the spacing of the dates, and the times in it. Otherwise `unit` and `times` again.
    pub spoken: (&'static str, Vec<f64>),
    pub asked: Asked,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

/// The times that the options give, on the scale of the census.
#[derive(Clone, Copy, Debug)]
pub(super) struct Asked {
    pub to: Option<f64>,
    from: Option<f64>,
    since: Option<f64>,
    every: Option<f64>,
}

/// The calendar, unless the times are whole years, which need no dates beside them.
fn dates(time: &Time) -> Option<Calendar> {
    let are_years = time.unit == Some(TimeUnit::Year) && time.values.iter().all(|time| time.fract() == 0.0);
    time.calendar.clone().filter(|_| !are_years)
}

fn shown(dates: Option<&Calendar>, time: f64) -> String {
    dates.map_or_else(|| short(time), |calendar| calendar.date_of(time))
}

/// The longest unit that the usual interval nearly fills.
fn suiting(times: &[f64], unit: TimeUnit) -> TimeUnit {
    use TimeUnit::*;
    let mut intervals: Vec<f64> = times.windows(2).map(|pair| (pair[1] - pair[0]) * unit.seconds()).collect();
    intervals.sort_by(f64::total_cmp);
    let usual = intervals[intervals.len() / 2];
    [Year, Month, Week, Day, Hour, Minute]
        .into_iter()
        .find(|unit| usual >= 0.9 * unit.seconds())
        .unwrap_or(Second)
}

/// The one column of numbers that is no label.
fn only_counts<'a>(data: &'a Data, time: &Time) -> verhulst_table::Result<&'a Column> {
    let with_doubts = |mut error: verhulst_table::Error| {
        time.warnings.iter().for_each(|warning| error.message += &format!("; {warning}"));
        error
    };
    if let [only] = data.measurements(time)[..] {
        Ok(only)
    } else {
        data.only_series("--of").map_err(with_doubts)
    }
}

impl Census {
    pub fn read(source: &DataSource, options: &GrowthOptions) -> Result<Self> {
        let data = source.read(&options.reading)?.spread_for(&Vec::from_iter(options.of.as_deref()))?;
        let time = data.time_preferring(TimeUnit::Year)?;
        let column =
            options.of.as_deref().map_or_else(|| only_counts(&data, &time), |name| data.column(name))?;
        let header = column.header();
        if time.columns.iter().any(|&index| std::ptr::eq(column, &data.columns()[index])) {
            let help = "give --of the column of counts";
            return Err(Error::input(format!("`{header}` holds the times")).help(help));
        }
        let values = column.numbers()?;
        let lines = column.lines();
        let fault = |row: usize, why| Error::from(verhulst_table::Error::at(data.file(), lines[row], why));
        let mut rows: Vec<usize> = (0..data.rows()).filter(|&row| !values[row].is_nan()).collect();
        rows.sort_by(|&a, &b| time.values[a].total_cmp(&time.values[b]));
        if let Some(&row) = rows.iter().find(|&&row| values[row] < 0.0) {
            let why = format!("`{header}` is {}, which is no population", short(values[row]));
            let help = format!("if it marks a gap, add --missing {}", column.texts()[row]);
            return Err(fault(row, why).help(help));
        }
        if let Some(pair) = rows.windows(2).find(|pair| time.values[pair[0]] == time.values[pair[1]]) {
            let at = shown(dates(&time).as_ref(), time.values[pair[0]]);
            let why = format!("the time {at} is also on line {}", lines[pair[0]]);
            let keep = data.row_option(&time);
            let wrap = if time.dated || keep.contains('=') {
                ""
            } else {
                "; a time in several columns needs --time year,week or the like, and one that starts again needs --wrap"
            };
            let help = format!("keep one series with {keep}, or leave a line out with --ignore-lines{wrap}");
            return Err(fault(pair[1], why).help(help));
        }
        if rows.len() < 2 {
            let found = counted(rows.len(), "count");
            let message = format!("{}: a rate needs two counts, and `{header}` has {found}", data.file());
            return Err(Error::input(message));
        }
        let mut notes = [data.notes(), &[format!("the counts are `{header}`; {}", time.note)]].concat();
        let gaps = data.rows() - rows.len();
        notes.extend((gaps > 0).then(|| format!("skipped {} in `{header}`", counted(gaps, "gap"))));
        let (idle, lost) = data.left_out(Some(&time), &[column], options.of.is_some());
        notes.extend(idle);
        let times: Vec<f64> = rows.iter().map(|&row| time.values[row]).collect();
        let suited = time
            .unit
            .filter(|_| time.dated)
            .map(|unit| data.time_preferring(suiting(&times, unit)))
            .transpose()?;
        let suited = suited.as_ref().unwrap_or(&time);
        let unit_of = |time: &Time| time.unit.map_or("unit of time", TimeUnit::name);
        let time_name = if time.dated { time.unit.map_or("time", TimeUnit::name) } else { &time.name };
        let asked = Asked {
            to: Moment::resolve_in("--to", options.to, &options.dates.to, &data, &time)?,
            from: Moment::resolve_in("--from", options.from, &options.dates.from, &data, &time)?,
            since: Moment::resolve_in("--since", options.since, &options.dates.since, &data, &time)?,
            every: options.every,
        };
        Ok(Self {
            asked,
            dates: dates(&time),
            name: column.name().to_owned(),
            time_name: time_name.to_owned(),
            unit: unit_of(&time),
            spoken: (unit_of(suited), rows.iter().map(|&row| suited.values[row]).collect()),
            times,
            counts: rows.iter().map(|&row| values[row]).collect(),
            notes,
            warnings: time.warnings.into_iter().chain(lost).collect(),
        })
    }

    /// A time in a sentence.
    pub fn shown(&self, time: f64) -> String {
        shown(self.dates.as_ref(), time)
    }

    pub fn last(&self) -> usize {
        self.times.len() - 1
    }

    /// The first time and the last.
    pub fn span(&self) -> (f64, f64) {
        (self.times[0], self.times[self.last()])
    }

    /// The rate of continuous growth that leads from one count to another. There is none from 0.
    pub fn log_rate(&self, from: usize, to: usize) -> f64 {
        let change = (self.counts[to] - self.counts[from]) / self.counts[from];
        let log =
            if change.abs() < 0.5 { change.ln_1p() } else { self.counts[to].ln() - self.counts[from].ln() };
        if self.counts[from] > 0.0 { log / (self.times[to] - self.times[from]) } else { f64::NAN }
    }

    /// The place of the count that `--since` names.
    pub fn since(&self) -> Result<Option<usize>> {
        let Some(since) = self.asked.since else { return Ok(None) };
        let place = self.times[..self.last()].iter().position(|&time| time >= since);
        let begins = self.shown(self.times[self.last() - 1]);
        let none = || {
            Error::input(format!(
                "--since {} leaves no interval: the last begins at {begins}",
                self.shown(since)
            ))
        };
        place.map(Some).ok_or_else(none)
    }

    /// `value` at the times that the options ask for, if they ask for a projection.
    pub fn project(&self, value: impl Fn(f64) -> f64) -> Result<Option<Forecast>> {
        let options = self.asked;
        if [options.from, options.to, options.every] == [None; 3] {
            return Ok(None);
        }
        let (first, last) = self.span();
        let to = options.to.unwrap_or(last);
        let from = options.from.unwrap_or(if to > last { last } else { first });
        let every = options.every.unwrap_or(last - self.times[self.last() - 1]);
        let steps = ((to - from) / every - ROW_TOLERANCE).ceil();
        let fault = match () {
            _ if from.is_nan() || from < first => {
                format!("--from {} is before the first count, at {}", self.shown(from), self.shown(first))
            }
            _ if !(to >= from && to.is_finite()) => {
                format!(
                    "--to {} is not after the start of the projection, {}",
                    self.shown(to),
                    self.shown(from)
                )
            }
            _ if !(every > 0.0 && every.is_finite()) => {
                format!("--every must be positive, not {}", in_full(every))
            }
            _ if steps > MOST_ROWS => format!(
                "--to {} with --every {} would give more than a million rows",
                self.shown(to),
                in_full(every)
            ),
            _ => {
                // Rounding to 15 digits gives 2000.3 where the sum gives 2000.3000000000002.
                let time = |k: usize| significant(from + k as f64 * every, 15);
                let times = (0..steps as usize).map(time).chain([to]);
                return Ok(Some(Forecast(
                    times.map(|time| (time, value(time))).collect(),
                    self.dates.clone(),
                )));
            }
        };
        Err(Error::input(fault))
    }

    pub fn panel(&self, is_log: bool) -> Panel {
        let size = if self.times.len() > 60 { 3.0 } else { 6.0 };
        Panel::new(&self.time_name, Axis::new(&self.name).log_if(is_log).amount(true))
            .layer(Layer::markers(&self.times, &self.counts).ink().size(size).label("counted"))
    }
}

/// Times, and the population at each; and their calendar, if they need dates beside them.
#[derive(Clone, Debug)]
pub(super) struct Forecast(pub Vec<(f64, f64)>, Option<Calendar>);

impl Forecast {
    pub fn table(&self) -> Table {
        let mut table = Table::new(["t", "population"].into_iter().chain(self.1.as_ref().map(|_| "date")));
        for &(time, count) in &self.0 {
            let date = self.1.as_ref().map(|calendar| Cell::from(calendar.date_of(time)));
            table.push([time, count].map(Cell::from).into_iter().chain(date));
        }
        table
    }

    pub fn end(&self) -> (f64, f64) {
        self.0[self.0.len() - 1]
    }

    pub fn overflow(&self) -> Option<String> {
        self.end().1.is_infinite().then(|| "the projection passes the largest number that can be held".into())
    }
}
