//! `equilibria`: the states at which a model rests, and what happens near them.

mod classify;
mod community;
mod conditions;
mod derived;
mod existence;
pub(crate) mod family;
mod fate;
pub(crate) mod find;
mod formulas;
mod neighbourhood;
mod point;
mod repellers;
mod report;
mod reproduction;
mod roots;
mod run;
mod singular;
mod sliding;
pub(crate) mod stability;
mod summary;
mod surface;
mod switches;
mod views;

use verhulst_model::Model;
use verhulst_study::Result;

use crate::state_space::StateSpace;
pub use fate::{Fate, Outcome};
pub use point::{Attracts, Equilibrium, Regularity};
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
    let survey = find::survey(model, &space);
    let points: Vec<_> = survey.points.iter().filter(|point| point.is_smooth()).cloned().collect();
    let reproduction = Reproduction::find(model, &space, &points, options.infected.as_deref())?;
    let is_irregular =
        |point: &Equilibrium| matches!(point.regularity, Regularity::Sliding | Regularity::Singular);
    let has_irregular = survey.points.iter().any(is_irregular);
    let formulas =
        options.symbolic.then(|| formulas::derive(model, &space, &points, has_irregular, &reproduction));
    Ok(Equilibria::new(model, &space, survey, reproduction, formulas))
}

/// The equilibria in the non-negative region or the declared ranges, those with the fewest states present first.
/// Those at which the equations have no derivative are left out.
/// For other studies to build on, the states here are followed by their lags, and counters are not blanked.
pub fn list_equilibria(model: &Model) -> Result<Vec<Equilibrium>> {
    let points = find::find(model, &StateSpace::new(model, &[])?, find::ALGEBRA).0;
    Ok(points.into_iter().filter(|point| point.is_smooth()).collect())
}
