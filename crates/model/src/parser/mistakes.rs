//! What people write by habit from paper and other tools, and what to tell them.

use super::{KEYWORDS, Parser};
use crate::lexer::Tok;
use crate::{Definition, Diagnostic, Equations, Expr, Span, closest};

/// Words that may follow an expression.
const CONNECTIVES: [&str; 7] = ["and", "or", "in", "step", "cyclic", "where", "from"];

impl Parser<'_> {
    pub(super) fn unexpected(&self, expected: &str) -> Diagnostic {
        if let Tok::End(_) = self.peek() {
            return Diagnostic::new(self.span(), format!("expected {expected} after this"));
        }
        let found = self.quote(self.span());
        let error = Diagnostic::new(self.span(), format!("expected {expected}, but found `{found}`"));
        let ran_on = self.at > 0
            && self.text[self.tokens[self.at - 1].span.end as usize..self.span().start as usize]
                .contains('\n');
        match found {
            _ if ran_on => {
                error.help("the line above ends in an operator or an open bracket, so it runs on to here")
            }
            "time" => error.help("the time is `t`"),
            "=" if expected == "the end of the line" => {
                error.help("write one equation a line; `==` compares")
            }
            "=" => error.help("to compare, write `==`"),
            _ if KEYWORDS.contains(&found) => {
                error.help(format!("`{found}` begins a statement, on a line of its own"))
            }
            _ => error,
        }
    }

    pub(super) fn not_a_statement(&self) -> Diagnostic {
        let error = self.unexpected("a statement");
        match self.peek() {
            Tok::Symbol("/") if self.sees_at(1, "/") => error.help("a comment starts with `#`"),
            Tok::Symbol("+" | "-" | "*" | "/") => {
                error.help("to go on from the line above, end that line with the operator")
            }
            _ => error.help(
                "a line is an equation, or starts with `param`, `init`, `let`, `out`, `index` or `time`",
            ),
        }
    }

    /// `2x`, `r x` and `(a)(b)`.
    pub(super) fn missing_times(&self, left: &Expr) -> Option<Diagnostic> {
        let is_operand = match self.peek() {
            Tok::Name(word) if self.is_in_input && super::data::CLAUSES.contains(&&**word) => false,
            Tok::Name(word) => !CONNECTIVES.contains(&&**word) && !KEYWORDS.contains(&&**word),
            Tok::Number(_) | Tok::Symbol("(") => true,
            _ => false,
        };
        if !is_operand {
            return None;
        }
        let (before, after) = (self.quote(left.span), self.quote(self.span()));
        let span = left.span.join(self.span());
        if self.sees_at(1, "=") {
            return Some(
                Diagnostic::new(span, "a comma is missing").help(format!("write `{before}, {after} = ...`")),
            );
        }
        let (message, help) = match self.peek() {
            Tok::Number(_) if left.as_number().is_some() => {
                ("two numbers stand side by side", "separate them with a comma or an operator".to_owned())
            }
            Tok::Symbol(_) => ("a product needs its `*`", format!("write `{before}*(...)`")),
            _ => ("a product needs its `*`", format!("write `{before}*{after}`")),
        };
        Some(Diagnostic::new(span, message).help(help))
    }

    pub(super) fn derivative_on_the_right(&self, start: Span) -> Diagnostic {
        Diagnostic::new(start.join(self.span()), "a derivative cannot stand inside an expression")
            .help("name its right side with `let` and use that; or does the line above end in an operator?")
    }

    pub(super) fn second_derivative(&self, target: &Definition) -> Diagnostic {
        let name = &target.name;
        Diagnostic::new(target.span.join(self.span()), "only first derivatives can be given")
            .help(format!("name the rate: `{name}' = v` and `v' = ...`"))
    }

    /// A line that starts with a name, but not as an equation does.
    pub(super) fn not_an_equation(&self, target: &Definition) -> Diagnostic {
        let name = &*target.name;
        let equals = (0..12)
            .take_while(|&k| !matches!(self.token(k).tok, Tok::End(_)))
            .find(|&k| self.sees_at(k, "="));
        let left =
            equals.filter(|&k| k > 0).map_or(target.span, |k| target.span.join(self.token(k - 1).span));
        let written = self.quote(left);
        let error = |help: String| {
            Diagnostic::new(left, format!("`{written}` cannot be the left side of an equation")).help(help)
        };

        if self.sees("/") && self.sees_at(1, "dt") {
            let state = self.quote(target.span).strip_prefix('d').filter(|state| !state.is_empty());
            let state =
                state.unwrap_or_else(|| self.quote(self.token(2).span).trim_start_matches(['(', '=']));
            return error(format!("write `{}' = ...`", if state.is_empty() { "x" } else { state }));
        }
        if let Tok::Name(next) = self.peek() {
            if name == "d" {
                return error(format!("write `{next}' = ...`"));
            }
            let keyword = match name {
                "par" | "parameter" | "parameters" | "const" => Some("param"),
                "initial" | "var" => Some("init"),
                "aux" | "output" => Some("out"),
                "inputs" | "forcing" | "data" => Some("input"),
                _ => closest(name, KEYWORDS.into_iter().chain(["input", "observe"])),
            };
            let help = keyword
                .map_or("a comment starts with `#`".to_owned(), |word| format!("did you mean `{word}`?"));
            return Diagnostic::new(target.span, format!("no statement begins with `{name}`")).help(help);
        }
        if self.sees("~") {
            return error(format!("write `observe {name} ~ ...`"));
        }
        let is_stepped = |subscript: &Expr| subscript.mentions("t") || subscript.mentions("n");
        if target.subscripts.iter().any(is_stepped) {
            return error(format!("time goes in round brackets: write `{name}(t+1) = ...`"));
        }
        let element = self.quote(target.span);
        error(match () {
            _ if self.sees("(") && self.sees_at(1, "0") => format!("write `init {element} = ...`"),
            _ if self.sees("(") && self.sees_at(1, "-") => format!("write `init {written} = ...`"),
            _ if self.sees("(") && (self.sees_at(1, "t") || self.sees_at(2, "+")) => {
                format!("a map gives the next value: write `{element}(t+1) = ...`")
            }
            _ if self.sees("(") => format!("for a function, write `let {written} = ...`"),
            _ => format!(
                "write `param {element} = ...` for a constant, `let {element} = ...` for a formula, \
                 `{element}' = ...` for a flow or `{element}(t+1) = ...` for a map"
            ),
        })
    }

    pub(super) fn mixed_equations(
        &self,
        first: &Definition,
        was: Equations,
        next: &Definition,
        is: Equations,
    ) -> Diagnostic {
        let kind = |form| match form {
            Equations::Derivatives => "a flow",
            Equations::Updates => "a map",
            Equations::Bellman => "a decision model",
        };
        let (earlier, later) = (self.quote(first.span), self.quote(next.span));
        let help = match was {
            Equations::Derivatives => {
                format!("write `{0}' = ...`, or make it a jump with `every 1: {0} = ...`", next.name)
            }
            Equations::Updates => format!("write `{}(t+1) = ...`", next.name),
            Equations::Bellman => "a decision model has one equation, for its value".to_owned(),
        };
        Diagnostic::new(
            next.span,
            format!("`{later}` belongs to {}, but `{earlier}` makes this {}", kind(is), kind(was)),
        )
        .help(help)
    }
}
