//! The native part of the Python package: models, and the commands called in process.

mod answer;
mod commands;
mod formulas;
mod model;
mod work;

use std::ffi::OsString;

use pyo3::prelude::*;
use verhulst::cli::hosted;

use answer::{Answer, Column};
use model::Model;

fn named(models: Vec<(String, Model)>) -> Vec<(String, verhulst::Model)> {
    models.into_iter().map(|(name, model)| (name, model.0)).collect()
}

/// The answer to `verhulst ARGUMENTS`, in which the names of `models` stand for them.
#[pyfunction]
fn call(
    py: Python<'_>,
    arguments: Vec<String>,
    models: Vec<(String, Model)>,
    threads: Option<usize>,
) -> PyResult<Answer> {
    work::interruptible(py, threads, || hosted::call(&arguments, named(models))).map(Answer::new)
}

/// As `call` for a sweep whose rows have been computed elsewhere.
#[pyfunction]
fn join(
    py: Python<'_>,
    arguments: Vec<String>,
    models: Vec<(String, Model)>,
    shards: Vec<Vec<Column>>,
) -> PyResult<Answer> {
    let join =
        || hosted::join(&arguments, named(models), shards.iter().map(|shard| answer::table(shard)).collect());
    work::interruptible(py, None, join).map(Answer::new)
}

/// The `verhulst` command. It gives the exit status.
#[pyfunction]
fn main(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| verhulst::cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add_class::<Model>()?;
    module.add_class::<Answer>()?;
    module.add_function(wrap_pyfunction!(call, module)?)?;
    module.add_function(wrap_pyfunction!(join, module)?)?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_function(wrap_pyfunction!(commands::commands, module)?)
}
