//! The map in the quantities whose exponents are wanted.
//!
//! A `--sub` such as `N = K*exp(-U/eps)` is read as the change of variable `N = K/U`, where for now `U`
//! is the quantity exp(U/ε). Afterwards every name is treated alike.

use std::collections::BTreeSet;

use verhulst_algebra::{Fraction, Monomial, Range, Rational, Sign, spend};
use verhulst_model::{Builtin, Definition, Element, Expr, ExprKind, Factor, Model, Name, Reduction};
use verhulst_symbolic::{Symbols, exact, length, magnitude, number};

use crate::Result;
use crate::change::{self, SubOption, bad_sub};
use crate::edit::{
    defined_names, ends, index_named, left_side, names_in, present, prune, reads, replaced, set_values,
    with_value,
};
use crate::flatten::flatten;
use crate::reader::LineReader;

/// Of two quantities, `low` is the smaller: what a range that names parameters says.
pub(super) struct Ordered {
    pub low: Expr,
    pub high: Expr,
    pub strict: bool,
}

pub(super) fn prepare(
    model: &Model,
    subs: &[String],
    notes: &mut Vec<String>,
) -> Result<(Model, Vec<Ordered>)> {
    let parse = |text: &String| {
        let mut written = SubOption::parse(model, text)?;
        let help = "the exponent is a sum of multiples of names, as in `N = K*exp(-U/eps)`";
        let misplaced = || bad_sub(text, "`eps` must appear only as in `exp(X/eps)`", help);
        written.right = as_product(&written.right).ok_or_else(misplaced)?;
        Ok(written)
    };
    let changes = change::changes(model, subs.iter().map(parse).collect::<Result<_>>()?, None)?;
    let mut orders = Vec::new();
    for line in model.syntax().params.iter().filter(|line| line.subscripts.is_empty()) {
        let Some(range) = &line.range else { continue };
        orders.push(Ordered { low: range.low.clone(), high: left_side(line), strict: !range.includes_low });
        orders.push(Ordered { low: left_side(line), high: range.high.clone(), strict: !range.includes_high });
    }
    orders.retain(|order| !names_in(&order.low).is_empty() && !names_in(&order.high).is_empty());
    for side in orders.iter_mut().flat_map(|order| [&mut order.low, &mut order.high]) {
        side.rewrite(&mut |part| change::apply_at(part, &changes));
    }
    // Each new parameter, and each whose formula has no limit, stands for itself, on the side of 1 that is known.
    let source = LineReader::new(model, Some(Sign::Positive))?;
    let mut free: Vec<(Name, Option<Range>)> = Vec::new();
    for line in &model.syntax().params {
        let change = changes.iter().find(|change| change.old == line.name);
        let own = left_side(line);
        let (name, value) = match change {
            Some(change) => (change.new.clone(), change.new_in_terms_of(&own, &line.subscripts)),
            None if has_no_limit(line) && !model.is_structural(&line.name) => {
                notes.push(format!("{own} counts as one quantity, apart from its formula {}.", line.value));
                (Some(line.name.clone()), Some(own))
            }
            None => continue,
        };
        let range = value.and_then(|value| source.read(&value).ok()).map(|value| source.range_around(&value));
        let is_declared = line.range.is_some() && change.is_none();
        let range = range.filter(|range| !is_declared && range.sign().is_nonnegative());
        free.extend(name.map(|name| (name, range)));
    }
    let changed = model.derive(change::apply(model, &changes))?;
    let frozen = free.iter().map(|free| free.0.clone()).chain(defined_names(&changed.syntax().inits));
    let mut syntax = change::freeze(&changed, frozen);
    for line in &mut syntax.params {
        let mut ranges = free.iter().filter(|free| free.0 == line.name).map(|free| free.1.as_ref());
        if let Some(range) = ranges.next().flatten().filter(|first| ranges.all(|other| other == Some(first)))
        {
            let end = |end: &Option<Rational>| end.as_ref().map_or_else(|| ExprKind::Infinity.into(), number);
            let Range { includes_low, includes_high, .. } = *range;
            let [low, high] = [&range.low, &range.high].map(end);
            line.range = Some(verhulst_model::DeclaredRange { low, high, includes_low, includes_high });
        }
    }
    syntax.time =
        model.time().map(|(start, end)| (Expr::number(start), Expr::number(end.min(start + 100.0))));
    Ok((with_positive_parameters(model.derive(syntax)?, notes)?, orders))
}

