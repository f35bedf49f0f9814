//! Derivatives and substitution that see inside atoms.
//!
//! A derivative is the chain rule in forward mode: the rate of p/q is (p′ − (p/q)·q′)/q, and that of an atom is the
//! sum of its partial derivatives times the rates of its arguments.

use rustc_hash::FxHashMap;
use verhulst_algebra::{Fraction, Poly, Var, ratio};
use verhulst_model::{Builtin, Relation};

use crate::{Symbol, Symbols};

/// A value for some of the variables.
type ByVar<'a> = &'a dyn Fn(Var) -> Option<Fraction>;

impl Symbols {
    /// The derivative in a leaf. At the corners of `max`, `min`, `abs` and `if` it is that of one side.
    pub fn derivative(&self, value: &Fraction, leaf: Var) -> Fraction {
        self.along(value, &|var| (var == leaf).then(Fraction::one))
    }

    /// The rate of change of a value, given the rate of each leaf that changes.
    pub fn along(&self, value: &Fraction, rate: ByVar<'_>) -> Fraction {
        let of_poly = |poly: &Poly| -> Fraction {
            let parts = poly.gradient().into_iter();
            parts.filter_map(|(var, partial)| Some(self.rate_of(var, rate)? * Fraction::from(partial))).sum()
        };
        let numerator = of_poly(value.numerator()) - value * of_poly(value.denominator());
        numerator.divide(&value.denominator().clone().into()).unwrap_or_default()
    }

    /// The values at whose crossings a function of the states may jump, which its derivative does not show.
    pub fn causes_of_jumps(&self, value: &Fraction) -> Vec<Fraction> {
        let causes = |var: Var| match &*self.symbol(var) {
            Symbol::Compare(_, value) => vec![value.clone()],
            Symbol::Call(Builtin::Floor | Builtin::Ceil | Builtin::Mod, x) => x.clone(),
            _ => Vec::new(),
        };
        self.atoms_in(value).into_iter().filter(|&var| self.moves(var)).flat_map(causes).collect()
    }

    fn rate_of(&self, var: Var, rate: ByVar<'_>) -> Option<Fraction> {
        let symbol = self.symbol(var);
        if symbol.is_leaf() {
            return rate(var);
        }
        let mut rates: Vec<Fraction> =
            symbol.arguments().into_iter().map(|value| self.along(value, rate)).collect();
        if rates.iter().all(Fraction::is_zero) {
            return None;
        }
        match &*symbol {
            Symbol::Sum(index, _) => Some(self.sum_over(index, rates.pop()?)),
            Symbol::Call(Builtin::If, arguments) => {
                rates[0] = arguments[0].clone();
                self.call(Builtin::If, rates)
            }
            _ => {
                let changing = rates.iter().enumerate().filter(|(_, rate)| !rate.is_zero());
                changing.map(|(position, rate)| Some(self.partial(var, position)? * rate)).sum()
            }
        }
    }

