//! The options of `sweep`, and the span that they ask for.

use verhulst_model::Model;
use verhulst_study::{Dates, Integration, Result, TimeSpan, parse_time};

/// The long run of a map, unless told otherwise.
const LONG_RUN_STEPS: f64 = 2000.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Measure {
    /// The states at the end
    #[default]
    Final,
    /// Each state's least value
    Min,
    /// Each state's greatest value
    Max,
    /// Each state's average over time
    Mean,
    /// The speed of an invasion, for a model in space
    Speed,
    /// Every step of a map, or every peak of a flow: an orbit diagram
    Orbit,
    /// The period of the cycle that the run has reached
    Period,
    /// The largest Lyapunov exponent
    Lyapunov,
    /// The period, each series' variation and lead, and the pattern, as `verhulst rhythm` finds them
    Rhythm,
    /// The time at which the model's `stop` ends the run
    Stop,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct SweepOptions {
    /// The options that are times, as dates
    #[command(flatten)]
    pub dates: Dates,
    /// A parameter or initial value, and its values: r=1:4:301, r=0.01:100:41:log or r=1,2,5; repeat it for a grid
    #[arg(long, value_name = "NAME=LO:HI:COUNT", required = true)]
    pub vary: Vec<String>,
    /// What to record of each run
    #[arg(long, value_enum, default_value_t)]
    pub measure: Measure,
    /// Measure this state, out or expression instead of all states; repeatable
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub of: Vec<String>,
    /// Ignore what comes before this time [default: the start for min, max and mean; otherwise halfway, or for lyapunov on a small grid about the first tenth]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub skip: Option<f64>,
    /// The end time [default: the end of the model's time; at least 2,000 steps for a map's long run; for lyapunov on a small grid, up to that of `verhulst lyapunov --count 1`]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// For rhythm: the series that leads are measured against [default: the top predator]
    #[arg(long, value_name = "EXPR")]
    pub against: Option<String>,
    /// For rhythm: the series that is compared with the predator [default: the total of what it eats]
    #[arg(long, value_name = "EXPR")]
    pub prey: Option<String>,
    /// Do only the K-th of N equal parts of the grid, counting from 1
    #[arg(long, value_name = "K/N")]
    pub shard: Option<String>,
    #[command(flatten)]
    pub integration: Integration,
    /// Draw the measure on a logarithmic scale
    #[arg(long, help_heading = "Figure")]
    pub log: bool,
    /// Draw only this range of the measure
    #[arg(long, value_name = "LO:HI", allow_hyphen_values = true, help_heading = "Figure")]
    pub window: Option<String>,
}

/// The time over which a measure is taken, unless it has a rule of its own.
pub fn time_span(model: &Model, options: &SweepOptions) -> Result<TimeSpan> {
    let least = if model.is_stepped() { LONG_RUN_STEPS } else { 0.0 };
    match options.measure {
        Measure::Final | Measure::Stop => TimeSpan::of(model, options.to),
        Measure::Min | Measure::Max | Measure::Mean => {
            TimeSpan::of(model, options.to)?.skipping(model, options.skip.unwrap_or(model.start_time()))
        }
        _ => TimeSpan::long_run(model, options.skip, options.to, least),
    }
}
