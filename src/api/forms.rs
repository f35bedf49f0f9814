//! `discretize`, `ultradiscretize`, `continuize`, `compare` and `invariants`.

pub use verhulst_forms::{
    CompareOptions, Comparison, ContinuizeOptions, Counterexample, Derivation, DiscretizeOptions, Invariant,
    Invariants, InvariantsOptions, Scheme, UltradiscretizeOptions, Verdict,
};

use crate::{Model, Result};

impl Model {
    /// A map that follows this flow, with its step as the parameter `dt`.
    ///
    /// ```
    /// use verhulst::Model;
    ///
    /// let map = Model::from(Model::load("logistic")?.discretize(&Default::default())?);
    /// assert!(map.to_string().contains("N(t+1) = N*(1 + dt*r)/(1 + dt*h*N)"));
    /// let automaton = Model::from(map.ultradiscretize(&Default::default())?);
    /// assert_eq!(automaton.kind(), "automaton");
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn discretize(&self, options: &DiscretizeOptions) -> Result<Derivation> {
        verhulst_forms::discretize(&self.inner, options)
    }

    /// The max-plus automaton that this map, or this flow's positive map, tends to.
    pub fn ultradiscretize(&self, options: &UltradiscretizeOptions) -> Result<Derivation> {
        verhulst_forms::ultradiscretize(&self.inner, options)
    }

    /// The flow that this map tends to.
    pub fn continuize(&self, options: &ContinuizeOptions) -> Result<Derivation> {
        verhulst_forms::continuize(&self.inner, options)
    }

    /// This flow beside Euler's map, a positive map and an automaton, at several steps.
    pub fn compare(&self, options: &CompareOptions) -> Result<Comparison> {
        verhulst_forms::compare(&self.inner, options, || {
            let found = verhulst_dynamics::list_equilibria(&self.inner)?;
            Ok(found.into_iter().map(|point| (point.state, point.stable)).collect())
        })
    }

    /// The quantities that the model conserves, or the verdict on a proposed one.
    pub fn invariants(&self, options: &InvariantsOptions) -> Result<Invariants> {
        verhulst_forms::invariants(&self.inner, options)
    }
}

impl From<Derivation> for Model {
    fn from(derivation: Derivation) -> Self {
        derivation.model.into()
    }
}
