//! A table that was read: named columns of equal length.

use super::column::{self, Column};
use super::header::Heading;
use super::names::key;
use super::options::ReadOptions;
use super::reshape;
use crate::error::{Error, Result, quote};

/// Named columns of equal length, in the order of the file. A cell that cannot be read is an error only
/// when its column is asked for numbers.
#[derive(Clone, Debug)]
pub struct Data {
    pub(super) file: String,
    pub(super) columns: Vec<Column>,
    pub(super) options: ReadOptions,
    pub(super) notes: Vec<String>,
    /// They reach the user with those of the times.
    pub(super) warnings: Vec<String>,
    /// The series are the rows of the file.
    pub(super) across: bool,
}

impl Data {
    pub fn file(&self) -> &str {
        &self.file
    }

    pub fn rows(&self) -> usize {
        self.lines().len()
    }

    /// The line of the file for each row. In a reshaped table, [`Column::lines`] is more exact.
    pub fn lines(&self) -> &[usize] {
        self.columns.first().map_or(&[], Column::lines)
    }

    /// What was read, skipped and assumed, a sentence each, for standard error.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// The column with this name, whatever its case, spacing and unit, or at this position from 1.
    pub fn column(&self, name: &str) -> Result<&Column> {
        self.position(name).map(|index| &self.columns[index]).map_err(|mut error| {
            if let Some(index) = reshape::column_naming(&self.columns, &[name]) {
                let header = quote(self.columns[index].header());
                error.message += &format!("; if {header} names the series, give it to --names-from");
            }
            error
        })
    }

    /// The column with this name, if there is one; an error only if several match equally well.
    pub fn find(&self, name: &str) -> Result<Option<&Column>> {
        (!column::matching(&self.headings(), name).is_empty()).then(|| self.column(name)).transpose()
    }

    /// Spreads a table in long format: if no column has one of `names` but a column of text holds one, each of
    /// its texts becomes a column. Any other table comes back as it is.
    pub fn spread_for(self, names: &[&str]) -> Result<Data> {
        let headings = self.headings();
        let named = names.iter().any(|name| !column::matching(&headings, name).is_empty());
        match reshape::column_naming(&self.columns, names) {
            Some(index) if !named => self.spread(index),
            _ => Ok(self),
        }
    }

    pub(super) fn spread(&self, names: usize) -> Result<Data> {
        let values = match &self.options.values_from {
            Some(name) => self.position(name)?,
            None => {
                let mut series = self.series();
                series.retain(|&column| !std::ptr::eq(column, &self.columns[names]));
                let is_value = |column: &&Column| {
                    ["value", "obsvalue", "count", "abundance"].contains(&&*key(column.name()))
                };
                if series.iter().any(is_value) {
                    series.retain(is_value);
                }
                let [only] = series[..] else {
                    return Err(Error::new(
                        &self.file,
                        "say which column holds the values with --values-from",
                    ));
                };
                self.columns.iter().position(|column| std::ptr::eq(column, only)).unwrap_or(names)
            }
        };
        let mut options = self.options.clone();
        if let Some(time) = &mut options.time {
            // Positions change with the shape.
            let moved = |index: usize| index + 1 - usize::from(names < index) - usize::from(values < index);
            let told = self.positions(time)?.into_iter().map(|index| format!("column {}", moved(index)));
            *time = told.collect::<Vec<_>>().join(",");
        }
        let columns = reshape::spread(&self.file, &self.columns, names, values)?;
        let [names, values] = [names, values].map(|index| quote(self.columns[index].header()));
        let notes =
            [&self.notes[..], &[format!("long format: made a column of {values} for each {names}")]].concat();
        Ok(Data {
            file: self.file.clone(),
            columns,
            options,
            notes,
            warnings: self.warnings.clone(),
            across: false,
        })
    }

    fn headings(&self) -> Vec<&Heading> {
        self.columns.iter().map(|column| &column.heading).collect()
    }

    /// The column with this name, or else those of a list such as `year,week`.
    pub(super) fn positions(&self, names: &str) -> Result<Vec<usize>> {
        if !names.contains(',') || self.columns.iter().any(|column| column.header() == names) {
            return Ok(vec![self.position(names)?]);
        }
        let listed: Result<_> = names.split(',').map(|name| self.position(name.trim())).collect();
        listed.or_else(|error| self.position(names).map(|index| vec![index]).map_err(|_| error))
    }

    pub(super) fn position(&self, name: &str) -> Result<usize> {
        column::position(&self.file, &self.headings(), name)
    }
}
