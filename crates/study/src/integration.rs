//! The options that say how a model is stepped.

use std::ops::RangeInclusive;

use verhulst_engine::{Method, Settings};
use verhulst_model::{Feature, Model};
use verhulst_words::in_full;

use crate::{Error, Result, TimeSpan, parse_number};

/// Steps of a map, in one run.
const MAP_BUDGET: u64 = 10_000_000_000;
/// From the rounding of one operation to a single right digit.
const TOLERANCES: RangeInclusive<f64> = 1e-16..=0.1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum MethodName {
    /// Taylor series, with stiff steps where they are needed
    #[default]
    Auto,
    /// Euler's method, with the step --dt
    Euler,
    /// Heun's method (modified Euler), with the step --dt
    Heun,
    /// The classical Runge–Kutta method, with the step --dt
    Rk4,
    /// Adaptive Taylor series throughout
    Taylor,
    /// Radau IIA throughout
    Stiff,
}

impl MethodName {
    pub fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Euler => "euler",
            Self::Heun => "heun",
            Self::Rk4 => "rk4",
            Self::Taylor => "taylor",
            Self::Stiff => "stiff",
        }
    }

    #[doc(hidden)]
    pub fn with_step(self, step: f64) -> Method {
        match self {
            Self::Auto => Method::Auto,
            Self::Euler => Method::Euler(step),
            Self::Heun => Method::Heun(step),
            Self::Rk4 => Method::Rk4(step),
            Self::Taylor => Method::Taylor,
            Self::Stiff => Method::Stiff,
        }
    }
}

/// How a flow is integrated.
#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct Integration {
    /// How to integrate a flow
    #[arg(long, value_enum, default_value_t, help_heading = "Integration")]
    pub method: MethodName,
    /// The step of euler, heun and rk4
    #[arg(long, value_name = "H", value_parser = parse_number, help_heading = "Integration")]
    pub dt: Option<f64>,
    /// The error allowed in one step, relative to each state's own size [default: 1e-12]
    #[arg(long, value_name = "E", value_parser = parse_number, help_heading = "Integration")]
    pub tol: Option<f64>,
    /// Give a run up after this many steps [default: 1e8 for a flow, 1e10 for a map]
    #[arg(long, value_name = "N", value_parser = parse_number, help_heading = "Integration")]
    pub max_steps: Option<f64>,
}

impl Integration {
    #[doc(hidden)]
    pub fn fixed(method: MethodName, step: f64) -> Self {
        Self { method, dt: Some(step), ..Self::default() }
    }

    /// Checks the options against the model and the span.
    #[doc(hidden)]
    pub fn settings(&self, model: &Model, span: TimeSpan) -> Result<Settings> {
        span.check_inputs(model)?;
        let defaults = Settings::default();
        let name = self.method.name();
        let method = self.method.with_step(self.dt.unwrap_or(f64::NAN));
        let is_discrete = model.has(Feature::Discrete);
        if is_discrete && (self.method != MethodName::Auto || self.dt.is_some()) {
            let help = if model.declares("dt") {
                "to change its parameter, write --set dt=..."
            } else {
                "leave them out"
            };
            let message = format!("--method and --dt are for flows, but this is {}", model.describe());
            return Err(Error::input(message).help(help));
        }
        match (method.fixed_step(), self.dt) {
            (Some(_), None) => {
                let message = format!("--method {name} needs its step");
                return Err(Error::input(message).help("add one, as in --dt 0.01"));
            }
            (Some(step), _) => TimeSpan::check_length("--dt", step)?,
            (None, Some(_)) => {
                return Err(Error::input(format!(
                    "--method {name} chooses its own steps, so it takes no --dt"
                ))
                .help("add --method euler, heun or rk4; or use --every to space the rows"));
            }
            _ => {}
        }
        let tolerance = self.tol.unwrap_or(defaults.tolerance);
        if !TOLERANCES.contains(&tolerance) {
            return Err(Error::input(format!("--tol must lie between 1e-16 and 0.1, not {tolerance:e}")));
        }
        if let Some(steps) = self.max_steps.filter(|steps| steps.is_nan() || *steps < 1.0) {
            return Err(Error::input(format!("--max-steps must be at least 1, not {}", in_full(steps))));
        }
        let budget = if is_discrete { MAP_BUDGET } else { defaults.max_steps };
        let max_steps = self.max_steps.map_or(budget, |steps| steps as u64);
        let step = if is_discrete { Some(1.0) } else { method.fixed_step() };
        let needed = step.map_or(0.0, |step| span.length() / step);
        if needed > max_steps as f64 {
            let message = format!("this would take {needed:.3e} steps, and the budget is {max_steps:e}");
            return Err(Error::math(message).help("shorten the span, or raise --max-steps"));
        }
        Ok(Settings { method, tolerance, max_steps, ..defaults })
    }
}
