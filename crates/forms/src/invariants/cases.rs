//! Special cases: conditions on the parameters, each solved for one of them, and the invariants that they add.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Modular, Poly, Var};
use verhulst_numerics::Random;

use super::dynamics::{Constraint, Dynamics};

/// A longer equation than this tells a reader nothing.
const MOST_TERMS: usize = 8;
const MOST_CASES: usize = 24;

/// Invariants that exist where some parameters take the given values.
pub(super) struct SpecialCase {
    pub solved: Constraint,
    pub invariants: Vec<Fraction>,
}

#[derive(Default)]
pub(super) struct Cases {
    pub found: Vec<SpecialCase>,
    /// For each degree that was searched, the number of equations up to which that search ended.
    pub reach: BTreeMap<u32, usize>,
    /// The same for relations between products of parameters.
    pub relations: (u32, usize),
}

/// A random point at which the condition holds.
pub(super) fn point_of(solved: &Constraint) -> Option<impl Fn(Var) -> Modular + use<>> {
    let free = |var: Var| Modular::random(&mut Random::new(0x5EED ^ u64::from(var) << 16));
    let fixed: BTreeMap<Var, Modular> =
        solved.iter().map(|(&var, value)| Some((var, value.eval(free)?))).collect::<Option<_>>()?;
    Some(move |var| fixed.get(&var).copied().unwrap_or_else(|| free(var)))
}

/// Whether one condition implies another, as a random point shows.
pub(super) fn implies(solved: &Constraint, other: &Constraint) -> bool {
    point_of(solved)
        .is_some_and(|point| other.iter().all(|(&var, value)| value.eval(&point) == Some(point(var))))
}

/// The condition with `equation = 0` added, if that is new and is not within a case already found.
pub(super) fn novel(
    dynamics: &Dynamics,
    solved: &Constraint,
    equation: &Poly,
    seen: &mut BTreeSet<Constraint>,
    found: &[SpecialCase],
) -> Option<Constraint> {
    extended(dynamics, solved, equation)
        .filter(|next| seen.insert(next.clone()) && !found.iter().any(|case| implies(next, &case.solved)))
}

/// Adds a case. `None` if there are too many to list.
pub(super) fn record(found: &mut Vec<SpecialCase>, case: SpecialCase) -> Option<()> {
    (found.len() < MOST_CASES).then(|| found.push(case))
}

/// The condition with `equation = 0` added, unless it cannot be solved or the ranges forbid it.
fn extended(dynamics: &Dynamics, solved: &Constraint, equation: &Poly) -> Option<Constraint> {
    if equation.terms().len() > MOST_TERMS {
        return None;
    }
    let linear =
        equation.degrees().into_iter().filter(|&(var, degree)| degree == 1 && dynamics.is_adjustable(var));
    let solutions = linear.rev().filter_map(|(var, _)| {
        let coefficients = equation.coefficients(var);
        Some((var, Fraction::new(-&coefficients[0], coefficients[1].clone())?))
    });
    let (var, value) = solutions
        .min_by_key(|(_, value)| (value.denominator().terms().len(), value.denominator().degree()))?;
    let update = |(&other, old): (&Var, &Fraction)| {
        Some((other, old.substitute(|v| (v == var).then(|| value.clone()))?))
    };
    let mut next: Constraint = solved.iter().map(update).collect::<Option<_>>()?;
    next.insert(var, value);
    let ranges = dynamics.symbols.ranges();
    let allowed = |(&var, value): (&Var, &Fraction)| {
        ranges.inequalities(var).iter().all(|bound| {
            let margin =
                Fraction::from(bound.form.clone()).substitute(|_| Some(value.clone())).unwrap_or_default();
            let sign = ranges.sign(&margin);
            !(sign.is_nonpositive() && (bound.strict || sign.is_nonzero()))
        })
    };
    next.iter().all(allowed).then_some(next)
}
