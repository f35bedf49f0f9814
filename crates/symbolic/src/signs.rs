//! Signs of values and ranges of atoms, and the assumptions behind them in words.

use rustc_hash::FxHashSet;
use verhulst_algebra::{Budget, Fraction, Monomial, Range, Rational, Sign, Var};
use verhulst_model::{Builtin, Expr};
use verhulst_words::comma_list;

use crate::quotients::LONG_SUM;
use crate::symbols::DependentRange;
use crate::{Symbol, Symbols, number};

/// More elements of an array than this are not named one by one.
const MOST_ELEMENTS: usize = 9;

impl Symbols {
    /// The sign that follows from the ranges, wherever the value is defined.
    pub fn sign(&self, value: &Fraction) -> Sign {
        if self.keeps_parts.get() && value.size() > LONG_SUM {
            return self.termwise_sign(value);
        }
        let plain = self.ranges().sign(value);
        if plain.is_nonzero() || value.as_constant().is_some() {
            return plain;
        }
        let deeper = || {
            let opened = self.open_all(value)?;
            let eliminate = |value: Fraction, known: &DependentRange| {
                value.substitute(|var| (var == known.var).then(|| known.value.clone()))
            };
            let expanded = self.dependent.borrow().iter().try_fold(opened, eliminate)?;
            (expanded != *value).then(|| self.ranges().sign(&expanded))
        };
        let found = Budget(200_000).run("finding a sign", deeper).ok().flatten();
        found.filter(|sign| *sign != Sign::Unknown).unwrap_or(plain)
    }

    /// The sign that the terms share, in one pass.
    pub(crate) fn termwise_sign(&self, value: &Fraction) -> Sign {
        verhulst_algebra::spend(value.size());
        let ranges = self.ranges();
        let term = |(monomial, c): &(Monomial, Rational)| {
            monomial.powers().iter().fold(Sign::of(c), |sign, &(var, n)| sign * ranges.get(var).sign().pow(n))
        };
        let [above, below] = [value.numerator(), value.denominator()]
            .map(|poly| poly.terms().iter().map(term).fold(Sign::Zero, |a, b| a + b));
        above * divisor_sign(below)
    }

    /// Derives the atoms' ranges anew, after those of the states have changed.
    pub(crate) fn renew_ranges_of_atoms(&self) {
        for var in (0..self.count()).filter(|&var| self.moves(var)) {
            let symbol = self.symbol(var);
            if !symbol.is_leaf() {
                self.assume(var, self.range_of(&symbol));
            }
        }
    }

    /// What is known of a value: its sign, and on which side of 1 it lies.
    pub fn range_around(&self, value: &Fraction) -> Range {
        let sign = self.sign(value);
        let from_one =
            if sign.is_nonpositive() { Sign::Negative } else { self.sign(&(value - Fraction::one())) };
        around_one(sign, from_one)
    }

    /// Assumes that a variable lies between two values, either of which may be absent.
    pub(crate) fn assume_between(
        &self,
        var: Var,
        low: Option<Fraction>,
        high: Option<Fraction>,
        closed: (bool, bool),
    ) {
        // The numerical range keeps what follows from the ranges of the ends.
        let end = |value: &Fraction| match value.as_constant() {
            Some(c) => closed_range(c.clone(), c),
            None => self.range_around(value),
        };
        let below = low.as_ref().map(end).unwrap_or_default();
        let above = high.as_ref().map(end).unwrap_or_default();
        let includes_low = closed.0 && below.includes_low;
        let includes_high = closed.1 && above.includes_high;
        self.assume(var, Range { low: below.low, high: above.high, includes_low, includes_high });
        let write = |end: &Option<Fraction>| end.as_ref().map(|end| self.write(end));
        let text = inequality(&self.name(var), write(&low), write(&high), closed);
        let share = |high, includes_low, includes_high| {
            let range = Range { low: Some(Rational::ZERO), high, includes_low, includes_high };
            let share =
                self.named(Expr::name(&format!("share of {}", self.name(var))), Range::default(), false);
            self.assume(share, range);
            Fraction::var(share)
        };
        let each = |end: &Option<Fraction>, function| -> Vec<Fraction> {
            end.iter().flat_map(|end| self.operands(end, function)).collect()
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
        let mut dependent = self.dependent.borrow_mut();
        let place = dependent.iter().position(|known| value.contains(known.var)).unwrap_or(dependent.len());
        dependent.insert(place, DependentRange { var, value, text, gaps });
    }

    /// What ranges that name parameters say: values that are positive (`true`) or not negative.
    pub fn tied_gaps(&self) -> Vec<(Fraction, bool)> {
        self.dependent.borrow().iter().flat_map(|known| known.gaps.clone()).collect()
    }

    /// What is assumed of the leaves of these values, as in `["x, r > 0", "0 < delta < 1"]`.
    pub fn assumptions<'a>(&self, values: impl IntoIterator<Item = &'a Fraction>) -> Vec<String> {
        let mut groups: Vec<(Range, Vec<(Var, String)>)> = Vec::new();
        let mut dependent = Vec::new();
        for var in self.leaves_of(values) {
            let range = self.ranges().get(var);
            if let Some(known) = self.dependent.borrow().iter().find(|known| known.var == var) {
                dependent.push(known.text.clone());
            } else if range != Range::default() && *self.symbol(var) != Symbol::Pi {
                let name = self.name(var).replace("(t+1)", "");
                match groups.iter_mut().find(|group| group.0 == range) {
                    Some((_, names)) => names.push((var, name)),
                    None => groups.push((range, vec![(var, name)])),
                }
            }
        }
        let text = |(range, names): (Range, Vec<(Var, String)>)| {
            let names = comma_list(abridged(&names));
            let [low, high] = [range.low, range.high].map(|end| end.as_ref().map(number));
            inequality(&names, low, high, (range.includes_low, range.includes_high))
        };
        groups.into_iter().map(text).chain(dependent).collect()
    }

