//! Choosing rows, and turning wide and long tables into one column a series.

use std::collections::HashMap;

use verhulst_words::{comma_list, counted};

use super::across::{header_time, labels_times};
use super::column::{Column, matching, shown};
use super::date::month_named;
use super::grid::{Context, GridRow, check_size};
use super::header::{Heading, plain_text};
use super::names::{calendar_part, key, named_for_unit, split_unit};
use super::number::{Kind, Readings, kind};
use super::options::TimeUnit;
use crate::error::{Error, Result, quote};

/// A column before its numbers are read.
pub(super) struct Draft {
    pub heading: Heading,
    pub texts: Vec<String>,
    pub lines: Vec<usize>,
}

/// Keeps the rows that `--row` asks for: any of the labels given for one column, and that for every column named.
pub(super) fn choose_rows(
    body: &mut Vec<GridRow>,
    headings: &[Heading],
    context: &mut Context,
) -> Result<()> {
    let headings: Vec<&Heading> = headings.iter().collect();
    let same = |cell: &str, label: &str, loosely: bool| {
        let numbers = (Readings::of(cell).any(), Readings::of(label).any());
        cell == label
            || if numbers.1.is_some() { numbers.0 == numbers.1 } else { loosely && key(cell) == key(label) }
    };
    let mut wanted: HashMap<Option<usize>, Vec<bool>> = HashMap::new();
    for request in &context.options.row {
        let (column, label) = match request.split_once('=') {
            Some((name, label)) if !body.iter().any(|row| row.filled().any(|cell| cell == request)) => {
                (Some(super::column::position(context.name, &headings, name.trim())?), label.trim())
            }
            _ => (None, request.trim()),
        };
        let hits = |loosely| -> Vec<bool> {
            let hit = |row: &GridRow| match column {
                Some(index) => same(row.cell(index), label, loosely),
                None => {
                    same(row.cell(0), label, loosely) || labels(row).any(|cell| same(cell, label, loosely))
                }
            };
            body.iter().map(hit).collect()
        };
        let Some(hits) = [false, true].into_iter().map(hits).find(|hits| hits.contains(&true)) else {
            return Err(no_such_row(body, column, label, context.name));
        };
        let keep = wanted.entry(column).or_insert_with(|| vec![false; body.len()]);
        keep.iter_mut().zip(hits).for_each(|(keep, hit)| *keep |= hit);
    }
    if wanted.is_empty() {
        return Ok(());
    }
    let before = body.len();
    let mut keep = (0..before).map(|index| wanted.values().all(|keep| keep[index]));
    body.retain(|_| keep.next().unwrap_or(false));
    if body.is_empty() {
        return Err(Error::new(context.name, "no row meets every --row at once"));
    }
    context.notes.push(format!("kept {} of {before} (--row)", counted(body.len(), "row")));
    Ok(())
}

fn labels<'a>(row: &'a GridRow) -> impl Iterator<Item = &'a str> {
    row.filled().filter(|cell| kind(cell) == Kind::Text)
}

fn no_such_row(body: &[GridRow], column: Option<usize>, label: &str, file: &str) -> Error {
    let mut known: Vec<&str> =
        body.iter().filter_map(|row| column.map(|i| row.cell(i)).or(labels(row).next())).collect();
    known.sort_unstable();
    known.dedup();
    let start: String = key(label).chars().take(3).collect();
    known.sort_by_key(|known| (!key(known).contains(&key(label)), !key(known).starts_with(&start)));
    let known = if known.is_empty() {
        "choose by a number with --row COL=VALUE".into()
    } else {
        format!("there are {}", comma_list(known.into_iter().map(quote)))
    };
    Error::new(file, format!("no row is labelled {}; {known}", quote(label)))
}

pub(super) fn down(headings: Vec<Heading>, body: &[GridRow]) -> Vec<Draft> {
    let lines: Vec<usize> = body.iter().map(|row| row.line).collect();
    let draft = |(index, heading)| {
        let texts = body.iter().map(|row| plain_text(row.cell(index)).into()).collect();
        Draft { heading, texts, lines: lines.clone() }
    };
    headings.into_iter().enumerate().map(draft).collect()
}

