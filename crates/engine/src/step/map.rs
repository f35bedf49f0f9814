//! Iterates a map. The loop stays inside the kernel, and failures are looked for between long stretches of it.
//!
//! So is underflow. A stretch in which a population became too small for a number is run again by the [`WideMap`].

use std::iter::zip;
use std::sync::OnceLock;

use super::wide_map::WideMap;
use crate::logarithms::LEAST_LOGARITHM;
use crate::{
    Cause, CodePath, Evaluator, Failure, Graph, Id, Machine, Node, Operation, Program, State, System,
    Troughs, Unary, Var,
};

const STRETCH: usize = 1024;

pub(super) struct MapProgram {
    program: Program,
    /// 0 until anything goes wrong in a lane. Then it is NaN, or positive if a number became too small.
    flag: Var,
    /// The states that `flag` need not watch, since they never come back from NaN or infinity.
    absorbing: Vec<Var>,
    /// The populations whose becoming 0 may be an underflow.
    vanishing: Vec<usize>,
    wide: OnceLock<WideMap>,
}

/// Whether the node is sure to be 0 when the variable is. It looks only so deep.
fn has_factor(graph: &Graph, node: Id, variable: Id, depth: u32) -> bool {
    let has = |operand: Id| depth > 0 && has_factor(graph, operand, variable, depth - 1);
    match graph.node(node) {
        Node::Binary(Operation::Add | Operation::Sub, a, b) => has(a) && has(b),
        Node::Binary(Operation::Mul, a, b) => has(a) || has(b),
        Node::Binary(Operation::Div, a, _) | Node::Unary(Unary::Neg, a) => has(a),
        _ => node == variable,
    }
}

/// Whether the node is sure not to be finite when the variable is not. It looks only so deep.
fn passes_on(graph: &Graph, node: Id, variable: Id, depth: u32) -> bool {
    let through = |operand: Id| depth > 0 && passes_on(graph, operand, variable, depth - 1);
    match graph.node(node) {
        Node::Binary(Operation::Add | Operation::Sub | Operation::Mul, a, b) => through(a) || through(b),
        Node::Binary(Operation::Div, a, _) | Node::Unary(Unary::Neg, a) => through(a),
        _ => node == variable,
    }
}

impl MapProgram {
    pub fn new(system: &System) -> Self {
        let mut graph = system.graph.clone();
        let computed =
            system.states.iter().filter(|it| !matches!(graph.node(it.equation), Node::Variable(_)));
        let absorbs = |it: &&State| !system.is_exact && passes_on(&graph, it.equation, it.variable.id, 5);
        let (absorbing, others): (Vec<_>, Vec<_>) = computed.partition(absorbs);
        let mut checked: Vec<Id> = others.iter().map(|state| state.equation).collect();
        if system.is_exact {
            // Times 2^971, a number overflows exactly when it has reached 2^53.
            checked =
                graph.reachable(checked).into_iter().map(|id| graph.scale(2f64.powi(971), id)).collect();
        }
        let flag = graph.variable();
        let mut flags: Vec<_> = checked.into_iter().map(|value| graph.nan_unless_finite(value)).collect();
        let mut routine: Vec<_> =
            system.states.iter().map(|state| (state.variable, state.equation)).collect();
        let mut vanishing = Vec::new();
        if system.carries_troughs && !system.is_exact {
            let equations = system.equations()[..system.shown].to_vec();
            flags.push(graph.has_small_divisor(equations.clone(), &system.state_ids()));
            let has_powers = graph.any_reachable(equations, Node::is_power);
            for state in system.populations() {
                let (variable, value) = routine[state];
                routine[state].1 = graph.unary(Unary::Flush, value);
                // One that stays 0 can be looked for at the end of a stretch, which costs the kernel nothing.
                let stays = has_factor(&graph, value, variable.id, 6);
                if !stays {
                    let flushed = graph.sub(value, routine[state].1);
                    flags.push(graph.unary(Unary::Abs, flushed));
                }
                vanishing.extend((stays || has_powers).then_some(state));
            }
        }
        routine.push((flag, graph.sum([flag.id].into_iter().chain(flags))));
        if !system.is_autonomous() {
            routine.push((system.time, graph.offset(1.0, system.time.id)));
        }
        let program = Program::new(&graph, &system.input_variables(), &[routine]);
        let absorbing = absorbing.iter().map(|state| state.variable).collect();
        Self { program, flag, absorbing, vanishing, wide: OnceLock::new() }
    }
}

