//! A table read as a matrix.

use super::file::with_rows;
use super::grid::{Context, GridRow};
use super::header::headings;
use super::layout::{Parts, Purpose, counts};
use super::names::key;
use super::number::{Kind, Parsed, kind};
use super::options::ReadOptions;
use super::reshape::choose_rows;
use crate::error::{Error, Result, line_list, quote};

/// A rectangle of finite numbers, with the labels that the file gave it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct NumberGrid {
    pub rows: usize,
    pub columns: usize,
    /// Row by row.
    pub values: Vec<f64>,
    pub row_labels: Option<Vec<String>>,
    pub column_labels: Option<Vec<String>>,
    /// The heading of the row labels, such as `from\to`.
    pub corner: Option<String>,
    /// The line of the file for each row.
    pub lines: Vec<usize>,
    /// What was read, skipped and assumed.
    pub notes: Vec<String>,
}

impl NumberGrid {
    /// Reads text or a workbook; `name` is for messages only.
    pub fn from_bytes(name: &str, bytes: &[u8], options: &ReadOptions) -> Result<NumberGrid> {
        with_rows(name, bytes, options, build)
    }

    /// The entry in this row and column, both from 0.
    pub fn get(&self, row: usize, column: usize) -> f64 {
        self.values[row * self.columns..][..self.columns][column]
    }

    /// The values, if they are a single row or a single column.
    pub fn vector(&self) -> Option<&[f64]> {
        (self.rows == 1 || self.columns == 1).then_some(&self.values)
    }

    /// The labels of the rows, or else of the columns: the stages of a square matrix.
    pub fn labels(&self) -> Option<&[String]> {
        self.row_labels.as_deref().or(self.column_labels.as_deref())
    }

    /// Where rows and columns carry the same labels in different orders, puts the columns in the order of the rows.
    fn match_orders(&mut self) {
        let (Some(rows), Some(columns)) = (&self.row_labels, &mut self.column_labels) else { return };
        let places: std::collections::HashMap<String, usize> =
            columns.iter().map(|label| key(label)).zip(0..).collect();
        let Some(order) =
            rows.iter().map(|label| places.get(&key(label)).copied()).collect::<Option<Vec<_>>>()
        else {
            return;
        };
        let distinct = order.iter().collect::<std::collections::HashSet<_>>().len();
        if self.rows == self.columns && distinct == self.rows && !order.is_sorted() {
            *columns = order.iter().map(|&index| columns[index].clone()).collect();
            self.values = self
                .values
                .chunks(self.columns)
                .flat_map(|row| order.iter().map(|&index| row[index]))
                .collect();
            self.notes.push("put the columns in the order of the rows, by their labels".into());
        }
    }
}

/// `1/3` as a number that needs no decimal mark. Outside a matrix it is more likely a date without its year.
fn fraction(cell: &str) -> Option<String> {
    let (top, bottom) = cell.split_once('/')?;
    let value = f64::from(top.trim().parse::<i32>().ok()?) / f64::from(bottom.trim().parse::<u32>().ok()?);
    let text = format!("{value:.16e}");
    let (digits, power) = text.split_once('e')?;
    Some(format!("{}e{}", digits.replace('.', ""), power.parse::<i32>().ok()? - 16))
}

