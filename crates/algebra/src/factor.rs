//! Modest factorisation: contents, repeated factors, and every factor that is linear in some variable.
//!
//! Repeated factors divide gcd(p, p′). A linear one comes from a whole root at one point of the other variables, found
//! by p-adic lifting (Loos 1983), and then extended to a series about that point by Hensel lifting.

use std::collections::BTreeMap;

use dashu_base::{BitTest, RemEuclid, UnsignedAbs};

use crate::gcd::balanced;
use crate::{Integer, Poly, Rational, Var, exact_root, spend};
use verhulst_numerics::Random;

/// `unit` times the product of the factors to their powers. The factors are primitive, square-free and
/// coprime. One of degree 1 in some variable is irreducible; the others might split further.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Factors {
    pub unit: Rational,
    pub factors: Vec<(Poly, u32)>,
}

impl Poly {
    pub fn factor(&self) -> Factors {
        let (unit, rest) = self.primitive();
        let monomial = rest.common_monomial();
        let mut found: BTreeMap<Poly, u32> =
            monomial.powers().iter().map(|&(v, n)| (Poly::var(v), n)).collect();
        let mut pending = vec![rest.over(&monomial.into())];
        while let Some(poly) = pending.pop() {
            if poly.is_constant() {
                continue;
            }
            match proper_factor(&poly) {
                Some(part) => pending.extend([poly.over(&part), part]),
                None => *found.entry(poly).or_default() += 1,
            }
        }
        let mut factors = make_coprime(found.into_iter().collect());
        factors.sort_by_cached_key(|(poly, _)| {
            (poly.terms().len(), poly.degree(), std::cmp::Reverse(poly.clone()))
        });
        Factors { unit, factors }
    }

    /// The polynomial with a positive first coefficient whose square this is.
    pub fn sqrt(&self) -> Option<Poly> {
        if self.is_zero() {
            return Some(Poly::zero());
        }
        let Factors { unit, factors } = self.factor();
        let halve = |(poly, n): (Poly, u32)| (n % 2 == 0).then(|| poly.pow(n / 2));
        Some(factors.into_iter().map(halve).product::<Option<Poly>>()?.scale(&exact_root(&unit, 2)?))
    }
}

/// Pieces that were not split to the end may still share a factor.
fn make_coprime(mut pending: Vec<(Poly, u32)>) -> Vec<(Poly, u32)> {
    let mut done: Vec<(Poly, u32)> = Vec::new();
    while let Some((poly, n)) = pending.pop() {
        let mut shared = done.iter().map(|(other, _)| other.gcd(&poly)).enumerate();
        match shared.find(|(_, common)| !common.is_one()) {
            Some((index, common)) => {
                let (other, m) = done.swap_remove(index);
                let parts = [(poly.over(&common), n), (other.over(&common), m), (common, n + m)];
                pending.extend(parts.into_iter().filter(|part| !part.0.is_one()));
            }
            None => done.push((poly, n)),
        }
    }
    done
}

fn proper_factor(poly: &Poly) -> Option<Poly> {
    let mut vars: Vec<(Var, u32)> = poly.degrees().into_iter().collect();
    vars.sort_by_key(|entry| entry.1);
    for &(var, degree) in &vars {
        let content = poly.content(|v| v == var);
        if !content.is_one() {
            return Some(content);
        }
        if degree == 1 {
            return None;
        }
    }
    let repeated = poly.gcd(&poly.derivative(vars[0].0));
    if !repeated.is_one() {
        return Some(repeated);
    }
    vars.iter().find_map(|&(var, _)| linear_factor(poly, var))
}

