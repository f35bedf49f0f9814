//! The table crate through its public interface.

mod calendars;
mod dates;
mod mangled;
mod matrices;
mod series;
mod shapes;
mod shared;
mod times;
mod workbooks;
mod writing;

use clap::Parser;
use verhulst_table::{Data, ReadOptions, Result};

/// Options as a user types them.
fn options(flags: &str) -> ReadOptions {
    #[derive(Parser)]
    struct Command {
        #[command(flatten)]
        options: ReadOptions,
    }
    Command::try_parse_from(["test"].into_iter().chain(flags.split_whitespace())).unwrap().options
}

fn read(file: impl AsRef<[u8]>, flags: &str) -> Result<Data> {
    Data::from_bytes("in.csv", file.as_ref(), &options(flags))
}

/// `time:value` for each row of a column, with `_` for a gap; or the error.
fn points(file: impl AsRef<[u8]>, flags: &str, column: &str) -> String {
    let text = read(file, flags).and_then(|data| {
        let (time, values) = (data.time()?, data.column(column)?.numbers()?);
        let rows = time.values.iter().zip(values).map(|(t, x)| format!("{t}:{x}").replace("NaN", "_"));
        Ok(rows.collect::<Vec<_>>().join(" "))
    });
    text.unwrap_or_else(|error| error.to_string())
}

#[track_caller]
fn assert_says(message: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| message.contains(part)), "expected {parts:?} in: {message}");
}

/// Compares each result with what was expected, and reports all that differ.
#[track_caller]
fn assert_all<'a>(cases: impl IntoIterator<Item = (&'a str, String, &'a str)>) {
    let wrong = cases.into_iter().filter(|(_, got, expected)| got != expected);
    let wrong: Vec<String> =
        wrong.map(|(file, got, expected)| format!("{file:?} gave {got}, not {expected}")).collect();
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
