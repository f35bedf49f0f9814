//! A model.

use std::path::PathBuf;

use pyo3::prelude::*;
use verhulst::DataSource;

use crate::work::{exception, interruptible};

#[pyclass(frozen, module = "verhulst._native")]
pub struct Model(pub verhulst::Model);

#[pymethods]
impl Model {
    /// `constants` are the parameters that a run shows, which the text cannot say.
    #[new]
    fn parse(py: Python<'_>, text: &str, constants: Vec<String>) -> PyResult<Self> {
        interruptible(py, Some(1), || verhulst::Model::parse(text))
            .map(|model| Self(model.showing(constants)))
    }

    #[staticmethod]
    fn load(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        interruptible(py, Some(1), || verhulst::Model::load(path)).map(Self)
    }

    /// For pickling.
    fn __getnewargs__(&self) -> (String, Vec<String>) {
        (self.text(), self.0.constants().to_vec())
    }

    fn set(&self, py: Python<'_>, settings: Vec<String>) -> PyResult<Self> {
        interruptible(py, Some(1), || self.0.set(&settings)).map(Self)
    }

    /// `csv` is the table itself, unless `name` is its file.
    fn with_inputs(&self, py: Python<'_>, name: String, csv: Option<String>) -> PyResult<Self> {
        let table = csv.map_or_else(|| DataSource::from(&name), |csv| DataSource::from_bytes(&name, csv));
        interruptible(py, Some(1), || self.0.with_inputs(table, &Default::default())).map(Self)
    }

    fn text(&self) -> String {
        self.0.to_string()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes().to_vec()
    }

    /// The equations as JSON, one operation at a time.
    fn formulas(&self) -> PyResult<String> {
        crate::formulas::of(self.0.checked()).map(|formulas| formulas.to_string()).map_err(exception)
    }
}
