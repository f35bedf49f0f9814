//! A map whose states may be too small for a number. Each such state is a mantissa and a scale, and shows as 0.
//!
//! A lane with no such state gets the same bits here as from the plain map. So a whole block can change between the
//! two, and no run depends on its neighbours.

use std::iter::zip;

use crate::graph::{FLUSH_BELOW, Widener};
use crate::logarithms::LEAST_LOGARITHM;
use crate::{Function, Graph, Id, Operation, Program, System, Unary, Var};

/// Once a lane has a state that shows as 0, its plain results are trusted only above this, far from what that may hide.
const TRUSTED: f64 = 1e-200;

/// The further variables of one state.
#[derive(Clone, Copy)]
pub(super) struct Hidden {
    /// 0 while the state is a plain number.
    pub mantissa: Var,
    pub scale: Var,
    /// The least scale so far.
    pub lowest: Var,
}

pub(super) struct WideMap {
    pub program: Program,
    /// 0 until a state is not finite, and NaN from then on.
    pub flag: Var,
    pub hidden: Vec<Hidden>,
    /// Of the system's arguments, and then each state's mantissa and scale.
    pub outputs: Function,
}

/// Whether a number is finite and at least the limit in size. It is never NaN.
fn is_within(graph: &mut Graph, value: Id, limit: Id) -> Id {
    let exponent = graph.unary(Unary::Exponent, value);
    let overflow = graph.constant(1024.0);
    let is_finite = graph.less(exponent, overflow);
    let size = graph.unary(Unary::Abs, value);
    let is_large = graph.binary(Operation::LessEqual, limit, size);
    graph.both(is_finite, is_large)
}

impl WideMap {
    pub fn new(system: &System) -> Self {
        let mut graph = system.graph.clone();
        let [zero, flushed, trusted] = [0.0, FLUSH_BELOW, TRUSTED].map(|number| graph.constant(number));
        let [least_shown, least] = [FLUSH_BELOW.ln(), LEAST_LOGARITHM].map(|number| graph.constant(number));
        let hidden =
            |_| Hidden { mantissa: graph.variable(), scale: graph.variable(), lowest: graph.variable() };
        let hidden: Vec<Hidden> = system.states.iter().map(hidden).collect();
        let mut wide = Widener::new(&mut graph, false);
        let mut was_deep = zero;
        for (id, hidden) in zip(system.state_ids(), &hidden) {
            let graph = &mut *wide.graph;
            let is_plain = graph.equals_zero(hidden.mantissa.id);
            let (mantissa, scale) = graph.normalised((id, zero));
            let mantissa = graph.select(is_plain, mantissa, hidden.mantissa.id);
            let scale = graph.select(is_plain, scale, hidden.scale.id);
            let is_zero = graph.equals_zero(mantissa);
            let is_deep = graph.equals_zero(is_plain);
            was_deep = graph.either(was_deep, is_deep);
            wide.define(id, id, (mantissa, scale), is_zero);
        }
        let outputs: Vec<Id> = system.outputs.iter().map(|output| output.1).collect();
        let moving = system.state_ids().into_iter().chain([system.time.id]);
        wide.copy(&[system.equations(), outputs.clone()].concat(), moving);
        let outputs: Vec<Id> = outputs.into_iter().map(|id| wide.plain(id)).collect();
        let results: Vec<_> =
            system.equations().into_iter().map(|id| (wide.plain(id), wide.parts(id))).collect();

        let limit = graph.select(was_deep, trusted, flushed);
        let mut is_deep = was_deep;
        let flag = graph.variable();
        let mut flags = vec![flag.id];
        let mut routine = Vec::new();
        for (number, (plain, parts)) in results.into_iter().enumerate() {
            let (mantissa, scale) = graph.normalised(parts);
            let is_zero = graph.equals_zero(mantissa);
            let mut is_plain = is_within(&mut graph, plain, limit);
            // Only the model's own states take a lane out of plain numbers. They come first.
            if number >= system.shown {
                let is_shallow = graph.equals_zero(is_deep);
                is_plain = graph.either(is_plain, is_shallow);
            }
            let is_ordinary = graph.either(is_plain, is_zero);
            let scale = graph.select(is_ordinary, zero, scale);
            let is_hidden = graph.less(scale, least_shown);
            let shown_scale = graph.select(is_hidden, zero, scale);
            let size = graph.unary(Unary::Exp, shown_scale);
            let value = graph.mul(mantissa, size);
            let value = graph.select(is_hidden, zero, value);
            let value = graph.select(is_plain, plain, value);
            let is_kept = graph.less(least, scale);
            let is_kept = graph.both(is_hidden, is_kept);
            let kept = graph.select(is_kept, mantissa, zero);
            is_deep = if number < system.shown { graph.either(is_deep, is_kept) } else { is_deep };
            let own = hidden[number];
            let lowest = graph.min(own.lowest.id, scale);
            routine.extend([
                (system.states[number].variable, value),
                (own.mantissa, kept),
                (own.scale, scale),
            ]);
            routine.extend((number < system.shown).then_some((own.lowest, lowest)));
            let both = graph.add(value, kept);
            flags.push(graph.nan_unless_finite(both));
        }
        routine.push((flag, graph.sum(flags)));
        routine.push((system.time, graph.offset(1.0, system.time.id)));
        let program = Program::new(&graph, &system.input_variables(), &[routine]);
        let mut arguments = system.arguments();
        arguments.extend(hidden.iter().flat_map(|it| [it.mantissa, it.scale]));
        Self { program, flag, hidden, outputs: Function::new(&mut graph, &arguments, &outputs) }
    }
}
