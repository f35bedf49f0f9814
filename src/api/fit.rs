//! Fitting models to tables, and the growth of a census.

pub use verhulst_fit::{
    DataSource, Estimate, Fit, FitOptions, FitView, Growth, GrowthOptions, Morisita, Noise, Ranking,
};

use crate::{Model, Result};

impl Model {
    /// The values under which the data are most likely. `data` is a path, a [`Table`](crate::Table) or a [`DataSource`].
    ///
    /// ```
    /// use verhulst::{FitOptions, Model, Table};
    ///
    /// let mut counts = Table::new(["t", "N"]);
    /// for t in (0..12).map(f64::from) {
    ///     counts.push([t, 500.0 / (1.0 + 49.0 * (-0.7 * t).exp())]);
    /// }
    /// let model = Model::parse("param r = 1, K = 1\ninit N = 1\nN' = r*N*(1 - N/K)")?;
    /// let fit = model.fit(&counts, &FitOptions::default())?;
    /// assert!((fit.estimate("K").unwrap().value - 500.0).abs() < 1e-6);
    ///
    /// let fitted = Model::parse(&fit.model_text())?;
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn fit(&self, data: impl Into<DataSource>, options: &FitOptions) -> Result<Fit> {
        verhulst_fit::fit(&self.inner, &data.into(), options)
    }
}

/// Fits several models to one table, and ranks them by AIC.
pub fn rank(models: &[Model], data: impl Into<DataSource>, options: &FitOptions) -> Result<Ranking> {
    verhulst_fit::rank(&models.iter().map(|model| &model.inner).collect::<Vec<_>>(), &data.into(), options)
}

/// The mean rate of growth in each interval of a census, and a projection.
pub fn growth(data: impl Into<DataSource>, options: &GrowthOptions) -> Result<Growth> {
    verhulst_fit::growth(&data.into(), options)
}

/// The logistic's r and K from Morisita's straight line, which needs no guess.
pub fn morisita(data: impl Into<DataSource>, options: &GrowthOptions) -> Result<Morisita> {
    verhulst_fit::morisita(&data.into(), options)
}
