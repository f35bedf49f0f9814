//! Equilibria, cycles, phase portraits and bifurcations.
//!
//! Each analysis is written once against a `Rule`: a flow's velocity, a map's next state, or the state of a seasonal
//! or forced model one season later, each with exact derivatives.

mod bifurcate;
mod curve;
mod cycles;
mod equilibria;
mod exact;
mod laws;
mod newton;
mod numbers;
mod orbit;
mod phase;
mod picture;
mod rule;
mod search;
mod space;
mod spectrum;
mod words;

pub use bifurcate::{BifurcateOptions, Bifurcations, bifurcate, suggest_vary};
pub use cycles::{Cycles, CyclesOptions, cycles};
pub use equilibria::{Equilibria, EquilibriaOptions, Equilibrium, equilibria, list_equilibria};
pub use phase::{Phase, PhaseOptions, phase};
