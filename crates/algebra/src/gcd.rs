//! Greatest common divisors.
//!
//! Model equations have many variables of low degree, so most calls end in a shortcut: a variable that
//! only one side has, or one in which a side is linear. Otherwise images modulo a prime bound the
//! degrees of the answer. What remains goes to the heuristic gcd of Char, Geddes and Gonnet (1989): the gcd of the
//! values at a large integer ξ, written in base ξ, is the answer if it divides both. Failing that, it is Euclid's
//! algorithm on pseudo-remainders, each made primitive (Knuth, The Art of Computer Programming, 4.6.1).
//! Randomness only affects speed, never the answer.

use dashu_base::{BitTest, Gcd, RemEuclid, UnsignedAbs};

use crate::number::gcd_weight;
use crate::{Field, Integer, Modular, Monomial, Natural, Poly, Rational, Var, spend};
use verhulst_numerics::Random;

/// Evaluation is given up when its integers would outgrow this many bits.
const MOST_BITS: usize = 60_000;

impl Poly {
    /// Splits off the number that leaves coprime whole coefficients, the first of them positive.
    pub fn primitive(&self) -> (Rational, Poly) {
        let Some((_, lead)) = self.terms().first() else { return (Rational::ZERO, Poly::zero()) };
        let (mut top, mut bottom) = (Natural::ZERO, Natural::ONE);
        for (_, c) in self.terms() {
            spend(gcd_weight(c) + bottom.bit_len() / 512);
            top = top.gcd(c.numerator().unsigned_abs());
            bottom = &bottom / (&bottom).gcd(c.denominator()) * c.denominator();
        }
        let size = Rational::from_parts(top.into(), bottom);
        let unit = if *lead < Rational::ZERO { -size } else { size };
        let rest = if unit.is_one() { self.clone() } else { self.scale(&(Rational::ONE / &unit)) };
        (unit, rest)
    }

    /// The greatest monomial that divides every term.
    pub fn common_monomial(&self) -> Monomial {
        spend(self.length() / 8);
        let mut monomials = self.terms().iter().rev().map(|term| &term.0);
        let least = monomials.next().cloned().unwrap_or_default();
        monomials.fold(least, |common, monomial| common.gcd(monomial))
    }

    /// The greatest factor that is free of the chosen variables.
    pub fn content(&self, chosen: impl Fn(Var) -> bool) -> Poly {
        gcd_of_all(self.collect(chosen).into_values().collect())
    }

    /// The greatest common divisor, made [`primitive`](Self::primitive).
    pub fn gcd(&self, other: &Poly) -> Poly {
        if self.is_zero() || other.is_zero() {
            return (self + other).primitive().1;
        }
        let (left, right) = (self.common_monomial(), other.common_monomial());
        let common = Poly::from(left.gcd(&right));
        if self.terms().len() == 1 || other.terms().len() == 1 {
            return common;
        }
        common
            * gcd_stripped(&self.over(&left.into()).primitive().1, &other.over(&right.into()).primitive().1)
    }

    pub fn lcm(&self, other: &Poly) -> Poly {
        if self.is_zero() { Poly::zero() } else { (self * other.over(&self.gcd(other))).primitive().1 }
    }

    /// The quotient by a known divisor.
    pub(crate) fn over(&self, divisor: &Poly) -> Poly {
        if divisor.is_one() { self.clone() } else { self.divide(divisor).expect("a known divisor") }
    }

    /// The remainder in `var` after multiplying by a power of the divisor's leading coefficient.
    pub fn pseudo_remainder(&self, divisor: &Poly, var: Var) -> Poly {
        let degree = divisor.degree_in(var);
        let leading = |poly: &Poly| poly.coefficients(var).pop().unwrap_or_default();
        let lead = leading(divisor);
        let mut rest = self.clone();
        while !rest.is_zero() && !lead.is_zero() && rest.degree_in(var) >= degree {
            let shift = Poly::from(Monomial::power(var, rest.degree_in(var) - degree));
            rest = &rest * &lead - leading(&rest) * shift * divisor;
        }
        rest
    }
}

fn gcd_of_all(mut polys: Vec<Poly>) -> Poly {
    polys.sort_by_key(|poly| poly.terms().len());
    let mut common = Poly::zero();
    for poly in &polys {
        common = common.gcd(poly);
        if common.is_one() {
            break;
        }
    }
    common
}

/// Both are primitive, and no variable divides either.
fn gcd_stripped(a: &Poly, b: &Poly) -> Poly {
    if a == b {
        return a.clone();
    }
    let (a, b) = if a.terms().len() <= b.terms().len() { (a, b) } else { (b, a) };
    let (in_a, in_b) = (a.degrees(), b.degrees());
    let free_of = |absent: &dyn Fn(Var) -> bool| {
        gcd_of_all(a.collect(absent).into_values().chain(b.collect(absent).into_values()).collect())
    };
    if !in_a.keys().eq(in_b.keys()) {
        return free_of(&|var| in_a.contains_key(&var) != in_b.contains_key(&var));
    }
    for (linear, degrees, other) in [(a, &in_a, b), (b, &in_b, a)] {
        if let Some((&var, _)) = degrees.iter().find(|entry| *entry.1 == 1) {
            let content = linear.content(|v| v == var);
            let irreducible = linear.over(&content);
            let shared = content.gcd(other);
            return if other.divide(&irreducible).is_some() { shared * irreducible } else { shared };
        }
    }
    let bounds: Vec<(Var, u32)> = in_a.keys().map(|&var| (var, degree_bound(a, b, var))).collect();
    if bounds.iter().any(|bound| bound.1 == 0) {
        return free_of(&|var| bounds.contains(&(var, 0)));
    }
    for (divisor, degrees, other) in [(a, &in_a, b), (b, &in_b, a)] {
        if bounds.iter().all(|(var, bound)| degrees[var] == *bound) && other.divide(divisor).is_some() {
            return divisor.clone();
        }
    }
    if let Some(common) = by_evaluation(a, b) {
        return common.primitive().1;
    }
    let (var, _) =
        bounds.iter().min_by_key(|(var, bound)| in_a[var].min(in_b[var]) - bound).expect("a variable");
    by_remainders(a, b, *var)
}

