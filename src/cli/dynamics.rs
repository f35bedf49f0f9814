//! `equilibria`, `cycles`, `phase` and `bifurcate`.

use super::{Session, Study};
use crate::{BifurcateOptions, CyclesOptions, EquilibriaOptions, Model, PhaseOptions, Result};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Find the states at which a model rests, and their stability
    #[command(after_help = "Example:\n  verhulst equilibria competition --symbolic")]
    Equilibria(Study<EquilibriaOptions>),
    /// Find a model's cycles, stable or not, with their periods and multipliers
    #[command(after_help = "Example:\n  verhulst cycles logistic-map --set a=3.83 --period 3")]
    Cycles(Study<CyclesOptions>),
    /// Draw a phase portrait, or the cobweb of a map
    #[command(
        after_help = "Example:\n  verhulst phase competition --set a=1.5 --set b=1.5 --basins --plot phase.svg"
    )]
    Phase(Study<PhaseOptions>),
    /// Follow equilibria and cycles as parameters change, and find where their stability does
    #[command(after_help = "Example:\n  verhulst bifurcate predator-prey --vary K=0.5:6 --plot branches.svg")]
    Bifurcate(Study<BifurcateOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Equilibria(arguments) => session.study(arguments, Model::equilibria),
            Self::Cycles(arguments) => session.study(arguments, Model::cycles),
            Self::Phase(arguments) => session.study(arguments, Model::phase),
            Self::Bifurcate(arguments) => session.study(arguments, Model::bifurcate),
        }
    }
}
