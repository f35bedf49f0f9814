//! The equations of rest in exact algebra: for a proof that a list of equilibria is complete, and for formulas.

mod nodes;
mod pieces;
mod roots;
mod solve;
pub mod totals;

use std::collections::BTreeMap;

use verhulst_algebra::{Budget, Echelon, Fraction, Monomial, Poly, Range, Rational, Var, decimal, to_f64};
use verhulst_model::Model;
use verhulst_symbolic::{Setup, Symbol, SymbolicSystem, length};

use crate::state_space::StateSpace;
use crate::tolerance::SMALL;
pub use nodes::as_fractions;
pub use pieces::{Condition, decided, negation};
pub use solve::{Solutions, Subsystem, present_value, substitute};

/// What is zero at an algebraic root is below this share of its typical size at the root's forty digits.
const ROOT_ERROR: f64 = 1e-30;

pub struct ExactSystem<'m> {
    pub system: SymbolicSystem<'m>,
    /// The states that are not mere counters.
    pub unknowns: Vec<Var>,
    /// The variable of each of the space's states, lags included, and its right side.
    pub lines: Vec<(Var, Fraction)>,
    is_flow: bool,
}

/// A conserved sum, as the weight of each state. The last weight that is not zero is 1.
pub type ExactLaw = Vec<(usize, Fraction)>;

/// A conserved sum and its value.
pub type Total = (ExactLaw, Fraction);

impl<'m> ExactSystem<'m> {
    /// `None` for a seasonal model, whose map has no formula.
    pub fn new(model: &'m Model, space: &StateSpace, present_values: bool) -> Option<Self> {
        if space.is_seasonal() {
            return None;
        }
        let system = SymbolicSystem::with(model, Setup { present_values, ..Setup::default() }).ok()?;
        let shown = space.shown().len();
        let mut lagged = Vec::new();
        for (state, &(low, high)) in space.region.iter().enumerate().take(shown) {
            let (low, high) = (decimal(low), decimal(high));
            let range = Range { includes_low: low.is_some(), includes_high: high.is_some(), low, high };
            let vars: Vec<Var> = (0..=model.lags()[state]).map(|lag| system.lagged(state, lag)).collect();
            vars.iter().for_each(|&var| system.assume(var, range.clone()));
            lagged.extend(vars.windows(2).map(|pair| (pair[1], Fraction::var(pair[0]))));
        }
        let own = (0..shown).map(|state| system.state(state)).zip(crate::kept::equations(
            &system,
            space,
            present_values,
        )?);
        let unknowns =
            space.variables().filter(|&state| state < shown).map(|state| system.state(state)).collect();
        Some(Self { lines: own.chain(lagged).collect(), unknowns, is_flow: space.is_flow(), system })
    }

    /// With every earlier value of a state put equal to the present one.
    pub fn at_rest(&self, value: &Fraction) -> Option<Fraction> {
        self.system.substitute(value, &|var| match *self.system.symbol(var) {
            Symbol::State { state, lag: 1.. } => Some(Fraction::var(self.system.state(state))),
            _ => None,
        })
    }

    /// With these states put equal to their entries of `values`.
    pub fn substitute_states(
        &self,
        value: &Fraction,
        states: &[Var],
        values: &[Fraction],
    ) -> Option<Fraction> {
        self.system.substitute(value, &|var| states.contains(&var).then(|| values[var as usize].clone()))
    }

    /// The shorter of a value and its canonical form.
    pub fn tidy(&self, value: Fraction) -> Fraction {
        let length = |value: &Fraction| length(&self.system.write(value));
        let canonical = (!self.system.is_rational(&value)).then(|| self.system.canonical(&value)).flatten();
        canonical.filter(|canonical| length(canonical) < length(&value)).unwrap_or(value)
    }

    pub fn change(&self, state: usize) -> Fraction {
        let (var, line) = &self.lines[state];
        if self.is_flow { line.clone() } else { line - Fraction::var(*var) }
    }

