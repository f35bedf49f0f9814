//! Proofs that a value is not negative, by cases where its sign alone does not show it.

use verhulst_algebra::{Budget, Fraction, Sign, Var};
use verhulst_model::{Builtin, Relation};

use crate::{Symbol, Symbols};

/// For one inequality, beyond its plain sign.
const CASES: Budget = Budget(100_000);

impl Symbols {
    /// Whether the value is proved positive, or not negative, where none of the `given` values is negative.
    pub(super) fn proves(&self, value: &Fraction, is_strict: bool, given: &[Fraction]) -> bool {
        suffices(self.termwise_sign(value), is_strict)
            || CASES.run("proving an inequality", || self.by_cases(value, is_strict, given)) == Ok(true)
    }

    /// What is not negative where a condition has this truth.
    pub(super) fn margin(&self, condition: &Fraction, truth: bool) -> Option<Fraction> {
        let symbol = self.symbol(condition.as_var()?);
        let Symbol::Compare(relation, value) = &*symbol else { return None };
        let is_above = match relation {
            Relation::Greater | Relation::GreaterEqual => truth,
            Relation::Less | Relation::LessEqual => !truth,
            _ => return None,
        };
        Some(if is_above { value.clone() } else { -value })
    }

    fn by_cases(&self, value: &Fraction, is_strict: bool, given: &[Fraction]) -> bool {
        let holds = |value: &Fraction| suffices(self.sign(value), is_strict);
        if holds(value) || given.iter().any(|margin| holds(&(value - margin))) {
            return true;
        }
        if let Some(found) =
            value.vars().into_iter().rev().find_map(|var| self.by_branches(value, var, is_strict, given))
        {
            return found;
        }
        match self.over_one_denominator(value) {
            Some(opened) if opened != *value => self.by_cases(&opened, is_strict, given),
            _ => value.vars().into_iter().any(|var| self.has_no_root(value, var, is_strict)),
        }
    }

    /// `None` unless the variable is a choice between values.
    fn by_branches(&self, value: &Fraction, var: Var, is_strict: bool, given: &[Fraction]) -> Option<bool> {
        let symbol = self.symbol(var);
        let Symbol::Call(function, x) = &*symbol else { return None };
        let holds = |branch: &Fraction, margins: Vec<Fraction>| {
            let there = value.substitute(|other| (other == var).then(|| branch.clone()));
            there.is_some_and(|there| self.by_cases(&there, is_strict, &[given, &margins].concat()))
        };
        let (branches, is_max) = match function {
            Builtin::If => {
                let margins = |truth| self.margin(&x[0], truth).into_iter().collect();
                return Some(holds(&x[1], margins(true)) && holds(&x[2], margins(false)));
            }
            Builtin::Abs => (vec![x[0].clone(), -&x[0]], true),
            Builtin::Max | Builtin::Min => (x.clone(), *function == Builtin::Max),
            _ => return None,
        };
        let lead = |a: &Fraction, b: &Fraction| if is_max { a - b } else { b - a };
        let leads = |own: &Fraction| {
            branches.iter().filter(|&other| other != own).map(|other| lead(own, other)).collect()
        };
        // Where the value rises with a maximum, it is at least what any one branch makes it.
        let slope = value.derivative(var);
        let rises = !slope.contains(var) && self.sign(&lead(&slope, &Fraction::zero())).is_nonnegative();
        Some(
            rises && branches.iter().any(|branch| holds(branch, Vec::new()))
                || branches.iter().all(|branch| holds(branch, leads(branch))),
        )
    }

    /// Whether it is a parabola in the variable that opens upwards and does not cross zero.
    fn has_no_root(&self, value: &Fraction, var: Var, is_strict: bool) -> bool {
        let parts: Vec<Fraction> =
            value.numerator().coefficients(var).into_iter().map(Fraction::from).collect();
        let [c, b, a] = &parts[..] else { return false };
        self.sign(&value.denominator().clone().into()).is_nonnegative()
            && self.sign(a) == Sign::Positive
            && suffices(self.sign(&(Fraction::from(4) * a * c - b * b)), is_strict)
    }
}

fn suffices(sign: Sign, is_strict: bool) -> bool {
    sign.is_nonnegative() && (sign.is_nonzero() || !is_strict)
}
