//! Numbers as people write them.

use super::codes::Code;
use super::encoding::ascii_digits;
use super::grid::{Context, Separator};
use super::names::is_unit;
use super::options::Decimal;
use super::{clock, date, years};
use crate::error::quote;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Kind {
    Empty,
    Missing,
    /// A number or a date.
    Value,
    Text,
}

const MISSING_MARKS: &[&str] = &[
    "na", "n/a", "n.a.", "n.a", "<na>", "nan", "-nan", "null", "none", "missing", "nd", "n.d.", "-", "--",
    "–", "—", "－", ".", "..", "...", "…", "?", ":", "*", "***", "#n/a", "#nv", "#div/0!", "#value!",
    "#ref!", "#num!", "#name?", "#null!",
];

pub(super) fn kind(cell: &str) -> Kind {
    if cell.is_empty() {
        Kind::Empty
    } else if is_number(cell) {
        Kind::Value
    } else if MISSING_MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(cell)) {
        Kind::Missing
    } else if let Some(bare) = unflagged(cell) {
        kind(bare)
    } else if date::is_date(cell)
        || clock::seconds(cell).is_some()
        || Code::of(cell).is_some()
        || years::is_worded(cell)
    {
        Kind::Value
    } else {
        Kind::Text
    }
}

/// A value without Eurostat's letters after it, from `121 p` (provisional) or `: c` (confidential).
fn unflagged(cell: &str) -> Option<&str> {
    let (bare, flag) = cell.rsplit_once(' ')?;
    let is_flag = (1..=3).contains(&flag.len())
        && flag.chars().all(|letter| "bcdefinprsuz".contains(letter))
        && (flag.len() == 1 || !is_unit(flag));
    (is_flag && (bare == ":" || is_number(bare))).then_some(bare)
}

pub(super) fn is_number(cell: &str) -> bool {
    Readings::of(cell).any().is_some()
}

/// A number as text that cannot be taken for thousands.
pub(super) fn unambiguous(x: f64) -> String {
    let text = crate::exact(x);
    if Readings::of(&text).differ() { text + "0" } else { text }
}

/// The value of a cell under each decimal mark.
#[derive(Clone, Copy)]
pub(super) struct Readings {
    point: Option<f64>,
    comma: Option<f64>,
}

impl Readings {
    pub fn of(cell: &str) -> Self {
        if let Some(x) = finite(cell) {
            let comma = match cell.bytes().position(|byte| byte == b'.') {
                None => Some(x),
                Some(at) if cell.len() - at == 4 => {
                    let whole = cell[..at].trim_start_matches(['-', '+']);
                    let grouped = (1..=3).contains(&whole.len())
                        && !whole.starts_with('0')
                        && !cell.contains(['e', 'E']);
                    grouped.then(|| (x * 1000.0).round())
                }
                Some(_) => None,
            };
            return Readings { point: Some(x), comma };
        }
        let cell = ascii_digits(cell);
        Readings { point: with_mark(&cell, '.'), comma: with_mark(&cell, ',') }
    }

    pub fn any(self) -> Option<f64> {
        self.point.or(self.comma)
    }

    fn differ(self) -> bool {
        self.point.is_some() && self.comma.is_some() && self.point != self.comma
    }

    fn under(self, mark: Decimal) -> Option<f64> {
        if mark == Decimal::Point { self.point } else { self.comma }
    }
}

fn finite(text: &str) -> Option<f64> {
    text.parse().ok().filter(|x: &f64| x.is_finite())
}

fn with_mark(cell: &str, mark: char) -> Option<f64> {
    let (cell, percent) = cell.strip_suffix('%').map_or((cell, false), |rest| (rest.trim_end(), true));
    let unsigned = cell.strip_prefix(['-', '+']).unwrap_or(cell);
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
        return None;
    }
    let (whole, tail) = unsigned.split_at(unsigned.find([mark, 'e', 'E', 'D']).unwrap_or(unsigned.len()));
    if let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) {
        let groups: Vec<usize> = whole.split(separator).map(str::len).collect();
        let [first, middle @ .., 3] = &groups[..] else { return None };
        let western = (1..=3).contains(first) && middle.iter().all(|&n| n == 3);
        let indian = separator == ',' && (1..=2).contains(first) && middle.iter().all(|&n| n == 2);
        let alike = whole.chars().all(|c| c.is_ascii_digit() || c == separator);
        let scaled = tail.contains(['e', 'E', 'D']);
        if !(".,' ".contains(separator) && alike && (western || indian)) || whole.starts_with('0') || scaled {
            return None;
        }
    }
    if tail.contains(if mark == '.' { ',' } else { '.' }) {
        return None;
    }
    let mut plain = String::from(if cell.starts_with('-') { "-" } else { "" });
    plain.extend(whole.chars().filter(char::is_ascii_digit));
    // Fortran writes 1.5D+03.
    plain += &tail.replace(',', ".").replace("D+", "e+").replace("D-", "e-");
    if percent {
        plain += "e-2";
    }
    finite(&plain)
}

/// Which decimal marks some cells can only be read with.
#[derive(Clone, Copy, Default)]
pub(super) struct Evidence {
    point: bool,
    comma: bool,
}

impl Evidence {
    pub fn join(self, other: Evidence) -> Evidence {
        Evidence { point: self.point || other.point, comma: self.comma || other.comma }
    }
}

