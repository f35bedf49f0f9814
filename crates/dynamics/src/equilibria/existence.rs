//! The conditions under which a solution of the equations of rest is an equilibrium.
//!
//! It must lie in the states' ranges, be real, and lie within the pieces of the switches that it was solved in.

use verhulst_algebra::{Fraction, Inequality, Poly, Rational, Sign, feasible};
use verhulst_model::{Expr, ExprKind, Relation};
use verhulst_symbolic::{Symbol, SymbolicSystem, joined, times};

use super::conditions::{self, Positivity};
use crate::exact::{Condition, ExactSystem, Subsystem, decided, negation, present_value};

pub struct Existence {
    in_range: Vec<Positivity>,
    /// Those of switches and inverses, and that an equation has a root.
    others: Vec<String>,
    /// `None` where the conditions hold a free state or a root.
    pub holds_now: Option<bool>,
}

impl Existence {
    /// `None` if it never exists. `values` are the case's own, tidied.
    pub fn of(exact: &ExactSystem<'_>, case: &Subsystem, values: &[Fraction]) -> Option<Self> {
        let system = &exact.system;
        let ranges = system.ranges();
        let mut in_range = Vec::new();
        for &var in &exact.unknowns {
            let value = &values[var as usize];
            let range = ranges.get(var);
            let above = range.low.map(|low| value - Fraction::from(low));
            let below = range.high.map(|high| Fraction::from(high) - value);
            let gaps = above.into_iter().chain(below).filter(|gap| !gap.is_zero());
            in_range.extend(gaps.map(|gap| Positivity::positive(system, &gap)));
            for atom in value.vars() {
                if let Symbol::Power(base, _) = &*system.symbol(atom) {
                    in_range.push(Positivity::positive(system, base));
                }
            }
        }
        let mut branches: Vec<Condition> = Vec::new();
        for (value, relation) in &case.conditions {
            match decided(system, value, *relation) {
                Some(false) => return None,
                Some(true) => {}
                None if *relation == Relation::Greater && !value.is_zero() => {
                    in_range.push(Positivity::positive(system, value))
                }
                None => branches.push(cleared(system, value, *relation)),
            }
        }
        let in_range = Some(conditions::together(system, in_range))
            .filter(|all| !all.iter().any(Positivity::is_false))?;
        let strict: Vec<Condition> = in_range.iter().map(|own| (own.value(), Relation::Greater)).collect();
        let branches = independent(system, branches, &strict)?;
        let is_fixed = |(value, _): &Condition| !system.any_moves(value.vars());
        let holds = |(value, relation): &Condition| relation.holds(present_value(system, value), 0.0);
        let is_known = |own: &&Condition| is_fixed(own) && !present_value(system, &own.0).is_nan();
        let all = || strict.iter().chain(&branches);
        let roots: Vec<String> =
            case.equations.iter().filter_map(|equation| root_condition(exact, equation)).collect();
        let holds_now = match all().filter(is_known).all(holds) {
            true => (roots.is_empty() && all().all(|own| is_known(&own))).then_some(true),
            // A state that is 0 just now is there, on the edge of its range.
            false => Some(false).filter(|_| {
                strict.iter().filter(is_known).any(|own| present_value(system, &own.0) < 0.0)
                    || !branches.iter().filter(is_known).all(holds)
            }),
        };
        let others = branches.iter().map(|condition| written(system, condition)).chain(roots).collect();
        Some(Self { in_range, others, holds_now })
    }

    /// Together with some further conditions. None means always.
    pub fn written(&self, system: &SymbolicSystem<'_>, further: Vec<Positivity>) -> Vec<String> {
        let all = match further.is_empty() {
            true => self.in_range.clone(),
            false => conditions::together(system, [self.in_range.clone(), further].concat()),
        };
        let others = self.others.iter().filter(|_| !all.iter().any(Positivity::is_false)).cloned();
        others.chain(conditions::written(system, &all)).collect()
    }
}

/// The same condition without a denominator, if the sign of that is known.
fn cleared(system: &SymbolicSystem<'_>, value: &Fraction, relation: Relation) -> Condition {
    let above = Fraction::from(value.numerator().clone());
    match system.sign(&value.denominator().clone().into()) {
        sign if sign.is_nonnegative() => (above, relation),
        sign if sign.is_nonpositive() => (-above, relation),
        _ => (value.clone(), relation),
    }
}

