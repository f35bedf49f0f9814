//! The last test of an exact reduction: along a short run of the full model, it must give the macro-variables' rates.
//!
//! Rates are compared, and not two runs, since chaos would part those however right the reduction is.

use verhulst_model::Model;
use verhulst_numerics::Random;
use verhulst_study::{Error, Result, TimeSpan};
use verhulst_words::short;

use crate::full::FullModel;
use crate::runs::{Simulator, StateFunction, times};
use crate::variables::Macro;

const POINTS: usize = 20;
const MOST_STEPS: u64 = 1000;
/// A longer tape takes longer to compile than its proof took.
const MOST_OPERATIONS: usize = 50_000;
/// Rates agree if a relative change of this size in the states makes more difference.
const AGREEMENT: f64 = 1e-7;
/// Some thousands of roundings, relative to the terms of a sum.
const ROUNDING: f64 = 1e-12;

/// Whether the test could be made. It is an error if it fails, since the proof then had a false premise.
pub(crate) fn along_a_run(full: &FullModel, macros: &[Macro], reduced: &Model) -> Result<bool> {
    let is_quick = full.present.nodes.len() <= MOST_OPERATIONS;
    match is_quick.then(|| disagreement(full, macros, reduced)) {
        Some(Ok(Some(sentence))) => {
            Err(Error::math(format!("undecided: the macro-variables close in the algebra, but {sentence}"))
                .help("the run may leave the equations' domain; --approximate measures the error"))
        }
        outcome => Ok(matches!(outcome, Some(Ok(None)))),
    }
}

fn disagreement(full: &FullModel, macros: &[Macro], reduced: &Model) -> Result<Option<String>> {
    let model = full.model;
    let size = full.size();
    let names = reduced.state_names();
    let named = |name: &String| macros.iter().find(|variable| variable.name() == *name);
    let formulas: Vec<_> = names.iter().filter_map(named).map(|variable| variable.formula(full)).collect();
    if formulas.len() != names.len() {
        return Err(Error::math("the reduced model has other states"));
    }
    let times = times(model, TimeSpan::of(model, None)?, POINTS, POINTS + full.depth);
    let rows = Simulator::new(model, &[], MOST_STEPS)?.run(&[], &[Vec::new()], &times).swap_remove(0).0;
    let mut values = StateFunction::values(model, &formulas)?;
    let mut equations = StateFunction::equations(model, &[])?;
    let mut chain_rule = (!full.is_map()).then(|| StateFunction::rates(model, &formulas)).transpose()?;
    let mut claimed = StateFunction::equations(reduced, &[])?;
    let mut at = |time: f64, state: &[f64]| {
        let level = values.project(state, size);
        let own = equations.at(time, state, &[]).to_vec();
        let truth = match &mut chain_rule {
            Some(rates) => rates.at(time, state, &[]).to_vec(),
            None => values.project(&own, size),
        };
        [truth, claimed.at(time, &level, &[]).to_vec(), level, own]
    };
    let random = &mut Random::new(7);
    for (step, &time) in times.iter().enumerate().skip(full.depth - 1) {
        let state: Vec<f64> = (0..full.depth).flat_map(|lag| rows[step - lag].clone()).collect();
        let here = at(time, &state);
        let mut spread =
            here.clone().map(|values| values.iter().map(|x| AGREEMENT * x.abs()).collect::<Vec<_>>());
        for direction in [1.0, -1.0, 1.0, -1.0] {
            let moved: Vec<f64> =
                state.iter().map(|x| x * (1.0 + direction * AGREEMENT * random.unit())).collect();
            for ((spread, here), near) in spread.iter_mut().zip(&here).zip(at(time, &moved)) {
                (0..here.len()).for_each(|k| spread[k] += (near[k] - here[k]).abs());
            }
        }
        // Fluxes that cancel in a total leave their rounding in its rate.
        let fluxes: f64 = spread[3].iter().sum();
        let states: f64 = state.iter().map(|x| x.abs()).sum();
        for (k, name) in names.iter().enumerate() {
            let weight = (spread[2][k] / (AGREEMENT * states)).max(1.0);
            let rounding = ROUNDING / AGREEMENT * weight * fluxes;
            if (here[0][k] - here[1][k]).abs() > spread[0][k] + spread[1][k] + rounding {
                let [time, truth, claim] = [time, here[0][k], here[1][k]].map(short);
                let rate = format!("{name}{}", if full.is_map() { "(t+1)" } else { "'" });
                return Ok(Some(format!(
                    "at t = {time} of a run, {rate} is {truth} and the reduced model gives {claim}"
                )));
            }
        }
    }
    Ok(None)
}
