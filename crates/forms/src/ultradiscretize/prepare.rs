//! The map in the quantities whose exponents are wanted.
//!
//! A `--sub` such as `N = K*exp(-U/eps)` is read as the change of variable `N = K/U`, where for now `U`
//! is the quantity exp(U/ε). Afterwards every name is treated alike.

use std::collections::BTreeSet;

use verhulst_algebra::{Fraction, Range, Rational, Sign, Var};
use verhulst_model::{Builtin, Definition, Element, Expr, ExprKind, Model, Name, Reduction, Span};
use verhulst_symbolic::{Symbols, exact, number};

use crate::change::{self, Written};
use crate::edit::{contains, defined_names, left_side, names_in, present, prune, replaced, set_values};
use crate::flatten::flatten;
use crate::reader::Reader;
use crate::{Result, bad_input};

pub(super) struct Prepared {
    pub map: Model,
    /// Pairs of quantities of which the first is the smaller, and whether strictly: from ranges that name parameters.
    pub orders: Vec<(Expr, Expr, bool)>,
    pub notes: Vec<String>,
}

pub(super) fn prepare(model: &Model, subs: &[String]) -> Result<Prepared> {
    let parse = |text: &String| {
        let mut written = Written::parse(model, text)?;
        written.right = as_product(&written.right).ok_or_else(|| {
            let message = format!("in --sub \"{text}\", `eps` must appear only as in `exp(X/eps)`");
            bad_input(
                model
                    .error(Span::default(), message)
                    .help("the exponent is a sum of multiples of names, as in `N = K*exp(-U/eps)`"),
            )
        })?;
        Ok(written)
    };
    let changes = change::changes(model, subs.iter().map(parse).collect::<Result<_>>()?, None)?;
    let mut orders = Vec::new();
    for line in model.syntax().params.iter().filter(|line| line.subscripts.is_empty()) {
        let Some(range) = &line.range else { continue };
        let pairs = [
            (range.low.clone(), left_side(line), !range.includes_low),
            (left_side(line), range.high.clone(), !range.includes_high),
        ];
        orders.extend(
            pairs
                .into_iter()
                .filter(|(low, high, _)| !names_in(low).is_empty() && !names_in(high).is_empty()),
        );
    }
    for side in orders.iter_mut().flat_map(|(low, high, _)| [low, high]) {
        side.rewrite(&mut |part| change::apply_at(part, &changes));
    }
    // Each new parameter, and each whose formula has no limit, stands for itself, on the side of 1 that is known.
    let source = Reader::new(model, Some(Sign::Positive))?;
    let (mut free, mut notes): (Vec<(Name, Option<Range>)>, Vec<String>) = Default::default();
    for line in &model.syntax().params {
        let (name, value) = match changes.iter().find(|change| change.old == line.name) {
            Some(change) => (change.new.clone(), change.new_in_terms_of(&left_side(line), &line.subscripts)),
            None if has_no_limit(line) && !model.is_structural(&line.name) => {
                notes.push(format!(
                    "{} counts as one quantity, apart from its formula {}.",
                    left_side(line),
                    line.value
                ));
                (Some(line.name.clone()), Some(left_side(line)))
            }
            None => continue,
        };
        let range = value.and_then(|value| source.read(&value).ok()).map(|value| source.range_around(&value));
        let is_declared = line.range.is_some()
            && name.as_ref() == Some(&line.name)
            && changes.iter().all(|c| c.old != line.name);
        free.extend(
            name.map(|name| (name, range.filter(|range| !is_declared && range.sign().is_nonnegative()))),
        );
    }
    let changed = model.derive(change::apply(model, &changes))?;
    let mut syntax = change::freeze(
        &changed,
        free.iter().map(|free| free.0.clone()).chain(defined_names(&changed.syntax().inits)),
    );
    for line in &mut syntax.params {
        let mut ranges = free.iter().filter(|free| free.0 == line.name).map(|free| free.1.as_ref());
        if let Some(range) = ranges.next().flatten().filter(|first| ranges.all(|other| other == Some(first)))
        {
            let end = |end: &Option<Rational>| end.as_ref().map_or_else(|| ExprKind::Infinity.into(), number);
            let (includes_low, includes_high) = (range.includes_low, range.includes_high);
            line.range = Some(verhulst_model::Range {
                low: end(&range.low),
                high: end(&range.high),
                includes_low,
                includes_high,
            });
        }
    }
    syntax.time =
        model.time().map(|(start, end)| (Expr::number(start), Expr::number(end.min(start + 100.0))));
    let map = model.derive(syntax)?;
    Ok(Prepared { map: with_positive_parameters(map, &mut notes)?, orders, notes })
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
    let (zero, negative): (Vec<Element>, Vec<Element>) = map
        .parameters()
        .filter(|&element| instead(element).is_some())
        .partition(|&element| present(&map, element) == 0.0);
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
        ExprKind::Sum(terms) => terms.iter().any(|term| term.0 == verhulst_model::Sign::Minus),
        ExprKind::Power(_, exponent) => exponent.as_number().is_none(),
        ExprKind::Call(..) | ExprKind::Reduce(..) | ExprKind::List(_) => true,
        _ => false,
    };
    let mut reads = names_in(&line.value);
    reads.retain(|name| !line.subscripts.iter().any(|subscript| subscript.mentions(name)));
    !reads.is_empty() && contains(&line.value, offends)
}

