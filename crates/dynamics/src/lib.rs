//! Equilibria, cycles, phase portraits and bifurcations.
//!
//! Each analysis is written once against a `EvolutionRule`: a flow's velocity, a map's next state, or the state of a seasonal
//! or forced model one season later, each with exact derivatives.

mod bifurcate;
mod curve;
mod cycles;
mod equilibria;
mod exact;
mod floquet;
mod kept;
mod laws;
mod linear_algebra;
mod newton;
mod orbit;
mod phase;
mod picture;
mod rule;
mod search;
mod spectrum;
mod state_space;
mod text;
mod tolerance;

pub use bifurcate::{
    Attractor, AttractorKind, BifurcateOptions, Bifurcation, BifurcationKind, Bifurcations, Bistability,
    Branch, ContinuationPoint, Criticality, InvasionDirection, ParameterRegion, RegionSample, bifurcate,
    suggest_vary,
};
pub use cycles::{Cycle, Cycles, CyclesOptions, cycles};
pub use equilibria::{
    Attracts, Equilibria, EquilibriaOptions, Equilibrium, Fate, Outcome, Regularity, ReproductionKind,
    ReproductionNumber, equilibria, list_equilibria,
};
pub use phase::{Phase, PhaseOptions, phase};
