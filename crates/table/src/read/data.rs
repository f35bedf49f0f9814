//! A table that was read: named columns of equal length.

use std::path::Path;

use super::column::{self, Column};
use super::grid::{Context, Row, read_bytes, with_rows};
use super::header::{Heading, headings};
use super::layout::{Layout, Purpose};
use super::names::{key, named_for_unit};
use super::number::{Evidence, Parsed, ascii_digits};
use super::options::{ReadOptions, TimeUnit};
use super::reshape::{self, Draft};
use super::time::{self, Time};
use crate::error::{Error, Result, count, line_list, list, quote};

/// Named columns of equal length, in the order of the file. A cell that cannot be read is an error only
/// when its column is asked for numbers.
#[derive(Clone, Debug)]
pub struct Data {
    pub(super) file: String,
    pub(super) columns: Vec<Column>,
    pub(super) options: ReadOptions,
    notes: Vec<String>,
    across: bool,
}

impl Data {
    /// Reads a file, or standard input for `-`.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Data> {
        Data::from_bytes(&path.as_ref().display().to_string(), &read_bytes(&path)?, options)
    }

    /// Reads text or a workbook; `name` is for messages only.
    pub fn from_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<Data> {
        let data = with_rows(name, bytes, options, build)?;
        match (&options.names_from, &options.values_from) {
            (Some(names), _) => data.spread(data.position(names)?),
            (None, Some(_)) => {
                Err(Error::new(name, "--values-from needs --names-from, the column that names the series"))
            }
            (None, None) => Ok(data),
        }
    }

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
        if column::matching(&self.headings(), name).is_empty() {
            Ok(None)
        } else {
            self.column(name).map(Some)
        }
    }

    /// The times: from the column that the options name, or else from the one that plainly holds them.
    pub fn time(&self) -> Result<Time> {
        time::read(self, self.options.time_unit)
    }

    /// As [`Data::time`], but dates are counted in `unit` unless the options give another.
    pub fn time_preferring(&self, unit: TimeUnit) -> Result<Time> {
        time::read(self, self.options.time_unit.or(Some(unit)))
    }

    /// The columns of numbers that are neither times nor row numbers.
    pub fn series(&self) -> Vec<&Column> {
        let times = time::columns(self).unwrap_or_default();
        let is_series = |&(index, column): &(usize, &Column)| {
            !times.contains(&index)
                && column.is_numeric()
                && !time::is_named(column)
                && !time::is_row_numbers(self, index)
        };
        self.columns.iter().enumerate().filter(is_series).map(|(_, column)| column).collect()
    }

    /// The one series of the table. With several, the error says to choose with `flag`, or with `--row` if
    /// they are the rows of the file.
    pub fn only_series(&self, flag: &str) -> Result<&Column> {
        match self.series()[..] {
            [only] => Ok(only),
            [] => Err(Error::new(&self.file, "there is no column of numbers beside the times")),
            ref several => {
                let names = list(several.iter().map(|column| quote(column.header())));
                let flag = if self.across { "--row" } else { flag };
                Err(Error::new(
                    &self.file,
                    format!("there are {} series ({names}); choose one with {flag}", several.len()),
                ))
            }
        }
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

    fn spread(&self, names: usize) -> Result<Data> {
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
            let index = self.position(time)?;
            *time =
                format!("column {}", index + 1 - usize::from(names < index) - usize::from(values < index));
        }
        let columns = reshape::spread(&self.file, &self.columns, names, values)?;
        let [names, values] = [names, values].map(|index| quote(self.columns[index].header()));
        let notes =
            [&self.notes[..], &[format!("long format: made a column of {values} for each {names}")]].concat();
        Ok(Data { file: self.file.clone(), columns, options, notes, across: false })
    }

    fn headings(&self) -> Vec<&Heading> {
        self.columns.iter().map(|column| &column.heading).collect()
    }

    pub(super) fn position(&self, name: &str) -> Result<usize> {
        column::position(&self.file, &self.headings(), name)
    }
}

