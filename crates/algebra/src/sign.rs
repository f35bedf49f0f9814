//! Signs that follow from the ranges of the variables.
//!
//! Each range is mapped onto u > 0 (by `low + u`, `high − u` or `(low + high·u)/(1 + u)`); if the
//! coefficients then share a sign, so does the polynomial, as in Descartes' rule of signs. Failing that its factors
//! are tried. A sign that is given is proved; [`Sign::Unknown`] only means that no proof was found.

use std::ops::{Add, Mul, Neg};

use rustc_hash::FxHashMap;

use crate::{Budget, Fraction, Monomial, Poly, Rational, Var, spend};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sign {
    Zero,
    Positive,
    NonNegative,
    Negative,
    NonPositive,
    Unknown,
}

impl Sign {
    pub fn of(value: &Rational) -> Sign {
        Sign::allowing(*value < Rational::ZERO, value.is_zero(), *value > Rational::ZERO)
    }

    pub fn is_nonnegative(self) -> bool {
        matches!(self, Sign::Zero | Sign::Positive | Sign::NonNegative)
    }

    pub fn is_nonpositive(self) -> bool {
        (-self).is_nonnegative()
    }

    pub fn is_nonzero(self) -> bool {
        matches!(self, Sign::Positive | Sign::Negative)
    }

    /// The sign of a value that has one or the other.
    pub fn or(self, other: Sign) -> Sign {
        if self == other { self } else { (self + other) * Sign::NonNegative }
    }

    pub fn pow(self, exponent: u32) -> Sign {
        match self {
            _ if exponent == 0 => Sign::Positive,
            _ if exponent % 2 == 1 => self,
            Sign::Unknown => Sign::NonNegative,
            _ => self * self,
        }
    }

    fn allowing(negative: bool, zero: bool, positive: bool) -> Sign {
        match (negative, zero, positive) {
            (true, _, true) => Sign::Unknown,
            (true, true, _) => Sign::NonPositive,
            (true, ..) => Sign::Negative,
            (_, true, true) => Sign::NonNegative,
            (.., true) => Sign::Positive,
            _ => Sign::Zero,
        }
    }
}

impl Neg for Sign {
    type Output = Sign;
    fn neg(self) -> Sign {
        match self {
            Sign::Positive => Sign::Negative,
            Sign::Negative => Sign::Positive,
            Sign::NonNegative => Sign::NonPositive,
            Sign::NonPositive => Sign::NonNegative,
            other => other,
        }
    }
}

impl Add for Sign {
    type Output = Sign;
    fn add(self, other: Sign) -> Sign {
        let both = |test: fn(Sign) -> bool| test(self) && test(other);
        Sign::allowing(
            !both(Sign::is_nonnegative),
            both(|sign| !sign.is_nonzero()),
            !both(Sign::is_nonpositive),
        )
    }
}

impl Mul for Sign {
    type Output = Sign;
    fn mul(self, other: Sign) -> Sign {
        let (down, up) = (|sign: Sign| !sign.is_nonnegative(), |sign: Sign| !sign.is_nonpositive());
        Sign::allowing(
            down(self) && up(other) || up(self) && down(other),
            !self.is_nonzero() || !other.is_nonzero(),
            up(self) && up(other) || down(self) && down(other),
        )
    }
}

/// An interval. A missing end is infinite; the default is the whole line.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Range {
    pub low: Option<Rational>,
    pub high: Option<Rational>,
    pub includes_low: bool,
    pub includes_high: bool,
}

impl Range {
    pub fn open(low: Option<Rational>, high: Option<Rational>) -> Range {
        Range { low, high, includes_low: false, includes_high: false }
    }

    pub fn positive() -> Range {
        Range::with_sign(Sign::Positive)
    }

    pub fn with_sign(sign: Sign) -> Range {
        Range {
            low: sign.is_nonnegative().then_some(Rational::ZERO),
            high: sign.is_nonpositive().then_some(Rational::ZERO),
            includes_low: sign.is_nonnegative() && !sign.is_nonzero(),
            includes_high: sign.is_nonpositive() && !sign.is_nonzero(),
        }
    }

    pub fn contains(&self, value: &Rational) -> bool {
        self.low.as_ref().is_none_or(|low| low < value || self.includes_low && low == value)
            && self.high.as_ref().is_none_or(|high| value < high || self.includes_high && high == value)
    }

