//! `equilibria`: the states at which a model rests, and what happens near them.

mod conditions;
mod epidemic;
pub(crate) mod family;
pub(crate) mod find;
mod formulas;
mod generation;
pub(crate) mod judge;
mod report;
mod threshold;

use verhulst_linalg::{Complex, Matrix};
use verhulst_model::Model;
use verhulst_study::Result;

use crate::space::Space;
pub use report::Equilibria;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct EquilibriaOptions {
    /// Also give formulas in the parameters, with the conditions for each equilibrium to exist and be stable
    #[arg(long)]
    pub symbolic: bool,
}

pub fn equilibria(model: &Model, options: &EquilibriaOptions) -> Result<Equilibria> {
    let space = Space::new(model, &[])?;
    let found = find::find(model, &space, find::ALGEBRA);
    let epidemic = epidemic::find(&space, &found.points);
    let formulas = options.symbolic.then(|| formulas::derive(model, &space, epidemic.as_ref()));
    Ok(Equilibria::new(model, &space, found, epidemic, formulas))
}

/// One equilibrium, for other studies to build on.
#[derive(Clone, Debug)]
pub struct Equilibrium {
    /// The model's states in order, then their lags.
    pub state: Vec<f64>,
    /// Of a map or a seasonal model, the multipliers. The fastest growing come first, and conserved totals have none.
    pub eigenvalues: Vec<Complex>,
    /// `None` if undecided.
    pub stable: Option<bool>,
    /// As in `stable focus`.
    pub kind: String,
    /// False for a point that stands for a line or surface of equilibria.
    pub is_isolated: bool,
    /// Of the flow, the map or the season map, in all the states.
    pub jacobian: Matrix,
}

/// The equilibria in the non-negative region or the declared ranges, those with the fewest states present first.
pub fn list_equilibria(model: &Model) -> Result<Vec<Equilibrium>> {
    let space = Space::new(model, &[])?;
    let plain = |point: find::Point| Equilibrium {
        eigenvalues: point.modes.iter().map(|mode| mode.value).collect(),
        stable: point.stable(),
        kind: point.kind(),
        is_isolated: point.family.is_none(),
        jacobian: space.rule.at(&point.state, &space.inputs).by_state,
        state: point.state,
    };
    Ok(find::find(model, &space, find::ALGEBRA).points.into_iter().map(plain).collect())
}
