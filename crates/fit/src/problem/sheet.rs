//! The table as a fit reads it: its times, its replicates, and the columns that feed the model's inputs.

use std::collections::HashMap;

use verhulst_model::{Expr, Feature, Model};
use verhulst_study::inputs::{self, Binder, Remarks};
use verhulst_study::{Error, Result, split_names};
use verhulst_table::{Calendar, Column, Data, DataSource, ReadOptions, Time, TimeUnit};

use super::columns;
use super::feeds::{Feed, SideTable, retimed};
use crate::FitOptions;

/// The rows that share their labels.
#[derive(Clone, Debug, Default)]
pub(crate) struct Replicate {
    /// One for each `--replicate` column.
    pub labels: Vec<String>,
    pub rows: Vec<usize>,
}

impl Replicate {
    pub fn label(&self) -> String {
        self.labels.join("/")
    }
}

pub(crate) struct Sheet {
    /// With the inputs that all replicates share.
    pub model: Model,
    pub data: Data,
    /// `None` if each row is a run of its own.
    pub time: Option<Time>,
    /// The headers of the `--replicate` columns.
    pub label_columns: Vec<String>,
    pub replicates: Vec<Replicate>,
    pub(super) feeds: Vec<Feed>,
    pub(super) sides: Vec<SideTable>,
    pub remarks: Remarks,
}

impl Sheet {
    pub fn read(model: &Model, file: &DataSource, options: &FitOptions) -> Result<Self> {
        let data = columns::read(model, file, options)?;
        let label_columns =
            Vec::from_iter(label_columns(&data, options)?.iter().map(|it| it.header().to_owned()));
        let replicates = replicates(&data, &label_columns)?;
        let mut binder = Binder::new(model)?;
        let mut sides = Vec::new();
        for source in &options.inputs {
            let source = source.in_memory()?;
            let has_labels =
                |side: Data| label_columns.iter().any(|name| matches!(side.find(name), Ok(Some(_))));
            if !label_columns.is_empty() && source.read(&ReadOptions::default()).is_ok_and(has_labels) {
                sides.push(source);
            } else {
                binder.bind_any(&source, &ReadOptions::default())?;
            }
        }
        let (bound, mut remarks) = binder.finish()?;
        // An input that was set stays so.
        let set = model.inputs().filter(|(_, input)| input.is_set).map(|(line, _)| line.to_string());
        let model =
            if options.inputs.is_empty() { bound } else { bound.with_settings(&Vec::from_iter(set))? };
        remarks.notes.extend(data.notes().iter().cloned());
        let mut sheet = Self {
            model,
            data,
            time: None,
            label_columns,
            replicates,
            feeds: Vec::new(),
            sides: Vec::new(),
            remarks,
        };
        sides.iter().try_for_each(|source| sheet.add_side(source))?;
        sheet.find_feeds()?;
        if options.from.is_empty() && !sheet.rows_are_runs(options) {
            sheet.read_time(options)?;
        }
        Ok(sheet)
    }

    /// Whether the table has no time to speak of, but gives each row its treatment.
    fn rows_are_runs(&self, options: &FitOptions) -> bool {
        let fed = self.fed_columns();
        if fed.is_empty() || options.reading.time.is_some() || options.one_step || options.start_is_given() {
            return false;
        }
        let model = &self.model;
        let formulas = model.syntax().outs.iter().map(|line| &line.value);
        let mut formulas = formulas.chain(model.observed().iter().flat_map(|observed| &observed.arguments));
        let reads_time = formulas.any(|formula| model.reads(formula, Expr::is_time));
        if model.has(Feature::Curve) && reads_time && model.syntax().time.is_none() && self.data.lacks_time()
        {
            return false;
        }
        let is_timeless = model.has(Feature::Curve)
            && !model.has(Feature::Incidence)
            && model.inputs().all(|(_, input)| input.table.is_none())
            && !reads_time;
        // The reader takes any column that rises for the time, if there is no other.
        let has_other_use = |time: Time| {
            let column = &self.data.columns()[time.column];
            fed.iter().any(|own| std::ptr::eq(*own, column))
                || columns::shown_names(model).iter().any(|name| name == column.name())
        };
        is_timeless || self.data.lacks_time() || self.data.time().is_ok_and(has_other_use)
    }

