//! Conditions on the parameters under which another invariant appears.
//!
//! Invariants are the null space of a matrix whose entries depend on the parameters. It can only grow
//! where a pivot of the elimination vanishes. So each factor of a pivot that the ranges allow to vanish
//! is solved for one parameter, and the search goes on from there, breadth first.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Budget, Echelon, Fraction, Poly, Ranges, Row};

use super::ansatz::Ansatz;
use super::cases::{Cases, SpecialCase, implies, novel, point_of, record};
use super::dynamics::{Constraint, Dynamics};
use super::relations;

/// The most equations in one condition.
const MOST_EQUATIONS: usize = 3;

type SparseRows = Vec<Row<Fraction>>;

/// The search in one ansatz, paused between depths.
struct Frontier {
    ansatz: Ansatz,
    nodes: Vec<(Constraint, SparseRows)>,
    seen: BTreeSet<Constraint>,
}

/// Searches low degrees and short conditions first, for as long as the budget lasts.
pub(super) fn search(dynamics: &Dynamics, known: &[Fraction], degree: u32) -> Cases {
    let mut cases = Cases::default();
    let budget = Budget(if dynamics.is_flow && !dynamics.seeks_totals_only { 4_000_000 } else { 1_500_000 });
    let mut frontiers: Vec<Frontier> = Vec::new();
    let mut stages: Vec<(u32, usize)> =
        (1..=degree).flat_map(|degree| (1..=MOST_EQUATIONS).map(move |depth| (degree, depth))).collect();
    stages.sort_by_key(|&(degree, depth)| (degree as usize + 2 * depth, depth));
    let _ = budget.run("seeking conditions", || {
        for (degree, depth) in stages {
            let reached = cases.reach.get(&degree).copied().unwrap_or(0);
            if reached + 1 != depth || frontiers.len() + 1 < degree as usize {
                continue;
            }
            // One stage may not use up what the cheaper ones after it need.
            let stage = Budget(budget.0 / 3).run("seeking conditions", || {
                if depth == 1 {
                    frontiers.push(Frontier::new(dynamics, degree)?);
                }
                frontiers[degree as usize - 1].advance(dynamics, known, &mut cases.found)
            });
            if let Ok(Some(())) = stage {
                cases.reach.insert(degree, depth);
            }
        }
    });
    if !dynamics.is_flow && !dynamics.seeks_totals_only {
        cases.relations = relations::search(dynamics, known, degree, &mut cases.found);
    }
    // A case found early at a low degree may be a special case of one found later at a higher.
    let covered = |case: &SpecialCase| {
        let wider = cases.found.iter().filter(|other| other.solved.len() < case.solved.len());
        let mut richer = wider.filter(|other| other.invariants.len() >= case.invariants.len());
        richer.any(|other| implies(&case.solved, &other.solved))
    };
    let mut keep = cases.found.iter().map(covered).collect::<Vec<_>>().into_iter();
    cases.found.retain(|_| keep.next() == Some(false));
    cases
}

impl Frontier {
    fn new(dynamics: &Dynamics, degree: u32) -> Option<Frontier> {
        let ansatz = dynamics.ansatz(degree);
        // Leaving out one term of each known invariant leaves a matrix of full column rank.
        let vectors = dynamics.null_vectors(&ansatz.terms, None);
        let dependent: Vec<usize> = vectors.iter().filter_map(|vector| Some(vector.last()?.0)).collect();
        let kept = ansatz.terms.iter().enumerate().filter(|(column, _)| !dependent.contains(column));
        let matrix = dynamics.equations(&kept.map(|(_, term)| term.clone()).collect::<Vec<_>>(), None)?;
        Some(Frontier { ansatz, nodes: vec![(Constraint::new(), matrix)], seen: BTreeSet::new() })
    }

