//! Motion along a switch that a flow is pushed onto from both sides (Filippov 1988).
//!
//! Let g = 0 be the switch, f⁻ and f⁺ the flow below and above it, and a∓ the rate of g under each. While a⁻ > 0 > a⁺,
//! the state stays on the switch and follows the one mixture of the two that is tangent to it:
//!
//! ```text
//! x′ = f⁻ + α·(f⁺ − f⁻),   α = a⁻/(a⁻ − a⁺)
//! ```
//!
//! α is the share of the time that a very fast relay would spend above, so outputs are mixed in the same way. Several
//! switches are taken one within another, which gives the only tangent mixture when their effects add.

use std::iter::zip;
use std::sync::OnceLock;

use crate::{Function, Graph, Id, Node, Operation, System, Unary};

/// A step ends once α is this far outside [0, 1], so that rounding leaves no doubt that the sliding is over.
const EXIT_MARGIN: f64 = 1e-10;
/// A state is on a switch within this part of the terms that the switch compares: well above a step's overshoot.
const ON_SWITCH: f64 = 1e-10;

#[derive(Clone)]
pub(super) struct Surface {
    /// g is the first less the second.
    sides: [Id; 2],
    /// The nodes that switch, each with its value below and above.
    branches: Vec<(Id, [Id; 2])>,
}

/// The switches at which the model's rates jump, and which a state can be pushed across.
pub(super) fn surfaces(system: &mut System) -> Vec<Surface> {
    let order = system.graph.reachable(system.equations()[..system.shown].iter().copied());
    let reads_states = system.graph.depending_on(&order, system.state_ids());
    let graph = &mut system.graph;
    let [zero, one] = [0.0, 1.0].map(|number| graph.constant(number));
    let mut surfaces: Vec<Surface> = Vec::new();
    for id in order.into_iter().filter(|id| reads_states[id.index()]) {
        let flows = |side: Id| reads_states[side.index()] && !graph.node(side).is_stepwise();
        let (sides, values) =
            match graph.node(id) {
                Node::Binary(Operation::Less | Operation::LessEqual, a, b) if flows(a) || flows(b) => {
                    if a < b { ([a, b], [one, zero]) } else { ([b, a], [zero, one]) }
                }
                Node::Unary(Unary::Floor, a) => {
                    let raised = graph.offset(0.5, a);
                    let nearest = graph.unary(Unary::Floor, raised);
                    ([a, nearest], [graph.offset(-1.0, nearest), nearest])
                }
                _ => continue,
            };
        match surfaces.iter_mut().find(|surface| surface.sides == sides) {
            Some(surface) => surface.branches.push((id, values)),
            None => surfaces.push(Surface { sides, branches: vec![(id, values)] }),
        }
    }
    surfaces
}

impl Surface {
    fn value(&self, graph: &mut Graph) -> Id {
        graph.sub(self.sides[0], self.sides[1])
    }

    /// The roots below the switch, and above it.
    fn on_each_side(&self, graph: &mut Graph, roots: &[Id]) -> [Vec<Id>; 2] {
        [0, 1]
            .map(|side| graph.substitute(roots, self.branches.iter().map(|(id, values)| (*id, values[side]))))
    }

    /// a⁻ and a⁺
    fn approach(&self, system: &mut System) -> [Id; 2] {
        let value = self.value(&mut system.graph);
        let clock = system.time_runs().then(|| (system.time.id, system.graph.constant(1.0)));
        let seeds = zip(system.state_ids(), system.equations()).chain(clock);
        let rate = system.graph.tangents(&[value], seeds);
        self.on_each_side(&mut system.graph, &rate).map(|rate| rate[0])
    }

    /// The state and its level, if the switch is a fixed level of one state. Rounding must not move it from there.
    fn level(&self, system: &System) -> Option<(usize, Id)> {
        let states = system.state_ids();
        [self.sides, [self.sides[1], self.sides[0]]].into_iter().find_map(|[state, level]| {
            let moves = |id: &Id| states.contains(id) || *id == system.time.id;
            let is_fixed = !system.graph.reachable([level]).iter().any(moves);
            Some((states.iter().position(|&id| id == state).filter(|_| is_fixed)?, level))
        })
    }
}

