//! Iterates a map. The loop stays inside the kernel, and failures are looked for between long stretches of it.

use super::Solver;
use crate::{Cause, Failure, Machine, Program, System, Var};

const STRETCH: usize = 1024;

pub(super) struct MapProgram {
    program: Program,
    /// 0 until anything goes wrong in a lane, and NaN from then on.
    health: Var,
}

impl MapProgram {
    pub(super) fn new(system: &System) -> Self {
        let mut graph = system.graph.clone();
        let mut routine: Vec<_> =
            system.states.iter().map(|state| (state.variable, state.equation)).collect();
        let mut checked = system.equations();
        checked.retain(|&equation| !matches!(graph.node(equation), crate::Node::Variable(_)));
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
        Self { program: Program::new(&graph, &system.input_variables(), &[routine]), health }
    }
}

pub(super) struct MapLanes<'a> {
    system: &'a System,
    health: Var,
    pub machine: Machine,
    pub time: f64,
    pub failures: Vec<Option<Failure>>,
    saved: Vec<f64>,
}

impl<'a> MapLanes<'a> {
    pub(super) fn new(solver: &'a Solver, program: &MapProgram, lanes: usize) -> Self {
        let machine = Machine::new(&program.program, solver.settings.path, lanes);
        Self {
            system: &solver.system,
            health: program.health,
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
