//! Exact derivatives, as further nodes.
//!
//! This is the forward mode of automatic differentiation (Griewank and Walther 2008). The reverse mode
//! would multiply the branch that an `if` did not take by 0, and so let a NaN out of it.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_model::Builtin;

use super::{Graph, Id, ListId, Node, Operation, Unary};

impl Graph {
    /// The rates of change of the roots, when each seed's first node changes at the rate of its second.
    /// At a corner this is the rate on one side.
    pub fn tangents(&mut self, roots: &[Id], seeds: impl IntoIterator<Item = (Id, Id)>) -> Vec<Id> {
        let order = self.reachable(roots.iter().copied());
        let rates = self.carry(&order, seeds.into_iter().collect());
        let zero = self.constant(0.0);
        roots.iter().map(|root| rates.get(root).copied().unwrap_or(zero)).collect()
    }

    /// The derivative of each root by one variable.
    pub fn derivatives(&mut self, roots: &[Id], variable: Id) -> Vec<Id> {
        let one = self.constant(1.0);
        self.tangents(roots, [(variable, one)])
    }

    /// The derivatives that are not plainly 0, as `(root's number, variable's number, node)`.
    /// The work for a variable is in proportion to the nodes that depend on it.
    pub fn jacobian(&mut self, roots: &[Id], variables: &[Id]) -> Vec<(usize, usize, Id)> {
        let mut users: FxHashMap<Id, Vec<Id>> = FxHashMap::default();
        let mut rows: FxHashMap<ListId, Vec<Id>> = FxHashMap::default();
        for id in self.reachable(roots.iter().copied()) {
            let node = self.node(id);
            node.operands().for_each(|operand| users.entry(operand).or_default().push(id));
            node.list().into_iter().for_each(|list| rows.entry(list).or_default().push(id));
        }
        for (list, rows) in rows {
            self.list(list).iter().for_each(|&item| users.entry(item).or_default().extend(&rows));
        }
        let mut numbers: FxHashMap<Id, Vec<usize>> = FxHashMap::default();
        roots.iter().enumerate().for_each(|(number, &root)| numbers.entry(root).or_default().push(number));

        let one = self.constant(1.0);
        let mut entries = Vec::new();
        for (column, &variable) in variables.iter().enumerate() {
            let mut order = vec![variable];
            let mut seen = FxHashSet::default();
            let mut next = 0;
            while let Some(id) = order.get(next) {
                order.extend(users.get(id).into_iter().flatten().filter(|&&user| seen.insert(user)));
                next += 1;
            }
            order.sort_unstable();
            let rates = self.carry(&order, [(variable, one)].into_iter().collect());
            for (id, rate) in order.iter().filter_map(|id| Some((id, *rates.get(id)?))) {
                entries.extend(numbers.get(id).into_iter().flatten().map(|&row| (row, column, rate)));
            }
        }
        entries
    }

    /// Nodes that are missing from the result do not change.
    fn carry(&mut self, order: &[Id], mut rates: FxHashMap<Id, Id>) -> FxHashMap<Id, Id> {
        let zero = self.constant(0.0);
        let mut lists: FxHashMap<ListId, ListId> = FxHashMap::default();
        for &id in order {
            let node = self.node(id);
            let of = |operand: Id| rates.get(&operand).copied().unwrap_or(zero);
            let is_still = node.list().is_none() && node.operands().all(|a| of(a) == zero);
            if is_still || node.is_stepwise() || rates.contains_key(&id) {
                continue;
            }
            let rate = match node {
                Node::Unary(function, a) => self.unary_rate(id, function, a, of(a)),
                Node::Binary(operation, a, b) => self.binary_rate(id, operation, (a, of(a)), (b, of(b))),
                Node::Select(condition, a, b) => self.select(condition, of(a), of(b)),
                Node::Row(row, list) => {
                    let list = *lists.entry(list).or_insert_with(|| {
                        let items: Vec<Id> = self.list(list).iter().map(|&item| of(item)).collect();
                        self.intern_list(&items)
                    });
                    self.row(row, list)
                }
                _ => zero,
            };
            if rate != zero {
                rates.insert(id, rate);
            }
        }
        rates
    }

