//! From the nodes of the engine's graph to exact algebra.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Rational, decimal};
use verhulst_engine::{Id, Node, Operation, System, Unary};
use verhulst_model::{Binary, Builtin, Relation};
use verhulst_symbolic::SymbolicSystem;

use super::pieces::decided;

/// A constant that is the rounding of a fraction with a smaller denominator is taken for that fraction.
const SIMPLE_DENOMINATOR: u32 = 1_000_000;

/// `known` gives the value of each variable. `None` if a root is undefined there, or has no exact form.
pub fn as_fractions(
    symbols: &SymbolicSystem<'_>,
    system: &System,
    mut known: BTreeMap<Id, Fraction>,
    roots: &[Id],
) -> Option<Vec<Fraction>> {
    let graph = &system.graph;
    let compare = |relation: Relation, value: Fraction| match decided(symbols, &value, relation) {
        Some(holds) => i64::from(holds).into(),
        None => symbols.compare(relation, value),
    };
    for id in graph.reachable(roots.iter().copied()) {
        let of = |operand: Id| known.get(&operand).cloned();
        let value = match graph.node(id) {
            Node::Variable(_) => of(id)?,
            Node::Constant(bits) => {
                let value = f64::from_bits(bits);
                let simple = Rational::simplest_from_f64(value)
                    .filter(|simple| *simple.denominator() < SIMPLE_DENOMINATOR.into());
                simple.or_else(|| decimal(value))?.into()
            }
            Node::Unary(Unary::Neg, a) => -of(a)?,
            Node::Unary(Unary::Exp, a) => symbols.call(Builtin::Exp, vec![of(a)?])?,
            Node::Unary(Unary::Log, a) => symbols.call(Builtin::Log, vec![of(a)?])?,
            Node::Unary(Unary::Sqrt, a) => symbols.call(Builtin::Sqrt, vec![of(a)?])?,
            Node::Binary(Operation::Add, a, b) => symbols.binary(Binary::Add, of(a)?, of(b)?)?,
            Node::Binary(Operation::Sub, a, b) => symbols.binary(Binary::Sub, of(a)?, of(b)?)?,
            Node::Binary(Operation::Mul, a, b) => symbols.binary(Binary::Mul, of(a)?, of(b)?)?,
            Node::Binary(Operation::Div, a, b) => symbols.binary(Binary::Div, of(a)?, of(b)?)?,
            Node::Binary(Operation::Pow, a, b) => symbols.binary(Binary::Pow, of(a)?, of(b)?)?,
            Node::Unary(Unary::Library(function), a) => symbols.call(function, vec![of(a)?])?,
            Node::Binary(Operation::Min, a, b) => symbols.binary(Binary::Min, of(a)?, of(b)?)?,
            // The engine's guard against the logarithm of 0.
            Node::Binary(Operation::Max, a, b) if graph.as_constant(b) == Some(f64::MIN) => of(a)?,
            Node::Binary(Operation::Max, a, b) => symbols.binary(Binary::Max, of(a)?, of(b)?)?,
            Node::Binary(Operation::Less, a, b) => compare(Relation::Less, of(a)? - of(b)?),
            Node::Binary(Operation::LessEqual, a, b) => compare(Relation::LessEqual, of(a)? - of(b)?),
            Node::Binary(Operation::Equal, a, b) => compare(Relation::Equal, of(a)? - of(b)?),
            Node::Select(condition, a, b) => {
                symbols.call(Builtin::If, vec![of(condition)?, of(a)?, of(b)?])?
            }
            Node::Row(row, list) => {
                let terms = graph.weights(row).iter().zip(graph.list(list).iter());
                terms.map(|(&weight, &item)| Some(of(item)?.scale(&decimal(weight)?))).sum::<Option<_>>()?
            }
            _ => return None,
        };
        known.insert(id, value);
    }
    roots.iter().map(|root| known.get(root).cloned()).collect()
}
