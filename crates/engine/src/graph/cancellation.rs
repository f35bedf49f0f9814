//! Differences and logarithms without cancellation.
//!
//! `1 − exp(−u)` has no right digit once u is below 1e-16, and yet it is the whole growth rate of a rare predator. So
//! wherever two terms of a sum differ only by factors that are near 1 when something is small, their difference is
//! taken from the factors' *excess* over 1:
//!
//! ```text
//! exp u:  expm1 u        a^b:  expm1(b·log a)        √a:  (a − 1)/(√a + 1)
//! 1 + u:  u              a·b:  (a − 1) + (b − 1)·a   a/b:  (a − b)/b
//! ```
//!
//! Likewise `log(1 + u)` is `log1p u` (Higham 2002, section 1.14).

use std::ops::{Deref, DerefMut};

use verhulst_model::Builtin;

use super::{Graph, Id, Node, Operation, Unary, Var};

/// Only so many of a sum's latest terms, or of a product's factors, are taken apart. It keeps long sums linear.
const MOST_PARTS: usize = 24;
/// Two constants that differ by a few roundings were written as the same one.
const SAME_CONSTANT: f64 = 4.0 * f64::EPSILON;

const EXPM1: Unary = Unary::Library(Builtin::Expm1);
const LOG1P: Unary = Unary::Library(Builtin::Log1p);

/// A node and its sign.
type Term = (Id, f64);

/// `coefficient·Π above/Π below`
#[derive(Clone, Default)]
struct Factors {
    coefficient: f64,
    above: Vec<Id>,
    below: Vec<Id>,
}

impl Factors {
    fn count(&self) -> usize {
        self.above.len() + self.below.len()
    }
}

/// Removes what two lists share from both, and gives it.
fn take_shared<T: PartialEq + Copy>(a: &mut Vec<T>, b: &mut Vec<T>) -> Vec<T> {
    let mut is_shared =
        |item: &mut T| b.iter().position(|other| other == item).map(|k| b.remove(k)).is_some();
    a.extract_if(.., |item| is_shared(item)).collect()
}

/// Adds a model's sums and logarithms to its graph.
pub(crate) struct Careful<'a> {
    pub graph: &'a mut Graph,
    /// The variables that are constant in a run.
    pub inputs: &'a [Var],
    /// By node, as far as is known yet: whether it has a factor that might be near 1, or is a sum with such a term.
    pub is_suspect: &'a mut Vec<bool>,
}

impl Deref for Careful<'_> {
    type Target = Graph;

    fn deref(&self) -> &Graph {
        self.graph
    }
}

impl DerefMut for Careful<'_> {
    fn deref_mut(&mut self) -> &mut Graph {
        self.graph
    }
}

