//! Evaluation with a running bound on the rounding error, so that "zero" needs no tolerance in the model's units.

use verhulst_engine::{Id, Node, Operation, System, Unary};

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
        const NUDGE: f64 = 1e-9;
        let value = function(self.value);
        let carried = (function(self.value + NUDGE * self.size) - value).abs() / NUDGE;
        Self { value, size: value.abs() + if carried.is_finite() { carried } else { 0.0 } }
    }
}

pub(super) fn evaluate(system: &System, order: &[Id], state: &[f64], inputs: &[f64]) -> Vec<Rounded> {
    let graph = &system.graph;
    let mut all = vec![Rounded::default(); graph.size()];
    for (variable, &value) in system.arguments().iter().zip([system.start].iter().chain(state).chain(inputs))
    {
        all[variable.id.index()] = Rounded::exact(value);
    }
    for &id in order {
        let of = |operand: Id| all[operand.index()];
        all[id.index()] = match graph.node(id) {
            Node::Constant(bits) => Rounded::exact(f64::from_bits(bits)),
            // An exponential that underflows is small, not zero.
            Node::Unary(Unary::Exp, a) => of(a).through(|x| x.exp().max(1e-200)),
            Node::Unary(Unary::Floor, a) => Rounded::exact(of(a).value.floor()),
            Node::Unary(function, a) => of(a).through(|x| function.of(x)),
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
