//! Determinants and resultants of polynomials, without fractions.

use crate::{Poly, Var, spend};

/// The determinant of a square matrix, by the fraction-free elimination of Bareiss (1968):
/// aᵢⱼ ← (aᵢⱼ·aₖₖ − aᵢₖ·aₖⱼ)/p for the previous pivot p. Every entry is then a minor, so every division is exact.
pub fn determinant(mut rows: Vec<Vec<Poly>>) -> Poly {
    let mut previous = Poly::one();
    let mut negated = false;
    for k in 0..rows.len() {
        let candidates = (k..rows.len()).filter(|&i| !rows[i][k].is_zero());
        let Some(pivot) = candidates.min_by_key(|&i| rows[i][k].terms().len()) else { return Poly::zero() };
        rows.swap(k, pivot);
        negated ^= pivot != k;
        let (done, rest) = rows.split_at_mut(k + 1);
        let pivot = &done[k];
        for row in rest {
            spend(pivot.len() - k);
            for j in k + 1..pivot.len() {
                row[j] = (&row[j] * &pivot[k] - &row[k] * &pivot[j]).over(&previous);
            }
        }
        previous = pivot[k].clone();
    }
    if negated { -previous } else { previous }
}

impl Poly {
    /// Sylvester's resultant: a polynomial free of `var` that vanishes wherever the two share a root.
    pub fn resultant(&self, other: &Poly, var: Var) -> Poly {
        if self.is_zero() || other.is_zero() {
            return Poly::zero();
        }
        let (a, b) = (self.coefficients(var), other.coefficients(var));
        let size = a.len() + b.len() - 2;
        spend(size.saturating_mul(size));
        let mut rows = Vec::new();
        for (coefficients, count) in [(&a, b.len() - 1), (&b, a.len() - 1)] {
            for shift in 0..count {
                let mut row = vec![Poly::zero(); shift];
                row.extend(coefficients.iter().rev().cloned());
                row.resize(size, Poly::zero());
                rows.push(row);
            }
        }
        determinant(rows)
    }
}
