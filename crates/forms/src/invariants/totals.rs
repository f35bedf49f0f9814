//! Linear invariants, as a person would write them.
//!
//! Their weights are the null space of a sparse matrix whose entries depend on the parameters. Weights that are plain
//! numbers annihilate it at every value of the parameters, and are found modulo a prime. Among them, the totals without
//! minus signs and with the fewest states are the extreme rays of a cone, which Fourier–Motzkin elimination lists.

use std::collections::BTreeSet;

use verhulst_algebra::{Echelon, Field, Fraction, Modular, Rational, Row, spend};
use verhulst_numerics::Random;

use super::ansatz::Ansatz;
use super::dynamics::Dynamics;

/// With more rays than this, the basis stays as the elimination gave it.
const MOST_RAYS: usize = 400;

impl Dynamics<'_> {
    /// Adds the proved linear invariants that are independent of those known.
    pub fn add_totals(&self, known: &mut Vec<Fraction>) -> Option<()> {
        let terms = Ansatz::linear(self.coordinates.len()).terms;
        let change = |k: usize| match self.is_flow {
            true => self.rules[k].clone(),
            false => &self.rules[k] - Fraction::var(self.coordinates[k]),
        };
        let rows = self.vanishing(&(0..terms.len()).map(change).collect::<Vec<_>>())?;
        let insert = |space: &mut Echelon<Modular>, point: &dyn Fn(_) -> Modular| {
            for row in &rows {
                if space.rank() < terms.len() {
                    let entries = row.iter().map(|(column, entry)| Some((*column, entry.eval(point)?)));
                    space.insert(entries.collect::<Option<Vec<_>>>().unwrap_or_default());
                }
            }
        };
        let mut at_one_point = Echelon::new();
        insert(&mut at_one_point, &self.point(0));
        let mut everywhere = at_one_point.clone();
        for sample in 1u64.. {
            let rank = everywhere.rank();
            insert(&mut everywhere, &|var| Modular::random(&mut Random::new(u64::from(var) | sample << 32)));
            if everywhere.rank() == rank {
                break;
            }
        }
        let guess = |vector: Row<Modular>| -> Option<Row<Rational>> {
            vector.into_iter().map(|(column, weight)| Some((column, weight.to_rational()?))).collect()
        };
        let numbers: Vec<_> = everywhere.null_space(terms.len()).into_iter().filter_map(guess).collect();
        let mut gradients = self.gradients(known);
        let before = known.len();
        for weights in extreme_rays(&numbers).unwrap_or_default().iter().chain(&numbers) {
            let residue =
                |(column, weight): &(usize, Rational)| Some((*column, Modular::from_rational(weight)?));
            if !gradients.reduce(weights.iter().filter_map(residue)).is_empty() {
                let weights =
                    weights.iter().map(|(column, weight)| (*column, weight.clone().into())).collect();
                let total = self.combine(&terms, &weights)?;
                known.extend(self.is_new_invariant(&mut gradients, &total).then_some(total));
            }
        }
        // In the order of their last states, which is that of the columns of `run --drift`.
        known[before..].sort_by_key(|total| {
            total.numerator().vars().into_iter().filter(|var| self.coordinates.contains(var)).max()
        });
        for vector in at_one_point.null_space(terms.len()) {
            if !gradients.reduce(vector.clone()).is_empty() {
                let (support, changes): (Vec<_>, Vec<_>) =
                    vector.iter().map(|entry| (terms[entry.0].clone(), change(entry.0))).unzip();
                let total = self.only_solution(&support, self.vanishing(&changes)?);
                known.extend(total.filter(|total| self.is_new_invariant(&mut gradients, total)));
            }
        }
        Some(())
    }
}

/// The combinations without a negative weight and of least support, shortest first. Each vector of the basis must have
/// a column of its own, in which it is positive.
fn extreme_rays(basis: &[Row<Rational>]) -> Option<Vec<Row<Rational>>> {
    let weight = |ray: &Row<Rational>, column: usize| {
        ray.binary_search_by_key(&column, |entry| entry.0).map_or(Rational::ZERO, |at| ray[at].1.clone())
    };
    let negative =
        |ray: &Row<Rational>| ray.iter().find(|entry| entry.1 < Rational::ZERO).map(|entry| entry.0);
    let mut open: BTreeSet<usize> =
        basis.iter().flatten().filter(|entry| entry.1 < Rational::ZERO).map(|entry| entry.0).collect();
    let mut rays = basis.to_vec();
    while let Some(column) = rays.iter().find_map(negative) {
        open.remove(&column);
        let (below, kept): (Vec<_>, Vec<_>) =
            rays.into_iter().partition(|ray| weight(ray, column) < Rational::ZERO);
        let above: Vec<_> = kept.iter().filter(|ray| weight(ray, column) > Rational::ZERO).cloned().collect();
        if kept.len() + below.len() * above.len() > MOST_RAYS {
            return None;
        }
        let scaled = |ray: &Row<Rational>, by: Rational| -> Row<Rational> {
            ray.iter().map(|(column, weight)| (*column, weight * &by)).collect()
        };
        let mut sums: Vec<Row<Rational>> = Vec::new();
        for (a, b) in below.iter().flat_map(|a| above.iter().map(move |b| (a, b))) {
            sums.push(
                Echelon::new().reduce([scaled(a, weight(b, column)), scaled(b, -weight(a, column))].concat()),
            );
        }
        let support = |ray: &Row<Rational>| -> BTreeSet<usize> {
            spend(ray.len());
            ray.iter().map(|entry| entry.0).filter(|column| !open.contains(column)).collect()
        };
        sums.sort_by_cached_key(|sum| support(sum).len());
        rays = kept;
        for sum in sums {
            let own = support(&sum);
            if !rays.iter().any(|ray| support(ray).is_subset(&own)) {
                rays.push(sum);
            }
        }
    }
    rays.sort_by_key(|ray| (ray.len(), ray.first().map(|entry| entry.0)));
    Some(rays)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_differences_make_two_sums() {
        let row = |weights: [i64; 4]| -> Row<Rational> {
            weights.into_iter().enumerate().filter(|entry| entry.1 != 0).map(|(k, w)| (k, w.into())).collect()
        };
        // With a = (2, −1, 1, 0) and b = (−1, 1, 0, 1), the cone of the vectors ≥ 0 is spanned by a + b and a + 2b.
        let rays = extreme_rays(&[row([2, -1, 1, 0]), row([-1, 1, 0, 1])]).unwrap();
        assert_eq!(rays, [row([1, 0, 1, 1]), row([0, 1, 1, 2])]);
    }
}
