//! Pairs the columns of a table with what the model computes.

use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result};
use verhulst_table::{Column, Data, DataSource};
use verhulst_words::listed;

use super::Design;
use super::sheet::{Sheet, label_columns};
use crate::FitOptions;
use crate::options::sides_of;

/// An expression of the model, and the column that measures it.
pub(super) type Pairing<'d> = (String, &'d Column);

/// What is paired with columns by name. A model with `observe` lines has said which.
pub(super) fn shown_names(model: &Model) -> Vec<String> {
    if !model.observed().is_empty() {
        return model.observed().iter().map(|observed| observed.column.clone()).collect();
    }
    [model.state_names(), model.output_names()].concat()
}

/// A table in long format is spread into one column for each series.
pub(super) fn read(model: &Model, file: &DataSource, options: &FitOptions) -> Result<Data> {
    let names = shown_names(model);
    let told = options.observe.iter().map(|pair| sides_of(pair).1);
    let wanted: Vec<&str> = told.chain(names.iter().map(String::as_str)).collect();
    let data = file.read(&options.reading)?;
    let spread = data.clone().spread_for(&wanted);
    // Replicates labelled A and B are not the states A and B.
    let keeps_labels = |spread: &Data| label_columns(spread, options).is_ok();
    match spread {
        Ok(spread) if !keeps_labels(&spread) => Ok(data),
        spread => Ok(spread?),
    }
}

/// `taken` are the columns that hold times, labels, inputs or starting values.
pub(super) fn pair<'d>(
    sheet: &'d Sheet,
    taken: &[&'d Column],
    options: &FitOptions,
    design: &mut Design,
) -> Result<Vec<Pairing<'d>>> {
    let Sheet { model, data, .. } = sheet;
    let is_open = |pairs: &[Pairing<'d>], column: &Column| {
        !taken.iter().copied().chain(pairs.iter().map(|pair| pair.1)).any(|used| std::ptr::eq(used, column))
    };
    let mut pairs = Vec::new();
    for told in &options.observe {
        let (name, header) = sides_of(told);
        let explain = |error| Error::from(error).help("--observe is written STATE=COLUMN");
        if model.observed().iter().all(|observed| observed.column != name) {
            model.expression(name).map_err(explain)?;
        }
        let column = data.column(header)?;
        if !is_open(&pairs, column) {
            let message = format!("--observe {told}: the column `{}` is already in use", column.header());
            let help = "a column is the time (--time), a label, an input, or the measure of one thing";
            return Err(Error::input(message).help(help));
        }
        pairs.push((name.to_owned(), column));
    }
    let is_by_name = !options.only || !model.observed().is_empty();
    if !is_by_name && pairs.is_empty() {
        return Err(Error::input("--only needs --observe, to name the columns"));
    }
    // Exact names go first, so that the column `n` is not taken by the state `N` when there is a state `n`.
    for exactly in [true, false].into_iter().filter(|_| is_by_name) {
        for name in shown_names(model) {
            if pairs.iter().all(|(other, _)| *other != name) {
                let found = data.find(&name)?.filter(|column| !exactly || column.name() == name);
                pairs.extend(found.filter(|column| is_open(&pairs, column)).map(|column| (name, column)));
            }
        }
    }
    let others: Vec<&Column> = data.series().into_iter().filter(|column| is_open(&pairs, column)).collect();
    if pairs.is_empty() {
        pairs = unnamed(model, &others).ok_or_else(|| unpaired(model, data, &others))?;
    }
    let others = Vec::from_iter(others.into_iter().filter(|column| is_open(&pairs, column)));
    if !others.is_empty() {
        let list = if options.only { &mut design.notes } else { &mut design.warnings };
        list.push(format!(
            "not fitted: {}; --observe STATE=COLUMN adds a column, and --only leaves out the rest",
            headers(&others)
        ));
    }
    let named = Vec::from_iter(taken.iter().chain(&others).copied().chain(pairs.iter().map(|pair| pair.1)));
    let lost = data.left_out(sheet.time.as_ref(), &named, options.only).1;
    design
        .warnings
        .extend(lost.map(|lost| format!("{lost}; --replicate names a label, and --time the time")));
    let is_paired = |name: &String| pairs.iter().any(|pair| pair.0 == *name);
    let missing = model
        .observed()
        .iter()
        .map(|observed| &observed.column)
        .filter(|name| !options.only && !is_paired(name));
    design.warnings.extend(
        missing.map(|name| format!("`observe {name}` is left out: {} has no such column", data.file())),
    );
    design.warnings.extend(data.columns().iter().filter_map(|column| unreached(model, column)));
    let told = pairs.iter().map(|(name, column)| format!("{name} to `{}`", column.header()));
    design.notes.push(format!("fitted {}", listed(told)));
    Ok(pairs)
}

