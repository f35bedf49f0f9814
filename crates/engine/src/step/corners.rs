//! The places where a flow's equations are not smooth, or change too suddenly for their own series to warn of it.
//!
//! A step keeps the branches that hold at its start, and ends just past the first zero of any guard. So no state
//! is kept about branches: the next step simply finds that other ones hold.

use verhulst_model::Builtin;

use crate::{Graph, Id, Node, Operation, System, Timing, Unary};

#[derive(Clone, Copy, Debug)]
pub(super) struct Guard {
    /// A corner lies where this changes sign.
    pub value: Id,
    /// The size of the terms that it is the difference of.
    pub size: Id,
    /// The state that is 0 when the guard is. It is set to exactly that, so that rounding leaves no negative speck.
    pub empties: Option<usize>,
}

/// The argument of `exp` or `tanh`. Far out on a pulse or a sigmoid the function is flat to the last digit, so the
/// argument may only change by `4 + |u|/2` in a step. A forcing term's sine may turn by a set angle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Paced {
    pub argument: Id,
    pub is_angle: bool,
}

#[derive(Debug, Default)]
pub(super) struct Corners {
    pub guards: Vec<Guard>,
    pub paced: Vec<Paced>,
    /// Products and quotients of the time alone. Following their own series keeps steps from leaping a narrow pulse.
    pub forcings: Vec<Id>,
    /// The comparisons and floors that a step holds fixed.
    pub branches: Vec<Id>,
    /// Whether a derivative can jump, and not just bend.
    pub has_jumps: bool,
}

impl Corners {
    /// Rewrites the system's `min`, `max` and `abs` as branches.
    pub(super) fn expose(system: &mut System, time_runs: bool) -> Self {
        let has_jumps = system
            .graph
            .reachable(system.states[..system.shown].iter().map(|state| state.equation))
            .into_iter()
            .any(|id| system.graph.node(id).is_stepwise());
        let states = system.state_ids();
        let conditions = system.jumps.iter_mut().filter_map(|jump| {
            if let Timing::When(condition) = &mut jump.timing { Some(condition) } else { None }
        });
        let mut slots: Vec<&mut Id> = system
            .states
            .iter_mut()
            .map(|state| &mut state.equation)
            .chain(&mut system.watched)
            .chain(conditions)
            .collect();
        let graph = &mut system.graph;
        let roots = graph.expose_corners(&slots.iter().map(|slot| **slot).collect::<Vec<_>>());
        let roots = with_steady_exponents(graph, &roots, states.iter().copied().chain([system.time.id]));
        slots.iter_mut().zip(&roots).for_each(|(slot, root)| **slot = *root);

        let order = graph.reachable(roots.iter().copied());
        // A comparison for the sake of a derivative reads a tangent, and changes nothing as it flips.
        let tangents = system.tangents.iter().flat_map(|tangent| &states[tangent.first..][..tangent.count]);
        let reads_tangents = graph.depending_on(&order, tangents.copied());
        let reads_states = graph.depending_on(&order, states.iter().copied());
        let reads_time = graph.depending_on(&order, time_runs.then_some(system.time.id));
        let mut corners = Self { has_jumps, ..Self::default() };
        for id in order
            .into_iter()
            .filter(|id| (reads_states[id.index()] || reads_time[id.index()]) && !reads_tangents[id.index()])
        {
            corners.note(graph, id, &states, !reads_states[id.index()]);
        }
        corners.guards.sort_by_key(|guard| guard.value);
        corners.guards.dedup_by_key(|guard| guard.value);
        corners
    }

    fn note(&mut self, graph: &mut Graph, id: Id, states: &[Id], is_forcing: bool) {
        let node = graph.node(id);
        let zero = graph.constant(0.0);
        let state = |id: Id| states.iter().position(|&state| state == id);
        let mut guard = |graph: &mut Graph, a: Id, b: Id, empties: Option<Id>| {
            let sizes = [a, b].map(|side| graph.unary(Unary::Abs, side));
            let empties = empties.filter(|&id| matches!(graph.node(id), Node::Variable(_))).and_then(state);
            self.guards.push(Guard { value: graph.sub(a, b), size: graph.sum(sizes), empties });
        };
        match node {
            Node::Binary(operation, a, b) if operation.is_comparison() => {
                let (a, b) = if a == zero || b != zero && b < a { (b, a) } else { (a, b) };
                if !graph.node(a).is_stepwise() || b != zero {
                    guard(graph, a, b, (b == zero).then_some(a));
                }
            }
            Node::Unary(Unary::Floor, a) => {
                let ceiling = graph.offset(1.0, id);
                guard(graph, a, id, None);
                guard(graph, a, ceiling, None);
            }
            // The series of a root runs on through zero, where the root itself does not.
            Node::Unary(Unary::Sqrt, a) => guard(graph, id, zero, Some(a)),
            Node::Binary(Operation::Pow, a, _) if graph.as_constant(a).is_none() => {
                guard(graph, id, zero, Some(a));
                guard(graph, a, zero, Some(a));
            }
            Node::Unary(Unary::Exp | Unary::Library(Builtin::Tanh), argument) => {
                self.paced.push(Paced { argument, is_angle: false })
            }
            Node::Unary(Unary::Library(Builtin::Sin | Builtin::Cos), argument) if is_forcing => {
                self.paced.push(Paced { argument, is_angle: true });
            }
            _ => {}
        }
        if node.is_stepwise() {
            self.branches.push(id);
        } else if is_forcing
            && matches!(node, Node::Binary(Operation::Mul | Operation::Div | Operation::Pow, ..))
        {
            self.forcings.push(id);
        }
    }
}

/// Writes `a^b` as `exp(b·log a)` where b changes smoothly in time.
fn with_steady_exponents(graph: &mut Graph, roots: &[Id], moving: impl Iterator<Item = Id>) -> Vec<Id> {
    let moves = graph.depending_on(&graph.reachable(roots.iter().copied()), moving);
    graph.rewrite(roots, |graph, old, copy| match (graph.node(old), graph.node(copy)) {
        (Node::Binary(Operation::Pow, _, was), Node::Binary(Operation::Pow, a, b))
            if moves[was.index()] && !graph.node(b).is_stepwise() =>
        {
            let log = graph.unary(Unary::Log, a);
            let exponent = graph.mul(b, log);
            graph.unary(Unary::Exp, exponent)
        }
        _ => copy,
    })
}