    /// The weights, free of the states, under which these values add up to zero.
    fn relations(&self, values: &[Fraction]) -> Vec<ExactLaw> {
        let common = values.iter().fold(Poly::one(), |common, value| common.lcm(value.denominator()));
        let mut rows: BTreeMap<Monomial, ExactLaw> = BTreeMap::new();
        for (column, value) in values.iter().enumerate() {
            let cleared = value * Fraction::from(common.clone());
            for (monomial, weight) in cleared.numerator().collect(|var| self.system.moves(var)) {
                let weight = Fraction::new(weight, cleared.denominator().clone()).unwrap_or_default();
                rows.entry(monomial).or_default().push((column, weight));
            }
        }
        rows.into_values().collect::<Echelon<Fraction>>().null_space(values.len())
    }

    /// The linear equations that hold at rest because the other terms cancel, as infections do in a population's total.
    pub fn balances(&self) -> Option<Vec<Total>> {
        let mut values: Vec<Fraction> = self.equations(&[])?;
        let count = values.len();
        values.extend(self.unknowns.iter().map(|&var| Fraction::var(var)).chain([Fraction::one()]));
        let balance = |relation: ExactLaw| {
            let linear = relation.into_iter().filter(|term| term.0 >= count);
            let (states, constant): (Vec<_>, Vec<_>) = linear.partition(|term| term.0 < 2 * count);
            let states =
                states.into_iter().map(|(column, weight)| (self.unknowns[column - count] as usize, weight));
            (states.collect(), -constant.into_iter().map(|term| term.1).sum::<Fraction>())
        };
        Some(self.relations(&values).into_iter().map(balance).collect())
    }

    /// The linear conserved quantities, whose weights may hold parameters.
    pub fn laws(&self) -> Vec<ExactLaw> {
        let is_kept =
            |&k: &usize| k >= self.system.model().states().len() || self.unknowns.contains(&(k as Var));
        let states: Vec<usize> = (0..self.lines.len()).filter(is_kept).collect();
        let changes: Vec<Fraction> = states.iter().map(|&state| self.change(state)).collect();
        let laws = self.relations(&changes);
        let by_state =
            |law: ExactLaw| law.into_iter().map(|(column, weight)| (states[column], weight)).collect();
        laws.into_iter().map(by_state).collect()
    }

    pub fn sum(&self, law: &ExactLaw, value: impl Fn(usize) -> Fraction) -> Fraction {
        law.iter().map(|(state, weight)| weight * value(*state)).sum()
    }

    /// What is zero at rest, where each law has its total.
    fn equations(&self, laws: &[Total]) -> Option<Vec<Fraction>> {
        let changes = self.unknowns.iter().map(|&var| self.change(var as usize));
        let totals =
            laws.iter().map(|(law, total)| self.sum(law, |state| Fraction::var(self.lines[state].0)) - total);
        changes.chain(totals).map(|equation| self.at_rest(&equation)).collect()
    }

    /// The states at rest at which each law has its total.
    pub fn solve(&self, laws: &[Total]) -> Option<Solutions> {
        Some(solve::solve(&self.system, &self.unknowns, &self.equations(laws)?))
    }

    /// Those in which the `absent` are zero, as far as the budget goes.
    pub fn solve_within(&self, laws: &[Total], absent: &[Var], budget: Budget) -> Option<Solutions> {
        let zero = |var: Var| absent.contains(&var).then(Fraction::zero);
        let mut equations: Vec<Fraction> = absent.iter().map(|&var| Fraction::var(var)).collect();
        for equation in self.equations(laws)? {
            equations.push(self.system.substitute(&equation, &zero)?);
        }
        Some(solve::solve_within(&self.system, &self.unknowns, &equations, budget))
    }

    /// The unknown that one of a finished case's equations is in.
    pub fn unknown_of(&self, equation: &Poly) -> Option<Var> {
        self.unknowns.iter().copied().find(|&var| equation.contains(var))
    }

    /// The unknowns that a finished case leaves free.
    pub fn free(&self, case: &Subsystem) -> Vec<Var> {
        let is_free = |&var: &Var| {
            case.values[var as usize].as_var() == Some(var)
                && !case.equations.iter().any(|poly| poly.contains(var))
        };
        self.unknowns.iter().copied().filter(is_free).collect()
    }
}

/// What the algebra makes of the model at its present values.
pub struct ExactRoots {
    /// The isolated solutions, in the region or not.
    pub points: Vec<Vec<f64>>,
    /// Samples of each set of solutions that has free unknowns.
    pub families: Vec<Vec<Vec<f64>>>,
    /// Whether that is all, and every family is flat.
    pub is_complete: bool,
    pub is_piecewise: bool,
}