/// The map with its sums and products written out, since there is no maximum over an index.
fn unrolled(map: &Model) -> Option<Model> {
    let mut syntax = map.syntax().clone();
    let indices = syntax.indices.clone();
    for line in syntax.equations.iter_mut().chain(&mut syntax.lets).chain(&mut syntax.outs) {
        line.value = replaced(&line.value, |part| {
            let ExprKind::Reduce(reduction, over, body) = &part.kind else { return None };
            let index = indices.iter().find(|index| index.names.contains(over))?;
            let (low, high) = (map.constant(&index.low).ok()? as i64, map.constant(&index.high).ok()? as i64);
            verhulst_algebra::spend((high - low) as usize * verhulst_symbolic::length(body));
            let terms = (low..=high)
                .map(|k| replaced(body, |part| (part.as_name() == Some(over)).then(|| Expr::whole(k))));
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
        let exponent =
            rational(&symbols, &replaced(&arguments[0], |part| is_small(part).then(|| Expr::name("eps"))))?
                * Fraction::var(small);
        let factor = |product: Expr, (monomial, c): &(verhulst_algebra::Monomial, Rational)| {
            let &[(var, 1)] = monomial.powers() else { return None };
            let size = if *c < Rational::ZERO { -c } else { c.clone() };
            let power = if size.is_one() { symbols.expr(var) } else { symbols.expr(var).pow(number(&size)) };
            Some(if *c < Rational::ZERO { product / power } else { product * power })
        };
        exponent.as_poly()?.terms().iter().try_fold(Expr::whole(1), factor)
    });
    (!contains(&product, is_small)).then_some(product)
}

fn rational(symbols: &Symbols, expr: &Expr) -> Option<Fraction> {
    let leaf = || -> Var { symbols.named(expr.clone(), Range::default(), false) };
    match &expr.kind {
        ExprKind::Number(literal) => exact(literal).map(Fraction::from),
        ExprKind::Var { .. } => Some(Fraction::var(leaf())),
        ExprKind::Neg(inner) => Some(-rational(symbols, inner)?),
        ExprKind::Sum(terms) => terms
            .iter()
            .map(|(sign, term)| {
                rational(symbols, term).map(|v| if *sign == verhulst_model::Sign::Plus { v } else { -v })
            })
            .sum(),
        ExprKind::Product(factors) => {
            let factor = |(place, factor): &(_, Expr)| {
                rational(symbols, factor)?.pow(if *place == verhulst_model::Factor::Times { 1 } else { -1 })
            };
            factors.iter().map(factor).product()
        }
        _ => None,
    }
}
