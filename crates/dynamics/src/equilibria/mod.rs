//! `equilibria`: the states at which a model rests, and what happens near them.

mod conditions;
mod existence;
pub(crate) mod family;
pub(crate) mod find;
mod formulas;
mod report;
mod reproduction;
pub(crate) mod stability;

use verhulst_model::Model;
use verhulst_study::Result;

use crate::state_space::StateSpace;
pub use find::Equilibrium;
pub use report::Equilibria;
use reproduction::Reproduction;
pub use reproduction::{ReproductionKind, ReproductionNumber};

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct EquilibriaOptions {
    /// Also give formulas in the parameters, with the conditions for each equilibrium to exist and be stable
    #[arg(long)]
    pub symbolic: bool,
    /// The infected states whose R₀ is wanted, as in E,I; an array's name means all of it [default: each infection found]
    #[arg(long, value_name = "STATES")]
    pub infected: Option<String>,
}

pub fn equilibria(model: &Model, options: &EquilibriaOptions) -> Result<Equilibria> {
    let space = StateSpace::new(model, &[])?;
    let (points, search) = find::find(model, &space, find::ALGEBRA);
    let reproduction = Reproduction::find(model, &space, &points, options.infected.as_deref())?;
    let formulas = options.symbolic.then(|| formulas::derive(model, &space, &points, &reproduction));
    Ok(Equilibria::new(model, &space, points, search, reproduction, formulas))
}

/// The equilibria in the non-negative region or the declared ranges, those with the fewest states present first.
/// For other studies to build on, the states here are followed by their lags, and counters are not blanked.
pub fn list_equilibria(model: &Model) -> Result<Vec<Equilibrium>> {
    Ok(find::find(model, &StateSpace::new(model, &[])?, find::ALGEBRA).0)
}
