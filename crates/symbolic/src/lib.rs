//! The bridge between models and exact algebra.
//!
//! A [`SymbolicSystem`] gives a model's right sides as [`Fraction`](verhulst_algebra::Fraction)s. Their variables are
//! listed in its [`Symbols`]: states, parameters, and *atoms* such as `exp(-a*y)`, which the algebra treats
//! as independent variables but whose derivatives and signs are known. So a result that cancels to zero
//! is zero; one that does not may still be, by an identity that [`Symbols::canonical`] does not know.
//!
//! A proof about orbits may use only the signs and ranges that the equations keep. [`Region`] finds those, and
//! [`SymbolicSystem::within`] reads a model under them.
//!
//! Run symbolic work inside a [`Budget`](verhulst_algebra::Budget), and drop a `SymbolicSystem` whose budget ran out.
//!
//! ```
//! use verhulst_model::Model;
//! use verhulst_symbolic::SymbolicSystem;
//!
//! let model = Model::parse("param r = 2, K = 5\ninit x = 1\nx' = r*x - r*x^2/K")?;
//! let system = SymbolicSystem::new(&model)?;
//! let rate = system.equation(0)?;
//! assert_eq!(system.write(&rate).to_string(), "r*x*(1 - x/K)");
//! let slope = system.derivative(&rate, system.state(0));
//! assert_eq!(system.write(&slope).to_string(), "r*(1 - 2*x/K)");
//! assert_eq!(system.assumptions([&slope]), ["x, r, K > 0"]);
//! # Ok::<(), verhulst_model::Diagnostic>(())
//! ```

mod atoms;
mod calculus;
mod canonical;
mod quotients;
mod region;
mod signs;
mod symbols;
mod system;
mod write;

pub use region::Region;
pub use symbols::{Symbol, Symbols};
pub use system::{Setup, SymbolicSystem, UNDEFINED, exact, lagged_reference};
pub use write::{attach, joined, length, magnitude, number, times};
