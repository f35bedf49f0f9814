//! The places where a flow's equations are not smooth, or change too suddenly for their own series to warn of it.
//!
//! A step keeps the branches that hold at its start (discontinuity locking), and ends just past the first zero of any
//! guard, or switching function. So no state is kept about branches: the next step simply finds that other ones hold.

use std::sync::Arc;

use verhulst_model::{Builtin, Series};

use crate::graph::Field;
use crate::{Graph, Id, Node, Operation, System, Timing, Unary};

#[derive(Clone, Copy, Debug)]
pub(super) struct Guard {
    /// A switch lies where this changes sign.
    pub value: Id,
    /// The size of the terms that it is the difference of.
    pub size: Id,
    /// The state that is 0 when the guard is. It is set to exactly that, so that rounding cannot leave it negative.
    pub empties: Option<usize>,
}

/// A limit on the step, from the argument u of `exp` or `tanh`. Far out on a pulse or a sigmoid the function is flat to
/// the last digit, so u may only change by `4 + |u|/2` in a step. A forcing term's sine may turn by a set angle.
#[derive(Clone, Copy, Debug)]
pub(super) struct Limiter {
    pub argument: Id,
    pub is_angle: bool,
}

#[derive(Debug, Default)]
pub(super) struct Switches {
    pub guards: Vec<Guard>,
    pub limiters: Vec<Limiter>,
    /// The logarithms of the bases of powers. A power that has underflowed has no series to show that it is growing.
    pub bases: Vec<Limiter>,
    /// Products and quotients of the time alone. Following their own series keeps steps from leaping a narrow pulse.
    pub forcings: Vec<Id>,
    /// The comparisons and floors that a step holds fixed.
    pub branches: Vec<Id>,
    /// The inputs that are read at the present time. Their rows are known beforehand, and so need no guards.
    pub tables: Vec<Arc<Series>>,
    /// Whether a derivative can jump, and not just bend.
    pub has_jumps: bool,
}

impl Switches {
    /// Rewrites the system's `min`, `max` and `abs` as branches.
    pub fn expose(system: &mut System) -> Self {
        let counters = system.counters.iter().flatten().copied();
        let rates = (0..system.shown).chain(counters).map(|state| system.states[state].equation);
        let jumps = |id: Id| match system.graph.node(id) {
            Node::Binary(Operation::Lookup(_), time, _) => {
                time != system.time.id && !system.graph.is_zero(time)
            }
            node => node.is_stepwise(),
        };
        let has_jumps = system.graph.reachable(rates).into_iter().any(jumps);
        let states = system.state_ids();
        let clock = system.time_runs().then_some(system.time.id);
        let mut slots: Vec<&mut Id> = system.states.iter_mut().map(|state| &mut state.equation).collect();
        slots.extend(system.watched.iter_mut().chain(&mut system.guarded));
        for jump in &mut system.jumps {
            slots.extend(if let Timing::When(condition) = &mut jump.timing { Some(condition) } else { None });
        }
        let graph = &mut system.graph;
        let roots = graph.expose_corners(&slots.iter().map(|slot| **slot).collect::<Vec<_>>());
        let roots = with_constant_exponents(graph, &roots, states.iter().copied().chain([system.time.id]));
        slots.into_iter().zip(&roots).for_each(|(slot, root)| *slot = *root);

        let order = graph.reachable(roots);
        // A comparison for the sake of a derivative reads a tangent, and changes nothing as it flips.
        let tangents = system.tangents.iter().flat_map(|tangent| &states[tangent.first..][..tangent.count]);
        let reads_tangents = graph.depending_on(&order, tangents.copied());
        let reads_states = graph.depending_on(&order, states.iter().copied());
        let reads_time = graph.depending_on(&order, clock);
        let mut switches = Self { has_jumps, ..Self::default() };
        for id in order.into_iter().filter(|id| !reads_tangents[id.index()]) {
            if reads_states[id.index()] || reads_time[id.index()] {
                switches.note(graph, id, (system.time.id, &states), !reads_states[id.index()]);
            }
        }
        switches.guards.sort_by_key(|guard| guard.value);
        switches.guards.dedup_by_key(|guard| guard.value);
        switches
    }

    pub fn guard_values(&self) -> Vec<Id> {
        self.guards.iter().map(|guard| guard.value).collect()
    }

    fn note(&mut self, graph: &mut Graph, id: Id, (clock, states): (Id, &[Id]), is_forcing: bool) {
        let node = graph.node(id);
        let zero = graph.constant(0.0);
        let mut guard = |graph: &mut Graph, a: Id, b: Id, empties: Option<Id>| {
            let sizes = [a, b].map(|side| graph.unary(Unary::Abs, side));
            let empties = empties.map(|id| without_constant_factors(graph, id));
            let empties = empties.filter(|&id| matches!(graph.node(id), Node::Variable(_)));
            let empties = empties.and_then(|id| states.iter().position(|&state| state == id));
            self.guards.push(Guard { value: graph.sub(a, b), size: graph.sum(sizes), empties });
        };
        match node {
            Node::Binary(operation, a, b) if operation.is_comparison() => {
                let (a, b) = if a == zero || b != zero && b < a { (b, a) } else { (a, b) };
                if !graph.node(a).is_stepwise() || b != zero {
                    guard(graph, a, b, (b == zero).then_some(a));
                }
            }
            Node::Binary(Operation::Lookup(number), time, replicate) => {
                let series = graph.lookup(number).series.clone();
                if time != clock {
                    for field in [Field::Start, Field::End] {
                        let row = graph.look_up(&series, field, time, replicate);
                        guard(graph, time, row, None);
                        self.branches.push(row);
                    }
                } else if !self.tables.iter().any(|known| Arc::ptr_eq(known, &series)) {
                    self.tables.push(series);
                }
            }
            Node::Unary(Unary::Floor, a) => {
                let ceiling = graph.offset(1.0, id);
                guard(graph, a, id, None);
                guard(graph, a, ceiling, None);
            }
            // The series of a root runs on through zero, where the root itself does not.
            Node::Unary(Unary::Sqrt, a) | Node::Binary(Operation::Pow, a, _)
                if graph.as_constant(a).is_none() =>
            {
                guard(graph, id, zero, Some(a));
                guard(graph, a, zero, Some(a));
                self.bases.push(Limiter { argument: graph.unary(Unary::Log, a), is_angle: false });
            }
            Node::Unary(Unary::Exp | Unary::Library(Builtin::Tanh | Builtin::Expm1), argument) => {
                self.limiters.push(Limiter { argument, is_angle: false })
            }
            Node::Unary(Unary::Library(Builtin::Sin | Builtin::Cos), argument) if is_forcing => {
                self.limiters.push(Limiter { argument, is_angle: true });
            }
            _ => {}
        }
        let is_product = matches!(node, Node::Binary(Operation::Mul | Operation::Div | Operation::Pow, ..));
        self.forcings.extend((is_forcing && is_product).then_some(id));
        self.branches.extend(node.is_stepwise().then_some(id));
    }
}

fn without_constant_factors(graph: &Graph, id: Id) -> Id {
    match graph.node(id) {
        Node::Binary(Operation::Mul | Operation::Div, a, b) if graph.as_constant(b).is_some() => a,
        Node::Binary(Operation::Mul, a, b) if graph.as_constant(a).is_some() => b,
        _ => id,
    }
}

/// Writes `a^b` as `exp(b·log a)` where b changes smoothly in time.
fn with_constant_exponents(graph: &mut Graph, roots: &[Id], moving: impl Iterator<Item = Id>) -> Vec<Id> {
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
