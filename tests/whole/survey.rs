//! Every command either answers, or says why it does not apply.

use rayon::prelude::*;

use crate::common::{answer, verhulst_in};

const PLAIN: &str = "check run converge equilibria cycles phase lyapunov rhythm matrix cohorts discretize ultradiscretize \
                     continuize compare invariants aggregate spread policy growth";

fn lines(name: &str) -> Vec<String> {
    let facts = answer(&format!("check {name}"), "");
    let parameter = facts["parameters"].as_object().unwrap().iter().next_back();
    let vary = parameter.map_or("p=1:2".to_owned(), |(name, value)| {
        let value = value.as_f64().unwrap_or(1.0);
        format!("{name}={}:{value}", if value == 0.0 { 1.0 } else { 0.9 * value })
    });
    let varied = [format!("bifurcate --vary {vary}"), format!("sweep --vary {vary}:2")];
    let converted = ["pop", "sbml", "xpp", "latex"].map(|to| format!("convert --to {to}"));
    let commands = PLAIN.split_whitespace().map(str::to_owned).chain(varied).chain(converted);
    commands.map(|command| format!("{command} {name}")).collect()
}

#[test]
fn every_command_on_the_examples() {
    let names = crate::examples().into_iter();
    let (folder, lines) = (tempfile::tempdir().unwrap(), names.flat_map(lines).collect::<Vec<_>>());
    assert!(lines.len() >= 25 * crate::SOME.len());
    lines.par_iter().for_each(|line| {
        let outcome = verhulst_in(folder.path(), line, b"");
        let is_clear = match outcome.status {
            0 => !outcome.out.is_empty() && !outcome.out.contains("NaN") && !outcome.err.contains("NaN"),
            1 | 2 => outcome.err.contains("error: "),
            _ => false,
        };
        assert!(is_clear, "verhulst {line}: status {}\n{}", outcome.status, outcome.err);
    });
}
