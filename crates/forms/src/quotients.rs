//! Sums of quotients with many different denominators, such as a force of infection Σ b·I[j]/N[j].
//!
//! Over one denominator, n such terms would grow exponentially with n. So a [`LineReader`] decides on, and writes, the
//! terms over each denominator by themselves.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Monomial, Poly, Sign};
use verhulst_model::Expr;
use verhulst_symbolic::{Symbols, joined};

use crate::reader::{LineReader, terms};

/// Up to this many sums may be multiplied into one denominator.
const MOST_JOINED: usize = 4;

impl LineReader<'_> {
    /// The summands with each denominator, if there are too many to be joined.
    fn quotients(&self, value: &Fraction) -> Option<Vec<Fraction>> {
        let is_compound = |var| !self.symbol(var).is_leaf();
        let [(divisor, _)] = value.denominator().terms() else { return None };
        if divisor.powers().iter().filter(|power| is_compound(power.0)).count() <= MOST_JOINED {
            return None;
        }
        let mut groups: BTreeMap<Monomial, Vec<Fraction>> = BTreeMap::new();
        for term in terms(value) {
            groups
                .entry(Poly::common_monomial(term.denominator()).split(is_compound).0)
                .or_default()
                .push(term);
        }
        // The undivided terms come first, and the others in the order in which they were read.
        let undivided = groups.remove(&Monomial::one());
        let groups = undivided.into_iter().chain(groups.into_values().rev());
        Some(groups.map(|group| group.into_iter().sum()).collect())
    }

    /// Whether the value is proved to be zero.
    pub fn vanishes(&self, value: &Fraction) -> bool {
        let whole = |value: &Fraction| Symbols::vanishes(self, value);
        self.quotients(value).map_or_else(|| whole(value), |parts| parts.iter().all(whole))
    }

    pub fn sign(&self, value: &Fraction) -> Sign {
        let whole = |value: &Fraction| Symbols::sign(self, value);
        let summed = |parts: Vec<Fraction>| parts.iter().map(whole).fold(Sign::Zero, |sum, sign| sum + sign);
        self.quotients(value).map_or_else(|| whole(value), summed)
    }

    pub fn write(&self, value: &Fraction) -> Expr {
        let whole = |value: &Fraction| Symbols::write(self, value);
        let Some(parts) = self.quotients(value) else { return whole(value) };
        let shared = Fraction::from(value.numerator().common_monomial());
        let sum =
            joined(parts.iter().filter_map(|part| part.divide(&shared)).map(|part| whole(&part)).collect());
        if shared.is_one() { sum } else { whole(&shared) * sum }
    }
}
