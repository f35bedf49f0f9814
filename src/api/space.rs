//! `spread`.

pub use verhulst_space::{Spread, SpreadOptions};

use crate::{Model, Result};

impl Model {
    /// How fast a model in space invades, by linear theory and by measurement, and the smallest patch that it needs.
    ///
    /// ```
    /// use verhulst::{Model, SpreadOptions};
    ///
    /// let spread = Model::load("invasion")?.spread(&SpreadOptions::default())?;
    /// assert!((spread.speed().unwrap() - (2.0 * 2f64.ln()).sqrt()).abs() < 1e-9);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn spread(&self, options: &SpreadOptions) -> Result<Spread> {
        verhulst_space::spread(&self.inner, options)
    }
}
