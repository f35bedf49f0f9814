//! Building atoms, with the simplifications that hold everywhere or follow from signs.

use verhulst_algebra::{Fraction, Rational, Sign, Var, decimal, exact_root, power, ratio, to_f64};
use verhulst_model::{Builtin, Name, Relation};
use verhulst_numerics::extent;

use crate::{Symbol, Symbols};

/// A whole power beyond this stays an atom.
const MOST_EXPONENT: i32 = 512;
/// So does a power p/q with a greater q than this.
const MOST_ROOT: i32 = 12;

impl Symbols {
    /// [`Self::var`] as a fraction.
    pub fn atom(&self, symbol: Symbol) -> Fraction {
        Fraction::var(self.var(symbol))
    }

    /// The arguments, if the value is exactly one call of this function.
    pub fn as_call(&self, value: &Fraction, wanted: Builtin) -> Option<Vec<Fraction>> {
        match &*self.symbol(value.as_var()?) {
            Symbol::Call(function, arguments) if *function == wanted => Some(arguments.clone()),
            _ => None,
        }
    }

    /// The arguments of a call of this function, or else the value alone.
    pub(crate) fn operands(&self, value: &Fraction, function: Builtin) -> Vec<Fraction> {
        self.as_call(value, function).unwrap_or_else(|| vec![value.clone()])
    }

    /// A built-in function of its arguments. `None` where it is plainly undefined, as `log(0)` is.
    pub fn call(&self, function: Builtin, mut arguments: Vec<Fraction>) -> Option<Fraction> {
        use Builtin::*;
        let first = arguments.first()?.clone();
        let constant = first.as_constant();
        let simpler = match function {
            Sqrt => return self.power(&first, &ratio(1, 2).into()),
            Log10 => return self.call(Log, arguments)?.divide(&self.call(Log, vec![10.into()])?),
            Expm1 => return Some(self.call(Exp, arguments)? - Fraction::one()),
            Log1p => return self.call(Log, vec![first + Fraction::one()]),
            Max | Min => return Some(self.extreme(function, arguments)),
            Clamp => {
                let high = arguments.pop()?;
                return Some(self.extreme(Min, vec![self.extreme(Max, arguments), high]));
            }
            Log if constant.as_ref().is_some_and(|c| *c <= Rational::ZERO) => return None,
            Log | Acos | Acosh if first.is_one() => Some(Fraction::zero()),
            Exp | Cos | Cosh if first.is_zero() => Some(Fraction::one()),
            Sin | Tan | Asin | Atan | Sinh | Tanh | Asinh | Atanh if first.is_zero() => Some(first),
            Exp => self.as_call(&first, Log).and_then(|mut inner| inner.pop()),
            Log => self.as_call(&first, Exp).and_then(|mut inner| inner.pop()),
            Abs => match self.sign(&first) {
                sign if sign.is_nonnegative() => Some(first),
                sign => sign.is_nonpositive().then(|| -first),
            },
            Floor => constant.map(|c| Rational::from(c.floor()).into()),
            Ceil => constant.map(|c| Rational::from(c.ceil()).into()),
            Mod => match (constant, arguments.get(1)?.as_constant()) {
                (_, Some(b)) if b.is_zero() => return None,
                (Some(a), Some(b)) => Some((&a - Rational::from((&a / &b).floor()) * b).into()),
                _ => None,
            },
            If if arguments.get(1)? == arguments.get(2)? => arguments.get(1).cloned(),
            If => constant.map(|c| arguments[1 + usize::from(c.is_zero())].clone()),
            _ => None,
        };
        Some(simpler.unwrap_or_else(|| self.atom(Symbol::Call(function, arguments))))
    }

    /// `max` or `min`, without the arguments that the ranges show cannot win.
    fn extreme(&self, function: Builtin, arguments: Vec<Fraction>) -> Fraction {
        let beats = |a: &Fraction, b: &Fraction| {
            self.sign(&if function == Builtin::Max { a - b } else { b - a }).is_nonnegative()
        };
        let mut kept: Vec<Fraction> = Vec::new();
        for part in arguments.iter().flat_map(|argument| self.operands(argument, function)) {
            if !kept.iter().any(|known| beats(known, &part)) {
                kept.retain(|known| !beats(&part, known));
                kept.push(part);
            }
        }
        if kept.len() == 1 { kept.remove(0) } else { self.atom(Symbol::Call(function, kept)) }
    }

