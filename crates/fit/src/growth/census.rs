//! One series of counts, in the order of time.

use verhulst_figure::{Axis, Layer, Panel};
use verhulst_study::{Error, Moment, Result};
use verhulst_table::{DataSource, Table, TimeUnit};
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
    pub asked: Asked,
    pub notes: Vec<String>,
}

/// The times that the options give, on the scale of the census.
#[derive(Clone, Copy, Debug)]
pub(super) struct Asked {
    pub to: Option<f64>,
    from: Option<f64>,
    since: Option<f64>,
    every: Option<f64>,
}

impl Census {
    pub fn read(source: &DataSource, options: &GrowthOptions) -> Result<Self> {
        let data = source.read(&options.reading)?.spread_for(&Vec::from_iter(options.of.as_deref()))?;
        let time = data.time_preferring(TimeUnit::Year)?;
        let column =
            options.of.as_deref().map_or_else(|| data.only_series("--of"), |name| data.column(name))?;
        let header = column.header();
        if std::ptr::eq(column, &data.columns()[time.column]) {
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
            let why = format!("the time {} is also on line {}", short(time.values[pair[0]]), lines[pair[0]]);
            let help = "keep one series with --row LABEL, or leave a line out with --ignore-lines";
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
        let time_name = if time.dated { time.unit.map_or("time", TimeUnit::name) } else { &time.name };
        let calendar = time.calendar.as_ref();
        let asked = Asked {
            to: Moment::resolve("--to", options.to, &options.to_moment, calendar)?,
            from: Moment::resolve("--from", options.from, &options.from_moment, calendar)?,
            since: Moment::resolve("--since", options.since, &options.since_moment, calendar)?,
            every: options.every,
        };
        Ok(Self {
            asked,
            name: column.name().to_owned(),
            time_name: time_name.to_owned(),
            unit: time.unit.map_or("unit of time", TimeUnit::name),
            times: rows.iter().map(|&row| time.values[row]).collect(),
            counts: rows.iter().map(|&row| values[row]).collect(),
            notes,
        })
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
        let begins = short(self.times[self.last() - 1]);
        let none = || {
            Error::input(format!(
                "--since {} leaves no interval: the last begins at {begins}",
                in_full(since)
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
                format!("--from {} is before the first count, at {}", in_full(from), short(first))
            }
            _ if !(to >= from && to.is_finite()) => {
                format!("--to {} is not after the start of the projection, {}", in_full(to), short(from))
            }
            _ if !(every > 0.0 && every.is_finite()) => {
                format!("--every must be positive, not {}", in_full(every))
            }
            _ if steps > MOST_ROWS => format!(
                "--to {} with --every {} would give more than a million rows",
                in_full(to),
                in_full(every)
            ),
            _ => {
                // Rounding to 15 digits gives 2000.3 where the sum gives 2000.3000000000002.
                let time = |k: usize| significant(from + k as f64 * every, 15);
                let times = (0..steps as usize).map(time).chain([to]);
                return Ok(Some(Forecast(times.map(|time| (time, value(time))).collect())));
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

/// Times, and the population at each.
#[derive(Clone, Debug)]
pub(super) struct Forecast(pub Vec<(f64, f64)>);

impl Forecast {
    pub fn table(&self) -> Table {
        let mut table = Table::new(["t", "population"]);
        self.0.iter().for_each(|(time, count)| table.push([time, count]));
        table
    }

    pub fn end(&self) -> (f64, f64) {
        self.0[self.0.len() - 1]
    }

    pub fn overflow(&self) -> Option<String> {
        self.end().1.is_infinite().then(|| "the projection passes the largest number that can be held".into())
    }
}
