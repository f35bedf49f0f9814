//! `lyapunov`, `rhythm`, `matrix` and `cohorts`.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};

use super::{Session, Study};
use crate::{Answer, CohortsOptions, Error, LyapunovOptions, MatrixOptions, Model, Result, RhythmOptions};

const TABLE_ENDINGS: [&str; 7] = ["csv", "tsv", "xlsx", "xlsm", "xlsb", "xls", "ods"];
const MODEL_ENDINGS: [&str; 5] = ["pop", "ode", "xpp", "xml", "sbml"];

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Find the Lyapunov exponents, with their errors: is the run chaotic?
    #[command(after_help = "Example:\n  verhulst lyapunov hastings-powell --set b=3 --plot exponents.svg")]
    Lyapunov(Study<LyapunovOptions>),
    /// Find the period, variation, leads and pattern of a model or of observations
    #[command(after_help = "Example:\n  verhulst rhythm cryptic --against z --plot rhythm.svg")]
    Rhythm(Box<ModelOrTable<RhythmOptions>>),
    /// Find the growth rate, stable stages and elasticities of a projection matrix or a model
    #[command(after_help = "Example:\n  verhulst matrix tortoise --plot stages.svg")]
    Matrix(Box<ModelOrTable<MatrixOptions>>),
    /// Ask whether one brood of a species that breeds once keeps the other cohorts out
    #[command(after_help = "Example:\n  verhulst cohorts cicada-17 --plot broods.svg")]
    Cohorts(Study<CohortsOptions>),
}

#[derive(clap::Args)]
pub(super) struct ModelOrTable<O: clap::Args> {
    /// A model or a table: a file, - for standard input, or the name of a bundled example
    model: PathBuf,
    /// Read it as a table, whatever it looks like
    #[arg(long)]
    table: bool,
    #[command(flatten)]
    options: O,
}

/// Whether the first bytes are a table's. A model soon has a line with `=`, or is XML. They are left unread.
fn starts_as_table(mut reader: impl BufRead) -> bool {
    let bytes: Vec<u8> =
        reader.fill_buf().unwrap_or_default().iter().copied().filter(|&byte| byte != 0).collect();
    let text = String::from_utf8_lossy(&bytes);
    let lines = text
        .lines()
        .map(|line| line.split('#').next().unwrap_or_default().trim_matches(['\u{feff}', '\u{fffd}', ' ']));
    let lines: Vec<&str> = lines.filter(|line| !line.is_empty()).collect();
    let is_workbook = bytes.starts_with(b"PK\x03") || bytes.starts_with(b"\xd0\xcf");
    is_workbook
        || lines.first().is_some_and(|line| !line.starts_with('<'))
            && !lines.iter().any(|line| line.contains(['=', '＝']))
}

fn is_table(path: &Path) -> bool {
    let ending = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    match () {
        _ if path == Path::new("-") => starts_as_table(io::stdin().lock()),
        _ if TABLE_ENDINGS.contains(&&*ending) => true,
        _ if MODEL_ENDINGS.contains(&&*ending) || !path.is_file() => false,
        _ => File::open(path).is_ok_and(|file| starts_as_table(BufReader::new(file))),
    }
}

impl<O: clap::Args> ModelOrTable<O> {
    fn run<A: Answer + Send + Sync + 'static>(
        self,
        session: &Session,
        of_model: impl FnOnce(&Model, &O) -> Result<A>,
        of_table: impl FnOnce(PathBuf, &O) -> Result<A>,
    ) -> Result<()> {
        let Self { model, table, options } = self;
        let is_hosted = session.host.as_ref().is_some_and(|host| host.model(&model).is_some());
        match !is_hosted && (table || is_table(&model)) {
            false => session.study(Study { model, options }, of_model),
            true if session.set.is_empty() => session.deliver(of_table(model, &options)?),
            true => Err(Error::input("--set changes a model, and this is a table")),
        }
    }
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Lyapunov(arguments) => session.study(arguments, Model::lyapunov),
            Self::Rhythm(arguments) => arguments.run(session, Model::rhythm, crate::rhythm),
            Self::Matrix(arguments) => arguments.run(session, Model::matrix, crate::matrix),
            Self::Cohorts(arguments) => session.study(arguments, Model::cohorts),
        }
    }
}
