//! What a census says without a model: its rates of growth, and where they lead.

mod census;
mod morisita;
mod options;

use std::f64::consts::LN_2;

use census::{Census, Forecast};
pub use morisita::{Morisita, morisita};
pub use options::GrowthOptions;
use serde_json::{Value, json};
use verhulst_figure::{Figure, Layer, Panel};
use verhulst_study::{Answer, Error, Result, number};
use verhulst_table::{Cell, DataSource, Table};
use verhulst_words::{brief, counted, short};

/// The mean rate of growth in each interval of a census.
#[derive(Clone, Debug)]
pub struct Growth {
    census: Census,
    /// The count from which the projection's rate is measured.
    base: usize,
    projection: Option<Forecast>,
}

/// The rate is the compound one: the same percentage each year would lead from one count to the next.
pub fn growth(data: &DataSource, options: &GrowthOptions) -> Result<Growth> {
    let census = Census::read(data, options)?;
    let last = census.last();
    let base = census.since()?.unwrap_or(last - 1);
    let projection = census.project(|time| {
        let before = census.times.partition_point(|&counted| counted <= time) - 1;
        let (from, to) = if before == last { (base, last) } else { (before, before + 1) };
        let elapsed = time - census.times[before];
        census.counts[before] * if elapsed == 0.0 { 1.0 } else { (census.log_rate(from, to) * elapsed).exp() }
    })?;
    if census.counts[base] == 0.0 && census.asked.to.is_some_and(|to| to > census.times[last]) {
        let message =
            format!("the count at {} is 0, so there is no rate to project", census.shown(census.times[base]));
        return Err(Error::input(message).help("choose another with --since"));
    }
    Ok(Growth { census, base, projection })
}

fn percent(log_rate: f64) -> f64 {
    100.0 * log_rate.exp_m1()
}

fn per(unit: &str) -> String {
    format!("{} {unit}", if unit == "hour" { "an" } else { "a" })
}

impl Growth {
    /// A row for each interval. `rate` is in percent, and a negative `doubling_time` is a halving time.
    pub fn intervals(&self) -> Table {
        let Census { times, counts, .. } = &self.census;
        let calendar = self.census.dates.as_ref();
        let dates = calendar.into_iter().flat_map(|_| ["from_date", "to_date"]);
        let mut table =
            Table::new(["from", "to", "start", "end", "rate", "r", "doubling_time"].into_iter().chain(dates));
        for k in 0..self.census.last() {
            let rate = self.census.log_rate(k, k + 1);
            let numbers =
                [times[k], times[k + 1], counts[k], counts[k + 1], percent(rate), rate, LN_2 / rate];
            let dates =
                calendar.into_iter().flat_map(|calendar| [k, k + 1].map(|k| calendar.date_of(times[k])));
            table.push(numbers.map(Cell::from).into_iter().chain(dates.map(Cell::from)));
        }
        table
    }

    /// From the first count that is not 0.
    fn overall(&self) -> (usize, f64) {
        let last = self.census.last();
        let first = self.census.counts[..last].iter().position(|&count| count > 0.0).unwrap_or(0);
        (first, self.census.log_rate(first, last))
    }

    /// In percent: the rate at which the projection goes on.
    fn recent_rate(&self) -> f64 {
        percent(self.census.log_rate(self.base, self.census.last()))
    }

    /// The continuous rate from a count to the last, in the unit of the sentences.
    fn spoken_rate(&self, from: usize) -> f64 {
        let Census { times, spoken: (_, spoken), .. } = &self.census;
        let last = self.census.last();
        self.census.log_rate(from, last) * ((times[last] - times[from]) / (spoken[last] - spoken[from]))
    }

