//! `matrix`: the growth and structure of a population that follows a projection matrix.

mod births;
mod linearise;
mod options;
mod perron;
mod projection;
mod show;
mod stages;
mod tabled;

use verhulst_linalg::Matrix;
use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result};
use verhulst_table::ReadOptions;

use births::Births;
use linearise::linearise;
pub use options::MatrixOptions;
pub use projection::Projection;
pub use tabled::of_table;

/// A birth may be negative by this part of its entry, which is the error of the difference of two linearisations.
const BIRTH_NOISE: f64 = 1e-9;

pub fn matrix(model: &Model, options: &MatrixOptions) -> Result<Projection> {
    if options.reading != ReadOptions::default() || options.from_rows {
        return Err(Error::input("the options for reading a table do not apply to a model"));
    }
    let source = linearise(model, options, None)?;
    let quantities: Option<Vec<_>> = options.births.iter().map(|name| model.quantities(name).ok()).collect();
    let zeros: Vec<_> = quantities.into_iter().flatten().flatten().map(|one| (one, 0.0)).collect();
    if zeros.is_empty() || zeros.iter().any(|(quantity, _)| matches!(quantity, Quantity::Initial(_))) {
        let births = source.births(&options.births)?;
        return Projection::new(source, births);
    }
    // Births are what the matrix loses when these parameters are 0.
    let barren = linearise(&model.with_values(&zeros)?, options, source.period)?.matrix;
    let matrix = Matrix::from_fn(barren.rows, barren.rows, |i, j| source.matrix[(i, j)] - barren[(i, j)]);
    if matrix.values.iter().zip(&barren.values).any(|(birth, rest)| *birth < -BIRTH_NOISE * rest.abs()) {
        let message = "a parameter in --births lowers an entry of the matrix, so it is no fecundity";
        return Err(Error::input(message));
    }
    let matrix = Matrix { values: matrix.values.iter().map(|birth| birth.max(0.0)).collect(), ..matrix };
    Projection::new(source, Some(Births { matrix, assumption: None, other: None }))
}
