//! The Taylor coefficients of a flow, built as graph nodes by automatic differentiation.
//!
//! From x′ = f(x), xₖ = h·fₖ₋₁/k, and each operation gives its coefficient k from its operands' first k + 1:
//!
//! ```text
//! y = a·b:       yₖ = Σ aⱼ·bₖ₋ⱼ                    (j = 0..k)
//! y = a/b:       yₖ = (aₖ − Σ bⱼ·yₖ₋ⱼ)/b₀           (j = 1..k)
//! y′ = g·a′:     yₖ = Σ j·aⱼ·gₖ₋ⱼ/k                (j = 1..k; g = y for exp)
//! ```
//!
//! and likewise for logarithms, roots and powers (Jorba and Zou 2005; Griewank and Walther 2008, chapter 13).
//! The series are in θ = (t − t₀)/h, with h near the step, so that no coefficient overflows whatever the units.

use rustc_hash::FxHashMap;

use crate::graph::ListId;
use crate::{Graph, Id, Node, Operation, System, Unary};

/// A constant factor is left out of a tail only within this range. Products of tails could otherwise underflow.
const SCALES: std::ops::Range<f64> = 1e-60..1e60;

/// Coefficient k ≥ 1 is `scale` times that of the tail. Adding or multiplying by a constant then costs nothing.
#[derive(Clone, Copy)]
struct ScaledJet {
    scale: Id,
    tail: usize,
}

pub(super) struct Jets<'g> {
    graph: &'g mut Graph,
    /// Nodes that are missing here are constant over the step.
    jets: FxHashMap<Id, ScaledJet>,
    /// Entry 0 of each is the node that owns it.
    tails: Vec<Vec<Id>>,
    vectors: FxHashMap<(ListId, usize), ListId>,
    zero: Id,
    one: Id,
}

impl<'g> Jets<'g> {
    /// Expands the states and the `extra` nodes, for the step h.
    pub fn new(graph: &'g mut Graph, system: &System, extra: &[Id], step: Id, order: usize) -> Self {
        let [zero, one] = [0.0, 1.0].map(|number| graph.constant(number));
        let nodes = with_slopes(graph, [&system.equations(), extra].concat());
        let mut this = Self {
            graph,
            jets: FxHashMap::default(),
            tails: Vec::new(),
            vectors: FxHashMap::default(),
            zero,
            one,
        };
        system.states.iter().for_each(|state| this.own(state.variable.id));
        if system.time_runs() {
            this.own(system.time.id);
            this.tails[system.states.len()].extend([step].into_iter().chain(vec![zero; order]));
        }
        let first_computed = this.tails.len();
        nodes.into_iter().for_each(|id| this.classify(id));
        for k in 1..=order {
            for (number, state) in system.states.iter().enumerate() {
                let (scale, rate) = this.parts(state.equation, k - 1);
                let factor = this.graph.scale(1.0 / k as f64, scale);
                let stepped = this.graph.mul(step, factor);
                this.tails[number].push(this.graph.mul(rate, stepped));
            }
            for tail in first_computed..this.tails.len() {
                let coefficient = this.recurrence(this.tails[tail][0], k);
                this.tails[tail].push(coefficient);
            }
        }
        this
    }

    /// A node's coefficients up to this power.
    pub fn series(&mut self, id: Id, order: usize) -> Vec<Id> {
        (0..=order).map(|k| self.coefficient(id, k)).collect()
    }

    fn coefficient(&mut self, id: Id, k: usize) -> Id {
        let (scale, term) = self.parts(id, k);
        self.graph.mul(scale, term)
    }

    pub fn is_constant(&self, id: Id) -> bool {
        !self.jets.contains_key(&id)
    }

    /// Coefficient k, as two factors.
    fn parts(&self, id: Id, k: usize) -> (Id, Id) {
        match self.jets.get(&id) {
            _ if k == 0 => (self.one, id),
            Some(jet) => (jet.scale, self.tails[jet.tail][k]),
            None => (self.one, self.zero),
        }
    }

    fn own(&mut self, id: Id) {
        self.jets.insert(id, ScaledJet { scale: self.one, tail: self.tails.len() });
        self.tails.push(vec![id]);
    }

