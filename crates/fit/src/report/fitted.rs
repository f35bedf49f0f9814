//! A fitted model, and the measures of its fit.

use std::sync::Arc;

use verhulst_model::Model;
use verhulst_study::inputs::Remarks;

use crate::problem::{FitProblem, Misfit};
use crate::solve::Solution;
use crate::{Estimate, FitOptions};

/// A model fitted to a table.
#[derive(Clone)]
pub struct Fit {
    pub(super) problem: Arc<FitProblem>,
    pub(super) solution: Arc<Solution>,
    pub(super) options: FitOptions,
    pub(super) estimates: Vec<Estimate>,
    pub(super) misfit: Misfit,
    pub(super) fitted: Model,
    /// On first values that the replicates share without having been told to.
    pub(super) sharing: Remarks,
}

impl Fit {
    /// With every constant of the density, so that it compares across kinds of noise.
    pub fn log_likelihood(&self) -> f64 {
        -0.5 * self.misfit.deviance
    }

    /// Akaike's criterion, from the whole likelihood. Fitted noise levels count as parameters.
    pub fn aic(&self) -> f64 {
        self.misfit.deviance + 2.0 * self.parameters() as f64
    }

    /// With the correction for small samples of Hurvich and Tsai (1989).
    pub(super) fn aicc(&self) -> f64 {
        let k = self.parameters() as f64;
        self.aic() + 2.0 * k * (k + 1.0) / (self.problem.design.observations.len() as f64 - k - 1.0).max(0.0)
    }

    pub(super) fn parameters(&self) -> usize {
        self.estimates.len() + self.problem.likelihood.levels()
    }

    pub(super) fn explained(&self) -> f64 {
        self.problem.likelihood.explained(&self.problem.design, &self.solution.prediction.means)
    }
}
