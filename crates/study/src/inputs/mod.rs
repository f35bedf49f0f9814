//! Gives a model's inputs their values from tables.

mod describe;
mod undated;

use clap::{Args, Command, FromArgMatches};
pub use describe::describe;
use verhulst_model::{Definition, ExprKind, Input, InputTable, Model, Name, Samples};
use verhulst_table::{Calendar, Column, Data, DataSource, ReadOptions, Time, TimeUnit};
use verhulst_words::{counted, listed, short};

use crate::parse::is_plainly_date;
use crate::{Error, Result};

/// What reading had to say.
#[derive(Clone, Debug, Default)]
pub struct Remarks {
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Remarks {
    /// Several inputs may come from one table.
    pub fn of_table(&mut self, data: &Data, time: Option<&Time>) {
        let own = |text: &String| format!("{}: {text}", data.file());
        let notes = data.notes().iter().cloned().chain(time.map(|time| own(&time.note)));
        let warnings = time.into_iter().flat_map(|time| &time.warnings).map(own);
        for (list, new) in
            [(&mut self.notes, Vec::from_iter(notes)), (&mut self.warnings, warnings.collect())]
        {
            let new = Vec::from_iter(new.into_iter().filter(|text| !list.contains(text)));
            list.extend(new);
        }
    }
}

/// How the model's time is counted: as its `dated` line says, or else as the tables of its inputs do.
pub fn calendar(model: &Model) -> Result<Option<Calendar>> {
    let of_inputs = model
        .inputs()
        .filter_map(|(line, input)| Some((input.table.as_ref()?.calendar.as_ref()?, line.span)));
    let own = model.syntax().calendar.iter().map(|(text, span)| (text, *span));
    let mut first: Option<Calendar> = None;
    for (text, span) in own.chain(of_inputs) {
        let calendar: Calendar = text.parse().map_err(|why: String| model.error(span, why))?;
        let first = first.get_or_insert_with(|| calendar.clone());
        if *first != calendar {
            return Err(model
                .error(span, format!("these rows are in {text}, but the model's time is in {}", first.text()))
                .into());
        }
    }
    Ok(first)
}

/// The model with the dates of its `at` lines counted on a calendar.
pub fn with_dates(model: &Model, calendar: &Calendar) -> Result<Model> {
    let mut syntax = model.syntax().clone();
    let mut has_dates = false;
    for expr in syntax.expressions_mut() {
        if let ExprKind::Date(text, time) = &mut expr.kind {
            *time =
                Some(calendar.time_of(text).map_err(|why| model.error(expr.span, format!("{text} {why}")))?);
            has_dates = true;
        }
    }
    Ok(if has_dates { model.derive(syntax)? } else { model.clone() })
}

/// The columns that an input asks for: one for each element.
pub fn wanted(model: &Model, line: &Definition, input: &Input) -> Vec<String> {
    if input.columns.is_empty() {
        return model.elements(&line.name).map(|element| model.name_of(element)).collect();
    }
    input.columns.clone()
}

/// Those columns, or `None` if the table has none of them. `T` does not find a column `t`, nor `n` that of a state `N`.
pub fn columns<'d>(
    model: &Model,
    line: &Definition,
    input: &Input,
    data: &'d Data,
) -> Result<Option<Vec<&'d Column>>> {
    let names = wanted(model, line, input);
    let is_another = |column: &&Column| {
        input.columns.is_empty() && model.declares(column.name()) && column.name() != &*line.name
    };
    let mut found = Vec::new();
    for name in &names {
        let told = || data.column(name).ok().filter(|_| !input.columns.is_empty());
        found.push(data.find(name)?.or_else(told).filter(|column| !is_another(column)));
    }
    match found.iter().position(Option::is_none) {
        Some(_) if found.iter().all(Option::is_none) => Ok(None),
        Some(missing) => Err(no_column(model, line, data, &names[missing])),
        None => Ok(found.into_iter().collect()),
    }
}

fn no_column(model: &Model, line: &Definition, data: &Data, name: &str) -> Error {
    let headers = listed(data.columns().iter().map(|column| format!("`{}`", column.header())));
    let each = if line.subscripts.is_empty() { "" } else { ", \"...\"" };
    let error =
        model.error(line.span, format!("{} has no column `{name}`; its columns are {headers}", data.file()));
    error.help(format!("name the right one by adding `column \"...\"{each}` to this line")).into()
}