/// A run of cells read as numbers, before those such as `1,234` are settled.
#[derive(Default)]
pub(super) struct Parsed<'a> {
    /// NaN for gaps and for text. Open cells are read with a decimal point for now.
    values: Vec<f64>,
    open: Vec<(usize, &'a str)>,
    first_text: Option<(usize, &'a str)>,
    pub evidence: Evidence,
    /// The cells that hold a missing-value mark.
    pub marked: Vec<(usize, &'a str)>,
    percent: bool,
    flagged: bool,
}

/// The position of a cell that could not be read, and why.
pub(super) type Fault = (usize, String);

impl<'a> Parsed<'a> {
    pub fn new(cells: impl Iterator<Item = &'a str>, context: &Context) -> Self {
        let options = context.options;
        let missing_values: Vec<f64> = options.missing.iter().filter_map(|mark| finite(mark)).collect();
        let mut parsed = Parsed::default();
        let mut cells = cells.peekable();
        // `5 d` and `10 d` are days, and not flagged.
        let mut measure = cells.peek().copied();
        for (index, cell) in cells.enumerate() {
            measure =
                measure.filter(|_| unflagged(cell).is_some_and(|bare| is_unit(cell[bare.len()..].trim())));
            let is_told = options.missing.iter().any(|mark| mark == cell);
            let bare = unflagged(cell).filter(|_| !is_told);
            parsed.flagged |= bare.is_some();
            let cell = bare.unwrap_or(cell);
            let readings = Readings::of(cell);
            let value = options.decimal.map_or(readings.any(), |mark| readings.under(mark));
            // A workbook's own numbers are not text, and have no decimal mark to choose.
            let value = value.or_else(|| finite(cell).filter(|_| context.separator == Separator::Workbook));
            let told_missing = value.is_some_and(|x| missing_values.contains(&x))
                || options.missing.iter().any(|mark| mark.eq_ignore_ascii_case(cell));
            parsed.values.push(value.filter(|_| !told_missing).unwrap_or(f64::NAN));
            if value.is_some() && !told_missing {
                parsed.evidence.point |= readings.comma.is_none();
                parsed.evidence.comma |= readings.point.is_none();
                parsed.percent |= cell.ends_with('%');
                if options.decimal.is_none() && readings.differ() {
                    parsed.open.push((index, cell));
                }
            } else if told_missing || kind(cell) == Kind::Missing {
                parsed.marked.push((index, cell));
            } else if !cell.is_empty() {
                parsed.first_text.get_or_insert((index, cell));
            }
        }
        parsed.first_text = measure.map(|cell| (0, cell)).or(parsed.first_text);
        parsed
    }

    /// The numbers. Open cells follow the other cells of this run, or else those of the whole `file`.
    pub fn settle(mut self, file: Evidence, context: &mut Context) -> Result<Vec<f64>, Fault> {
        if let Some((index, cell)) = self.first_text {
            return Err((index, not_a_number(cell)));
        }
        let mut note = |text: &str| {
            if !context.notes.iter().any(|note| note == text) {
                context.notes.push(text.into());
            }
        };
        if self.flagged {
            note("took letters after a number as flags, and left them out (`121 p` is 121)");
        }
        if self.percent {
            note("read percentages as fractions (12% is 0.12)");
        }
        let Some(&first) = self.open.first() else { return Ok(self.values) };
        let with_comma = self.open.iter().find(|(_, cell)| cell.contains([',', '，']));
        let evidence = if self.evidence.point || self.evidence.comma { self.evidence } else { file };
        // A point is the decimal mark unless something speaks against it; where commas separate the cells,
        // a comma is not.
        let usual = match context.separator {
            Separator::Char(b',') => true,
            Separator::Char(b';') => false,
            _ => with_comma.is_none(),
        };
        let mark = match (evidence.point, evidence.comma) {
            (true, false) => Decimal::Point,
            (false, true) => Decimal::Comma,
            (false, false) if usual => Decimal::Point,
            _ => {
                let (index, cell) = *with_comma.unwrap_or(&first);
                let [point, comma] = [Decimal::Point, Decimal::Comma]
                    .map(|mark| crate::exact(Readings::of(cell).under(mark).unwrap_or(f64::NAN)));
                let choice = format!("is {point} with --decimal point and {comma} with --decimal comma");
                return Err((index, format!("{} {choice}; say which", quote(cell))));
            }
        };
        if mark == Decimal::Comma {
            note("took the comma as the decimal mark, so 1.234 is 1234 (--decimal changes it)");
        } else if with_comma.is_some() {
            note("took the point as the decimal mark, so 1,234 is 1234 (--decimal changes it)");
        }
        if mark == Decimal::Comma {
            for (index, cell) in self.open {
                self.values[index] = Readings::of(cell).comma.unwrap_or(f64::NAN);
            }
        }
        Ok(self.values)
    }
}

fn not_a_number(cell: &str) -> String {
    let cause = if is_number(cell) {
        "is not a number with the mark that --decimal gives"
    } else if kind(cell) == Kind::Value && unflagged(cell).is_none() {
        "is a date or a time, not a number; correct it, or leave the line out with --ignore-lines"
    } else if cell.parse::<f64>().is_ok() {
        "is not a finite number; correct it, or make it a gap with --missing"
    } else {
        "is not a number; correct it, make it a gap with --missing, or leave the line out with --ignore-lines"
    };
    format!("{} {cause}", quote(cell))
}
