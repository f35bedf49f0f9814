//! A block of runs that step together.

use super::flow::FlowLanes;
use super::map::MapLanes;
use super::{Negative, Observer, Solver, Stepper};
use crate::{Evaluator, Failure, Machine};

enum Lanes<'a> {
    Map(MapLanes<'a>),
    Flow(Box<FlowLanes<'a>>),
}

pub struct Batch<'a> {
    solver: &'a Solver,
    lanes: Lanes<'a>,
    initial: Evaluator,
    outputs: Evaluator,
    used: usize,
}

impl<'a> Batch<'a> {
    pub(super) fn new(solver: &'a Solver, lanes: usize) -> Self {
        let path = solver.settings.path;
        let stepping = match &solver.stepper {
            Stepper::Map(program) => Lanes::Map(MapLanes::new(solver, program, lanes)),
            Stepper::Flow(program) => Lanes::Flow(Box::new(FlowLanes::new(solver, program, lanes))),
        };
        let (initial, outputs) =
            (solver.initial.evaluator_on(path, lanes), solver.outputs.evaluator_on(path, 1));
        Self { solver, lanes: stepping, initial, outputs, used: 0 }
    }

    #[inline]
    fn machine(&self) -> &Machine {
        match &self.lanes {
            Lanes::Map(map) => &map.machine,
            Lanes::Flow(flow) => &flow.machine,
        }
    }

    fn machine_mut(&mut self) -> &mut Machine {
        match &mut self.lanes {
            Lanes::Map(map) => &mut map.machine,
            Lanes::Flow(flow) => &mut flow.machine,
        }
    }

    /// How many runs it can hold.
    pub fn lanes(&self) -> usize {
        self.machine().lanes().min(self.initial.lanes())
    }

    /// Begins one run for each row of inputs, at the system's start and initial values.
    /// There must be at least one row, and at most [`Self::lanes`].
    pub fn start(&mut self, inputs: &[impl AsRef<[f64]>]) {
        assert!(
            (1..=self.lanes()).contains(&inputs.len()),
            "a batch takes from one run to its number of lanes"
        );
        let system = &self.solver.system;
        self.used = inputs.len();
        for (number, input) in system.inputs.iter().enumerate() {
            // Spare lanes repeat the last run, so that they hold no numbers that are slow to compute with.
            let value = |lane: usize| inputs[lane.min(inputs.len() - 1)].as_ref()[number];
            self.initial
                .argument_mut(number)
                .iter_mut()
                .enumerate()
                .for_each(|(lane, slot)| *slot = value(lane));
            self.machine_mut()
                .column_mut(input.variable)
                .iter_mut()
                .enumerate()
                .for_each(|(lane, slot)| *slot = value(lane));
        }
        self.initial.run(self.used);
        let machine = match &mut self.lanes {
            Lanes::Map(map) => &mut map.machine,
            Lanes::Flow(flow) => &mut flow.machine,
        };
        for (number, state) in system.states.iter().enumerate() {
            let values = &self.initial.result(number)[..self.used];
            let column = machine.column_mut(state.variable);
            column[..self.used].copy_from_slice(values);
            column[self.used..].fill(values[self.used - 1]);
        }
        machine.use_lanes(self.used);
        machine.prepare();
        self.begin(system.start, true);
    }

    /// Begins afresh at this time from the present states, and forgets failures. Events due now count as past.
    pub fn restart(&mut self, time: f64) {
        self.begin(time, false);
    }

    /// As [`Self::restart`], but each run of a flow keeps the length of its step, and need not work up to it again.
    pub fn restart_at_pace(&mut self, time: f64) {
        let Lanes::Flow(flow) = &mut self.lanes else { return self.restart(time) };
        let paces: Vec<f64> =
            flow.lanes.iter().map(|lane| if lane.stiffness.is_stiff { 0.0 } else { lane.step }).collect();
        flow.begin(time, self.used, false);
        flow.lanes.iter_mut().zip(paces).for_each(|(lane, pace)| lane.step = pace);
    }

