//! Exact numbers, and their passage to and from floating point.

use dashu_base::{BitTest, UnsignedAbs};

pub use dashu_int::{IBig as Integer, UBig as Natural};
pub use dashu_ratio::RBig as Rational;

/// A whole number is written exactly up to this many digits, which holds a product of two typed decimals.
const MOST_DIGITS: usize = 36;
const FLOAT_DIGITS: usize = 17;

/// The fraction `numerator/denominator`. The denominator must not be zero.
pub fn ratio(numerator: i64, denominator: i64) -> Rational {
    Rational::from(numerator) / Rational::from(denominator)
}

/// The shortest decimal that reads back as `value`, so 0.1 is 1/10. `None` for infinities and NaN.
pub fn decimal(value: f64) -> Option<Rational> {
    let text = format!("{value:e}");
    let (digits, exponent) = text.split_once('e')?;
    let places = digits.split_once('.').map_or(0, |(_, fraction)| fraction.len() as i64);
    let digits: i64 = digits.replace('.', "").parse().ok()?;
    Some(Rational::from(digits) * power(&Rational::from(10), exponent.parse::<i64>().ok()? - places)?)
}

/// The number as a short decimal, if that is exact.
pub fn decimal_text(value: &Rational) -> Option<String> {
    let near = to_f64(value);
    (decimal(near)? == *value).then(|| near.to_string())
}

/// A whole number's size as a literal. A long one has an exponent, and is cut to the digits that floating point can
/// hold if it is still long.
pub fn literal_text(value: &Integer) -> String {
    let digits = value.unsigned_abs().to_string();
    let significant = digits.trim_end_matches('0');
    if digits.len() <= MOST_DIGITS && digits.len() - significant.len() <= FLOAT_DIGITS {
        return digits;
    }
    let kept = if significant.len() <= MOST_DIGITS {
        significant
    } else {
        significant[..=FLOAT_DIGITS].trim_end_matches('0')
    };
    let (first, rest) = kept.split_at(1);
    format!("{first}{}{rest}e{}", if rest.is_empty() { "" } else { "." }, digits.len() - 1)
}

/// The nearest floating-point number.
pub fn to_f64(value: &Rational) -> f64 {
    value.to_f64().value()
}

/// A whole power. `None` for a negative power of zero.
pub fn power(base: &Rational, exponent: i64) -> Option<Rational> {
    let size = exponent.unsigned_abs() as usize;
    crate::spend(size.saturating_mul(bits(base).saturating_sub(2)) / 8);
    let raised = Rational::from_parts(base.numerator().pow(size), base.denominator().pow(size));
    if exponent >= 0 { Some(raised) } else { (!raised.is_zero()).then(|| Rational::ONE / raised) }
}

/// The `n`-th root of a number that is not negative, if it is rational.
pub fn exact_root(value: &Rational, n: usize) -> Option<Rational> {
    if *value < Rational::ZERO || n == 0 {
        return None;
    }
    crate::spend(gcd_weight(value));
    let root = |whole: &Natural| Some(whole.nth_root(n)).filter(|root| root.pow(n) == *whole);
    Some(Rational::from_parts(root(&value.numerator().unsigned_abs())?.into(), root(value.denominator())?))
}

pub(crate) fn bits(value: &Rational) -> usize {
    value.numerator().bit_len() + value.denominator().bit_len()
}

/// What arithmetic on this number costs, in steps of the budget.
pub(crate) fn weight(value: &Rational) -> usize {
    1 + bits(value) / 64
}

/// What a gcd of its size costs, as in a sum of fractions. It is quadratic, and nothing for a short number.
pub(crate) fn gcd_weight(value: &Rational) -> usize {
    weight(value).pow(2) / 32
}