    pub(crate) fn range_of(&self, symbol: &Symbol) -> Range {
        use Builtin::*;
        let x = symbol.arguments();
        let sign = |position: usize| self.sign(x[position]);
        let up_to_one = |low: i64| closed_range(low.into(), Rational::ONE);
        match symbol {
            Symbol::Pi => Range::open(Some(3.into()), Some(4.into())),
            Symbol::Compare(..) => up_to_one(0),
            Symbol::Alias(..) | Symbol::Sum(..) => Range::with_sign(sign(0)),
            Symbol::Power(_, exponent) if (-exponent).is_one() => match divisor_sign(sign(0)) {
                Sign::Positive => around_one(Sign::Positive, self.sign(&(Fraction::one() - x[0]))),
                sign => Range::with_sign(sign),
            },
            Symbol::Power(..) if sign(0).is_nonnegative() => {
                around_one(sign(0), self.sign(&(x[0] - Fraction::one())) * sign(1))
            }
            Symbol::Power(_, exponent) if exponent.as_constant().is_some_and(|c| !c.is_int()) => {
                Range::with_sign(Sign::NonNegative)
            }
            Symbol::Call(function, _) => match function {
                Exp => around_one(Sign::Positive, sign(0)),
                Log => Range::with_sign(self.sign(&(x[0] - Fraction::one()))),
                Sin | Cos => up_to_one(-1),
                Cosh => around_one(Sign::Positive, Sign::NonNegative),
                Tanh => {
                    let range = Range::with_sign(sign(0));
                    let low = range.low.or(Some(Rational::NEG_ONE));
                    Range { low, high: range.high.or(Some(Rational::ONE)), ..range }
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

/// What is divided by is not zero.
fn divisor_sign(sign: Sign) -> Sign {
    match sign {
        Sign::NonNegative => Sign::Positive,
        Sign::NonPositive => Sign::Negative,
        sign => sign,
    }
}

/// Names, with a long run of one array's elements as `x[1], ..., x[40]`.
fn abridged(names: &[(Var, String)]) -> Vec<&str> {
    let array = |name: &str| name.split_once('[').map(|parts| parts.0.to_owned());
    let follows = |a: &(Var, String), b: &(Var, String)| {
        a.0 + 1 == b.0 && array(&a.1).is_some() && array(&a.1) == array(&b.1)
    };
    let mut seen = FxHashSet::default();
    let mut shown = Vec::new();
    for run in names.chunk_by(follows) {
        match run {
            [first, .., last] if run.len() > MOST_ELEMENTS => shown.extend([&first.1, "...", &last.1]),
            _ => shown.extend(run.iter().map(|name| name.1.as_str()).filter(|&name| seen.insert(name))),
        }
    }
    shown
}

fn closed_range(low: Rational, high: Rational) -> Range {
    Range { low: Some(low), high: Some(high), includes_low: true, includes_high: true }
}

/// The range of a value with this sign, whose excess over 1 has the other.
fn around_one(sign: Sign, from_one: Sign) -> Range {
    let mut range = Range::with_sign(sign);
    if from_one.is_nonnegative() {
        range.low = Some(Rational::ONE);
        range.includes_low = !from_one.is_nonzero();
    }
    if from_one.is_nonpositive() && range.high.is_none() {
        range.high = Some(Rational::ONE);
        range.includes_high = !from_one.is_nonzero();
    }
    range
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