/// A factor of degree 1 in `var` of a square-free polynomial.
///
/// With `lead` the leading coefficient, `lead·root` is a polynomial in the other variables. It is found
/// at one point, and then lifted degree by degree as a Taylor series about that point.
fn linear_factor(poly: &Poly, var: Var) -> Option<Poly> {
    let coefficients = poly.coefficients(var);
    let lead = coefficients.last()?;
    let (point, image) = (1..).find_map(|attempt: i64| {
        let point =
            move |v: Var| Random::new(u64::from(v) << 20 | attempt as u64).between(-2 * attempt, 2 * attempt);
        let image = poly.substitute(|v| (v != var).then(|| point(v).into()));
        let simple =
            image.degree_in(var) == poly.degree_in(var) && image.gcd(&image.derivative(var)).is_one();
        simple.then_some((point, image))
    })?;
    let image: Vec<Poly> = monic(&image.coefficients(var));
    let roots = whole_roots(&image.iter().map(|c| c.constant_term().numerator().clone()).collect::<Vec<_>>());
    if roots.is_empty() {
        return None;
    }
    let shift = |poly: &Poly, by: i64| poly.substitute(|v| Some(Poly::var(v) + Poly::from(by * point(v))));
    let shifted = monic(&coefficients.iter().map(|c| shift(c, 1)).collect::<Vec<_>>());
    roots.into_iter().find_map(|(root, slope)| {
        let step = Rational::ONE / Rational::from(slope);
        let mut series = Poly::from(Rational::from(root));
        for order in 1..=poly.degree() {
            let cut =
                |poly: Poly| poly.terms().iter().filter(|term| term.0.degree() <= order).cloned().collect();
            let residual = shifted.iter().rev().fold(Poly::zero(), |sum, c| cut(sum * &series + c));
            series = series - residual.scale(&step);
        }
        let candidate = lead * Poly::var(var) - shift(&series, -1);
        let candidate = candidate.over(&candidate.content(|v| v == var)).primitive().1;
        poly.divide(&candidate).map(|_| candidate)
    })
}

/// The monic polynomial whose roots are the given one's times its leading coefficient.
fn monic(coefficients: &[Poly]) -> Vec<Poly> {
    let degree = coefficients.len() - 1;
    let scaled = (0..degree).map(|k| &coefficients[k] * coefficients[degree].pow((degree - 1 - k) as u32));
    scaled.chain([Poly::one()]).collect()
}

/// The whole roots of a monic square-free polynomial, each with the derivative there: roots modulo a
/// small prime, lifted by Newton's method beyond Cauchy's bound.
fn whole_roots(coefficients: &[Integer]) -> Vec<(Integer, Integer)> {
    let value_and_slope = |x: &Integer| {
        spend(coefficients.len() * 2 + (coefficients.len() * (x.bit_len() / 64)).pow(2) / 128);
        let start = (Integer::ZERO, Integer::ZERO);
        coefficients.iter().rev().fold(start, |(value, slope), c| (&value * x + c, slope * x + value))
    };
    let bound =
        Integer::from(coefficients.iter().map(|c| c.unsigned_abs()).max().unwrap_or_default()) * 2 + 2;
    let primes = (11i64..).filter(|n| (2..).take_while(|d| d * d <= *n).all(|d| n % d != 0));
    for prime in primes {
        let residue = |value: Integer| i64::try_from(value.rem_euclid(Integer::from(prime))).unwrap_or(0);
        let seeds =
            (0..prime).map(|x| (x, value_and_slope(&x.into()))).filter(|(_, at)| residue(at.0.clone()) == 0);
        let inverse = |slope: i64| (1..prime).find(|k| k * slope % prime == 1);
        let seeds: Option<Vec<_>> = seeds.map(|(x, at)| Some((x, inverse(residue(at.1))?))).collect();
        let Some(seeds) = seeds else { continue };
        let lift = |(root, inverse): (i64, i64)| {
            let [mut root, mut inverse, mut modulus] = [root, inverse, prime].map(Integer::from);
            while modulus <= bound {
                modulus = &modulus * &modulus;
                root = balanced(&(&root - value_and_slope(&root).0 * &inverse), &modulus);
                inverse = balanced(&(&inverse * (2 - value_and_slope(&root).1 * &inverse)), &modulus);
            }
            let root = balanced(&root, &modulus);
            let (value, slope) = value_and_slope(&root);
            value.is_zero().then_some((root, slope))
        };
        return seeds.into_iter().filter_map(lift).collect();
    }
    Vec::new()
}
