//! Writing linear forms, as automata have them.

use verhulst_algebra::{Poly, Rational, Var};
use verhulst_model::Expr;
use verhulst_symbolic::{Symbols, joined, number, times};

/// States first, then parameters, then the variables that go `last`; led by a positive term.
pub(crate) fn write_linear(symbols: &Symbols, form: &Poly, last: &dyn Fn(Var) -> bool) -> Expr {
    let mut terms: Vec<(Option<Var>, &Rational)> =
        form.terms().iter().map(|(m, c)| (m.powers().first().map(|p| p.0), c)).collect();
    terms.sort_by_key(|&(var, c)| {
        (
            var.is_some_and(last),
            !var.is_some_and(|var| symbols.moves(var) || last(var)),
            *c < Rational::ZERO,
            var,
        )
    });
    let term = |(var, c): (Option<Var>, &Rational)| match var.map(|var| symbols.expr(var)) {
        Some(expr) if c.is_one() => expr,
        Some(expr) if (-c).is_one() => -expr,
        Some(expr) => times(number(c), expr),
        None => number(c),
    };
    joined(terms.into_iter().map(term).collect())
}
