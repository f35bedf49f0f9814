//! Running error analysis (see Higham 2002), so that "zero" needs no tolerance in the model's units.
//!
//! Each value carries the size of the terms that it was made from. This is an estimate rather than a bound: a product
//! takes the larger of its two first-order terms, and a function's slope is a difference quotient.

use verhulst_engine::{Id, Node, Operation, System, Unary};

/// Relative to the argument's terms: far enough above rounding to give a slope, of which only the size matters.
const DIFFERENCE_STEP: f64 = 1e-9;
/// It leaves a hundred decades for further factors before a product underflows.
const LEAST_EXPONENTIAL: f64 = 1e-200;
/// It leaves fifty decades before a product overflows.
const GREATEST_EXPONENTIAL: f64 = 1e250;

/// The value's error is about `size` times the machine's precision.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rounded {
    pub value: f64,
    pub size: f64,
}

impl Rounded {
    fn exact(value: f64) -> Self {
        Self { value, size: value.abs() }
    }

    /// A smooth function, whose sensitivity to the argument is estimated by a difference.
    fn through(self, function: impl Fn(f64) -> f64) -> Self {
        let value = function(self.value);
        let carried = (function(self.value + DIFFERENCE_STEP * self.size) - value).abs() / DIFFERENCE_STEP;
        Self { value, size: value.abs() + if carried.is_finite() { carried } else { 0.0 } }
    }
}

pub(super) fn evaluate(system: &System, order: &[Id], state: &[f64], inputs: &[f64]) -> Vec<Rounded> {
    let graph = &system.graph;
    let mut all = vec![Rounded::default(); graph.size()];
    let values = [&[system.start], state, inputs].concat();
    for (variable, value) in system.arguments().iter().zip(values) {
        all[variable.id.index()] = Rounded::exact(value);
    }
    for &id in order {
        let of = |operand: Id| all[operand.index()];
        let is_lost = |operand: Id| !of(operand).value.is_finite() && graph.as_constant(operand).is_none();
        all[id.index()] = match graph.node(id) {
            Node::Constant(bits) => Rounded::exact(f64::from_bits(bits)),
            // An exponential that underflows is small, not zero, and one that overflows still gives zero times zero.
            Node::Unary(Unary::Exp, a) => {
                of(a).through(|x| x.exp().clamp(LEAST_EXPONENTIAL, GREATEST_EXPONENTIAL))
            }
            Node::Unary(Unary::Floor, a) => Rounded::exact(of(a).value.floor()),
            Node::Unary(function, a) => of(a).through(|x| function.of(x)),
            // As in `if(y/x > 1, ...)` at x = 0, where the rule has no value to speak of.
            Node::Binary(operation, a, b) if operation.is_comparison() && (is_lost(a) || is_lost(b)) => {
                Rounded::exact(f64::NAN)
            }
            Node::Select(condition, ..) if is_lost(condition) => of(condition),
            Node::Binary(lookup @ Operation::Lookup(_), a, b) => {
                Rounded::exact(graph.operate(lookup, of(a).value, of(b).value))
            }
            Node::Binary(operation, a, b) => binary(operation, of(a), of(b)),
            Node::Select(condition, a, b) => of(if of(condition).value == 1.0 { a } else { b }),
            Node::Row(row, list) => {
                let terms = graph.weights(row).iter().zip(graph.list(list).iter());
                terms.fold(Rounded::default(), |sum, (weight, &item)| Rounded {
                    value: sum.value + weight * of(item).value,
                    size: sum.size + weight.abs() * of(item).size,
                })
            }
            _ => of(id),
        };
    }
    all
}

fn binary(operation: Operation, a: Rounded, b: Rounded) -> Rounded {
    let value = operation.of(a.value, b.value);
    let size = match operation {
        Operation::Add | Operation::Sub => a.size + b.size,
        Operation::Mul => (a.size * b.value.abs()).max(b.size * a.value.abs()),
        Operation::Div => a.size.max(value.abs() * b.size) / b.value.abs(),
        Operation::Pow => a.through(|x| x.powf(b.value)).size.max(b.through(|y| a.value.powf(y)).size),
        Operation::Min | Operation::Max if value == a.value => a.size,
        Operation::Min | Operation::Max => b.size,
        _ => value,
    };
    Rounded { value, size }
}

#[cfg(test)]
mod tests {
    use crate::state_space::StateSpace;

    #[test]
    fn terms_that_cancel_keep_their_size() {
        let space = StateSpace::parse("init x = 1, y = 1\nx' = x - y\ny' = x*y");
        assert_eq!(space.rule.rounded(&[8.0, 8.0], &[]), (vec![0.0, 64.0], vec![16.0, 64.0]));
    }
}
