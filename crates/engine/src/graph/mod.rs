//! Scalar expressions in floating point, with equal parts shared.
//!
//! A node's operands always come before it, so the order of [`Id`]s is an order of evaluation, and nothing recurses.
//! Building folds constants and drops `+ 0`, `* 1` and `* 0`, but never reorders arithmetic.

mod cancellation;
mod derivative;
mod lookup;
mod node;
mod rewrite;
mod wide;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use verhulst_model::Builtin;

pub(crate) use cancellation::Careful;
pub(crate) use lookup::{Field, Lookup};
pub(crate) use node::{FLUSH_BELOW, ListId, TAIL_FLOOR, TAIL_TERMS};
pub use node::{Id, Node, Operation, Unary, Var};
pub(crate) use wide::Widener;

#[derive(Clone, Debug, Default)]
pub struct Graph {
    nodes: Vec<Node>,
    ids: FxHashMap<Node, Id>,
    lists: Vec<List>,
    list_ids: FxHashMap<Arc<[Id]>, ListId>,
    rows: Vec<Arc<[f64]>>,
    lookups: Vec<Lookup>,
    pub(crate) variables: u32,
}

#[derive(Clone, Debug)]
struct List {
    items: Arc<[Id]>,
    /// Where the items are not the constant 0.
    occupied: Arc<[u32]>,
}

macro_rules! operations {
    ($($method:ident $operation:ident),*) => {
        $(pub fn $method(&mut self, a: Id, b: Id) -> Id {
            self.binary(Operation::$operation, a, b)
        })*
    };
}

