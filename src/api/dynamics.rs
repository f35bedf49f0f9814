//! Equilibria, cycles, phase portraits and bifurcations.

pub use verhulst_dynamics::{
    BifurcateOptions, Bifurcations, Cycles, CyclesOptions, Equilibria, EquilibriaOptions, Phase, PhaseOptions,
};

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

    /// A map's periodic points, a flow's limit cycles, or an automaton's transient and period.
    ///
    /// ```
    /// use verhulst::{Answer, CyclesOptions, Model};
    ///
    /// let mut options = CyclesOptions::default();
    /// options.period = Some(3);
    /// let found = Model::load("logistic-map")?.set(&["a=3.83"])?.cycles(&options)?.json();
    /// assert_eq!(found["cycles"].as_array().unwrap().len(), 2);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn cycles(&self, options: &CyclesOptions) -> Result<Cycles> {
        verhulst_dynamics::cycles(&self.inner, options)
    }

    /// A phase portrait, or the cobweb of a map of one state. [`Answer::figure`](crate::Answer::figure) draws it.
    pub fn phase(&self, options: &PhaseOptions) -> Result<Phase> {
        verhulst_dynamics::phase(&self.inner, options)
    }

    /// How equilibria and cycles change with one parameter, or the curves of their bifurcations in the plane of two.
    ///
    /// ```
    /// use verhulst::{Answer, BifurcateOptions, Model};
    ///
    /// let mut options = BifurcateOptions::default();
    /// options.vary = vec!["K=0.5:4".into()];
    /// let table = Model::load("predator-prey")?.bifurcate(&options)?.table().unwrap();
    /// let [invasion, hopf] = table.column("K").unwrap()[..] else { panic!() };
    /// assert!((invasion - 1.0).abs() < 1e-8 && (hopf - 3.0).abs() < 1e-8);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn bifurcate(&self, options: &BifurcateOptions) -> Result<Bifurcations> {
        verhulst_dynamics::bifurcate(&self.inner, options)
    }

    /// A parameter and a range for [`BifurcateOptions::vary`] that are likely to show something, such as `K=0.4:10`.
    /// `None` for an automaton, or a model with no parameter.
    pub(crate) fn suggest_vary(&self) -> Option<String> {
        verhulst_dynamics::suggest_vary(&self.inner)
    }
}