pub(super) struct MapLanes<'a> {
    system: &'a System,
    program: &'a MapProgram,
    /// Of the map that is in use.
    pub machine: Machine,
    /// That map, if it is the wide one.
    wide: Option<&'a WideMap>,
    /// The other map's machine.
    spare: Option<Machine>,
    outputs: Option<Evaluator>,
    pub time: f64,
    pub failures: Vec<Option<Failure>>,
    pub troughs: Vec<Troughs>,
    saved: Vec<f64>,
}

impl<'a> MapLanes<'a> {
    pub fn new(system: &'a System, path: CodePath, program: &'a MapProgram, lanes: usize) -> Self {
        Self {
            system,
            program,
            machine: Machine::new(&program.program, path, lanes),
            wide: None,
            spare: None,
            outputs: None,
            time: 0.0,
            failures: Vec::new(),
            troughs: Vec::new(),
            saved: Vec::new(),
        }
    }

    pub fn begin(&mut self, time: f64, used: usize, is_start: bool) {
        self.time = time;
        self.failures.clear();
        self.failures.resize(used, None);
        if is_start {
            self.troughs.clear();
            self.troughs.resize(used, Troughs::default());
            self.change_map(false);
        } else if let Some(stop) = self.system.map_stop {
            self.machine.column_mut(self.system.states[stop.running].variable).fill(1.0);
            self.machine.column_mut(self.system.states[stop.clock].variable).fill(time);
        }
    }

    /// The mantissa and scale of a state that is too small to show.
    pub fn hidden(&self, lane: usize, state: usize) -> Option<(f64, f64)> {
        let hidden = self.wide?.hidden[state];
        let [mantissa, scale] = [hidden.mantissa, hidden.scale].map(|it| self.machine.get(it, lane));
        (mantissa != 0.0).then_some((mantissa, scale))
    }

    /// A mantissa of 0 makes the state a plain number.
    pub fn hide(&mut self, lane: usize, state: usize, (mantissa, scale): (f64, f64)) {
        if mantissa != 0.0 {
            self.change_map(true);
        }
        if let Some(wide) = self.wide {
            self.machine.set(wide.hidden[state].mantissa, lane, mantissa);
            self.machine.set(wide.hidden[state].scale, lane, scale);
        }
    }

    /// The outputs of a lane that has hidden states, at its `point` of plain numbers.
    pub fn wide_outputs(&mut self, lane: usize, point: Vec<f64>) -> &[f64] {
        let hidden = self.variables().skip(self.system.states.len()).map(|it| self.machine.get(it, lane));
        let wide = self.program.wide.get_or_init(|| WideMap::new(self.system));
        self.outputs.get_or_insert_with(|| wide.outputs.evaluator(1)).call(point.into_iter().chain(hidden))
    }

    fn change_map(&mut self, to_wide: bool) {
        if to_wide == self.wide.is_some() {
            return;
        }
        let wide = self.program.wide.get_or_init(|| WideMap::new(self.system));
        let mut other = self.spare.take().unwrap_or_else(|| self.machine.beside(&wide.program));
        for variable in self.system.arguments() {
            other.column_mut(variable).copy_from_slice(self.machine.column(variable));
        }
        wide.hidden.iter().filter(|_| to_wide).for_each(|it| other.column_mut(it.mantissa).fill(0.0));
        other.use_lanes(self.failures.len());
        other.prepare();
        self.spare = Some(std::mem::replace(&mut self.machine, other));
        self.wide = to_wide.then_some(wide);
    }

