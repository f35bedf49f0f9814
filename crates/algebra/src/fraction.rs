//! Rational functions, always in lowest terms.

use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use crate::{Field, Monomial, Poly, Rational, Var};

/// A quotient of coprime polynomials whose denominator is [`primitive`](Poly::primitive).
#[derive(Clone, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Fraction {
    numerator: Poly,
    denominator: Poly,
}

impl Fraction {
    /// `None` if the denominator is zero.
    pub fn new(numerator: Poly, denominator: Poly) -> Option<Self> {
        if denominator.is_zero() {
            return None;
        }
        let common = numerator.gcd(&denominator);
        Some(Self::coprime(numerator.over(&common), denominator.over(&common)))
    }

    fn coprime(numerator: Poly, denominator: Poly) -> Self {
        if numerator.is_zero() {
            return Self::zero();
        }
        let (unit, denominator) = denominator.primitive();
        let numerator = if unit.is_one() { numerator } else { numerator.scale(&(Rational::ONE / unit)) };
        Fraction { numerator, denominator }
    }

    pub fn zero() -> Self {
        Poly::zero().into()
    }

    pub fn one() -> Self {
        Poly::one().into()
    }

    pub fn var(var: Var) -> Self {
        Poly::var(var).into()
    }

    pub fn numerator(&self) -> &Poly {
        &self.numerator
    }

    pub fn denominator(&self) -> &Poly {
        &self.denominator
    }

    pub fn is_zero(&self) -> bool {
        self.numerator.is_zero()
    }

    pub fn is_one(&self) -> bool {
        self.numerator.is_one() && self.denominator.is_one()
    }

    pub fn as_poly(&self) -> Option<&Poly> {
        self.denominator.is_one().then_some(&self.numerator)
    }

    pub fn as_constant(&self) -> Option<Rational> {
        self.as_poly()?.as_constant()
    }

    pub fn as_var(&self) -> Option<Var> {
        match self.as_poly()?.terms() {
            [(monomial, c)] if c.is_one() && monomial.degree() == 1 => Some(monomial.powers()[0].0),
            _ => None,
        }
    }

    /// The variables that occur, in order.
    pub fn vars(&self) -> Vec<Var> {
        let mut vars = [self.numerator.vars(), self.denominator.vars()].concat();
        vars.sort_unstable();
        vars.dedup();
        vars
    }

    pub fn contains(&self, var: Var) -> bool {
        self.numerator.contains(var) || self.denominator.contains(var)
    }

    /// The number of terms above and below.
    pub fn size(&self) -> usize {
        self.numerator.terms().len() + self.denominator.terms().len()
    }

    pub fn scale(&self, factor: &Rational) -> Fraction {
        Self::coprime(self.numerator.scale(factor), self.denominator.clone())
    }

    /// `None` for zero.
    pub fn inverse(&self) -> Option<Fraction> {
        (!self.is_zero()).then(|| Self::coprime(self.denominator.clone(), self.numerator.clone()))
    }

    /// `None` if the divisor is zero.
    pub fn divide(&self, divisor: &Fraction) -> Option<Fraction> {
        Some(self * divisor.inverse()?)
    }

    /// `None` for a negative power of zero.
    pub fn pow(&self, exponent: i32) -> Option<Fraction> {
        let n = exponent.unsigned_abs();
        let raised = Fraction { numerator: self.numerator.pow(n), denominator: self.denominator.pow(n) };
        if exponent < 0 { raised.inverse() } else { Some(raised) }
    }

    pub fn derivative(&self, var: Var) -> Fraction {
        let below = Fraction { numerator: Poly::one(), denominator: self.denominator.clone() };
        let slope = |poly: &Poly| Fraction::from(poly.derivative(var));
        (slope(&self.numerator) - self * slope(&self.denominator)) * below
    }

    /// Replaces, all at once, each variable for which `value` gives a fraction. `None` if that divides by zero.
    pub fn substitute(&self, value: impl Fn(Var) -> Option<Fraction>) -> Option<Fraction> {
        let values: BTreeMap<Var, Fraction> =
            self.vars().into_iter().filter_map(|v| Some((v, value(v)?))).collect();
        if values.is_empty() {
            return Some(self.clone());
        }
        composed(&self.numerator, &values).divide(&composed(&self.denominator, &values))
    }

    /// The value in any field. `None` at a pole.
    pub fn eval<F: Field>(&self, value: impl Fn(Var) -> F) -> Option<F> {
        Some(self.numerator.eval(&value)?.times(&self.denominator.eval(&value)?.inverse()?))
    }

    pub fn eval_f64(&self, value: impl Fn(Var) -> f64) -> f64 {
        self.numerator.eval_f64(&value) / self.denominator.eval_f64(&value)
    }

    /// Plain text with the given names, for messages and tests.
    pub fn text(&self, name: &dyn Fn(Var) -> String) -> String {
        match self.as_poly() {
            Some(poly) => poly.text(name),
            None => format!("({})/({})", self.numerator.text(name), self.denominator.text(name)),
        }
    }
}