    /// `base^exponent`. A fractional power is a whole power of a root. `None` for a negative power of zero.
    pub fn power(&self, base: &Fraction, exponent: &Fraction) -> Option<Fraction> {
        let small = |n: i32| (n.abs() <= MOST_EXPONENT).then_some(n);
        let parts = exponent.as_constant().and_then(|c| {
            Some((small(c.numerator().try_into().ok()?)?, small(c.denominator().try_into().ok()?)?))
        });
        match parts {
            Some((p, 1)) => base.pow(p),
            Some((p, q @ ..=MOST_ROOT)) => {
                match base.as_constant().and_then(|c| exact_root(&c, q as usize)) {
                    Some(root) => power(&root, p.into()).map(Fraction::from),
                    None => self.atom(Symbol::Power(base.clone(), ratio(1, q.into()).into())).pow(p),
                }
            }
            _ if let Some(Symbol::Power(inner, own)) =
                base.as_var().map(|var| self.symbol(var)).as_deref()
                && self.sign(inner) == Sign::Positive =>
            {
                self.power(inner, &(own * exponent))
            }
            _ if base.is_one() => Some(Fraction::one()),
            _ if base.is_zero() => (self.sign(exponent) == Sign::Positive).then(Fraction::zero),
            _ => Some(self.atom(Symbol::Power(base.clone(), exponent.clone()))),
        }
    }

    /// 1 where the value compares so with zero, else 0. Ranges are not used: a state may reach its end.
    pub fn compare(&self, comparison: Relation, value: Fraction) -> Fraction {
        match value.as_constant() {
            Some(c) => i64::from(comparison.holds(c, Rational::ZERO)).into(),
            None => self.atom(Symbol::Compare(comparison, value)),
        }
    }

    /// `log(abs(value))`, without the `abs` where the sign is known.
    pub fn log_of_size(&self, value: &Fraction) -> Option<Fraction> {
        self.call(Builtin::Log, vec![self.call(Builtin::Abs, vec![value.clone()])?])
    }

    /// The value as one variable that is written in brackets, unless it is a single term.
    pub fn group(&self, value: Fraction) -> Fraction {
        if value.size() <= 2 {
            value
        } else if self.sign(&value).is_nonpositive() {
            -self.atom(Symbol::Alias(None, -value))
        } else {
            self.atom(Symbol::Alias(None, value))
        }
    }

    pub fn sum_over(&self, index: &Name, body: Fraction) -> Fraction {
        if body.is_zero() { body } else { self.atom(Symbol::Sum(index.clone(), body)) }
    }

    /// The same kind of atom with other arguments. An alias loses its name.
    pub fn rebuild(&self, symbol: &Symbol, mut arguments: Vec<Fraction>) -> Option<Fraction> {
        match symbol {
            Symbol::Call(function, _) => self.call(*function, arguments),
            Symbol::Power(_, exponent) if (-exponent).is_one() => self.reciprocal(arguments.first()?),
            Symbol::Power(..) => self.power(arguments.first()?, arguments.get(1)?),
            Symbol::Compare(comparison, _) => Some(self.compare(*comparison, arguments.pop()?)),
            Symbol::Alias(..) => Some(self.group(arguments.pop()?)),
            Symbol::Sum(index, _) => Some(self.sum_over(index, arguments.pop()?)),
            leaf => Some(self.atom(leaf.clone())),
        }
    }

    /// The value in floating point, given that of each state, parameter, named leaf and the time.
    /// NaN where it is undefined, and for a sum that is not unrolled.
    pub fn eval_f64(&self, value: &Fraction, leaf: &dyn Fn(Var) -> f64) -> f64 {
        let of = |var| {
            let symbol = self.symbol(var);
            let x: Vec<f64> =
                symbol.arguments().into_iter().map(|argument| self.eval_f64(argument, leaf)).collect();
            match &*symbol {
                Symbol::Pi => std::f64::consts::PI,
                Symbol::Infinity => f64::INFINITY,
                Symbol::Call(Builtin::If, _) if !x[0].is_nan() => x[1 + usize::from(x[0] == 0.0)],
                _ if x.iter().any(|x| x.is_nan()) => f64::NAN,
                Symbol::Call(Builtin::Max, _) => extent(x).1,
                Symbol::Call(Builtin::Min, _) => extent(x).0,
                Symbol::Call(Builtin::Mod, _) => verhulst_model::Binary::Mod.of(x[0], x[1]),
                Symbol::Call(function, _) => function.of(x[0]).unwrap_or(f64::NAN),
                Symbol::Power(..) => x[0].powf(x[1]),
                Symbol::Compare(comparison, _) => f64::from(comparison.holds(x[0], 0.0)),
                Symbol::Alias(..) => x[0],
                Symbol::Sum(..) => f64::NAN,
                _ => leaf(var),
            }
        };
        let vars = value.vars();
        let values: Vec<f64> = vars.iter().map(|&var| of(var)).collect();
        value.eval_f64(|var| values[vars.partition_point(|known| *known < var)])
    }

    /// The value as a fraction: exact if it has no atoms, and otherwise the nearest decimal.
    pub fn eval_nearly(&self, value: &Fraction, leaf: &dyn Fn(Var) -> Rational) -> Option<Rational> {
        if self.is_rational(value) && self.find(&Symbol::Pi).is_none_or(|pi| !value.contains(pi)) {
            return value.eval(leaf);
        }
        decimal(self.eval_f64(value, &|var| to_f64(&leaf(var))))
    }
}