    /// The variables that a run changes.
    fn variables(&self) -> impl Iterator<Item = Var> + use<'a> {
        let hidden = self.wide.into_iter().flat_map(|wide| &wide.hidden);
        self.system.states.iter().map(|it| it.variable).chain(hidden.flat_map(|it| [it.mantissa, it.scale]))
    }

    fn save(&mut self) {
        self.saved.clear();
        self.variables().for_each(|variable| self.saved.extend_from_slice(self.machine.column(variable)));
    }

    fn restore(&mut self) {
        for (variable, values) in zip(self.variables(), self.saved.chunks(self.machine.lanes())) {
            self.machine.column_mut(variable).copy_from_slice(values);
        }
    }

    pub fn stopped_at(&self, lane: usize) -> Option<f64> {
        let value = |state: usize| self.machine.get(self.system.states[state].variable, lane);
        self.system.map_stop.filter(|stop| value(stop.running) == 0.0).map(|stop| value(stop.clock))
    }

    pub fn advance(&mut self, to: f64) {
        while self.time + 1.0 <= to && self.failures.contains(&None) {
            if (0..self.failures.len()).all(|lane| self.stopped_at(lane).is_some()) {
                self.time += (to - self.time).floor();
                return;
            }
            self.take(((to - self.time) as usize).min(STRETCH));
        }
    }

    fn take(&mut self, steps: usize) {
        self.save();
        let mut flag = self.run(steps);
        if self.wide.is_none() && self.has_underflowed(flag) {
            self.restore();
            self.change_map(true);
            self.save();
            flag = self.run(steps);
        }
        let fails = |(&flag, failure): (&f64, &Option<Failure>)| flag.is_nan() & failure.is_none();
        let has_failed =
            zip(self.machine.column(flag), &self.failures).fold(false, |any, lane| any | fails(lane));
        if has_failed && steps > 1 {
            // Go over the stretch again, to find the very step.
            self.restore();
            return (0..steps).for_each(|_| self.take(1));
        }
        self.time += steps as f64;
        if has_failed {
            self.note_failures(flag);
        }
        self.note_troughs();
    }

    /// Gives the flag.
    fn run(&mut self, steps: usize) -> Var {
        let flag = self.wide.map_or(self.program.flag, |wide| wide.flag);
        let machine = &mut self.machine;
        machine.column_mut(self.system.time).fill(self.time);
        machine.column_mut(flag).fill(0.0);
        self.wide.iter().flat_map(|wide| &wide.hidden).for_each(|it| machine.column_mut(it.lowest).fill(0.0));
        machine.run(0, steps);
        for &state in &self.program.absorbing {
            if !machine.column(state).iter().fold(true, |all, value| all & value.is_finite()) {
                for lane in 0..machine.lanes() {
                    machine.set(flag, lane, machine.get(flag, lane) + 0.0 * machine.get(state, lane));
                }
            }
        }
        flag
    }

    /// Zeros that only move from state to state, as the empty ages of a brood do, are no sign of it.
    fn has_underflowed(&self, flag: Var) -> bool {
        let used = self.failures.len();
        let after = |state: usize| &self.machine.column(self.system.states[state].variable)[..used];
        let vanishing = || self.program.vanishing.iter().copied();
        let has_more_zeros = |lane: usize| {
            let before = vanishing().filter(|state| self.saved[state * self.machine.lanes() + lane] == 0.0);
            vanishing().filter(|&state| after(state)[lane] == 0.0).count() > before.count()
        };
        let has_zeros = vanishing().any(|state| after(state).iter().fold(false, |any, &x| any | (x == 0.0)));
        self.machine.column(flag)[..used].iter().fold(false, |any, &flag| any | (flag > 0.0))
            || has_zeros && (0..used).any(has_more_zeros)
    }

    fn note_failures(&mut self, flag: Var) {
        for lane in 0..self.failures.len() {
            if self.failures[lane].is_none() && self.machine.get(flag, lane).is_nan() {
                let states = self.system.states.iter().map(|state| self.machine.get(state.variable, lane));
                let otherwise = if self.system.is_exact { Cause::Inexact } else { Cause::Undefined(0) };
                let cause = Cause::first_not_finite(states).unwrap_or(otherwise);
                self.failures[lane] = Some(Failure { time: self.time, cause });
                self.variables().for_each(|variable| self.machine.set(variable, lane, f64::NAN));
            }
        }
    }

    /// Goes back to the plain map once nothing is hidden.
    fn note_troughs(&mut self) {
        let Some(wide) = self.wide else { return };
        let mut is_needed = false;
        for (lane, troughs) in self.troughs.iter_mut().enumerate() {
            for (state, hidden) in wide.hidden.iter().enumerate() {
                is_needed |= self.machine.get(hidden.mantissa, lane).abs() > 0.0;
                match self.machine.get(hidden.lowest, lane) {
                    lowest if lowest <= LEAST_LOGARITHM => troughs.lose(state, self.time),
                    lowest => troughs.reach(state, lowest),
                }
            }
        }
        self.change_map(is_needed);
    }
}
