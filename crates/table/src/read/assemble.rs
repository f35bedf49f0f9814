//! From the rows of a file to columns with their numbers.

use std::collections::BTreeSet;

use verhulst_words::{comma_list, counted};

use super::column::{self, Column};
use super::data::Data;
use super::file::with_rows;
use super::grid::{Context, GridRow};
use super::header::headings;
use super::layout::{Parts, Purpose};
use super::number::{Evidence, Parsed};
use super::options::ReadOptions;
use super::reshape::{self, Draft};
use super::years;
use crate::error::{Error, Result, line_list, quote};

impl Data {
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
}

fn build(rows: Vec<GridRow>, mut context: Context) -> Result<Data> {
    let mut layout = Parts::find(rows, Purpose::Series, &mut context)?;
    let headings = headings(&mut layout, &mut context)?;
    let lines = |rows: &[GridRow]| line_list(rows.iter().map(|row| row.line));
    let header = match (&layout.header[..], layout.across) {
        ([], _) => "no header".into(),
        (rows, true) => format!("times across {}", lines(rows)),
        (rows, false) => format!("header on {}", lines(rows)),
    };
    let rows = counted(layout.body.len(), "row");
    context
        .notes
        .insert(0, format!("read {rows} from {} of {} ({header})", lines(&layout.body), context.name));
    reshape::choose_rows(&mut layout.body, &headings, &mut context)?;
    let mut drafts = match layout.header.first() {
        Some(times) if layout.across => reshape::across(times, &layout.body, &mut context),
        _ => reshape::stack_months(reshape::down(headings, &layout.body), &mut context),
    };
    for (index, draft) in drafts.iter_mut().enumerate() {
        years::respell(draft, index == 0, &mut context);
    }
    let columns = read_numbers(drafts, &mut context);
    let Context { name, options, notes, warnings, .. } = context;
    Ok(Data { file: name.into(), columns, options: options.clone(), notes, warnings, across: layout.across })
}

fn read_numbers(drafts: Vec<Draft>, context: &mut Context) -> Vec<Column> {
    let parsed: Vec<Parsed> =
        drafts.iter().map(|draft| Parsed::new(draft.texts.iter().map(String::as_str), context)).collect();
    let file = parsed.iter().fold(Evidence::default(), |all, column| all.join(column.evidence));
    let mut marks = BTreeSet::new();
    let mut marked_lines = BTreeSet::new();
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
        let marks = comma_list(marks.into_iter().map(quote));
        context.notes.push(format!("took {marks} as missing on {}", line_list(marked_lines)));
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
