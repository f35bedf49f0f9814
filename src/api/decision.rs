//! `policy`.

pub use verhulst_decision::{Policy, PolicyOptions};

use crate::{Model, Result};

impl Model {
    /// Solves a decision model: the value and the best choice in every state, or along the way from one start.
    ///
    /// ```
    /// use verhulst::{Answer, Model, PolicyOptions};
    ///
    /// let mut options = PolicyOptions::default();
    /// options.first = true;
    /// let table = Model::load("patch-choice")?.policy(&options)?.table().unwrap();
    /// assert_eq!(table.column("i").unwrap()[1..], [3.0, 3.0, 3.0, 3.0, 2.0, 2.0, 1.0]);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn policy(&self, options: &PolicyOptions) -> Result<Policy> {
        verhulst_decision::policy(&self.inner, options)
    }
}
