//! `discretize`, `ultradiscretize`, `continuize`, `compare` and `invariants`.

use super::{Session, Study};
use crate::{
    CompareOptions, ContinuizeOptions, DiscretizeOptions, InvariantsOptions, Model, Result,
    UltradiscretizeOptions,
};

#[derive(clap::Subcommand)]
pub(super) enum Command {
    /// Turn a flow into a map, by default one that stays positive at every step
    #[command(after_help = "Example:\n  verhulst discretize sir --scheme patankar --dt 7 | verhulst run -")]
    Discretize(Study<DiscretizeOptions>),
    /// Turn a map without subtraction, or a flow, into a max-plus automaton
    #[command(
        after_help = "Example:\n  verhulst ultradiscretize morisita --sub \"N = K*exp(-U/eps)\" --sub \"g = exp(A/eps)\""
    )]
    Ultradiscretize(Study<UltradiscretizeOptions>),
    /// Find the flow that a map tends to
    #[command(after_help = "Example:\n  verhulst continuize morisita --small eps --sub \"g = exp(r*eps)\"")]
    Continuize(Study<ContinuizeOptions>),
    /// Set a flow beside Euler's map, a positive map and an automaton
    #[command(after_help = "Example:\n  verhulst compare logistic --to 60 --plot compare.svg")]
    Compare(Study<CompareOptions>),
    /// Find what a model conserves, or test a candidate
    #[command(after_help = "Example:\n  verhulst invariants sir --verify \"S + I - s/r*log(S)\"")]
    Invariants(Study<InvariantsOptions>),
}

impl Command {
    pub(super) fn run(self, session: &Session) -> Result<()> {
        match self {
            Self::Discretize(arguments) => session.study(arguments, Model::discretize),
            Self::Ultradiscretize(arguments) => session.study(arguments, Model::ultradiscretize),
            Self::Continuize(arguments) => session.study(arguments, Model::continuize),
            Self::Compare(arguments) => session.study(arguments, Model::compare),
            Self::Invariants(arguments) => session.study(arguments, Model::invariants),
        }
    }
}
