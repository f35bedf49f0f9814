//! The columns that are neither times nor measurements, and those that an analysis does not use.

use std::collections::HashMap;

use verhulst_words::comma_list;

use super::column::Column;
use super::data::Data;
use super::names::{key, words};
use super::parts::is_calendar;
use super::steps::{Order, distinct};
use super::time::Time;
use super::time_column::is_row_numbers;
use crate::error::quote;

const LABELS: &str = "id code rep replicate replicates cage tank site plot station well block set trial \
    run group subject bottle flask vial jar transect quadrat record";

impl Data {
    /// The columns of numbers that only label the rows, such as the number of a cage.
    pub fn labels(&self, time: &Time) -> Vec<&Column> {
        let order = Order::of(self, &time.columns, &time.values);
        let mut at_time: HashMap<u64, usize> = HashMap::new();
        time.values.iter().for_each(|time| *at_time.entry(time.to_bits()).or_default() += 1);
        let replicates = at_time.into_values().max().unwrap_or(0);
        // As many rows have each label at each time.
        let is_balanced = |column: &Column| {
            let mut cells: HashMap<(u64, &str), usize> = HashMap::new();
            let pairs = time.values.iter().zip(&column.texts);
            pairs.for_each(|(time, text)| *cells.entry((time.to_bits(), text)).or_default() += 1);
            (2..=replicates).contains(&column.groups().len())
                && cells.len() >= 4 * column.groups().len()
                && cells.values().min() == cells.values().max()
        };
        let is_label = |column: &&Column| {
            let is_listed = |word: String| LABELS.split(' ').any(|label| label == word);
            let is_named = words(column.name()).all(is_listed)
                || words(column.name()).last().is_some_and(|word| word == "id");

            let is_chosen = self
                .options
                .row
                .iter()
                .filter_map(|row| row.split_once('='))
                .any(|(name, _)| key(name) == key(column.name()));
            let is_whole = column.numbers().is_ok_and(|x| x.iter().all(|x| x.fract() == 0.0));
            is_chosen
                || (is_named && is_whole)
                || (replicates > 1 && (!order.starts_by(column).is_empty() || is_balanced(column)))
        };
        let series = self.series();
        let labels: Vec<&Column> = series.iter().copied().filter(is_label).collect();
        if labels.len() < series.len() { labels } else { Vec::new() }
    }

    /// The other [series](Data::series).
    pub fn measurements(&self, time: &Time) -> Vec<&Column> {
        let labels = self.labels(time);
        let mut series = self.series();
        series.retain(|&column| !labels.iter().any(|&label| std::ptr::eq(label, column)));
        series
    }

    /// How to keep one of several series whose rows share times: `--row site=A`.
    pub fn row_option(&self, time: &Time) -> String {
        let labels = self.labels(time);
        let is_label = |&(index, column): &(usize, &Column)| {
            let is_told = labels.iter().any(|label| std::ptr::eq(*label, column));
            !time.columns.contains(&index)
                && (is_told || !column.is_numeric())
                && (2..self.rows()).contains(&column.groups().len())
        };
        let label = self.columns.iter().enumerate().find(is_label).map(|(_, column)| column);
        let request = label.map_or("LABEL".into(), |label| format!("{}={}", label.header(), label.texts[0]));
        if request.contains(' ') { format!("--row \"{request}\"") } else { format!("--row {request}") }
    }

    /// A note and a warning that name every column but the time and those `used`. The warning has those that might
    /// have mattered, unless the user has `chosen` the columns.
    pub fn left_out(
        &self,
        time: Option<&Time>,
        used: &[&Column],
        chosen: bool,
    ) -> (Option<String>, Option<String>) {
        let is_used = |index: usize| {
            time.is_some_and(|time| time.columns.contains(&index))
                || used.iter().any(|used| std::ptr::eq(*used, &self.columns[index]))
        };
        let is_void =
            |column: &Column| column.heading.full.is_empty() && column.texts.iter().all(String::is_empty);
        let is_idle = |&index: &usize| {
            let column = &self.columns[index];
            let is_constant = column.texts.iter().all(|text| text.is_empty() || *text == column.texts[0]);
            chosen
                || is_constant
                || is_row_numbers(self, index)
                || (is_calendar(column)
                    && time.is_some_and(|time| {
                        time.dated || column.groups().len() == distinct(&time.values).len()
                    }))
        };
        let others =
            (0..self.columns.len()).filter(|&index| !is_used(index) && !is_void(&self.columns[index]));
        let (idle, lost): (Vec<usize>, Vec<usize>) = others.partition(is_idle);
        let names =
            |indices: &[usize]| comma_list(indices.iter().map(|&index| quote(self.columns[index].header())));
        // A column that was meant to hold numbers has some, and the cell that spoils it is named.
        let cause = lost.iter().map(|&index| &self.columns[index]).find_map(|column| {
            let error = column
                .numbers()
                .err()
                .filter(|_| column.texts.iter().any(|text| text.parse::<f64>().is_ok()))?;
            Some(format!("; on line {}, {}", error.line?, error.message))
        });
        let warning = format!("not used: {}{}", names(&lost), cause.unwrap_or_default());
        (
            (!idle.is_empty()).then(|| format!("not used: {}", names(&idle))),
            (!lost.is_empty()).then_some(warning),
        )
    }
}