/// Horner's rule in one variable after another, which cancels as it goes and keeps the gcds small.
fn composed(poly: &Poly, values: &BTreeMap<Var, Fraction>) -> Fraction {
    let proper = |var: &Var| values.get(var).is_some_and(|value| value.as_poly().is_none());
    match poly.vars().into_iter().find(proper) {
        None => poly.substitute(|var| values.get(&var).map(|value| value.numerator.clone())).into(),
        Some(var) => {
            let horner = |sum: Fraction, c: &Poly| sum * &values[&var] + composed(c, values);
            poly.coefficients(var).iter().rev().fold(Fraction::zero(), horner)
        }
    }
}

impl Field for Fraction {
    fn zero() -> Self {
        Fraction::zero()
    }
    fn one() -> Self {
        Fraction::one()
    }
    fn from_rational(value: &Rational) -> Option<Self> {
        Some(value.clone().into())
    }
    fn is_zero(&self) -> bool {
        Fraction::is_zero(self)
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn inverse(&self) -> Option<Self> {
        Fraction::inverse(self)
    }
}

impl fmt::Debug for Fraction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(&|var| format!("x{var}")))
    }
}

impl Default for Fraction {
    fn default() -> Self {
        Self::zero()
    }
}

impl<T: Into<Poly>> From<T> for Fraction {
    fn from(value: T) -> Self {
        Fraction { numerator: value.into(), denominator: Poly::one() }
    }
}

impl Add for &Fraction {
    type Output = Fraction;
    /// The rule of Henrici (1956): only a factor common to both denominators can cancel.
    fn add(self, other: &Fraction) -> Fraction {
        if self.denominator.is_one() && other.denominator.is_one() {
            return (&self.numerator + &other.numerator).into();
        }
        let common = self.denominator.gcd(&other.denominator);
        let (left, right) = (self.denominator.over(&common), other.denominator.over(&common));
        let numerator = &self.numerator * &right + &other.numerator * &left;
        let cancelled = numerator.gcd(&common);
        Fraction::coprime(numerator.over(&cancelled), left * right * common.over(&cancelled))
    }
}

impl Sub for &Fraction {
    type Output = Fraction;
    fn sub(self, other: &Fraction) -> Fraction {
        self + &-other
    }
}

impl Mul for &Fraction {
    type Output = Fraction;
    fn mul(self, other: &Fraction) -> Fraction {
        if self.denominator.is_one() && other.denominator.is_one() {
            return (&self.numerator * &other.numerator).into();
        }
        let (first, second) =
            (self.numerator.gcd(&other.denominator), other.numerator.gcd(&self.denominator));
        Fraction::coprime(
            self.numerator.over(&first) * other.numerator.over(&second),
            self.denominator.over(&second) * other.denominator.over(&first),
        )
    }
}

impl Neg for Fraction {
    type Output = Fraction;
    fn neg(self) -> Fraction {
        Fraction { numerator: -self.numerator, denominator: self.denominator }
    }
}

impl Neg for &Fraction {
    type Output = Fraction;
    fn neg(self) -> Fraction {
        -self.clone()
    }
}

by_value!(Fraction: Add add, Sub sub, Mul mul);

impl std::iter::Sum for Fraction {
    /// Adds the numerators over each denominator first, and then all whose denominators are single terms, so that a
    /// long Laurent polynomial takes one pass.
    fn sum<I: Iterator<Item = Fraction>>(fractions: I) -> Fraction {
        let mut groups: BTreeMap<Poly, Vec<Poly>> = BTreeMap::new();
        for Fraction { numerator, denominator } in fractions {
            groups.entry(denominator).or_default().push(numerator);
        }
        let groups = groups.into_iter().map(|(below, above)| (below, above.into_iter().sum::<Poly>()));
        let (simple, others): (Vec<_>, Vec<_>) = groups.partition(|group| group.0.terms().len() == 1);
        let divisors = || simple.iter().map(|group| &group.0.terms()[0].0);
        let common = divisors().fold(Monomial::one(), |common, divisor| common.lcm(divisor));
        let widened = |(divisor, (_, above)): (&Monomial, &(Poly, Poly))| {
            above.times_term(&common.divide(divisor).unwrap_or_default(), &Rational::ONE)
        };
        let laurent = match simple.len() {
            0 | 1 => simple.into_iter().next(),
            _ => Some((common.clone().into(), divisors().zip(&simple).map(widened).sum())),
        };
        let parts =
            laurent.into_iter().chain(others).filter_map(|(below, above)| Fraction::new(above, below));
        parts.reduce(|sum, part| sum + part).unwrap_or_default()
    }
}

impl std::iter::Product for Fraction {
    fn product<I: Iterator<Item = Fraction>>(fractions: I) -> Fraction {
        fractions.fold(Fraction::one(), |product, fraction| product * fraction)
    }
}
