//! The positive scheme, a non-standard finite-difference scheme in the sense of Mickens (1994).
//!
//! In `x' = P − x·Q`, with P and Q never negative, the loss is taken non-locally as x⁺·Q. That gives
//! `x⁺ = (x + dt·P)/(1 + dt·Q)`, which is also the Patankar–Euler step. The denominator function is dt itself.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Range, Var};
use verhulst_model::{Expr, Model};

use super::rules::{MapRules, STAYS_POSITIVE, plus, step};
use super::terms::{AtZero, per_capita, signed_terms};
use crate::edit::{left_side, next};
use crate::flatten::is_flat;
use crate::reader::LineReader;
use crate::{Error, Result};

/// With `sequential`, the model must be flat.
pub(super) fn positive(model: &Model, sequential: bool) -> Result<MapRules> {
    let reader = LineReader::with_signs(model)?;
    let mut rules = MapRules::default();
    let mut updated: BTreeMap<Var, Fraction> = BTreeMap::new();
    let mut read = Vec::new();
    for line in &model.syntax().equations {
        let name = left_side(line);
        let Some(own) = reader.read(&name).ok().and_then(|own| own.as_var()) else { continue };
        let rate = reader.read(&line.value)?;
        let mut gains = Vec::new();
        let mut losses = Vec::new();
        for term in signed_terms(&reader, &rate, line.value.span)? {
            if !term.is_loss {
                gains.push(term.size);
                continue;
            }
            let (loss, at_zero) = per_capita(&reader, &term.size, own);
            if at_zero == AtZero::Persists && !is_flat(model) {
                // Element by element, the factor may show.
                let refusal = model.error(line.span, "a loss here is not proportional to the state");
                return Err(Error::math(refusal.to_string()));
            }
            rules.losses.insert((at_zero, name.to_string()));
            losses.push(loss);
        }
        let total = |terms: Vec<Fraction>| {
            let sum: Fraction = terms.into_iter().sum();
            reader.substitute(&sum, &|var| updated.get(&var).cloned()).unwrap_or(sum)
        };
        rules.set(line, update(&reader, own, &total(gains), &total(losses)));
        if sequential {
            updated.insert(own, reader.leaf(next(name), Range::positive(), true));
        }
        read.push(rate);
    }
    rules.note("Each x' = P - x*Q, with P and Q never negative, becomes x(t+1) = (x + dt*P)/(1 + dt*Q).");
    if sequential {
        rules.note("Each equation uses the new values of the states before it.");
    }
    rules.note(STAYS_POSITIVE);
    rules.note("The error is of first order in dt. Totals and stability need not be kept: see `compare`.");
    rules.assumptions = reader.assumptions(&read);
    Ok(rules)
}

/// `(x + dt*gain)/(1 + dt*loss)`, with `x` taken out of the bracket if it can be.
pub(super) fn update(reader: &LineReader, own: Var, gain: &Fraction, loss: &Fraction) -> Expr {
    let dt = step(reader);
    let state = reader.expr(own);
    let one_plus = |rate: &Fraction| plus(Expr::whole(1), reader.write(&(&dt * rate)));
    let numerator = match gain.divide(&Fraction::var(own)) {
        _ if gain.is_zero() => state,
        Some(growth) if !growth.denominator().contains(own) => state * one_plus(&growth),
        _ => plus(state, reader.write(&(&dt * gain))),
    };
    if loss.is_zero() { numerator } else { numerator / one_plus(loss) }
}