    fn unary_rate(&mut self, id: Id, function: Unary, a: Id, rate: Id) -> Id {
        match function {
            Unary::Neg => self.neg(rate),
            Unary::Abs => {
                let zero = self.constant(0.0);
                let opposite = self.neg(rate);
                let is_negative = self.less(a, zero);
                self.select(is_negative, opposite, rate)
            }
            Unary::Exp => self.mul(id, rate),
            Unary::Log => self.div(rate, a),
            Unary::Sqrt => {
                let twice = self.scale(2.0, id);
                let chained = self.div(rate, twice);
                // The slope is infinite at 0, but an argument that does not move still gives 0.
                self.zero_where(rate, chained)
            }
            Unary::Library(function) => {
                let slope = self.slope(id, function, a);
                self.mul(slope, rate)
            }
            Unary::Flush | Unary::Floor | Unary::Exponent | Unary::Rescaler | Unary::Held => rate,
        }
    }

    /// The derivative of a library function, whose value at `a` is the node `id`.
    pub(crate) fn slope(&mut self, id: Id, function: Builtin, a: Id) -> Id {
        use Builtin::*;
        let one = self.constant(1.0);
        let square = self.mul(a, a);
        let (numerator, denominator, is_root) = match function {
            Sin => return self.call(Cos, a),
            Cos => {
                let sine = self.call(Sin, a);
                return self.neg(sine);
            }
            Expm1 => return self.call(Exp, a),
            Sinh => return self.call(Cosh, a),
            Cosh => return self.call(Sinh, a),
            Tan => return self.add_product(one, id, id),
            Tanh => {
                let opposite = self.neg(id);
                return self.add_product(one, opposite, id);
            }
            Asin => (1.0, self.sub(one, square), true),
            Acos => (-1.0, self.sub(one, square), true),
            Atan => (1.0, self.add(one, square), false),
            Asinh => (1.0, self.add(one, square), true),
            Acosh => (1.0, self.sub(square, one), true),
            Atanh => (1.0, self.sub(one, square), false),
            Log1p => (1.0, self.add(one, a), false),
            Log10 => (std::f64::consts::LOG10_E, a, false),
            other => unreachable!("{other:?} has a node of its own"),
        };
        let denominator = if is_root { self.unary(Unary::Sqrt, denominator) } else { denominator };
        let numerator = self.constant(numerator);
        self.div(numerator, denominator)
    }

    fn binary_rate(&mut self, id: Id, operation: Operation, (a, da): (Id, Id), (b, db): (Id, Id)) -> Id {
        match operation {
            Operation::Add | Operation::Sub => self.binary(operation, da, db),
            Operation::Mul => self.dot([(da, b), (a, db)]),
            Operation::Div => {
                let quotient = self.neg(id);
                let numerator = self.add_product(da, quotient, db);
                self.div(numerator, b)
            }
            Operation::Pow => {
                let lower = self.offset(-1.0, b);
                let lower = self.pow(a, lower);
                let slope = self.mul(b, lower);
                let by_base = self.mul(slope, da);
                let by_base = self.zero_where(da, by_base);
                // 0^b stays 0 as b changes.
                let log = self.unary(Unary::Log, a);
                let growth = self.mul(id, log);
                let growth = self.zero_where(id, growth);
                let by_exponent = self.mul(growth, db);
                let by_exponent = self.zero_where(db, by_exponent);
                self.add(by_base, by_exponent)
            }
            Operation::Min | Operation::Max => {
                let second_wins = if operation == Operation::Max { self.less(a, b) } else { self.less(b, a) };
                self.select(second_wins, db, da)
            }
            Operation::Less | Operation::LessEqual | Operation::Equal | Operation::Lookup(_) => {
                self.constant(0.0)
            }
        }
    }
}
