//! What elimination and evaluation need of a number.

use crate::number::{gcd_weight, weight};
use crate::{Rational, spend};

/// Exact numbers that can be divided.
pub trait Field: Clone + PartialEq {
    fn zero() -> Self;
    fn one() -> Self;
    /// `None` if the denominator is zero in this field.
    fn from_rational(value: &Rational) -> Option<Self>;
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;
    /// `None` for zero.
    fn inverse(&self) -> Option<Self>;

    fn raised(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::one(),
            1 => self.clone(),
            n if n % 2 == 0 => self.times(self).raised(n / 2),
            n => self.times(&self.raised(n - 1)),
        }
    }
}

impl Field for Rational {
    fn zero() -> Self {
        Rational::ZERO
    }
    fn one() -> Self {
        Rational::ONE
    }
    fn from_rational(value: &Rational) -> Option<Self> {
        Some(value.clone())
    }
    fn is_zero(&self) -> bool {
        Rational::is_zero(self)
    }
    fn plus(&self, other: &Self) -> Self {
        spend(gcd_weight(self) + gcd_weight(other));
        self + other
    }
    fn times(&self, other: &Self) -> Self {
        spend(weight(self) * weight(other));
        self * other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn inverse(&self) -> Option<Self> {
        (!Rational::is_zero(self)).then(|| Rational::ONE / self)
    }
}
