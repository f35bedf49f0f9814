//! What a model conserves.

mod ansatz;
mod answer;
mod automaton;
mod basis;
mod cases;
mod check;
mod conditions;
mod drift;
mod dynamics;
mod piecewise;
mod premises;
mod relations;
mod search;
mod stages;
mod totals;
mod verify;
mod wording;

use verhulst_algebra::{Budget, Fraction};
use verhulst_model::{Expr, Feature, Model};
use verhulst_symbolic::{Region, SymbolicSystem};
use verhulst_words::short;

use self::ansatz::Ansatz;
pub use self::answer::{Invariant, Invariants};
pub use self::drift::run_with_drift;
use self::dynamics::Dynamics;
use self::stages::Question;
pub use self::verify::{Counterexample, Verdict};
use crate::{Error, Result, budgeted};

/// The most terms in an ansatz that the user asks for.
const MOST_TERMS: f64 = 1500.0;
/// More than the stages' own budgets together, so that it ends only the reading and writing between them.
const ALL_STAGES: Budget = Budget(150_000_000);

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct InvariantsOptions {
    /// The greatest degree of the terms tried, negative powers counted by size [default: 4, less for many states]
    #[arg(long, value_name = "D")]
    pub degree: Option<u32>,
    /// Prove that this quantity is conserved, or find a state where it is not
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true, conflicts_with = "degree")]
    pub verify: Option<String>,
}

/// Finds a basis of conserved quantities, or with `verify` decides on one.
pub fn invariants(model: &Model, options: &InvariantsOptions) -> Result<Invariants> {
    let found = match &options.verify {
        Some(text) => {
            let quantity = model.expression(text)?;
            budgeted("verifying the quantity", || verify::verify(model, &quantity))?
        }
        None => checked(model, search(model, options.degree, true)?),
    };
    Ok(Invariants { has_events: model.has(Feature::Events), ..found })
}

/// Without those that drift in a run, whose proof must have had a false premise.
fn checked(model: &Model, mut found: Invariants) -> Invariants {
    let basis: Option<Vec<Expr>> = found.basis().map(|text| model.expression(text).ok()).collect();
    let drifts = basis.filter(|basis| !basis.is_empty()).and_then(|basis| check::drifts(model, &basis));
    found.is_checked = drifts.is_some();
    let mut drifts = drifts.into_iter().flatten();
    found.invariants.retain(|Invariant { expression, holds, .. }| {
        let Some(drift) = holds.then(|| drifts.next()).flatten().flatten() else { return true };
        let size = short(drift);
        found
            .warnings
            .push(format!("{expression} is left out: its change cancels, but a run changes it by {size}"));
        false
    });
    found
}

/// A basis at the present values, without the search for conditions.
pub(crate) fn conserved_now(model: &Model) -> Result<Vec<Expr>> {
    search(model, None, false)?.basis().map(|text| Ok(model.expression(text)?)).collect()
}

/// The linear combinations of the states that a flow keeps, for all values of its parameters.
pub(crate) fn linear_invariants(system: &SymbolicSystem) -> Result<Vec<Fraction>> {
    let dynamics = Dynamics::of(system, &[])?;
    Ok(dynamics.discover(&Ansatz::linear(dynamics.coordinates.len()), &[]))
}

fn search(model: &Model, degree: Option<u32>, with_conditions: bool) -> Result<Invariants> {
    let count = model.states().len() + model.lags().iter().sum::<usize>();
    let fits = |&degree: &u32| Ansatz::size(count, degree) <= MOST_TERMS;
    if degree.is_some_and(|degree| degree == 0 || degree > 1 && !fits(&degree)) {
        let most = (2..).take_while(fits).last().unwrap_or(1);
        return Err(Error::input(format!("for this model --degree runs from 1 to {most}")));
    }
    // By default, the greatest degree up to 4 that is searched in a moment.
    let insists = degree.is_some();
    let degree = degree.unwrap_or_else(|| Ansatz::greatest_degree(count, 4, 240.0));
    if let Some(found) = budgeted("seeking invariants", || automaton::search(model, degree, with_conditions))?
    {
        return Ok(found);
    }
    let regions = &Region::general_and_present(model);
    let question = Question { model, regions, degree, insists, with_conditions };
    let found = ALL_STAGES.run("seeking invariants", || question.answer());
    let found =
        found.map_err(|stop| Error::math(stop.to_string()).help("try a smaller case of the model"))??;
    let unused = premises::unused(model, &regions[1], found.basis());
    Ok(Invariants { unused, ..found })
}
