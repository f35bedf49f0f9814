//! `convert`.

use super::Session;
use crate::Result;

#[derive(clap::Subcommand)]
pub(super) enum Command {}

impl Command {
    pub(super) fn run(self, _session: &Session) -> Result<()> {
        match self {}
    }
}
