//! Products of powers of variables.

use std::cmp::Ordering;

use smallvec::SmallVec;

/// A variable. The caller decides what each number stands for.
pub type Var = u32;

/// A product of positive powers, sorted by variable. Ordered by degree, then lexicographically with
/// variable 0 the greatest.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Monomial(SmallVec<[(Var, u32); 4]>);

impl Monomial {
    pub fn one() -> Self {
        Self::default()
    }

    pub fn var(var: Var) -> Self {
        Self::power(var, 1)
    }

    pub fn power(var: Var, exponent: u32) -> Self {
        Monomial((exponent > 0).then_some((var, exponent)).into_iter().collect())
    }

    /// Each variable with its exponent, in order of variable.
    pub fn powers(&self) -> &[(Var, u32)] {
        &self.0
    }

    pub fn is_one(&self) -> bool {
        self.0.is_empty()
    }

    pub fn degree(&self) -> u32 {
        self.0.iter().map(|power| power.1).sum()
    }

    pub fn degree_in(&self, var: Var) -> u32 {
        self.0.binary_search_by_key(&var, |power| power.0).map_or(0, |place| self.0[place].1)
    }

    /// The part in the chosen variables, and the rest.
    pub fn split(&self, chosen: impl Fn(Var) -> bool) -> (Monomial, Monomial) {
        let (inside, outside) = self.0.iter().copied().partition(|power| chosen(power.0));
        (Monomial(inside), Monomial(outside))
    }

    pub fn times(&self, other: &Monomial) -> Monomial {
        let (mut left, mut right) = (&self.0[..], &other.0[..]);
        let mut product = SmallVec::new();
        while let (Some(&a), Some(&b)) = (left.first(), right.first()) {
            product.push(if a.0 == b.0 { (a.0, a.1 + b.1) } else { a.min(b) });
            left = &left[usize::from(a.0 <= b.0)..];
            right = &right[usize::from(b.0 <= a.0)..];
        }
        product.extend_from_slice(left);
        product.extend_from_slice(right);
        Monomial(product)
    }

    /// The quotient, if `divisor` divides this monomial.
    pub fn divide(&self, divisor: &Monomial) -> Option<Monomial> {
        if divisor.0.iter().any(|&(var, exponent)| self.degree_in(var) < exponent) {
            return None;
        }
        Some(self.with_exponents(|var, exponent| exponent - divisor.degree_in(var)))
    }

    pub(crate) fn lcm(&self, other: &Monomial) -> Monomial {
        other.times(&self.with_exponents(|var, exponent| exponent.saturating_sub(other.degree_in(var))))
    }

    /// What handling it costs, in steps of the budget.
    pub(crate) fn weight(&self) -> usize {
        1 + self.0.len() / 8
    }

    pub fn gcd(&self, other: &Monomial) -> Monomial {
        self.with_exponents(|var, exponent| exponent.min(other.degree_in(var)))
    }

    fn with_exponents(&self, new: impl Fn(Var, u32) -> u32) -> Monomial {
        Monomial(self.0.iter().map(|&(var, old)| (var, new(var, old))).filter(|power| power.1 > 0).collect())
    }
}

impl FromIterator<(Var, u32)> for Monomial {
    fn from_iter<I: IntoIterator<Item = (Var, u32)>>(powers: I) -> Self {
        powers.into_iter().fold(Monomial::one(), |product, (var, n)| product.times(&Monomial::power(var, n)))
    }
}

impl Ord for Monomial {
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |&(var, exponent): &(Var, u32)| (std::cmp::Reverse(var), exponent);
        self.degree().cmp(&other.degree()).then_with(|| self.0.iter().map(key).cmp(other.0.iter().map(key)))
    }
}

impl PartialOrd for Monomial {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}
