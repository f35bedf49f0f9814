//! `matrix`: the growth and structure of a population that follows a projection matrix.

mod births;
mod linearise;
mod options;
mod perron;
mod projection;
mod show;
mod stages;

use verhulst_linalg::Matrix;
use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result};
use verhulst_table::{NumberGrid, ReadOptions};
use verhulst_words::short;

use births::Births;
use linearise::linearise;
pub use options::MatrixOptions;
pub use projection::Projection;
use stages::{MOST_STAGES, StageMatrix};

/// A birth may be negative by this part of its entry, which is the error of the difference of two linearisations.
const BIRTH_NOISE: f64 = 1e-9;

pub fn of_table(name: &str, table: NumberGrid, options: &MatrixOptions) -> Result<Projection> {
    let size = table.rows;
    if options.stages.is_some() || options.at_start || options.period.is_some() {
        return Err(Error::input("--stages, --at-start and --period are for models, and this is a table"));
    }
    if size != table.columns {
        let columns = table.columns;
        let message =
            format!("{name} has {size} rows of {columns} numbers, but a projection matrix is square");
        return Err(Error::input(message)
            .help("for a table of counts through time, use `verhulst growth` or `verhulst rhythm`"));
    }
    if size > MOST_STAGES {
        return Err(Error::input(format!("{name} has {size} stages, and the limit is {MOST_STAGES}")));
    }
    if let Some(k) = table.values.iter().position(|&entry| entry < 0.0) {
        let entry = format!("entry {} is {}", k % size + 1, short(table.values[k]));
        let message = format!("{entry}, but a projection matrix has no negative entry");
        return Err(verhulst_table::Error::at(name, table.lines[k / size], message).into());
    }
    let source = StageMatrix {
        title: verhulst_study::file_title(name),
        stages: table.labels().map_or_else(|| (1..=size).map(|k| k.to_string()).collect(), <[_]>::to_vec),
        matrix: Matrix { rows: size, columns: size, values: table.values },
        is_rate: false,
        when: "in the long run",
        period: None,
        notes: table.notes,
        warnings: Vec::new(),
    };
    let births = source.births(&options.births)?;
    Projection::new(source, births)
}

pub fn matrix(model: &Model, options: &MatrixOptions) -> Result<Projection> {
    if options.reading != ReadOptions::default() {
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
    Projection::new(source, Some(Births { matrix, assumption: None }))
}
