//! The options of `growth`.

use verhulst_study::{Dates, parse_number, parse_time};
use verhulst_table::ReadOptions;

/// The options of `growth`, and of Morisita's line.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct GrowthOptions {
    /// The options that are times, as dates
    #[command(flatten)]
    pub dates: Dates,
    /// The column of counts, if there are several
    #[arg(long, value_name = "COL", alias = "column")]
    pub of: Option<String>,
    /// Project to this time or date, and print the projection
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// The time between the projection's rows [default: the last interval]
    #[arg(long, value_name = "DT", value_parser = parse_number)]
    pub every: Option<f64>,
    /// The time or date of its first row [default: the last count if --to is later, or else the first]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub from: Option<f64>,
    /// Project from the counts since this time or date [default: the last two; for Morisita's line, all]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub since: Option<f64>,
    #[command(flatten)]
    pub reading: ReadOptions,
}
