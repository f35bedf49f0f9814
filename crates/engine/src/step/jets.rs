//! The Taylor coefficients of a flow, built as graph nodes by the usual recurrences.
//!
//! The series are in `s = (t − t₀)/h`, with h near the step, so that no coefficient overflows whatever the units.

use rustc_hash::FxHashMap;

use crate::graph::ListId;
use crate::{Graph, Id, Node, Operation, System, Unary};

/// Coefficient k ≥ 1 is `scale` times that of the tail. Adding or multiplying by a constant then costs nothing.
#[derive(Clone, Copy)]
struct Series {
    scale: Id,
    tail: usize,
}

pub(super) struct Jets<'g> {
    graph: &'g mut Graph,
    /// Nodes that are missing here are constant over the step.
    series: FxHashMap<Id, Series>,
    /// Entry 0 of each is not used.
    tails: Vec<Vec<Id>>,
    /// The nodes with tails of their own, in order.
    owners: Vec<Id>,
    slopes: FxHashMap<Id, Id>,
    vectors: FxHashMap<(ListId, usize), ListId>,
    zero: Id,
    one: Id,
}

impl<'g> Jets<'g> {
    /// Expands the states and the `extra` nodes. `time_step` is the time's own first coefficient.
    pub(super) fn new(
        graph: &'g mut Graph,
        system: &System,
        extra: &[Id],
        step: Id,
        time_step: Id,
        order: usize,
    ) -> Self {
        let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
        let (series, tails, owners, slopes, vectors) = Default::default();
        let mut jets = Self { graph, series, tails, owners, slopes, vectors, zero, one };
        for state in &system.states {
            jets.own(state.variable.id);
        }
        if time_step != zero {
            jets.own(system.time.id);
            jets.tails[system.states.len()].extend([time_step].into_iter().chain(vec![zero; order]));
        }
        for id in jets.with_slopes([system.equations(), extra.to_vec()].concat()) {
            jets.classify(id);
        }
        for k in 1..=order {
            for (number, state) in system.states.iter().enumerate() {
                let (scale, rate) = jets.parts(state.equation, k - 1);
                let factor = jets.graph.scale(1.0 / k as f64, scale);
                let stepped = jets.graph.mul(step, factor);
                let coefficient = jets.graph.mul(rate, stepped);
                jets.tails[number].push(coefficient);
            }
            for place in 0..jets.owners.len() {
                let id = jets.owners[place];
                let coefficient = jets.recur(id, k);
                jets.tails[jets.series[&id].tail].push(coefficient);
            }
        }
        jets
    }

    pub(super) fn coefficient(&mut self, id: Id, k: usize) -> Id {
        let (scale, term) = self.parts(id, k);
        self.graph.mul(scale, term)
    }

    pub(super) fn is_constant(&self, id: Id) -> bool {
        !self.series.contains_key(&id)
    }

    /// Coefficient k, as two factors.
    fn parts(&self, id: Id, k: usize) -> (Id, Id) {
        match self.series.get(&id) {
            _ if k == 0 => (self.one, id),
            Some(series) => (series.scale, self.tails[series.tail][k]),
            None => (self.one, self.zero),
        }
    }

    /// All nodes needed, with the derivatives that library functions are expanded by.
    fn with_slopes(&mut self, mut roots: Vec<Id>) -> Vec<Id> {
        loop {
            let (order, known) = (self.graph.reachable(roots.iter().copied()), roots.len());
            for &id in order.iter().filter(|id| !self.slopes.contains_key(id)).collect::<Vec<_>>() {
                if let Node::Unary(Unary::Library(function), a) = self.graph.node(id) {
                    let slope = self.graph.slope(id, function, a);
                    self.slopes.insert(id, slope);
                    roots.push(slope);
                }
            }
            if roots.len() == known {
                return order;
            }
        }
    }

    fn own(&mut self, id: Id) {
        self.series.insert(id, Series { scale: self.one, tail: self.tails.len() });
        self.tails.push(vec![id]);
    }

    fn classify(&mut self, id: Id) {
        let node = self.graph.node(id);
        let of = |operand: Id| self.series.get(&operand).copied();
        let moves = match node.list() {
            Some(list) => self.graph.list(list).iter().any(|item| self.series.contains_key(item)),
            None => !node.is_stepwise() && node.operands().any(|operand| of(operand).is_some()),
        };
        let minus = self.graph.constant(-1.0);
        let multiple = match node {
            _ if !moves => return,
            Node::Unary(Unary::Neg, a) => of(a).map(|series| (series, Operation::Mul, minus)),
            Node::Binary(operation, a, b) => match (operation, of(a), of(b)) {
                (Operation::Add | Operation::Sub, Some(series), None)
                | (Operation::Add, None, Some(series)) => Some((series, Operation::Mul, self.one)),
                (Operation::Sub, None, Some(series)) => Some((series, Operation::Mul, minus)),
                (Operation::Mul | Operation::Div, Some(series), None) => Some((series, operation, b)),
                (Operation::Mul, None, Some(series)) => Some((series, operation, a)),
                _ => None,
            },
            _ => None,
        };
        let scaled = multiple.map(|(series, operation, factor)| Series {
            scale: self.graph.binary(operation, series.scale, factor),
            ..series
        });
        // Products of tails that leave out an extreme scale could underflow.
        match scaled.filter(|series| {
            self.graph.as_constant(series.scale).is_none_or(|scale| (1e-60..1e60).contains(&scale.abs()))
        }) {
            Some(series) => drop(self.series.insert(id, series)),
            None => {
                self.own(id);
                self.owners.push(id);
            }
        }
    }

