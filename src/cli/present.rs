//! `report` and `explore`.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use super::session::say;
use super::{Session, Study};
use crate::explore::Explorer;
use crate::{Error, ReportOptions, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Explain a model in one HTML file
    #[command(after_help = "Without -o, the page goes to MODEL.html, or down the pipe if there is one.\n\n\
                            Example:\n  verhulst report predator-prey -o report.html")]
    Report(Study<ReportOptions>),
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

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Report(Study { model, options }) => {
                let is_unnamed = session.host.is_none() && session.output.is_none() && !session.wants_json();
                let path =
                    (is_unnamed && io::stdout().is_terminal()).then(|| default_file(&model)).transpose()?;
                let report = session.model(&model)?.report(&options)?;
                let Some(path) = path else { return session.deliver(report) };
                session.writing_to(&path).deliver(report)?;
                say("note", [format!("the report is in {}", path.display())]);
                Ok(())
            }
            Self::Explore { model, port, no_open } => {
                let given =
                    session.host.as_ref().zip(model.as_ref()).and_then(|(host, model)| host.model(model));
                let explorer = Explorer::new(model.as_deref(), given, &session.set, port)?;
                session.write(true, |out, _| writeln!(out, "{}", explorer.address()))?;
                say("note", ["the page is at this address until you press Ctrl-C"]);
                if !no_open && (session.host.is_some() || io::stdout().is_terminal()) {
                    // Without a browser, the address is enough.
                    let _ = open::that_detached(explorer.address());
                }
                explorer.serve()
            }
        }
    }
}