    /// Adds one equation to each condition. `None` if there are too many cases to list.
    fn advance(
        &mut self,
        dynamics: &Dynamics,
        known: &[Fraction],
        found: &mut Vec<SpecialCase>,
    ) -> Option<()> {
        let ranges = dynamics.symbols.ranges();
        let mut factors = PivotFactors { ranges: &ranges, cache: BTreeMap::new() };
        for (solved, mut matrix) in std::mem::take(&mut self.nodes) {
            if !solved.is_empty() {
                let Some(specialised) = specialise(&matrix, &solved) else { continue };
                matrix = specialised;
            }
            eliminate(&mut matrix, &mut factors, None);
            let mut vanishing = BTreeSet::new();
            let rank = eliminate(&mut matrix.clone(), &mut factors, Some(&mut vanishing));
            for factor in vanishing {
                let Some(next) = novel(dynamics, &solved, &factor, &mut self.seen, found) else { continue };
                let dropped = rank_where(&matrix, &next).is_some_and(|there| there < rank);
                match dropped.then(|| dynamics.extra_where(&next, &self.ansatz, known)).flatten() {
                    Some(invariants) => record(found, SpecialCase { solved: next, invariants })?,
                    None => self.nodes.push((next, matrix.clone())),
                }
            }
        }
        Some(())
    }
}

/// The factors of each entry that may vanish within the ranges.
struct PivotFactors<'a> {
    ranges: &'a Ranges,
    cache: BTreeMap<Poly, Vec<Poly>>,
}

impl PivotFactors<'_> {
    fn of(&mut self, entry: &Fraction) -> &[Poly] {
        self.cache.entry(entry.numerator().clone()).or_insert_with_key(|poly| {
            let factors = poly.factor().factors.into_iter().map(|factor| factor.0);
            factors.filter(|factor| !self.ranges.sign_of_poly(factor).is_nonzero()).collect()
        })
    }
}

/// Sparse Gaussian elimination. It works on pivots that cannot vanish; given `vanishing`, on all, noting their factors. Returns their number.
fn eliminate(
    matrix: &mut SparseRows,
    factors: &mut PivotFactors,
    mut vanishing: Option<&mut BTreeSet<Poly>>,
) -> usize {
    for rank in 0.. {
        matrix.retain(|row| !row.is_empty());
        let places = matrix.iter().enumerate().flat_map(|(i, row)| (0..row.len()).map(move |k| (i, k)));
        let mut places: Vec<(usize, usize)> = places.collect();
        verhulst_algebra::spend(places.len());
        places.sort_by_cached_key(|&(i, k)| matrix[i].len() * matrix[i][k].1.size());
        let mut fresh = |i: usize, k: usize| {
            let all = factors.of(&matrix[i][k].1).iter();
            all.filter(|factor| vanishing.as_ref().is_none_or(|known| !known.contains(factor))).count()
        };
        let free = places.iter().take(100).find(|&&(i, k)| matrix[i][k].1.size() <= 12 && fresh(i, k) == 0);
        let Some(&(i, k)) = free.or(places.first().filter(|_| vanishing.is_some())) else { return rank };
        let mut pivot = matrix.swap_remove(i);
        let (column, lead) = pivot.remove(k);
        if let Some(vanishing) = &mut vanishing {
            vanishing.extend(factors.of(&lead).iter().cloned());
        }
        for row in matrix.iter_mut() {
            let Ok(at) = row.binary_search_by_key(&column, |entry| entry.0) else { continue };
            let entry = row.remove(at).1;
            if pivot.is_empty() {
                continue;
            }
            let factor = entry.divide(&lead).unwrap_or_default();
            let mut sums: BTreeMap<usize, Fraction> = row.drain(..).collect();
            for (column, value) in &pivot {
                let sum = sums.entry(*column).or_default();
                *sum = &*sum - value * &factor;
            }
            row.extend(sums.into_iter().filter(|entry| !entry.1.is_zero()));
        }
    }
    unreachable!("each pivot removes a row")
}

fn specialise(matrix: &SparseRows, solved: &Constraint) -> Option<SparseRows> {
    let entry =
        |(column, value): &(usize, Fraction)| Some((*column, value.substitute(|v| solved.get(&v).cloned())?));
    let row = |row: &Row<Fraction>| {
        row.iter().map(entry).filter(|e| e.as_ref().is_none_or(|e| !e.1.is_zero())).collect()
    };
    matrix.iter().map(row).collect()
}

fn rank_where(matrix: &SparseRows, solved: &Constraint) -> Option<usize> {
    let point = point_of(solved)?;
    let columns = matrix.iter().flatten().map(|entry| entry.0).collect::<BTreeSet<_>>().len();
    let mut echelon = Echelon::new();
    for row in matrix {
        let row: Option<Vec<_>> =
            row.iter().map(|(column, value)| Some((*column, value.eval(&point)?))).collect();
        if echelon.insert(row?) && echelon.rank() == columns {
            break;
        }
    }
    Some(echelon.rank())
}
