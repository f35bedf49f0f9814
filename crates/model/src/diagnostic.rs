//! Errors and warnings that point at a place in a model's text.

use std::fmt;
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

/// A model's text and what to call it in messages.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
}

impl Source {
    /// Drops a byte-order mark and unifies line ends.
    pub fn new(name: &str, text: &str) -> Arc<Self> {
        let text =
            text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace(['\r', '\u{2028}'], "\n");
        Arc::new(Self { name: name.to_owned(), text })
    }
}

/// Bytes of a [`Source`]. The default is nowhere. Spans always compare equal, so that trees compare by content.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl PartialEq for Span {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Span {
    pub(crate) fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    pub fn is_nowhere(self) -> bool {
        self.end == 0
    }

    /// The smallest span that covers both.
    pub fn join(self, other: Self) -> Self {
        match (self.is_nowhere(), other.is_nowhere()) {
            (true, _) => other,
            (_, true) => self,
            _ => Self { start: self.start.min(other.start), end: self.end.max(other.end) },
        }
    }

    pub(crate) fn bytes(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }
}

/// What is wrong, where, and what to write instead. It displays without a leading "error:".
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    message: String,
    span: Span,
    help: Option<String>,
    source: Option<Arc<Source>>,
}

impl Diagnostic {
    pub fn new(span: Span, message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), span, help: None, source: None }))
    }

    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Names the text that the span refers to, unless that is known already.
    #[must_use]
    pub fn within(mut self, source: &Arc<Source>) -> Self {
        self.0.source.get_or_insert_with(|| source.clone());
        self
    }

    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The line and column of the place, counted from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        let before = &self.quoted()?.text[..self.0.span.start as usize];
        let line = before.rsplit('\n').next().unwrap_or("");
        Some((before.matches('\n').count() + 1, line.chars().count() + 1))
    }

    fn quoted(&self) -> Option<&Source> {
        let span = self.0.span;
        self.0
            .source
            .as_deref()
            .filter(|source| !span.is_nowhere() && source.text.get(span.bytes()).is_some())
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, span, help, .. } = &*self.0;
        let Some(source) = self.quoted() else {
            write!(f, "{message}")?;
            return help.iter().try_for_each(|help| write!(f, "\n  help: {help}"));
        };
        let snippet = Snippet::source(&source.text)
            .path(&source.name)
            .annotation(AnnotationKind::Primary.span(span.bytes()));
        let mut group = Level::ERROR.no_name().primary_title(message).element(snippet);
        if let Some(help) = help {
            group = group.element(Level::HELP.message(help));
        }
        f.write_str(&Renderer::plain().render(&[group]))
    }
}

impl std::error::Error for Diagnostic {}

/// The candidate that `word` is most likely a slip for.
pub fn closest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let lower = word.to_lowercase();
    let length = word.chars().count();
    let allowed = if length == 1 { 0 } else { (length / 3).max(1) };
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&lower, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed)
        .min()
        .map(|(_, candidate)| candidate)
}
