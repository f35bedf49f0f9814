//! From a file's bytes to its rows.

use std::io::Read;
use std::path::Path;

use super::grid::{Context, GridRow, Separator, check_size};
use super::options::ReadOptions;
use super::{delimited, encoding, workbook};
use crate::error::{Error, Result, line_list, quote};

/// The largest file that is read: 1 GiB.
pub const MAX_BYTES: usize = 1 << 30;

/// The bytes of a file, or of standard input for `-`, up to [`MAX_BYTES`].
pub fn read_bytes(path: impl AsRef<Path>) -> Result<Vec<u8>> {
    let path = path.as_ref();
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    let limit = MAX_BYTES as u64 + 1;
    let read = if name == "-" {
        std::io::stdin().take(limit).read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes))
    };
    read.map_err(|error| Error::new(&name, format!("cannot read the file: {error}")))?;
    check_bytes(&name, &bytes)?;
    Ok(bytes)
}

fn check_bytes(name: &str, bytes: &[u8]) -> Result<()> {
    if bytes.len() > MAX_BYTES {
        return Err(Error::new(name, "the file is larger than 1 GiB; cut it to the part you need"));
    }
    Ok(())
}

/// Calls `then` with the rows that hold anything; there is at least one. They borrow from the decoded text.
pub(super) fn with_rows<T>(
    name: &str,
    bytes: &[u8],
    options: &ReadOptions,
    then: impl FnOnce(Vec<GridRow>, Context) -> Result<T>,
) -> Result<T> {
    check_bytes(name, bytes)?;
    let mut context =
        Context { name, options, separator: Separator::Workbook, notes: Vec::new(), warnings: Vec::new() };
    let decoded;
    let rows = if workbook::is_workbook(bytes) {
        workbook::rows(bytes, &mut context)?
    } else {
        if options.sheet.is_some() {
            return Err(Error::new(name, "--sheet is for workbooks, and this is a text file"));
        }
        if bytes.starts_with(b"\x1f\x8b") {
            return Err(Error::new(name, "the file is compressed; unpack it first"));
        }
        decoded = encoding::decode(name, bytes, options.encoding.as_deref())?;
        if decoded.guessed {
            context
                .notes
                .push(format!("took the encoding to be {} (--encoding changes it)", decoded.encoding));
        }
        delimited::rows(&decoded.text, &mut context)?
    };
    let rows = drop_unwanted(rows, &mut context)?;
    if rows.is_empty() {
        return Err(Error::new(name, "the file is empty"));
    }
    check_size(name, rows.len(), rows.iter().map(GridRow::extent).max().unwrap_or(0))?;
    then(rows, context)
}

fn drop_unwanted<'a>(rows: Vec<GridRow<'a>>, context: &mut Context) -> Result<Vec<GridRow<'a>>> {
    let ranges = context.options.ignore_lines.iter().flat_map(|text| text.split(',')).map(|part| {
        let (low, high) = part.split_once('-').unwrap_or((part, part));
        let high = if high.trim().is_empty() { Ok(usize::MAX) } else { high.trim().parse() };
        match (low.trim().parse(), high) {
            (Ok(low), Ok(high)) if low <= high => Ok(low..=high),
            _ => Err(Error::new(
                context.name,
                format!("--ignore-lines takes lines like 7,20-25, not {}", quote(part)),
            )),
        }
    });
    let ranges = ranges.collect::<Result<Vec<_>>>()?;
    let mut kept = Vec::with_capacity(rows.len());
    let mut ignored = Vec::new();
    let mut empty = Vec::new();
    let mut after_blank = false;
    for row in rows {
        if row.extent() == 0 {
            after_blank = true;
            empty.push(row.line);
        } else if ranges.iter().any(|range| range.contains(&row.line)) {
            ignored.push(row);
        } else {
            kept.push(GridRow { after_blank: std::mem::take(&mut after_blank), ..row });
        }
    }
    context.note_skipped(&ignored, "--ignore-lines");
    empty.retain(|&line| kept.last().is_some_and(|last| line < last.line));
    if !empty.is_empty() {
        context.notes.push(format!("skipped {} (empty)", line_list(empty)));
    }
    Ok(kept)
}
