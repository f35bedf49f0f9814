//! Says why a search failed.

use verhulst_engine::Solver;
use verhulst_study::Error;
use verhulst_words::{brief, comma_list};

use crate::problem::{FitMode, FitProblem, Observation, Prediction, Predictor};

pub(super) fn not_converged(problem: &FitProblem, values: &[f64]) -> Error {
    let is_run = problem.design.mode == FitMode::Trajectory;
    let chaos = if is_run { "if the model is chaotic, try --one-step; otherwise " } else { "" };
    let place = problem.spell(values);
    Error::math(format!("the search failed to reach an optimum: it stopped on a slope, at {place}"))
        .help(format!("{chaos}fit fewer quantities, give them ranges, or raise --starts"))
}

pub(super) fn chaotic() -> Error {
    let reason = "where it stopped the model is chaotic, and one run does not follow the data";
    Error::math(format!("the search failed: {reason}"))
        .help("predict each row from the one before it with --one-step")
}

/// `own` are the model's values.
pub(super) fn no_start(problem: &FitProblem, solver: &Solver, own: &[f64], starts: usize) -> Error {
    let reason = match Predictor::new(problem, solver).predict_one(&problem.design, own) {
        Err(failure) => failure.to_string().lines().take(1).collect(),
        Ok(prediction) => ruled_out(problem, &prediction),
    };
    let (what, help) = match starts {
        1 => ("the fit cannot start", "give other values with --set, or leave out --starts 1"),
        _ => (
            "the search failed: the model reaches the data from no start",
            "check the values that are held, or give a start with --set",
        ),
    };
    Error::math(format!("{what}. With the model's own values, {reason}")).help(help)
}

pub(super) fn impossible(problem: &FitProblem, prediction: &Prediction) -> Error {
    Error::math(format!("the data have no likelihood: {}", ruled_out(problem, prediction)))
}

/// Why a run that succeeds has no likelihood.
fn ruled_out(problem: &FitProblem, prediction: &Prediction) -> String {
    let FitProblem { design, likelihood, .. } = problem;
    for (row, observation @ &Observation { series, value, line, .. }) in
        design.observations.iter().enumerate()
    {
        let pool = likelihood.pool(series);
        if pool.admits(observation, prediction, row) {
            continue;
        }
        let name = &design.series[series].name;
        let found = match pool.law {
            Some(law) => {
                let arguments = prediction.arguments[row][..law.arguments().len()].iter().copied().map(brief);
                format!("{name} ~ {}({})", law.name(), comma_list(arguments))
            }
            None => format!("{name} is {}", brief(prediction.means[row])),
        };
        return format!(
            "{found} where line {line} has {}, which {} noise rules out",
            brief(value),
            pool.name()
        );
    }
    "the sensitivities are not finite".to_owned()
}
