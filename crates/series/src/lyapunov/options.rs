//! The options of `lyapunov`, and the rule for the default span that it shares with a sweep.

use verhulst_study::{Integration, parse_number};

use crate::horizon::{SpanRequest, flow_spending, flow_steps, most_effort};

/// A map's steps, times the work of each.
const MAP_BUDGET: f64 = 30_000_000.0;
pub(super) const LEAST_MAP_STEPS: f64 = 2000.0;
const MOST_MAP_STEPS: f64 = 100_000.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct LyapunovOptions {
    /// Ignore what comes before this time [default: the first tenth]
    #[arg(long, value_name = "T", value_parser = parse_number, allow_hyphen_values = true)]
    pub skip: Option<f64>,
    /// The end time [default: 100,000 steps of a map, or some hundreds of a flow's cycles; later if the verdict needs it]
    #[arg(long, value_name = "T", value_parser = parse_number, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// Find only this many exponents, from the largest [default: all, or 10 for more than 64 states]
    #[arg(long, value_name = "K")]
    pub count: Option<usize>,
    #[command(flatten)]
    pub integration: Integration,
}

impl LyapunovOptions {
    /// For so many `runs`, each with `count` vectors of `size` entries. More work gets a shorter span.
    pub(super) fn request(&self, size: usize, count: usize, runs: u64) -> SpanRequest<'_> {
        let work = (size * count) as f64 * runs as f64;
        let thousands = (MAP_BUDGET / 1000.0 / (work * count as f64)).round();
        SpanRequest {
            skip: self.skip,
            to: self.to,
            integration: &self.integration,
            map_steps: (1000.0 * thousands).clamp(LEAST_MAP_STEPS, MOST_MAP_STEPS),
            flow_steps: flow_steps(work),
            skipped: 0.1,
            follows_fast_modes: count > 1,
            most_effort: most_effort(flow_spending(work)),
            sequel: None,
        }
    }
}
