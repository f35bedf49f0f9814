//! The options of `fit`.

use verhulst_study::{Dates, parse_number, parse_time, split_names};
use verhulst_table::{DataSource, ReadOptions};

/// How the data scatter about the model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Noise {
    /// Errors of one size: least squares
    #[default]
    Normal,
    /// Errors in proportion to the value: least squares on logarithms
    Lognormal,
    /// Counts whose variance is their mean
    Poisson,
    /// Counts with the variance mean + mean²/size; the size is fitted too
    Negbin,
    /// Counts out of a known number: see --trials
    Binomial,
    /// Errors in proportion to the root of the value: least squares on square roots
    #[value(alias = "square-root")]
    Sqrt,
}

/// Which side of its row a count lies on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum CountInterval {
    /// The row's time is the end of the interval
    Before,
    /// The row's time is its beginning
    After,
}

/// What a fit prints.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum FitView {
    /// The estimates, errors and intervals; with several models, their ranking
    #[default]
    Estimates,
    /// Each observed value beside the fitted one
    Residuals,
    /// The fitted curves and their 95% confidence bands
    Curve,
    /// The fitted model, as .pop text
    Model,
}

/// The options of `fit`.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct FitOptions {
    /// The options that are times, as dates
    #[command(flatten)]
    pub dates: Dates,
    /// The parameters to fit, and the states whose initial values to fit [default: the parameters that bear on the
    /// data, and the initial values of the observed states]
    #[arg(long, value_name = "a,b")]
    pub free: Vec<String>,
    /// Keep these at the model's values
    #[arg(long, value_name = "a,b")]
    pub fix: Vec<String>,
    /// Pair a state, `out` or expression with a column; repeatable. Other columns are paired by name
    #[arg(long, value_name = "STATE=COL")]
    pub observe: Vec<String>,
    /// Fit only the columns that --observe names
    #[arg(long)]
    pub only: bool,
    /// How the data scatter about the model
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    pub noise: Noise,
    /// What each count is out of, under binomial noise: a column, or a number [default: the column of --from]
    #[arg(long, value_name = "COL|N")]
    pub trials: Option<String>,
    /// Give each column a noise level of its own
    #[arg(long)]
    pub separate_noise: bool,
    /// Find the intervals by profile likelihood, not from the standard errors
    #[arg(long)]
    pub profile: bool,
    /// Predict each row from the one before it, not from the start
    #[arg(long)]
    pub one_step: bool,
    /// Each row is a pair, such as stock and recruits: the state starts from this column, and is observed one step on
    #[arg(long, value_name = "STATE=COL")]
    pub from: Vec<String>,
    /// One column of `replicates`, which comes first
    #[arg(skip)]
    pub replicate: Option<String>,
    /// The columns that tell replicate series, or groups of pairs, apart; repeatable
    #[arg(long = "replicate", value_name = "COL")]
    pub replicates: Vec<String>,
    /// What is fitted for each replicate on its own [default: the free initial values]
    #[arg(long, value_name = "a,b")]
    pub separate: Vec<String>,
    /// Initial values that are to be one for all replicates
    #[arg(long, value_name = "a,b")]
    pub shared: Vec<String>,
    /// Tables for the model's inputs. One that has a column of `replicates` gives each replicate its own rows.
    #[arg(skip)]
    pub inputs: Vec<DataSource>,
    /// The time or date at which the initial values hold [default: the first time in the data; for counts per
    /// interval, one interval before it]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub start: Option<f64>,
    /// Whether an `incidence` covers the time before its row or after it [default: before, unless the times name
    /// weeks, months, seasons or ranges, or their heading says that they are starts]
    #[arg(long, value_enum, value_name = "SIDE")]
    pub interval: Option<CountInterval>,
    /// The length of one step of a map, or of a pair, in the data's time [default: a map's `dt`, or else 1]
    #[arg(long, value_name = "H", value_parser = parse_number)]
    pub step: Option<f64>,
    /// What to print
    #[arg(long, value_enum, default_value_t, value_name = "WHAT")]
    pub show: FitView,
    /// Carry the fitted curve on to this time or date, in the figure and in --show curve
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// Make no search, and give the likelihood of the model's own values
    #[arg(long, help_heading = "Search", conflicts_with_all = ["free", "separate", "profile", "starts"])]
    pub evaluate: bool,
    /// Search from this many starts; 1 goes downhill from the model's own values [default: 48, and more if they disagree]
    #[arg(long, value_name = "N", help_heading = "Search")]
    pub starts: Option<usize>,
    /// Chooses the random starts
    #[arg(long, value_name = "N", default_value_t, help_heading = "Search")]
    pub seed: u64,
    /// The error allowed in one step of a flow, relative to each state's own size [default: 1e-12]
    #[arg(long, value_name = "E", value_parser = parse_number, help_heading = "Search")]
    pub tol: Option<f64>,
    #[command(flatten)]
    pub reading: ReadOptions,
}

impl FitOptions {
    pub(crate) fn replicate_lists(&self) -> impl Iterator<Item = &String> {
        self.replicate.iter().chain(&self.replicates)
    }

    pub(crate) fn start_is_given(&self) -> bool {
        self.start.is_some() || self.dates.start.is_some()
    }
}

/// The names in a repeatable option such as `--free a,b[1,2]`.
pub(crate) fn names_in(lists: &[String]) -> impl Iterator<Item = &str> {
    lists.iter().flat_map(|list| split_names(list)).filter(|name| !name.is_empty())
}

/// The two sides of `STATE=COLUMN`. A bare name stands for both.
pub(crate) fn sides_of(pair: &str) -> (&str, &str) {
    let (name, header) = pair.split_once('=').unwrap_or((pair, pair));
    (name.trim(), header.trim())
}
