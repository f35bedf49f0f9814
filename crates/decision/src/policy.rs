//! `policy`, and `run` for a decision model.

use verhulst_model::Model;
use verhulst_simulate::run::RunOptions;
use verhulst_study::{Error, Integration, Result, TimeSpan, parse_number};
use verhulst_words::in_full;

use crate::answer::{Form, Forward, Policy};
use crate::bellman::{Bellman, takes_time};
use crate::forward::ForwardPass;
use crate::rules::RuleTable;
use crate::solve::{MOST_CELLS, refuse_flow_options};

fn parse_horizon(text: &str) -> std::result::Result<f64, String> {
    if text == "inf" { Ok(f64::INFINITY) } else { parse_number(text) }
}

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct PolicyOptions {
    /// The last stage, or inf for an endless horizon [default: the end of the model's time]
    #[arg(long, value_name = "T", value_parser = parse_horizon, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// Give only the first stage, in memory that does not grow with the horizon
    #[arg(long, conflicts_with = "from")]
    pub first: bool,
    /// Give only this stage; repeatable
    #[arg(long, value_name = "T", value_parser = parse_number, allow_hyphen_values = true, conflicts_with = "from")]
    pub stage: Vec<f64>,
    /// Add a column for this expression in the states and choices; repeatable
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    pub show: Vec<String>,
    /// Follow the best choices from this state, as in x=5 or x=5,y=2
    #[arg(long, value_name = "STATE", allow_hyphen_values = true, help_heading = "From a start")]
    pub from: Option<String>,
    /// Follow them for this many stages [default: to the last, or 50 if the horizon is endless]
    #[arg(long, value_name = "N", requires = "from", help_heading = "From a start")]
    pub follow: Option<u32>,
    /// The equation's discount factor, which would otherwise count as a risk of death
    #[arg(long, value_name = "EXPR", requires = "from", help_heading = "From a start")]
    pub discount: Option<String>,
    /// The error allowed with an endless horizon, relative to a typical value [default: 1e-10]
    #[arg(long, value_name = "E", value_parser = parse_number)]
    pub tol: Option<f64>,
    /// Allow this many stages or rounds, however large the model
    #[arg(long, value_name = "N", value_parser = parse_number)]
    pub max_steps: Option<f64>,
}

/// The stages to give, or none for all.
fn wanted_stages(bellman: &Bellman, options: &PolicyOptions) -> Result<Vec<f64>> {
    let start = bellman.model.start_time();
    let end = bellman.end.unwrap_or(start);
    let wanted: Vec<f64> = options.stage.iter().copied().chain(options.first.then_some(start)).collect();
    if let Some(stage) = wanted.iter().find(|stage| !(start..=end).contains(stage) || stage.fract() != 0.0) {
        let help = bellman.end.map_or("an endless horizon has one policy for all stages".to_owned(), |end| {
            format!("the stages are {start}..{end}")
        });
        return Err(Error::input(format!("there is no stage {}", in_full(*stage))).help(help));
    }
    let stages = if wanted.is_empty() { end - start + 1.0 } else { wanted.len() as f64 };
    let width = bellman.coordinates.len() + bellman.result_names().len() + 2;
    let cells = stages * (bellman.lattice.size * width) as f64;
    if cells > MOST_CELLS && wanted.len() != 1 && end > start {
        let message = format!("this would be {cells:.3e} numbers, and the limit is {MOST_CELLS:e}");
        return Err(Error::input(message).help("ask for some stages only, with --first or --stage"));
    }
    Ok(wanted)
}

pub fn policy(model: &Model, options: &PolicyOptions) -> Result<Policy> {
    let bellman = Bellman::new(model, &options.show, options.to)?;
    let mut limits = Integration::default();
    limits.tol = options.tol;
    limits.max_steps = options.max_steps;
    refuse_flow_options(model, &limits)?;
    if options.from.is_some() {
        let discount =
            options.discount.as_ref().map(|text| model.constant(&model.expression(text)?)).transpose()?;
        let start = bellman.needed_start(options.from.as_deref())?;
        let (pass, notes) =
            ForwardPass::new(&bellman, &limits, &start, options.follow.map(f64::from), discount)?;
        return Ok(Policy::new(bellman, Form::Onwards(pass), notes));
    }
    let rules = RuleTable::new(&bellman, &limits, bellman.start(None)?, &wanted_stages(&bellman, options)?)?;
    let notes = rules.notes(&bellman);
    Ok(Policy::new(bellman, Form::Everywhere(rules), notes))
}

/// From the model's `init`. With an endless horizon, `--to` says how far to follow.
pub fn run(model: &Model, options: &RunOptions) -> Result<Forward> {
    let is_drawn = options.draw.is_some() || options.axes.is_some() || options.log || options.log_x;
    if options.every.is_some() || options.observations().is_some() || is_drawn {
        return Err(Error::input("--every and the options of the figure do not apply to a decision model")
            .help("leave them out"));
    }
    refuse_flow_options(model, &options.integration)?;
    let is_endless = model.time().map_or(!takes_time(model), |(_, end)| end.is_infinite());
    let follow = options.to.filter(|_| is_endless).map(|to| TimeSpan::of(model, Some(to))).transpose()?;
    let bellman = Bellman::new(model, &options.show, options.to.filter(|_| !is_endless))?;
    let start = bellman.needed_start(None)?;
    let (pass, notes) =
        ForwardPass::new(&bellman, &options.integration, &start, follow.map(TimeSpan::length), None)?;
    Ok(Forward(Policy::new(bellman, Form::Onwards(pass), notes)))
}
