//! The statements that bring data into a model. None of their words is reserved.
//!
//! ```text
//! statement = "input" input {"," input}
//!           | "observe" (target | text) "~" name "(" expressions ")"
//!           | "dated" text
//! input     = target ["=" expression] {clause}
//! clause    = "from" (text | rows ["dated" text]) | "column" text {"," text} | "reading" text
//!           | "linear" | "steps" | "smooth" | "hold" | "repeat" [sum]
//! rows      = "[" row {"," row} "]",   row = "[" time {"," (number | "NA")} "]"
//! ```

use std::sync::Arc;

use super::Parser;
use crate::lexer::Tok;
use crate::{
    Definition, Diagnostic, Distribution, Input, InputTable, Interpolation, Observe, Outside, Result,
    Samples, Syntax, closest,
};

pub(super) const CLAUSES: [&str; 8] =
    ["from", "column", "reading", "linear", "steps", "smooth", "hold", "repeat"];

impl Parser<'_> {
    pub(super) fn inputs(&mut self, syntax: &mut Syntax) -> Result<()> {
        self.is_in_input = true;
        let mut lines = self.separated(Self::input)?;
        self.is_in_input = false;
        // In `input temp, rain from "weather.csv"`, the clauses are those of both.
        let mut shared = Input::default();
        for input in lines.iter_mut().rev().filter_map(|line| line.input.as_deref_mut()) {
            if *input == Input::default() {
                input.clone_from(&shared);
            } else {
                shared = Input { has_value: false, columns: Vec::new(), table: None, ..input.clone() };
            }
        }
        let comment = self.end().map_err(|error| {
            error.help("an input may go on with `from \"file\"`, `column \"name\"`, `linear`, `steps`, `smooth`, `hold` or `repeat`")
        })?;
        lines.last_mut().into_iter().for_each(|last| last.comment.clone_from(&comment));
        syntax.params.extend(lines);
        Ok(())
    }

    fn input(&mut self) -> Result<Definition> {
        let mut line = self.target()?;
        let mut input = Input { has_value: self.sees("="), ..Input::default() };
        if input.has_value {
            line = self.right_side(line)?;
        }
        while let Some(clause) = CLAUSES.into_iter().find(|clause| self.sees(clause)) {
            let span = self.span();
            self.at += 1;
            let is_second = match clause {
                "from" if self.sees("[") => input.table.replace(Arc::new(self.rows()?)).is_some(),
                "from" => input.file.replace(self.text("a file's name in quotes")?).is_some(),
                "column" => !std::mem::replace(&mut input.columns, self.columns()?).is_empty(),
                "reading" => input.reading.replace(self.text("options in quotes")?).is_some(),
                "hold" => std::mem::replace(&mut input.outside, Outside::Hold) != Outside::Error,
                "repeat" => {
                    let is_bare = matches!(self.peek(), Tok::End(_) | Tok::Symbol(","))
                        || CLAUSES.iter().any(|clause| self.sees(clause));
                    let period = (!is_bare).then(|| self.sum()).transpose()?;
                    std::mem::replace(&mut input.outside, Outside::Repeat(period)) != Outside::Error
                }
                word => {
                    let chosen = Interpolation::ALL.into_iter().find(|kind| kind.name() == word);
                    std::mem::replace(&mut input.interpolation, chosen).is_some()
                }
            };
            if is_second || input.file.is_some() && input.table.is_some() {
                return Err(Diagnostic::new(
                    span,
                    format!("`{clause}` contradicts an earlier part of this line"),
                ));
            }
        }
        Ok(Definition { input: Some(Box::new(input)), ..line })
    }

    pub(super) fn text(&mut self, expected: &str) -> Result<String> {
        let Tok::Text(text) = self.peek().clone() else { return Err(self.unexpected(expected)) };
        self.at += 1;
        Ok(text)
    }

    fn columns(&mut self) -> Result<Vec<String>> {
        let mut columns = vec![self.text("a column's name in quotes")?];
        while matches!(self.token(1).tok, Tok::Text(_)) && self.eat(",") {
            columns.push(self.text("")?);
        }
        Ok(columns)
    }

    fn cell(&mut self) -> Result<f64> {
        if self.eat("NA") {
            return Ok(f64::NAN);
        }
        let sign = if self.eat("-") { -1.0 } else { 1.0 };
        let Tok::Number(digits) = self.peek().clone() else {
            return Err(self.unexpected("a number or `NA`"));
        };
        self.at += 1;
        Ok(sign * digits.parse().unwrap_or(f64::NAN))
    }

    fn rows(&mut self) -> Result<InputTable> {
        let whole = self.span();
        self.expect("[")?;
        let mut columns: Vec<Samples> = Vec::new();
        let mut last = f64::NEG_INFINITY;
        self.separated(|parser| {
            let start = parser.span();
            parser
                .expect("[")
                .map_err(|error| error.help("write rows of a time and a value: `[[0, 12], [1, 14]]`"))?;
            let cells = parser.separated(Self::cell)?;
            parser.expect("]")?;
            if columns.is_empty() {
                columns.resize(cells.len() - 1, Samples::default());
            }
            let fault = match () {
                _ if cells.len() < 2 || cells.len() != columns.len() + 1 => {
                    "each row has a time, and as many values as the first"
                }
                _ if cells[0].is_nan() || cells[0] <= last => "the times must rise from row to row",
                _ => "",
            };
            if !fault.is_empty() {
                return Err(Diagnostic::new(parser.since(start), fault));
            }
            last = cells[0];
            for (samples, &value) in columns.iter_mut().zip(&cells[1..]).filter(|cell| !cell.1.is_nan()) {
                samples.times.push(last);
                samples.values.push(value);
            }
            Ok(())
        })?;
        self.expect("]")?;
        if columns.iter().any(|samples| samples.values.is_empty()) {
            return Err(Diagnostic::new(whole, "a column of these rows has no values"));
        }
        let calendar = self.eat("dated").then(|| self.text("a calendar in quotes")).transpose()?;
        Ok(InputTable { origin: None, calendar, unit: None, replicates: vec![columns] })
    }

    pub(super) fn observe(&mut self) -> Result<Observe> {
        let start = self.span();
        // A column may be called anything, `time` and `state` included.
        let column = match self.peek().clone() {
            Tok::Name(name) => name.to_string(),
            Tok::Text(text) => text,
            _ => return Err(self.unexpected("a column's name")),
        };
        self.at += 1;
        let subscripts = self.bracketed("[", "]")?;
        let span = self.since(start);
        self.expect("~")
            .map_err(|error| error.help(format!("write, say, `observe {column} ~ normal(mean, sd)`")))?;
        let call = self.span();
        let Some(&distribution) = Distribution::ALL.iter().find(|law| self.sees(law.name())) else {
            let names = || Distribution::ALL.iter().map(|law| law.name());
            let help = closest(self.quote(call), names()).map_or_else(
                || format!("there are {}", verhulst_words::listed(names())),
                |name| format!("did you mean `{name}`?"),
            );
            return Err(self.unexpected("a distribution").help(help));
        };
        self.at += 1;
        let arguments = self.bracketed("(", ")")?;
        if arguments.len() != distribution.arguments().len() {
            let message = format!("`{}` cannot take these arguments", distribution.name());
            return Err(
                Diagnostic::new(self.since(call), message).help(format!("write `{}`", distribution.usage()))
            );
        }
        Ok(Observe { column, subscripts, distribution, arguments, span })
    }
}
