//! Finds and reads models.

use std::fmt;
use std::path::Path;

use verhulst_model::{TableData, closest};
use verhulst_table::{Matrix, ReadOptions, decode, read_bytes};

use crate::{Error, Model, Result, example, examples};

impl From<verhulst_model::Model> for Model {
    fn from(inner: verhulst_model::Model) -> Self {
        Self { inner, notes: Vec::new(), constants: Vec::new() }
    }
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.inner.standalone_text())
    }
}

impl Model {
    /// Reads a model's text. Any `table("...")` in it is looked for from the working folder.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read("model", text, Path::new(""))
    }

    /// Reads a file, standard input for `-`, or else the bundled example of this name.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let name = if path == Path::new("-") { "standard input".into() } else { path.to_string_lossy() };
        if let Some(text) =
            example(&name).filter(|_| !path.is_file() && (path.extension().is_none() || !path.exists()))
        {
            return Self::read(&name, text, Path::new(""));
        }
        if path != Path::new("-") && !path.exists() {
            return Err(no_such_model(&name));
        }
        let decoded = decode(&name, &read_bytes(path)?, None)?;
        let mut model = Self::read(&name, &decoded.text, path.parent().unwrap_or(Path::new("")))?;
        model.notes.extend(
            decoded.guessed.then(|| format!("{name} is not UTF-8, and was read as {}", decoded.encoding)),
        );
        Ok(model)
    }

    fn read(name: &str, text: &str, folder: &Path) -> Result<Self> {
        if let Some(imported) = verhulst_exchange::import(name, text).transpose()? {
            return Ok(Self { inner: imported.model, notes: imported.notes, constants: imported.constants });
        }
        let notes = std::cell::RefCell::new(Vec::new());
        let table = |path: &str| {
            let matrix = Matrix::read(folder.join(path), &ReadOptions::default())
                .map_err(|error| error.to_string())?;
            notes.borrow_mut().extend(matrix.notes);
            Ok(TableData { rows: matrix.rows, columns: matrix.columns, values: matrix.values })
        };
        Ok(Self {
            inner: verhulst_model::Model::read(name, text, &table)?,
            notes: notes.take(),
            constants: Vec::new(),
        })
    }

    /// The model with other parameters or initial values, each written as for `--set`: `"r=2"`, `"u[1]=0.5"`.
    pub fn set(&self, settings: &[impl AsRef<str>]) -> Result<Self> {
        Ok(Self { inner: self.inner.with_settings(settings)?, ..self.clone() })
    }

    /// `flow`, `map`, `automaton`, `hybrid`, `integrodifference` or `decision`.
    pub fn kind(&self) -> &'static str {
        self.inner.kind().name()
    }

    /// The first comment.
    pub fn title(&self) -> Option<&str> {
        self.inner.title()
    }

    /// The names of the states, in the order of the equations.
    pub fn states(&self) -> Vec<String> {
        self.inner.state_names()
    }

    /// Doubtful things that did not stop the model from being read.
    pub fn warnings(&self) -> Vec<String> {
        self.inner.warnings().map(|warning| warning.to_string()).collect()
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
