//! `--symbolic`: the equilibria as formulas in the parameters, with the conditions for each to exist and be stable.

mod report;

use verhulst_algebra::{Budget, Fraction, Range, Sign, Var};
use verhulst_model::{Builtin, Model};

use super::conditions::{self, Positivity};
use super::existence::{self, Existence};
use super::find::Equilibrium;
use super::reproduction::Reproduction;
use super::reproduction::formula::Formulas;
use crate::exact::totals::Totals;
use crate::exact::{ExactLaw, ExactSystem, Solutions, Subsystem, Total, substitute};
use crate::spectrum;
use crate::state_space::StateSpace;

/// Each stage has a budget of its own, so that one which runs out loses nothing that another found.
const READING: Budget = Budget(3_000_000);
const SOLVING: Budget = Budget(3_000_000);
/// For writing down all equilibria, and again for judging them all.
const DESCRIBING: Budget = Budget(5_000_000);
/// For the formulas of one equilibrium, and again for its stability.
const EACH: Budget = Budget(1_500_000);
/// Among more states than this, the sums of the equations are not searched.
const MOST_BALANCED: usize = 12;
const LONGEST_CONDITION: usize = 400;
/// A quadratic whose discriminant has more terms is easier to read than its roots.
const LONGEST_DISCRIMINANT: usize = 12;

struct ClosedForm {
    /// Each state and its value.
    state: Vec<(String, String)>,
    /// Equations that fix a state but have no closed solution.
    solving: Vec<String>,
    free: Vec<String>,
    exists_if: Vec<String>,
    /// Whether those conditions hold at the present values, where that can be told.
    exists_now: Option<bool>,
    /// Those that stand alone in the Jacobian.
    eigenvalues: Vec<String>,
    has_all_eigenvalues: bool,
    /// For it to exist and be stable; in a family, to attract.
    stable_if: Option<Vec<String>>,
}

pub struct ClosedForms {
    all: Vec<ClosedForm>,
    is_complete: bool,
    /// Whether the model has sliding or singular points at its present values.
    omits_irregular: bool,
    assumptions: Vec<String>,
    reproduction: Formulas,
    is_flow: bool,
}

/// The error says why there are none.
pub fn derive(
    model: &Model,
    space: &StateSpace,
    points: &[Equilibrium],
    omits_irregular: bool,
    numbers: &Reproduction,
) -> Result<ClosedForms, String> {
    if space.is_seasonal() {
        return Err("the map from season to season is known only by integration".to_owned());
    }
    let too_large = "the algebra grew too large";
    let exact = READING.run("reading the equations", || ExactSystem::new(model, space, false));
    let mut exact = exact.map_err(|_| too_large)?.ok_or("the equations cannot be put in exact algebra")?;
    let lines = exact.lines.clone();
    let totals = READING.run("finding the totals", || Totals::find(&mut exact, space)).ok().flatten();
    if totals.is_none() {
        exact.lines = lines;
    }
    let system = &exact.system;
    let reproduction =
        Formulas::derive(&exact, space, numbers, totals.as_ref().unwrap_or(&Totals::default()));
    let laws = totals.as_ref().map(|totals| &totals.reduced[..]);
    let mut solutions = solve(&exact, space, laws);
    if !solutions.is_complete {
        let zeros =
            |point: &Equilibrium| (0..space.shown().len()).filter(|&k| point.state[k] == 0.0).collect();
        let faces = [numbers.infected()].into_iter().chain(points.iter().map(zeros));
        add_boundaries(&exact, laws.unwrap_or_default(), faces, &mut solutions);
    }
    let (all, is_complete) = list(&exact, space, laws.unwrap_or_default(), solutions);
    if all.is_empty() && !is_complete && reproduction.is_empty() {
        return Err("the algebra found no closed solution".to_owned());
    }
    let leaves = exact.lines.iter().flat_map(|line| system.leaves(&line.1));
    let parameters: Vec<_> = leaves.filter(|&var| !system.moves(var)).map(Fraction::var).collect();
    let assumptions = [system.assumptions(&parameters), totals.unwrap_or_default().assumptions].concat();
    Ok(ClosedForms { all, is_complete, omits_irregular, assumptions, reproduction, is_flow: space.is_flow() })
}

