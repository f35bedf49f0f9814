//! Sparse polynomials in many variables, with rational coefficients.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Add, Mul, Neg, Sub};

use rustc_hash::FxHashMap;

use crate::number::{gcd_weight, weight};
use crate::{Field, Monomial, Rational, Var, spend, to_f64};

/// Terms with nonzero coefficients, the greatest monomial first.
///
/// To add many polynomials use `.sum()`, which sorts once, instead of `+` in a loop.
#[derive(Clone, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Poly(Vec<(Monomial, Rational)>);

impl Poly {
    pub fn zero() -> Self {
        Self::default()
    }

    pub fn one() -> Self {
        Self::from(1)
    }

    pub fn var(var: Var) -> Self {
        Self::from(Monomial::var(var))
    }

    pub fn term(monomial: Monomial, coefficient: Rational) -> Self {
        Poly(if coefficient.is_zero() { Vec::new() } else { vec![(monomial, coefficient)] })
    }

    pub fn terms(&self) -> &[(Monomial, Rational)] {
        &self.0
    }

    pub fn is_zero(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_one(&self) -> bool {
        matches!(&self.0[..], [(monomial, c)] if monomial.is_one() && c.is_one())
    }

    pub fn is_constant(&self) -> bool {
        self.degree() == 0
    }

    pub fn as_constant(&self) -> Option<Rational> {
        self.is_constant().then(|| self.constant_term())
    }

    pub fn constant_term(&self) -> Rational {
        self.0.last().filter(|term| term.0.is_one()).map_or(Rational::ZERO, |term| term.1.clone())
    }

    /// The total degree; 0 for the zero polynomial.
    pub fn degree(&self) -> u32 {
        self.0.first().map_or(0, |term| term.0.degree())
    }

    pub fn degree_in(&self, var: Var) -> u32 {
        spend(self.0.len() / 16);
        self.0.iter().map(|term| term.0.degree_in(var)).max().unwrap_or(0)
    }

    /// The degree in each variable that occurs.
    pub fn degrees(&self) -> BTreeMap<Var, u32> {
        spend(self.length());
        let mut degrees = BTreeMap::new();
        for &(var, exponent) in self.0.iter().flat_map(|term| term.0.powers()) {
            let degree = degrees.entry(var).or_insert(0);
            *degree = exponent.max(*degree);
        }
        degrees
    }

    /// The variables that occur, in order.
    pub fn vars(&self) -> Vec<Var> {
        self.degrees().into_keys().collect()
    }

    pub fn contains(&self, var: Var) -> bool {
        spend(self.0.len() / 16);
        self.0.iter().any(|term| term.0.degree_in(var) > 0)
    }

    pub fn scale(&self, factor: &Rational) -> Poly {
        self.times_term(&Monomial::one(), factor)
    }

    pub fn times_term(&self, monomial: &Monomial, factor: &Rational) -> Poly {
        if factor.is_zero() {
            return Poly::zero();
        }
        spend(
            self.weight() * weight(factor) + self.length() + self.0.len() * monomial.weight()
                - 2 * self.0.len(),
        );
        Poly(self.0.iter().map(|(m, c)| (m.times(monomial), c * factor)).collect())
    }

    pub fn pow(&self, exponent: u32) -> Poly {
        // Charging for the degree keeps exponents far from overflow.
        spend(exponent as usize * self.degree() as usize);
        (0..exponent).fold(Poly::one(), |product, _| product * self)
    }

    pub fn derivative(&self, var: Var) -> Poly {
        spend(self.0.len() / 8);
        let divisor = Monomial::var(var);
        let lowered =
            |(m, c): &(Monomial, Rational)| Some((m.divide(&divisor)?, c * Rational::from(m.degree_in(var))));
        Poly(self.0.iter().filter_map(lowered).collect())
    }

    /// The derivative in every variable that occurs, in one pass.
    pub fn gradient(&self) -> BTreeMap<Var, Poly> {
        let mut slopes: BTreeMap<Var, Poly> = BTreeMap::new();
        for (monomial, c) in &self.0 {
            spend(monomial.powers().len() * monomial.weight());
            for &(var, exponent) in monomial.powers() {
                let lowered = monomial.divide(&Monomial::var(var)).unwrap_or_default();
                slopes.entry(var).or_default().0.push((lowered, c * Rational::from(exponent)));
            }
        }
        slopes
    }

    /// The coefficients of `var^0`, `var^1`, … up to the degree.
    pub fn coefficients(&self, var: Var) -> Vec<Poly> {
        let degree = self.degree_in(var) as usize;
        spend(self.length() + degree / 2);
        let mut coefficients = vec![Poly::zero(); degree + 1];
        for (monomial, c) in &self.0 {
            let (power, rest) = monomial.split(|v| v == var);
            coefficients[power.degree() as usize].0.push((rest, c.clone()));
        }
        coefficients
    }

    /// Groups by monomials in the chosen variables; the coefficients are in the other variables.
    pub fn collect(&self, chosen: impl Fn(Var) -> bool) -> BTreeMap<Monomial, Poly> {
        spend(self.length());
        let mut groups: BTreeMap<Monomial, Poly> = BTreeMap::new();
        for (monomial, c) in &self.0 {
            let (inside, outside) = monomial.split(&chosen);
            groups.entry(inside).or_default().0.push((outside, c.clone()));
        }
        groups
    }

    /// Replaces, all at once, each variable for which `value` gives a polynomial.
    pub fn substitute(&self, value: impl Fn(Var) -> Option<Poly>) -> Poly {
        let values: FxHashMap<Var, Poly> =
            self.vars().into_iter().filter_map(|v| Some((v, value(v)?))).collect();
        let mut powers: FxHashMap<(Var, u32), Poly> = FxHashMap::default();
        let groups = self.collect(|var| values.contains_key(&var));
        let replaced = groups.into_iter().map(|(monomial, coefficient)| {
            monomial.powers().iter().fold(coefficient, |product, &(var, n)| {
                product * &*powers.entry((var, n)).or_insert_with(|| values[&var].pow(n))
            })
        });
        replaced.sum()
    }

    /// The value in any field. `None` if a coefficient has no image there (the prime divides its denominator).
    pub fn eval<F: Field>(&self, value: impl Fn(Var) -> F) -> Option<F> {
        spend(self.length());
        self.0.iter().try_fold(F::zero(), |sum, (monomial, c)| {
            let powers = monomial.powers().iter();
            Some(sum.plus(
                &powers.fold(F::from_rational(c)?, |term, &(var, n)| term.times(&value(var).raised(n))),
            ))
        })
    }

    pub fn eval_f64(&self, value: impl Fn(Var) -> f64) -> f64 {
        spend(self.0.len() / 4);
        let term = |(m, c): &(Monomial, Rational)| {
            m.powers().iter().fold(to_f64(c), |product, &(var, n)| product * value(var).powi(n as i32))
        };
        self.0.iter().map(term).sum()
    }

    /// The quotient, if `divisor` divides this polynomial exactly.
    pub fn divide(&self, divisor: &Poly) -> Option<Poly> {
        let ((lead, lead_c), tail) = divisor.0.split_first()?;
        if tail.is_empty() {
            spend(self.weight());
            let terms = self.0.iter().map(|(m, c)| Some((m.divide(lead)?, c / lead_c)));
            return Some(Poly(terms.collect::<Option<_>>()?));
        }
        // The least terms must divide too, which rejects most non-divisors at once.
        if let Some(least) = self.0.last() {
            least.0.divide(&tail.last()?.0)?;
        }
        spend(self.length());
        let mut remainder: BTreeMap<Monomial, Rational> = self.0.iter().cloned().collect();
        let mut quotient = Vec::new();
        while let Some((monomial, c)) = remainder.pop_last() {
            if c.is_zero() {
                continue;
            }
            let (monomial, c) = (monomial.divide(lead)?, c / lead_c);
            spend(2 * tail.len() * (weight(&c) + monomial.weight() - 1));
            for (m, d) in tail {
                *remainder.entry(m.times(&monomial)).or_default() -= &c * d;
            }
            quotient.push((monomial, c));
        }
        Some(Poly(quotient))
    }

    /// Plain text with the given names, for messages and tests.
    pub fn text(&self, name: &dyn Fn(Var) -> String) -> String {
        let mut text = String::new();
        for (monomial, c) in &self.0 {
            let negative = *c < Rational::ZERO;
            text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())][usize::from(negative)];
            let size = if negative { -c } else { c.clone() };
            let number = (!size.is_one() || monomial.is_one()).then(|| size.to_string());
            let power =
                |&(var, n): &(Var, u32)| if n == 1 { name(var) } else { format!("{}^{n}", name(var)) };
            text +=
                &number.into_iter().chain(monomial.powers().iter().map(power)).collect::<Vec<_>>().join("*");
        }
        if text.is_empty() { "0".into() } else { text }
    }

    /// What a pass over the monomials costs, in steps of the budget.
    pub(crate) fn length(&self) -> usize {
        self.0.iter().map(|term| term.0.weight()).sum()
    }

    fn weight(&self) -> usize {
        self.0.iter().map(|term| weight(&term.1)).sum()
    }
}

