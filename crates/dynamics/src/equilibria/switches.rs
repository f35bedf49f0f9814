//! The surfaces across which a flow's velocity jumps, and Filippov's convex combinations on them.
//!
//! On a surface h(x) = 0 the velocity may be any w·f⁺ + (1 − w)·f⁻ with w in [0, 1]. Written out with the weights as
//! further states and with w′ = h, that is an ordinary model, whose equilibria are the resting points on the surface.

use verhulst_engine::{Graph, Id, Node, Operation, System, Unary};
use verhulst_model::Model;
use verhulst_numerics::Random;

use super::derived;
use crate::rule::EvolutionRule;
use crate::state_space::StateSpace;
use crate::tolerance::{NEGLIGIBLE, SAME};

struct Surface {
    /// It is zero on the surface.
    level: Id,
    /// The comparisons that flip there, and whether each holds where the level is positive.
    comparisons: Vec<(Id, bool)>,
}

pub struct Switches {
    system: System,
    surfaces: Vec<Surface>,
    /// Whether the states also pass through `floor` or the like, whose endless switches are not among the surfaces.
    pub has_stairs: bool,
}

impl Switches {
    pub fn of(space: &StateSpace) -> Option<Self> {
        let mut system = (space.is_flow() && space.rule.has_corners()).then(|| space.rule.system.clone())?;
        let motion: Vec<(Id, Id)> = system.state_ids().into_iter().zip(system.equations()).collect();
        let mut random = Random::new(10);
        let samples: Vec<_> = (0..5).map(|_| space.scatter(&mut random, 1.0)).collect();
        let mut surfaces: Vec<(Surface, Vec<f64>)> = Vec::new();
        let mut has_stairs = false;
        for id in system.graph.reachable(system.equations()) {
            let node = system.graph.node(id);
            let level = match node {
                Node::Binary(Operation::Less | Operation::LessEqual, a, b) => system.graph.sub(b, a),
                Node::Unary(Unary::Floor, a) => a,
                _ => continue,
            };
            let speed = system.graph.tangents(&[level], motion.iter().copied())[0];
            if system.graph.is_zero(speed) || matches!(node, Node::Unary(..)) {
                has_stairs |= !system.graph.is_zero(speed);
                continue;
            }
            let value = |state: &Vec<f64>| {
                EvolutionRule::nodes_at(&system, &[level], state, &space.inputs)[level.index()].value
            };
            let values: Vec<f64> = samples.iter().map(value).collect();
            // `N > 40` and `N/K <= 0.4` are one surface.
            let is_same = |known: &[f64]| {
                values.iter().zip(known).all(|(a, b)| (a / b * known[0] / values[0] - 1.0).abs() < NEGLIGIBLE)
            };
            match surfaces.iter_mut().find(|known| is_same(&known.1)) {
                Some((surface, known)) => surface.comparisons.push((id, values[0] / known[0] > 0.0)),
                None => surfaces.push((Surface { level, comparisons: vec![(id, true)] }, values)),
            }
        }
        let surfaces: Vec<Surface> = surfaces.into_iter().map(|pair| pair.0).collect();
        (has_stairs || !surfaces.is_empty()).then_some(Self { system, surfaces, has_stairs })
    }

    pub fn count(&self) -> usize {
        self.surfaces.len()
    }

    /// The surfaces on which a state lies.
    pub fn through(&self, space: &StateSpace, state: &[f64]) -> Vec<usize> {
        let levels: Vec<Id> = self.surfaces.iter().map(|surface| surface.level).collect();
        let nodes = EvolutionRule::nodes_at(&self.system, &levels, state, &space.inputs);
        let is_on = |&k: &usize| nodes[levels[k].index()].value.abs() <= SAME * nodes[levels[k].index()].size;
        (0..levels.len()).filter(is_on).collect()
    }

    /// The model with a weight for each of the `active` surfaces, after its own states.
    pub fn combined(&self, space: &StateSpace, active: &[usize]) -> Option<(Model, StateSpace)> {
        let mut graph = self.system.graph.clone();
        let mut states = self.system.state_ids();
        let mut lines = self.system.equations();
        for surface in active.iter().map(|&k| &self.surfaces[k]) {
            states.push(graph.variable().id);
            lines.push(surface.level);
        }
        // Rewriting renames the comparisons that depend on others, so each is first tied to a variable of its own.
        let flags: Vec<Id> = active.iter().map(|_| graph.variable().id).collect();
        let mut ties: Vec<(Id, Id)> = Vec::new();
        for (&k, &flag) in active.iter().zip(&flags) {
            let one = graph.constant(1.0);
            let opposite = graph.sub(one, flag);
            let tie = |&(id, is_above): &(Id, bool)| (id, if is_above { flag } else { opposite });
            ties.extend(self.surfaces[k].comparisons.iter().map(tie));
        }
        lines = graph.substitute(&lines, ties);
        for (&flag, &weight) in flags.iter().zip(&states[space.size()..]) {
            lines = blend(&mut graph, &lines, flag, weight);
        }
        derived::flow(space, graph, &states, &lines)
    }
}

/// `weight` times the roots where `flag` is 1, plus the rest times the roots where it is 0. Only the nodes that are not
/// linear in the flag are doubled, so many switches do not make exponentially many nodes.
fn blend(graph: &mut Graph, roots: &[Id], flag: Id, weight: Id) -> Vec<Id> {
    let order = graph.reachable(roots.iter().copied());
    let reads = graph.depending_on(&order, [flag]);
    let [below, above] = [0.0, 1.0].map(|value| {
        let value = graph.constant(value);
        graph.substitute(&order, [(flag, value)])
    });
    graph.rewrite(roots, |graph, old, copy| {
        let is_linear = match graph.node(old) {
            _ if !reads[old.index()] => true,
            Node::Unary(Unary::Neg, _)
            | Node::Binary(Operation::Add | Operation::Sub, ..)
            | Node::Row(..) => true,
            Node::Binary(Operation::Mul, a, b) => !(reads[a.index()] && reads[b.index()]),
            Node::Binary(Operation::Div, _, fixed) | Node::Select(fixed, ..) => !reads[fixed.index()],
            _ => false,
        };
        let Some(k) = order.binary_search(&old).ok().filter(|_| !is_linear) else { return copy };
        let one = graph.constant(1.0);
        let rest = graph.sub(one, weight);
        graph.dot([(weight, above[k]), (rest, below[k])])
    })
}
