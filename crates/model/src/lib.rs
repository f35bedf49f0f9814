//! The `.pop` language.
//!
//! Text becomes a [`Syntax`], which is plain data that a transformation may edit, and a checked `Syntax` is a
//! [`Model`]. An [`Expander`] unrolls a model's indices, `let`s and functions into scalar terms of any [`Domain`]:
//! numbers, the engine's graph, or exact algebra.
//!
//! ```
//! use verhulst_model::{Definition, Expr, Feature, Model};
//!
//! let flow = Model::parse("param r = 2\ninit x = 0.1\nx' = r*x*(1 - x)")?;
//! assert!(flow.has(Feature::Continuous));
//!
//! let mut syntax = flow.syntax().clone();
//! syntax.outs.push(Definition::new("twice", Expr::whole(2) * Expr::name("x")));
//! assert!(flow.derive(syntax)?.to_string().contains("out twice = 2*x"));
//! # Ok::<(), verhulst_model::Diagnostic>(())
//! ```

mod builtin;
mod dependencies;
mod diagnostic;
mod expand;
mod expr;
mod feature;
mod input;
pub mod latex;
mod layout;
mod lexer;
pub mod limits;
mod model;
mod observe;
mod parser;
mod printer;
mod resolve;
mod scope;
mod series;
mod settings;
mod shape;
mod syntax;
mod tabulate;
mod traps;
mod verify;

pub use builtin::Builtin;
pub use diagnostic::{Diagnostic, Source, Span, closest};
pub use expand::{Binary, Candidate, Domain, Expander, Numeric, Term};
pub use expr::{AddOp, Expr, ExprKind, Factor, Kernel, Name, Number, Reduction, Relation, Shift, TableData};
pub use feature::Feature;
pub use input::{Input, InputTable, Interpolation, Outside, Samples};
pub use layout::Element;
pub use model::{Bounds, Grid, Model, Quantity, TableReader};
pub use observe::{Distribution, Observe, Observed};
pub use scope::Scope;
pub use series::{Interpolant, Piece, Series};
pub use syntax::{DeclaredRange, Definition, Equations, Event, GridDefinition, Index, Syntax, Trigger};

pub(crate) type Result<T> = std::result::Result<T, Diagnostic>;
