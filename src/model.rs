//! A model, and how it is found and read.

use std::fmt;
use std::path::{Path, PathBuf};

use verhulst_model::{TableData, closest};
use verhulst_study::inputs::{Binder, Remarks, dated_setting};
use verhulst_table::{DataSource, ReadOptions, decode, read_bytes};

use crate::{Error, Result, example, examples};

/// A model that has been read and checked. It displays as `.pop` text.
#[derive(Clone, Debug)]
pub struct Model {
    inner: verhulst_model::Model,
    /// What reading it had to say.
    notes: Vec<String>,
    /// Warnings about the tables of its inputs.
    doubts: Vec<String>,
    /// Parameters that a run shows as columns, such as the constant species of an SBML model.
    constants: Vec<String>,
    /// What has been set since it was read.
    pub(crate) settings: Vec<String>,
}

#[doc(hidden)]
impl From<verhulst_model::Model> for Model {
    fn from(inner: verhulst_model::Model) -> Self {
        Self { inner, notes: Vec::new(), doubts: Vec::new(), constants: Vec::new(), settings: Vec::new() }
    }
}

impl From<verhulst_forms::Derivation> for Model {
    fn from(derivation: verhulst_forms::Derivation) -> Self {
        derivation.model.into()
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.inner.standalone_text())
    }
}

impl Model {
    /// Reads a model's text. Any file that it names is looked for from the working folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read("model", text, &|table| Ok(table.into()))
    }

    /// Reads a file, standard input for `-`, or else the bundled example of this name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { "standard input".into() } else { path.to_string_lossy() };
        if let Some(text) =
            example(&name).filter(|_| !path.is_file() && (path.extension().is_none() || !path.exists()))
        {
            return Self::read(&name, text, &|table| Ok(table.into()));
        }
        if path != Path::new("-") && !path.exists() {
            return Err(no_such_model(&name));
        }
        let decoded = decode(&name, &read_bytes(path)?, None)?;
        let mut model = Self::read(&name, &decoded.text, &|table| {
            Ok(path.parent().unwrap_or(Path::new("")).join(table))
        })?;
        model.notes.extend(
            decoded.guessed.then(|| format!("{name} is not UTF-8, and was read as {}", decoded.encoding)),
        );
        Ok(model)
    }

    /// `locate` finds the file of a `table("...")` or an input, or says why not.
    pub(crate) fn read(
        name: &str,
        text: &str,
        locate: &dyn Fn(&str) -> std::result::Result<PathBuf, String>,
    ) -> Result<Self> {
        if let Some(imported) = verhulst_exchange::import(name, text).transpose()? {
            return Ok(Self {
                notes: imported.notes,
                constants: imported.constants,
                ..imported.model.into()
            });
        }
        let notes = std::cell::RefCell::new(Vec::new());
        let table = |path: &str| {
            let matrix = DataSource::from(locate(path)?)
                .read_matrix(&ReadOptions::default())
                .map_err(|error| error.to_string())?;
            notes.borrow_mut().extend(matrix.notes);
            Ok(TableData { rows: matrix.rows, columns: matrix.columns, values: matrix.values })
        };
        let inner = verhulst_model::Model::read(name, text, &table)?;
        let mut binder = Binder::new(&inner)?;
        for (line, input) in inner.inputs() {
            let Some(file) = &input.file else { continue };
            let path = locate(file).map_err(|reason| inner.error(line.span, reason))?;
            let source = DataSource::from(path)
                .in_memory()
                .map_err(|error| inner.error(line.span, error.to_string()))?;
            binder.bind_own(line, input, &source)?;
        }
        let (inner, Remarks { notes: more, warnings }) = binder.finish()?;
        Ok(Self { notes: [notes.take(), more].concat(), doubts: warnings, ..inner.into() })
    }

    /// The model with a table for each of its inputs that has a column there. `table` is a path, a
    /// [`Table`](crate::Table) or a [`DataSource`]. The model keeps the values, and its text has them written out.
    ///
    /// ```
    /// use verhulst::{Model, Table};
    ///
    /// let mut rain = Table::new(["t", "rain"]);
    /// rain.push([0.0, 0.0]);
    /// rain.push([2.0, 6.0]);
    /// let pond = Model::parse("input rain\ninit water = 1\nwater' = rain")?.with_inputs(&rain, &Default::default())?;
    /// let water = pond.run(&Default::default())?.column("water").unwrap();
    /// assert!((water.last().unwrap() - 7.0).abs() < 1e-12);
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn with_inputs(&self, table: impl Into<DataSource>, reading: &ReadOptions) -> Result<Self> {
        let mut binder = Binder::new(&self.inner)?;
        binder.bind_any(&table.into(), reading)?;
        let (inner, remarks) = binder.finish()?;
        let mut bound = Self { inner, ..self.clone() };
        bound.notes.extend(remarks.notes);
        bound.doubts.extend(remarks.warnings);
        Ok(bound)
    }

    /// The model with other parameters or initial values, each written as for `--set`: `"r=2"`, `"u[1]=0.5"`.
    pub fn set(&self, settings: &[impl AsRef<str>]) -> Result<Self> {
        let all =
            self.settings.iter().cloned().chain(settings.iter().map(|setting| setting.as_ref().to_owned()));
        let counted = settings.iter().map(|setting| dated_setting(&self.inner, setting.as_ref()));
        let counted = counted.collect::<Result<Vec<_>>>()?;
        Ok(Self { inner: self.inner.with_settings(&counted)?, settings: all.collect(), ..self.clone() })
    }

    /// `flow`, `map`, `automaton`, `hybrid`, `curve`, `integrodifference` or `decision`.
    pub fn kind(&self) -> &'static str {
        self.inner.kind()
    }

    /// The first comment.
    pub fn title(&self) -> Option<&str> {
        self.inner.title()
    }

    /// The names of the states, in the order of the equations.
    pub fn states(&self) -> Vec<String> {
        self.inner.state_names()
    }

    /// What reading the model had to say, such as a guessed encoding.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Doubtful things that did not stop the model from being read.
    pub fn warnings(&self) -> Vec<String> {
        self.inner.warnings().map(|warning| warning.to_string()).chain(self.doubts.clone()).collect()
    }
}

/// For the Python package.
#[doc(hidden)]
impl Model {
    pub fn checked(&self) -> &verhulst_model::Model {
        &self.inner
    }

    pub fn constants(&self) -> &[String] {
        &self.constants
    }

    #[must_use]
    pub fn showing(self, constants: Vec<String>) -> Self {
        Self { constants, ..self }
    }
}

pub(crate) fn no_such_model(name: &str) -> Error {
    let with_extension = format!("{name}.pop");
    let help = match closest(name, examples()) {
        _ if Path::new(&with_extension).is_file() => format!("did you mean {with_extension}?"),
        Some(example) => format!("did you mean the example `{example}`?"),
        None => "`verhulst examples` lists the bundled models".to_owned(),
    };
    Error::input(format!("there is no file or bundled example `{name}`")).help(help)
}