/// `laws` is `None` if they could not be found.
fn solve(exact: &ExactSystem<'_>, space: &StateSpace, laws: Option<&[Total]>) -> Solutions {
    let within = |work: &dyn Fn() -> Option<Solutions>| {
        Budget(READING.0 + SOLVING.0).run("solving", work).ok().flatten()
    };
    let mut found = within(&|| exact.solve_within(laws?, &[], SOLVING)).unwrap_or_default();
    // Sums of the equations in which the nonlinear terms cancel may open a shorter way.
    let may_cancel = exact.unknowns.len() <= MOST_BALANCED && space.is_kolmogorov.contains(&false);
    if !found.is_complete && may_cancel {
        let second = within(&|| exact.solve_within(&[laws?, &exact.balances()?].concat(), &[], SOLVING));
        found = second
            .filter(|second| second.is_complete || second.cases.len() > found.cases.len())
            .unwrap_or(found);
    }
    found
}

/// Solves on each face by itself, which is cheap however hard the whole is. A face is given by its absent states.
fn add_boundaries(
    exact: &ExactSystem<'_>,
    laws: &[Total],
    faces: impl Iterator<Item = Vec<usize>>,
    found: &mut Solutions,
) {
    let zeros = |case: &Subsystem| -> Vec<usize> {
        (0..case.values.len()).filter(|&k| case.values[k].is_zero()).collect()
    };
    let _ = SOLVING.run("solving on the boundary", || {
        for absent in faces.filter(|absent| !absent.is_empty()) {
            let known: Vec<Vec<usize>> = found.cases.iter().map(zeros).collect();
            if !known.contains(&absent) {
                let absent: Vec<Var> = absent.into_iter().map(|k| k as Var).collect();
                let more = exact.solve_within(laws, &absent, EACH).unwrap_or_default();
                found.cases.extend(more.cases.into_iter().filter(|case| !known.contains(&zeros(case))));
                found.is_piecewise |= more.is_piecewise;
            }
        }
    });
}

/// The equilibria, those with the fewest states present first, and whether they are all.
fn list(
    exact: &ExactSystem<'_>,
    space: &StateSpace,
    laws: &[Total],
    solutions: Solutions,
) -> (Vec<ClosedForm>, bool) {
    let Solutions { mut cases, mut is_complete, is_piecewise } = solutions;
    cases.sort_by_key(|case| {
        let absent: Vec<bool> = case.values.iter().map(Fraction::is_zero).collect();
        (absent.iter().filter(|&&is_absent| !is_absent).count(), absent)
    });
    cases.dedup_by(|a, b| a.values == b.values && a.equations == b.equations && a.conditions == b.conditions);
    let is_within = |case: &Subsystem, wider: &Subsystem| {
        let free = exact.free(wider);
        let put = |value| exact.substitute_states(value, &free, &case.values);
        free.len() > exact.free(case).len()
            && wider.conditions.is_empty()
            && wider.values.iter().zip(&case.values).all(|(value, own)| put(value).as_ref() == Some(own))
    };
    let families: Vec<&Subsystem> = cases.iter().filter(|case| !exact.free(case).is_empty()).collect();
    let mut all: Vec<(ClosedForm, Vec<Fraction>, Existence)> = Vec::new();
    let outcome = DESCRIBING.run("writing the equilibria", || {
        for case in cases.iter().filter(|case| !families.iter().any(|wider| is_within(case, wider))) {
            let written = |cases: Vec<Subsystem>| -> Vec<_> {
                cases.iter().filter_map(|case| describe(exact, case)).collect()
            };
            let roots =
                EACH.run("writing the roots", || by_radicals(exact, case).map(written)).ok().flatten();
            match roots.map_or_else(|| EACH.run("writing an equilibrium", || written(vec![case.clone()])), Ok)
            {
                Ok(found) => all.extend(found),
                Err(_) => is_complete = false,
            }
        }
    });
    // A state on the border of two pieces is found in both.
    let covers = |wide: &ClosedForm, narrow: &ClosedForm| {
        (&wide.state, &wide.solving) == (&narrow.state, &narrow.solving)
            && wide.exists_if.iter().all(|condition| narrow.exists_if.contains(condition))
    };
    for k in (0..all.len()).rev() {
        if is_piecewise && (0..all.len()).any(|other| other != k && covers(&all[other].0, &all[k].0)) {
            all.remove(k);
        }
    }
    let ranges = exact.system.ranges();
    // Stability comes last, and whatever the budget does not reach is left without a verdict.
    let _ = DESCRIBING.run("judging the equilibria", || {
        for (formula, values, exists) in all.iter_mut().filter(|_| !is_piecewise) {
            (formula.eigenvalues, formula.stable_if) =
                judge(exact, space, laws, values, exists, formula.free.len());
            formula.has_all_eigenvalues = formula.eigenvalues.len() + laws.len() >= space.variables().count();
        }
    });
    exact.unknowns.iter().for_each(|&var| exact.system.assume(var, ranges.get(var)));
    (all.into_iter().map(|found| found.0).collect(), is_complete && outcome.is_ok())
}

