//! The groups of species that can be merged.

use serde_json::json;
use verhulst_algebra::{Budget, Fraction};
use verhulst_study::Result;

use crate::answer::Aggregation;
use crate::expansion::{Expansion, form_value};
use crate::into::Choice;
use crate::naming::kinds;
use crate::partition::{Groups, coarsest};
use crate::problem::Problem;
use crate::variables::{sums, unnamed};
use crate::words::{self, counted};

/// In a model of up to this many states, each is tried apart from the rest.
const FEW: usize = 40;
const MOST_OTHERS: usize = 5;

pub(crate) fn merge(problem: &Problem) -> Result<Aggregation> {
    let (size, everyone) = (problem.size(), (0..problem.size()).collect::<Vec<_>>());
    let refine = |start: &[Vec<usize>]| coarsest(&problem.present, start, &[]);
    // Every grouping that closes is a refinement of this one.
    let fewest = refine(std::slice::from_ref(&everyone));
    if fewest.len() == size {
        return Ok(nothing(problem, "No species can be merged."));
    }
    let by_kind = refine(&kinds(problem.model));
    let apart = |state: usize| {
        refine(&[vec![state], everyone.iter().copied().filter(|&other| other != state).collect()])
    };
    let mut found: Vec<Groups> = (0..size).filter(|_| size <= FEW).map(apart).collect();
    found.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
    // The total of an epidemic closes, but hides the epidemic. The sums of like compartments say more.
    let is_idle = fewest.len() == 1 && is_conserved(problem, &everyone);
    match fewest.len() {
        _ if is_idle => found.insert(0, by_kind),
        1 => drop(found.splice(0..0, [by_kind, fewest])),
        _ => drop(found.splice(0..0, [fewest, by_kind])),
    }
    let mut seen = rustc_hash::FxHashSet::default();
    found.retain(|groups| {
        groups.len() < size && !(is_idle && groups.len() == 1) && seen.insert(groups.clone())
    });
    let Some((groups, others)) = found.split_first() else {
        return Ok(nothing(
            problem,
            "No species can be merged, except all into their total, which never changes.",
        ));
    };

    let merged: Vec<&Vec<usize>> = groups.iter().filter(|group| group.len() > 1).collect();
    let listed = match merged.len() {
        ..=3 => merged.iter().map(|group| words::sum(problem, group)).collect::<Vec<_>>().join("; "),
        count => counted(count, "group"),
    };
    let effect = format!("{} to {}", counted(size, "state"), groups.len());
    let choice = Choice::keeping(problem, unnamed(&sums(groups)), &[])?;
    let mut answer = match choice.prove(problem) {
        Ok(Some(closure)) => {
            choice.exact(problem, closure, &format!("Merging {listed} is exact, and takes {effect}"))?
        }
        _ => {
            let summary = format!(
                "Merging {listed} would take {effect}. It passes tests at random points, but could not be proved."
            );
            let mut answer = Aggregation::new(problem.model, false, groups.len(), summary);
            answer.define(problem, &choice.macros);
            answer
        }
    };
    let others = &others[..others.len().min(MOST_OTHERS)];
    if !others.is_empty() {
        answer.say("Other groupings that pass the test at random points, for --into to prove:");
        others.iter().for_each(|groups| answer.say(format!("  {}", words::grouping(problem, groups))));
    }
    let names = |groups: &Groups| json!({ "groups": groups.iter().map(|group| words::names(problem, group)).collect::<Vec<_>>() });
    answer.set("alternatives", others.iter().map(names).collect::<Vec<_>>());
    Ok(answer)
}

fn is_conserved(problem: &Problem, states: &[usize]) -> bool {
    let form: Vec<_> = states.iter().map(|&state| (state, Fraction::one())).collect();
    let unchanged = if problem.is_map() { form_value(&form) } else { Fraction::zero() };
    let test = || Expansion::plain(problem, &problem.present).combination(&form) == Some(unchanged);
    Budget(1_000_000 + 30 * problem.present.nodes.len() as u64).run("adding the equations", test) == Ok(true)
}

fn nothing(problem: &Problem, summary: &str) -> Aggregation {
    let mut answer = Aggregation::new(problem.model, false, problem.size(), summary.to_owned());
    answer.set("groups", json!([]));
    if problem.size() > 1 {
        answer.say("This is for plain sums, at the present parameter values.");
        if !problem.present.is_rational() {
            answer.say("No identity between functions was used, such as exp(a)*exp(b) = exp(a + b).");
        }
        answer.say("--keep also tries weighted sums, and --approximate finds groups that nearly close.");
    }
    answer
}
