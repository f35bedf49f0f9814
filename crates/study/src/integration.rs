//! The options that say how, and over what time, a model is stepped.

use verhulst_engine::{Method, Settings};
use verhulst_model::Model;

use crate::{Error, Result};

/// How long a model with no `time` line runs.
const DEFAULT_LENGTH: f64 = 100.0;
/// Steps of a map, in one run.
const MAP_BUDGET: u64 = 10_000_000_000;

/// Reads a finite number, or arithmetic such as `1/64` or `2*pi`.
pub fn parse_number(text: &str) -> std::result::Result<f64, String> {
    let worked_out = || {
        let model = Model::parse("init _ = 0\n_' = 0").ok()?;
        model.constant(&model.expression(text).ok()?).ok()
    };
    let value = text.trim().parse().ok().or_else(worked_out);
    value.filter(|value: &f64| value.is_finite()).ok_or_else(|| format!("`{text}` is not a finite number"))
}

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

    pub(crate) fn with_step(self, step: f64) -> Method {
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
    /// Checks the options against the model and the span.
    #[doc(hidden)]
    pub fn settings(&self, model: &Model, span: Span) -> Result<Settings> {
        let (defaults, name) = (Settings::default(), self.method.name());
        let method = self.method.with_step(self.dt.unwrap_or(f64::NAN));
        let is_discrete = model.kind().is_discrete();
        if is_discrete && (self.method != MethodName::Auto || self.dt.is_some()) {
            let help = if model.declares("dt") {
                "to change its parameter, write --set dt=..."
            } else {
                "leave them out"
            };
            return Err(Error::input(format!(
                "--method and --dt are for flows, but this is {}",
                model.kind().describe()
            ))
            .help(help));
        }
        match (method.fixed_step(), self.dt) {
            (Some(_), None) => {
                return Err(
                    Error::input(format!("--method {name} needs its step")).help("add one, as in --dt 0.01")
                );
            }
            (Some(step), _) if !(step > 0.0 && step.is_finite()) => {
                return Err(Error::input(format!("--dt must be positive, not {step}")));
            }
            (None, Some(_)) => {
                return Err(Error::input(format!(
                    "--method {name} chooses its own steps, so it takes no --dt"
                ))
                .help("add --method euler, heun or rk4; or use --every to space the rows"));
            }
            _ => {}
        }
        let tolerance = self.tol.unwrap_or(defaults.tolerance);
        if !(1e-16..=0.1).contains(&tolerance) {
            return Err(Error::input(format!("--tol must lie between 1e-16 and 0.1, not {tolerance:e}")));
        }
        let max_steps = self
            .max_steps
            .map_or(if is_discrete { MAP_BUDGET } else { defaults.max_steps }, |steps| steps as u64);
        let needed = if is_discrete { Some(1.0) } else { method.fixed_step() }
            .map_or(0.0, |step| span.length() / step);
        if needed > max_steps as f64 {
            return Err(Error::math(format!(
                "this would take {needed:.3e} steps, and the budget is {max_steps:e}"
            ))
            .help("shorten the span, or raise --max-steps"));
        }
        Ok(Settings { method, tolerance, max_steps, ..defaults })
    }
}

/// The time that a study covers. Measures ignore what comes before `skip`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub start: f64,
    pub skip: f64,
    pub end: f64,
}

impl Span {
    /// To `to`, or else to the end of the model's `time` line.
    pub fn of(model: &Model, to: Option<f64>) -> Result<Self> {
        let start = model.start_time();
        let end = to.or(model.time().map(|(_, end)| end)).unwrap_or(start + DEFAULT_LENGTH);
        if !(end >= start && end.is_finite()) {
            return Err(Error::input(format!("--to {end} is not after the model's start, t = {start}"))
                .help("--to is the end time, not a length"));
        }
        Self::counts_steps(model, "--to", end)?;
        Ok(Self { start, skip: start, end })
    }

    /// For a measure of the long run. By default that is at least `least` long, and its first half is skipped.
    pub fn long_run(model: &Model, skip: Option<f64>, to: Option<f64>, least: f64) -> Result<Self> {
        let usual = Self::of(model, None)?;
        let default_end =
            usual.end.max(usual.start + least).max(skip.map_or(usual.start, |skip| 2.0 * skip - usual.start));
        let span = Self::of(model, to.or(Some(default_end)))?;
        let half = 0.5 * span.length();
        span.skipping(
            model,
            skip.unwrap_or(span.start + if Self::is_stepped(model) { half.floor() } else { half }),
        )
    }

    pub fn skipping(self, model: &Model, skip: f64) -> Result<Self> {
        if skip.is_nan() || skip >= self.end {
            return Err(Error::input(format!(
                "--skip {skip} leaves nothing to measure, since the run ends at t = {}",
                self.end
            ))
            .help("both are times: make --to later than --skip"));
        }
        Self::counts_steps(model, "--skip", skip)?;
        Ok(Self { skip: skip.max(self.start), ..self })
    }

    pub fn length(self) -> f64 {
        self.end - self.start
    }

    /// Whether the model has states only at whole times.
    pub fn is_stepped(model: &Model) -> bool {
        model.kind().is_discrete()
            || model.syntax().events.iter().any(|event| event.trigger == verhulst_model::Trigger::Steady)
    }

    pub(crate) fn counts_steps(model: &Model, option: &str, value: f64) -> Result<()> {
        if Self::is_stepped(model) && (value.fract() != 0.0 || value.abs() > 1e15) {
            return Err(Error::input(format!(
                "this model's time counts steps, so {option} must be a whole number, not {value}"
            )));
        }
        Ok(())
    }
}
