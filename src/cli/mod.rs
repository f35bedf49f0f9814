//! The `verhulst` command: arguments and printing. The mathematics is in the studies.

mod aggregate;
mod convert;
mod decision;
mod dynamics;
mod fit;
mod forms;
mod help;
pub mod hosted;
mod output;
mod patterns;
mod present;
mod session;
mod simulate;
mod space;
mod stream;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::{CommandFactory, FromArgMatches, Parser};

use crate::Result;
use session::Session;

const AFTER_HELP: &str = "\
MODEL is a file, - for standard input, or the name of a bundled example.

Try:
  verhulst report predator-prey -o report.html
  verhulst run predator-prey --plot run.svg
  verhulst fit --help    (each command's help ends with an example)

Exit status: 0 done; 1 the mathematics failed or ran out of budget; 2 bad input.";

/// A workbench for population dynamics
#[derive(Parser)]
#[command(name = "verhulst", bin_name = "verhulst", version, after_help = AFTER_HELP, max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    session: Session,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(flatten)]
    Present(present::Command),
    #[command(flatten)]
    Simulate(simulate::Command),
    #[command(flatten)]
    Dynamics(dynamics::Command),
    #[command(flatten)]
    Patterns(patterns::Command),
    #[command(flatten)]
    Forms(forms::Command),
    #[command(flatten)]
    Aggregate(aggregate::Command),
    #[command(flatten)]
    Fit(fit::Command),
    #[command(flatten)]
    Space(space::Command),
    #[command(flatten)]
    Decision(decision::Command),
    #[command(flatten)]
    Convert(convert::Command),
    /// Print a script that completes these commands in a shell
    #[command(
        after_help = "Example:\n  verhulst completions bash > ~/.local/share/bash-completion/completions/verhulst"
    )]
    Completions { shell: clap_complete::Shell },
}

/// A model and the options of a study: what most commands take.
#[derive(clap::Args)]
struct Study<O: clap::Args> {
    /// A model file, - for standard input, or the name of a bundled example
    model: PathBuf,
    #[command(flatten)]
    options: O,
}

fn dispatch(command: Command, session: &Session) -> Result<()> {
    match command {
        Command::Present(command) => command.run(session),
        Command::Simulate(command) => command.run(session),
        Command::Dynamics(command) => command.run(session),
        Command::Patterns(command) => command.run(session),
        Command::Forms(command) => command.run(session),
        Command::Aggregate(command) => command.run(session),
        Command::Fit(command) => command.run(session),
        Command::Space(command) => command.run(session),
        Command::Decision(command) => command.run(session),
        Command::Convert(command) => command.run(session),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Arguments::command(), "verhulst", &mut script);
            session.write(true, |out, _| out.write_all(&script))
        }
    }
}

/// Runs the command, and gives its exit status.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let matches = help::grouped(Arguments::command()).try_get_matches_from(arguments);
    let Arguments { command, session } =
        match matches.and_then(|matches| Arguments::from_arg_matches(&matches)) {
            Ok(arguments) => arguments,
            Err(error) => {
                // If the terminal is gone there is nobody left to tell.
                let _ = error.print();
                return if error.use_stderr() { 2 } else { 0 };
            }
        };
    match session.begin().and_then(|()| dispatch(command, &session)) {
        Ok(()) => 0,
        Err(error) if error == output::closed_pipe() => 0,
        Err(error) => {
            session::say("error", [&error]);
            if error.is_bad_input() { 2 } else { 1 }
        }
    }
}
