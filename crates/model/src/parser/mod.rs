//! Tokens to [`Syntax`].
//!
//! ```text
//! statement  = ("param" | "init" | "let" | "out") definition {"," definition}
//!            | "index" name {"," name} "in" span ["cyclic"]
//!            | "time" span
//!            | target ("'" | "(t+1)") "=" expression
//!            | trigger ":" jump {"," jump}
//!            | ("space" | "state" | "choice") name "in" span ["step" sum] ["cyclic"] ["where" expression]
//!            | ["final"] name "(" name {"," name} ")" "=" expression
//! definition = target ["(" names ")" | "(-" digits ")"] "=" expression ["in" range]
//! trigger    = "every" (sum ["from" sum] | "steady") | "when" expression | "at" (sum | date) {"," (sum | date)}
//! jump       = target "=" expression | "stop"
//! target     = name ["[" expressions "]"]
//! span       = sum ".." sum
//! range      = ("(" | "[") sum "," sum (")" | "]") | span
//!
//! expression = conjunction {"or" conjunction}
//! conjunction = negation {"and" negation}
//! negation   = "not" negation | sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
//! sum        = product {("+" | "-") product}
//! product    = signed {("*" | "/") signed}
//! signed     = ("-" | "+") signed | atom ["^" signed]
//! atom       = number | target ["(" expressions ")"] | "(" expression ")" | "[" expressions "]" | "table(" text ")"
//! ```
//!
//! Every call comes out as `Apply`: what it means depends on the declarations, which `resolve` knows.

mod data;
mod expression;
mod mistakes;
mod statement;

use crate::lexer::{Tok, Token, lex};
use crate::{Definition, Diagnostic, Expr, Name, Result, Span, Syntax};

pub(crate) const KEYWORDS: [&str; 12] =
    ["param", "init", "let", "out", "time", "index", "every", "when", "space", "state", "choice", "final"];

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<Token>,
    at: usize,
    depth: usize,
    /// Whether the clauses of an `input` may follow an expression.
    is_in_input: bool,
}

pub(crate) fn parse_model(text: &str) -> Result<Syntax> {
    let (tokens, comments) = lex(text)?;
    let mut parser = Parser { text, tokens, at: 0, depth: 0, is_in_input: false };
    let mut syntax = Syntax { comments, ..Syntax::default() };
    while parser.at < parser.tokens.len() {
        parser.statement(&mut syntax)?;
    }
    Ok(syntax)
}

pub(crate) fn parse_expression(text: &str) -> Result<Expr> {
    parse_fragment(text, Parser::expression)
}

/// `name = value`, as it would follow `param` or `init`.
pub(crate) fn parse_definition(text: &str) -> Result<Definition> {
    parse_fragment(text, Parser::definition)
}

fn parse_fragment<'a, T>(text: &'a str, rule: fn(&mut Parser<'a>) -> Result<T>) -> Result<T> {
    let mut parser = Parser { text, tokens: lex(text)?.0, at: 0, depth: 0, is_in_input: false };
    let parsed = rule(&mut parser)?;
    parser.end()?;
    match parser.peek() {
        Tok::End(_) => Ok(parsed),
        _ => Err(parser.unexpected("nothing more")),
    }
}

impl Parser<'_> {
    fn token(&self, ahead: usize) -> &Token {
        &self.tokens[(self.at + ahead).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> &Tok {
        &self.token(0).tok
    }

    fn span(&self) -> Span {
        self.token(0).span
    }

    /// From `start` to the end of the last token taken.
    fn since(&self, start: Span) -> Span {
        start.join(self.tokens[self.at.clamp(1, self.tokens.len()) - 1].span)
    }

    fn quote(&self, span: Span) -> &str {
        &self.text[span.bytes()]
    }

    /// Whether the token so far ahead is this symbol or word.
    fn sees_at(&self, ahead: usize, wanted: &str) -> bool {
        match &self.token(ahead).tok {
            Tok::Symbol(symbol) => *symbol == wanted,
            Tok::Name(name) => **name == *wanted,
            Tok::Number(digits) => digits == wanted,
            _ => false,
        }
    }

    fn sees(&self, wanted: &str) -> bool {
        self.sees_at(0, wanted)
    }

    fn eat(&mut self, wanted: &str) -> bool {
        self.eat_all(&[wanted])
    }

    fn eat_all(&mut self, wanted: &[&str]) -> bool {
        let found = wanted.iter().enumerate().all(|(ahead, word)| self.sees_at(ahead, word));
        self.at += if found { wanted.len() } else { 0 };
        found
    }

    fn expect(&mut self, wanted: &str) -> Result<()> {
        if self.eat(wanted) { Ok(()) } else { Err(self.unexpected(&format!("`{wanted}`"))) }
    }

    /// A name that is being declared.
    fn new_name(&mut self) -> Result<Name> {
        let Tok::Name(name) = self.peek().clone() else { return Err(self.unexpected("a name")) };
        if &*name == "t" || KEYWORDS.contains(&&*name) {
            let meaning = if &*name == "t" { "is the time" } else { "begins a statement" };
            return Err(Diagnostic::new(
                self.span(),
                format!("`{name}` {meaning}, so nothing else can have that name"),
            )
            .help(format!("choose another name, such as `{name}1`")));
        }
        self.at += 1;
        Ok(name)
    }

    fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut items = vec![item(self)?];
        while self.eat(",") {
            items.push(item(self)?);
        }
        Ok(items)
    }

    /// Takes the end of a statement, and gives its comment.
    fn end(&mut self) -> Result<Option<String>> {
        let Tok::End(comment) = self.peek().clone() else {
            return Err(self.unexpected("the end of the line"));
        };
        self.at += 1;
        Ok(comment)
    }
}