fn build(mut rows: Vec<GridRow>, mut context: Context) -> Result<NumberGrid> {
    for cell in rows.iter_mut().flat_map(|row| &mut row.cells) {
        if cell.as_bytes().contains(&b'/')
            && let Some(number) = fraction(cell)
        {
            *cell = number.into();
        }
    }
    let mut layout = Parts::find(rows, Purpose::Matrix, &mut context)?;
    if layout.header.is_empty()
        && context.options.header.is_none()
        && starts_with_numbered_header(&layout.body)
    {
        layout.header.push(layout.body.remove(0));
    }
    let headings = headings(&mut layout, &mut context)?;
    choose_rows(&mut layout.body, &headings, &mut context)?;
    let body = &layout.body;
    let names: Vec<&str> = headings.iter().map(|heading| heading.full.as_str()).collect();

    let is_text =
        |index: usize| 2 * body.iter().filter(|row| kind(row.cell(index)) == Kind::Text).count() > body.len();
    let is_void = |index: usize| names[index].is_empty() && body.iter().all(|row| row.cell(index).is_empty());
    // Labels stand at the sides. Text anywhere else is a bad entry, and so is text at the end of a lone row.
    let mut numeric: Vec<usize> = (0..names.len()).filter(|&index| !is_void(index)).collect();
    let leading = numeric.iter().take_while(|&&index| is_text(index)).count();
    let mut texts: Vec<usize> = numeric.drain(..leading).collect();
    while let Some(index) = numeric.pop_if(|index| body.len() > 1 && is_text(*index)) {
        texts.push(index);
    }
    let mut labels = texts.first().copied();
    if labels.is_none()
        && !layout.header.is_empty()
        && numeric.len() > 1
        && has_numbered_rows(body, &names, numeric[0])
    {
        labels = Some(numeric.remove(0));
    }
    if numeric.is_empty() {
        return Err(Error::new(context.name, "the table has no column of numbers"));
    }
    for &index in texts.iter().skip(1) {
        context.notes.push(format!("left out column {}, which holds text", index + 1));
    }

    let cells = body.iter().flat_map(|row| numeric.iter().map(|&index| row.cell(index)));
    let parsed = Parsed::new(cells, &context);
    let name = context.name;
    let width = numeric.len();
    let fault = |at: usize, cause: &str| {
        Error::at(name, body[at / width].line, format!("in column {}, {cause}", numeric[at % width] + 1))
    };
    let mut values =
        parsed.settle(Default::default(), &mut context).map_err(|(at, cause)| fault(at, &cause))?;
    if let Some(at) = values.iter().position(|x| x.is_nan()) {
        if !context.options.empty_as_zero {
            let cell = body[at / width].cell(numeric[at % width]);
            let what = if cell.is_empty() {
                "the cell is empty".into()
            } else {
                format!("{} is not a number", quote(cell))
            };
            return Err(fault(
                at,
                &format!("{what}; a matrix needs every entry, so fill it in or give --empty-as-zero"),
            ));
        }
        values.iter_mut().filter(|x| x.is_nan()).for_each(|x| *x = 0.0);
    }

    let lines: Vec<usize> = body.iter().map(|row| row.line).collect();
    let mut summary =
        format!("read a {} × {width} matrix from {} of {name}", body.len(), line_list(lines.iter().copied()));
    if let Some(index) = labels {
        summary += &format!(", with row labels in column {}", index + 1);
    }
    context.notes.insert(0, summary);
    let mut matrix = NumberGrid {
        rows: body.len(),
        columns: width,
        values,
        row_labels: labels.map(|index| body.iter().map(|row| row.cell(index).into()).collect()),
        column_labels: (!layout.header.is_empty())
            .then(|| numeric.iter().map(|&index| names[index].into()).collect()),
        corner: labels.map(|index| names[index].into()),
        lines,
        notes: context.notes,
    };
    matrix.match_orders();
    Ok(matrix)
}

/// `,1,2,3` or `age,0,5,10` over rows with the same labels, or `stage,1,2,3` over a square.
fn starts_with_numbered_header(body: &[GridRow]) -> bool {
    let [first, rest @ ..] = body else { return false };
    if rest.is_empty() || kind(first.cell(0)) == Kind::Value {
        return false;
    }
    let names = || (1..first.extent()).map(|index| first.cell(index));
    let square = first.extent() == body.len();
    let labelled = rest.iter().all(|row| !row.cell(0).is_empty());
    (square && names().eq(rest.iter().map(|row| row.cell(0))))
        || (counts(names())
            && first.extent() > 2
            && labelled
            && (first.cell(0).is_empty() || (square && is_corner(first.cell(0)))))
}

fn is_corner(name: &str) -> bool {
    const WORDS: &str =
        "stage stages age ages class ageclass species patch site state row i id index to from tofrom fromto";
    name.is_empty() || WORDS.split(' ').any(|word| word == key(name))
}

/// Whether the numbers of the first column label the rows, as its name or the other names show.
fn has_numbered_rows(body: &[GridRow], names: &[&str], first: usize) -> bool {
    let cells = || body.iter().map(|row| row.cell(first));
    let numbers: Option<Vec<f64>> = cells().map(|cell| cell.parse().ok()).collect();
    let rising = numbers.is_some_and(|x| x.is_sorted_by(|a, b| a < b));
    cells().eq(names[first + 1..].iter().copied())
        || (is_corner(names[first]) && rising)
        || (counts(cells()) && body.len() > 1 && names.len() - first == body.len() + 1)
}
