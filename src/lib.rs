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

mod analysis;
#[doc(hidden)]
pub mod cli;
mod examples;
mod explore;
mod halt;
mod html;
mod model;
mod output;
mod report;

pub use analysis::fit::{growth, morisita, rank};
pub use analysis::list::types::*;
pub use analysis::simulate::Run;
pub use analysis::tables::{matrix, rhythm};
pub use examples::{example, examples};
pub use model::Model;
pub use report::{Report, ReportOptions};
pub use verhulst_aggregate::AggregateOver;
pub use verhulst_decision::PolicyRow;
pub use verhulst_dynamics::{
    Attractor, AttractorKind, Attracts, Bifurcation, BifurcationKind, Bistability, Branch, ContinuationPoint,
    Criticality, Cycle, Equilibrium, Fate, InvasionDirection, Outcome, ParameterRegion, RegionSample,
    Regularity, ReproductionKind, ReproductionNumber,
};
pub use verhulst_exchange::Language;
pub use verhulst_figure::{Figure, Format};
pub use verhulst_fit::{
    CountInterval, Estimate, Fit, FitOptions, FitView, Fits, Growth, GrowthOptions, Morisita, Noise, Ranking,
};
pub use verhulst_forms::{Counterexample, Invariant, Scheme, Verdict};
pub use verhulst_series::rhythm::Pattern;
pub use verhulst_simulate::run::RunOptions;
pub use verhulst_simulate::sweep::Measure;
pub use verhulst_space::FrontVerdict;
pub use verhulst_study::{Answer, Dates, Error, Integration, MethodName, Moment, Result};
pub use verhulst_table::{Cell, DataSource, ReadOptions, Style, Table};
