//! A result table held in memory.

use std::io;

use serde_json::{Value, json};

use super::number::{exact, whole};
use super::writer::{Style, Writer};

/// One entry of a [`Table`].
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cell {
    /// NaN is written as an empty cell.
    Number(f64),
    Text(String),
    #[default]
    Empty,
}

impl Cell {
    pub fn as_number(&self) -> Option<f64> {
        if let Cell::Number(x) = self { Some(*x) } else { None }
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Cell::Text(text) = self { Some(text) } else { None }
    }

    /// JSON has no NaN or infinity: a gap is `null`, and the infinities are `"inf"` and `"-inf"`.
    pub fn to_json(&self) -> Value {
        match self {
            Cell::Number(x) if x.is_infinite() => exact(*x).into(),
            Cell::Number(x) => whole(*x).map_or_else(|| (*x).into(), Value::from),
            Cell::Text(text) => text.as_str().into(),
            Cell::Empty => Value::Null,
        }
    }
}

macro_rules! cell_from {
    ($variant:ident, $value:ident => $inner:expr, $($source:ty),+) => {$(
        impl From<$source> for Cell {
            fn from($value: $source) -> Self {
                Cell::$variant($inner)
            }
        }
    )+};
}
cell_from!(Number, x => x, f64);
cell_from!(Number, x => *x, &f64);
cell_from!(Number, n => n as f64, i32, u32, i64, u64, usize);
cell_from!(Text, text => text, String);
cell_from!(Text, text => text.to_string(), &str, &String, bool);

impl<T: Into<Cell>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Cell::Empty, Into::into)
    }
}

/// Named columns and rows of cells.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    pub columns: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Table {
    pub fn new(columns: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Table { columns: columns.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row; a short one is filled with empty cells.
    ///
    /// # Panics
    /// If the row has more cells than the table has columns.
    pub fn push(&mut self, row: impl IntoIterator<Item = impl Into<Cell>>) {
        let mut row: Vec<Cell> = row.into_iter().map(Into::into).collect();
        assert!(row.len() <= self.columns.len(), "a row of {} cells under {:?}", row.len(), self.columns);
        row.resize(self.columns.len(), Cell::Empty);
        self.rows.push(row);
    }

    /// The cells of the column with exactly this name.
    pub fn cells(&self, name: &str) -> Option<Vec<&Cell>> {
        let index = self.columns.iter().position(|column| column == name)?;
        Some(self.rows.iter().map(|row| row.get(index).unwrap_or(&Cell::Empty)).collect())
    }

    /// The numbers of the column with exactly this name, NaN where a cell holds none.
    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        Some(self.cells(name)?.iter().map(|cell| cell.as_number().unwrap_or(f64::NAN)).collect())
    }

    /// `{"columns": [name], "rows": [[cell]]}`
    pub fn to_json(&self) -> Value {
        let rows: Value =
            self.rows.iter().map(|row| row.iter().map(Cell::to_json).collect::<Value>()).collect();
        let mut table = json!({ "columns": self.columns });
        table["rows"] = rows;
        table
    }

    pub fn write(&self, out: impl io::Write, style: Style) -> io::Result<()> {
        let mut writer = Writer::new(out, style, &self.columns);
        self.rows.iter().try_for_each(|row| writer.row(row))?;
        writer.finish()
    }

    pub fn to_text(&self, style: Style) -> String {
        let mut bytes = Vec::new();
        self.write(&mut bytes, style).expect("writing to memory cannot fail");
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
