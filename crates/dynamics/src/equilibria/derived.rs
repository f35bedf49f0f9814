//! A flow that is made from the model's graph, as a model of its own, so that the algebra and the search can solve it.

use std::fmt::Write;

use verhulst_engine::{Graph, Id, Node, Operation, Unary};
use verhulst_model::Model;
use verhulst_words::significant;

use crate::laws::Law;
use crate::state_space::StateSpace;

/// Such a flow is never run, so it gets this share of the span.
const TOKEN_SPAN: f64 = 1e-12;

/// The `lines` are the velocities of the `states`: the space's own, with their sizes and totals, and then any weights,
/// which lie between 0 and 1.
pub fn flow(
    space: &StateSpace,
    mut graph: Graph,
    states: &[Id],
    lines: &[Id],
) -> Option<(Model, StateSpace)> {
    let inputs = space.rule.system.inputs.iter().zip(&space.inputs);
    let values: Vec<(Id, Id)> =
        inputs.map(|(input, &value)| (input.variable.id, graph.constant(value))).collect();
    let lines = graph.substitute(lines, values);
    let extended = |state: &[f64], weight: f64| [state, &vec![weight; states.len() - space.size()]].concat();
    let region = [space.region.clone(), vec![(0.0, 1.0); states.len() - space.size()]].concat();
    let mut text = format!("time 0..{:e}\n", TOKEN_SPAN * space.span.length());
    for (k, first) in extended(space.first(), 0.5).into_iter().enumerate() {
        let (low, high) = region[k];
        let open = if low.is_finite() { '[' } else { '(' };
        let close = if high.is_finite() { ']' } else { ')' };
        writeln!(text, "init x{k} = {first:e} in {open}{low:e}, {high:e}{close}").ok()?;
    }
    text += &written(&graph, states, &lines)?;
    let model = Model::parse(&text).ok()?;
    let mut own = StateSpace::new(&model, &[]).ok()?;
    own.scale = extended(&space.scale, 0.5);
    own.trajectory = space.trajectory.iter().map(|state| extended(state, 0.5)).collect();
    own.laws =
        space.laws.iter().map(|law| Law { weights: extended(&law.weights, 0.0), ..law.clone() }).collect();
    Some((model, own))
}

/// The equations as a model's text, with a `let` for each node.
fn written(graph: &Graph, states: &[Id], lines: &[Id]) -> Option<String> {
    // Constants were folded in floating point, and the algebra needs 0.1 + 0.2 to be 0.3 again.
    let number = |value: f64| {
        let short = significant(value, 13);
        let is_rounding = (short - value).abs() <= 4.0 * f64::EPSILON * value.abs();
        format!("({:e})", if is_rounding { short } else { value })
    };
    let name = |id: Id| match (graph.as_constant(id), states.iter().position(|&state| state == id)) {
        (Some(value), _) => number(value),
        (_, Some(k)) => format!("x{k}"),
        _ => format!("v{}", id.index()),
    };
    let mut text = String::new();
    for id in graph.reachable(lines.iter().copied()) {
        let formula = match graph.node(id) {
            Node::Constant(_) | Node::Variable(_) => continue,
            Node::Unary(Unary::Neg, a) => format!("-{}", name(a)),
            Node::Unary(Unary::Library(function), a) => format!("{}({})", function.name(), name(a)),
            Node::Unary(function, a) => format!("{}({})", format!("{function:?}").to_lowercase(), name(a)),
            Node::Binary(Operation::Min, a, b) => format!("min({}, {})", name(a), name(b)),
            Node::Binary(Operation::Max, a, b) => format!("max({}, {})", name(a), name(b)),
            Node::Binary(operation, a, b) => format!("{} {} {}", name(a), symbol(operation)?, name(b)),
            Node::Select(condition, a, b) => format!("if({}, {}, {})", name(condition), name(a), name(b)),
            Node::Row(row, list) => {
                let terms = graph.weights(row).iter().zip(graph.list(list).iter());
                terms
                    .map(|(&weight, &item)| format!("{}*{}", number(weight), name(item)))
                    .collect::<Vec<_>>()
                    .join(" + ")
            }
            _ => return None,
        };
        writeln!(text, "let {} = {formula}", name(id)).ok()?;
    }
    for (k, &line) in lines.iter().enumerate() {
        writeln!(text, "x{k}' = {}", name(line)).ok()?;
    }
    Some(text)
}

fn symbol(operation: Operation) -> Option<&'static str> {
    Some(match operation {
        Operation::Add => "+",
        Operation::Sub => "-",
        Operation::Mul => "*",
        Operation::Div => "/",
        Operation::Pow => "^",
        Operation::Less => "<",
        Operation::LessEqual => "<=",
        Operation::Equal => "==",
        _ => return None,
    })
}
