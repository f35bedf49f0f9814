//! The inputs that a fit gives each run: from the table that is fitted, or from another with the same replicates.

use verhulst_model::{InputTable, Model, Name, Samples};
use verhulst_study::{Error, Result, inputs};
use verhulst_table::{Calendar, Column, Data, DataSource, ReadOptions, Time};
use verhulst_words::short;

use super::sheet::{Replicate, Sheet, replicates};

/// An input, and the headers of its columns.
pub(super) struct Feed {
    name: Name,
    headers: Vec<String>,
    /// `None` for the table that is fitted.
    side: Option<usize>,
}

/// A table of inputs that has some of the `--replicate` columns.
pub(super) struct SideTable {
    data: Data,
    /// The places of those among all the `--replicate` columns.
    shared: Vec<usize>,
    replicates: Vec<Replicate>,
    times: Option<Vec<f64>>,
}

fn is_constant(values: &[f64], rows: &[usize]) -> bool {
    let mut given = rows.iter().map(|&row| values[row]).filter(|value| !value.is_nan());
    given.next().is_none_or(|first| given.all(|value| value == first))
}

/// The model with the times of its inputs changed. With a calendar, only the dated ones change.
pub(super) fn retimed(model: &Model, calendar: Option<String>, change: impl Fn(f64) -> f64) -> Result<Model> {
    let mut tables = Vec::new();
    for (line, input) in model.inputs() {
        let Some(table) = input.table.as_deref().filter(|it| calendar.is_none() || it.calendar.is_some())
        else {
            continue;
        };
        let mut table = InputTable { calendar: calendar.clone(), ..table.clone() };
        table.retime(&change);
        tables.push((line.name.clone(), table));
    }
    Ok(model.with_tables(tables)?)
}

impl Sheet {
    pub(super) fn add_side(&mut self, source: &DataSource) -> Result<()> {
        let before = self.feeds.len();
        for (line, input) in self.model.inputs().filter(|(_, input)| !input.is_set) {
            let data = inputs::read(&self.model, line, input, source, &ReadOptions::default())?;
            let Some(columns) = inputs::columns(&self.model, line, input, &data)? else { continue };
            let headers = columns.iter().map(|column| column.header().to_owned()).collect();
            self.remarks.warnings.extend(columns.iter().filter_map(|column| inputs::gaps(&data, column)));
            let has = |&place: &usize| matches!(data.find(&self.label_columns[place]), Ok(Some(_)));
            let shared = Vec::from_iter((0..self.label_columns.len()).filter(has));
            let names = Vec::from_iter(shared.iter().map(|&place| self.label_columns[place].clone()));
            self.remarks.of_table(&data, None);
            self.feeds.push(Feed { name: line.name.clone(), headers, side: Some(self.sides.len()) });
            self.sides.push(SideTable { replicates: replicates(&data, &names)?, data, shared, times: None });
        }
        if self.feeds.len() == before && self.model.inputs().all(|(_, input)| !input.is_set) {
            return Err(inputs::unused(&self.model, &source.read(&ReadOptions::default())?));
        }
        Ok(())
    }

    /// A table with one row for each replicate needs no time.
    pub(super) fn time_sides(&mut self, fitted: &Time) -> Result<()> {
        let calendar = fitted.calendar.as_ref();
        for side in self.sides.iter_mut().filter(|side| side.replicates.iter().any(|it| it.rows.len() > 1)) {
            let time = side.data.time_in(calendar)?;
            if time.calendar.is_some() != calendar.is_some() {
                let [one, other] = [&side.data, &self.data].map(Data::file);
                self.remarks.warnings.push(format!(
                    "only one of {one} and {other} has dates; their times are taken to be on one scale"
                ));
            }
            if let Some((own, data)) =
                time.unit.zip(fitted.unit).filter(|(own, data)| own != data && !time.dated)
            {
                let (file, own, data) = (side.data.file(), own.name(), data.name());
                return Err(Error::input(format!(
                    "the times of {file} are in {own}s, but those of the data are in {data}s"
                ))
                .help("give both tables one unit, or dates"));
            }
            self.remarks.of_table(&side.data, Some(&time));
            side.times = Some(time.values);
        }
        Ok(())
    }

    /// The fitted table feeds each input that has a column there, unless it was given a file.
    pub(super) fn find_feeds(&mut self) -> Result<()> {
        for (line, input) in self.model.inputs() {
            let has_file = input.table.as_ref().is_some_and(|table| table.origin.is_some());
            if has_file || input.is_set || self.feeds.iter().any(|feed| feed.name == line.name) {
                continue;
            }
            let Some(columns) = inputs::columns(&self.model, line, input, &self.data)? else {
                if input.table.is_none() && !input.is_constant() {
                    let wanted = &inputs::wanted(&self.model, line, input)[0];
                    let message = format!(
                        "the input `{}` has no values: {} has no column `{wanted}`",
                        line.name,
                        self.data.file()
                    );
                    let help = "name its column by adding `column \"...\"` to this line, or give its table with --inputs FILE";
                    return Err(self.model.error(line.span, message).help(help).into());
                }
                continue;
            };
            let headers = columns.iter().map(|column| column.header().to_owned()).collect();
            self.feeds.push(Feed { name: line.name.clone(), headers, side: None });
        }
        Ok(())
    }

    pub(super) fn fed_columns(&self) -> Vec<&Column> {
        let headers = self.feeds.iter().filter(|feed| feed.side.is_none()).flat_map(|feed| &feed.headers);
        headers.filter_map(|header| self.data.column(header).ok()).collect()
    }