    fn headline(&self) -> String {
        let Census { name, times, spoken: (unit, _), .. } = &self.census;
        let shown = |time: f64| self.census.shown(time);
        let end = self.census.span().1;
        let first = self.overall().0;
        let rate = self.spoken_rate(first);
        let per = per(unit);
        let units = if unit.contains(' ') { "units of time".into() } else { format!("{unit}s") };
        let size = brief(percent(rate).abs());
        let time = brief(LN_2 / rate.abs());
        let time = if time == "1" { unit.to_string() } else { format!("{time} {units}") };
        let trend = match rate {
            _ if rate.is_nan() => "has no rate of growth, since it starts from 0".into(),
            0.0 => "ended where it began".into(),
            f64::NEG_INFINITY => "died out".into(),
            ..0.0 => format!("fell by {size}% {per} on average, halving every {time}"),
            _ => format!("grew by {size}% {per} on average, doubling every {time}"),
        };
        let recent = brief(percent(self.spoken_rate(self.base)));
        let since = shown(times[self.base]);
        let outlook = match self.projection.as_ref().map(Forecast::end) {
            Some((time, count)) if time > end => {
                format!(
                    " At the rate since {since}, {recent}% {per}, it would be {} at {}.",
                    short(count),
                    shown(time)
                )
            }
            _ if self.base > first && !self.recent_rate().is_nan() => {
                format!(" Since {since} the rate was {recent}% {per}.")
            }
            _ => String::new(),
        };
        format!("From {} to {}, `{name}` {trend}.{outlook}", shown(times[first]), shown(end))
    }
}

impl Answer for Growth {
    fn summary(&self) -> Option<String> {
        Some(self.headline())
    }

    fn json(&self) -> Value {
        let rate = self.overall().1;
        let mut all = self.intervals().to_json();
        all["summary"] = self.headline().into();
        all["unit"] = json!(self.census.unit);
        all["mean_rate"] = number(percent(rate));
        all["doubling_time"] = number(LN_2 / rate);
        all["projection"] = self.projection.as_ref().map(|projection| projection.table().to_json()).into();
        all
    }

    fn table(&self) -> Option<Table> {
        Some(self.projection.as_ref().map_or_else(|| self.intervals(), Forecast::table))
    }

    fn figure(&self) -> Result<Figure> {
        let census = &self.census;
        let last = census.last();
        let mut counts = census.panel(census.counts.iter().all(|&count| count > 0.0));
        let rates = (0..=last).map(|k| k.min(last - 1)).map(|k| percent(census.log_rate(k, k + 1)));
        let mut rates = Panel::new(&census.time_name, format!("growth, % {}", per(census.unit)))
            .layer(Layer::horizontal(0.0))
            .layer(Layer::line(&census.times, rates).staircase().colour(0));
        if let Some(projection) = &self.projection {
            let (times, sizes): (Vec<f64>, Vec<f64>) = projection.0.iter().copied().unzip();
            counts.push(Layer::line(times, sizes).dashed().colour(0).label("projected"));
            let ends = [census.times[last], projection.end().0];
            let onward = Layer::line(ends, [self.recent_rate(); 2]).dashed().colour(0);
            rates.layers.extend((ends[1] > ends[0]).then_some(onward));
        }
        Ok(Figure::new(format!("Growth of {}", census.name)).columns(1).panels([counts, rates]))
    }

    fn notes(&self) -> Vec<String> {
        let per = per(self.census.unit);
        let meaning = match self.projection {
            Some(_) => {
                "between counts each interval keeps its own rate; after the last, the rate is assumed to stay"
            }
            None => &format!(
                "`rate` is percent {per}, compounded, and `r` the continuous rate; a negative `doubling_time` is a halving time"
            ),
        };
        let Census { unit, spoken: (spoken, _), .. } = self.census;
        let other = (unit != spoken)
            .then(|| format!("the table is in {unit}s; --time-unit {spoken} puts it in {spoken}s"));
        [&[self.headline()], &self.census.notes[..], &[meaning.into()], other.as_slice()].concat()
    }

    fn warnings(&self) -> Vec<String> {
        let zeros = self.census.counts[..self.census.last()].iter().filter(|&&count| count == 0.0).count();
        let blank = counted(zeros, "interval");
        let undefined = (zeros > 0).then(|| {
            format!(
                "growth from 0 has no rate, which leaves {blank} blank; if 0 marks a gap, add --missing 0"
            )
        });
        let overflow = self.projection.as_ref().and_then(Forecast::overflow);
        self.census.warnings.iter().cloned().chain(undefined).chain(overflow).collect()
    }
}
