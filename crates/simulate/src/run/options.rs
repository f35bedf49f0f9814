//! The options of `run`, and the columns that they name.

use std::path::PathBuf;

use verhulst_model::closest;
use verhulst_study::{Dates, Error, Integration, Result, parse_number, parse_time};
use verhulst_table::{DataSource, ReadOptions};
use verhulst_words::comma_list;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct RunOptions {
    /// The options that are times, as dates
    #[command(flatten)]
    pub dates: Dates,
    /// The end time, or a date if the inputs or data have dates [default: the end of the model's time or of its inputs, or 100]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// The time between rows [default: every step of a map or fixed method, 1 with an `incidence`, and otherwise about 1,000 rows]
    #[arg(long, value_name = "DT", value_parser = parse_number)]
    pub every: Option<f64>,
    /// Add a column for this expression in the model's names; repeatable
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub show: Vec<String>,
    /// Add a column for each conserved quantity that can be found: its change since the start
    #[arg(long)]
    pub drift: bool,
    #[command(flatten)]
    pub integration: Integration,
    /// Draw only these columns, as in S,I
    #[arg(long, value_name = "NAMES", help_heading = "Figure")]
    pub draw: Option<String>,
    /// Draw one column against another, as in x,y
    #[arg(long, value_name = "X,Y", help_heading = "Figure", conflicts_with = "draw")]
    pub axes: Option<String>,
    /// Make the vertical axis logarithmic
    #[arg(long, visible_alias = "log-y", help_heading = "Figure")]
    pub log: bool,
    /// Make the horizontal axis logarithmic
    #[arg(long, help_heading = "Figure")]
    pub log_x: bool,
    /// Draw the observations in this table over the curves
    #[arg(long, value_name = "FILE", help_heading = "Figure")]
    pub data: Option<PathBuf>,
    /// Observations held in memory, in place of `data`.
    #[arg(skip)]
    pub table: Option<DataSource>,
    /// Say which column of the data shows a state or out; repeatable [default: by name]
    #[arg(long, value_name = "STATE=COL", help_heading = "Figure", requires = "data")]
    pub observe: Vec<String>,
    #[command(flatten)]
    pub reading: ReadOptions,
}

impl RunOptions {
    #[doc(hidden)]
    pub fn observations(&self) -> Option<DataSource> {
        self.table.clone().or_else(|| self.data.as_ref().map(DataSource::from))
    }
}

pub(super) fn column_named(columns: &[String], name: &str) -> Result<usize> {
    let bare = |text: &str| text.replace(' ', "");
    columns.iter().position(|column| bare(column) == bare(name)).ok_or_else(|| {
        let help = match closest(name.trim(), columns.iter().map(String::as_str)) {
            Some(other) => format!("did you mean `{other}`?"),
            None => format!("the columns are {}", comma_list(columns)),
        };
        Error::input(format!("the run has no column `{}`", name.trim())).help(help)
    })
}
