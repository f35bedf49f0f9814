//! The positive scheme: `x' = P − x·Q` becomes `x⁺ = (x + dt·P)/(1 + dt·Q)`.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Sign, Var};
use verhulst_model::{Expr, Model};

use super::terms::{AtZero, per_head, signed_terms};
use super::{Rules, plus, step};
use crate::edit::{left_side, next};
use crate::flatten::is_flat;
use crate::reader::Reader;
use crate::{Result, refusal};

/// With `sequential`, the model must be flat.
pub(super) fn positive(model: &Model, sequential: bool) -> Result<Rules> {
    let reader = Reader::new(model, Some(Sign::Positive))?;
    let mut rules = Rules::default();
    let mut updated: BTreeMap<Var, Fraction> = BTreeMap::new();
    let mut read = Vec::new();
    for line in &model.syntax().equations {
        let name = left_side(line);
        let Some(own) = reader.read(&name).ok().and_then(|own| own.as_var()) else { continue };
        let rate = reader.read(&line.value)?;
        let (mut gains, mut losses) = (Vec::new(), Vec::new());
        for term in signed_terms(&reader, &rate, line.value.span)? {
            if !term.is_loss {
                gains.push(term.size);
                continue;
            }
            let (loss, at_zero) = per_head(&reader, &term.size, own);
            if at_zero == AtZero::Persists && !is_flat(model) {
                // Element by element, the factor may show.
                return Err(refusal(model.error(line.span, "a loss here is not proportional to the state")));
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
            updated.insert(
                own,
                Fraction::var(reader.named(next(name), verhulst_algebra::Range::positive(), true)),
            );
        }
        read.push(rate);
    }
    rules.notes.push(
        "Each x' = P - x*Q, with P and Q never negative, becomes x(t+1) = (x + dt*P)/(1 + dt*Q).".into(),
    );
    rules
        .notes
        .extend(sequential.then(|| "Each equation uses the new values of the states before it.".into()));
    rules.notes.push(
        "For every dt > 0, positive states stay positive and the fixed points are the flow's equilibria."
            .into(),
    );
    rules.notes.push(
        "The error is of first order in dt. Totals and stability need not be kept: see `compare`.".into(),
    );
    rules.assumptions = reader.assumptions(&read);
    Ok(rules)
}

/// `(x + dt*gain)/(1 + dt*loss)`, with `x` taken out of the bracket if it can be.
pub(super) fn update(reader: &Reader, own: Var, gain: &Fraction, loss: &Fraction) -> Expr {
    let (dt, state) = (step(reader), reader.expr(own));
    let one_plus = |rate: &Fraction| plus(Expr::whole(1), reader.write(&(&dt * rate)));
    let above = match gain.divide(&Fraction::var(own)) {
        _ if gain.is_zero() => state,
        Some(growth) if !growth.denominator().contains(own) => state * one_plus(&growth),
        _ => plus(state, reader.write(&(&dt * gain))),
    };
    if loss.is_zero() { above } else { above / one_plus(loss) }
}
