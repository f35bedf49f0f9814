//! A file as numbered rows of cells, before any of them has a meaning.

use std::borrow::Cow;

use super::options::ReadOptions;
use crate::error::{Error, Result, line_list, quote};

/// The header is looked for in this many rows.
pub(super) const ROWS_SEARCHED: usize = 300;
/// The most cells, empty ones included, that a table may have.
const MAX_CELLS: usize = 50_000_000;

pub(super) fn check_size(name: &str, rows: usize, columns: usize) -> Result<()> {
    if rows.saturating_mul(columns) > MAX_CELLS {
        let message = "the table has more than 50 million cells; cut it to the part you need";
        return Err(Error::new(name, message));
    }
    Ok(())
}

#[derive(Clone, Debug)]
pub(super) struct GridRow<'a> {
    pub line: usize,
    /// Trimmed.
    pub cells: Vec<Cow<'a, str>>,
    pub after_blank: bool,
}

impl GridRow<'_> {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| cell)
    }

    /// The number of cells up to the last that is not empty.
    pub fn extent(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    pub fn filled(&self) -> impl Iterator<Item = &str> {
        self.cells.iter().map(|cell| &**cell).filter(|cell| !cell.is_empty())
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Separator {
    Char(u8),
    Spaces,
    Workbook,
}

/// What every stage of reading needs, and the notes that they leave.
pub(super) struct Context<'a> {
    pub name: &'a str,
    pub options: &'a ReadOptions,
    pub separator: Separator,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Context<'_> {
    pub fn note_skipped(&mut self, rows: &[GridRow], why: &str) {
        if let Some(first) = rows.first() {
            let sample = quote(&first.filled().take(30).collect::<Vec<_>>().join(" "));
            let more = if rows.len() > 1 { " …" } else { "" };
            self.notes
                .push(format!("skipped {} ({why}): {sample}{more}", line_list(rows.iter().map(|r| r.line))));
        }
    }
}
