//! Signs of values and ranges of atoms, and the assumptions behind them in words.

use verhulst_algebra::{Budget, Fraction, Range, Rational, Sign, Var};
use verhulst_model::{Builtin, Expr};

use crate::symbols::Tie;
use crate::{Symbol, Symbols, number};

impl Symbols {
    /// The sign that follows from the ranges, wherever the value is defined.
    pub fn sign(&self, value: &Fraction) -> Sign {
        let plain = self.ranges().sign(value);
        if plain.is_nonzero() || value.as_constant().is_some() {
            return plain;
        }
        let deeper = || {
            let opened = self.open_all(value)?;
            let ties = self.ties.borrow();
            let untied = ties.iter().try_fold(opened, |value, tie| {
                value.substitute(|var| (var == tie.var).then(|| tie.value.clone()))
            })?;
            (untied != *value).then(|| self.ranges().sign(&untied))
        };
        let found = Budget(200_000).run("finding a sign", deeper).ok().flatten();
        found.filter(|sign| *sign != Sign::Unknown).unwrap_or(plain)
    }

    /// What is known of a value: its sign, and on which side of 1 it lies.
    pub fn range_around(&self, value: &Fraction) -> Range {
        let sign = self.sign(value);
        let from_one =
            if sign.is_nonpositive() { Sign::Negative } else { self.sign(&(value - Fraction::one())) };
        around_one(sign, from_one)
    }

    /// Assumes that a variable lies between two values, either of which may be absent.
    pub(crate) fn tie(&self, var: Var, low: Option<Fraction>, high: Option<Fraction>, closed: (bool, bool)) {
        // The numerical range keeps what follows from the ranges of the ends.
        let end = |value: &Fraction| match value.as_constant() {
            Some(c) => Range { low: Some(c.clone()), high: Some(c), includes_low: true, includes_high: true },
            None => self.range_around(value),
        };
        let (below, above) =
            (low.as_ref().map(end).unwrap_or_default(), high.as_ref().map(end).unwrap_or_default());
        let (includes_low, includes_high) = (closed.0 && below.includes_low, closed.1 && above.includes_high);
        self.assume(var, Range { low: below.low, high: above.high, includes_low, includes_high });
        let write = |end: &Option<Fraction>| end.as_ref().map(|end| self.write(end));
        let text = inequality(&self.name(var), write(&low), write(&high), closed);
        let share = |high, includes_low, includes_high| {
            let range = Range { low: Some(Rational::ZERO), high, includes_low, includes_high };
            Fraction::var(self.named(Expr::name(&format!("share of {}", self.name(var))), range, false))
        };
        let each = |end: &Option<Fraction>, function| -> Vec<Fraction> {
            end.iter()
                .flat_map(|end| self.as_call(end, function).unwrap_or_else(|| vec![end.clone()]))
                .collect()
        };
        let above = each(&low, Builtin::Max).into_iter().map(|low| (Fraction::var(var) - low, !closed.0));
        let below = each(&high, Builtin::Min).into_iter().map(|high| (high - Fraction::var(var), !closed.1));
        let gaps = above.chain(below).collect();
        let value = match (low, high) {
            (Some(low), Some(high)) => (high - &low) * share(Some(Rational::ONE), closed.0, closed.1) + low,
            (Some(low), None) => low + share(None, closed.0, false),
            (None, Some(high)) => high - share(None, closed.1, false),
            (None, None) => return,
        };
        // A variable must be replaced before those in its ends.
        let mut ties = self.ties.borrow_mut();
        let place = ties.iter().position(|tie| value.contains(tie.var)).unwrap_or(ties.len());
        ties.insert(place, Tie { var, value, text, gaps });
    }

    /// What ranges that name parameters say: values that are positive (`true`) or not negative.
    pub fn tied_gaps(&self) -> Vec<(Fraction, bool)> {
        self.ties.borrow().iter().flat_map(|tie| tie.gaps.clone()).collect()
    }

