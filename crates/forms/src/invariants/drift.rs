//! `run --drift`: how far a run strays from what the model conserves.

use verhulst_algebra::Sign;
use verhulst_model::{Definition, Expr, Feature, Model, Scope};
use verhulst_numerics::max_norm;
use verhulst_simulate::run::{RunOptions, TimeRun, run};
use verhulst_symbolic::{Setup, SymbolicSystem, joined};
use verhulst_words::short;

use super::conserved_now;
use super::verify::start_of;
use crate::Result;
use crate::edit::fresh;

const SCOPE: Scope = Scope::new(
    "needs a flow or a map",
    &[
        Feature::Continuous,
        Feature::Discrete,
        Feature::Events,
        Feature::Steady,
        Feature::Exact,
        Feature::Incidence,
        Feature::Observations,
    ],
);

/// A run with one more column for each invariant, named `drift`, `drift_2`, …: its change since the start.
pub fn run_with_drift(model: &Model, options: &RunOptions) -> Result<TimeRun> {
    SCOPE.check("`run --drift`", model)?;
    let system = SymbolicSystem::with(model, Setup { states: Some(Sign::Unknown), ..Setup::default() })?;
    let invariants = conserved_now(model)?;
    let mut syntax = model.syntax().clone();
    let mut columns = Vec::new();
    let mut warnings = Vec::new();
    if invariants.is_empty() {
        warnings.push(
            "no conserved quantity was found, so there is no drift to show; `invariants` says what was searched".into(),
        );
    }
    for invariant in invariants {
        let start = system.eval_f64(&system.expression(&invariant)?, &|var| start_of(&system, var));
        if !start.is_finite() {
            warnings.push(format!(
                "{invariant} is conserved, but is not finite at the start, so it has no drift"
            ));
            continue;
        }
        let suffix = if columns.is_empty() { String::new() } else { format!("_{}", columns.len() + 1) };
        let name = fresh(model, &format!("drift{suffix}"));
        syntax.outs.push(Definition::new(&name, joined(vec![invariant.clone(), -Expr::number(start)])));
        columns.push((name, invariant, start));
    }
    let run = run(&model.derive(syntax)?, options)?;
    let describe = |(name, invariant, start): &(String, Expr, f64)| {
        let values = run.column(name).unwrap_or_default();
        let [start, most] = [*start, max_norm(values.into_iter().filter(|x| !x.is_nan()))].map(short);
        format!(
            "{name} is the change of {invariant} from {start}; where defined, it is at most {most} in size"
        )
    };
    let mut notes: Vec<String> = columns.iter().map(describe).collect();
    if model.has(Feature::Events) && !columns.is_empty() {
        notes.push("these are conserved between events, so the drift includes the jumps".into());
    }
    Ok(run.remarking(notes, warnings))
}