impl Careful<'_> {
    fn is_suspect(&mut self, id: Id) -> bool {
        use Operation::*;
        let graph = &*self.graph;
        while self.is_suspect.len() <= id.index() {
            let node = graph.node(Id(self.is_suspect.len() as u32));
            let is_sum = |id: Id| matches!(graph.node(id), Node::Binary(Add | Sub, ..));
            let inherits = node.operands().any(|operand| self.is_suspect[operand.index()]);
            self.is_suspect.push(match node {
                Node::Unary(Unary::Exp | Unary::Sqrt | Unary::Log | EXPM1, _) | Node::Binary(Pow, ..) => true,
                Node::Binary(Mul, a, b) => inherits || is_sum(a) && is_sum(b),
                Node::Binary(Div, a, b) => inherits || is_sum(a) || is_sum(b),
                Node::Binary(Add | Sub, ..) | Node::Unary(Unary::Neg, _) => inherits,
                _ => false,
            });
        }
        self.is_suspect[id.index()]
    }

    /// `a + sign·b`
    pub fn sum(&mut self, a: Id, sign: f64, b: Id) -> Id {
        if self.is_suspect(a) || self.is_suspect(b) {
            let mut left = self.terms(a, 1.0);
            let mut right = self.terms(b, sign);
            for (i, j) in (0..left.len()).flat_map(|i| (0..right.len()).map(move |j| (i, j))) {
                let may_cancel = self.is_suspect(left[i].0) || self.is_suspect(right[j].0);
                if let Some(joined) = may_cancel.then(|| self.joined(left[i], right[j])).flatten() {
                    left[i] = (joined, 1.0);
                    right.remove(j);
                    return self.signed_sum(&[left, right].concat());
                }
            }
        }
        if sign > 0.0 { self.add(a, b) } else { self.sub(a, b) }
    }

    /// The logarithm, if there is a form that keeps its digits where the argument is 1 and a little.
    pub fn log(&mut self, a: Id) -> Option<Id> {
        match self.node(a) {
            Node::Unary(Unary::Exp, argument) => Some(argument),
            Node::Binary(Operation::Div, above, below) => self.log_of_ratio(above, below),
            _ => {
                let one = self.constant(1.0);
                self.log_of_ratio(a, one)
            }
        }
    }

    /// Where one is the other plus something.
    fn log_of_ratio(&mut self, a: Id, b: Id) -> Option<Id> {
        [(a, b, 1.0), (b, a, -1.0)].into_iter().find_map(|(sum, term, sign)| {
            let rest = self.without(sum, term)?;
            let share = self.div(rest, term);
            let log = self.unary(LOG1P, share);
            Some(self.scale(sign, log))
        })
    }

    fn terms(&self, id: Id, sign: f64) -> Vec<Term> {
        let mut terms = Vec::new();
        let mut pending = vec![(id, sign)];
        while let Some((id, sign)) = pending.pop() {
            match self.node(id) {
                _ if terms.len() + pending.len() >= MOST_PARTS => terms.push((id, sign)),
                Node::Binary(Operation::Add, a, b) => pending.extend([(a, sign), (b, sign)]),
                Node::Binary(Operation::Sub, a, b) => pending.extend([(a, sign), (b, -sign)]),
                Node::Unary(Unary::Neg, a) => pending.push((a, -sign)),
                _ => terms.push((id, sign)),
            }
        }
        terms.reverse();
        terms
    }

    fn signed_sum(&mut self, terms: &[Term]) -> Id {
        self.weighted_sum(terms.iter().map(|&(term, sign)| (sign, term)))
    }

    /// `sum − part`, if the part's terms are among the sum's.
    fn without(&mut self, sum: Id, part: Id) -> Option<Id> {
        let [mut terms, mut parts] = [sum, part].map(|id| self.terms(id, 1.0));
        take_shared(&mut terms, &mut parts);
        (parts.is_empty() && !terms.is_empty()).then(|| self.signed_sum(&terms))
    }

    fn factors(&self, (id, sign): Term) -> Factors {
        let mut factors = Factors { coefficient: sign, ..Factors::default() };
        let mut pending = vec![(id, true)];
        while let Some((id, is_above)) = pending.pop() {
            let has_room = factors.count() + pending.len() < MOST_PARTS;
            match self.node(id) {
                Node::Constant(bits) if is_above => factors.coefficient *= f64::from_bits(bits),
                Node::Constant(bits) => factors.coefficient /= f64::from_bits(bits),
                Node::Unary(Unary::Neg, a) => {
                    factors.coefficient = -factors.coefficient;
                    pending.push((a, is_above));
                }
                Node::Binary(Operation::Mul, a, b) if has_room => {
                    pending.extend([(a, is_above), (b, is_above)])
                }
                Node::Binary(Operation::Div, a, b) if has_room && !self.is_share(a, b) => {
                    pending.extend([(a, is_above), (b, !is_above)]);
                }
                _ if is_above => factors.above.push(id),
                _ => factors.below.push(id),
            }
        }
        factors
    }

    /// As in `K/(K + x)`, which is one factor near 1.
    fn is_share(&self, a: Id, b: Id) -> bool {
        let has = |sum: Id, term: Id| sum != term && self.terms(sum, 1.0).contains(&(term, 1.0));
        has(a, b) || has(b, a)
    }

    fn product(&mut self, factors: &[Id]) -> Id {
        let one = self.constant(1.0);
        factors.iter().fold(one, |product, &factor| self.mul(product, factor))
    }

    fn value_of(&mut self, factors: &Factors) -> Id {
        let above = self.product(&factors.above);
        let below = self.product(&factors.below);
        let above = self.scale(factors.coefficient, above);
        self.div(above, below)
    }

    /// The sum of two terms, if they may cancel and there is a better way to add them.
    fn joined(&mut self, a: Term, b: Term) -> Option<Id> {
        let [mut a, mut b] = [a, b].map(|term| self.factors(term));
        let above = take_shared(&mut a.above, &mut b.above);
        let below = take_shared(&mut a.below, &mut b.below);
        if a.count() < b.count() {
            std::mem::swap(&mut a, &mut b);
        }
        let ratio = b.coefficient / a.coefficient;
        let rest = self.sum_of_unshared(&a, ratio, &b)?;
        let shared = self.value_of(&Factors { coefficient: a.coefficient, above, below });
        Some(self.mul(shared, rest))
    }

    /// `a + ratio·b`, leaving out their coefficients. `b` has no more factors than `a`.
    fn sum_of_unshared(&mut self, a: &Factors, ratio: f64, b: &Factors) -> Option<Id> {
        let is = |a: f64, b: f64| (a - b).abs() <= SAME_CONSTANT * b.abs();
        let alone =
            |graph: &Self, it: &Factors| Some(graph.node(*it.above.first().filter(|_| it.count() == 1)?));
        match (alone(self, a), alone(self, b)) {
            // The survivors, written as those at risk less those that were lost.
            (Some(Node::Unary(EXPM1, u)), None) if b.count() == 0 && is(ratio, 1.0) => {
                Some(self.unary(Unary::Exp, u))
            }
            (Some(Node::Unary(Unary::Log, sum)), None) if b.count() == 0 => {
                let is_cancelled = |term: &Term| self.as_constant(term.0).is_some_and(|c| is(-ratio, c.ln()));
                let (constant, _) = self.terms(sum, 1.0).into_iter().find(is_cancelled)?;
                self.log_of_ratio(sum, constant)
            }
            _ if !is(ratio, -1.0) => None,
            (Some(Node::Unary(Unary::Log, a)), Some(Node::Unary(Unary::Log, b))) => self.log_of_ratio(a, b),
            // `1 − (1 − x)` is left as it was written.
            (Some(Node::Binary(Operation::Add | Operation::Sub, ..)), _) => None,
            _ if a.count() == 0 => None,
            _ if b.count() == 0 => self.excess(a),
            // eᵘ − eᵛ = tanh((u − v)/2)·(eᵘ + eᵛ), which overflows no sooner than they do.
            _ => {
                let (u, v) = (self.log_of(a)?, self.log_of(b)?);
                let gap = self.sub(u, v);
                let half = self.scale(0.5, gap);
                let share = self.call(Builtin::Tanh, half);
                let [a, b] = [a, b].map(|it| self.value_of(&Factors { coefficient: 1.0, ..it.clone() }));
                let total = self.add(a, b);
                Some(self.mul(share, total))
            }
        }
    }

    /// The logarithm of a product of exponentials, and of powers that are such.
    fn log_of(&mut self, factors: &Factors) -> Option<Id> {
        let signed =
            factors.above.iter().map(|&id| (id, 1.0)).chain(factors.below.iter().map(|&id| (id, -1.0)));
        let logs =
            signed.map(|(id, sign)| Some((self.log_of_factor(id)?, sign))).collect::<Option<Vec<_>>>()?;
        Some(self.signed_sum(&logs))
    }

    fn log_of_factor(&mut self, id: Id) -> Option<Id> {
        let (base, power) = match self.node(id) {
            Node::Unary(Unary::Exp, argument) => return Some(argument),
            Node::Binary(Operation::Pow, base, power) => (base, power),
            _ => return None,
        };
        let log = self.log(base);
        if self.as_constant(power).is_some() {
            return log.map(|log| self.mul(power, log));
        }
        // A power of a state, as in the θ-logistic, is not near 1 when the state is small.
        let varies = |id: Id| {
            matches!(self.node(id), Node::Variable(_)) && self.inputs.iter().all(|input| input.id != id)
        };
        let is_fixed = !self.reachable([base]).into_iter().any(varies);
        if !is_fixed {
            return log.map(|log| self.mul(power, log));
        }
        // It is that of the rounded base, to agree with the same power elsewhere. The floor keeps 0⁰ = 1.
        let is_sound = self.as_constant(base).is_none_or(|base| base > 0.0);
        let log = is_sound.then(|| self.unary(Unary::Log, base))?;
        let floor = self.constant(f64::MIN);
        let log = self.max(log, floor);
        Some(self.mul(power, log))
    }

    /// The product less 1, if each factor is near 1 when something is small.
    fn excess(&mut self, factors: &Factors) -> Option<Id> {
        if let Some(log) = self.log_of(factors) {
            return Some(self.unary(EXPM1, log));
        }
        let [above, below] = [&factors.above, &factors.below].map(|factors| {
            factors.iter().try_fold(self.constant(0.0), |excess, &factor| {
                let own = self.excess_of_factor(factor)?;
                Some(self.add_product(own, excess, factor))
            })
        });
        let difference = self.sub(above?, below?);
        let divisor = self.product(&factors.below);
        Some(self.div(difference, divisor))
    }

    fn excess_of_factor(&mut self, id: Id) -> Option<Id> {
        let one = self.constant(1.0);
        match self.node(id) {
            Node::Unary(Unary::Sqrt, a) => {
                let excess = self.without(a, one)?;
                let conjugate = self.add(id, one);
                Some(self.div(excess, conjugate))
            }
            Node::Binary(Operation::Div, a, b) => {
                let difference =
                    self.without(a, b).or_else(|| self.without(b, a).map(|rest| self.neg(rest)))?;
                Some(self.div(difference, b))
            }
            _ => self.log_of_factor(id).map(|log| self.unary(EXPM1, log)).or_else(|| self.without(id, one)),
        }
    }
}
