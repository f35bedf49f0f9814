//! The two ways that a study can fail.

use std::fmt;

use verhulst_engine::{Failure, System};
use verhulst_model::Diagnostic;

/// What went wrong and what to try, ready to show to a person.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    message: String,
    is_bad_input: bool,
    position: Option<(usize, usize)>,
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    /// The model, table or options are wrong, or do not suit this study.
    #[doc(hidden)]
    pub fn input(message: impl Into<String>) -> Self {
        Self { message: message.into(), is_bad_input: true, position: None }
    }

    /// The mathematics failed, or ran out of budget.
    #[doc(hidden)]
    pub fn math(message: impl Into<String>) -> Self {
        Self { is_bad_input: false, ..Self::input(message) }
    }

    #[doc(hidden)]
    pub fn failed_run(failure: Failure, system: &System) -> Self {
        Self::math(failure.explain(system))
    }

    #[doc(hidden)]
    #[must_use]
    pub fn help(mut self, help: impl fmt::Display) -> Self {
        self.message += &format!("\n  help: {help}");
        self
    }

    /// True if the input is at fault (exit status 2), and false if the mathematics failed (exit status 1).
    pub fn is_bad_input(&self) -> bool {
        self.is_bad_input
    }

    /// The line and column in the model's text, counted from 1, if the error has a place there.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

#[doc(hidden)]
impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self { position: diagnostic.position(), ..Self::input(diagnostic.to_string()) }
    }
}

#[doc(hidden)]
impl From<verhulst_table::Error> for Error {
    fn from(error: verhulst_table::Error) -> Self {
        Self::input(error.to_string())
    }
}

#[doc(hidden)]
impl From<verhulst_figure::Error> for Error {
    fn from(error: verhulst_figure::Error) -> Self {
        Self::input(error.to_string())
    }
}
