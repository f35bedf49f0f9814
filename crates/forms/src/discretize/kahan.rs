//! Kahan's method for quadratic flows (see Celledoni, McLachlan, Owren and Quispel 2013).
//!
//! Each x·y becomes (x⁺·y + x·y⁺)/2 and each x becomes (x + x⁺)/2. The step is then linearly implicit,
//! `(I − dt·J/2)(x⁺ − x) = dt·f` with J the Jacobian, and is solved symbolically.

use verhulst_algebra::{Budget, Echelon, Fraction, Row, Var, ratio};
use verhulst_model::Model;
use verhulst_symbolic::Symbol;

use super::elimination::{ByState, ImplicitStep};
use super::rules::{MapRules, expanded_rate, step};
use crate::edit::equation_span;
use crate::reader::LineReader;
use crate::{Error, Result, refusal};

/// Closed formulas with more terms than this give way to an elimination with named steps.
const MOST_TERMS: usize = 90;

pub(super) fn kahan(model: &Model) -> Result<MapRules> {
    let reader = LineReader::with_kept_ranges(model)?;
    let n = model.states().len();
    let dt = step(&reader);
    let is_state = |var: Var| (var as usize) < n;
    let help = "`--scheme positive` and `--scheme patankar` take other rates";
    // The diagonal is near 1 for small steps, so it serves for the pivots.
    let mut implicit = ImplicitStep::default();
    let mut rows: Vec<Row<Fraction>> = Vec::new();
    for state in 0..n {
        let rate = expanded_rate(&reader, state, help)?;
        let is_plain =
            |&var: &Var| !reader.follows_states(var) || is_state(var) && !rate.denominator().contains(var);
        if !rate.vars().iter().all(is_plain)
            || rate.numerator().collect(is_state).keys().any(|term| term.degree() > 2)
        {
            let name = reader.name(state as Var);
            let message =
                format!("Kahan's scheme needs rates of degree 2 at most, and that of `{name}` is not");
            return Err(refusal(model, equation_span(model, state), message, help));
        }
        let half_step = dt.scale(&ratio(1, 2)).divide(&rate.denominator().clone().into()).unwrap_or_default();
        let slopes = rate.numerator().gradient().into_iter().filter(|slope| is_state(slope.0));
        let mut links: ByState =
            slopes.map(|(j, slope)| (j as usize, &half_step * Fraction::from(slope))).collect();
        let now: Fraction = links.iter().map(|(&j, link)| link * Fraction::var(j as Var)).sum();
        let right = Fraction::var(state as Var) - now + &dt * rate;
        let diagonal = Fraction::one() - links.remove(&state).unwrap_or_default();
        let row = links.iter().map(|(&j, link)| (j, -link));
        rows.push(row.chain([(state, diagonal.clone()), (n, right.clone())]).collect());
        implicit.links.extend(links.into_iter().map(|(j, link)| ((state, j), link)));
        implicit.diagonal.insert(state, diagonal);
        implicit.right.insert(state, right);
    }
    let closed = || rows.into_iter().collect::<Echelon<Fraction>>().solve(n);
    let closed = Budget(300_000).run("solving for the new values", closed).ok().flatten();
    let mut rules = MapRules::default();
    let closed = closed.filter(|values| values.iter().map(Fraction::size).sum::<usize>() <= MOST_TERMS);
    let closed = closed.map(|values| values.iter().map(|value| reader.write(value)).enumerate().collect());
    let values = closed.or_else(|| implicit.solve(&reader, &mut rules));
    let values = values.ok_or_else(|| Error::math("Kahan's equations for the new values are singular"))?;
    values.into_iter().for_each(|(state, value)| rules.set_state(model, state, value));
    rules.note("Each x*y becomes (x(t+1)*y + x*y(t+1))/2, each x becomes (x + x(t+1))/2, and the equations are solved for the new values.");
    rules.note("The map is reversible, keeps every total that the flow keeps, and has the flow's equilibria as its fixed points.");
    rules.note("At large steps states can turn negative and denominators can vanish.");
    rules.note(match reader.find(&Symbol::Time) {
        Some(_) => "The error is of first order in dt, because rates are taken at the start of each step.",
        None => "The error is of second order in dt.",
    });
    Ok(rules)
}
