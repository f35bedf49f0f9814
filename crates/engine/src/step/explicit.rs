//! The explicit methods, compiled. Each has two routines: one expands the step as polynomials in θ = (t − t₀)/h, and
//! the other moves the states along them as far as [`length`](super::length) decides.

use std::iter::zip;

use super::depth;
use super::runge_kutta::runge_kutta;
use super::settings::Settings;
use super::switches::Switches;
use super::taylor::taylor;
use crate::{Id, Program, State, System, Unary, Var};

pub(super) const EXPAND: usize = 0;
pub(super) const MOVE: usize = 1;

pub(super) struct Explicit {
    pub program: Program,
    /// h
    pub step: Var,
    /// How far θ may go. `EXPAND` sets it, to NaN if the step is no good, and `MOVE` obeys it.
    pub theta: Var,
    /// `MOVE` sets it to one more than the number of a population that is sinking out of range, or to 0.
    pub sinking: Var,
    pub terms: usize,
    /// `terms` each, for the states, the watched nodes and then, in a Taylor step, the guards.
    pub coefficients: Vec<Var>,
}

impl Explicit {
    pub fn new(system: &System, switches: &Switches, settings: &Settings) -> Self {
        let mut graph = system.graph.clone();
        let step = graph.variable();
        let theta = graph.variable();
        let is_adaptive = settings.method.fixed_step().is_none();
        let (series, allowed) = match is_adaptive {
            true => taylor(&mut graph, system, switches, settings.tolerance, step.id),
            false => runge_kutta(&mut graph, system, settings.method, step.id),
        };
        let terms = series[0].len();
        let mut expand = vec![(theta, allowed)];
        let mut coefficients = Vec::new();
        for (place, &node) in series.iter().flatten().enumerate() {
            let state = system.states.get(place / terms).filter(|_| place % terms == 0);
            let variable = state.map_or_else(|| graph.variable(), |state| state.variable);
            expand.extend(state.is_none().then_some((variable, node)));
            coefficients.push(variable);
        }
        let polynomials = coefficients.chunks(terms).take(system.states.len());
        let ends =
            Vec::from_iter(polynomials.map(|it| graph.horner(theta.id, it.iter().map(|term| term.id))));
        let flushed = |(state, &end): (&State, &Id)| (state.variable, graph.unary(Unary::Flush, end));
        let mut moves: Vec<_> = zip(&system.states, &ends).map(flushed).collect();
        let threshold = depth::threshold(&mut graph, system, is_adaptive);
        let zero = graph.constant(0.0);
        let sinker = system.populations().into_iter().fold(zero, |sinker, state| {
            let ceiling = graph.min(threshold, system.states[state].variable.id);
            let is_below = graph.less(ends[state], ceiling);
            let is_positive = graph.less(zero, ends[state]);
            let sinks = graph.mul(is_positive, is_below);
            let number = graph.scale((state + 1) as f64, sinks);
            graph.max(sinker, number)
        });
        let sinking = graph.variable();
        moves.push((sinking, sinker));
        let program =
            Program::with_rounding(&graph, &system.input_variables(), &[expand, moves], is_adaptive);
        Self { program, step, theta, sinking, terms, coefficients }
    }
}
