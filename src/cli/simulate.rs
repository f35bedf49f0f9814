//! `check`, `run`, `sweep`, `converge` and `examples`.

use serde_json::{Value, json};

use super::{Session, Study};
use crate::{
    Answer, CheckOptions, ConvergeOptions, Model, Result, RunOptions, SweepOptions, Table, example, examples,
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// List the bundled models, or print one
    #[command(after_help = "Example:\n  verhulst examples ricker > my-model.pop")]
    Examples { name: Option<String> },
    /// Read a model, and show what it says
    #[command(after_help = "Example:\n  verhulst check predator-prey --latex")]
    Check(Study<CheckOptions>),
    /// Run a model through time
    #[command(after_help = "Example:\n  verhulst run predator-prey --set K=2.5 --to 100 --plot run.svg")]
    Run(Box<Study<RunOptions>>),
    /// Measure a model over a grid of parameters or initial values
    #[command(
        after_help = "Example:\n  verhulst sweep ricker --vary r=1.5:3.5:1000 --measure orbit --plot orbit.png -o orbit.csv"
    )]
    Sweep(Study<SweepOptions>),
    /// Show how the error of each fixed-step method falls with its step
    #[command(after_help = "Example:\n  verhulst converge food-limited --plot orders.svg")]
    Converge(Study<ConvergeOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Examples { name: None } => session.deliver(Gallery::new()?),
            Self::Examples { name: Some(name) } => {
                session.deliver(Example(example(&name).ok_or_else(|| crate::load::no_such_model(&name))?))
            }
            Self::Check(arguments) => session.study(arguments, Model::check),
            Self::Run(arguments) => session.study(*arguments, Model::run),
            Self::Sweep(arguments) if session.host.is_some() => session.study(arguments, Model::sweep),
            Self::Sweep(Study { model, options }) => {
                super::stream::sweep(session, &session.model(&model)?, &options)
            }
            Self::Converge(arguments) => session.study(arguments, Model::converge),
        }
    }
}

struct Gallery(Table);

impl Gallery {
    fn new() -> Result<Self> {
        let mut table = Table::new(["name", "kind", "title"]);
        for name in examples() {
            let model = Model::parse(example(name).unwrap_or_default())?;
            table.push([name, model.kind(), model.title().unwrap_or_default()]);
        }
        Ok(Self(table))
    }
}

impl Answer for Gallery {
    fn table(&self) -> Option<Table> {
        Some(self.0.clone())
    }
}

struct Example(&'static str);

impl Answer for Example {
    fn text(&self) -> Option<String> {
        Some(self.0.to_owned())
    }

    fn json(&self) -> Value {
        json!({ "model": self.0 })
    }
}
