//! A block of runs that step together.

use std::iter::zip;

use super::map::MapLanes;
use super::regimes::Regimes;
use super::{Negative, Observer, Solver, Stepper};
use crate::{Cause, Evaluator, Failure, Machine, System, Troughs};

enum Lanes<'a> {
    Map(Box<MapLanes<'a>>),
    Flow(Box<Regimes<'a>>),
}

impl Lanes<'_> {
    #[inline]
    fn machine(&self) -> &Machine {
        match self {
            Self::Map(map) => &map.machine,
            Self::Flow(flow) => &flow.home.machine,
        }
    }

    fn machine_mut(&mut self) -> &mut Machine {
        match self {
            Self::Map(map) => &mut map.machine,
            Self::Flow(flow) => &mut flow.home.machine,
        }
    }
}

pub struct Batch<'a> {
    system: &'a System,
    lanes: Lanes<'a>,
    initial: Evaluator,
    outputs: Evaluator,
    used: usize,
}

impl Solver {
    /// For up to `lanes` runs at a time; [`Batch::lanes`] says how many it takes.
    pub fn batch(&self, lanes: usize) -> Batch<'_> {
        let Self { system, settings, .. } = self;
        let initial = self.initial.evaluator_on(settings.path, lanes);
        let lanes = match &self.stepper {
            Stepper::Map(map) => Lanes::Map(Box::new(MapLanes::new(system, settings.path, map, lanes))),
            Stepper::Flow(flow) => Lanes::Flow(Box::new(Regimes::new(system, settings, flow, lanes))),
        };
        Batch { system, lanes, initial, outputs: self.outputs.evaluator_on(settings.path, 1), used: 0 }
    }
}