    /// The partial derivative of an atom in one of its arguments.
    fn partial(&self, var: Var, position: usize) -> Option<Fraction> {
        use Builtin::*;
        let symbol = self.symbol(var);
        let own = Fraction::var(var);
        let one = Fraction::one();
        let arguments = symbol.arguments();
        let x = arguments[0];
        let of = |function| self.call(function, vec![x.clone()]);
        let over_root = |value: Fraction| self.power(&value, &ratio(-1, 2).into());
        match &*symbol {
            Symbol::Alias(..) => Some(one),
            Symbol::Power(_, exponent) if (-exponent).is_one() => Some(-&own * &own),
            Symbol::Power(_, exponent) if position == 0 => (exponent * own).divide(x),
            Symbol::Power(..) => Some(own * of(Log)?),
            Symbol::Call(function, _) => match function {
                Exp => Some(own),
                Log => x.inverse(),
                Abs => own.divide(x),
                Sin => of(Cos),
                Cos => Some(-of(Sin)?),
                Tan => Some(one + &own * &own),
                Sinh => of(Cosh),
                Cosh => of(Sinh),
                Tanh => Some(one - &own * &own),
                Asin => over_root(one - x * x),
                Acos => Some(-over_root(one - x * x)?),
                Atan => (one + x * x).inverse(),
                Asinh => over_root(x * x + one),
                Acosh => over_root(x * x - one),
                Atanh => (one - x * x).inverse(),
                Mod if position == 0 => Some(one),
                Mod => Some(-self.call(Floor, vec![x.divide(arguments[1])?])?),
                Max | Min => {
                    let wins = |(other, &rival): (usize, &&Fraction)| {
                        let lead = arguments[position] - rival;
                        let comparison =
                            if other < position { Relation::Greater } else { Relation::GreaterEqual };
                        self.compare(comparison, if *function == Max { lead } else { -lead })
                    };
                    Some(arguments.iter().enumerate().map(wins).product())
                }
                _ => Some(Fraction::zero()),
            },
            _ => Some(Fraction::zero()),
        }
    }

    /// Replaces, all at once and inside atoms too, each variable for which `new` gives a value.
    /// `None` if that divides by zero or makes an atom undefined.
    pub fn substitute(&self, value: &Fraction, new: ByVar<'_>) -> Option<Fraction> {
        self.replace(value, new, &mut FxHashMap::default())
    }

    /// [`Self::substitute`] for one variable.
    pub fn substitute_var(&self, value: &Fraction, old: Var, new: &Fraction) -> Option<Fraction> {
        self.substitute(value, &|var| (var == old).then(|| new.clone()))
    }

    fn replace(
        &self,
        value: &Fraction,
        new: ByVar<'_>,
        done: &mut FxHashMap<Var, Option<Fraction>>,
    ) -> Option<Fraction> {
        for var in value.vars() {
            if done.contains_key(&var) {
                continue;
            }
            let symbol = self.symbol(var);
            let mut replacement = new(var);
            if replacement.is_none() {
                let old = symbol.arguments();
                let arguments: Vec<_> =
                    old.iter().map(|old| self.replace(old, new, done)).collect::<Option<_>>()?;
                if !arguments.iter().eq(old) {
                    replacement = Some(self.rebuild(&symbol, arguments)?);
                }
            }
            done.insert(var, replacement);
        }
        value.substitute(|var| done[&var].clone())
    }

    /// Replaces the chosen aliases by their values, one level deep and not inside other atoms.
    pub fn open(&self, value: &Fraction, chosen: &dyn Fn(Var) -> bool) -> Option<Fraction> {
        value.substitute(|var| match &*self.symbol(var) {
            Symbol::Alias(_, inner) if chosen(var) => Some(inner.clone()),
            _ => None,
        })
    }

    /// Opens aliases until none is left outside other atoms.
    pub fn open_all(&self, value: &Fraction) -> Option<Fraction> {
        let opened = self.open(value, &|_| true)?;
        if opened == *value { Some(opened) } else { self.open_all(&opened) }
    }
}

#[cfg(test)]
mod tests {
    use verhulst_algebra::Range;
    use verhulst_model::Expr;

    use super::*;

    #[test]
    fn the_chain_rule_and_substitution_reach_inside_atoms() {
        let symbols = Symbols::new();
        let var = symbols.named(Expr::name("x"), Range::positive(), true);
        let x = Fraction::var(var);
        let bell = symbols.call(Builtin::Exp, vec![-(&x * &x)]).unwrap();
        // exp(−x²) has the derivative −2x·exp(−x²), and is 1 at 0.
        assert_eq!(symbols.derivative(&bell, var), (x * &bell).scale(&ratio(-2, 1)));
        assert_eq!(symbols.substitute_var(&bell, var, &Fraction::zero()), Some(Fraction::one()));
    }
}
