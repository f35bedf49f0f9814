//! From the rows of a header to a name for each column.

use std::collections::{HashMap, HashSet};

use verhulst_words::counted;

use super::grid::{Context, GridRow, Separator};
use super::layout::Parts;
use super::names::{is_unit, split_unit};
use crate::error::{Error, Result, line_list};
use crate::write::FORMULA_STARTS;

#[derive(Clone, Debug, Default)]
pub(super) struct Heading {
    /// As the file has it; empty if it has none.
    pub full: String,
    pub unit: Option<String>,
    /// The other rows of the header, or the other labels of a row.
    pub aliases: Vec<String>,
    /// The cells were seasons, and are now their first years.
    pub seasons: bool,
}

impl Heading {
    pub fn new(full: &str) -> Self {
        let full = plain_text(full).split_whitespace().collect::<Vec<_>>().join(" ");
        Heading { unit: split_unit(&full).1.map(Into::into), full, ..Default::default() }
    }
}

/// Takes off the apostrophe that keeps a spreadsheet from evaluating a text.
pub(super) fn plain_text(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|rest| rest.starts_with(FORMULA_STARTS)).unwrap_or(cell)
}

/// One heading a column, after checking that the rows fit under them.
pub(super) fn headings(layout: &mut Parts, context: &mut Context) -> Result<Vec<Heading>> {
    let width = check_widths(layout, context)?;
    let distinct = |row: &GridRow| row.filled().collect::<HashSet<_>>().len();
    let is_units =
        |row: &GridRow| 2 * row.filled().filter(|cell| is_unit(cell)).count() > row.filled().count();
    // The names are the fullest row, and the lowest such, unless that one gives units.
    let rows = &layout.header;
    let units = (1..rows.len()).rfind(|&index| is_units(&rows[index]));
    let reach = |row: &GridRow| row.filled().count() + distinct(row);
    let Some(main) =
        (0..rows.len()).filter(|&index| Some(index) != units).max_by_key(|&index| reach(&rows[index]))
    else {
        return Ok(vec![Heading::default(); width]);
    };
    let mut uses: HashMap<&str, usize> = HashMap::new();
    rows[main].filled().for_each(|name| *uses.entry(name).or_default() += 1);
    let mut group = "";
    let heading = |index: usize| {
        // A group's name stands over its first column only.
        let above = main.checked_sub(1).map_or("", |above| rows[above].cell(index));
        group = if above.is_empty() { group } else { above };
        let own = rows[main].cell(index);
        let others = (0..rows.len()).filter(|&row| row != main).map(|row| rows[row].cell(index));
        let mut aliases: Vec<String> = others.filter(|cell| !cell.is_empty()).map(Into::into).collect();
        let grouped = format!("{group} {own}");
        let mut heading = match uses.get(own) {
            None => Heading::new(above),
            Some(1) => Heading::new(own),
            Some(_) => Heading::new(&grouped),
        };
        aliases.extend((!group.is_empty()).then_some(grouped));
        let unit = units.map(|row| rows[row].cell(index).trim_matches(['(', ')', '[', ']']));
        heading.unit =
            heading.unit.or(unit.filter(|unit| !["", "-", "–", "—"].contains(unit)).map(Into::into));
        Heading { aliases, ..heading }
    };
    Ok((0..width).map(heading).collect())
}

/// The number of columns. A row of another length may have slipped, so that its numbers stand under wrong names.
fn check_widths(layout: &mut Parts, context: &mut Context) -> Result<usize> {
    let Parts { header, body, .. } = layout;
    let spaces = context.separator == Separator::Spaces;
    let widest = header.iter().chain(&*body).map(GridRow::extent).max().unwrap_or(0);
    if context.separator == Separator::Workbook {
        return Ok(widest);
    }
    let mut width = header.iter().map(|row| row.cells.len()).max().unwrap_or(body[0].cells.len());
    if let [names] = &mut header[..]
        && context.separator != Separator::Char(b',')
        && body.iter().all(|row| row.cells.len() == width + 1)
        && (body.iter().zip(1..).all(|(row, n)| row.cell(0).parse() == Ok(n))
            || body.iter().all(|row| row.cell(0).starts_with(char::is_alphabetic)))
    {
        // R writes no name over its row names.
        names.cells.insert(0, "".into());
        width += 1;
    }
    // A separator at the end of every line makes no column, and must not hide a row that has slipped.
    if let Some(named) = header.iter().map(GridRow::extent).max().filter(|&named| named < width)
        && body.iter().all(|row| row.cells.len() > width || row.extent() <= named)
    {
        width = named;
    }
    let model = if header.is_empty() { "the first row" } else { "the header" };
    if let Some(row) = body.iter().find(|row| row.extent() > width || (spaces && row.extent() < width)) {
        let advice = match context.separator {
            Separator::Spaces => "write NA in gaps and quote names that hold spaces",
            Separator::Char(b',') => "a number that holds a comma needs quotes",
            _ => "correct it",
        };
        let cells = counted(row.extent(), "cell");
        let message = format!(
            "this row has {cells} and {model} has {width}; {advice}, or give --delimiter, --header or --ignore-lines"
        );
        return Err(Error::at(context.name, row.line, message));
    }
    let width = width.min(widest);
    let short: Vec<usize> = body.iter().filter(|row| row.cells.len() < width).map(|row| row.line).collect();
    if !short.is_empty() {
        context
            .notes
            .push(format!("{}: fewer cells than {model}; took the last ones as gaps", line_list(short)));
    }
    Ok(width)
}