impl Batch<'_> {
    /// How many runs it can hold.
    pub fn lanes(&self) -> usize {
        self.lanes.machine().lanes().min(self.initial.lanes())
    }

    /// Begins one run for each row of inputs, at the system's start and initial values.
    /// There must be at least one row, and at most [`Self::lanes`].
    pub fn start(&mut self, inputs: &[impl AsRef<[f64]>]) {
        self.start_at(inputs, self.system.start);
    }

    /// The same at another time, for a replicate that begins later than the others.
    pub fn start_at(&mut self, inputs: &[impl AsRef<[f64]>], time: f64) {
        let used = inputs.len();
        assert!((1..=self.lanes()).contains(&used), "a batch takes from one run to its number of lanes");
        // Spare lanes repeat the last run, so that they hold no numbers that are slow to compute with.
        let runs = || (0..).map(|lane: usize| lane.min(used - 1));
        let machine = self.lanes.machine_mut();
        for (number, input) in self.system.inputs.iter().enumerate() {
            for column in [self.initial.argument_mut(number), machine.column_mut(input.variable)] {
                zip(column, runs()).for_each(|(slot, run)| *slot = inputs[run].as_ref()[number]);
            }
        }
        self.initial.run(used);
        for (number, state) in self.system.states.iter().enumerate() {
            let values = self.initial.result(number);
            zip(machine.column_mut(state.variable), runs()).for_each(|(slot, run)| *slot = values[run]);
        }
        machine.use_lanes(used);
        machine.prepare();
        self.used = used;
        self.begin(time, true);
    }

    /// Begins afresh at this time from the present states, and forgets failures. Events due now count as past.
    pub fn restart(&mut self, time: f64) {
        self.begin(time, false);
    }

    /// As [`Self::restart`], but each run of a flow keeps the length of its step, and need not work up to it again.
    pub fn restart_at_pace(&mut self, time: f64) {
        let Lanes::Flow(flow) = &mut self.lanes else { return self.restart(time) };
        let steps = Vec::from_iter(
            flow.home.lanes.iter().map(|it| if it.stiffness.is_stiff { 0.0 } else { it.step }),
        );
        flow.begin(time, self.used, false);
        zip(&mut flow.home.lanes, steps).for_each(|(lane, step)| lane.step = step);
    }

    /// Takes over the time, states and failures of a batch of maps whose states are the first of this one's.
    /// Both must have been started with the same inputs.
    pub fn continue_from(&mut self, earlier: &Batch<'_>) {
        for state in 0..earlier.system.states.len() {
            let column = self.lanes.machine_mut().column_mut(self.system.states[state].variable);
            column[..earlier.used].copy_from_slice(earlier.column(state));
        }
        self.restart(earlier.time(0));
        if let (Lanes::Map(map), Lanes::Map(before)) = (&mut self.lanes, &earlier.lanes) {
            map.failures.clone_from(&before.failures);
            map.troughs.clone_from(&before.troughs);
            for (lane, state) in
                (0..self.used).flat_map(|lane| (0..earlier.system.states.len()).map(move |k| (lane, k)))
            {
                map.hide(lane, state, before.hidden(lane, state).unwrap_or_default());
            }
        }
    }

    fn begin(&mut self, time: f64, is_start: bool) {
        match &mut self.lanes {
            Lanes::Map(map) => map.begin(time, self.used, is_start),
            Lanes::Flow(flow) => flow.begin(time, self.used, is_start),
        }
    }

    /// Takes every run that has not failed up to the time `to`, and through the events that are due then.
    pub fn advance(&mut self, to: f64) {
        self.advance_each(&|_| to, None);
    }

    /// As [`Self::advance`], showing the observer each step of a flow.
    pub fn observe(&mut self, to: f64, observer: &mut Observer<'_>) {
        self.advance_each(&|_| to, Some(observer));
    }

    /// With an end for each lane. The lanes of a map keep one time, so they all go to the first lane's end.
    pub fn advance_each(&mut self, to: &dyn Fn(usize) -> f64, observer: Option<&mut Observer<'_>>) {
        match &mut self.lanes {
            Lanes::Map(map) => map.advance(to(0)),
            Lanes::Flow(flow) => flow.advance(to, observer),
        }
    }

    /// One state, across the runs. It means nothing in a lane that has failed.
    #[inline]
    pub fn column(&self, state: usize) -> &[f64] {
        &self.lanes.machine().column(self.system.states[state].variable)[..self.used]
    }

    #[inline]
    pub fn state(&self, lane: usize, state: usize) -> f64 {
        self.column(state)[lane]
    }

    pub fn states(&self, lane: usize) -> Vec<f64> {
        (0..self.system.states.len()).map(|state| self.state(lane, state)).collect()
    }

    /// After moving a model's own state, rather than a tangent, call [`Self::restart`].
    pub fn set_state(&mut self, lane: usize, state: usize, value: f64) {
        match &mut self.lanes {
            Lanes::Map(map) => {
                map.machine.set(self.system.states[state].variable, lane, value);
                map.hide(lane, state, (0.0, 0.0));
            }
            Lanes::Flow(flow) => flow.set_state(lane, state, value),
        }
    }

    /// Begins a new interval for a group of the system's counters, in every run.
    pub fn reset(&mut self, group: usize) {
        let system = self.system;
        for &counter in &system.counters[group] {
            let tangents = system.tangents.iter().map(|tangent| tangent.first + counter);
            for state in [counter].into_iter().chain(tangents) {
                (0..self.used).for_each(|lane| self.set_state(lane, state, 0.0));
            }
        }
    }

    /// The natural logarithm of a state. It is right even for a population that is so small that it shows as 0.
    pub fn logarithm(&self, lane: usize, state: usize) -> f64 {
        let carried = match &self.lanes {
            Lanes::Map(map) => map.hidden(lane, state).map(|(mantissa, scale)| mantissa.ln() + scale),
            Lanes::Flow(flow) => flow.logarithm(lane, state),
        };
        carried.unwrap_or_else(|| self.state(lane, state).ln())
    }

    /// Since the start, whatever restarts there have been.
    pub fn troughs(&self, lane: usize) -> Troughs {
        match &self.lanes {
            Lanes::Map(map) => map.troughs[lane],
            Lanes::Flow(flow) => flow.troughs(lane),
        }
    }

    /// When a flow first slid along a switch.
    pub fn first_slide(&self, lane: usize) -> Option<f64> {
        if let Lanes::Flow(flow) = &self.lanes { flow.first_slide(lane) } else { None }
    }

    /// Whether a lane's outputs follow from the states that it shows: nothing slides, and nothing is hidden.
    pub fn is_plain(&self, lane: usize) -> bool {
        match &self.lanes {
            Lanes::Map(map) => (0..self.system.states.len()).all(|state| map.hidden(lane, state).is_none()),
            Lanes::Flow(flow) => flow.is_plain(lane),
        }
    }

    pub fn time(&self, lane: usize) -> f64 {
        match &self.lanes {
            Lanes::Map(map) => map.stopped_at(lane).unwrap_or(map.time),
            Lanes::Flow(flow) => flow.home.lanes[lane].time,
        }
    }

    /// The system's outputs at a lane's present state.
    pub fn outputs(&mut self, lane: usize) -> &[f64] {
        let point = self.system.point(self.time(lane), self.lanes.machine(), lane);
        match (self.system.outputs.is_empty() || self.is_plain(lane), &mut self.lanes) {
            (true, _) => self.outputs.at(&point),
            (false, Lanes::Map(map)) => map.wide_outputs(lane, point),
            (false, Lanes::Flow(flow)) => flow.outputs(lane),
        }
    }

    #[inline]
    pub fn failure(&self, lane: usize) -> Option<Failure> {
        match &self.lanes {
            Lanes::Map(map) => map.failures[lane],
            Lanes::Flow(flow) => flow.home.lanes[lane].failure.filter(|it| it.cause != Cause::Stopped),
        }
    }

    /// When the model's `stop` ended a run. Its states have kept their values since.
    #[inline]
    pub fn stopped_at(&self, lane: usize) -> Option<f64> {
        match &self.lanes {
            Lanes::Map(map) => map.stopped_at(lane),
            Lanes::Flow(flow) => {
                flow.home.lanes[lane].failure.filter(|it| it.cause == Cause::Stopped).map(|it| it.time)
            }
        }
    }

    /// The number of a `when` that was true at the start, and has never fired.
    #[inline]
    pub fn idle_event(&self, lane: usize) -> Option<usize> {
        let Lanes::Flow(flow) = &self.lanes else {
            let stop = self.system.map_stop.filter(|_| self.stopped_at(lane).is_none())?;
            return (self.state(lane, stop.began_true) as usize).checked_sub(1);
        };
        let mut timers = zip(&self.system.jumps, &flow.home.lanes[lane].timers);
        timers
            .find(|(_, timer)| timer.held_at_start && timer.last_fired.is_none())
            .map(|(jump, _)| jump.event)
    }

    /// The first time that a fixed step made a state negative which the flow itself keeps from being so.
    pub fn negative(&self, lane: usize) -> Option<Negative> {
        if let Lanes::Flow(flow) = &self.lanes { flow.home.lanes[lane].negative } else { None }
    }

    /// A flow's steps so far, and how many of them were stiff.
    pub fn steps(&self, lane: usize) -> (u64, u64) {
        let Lanes::Flow(flow) = &self.lanes else { return (0, 0) };
        (flow.home.lanes[lane].steps, flow.home.lanes[lane].stiff_steps)
    }
}
