//! The explicit methods, compiled. Each has two routines: one expands the step as polynomials, and the other moves
//! the states along them as far as [`plan`](super::plan) decides.

use super::corners::Corners;
use super::jets::Jets;
use super::{Method, Settings};
use crate::{Graph, Id, Program, System, Unary, Var};

pub(super) const EXPAND: usize = 0;
pub(super) const MOVE: usize = 1;

pub(super) struct Explicit {
    pub program: Program,
    /// The time that the polynomials' variable takes to go from 0 to 1.
    pub step: Var,
    /// How far that variable may go. `EXPAND` sets it, to NaN if the step is no good, and `MOVE` obeys it.
    pub reach: Var,
    pub terms: usize,
    /// `terms` each, for the states, the watched nodes and then, in a Taylor step, the guards.
    pub coefficients: Vec<Var>,
}

/// The work for a step grows as the square of the order, and the step as `tolerance^(1/order)`.
fn order_for(tolerance: f64) -> usize {
    ((1.0 - 0.5 * tolerance.ln()).ceil() as usize).clamp(6, 20)
}

impl Explicit {
    pub(super) fn new(system: &System, corners: &Corners, settings: &Settings, time_runs: bool) -> Self {
        let mut graph = system.graph.clone();
        let (step, reach) = (graph.variable(), graph.variable());
        let time_step = if time_runs { step.id } else { graph.constant(0.0) };
        let (series, allowed) = match settings.method.fixed_step() {
            Some(_) => runge_kutta(&mut graph, system, settings.method, step.id, time_step),
            None => taylor(&mut graph, system, corners, settings.tolerance, (step.id, time_step)),
        };
        let terms = series[0].len();
        let (mut expand, mut coefficients) = (vec![(reach, allowed)], Vec::new());
        for (place, &node) in series.iter().flatten().enumerate() {
            let state = system.states.get(place / terms).filter(|_| place % terms == 0);
            let variable = state.map_or_else(|| graph.variable(), |state| state.variable);
            expand.extend(state.is_none().then_some((variable, node)));
            coefficients.push(variable);
        }
        let moved = |polynomial: &[Var]| {
            let value = graph.horner(reach.id, &polynomial.iter().map(|term| term.id).collect::<Vec<_>>());
            (polynomial[0], graph.unary(Unary::Flush, value))
        };
        let moves = coefficients.chunks(terms).take(system.states.len()).map(moved).collect();
        Self {
            program: Program::with_rounding(
                &graph,
                &system.input_variables(),
                &[expand, moves],
                settings.method.fixed_step().is_none(),
            ),
            step,
            reach,
            terms,
            coefficients,
        }
    }
}

/// The series, and how far they hold.
fn taylor(
    graph: &mut Graph,
    system: &System,
    corners: &Corners,
    tolerance: f64,
    (step, time_step): (Id, Id),
) -> (Vec<Vec<Id>>, Id) {
    let order = order_for(tolerance);
    let guards = corners.guards.iter().map(|guard| guard.value);
    let shown: Vec<Id> =
        system.state_ids().into_iter().chain(system.watched.iter().copied()).chain(guards).collect();
    let mut jets = Jets::new(graph, system, &shown, step, time_step, order);
    let mut expanded = |id: Id| (0..=order).map(|k| jets.coefficient(id, k)).collect::<Vec<_>>();
    let series: Vec<_> = shown.iter().map(|&id| expanded(id)).collect();
    let forcings: Vec<_> = corners.forcings.iter().map(|&id| expanded(id)).collect();
    let arguments: Vec<_> =
        corners.paced.iter().filter(|paced| !jets.is_constant(paced.argument)).copied().collect();
    let paced: Vec<_> = arguments
        .iter()
        .map(|paced| (paced.is_angle, [0, 1, 2].map(|k| jets.coefficient(paced.argument, k))))
        .collect();

    let ends = |terms: &Vec<Id>| [terms[0], terms[1], terms[2], terms[3], terms[order - 1], terms[order]];
    let first_guard = series.len() - corners.guards.len();
    let zero = graph.constant(0.0);
    // A guard or a forcing may be NaN in a branch that is not taken, which must not stop the step.
    let mut side_tails: Vec<_> = series[first_guard..]
        .iter()
        .chain(&forcings)
        .map(ends)
        .filter(|terms| terms[4] != zero || terms[5] != zero)
        .collect();
    for terms in &mut side_tails {
        terms[0] =
            corners.guards.iter().find(|guard| guard.value == terms[0]).map_or(terms[0], |guard| guard.size);
    }
    let mut excess = graph.tail(&series[..first_guard].iter().map(ends).collect::<Vec<_>>());
    for terms in side_tails {
        let tail = graph.tail(&[terms]);
        let tail = if_finite(graph, tail);
        excess = graph.max(excess, tail);
    }
    let excess = graph.offset(1e-200, excess);
    let log = graph.unary(Unary::Log, excess);
    let log = graph.offset(-tolerance.ln(), log);
    let log = graph.scale(-1.0 / order as f64, log);
    let mut reach = graph.unary(Unary::Exp, log);
    for (is_angle, terms) in paced {
        let [size, first, second] = terms.map(|term| graph.unary(Unary::Abs, term));
        let half = graph.scale(if is_angle { 0.0 } else { 0.5 }, size);
        let room = graph.offset(if is_angle { 2.0 } else { 4.0 }, half);
        let (first, second) = (graph.div(first, room), graph.div(second, room));
        let second = graph.unary(Unary::Sqrt, second);
        let (pace, one) = (graph.add(first, second), graph.constant(1.0));
        let pace = if_finite(graph, pace);
        let limit = graph.div(one, pace);
        reach = graph.min(reach, limit);
    }
    (series, reach)
}