    /// What is assumed of the leaves of these values, as in `["x, r > 0", "0 < delta < 1"]`.
    pub fn assumptions<'a>(&self, values: impl IntoIterator<Item = &'a Fraction>) -> Vec<String> {
        let (mut groups, mut tied): (Vec<(Range, Vec<String>)>, Vec<String>) = Default::default();
        for var in self.leaves_of(values) {
            let range = self.ranges().get(var);
            if let Some(tie) = self.ties.borrow().iter().find(|tie| tie.var == var) {
                tied.push(tie.text.clone());
            } else if range != Range::default() && *self.symbol(var) != Symbol::Pi {
                let known = groups.iter().position(|group| group.0 == range).unwrap_or(groups.len());
                groups.extend((known == groups.len()).then(|| (range, Vec::new())));
                groups[known].1.push(self.name(var).replace("(t+1)", ""));
            }
        }
        let text = |(range, names): (Range, Vec<String>)| {
            let closed = (range.includes_low, range.includes_high);
            inequality(
                &listed(names),
                range.low.as_ref().map(number),
                range.high.as_ref().map(number),
                closed,
            )
        };
        groups.into_iter().map(text).chain(tied).collect()
    }

    pub(crate) fn range_of(&self, symbol: &Symbol) -> Range {
        use Builtin::*;
        let x = symbol.arguments();
        let sign = |position: usize| self.sign(x[position]);
        let closed = |low: i64| Range {
            includes_low: true,
            includes_high: true,
            ..Range::open(Some(low.into()), Some(1.into()))
        };
        match symbol {
            Symbol::Pi => Range::open(Some(3.into()), Some(4.into())),
            Symbol::Compare(..) => closed(0),
            Symbol::Alias(..) | Symbol::Sum(..) => Range::with_sign(sign(0)),
            Symbol::Power(..) if sign(0).is_nonnegative() => {
                around_one(sign(0), self.sign(&(x[0] - Fraction::one())) * sign(1))
            }
            Symbol::Power(_, exponent) if exponent.as_constant().is_some_and(|c| !c.is_int()) => {
                Range::with_sign(Sign::NonNegative)
            }
            Symbol::Call(function, _) => match function {
                Exp => around_one(Sign::Positive, sign(0)),
                Log => Range::with_sign(self.sign(&(x[0] - Fraction::one()))),
                Sin | Cos => closed(-1),
                Cosh => around_one(Sign::Positive, Sign::NonNegative),
                Tanh => {
                    let range = Range::with_sign(sign(0));
                    Range {
                        low: range.low.or(Some((-1).into())),
                        high: range.high.or(Some(1.into())),
                        ..range
                    }
                }
                Sinh | Asin | Atan | Asinh | Atanh => Range::with_sign(sign(0)),
                Abs | Acos | Acosh => Range::with_sign(Sign::NonNegative),
                Floor | Ceil => Range::with_sign(sign(0) * Sign::NonNegative),
                Mod => Range::with_sign(sign(1) * Sign::NonNegative),
                If => Range::with_sign(sign(1).or(sign(2))),
                Max | Min => {
                    let flip = |sign: Sign| if *function == Max { sign } else { -sign };
                    let greater = |a: Sign, b: Sign| match () {
                        () if a == Sign::Positive || b == Sign::Positive => Sign::Positive,
                        () if a.is_nonnegative() || b.is_nonnegative() => Sign::NonNegative,
                        () => a.or(b),
                    };
                    let signs = (0..x.len()).map(|position| flip(sign(position)));
                    Range::with_sign(flip(signs.reduce(greater).unwrap_or(Sign::Unknown)))
                }
                _ => Range::default(),
            },
            _ => Range::default(),
        }
    }
}

/// The range of a value with this sign, whose excess over 1 has the other.
fn around_one(sign: Sign, from_one: Sign) -> Range {
    let mut range = Range::with_sign(sign);
    if from_one.is_nonnegative() {
        (range.low, range.includes_low) = (Some(Rational::ONE), !from_one.is_nonzero());
    }
    if from_one.is_nonpositive() && range.high.is_none() {
        (range.high, range.includes_high) = (Some(Rational::ONE), !from_one.is_nonzero());
    }
    range
}

fn listed(mut names: Vec<String>) -> String {
    let mut seen = rustc_hash::FxHashSet::default();
    names.retain(|name| seen.insert(name.clone()));
    match names.len() {
        0..=16 => names.join(", "),
        count => format!("{} and {} more", names[..12].join(", "), count - 12),
    }
}

fn inequality(names: &str, low: Option<Expr>, high: Option<Expr>, closed: (bool, bool)) -> String {
    let equal = |closed: bool| if closed { "=" } else { "" };
    match (low, high) {
        (Some(low), Some(high)) => format!("{low} <{} {names} <{} {high}", equal(closed.0), equal(closed.1)),
        (Some(low), None) => format!("{names} >{} {low}", equal(closed.0)),
        (None, Some(high)) => format!("{names} <{} {high}", equal(closed.1)),
        (None, None) => format!("{names} real"),
    }
}