/// An upper bound on the degree of the gcd in `var`, almost always attained.
fn degree_bound(a: &Poly, b: &Poly, var: Var) -> u32 {
    let image = |poly: &Poly| -> Option<Vec<Modular>> {
        let point = |v: Var| Modular::random(&mut Random::new(u64::from(v)));
        let image: Vec<_> = poly.coefficients(var).iter().map(|c| c.eval(point)).collect::<Option<_>>()?;
        (!image.last()?.is_zero()).then_some(image)
    };
    let (Some(mut high), Some(mut low)) = (image(a), image(b)) else {
        return a.degree_in(var).min(b.degree_in(var));
    };
    spend(high.len() * low.len() / 16);
    while let Some(inverse) = low.last().and_then(Field::inverse) {
        while high.len() >= low.len() {
            let shift = high.len() - low.len();
            let factor = high[high.len() - 1] * inverse;
            high[shift..].iter_mut().zip(&low).for_each(|(h, &l)| *h = *h - factor * l);
            while high.last().is_some_and(Field::is_zero) {
                high.pop();
            }
        }
        std::mem::swap(&mut high, &mut low);
    }
    high.len() as u32 - 1
}

/// The gcd over the integers, read from the digits of the gcd at a point beyond twice any coefficient.
fn by_evaluation(a: &Poly, b: &Poly) -> Option<Poly> {
    if a.is_zero() || b.is_zero() {
        return Some(a + b);
    }
    let ((unit_a, a), (unit_b, b)) = (a.primitive(), b.primitive());
    let unit = Rational::from(unit_a.numerator().gcd(unit_b.numerator()));
    let Some(&var) = a.vars().first().filter(|_| !b.is_constant()) else { return Some(unit.into()) };
    let height = |poly: &Poly| poly.terms().iter().map(|term| term.1.numerator().unsigned_abs()).max();
    let mut base: Natural = height(&a).min(height(&b))? * 2u8 + 29u8;
    for _ in 0..4 {
        let size =
            |poly: &Poly| poly.degrees().values().fold(base.bit_len(), |n, &d| n.saturating_mul(d as usize));
        if size(&a).max(size(&b)) > MOST_BITS {
            return None;
        }
        let at_base =
            |poly: &Poly| poly.substitute(|v| (v == var).then(|| Rational::from(base.clone()).into()));
        let image = by_evaluation(&at_base(&a), &at_base(&b))?;
        let candidate = from_digits(&image, var, &base.clone().into()).primitive().1;
        if a.divide(&candidate).is_some() && b.divide(&candidate).is_some() {
            return Some(candidate.scale(&unit));
        }
        base = base * 73_794u32 / 27_011u32;
    }
    None
}

fn from_digits(image: &Poly, var: Var, base: &Integer) -> Poly {
    let mut terms = Vec::new();
    for (monomial, c) in image.terms() {
        let mut rest = c.numerator().clone();
        let mut place = 0;
        while !rest.is_zero() {
            spend(1 + rest.bit_len() / 512);
            let digit = balanced(&rest, base);
            rest = (rest - &digit) / base;
            terms.push((monomial.times(&Monomial::power(var, place)), digit.into()));
            place += 1;
        }
    }
    terms.into_iter().collect()
}

/// The residue nearest to zero.
pub(crate) fn balanced(value: &Integer, modulus: &Integer) -> Integer {
    let residue = Integer::from(value.rem_euclid(modulus));
    if &residue * 2 > *modulus { residue - modulus } else { residue }
}

fn by_remainders(a: &Poly, b: &Poly, var: Var) -> Poly {
    let content = |poly: &Poly| poly.content(|v| v == var);
    let (content_a, content_b) = (content(a), content(b));
    let (mut high, mut low) = (a.over(&content_a), b.over(&content_b));
    loop {
        let rest = high.pseudo_remainder(&low, var);
        if rest.is_zero() {
            return (low * content_a.gcd(&content_b)).primitive().1;
        }
        (high, low) = (low, rest.over(&content(&rest)).primitive().1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_general_methods_find_a_planted_factor() {
        let [x, y, z] = [0, 1, 2].map(Poly::var);
        let common = x.pow(2) * &y + y.pow(2) * z.pow(2) + Poly::from(3);
        let (a, b) = (&common * (x.pow(2) + &y * &z), &common * (&x * &z - y.pow(3)));
        assert_eq!(by_remainders(&a, &b, 0), common);
        assert_eq!(by_evaluation(&a, &b), Some(common));
    }
}
