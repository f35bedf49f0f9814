//! Exact solution of systems of linear inequalities.

use std::collections::BTreeMap;

use crate::number::gcd_weight;
use crate::{Poly, Ranges, Rational, Var, spend};

/// `form > 0` if strict, else `form ≥ 0`. The form has degree at most 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Inequality {
    pub form: Poly,
    pub strict: bool,
}

impl Inequality {
    pub fn positive(form: Poly) -> Self {
        Inequality { form, strict: true }
    }

    pub fn nonnegative(form: Poly) -> Self {
        Inequality { form, strict: false }
    }
}

impl Ranges {
    /// The range of a variable as inequalities.
    pub fn inequalities(&self, var: Var) -> Vec<Inequality> {
        let range = self.get(var);
        let above = range.low.map(|low| (Poly::var(var) - Poly::from(low), range.includes_low));
        let below = range.high.map(|high| (Poly::from(high) - Poly::var(var), range.includes_high));
        above.into_iter().chain(below).map(|(form, closed)| Inequality { form, strict: !closed }).collect()
    }
}

/// A point that satisfies every inequality, or `None` if there is none.
///
/// Scaling the constants by an unknown s ≥ 1 turns each `> 0` into `≥ 1`. The system, which has only lower bounds,
/// is then solved by the simplex method in the form of Dutertre and de Moura (2006): with no objective, each pivot
/// mends one violated bound. The least-index rule of Bland (1977) keeps it from cycling.
pub fn feasible(system: &[Inequality]) -> Option<BTreeMap<Var, Rational>> {
    let mut vars: Vec<Var> = system.iter().flat_map(|inequality| inequality.form.vars()).collect();
    vars.sort_unstable();
    vars.dedup();
    let scale = vars.len();
    spend(system.len() * scale / 8);
    // Unknowns are numbered: the variables, the scale, then one for each form.
    let mut bounds: Vec<Option<Rational>> = vec![None; scale];
    bounds.push(Some(Rational::ONE));
    let mut rows = Vec::new();
    for Inequality { form, strict } in system {
        assert!(form.degree() <= 1, "an inequality must be linear");
        let mut row = vec![Rational::ZERO; scale + 1];
        for (monomial, c) in form.terms() {
            row[monomial.powers().first().map_or(scale, |power| vars.partition_point(|v| *v < power.0))] =
                c.clone();
        }
        rows.push(row);
        bounds.push(Some(Rational::from(u8::from(*strict))));
    }
    let mut outside: Vec<usize> = (0..=scale).collect();
    let mut inside: Vec<usize> = (scale + 1..bounds.len()).collect();
    loop {
        spend(1 + rows.len() * (scale + 1) / 2);
        // An unknown outside the basis sits at its bound, or at 0 if it has none.
        let mut values: Vec<Rational> =
            bounds.iter().map(|bound| bound.clone().unwrap_or_default()).collect();
        for (row, &unknown) in rows.iter().zip(&inside) {
            let active = row.iter().zip(&outside).filter(|(_, k)| values[**k].is_one());
            values[unknown] = active.fold(Rational::ZERO, |sum, (c, _)| sum + c);
        }
        let violated =
            |&i: &usize| bounds[inside[i]].as_ref().is_some_and(|bound| values[inside[i]] < *bound);
        let Some(i) = (0..rows.len()).filter(violated).min_by_key(|&i| inside[i]) else {
            return Some(
                vars.iter().zip(&values).map(|(&var, value)| (var, value / &values[scale])).collect(),
            );
        };
        let helps =
            |&j: &usize| rows[i][j] > Rational::ZERO || bounds[outside[j]].is_none() && !rows[i][j].is_zero();
        let j = (0..=scale).filter(helps).min_by_key(|&j| outside[j])?;
        pivot(&mut rows, i, j);
        std::mem::swap(&mut inside[i], &mut outside[j]);
    }
}

/// Solves row `i` for the unknown of column `j`, and puts the result into the other rows.
fn pivot(rows: &mut [Vec<Rational>], i: usize, j: usize) {
    let lead = std::mem::replace(&mut rows[i][j], Rational::NEG_ONE);
    let solved: Vec<Rational> = rows[i].iter().map(|c| -c / &lead).collect();
    let filled = solved.iter().filter(|c| !c.is_zero());
    let cost: usize = filled.map(|c| 1 + gcd_weight(c)).sum();
    for row in rows.iter_mut().filter(|row| !row[j].is_zero()) {
        spend(cost / 2);
        let factor = std::mem::take(&mut row[j]);
        row.iter_mut().zip(&solved).filter(|(_, s)| !s.is_zero()).for_each(|(c, s)| *c += s * &factor);
    }
    rows[i] = solved;
}
