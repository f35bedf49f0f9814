//! Kahan's scheme for quadratic flows: `(I − dt·J/2)(x⁺ − x) = dt·f`, with J the Jacobian.

use verhulst_algebra::{Budget, Echelon, Fraction, Range, Var, ratio};
use verhulst_model::Model;

use super::{Rules, step};
use crate::edit::next;
use crate::reader::Reader;
use crate::{Result, refusal};

/// Closed formulas with more terms than this give way to an elimination with named steps.
const MOST_TERMS: usize = 90;

pub(super) fn kahan(model: &Model) -> Result<Rules> {
    let reader = Reader::new(model, None)?;
    let (n, dt) = (model.states().len(), step(&reader));
    let is_state = |var: Var| (var as usize) < n;
    // Each row holds the coefficients of the new values, and then the right side.
    let mut rows: Vec<Vec<Fraction>> = Vec::new();
    for (state, rate) in reader.equations()?.into_iter().enumerate() {
        let is_plain =
            |&var: &Var| !reader.follows_states(var) || is_state(var) && !rate.denominator().contains(var);
        if !rate.vars().iter().all(is_plain)
            || rate.numerator().collect(is_state).keys().any(|term| term.degree() > 2)
        {
            let element = model.states()[state];
            let place = model.definition(element).map(|line| line.value.span).unwrap_or_default();
            let message = format!(
                "Kahan's scheme needs rates of degree 2 at most, and that of `{}` is not",
                model.name_of(element)
            );
            return Err(refusal(
                model
                    .error(place, message)
                    .help("`--scheme positive` and `--scheme patankar` take other rates"),
            ));
        }
        let mut row: Vec<Fraction> =
            (0..n).map(|j| (&dt * rate.derivative(j as Var)).scale(&ratio(-1, 2))).collect();
        row[state] = &row[state] + Fraction::one();
        row.push(
            row.iter().zip(0..).map(|(entry, j)| entry * Fraction::var(j)).sum::<Fraction>() + &dt * rate,
        );
        rows.push(row);
    }
    let closed =
        || rows.iter().map(|row| row.iter().cloned().enumerate()).collect::<Echelon<Fraction>>().solve(n);
    let closed = Budget(300_000).run("solving for the new values", closed).ok().flatten();
    let mut rules = Rules::default();
    let values = match closed.filter(|values| values.iter().map(Fraction::size).sum::<usize>() <= MOST_TERMS)
    {
        Some(values) => values,
        None => eliminate(&reader, rows, &mut rules),
    };
    values.iter().enumerate().for_each(|(state, value)| rules.set_state(model, state, reader.write(value)));
    rules.notes = vec![
        "Each x*y becomes (x(t+1)*y + x*y(t+1))/2, each x becomes (x + x(t+1))/2, and the equations are solved for the new values.".into(),
        "The map is reversible, keeps every total that the flow keeps, and has the flow's equilibria as its fixed points.".into(),
        "At large steps states can turn negative and denominators can vanish.".into(),
        match reader.find(&verhulst_symbolic::Symbol::Time) {
            Some(_) => "The error is of first order in dt, because rates are taken at the start of each step.".into(),
            None => "The error is of second order in dt.".into(),
        },
    ];
    Ok(rules)
}

/// Gaussian elimination down the diagonal, which is near 1 for small steps.
fn eliminate(reader: &Reader, mut rows: Vec<Vec<Fraction>>, rules: &mut Rules) -> Vec<Fraction> {
    let n = rows.len();
    let new = |j: usize| Fraction::var(reader.named(next(reader.expr(j as Var)), Range::default(), true));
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
        let known: Fraction = (k + 1..n).map(|j| &pivot[j - k] * new(j)).sum();
        values.push(reader.group(&pivot[n - k] - known) * per);
    }
    values
}
