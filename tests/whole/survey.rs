//! Every analysis in the list, on the examples. It must refuse a model that is out of its scope, by name, and answer
//! on any other, unless a reason is given below.

use std::path::Path;

use rayon::prelude::*;
use verhulst::Model;
use verhulst::cli::hosted::{ANALYSES, Analysis, Takes};

use crate::common::{answer, verhulst_in};

/// The analysis, an example within its scope, and what is said in declining it.
const DECLINED: &[(&str, &str, &str)] = &[
    ("bifurcate", "sir", "equilibria form a continuum"),
    ("bifurcate", "outbreak", "form a continuum"),
    ("bifurcate", "sirs-automaton", "no branches to follow"),
    ("matrix", "sirs-automaton", "no projection matrix"),
    ("cohorts", "sirs-automaton", "not a semelparous Leslie model"),
    ("ultradiscretize", "ricker", "has no ultradiscrete limit"),
    ("ultradiscretize", "semelparous", "has no ultradiscrete limit"),
    ("ultradiscretize", "sirs-automaton", "already the limit of a map"),
    ("ultradiscretize", "food-limited-map", "has no ultradiscrete limit"),
    ("continuize", "ricker", "nothing tends to zero"),
    ("continuize", "semelparous", "nothing tends to zero"),
    ("continuize", "sirs-automaton", "nothing tends to zero"),
];

/// What must follow the model's name. Most analyses need nothing.
fn arguments(analysis: &Analysis, name: &str, folder: &Path) -> String {
    let facts = || answer(&format!("check {name}"), "");
    let vary = || {
        let facts = facts();
        let parameter = facts["parameters"].as_object().unwrap().iter().next_back();
        parameter.map_or("p=1:2".to_owned(), |(name, value)| {
            let value = value.as_f64().unwrap_or(1.0);
            format!("{name}={}:{value}", if value == 0.0 { 1.0 } else { 0.9 * value })
        })
    };
    match analysis.name {
        "bifurcate" => format!("--vary {}", vary()),
        "sweep" => format!("--vary {}:2", vary()),
        "convert" => "--to latex".to_owned(),
        _ if analysis.takes == Takes::ModelsAndTable => {
            // The model's own course serves as data.
            let facts = facts();
            let end = facts["time"][0].as_f64().unwrap_or(0.0) + 8.0;
            verhulst_in(folder, &format!("run {name} --to {end} --every 1 -o {name}.csv"), b"");
            let parameter = facts["parameters"].as_object().unwrap().keys().next().map(String::as_str);
            format!("{name}.csv --free {} --starts 1", facts["states"][0].as_str().or(parameter).unwrap())
        }
        _ => String::new(),
    }
}

/// Whether it answered, or what is wrong.
fn survey(analysis: &Analysis, name: &str, folder: &Path) -> Result<bool, String> {
    let line = format!("{} {name} {}", analysis.name, arguments(analysis, name, folder));
    let outcome = verhulst_in(folder, &line, b"");
    let model = Model::load(name).unwrap();
    let model = model.checked();
    let is_refusal = |words: &str| matches!(outcome.status, 1 | 2) && outcome.err.contains(words);
    let is_answer = outcome.status == 0
        && !outcome.out.is_empty()
        && !outcome.out.contains("NaN")
        && !outcome.err.contains("NaN");
    let is_right = if !analysis.scope.admits(model) {
        let mut foreign = model.features().filter(|feature| !analysis.scope.handles.contains(feature));
        let lacks_its_own = analysis.scope.needs.is_some_and(|needed| !model.has(needed));
        outcome.status == 2
            && is_refusal(&format!("`{}`", analysis.name))
            && (lacks_its_own || foreign.all(|feature| is_refusal(feature.name())))
    } else if let Some((.., reason)) = DECLINED.iter().find(|case| (case.0, case.1) == (analysis.name, name))
    {
        is_refusal(reason)
    } else {
        // The reasons are listed only for the usual examples.
        is_answer || !crate::SOME.contains(&name) && is_refusal("error: ")
    };
    is_right
        .then_some(is_answer)
        .ok_or(format!("verhulst {line}: status {}\n{}", outcome.status, outcome.err))
}

#[test]
fn every_analysis_answers_or_refuses_as_declared() {
    let folder = tempfile::tempdir().unwrap();
    let of_models = ANALYSES.par_iter().filter(|analysis| analysis.takes != Takes::Table);
    let faults = of_models.flat_map_iter(|analysis| {
        let outcomes: Vec<_> =
            crate::examples().par_iter().map(|name| survey(analysis, name, folder.path())).collect();
        let is_idle = !outcomes.contains(&Ok(true));
        let idle = is_idle.then(|| format!("{} answers on no example", analysis.name));
        outcomes.into_iter().filter_map(Result::err).chain(idle)
    });
    let faults: Vec<String> = faults.collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_model_is_exported_or_refused_by_the_name_of_a_feature() {
    let folder = Path::new(".");
    for (name, sbml, xpp) in [
        ("sir", None, None),
        ("threshold-harvest", None, None),
        ("ricker", Some("discrete time"), None),
        ("sirs-automaton", Some("exact arithmetic"), None),
        ("allee-invasion", Some("space"), Some("space")),
        ("patch-choice", Some("decisions"), Some("decisions")),
    ] {
        for (language, feature) in [("pop", None), ("sbml", sbml), ("xpp", xpp)] {
            let outcome = verhulst_in(folder, &format!("convert {name} --to {language}"), b"");
            match feature {
                Some(feature) => drop(outcome.fails(2, "does not handle").fails(2, feature)),
                // An export may add states of its own, to keep values from before an event.
                None => {
                    let states = Model::parse(&outcome.ok().out).unwrap().states();
                    assert!(states.starts_with(&Model::load(name).unwrap().states()), "{name}: {states:?}");
                }
            }
        }
    }
}
