//! Solves every set of species, by Gauss–Jordan elimination along the tree of subsets.
//!
//! A tableau gives each present species' abundance, and each absent one's growth, in terms of the abundances of the
//! species that may yet be added. Adding one is a single pivot. Most sets lie near the leaves, where few columns are
//! left, so all 2ⁿ of them take a few times n·2ⁿ operations. A pivot that is small or zero, as for a predator that does
//! not limit itself, is put off until a later species offers a better one.

use super::{Census, Community, Cut, ZERO};

/// A smaller pivot would cost the larger sets more than three digits.
const GOOD_PIVOT: f64 = 1e-3;
/// A smaller one is rounding.
const LEAST_PIVOT: f64 = 1e-12;

/// The sets are bit masks.
#[derive(Clone, Default)]
struct Tableau {
    /// By columns: one for each species, and then the constants.
    entries: Vec<f64>,
    /// The equations and the abundances of the members that are not yet eliminated.
    open_rows: u32,
    open_columns: u32,
    /// The species whose abundance each eliminated row gives.
    labels: [u8; 32],
}

fn members(mut set: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let first = (set != 0).then(|| set.trailing_zeros() as usize)?;
        set &= set - 1;
        Some(first)
    })
}

impl Tableau {
    /// Becomes the `parent` with these species added, keeping only the open columns and the `wanted` ones.
    fn descend(&mut self, parent: &Self, n: usize, added: u32, wanted: u32, least: f64) {
        self.open_rows = parent.open_rows | added;
        self.open_columns = parent.open_columns | added;
        self.labels = parent.labels;
        for column in members(wanted | self.open_columns) {
            self.entries[column * n..][..n].copy_from_slice(&parent.entries[column * n..][..n]);
        }
        while let Some((row, column)) = self.pivot(n, least) {
            self.open_rows &= !(1 << row);
            self.open_columns &= !(1 << column);
            self.labels[row] = column as u8;
            for other in members(wanted | self.open_columns) {
                let ranges = [column, other].map(|k| k * n..(k + 1) * n);
                let Ok([pivot, target]) = self.entries.get_disjoint_mut(ranges) else { continue };
                let factor = -target[row] / pivot[row];
                for k in 0..n {
                    target[k] += factor * pivot[k];
                }
                target[row] = factor;
            }
        }
    }

    fn pivot(&self, n: usize, mut least: f64) -> Option<(usize, usize)> {
        let mut best = None;
        for column in members(self.open_columns) {
            for row in members(self.open_rows) {
                let size = self.entries[column * n + row].abs();
                if size > least {
                    (least, best) = (size, Some((row, column)));
                }
            }
        }
        best
    }
}

struct Enumeration<'a> {
    community: &'a Community,
    most: usize,
    total: usize,
    uninvadable: usize,
    is_degenerate: bool,
    /// The first `most` sets that have an equilibrium, and the first `most` of them that resist invasion.
    feasible: Vec<u32>,
    resistant: Vec<u32>,
}

impl Enumeration<'_> {
    /// `stack` begins with the tableau of `set`, to which the species from `next` on may be added.
    fn visit(&mut self, stack: &mut [Tableau], set: u32, next: usize) {
        let n = self.community.rates.len();
        let [own, below @ ..] = stack else { return };
        if own.open_rows == 0 {
            self.judge(own, set);
        } else {
            below[0].descend(own, n, 0, 1 << n, LEAST_PIVOT);
            self.judge(&below[0], set);
        }
        for k in next..n {
            let later = (2 << n) - (2 << k);
            below[0].descend(own, n, 1 << k, later, GOOD_PIVOT);
            self.visit(below, set | 1 << k, k + 1);
        }
        if n - next == 12 {
            verhulst_halt::check();
        }
    }

    fn judge(&mut self, tableau: &Tableau, set: u32) {
        let Community { rates, limits, .. } = self.community;
        let n = rates.len();
        let values = &tableau.entries[n * n..];
        if tableau.open_rows != 0 {
            self.is_degenerate |= members(tableau.open_rows).all(|row| values[row].abs() <= ZERO);
        } else if members(set)
            .all(|row| values[row] > ZERO && values[row] <= limits[tableau.labels[row] as usize])
        {
            self.total += 1;
            self.feasible.extend((self.total <= self.most).then_some(set));
            if members(!set & ((1 << n) - 1)).all(|row| values[row] <= ZERO) {
                self.uninvadable += 1;
                self.resistant.extend((self.uninvadable <= self.most).then_some(set));
            }
        }
    }
}

/// The sets that have an equilibrium. Of more than `most`, the single species and the sets that resist invasion.
pub fn enumerate(community: &Community, most: usize) -> (Vec<Vec<usize>>, Census) {
    let Community { rates, effects, .. } = community;
    let n = rates.len();
    let entries = [effects.transpose().values, rates.clone()].concat();
    let mut stack = vec![Tableau { entries, ..Tableau::default() }; n + 2];
    // A species that limits itself too faintly to tell from rounding has an equilibrium that would be missed.
    let is_degenerate = (0..n).any(|k| effects[(k, k)] != 0.0 && effects[(k, k)].abs() <= LEAST_PIVOT);
    let mut all = Enumeration {
        community,
        most,
        total: 0,
        uninvadable: 0,
        is_degenerate,
        feasible: Vec::new(),
        resistant: Vec::new(),
    };
    all.visit(&mut stack, 0, 0);
    let Enumeration { total, uninvadable, mut feasible, resistant, .. } = all;
    let cut = (total > most).then_some(Cut { uninvadable, keeps_uninvadable: uninvadable <= most });
    if cut.is_some() {
        let larger = resistant.into_iter().filter(|set| set.count_ones() > 1);
        feasible = (0..n).map(|k| 1 << k).chain([0]).chain(larger).collect();
    }
    let census = if all.is_degenerate { Census::Degenerate } else { Census::Enumerated { total, cut } };
    (feasible.into_iter().map(|set| members(set).collect()).collect(), census)
}
