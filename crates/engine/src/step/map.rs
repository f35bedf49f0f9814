//! Iterates a map. The loop stays inside the kernel, and failures are looked for between long stretches of it.

use super::Solver;
use crate::{Cause, Failure, Graph, Id, Machine, Node, Operation, Program, System, Unary, Var};

const STRETCH: usize = 1024;

pub(super) struct MapProgram {
    program: Program,
    /// 0 until anything goes wrong in a lane, and NaN from then on.
    health: Var,
    /// The states that `health` need not watch, since they never come back from NaN or infinity.
    lasting: Vec<Var>,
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
    pub(super) fn new(system: &System) -> Self {
        let mut graph = system.graph.clone();
        let mut routine: Vec<_> =
            system.states.iter().map(|state| (state.variable, state.equation)).collect();
        let (lasting, others): (Vec<_>, Vec<_>) = routine
            .iter()
            .filter(|(_, equation)| !matches!(graph.node(*equation), Node::Variable(_)))
            .partition(|(variable, equation)| {
                !system.is_exact && passes_on(&graph, *equation, variable.id, 5)
            });
        let mut checked: Vec<Id> = others.into_iter().map(|(_, equation): (Var, Id)| equation).collect();
        let lasting = lasting.into_iter().map(|(variable, _)| variable).collect();
        if system.is_exact {
            // Times 2^971, a number overflows exactly when it has reached 2^53.
            let values = graph.reachable(checked);
            checked = values.into_iter().map(|value| graph.scale(2f64.powi(971), value)).collect();
        }
        let health = graph.variable();
        let taints: Vec<_> = checked.into_iter().map(|value| graph.taint(value)).collect();
        routine.push((health, graph.sum([health.id].into_iter().chain(taints))));
        if !system.is_autonomous() {
            routine.push((system.time, graph.offset(1.0, system.time.id)));
        }
        Self { program: Program::new(&graph, &system.input_variables(), &[routine]), health, lasting }
    }
}

pub(super) struct MapLanes<'a> {
    system: &'a System,
    health: Var,
    lasting: &'a [Var],
    pub machine: Machine,
    pub time: f64,
    pub failures: Vec<Option<Failure>>,
    saved: Vec<f64>,
}

impl<'a> MapLanes<'a> {
    pub(super) fn new(solver: &'a Solver, program: &'a MapProgram, lanes: usize) -> Self {
        let machine = Machine::new(&program.program, solver.settings.path, lanes);
        Self {
            system: &solver.system,
            health: program.health,
            lasting: &program.lasting,
            machine,
            time: 0.0,
            failures: Vec::new(),
            saved: Vec::new(),
        }
    }

    pub(super) fn begin(&mut self, time: f64, used: usize) {
        self.time = time;
        self.failures.clear();
        self.failures.resize(used, None);
    }

    pub(super) fn advance(&mut self, to: f64) {
        while self.time + 1.0 <= to && self.failures.contains(&None) {
            let steps = ((to - self.time) as usize).min(STRETCH);
            if steps == 1 {
                self.step();
                continue;
            }
            self.saved.clear();
            self.saved
                .extend(self.system.states.iter().flat_map(|state| self.machine.column(state.variable)));
            if self.run(steps) {
                self.time += steps as f64;
                continue;
            }
            // Go over the stretch again, to find the very step.
            for (state, values) in self.system.states.iter().zip(self.saved.chunks(self.machine.lanes())) {
                self.machine.column_mut(state.variable).copy_from_slice(values);
            }
            (0..steps).for_each(|_| self.step());
        }
    }

    /// Whether every lane that was sound still is.
    fn run(&mut self, steps: usize) -> bool {
        self.machine.column_mut(self.system.time).fill(self.time);
        self.machine.column_mut(self.health).fill(0.0);
        self.machine.run(0, steps);
        for &state in self.lasting {
            if !self.machine.column(state).iter().fold(true, |all, value| all & value.is_finite()) {
                for lane in 0..self.machine.lanes() {
                    let health = self.machine.get(self.health, lane) + 0.0 * self.machine.get(state, lane);
                    self.machine.set(self.health, lane, health);
                }
            }
        }
        self.machine
            .column(self.health)
            .iter()
            .zip(&self.failures)
            .all(|(&health, failure)| health == 0.0 || failure.is_some())
    }

    fn step(&mut self) {
        let is_sound = self.run(1);
        self.time += 1.0;
        if is_sound {
            return;
        }
        for (lane, failure) in self.failures.iter_mut().enumerate().filter(|(_, failure)| failure.is_none()) {
            if self.machine.get(self.health, lane) != 0.0 {
                let mut values =
                    self.system.states.iter().map(|state| self.machine.get(state.variable, lane)).enumerate();
                let cause = match values.find(|(_, value)| !value.is_finite()) {
                    Some((state, value)) if value.is_nan() => Cause::Undefined(state),
                    Some((state, _)) => Cause::BlowUp(state),
                    None => Cause::Inexact,
                };
                *failure = Some(Failure { time: self.time, cause });
                self.system.states.iter().for_each(|state| self.machine.set(state.variable, lane, f64::NAN));
            }
        }
    }
}
