//! Integrodifference models and their spread: N(t+1, x) = ∫ k(x − y)·f(N(t, y)) dy (Kot and Schaffer 1986).
//!
//! A generation is pointwise arithmetic, which the engine does for a block of grid points at a time, and a
//! convolution for each `disperse`.

mod convolve;
mod equations;
mod kernel;
mod picture;
mod run;
mod shading;
mod simulation;
mod spread;
mod sums;
mod sweep;

use verhulst_model::Model;
use verhulst_study::Result;

pub use run::{SpaceRun, run};
pub use spread::{FrontVerdict, Spread, SpreadOptions, spread};
pub use sweep::sweep;

/// Finds what reading the model does not: bad kernels, and initial values that are not finite.
pub fn check(model: &Model) -> Result<()> {
    simulation::Simulation::new(equations::SpatialMap::new(model, &[])?).map(drop)
}