    fn classify(&mut self, id: Id) {
        let node = self.graph.node(id);
        let of = |operand: Id| self.jets.get(&operand).copied();
        let moves = match node.list() {
            Some(list) => self.graph.list(list).iter().any(|item| self.jets.contains_key(item)),
            None => !node.is_stepwise() && node.operands().any(|operand| of(operand).is_some()),
        };
        let minus = self.graph.constant(-1.0);
        let multiple = match node {
            _ if !moves => return,
            Node::Unary(Unary::Neg, a) => of(a).map(|jet| (jet, Operation::Mul, minus)),
            Node::Binary(operation, a, b) => match (operation, of(a), of(b)) {
                (Operation::Add | Operation::Sub, Some(jet), None) | (Operation::Add, None, Some(jet)) => {
                    Some((jet, Operation::Mul, self.one))
                }
                (Operation::Sub, None, Some(jet)) => Some((jet, Operation::Mul, minus)),
                (Operation::Mul | Operation::Div, Some(jet), None) => Some((jet, operation, b)),
                (Operation::Mul, None, Some(jet)) => Some((jet, operation, a)),
                _ => None,
            },
            _ => None,
        };
        let scaled =
            multiple.map(|(jet, operation, by)| (self.graph.binary(operation, jet.scale, by), jet.tail));
        let is_moderate =
            |scale| self.graph.as_constant(scale).is_none_or(|scale| SCALES.contains(&scale.abs()));
        match scaled.filter(|&(scale, _)| is_moderate(scale)) {
            Some((scale, tail)) => drop(self.jets.insert(id, ScaledJet { scale, tail })),
            None => self.own(id),
        }
    }

    /// `Σ weight(j)·a[j]·b[k−j]` over 0 < j < `end` ≤ k, without the jets' scales.
    fn tail_sum(&mut self, a: Id, b: Id, k: usize, end: usize, weight: impl Fn(usize) -> f64) -> Id {
        // The newest coefficients come last, so that the rest of the sum need not wait for them.
        let mut powers: Vec<usize> = (1..end).collect();
        powers.sort_by_key(|&j| j.max(k - j));
        let pair = |j| (self.graph.scale(weight(j), self.parts(a, j).1), self.parts(b, k - j).1);
        let pairs: Vec<_> = powers.into_iter().map(pair).collect();
        self.graph.dot(pairs)
    }

    /// `Σ weight(j)·a[j]·b[k−j]` over 0 < j < k.
    fn convolution(&mut self, a: Id, b: Id, k: usize, weight: impl Fn(usize) -> f64) -> Id {
        let sum = self.tail_sum(a, b, k, k, weight);
        let [left, right] = [a, b].map(|id| self.jets.get(&id).map_or(self.one, |jet| jet.scale));
        let scale = self.graph.mul(left, right);
        self.graph.mul(sum, scale)
    }

    /// `sum + factor·a[k]`, where the factor is constant over the step.
    fn add_term(&mut self, sum: Id, factor: Id, a: Id, k: usize) -> Id {
        let (scale, term) = self.parts(a, k);
        let factor = self.graph.mul(factor, scale);
        self.graph.add_product(sum, factor, term)
    }

    /// Coefficient k of the y with `y' = slope·a'`.
    fn integral(&mut self, slope: Id, a: Id, k: usize) -> Id {
        let inner = self.convolution(a, slope, k, |j| j as f64);
        let inner = self.graph.scale(1.0 / k as f64, inner);
        self.add_term(inner, slope, a, k)
    }

    fn divided(&mut self, numerator: Id, denominator: Id) -> Id {
        let inverse = self.graph.reciprocal(denominator);
        self.graph.mul(numerator, inverse)
    }

