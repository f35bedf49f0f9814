//! Conditions that equate two products of parameters, such as `c = a^2`, found by trying them.
//!
//! Eliminating on a map's matrix soon grows too large, but the conditions under which maps become
//! integrable are mostly of this kind, and only these have a limit in an automaton. One trial costs a
//! rank modulo a prime.

use std::collections::BTreeSet;

use verhulst_algebra::{Budget, Fraction, Var};

use super::ansatz::{Ansatz, TrialTerm};
use super::cases::{SpecialCase, novel, point_of, record};
use super::dynamics::{Constraint, Dynamics};

/// With more parameters than this, even single relations are too many.
const MOST_PARAMETERS: usize = 12;

/// Adds the cases found, and gives the degree searched and how many relations at once were tried to the end.
pub(super) fn search(
    dynamics: &Dynamics,
    known: &[Fraction],
    degree: u32,
    found: &mut Vec<SpecialCase>,
) -> (u32, usize) {
    let degree = Ansatz::greatest_degree(dynamics.coordinates.len(), degree, 65.0);
    let ansatz = Ansatz::laurent(dynamics.coordinates.len(), degree);
    let vars: BTreeSet<Var> = dynamics.rules.iter().flat_map(Fraction::vars).collect();
    let parameters: Vec<Var> = vars.into_iter().filter(|&var| dynamics.is_adjustable(var)).collect();
    let mut reach = 0;
    if parameters.len() > MOST_PARAMETERS {
        return (degree, reach);
    }
    let relation = |term: &TrialTerm| {
        let TrialTerm::Monomial(powers) = term else { return None };
        let product = TrialTerm::product(powers, |position| Fraction::var(parameters[position]))?;
        (powers[0].1 > 0 && powers.iter().any(|power| power.1.abs() == 1)).then_some(product)
    };
    let relations: Vec<Fraction> =
        Ansatz::laurent(parameters.len(), 3).terms.iter().filter_map(relation).collect();
    let _ = Budget(2_000_000).run("trying relations", || {
        let generic = dynamics.null_vectors(&ansatz.terms, None).len();
        let mut nodes = vec![Constraint::new()];
        let mut seen = BTreeSet::new();
        for depth in 1..=2 {
            let parents = std::mem::take(&mut nodes);
            for (solved, relation) in
                parents.iter().flat_map(|solved| relations.iter().map(move |r| (solved, r)))
            {
                let Some(product) = relation.substitute(|var| solved.get(&var).cloned()) else { continue };
                let equation = product.numerator() - product.denominator();
                let Some(next) = novel(dynamics, solved, &equation, &mut seen, found) else { continue };
                let nullity =
                    point_of(&next).map(|at| dynamics.null_vectors_at(&ansatz.terms, None, &at).len());
                match (nullity > Some(generic)).then(|| dynamics.extra_where(&next, &ansatz, known)).flatten()
                {
                    Some(invariants) => record(found, SpecialCase { solved: next, invariants })?,
                    None => nodes.push(next),
                }
            }
            reach = depth;
        }
        Some(())
    });
    (degree, reach)
}