/// A column of the times in the header, then one for each row, named by the labels that tell the rows apart.
pub(super) fn across(header: &GridRow, body: &[GridRow], context: &mut Context) -> Vec<Draft> {
    let time = |index: usize| header_time(header.cell(index), context.options.across);
    let (timed, others): (Vec<usize>, Vec<usize>) =
        (0..body.iter().map(GridRow::extent).fold(header.extent(), usize::max))
            .partition(|&index| time(index).is_some());
    // The labels stand before the times, or else after them.
    let filled = others.into_iter().filter(|&index| body.iter().any(|row| !row.cell(index).is_empty()));
    let (mut labels, mut after): (Vec<usize>, Vec<usize>) =
        filled.partition(|index| timed.first().is_none_or(|first| index < first));
    if labels.is_empty() {
        std::mem::swap(&mut labels, &mut after);
    }
    let texts: Vec<String> = timed.iter().filter_map(|&index| time(index)).map(Into::into).collect();
    let years = texts.iter().all(|text| super::number::is_number(text) && header_time(text, false).is_some());
    let corner = Some(header.cell(0)).filter(|label| !years && labels_times(label)).map(split_unit);
    let unit = corner
        .and_then(|(name, unit)| unit.or(named_for_unit(name).or(calendar_part(name)).map(TimeUnit::name)));
    let heading = Heading { unit: unit.map(Into::into), ..Heading::new(if years { "year" } else { "time" }) };
    let mut drafts = vec![Draft { heading, texts, lines: vec![header.line; timed.len()] }];
    let distinct = |index: &usize| {
        body.iter().map(|row| row.cell(*index)).collect::<std::collections::HashSet<_>>().len()
    };
    let naming = match labels.iter().find(|index| distinct(index) == body.len()) {
        Some(&index) => vec![index],
        None => labels.iter().copied().filter(|index| distinct(index) > 1).collect(),
    };
    for row in body {
        let name = naming.iter().map(|&index| row.cell(index)).collect::<Vec<_>>().join(" ");
        let aliases = labels.iter().map(|&index| row.cell(index).into()).collect();
        let texts = timed.iter().map(|&index| row.cell(index).into()).collect();
        let heading = Heading { aliases, ..Heading::new(&name) };
        drafts.push(Draft { heading, texts, lines: vec![row.line; timed.len()] });
    }
    warn_left_out(after.iter().map(|&index| shown(&Heading::new(header.cell(index)), index)), context);
    drafts
}

/// The places of the columns that are named for months, if there are twelve.
pub(super) fn months<'a>(names: impl Iterator<Item = &'a str>) -> Option<Vec<usize>> {
    let months: Vec<usize> =
        names.enumerate().filter(|(_, name)| month_named(name).is_some()).map(|(index, _)| index).collect();
    (months.len() == 12).then_some(months)
}

/// A row for each year and a column for each month become one series, if `--time` asks for a month.
pub(super) fn stack_months(drafts: Vec<Draft>, context: &mut Context) -> Vec<Draft> {
    let is_asked = context.options.time.as_deref().is_some_and(|time| key(time).ends_with("month"));
    let Some(months) = months(drafts.iter().map(|draft| draft.heading.full.as_str())).filter(|_| is_asked)
    else {
        return drafts;
    };
    let cells = || (0..drafts[0].lines.len()).flat_map(|row| months.iter().map(move |&month| (row, month)));
    let stack = |heading: Heading, text: &dyn Fn(usize, usize) -> String| Draft {
        heading,
        texts: cells().map(|(row, month)| text(row, month)).collect(),
        lines: cells().map(|(row, _)| drafts[0].lines[row]).collect(),
    };
    let mut stacked: Vec<Draft> = drafts[..months[0]]
        .iter()
        .map(|draft| stack(draft.heading.clone(), &|row, _| draft.texts[row].clone()))
        .collect();
    stacked.push(stack(Heading::new("month"), &|_, month| drafts[month].heading.full.clone()));
    stacked.push(stack(Heading::new("value"), &|row, month| drafts[month].texts[row].clone()));
    context.notes.push("joined the columns of the months into one series, `value`".into());
    let others = (months[0]..drafts.len()).filter(|index| !months.contains(index));
    warn_left_out(others.map(|index| shown(&drafts[index].heading, index)), context);
    stacked
}

