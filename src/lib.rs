//! A workbench for population dynamics.
//!
//! Write a model once, as it stands on paper. A [`Model`] then has a method for each command of `verhulst`, under the
//! same name and with the same options. Each gives an [`Answer`]: a table or text, JSON and a figure.
//!
//! ```
//! use verhulst::{Model, RunOptions};
//!
//! let model = Model::parse("param r = 0.5, K = 100\ninit N = 10\nN' = r*N*(1 - N/K)")?;
//! let mut options = RunOptions::default();
//! options.to = Some(4.0);
//! let run = model.run(&options)?;
//!
//! let last = *run.column("N").unwrap().last().unwrap();
//! assert!((last - 100.0 / (1.0 + 9.0 * (-2.0f64).exp())).abs() < 1e-9);
//! # Ok::<(), verhulst::Error>(())
//! ```
//!
//! What this page lists keeps working in later releases. The `verhulst-*` crates behind it are internal.

mod api;
#[doc(hidden)]
pub mod cli;
mod examples;
mod explore;
mod html;
mod load;
mod report;

pub use api::*;
pub use examples::{example, examples};
pub use report::{Report, ReportOptions};
pub use verhulst_figure::{Figure, Format};
pub use verhulst_study::{Answer, Error, Result};
pub use verhulst_table::{Cell, ReadOptions, Style, Table};

/// A model that has been read and checked. It displays as `.pop` text.
#[derive(Clone, Debug)]
pub struct Model {
    inner: verhulst_model::Model,
    /// What reading it had to say.
    notes: Vec<String>,
    /// Parameters that a run shows as columns, such as the constant species of an SBML model.
    constants: Vec<String>,
    /// What has been set since it was read.
    settings: Vec<String>,
}
