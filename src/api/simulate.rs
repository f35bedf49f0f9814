//! Checking and running.

pub use verhulst_study::check::{Check, CheckOptions};
pub use verhulst_study::converge::{ConvergeOptions, Convergence};
pub use verhulst_study::run::{Run, RunOptions};
pub use verhulst_study::sweep::{Measure, Sweep, SweepOptions};
pub use verhulst_study::{Integration, MethodName};

use crate::{Model, Result};

impl Model {
    /// The model's kind, states, parameters and equations.
    pub fn check(&self, options: &CheckOptions) -> Result<Check> {
        verhulst_study::check::check(&self.inner, options)
    }

    /// The model's course through time. A run that fails midway is still an answer, with the rows so far.
    pub fn run(&self, options: &RunOptions) -> Result<Run> {
        let mut options = options.clone();
        options.show.splice(0..0, self.constants.iter().cloned());
        if options.drift {
            return verhulst_forms::run_with_drift(&self.inner, &options);
        }
        verhulst_study::run::run(&self.inner, &options)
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
        verhulst_study::sweep::sweep(&self.inner, options)
    }

    /// How the errors of Euler's, Heun's and the Runge–Kutta method fall with the step.
    pub fn converge(&self, options: &ConvergeOptions) -> Result<Convergence> {
        verhulst_study::converge::converge(&self.inner, options)
    }
}
