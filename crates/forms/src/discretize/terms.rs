//! Splitting a rate into gains and losses, each of known sign: its production–destruction form.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Range, Sign, Var, decimal, to_f64};
use verhulst_model::{Builtin, Expr, Span};
use verhulst_symbolic::length;

use crate::reader::{LineReader, split_term, terms};
use crate::{Error, Result, refusal};

/// A longer term would fill lines of a message.
const MOST_QUOTED: usize = 200;

/// A term that is never negative, and whether it is subtracted.
pub(super) struct Signed {
    pub size: Fraction,
    pub is_loss: bool,
}

/// The terms of a rate. Those with the same states count as one if the ranges settle the sign of their
/// joint coefficient, as for `1 - delta`. Brackets and `let`s are opened only if their own sign is unknown.
pub(super) fn signed_terms(reader: &LineReader, rate: &Fraction, line: Span) -> Result<Vec<Signed>> {
    let mut found = Vec::new();
    gather(reader, rate, &mut found)
        .map_err(|(term, culprits)| unknown_sign(reader, &term, &culprits, line))?;
    Ok(found)
}

/// Fails with the term, and the factors of unknown sign that lead to it, innermost first.
fn gather(
    reader: &LineReader,
    rate: &Fraction,
    found: &mut Vec<Signed>,
) -> std::result::Result<(), (Fraction, Vec<Var>)> {
    let mut like: BTreeMap<Fraction, Vec<Fraction>> = BTreeMap::new();
    for term in terms(rate) {
        let (states, coefficient) = split_term(&term, &|var| reader.follows_states(var));
        like.entry(states).or_default().push(coefficient);
    }
    let mut keep = |term: Fraction| {
        let sign = reader.sign(&term);
        let is_loss = sign.is_nonpositive();
        if sign != Sign::Unknown {
            found.push(Signed { size: if is_loss { -term } else { term }, is_loss });
        }
        sign != Sign::Unknown
    };
    let mut unsettled = Vec::new();
    for (states, coefficients) in like {
        let is_mixed = termwise_sign(reader, &coefficients) == Sign::Unknown;
        if !(is_mixed && keep(&states * reader.group(coefficients.iter().cloned().sum()))) {
            unsettled.extend(coefficients.iter().map(|c| c * &states).filter(|term| !keep(term.clone())));
        }
    }
    for term in unsettled {
        let is_culprit = |&var: &Var| {
            let power = term.numerator().degree_in(var) + term.denominator().degree_in(var);
            power % 2 == 1 && reader.sign(&Fraction::var(var)) == Sign::Unknown
        };
        let culprit = term.vars().into_iter().find(is_culprit);
        let opened = reader.open_factors(&term, &|var| Some(var) == culprit);
        let Some(opened) = opened.or_else(|| split(reader, &term, culprit?)) else {
            return Err((term, culprit.into_iter().collect()));
        };
        gather(reader, &opened, found)
            .map_err(|(term, inner)| (term, inner.into_iter().chain(culprit).collect()))?;
    }
    Ok(())
}

/// The sign of a sum, as far as those of its terms decide it.
pub(super) fn termwise_sign(reader: &LineReader, terms: &[Fraction]) -> Sign {
    terms.iter().fold(Sign::Zero, |sum, term| sum + reader.sign(term))
}

/// The term with a factor whose sign no range could settle written as a sum of parts.
fn split(reader: &LineReader, term: &Fraction, var: Var) -> Option<Fraction> {
    let parts = split_logarithm(reader, var).or_else(|| split_choice(reader, var))?;
    term.substitute(|other| (other == var).then(|| parts.clone()))
        .filter(|_| !term.denominator().contains(var))
}

/// log u = log(1 + u) − log(1 + 1/u).
fn split_logarithm(reader: &LineReader, var: Var) -> Option<Fraction> {
    let argument = reader.as_call(&Fraction::var(var), Builtin::Log)?.pop()?;
    let is_positive = |part: &Fraction| reader.sign(part) == Sign::Positive;
    let part = |u: &Fraction| reader.call(Builtin::Log, vec![Fraction::one() + u]).filter(is_positive);
    reader.follows_states(var).then(|| Some(part(&argument)? - part(&argument.inverse()?)?))?
}

