//! The data that `run --data` draws over its curves.

use verhulst_model::Model;
use verhulst_numerics::extent;
use verhulst_study::{Error, Result, TimeSpan, inputs};
use verhulst_table::DataSource;
use verhulst_words::{comma_list, short};

use super::options::{RunOptions, column_named};

pub(super) struct ObservedSeries {
    pub name: String,
    /// The run's column that it shows.
    pub column: Option<usize>,
    pub values: Vec<f64>,
    /// For a count that is dated by its beginning: the end of each interval.
    pub ends: Option<Vec<f64>>,
}

pub(super) struct Observations {
    pub time_name: String,
    pub times: Vec<f64>,
    /// The data's time less the model's.
    pub shift: f64,
    pub series: Vec<ObservedSeries>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Observations {
    pub fn read(
        source: &DataSource,
        options: &RunOptions,
        columns: &[String],
        model: &Model,
        counted: &[usize],
    ) -> Result<Self> {
        let mut told = Vec::new();
        for pair in &options.observe {
            let unreadable =
                || Error::input(format!("cannot read --observe {pair}")).help("write STATE=COLUMN");
            let (name, header) = pair.split_once('=').ok_or_else(unreadable)?;
            told.push((column_named(columns, name)?, header.trim()));
        }
        let by_name = (1..columns.len()).filter(|&column| told.iter().all(|&(other, _)| other != column));
        let by_name: Vec<_> = by_name.map(|column| (column, columns[column].as_str())).collect();
        let wanted: Vec<&str> = told.iter().chain(&by_name).map(|&(_, header)| header).collect();
        let data = source.read(&options.reading)?.spread_for(&wanted)?;
        let calendar = inputs::calendar(model)?;
        let time = data.time_in(calendar.as_ref())?;
        let mut notes: Vec<String> =
            data.notes().iter().cloned().chain([time.note.clone()]).filter(|note| !note.is_empty()).collect();

        let find = |&(column, header): &(usize, &str)| Ok((Some(column), data.column(header)?));
        let mut matched = told.iter().map(find).collect::<Result<Vec<_>>>()?;
        for (column, name) in by_name {
            let found = data.find(name)?.filter(|found| found.name() != time.name);
            matched.extend(found.map(|found| (Some(column), found)));
        }
        let mut others = data.series();
        others.retain(|series| model.inputs().all(|(line, _)| *line.name != *series.name()));
        others.retain(|series| matched.iter().all(|(_, used)| used.header() != series.header()));
        let names = comma_list(others.iter().map(|series| series.name()));
        let mut warnings = time.warnings.clone();
        if matched.is_empty() {
            // With nothing to go by but initials, as in H for hare, colours are shared only where that is unambiguous.
            let by_initial = |name: &str| {
                let starts = |text: &str, initial: &str| {
                    initial.chars().count() == 1 && text.to_lowercase().starts_with(&initial.to_lowercase())
                };
                let mut fits = (1..columns.len()).filter(|&column| starts(name, &columns[column]));
                let column = fits.next().filter(|_| fits.next().is_none())?;
                let rivals = others.iter().filter(|other| starts(other.name(), &columns[column]));
                (rivals.count() == 1).then_some(column)
            };
            matched = others.iter().map(|&series| (by_initial(series.name()), series)).collect();
            notes.push(format!("no column has the name of a state, so all are drawn ({names}); pair them with --observe STATE=COLUMN"));
        } else if !others.is_empty() {
            let list = if told.is_empty() { &mut warnings } else { &mut notes };
            list.push(format!("not drawn: {names}; add them with --observe STATE=COLUMN"));
        }
        let spacing = usual_spacing(&time.values).filter(|_| !counted.is_empty()).unwrap_or(0.0);
        let ends = time.ends.unwrap_or_else(|| time.values.iter().map(|time| time + spacing).collect());
        let series = matched.into_iter().map(|(column, found)| {
            let is_count = column.is_some_and(|column| counted.contains(&column));
            let ends = (is_count && time.begins_period).then(|| ends.clone());
            Ok(ObservedSeries {
                name: found.name().to_owned(),
                column,
                values: found.numbers()?.to_vec(),
                ends,
            })
        });
        let series = series.collect::<Result<Vec<_>>>()?;

        if series.iter().any(|series| series.ends.is_some()) {
            notes.push("each count is drawn at the end of the period that its row begins".into());
        }
        let span = TimeSpan::of(model, options.to)?;
        let (first, last) = extent(time.values.iter().copied());
        // A count needs an interval before it. Dates begin at 0 only for want of a calendar.
        let lead = if time.begins_period { 0.0 } else { spacing };
        let is_unanchored = time.dated && calendar.is_none() && first - lead < span.start;
        let shift = if first > span.end || last < span.start || lead > 0.0 && is_unanchored {
            first - lead - span.start
        } else {
            0.0
        };
        if shift != 0.0 && lead > 0.0 {
            notes.push(format!(
                "t = {} is drawn one interval before the data's first time, as in a fit",
                short(span.start)
            ));
        } else if shift != 0.0 {
            let [start, first] = [span.start, first].map(short);
            notes.push(format!(
                "the data lie outside the model's time, so t = {start} is drawn at their first time, {first}"
            ));
        }
        let time_name = time.calendar.map_or(time.name, |calendar| calendar.text());
        Ok(Self { time_name, times: time.values, shift, series, notes, warnings })
    }

    /// The usual time from one row to the next.
    pub fn spacing(&self) -> Option<f64> {
        usual_spacing(&self.times)
    }

    /// The model's time at the last observation.
    pub fn end(&self, model: &Model) -> f64 {
        let ends = self.series.iter().flat_map(|series| series.ends.iter().flatten());
        let end = (extent(self.times.iter().chain(ends).copied()).1 - self.shift).max(model.start_time());
        if model.is_stepped() { end.ceil() } else { end }
    }
}

fn usual_spacing(times: &[f64]) -> Option<f64> {
    let gaps = times.windows(2).map(|pair| (pair[1] - pair[0]).abs());
    verhulst_numerics::quantile(gaps.filter(|&gap| gap > 0.0), 0.5)
}
