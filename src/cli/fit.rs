//! `growth` and `fit`.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::Session;
use super::output::Output;
use crate::{Answer, Error, FitOptions, GrowthOptions, Result, growth, morisita, rank};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// The rate of growth between the counts in a table, the doubling time, and a projection
    #[command(after_help = "Example:\n  verhulst growth examples/data/us-census.csv --to 2000 --every 5")]
    Growth(Box<GrowthArguments>),
    /// Fit a model to a table, or rank several
    #[command(
        override_usage = "verhulst fit [OPTIONS] <MODEL>... <DATA>\n       verhulst fit [OPTIONS] --morisita <DATA>",
        after_help = "Example:\n  verhulst fit logistic-growth examples/data/us-census.csv --profile --plot census.svg"
    )]
    Fit(Box<FitArguments>),
}

#[derive(clap::Args)]
pub(super) struct GrowthArguments {
    /// A table of counts, or - for standard input
    data: PathBuf,
    /// Find the logistic's r and K from Morisita's straight line, and project along that curve
    #[arg(long)]
    morisita: bool,
    #[command(flatten)]
    options: GrowthOptions,
}

#[derive(clap::Args)]
pub(super) struct FitArguments {
    /// One or more models (files or bundled examples), and then the table; - is standard input
    #[arg(required = true, value_name = "FILES")]
    files: Vec<PathBuf>,
    /// Write the fitted model to this file; of several, the best
    #[arg(long, value_name = "FILE.pop")]
    save: Option<PathBuf>,
    /// Take no model, and find the logistic's r and K from Morisita's straight line
    #[arg(long, conflicts_with_all = [
        "free", "fix", "only", "noise", "separate_noise", "profile", "one_step", "from", "replicate", "separate",
        "start", "step", "show", "starts", "seed", "tol",
    ])]
    morisita: bool,
    #[command(flatten)]
    options: FitOptions,
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Growth(arguments) => {
                refuse_settings(session)?;
                match arguments.morisita {
                    true => session.deliver(morisita(&arguments.data, &arguments.options)?),
                    false => session.deliver(growth(&arguments.data, &arguments.options)?),
                }
            }
            Self::Fit(arguments) => arguments.run(session),
        }
    }
}

fn refuse_settings(session: &Session) -> Result<()> {
    if session.set.is_empty() {
        Ok(())
    } else {
        Err(Error::input("there is no model here for --set to change"))
    }
}

impl FitArguments {
    fn run(&self, session: &Session) -> Result<()> {
        self.check()?;
        let (models, data) = (&self.files[..self.files.len() - 1], &self.files[self.files.len() - 1]);
        let models = models.iter().map(|path| session.model(path)).collect::<Result<Vec<_>>>()?;
        match &models[..] {
            [] => {
                refuse_settings(session)?;
                let mut options = GrowthOptions::default();
                options.of =
                    self.options.observe.first().and_then(|pair| pair.rsplit('=').next()).map(str::to_owned);
                (options.to, options.reading) = (self.options.to, self.options.reading.clone());
                let line = morisita(data, &options)?;
                self.deliver(session, line.model_text(), line)
            }
            [model] => {
                let fit = model.fit(data, &self.options)?;
                self.deliver(session, fit.model_text(), fit)
            }
            _ => {
                let ranking = rank(&models, data, &self.options)?;
                self.deliver(session, ranking.best().model_text(), ranking)
            }
        }
    }

    fn check(&self) -> Result<()> {
        let is_standard = |path: &&PathBuf| *path == Path::new("-");
        let is_data = |path: &&PathBuf| {
            path.canonicalize()
                .is_ok_and(|path| self.files.last().and_then(|data| data.canonicalize().ok()) == Some(path))
        };
        let (fault, help) = match (self.files.len(), self.morisita) {
            (1, false) => ("a fit needs a model and then a table", "write `verhulst fit MODEL DATA`"),
            (2.., true) => (
                "--morisita is always the logistic, and takes no model",
                "write `verhulst fit --morisita DATA`",
            ),
            _ if self.files.iter().filter(is_standard).count() > 1 => {
                ("standard input can be read only once", "put the others in files")
            }
            _ if self.save.iter().any(|path| is_standard(&path)) => {
                ("--save needs a file", "to print the model, use --show model")
            }
            _ if self.save.iter().any(|path| is_data(&path)) => {
                ("--save would overwrite the data", "give it another name")
            }
            _ => return self.save.as_deref().map_or(Ok(()), Output::check),
        };
        Err(Error::input(fault).help(help))
    }

    fn deliver(
        &self,
        session: &Session,
        model: String,
        answer: impl Answer + Send + Sync + 'static,
    ) -> Result<()> {
        if let Some(path) = &self.save {
            let mut output = Output::open(Some(path))?;
            output.write_all(model.as_bytes()).map_err(|error| output.explain(&error))?;
            output.finish(true)?;
        }
        session.deliver(answer)
    }
}
