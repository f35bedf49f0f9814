//! `convert`.

use super::{Session, Study};
use crate::{ConvertOptions, Model, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Write a model as .pop, SBML, XPPAUT or LaTeX
    #[command(
        after_help = "Every command also reads XPPAUT .ode and SBML files directly.\n\nExample:\n  verhulst convert predator-prey --to sbml -o predator-prey.xml"
    )]
    Convert(Study<ConvertOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        let Self::Convert(arguments) = self;
        session.study(arguments, Model::convert)
    }
}