impl fmt::Debug for Poly {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(&|var| format!("x{var}")))
    }
}

impl From<Rational> for Poly {
    fn from(value: Rational) -> Self {
        Poly::term(Monomial::one(), value)
    }
}

impl From<i64> for Poly {
    fn from(value: i64) -> Self {
        Poly::from(Rational::from(value))
    }
}

impl From<Monomial> for Poly {
    fn from(monomial: Monomial) -> Self {
        Poly::term(monomial, Rational::ONE)
    }
}

/// Sums terms given in any order, with repeats.
impl FromIterator<(Monomial, Rational)> for Poly {
    fn from_iter<I: IntoIterator<Item = (Monomial, Rational)>>(terms: I) -> Self {
        let mut sums: FxHashMap<Monomial, Rational> = FxHashMap::default();
        for (monomial, c) in terms {
            let handling = monomial.weight();
            let sum = sums.entry(monomial).or_default();
            spend(handling + gcd_weight(sum));
            *sum += c;
        }
        let mut terms: Vec<_> = sums.into_iter().filter(|term| !term.1.is_zero()).collect();
        spend(2 * terms.len());
        terms.sort_unstable_by(|a, b| b.0.cmp(&a.0));
        Poly(terms)
    }
}

impl std::iter::Sum for Poly {
    fn sum<I: Iterator<Item = Poly>>(polys: I) -> Poly {
        polys.flat_map(|poly| poly.0).collect()
    }
}

