//! How the data's time and the model's line up.

use verhulst_model::{Expr, Feature, Model, Quantity, Trigger};
use verhulst_study::{Error, Result};
use verhulst_words::short;

/// Steps of a map in one run. A search makes thousands of runs.
const MOST_STEPS: f64 = 1e6;
/// In steps. It lets a table give thirds or twelfths of a year to four decimals.
const STEP_TOLERANCE: f64 = 1e-3;
/// In periods of an event: far above the rounding of a quotient, and far below any offset that is meant.
const PHASE_TOLERANCE: f64 = 1e-9;

/// A flow's `t` is the data's time. So is a map's, if that counts whole steps.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Timeline {
    steps: Option<Steps>,
}

#[derive(Clone, Copy, Debug)]
struct Steps {
    data_origin: f64,
    model_origin: f64,
    length: f64,
}

impl Timeline {
    pub(super) fn new(model: &Model, first: f64, step: Option<f64>) -> Result<Self> {
        if !model.is_stepped() {
            let message = "--step is for maps and pairs: a flow takes the data's times as they are";
            return if step.is_some() { Err(Error::input(message)) } else { Ok(Self::default()) };
        }
        let length =
            step.or_else(|| own_step(model).map(|dt| model.value(dt)).filter(|&dt| dt > 0.0)).unwrap_or(1.0);
        let model_origin = if length == 1.0 && first.fract() == 0.0 { first } else { model.start_time() };
        Ok(Self { steps: Some(Steps { data_origin: first, model_origin, length }) })
    }

    pub fn model_time(self, time: f64) -> std::result::Result<f64, String> {
        let Some(Steps { data_origin, model_origin, length }) = self.steps else { return Ok(time) };
        let steps = (time - data_origin) / length;
        let fault = match () {
            _ if steps > MOST_STEPS => "more than a million steps",
            _ if (steps - steps.round()).abs() > STEP_TOLERANCE => "not a whole number of steps",
            _ => return Ok(model_origin + steps.round()),
        };
        let [time, length, origin] = [time, length, data_origin].map(short);
        Err(format!(
            "the time {time} is {fault} of {length} after {origin}; give the length of the model's step with --step"
        ))
    }

    /// Whether the model's time is the data's.
    pub fn is_identity(self) -> bool {
        self.steps.is_none_or(|steps| steps.length == 1.0 && steps.data_origin == steps.model_origin)
    }

    /// The model's time, which need not be whole.
    pub fn between_steps(self, time: f64) -> f64 {
        let exact = |it: Steps| it.model_origin + (time - it.data_origin) / it.length;
        self.model_time(time).unwrap_or_else(|_| self.steps.map_or(time, exact))
    }

    pub fn data_time(self, time: f64) -> f64 {
        self.steps.map_or(time, |steps| steps.data_origin + (time - steps.model_origin) * steps.length)
    }

    /// The length of a map's step in the data's time.
    pub fn step(self) -> Option<f64> {
        self.steps.map(|steps| steps.length)
    }
}

/// A map that was made from a flow has its step as the parameter `dt`.
pub(super) fn own_step(model: &Model) -> Option<Quantity> {
    let dt = model.quantity("dt").ok();
    dt.filter(|dt| model.has(Feature::Discrete) && matches!(dt, Quantity::Parameter(_)))
}

/// The model with the data's span as its time line. Timed events keep their dates, and one that falls on the new
/// start is past, since a row at a jump shows the values after it.
pub(super) fn moved(model: &Model, (start, end): (f64, f64), notes: &mut Vec<String>) -> Result<Model> {
    let old_start = model.start_time();
    let mut syntax = model.syntax().clone();
    syntax.time = Some((Expr::number(start), Expr::number(end)));
    for event in syntax.events.iter_mut().filter(|_| start != old_start) {
        let Trigger::Every { period, first } = &mut event.trigger else { continue };
        let length = model.constant(period)?;
        let date = first.as_ref().map_or(Ok(old_start), |first| model.constant(first))?;
        let elapsed = (start - date) / length;
        let is_in_step = (elapsed - elapsed.round()).abs() < PHASE_TOLERANCE;
        let next = if is_in_step { elapsed.round() } else { elapsed.floor() } + 1.0;
        let anchor = match first {
            None if is_in_step => continue,
            None => Expr::number(old_start).to_string(),
            Some(first) if is_in_step && next > 0.0 => first.to_string(),
            Some(_) => continue,
        };
        *first = Some(model.expression(&format!("{anchor} + ({next})*({period})"))?);
        let first_date = short(date + next * length);
        notes.push(format!("`every {period}` keeps its dates, and first fires at {first_date}"));
    }
    Ok(model.derive(syntax)?)
}
