//! Chaos, rhythms and age structure.

use std::path::Path;

pub use verhulst_patterns::cohorts::{Cohorts, CohortsOptions};
pub use verhulst_patterns::lyapunov::{LyapunovOptions, Spectrum};
pub use verhulst_patterns::matrix::{MatrixOptions, Projection};
pub use verhulst_patterns::rhythm::{Rhythm, RhythmOptions};
pub use verhulst_study::rhythm::Pattern;
use verhulst_table::{Data, Matrix};

use crate::{Model, Result};

impl Model {
    /// The Lyapunov exponents of a run, with their errors.
    ///
    /// ```
    /// use verhulst::{LyapunovOptions, Model};
    ///
    /// let spectrum = Model::load("logistic-map")?.set(&["a=2.5"])?.lyapunov(&LyapunovOptions::default())?;
    /// assert!((spectrum.exponents()[0] + 2f64.ln()).abs() < 1e-12);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn lyapunov(&self, options: &LyapunovOptions) -> Result<Spectrum> {
        verhulst_patterns::lyapunov::lyapunov(&self.inner, options)
    }

    /// The period and pattern of a run, and each series' variation and lead. For a table, see [`rhythm`].
    ///
    /// ```
    /// use verhulst::{Model, Pattern, RhythmOptions};
    ///
    /// let rhythm = Model::load("cryptic")?.rhythm(&RhythmOptions::default())?;
    /// assert_eq!(rhythm.pattern(), Pattern::Cryptic);
    /// assert!(rhythm.cv("prey").unwrap() < 0.05 && rhythm.cv("z").unwrap() > 1.5);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn rhythm(&self, options: &RhythmOptions) -> Result<Rhythm> {
        verhulst_patterns::rhythm::of_model(&self.inner, options)
    }

    /// The growth and stage structure that the model has while it is rare. For a table, see [`matrix`].
    ///
    /// ```
    /// use verhulst::{MatrixOptions, Model};
    ///
    /// let model = Model::parse("init young = 1, old = 0\nyoung(t+1) = young + 4*old\nold(t+1) = young/2")?;
    /// let projection = model.matrix(&MatrixOptions::default())?;
    /// assert!((projection.lambda() - 2.0).abs() < 1e-14);
    /// assert!((projection.stable_stage()[0] - 0.8).abs() < 1e-14);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn matrix(&self, options: &MatrixOptions) -> Result<Projection> {
        verhulst_patterns::matrix::of_model(&self.inner, options)
    }

    /// For a species that breeds once, at a fixed age: whether a single brood keeps the other cohorts out.
    ///
    /// ```
    /// use verhulst::{CohortsOptions, Model};
    ///
    /// let cohorts = Model::load("cicada-17")?.cohorts(&CohortsOptions::default())?;
    /// assert_eq!((cohorts.cycle().unwrap().len(), cohorts.is_stable()), (17, Some(true)));
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn cohorts(&self, options: &CohortsOptions) -> Result<Cohorts> {
        verhulst_patterns::cohorts::cohorts(&self.inner, options)
    }
}

/// The rhythm of a table of observations, in a file or on standard input for `-`.
pub fn rhythm(table: impl AsRef<Path>, options: &RhythmOptions) -> Result<Rhythm> {
    verhulst_patterns::rhythm::of_table(Data::read(table, &options.reading)?, options)
}

/// The analysis of a projection matrix, in a file or on standard input for `-`. Each column holds what one stage gives.
pub fn matrix(table: impl AsRef<Path>, options: &MatrixOptions) -> Result<Projection> {
    let name = table.as_ref().display().to_string();
    verhulst_patterns::matrix::of_table(&name, Matrix::read(table, &options.reading)?, options)
}