impl std::iter::Product for Poly {
    fn product<I: Iterator<Item = Poly>>(polys: I) -> Poly {
        polys.fold(Poly::one(), |product, poly| product * poly)
    }
}

impl Add for &Poly {
    type Output = Poly;
    fn add(self, other: &Poly) -> Poly {
        spend(self.length() + other.length());
        let (mut left, mut right) = (&self.0[..], &other.0[..]);
        let mut sum = Vec::with_capacity(left.len() + right.len());
        while let (Some(a), Some(b)) = (left.first(), right.first()) {
            let order = a.0.cmp(&b.0);
            match order {
                Ordering::Greater => sum.push(a.clone()),
                Ordering::Less => sum.push(b.clone()),
                Ordering::Equal => {
                    spend(gcd_weight(&a.1) + gcd_weight(&b.1));
                    sum.extend(Some((a.0.clone(), &a.1 + &b.1)).filter(|term| !term.1.is_zero()))
                }
            }
            left = &left[usize::from(order.is_ge())..];
            right = &right[usize::from(order.is_le())..];
        }
        sum.extend_from_slice(left);
        sum.extend_from_slice(right);
        Poly(sum)
    }
}

impl Sub for &Poly {
    type Output = Poly;
    fn sub(self, other: &Poly) -> Poly {
        self + &-other
    }
}

impl Mul for &Poly {
    type Output = Poly;
    fn mul(self, other: &Poly) -> Poly {
        match (&self.0[..], &other.0[..]) {
            ([(m, c)], _) => other.times_term(m, c),
            (_, [(m, c)]) => self.times_term(m, c),
            (left, right) => {
                spend(self.weight().saturating_mul(other.weight()));
                left.iter().flat_map(|(m, c)| right.iter().map(move |(n, d)| (m.times(n), c * d))).collect()
            }
        }
    }
}

impl Neg for Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        Poly(self.0.into_iter().map(|(m, c)| (m, -c)).collect())
    }
}

impl Neg for &Poly {
    type Output = Poly;
    fn neg(self) -> Poly {
        -self.clone()
    }
}

by_value!(Poly: Add add, Sub sub, Mul mul);
