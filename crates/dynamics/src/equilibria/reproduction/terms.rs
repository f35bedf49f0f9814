//! Takes the equations apart into the terms that are linear in a group of states while that group is rare.
//!
//! The terms need not be all of an equation: they serve to pick out the new infections, and the rest is found by
//! difference.

use verhulst_engine::{Graph, Id, Node, Operation, Unary};

use super::equations::{Equations, SPARSE};

/// A factor that falls as the group grows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Complement {
    None,
    /// As in 1 − N/K.
    Crowding,
    /// As in N − I − R: those of a total who are not in some classes.
    Remainder,
}

pub struct Term {
    pub line: usize,
    pub row: usize,
    pub node: Id,
    /// The part that holds the group, as I in βSI.
    pub carrier: Id,
    pub cofactor: Cofactor,
    /// Its derivative along one fixed direction in the group, at a state in general position.
    pub slope: f64,
    /// Whether it vanishes without the other states.
    pub is_contact: bool,
}

/// What multiplies the part of a term that is being read.
#[derive(Clone, Copy)]
pub struct Cofactor {
    node: Id,
    /// Whether it depends on the states.
    pub moves: bool,
    pub complement: Complement,
    /// Whether any of its factors is a parameter, a number or a function of time.
    pub has_rate: bool,
}

impl Cofactor {
    fn negated(self, graph: &mut Graph) -> Self {
        Self { node: graph.neg(self.node), ..self }
    }
}

/// The terms of these `rows` in every line, with the `gone` absent throughout. Also the derivatives that gave their slopes.
pub fn read(
    equations: &mut Equations<'_>,
    group: &[usize],
    rows: &[usize],
    gone: &[bool],
) -> (Vec<Term>, Vec<Id>) {
    let roots: Vec<Id> =
        equations.lines.iter().flat_map(|line| rows.iter().map(|&k| line.roots[k])).collect();
    let ids = equations.system.state_ids();
    let nudged = equations.nudged.clone();
    let without = equations.probe(SPARSE, |k| gone[k] || group.contains(&k));
    let alone = equations.probe(SPARSE, |k| !group.contains(&k));
    let order = equations.system.graph.reachable(roots.iter().copied());
    let carries = equations.system.graph.depending_on(&order, group.iter().map(|&k| ids[k]));
    let carriers: Vec<Id> = order.iter().copied().filter(|id| carries[id.index()]).collect();
    let mut vanishes = vec![false; carries.len()];
    for (id, value) in carriers.iter().zip(equations.reader(&carriers, &nudged).at(&without)) {
        vanishes[id.index()] = value == 0.0;
    }
    let graph = &mut equations.system.graph;
    let moves = graph.depending_on(&order, ids.iter().copied());
    let zero = graph.constant(0.0);
    let absence = group.iter().map(|&k| (ids[k], zero)).collect();
    let splitter = Splitter { moves, carries, vanishes, absence };
    let one =
        Cofactor { node: graph.constant(1.0), moves: false, complement: Complement::None, has_rate: false };
    let mut terms = Vec::new();
    for (number, &root) in roots.iter().enumerate() {
        let (line, row) = (number / rows.len(), rows[number % rows.len()]);
        for (carrier, cofactor) in splitter.split(graph, root, one) {
            let node = graph.mul(cofactor.node, carrier);
            terms.push(Term { line, row, node, carrier, cofactor, slope: 0.0, is_contact: false });
        }
    }
    let nodes: Vec<Id> = terms.iter().map(|term| term.node).collect();
    let direction: Vec<_> = group.iter().map(|&k| (ids[k], graph.constant(alone[k]))).collect();
    let slopes = graph.tangents(&nodes, direction);
    let values = equations.reader(&nodes, &nudged).at(&alone);
    for (k, slope) in equations.reader(&slopes, &nudged).at(&without).into_iter().enumerate() {
        terms[k].slope = slope;
        terms[k].is_contact = values[k] == 0.0 || values[k].is_nan();
    }
    terms.into_iter().zip(slopes).filter(|(term, _)| term.slope.abs() > 0.0).unzip()
}

/// What is known of each node, by [`Id::index`].
struct Splitter {
    moves: Vec<bool>,
    carries: Vec<bool>,
    /// Whether it depends on the group, and is zero without it.
    vanishes: Vec<bool>,
    /// Puts the group at zero.
    absence: Vec<(Id, Id)>,
}

