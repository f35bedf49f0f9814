//! `convert`.

pub use verhulst_exchange::{Conversion, ConvertOptions, Language};

use crate::{Model, Result};

impl Model {
    /// The model as `.pop`, SBML, XPPAUT or LaTeX text. [`Model::load`] and [`Model::parse`] read the first three.
    ///
    /// ```
    /// use verhulst::{Answer, ConvertOptions, Language, Model};
    ///
    /// let mut options = ConvertOptions::default();
    /// options.to = Language::Sbml;
    /// let sbml = Model::parse("par r=2\ninit x=.1\ndx/dt=r*x*(1-x)\ndone")?.convert(&options)?.text().unwrap();
    /// assert_eq!(Model::parse(&sbml)?.states(), ["x"]);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn convert(&self, options: &ConvertOptions) -> Result<Conversion> {
        verhulst_exchange::convert(&self.inner, options)
    }
}