/// The values of these rows in the order of time, without the gaps.
pub fn samples(data: &Data, column: &Column, times: &[f64], rows: &[usize]) -> Result<Samples> {
    let values = column.numbers()?;
    let mut rows = Vec::from_iter(rows.iter().copied().filter(|&row| !values[row].is_nan()));
    rows.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    rows.dedup_by(|later, kept| times[*later] == times[*kept] && values[*later] == values[*kept]);
    let header = column.header();
    if let Some(&[earlier, later]) = rows.windows(2).find(|pair| times[pair[0]] == times[pair[1]]) {
        let [time, line] = [short(times[later]), column.lines()[earlier].to_string()];
        let why = format!("the input `{header}` has another value at the same time, {time}, on line {line}");
        return Err(Error::from(verhulst_table::Error::at(data.file(), column.lines()[later], why)).help(
            "keep one series, as with `reading \"--row site=A\"` on the input's line; or give the table to `fit` by --inputs, with --replicate",
        ));
    }
    if rows.is_empty() {
        return Err(Error::input(format!("{}: the input `{header}` has no values", data.file())));
    }
    let (times, values) = rows.into_iter().map(|row| (times[row], values[row])).unzip();
    Ok(Samples { times, values })
}

/// A setting such as `onset=2020-03-23`, with its date counted on the model's calendar.
pub fn dated_setting(model: &Model, setting: &str) -> Result<String> {
    let parts = setting.split_once('=').map(|(name, value)| (name, value.trim()));
    let Some((name, date)) = parts.filter(|(_, value)| is_plainly_date(value)) else {
        return Ok(setting.to_owned());
    };
    let calendar = calendar(model)?.ok_or_else(|| {
        Error::input(format!("--set {setting} gives a date, but the model's time is plain numbers"))
            .help("give a number, or add a line such as `dated \"days from 2020-01-01\"` to the model")
    })?;
    let time =
        calendar.time_of(date).map_err(|why| Error::input(format!("--set {setting}: {date} {why}")))?;
    Ok(format!("{name}={time}"))
}

/// The warning on a column that has gaps.
pub fn gaps(data: &Data, column: &Column) -> Option<String> {
    let count = column.numbers().ok()?.iter().filter(|value| value.is_nan()).count();
    let doses = if 2 * count > data.rows() { "; doses at set times belong in an `at` line" } else { "" };
    (count > 0).then(|| {
        let (file, header, gaps) = (data.file(), column.header(), counted(count, "gap"));
        format!("{file}: the input `{header}` has {gaps}, filled in from its other rows; where a gap means 0, write 0{doses}")
    })
}

/// The table as an input's line asks for it, and spread out if it is in long format.
pub fn read(
    model: &Model,
    line: &Definition,
    input: &Input,
    source: &DataSource,
    usual: &ReadOptions,
) -> Result<Data> {
    let own = |text: &String| {
        let mut words = Vec::new();
        for (place, part) in text.split('\'').enumerate() {
            if place % 2 == 1 { words.push(part) } else { words.extend(part.split_whitespace()) }
        }
        let command =
            ReadOptions::augment_args(Command::new("reading").no_binary_name(true).disable_help_flag(true));
        command
            .try_get_matches_from(words)
            .and_then(|matches| ReadOptions::from_arg_matches(&matches))
            .map_err(|error| {
                let why = error.to_string();
                model.error(line.span, why.trim_start_matches("error: ").lines().next().unwrap_or_default())
            })
    };
    let options = input.reading.as_ref().map(own).transpose()?;
    let names = wanted(model, line, input);
    let names = Vec::from_iter(names.iter().map(String::as_str));
    let data = source.read(options.as_ref().unwrap_or(usual)).and_then(|data| data.spread_for(&names));
    data.map_err(|error| with_reading_help(line, error))
}

/// The reader's messages name options, which reach an input's table through its line.
fn with_reading_help(line: &Definition, error: verhulst_table::Error) -> Error {
    let names_option = error.to_string().contains(" --");
    let help = format!(
        "options for an input's table go on its line: `input {} ... reading \"--time day\"`",
        line.name
    );
    if names_option { Error::from(error).help(help) } else { error.into() }
}

