//! `aggregate`.

use super::{Session, Study};
use crate::{AggregateOptions, Model, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Merge the states of a large model into a small one, and say when that is exact
    #[command(
        after_help = "Example:\n  verhulst aggregate three-competitors --into \"x[1]\" --into \"y = x[2] + x[3]\" --conditions"
    )]
    Aggregate(Study<AggregateOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        let Self::Aggregate(arguments) = self;
        session.study(arguments, Model::aggregate)
    }
}