/// The cases of each root, if what is left is one quadratic.
fn by_radicals(exact: &ExactSystem<'_>, case: &Subsystem) -> Option<Vec<Subsystem>> {
    let system = &exact.system;
    let [equation] = &case.equations[..] else { return None };
    let var = exact.unknown_of(equation)?;
    let parts: Vec<Fraction> = equation.coefficients(var).into_iter().map(Fraction::from).collect();
    let [c, b, a] = &parts[..] else { return None };
    let discriminant =
        Some(b * b - Fraction::from(4) * a * c).filter(|value| value.size() <= LONGEST_DISCRIMINANT)?;
    let root = system.call(Builtin::Sqrt, vec![discriminant])?;
    let with = |root: Fraction| {
        let value = (root - b).divide(&(Fraction::from(2) * a))?;
        let values = case.values.iter().map(|old| substitute(system, old, var, &value));
        let conditions = case
            .conditions
            .iter()
            .map(|(old, relation)| Some((substitute(system, old, var, &value)?, *relation)));
        let (values, conditions) = (values.collect::<Option<_>>()?, conditions.collect::<Option<_>>()?);
        Some(Subsystem { values, equations: Vec::new(), conditions, ..case.clone() })
    };
    // Where the product of the roots is negative, only one can be a population.
    let has_one = system.ranges().get(var).sign().is_nonnegative() && system.sign(&(a * c)) == Sign::Negative;
    Some(match system.sign(a) {
        sign if has_one && sign.is_nonzero() => vec![with(if sign.is_nonnegative() { root } else { -root })?],
        _ => vec![with(-&root)?, with(root)?],
    })
}

/// Without its stability. `None` if it never exists.
fn describe(exact: &ExactSystem<'_>, case: &Subsystem) -> Option<(ClosedForm, Vec<Fraction>, Existence)> {
    let system = &exact.system;
    let values: Vec<Fraction> = case.values.iter().map(|value| exact.tidy(value.clone())).collect();
    let exists = Existence::of(exact, case, &values)?;
    let value =
        |&var: &Var| (system.name(var), conditions::upright(system, &values[var as usize]).to_string());
    let formula = ClosedForm {
        state: exact.unknowns.iter().map(value).collect(),
        solving: case.equations.iter().map(|equation| existence::polynomial(exact, equation)).collect(),
        free: exact.free(case).iter().map(|&var| system.name(var)).collect(),
        exists_if: exists.written(system, Vec::new()),
        exists_now: exists.holds_now,
        eigenvalues: Vec::new(),
        has_all_eigenvalues: false,
        stable_if: None,
    };
    Some((formula, values, exists))
}

