//! The smallest exact linear aggregation that keeps given observables.

use verhulst_algebra::{Budget, Echelon, Fraction, Row};
use verhulst_model::Model;
use verhulst_study::{Error, Result};

use crate::answer::Aggregation;
use crate::into::Choice;
use crate::problem::Problem;
use crate::span::{Space, exact_forms, prefer_sums};
use crate::tape::{Id, Tape};
use crate::variables::{Request, sums, unnamed, values};
use crate::words::{clipped, counted};

type Forms = Vec<Row<Fraction>>;

/// `source` is the model as it was given.
pub(crate) fn keep(problem: &Problem, requests: &[Request], source: &Model) -> Result<Aggregation> {
    values(problem, requests)?;
    let observables =
        |tape: &Tape| requests.iter().map(|request| tape.outputs[&request.output]).collect::<Vec<Id>>();
    let (present, general) = (&problem.present, problem.general()?);
    let space = Space::smallest(present, &observables(present));
    let least = space.dimension();
    if least == Some(0) {
        return Err(Error::input("at the present parameter values, the observables depend on no state"));
    }
    let mut texts: Vec<&str> = requests.iter().map(|request| request.text.trim()).collect();
    texts.dedup();
    let kept = clipped(&texts.join(", "));
    if least.unwrap_or(space.groups.len()) == problem.size() {
        return Ok(unreduced(problem, source, &kept, least.is_some()));
    }

    let solve = |tape: &Tape| {
        let work = || exact_forms(problem, tape, &observables(tape));
        Budget(10_000_000)
            .run("finding the weights", work)
            .ok()
            .flatten()
            .filter(|forms| Some(forms.len()) == least)
    };
    let generic = problem.is_small().then(|| Space::smallest(general, &observables(general)));
    let for_all = generic.as_ref().and_then(Space::dimension);
    // Weights that are formulas in the parameters can hold where no numbers do.
    let formulas = || {
        generic.as_ref().filter(|generic| for_all == least && **generic != space)?;
        solve(general).filter(|forms| stay_independent(problem, forms))
    };
    let bases: [&dyn Fn() -> Option<Forms>; 4] =
        [&formulas, &|| space.forms(), &|| solve(present), &|| Some(sums(&space.groups))];
    let (mut failure, mut tried) = (None, Vec::new());
    for mut forms in bases.iter().filter_map(|basis| basis()) {
        prefer_sums(&mut forms);
        if tried.contains(&forms) {
            continue;
        }
        tried.push(forms.clone());
        let choice = Choice::keeping(problem, unnamed(&forms), requests)?;
        let closure = match choice.prove(problem) {
            Ok(Some(closure)) => closure,
            failed => {
                failure = failed.err().or(failure);
                continue;
            }
        };
        let (is_general, is_least) = (closure.is_general, Some(forms.len()) == least);
        let which = if is_least { "The smallest exact linear aggregation" } else { "An exact aggregation" };
        let claim = format!(
            "{which} that keeps {kept} takes {} to {}",
            counted(problem.size(), "state"),
            forms.len()
        );
        let mut answer = choice.exact(problem, closure, &claim)?;
        if let Some(size) = for_all.filter(|&size| !is_general && size > forms.len()) {
            answer.say(format!("For all parameter values it would need {}.", counted(size, "state")));
        }
        qualify(&mut answer, problem, is_least);
        return Ok(answer);
    }
    Err(failure.unwrap_or_else(|| {
        Error::math("an aggregation was found at random points, but could not be proved")
            .help("try --approximate")
    }))
}

fn stay_independent(problem: &Problem, forms: &Forms) -> bool {
    let mut space = Echelon::new();
    forms.iter().all(|form| {
        let row = form.iter().map(|(state, weight)| Some((*state, problem.at_present(weight)?)));
        row.collect::<Option<Vec<_>>>().is_some_and(|row| space.insert(row))
    })
}

fn unreduced(problem: &Problem, source: &Model, kept: &str, is_least: bool) -> Aggregation {
    let which = if is_least { "No smaller linear aggregation keeps" } else { "No sums of species keep" };
    let summary =
        format!("{which} {kept}: it needs all of the model's {}.", counted(problem.size(), "state"));
    let mut answer = Aggregation::new(source, true, problem.size(), summary);
    answer.say("The model follows unchanged. --approximate looks for a smaller one that is nearly right.");
    answer.set("all_parameters", true);
    qualify(&mut answer, problem, is_least);
    answer.statements = Some(source.standalone_text());
    answer
}

fn qualify(answer: &mut Aggregation, problem: &Problem, is_least: bool) {
    if !is_least {
        answer.say("Only plain sums were settled. With other weights there may be a smaller aggregation.");
    } else if !problem.present.is_rational() {
        answer.say("A smaller one would have to rest on an identity between functions, such as exp(a)*exp(b) = exp(a + b).");
    }
    answer.set("smallest", is_least && problem.present.is_rational());
}
