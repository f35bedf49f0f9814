//! Checking and running.

pub use verhulst_study::check::{Check, CheckOptions};
pub use verhulst_study::converge::{ConvergeOptions, Convergence};
pub use verhulst_study::run::RunOptions;
pub use verhulst_study::sweep::{Measure, Sweep, SweepOptions};
pub use verhulst_study::{Integration, MethodName};

use verhulst_model::Kind;
use verhulst_study::sweep::Plan;

use crate::{Answer, Model, Result};

/// Rows of the time, the states and the outs. If the run failed, they stop there and [`Answer::failure`] says why.
///
/// A model in space has a row for each point at each time, and a decision model one for each state that it can reach.
pub struct Run(Course);

enum Course {
    Time(Box<verhulst_study::run::Run>),
    Space(Box<verhulst_space::SpaceRun>),
    Decisions(Box<verhulst_decision::Forward>),
}

impl Run {
    fn parts(&self) -> (&dyn Answer, &[String], &[f64]) {
        match &self.0 {
            Course::Time(run) => (&**run, run.columns(), run.values()),
            Course::Space(run) => (&**run, run.columns(), run.values()),
            Course::Decisions(run) => (&**run, run.columns(), run.values()),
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

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.parts().2.chunks(self.columns().len())
    }
}

verhulst_study::answer_through!(Run, answer);

impl Model {
    /// The model's kind, states, parameters and equations.
    pub fn check(&self, options: &CheckOptions) -> Result<Check> {
        match self.inner.kind() {
            Kind::Integrodifference => verhulst_space::check(&self.inner)?,
            Kind::Decision => verhulst_decision::check(&self.inner)?,
            _ => {}
        }
        verhulst_study::check::check(&self.inner, options)
    }

    /// The model's course through time. A run that fails midway is still an answer, with the rows so far.
    pub fn run(&self, options: &RunOptions) -> Result<Run> {
        let mut options = options.clone();
        options.show.splice(0..0, self.constants.iter().cloned());
        Ok(Run(match self.inner.kind() {
            _ if options.drift => {
                Course::Time(Box::new(verhulst_forms::run_with_drift(&self.inner, &options)?))
            }
            Kind::Integrodifference => Course::Space(Box::new(verhulst_space::run(&self.inner, &options)?)),
            Kind::Decision => Course::Decisions(Box::new(verhulst_decision::run(&self.inner, &options)?)),
            _ => Course::Time(Box::new(verhulst_study::run::run(&self.inner, &options)?)),
        }))
    }

    /// One measure over a grid of parameters or initial values.
    ///
    /// ```
    /// use verhulst::{Answer, Measure, Model, SweepOptions};
    ///
    /// let mut options = SweepOptions::default();
    /// options.vary = vec!["a=2.8,3.2,3.5".into()];
    /// options.measure = Measure::Period;
    /// let table = Model::load("logistic-map")?.sweep(&options)?.table().unwrap();
    /// assert_eq!(table.column("period").unwrap(), [1.0, 2.0, 4.0]);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn sweep(&self, options: &SweepOptions) -> Result<Sweep> {
        verhulst_study::sweep::collect(self.plan(options)?)
    }

    pub(crate) fn plan(&self, options: &SweepOptions) -> Result<Plan> {
        match self.inner.kind() {
            Kind::Integrodifference => verhulst_space::sweep(&self.inner, options),
            Kind::Decision => verhulst_decision::sweep(&self.inner, options),
            _ => Plan::new(&self.inner, options),
        }
    }

    /// How the errors of Euler's, Heun's and the Runge–Kutta method fall with the step.
    pub fn converge(&self, options: &ConvergeOptions) -> Result<Convergence> {
        verhulst_study::converge::converge(&self.inner, options)
    }
}
