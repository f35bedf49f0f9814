//! The first page of `--help`, with the commands in groups.

use clap::Command;
use clap::builder::styling::Styles;

const GROUPS: [(&str, &[&str]); 7] = [
    ("Start here", &["report", "explore", "examples", "check"]),
    ("Run", &["run", "sweep", "converge"]),
    ("Analyse", &["equilibria", "cycles", "phase", "bifurcate", "lyapunov", "rhythm", "matrix", "cohorts"]),
    ("Derive", &["discretize", "ultradiscretize", "continuize", "compare", "invariants", "aggregate"]),
    ("Data", &["growth", "fit"]),
    ("Space and decisions", &["spread", "policy"]),
    ("Other tools", &["convert", "completions"]),
];

pub(super) fn grouped(command: Command) -> Command {
    let styles = Styles::default();
    let (header, literal) = (styles.get_header(), styles.get_literal());
    let line = |name: &&str| {
        let about = command.find_subcommand(name)?.get_about()?;
        Some(format!("  {literal}{name:17}{literal:#}{about}\n"))
    };
    let group = |(title, names): &(&str, &[&str])| {
        format!("{header}{title}:{header:#}\n{}\n", names.iter().filter_map(line).collect::<String>())
    };
    let groups: String = GROUPS.iter().map(group).collect();
    command.help_template(format!(
        "{{about}}\n\n{{usage-heading}} {{usage}}\n\n{groups}{header}Options:{header:#}\n{{options}}{{after-help}}"
    ))
}

#[test]
fn every_command_has_a_group_and_an_example() {
    for command in super::hosted::commands().get_subcommands() {
        let name = command.get_name();
        assert!(GROUPS.iter().any(|(_, names)| names.contains(&name)), "{name} is in no group");
        let after = command.get_after_help().map(ToString::to_string).unwrap_or_default();
        assert!(after.contains(&format!("verhulst {name} ")), "{name} has no example");
    }
}
