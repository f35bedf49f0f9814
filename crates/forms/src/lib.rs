//! Carries a model between its three forms, and finds what it conserves.
//!
//! ```text
//!          discretize             ultradiscretize
//!   flow  ------------>   map   ------------------>  automaton
//!         <------------
//!          continuize
//! ```
//!
//! ```
//! use verhulst_forms::{discretize, ultradiscretize};
//! use verhulst_model::Model;
//!
//! let flow = Model::parse("param r = 1, h = 0.5\ninit N = 0.1\nN' = N*(r - h*N)")?;
//! let map = discretize(&flow, &Default::default())?.model;
//! assert!(map.to_string().contains("N(t+1) = N*(1 + dt*r)/(1 + dt*h*N)"));
//! let automaton = ultradiscretize(&map, &Default::default())?.model;
//! assert_eq!(automaton.kind(), "automaton");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod change;
mod compare;
mod continuize;
mod derivation;
mod discretize;
mod edit;
mod flatten;
mod invariants;
mod linear;
mod quotients;
mod reader;
mod stability;
mod ultradiscretize;

pub use compare::{CompareOptions, Comparison, compare};
pub use continuize::{ContinuizeOptions, continuize};
pub use derivation::Derivation;
pub use discretize::{DiscretizeOptions, Scheme, discretize};
pub use invariants::{
    Counterexample, Invariant, Invariants, InvariantsOptions, Verdict, invariants, run_with_drift,
};
pub use ultradiscretize::{UltradiscretizeOptions, ultradiscretize};

use verhulst_algebra::Budget;
use verhulst_model::{Model, Span};
use verhulst_study::{Error, Result};

/// The mathematics does not allow what was asked, for a reason that has a place in the model.
fn refusal(model: &Model, place: Span, message: impl Into<String>, help: impl Into<String>) -> Error {
    Error::math(model.error(place, message).help(help).to_string())
}

fn budgeted<T>(task: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    Budget::default().run(task, work).unwrap_or_else(|exhausted| {
        let advice = "try a smaller case of the model, or name its repeated parts with `let`";
        Err(Error::math(exhausted.to_string()).help(advice))
    })
}