    pub fn sign(&self) -> Sign {
        Sign::allowing(
            self.low.as_ref().is_none_or(|low| *low < Rational::ZERO),
            self.contains(&Rational::ZERO),
            self.high.as_ref().is_none_or(|high| *high > Rational::ZERO),
        )
    }

    /// The point that `u > 0` stands for; as `u` varies it covers the inside of the range.
    pub fn point(&self, u: &Rational) -> Rational {
        match (&self.low, &self.high) {
            (Some(low), Some(high)) => (low + high * u) / (Rational::ONE + u),
            (Some(low), None) => low + u,
            (None, Some(high)) => high - u,
            (None, None) => u - Rational::ONE / u,
        }
    }
}

/// What is assumed of each variable. One that was never set may take any value.
#[derive(Clone, Debug, Default)]
pub struct Ranges(FxHashMap<Var, Range>);

impl Ranges {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn set(&mut self, var: Var, range: Range) {
        self.0.insert(var, range);
    }

    pub fn get(&self, var: Var) -> Range {
        self.0.get(&var).cloned().unwrap_or_default()
    }

    /// The sign wherever the fraction is defined.
    pub fn sign(&self, fraction: &Fraction) -> Sign {
        let below = match self.sign_of_poly(fraction.denominator()) {
            Sign::NonNegative => Sign::Positive,
            Sign::NonPositive => Sign::Negative,
            sign => sign,
        };
        self.sign_of_poly(fraction.numerator()) * below
    }

    pub fn sign_of_poly(&self, poly: &Poly) -> Sign {
        let plain = termwise(poly, |var| self.get(var).sign());
        if plain.is_nonzero() || poly.terms().len() < 2 {
            return plain;
        }
        let search = || match self.mapped_sign(poly) {
            Sign::Unknown => {
                let found = poly.factor();
                let signs = found.factors.iter().map(|(factor, n)| self.mapped_sign(factor).pow(*n));
                signs.fold(Sign::of(&found.unit), Sign::mul)
            }
            sign => sign,
        };
        let found = Budget(1_000_000).run("finding a sign", search);
        found.ok().filter(|sign| *sign != Sign::Unknown).unwrap_or(plain)
    }

    fn mapped_sign(&self, poly: &Poly) -> Sign {
        let mut mapped = poly.clone();
        let mut signs = FxHashMap::default();
        let mut closed_above = Vec::new();
        for var in poly.vars() {
            let range = self.get(var);
            let u = Poly::var(var);
            let end = |value: &Rational| Poly::from(value.clone());
            let (above, below, includes_zero) = match (&range.low, &range.high) {
                (None, None) => continue,
                (Some(low), None) if low.is_zero() => {
                    signs.insert(var, range.sign());
                    continue;
                }
                (Some(low), None) => (end(low) + u, Poly::one(), range.includes_low),
                (None, Some(high)) => (end(high) - u, Poly::one(), range.includes_high),
                (Some(low), Some(high)) => {
                    closed_above.extend(range.includes_high.then_some((var, poly.degree_in(var))));
                    (end(low) + u.scale(high), Poly::one() + u, range.includes_low)
                }
            };
            signs.insert(var, if includes_zero { Sign::NonNegative } else { Sign::Positive });
            let coefficients = mapped.coefficients(var);
            let degree = coefficients.len() as u32 - 1;
            mapped = (0..).zip(coefficients).map(|(k, c)| c * above.pow(k) * below.pow(degree - k)).sum();
        }
        let sign_of = |var| signs.get(&var).copied().unwrap_or(Sign::Unknown);
        let inside = termwise(&mapped, sign_of);
        // An included upper end is u = ∞, where only the terms of full degree in u survive.
        closed_above.into_iter().fold(inside, |sign, (var, degree)| {
            mapped = mapped.collect(|v| v == var).remove(&Monomial::power(var, degree)).unwrap_or_default();
            if termwise(&mapped, sign_of).is_nonzero() { sign } else { sign * Sign::NonNegative }
        })
    }
}

fn termwise(poly: &Poly, sign_of: impl Fn(Var) -> Sign) -> Sign {
    spend(poly.length() / 2);
    let term = |(monomial, c): &(Monomial, Rational)| {
        monomial.powers().iter().fold(Sign::of(c), |sign, &(var, n)| sign * sign_of(var).pow(n))
    };
    poly.terms().iter().map(term).fold(Sign::Zero, Sign::add)
}
