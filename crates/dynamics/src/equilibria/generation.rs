//! The next-generation matrix, read from the equations.
//!
//! At an equilibrium without the infected, their Jacobian is F − V in a flow and F + T in a map, where F holds the new
//! infections. R₀ is the spectral radius of F·V⁻¹, with V = 1 − T for a map. A term of an infected state's equation
//! is a new infection if it is an infected state times a positive factor that itself depends on the states, as βS is in
//! βSI. The rest, such as progression and recovery, are transitions.

use verhulst_engine::{Graph, Id, Node, Operation, System, Unary};
use verhulst_linalg::Matrix;

use crate::numbers::{largest, submatrix};
use crate::rule::{Rounded, Rule};
use crate::space::Space;

/// The new infections in the equation of each of the `group`, as nodes of the system.
pub fn new_infections(system: &mut System, group: &[usize], state: &[f64], inputs: &[f64]) -> Vec<Id> {
    let equations: Vec<Id> = group.iter().map(|&k| system.states[k].equation).collect();
    let (order, ids) = (system.graph.reachable(equations.iter().copied()), system.state_ids());
    let reader = Reader {
        values: Rule::nodes_at(system, &equations, state, inputs),
        moves: system.graph.depending_on(&order, ids.iter().copied()),
        is_infected: system.graph.depending_on(&order, group.iter().map(|&k| ids[k])),
    };
    let graph = &mut system.graph;
    let one = graph.constant(1.0);
    equations
        .iter()
        .map(|&equation| reader.gains(graph, equation, Factor { node: one, value: 1.0, moves: false }))
        .collect()
}

/// What multiplies the part of a term that is being read.
#[derive(Clone, Copy)]
struct Factor {
    node: Id,
    value: f64,
    moves: bool,
}

struct Reader {
    values: Vec<Rounded>,
    moves: Vec<bool>,
    is_infected: Vec<bool>,
}

impl Reader {
    fn value(&self, id: Id) -> f64 {
        self.values[id.index()].value
    }

    fn carries_infection(&self, id: Id) -> bool {
        self.is_infected[id.index()] && self.value(id) == 0.0
    }

    /// The new infections within `factor * id`.
    fn gains(&self, graph: &mut Graph, id: Id, factor: Factor) -> Id {
        let negated =
            |graph: &mut Graph| Factor { node: graph.neg(factor.node), value: -factor.value, ..factor };
        let parts: Vec<(Id, Factor)> = match graph.node(id) {
            _ if !self.is_infected[id.index()] => Vec::new(),
            Node::Unary(Unary::Neg, a) => vec![(a, negated(graph))],
            Node::Binary(Operation::Add, a, b) => vec![(a, factor), (b, factor)],
            Node::Binary(Operation::Sub, a, b) => vec![(a, factor), (b, negated(graph))],
            Node::Binary(Operation::Div, a, b) => {
                let moves = factor.moves || self.moves[b.index()];
                vec![(
                    a,
                    Factor { node: graph.div(factor.node, b), value: factor.value / self.value(b), moves },
                )]
            }
            Node::Binary(Operation::Mul, a, b) if self.carries_infection(a) != self.carries_infection(b) => {
                let (carrier, other) = if self.carries_infection(a) { (a, b) } else { (b, a) };
                self.spread(graph, other, factor).into_iter().map(|factor| (carrier, factor)).collect()
            }
            _ if factor.moves
                && (factor.value > 0.0 || matches!(graph.node(id), Node::Unary(Unary::Exp, _))) =>
            {
                return graph.mul(factor.node, id);
            }
            _ => Vec::new(),
        };
        let gains: Vec<Id> =
            parts.into_iter().map(|(part, factor)| self.gains(graph, part, factor)).collect();
        graph.sum(gains)
    }

    /// `factor * id` as a sum. βS − γ is two terms, but N − I is one: the susceptible.
    fn spread(&self, graph: &mut Graph, id: Id, factor: Factor) -> Vec<Factor> {
        let moves = self.moves[id.index()];
        if let Node::Binary(operation @ (Operation::Add | Operation::Sub), a, b) = graph.node(id)
            && moves
            && self.value(a) != 0.0
            && self.value(b) != 0.0
        {
            let sign = if operation == Operation::Sub { -1.0 } else { 1.0 };
            let second =
                Factor { node: graph.scale(sign, factor.node), value: sign * factor.value, ..factor };
            return [self.spread(graph, a, factor), self.spread(graph, b, second)].concat();
        }
        let node = graph.mul(factor.node, id);
        vec![Factor { node, value: factor.value * self.value(id), moves: factor.moves || moves }]
    }
}

/// R₀ of a group of absent states, and F. `None` unless there are new infections, and without them the group dies out.
pub fn reproduction_number(space: &Space, state: &[f64], group: &[usize]) -> Option<(f64, Matrix)> {
    let (rule, size) = (&space.rule, group.len());
    if rule.is_seasonal() || space.size() > rule.system.shown {
        return None;
    }
    let mut system = rule.system.clone();
    let gains = new_infections(&mut system, group, state, &space.inputs);
    let ids = system.state_ids();
    let slopes: Vec<Id> = group.iter().flat_map(|&k| system.graph.derivatives(&gains, ids[k])).collect();
    let nodes = Rule::nodes_at(&system, &slopes, state, &space.inputs);
    let gains = Matrix::from_fn(size, size, |i, j| nodes[slopes[j * size + i].index()].value);
    let jacobian = submatrix(&rule.at(state, &space.inputs).by_state, group, group);
    let kept = |i: usize, j: usize| f64::from(i == j && !rule.is_flow());
    let losses = Matrix::from_fn(size, size, |i, j| {
        let rest = gains[(i, j)] - jacobian[(i, j)];
        kept(i, j) + if rest.abs() < 1e-13 * gains[(i, j)].abs() { 0.0 } else { rest }
    });
    let is_lone_map = !rule.is_flow() && state.iter().all(|&x| x == 0.0);
    let is_sound = gains.values.iter().all(|&gain| gain >= 0.0)
        && gains.values.iter().any(|&gain| gain > 0.0)
        && (0..size * size).all(|k| k % (size + 1) == 0 || losses.values[k] <= 0.0)
        && losses.eigenvalues()?.iter().all(|value| value.re > 0.0);
    let next = gains.times(&losses.inverse().filter(|_| is_sound && !is_lone_map)?);
    Some((largest(next.eigenvalues()?.iter().map(|value| value.norm())), gains))
}