/// The map without the terms whose parameters are zero, and with the signs of negative ones written out.
fn with_positive_parameters(map: Model, notes: &mut Vec<String>) -> Result<Model> {
    let is_free = |element| {
        map.bounds(element).is_none_or(|bounds| bounds.high <= 0.0)
            && !map.is_structural(map.parts_of(element).0)
    };
    let instead = |element| match present(&map, element) {
        0.0 if is_free(element) => Some(Expr::whole(0)),
        ..0.0 if is_free(element) => Some(-map.reference(element)),
        _ => None,
    };
    let changed = map.parameters().filter(|&element| instead(element).is_some());
    let (zero, negative): (Vec<_>, Vec<_>) = changed.partition(|&element| present(&map, element) == 0.0);
    if zero.is_empty() && negative.is_empty() {
        return Ok(unrolled(&map).unwrap_or(map));
    }
    let listed = |elements: &[Element]| {
        let names: Vec<String> = elements.iter().take(8).map(|&element| map.name_of(element)).collect();
        (!names.is_empty()).then(|| names.join(", ") + if elements.len() > 8 { " and others" } else { "" })
    };
    notes.extend(
        listed(&zero).map(|names| format!("Zero has no exponent, so the terms in {names} are left out.")),
    );
    notes.extend(
        listed(&negative).map(|names| format!("For the negative {names}, the exponent is that of the size.")),
    );
    let mut syntax = flatten(&map, &instead)?.syntax().clone();
    for name in negative.iter().map(|&element| map.parts_of(element).0).collect::<BTreeSet<_>>() {
        set_values(&map, &mut syntax.params, name, |element| Expr::number(present(&map, element).abs()));
        syntax.params.iter_mut().filter(|line| line.name == *name).for_each(|line| line.range = None);
    }
    prune(&mut syntax, |_| false);
    Ok(map.derive(syntax)?)
}

/// Whether a parameter's formula in others subtracts, or calls a function.
fn has_no_limit(line: &Definition) -> bool {
    let offends = |part: &Expr| match &part.kind {
        ExprKind::Sum(terms) => terms.iter().any(|term| term.0 == verhulst_model::AddOp::Minus),
        ExprKind::Power(_, exponent) => exponent.as_number().is_none(),
        ExprKind::Call(..) | ExprKind::Reduce(..) | ExprKind::List(_) => true,
        _ => false,
    };
    let is_index = |name: &Name| line.subscripts.iter().any(|subscript| subscript.mentions(name));
    reads(&line.value, |name| !is_index(name)) && line.value.contains(offends)
}

/// The map with its sums and products written out, since there is no maximum over an index.
fn unrolled(map: &Model) -> Option<Model> {
    let mut syntax = map.syntax().clone();
    for line in syntax.equations.iter_mut().chain(&mut syntax.lets).chain(&mut syntax.outs) {
        line.value = replaced(&line.value, |part| {
            let ExprKind::Reduce(reduction, over, body) = &part.kind else { return None };
            let (low, high) = ends(map, index_named(map, over)?).ok()?;
            spend((high - low) as usize * length(body));
            let terms = (low as i64..=high as i64).map(|k| with_value(body, over, &Expr::whole(k)));
            terms.reduce(|a, b| if *reduction == Reduction::Sum { a + b } else { a * b })
        });
    }
    map.derive(syntax).ok()
}

/// The formula with each `exp(linear form/eps)` as a product of powers. `None` if `eps` appears otherwise.
fn as_product(formula: &Expr) -> Option<Expr> {
    let is_small =
        |part: &Expr| part.as_name().is_some_and(|name| ["eps", "ε", "epsilon"].contains(&&**name));
    let product = replaced(formula, |part| {
        let ExprKind::Call(Builtin::Exp, arguments) = &part.kind else { return None };
        let symbols = Symbols::new();
        let small = symbols.named(Expr::name("eps"), Range::default(), false);
        let exponent = replaced(&arguments[0], |part| is_small(part).then(|| Expr::name("eps")));
        let exponent = rational(&symbols, &exponent)? * Fraction::var(small);
        let factor = |product: Expr, (monomial, c): &(Monomial, Rational)| {
            let &[(var, 1)] = monomial.powers() else { return None };
            let size = magnitude(c);
            let power = if size.is_one() { symbols.expr(var) } else { symbols.expr(var).pow(number(&size)) };
            Some(if *c < Rational::ZERO { product / power } else { product * power })
        };
        exponent.as_poly()?.terms().iter().try_fold(Expr::whole(1), factor)
    });
    (!product.contains(is_small)).then_some(product)
}

fn rational(symbols: &Symbols, expr: &Expr) -> Option<Fraction> {
    match &expr.kind {
        ExprKind::Number(literal) => exact(literal).map(Fraction::from),
        ExprKind::Var { .. } => Some(Fraction::var(symbols.named(expr.clone(), Range::default(), false))),
        ExprKind::Neg(inner) => Some(-rational(symbols, inner)?),
        ExprKind::Sum(terms) => {
            let term = |(sign, term): &(_, Expr)| {
                rational(symbols, term).map(|v| if *sign == verhulst_model::AddOp::Plus { v } else { -v })
            };
            terms.iter().map(term).sum()
        }
        ExprKind::Product(factors) => {
            let factor = |(place, factor): &(_, Expr)| {
                rational(symbols, factor)?.pow(if *place == Factor::Times { 1 } else { -1 })
            };
            factors.iter().map(factor).product()
        }
        _ => None,
    }
}
