//! Runs the built command as a user would.
#![allow(dead_code, reason = "each test binary uses its own part of this")]

use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

pub struct Outcome {
    pub status: i32,
    pub out: String,
    pub err: String,
}

/// Splits a command line at spaces, except inside double quotes.
pub fn words(line: &str) -> Vec<String> {
    let pieces = line.split('"').enumerate();
    let protected: String = pieces
        .map(|(k, piece)| if k % 2 == 1 { piece.replace(' ', "\0") } else { piece.to_owned() })
        .collect();
    protected.split_whitespace().map(|word| word.replace('\0', " ")).collect()
}

/// Runs `verhulst` in a folder, with these bytes as standard input.
pub fn verhulst_in(folder: &Path, line: &str, input: &[u8]) -> Outcome {
    let mut command = Command::new(env!("CARGO_BIN_EXE_verhulst"));
    command
        .args(words(line))
        .current_dir(folder)
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    // A command that fails early does not read its input.
    let _ = child.stdin.take().unwrap().write_all(input);
    let output = child.wait_with_output().unwrap();
    let (out, err) = (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap());
    assert!(!err.contains("panicked"), "verhulst {line}\n{err}");
    Outcome { status: output.status.code().unwrap(), out, err }
}

/// With `model` as standard input, for a line that names `-`.
pub fn verhulst_with(line: &str, model: &str) -> Outcome {
    verhulst_in(Path::new("."), line, model.as_bytes())
}

pub fn verhulst(line: &str) -> Outcome {
    verhulst_with(line, "")
}

/// A file of the outside data, which must be there.
pub fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

impl Outcome {
    #[track_caller]
    pub fn ok(self) -> Self {
        assert_eq!(self.status, 0, "{}", self.err);
        self
    }

    /// Checks the exit status, and that the message says this.
    #[track_caller]
    pub fn fails(self, status: i32, message: &str) -> Self {
        assert!(self.status == status && self.err.contains(message), "status {}: {}", self.status, self.err);
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.ok().out).unwrap()
    }

    pub fn header(&self) -> &str {
        self.out.lines().next().unwrap()
    }

    /// A column of the CSV, whose cells must not hold commas.
    #[track_caller]
    pub fn cells(&self, name: &str) -> Vec<&str> {
        let column = self
            .header()
            .split(',')
            .position(|header| header == name)
            .unwrap_or_else(|| panic!("no {name} in {}", self.header()));
        self.out.lines().skip(1).map(|line| line.split(',').nth(column).unwrap()).collect()
    }

    /// NaN for an empty cell.
    #[track_caller]
    pub fn column(&self, name: &str) -> Vec<f64> {
        self.cells(name)
            .iter()
            .map(|cell| if cell.is_empty() { f64::NAN } else { cell.parse().unwrap() })
            .collect()
    }

    #[track_caller]
    pub fn last(&self, name: &str) -> f64 {
        *self.column(name).last().unwrap()
    }
}

/// The tolerance is relative to the expected value.
#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "found {found}, expected {expected}");
}

/// The JSON of a command, whose model or table may come on standard input.
#[track_caller]
pub fn answer(line: &str, input: &str) -> Value {
    verhulst_with(&format!("{line} --json"), input).json()
}

/// All the numbers in a value, in order.
#[track_caller]
pub fn numbers(value: &Value) -> Vec<f64> {
    match value {
        Value::Array(items) => items.iter().flat_map(numbers).collect(),
        Value::String(text) => vec![text.parse().unwrap()],
        _ => vec![value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))],
    }
}

/// The tolerance is absolute.
#[track_caller]
pub fn assert_near(found: &Value, expected: &[f64], tolerance: f64) {
    let values = numbers(found);
    let are_near = values.iter().zip(expected).all(|(a, b)| a == b || (a - b).abs() <= tolerance);
    assert!(values.len() == expected.len() && are_near, "found {found}, expected {expected:?}");
}

#[track_caller]
pub fn assert_says(messages: &Value, text: &str) {
    assert!(messages.to_string().contains(text), "no `{text}` in {messages}");
}