fn warn_left_out(headers: impl Iterator<Item = String>, context: &mut Context) {
    let names = comma_list(headers.map(|header| quote(&header)));
    if !names.is_empty() {
        context.warnings.push(format!("left out the columns whose headings are not times: {names}"));
    }
}

/// Long format: one column for each text in the column `names`, filled from `values`. Rows that agree in all the
/// other columns become one row.
pub(super) fn spread(file: &str, columns: &[Column], names: usize, values: usize) -> Result<Vec<Column>> {
    if names == values {
        return Err(Error::new(file, "--names-from and --values-from must be different columns"));
    }
    let source = &columns[values];
    let series = columns[names].groups();
    let keys: Vec<&Column> =
        (0..columns.len()).filter(|&i| i != names && i != values).map(|i| &columns[i]).collect();
    // Repeats of one series under one key are replicates: the n-th of each series share a row.
    let mut repeats: HashMap<(Vec<&str>, &str), usize> = HashMap::new();
    let mut places: HashMap<(Vec<&str>, usize), usize> = HashMap::new();
    let mut firsts = Vec::new();
    let mut place_of = Vec::new();
    for (row, name) in columns[names].texts.iter().enumerate() {
        if name.is_empty() {
            let message = format!(
                "{} is empty, so the row belongs to no series; fill it in, or give --ignore-lines",
                quote(columns[names].header())
            );
            return Err(Error::at(file, source.lines[row], message));
        }
        let key: Vec<&str> = keys.iter().map(|column| column.texts[row].as_str()).collect();
        let repeat = repeats.entry((key.clone(), name)).and_modify(|n| *n += 1).or_default();
        let place = *places.entry((key, *repeat)).or_insert(firsts.len());
        firsts.extend((place == firsts.len()).then_some(row));
        place_of.push(place);
    }
    check_size(file, firsts.len(), keys.len() + series.len())?;
    let gather = |column: &Column, rows: &[Option<usize>]| Column {
        heading: column.heading.clone(),
        header: column.header.clone(),
        texts: rows.iter().map(|row| row.map_or(String::new(), |row| column.texts[row].clone())).collect(),
        lines: rows.iter().zip(&firsts).map(|(row, &first)| column.lines[row.unwrap_or(first)]).collect(),
        numbers: column
            .numbers()
            .map(|all| rows.iter().map(|row| row.map_or(f64::NAN, |row| all[row])).collect()),
    };
    let first_rows: Vec<Option<usize>> = firsts.iter().copied().map(Some).collect();
    let mut result: Vec<Column> = keys.iter().map(|column| gather(column, &first_rows)).collect();
    for (name, members) in series {
        let mut rows = vec![None; firsts.len()];
        members.into_iter().for_each(|row| rows[place_of[row]] = Some(row));
        let mut heading = Heading::new(name);
        heading.unit = heading.unit.or(source.heading.unit.clone());
        result.push(Column { header: heading.full.clone(), heading, ..gather(source, &rows) });
    }
    Ok(result)
}

/// The column of text in which one of `names` is a cell.
pub(super) fn column_naming(columns: &[Column], names: &[&str]) -> Option<usize> {
    columns.iter().position(|column| {
        column.numbers.is_err() && {
            let cells: Vec<Heading> = column.groups().iter().map(|(text, _)| Heading::new(text)).collect();
            names.iter().any(|name| !matching(&cells.iter().collect::<Vec<_>>(), name).is_empty())
        }
    })
}
