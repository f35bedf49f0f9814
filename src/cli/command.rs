//! The subcommands, and the first page of `--help`.

use clap::builder::styling::Styles;
use clap::{ArgMatches, Command, CommandFactory, FromArgMatches, Parser};

use super::session::Session;
use super::tools::Tool;
use crate::Result;
use crate::analysis::arguments::{BoxedAnswer, Inputs, misuse};
use crate::analysis::declaration::Analysis;
use crate::analysis::list::{ANALYSES, find};
use crate::analysis::remarks;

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
struct Root {
    #[command(subcommand)]
    tool: Tool,
    #[command(flatten)]
    session: Session,
}

/// The commands and their options.
pub fn commands() -> Command {
    Root::command().subcommands(ANALYSES.iter().map(Analysis::command))
}

/// Runs the subcommand. A tool may print for itself, and then gives no answer.
pub(super) fn answer(
    matches: &ArgMatches,
    session: &mut Session,
    inputs: &Inputs,
) -> Result<Option<BoxedAnswer>> {
    match matches.subcommand().and_then(|(name, own)| Some((find(name)?, own))) {
        Some((analysis, own)) => {
            let answer = analysis.answer(own, inputs)?;
            let models = inputs.used.lock().map(|used| used.clone()).unwrap_or_default();
            Ok(Some(remarks::added(answer, &models, analysis.name)))
        }
        None => Tool::from_arg_matches(matches).map_err(misuse)?.run(session, inputs, commands),
    }
}

/// Lists the commands under their groups' headings.
pub(super) fn with_groups(command: Command) -> Command {
    let styles = Styles::default();
    let header = styles.get_header();
    let literal = styles.get_literal();
    let first = ["report", "explore", "examples"].map(|name| ("Start here", name));
    let analyses = ANALYSES.iter().map(|analysis| (analysis.group, analysis.name));
    let all: Vec<_> = first.into_iter().chain(analyses).chain([("Other tools", "completions")]).collect();
    let line = |(_, name): &(&str, &str)| {
        let about = command.find_subcommand(name)?.get_about()?;
        Some(format!("  {literal}{name:17}{literal:#}{about}\n"))
    };
    let group = |group: &[(&str, &str)]| {
        format!("{header}{}:{header:#}\n{}\n", group[0].0, group.iter().filter_map(line).collect::<String>())
    };
    let groups: String = all.chunk_by(|a, b| a.0 == b.0).map(group).collect();
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{groups}{header}Options:{header:#}\n{{options}}{{after-help}}"
    ))
}

#[test]
fn every_command_is_listed_once_and_has_an_example() {
    let help = with_groups(commands()).render_help().to_string();
    for command in commands().get_subcommands() {
        let name = command.get_name();
        assert_eq!(help.matches(&format!("\n  {name} ")).count(), 1, "{name}");
        let after = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        assert!(after.contains(&format!("verhulst {name} ")), "{name} has no example");
    }
    for analysis in ANALYSES {
        assert_eq!(help.matches(&format!("\n{}:", analysis.group)).count(), 1, "{} is split", analysis.group);
    }
}
