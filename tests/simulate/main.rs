//! `check`, `run`, `sweep`, `converge` and `examples`, through the command.
//! Expected values are closed forms, or were computed with SciPy's DOP853 at 3e-14.

#[path = "../common/mod.rs"]
mod common;
mod extremes;
mod files;
mod run;
mod sweep;
mod troughs;
