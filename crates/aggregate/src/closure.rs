//! The exact proof that macro-variables close, which also gives their equations.
//!
//! The model is multiplied out in a [`Chart`]. A sum over a whole group collapses to one symbol before it is
//! multiplied by anything, so the work stays close to the length of the equations as written.

use verhulst_algebra::{Budget, Echelon, Field, Fraction, Modular, Row, Var};
use verhulst_model::Element;
use verhulst_numerics::Random;
use verhulst_study::{Error, Result};
use verhulst_symbolic::length;

use crate::chart::Chart;
use crate::expansion::TapeExpansion;
use crate::full::{FullModel, too_large};
use crate::jacobian::ModularJacobian;
use crate::tape::ExactTape;
use crate::variables::Macro;

/// Larger reduced models are written in numbers unless they hold for all parameter values.
const MOST_NAMED: usize = 40;

pub(crate) struct Closure {
    pub rates: Vec<Fraction>,
    /// Symbols in the rates, with what they stand for.
    pub lets: Vec<(Var, Fraction)>,
    /// Each of the wanted outputs, if the macro-variables determine it.
    pub outputs: Vec<Option<Fraction>>,
    /// Whether it holds for all parameter values.
    pub is_general: bool,
}

pub(crate) fn at_present(full: &FullModel, macros: &[Macro]) -> Result<Vec<Macro>> {
    let fixed = |variable: &Macro| {
        let undefined = || Error::input(format!("{} is undefined at the present values", variable.name()));
        Ok(Macro { value: full.at_present(&variable.value).ok_or_else(undefined)?, ..variable.clone() })
    };
    macros.iter().map(fixed).collect()
}

/// `None` if no proof is found.
pub(crate) fn close(full: &FullModel, macros: &[Macro], outputs: &[Element]) -> Result<Option<Closure>> {
    let tape = full.general()?;
    let general = || {
        let found = on_tape(full, tape, macros, outputs).ok()??;
        let is_defined = |value: &Fraction| full.at_present(value).is_some();
        let mut values = found.rates.iter().chain(found.lets.iter().map(|part| &part.1));
        values.all(is_defined).then_some(found)
    };
    let budget = match seems_closed(full, tape, macros) {
        Some(true) => full.budget(10_000_000),
        Some(false) if tape.is_rational() || !full.is_small() => Budget(0),
        _ => Budget(3_000_000 + 30 * tape.nodes.len() as u64),
    };
    if let Ok(Some(found)) = budget.run("trying all parameter values", general) {
        return Ok(Some(Closure { is_general: true, ..found }));
    }
    full.in_present_region(|| close_at_present(full, macros, outputs))
}

fn close_at_present(full: &FullModel, macros: &[Macro], outputs: &[Element]) -> Result<Option<Closure>> {
    let fixed = at_present(full, macros)?;
    let present = || on_tape(full, &full.present, &fixed, outputs);
    let found = full.budget(30_000_000).run("rewriting the model in the macro-variables", present);
    let Some(mut found) = found.map_err(too_large)?? else { return Ok(None) };
    if macros.len() <= MOST_NAMED {
        let named = full.budget(2_000_000).run("naming", || with_names(full, macros, &found.rates));
        found.rates = named.ok().flatten().unwrap_or(found.rates);
    }
    Ok(Some(found))
}

/// A quick test at a random point: the gradient of any rate must be a combination of the macro-variables' own.
/// `None` unless they are sums with numbers for weights.
pub(crate) fn seems_closed(full: &FullModel, tape: &ExactTape, macros: &[Macro]) -> Option<bool> {
    let mut random = Random::new(4);
    let mut space = Echelon::new();
    let mut rates = Vec::new();
    for variable in macros {
        let residue = |(state, weight): (usize, Fraction)| {
            Some((state, Modular::from_rational(&weight.as_constant()?)?))
        };
        let form: Row<Modular> =
            full.linear_form(&variable.value)?.into_iter().map(residue).collect::<Option<_>>()?;
        let share = Modular::random(&mut random);
        rates.extend(form.iter().map(|&(state, weight)| (tape.equations[state], share * weight)));
        space.insert(form);
    }
    let gradients = ModularJacobian::new(tape, &mut random).dense_gradients(rates);
    Some(gradients.into_iter().all(|gradient| space.reduce(gradient).is_empty()))
}

fn on_tape(
    full: &FullModel,
    tape: &ExactTape,
    macros: &[Macro],
    outputs: &[Element],
) -> Result<Option<Closure>> {
    let chart = Chart::new(full, macros)?;
    let attempt = |lets: Option<Vec<_>>| {
        let mut expansion = TapeExpansion::new(full, tape, chart.slots.clone());
        expansion.lets = lets;
        let rate = |variable: &Macro| {
            chart.express(full, expansion.rate(&variable.value)?).or_else(|| {
                // The chart hides the signs of the states, by which such terms as max(x, 0) simplify.
                (full.is_small() && !tape.is_rational()).then_some(())?;
                chart.express(full, expansion.at(&TapeExpansion::plain(full, tape).rate(&variable.value)?)?)
            })
        };
        let rates = macros.iter().map(rate).collect::<Option<_>>()?;
        let output = |output: &Element| {
            let work = || chart.express(full, expansion.value(tape.outputs[output])?);
            Budget(200_000 + 100 * full.size() as u64).run("rewriting an output", work).ok().flatten()
        };
        let outputs = outputs.iter().map(output).collect();
        Some(Closure { rates, outputs, lets: expansion.lets.unwrap_or_default(), is_general: false })
    };
    // A force of infection in each of 10,000 equations must be written once. But its symbol may hide a cancellation.
    Ok((macros.len() > MOST_NAMED).then(|| attempt(Some(Vec::new()))).flatten().or_else(|| attempt(None)))
}

/// The equations of the model in which one member stands for each group. Each is used only if, at the present
/// values, it equals the one that was proved.
fn with_names(full: &FullModel, macros: &[Macro], proved: &[Fraction]) -> Option<Vec<Fraction>> {
    let system = &full.system;
    let chart = Chart::new(full, macros).ok()?;
    let absent = |value: &Fraction| system.substitute(value, &|var| full.is_state(var).then(Fraction::zero));
    let slots = chart.slots.iter().map(absent).collect::<Option<_>>()?;
    let mut expansion = TapeExpansion::new(full, full.general().ok()?, slots);
    let choose = |(variable, proved): (&Macro, &Fraction)| {
        let is_same =
            |named: &Fraction| full.at_present(named).is_some_and(|n| system.vanishes(&(n - proved)));
        let is_short =
            |named: &Fraction| length(&system.write(named)) <= 20 + 3 * length(&system.write(proved));
        expansion.rate(&variable.value).filter(is_same).filter(is_short).unwrap_or_else(|| proved.clone())
    };
    Some(macros.iter().zip(proved).map(choose).collect())
}
