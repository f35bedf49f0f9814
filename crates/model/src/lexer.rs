//! Text to tokens. Characters pasted from papers and word processors read as the plain ones that they stand for.

use unicode_normalization::UnicodeNormalization;

use crate::{Diagnostic, Name, Result, Span};

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Tok {
    Name(Name),
    Number(String),
    Text(String),
    Symbol(&'static str),
    /// The end of a statement, with the comment that follows it.
    End(Option<String>),
}

#[derive(Clone, Debug)]
pub(crate) struct Token {
    pub tok: Tok,
    pub span: Span,
}

/// Spellings, longest first, and the symbols that they mean.
#[rustfmt::skip]
const SYMBOLS: &[(&str, &str)] = &[
    ("**", "^"), ("..", ".."), ("<=", "<="), (">=", ">="), ("==", "=="), ("!=", "!="),
    ("≤", "<="), ("≦", "<="), ("⩽", "<="), ("≥", ">="), ("≧", ">="), ("⩾", ">="), ("≠", "!="), ("…", ".."), ("‥", ".."),
    ("+", "+"), ("-", "-"), ("*", "*"), ("/", "/"), ("^", "^"), ("=", "="), ("<", "<"), (">", ">"), (",", ","),
    (":", ":"), ("~", "~"), ("'", "'"), ("(", "("), (")", ")"), ("[", "["), ("]", "]"),
];
const SUPERSCRIPTS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

fn plain(c: char) -> char {
    match c {
        '！'..='～' => char::from((c as u32 - '！' as u32) as u8 + b'!'),
        '−' | '–' | '—' | '‐' | '‑' | '‒' | '﹣' => '-',
        '×' | '·' | '⋅' | '∗' | '∙' | '✕' | '・' => '*',
        '÷' | '∕' | '⁄' => '/',
        '′' | '’' | '‘' | '´' | 'ʹ' | 'ʼ' => '\'',
        '“' | '”' => '"',
        '、' => ',',
        'ˆ' => '^',
        '∼' | '˜' | '〜' => '~',
        _ => c,
    }
}

fn is_invisible(c: char) -> bool {
    matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' | '\u{1a}')
}

fn continues_name(c: char) -> bool {
    unicode_ident::is_xid_continue(c) || ('₀'..='₉').contains(&c)
}

#[derive(Default)]
struct Lexer<'a> {
    text: &'a str,
    at: usize,
    tokens: Vec<Token>,
    comments: Vec<String>,
    trailing: Option<String>,
    open: Vec<Token>,
    line_is_empty: bool,
}

/// The tokens, of which the last is an `End`, and the comments that stand on lines of their own.
pub(crate) fn lex(text: &str) -> Result<(Vec<Token>, Vec<String>)> {
    let mut lexer = Lexer { text, line_is_empty: true, ..Lexer::default() };
    while let Some(c) = lexer.peek(0) {
        lexer.token(c)?;
    }
    if let Some(Token { tok: Tok::Symbol(bracket), span }) = lexer.open.first() {
        return Err(Diagnostic::new(*span, format!("this `{bracket}` is never closed"))
            .help(format!("add the matching `{}`", closer(bracket))));
    }
    lexer.end_statement();
    Ok((lexer.tokens, lexer.comments))
}

fn closer(bracket: &str) -> &'static str {
    if bracket == "(" { ")" } else { "]" }
}