impl Splitter {
    /// `factor * id` as a sum of carriers with their cofactors.
    fn split(&self, graph: &mut Graph, id: Id, factor: Cofactor) -> Vec<(Id, Cofactor)> {
        let carries = |id: Id| self.carries[id.index()];
        let vanishes = |id: Id| self.vanishes[id.index()];
        let with = |node: Id| Cofactor { node, ..factor };
        let frozen = |graph: &mut Graph, operation: Operation, id: Id| {
            let value = graph.substitute(&[id], self.absence.iter().copied())[0];
            Cofactor { node: graph.binary(operation, factor.node, value), moves: true, ..factor }
        };
        let parts: Vec<(Id, Cofactor)> = match graph.node(id) {
            _ if !carries(id) => Vec::new(),
            Node::Unary(Unary::Neg, a) => vec![(a, factor.negated(graph))],
            Node::Binary(Operation::Add, a, b) => vec![(a, factor), (b, factor)],
            Node::Binary(Operation::Sub, a, b) => vec![(a, factor), (b, factor.negated(graph))],
            Node::Binary(Operation::Div, a, b) if vanishes(a) || !carries(b) => {
                vec![(a, self.joined(graph, factor, Operation::Div, b))]
            }
            Node::Binary(Operation::Div, a, b) if carries(a) => {
                let (above, below) = (frozen(graph, Operation::Mul, a), frozen(graph, Operation::Div, b));
                let one = graph.constant(1.0);
                return [vec![(graph.div(one, b), above)], self.split(graph, a, below)].concat();
            }
            Node::Binary(Operation::Mul, a, b) if carries(a) != carries(b) || vanishes(a) != vanishes(b) => {
                let (carrier, other) = if vanishes(a) || !carries(b) { (a, b) } else { (b, a) };
                self.distribute(graph, other, factor).into_iter().map(|factor| (carrier, factor)).collect()
            }
            Node::Binary(Operation::Mul, a, b) if !vanishes(a) => {
                vec![(a, frozen(graph, Operation::Mul, b)), (b, frozen(graph, Operation::Mul, a))]
            }
            Node::Select(condition, a, b) => {
                let zero = graph.constant(0.0);
                let yes = graph.select(condition, factor.node, zero);
                vec![(a, with(yes)), (b, with(graph.select(condition, zero, factor.node)))]
            }
            Node::Row(row, list) if graph.weights(row).iter().any(|&weight| weight < 0.0) => {
                let (weights, items) = (graph.weights(row).clone(), graph.list(list).clone());
                let weighted = items.iter().zip(weights.iter()).filter(|pair| *pair.1 != 0.0);
                weighted.map(|(&item, &weight)| (item, with(graph.scale(weight, factor.node)))).collect()
            }
            _ => return vec![(id, factor)],
        };
        parts.into_iter().flat_map(|(part, factor)| self.split(graph, part, factor)).collect()
    }

    fn joined(&self, graph: &mut Graph, factor: Cofactor, operation: Operation, id: Id) -> Cofactor {
        let moves = self.moves[id.index()];
        let node = graph.binary(operation, factor.node, id);
        Cofactor { node, moves: factor.moves || moves, has_rate: factor.has_rate || !moves, ..factor }
    }

    /// The parts of a sum that depends on the states, each with whether it is added.
    fn addends(&self, graph: &Graph, id: Id, is_added: bool) -> Vec<(Id, bool)> {
        match graph.node(id) {
            _ if !self.moves[id.index()] => vec![(id, is_added)],
            Node::Unary(Unary::Neg, a) => self.addends(graph, a, !is_added),
            Node::Binary(operation @ (Operation::Add | Operation::Sub), a, b) => {
                let second = self.addends(graph, b, is_added == (operation == Operation::Add));
                [self.addends(graph, a, is_added), second].concat()
            }
            _ => vec![(id, is_added)],
        }
    }

    /// `factor * id` as a sum. βS − γ is two terms, but N − I is one: the susceptible.
    fn distribute(&self, graph: &mut Graph, id: Id, factor: Cofactor) -> Vec<Cofactor> {
        let moves = |id: Id| self.moves[id.index()];
        match graph.node(id) {
            Node::Binary(Operation::Mul, a, b) if moves(id) => {
                let firsts = self.distribute(graph, a, factor);
                return firsts.into_iter().flat_map(|first| self.distribute(graph, b, first)).collect();
            }
            Node::Binary(Operation::Div, a, b) if moves(id) => {
                let factor = self.joined(graph, factor, Operation::Div, b);
                return self.distribute(graph, a, factor);
            }
            _ => {}
        }
        let addends = self.addends(graph, id, true);
        let side = |is_added: bool| addends.iter().filter(move |part| part.1 == is_added).map(|part| part.0);
        let is_state = |id: Id| moves(id) && matches!(graph.node(id), Node::Variable(_));
        let is_from_constant = !side(true).any(moves);
        let complement = match side(false).any(|id| self.carries[id.index()]) {
            true if side(true).count() == 1 && side(false).all(is_state) => Complement::Remainder,
            true if is_from_constant => Complement::Crowding,
            _ => Complement::None,
        };
        if addends.len() == 1 || is_from_constant || complement != Complement::None {
            let complement = complement.max(factor.complement);
            return vec![Cofactor { complement, ..self.joined(graph, factor, Operation::Mul, id) }];
        }
        let part = |(id, is_added): (Id, bool)| {
            let factor = if is_added { factor } else { factor.negated(graph) };
            self.distribute(graph, id, factor)
        };
        addends.into_iter().flat_map(part).collect()
    }
}
