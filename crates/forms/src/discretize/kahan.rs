//! Kahan's method for quadratic flows (see Celledoni, McLachlan, Owren and Quispel 2013).
//!
//! Each x·y becomes (x⁺·y + x·y⁺)/2 and each x becomes (x + x⁺)/2. The step is then linearly implicit,
//! `(I − dt·J/2)(x⁺ − x) = dt·f` with J the Jacobian, and is solved symbolically.

use verhulst_algebra::{Budget, Echelon, Fraction, Range, Var, ratio};
use verhulst_model::Model;
use verhulst_symbolic::Symbol;

use super::rules::{MapRules, step};
use crate::edit::equation_span;
use crate::reader::LineReader;
use crate::{Result, refusal};

/// Closed formulas with more terms than this give way to an elimination with named steps.
const MOST_TERMS: usize = 90;

pub(super) fn kahan(model: &Model) -> Result<MapRules> {
    let reader = LineReader::with_kept_ranges(model)?;
    let n = model.states().len();
    let dt = step(&reader);
    let is_state = |var: Var| (var as usize) < n;
    // Each row holds the coefficients of the new values, and then the right side.
    let mut rows: Vec<Vec<Fraction>> = Vec::new();
    for (state, rate) in reader.equations()?.into_iter().enumerate() {
        let is_plain =
            |&var: &Var| !reader.follows_states(var) || is_state(var) && !rate.denominator().contains(var);
        if !rate.vars().iter().all(is_plain)
            || rate.numerator().collect(is_state).keys().any(|term| term.degree() > 2)
        {
            let name = reader.name(state as Var);
            let message =
                format!("Kahan's scheme needs rates of degree 2 at most, and that of `{name}` is not");
            let help = "`--scheme positive` and `--scheme patankar` take other rates";
            return Err(refusal(model, equation_span(model, state), message, help));
        }
        let mut row: Vec<Fraction> =
            (0..n).map(|j| (&dt * rate.derivative(j as Var)).scale(&ratio(-1, 2))).collect();
        row[state] = &row[state] + Fraction::one();
        let now: Fraction = row.iter().zip(0..).map(|(entry, j)| entry * Fraction::var(j)).sum();
        row.push(now + &dt * rate);
        rows.push(row);
    }
    let closed =
        || rows.iter().map(|row| row.iter().cloned().enumerate()).collect::<Echelon<Fraction>>().solve(n);
    let closed = Budget(300_000).run("solving for the new values", closed).ok().flatten();
    let mut rules = MapRules::default();
    let closed = closed.filter(|values| values.iter().map(Fraction::size).sum::<usize>() <= MOST_TERMS);
    let values = closed.unwrap_or_else(|| eliminate(&reader, rows, &mut rules));
    values.iter().enumerate().for_each(|(state, value)| rules.set_state(model, state, reader.write(value)));
    rules.note("Each x*y becomes (x(t+1)*y + x*y(t+1))/2, each x becomes (x + x(t+1))/2, and the equations are solved for the new values.");
    rules.note("The map is reversible, keeps every total that the flow keeps, and has the flow's equilibria as its fixed points.");
    rules.note("At large steps states can turn negative and denominators can vanish.");
    rules.note(match reader.find(&Symbol::Time) {
        Some(_) => "The error is of first order in dt, because rates are taken at the start of each step.",
        None => "The error is of second order in dt.",
    });
    Ok(rules)
}

/// Gaussian elimination without pivoting, since the diagonal is near 1 for small steps.
fn eliminate(reader: &LineReader, mut rows: Vec<Vec<Fraction>>, rules: &mut MapRules) -> Vec<Fraction> {
    let n = rows.len();
    let mut values = Vec::new();
    for k in 0..n {
        let mut name = |hint: String, entry: &Fraction| rules.name(reader, &hint, entry.clone());
        let pivot: Vec<Fraction> =
            (k..=n).map(|j| name(format!("m{}_{}", k + 1, j + 1), &rows[k][j])).collect();
        let per = pivot[0].inverse().unwrap_or_default();
        for (i, row) in rows.iter_mut().enumerate().skip(k + 1).filter(|(_, row)| !row[k].is_zero()) {
            let factor = name(format!("m{}_{}", i + 1, k + 1), &row[k]) * &per;
            row[k..].iter_mut().zip(&pivot).for_each(|(entry, above)| *entry = &*entry - &factor * above);
        }
        let known: Fraction = (k + 1..n).map(|j| &pivot[j - k] * reader.new_value(j, Range::default())).sum();
        values.push(reader.group(&pivot[n - k] - known) * per);
    }
    values
}
