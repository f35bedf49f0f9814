//! What a proof of conservation rests on: the ranges that the equations keep, and the domain of the quantity.

use verhulst_algebra::{Fraction, Sign, Var};
use verhulst_model::{Builtin, Model};
use verhulst_symbolic::{Region, Symbol, SymbolicSystem, Symbols};

use crate::edit::has_corners;

/// Up to this many states, a model is worth bringing over common denominators however many it has.
const FEW_STATES: usize = 12;
/// The most terms that the product of all the denominators may have in a larger one.
const MOST_COMMON_TERMS: f64 = 200.0;

/// Whether the equations, which this system has read in parts, are to stay so.
pub(super) fn has_many_denominators(parts: &SymbolicSystem) -> bool {
    let moving = parts.divisors().into_iter().filter(|sum| parts.any_moves(sum.vars()));
    let terms: f64 = moving.map(|sum| sum.numerator().terms().len() as f64).product();
    parts.model().states().len() > FEW_STATES && terms > MOST_COMMON_TERMS
}

/// The ranges of the leaves of these values, with the totals that they rest on.
pub(super) fn assumptions<'a>(
    system: &SymbolicSystem,
    region: &Region,
    values: impl IntoIterator<Item = &'a Fraction>,
) -> Vec<String> {
    [system.assumptions(values), region.totals().to_vec()].concat()
}

/// The ranges and signs that were not used. Signs matter only to corners and logarithms.
pub(super) fn unused<'a>(
    model: &Model,
    region: &Region,
    mut quantities: impl Iterator<Item = &'a str>,
) -> Vec<String> {
    let has_corner = |text: &str| ["abs(", "max(", "min("].iter().any(|call| text.contains(call));
    region.unused(model, has_corners(model) || quantities.any(has_corner))
}

/// What the logarithms and fractional powers among these atoms need, and the ranges do not prove.
pub(super) fn domain(symbols: &Symbols, atoms: impl IntoIterator<Item = Var>) -> Vec<String> {
    let mut needs = Vec::new();
    for var in atoms.into_iter().filter(|&var| symbols.moves(var)) {
        let symbol = symbols.symbol(var);
        let (value, is_strict) = match &*symbol {
            Symbol::Call(Builtin::Log, x) => (&x[0], true),
            Symbol::Power(base, exponent) if !exponent.as_constant().is_some_and(|n| n.is_int()) => {
                (base, symbols.sign(exponent) != Sign::Positive)
            }
            _ => continue,
        };
        let sign = symbols.sign(value);
        let need = match symbols.as_call(value, Builtin::Abs) {
            _ if sign == Sign::Positive || !is_strict && sign.is_nonnegative() => continue,
            Some(inner) => format!("{} != 0", symbols.write(&inner[0])),
            None => format!("{} {} 0", symbols.write(value), if is_strict { ">" } else { ">=" }),
        };
        needs.extend((!needs.contains(&need)).then_some(need));
    }
    needs
}