/// Reads tables for inputs, and counts all their dates on one calendar.
pub struct Binder<'m> {
    model: &'m Model,
    calendar: Option<Calendar>,
    tables: Vec<(Name, InputTable)>,
    remarks: Remarks,
}

impl<'m> Binder<'m> {
    pub fn new(model: &'m Model) -> Result<Self> {
        Ok(Self { model, calendar: calendar(model)?, tables: Vec::new(), remarks: Remarks::default() })
    }

    /// Gives an input the table of its `from`, which must have its columns.
    pub fn bind_own(&mut self, line: &Definition, input: &Input, source: &DataSource) -> Result<()> {
        let data = read(self.model, line, input, source, &ReadOptions::default())?;
        if self.bind(line, input, &data, input.file.as_deref().unwrap_or_default())? {
            return Ok(());
        }
        Err(no_column(self.model, line, &data, &wanted(self.model, line, input)[0]))
    }

    /// Gives a table to every input whose columns it has. There must be one.
    pub fn bind_any(&mut self, source: &DataSource, reading: &ReadOptions) -> Result<()> {
        let source = source.in_memory()?;
        let before = self.tables.len();
        for (line, input) in self.model.inputs() {
            self.bind(line, input, &read(self.model, line, input, &source, reading)?, &source.name())?;
        }
        if self.tables.len() == before { Err(unused(self.model, &source.read(reading)?)) } else { Ok(()) }
    }

    fn bind(&mut self, line: &Definition, input: &Input, data: &Data, origin: &str) -> Result<bool> {
        let Some(columns) = columns(self.model, line, input, data)? else { return Ok(false) };
        let time = data.time_in(self.calendar.as_ref()).map_err(|error| with_reading_help(line, error))?;
        let rows = Vec::from_iter(0..data.rows());
        let all =
            columns.iter().map(|column| samples(data, column, &time.values, &rows)).collect::<Result<_>>()?;
        self.remarks.of_table(data, Some(&time));
        self.remarks.warnings.extend(columns.iter().filter_map(|column| gaps(data, column)));
        let calendar = time.calendar.as_ref().map(Calendar::text);
        self.calendar = self.calendar.take().or(time.calendar);
        let unit = time.unit.filter(|_| calendar.is_none()).map(TimeUnit::name);
        let table = InputTable { origin: Some(origin.to_owned()), calendar, unit, replicates: vec![all] };
        self.tables.push((line.name.clone(), table));
        Ok(true)
    }

    pub fn finish(mut self) -> Result<(Model, Remarks)> {
        for (name, table) in &mut self.tables {
            let repeats = self.model.input_repeats(name);
            let placed = self.calendar.as_ref().and_then(|calendar| undated::place(table, repeats, calendar));
            self.remarks.notes.extend(placed.map(|how| format!("the input `{name}` has no dates: {how}")));
        }
        let mut units = self.tables.iter().filter_map(|(name, table)| Some((name, table.unit?)));
        if let Some((first, other)) =
            units.next().and_then(|first| Some((first, units.find(|other| other.1 != first.1)?)))
        {
            self.remarks.warnings.push(format!(
                "the times of `{}` are in {}s and those of `{}` in {}s, but both are taken as they stand; a `dated` line puts them on one scale",
                first.0, first.1, other.0, other.1
            ));
        }
        let model =
            if self.tables.is_empty() { self.model.clone() } else { self.model.with_tables(self.tables)? };
        let dated = self.calendar.map(|calendar| with_dates(&model, &calendar)).transpose()?;
        Ok((dated.unwrap_or(model), self.remarks))
    }
}

/// For a table that was given as inputs, and has none.
pub fn unused(model: &Model, data: &Data) -> Error {
    let Some((line, input)) = model.inputs().next() else {
        let name = data.series().first().map_or("NAME", |column| column.name());
        return Error::input(format!("the model has no input for {} to give", data.file()))
            .help(format!("declare one, as in `input {name}`"));
    };
    no_column(model, line, data, &wanted(model, line, input)[0])
}