    /// Dates are counted as the model's inputs count theirs, so that `t` is the same in a run and in a fit.
    fn read_time(&mut self, options: &FitOptions) -> Result<()> {
        let own = inputs::calendar(&self.model)?;
        let suits =
            |calendar: &&Calendar| options.reading.time_unit.is_none_or(|unit| unit == calendar.unit());
        let time = self.data.time_in(own.as_ref().filter(suits))?;
        let is_declared = self.model.syntax().calendar.is_some();
        if let Some(own) = own.as_ref().filter(|own| is_declared && !suits(own)) {
            return Err(Error::input(format!(
                "--time-unit does not suit the model, whose time is in {}",
                own.text()
            )));
        }
        // Years may be no more than a guess from the size of the numbers.
        let unit = time.unit.filter(|&unit| !time.dated && unit != TimeUnit::Year);
        if let Some((own, unit)) = own.as_ref().zip(unit).filter(|(own, unit)| own.unit() != *unit) {
            let (name, unit, own) = (&time.name, unit.name(), own.text());
            return Err(Error::input(format!("`{name}` is in {unit}s, but the model's time is in {own}"))
                .help(format!(
                    "say when the data's time 0 is, with a line such as `dated \"{unit}s from 2020-01-01\"`"
                )));
        }
        self.remarks.warnings.extend(self.mismatch(own.as_ref(), &time).filter(|_| !is_declared));
        if let Some((own, data)) = own.as_ref().zip(time.calendar.as_ref()).filter(|pair| pair.0 != pair.1) {
            self.model = retimed(&self.model, Some(data.text()), |time| data.convert(time, own))?;
        }
        if let Some(calendar) = &time.calendar {
            self.model = inputs::with_dates(&self.model, calendar)?;
        }
        self.remarks.notes.push(time.note.clone());
        self.remarks.warnings.extend(time.warnings.clone());
        self.time_sides(&time)?;
        self.time = Some(time);
        Ok(())
    }

    /// The warning, if the inputs and the data do not plainly keep one time.
    fn mismatch(&self, own: Option<&Calendar>, time: &Time) -> Option<String> {
        let is_counted = |calendar: &&Calendar| calendar.unit() != TimeUnit::Year;
        let undated = self.model.inputs().filter_map(|(line, input)| Some((line, input.table.as_ref()?)));
        let undated = Vec::from_iter(undated.filter(|(_, table)| table.calendar.is_none()));
        let example = |scale: &str| format!("to choose, add a line such as `dated \"{scale}\"` to the model");
        let Some(data) = &time.calendar else {
            let unit = time.unit.map(TimeUnit::name);
            let other = undated
                .iter()
                .find_map(|(line, table)| Some((line, table.unit.zip(unit).filter(|(a, b)| a != b)?)));
            if let Some((line, (own, unit))) = other {
                let mend = example(&format!("{unit}s from 2020-01-01"));
                return Some(format!(
                    "the times of the input `{}` are in {own}s, but are taken to be in {unit}s, as the data's are; {mend}",
                    line.name
                ));
            }
            let own = own.filter(is_counted)?.text();
            return Some(format!(
                "only the inputs have dates, so `{}` is taken to be in {own}; {}",
                time.name,
                example(&own)
            ));
        };
        let yearly = undated.iter().find(|(_, table)| table.unit == Some(TimeUnit::Year.name()));
        if let Some((line, _)) = yearly.filter(|_| is_counted(&data) || data.has_late_years()) {
            return Some(format!(
                "the years of the input `{}` are taken as times in {}; if they begin on 1 January, add the line `dated \"calendar years\"` to the model",
                line.name,
                data.text()
            ));
        }
        let what = match undated.first().filter(|_| is_counted(&data)) {
            Some((line, _)) => {
                format!("the input `{}` has no dates, so its times are taken to be", line.name)
            }
            None if own.is_some()
                && self.data.time().ok()?.calendar?.unit().seconds() < data.unit().seconds() =>
            {
                "the inputs' dates are coarser than the data's, so all times and rates are".to_owned()
            }
            None => return None,
        };
        Some(format!("{what} in {}; {}", data.text(), example("days from 2020-01-01")))
    }

    /// The columns that hold times, labels and inputs.
    pub fn taken(&self) -> Result<Vec<&Column>> {
        let labels = self
            .label_columns
            .iter()
            .map(|header| Ok(self.data.column(header)?))
            .collect::<Result<Vec<_>>>()?;
        let times = self.time.iter().flat_map(|time| &time.columns).map(|&place| &self.data.columns()[place]);
        Ok([labels, times.collect(), self.fed_columns()].concat())
    }
}

/// A header with a comma in it is one column, if the table has it.
pub(super) fn label_columns<'d>(data: &'d Data, options: &FitOptions) -> Result<Vec<&'d Column>> {
    let mut found = Vec::new();
    for list in options.replicate_lists() {
        let is_one = data.columns().iter().any(|column| column.header() == list);
        for name in if is_one { vec![list.as_str()] } else { split_names(list) } {
            found.push(data.column(name)?);
        }
    }
    Ok(found)
}

/// In the order of their first rows. With no columns, the whole table is one.
pub(super) fn replicates(data: &Data, headers: &[String]) -> Result<Vec<Replicate>> {
    let columns = headers.iter().map(|header| Ok(data.column(header)?)).collect::<Result<Vec<_>>>()?;
    let mut all: Vec<Replicate> = Vec::new();
    let mut places = HashMap::new();
    for row in 0..data.rows() {
        let labels = Vec::from_iter(columns.iter().map(|column| column.texts()[row].clone()));
        if labels.iter().any(String::is_empty) {
            let why = "this row has no label in the --replicate column";
            return Err(Error::from(verhulst_table::Error::at(data.file(), data.lines()[row], why)));
        }
        let place = *places.entry(labels.clone()).or_insert(all.len());
        all.extend((place == all.len()).then(|| Replicate { labels, rows: Vec::new() }));
        all[place].rows.push(row);
    }
    Ok(all)
}
