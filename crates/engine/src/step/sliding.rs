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

use verhulst_numerics::Random;

use crate::{Function, Graph, Id, Node, Operation, System, Unary, state_scales};

/// A step ends once α is this far outside [0, 1], so that rounding leaves no doubt that the sliding is over.
const EXIT_MARGIN: f64 = 1e-10;
/// A state is on a switch within this part of the terms that the switch compares: well above a step's overshoot.
const ON_SWITCH: f64 = 1e-10;
/// Ratios that agree this well at random points are the same: far above rounding, and too near for chance.
const SAME_RATIO: f64 = 1e-10;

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
        surfaces.push(Surface { sides, branches: vec![(id, values)] });
    }
    if surfaces.len() > 1 { merged(system, surfaces) } else { surfaces }
}

/// Joins the switches that are one surface, however each is spelt, as `N > T` and `N/K <= T/K` are. Their g are then
/// in a ratio that depends on the parameters alone, which shows at a few random points.
fn merged(system: &mut System, mut surfaces: Vec<Surface>) -> Vec<Surface> {
    let values: Vec<Id> = surfaces.iter().map(|surface| surface.value(&mut system.graph)).collect();
    let mut evaluator = Function::new(&mut system.graph.clone(), &system.arguments(), &values).evaluator(1);
    let inputs = system.input_values();
    let first = Function::new(&mut system.graph.clone(), &system.input_variables(), &system.initials());
    let sizes = [vec![1.0], state_scales(first.evaluator(1).at(&inputs))].concat();
    let mut random = Random::new(1);
    let mut sample = |inputs: &[f64], random: &mut Random| {
        let point = sizes.iter().map(|size| size * random.unit());
        evaluator.call(point.chain(inputs.iter().copied())).to_vec()
    };
    let moved =
        |random: &mut Random| Vec::from_iter(inputs.iter().map(|it| (it + it.signum()) * random.unit()));
    let samples =
        [inputs.clone(), moved(&mut random)].map(|inputs| [(); 3].map(|()| sample(&inputs, &mut random)));
    let shape = |k: usize| samples[0][1][k] / samples[0][0][k];
    let is_close = |a: f64, b: f64| (a - b).abs() <= SAME_RATIO * a.abs();
    // One with corners of its own may agree with another at these points, and not elsewhere.
    let is_smooth =
        |k: usize| !system.graph.any_reachable(vec![values[k]], |it| it.is_stepwise() || it.is_corner());
    let mut order = Vec::from_iter(0..surfaces.len());
    order.sort_by(|&a, &b| shape(a).total_cmp(&shape(b)));
    for (place, &k) in order.iter().enumerate().rev() {
        let ratios = |j: usize| samples.each_ref().map(|points| points.each_ref().map(|at| at[k] / at[j]));
        let is_same = |&&j: &&usize| {
            let [now, moved] = ratios(j);
            let is_constant = [now, moved].iter().all(|all| all.iter().all(|&ratio| is_close(all[0], ratio)));
            surfaces[j].sides == surfaces[k].sides
                || is_constant && now[0] * moved[0] > 0.0 && is_smooth(j) && is_smooth(k)
        };
        let is_near = |&&j: &&usize| is_close(shape(j), shape(k)) || surfaces[j].sides == surfaces[k].sides;
        if let Some(&j) = order[..place].iter().rev().take_while(is_near).find(is_same) {
            let mut branches = std::mem::take(&mut surfaces[k].branches);
            branches.iter_mut().filter(|_| ratios(j)[0][0] < 0.0).for_each(|branch| branch.1.reverse());
            surfaces[j].branches.extend(branches);
        }
    }
    surfaces.retain(|surface| !surface.branches.is_empty());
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
