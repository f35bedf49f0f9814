//! A rate near a face of the box, where some states are at an end of their ranges.
//!
//! At a distance d from the face, each part of the rate is written as v + O(d^k). If v does not point outwards and
//! k > 0, Nagumo's condition holds. If k ≥ 1 the distance falls at most exponentially, by Grönwall's inequality, so the
//! face is never reached. A switch that may be on either side counts as an unknown of bounded size. So does a
//! logarithm, beyond whose pole the equations are undefined.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use verhulst_algebra::{Fraction, Monomial, Rational, Sign, Var, spend, to_f64};
use verhulst_model::{Builtin, Relation};

use super::LOW;
use crate::{Symbol, Symbols};

/// An atom of more leaves than this, such as a force of infection, is at first not looked into for each face.
const MANY_LEAVES: usize = 64;
/// Stands for an exponent that is only known to be positive.
const SOME_ORDER: f64 = 1.0 / 1024.0;

/// The side from which a face is seen, which decides a switch that lies on it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Approach {
    /// To prove that it is never reached.
    Inside,
    /// To prove that it is never passed.
    Outside,
}

/// `at + O(d^order)`.
#[derive(Clone)]
struct Local {
    at: Fraction,
    order: f64,
}

impl Local {
    fn exact(at: Fraction) -> Local {
        Local { at, order: f64::INFINITY }
    }

    fn of_order(order: f64) -> Local {
        Local { at: Fraction::zero(), order }
    }

    fn unbounded() -> Local {
        Local::of_order(f64::NEG_INFINITY)
    }

    fn times(&self, other: &Local) -> Local {
        let cross = |a: &Local, b: &Local| if b.at.is_zero() { f64::INFINITY } else { a.order };
        let order = cross(self, other).min(cross(other, self)).min(self.order + other.order);
        Local { at: &self.at * &other.at, order }
    }
}

/// By variable, and whether it is its inverse.
type Locals = RefCell<FxHashMap<(Var, bool), Local>>;

/// States, each with a power.
type Members = Rc<BTreeMap<Var, u32>>;

/// What all faces share, under the ranges as they are now.
pub(super) struct Faces<'a> {
    symbols: &'a Symbols,
    /// Sets of states whose sum stays above zero.
    positive_totals: &'a [Vec<Var>],
    everywhere: Locals,
    members: RefCell<FxHashMap<Fraction, Members>>,
}

impl<'a> Faces<'a> {
    pub fn new(symbols: &'a Symbols, positive_totals: &'a [Vec<Var>]) -> Self {
        Faces { symbols, positive_totals, everywhere: Locals::default(), members: RefCell::default() }
    }

    /// Whether a rate, counted inwards, keeps the states from the face at which each equals `bound`.
    pub fn holds(
        &self,
        rate: &Fraction,
        states: &[Var],
        side: usize,
        bound: &Fraction,
        from: Approach,
    ) -> bool {
        let symbols = self.symbols;
        let offset =
            if (side == LOW) == (from == Approach::Inside) { Sign::Positive } else { Sign::Negative };
        let is_regular =
            |local: &Local| if from == Approach::Inside { local.order >= 1.0 } else { local.order > 0.0 };
        let test = |rate: &Fraction, is_deep| {
            let near = &Locals::default();
            let face = Face { faces: self, states, bound, offset, is_deep, near };
            let part = |(term, local): (Fraction, Local)| match is_regular(&local) {
                true => Some(local.at),
                // A gain can only help, however it behaves.
                false => symbols.sign(&term).is_nonnegative().then(Fraction::zero),
            };
            let there: Option<Fraction> = face.terms(rate).into_iter().map(part).sum();
            there.is_some_and(|there| symbols.proves(&there, false, &[]))
        };
        let has_hidden_parts = || rate.vars().into_iter().any(|var| self.is_wide(var) || self.is_alias(var));
        test(rate, false)
            || has_hidden_parts() && symbols.open_all(rate).is_some_and(|rate| test(&rate, true))
    }

    /// The states of which a sum without negative terms holds a pure power, each with the least such power.
    pub fn members(&self, sum: &Fraction) -> Members {
        self.members.borrow_mut().entry(sum.clone()).or_insert_with(|| self.pure_powers(sum).into()).clone()
    }

    fn pure_powers(&self, sum: &Fraction) -> BTreeMap<Var, u32> {
        let symbols = self.symbols;
        let mut members = BTreeMap::new();
        let Some(sum) = symbols.open_all(sum).filter(|sum| !symbols.any_moves(sum.denominator().vars()))
        else {
            return members;
        };
        let below = symbols.sign(&sum.denominator().clone().into());
        for (monomial, weight) in sum.numerator().collect(|var| symbols.moves(var)).into_iter().rev() {
            let weight = symbols.sign(&weight.into()) * below;
            if !(weight * symbols.sign(&monomial.clone().into())).is_nonnegative() {
                return BTreeMap::new();
            }
            if let (&[(var, n)], Sign::Positive) = (monomial.powers(), weight)
                && matches!(*symbols.symbol(var), Symbol::State { .. })
                && symbols.ranges().get(var).sign().is_nonnegative()
            {
                members.insert(var, n);
            }
        }
        members
    }