impl Graph {
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.index()]
    }

    /// One more than the largest [`Id::index`].
    pub fn size(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn variable_nodes(&self) -> impl Iterator<Item = (Id, u32)> {
        (0..).zip(&self.nodes).filter_map(|(index, node)| {
            if let Node::Variable(number) = node { Some((Id(index), *number)) } else { None }
        })
    }

    pub(crate) fn has_node(&self, test: impl Fn(Node) -> bool) -> bool {
        self.nodes.iter().any(|&node| test(node))
    }

    pub fn list(&self, list: ListId) -> &Arc<[Id]> {
        &self.lists[list.0 as usize].items
    }

    /// The weights of a [`Node::Row`].
    pub fn weights(&self, row: u32) -> &Arc<[f64]> {
        &self.rows[row as usize]
    }

    pub fn as_constant(&self, id: Id) -> Option<f64> {
        if let Node::Constant(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    pub fn is_zero(&self, id: Id) -> bool {
        self.as_constant(id) == Some(0.0)
    }

    fn intern(&mut self, node: Node) -> Id {
        *self.ids.entry(node).or_insert_with(|| {
            self.nodes.push(node);
            Id(self.nodes.len() as u32 - 1)
        })
    }

    pub(crate) fn intern_list(&mut self, items: &[Id]) -> ListId {
        if let Some(&list) = self.list_ids.get(items) {
            return list;
        }
        let occupied = (0..items.len() as u32).filter(|&k| !self.is_zero(items[k as usize])).collect();
        let items = Arc::<[Id]>::from(items);
        let list = ListId(self.lists.len() as u32);
        self.list_ids.insert(items.clone(), list);
        self.lists.push(List { items, occupied });
        list
    }

    pub fn variable(&mut self) -> Var {
        self.variables += 1;
        Var { id: self.intern(Node::Variable(self.variables - 1)), number: self.variables - 1 }
    }

    pub fn variables(&mut self, count: usize) -> Vec<Var> {
        (0..count).map(|_| self.variable()).collect()
    }

    pub fn constant(&mut self, value: f64) -> Id {
        // Adding 0 turns −0 into 0.
        self.intern(Node::Constant((value + 0.0).to_bits()))
    }

    pub fn unary(&mut self, function: Unary, a: Id) -> Id {
        match (function, self.node(a)) {
            (_, Node::Constant(bits)) => self.constant(function.of(f64::from_bits(bits))),
            (Unary::Neg, Node::Unary(Unary::Neg, inner)) => inner,
            _ => self.intern(Node::Unary(function, a)),
        }
    }

    /// A built-in function of one argument.
    pub fn call(&mut self, function: Builtin, a: Id) -> Id {
        let unary = match function {
            Builtin::Exp => Unary::Exp,
            Builtin::Log => Unary::Log,
            Builtin::Sqrt => Unary::Sqrt,
            Builtin::Abs => Unary::Abs,
            Builtin::Floor => Unary::Floor,
            Builtin::Ceil => {
                let negated = self.neg(a);
                let floor = self.unary(Unary::Floor, negated);
                return self.neg(floor);
            }
            other => Unary::Library(other),
        };
        self.unary(unary, a)
    }

    pub fn neg(&mut self, a: Id) -> Id {
        self.unary(Unary::Neg, a)
    }

    operations!(add Add, sub Sub, mul Mul, div Div, pow Pow, min Min, max Max, less Less);

    pub fn binary(&mut self, operation: Operation, a: Id, b: Id) -> Id {
        use Operation::*;
        let negated =
            |id| if let Node::Unary(Unary::Neg, inner) = self.node(id) { Some(inner) } else { None };
        let (minus_a, minus_b) = (negated(a), negated(b));
        match (operation, self.as_constant(a), self.as_constant(b)) {
            (Lookup(_), ..) => return self.intern(Node::Binary(operation, a, b)),
            (_, Some(a), Some(b)) => return self.constant(operation.of(a, b)),
            (Add, Some(0.0), _) | (Mul, Some(1.0), _) | (Mul, _, Some(0.0)) => return b,
            (Add | Sub, _, Some(0.0)) | (Mul | Div | Pow, _, Some(1.0)) | (Mul, Some(0.0), _) => return a,
            (Sub, Some(0.0), _) | (Mul, Some(-1.0), _) => return self.neg(b),
            (Mul, _, Some(-1.0)) => return self.neg(a),
            (Pow, _, Some(0.5)) => return self.unary(Unary::Sqrt, a),
            (Pow, _, Some(power)) if power.fract() == 0.0 && power.abs() <= 64.0 => {
                return self.whole_power(a, power as i32);
            }
            _ => {}
        }
        // Signs move outwards, where a sum absorbs them. None of this changes any rounding.
        match (operation, minus_a, minus_b) {
            (Add, _, Some(b)) => self.sub(a, b),
            (Add, Some(a), _) => self.sub(b, a),
            (Sub, _, Some(b)) => self.add(a, b),
            (Mul | Div, Some(inner), _) | (Mul | Div, _, Some(inner)) => {
                let (a, b) = if minus_a.is_some() { (inner, b) } else { (a, inner) };
                let size = self.binary(operation, a, b);
                self.neg(size)
            }
            (Add | Mul | Equal, ..) => self.intern(Node::Binary(operation, a.min(b), a.max(b))),
            _ => self.intern(Node::Binary(operation, a, b)),
        }
    }

    /// The value of an operation on numbers.
    pub fn operate(&self, operation: Operation, a: f64, b: f64) -> f64 {
        if let Operation::Lookup(number) = operation {
            self.lookup(number).at(a, b)
        } else {
            operation.of(a, b)
        }
    }

    fn whole_power(&mut self, base: Id, power: i32) -> Id {
        match power {
            0 => self.constant(1.0),
            1 => base,
            ..0 => {
                let size = self.whole_power(base, -power);
                self.reciprocal(size)
            }
            _ => {
                let half = self.whole_power(base, power / 2);
                let square = self.mul(half, half);
                if power % 2 == 1 { self.mul(square, base) } else { square }
            }
        }
    }

    pub(crate) fn reciprocal(&mut self, a: Id) -> Id {
        let one = self.constant(1.0);
        self.div(one, a)
    }

    /// `factor * a`
    pub fn scale(&mut self, factor: f64, a: Id) -> Id {
        let factor = self.constant(factor);
        self.mul(factor, a)
    }

    /// `number + a`
    pub fn offset(&mut self, number: f64, a: Id) -> Id {
        let number = self.constant(number);
        self.add(number, a)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Id>) -> Id {
        let zero = self.constant(0.0);
        terms.into_iter().fold(zero, |sum, term| self.add(sum, term))
    }

    /// The sum of the pairs' products.
    pub fn dot(&mut self, pairs: impl IntoIterator<Item = (Id, Id)>) -> Id {
        let zero = self.constant(0.0);
        pairs.into_iter().fold(zero, |sum, (a, b)| self.add_product(sum, a, b))
    }

    pub(crate) fn weighted_sum(&mut self, terms: impl Iterator<Item = (f64, Id)>) -> Id {
        let pairs: Vec<_> = terms.map(|(weight, term)| (self.constant(weight), term)).collect();
        self.dot(pairs)
    }

    /// `sum + a*b`
    pub fn add_product(&mut self, sum: Id, a: Id, b: Id) -> Id {
        let product = self.mul(a, b);
        self.add(sum, product)
    }

    /// `condition` must be 0, 1 or NaN, as comparisons are.
    pub fn select(&mut self, condition: Id, yes: Id, no: Id) -> Id {
        match self.as_constant(condition) {
            Some(0.0) => no,
            Some(1.0) => yes,
            Some(_) => condition,
            None if yes == no => yes,
            None => self.intern(Node::Select(condition, yes, no)),
        }
    }

    /// Of two conditions. The second is not looked at once the first decides.
    pub(crate) fn either(&mut self, a: Id, b: Id) -> Id {
        let one = self.constant(1.0);
        if self.is_zero(b) || a == b { a } else { self.select(a, one, b) }
    }

    pub(crate) fn both(&mut self, a: Id, b: Id) -> Id {
        let zero = self.constant(0.0);
        if self.as_constant(b) == Some(1.0) || a == b { a } else { self.select(a, b, zero) }
    }

    pub(crate) fn equals_zero(&mut self, a: Id) -> Id {
        let zero = self.constant(0.0);
        self.binary(Operation::Equal, a, zero)
    }

    /// `value`, but 0 where `test` is, even if `value` is not finite there.
    pub(crate) fn zero_where(&mut self, test: Id, value: Id) -> Id {
        let is_zero = self.equals_zero(test);
        let zero = self.constant(0.0);
        self.select(is_zero, zero, value)
    }

    /// 0 while `a` is finite, and NaN otherwise.
    pub(crate) fn nan_unless_finite(&mut self, a: Id) -> Id {
        let zero = self.constant(0.0);
        self.intern(Node::Binary(Operation::Mul, zero, a))
    }

    pub(crate) fn add_weights(&mut self, weights: Vec<f64>) -> u32 {
        self.rows.push(weights.into());
        self.rows.len() as u32 - 1
    }

    /// One row of a matrix product, unless the vector is mostly zeros.
    pub(crate) fn row(&mut self, row: u32, vector: ListId) -> Id {
        let List { items, occupied } = self.lists[vector.0 as usize].clone();
        if occupied.len() * 8 > items.len() {
            return self.intern(Node::Row(row, vector));
        }
        let weights = self.weights(row).clone();
        self.weighted_sum(occupied.iter().map(|&k| (weights[k as usize], items[k as usize])))
    }

    /// The polynomial with these coefficients, lowest first. At 0 it is the first, whatever the others are.
    pub(crate) fn horner(&mut self, at: Id, coefficients: impl Iterator<Item = Id>) -> Id {
        let list = self.intern_list(&Vec::from_iter([at].into_iter().chain(coefficients)));
        self.intern(Node::Horner(list))
    }

    pub(crate) fn tail(&mut self, series: &[[Id; TAIL_TERMS]]) -> Id {
        let list = self.intern_list(series.as_flattened());
        self.intern(Node::Tail(list))
    }
}
