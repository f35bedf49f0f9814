//! A map's Jacobian where an exponential in it overflows or underflows. Each number is kept as m·exp(e).

use verhulst_engine::{Id, Node, Operation, Unary};
use verhulst_linalg::Matrix;

use super::EvolutionRule;

/// An exponential of a larger argument is kept apart: a product of three such would leave the range of numbers.
const LARGEST_PLAIN_ARGUMENT: f64 = 200.0;

#[derive(Clone, Copy, Debug, Default)]
struct Wide {
    factor: f64,
    exponent: f64,
}

impl Wide {
    fn new(factor: f64, exponent: f64) -> Self {
        Self { factor, exponent: if factor == 0.0 { 0.0 } else { exponent } }
    }

    fn plain(self) -> f64 {
        self.factor * self.exponent.exp()
    }

    /// This plus `weight` times the other.
    fn plus(self, weight: f64, other: Self) -> Self {
        let other = Self::new(weight * other.factor, other.exponent);
        let leads = other.factor == 0.0 || self.factor != 0.0 && self.exponent >= other.exponent;
        let (large, small) = if leads { (self, other) } else { (other, self) };
        Self::new(
            large.factor + Self::new(small.factor, small.exponent - large.exponent).plain(),
            large.exponent,
        )
    }
}

impl EvolutionRule {
    /// The entries' signs, and the logarithms of their sizes. `None` if plain numbers do as well.
    pub fn log_jacobian(&self, state: &[f64], inputs: &[f64]) -> Option<(Matrix, Matrix)> {
        let system = &self.system;
        let plain = super::rounding::evaluate(system, &self.order, state, inputs);
        let is_extreme = |&id: &Id| matches!(system.graph.node(id), Node::Unary(Unary::Exp, a) if plain[a.index()].value.abs() > LARGEST_PLAIN_ARGUMENT);
        let mut graph = self.order.iter().any(is_extreme).then(|| system.graph.clone())?;
        let entries = graph.jacobian(&system.equations(), &system.state_ids());
        let mut all = vec![Wide::default(); graph.size()];
        for (variable, value) in system.arguments().iter().zip([&[system.start], state, inputs].concat()) {
            all[variable.id.index()] = Wide::new(value, 0.0);
        }
        for id in graph.reachable(entries.iter().map(|entry| entry.2)) {
            let of = |operand: Id| all[operand.index()];
            all[id.index()] = match graph.node(id) {
                Node::Constant(bits) => Wide::new(f64::from_bits(bits), 0.0),
                Node::Unary(function, a) => unary(function, of(a)),
                Node::Binary(lookup @ Operation::Lookup(_), a, b) => {
                    Wide::new(graph.operate(lookup, of(a).plain(), of(b).plain()), 0.0)
                }
                Node::Binary(operation, a, b) => binary(operation, of(a), of(b)),
                Node::Select(condition, a, b) => of(if of(condition).factor == 1.0 { a } else { b }),
                Node::Row(row, list) => {
                    let terms = graph.weights(row).iter().zip(graph.list(list).iter());
                    terms.fold(Wide::default(), |sum, (&weight, &item)| sum.plus(weight, of(item)))
                }
                _ => of(id),
            };
        }
        let n = state.len();
        let mut signs = Matrix::zeros(n, n);
        let mut logs = Matrix::from_fn(n, n, |_, _| f64::NEG_INFINITY);
        for (row, column, id) in entries {
            let Wide { factor, exponent } = all[id.index()];
            signs[(row, column)] = factor.is_finite().then(|| factor.signum())?;
            logs[(row, column)] = factor.abs().ln() + exponent;
        }
        Some((signs, logs))
    }
}

fn unary(function: Unary, a: Wide) -> Wide {
    match function {
        Unary::Exp if a.plain().abs() > LARGEST_PLAIN_ARGUMENT => Wide::new(1.0, a.plain()),
        Unary::Log => Wide::new(a.factor.ln() + a.exponent, 0.0),
        Unary::Neg | Unary::Abs => Wide::new(function.of(a.factor), a.exponent),
        _ => Wide::new(function.of(a.plain()), 0.0),
    }
}

fn binary(operation: Operation, a: Wide, b: Wide) -> Wide {
    match operation {
        Operation::Add => a.plus(1.0, b),
        Operation::Sub => a.plus(-1.0, b),
        Operation::Mul => Wide::new(a.factor * b.factor, a.exponent + b.exponent),
        Operation::Div => Wide::new(a.factor / b.factor, a.exponent - b.exponent),
        Operation::Pow => Wide::new(a.factor.powf(b.plain()), a.exponent * b.plain()),
        _ => Wide::new(operation.of(a.plain(), b.plain()), 0.0),
    }
}
