//! Fits models to tables, and reads growth rates from censuses.
//!
//! A fit has three parts. `problem` joins a model to a table, and gives the likelihood of any values with its exact
//! derivatives. `solve` finds the best values and how far they can move. `report` says what was found.

mod estimate;
mod growth;
mod options;
mod problem;
mod report;
mod solve;

pub use estimate::Estimate;
pub use growth::{Growth, GrowthOptions, Morisita, growth, morisita};
pub use options::{CountInterval, FitOptions, FitView, Noise};
pub use report::{Fit, Fits, Ranking, fit, fit_each, rank};
