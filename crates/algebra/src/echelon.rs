//! Sparse linear algebra over an exact field.

use std::collections::BTreeMap;

use crate::number::weight;
use crate::{Fraction, Rational, spend};

/// Exact numbers that can be divided.
pub trait Field: Clone + PartialEq {
    fn zero() -> Self;
    fn one() -> Self;
    /// `None` if the denominator is zero in this field.
    fn from_rational(value: &Rational) -> Option<Self>;
    fn is_zero(&self) -> bool;
    fn plus(&self, other: &Self) -> Self;
    fn times(&self, other: &Self) -> Self;
    fn negated(&self) -> Self;
    /// `None` for zero.
    fn inverse(&self) -> Option<Self>;

    fn raised(&self, exponent: u32) -> Self {
        match exponent {
            0 => Self::one(),
            1 => self.clone(),
            n if n % 2 == 0 => self.times(self).raised(n / 2),
            n => self.times(&self.raised(n - 1)),
        }
    }
}

impl Field for Rational {
    fn zero() -> Self {
        Rational::ZERO
    }
    fn one() -> Self {
        Rational::ONE
    }
    fn from_rational(value: &Rational) -> Option<Self> {
        Some(value.clone())
    }
    fn is_zero(&self) -> bool {
        Rational::is_zero(self)
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn times(&self, other: &Self) -> Self {
        spend(weight(self) * weight(other));
        self * other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn inverse(&self) -> Option<Self> {
        (!Rational::is_zero(self)).then(|| Rational::ONE / self)
    }
}

impl Field for Fraction {
    fn zero() -> Self {
        Fraction::zero()
    }
    fn one() -> Self {
        Fraction::one()
    }
    fn from_rational(value: &Rational) -> Option<Self> {
        Some(value.clone().into())
    }
    fn is_zero(&self) -> bool {
        Fraction::is_zero(self)
    }
    fn plus(&self, other: &Self) -> Self {
        self + other
    }
    fn times(&self, other: &Self) -> Self {
        self * other
    }
    fn negated(&self) -> Self {
        -self
    }
    fn inverse(&self) -> Option<Self> {
        Fraction::inverse(self)
    }
}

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
        let (mut work, mut rest) = (BTreeMap::new(), Vec::new());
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
        let Some((pivot, scale)) = rest.first().and_then(|(pivot, lead)| Some((*pivot, lead.inverse()?)))
        else {
            return false;
        };
        self.rows
            .insert(pivot, rest.into_iter().map(|(column, value)| (column, value.times(&scale))).collect());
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
            let right =
                row.iter().find(|entry| entry.0 == unknowns).map_or_else(F::zero, |entry| entry.1.clone());
            *solution.get_mut(row[0].0)? = right;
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
