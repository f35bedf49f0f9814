//! Sparse linear algebra over an exact field, by Gauss–Jordan elimination.

use std::collections::BTreeMap;

use crate::{Field, spend};

/// A sparse vector: columns with their nonzero entries, in order of column.
pub type Row<F> = Vec<(usize, F)>;

/// A row space, built one row at a time. Each stored row starts with a 1 in its own pivot column.
#[derive(Clone, Debug)]
pub struct Echelon<F> {
    rows: BTreeMap<usize, Row<F>>,
}

impl<F> Default for Echelon<F> {
    fn default() -> Self {
        Echelon { rows: BTreeMap::new() }
    }
}

impl<F: Field> Echelon<F> {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn rank(&self) -> usize {
        self.rows.len()
    }

    pub fn pivots(&self) -> impl Iterator<Item = usize> + '_ {
        self.rows.keys().copied()
    }

    /// What is left of a vector once every pivot column is cleared: empty if it lies in the space.
    /// The entries may come in any order, with zeros and repeats.
    pub fn reduce(&self, entries: impl IntoIterator<Item = (usize, F)>) -> Row<F> {
        fn add<F: Field>(work: &mut BTreeMap<usize, F>, column: usize, value: F) {
            work.entry(column).and_modify(|sum| *sum = sum.plus(&value)).or_insert(value);
        }
        let mut work = BTreeMap::new();
        let mut rest = Vec::new();
        entries.into_iter().for_each(|(column, value)| add(&mut work, column, value));
        while let Some((column, value)) = work.pop_first() {
            match self.rows.get(&column) {
                _ if value.is_zero() => {}
                None => rest.push((column, value)),
                Some(row) => {
                    spend(1 + row.len() / 4);
                    let factor = value.negated();
                    row[1..].iter().for_each(|(column, entry)| add(&mut work, *column, entry.times(&factor)));
                }
            }
        }
        rest
    }

    /// Adds a vector, and says whether the space grew.
    pub fn insert(&mut self, entries: impl IntoIterator<Item = (usize, F)>) -> bool {
        let rest = self.reduce(entries);
        let Some(scale) = rest.first().and_then(|(_, lead)| lead.inverse()) else { return false };
        self.rows.insert(rest[0].0, rest.iter().map(|(column, x)| (*column, x.times(&scale))).collect());
        true
    }

    /// The reduced row echelon basis, in order of pivot. It depends only on the space.
    pub fn basis(&self) -> Vec<Row<F>> {
        let mut reduced = Echelon::new();
        for (&pivot, row) in self.rows.iter().rev() {
            let tail = reduced.reduce(row[1..].iter().cloned());
            reduced.rows.insert(pivot, [(pivot, F::one())].into_iter().chain(tail).collect());
        }
        reduced.rows.into_values().collect()
    }

    /// A basis of the vectors that every row annihilates: one for each column that is no pivot, which is
    /// that vector's last entry and is 1. `columns` must exceed every column in use.
    pub fn null_space(&self, columns: usize) -> Vec<Row<F>> {
        spend(columns / 8);
        let mut vectors: Vec<Row<F>> = vec![Vec::new(); columns];
        for row in self.basis() {
            row[1..].iter().for_each(|(free, value)| vectors[*free].push((row[0].0, value.negated())));
        }
        let free = vectors.into_iter().enumerate().filter(|(column, _)| !self.rows.contains_key(column));
        free.map(|(column, vector)| vector.into_iter().chain([(column, F::one())]).collect()).collect()
    }

    /// Reads each row as an equation in `unknowns` unknowns, with its right side in the next column, and
    /// gives the solution whose free unknowns are zero. `None` if there is none.
    pub fn solve(&self, unknowns: usize) -> Option<Vec<F>> {
        let mut solution = vec![F::zero(); unknowns];
        for row in self.basis() {
            let right = row.iter().find(|entry| entry.0 == unknowns);
            *solution.get_mut(row[0].0)? = right.map_or_else(F::zero, |entry| entry.1.clone());
        }
        Some(solution)
    }
}

impl<F: Field, R: IntoIterator<Item = (usize, F)>> FromIterator<R> for Echelon<F> {
    fn from_iter<I: IntoIterator<Item = R>>(rows: I) -> Self {
        let mut echelon = Echelon::new();
        for row in rows {
            echelon.insert(row);
        }
        echelon
    }
}
