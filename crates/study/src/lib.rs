//! What every analysis shares.
//!
//! An analysis is a function `fn(&Model, &Options) -> Result<Answer>`. Its options derive `clap::Args` and `Default`,
//! so the command line and the library take the same ones; its [`Answer`] gives a table or text, JSON and a figure.

mod answer;
mod error;
pub mod inputs;
mod integration;
mod moment;
mod parse;
mod population;
mod time_span;
pub mod traps;
mod vary;

pub use answer::{Answer, JSON_FORMAT, file_title, maybe, merged, number, numbers, title};
pub use error::{Error, Result};
pub use integration::{Integration, MethodName};
pub use moment::{Dates, Moment, parse_time};
pub use parse::{parse_number, split_names};
pub use population::is_population;
pub use time_span::{LARGEST_WHOLE, TimeSpan};
pub use vary::Vary;