    /// Takes over the time, states and failures of a batch of maps whose states are the first of this one's.
    /// Both must have been started with the same inputs.
    pub fn continue_from(&mut self, earlier: &Batch<'_>) {
        for state in 0..earlier.solver.system.states.len() {
            let (variable, values) = (self.solver.system.states[state].variable, earlier.column(state));
            self.machine_mut().column_mut(variable)[..values.len()].copy_from_slice(values);
        }
        self.restart(earlier.time(0));
        if let Lanes::Map(map) = &mut self.lanes {
            map.failures.iter_mut().enumerate().for_each(|(lane, failure)| *failure = earlier.failure(lane));
        }
    }

    fn begin(&mut self, time: f64, is_start: bool) {
        match &mut self.lanes {
            Lanes::Map(map) => map.begin(time, self.used),
            Lanes::Flow(flow) => flow.begin(time, self.used, is_start),
        }
    }

    /// Takes every run that has not failed up to the time `to`, and through the events that are due then.
    pub fn advance(&mut self, to: f64) {
        self.advance_each(&|_| to, None);
    }

    /// As [`Self::advance`], showing the observer each step of a flow.
    pub fn observe(&mut self, to: f64, observer: &mut dyn Observer) {
        self.advance_each(&|_| to, Some(observer));
    }

    /// With an end for each lane. The lanes of a map keep one time, so they all go to the first lane's end.
    pub fn advance_each(&mut self, to: &dyn Fn(usize) -> f64, observer: Option<&mut dyn Observer>) {
        match &mut self.lanes {
            Lanes::Map(map) => map.advance(to(0)),
            Lanes::Flow(flow) => flow.advance(to, observer),
        }
    }

    /// One state, across the runs. It means nothing in a lane that has failed.
    #[inline]
    pub fn column(&self, state: usize) -> &[f64] {
        &self.machine().column(self.solver.system.states[state].variable)[..self.used]
    }

    #[inline]
    pub fn state(&self, lane: usize, state: usize) -> f64 {
        self.column(state)[lane]
    }

    pub fn states(&self, lane: usize) -> Vec<f64> {
        (0..self.solver.system.states.len()).map(|state| self.state(lane, state)).collect()
    }

    /// After moving a model's own state, rather than a tangent, call [`Self::restart`].
    pub fn set_state(&mut self, lane: usize, state: usize, value: f64) {
        let variable = self.solver.system.states[state].variable;
        self.machine_mut().set(variable, lane, value);
    }

    pub fn time(&self, lane: usize) -> f64 {
        match &self.lanes {
            Lanes::Map(map) => map.time,
            Lanes::Flow(flow) => flow.lanes[lane].time,
        }
    }

    /// The system's outputs at a lane's present state.
    pub fn outputs(&mut self, lane: usize) -> &[f64] {
        let system = &self.solver.system;
        let inputs = system.inputs.iter().map(|input| self.machine().get(input.variable, lane));
        let arguments: Vec<f64> =
            [self.time(lane)].into_iter().chain(self.states(lane)).chain(inputs).collect();
        self.outputs.call(arguments)
    }

    #[inline]
    pub fn failure(&self, lane: usize) -> Option<Failure> {
        match &self.lanes {
            Lanes::Map(map) => map.failures[lane],
            Lanes::Flow(flow) => flow.lanes[lane].failure,
        }
    }

    /// The first time that a fixed step made a state negative which the flow itself keeps from being so.
    pub fn negative(&self, lane: usize) -> Option<Negative> {
        if let Lanes::Flow(flow) = &self.lanes { flow.lanes[lane].negative } else { None }
    }

    /// A flow's steps so far, and how many of them were stiff.
    pub fn steps(&self, lane: usize) -> (u64, u64) {
        if let Lanes::Flow(flow) = &self.lanes {
            (flow.lanes[lane].steps, flow.lanes[lane].stiff_steps)
        } else {
            (0, 0)
        }
    }
}