    fn recurrence(&mut self, id: Id, k: usize) -> Id {
        let minus = self.graph.constant(-1.0);
        match self.graph.node(id) {
            Node::Binary(operation @ (Operation::Add | Operation::Sub), a, b) => {
                let first = self.coefficient(a, k);
                self.add_term(first, if operation == Operation::Add { self.one } else { minus }, b, k)
            }
            Node::Binary(Operation::Mul, a, b) => self.product(a, b, k),
            Node::Binary(Operation::Div, a, b) => {
                let inner = self.convolution(b, id, k, |_| 1.0);
                let opposite = self.graph.neg(id);
                let inner = self.graph.neg(inner);
                let rest = self.add_term(inner, opposite, b, k);
                let rest = self.add_term(rest, self.one, a, k);
                self.divided(rest, b)
            }
            Node::Binary(Operation::Pow, a, b) => self.power(id, a, b, k),
            Node::Unary(Unary::Exp, a) => self.integral(id, a, k),
            Node::Unary(Unary::Library(function), a) => {
                let slope = self.graph.slope(id, function, a);
                self.integral(slope, a, k)
            }
            Node::Unary(Unary::Log, a) => {
                let inner = self.convolution(id, a, k, |j| j as f64);
                let inner = self.graph.scale(-1.0 / k as f64, inner);
                let rest = self.add_term(inner, self.one, a, k);
                self.divided(rest, a)
            }
            Node::Unary(Unary::Sqrt, a) => {
                let inner = self.convolution(id, id, k, |_| 1.0);
                let twice = self.graph.scale(2.0, id);
                let inner = self.graph.neg(inner);
                let rest = self.add_term(inner, self.one, a, k);
                let coefficient = self.divided(rest, twice);
                self.unless_empty(a, coefficient)
            }
            Node::Select(condition, yes, no) => {
                let (yes, no) = (self.coefficient(yes, k), self.coefficient(no, k));
                self.graph.select(condition, yes, no)
            }
            Node::Row(row, list) => {
                let vector = self.vectors.get(&(list, k)).copied().unwrap_or_else(|| {
                    let items = self.graph.list(list).clone();
                    let items: Vec<Id> = items.iter().map(|&item| self.coefficient(item, k)).collect();
                    self.graph.intern_list(&items)
                });
                self.vectors.insert((list, k), vector);
                self.graph.row(row, vector)
            }
            other => unreachable!("{other:?} is not part of a flow whose switches are exposed"),
        }
    }

    fn product(&mut self, a: Id, b: Id, k: usize) -> Id {
        let both = self.jets.get(&a).copied().zip(self.jets.get(&b).copied());
        let Some((left, right)) = both.filter(|(left, right)| left.tail == right.tail) else {
            let inner = self.convolution(a, b, k, |_| 1.0);
            let sum = self.add_term(inner, a, b, k);
            return self.add_term(sum, b, a, k);
        };
        // As in x·(1 − x): the terms come in equal pairs.
        let scale = self.graph.mul(left.scale, right.scale);
        let half = self.tail_sum(a, b, k, k.div_ceil(2), |_| 1.0);
        let double = self.graph.scale(2.0, scale);
        let mut sum = self.graph.mul(half, double);
        if k.is_multiple_of(2) {
            let middle = self.tails[left.tail][k / 2];
            let scaled = self.graph.mul(scale, middle);
            sum = self.graph.add_product(sum, scaled, middle);
        }
        let ends = self.graph.dot([(a, right.scale), (b, left.scale)]);
        self.graph.add_product(sum, ends, self.tails[left.tail][k])
    }

    /// y = a^b with b constant, from `a·y' = b·y·a'`.
    fn power(&mut self, id: Id, a: Id, b: Id, k: usize) -> Id {
        let [rising, falling] = [(a, id), (id, a)].map(|(u, v)| self.convolution(u, v, k, |j| j as f64));
        let rising = self.graph.mul(rising, b);
        let difference = self.graph.sub(rising, falling);
        let inner = self.graph.scale(1.0 / k as f64, difference);
        let factor = self.graph.mul(b, id);
        let sum = self.add_term(inner, factor, a, k);
        let coefficient = self.divided(sum, a);
        self.unless_empty(a, coefficient)
    }

    /// A power of 0 has no series, and is taken to stay 0. That is right for an absent species. If the base does move,
    /// its guard ends the step at once, and the next one starts from a base that is not 0.
    fn unless_empty(&mut self, a: Id, coefficient: Id) -> Id {
        self.graph.zero_where(a, coefficient)
    }
}

/// The roots and all that they need, in order, with the derivatives that library functions are expanded by.
fn with_slopes(graph: &mut Graph, roots: Vec<Id>) -> Vec<Id> {
    let order = graph.reachable(roots);
    let mut wider = order.clone();
    for &id in &order {
        if let Node::Unary(Unary::Library(function), a) = graph.node(id) {
            wider.push(graph.slope(id, function, a));
        }
    }
    if wider.iter().all(|id| order.binary_search(id).is_ok()) { order } else { with_slopes(graph, wider) }
}
