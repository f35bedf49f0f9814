//! Conditions that equate two products of parameters, such as `c = a^2`, found by trying them.
//!
//! Eliminating on a map's matrix soon grows too large, but the conditions under which maps become
//! integrable are mostly of this kind, and only these have a limit in an automaton. One trial costs a
//! rank modulo a prime.

use std::collections::BTreeSet;

use verhulst_algebra::{Budget, Fraction, Poly, Var};

use super::conditions::{Case, MOST_CASES, extended, implies, point_of};
use super::search::{Dynamics, Solved};
use super::space::{Space, Term};

/// With more parameters than this, even single relations are too many.
const MOST_PARAMETERS: usize = 12;

/// Adds the cases found, and gives the degree searched and how many relations at once were tried to the end.
pub(super) fn search(
    dynamics: &Dynamics,
    known: &[Fraction],
    degree: u32,
    found: &mut Vec<Case>,
) -> (u32, usize) {
    let degree = (1..=degree)
        .rev()
        .find(|&degree| Space::size(dynamics.coordinates.len(), degree) <= 65.0)
        .unwrap_or(1);
    let space = Space::laurent(dynamics.coordinates.len(), degree);
    let vars: BTreeSet<Var> = dynamics.rules.iter().flat_map(Fraction::vars).collect();
    let parameters: Vec<Var> = vars.into_iter().filter(|&var| dynamics.is_adjustable(var)).collect();
    let mut reach = 0;
    if parameters.len() > MOST_PARAMETERS {
        return (degree, reach);
    }
    let relation = |term: &Term| {
        let Term::Monomial(powers) = term else { return None };
        let product = Term::product(powers, |position| Fraction::var(parameters[position]))?;
        (powers[0].1 > 0 && powers.iter().any(|power| power.1.abs() == 1)).then_some(product)
    };
    let relations: Vec<Fraction> =
        Space::laurent(parameters.len(), 3).terms.iter().filter_map(relation).collect();
    let _ = Budget(2_000_000).run("trying relations", || {
        let generic = dynamics.null_vectors(&space.terms, None).len();
        let (mut nodes, mut seen, ranges) = (vec![Solved::new()], BTreeSet::new(), dynamics.symbols.ranges());
        for depth in 1..=2 {
            for (solved, relation) in std::mem::take(&mut nodes)
                .iter()
                .flat_map(|solved| relations.iter().map(move |r| (solved, r)))
            {
                let Some(product) = relation.substitute(|var| solved.get(&var).cloned()) else { continue };
                let equation: Poly = product.numerator() - product.denominator();
                let Some(next) = extended(dynamics, &ranges, solved, &equation) else { continue };
                if !seen.insert(next.clone()) || found.iter().any(|case| implies(&next, &case.solved)) {
                    continue;
                }
                let grew = point_of(&next)
                    .is_some_and(|at| dynamics.null_vectors_at(&space.terms, None, &at).len() > generic);
                match grew
                    .then(|| dynamics.extra_where(&next, &space, known))
                    .flatten()
                    .filter(|extra| !extra.is_empty())
                {
                    Some(_) if found.len() >= MOST_CASES => return,
                    Some(invariants) => found.push(Case { solved: next, invariants }),
                    None => nodes.push(next),
                }
            }
            reach = depth;
        }
    });
    (degree, reach)
}