/// For a column that has the name of a parameter, and so looks as if it gave its values.
fn unreached(model: &Model, column: &Column) -> Option<String> {
    let name = column.name();
    let is_parameter = matches!(model.quantity(name), Ok(Quantity::Parameter(_))) && !model.is_input(name);
    (is_parameter && column.is_numeric()).then(|| {
        format!("the column `{}` does not reach the parameter {name}; for the model to read it, write `input {name}` in place of `param {name} = ...`", column.header())
    })
}

/// For `--each` with no `--replicate`: what the model shows, and the columns that each measure it.
pub(crate) fn wide_series(sheet: &Sheet, options: &FitOptions) -> Result<(String, Vec<String>)> {
    let taken = sheet.taken()?;
    let series = sheet
        .data
        .series()
        .into_iter()
        .filter(|column| !taken.iter().any(|used| std::ptr::eq(*used, *column)));
    let headers = Vec::from_iter(series.map(|column| column.header().to_owned()));
    let told =
        Vec::from_iter(options.observe.iter().filter(|pair| pair.contains('=')).map(|pair| sides_of(pair)));
    if told.len() > 1 && told.len() == options.observe.len() && told.iter().all(|pair| pair.0 == told[0].0) {
        return Ok((told[0].0.to_owned(), told.iter().map(|pair| pair.1.to_owned()).collect()));
    }
    let names = if options.observe.is_empty() { shown_names(&sheet.model) } else { options.observe.clone() };
    match &names[..] {
        [name] if headers.len() > 1 && !name.contains('=') && options.from.is_empty() => {
            Ok((name.clone(), headers))
        }
        _ => Err(Error::input("--each needs --replicate, the column that tells the series apart")
            .help("if each series has a column of its own, name what they all measure, as in --observe N")),
    }
}

/// With no names in common: the one state to the one series, or every state to the only series with its initial.
fn unnamed<'d>(model: &Model, series: &[&'d Column]) -> Option<Vec<Pairing<'d>>> {
    let states = model.state_names();
    if let ([name], [column]) = (&shown_names(model)[..], series) {
        return Some(vec![(name.clone(), column)]);
    }
    let by_initial = |column: &&'d Column| {
        let initial: String = column.name().to_lowercase().chars().take(1).collect();
        Some((states.iter().find(|state| state.to_lowercase() == initial)?.clone(), *column))
    };
    let pairs: Vec<Pairing<'d>> = series.iter().map(by_initial).collect::<Option<_>>()?;
    let is_paired = |state: &String| pairs.iter().any(|(name, _)| name == state);
    (pairs.len() == states.len()
        && !pairs.is_empty()
        && model.observed().is_empty()
        && states.iter().all(is_paired))
    .then_some(pairs)
}

fn unpaired(model: &Model, data: &Data, series: &[&Column]) -> Error {
    let file = data.file();
    let Some(first) = series.first() else {
        return Error::input(format!("{file}: there is no column of numbers to fit"));
    };
    let names = shown_names(model);
    let help = format!("pair them, as in --observe \"{}={}\"", names[0], first.name());
    let names = listed(names);
    let series = headers(series);
    Error::input(format!("no column of {file} is named after the model's {names}; the series are {series}"))
        .help(help)
}

fn headers(columns: &[&Column]) -> String {
    listed(columns.iter().map(|column| format!("`{}`", column.header())))
}
