//! `equilibria`, `cycles`, `phase` and `bifurcate`.

use super::{Session, Study};
use crate::{EquilibriaOptions, Model, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Find the states at which a model rests, and their stability
    #[command(after_help = "Example:\n  verhulst equilibria competition --symbolic")]
    Equilibria(Study<EquilibriaOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Equilibria(arguments) => session.study(arguments, Model::equilibria),
        }
    }
}
