//! `policy`.

use super::{Session, Study};
use crate::{Model, PolicyOptions, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Solve a decision model: the value and the best choice in every state
    #[command(
        after_help = "Example:\n  verhulst policy patch-choice --first\n  verhulst policy patch-choice --from x=5 --plot fate.svg"
    )]
    Policy(Study<PolicyOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        let Self::Policy(arguments) = self;
        session.study(arguments, Model::policy)
    }
}
