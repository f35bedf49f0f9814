//! `check`, `run` and `sweep`, which hand a model to the crate that can step it.

use verhulst_model::Feature::{
    At, Continuous, Decisions, Discrete, Events, Exact, Incidence, Inputs as Driven, Observations,
    RepeatingInputs, Space, Steady,
};
use verhulst_model::{Feature, Model, Scope};
pub use verhulst_simulate::check::{Check, CheckOptions};
use verhulst_simulate::run::RunOptions;
use verhulst_simulate::sweep::{Measure, SweepPlan, extremes, orbit, period};
pub use verhulst_simulate::sweep::{Sweep, SweepOptions};
use verhulst_study::{Moment, inputs};

use super::arguments::{BoxedAnswer, Inputs, ModelOptions};
use crate::{Answer, DataSource, Error, ReadOptions, Result};

/// What `check` can show, without which there is no report or live page either.
pub const READABLE: Scope = Scope::new("reads models", EVERY_FEATURE);
pub const RUN: Scope = Scope::new("steps models", EVERY_FEATURE);
pub const SWEEP: Scope = RUN;
/// What has a long run to analyse. An `incidence` is there taken as its rate, and an `observe` has no part.
pub const LASTING: Scope = Scope::new(
    "needs a flow or a map",
    &[Continuous, Discrete, Events, Steady, Exact, RepeatingInputs, Incidence, Observations],
)
.advising(&[(Driven, ENDS_WITH_TABLE)]);
const ENDS_WITH_TABLE: &str = "the long run needs an input that lasts: end its line with `repeat`, or hold it at one value with --set NAME=VALUE";
const ORBITS: Scope = Scope::new(
    "needs a flow or a map",
    &[Continuous, Discrete, Events, Steady, Exact, Driven, RepeatingInputs, At, Incidence, Observations],
);
/// Listed one by one, so that a new feature is refused until it has been added here.
pub const EVERY_FEATURE: &[Feature] = &[
    Continuous,
    Discrete,
    Events,
    Steady,
    Exact,
    Space,
    Decisions,
    Feature::Curve,
    Driven,
    RepeatingInputs,
    At,
    Feature::Stop,
    Incidence,
    Observations,
];

/// Rows of the time, the states and the outs. If the run failed, they stop there and [`Answer::failure`] says why.
///
/// A model in space has a row for each point at each time, and a decision model one for each state that it can reach.
pub struct Run(Trajectory);

enum Trajectory {
    Time(Box<verhulst_simulate::run::TimeRun>),
    Space(Box<verhulst_space::SpaceRun>),
    Decisions(Box<verhulst_decision::Forward>),
}

impl Run {
    fn parts(&self) -> (&dyn Answer, &[String], &[f64]) {
        match &self.0 {
            Trajectory::Time(run) => (&**run, run.columns(), run.values()),
            Trajectory::Space(run) => (&**run, run.columns(), run.values()),
            Trajectory::Decisions(run) => (&**run, run.columns(), run.values()),
        }
    }

    fn answer(&self) -> &dyn Answer {
        self.parts().0
    }

    /// `t` comes first.
    pub fn columns(&self) -> &[String] {
        self.parts().1
    }

    pub fn column(&self, name: &str) -> Option<Vec<f64>> {
        let column = self.columns().iter().position(|column| column == name)?;
        Some(self.rows().map(|row| row[column]).collect())
    }

    /// When the model's `stop` ended the run, if it did. The last row is at that time.
    pub fn stopped_at(&self) -> Option<f64> {
        if let Trajectory::Time(run) = &self.0 { run.stopped_at() } else { None }
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.parts().2.chunks(self.columns().len())
    }
}

verhulst_study::answer_through!(Run, answer);

impl crate::Model {
    /// The model's course through time. A run that fails midway is still an answer, with the rows so far.
    pub fn run(&self, options: &RunOptions) -> Result<Run> {
        let model = self.checked();
        RUN.check("`run`", model)?;
        let mut options = options.clone();
        options.table = options.observations().map(|data| data.in_memory()).transpose()?;
        let of_data = || options.table.as_ref()?.read(&options.reading).ok()?.time().ok()?.calendar;
        let calendar = inputs::calendar(model)?.or_else(|| options.dates.to.as_ref().and_then(|_| of_data()));
        options.to = Moment::resolve("--to", options.to, &options.dates.to, calendar.as_ref())?;
        options.show.splice(0..0, self.constants().iter().cloned());
        Ok(Run(match () {
            _ if options.drift => {
                Trajectory::Time(Box::new(verhulst_forms::run_with_drift(model, &options)?))
            }
            _ if model.has(Space) => Trajectory::Space(Box::new(verhulst_space::run(model, &options)?)),
            _ if model.has(Decisions) => {
                Trajectory::Decisions(Box::new(verhulst_decision::run(model, &options)?))
            }
            _ => Trajectory::Time(Box::new(verhulst_simulate::run::run(model, &options)?)),
        }))
    }
}

impl ModelOptions for RunOptions {
    fn apply(&self, model: &crate::Model) -> Result<BoxedAnswer> {
        Ok(Box::new(model.run(self)?))
    }

    fn resolve(&mut self, inputs: &Inputs) -> Result<(Option<DataSource>, ReadOptions)> {
        self.table = self.data.as_deref().map(|path| inputs.table(path).in_memory()).transpose()?;
        Ok((self.table.clone(), self.reading.clone()))
    }
}

pub fn check(model: &Model, options: &CheckOptions) -> Result<Check> {
    if model.has(Space) {
        verhulst_space::check(model)?;
    }
    if model.has(Decisions) {
        verhulst_decision::check(model)?;
    }
    verhulst_simulate::check::check(model, options)
}

pub fn sweep(model: &Model, options: &SweepOptions) -> Result<Sweep> {
    verhulst_simulate::sweep::collect(plan(model, options)?)
}

/// A sweep that is ready to be collected, streamed or joined from shards.
pub fn plan(model: &Model, options: &SweepOptions) -> Result<SweepPlan> {
    SWEEP.check("`sweep`", model)?;
    let calendar = inputs::calendar(model)?;
    let mut options = options.clone();
    options.to = Moment::resolve("--to", options.to, &options.dates.to, calendar.as_ref())?;
    options.skip = Moment::resolve("--skip", options.skip, &options.dates.skip, calendar.as_ref())?;
    let options = &options;
    match options.measure {
        _ if model.has(Space) || model.has(Decisions) => {}
        Measure::Orbit => ORBITS.check("this measure", model)?,
        Measure::Period | Measure::Lyapunov | Measure::Rhythm => LASTING.check("this measure", model)?,
        _ => {}
    }
    match options.measure {
        _ if model.has(Space) => verhulst_space::sweep(model, options),
        _ if model.has(Decisions) => verhulst_decision::sweep(model, options),
        Measure::Lyapunov => verhulst_series::lyapunov::sweep(model, options),
        Measure::Rhythm => verhulst_series::rhythm::sweep(model, options),
        Measure::Orbit => orbit(model, options),
        Measure::Period => period(model, options),
        Measure::Speed => {
            Err(Error::input(format!("--measure speed needs a model in space, not {}", model.describe())))
        }
        _ => extremes(model, options),
    }
}
