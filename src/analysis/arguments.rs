//! From a command's arguments to its answer.

use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use crate::output::say;
use crate::{Answer, DataSource, Error, Model, ReadOptions, Result};

/// An answer of any type. It can be cast back to its own.
pub trait AnyAnswer: Answer + Any + Send + Sync {}

impl<A: Answer + Any + Send + Sync> AnyAnswer for A {}

pub type BoxedAnswer = Box<dyn AnyAnswer>;

/// What the names among a command's arguments stand for. Any other name is a file or a bundled example.
#[derive(Clone, Default)]
pub struct Inputs {
    pub models: Vec<(String, Model)>,
    pub tables: Vec<(String, DataSource)>,
    /// From `--set`.
    pub settings: Vec<String>,
    /// From `--inputs`.
    pub series: Vec<PathBuf>,
    /// The models that have been asked for, as they were then given.
    pub used: Arc<Mutex<Vec<Model>>>,
    /// Whether what reading a model has to say goes to standard error.
    pub is_interactive: bool,
}

fn named<'a, T>(given: &'a [(String, T)], path: &Path) -> Option<&'a T> {
    given.iter().find(|(name, _)| Path::new(name) == path).map(|(_, value)| value)
}

impl Inputs {
    pub fn given_model(&self, path: &Path) -> Option<&Model> {
        named(&self.models, path)
    }

    pub fn given_table(&self, path: &Path) -> Option<DataSource> {
        named(&self.tables, path).cloned()
    }

    /// Loads a model and applies `--inputs` and `--set`.
    pub fn model(&self, path: &Path) -> Result<Model> {
        self.model_with(path, &ReadOptions::default(), None)
    }

    /// `reading` is for the `data` if there are any, and otherwise for `--inputs`. The data may have inputs too.
    fn model_with(&self, path: &Path, reading: &ReadOptions, data: Option<DataSource>) -> Result<Model> {
        let mut model = self.given_model(path).cloned().map_or_else(|| Model::load(path), Ok)?;
        for path in &self.series {
            model = model.with_inputs(
                self.table(path),
                &if data.is_some() { ReadOptions::default() } else { reading.clone() },
            )?;
        }
        if !self.settings.is_empty() {
            model = model.set(&self.settings)?;
        }
        if let Some(data) = data.filter(|_| model.checked().check_inputs().is_err()) {
            model = model.with_inputs(data, reading).unwrap_or(model);
        }
        if self.is_interactive {
            say("note", model.notes());
            say("warning", model.warnings());
        }
        self.used.lock().iter_mut().for_each(|used| used.push(model.clone()));
        Ok(model)
    }

    pub fn table(&self, path: &Path) -> DataSource {
        self.given_table(path).unwrap_or_else(|| path.into())
    }

    /// A table that is analysed with no model.
    pub fn table_alone(&self, path: &Path) -> Result<DataSource> {
        if !(self.settings.is_empty() && self.series.is_empty()) {
            let option = if self.series.is_empty() { "--set" } else { "--inputs" };
            return Err(Error::input(format!("{option} changes a model, and this is a table")));
        }
        Ok(self.table(path))
    }
}

/// What an analysis starts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    Model,
    Table,
    ModelOrTable,
    ModelsAndTable,
}

/// The whole of a command's arguments.
pub trait Arguments: clap::Args {
    const TAKES: Takes;

    fn answer(self, inputs: &Inputs) -> Result<BoxedAnswer>;
}

/// The options of a method of [`Model`].
pub trait ModelOptions: clap::Args {
    fn apply(&self, model: &Model) -> Result<BoxedAnswer>;

    /// Takes in a table that an option names. Gives it, and how tables are to be read.
    fn resolve(&mut self, _: &Inputs) -> Result<(Option<DataSource>, ReadOptions)> {
        Ok(Default::default())
    }
}

/// A model and some options: what most commands take.
#[derive(clap::Args)]
pub struct OfModel<O: clap::Args> {
    /// A model file, - for standard input, or the name of a bundled example
    pub model: PathBuf,
    #[command(flatten)]
    pub options: O,
}

impl<O: ModelOptions> Arguments for OfModel<O> {
    const TAKES: Takes = Takes::Model;

    fn answer(mut self, inputs: &Inputs) -> Result<BoxedAnswer> {
        let (data, reading) = self.options.resolve(inputs)?;
        self.options.apply(&inputs.model_with(&self.model, &reading, data)?)
    }
}

/// For a program that calls a command: clap's first paragraph, without its usage.
pub fn misuse(error: clap::Error) -> Error {
    Error::input(error.to_string().trim_start_matches("error: ").split("\n\n").next().unwrap_or_default())
}
