//! `spread`.

use super::{Session, Study};
use crate::{Model, Result, SpreadOptions};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Find how fast a model in space invades, and the smallest patch that it can live in
    #[command(after_help = "Example:\n  verhulst spread invasion --set R=3 --to 80 --plot spread.png")]
    Spread(Study<SpreadOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        let Self::Spread(arguments) = self;
        session.study(arguments, Model::spread)
    }
}
