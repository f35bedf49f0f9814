//! Equilibria, cycles, phase portraits and bifurcations.

pub use verhulst_dynamics::{Equilibria, EquilibriaOptions};

use crate::{Model, Result};

impl Model {
    /// The states at which the model rests, with their eigenvalues, types and invasion rates.
    ///
    /// ```
    /// use verhulst::{Answer, EquilibriaOptions, Model};
    ///
    /// let model = Model::parse("param r = 2, K = 50\ninit N = 1\nN' = r*N*(1 - N/K)")?;
    /// let found = model.equilibria(&EquilibriaOptions::default())?;
    /// assert_eq!(found.table().unwrap().column("N").unwrap(), [0.0, 50.0]);
    /// assert_eq!(found.json()["equilibria"][1]["stable"], true);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn equilibria(&self, options: &EquilibriaOptions) -> Result<Equilibria> {
        verhulst_dynamics::equilibria(&self.inner, options)
    }
}