    /// The k, if the sum is at least a multiple of the k-th power of these states' total, where that is small.
    pub fn outweighs(&self, sum: &Fraction, states: &[Var]) -> Option<u32> {
        let members = self.members(sum);
        states.iter().try_fold(None, |most, var| Some(most.max(Some(*members.get(var)?))))?
    }

    fn is_away_from_zero(&self, value: &Fraction) -> bool {
        self.symbols.sign(value).is_nonzero() || {
            let members = self.members(value);
            self.positive_totals.iter().any(|total| total.iter().all(|var| members.contains_key(var)))
        }
    }

    fn is_wide(&self, var: Var) -> bool {
        self.symbols.leaves_in(var).len() > MANY_LEAVES
    }

    fn is_alias(&self, var: Var) -> bool {
        matches!(*self.symbols.symbol(var), Symbol::Alias(..))
    }
}

#[derive(Clone, Copy)]
struct Face<'a> {
    faces: &'a Faces<'a>,
    /// In order. With none, it only tells what is bounded.
    states: &'a [Var],
    bound: &'a Fraction,
    /// The sign of a state less the bound.
    offset: Sign,
    is_deep: bool,
    near: &'a Locals,
}

impl Face<'_> {
    fn has(&self, var: Var) -> bool {
        self.states.binary_search(&var).is_ok()
    }

    fn value(&self, value: &Fraction) -> Local {
        let terms = self.terms(value);
        let order = terms.iter().map(|term| term.1.order).fold(f64::INFINITY, f64::min);
        Local { at: terms.into_iter().map(|term| term.1.at).sum(), order }
    }

    /// Each term of a value whose denominator is one product.
    fn terms(&self, value: &Fraction) -> Vec<(Fraction, Local)> {
        let [(below, _)] = value.denominator().terms() else {
            return vec![(value.clone(), Local::unbounded())];
        };
        let term = |(above, c): &(Monomial, Rational)| {
            let common = above.gcd(below);
            let [above, below] = [above, below].map(|part| part.divide(&common).unwrap_or_default());
            let local = self.product(c, &above, &below);
            (Fraction::from(above).scale(c).divide(&below.into()).unwrap_or_default(), local)
        };
        value.numerator().terms().iter().map(term).collect()
    }

    fn product(&self, c: &Rational, above: &Monomial, below: &Monomial) -> Local {
        let symbols = self.faces.symbols;
        let each = |part: &Monomial| -> Vec<Var> {
            part.powers().iter().flat_map(|&(var, n)| std::iter::repeat_n(var, n as usize)).collect()
        };
        let mut product = Local::exact(c.clone().into());
        let mut factors = each(above);
        // Atoms come after the states inside them.
        while let Some(var) = factors.pop() {
            let mut factor = self.variable(var, false);
            // A state's share of a sum is bounded even where the sum vanishes.
            if let Some(sum) = symbols.divisor(var).filter(|_| factor.order == f64::NEG_INFINITY) {
                let members = self.faces.members(&sum);
                let is_share = |&var: &Var| !self.has(var) && members.get(&var) == Some(&1);
                if let Some(place) = factors.iter().position(is_share) {
                    factor = Local::exact(Fraction::var(var) * Fraction::var(factors.remove(place)));
                }
            }
            product = product.times(&factor);
        }
        each(below).into_iter().fold(product, |product, var| product.times(&self.variable(var, true)))
    }

    fn variable(&self, var: Var, is_inverse: bool) -> Local {
        spend(1);
        let symbols = self.faces.symbols;
        let own = Fraction::var(var);
        if !symbols.moves(var) {
            return Local::exact(if is_inverse { own.inverse().unwrap_or_default() } else { own });
        }
        let is_near = (self.is_deep || !self.faces.is_wide(var))
            && !self.states.is_empty()
            && symbols.leaves_in(var).iter().any(|&leaf| self.has(leaf));
        let face = if is_near { *self } else { Face { states: &[], near: &self.faces.everywhere, ..*self } };
        if let Some(known) = face.near.borrow().get(&(var, is_inverse)) {
            return known.clone();
        }
        let found = if is_inverse { face.inverse(&own) } else { face.atom(var) };
        let found = match found.unwrap_or_else(Local::unbounded) {
            bounded if !is_near && !is_inverse && bounded.order >= 0.0 => Local::exact(own),
            found => found,
        };
        face.near.borrow_mut().insert((var, is_inverse), found.clone());
        found
    }

    fn inverse(&self, value: &Fraction) -> Option<Local> {
        let symbols = self.faces.symbols;
        let Local { at, order } = self.value(value);
        let is_away = self.faces.is_away_from_zero(value);
        if order > 0.0 && !at.is_zero() && (is_away || symbols.sign(&at).is_nonzero()) {
            Some(Local { at: symbols.reciprocal(&at)?, order })
        } else if is_away {
            symbols.reciprocal(value).map(Local::exact)
        } else {
            let degree = self.faces.outweighs(value, self.states).filter(|_| self.bound.is_zero())?;
            Some(Local::of_order(-f64::from(degree)))
        }
    }

    /// `None` if it may be unbounded.
    fn atom(&self, var: Var) -> Option<Local> {
        use Builtin::*;
        let symbols = self.faces.symbols;
        let symbol = symbols.symbol(var);
        let unknown = Local::exact(Fraction::var(var));
        if symbol.is_leaf() {
            return Some(if self.has(var) { Local { at: self.bound.clone(), order: 1.0 } } else { unknown });
        }
        if let Some(sum) = symbols.divisor(var) {
            return self.inverse(&sum);
        }
        let arguments = symbol.arguments();
        let x: Vec<Local> = arguments.iter().map(|argument| self.value(argument)).collect();
        let order = x.iter().map(|x| x.order).fold(f64::INFINITY, f64::min);
        let rebuilt = |order: f64| {
            Some(Local { at: symbols.rebuild(&symbol, x.iter().map(|x| x.at.clone()).collect())?, order })
        };
        let range = symbols.ranges().get(var);
        match &*symbol {
            Symbol::Alias(..) => Some(x[0].clone()),
            Symbol::Compare(relation, value) => Some(self.switch(*relation, value, &x[0]).unwrap_or(unknown)),
            Symbol::Call(If, _) => match x[0].at.as_constant().filter(|_| x[0].order == f64::INFINITY) {
                Some(truth) => Some(x[1 + usize::from(truth.is_zero())].clone()),
                None => {
                    let at =
                        symbols.call(If, vec![arguments[0].clone(), x[1].at.clone(), x[2].at.clone()])?;
                    Some(Local { at, order: x[1].order.min(x[2].order) })
                }
            },
            Symbol::Call(Log, _) if order > 0.0 && symbols.sign(&x[0].at) == Sign::Positive => rebuilt(order),
            Symbol::Call(Log, _) => Some(unknown),
            Symbol::Call(Tan, _) => None,
            Symbol::Call(Exp | Abs | Max | Min | Sin | Cos | Atan | Sinh | Cosh | Tanh | Asinh, _)
                if order > 0.0 =>
            {
                rebuilt(order)
            }
            Symbol::Power(base, exponent) => {
                let least = match exponent.as_constant() {
                    Some(c) => Some(c),
                    None => exponent.as_var().and_then(|var| symbols.ranges().get(var).low),
                };
                let least = least.map_or(0.0, |least| to_f64(&least)).max(SOME_ORDER);
                let is_away = symbols.sign(&x[0].at).is_nonzero() || self.faces.is_away_from_zero(base);
                // Through the zero of a root of |x| or x², an orbit goes on to the other side.
                let is_even = symbols.as_call(base, Abs).is_some() || x[0].order > 1.0;
                match symbols.sign(exponent) {
                    _ if order > 0.0 && is_away => rebuilt(order),
                    Sign::Positive if order > 0.0 && x[0].at.is_zero() => {
                        let order = x[0].order * least;
                        Some(if is_even && order < 1.0 { unknown } else { Local::of_order(order) })
                    }
                    Sign::Positive if order > 0.0 => rebuilt(order * least.min(1.0)),
                    sign => (order >= 0.0 && (is_away || sign.is_nonnegative())).then_some(unknown),
                }
            }
            _ => (order >= 0.0 || range.low.is_some() && range.high.is_some()).then_some(unknown),
        }
    }

    /// The truth of `value relation 0` near the face, if it is settled there.
    fn switch(&self, relation: Relation, value: &Fraction, there: &Local) -> Option<Local> {
        let symbols = self.faces.symbols;
        let sign = match *self.states {
            _ if there.order <= 0.0 => return None,
            [state] if there.at.is_zero() && symbols.is_rational(value) => {
                symbols.sign(&value.derivative(state)) * self.offset
            }
            _ => symbols.sign(&there.at),
        };
        let truth = relation.holds(if sign == Sign::Positive { 1 } else { -1 }, 0);
        sign.is_nonzero().then(|| Local::exact(i64::from(truth).into()))
    }
}
