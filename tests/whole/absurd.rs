//! Absurd numbers, in every numeric option that the analyses declare, and in models.

use std::any::TypeId;

use rayon::prelude::*;
use verhulst::Model;
use verhulst::cli::hosted::{ANALYSES, Analysis, Takes};

use crate::common::{Outcome, answer, assert_says, verhulst, verhulst_with};

const MODELS: [&str; 4] = ["logistic", "semelparous", "invasion", "patch-choice"];
const TABLE: &str = "examples/data/us-census.csv";
/// Options for which a vast value has a plain meaning, or which the command does not use here.
const UNBOUNDED: [&str; 7] =
    ["--max-steps", "--every", "--level", "--seed", "--follow", "sweep --skip", "run --header"];

/// Command lines that are quick, and lack only the option.
fn lines(analysis: &Analysis, option: &str) -> Vec<String> {
    let name = analysis.name;
    let admits = |model: &&str| analysis.scope.admits(Model::load(model).unwrap().checked());
    let line = |model: &str| match (name, model, option) {
        ("sweep" | "bifurcate", "logistic", _) => Some(format!("{name} logistic --vary r=1:2:2")),
        ("sweep" | "bifurcate", ..) => None,
        ("aggregate", "logistic", _) => Some("aggregate three-competitors --approximate".to_owned()),
        ("aggregate" | "fit", "semelparous", _) | ("run", "patch-choice", _) => None,
        ("fit", ..) => Some(format!("fit {model} {TABLE}")),
        ("policy", _, "--follow") => Some(format!("policy {model} --from x=5")),
        _ => Some(format!("{name} {model}")),
    };
    let method = |line: String| {
        let has_methods = analysis.command().get_arguments().any(|argument| argument.get_id() == "method");
        if option == "--dt" && has_methods { line + " --method rk4" } else { line }
    };
    match analysis.takes {
        Takes::Table => vec![format!("{name} {TABLE}")],
        _ => MODELS.into_iter().filter(admits).filter_map(line).map(method).collect(),
    }
}

fn has_long_number(outcome: &Outcome) -> bool {
    [&outcome.out, &outcome.err]
        .iter()
        .flat_map(|text| text.split(|c: char| !c.is_ascii_digit()))
        .any(|run| run.len() > 40)
}

#[test]
fn every_numeric_option_survives_absurd_values() {
    let mut cases = Vec::new();
    for analysis in ANALYSES {
        for argument in analysis.command().get_arguments() {
            let kind = argument.get_value_parser().type_id();
            let wholes =
                [TypeId::of::<usize>(), TypeId::of::<u64>(), TypeId::of::<u32>(), TypeId::of::<i64>()];
            let values: &[&str] = match () {
                () if kind == TypeId::of::<f64>() => &["1e300", "-1e300", "1e-300"],
                () if wholes.iter().any(|whole| kind == *whole) => &["4000000000"],
                () => continue,
            };
            let option = format!("--{}", argument.get_long().unwrap());
            let is_bounded =
                !UNBOUNDED.iter().any(|free| format!("{} {option}", analysis.name).ends_with(free));
            for line in lines(analysis, &option) {
                let case = |(k, value)| (format!("{line} {option}={value}"), is_bounded && k == 0);
                cases.extend(values.iter().enumerate().map(case));
            }
        }
    }
    assert!(cases.len() > 100);
    let fault = |(line, must_refuse): &(String, bool)| {
        let outcome = verhulst(line);
        let is_sound = outcome.status <= 2 && !has_long_number(&outcome) && !outcome.err.contains("NaN");
        (!is_sound || *must_refuse && outcome.status != 2)
            .then(|| format!("verhulst {line}: status {}\n{}", outcome.status, outcome.err))
    };
    let faults: Vec<String> = cases.par_iter().filter_map(fault).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_refusal_names_the_option_and_its_limit() {
    for (line, status, message) in [
        ("matrix tortoise --period 1e300", 2, "--period must lie between 1e-100 and 1e100, not 1e300"),
        ("matrix tortoise --period 1e12", 2, "at most 100000 steps"),
        // 0.958 to the power 50,000, and exp(1e12), cannot be held.
        ("matrix tortoise --period 50000", 2, "over --period 50000"),
        ("matrix logistic --period 1e12", 2, "over --period 1e12"),
        ("matrix seasonal-breeding --period 0.001", 2, "a whole season"),
        ("lyapunov ricker --skip 1e18", 2, "--skip must be a whole number up to 1e15, not 1e18"),
        ("run logistic --max-steps 0", 2, "--max-steps must be at least 1"),
        ("sweep logistic --vary r=1:2:1e12", 2, "--vary asks for more than 1e11 runs"),
        ("bifurcate predator-prey --vary K=1:1e300", 2, "up to 1e100"),
        ("phase predator-prey --to 1e14", 1, "the budget is 1e8"),
    ] {
        verhulst(line).fails(status, message);
    }
    assert_eq!(verhulst("run logistic --to 1e18").ok().last("N").round(), 100.0);
}

#[test]
fn extreme_numbers_in_a_model_are_printed_with_exponents() {
    for number in ["1e300", "1e-300"] {
        for (line, model) in [
            ("discretize - --scheme kahan", "init N = 1, P = 1; N' = @*N - N^2/3 - N*P/@; P' = N*P - P"),
            ("ultradiscretize -", "init N = 1; N' = N - N^@"),
            ("compare -", "param r = @; init N = 1; N' = r*N - N^2"),
            ("check -", "param r = @ in (1, 2); init x = 1; x' = r"),
            ("check -", "index i in 1..@; init x[i] = 1; x[i]' = 0"),
            ("run -", "init x = 1; x(t+1) = x/2; time 0..@"),
        ] {
            let outcome = verhulst_with(line, &model.replace('@', number).replace(';', "\n"));
            assert!(!has_long_number(&outcome), "{line}: {}{}", outcome.out, outcome.err);
        }
    }
}

#[test]
fn a_policy_with_no_stages_still_values_the_start() {
    assert_says(&answer("policy patch-choice --to 1", "")["summary"], "From the start, x = 6, it is 1.");
}