impl Lexer<'_> {
    fn peek(&self, ahead: usize) -> Option<char> {
        self.text[self.at..].chars().nth(ahead).map(plain)
    }

    fn bump(&mut self) {
        self.at += self.text[self.at..].chars().next().map_or(0, char::len_utf8);
    }

    /// The text as it was typed, for as long as its plain form is wanted.
    fn skip_while(&mut self, wanted: impl Fn(char) -> bool) -> &str {
        let start = self.at;
        while self.peek(0).is_some_and(&wanted) {
            self.bump();
        }
        &self.text[start..self.at]
    }

    fn push(&mut self, tok: Tok, start: usize) {
        self.tokens.push(Token { tok, span: Span::new(start, self.at) });
        self.line_is_empty = false;
    }

    fn end_statement(&mut self) {
        let span = self.tokens.last().map_or_else(Span::default, |token| token.span);
        self.tokens.push(Token { tok: Tok::End(self.trailing.take()), span });
    }

    fn token(&mut self, c: char) -> Result<()> {
        let start = self.at;
        match c {
            '\n' => {
                self.bump();
                self.line_is_empty = true;
                let complete = self.tokens.last().is_some_and(|last| match &last.tok {
                    Tok::Symbol(symbol) => matches!(*symbol, ")" | "]" | "'"),
                    Tok::Name(name) => !matches!(&**name, "and" | "or"),
                    Tok::End(_) => false,
                    _ => true,
                });
                if complete && self.open.is_empty() {
                    self.end_statement();
                }
            }
            '#' => {
                self.bump();
                let comment = self.skip_while(|c| c != '\n').trim_end();
                let comment = comment.strip_prefix(' ').unwrap_or(comment).to_owned();
                if self.line_is_empty { self.comments.push(comment) } else { self.trailing = Some(comment) }
            }
            '"' => self.quoted()?,
            '∞' => {
                self.bump();
                self.push(Tok::Name("inf".into()), start);
            }
            _ if c.is_whitespace() || is_invisible(c) => self.bump(),
            _ if c == '⁻' || SUPERSCRIPTS.contains(&c) => self.superscript(),
            _ if c.is_ascii_digit() || c == '.' && self.peek(1).is_some_and(|c| c.is_ascii_digit()) => {
                self.number()?
            }
            _ if c == '_' || unicode_ident::is_xid_start(c) => {
                // Compatibility forms fold (µ to μ, full width to plain), but r₁ keeps its subscript.
                let typed = self.skip_while(continues_name);
                let folded = typed.chars().flat_map(|c| {
                    let is_small = ('\u{1d2c}'..='\u{1d6a}').contains(&c) || ('₀'..='ₜ').contains(&c);
                    if is_small { vec![c] } else { c.nfkd().collect() }
                });
                let name: String = if typed.is_ascii() { typed.to_owned() } else { folded.nfc().collect() };
                self.push(Tok::Name(name.into()), start);
            }
            _ => self.symbol(c)?,
        }
        Ok(())
    }

    fn quoted(&mut self) -> Result<()> {
        let start = self.at;
        self.bump();
        let text = self.skip_while(|c| c != '"' && c != '\n').to_owned();
        if self.peek(0) != Some('"') {
            return Err(Diagnostic::new(Span::new(start, self.at), "this quotation is never closed"));
        }
        self.bump();
        self.push(Tok::Text(text), start);
        Ok(())
    }

    fn superscript(&mut self) {
        let start = self.at;
        let negative = !self.skip_while(|c| c == '⁻').is_empty();
        let digits: String = self.skip_while(|c| SUPERSCRIPTS.contains(&c)).nfkd().collect();
        self.push(Tok::Symbol("^"), start);
        if negative {
            self.push(Tok::Symbol("-"), start);
        }
        if !digits.is_empty() {
            self.push(Tok::Number(digits), start);
        }
    }

    fn number(&mut self) -> Result<()> {
        let start = self.at;
        let is_digit = |c: Option<char>| c.is_some_and(|c| c.is_ascii_digit());
        self.skip_while(|c| c.is_ascii_digit());
        if self.peek(0) == Some('.') && self.peek(1) != Some('.') {
            self.bump();
            self.skip_while(|c| c.is_ascii_digit());
        }
        let is_zero = self.text[start..self.at].chars().all(|c| matches!(plain(c), '0' | '.'));
        let signed = usize::from(matches!(self.peek(1), Some('+' | '-')));
        if matches!(self.peek(0), Some('e' | 'E')) && is_digit(self.peek(1 + signed)) {
            (0..=signed).for_each(|_| self.bump());
            self.skip_while(|c| c.is_ascii_digit());
        }
        let mut text: String = self.text[start..self.at].chars().map(plain).collect();
        if text.ends_with('.') {
            text.pop();
        }
        if is_zero && text.contains(['e', 'E']) {
            text = "0".to_owned();
        }
        if !text.parse::<f64>().is_ok_and(|value| value.is_finite() && (value != 0.0 || is_zero)) {
            return Err(Diagnostic::new(
                Span::new(start, self.at),
                "this number is too large or too small to hold",
            )
            .help("sizes run from about 1e-308 to 1e308: change the units"));
        }
        self.push(Tok::Number(text), start);
        Ok(())
    }

    fn symbol(&mut self, c: char) -> Result<()> {
        let start = self.at;
        let ahead = |spelling: &str| spelling.chars().enumerate().all(|(k, c)| self.peek(k) == Some(c));
        let Some(&(spelling, symbol)) = SYMBOLS.iter().find(|(spelling, _)| ahead(spelling)) else {
            self.bump();
            return Err(stray(c, Span::new(start, self.at)));
        };
        spelling.chars().for_each(|_| self.bump());
        self.push(Tok::Symbol(symbol), start);
        let span = Span::new(start, self.at);
        match symbol {
            "(" | "[" => self.open.push(Token { tok: Tok::Symbol(symbol), span }),
            // The parser matches the kinds, because a range may be written `(0, 1]`.
            ")" | "]" if self.open.pop().is_none() => {
                return Err(Diagnostic::new(span, format!("this `{symbol}` closes nothing")));
            }
            _ => {}
        }
        Ok(())
    }
}

fn stray(c: char, span: Span) -> Diagnostic {
    let shown = if c.is_control() { c.escape_unicode().to_string() } else { c.to_string() };
    let error = Diagnostic::new(span, format!("`{shown}` has no meaning in a model"));
    error.help(match c {
        ';' => "write one statement a line, and separate parameters with commas",
        '%' => "a comment starts with `#`, and a remainder is `mod(a, b)`",
        '&' => "write `and`",
        '|' => "write `or`, or `abs(x)` for |x|",
        '!' => "write `not`",
        '{' | '}' => "group with round brackets",
        '.' => "a name is made of letters, digits and `_`; a span is written `0..10`",
        '√' => "write `sqrt(x)`",
        '∑' => "write `sum(j, ...)`",
        '\\' => "a line goes on by itself inside brackets or after an operator",
        _ if c.is_control() => "is this a text file?",
        _ => "remove it, or put it in a comment after `#`",
    })
}
