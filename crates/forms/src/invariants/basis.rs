//! The choice among equivalent invariants of those that a person would write.

use verhulst_algebra::{Fraction, Monomial, Poly, Sign, Var};

use super::dynamics::Dynamics;

/// Larger sets of invariants are left as the elimination gives them.
const MOST_RECOMBINED: usize = 30;

impl Dynamics<'_> {
    /// Scales an invariant so that its coefficients are coprime polynomials, its first plain term positive.
    pub fn tidy(&self, quantity: &Fraction) -> Fraction {
        let moves = |var| self.symbols.moves(var);
        let content = |poly: &Poly| poly.content(moves);
        let scale = Fraction::new(content(quantity.denominator()), content(quantity.numerator()));
        let scaled = quantity * scale.unwrap_or_else(Fraction::one);
        let groups = scaled.numerator().collect(moves);
        let plain =
            |monomial: &Monomial| monomial.powers().iter().all(|power| self.coordinates.contains(&power.0));
        let lead = groups.iter().rev().find(|group| plain(group.0)).or(groups.last_key_value());
        let lead = lead.map_or_else(Poly::one, |group| group.1.clone());
        let unit = scaled.numerator().primitive().0;
        let oriented = lead.scale(&unit);
        let sign = self.symbols.sign(&oriented.clone().into());
        let negative = sign.is_nonpositive() || !sign.is_nonnegative() && oriented.primitive().0 < 0.into();
        scaled.divide(&if negative { -unit } else { unit }.into()).unwrap_or(scaled)
    }

    /// Adds linear invariants to one another while that removes minus signs: S + C + P, not S − E + P.
    pub fn as_totals(&self, mut found: Vec<Fraction>) -> Vec<Fraction> {
        if !(2..=MOST_RECOMBINED).contains(&found.len()) {
            return found;
        }
        let moves = |var| self.symbols.moves(var);
        let is_linear = |f: &Fraction| {
            let is_state =
                |term: &Monomial| matches!(term.powers(), [(var, 1)] if self.coordinates.contains(var));
            f.as_poly().is_some_and(|poly| poly.collect(moves).keys().all(is_state))
        };
        let negatives = |f: &Fraction| -> Vec<Var> {
            let is_negative =
                |&var: &Var| moves(var) && self.symbols.sign(&f.derivative(var)) != Sign::Positive;
            f.vars().into_iter().filter(is_negative).collect()
        };
        let better = |found: &[Fraction], k: usize| {
            let own = &found[k];
            let signs = negatives(own);
            let totals = found.iter().filter(|other| is_linear(other) && negatives(other).is_empty());
            let sums = totals.flat_map(|total| {
                let shared = signs.iter().filter(|&&var| total.numerator().contains(var));
                shared
                    .map(move |&var| self.tidy(&(own * total.derivative(var) - total * own.derivative(var))))
            });
            sums.filter(|sum| negatives(sum).len() < signs.len())
                .min_by_key(|sum| (negatives(sum).len(), sum.size()))
        };
        while let Some((k, sum)) =
            (0..found.len()).filter(|&k| is_linear(&found[k])).find_map(|k| Some((k, better(&found, k)?)))
        {
            found[k] = sum;
        }
        found
    }
}
