//! The options of `growth`.

use verhulst_study::{Moment, parse_number};
use verhulst_table::ReadOptions;

/// The options of `growth`, and of Morisita's line.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct GrowthOptions {
    /// The column of counts, if there are several
    #[arg(long, value_name = "COL", alias = "column")]
    pub of: Option<String>,
    /// `to_moment` as a number, which comes first
    #[arg(skip)]
    pub to: Option<f64>,
    /// Project to this time or date, and print the projection
    #[arg(long = "to", value_name = "T", allow_hyphen_values = true)]
    pub to_moment: Option<Moment>,
    /// The time between the projection's rows [default: the last interval]
    #[arg(long, value_name = "DT", value_parser = parse_number)]
    pub every: Option<f64>,
    /// `from_moment` as a number, which comes first
    #[arg(skip)]
    pub from: Option<f64>,
    /// The time or date of its first row [default: the last count if --to is later, or else the first]
    #[arg(long = "from", value_name = "T", allow_hyphen_values = true)]
    pub from_moment: Option<Moment>,
    /// `since_moment` as a number, which comes first
    #[arg(skip)]
    pub since: Option<f64>,
    /// Project from the counts since this time or date [default: the last two; for Morisita's line, all]
    #[arg(long = "since", value_name = "T", allow_hyphen_values = true)]
    pub since_moment: Option<Moment>,
    #[command(flatten)]
    pub reading: ReadOptions,
}
