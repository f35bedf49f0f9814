//! The options of `matrix`.

use verhulst_study::parse_number;
use verhulst_table::ReadOptions;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct MatrixOptions {
    /// Entries that are births: TO:FROM, a row TO or a column :FROM; or a model's fecundity parameter; repeatable
    /// [default: the first row]
    #[arg(long, value_name = "TO:FROM")]
    pub births: Vec<String>,
    /// Of a table: each row holds what its stage gives [default: each column does, unless the labels say otherwise]
    #[arg(long)]
    pub from_rows: bool,
    /// Of a model: take only these states as stages, as in E,I, and let the others settle without them
    #[arg(long, value_name = "NAMES")]
    pub stages: Option<String>,
    /// Of a model: take the derivative at the first values, instead of at 0
    #[arg(long)]
    pub at_start: bool,
    /// Of a model that changes with time: its period [default: that of its seasons, or of a map's forcing]
    #[arg(long, value_name = "T", value_parser = parse_number)]
    pub period: Option<f64>,
    #[command(flatten)]
    pub reading: ReadOptions,
}
