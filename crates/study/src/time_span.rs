//! `--to` and `--skip`.

use verhulst_engine::{Cause, Settings, Solver, System};
use verhulst_model::{Feature, Model};
use verhulst_words::{in_full, rounded, short};

use crate::{Error, Result};

/// How long a model with no `time` line runs.
const DEFAULT_LENGTH: f64 = 100.0;
/// The last power of ten below 2⁵³, up to which every whole number is held exactly.
pub const LARGEST_WHOLE: f64 = 1e15;
/// Lengths of time in any unit lie far inside these, and a solver can still take their squares and cubes.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-100..=1e100;
/// A flow that is asked to run this many times its own span is first tried for so many steps.
const FAR_BEYOND: f64 = 1e5;
const TRIAL_STEPS: u64 = 1 << 17;
/// A run is hopeless if at that pace it would take this many times the usual budget of steps.
const HOPELESS: f64 = 100.0;

/// The time that an analysis covers. Measures ignore what comes before `skip`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TimeSpan {
    pub start: f64,
    pub skip: f64,
    pub end: f64,
}

impl TimeSpan {
    /// To `to`, or else to the end of the model's `time` line.
    pub fn of(model: &Model, to: Option<f64>) -> Result<Self> {
        let start = model.start_time();
        let own_end = model.time().map_or(start + DEFAULT_LENGTH, |(_, end)| end);
        let end = to.unwrap_or(own_end);
        if !(end >= start && end.is_finite()) {
            let message =
                format!("--to {} is not after the model's start, t = {}", in_full(end), in_full(start));
            return Err(Error::input(message).help("--to is the end time, not a length"));
        }
        let span = Self { start, skip: start, end };
        let option = if end == own_end { "the end of its `time`" } else { "--to" };
        Self::counts_steps(model, option, end)?;
        if end != own_end && end > start {
            Self::check_length("the time up to --to", span.length())?;
            if !model.has(Feature::Discrete) && span.length() > FAR_BEYOND * (own_end - start) {
                span.check_reach(model)?;
            }
        }
        Ok(span)
    }

    /// Refuses a length of time that is not positive, or that no unit could explain.
    pub fn check_length(what: &str, length: f64) -> Result<()> {
        let limits = match length {
            _ if LENGTHS.contains(&length) => return Ok(()),
            _ if length > 0.0 => format!("lie between {:e} and {:e}", LENGTHS.start(), LENGTHS.end()),
            _ => "be positive".to_owned(),
        };
        Err(Error::input(format!("{what} must {limits}, not {}", in_full(length))))
    }

    /// Refuses a span in which an input would be read outside its table.
    pub fn check_inputs(self, model: &Model) -> Result<()> {
        model.check_inputs()?;
        if model.series().all(|series| series.replicates[0].limits().is_none()) {
            return Ok(());
        }
        let Some(shortfall) = System::new(model, &[])?.shortfall(0, (self.start, self.end)) else {
            return Ok(());
        };
        let mend =
            if shortfall.is_early() { "start later, with a `time` line" } else { "end sooner, with --to" };
        Err(Error::input(shortfall.message(|time| time))
            .help(format!("{mend}; or end the input's line with `hold` or `repeat`")))
    }

    /// Refuses a span that the flow's first steps show to be out of reach.
    fn check_reach(self, model: &Model) -> Result<()> {
        let Ok(system) = System::new(model, &[]) else { return Ok(()) };
        let usual = Settings::default();
        let solver = Solver::new(system, Settings { max_steps: TRIAL_STEPS, ..usual });
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        batch.advance(self.end);
        let Some(stop) = batch.failure(0).filter(|stop| stop.cause == Cause::Budget) else { return Ok(()) };
        let needed = TRIAL_STEPS as f64 * self.length() / (stop.time - self.start);
        if needed <= HOPELESS * usual.max_steps as f64 {
            return Ok(());
        }
        let message = format!(
            "a run to t = {} would take about {} steps, and the budget is {:e}",
            short(self.end),
            rounded(needed, 1),
            usual.max_steps
        );
        Err(Error::math(message).help("give an earlier --to, and an earlier --skip if there is one"))
    }

    /// For a measure of the long run. By default that is at least `least` long, and its first half is skipped.
    pub fn long_run(model: &Model, skip: Option<f64>, to: Option<f64>, least: f64) -> Result<Self> {
        let usual = Self::of(model, None)?;
        skip.map_or(Ok(()), |skip| Self::check_skip(model, skip))?;
        let default_end =
            usual.end.max(usual.start + least).max(skip.map_or(usual.start, |skip| 2.0 * skip - usual.start));
        let span = Self::of(model, to.or(Some(default_end)))?;
        span.skipping(model, skip.unwrap_or(span.time_at(model, 0.5)))
    }

    /// The time at this share of the length, rounded down where time counts steps.
    pub fn time_at(self, model: &Model, share: f64) -> f64 {
        let length = share * self.length();
        self.start + if model.is_stepped() { length.floor() } else { length }
    }

    pub fn skipping(self, model: &Model, skip: f64) -> Result<Self> {
        let end = self.end;
        if skip.is_nan() || skip >= end {
            let [skip, end] = [skip, end].map(in_full);
            let message = format!("--skip {skip} leaves nothing to measure, since the run ends at t = {end}");
            return Err(Error::input(message).help("both are times: make --to later than --skip"));
        }
        Self::counts_steps(model, "--skip", skip)?;
        Ok(Self { skip: skip.max(self.start), ..self })
    }

    /// For where the end of the run is about to be worked out from `--skip`.
    pub fn check_skip(model: &Model, skip: f64) -> Result<()> {
        Self::counts_steps(model, "--skip", skip)?;
        Self::check_length("the time up to --skip", (skip - model.start_time()).max(*LENGTHS.start()))
    }

    pub fn length(self) -> f64 {
        self.end - self.start
    }

    /// The length from `skip` to the end.
    pub fn measured(self) -> f64 {
        self.end - self.skip
    }

    pub fn note(self) -> String {
        format!("measured from t = {} to {}; --skip and --to change that", short(self.skip), short(self.end))
    }

    pub fn counts_steps(model: &Model, option: &str, value: f64) -> Result<()> {
        let must = match () {
            () if !model.is_stepped() => return Ok(()),
            () if value.abs() > LARGEST_WHOLE => format!("a whole number up to {LARGEST_WHOLE:e}"),
            () if value.fract() != 0.0 => "a whole number".to_owned(),
            () => return Ok(()),
        };
        Err(Error::input(format!(
            "this model's time counts steps, so {option} must be {must}, not {}",
            in_full(value)
        )))
    }
}