pub fn candidates(model: &Model, space: &StateSpace, budget: Budget) -> Option<ExactRoots> {
    budget.run("solving for equilibria", || solve_at_present_values(model, space)).ok()?
}

type Assignment = BTreeMap<Var, Rational>;

fn solve_at_present_values(model: &Model, space: &StateSpace) -> Option<ExactRoots> {
    let exact = ExactSystem::new(model, space, true)?;
    let count = space.laws.iter().filter(|law| !law.is_counter).count();
    let laws = Some(if count == 0 { Vec::new() } else { exact.laws() }).filter(|laws| laws.len() == count)?;
    let first = |state: usize| Fraction::from(decimal(space.first()[state]).unwrap_or_default());
    let totals: Vec<Total> = laws.into_iter().map(|law| (law.clone(), exact.sum(&law, first))).collect();
    let Solutions { cases, is_complete, is_piecewise } = exact.solve(&totals)?;
    let mut found = ExactRoots { points: Vec::new(), families: Vec::new(), is_complete, is_piecewise };
    for case in &cases {
        let mut choices: Vec<Assignment> = vec![BTreeMap::new()];
        for equation in &case.equations {
            let var = exact.unknown_of(equation)?;
            let number = |part: Poly| exact.system.eval_nearly(&part.into(), &|_| Rational::ZERO);
            let coefficients: Option<Vec<_>> = equation.coefficients(var).into_iter().map(number).collect();
            choices = crossed(&choices, var, &roots::real_roots(&coefficients?));
        }
        let free = exact.free(case);
        for choice in choices {
            let mut samples = vec![choice];
            for &var in &free {
                let size = |factor: f64| decimal(factor * space.scale[var as usize]).unwrap_or_default();
                let sizes = [0.9, 0.1, SMALL, 3.0, 100.0, -1.0, 0.0].map(size);
                samples = crossed(&samples, var, &sizes[..if samples.len() > 50 { 1 } else { 7 }]);
            }
            let points = samples.iter().filter_map(|sample| evaluate(&exact, space, case, sample));
            if free.is_empty() {
                found.points.extend(points);
            } else {
                let is_flat = |value: &Fraction| {
                    exact.system.is_rational(value) && value.as_poly().is_some_and(|p| p.degree() <= 1)
                };
                found.is_complete &= !is_piecewise && case.values.iter().all(is_flat);
                found.families.push(points.collect());
            }
        }
    }
    Some(found)
}

fn crossed(choices: &[Assignment], var: Var, values: &[Rational]) -> Vec<Assignment> {
    let with = |choice: &Assignment, value: &Rational| {
        choice.clone().into_iter().chain([(var, value.clone())]).collect()
    };
    choices.iter().flat_map(|choice| values.iter().map(move |value| with(choice, value))).collect()
}

fn evaluate(
    exact: &ExactSystem<'_>,
    space: &StateSpace,
    case: &Subsystem,
    choice: &Assignment,
) -> Option<Vec<f64>> {
    let value = |state: usize| {
        let owner = exact.at_rest(&Fraction::var(exact.lines[state].0))?.as_var()? as usize;
        if space.is_counter(owner) {
            return Some(space.first()[owner]);
        }
        let chosen = |var| choice.get(&var).cloned().unwrap_or_default();
        let value = to_f64(&exact.system.eval_nearly(&case.values[owner], &chosen)?);
        let is_zero = !case.equations.is_empty() && value.abs() < ROOT_ERROR * space.scale[state];
        Some(if is_zero { 0.0 } else { value })
    };
    (0..space.size()).map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponential_is_inverted() {
        // Ricker's map rests at 0 and log R.
        let model = Model::parse("init x = 1\nx(t+1) = 3*x*exp(-x)").unwrap();
        let found = candidates(&model, &StateSpace::new(&model, &[]).unwrap(), Budget::default()).unwrap();
        let mut roots = found.points.concat();
        roots.sort_by(f64::total_cmp);
        assert!(found.is_complete && roots.len() == 2 && roots[0] == 0.0);
        assert!((roots[1] - 3f64.ln()).abs() < 1e-15);
    }
}