fn written(system: &SymbolicSystem<'_>, (value, relation): &Condition) -> String {
    let (left, right) = system.sides(value);
    let turned = match relation {
        Relation::Less => Relation::Greater,
        Relation::LessEqual => Relation::GreaterEqual,
        Relation::Greater => Relation::Less,
        Relation::GreaterEqual => Relation::LessEqual,
        same => *same,
    };
    let (relation, left, right) = match left.kind {
        ExprKind::Number(_) => (turned, right, left),
        _ => (*relation, left, right),
    };
    Expr::from(ExprKind::Compare(relation, Box::new(left), Box::new(right))).to_string()
}

/// Without the conditions that follow from the others by linear inequalities. `None` if those contradict each other.
fn independent(
    system: &SymbolicSystem<'_>,
    mut all: Vec<Condition>,
    given: &[Condition],
) -> Option<Vec<Condition>> {
    let linear = |(value, relation): &Condition| {
        let form = value.as_poly().filter(|poly| poly.degree() <= 1)?;
        match relation {
            Relation::Less => Some(Inequality::positive(-form)),
            Relation::LessEqual => Some(Inequality::nonnegative(-form)),
            Relation::Greater => Some(Inequality::positive(form.clone())),
            Relation::GreaterEqual => Some(Inequality::nonnegative(form.clone())),
            _ => None,
        }
    };
    let ranges = system.ranges();
    let can_hold = |all: &[Condition]| {
        let mut inequalities: Vec<Inequality> = all.iter().chain(given).filter_map(linear).collect();
        let vars: Vec<_> = inequalities.iter().flat_map(|own| own.form.vars()).collect();
        inequalities.extend(vars.into_iter().flat_map(|var| ranges.inequalities(var)));
        feasible(&inequalities).is_some()
    };
    if !all.is_empty() && !can_hold(&all) {
        return None;
    }
    for k in (0..all.len()).rev() {
        let mut denied = all.clone();
        denied[k].1 = negation(all[k].1);
        if all[..k].contains(&all[k]) || !can_hold(&denied) {
            all.remove(k);
        }
    }
    Some(all)
}

/// That an equation in one state has a root in that state's range, unless the signs at the range's ends prove it.
fn root_condition(exact: &ExactSystem<'_>, equation: &Poly) -> Option<String> {
    let system = &exact.system;
    let var = exact.unknown_of(equation)?;
    let range = system.ranges().get(var);
    let lead = Fraction::from(equation.coefficients(var).pop()?);
    let at = |end: &Option<Rational>, is_turned: bool| match end {
        Some(end) => Fraction::from(equation.substitute(|own| (own == var).then(|| Poly::from(end.clone())))),
        None if is_turned => -&lead,
        None => lead.clone(),
    };
    let ends: Fraction = at(&range.low, equation.degree_in(var) % 2 == 1) * at(&range.high, false);
    let kind = match range.sign() {
        _ if range.low.is_none() && range.high.is_none() => "a real root",
        Sign::NonNegative if range.high.is_none() => "a positive root",
        _ => "a root within its range",
    };
    (system.sign(&ends) != Sign::Negative)
        .then(|| format!("the equation for {} has {kind}", system.name(var)))
}

/// An equation in one state, by its powers from the highest.
pub fn polynomial(exact: &ExactSystem<'_>, equation: &Poly) -> String {
    let system = &exact.system;
    let Some(var) = exact.unknown_of(equation) else {
        return format!("{} = 0", system.write(&equation.clone().into()));
    };
    let mut parts: Vec<Fraction> = equation.coefficients(var).into_iter().map(Fraction::from).collect();
    if parts.last().is_some_and(|lead| present_value(system, lead) < 0.0) {
        parts = parts.into_iter().map(|part| -part).collect();
    }
    let term = |(power, part): (usize, &Fraction)| {
        let is_negative = system.sign(part).is_nonpositive();
        let size = if is_negative { -part } else { part.clone() };
        let state = system.write(&Poly::var(var).pow(power as u32).into());
        let term = match power {
            0 => system.write(&size),
            _ if size.is_one() => state,
            _ => times(system.write(&size), state),
        };
        if is_negative { -term } else { term }
    };
    format!(
        "{} = 0",
        joined(parts.iter().enumerate().rev().filter(|part| !part.1.is_zero()).map(term).collect())
    )
}