    /// `Σ weight(j)·a[j]·b[k−j]` over the given j, with 0 < j < k, and without the series' scales.
    fn inner(
        &mut self,
        a: Id,
        b: Id,
        k: usize,
        range: std::ops::Range<usize>,
        weight: impl Fn(usize) -> f64,
    ) -> Id {
        // The newest coefficients come last, so that the rest of the sum need not wait for them.
        let mut range: Vec<usize> = range.collect();
        range.sort_by_key(|&j| j.max(k - j));
        let pairs: Vec<_> = range
            .into_iter()
            .map(|j| (self.graph.scale(weight(j), self.parts(a, j).1), self.parts(b, k - j).1))
            .collect();
        self.graph.dot(pairs)
    }

    fn scale_of(&self, id: Id) -> Id {
        self.series.get(&id).map_or(self.one, |series| series.scale)
    }

    /// `Σ weight(j)·a[j]·b[k−j]` over 0 < j < k.
    fn cross(&mut self, a: Id, b: Id, k: usize, weight: impl Fn(usize) -> f64) -> Id {
        let (sum, scale) =
            (self.inner(a, b, k, 1..k, weight), self.graph.mul(self.scale_of(a), self.scale_of(b)));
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
        let inner = self.cross(a, slope, k, |j| j as f64);
        let inner = self.graph.scale(1.0 / k as f64, inner);
        self.add_term(inner, slope, a, k)
    }

    fn divided(&mut self, numerator: Id, denominator: Id) -> Id {
        let inverse = self.graph.div(self.one, denominator);
        self.graph.mul(numerator, inverse)
    }

    fn recur(&mut self, id: Id, k: usize) -> Id {
        let minus = self.graph.constant(-1.0);
        match self.graph.node(id) {
            Node::Binary(operation @ (Operation::Add | Operation::Sub), a, b) => {
                let first = self.coefficient(a, k);
                self.add_term(first, if operation == Operation::Add { self.one } else { minus }, b, k)
            }
            Node::Binary(Operation::Mul, a, b) => self.product(a, b, k),
            Node::Binary(Operation::Div, a, b) => {
                let (inner, opposite) = (self.cross(b, id, k, |_| 1.0), self.graph.neg(id));
                let inner = self.graph.neg(inner);
                let rest = self.add_term(inner, opposite, b, k);
                let rest = self.add_term(rest, self.one, a, k);
                self.divided(rest, b)
            }
            Node::Binary(Operation::Pow, a, b) => self.power(id, a, b, k),
            Node::Unary(Unary::Exp, a) => self.integral(id, a, k),
            Node::Unary(Unary::Library(_), a) => self.integral(self.slopes[&id], a, k),
            Node::Unary(Unary::Log, a) => {
                let inner = self.cross(id, a, k, |j| j as f64);
                let inner = self.graph.scale(-1.0 / k as f64, inner);
                let rest = self.add_term(inner, self.one, a, k);
                self.divided(rest, a)
            }
            Node::Unary(Unary::Sqrt, a) => {
                let (inner, twice) = (self.cross(id, id, k, |_| 1.0), self.graph.scale(2.0, id));
                let inner = self.graph.neg(inner);
                let rest = self.add_term(inner, self.one, a, k);
                let coefficient = self.divided(rest, twice);
                self.unless_empty(a, k, coefficient)
            }
            Node::Select(condition, yes, no) => {
                let (yes, no) = (self.coefficient(yes, k), self.coefficient(no, k));
                self.graph.select(condition, yes, no)
            }
            Node::Row(row, list) => {
                let vector = self.vectors.get(&(list, k)).copied().unwrap_or_else(|| {
                    let items: Vec<Id> =
                        self.graph.list(list).clone().iter().map(|&item| self.coefficient(item, k)).collect();
                    self.graph.intern_list(&items)
                });
                self.vectors.insert((list, k), vector);
                self.graph.row(row, vector)
            }
            other => unreachable!("{other:?} is not part of a flow whose corners are exposed"),
        }
    }

    fn product(&mut self, a: Id, b: Id, k: usize) -> Id {
        let both = self.series.get(&a).copied().zip(self.series.get(&b).copied());
        let Some((left, right)) = both.filter(|(left, right)| left.tail == right.tail) else {
            let inner = self.cross(a, b, k, |_| 1.0);
            let sum = self.add_term(inner, a, b, k);
            return self.add_term(sum, b, a, k);
        };
        // As in x·(1 − x): the terms come in equal pairs.
        let scale = self.graph.mul(left.scale, right.scale);
        let (half, double) = (self.inner(a, b, k, 1..k.div_ceil(2), |_| 1.0), self.graph.scale(2.0, scale));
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
        let (rising, falling) = (self.cross(a, id, k, |j| j as f64), self.cross(id, a, k, |j| j as f64));
        let rising = self.graph.mul(rising, b);
        let difference = self.graph.sub(rising, falling);
        let (inner, factor) = (self.graph.scale(1.0 / k as f64, difference), self.graph.mul(b, id));
        let sum = self.add_term(inner, factor, a, k);
        let coefficient = self.divided(sum, a);
        self.unless_empty(a, k, coefficient)
    }

    /// A root of something that stays at zero, such as an absent species, is zero and not 0/0.
    fn unless_empty(&mut self, a: Id, k: usize, coefficient: Id) -> Id {
        let terms: Vec<Id> = (0..=k).map(|j| self.coefficient(a, j)).collect();
        let sizes: Vec<Id> = terms.into_iter().map(|term| self.graph.unary(Unary::Abs, term)).collect();
        let size = self.graph.sum(sizes);
        let is_empty = self.graph.binary(Operation::Equal, size, self.zero);
        self.graph.select(is_empty, self.zero, coefficient)
    }
}