/// A system that slides along some of its switches.
pub(super) struct Sliding {
    pub system: System,
    /// For each surface: g, the size of its terms, a⁻ and a⁺.
    pub contacts: Function,
    projections: Vec<OnceLock<Function>>,
}

impl Sliding {
    pub fn new(mut system: System, surfaces: &[Surface], slides: &[usize]) -> Self {
        for &slide in slides {
            let surface = &surfaces[slide];
            let [below, above] = surface.approach(&mut system);
            let mut roots = [system.equations(), system.watched.clone(), system.guarded.clone()].concat();
            roots.extend(system.outputs.iter().map(|output| output.1));
            let graph = &mut system.graph;
            let [lower, upper] = surface.on_each_side(graph, &roots);
            let width = graph.sub(below, above);
            let share = graph.div(below, width);
            let mixed = zip(lower, upper).map(|(lower, upper)| {
                let jump = graph.sub(upper, lower);
                if lower == upper { lower } else { graph.add_product(lower, share, jump) }
            });
            let mixed: Vec<Id> = mixed.collect();
            let equations = system.states.iter_mut().map(|state| &mut state.equation);
            let outputs = system.outputs.iter_mut().map(|output| &mut output.1);
            let slots = equations.chain(&mut system.watched).chain(&mut system.guarded).chain(outputs);
            zip(slots, mixed).for_each(|(slot, node)| *slot = node);
            // Until the end, these are each switch's a⁻ and a⁺, mixed by the later ones.
            system.guarded.extend([below, above]);
            if let Some((state, _)) = surface.level(&system) {
                system.states[state].equation = system.graph.constant(0.0);
            }
        }
        let held = std::mem::take(&mut system.guarded);
        let mut contacts = Vec::new();
        for (number, surface) in surfaces.iter().enumerate() {
            let slide = slides.iter().position(|&slide| slide == number);
            let [below, above] =
                slide.map_or_else(|| surface.approach(&mut system), |k| held.as_chunks().0[k]);
            let graph = &mut system.graph;
            let sizes = surface.sides.map(|side| graph.unary(Unary::Abs, side));
            contacts.extend([surface.value(graph), graph.sum(sizes), below, above]);
            if slide.is_some() {
                let [low, high] = [below, above].map(|rate| graph.scale(EXIT_MARGIN, rate));
                system.guarded.extend([graph.less(high, below), graph.less(above, low)]);
            }
        }
        system.renew_tangents();
        let arguments = system.arguments();
        let contacts = Function::new(&mut system.graph.clone(), &arguments, &contacts);
        Self { system, contacts, projections: surfaces.iter().map(|_| OnceLock::new()).collect() }
    }

    /// The states, moved onto a further switch along f⁺ − f⁻. For tangents this is the saltation at its entry.
    pub fn projection(&self, surfaces: &[Surface], number: usize) -> &Function {
        self.projections[number].get_or_init(|| {
            let surface = &surfaces[number];
            let mut system = self.system.clone();
            let [below, above] = surface.approach(&mut system);
            let equations = system.equations();
            let mut states = system.state_ids();
            let graph = &mut system.graph;
            let [lower, upper] = surface.on_each_side(graph, &equations);
            let value = surface.value(graph);
            let width = graph.sub(below, above);
            let time = graph.div(value, width);
            for (state, (lower, upper)) in zip(&mut states, zip(lower, upper)).filter(|(_, (a, b))| a != b) {
                let jump = graph.sub(upper, lower);
                *state = graph.add_product(*state, time, jump);
            }
            surface.level(&system).into_iter().for_each(|(state, level)| states[state] = level);
            for tangent in system.tangents.clone() {
                let entries = system.rates_along(tangent, &states[..tangent.count]);
                states[tangent.first..][..tangent.count].copy_from_slice(&entries);
            }
            let arguments = system.arguments();
            Function::new(&mut system.graph, &arguments, &states)
        })
    }
}

/// Whether a contact is one of sliding. The state may be as far from the switch as it moves in an `instant`.
pub(super) fn slides(&[value, size, below, above]: &[f64; 4], instant: f64) -> bool {
    below > 0.0 && above < 0.0 && value.abs() <= ON_SWITCH * size + (below - above) * instant
}