    /// A replicate's rows, in the order of time, divided into runs. Rows at one time whose inputs differ had different
    /// treatments.
    pub(super) fn treatments(&self, rows: &[usize], times: &[f64]) -> Result<Vec<(String, Vec<usize>)>> {
        let moments = || rows.chunk_by(|&a, &b| times[a] == times[b]);
        let mut treatments = Vec::new();
        for column in self.fed_columns() {
            let values = column.numbers()?;
            treatments.extend(moments().any(|rows| !is_constant(values, rows)).then_some((column, values)));
        }
        let mut runs: Vec<(String, Vec<usize>)> = Vec::new();
        for &row in rows {
            let label =
                treatments.iter().map(|(column, values)| format!("{}={}", column.name(), values[row]));
            let label = Vec::from_iter(label).join("/");
            match runs.iter_mut().rev().find(|run| run.0 == label) {
                Some(run) => run.1.push(row),
                None => runs.push((label, vec![row])),
            }
            // Treatments run side by side, so there cannot be more of them than rows at one time.
            if runs.len() > 1 && runs.len().is_power_of_two() && moments().all(|rows| rows.len() < runs.len())
            {
                break;
            }
        }
        if moments().all(|rows| rows.len() < runs.len()) {
            let header = treatments[0].0.header();
            return Err(Error::input(format!(
                "{}: the input `{header}` has several values at one time",
                self.data.file()
            ))
            .help("tell the series apart with --replicate COLUMN"));
        }
        Ok(runs)
    }

    /// For each input, its values in one run, in the data's time.
    pub(super) fn samples(&self, replicate: &Replicate, rows: &[usize]) -> Result<Vec<Vec<Samples>>> {
        let own = |feed: &Feed| {
            let (data, times, rows) = match feed.side.map(|side| &self.sides[side]) {
                None => (&self.data, self.time.as_ref().map(|time| &time.values), rows),
                Some(side) => (&side.data, side.times.as_ref(), side.rows_of(replicate)?),
            };
            let columns =
                feed.headers.iter().map(|header| Ok(data.column(header)?)).collect::<Result<Vec<_>>>()?;
            let mut treatments = Vec::new();
            for column in &columns {
                let values = column.numbers()?;
                let Some(&first) = rows.iter().find(|&&row| !values[row].is_nan()) else {
                    let why = format!("the input `{}` has no value for this run", column.header());
                    return Err(verhulst_table::Error::at(data.file(), column.lines()[rows[0]], why).into());
                };
                let treatment = Samples { times: Vec::new(), values: vec![values[first]] };
                treatments.extend(is_constant(values, rows).then_some(treatment));
            }
            match times.filter(|_| treatments.len() < columns.len()) {
                Some(times) => {
                    columns.iter().map(|column| inputs::samples(data, column, times, rows)).collect()
                }
                None if treatments.len() == columns.len() => Ok(treatments),
                None => Err(Error::input(format!(
                    "{}: the input `{}` varies, but the rows of this fit have no time",
                    data.file(),
                    feed.name
                ))),
            }
        };
        self.feeds.iter().map(own).collect()
    }

    /// The model with the inputs of these runs. Each has what [`Self::samples`] gave.
    pub(super) fn fed(&self, runs: &[Vec<Vec<Samples>>]) -> Result<Model> {
        let calendar = self.time.as_ref().and_then(|time| time.calendar.as_ref()).map(Calendar::text);
        let table = |(number, feed): (usize, &Feed)| {
            let origin = feed.side.map_or(&self.data, |side| &self.sides[side].data).file().to_owned();
            let replicates = runs.iter().map(|run| run[number].clone()).collect();
            (
                feed.name.clone(),
                InputTable { origin: Some(origin), calendar: calendar.clone(), unit: None, replicates },
            )
        };
        Ok(self.model.with_tables(self.feeds.iter().enumerate().map(table).collect())?)
    }

    /// Gives the inputs from the fitted table their first values back to `start`, and says so for each that needed it.
    pub(super) fn reach_back(&self, run: &mut [Vec<Samples>], start: f64) -> Vec<String> {
        let mut notes = Vec::new();
        for (feed, all) in self.feeds.iter().zip(run).filter(|pair| self.may_reach(pair.0)) {
            for samples in all.iter_mut().filter(|it| it.times.first().is_some_and(|&first| first > start)) {
                notes.push(format!(
                    "the input `{}` has its first value, {}, from the start until its first row",
                    feed.name,
                    short(samples.values[0])
                ));
                samples.times.insert(0, start);
                samples.values.insert(0, samples.values[0]);
            }
        }
        notes
    }

    /// Carries their values in the `last` row on to the end of its period.
    pub(super) fn reach_on(&self, run: &mut [Vec<Samples>], last: f64, end: f64) {
        for (_, all) in self.feeds.iter().zip(run).filter(|pair| self.may_reach(pair.0)) {
            for samples in all.iter_mut().filter(|it| it.times.last() == Some(&last) && last < end) {
                samples.times.push(end);
                samples.values.push(samples.values[samples.values.len() - 1]);
            }
        }
    }

    fn may_reach(&self, feed: &Feed) -> bool {
        feed.side.is_none() && !self.model.input_repeats(&feed.name)
    }
}

impl SideTable {
    fn rows_of(&self, replicate: &Replicate) -> Result<&[usize]> {
        let labels = || self.shared.iter().map(|&place| &replicate.labels[place]);
        let own = self.replicates.iter().find(|own| own.labels.iter().eq(labels()));
        let missing = || {
            Error::input(format!("{} has no rows for the replicate {}", self.data.file(), replicate.label()))
        };
        own.map(|own| &own.rows[..]).ok_or_else(missing)
    }
}
