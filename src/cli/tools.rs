//! The commands that are not analyses: `report`, `explore`, `examples` and `completions`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::session::Session;
use crate::analysis::arguments::{BoxedAnswer, Inputs, OfModel};
use crate::explore::Explorer;
use crate::model::no_such_model;
use crate::output::say;
use crate::{Answer, Error, Model, ReportOptions, Result, Table, example, examples};

#[derive(clap::Subcommand)]
pub(super) enum Tool {
    /// Explain a model in one HTML file
    #[command(after_help = "Without -o, the page goes to MODEL.html, or down the pipe if there is one.\n\n\
                            Example:\n  verhulst report predator-prey -o report.html")]
    Report(Box<OfModel<ReportOptions>>),
    /// Open a live page, with an editor, sliders and plots
    #[command(after_help = "Example:\n  verhulst explore predator-prey")]
    Explore {
        /// A model file, or the name of a bundled example
        model: Option<PathBuf>,
        /// Listen on this port; 0 takes any that is free [default: 8383, if it is free]
        #[arg(long, value_name = "N")]
        port: Option<u16>,
        /// Print the address, and do not open a browser
        #[arg(long)]
        no_open: bool,
    },
    /// List the bundled models, or print one
    #[command(after_help = "Example:\n  verhulst examples ricker > my-model.pop")]
    Examples { name: Option<String> },
    /// Print a script that completes these commands in a shell
    #[command(
        after_help = "Example:\n  verhulst completions bash > ~/.local/share/bash-completion/completions/verhulst"
    )]
    Completions { shell: clap_complete::Shell },
}

/// A name that the user did not choose may replace only an earlier report.
fn default_file(model: &Path) -> Result<PathBuf> {
    let stem = model.file_stem().filter(|stem| *stem != "-").unwrap_or("report".as_ref());
    let path = PathBuf::from(format!("{}.html", stem.display()));
    if path.exists()
        && !std::fs::read_to_string(&path).is_ok_and(|old| old.contains(crate::report::SIGNATURE))
    {
        return Err(Error::input(format!("{} exists, and is not a report", path.display()))
            .help("name a file with -o"));
    }
    Ok(path)
}

impl Tool {
    pub(super) fn run(
        self,
        session: &mut Session,
        inputs: &Inputs,
        commands: fn() -> clap::Command,
    ) -> Result<Option<BoxedAnswer>> {
        match self {
            Self::Report(arguments) => {
                let OfModel { model, mut options } = *arguments;
                options.table = options.data.as_deref().and_then(|path| inputs.given_table(path));
                let is_unnamed = inputs.is_interactive && session.output.is_none() && !session.wants_json();
                let path =
                    (is_unnamed && io::stdout().is_terminal()).then(|| default_file(&model)).transpose()?;
                let report = inputs.model(&model)?.report(&options)?;
                let Some(path) = path else { return Ok(Some(Box::new(report))) };
                session.output = Some(path.clone());
                session.print(&report)?;
                say("note", [format!("the report is in {}", path.display())]);
            }
            Self::Explore { model, port, no_open } => {
                let mut given = model.as_deref().and_then(|path| inputs.given_model(path)).cloned();
                if let Some(path) = model.as_deref().filter(|_| !inputs.series.is_empty()) {
                    given = Some(Inputs { settings: Vec::new(), ..inputs.clone() }.model(path)?);
                }
                let explorer = Explorer::new(model.as_deref(), given, &inputs.settings, port)?;
                session.write(true, |out, _| writeln!(out, "{}", explorer.address()))?;
                say("note", ["the page is at this address until you press Ctrl-C"]);
                if !no_open && (!inputs.is_interactive || io::stdout().is_terminal()) {
                    // Without a browser, the address is enough.
                    let _ = open::that_detached(explorer.address());
                }
                explorer.serve()?;
            }
            Self::Examples { name: None } => return Ok(Some(Box::new(Gallery::new()?))),
            Self::Examples { name: Some(name) } => {
                return Ok(Some(Box::new(Example(example(&name).ok_or_else(|| no_such_model(&name))?))));
            }
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut commands(), "verhulst", &mut script);
                session.write(true, |out, _| out.write_all(&script))?;
            }
        }
        Ok(None)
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
