//! The model at one point of a sweep, for the few runs that need a closer look than a block of lanes can give.

use verhulst_model::{Model, Quantity};
use verhulst_simulate::sweep::{SweepGrid, SweepOptions};
use verhulst_study::{Integration, Result};

#[derive(Clone)]
pub(crate) struct GridPoints {
    model: Model,
    varied: Vec<Quantity>,
    pub integration: Integration,
    /// In the whole grid, whatever the shard.
    pub count: u64,
}

impl GridPoints {
    pub fn of(model: &Model, options: &SweepOptions) -> Result<Self> {
        let grid = SweepGrid::of(model, options)?;
        Ok(Self {
            model: model.clone(),
            varied: grid.quantities(),
            integration: options.integration.clone(),
            count: grid.size,
        })
    }

    pub fn model_at(&self, inputs: &[f64]) -> Option<Model> {
        self.model.with_values(&Vec::from_iter(self.varied.iter().copied().zip(inputs.iter().copied()))).ok()
    }
}
