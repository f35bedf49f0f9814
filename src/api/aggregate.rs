//! Aggregation.

pub use verhulst_aggregate::{AggregateOptions, AggregateOver, Aggregation};

use crate::{Model, Result};

impl Model {
    /// A smaller model whose states are sums, or other functions, of this one's, and whether it is exact.
    ///
    /// ```
    /// use verhulst::{AggregateOptions, Model};
    ///
    /// let mut options = AggregateOptions::default();
    /// options.into = vec!["x[1]".into(), "y = x[2] + x[3]".into()];
    /// let answer = Model::load("three-competitors")?.aggregate(&options)?;
    /// assert!(answer.is_exact());
    ///
    /// let reduced = Model::parse(&answer.model_text().unwrap())?;
    /// assert!(reduced.run(&Default::default())?.column("y").is_some());
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn aggregate(&self, options: &AggregateOptions) -> Result<Aggregation> {
        verhulst_aggregate::aggregate(&self.inner, options)
    }
}