/// if(c, a, b) = if(c, 1, 0)·a + if(c, 0, 1)·b, provided that a and b are defined on both sides.
fn split_choice(reader: &LineReader, var: Var) -> Option<Fraction> {
    let [condition, yes, no] = <[_; 3]>::try_from(reader.as_call(&Fraction::var(var), Builtin::If)?).ok()?;
    let part = |branch: Fraction, yes: i64| {
        let opened = reader.open_all(&branch).filter(|opened| reader.is_rational(opened))?;
        let switch = reader.call(Builtin::If, vec![condition.clone(), yes.into(), (1 - yes).into()])?;
        reader.sign(&opened.denominator().clone().into()).is_nonzero().then(|| switch * branch)
    };
    Some(part(yes, 1)? + part(no, 0)?)
}

fn unknown_sign(reader: &LineReader, term: &Fraction, culprits: &[Var], line: Span) -> Error {
    let place = culprits.first().and_then(|&var| reader.place(var)).unwrap_or(line);
    let shown = reader.write(term);
    let which =
        if length(&shown) <= MOST_QUOTED { format!("the term `{shown}`") } else { "a long term here".into() };
    let message = format!("the sign of {which} is not known, so it is neither a gain nor a loss");
    let has_sign = |value: &Fraction| reader.sign(value) != Sign::Unknown;
    let settled = culprits.iter().find_map(|&var| settling_range(reader, &Fraction::var(var), &has_sign));
    let help = settled.unwrap_or_else(|| {
        let factor = culprits.first().map_or(shown, |&var| reader.expr(var));
        format!("no range settles it: write `{factor}` as a difference of positive terms, such as `max(0, f) - max(0, -f)`")
    });
    refusal(reader.model(), place, message, help)
}

/// Advice on a parameter's range that makes `settled` true. Ranges that hold the present value come first.
pub(crate) fn settling_range(
    reader: &LineReader,
    value: &Fraction,
    settled: &dyn Fn(&Fraction) -> bool,
) -> Option<String> {
    let ends = [(0.0, f64::INFINITY), (f64::NEG_INFINITY, 0.0), (0.0, 1.0), (1.0, f64::INFINITY)];
    let parameters = reader.leaves(value).into_iter().filter(|&var| reader.is_parameter(var)).take(12);
    let mut trials: Vec<_> = parameters.flat_map(|var| ends.map(|ends| (var, ends))).collect();
    // Advice narrows a range, and never contradicts it.
    trials.retain(|&(var, (low, high))| {
        let now = reader.ranges().get(var);
        now.low.is_none_or(|end| to_f64(&end) <= low) && now.high.is_none_or(|end| high <= to_f64(&end))
    });
    trials.sort_by_key(|&(var, (low, high))| !(low < reader.present(var) && reader.present(var) < high));
    trials.into_iter().find_map(|(var, (low, high))| {
        let range = format!("({}, {})", Expr::number(low), Expr::number(high));
        let name = reader.name(var);
        let trial = Expr::name(&format!("{name} in {range}"));
        let trial = reader.leaf(trial, Range::open(decimal(low), decimal(high)), false);
        let tried = reader.substitute_var(value, var, &trial)?;
        settled(&tried).then(|| format!("declaring `{name}` with the range `in {range}` would settle it"))
    })
}

/// What becomes of a loss as its state falls to zero.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum AtZero {
    /// It has the state as a factor, so the map does not divide by that.
    Cancels,
    /// It vanishes all the same, as `1 - exp(-x)` does.
    Vanishes,
    /// It may go on, as a constant harvest does, and take the flow below zero.
    Persists,
}

/// A loss for each unit of `own`.
pub(super) fn per_capita(reader: &LineReader, loss: &Fraction, own: Var) -> (Fraction, AtZero) {
    let divided = |value: &Fraction| value.divide(&Fraction::var(own)).unwrap_or_default();
    let mut opened = Some(loss.clone());
    while let Some(value) = opened {
        if value.numerator().common_monomial().degree_in(own) > 0 {
            return (divided(&value), AtZero::Cancels);
        }
        let step = |term: &Fraction| {
            reader.open_factors(term, &|var| reader.moves(var) && !term.numerator().contains(own))
        };
        let parts = terms(&value);
        let can_open = parts.iter().any(|term| step(term).is_some());
        opened = can_open.then(|| parts.into_iter().map(|term| step(&term).unwrap_or(term)).sum());
    }
    let left = reader.substitute_var(loss, own, &Fraction::zero());
    let vanishes = left.is_some_and(|left| reader.vanishes(&left));
    (divided(loss), if vanishes { AtZero::Vanishes } else { AtZero::Persists })
}
