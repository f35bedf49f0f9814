//! What every study shares, and the basic ones.
//!
//! A study is a function `fn(&Model, &Options) -> Result<Answer>`. Its options derive `clap::Args` and `Default`, so
//! the command line and the library take the same ones; its [`Answer`] gives a table or text, JSON and a figure.

mod answer;
pub mod check;
pub mod converge;
mod error;
mod integration;
pub mod rhythm;
pub mod run;
pub mod sweep;
mod vary;
mod words;

pub use answer::{Answer, Derived, JSON_FORMAT, number, title};
pub use error::{Error, Result};
pub use integration::{Integration, MethodName, Span, parse_number};
pub use vary::Vary;
pub use words::{brief, counted, rounded, significant};