/// A value that is not negative, or 0 in place of NaN and infinity.
fn if_finite(graph: &mut Graph, value: Id) -> Id {
    let (exponent, limit, zero) =
        (graph.unary(Unary::Exponent, value), graph.constant(1024.0), graph.constant(0.0));
    let is_finite = graph.less(exponent, limit);
    graph.select(is_finite, value, zero)
}

/// The textbook methods with their natural interpolants, which at 1 give the textbook step.
fn runge_kutta(
    graph: &mut Graph,
    system: &System,
    method: Method,
    step: Id,
    time_step: Id,
) -> (Vec<Vec<Id>>, Id) {
    const THIRDS: f64 = 2.0 / 3.0;
    // Each stage starts this fraction of a step along the slope of the one before; then the stages' weights by power.
    let (offsets, weights): (&[f64], &[&[f64]]) = match method {
        Method::Heun(_) => (&[1.0], &[&[1.0, 0.0], &[-0.5, 0.5]]),
        Method::Rk4(_) => (
            &[0.5, 0.5, 1.0],
            &[&[1.0, 0.0, 0.0, 0.0], &[-1.5, 1.0, 1.0, -0.5], &[THIRDS, -THIRDS, -THIRDS, THIRDS]],
        ),
        _ => (&[], &[&[1.0]]),
    };
    let (states, equations) = (system.state_ids(), system.equations());
    let at = |graph: &mut Graph, roots: &[Id], fraction: f64, values: Vec<Id>| {
        let elapsed = graph.scale(fraction, time_step);
        let time = (system.time.id, graph.add(system.time.id, elapsed));
        graph.substitute(roots, states.iter().copied().zip(values).chain([time]))
    };
    let mut stages = vec![equations.clone()];
    for &offset in offsets {
        let length = graph.scale(offset, step);
        let values = states
            .iter()
            .zip(&stages[stages.len() - 1])
            .map(|(&state, &slope)| graph.add_product(state, length, slope))
            .collect();
        stages.push(at(graph, &equations, offset, values));
    }
    let mut series: Vec<Vec<Id>> = states.iter().map(|&state| vec![state]).collect();
    for (state, terms) in series.iter_mut().enumerate() {
        for weights in weights {
            let pairs: Vec<_> = weights
                .iter()
                .zip(&stages)
                .map(|(&weight, stage)| (graph.constant(weight), stage[state]))
                .collect();
            let slope = graph.dot(pairs);
            terms.push(graph.mul(step, slope));
        }
    }
    let ends: Vec<Id> = series.iter().map(|terms| graph.sum(terms.iter().copied())).collect();
    let taints: Vec<Id> = ends.iter().map(|&end| graph.taint(end)).collect();
    // Watched nodes are joined by straight lines.
    for (&before, after) in system.watched.iter().zip(at(graph, &system.watched, 1.0, ends)) {
        let mut terms = vec![before, graph.sub(after, before)];
        terms.resize(weights.len() + 1, graph.constant(0.0));
        series.push(terms);
    }
    let health = graph.sum(taints);
    (series, graph.offset(1.0, health))
}