fn build(rows: Vec<Row>, mut context: Context) -> Result<Data> {
    let mut layout = Layout::find(rows, Purpose::Series, &mut context)?;
    let headings = headings(&mut layout, &mut context)?;
    let lines = line_list(layout.body.iter().map(|row| row.line));
    let header = match (&layout.header[..], layout.across) {
        ([], _) => "no header".into(),
        (rows, true) => format!("times across {}", line_list(rows.iter().map(|row| row.line))),
        (rows, false) => format!("header on {}", line_list(rows.iter().map(|row| row.line))),
    };
    context.notes.insert(
        0,
        format!("read {} from {lines} of {} ({header})", count(layout.body.len(), "row"), context.name),
    );
    reshape::choose_rows(&mut layout.body, &headings, &mut context)?;
    let mut drafts = match layout.header.first() {
        Some(times) if layout.across => reshape::across(times, &layout.body, &mut context),
        _ => reshape::down(headings, &layout.body),
    };
    for (index, draft) in drafts.iter_mut().enumerate() {
        if (index == 0 && draft.heading.full.is_empty())
            || named_for_unit(&draft.heading.full) == Some(TimeUnit::Year)
        {
            complete_years(draft, &mut context);
        }
    }
    let columns = read_numbers(drafts, &mut context);
    let Context { name, options, notes, .. } = context;
    Ok(Data { file: name.into(), columns, options: options.clone(), notes, across: layout.across })
}

/// Yearbooks write `01` under `1900`. The column changes only if all of it then runs forward by short steps.
fn complete_years(draft: &mut Draft, context: &mut Context) {
    let mut years: Vec<u32> = Vec::new();
    let mut example = None;
    for text in &draft.texts {
        let digits = ascii_digits(text);
        let digits = digits.trim_start_matches('\'');
        let year = match (digits.parse::<u32>(), years.last()) {
            (Ok(year @ 1500..=2300), _) => year,
            (Ok(short), Some(&last)) if digits.len() <= 2 => {
                let year = last + (short + 100 - last % 100) % 100;
                example.get_or_insert((text, year));
                year
            }
            _ => return,
        };
        if years.last().is_some_and(|&last| !(last..=last + 25).contains(&year)) {
            return;
        }
        years.push(year);
    }
    if let Some((text, year)) = example {
        context
            .notes
            .push(format!("completed two-digit years from the rows above: {} is {year}", quote(text)));
        draft.texts = years.iter().map(u32::to_string).collect();
    }
}

fn read_numbers(drafts: Vec<Draft>, context: &mut Context) -> Vec<Column> {
    let parsed: Vec<Parsed> =
        drafts.iter().map(|draft| Parsed::new(draft.texts.iter().map(String::as_str), context)).collect();
    let file = parsed.iter().fold(Evidence::default(), |all, column| all.join(column.evidence));
    let (mut marks, mut marked_lines) = (Vec::new(), Vec::new());
    let mut numbers = Vec::new();
    for (index, (draft, parsed)) in drafts.iter().zip(parsed).enumerate() {
        let marked = parsed.marked.clone();
        let result = parsed.settle(file, context).map_err(|(row, cause)| {
            let name = quote(&column::shown(&draft.heading, index));
            Error::at(context.name, draft.lines[row], format!("in {name}, {cause}"))
        });
        if result.is_ok() {
            marks.extend(marked.iter().map(|&(_, mark)| mark));
            marked_lines.extend(marked.iter().map(|&(row, _)| draft.lines[row]));
        }
        numbers.push(result);
    }
    if !marks.is_empty() {
        marks.sort_unstable();
        marks.dedup();
        marked_lines.sort_unstable();
        marked_lines.dedup();
        context.notes.push(format!(
            "took {} as missing on {}",
            list(marks.into_iter().map(quote)),
            line_list(marked_lines)
        ));
    }
    let column = |(index, (Draft { heading, texts, lines }, numbers))| Column {
        header: column::shown(&heading, index),
        heading,
        texts,
        lines,
        numbers,
    };
    drafts.into_iter().zip(numbers).enumerate().map(column).collect()
}