/// The eigenvalues that have formulas, and the conditions to exist and be stable if they are short.
fn judge(
    exact: &ExactSystem<'_>,
    space: &StateSpace,
    laws: &[Total],
    values: &[Fraction],
    exists: &Existence,
    freedoms: usize,
) -> (Vec<String>, Option<Vec<String>>) {
    let system = &exact.system;
    let ranges = system.ranges();
    // What is present is positive, which settles many signs before the long formulas go in.
    let is_present =
        |&&var: &&Var| !values[var as usize].is_zero() && ranges.get(var).sign().is_nonnegative();
    let present = exact.unknowns.iter().filter(is_present);
    present.clone().for_each(|&var| system.assume(var, Range { includes_low: false, ..ranges.get(var) }));
    let judged = EACH.run("judging stability", || {
        let (eigenvalues, all) = stability(exact, space, laws, values, freedoms)?;
        let all = exists.written(system, all);
        Some((eigenvalues, all.iter().all(|text| text.len() < LONGEST_CONDITION).then_some(all)))
    });
    present.for_each(|&var| system.assume(var, ranges.get(var)));
    judged.ok().flatten().unwrap_or_default()
}

/// The eigenvalues that have formulas, and the conditions for all but `neutral` of them to decay.
fn stability(
    exact: &ExactSystem<'_>,
    space: &StateSpace,
    laws: &[Total],
    values: &[Fraction],
    mut neutral: usize,
) -> Option<(Vec<String>, Vec<Positivity>)> {
    let system = &exact.system;
    let is_flow = space.is_flow();
    let own = |var: Var| exact.unknowns.contains(&var).then(|| values[var as usize].clone());
    let without_absent = |value: &Fraction| {
        system.substitute(&exact.at_rest(value)?, &|var| own(var).filter(Fraction::is_zero))
    };
    let at_point = |value: &Fraction| Some(exact.tidy(system.substitute(value, &own)?));
    let slope = |i: usize, j: usize| {
        let var = exact.lines[j].0;
        let mut slope = system.derivative(&exact.lines[i].1, var);
        // At rest the growth per head is zero, and taking it away leaves a shorter entry.
        if i == j && space.is_kolmogorov[i] && own(var).is_some_and(|value| !value.is_zero()) {
            slope = slope - exact.change(i).divide(&Fraction::var(var))?;
        }
        without_absent(&slope)
    };
    let pivot = |law: &ExactLaw| law.last().map(|term| term.0);
    let kept: Vec<_> =
        space.variables().filter(|&k| laws.iter().all(|law| pivot(&law.0) != Some(k))).collect();
    let entry = |i: usize, j: usize| {
        laws.iter().try_fold(slope(i, j)?, |entry, (law, _)| match law.iter().find(|term| term.0 == j) {
            Some((_, weight)) => Some(entry - slope(i, pivot(law)?)? * weight),
            None => Some(entry),
        })
    };
    let matrix: Vec<Vec<Fraction>> =
        kept.iter().map(|&i| kept.iter().map(|&j| entry(i, j)).collect()).collect::<Option<_>>()?;
    let mut eigenvalues = Vec::new();
    let mut all = Vec::new();
    for block in spectrum::blocks(kept.len(), |i, j| !matrix[i][j].is_zero()) {
        let block: Vec<Vec<Fraction>> =
            block.iter().map(|&i| block.iter().map(|&j| matrix[i][j].clone()).collect()).collect();
        if let [row] = &block[..] {
            let value = at_point(&row[0])?;
            eigenvalues.push(system.write(&value).to_string());
            if neutral > 0 && (if is_flow { value.is_zero() } else { value.is_one() }) {
                neutral -= 1;
                continue;
            }
        }
        for value in conditions::for_stability(&block, is_flow)? {
            all.push(Positivity::positive(system, &at_point(&Positivity::positive(system, &value).value())?));
        }
    }
    // A condition that is exactly on its border leaves the verdict to the terms beyond the linear.
    let is_decided =
        all.iter().all(|condition| condition.sign != 0) || all.iter().any(|c| c.sign < 0 && c.is_false());
    all.retain(|condition| condition.sign != 0);
    (is_decided && neutral == 0).then_some((eigenvalues, all))
}
