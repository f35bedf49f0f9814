//! Quotients that are kept apart.
//!
//! Over one denominator, a sum of n quotients has a number of terms that is exponential in n. With an atom for each
//! 1/D it stays a polynomial of the length that was written. What cancels in that form is zero; the relation
//! D·(1/D) = 1 makes more cancel.

use verhulst_algebra::{Fraction, Monomial, Poly, Rational, Var};
use verhulst_model::Binary;

use crate::{Symbol, Symbols};

/// A longer sum is kept whole where parts are kept, and its sign is read from its terms alone.
pub(crate) const LONG_SUM: usize = 24;

impl Symbols {
    /// `1/value`, with an atom for each factor that is a sum. `None` for zero.
    pub(crate) fn reciprocal(&self, value: &Fraction) -> Option<Fraction> {
        if let Some(Symbol::Alias(_, inner)) = value.as_var().map(|var| self.symbol(var)).as_deref() {
            return self.reciprocal(inner);
        }
        let sum = value.numerator();
        let (unit, factors) = match sum.terms().len() {
            ..2 => return value.inverse(),
            2..=LONG_SUM if sum.degree() > 1 => {
                let found = sum.factor();
                (found.unit, found.factors)
            }
            _ => {
                let (unit, rest) = sum.primitive();
                (unit, vec![(rest, 1)])
            }
        };
        let over = |(factor, n): (Poly, u32)| match factor.terms().len() {
            1 => Fraction::from(factor).pow(-(n as i32)),
            _ => self.atom(Symbol::Power(factor.into(), (-1).into())).pow(n as i32),
        };
        let rest = Fraction::new(value.denominator().clone(), unit.into());
        factors.into_iter().map(over).chain([rest]).product()
    }

    /// A product, quotient or power in which long sums are not multiplied out, nor sums divided by.
    pub(crate) fn binary_in_parts(&self, operation: Binary, a: Fraction, b: Fraction) -> Option<Fraction> {
        let is_inverse_power = || b.as_constant().is_some_and(|n| n.is_int() && n < Rational::ZERO);
        match operation {
            Binary::Div => Some(self.whole(a) * self.reciprocal(&b)?),
            Binary::Pow if is_inverse_power() => self.power(&self.reciprocal(&a)?, &-b),
            _ => self.binary(operation, self.whole(a), self.whole(b)),
        }
    }

    /// D, if the variable is the atom 1/D.
    pub(crate) fn divisor(&self, var: Var) -> Option<Fraction> {
        match &*self.symbol(var) {
            Symbol::Power(base, exponent) if (-exponent).is_one() => Some(base.clone()),
            _ => None,
        }
    }

    /// The sums that are divided by, of those that were kept apart so far.
    pub fn divisors(&self) -> Vec<Fraction> {
        (0..self.count()).filter_map(|var| self.divisor(var)).collect()
    }

    /// The value over one denominator, with its aliases open.
    pub fn over_one_denominator(&self, value: &Fraction) -> Option<Fraction> {
        let opened = self.open_all(value)?.substitute(|var| self.divisor(var)?.inverse())?;
        if opened == *value { Some(opened) } else { self.over_one_denominator(&opened) }
    }

    /// The remainder after division by each relation D·(1/D) − 1. It is equal to the value, and linear in it.
    pub fn with_quotients_cancelled(&self, value: &Fraction) -> Fraction {
        let rewritten = |(monomial, c): &(Monomial, Rational)| {
            monomial.powers().iter().rev().find_map(|&(var, _)| {
                let relation = self.divisor(var)?.as_poly()? * Poly::var(var) - Poly::one();
                let (lead, unit) = relation.terms().first()?;
                Some(relation.times_term(&monomial.divide(lead)?, &(c / unit)))
            })
        };
        let mut rest = value.numerator().clone();
        loop {
            let multiples: Poly = rest.terms().iter().filter_map(rewritten).sum();
            if multiples.is_zero() {
                return Fraction::new(rest, value.denominator().clone()).unwrap_or_default();
            }
            rest = rest - multiples;
        }
    }

    /// A long sum as one variable.
    pub(crate) fn whole(&self, value: Fraction) -> Fraction {
        if value.size() > LONG_SUM { self.atom(Symbol::Alias(None, value)) } else { value }
    }
}

#[cfg(test)]
mod tests {
    use verhulst_algebra::Range;
    use verhulst_model::Expr;

    use super::*;

    #[test]
    fn shares_add_up_to_one() {
        let symbols = Symbols::new();
        let [x, y] = ["x", "y"].map(|name| symbols.named(Expr::name(name), Range::default(), true));
        let total = Fraction::var(x) + Fraction::var(y);
        let shares = symbols.reciprocal(&total.scale(&2.into())).unwrap() * total.scale(&2.into());
        assert!(!shares.is_one() && symbols.with_quotients_cancelled(&shares).is_one());
        assert!(symbols.over_one_denominator(&shares).unwrap().is_one());
    }
}
