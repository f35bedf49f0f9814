//! Turns a model into numbers, many runs at a time.
//!
//! A model is lowered to a [`System`]: its equations as a [`Graph`], with the quantities that vary as inputs.
//! Derivatives, Taylor series and Runge–Kutta steps are all further nodes of that graph. One vector machine runs
//! whatever is compiled from it, over a block of independent lanes.
//!
//! - [`Function`] evaluates nodes at one point or at a block of points.
//! - [`Solver`] steps a system through time, be it a flow, a map or a flow with events. A [`Batch`] is a block of runs.
//!
//! A lane's result depends on its own inputs alone: not on its neighbours, the block's width or the thread.
//!
//! ```
//! use verhulst_engine::{Settings, Solver, System};
//! use verhulst_model::Model;
//!
//! let model = Model::parse("param r = 1\ninit x = 1\nx' = -r*x")?;
//! let system = System::new(&model, &[model.quantity("r")?])?;
//! let solver = Solver::new(system, Settings::default());
//! let mut batch = solver.batch(2);
//! batch.start(&[[1.0], [2.0]]);
//! batch.advance(3.0);
//! assert!((batch.state(1, 0) - (-6.0f64).exp()).abs() < 1e-14);
//! # Ok::<(), verhulst_model::Diagnostic>(())
//! ```

mod failure;
mod function;
mod graph;
mod inputs;
mod jacobian;
mod jumps;
mod logarithms;
mod lower;
mod machine;
mod polynomial;
mod step;
mod system;

pub use failure::{Cause, Failure};
pub use function::{Evaluator, Function};
pub use graph::{Graph, Id, Node, Operation, Unary, Var};
pub use inputs::Shortfall;
pub use jacobian::{Jacobian, Slopes, initial_state, state_scales};
pub use jumps::{Jump, Timing};
pub use logarithms::Troughs;
pub use lower::Lowering;
pub use machine::{CodePath, Machine, Program};
pub use polynomial::Polynomial;
pub use step::{Batch, Method, Negative, Observer, Segment, Settings, Solver};
pub use system::{Clock, Input, Seed, State, System, Tangent};
