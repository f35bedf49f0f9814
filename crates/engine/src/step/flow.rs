//! Integrates a block of flows. Explicit steps are taken by all lanes at once, each with its own length; a lane
//! that turns stiff goes on alone until explicit steps would serve again.

use std::sync::OnceLock;

use super::corners::Corners;
use super::events::{EventProgram, Events};
use super::explicit::{EXPAND, Explicit, MOVE};
use super::lane::{FIRST_STIFFNESS_CHECK, Lane};
use super::plan::{self, LEEWAY, Stride};
use super::radau::{Radau, RadauProgram};
use super::{Method, Negative, Observer, Segment, Settings, Solver};
use crate::{Cause, Evaluator, Function, Machine, Node, System, Timing};

/// The first step, as a part of the span. It is short because a series can be flat at the start, as t²⁰'s is.
const FIRST_STEP: f64 = 1e-6;
/// Beyond this many densely coupled states, a stiff step is not worth trying.
const LARGEST_DENSE_STIFF: usize = 3000;

pub(super) struct FlowProgram {
    corners: Corners,
    explicit: Explicit,
    rates: OnceLock<Function>,
    radau: OnceLock<RadauProgram>,
    events: Option<EventProgram>,
    /// Within a season that runs until it is steady, `t` stands still.
    time_runs: bool,
    reads_time: bool,
    /// Roughly the cost of a stiff step, in explicit ones.
    stiff_cost: f64,
}

impl FlowProgram {
    pub(super) fn new(system: &mut System, settings: &Settings) -> Self {
        let time_runs = !system.jumps.iter().any(|jump| matches!(jump.timing, Timing::Steady));
        let corners = Corners::expose(system, time_runs);
        let (size, has_guards) = (system.states.len(), !corners.guards.is_empty());
        let is_dense = system
            .graph
            .reachable(system.equations())
            .into_iter()
            .any(|id| matches!(system.graph.node(id), Node::Row(..)));
        let stiff_cost = match is_dense {
            true if size > LARGEST_DENSE_STIFF => f64::INFINITY,
            true => 8.0 + size as f64 / 10.0,
            false => 8.0,
        };
        let (explicit, events) = (
            Explicit::new(system, &corners, settings, time_runs),
            EventProgram::new(system, &corners, time_runs),
        );
        Self {
            corners,
            explicit,
            rates: OnceLock::new(),
            radau: OnceLock::new(),
            events,
            time_runs,
            reads_time: !system.is_autonomous()
                || !system.watched.is_empty()
                || !system.jumps.is_empty()
                || has_guards,
            stiff_cost,
        }
    }
}

pub(super) struct FlowLanes<'a> {
    system: &'a System,
    settings: &'a Settings,
    program: &'a FlowProgram,
    pub machine: Machine,
    pub lanes: Vec<Lane>,
    /// Of the polynomials' coefficients, in the machine's memory.
    addresses: Vec<usize>,
    /// Lanes with more to do once their step is taken, and the slopes that they arrive with.
    landings: Vec<(usize, Stride, Vec<f64>)>,
    rates: Option<Evaluator>,
    radau: Option<Radau<'a>>,
    events: Option<Events<'a>>,
}

type Watcher<'o, 'p> = Option<&'o mut (dyn Observer + 'p)>;

impl<'a> FlowLanes<'a> {
    pub(super) fn new(solver: &'a Solver, program: &'a FlowProgram, lanes: usize) -> Self {
        let (system, settings) = (&solver.system, &solver.settings);
        let machine = Machine::new(&program.explicit.program, settings.path, lanes);
        let addresses = program.explicit.coefficients.iter().map(|&term| machine.address(term)).collect();
        let events = program.events.as_ref().map(|events| Events::new(system, events, settings));
        Self {
            system,
            settings,
            program,
            machine,
            lanes: Vec::new(),
            addresses,
            landings: Vec::new(),
            rates: None,
            radau: None,
            events,
        }
    }

    pub(super) fn begin(&mut self, time: f64, used: usize, is_start: bool) {
        self.lanes.clear();
        self.lanes.resize(used, Lane::starting(time, self.settings.method == Method::Stiff));
        if self.events.is_some() {
            (0..used).for_each(|lane| {
                self.with_events(lane, |events, lane, point| events.begin(lane, point, is_start))
            });
        }
    }

    pub(super) fn advance(&mut self, to: &dyn Fn(usize) -> f64, mut observer: Watcher<'_, '_>) {
        observer = observer.filter(|_| self.program.time_runs);
        for number in 0..self.lanes.len() {
            self.lanes[number].end = to(number);
            self.arrive(number);
            let lane = &mut self.lanes[number];
            if lane.step == 0.0 && lane.is_active {
                lane.step = FIRST_STEP * (lane.stop - lane.time);
            }
        }
        loop {
            let (mut any_explicit, mut any_stiff) = (false, false);
            for lane in self.lanes.iter().filter(|lane| lane.is_active) {
                any_stiff |= lane.stiffness.is_stiff;
                any_explicit |= !lane.stiffness.is_stiff;
            }
            match (any_stiff, any_explicit) {
                (true, _) => {
                    (0..self.lanes.len()).for_each(|lane| self.stiff_steps(lane, observer.as_deref_mut()))
                }
                (_, true) => self.explicit_step(observer.as_deref_mut()),
                _ => return,
            }
        }
    }

    /// The time, states and inputs of a lane.
    fn point(&self, lane: usize) -> Vec<f64> {
        let states = self.system.states.iter().map(|state| state.variable);
        let values = states
            .chain(self.system.inputs.iter().map(|input| input.variable))
            .map(|variable| self.machine.get(variable, lane));
        [self.lanes[lane].told_time()].into_iter().chain(values).collect()
    }

    fn set_states(&mut self, lane: usize, point: &[f64]) {
        self.system
            .states
            .iter()
            .zip(&point[1..])
            .for_each(|(state, &value)| self.machine.set(state.variable, lane, value));
    }

    fn rates_at(&mut self, point: &[f64]) -> &[f64] {
        let system = self.system;
        let function = self.program.rates.get_or_init(|| {
            Function::new(&mut system.graph.clone(), &system.arguments(), &system.equations())
        });
        self.rates
            .get_or_insert_with(|| function.evaluator_on(self.settings.path, 1))
            .call(point.iter().copied())
    }

    fn with_events(&mut self, lane: usize, work: impl FnOnce(&mut Events<'a>, &mut Lane, &mut [f64])) {
        let mut point = self.point(lane);
        if let Some(events) = &mut self.events {
            work(events, &mut self.lanes[lane], &mut point);
            self.set_states(lane, &point);
        }
    }

    /// Fires the events that are due at a lane's time, and finds its next stop.
    fn arrive(&mut self, number: usize) {
        let lane = &mut self.lanes[number];
        lane.stop = lane.end;
        if self.events.is_some() && lane.failure.is_none() {
            self.with_events(number, Events::arrive);
        }
        let lane = &mut self.lanes[number];
        lane.is_active = lane.failure.is_none() && lane.time < lane.stop;
    }

    fn explicit_step(&mut self, mut observer: Watcher<'_, '_>) {
        let explicit = &self.program.explicit;
        let fixed = self.settings.method.fixed_step();
        if self.program.reads_time {
            let slots = self.machine.column_mut(self.system.time).iter_mut();
            slots.zip(&self.lanes).for_each(|(slot, lane)| *slot = lane.told_time());
        }
        for (slot, lane) in self.machine.column_mut(explicit.step).iter_mut().zip(&self.lanes) {
            *slot = fixed.map_or(lane.step, |step| plan::fixed_stride(lane, step).length);
        }
        self.machine.run(EXPAND, 1);
        // A bit for each lane that needs more than to coast.
        let mut unplanned = 0u64;
        let may_coast = fixed.is_none() && observer.is_none() && self.program.corners.guards.is_empty();
        let (checks_stiffness, budget) = (self.settings.method == Method::Auto, self.settings.max_steps);
        for (number, (reach, lane)) in
            self.machine.column_mut(explicit.reach).iter_mut().zip(&mut self.lanes).enumerate()
        {
            if !lane.is_active {
                *reach = 0.0;
            } else if may_coast && let Some(taken) = lane.coast(*reach, checks_stiffness, budget) {
                *reach = taken;
            } else {
                unplanned |= 1 << number;
            }
        }
        while unplanned != 0 {
            let lane = unplanned.trailing_zeros() as usize;
            unplanned &= unplanned - 1;
            let reach = self.plan(lane, fixed, observer.as_deref_mut());
            self.machine.set(explicit.reach, lane, reach);
        }
        self.machine.column_mut(explicit.reach)[self.lanes.len()..].fill(0.0);
        self.machine.run(MOVE, 1);
        while let Some((lane, stride, slopes)) = self.landings.pop() {
            self.land(lane, stride, &slopes);
        }
    }

    /// Settles one lane's explicit step, and gives the reach to move by.
    #[inline]
    fn plan(&mut self, number: usize, fixed: Option<f64>, observer: Watcher<'_, '_>) -> f64 {
        let explicit = &self.program.explicit;
        let allowed = self.machine.get(explicit.reach, number);
        if allowed.is_nan() || allowed < 1.0 / LEEWAY {
            self.retry(number, allowed);
            return 0.0;
        }
        let lane = &mut self.lanes[number];
        let (memory, reach) = (&self.machine.memory()[number..], allowed.min(LEEWAY));
        let mut segment = Segment {
            start: lane.time,
            end: lane.time,
            reach,
            terms: explicit.terms,
            addresses: &self.addresses,
            memory,
        };
        let stride = match fixed {
            Some(step) => plan::fixed_stride(lane, step),
            None => {
                let (step, natural) = (lane.step, lane.step * reach);
                let stride = plan::stride(
                    lane,
                    &segment,
                    self.system.states.len() + self.system.watched.len(),
                    natural,
                );
                if lane.steps >= lane.stiffness.next_check && self.settings.method == Method::Auto {
                    let pays =
                        lane.stop - stride.end > 40.0 * self.program.stiff_cost * natural && reach < 2.0;
                    lane.stiffness.next_check = lane.steps + FIRST_STIFFNESS_CHECK;
                    if pays && plan::looks_stiff(&segment, self.system.states.len(), self.settings.tolerance)
                    {
                        lane.stiffness.turn_stiff(self.program.stiff_cost * natural, 30);
                    }
                }
                // A step that was cut short says nothing for a longer one.
                lane.step = natural.min(step.max(LEEWAY * stride.length));
                lane.bad_expansions = 0;
                segment.reach = stride.length / step;
                stride
            }
        };
        segment.end = stride.end;
        let reach = segment.reach;
        if let Some(observer) = observer.filter(|_| segment.end > segment.start) {
            observer.segment(number, &segment);
        }
        let trouble = lane.count_step(stride.end, stride.cut.is_some(), self.settings.max_steps);
        if lane.stalls % 256 == 255 {
            // The series have closed in on a singular point. An implicit step may get over it.
            lane.stiffness.turn_stiff(f64::INFINITY, 4);
        }
        if stride.is_near_corner || lane.time >= lane.stop || lane.stalls == 1 {
            let wants_slopes =
                stride.is_near_corner && self.events.as_ref().is_some_and(Events::needs_slopes);
            self.landings.push((
                number,
                stride,
                if wants_slopes { segment.final_slopes(stride.length) } else { Vec::new() },
            ));
        }
        if fixed.is_some() && lane.negative.is_none() {
            let sinks = |&state: &usize| segment.at(state, 0.0) >= 0.0 && segment.at(state, reach) < 0.0;
            let sunk: Vec<usize> = (0..self.system.shown).filter(sinks).collect();
            if !sunk.is_empty() {
                let after: Vec<f64> =
                    (0..self.system.states.len()).map(|state| segment.at(state, reach)).collect();
                self.note_negative(number, segment.start, &sunk, &after);
            }
        }
        trouble.into_iter().for_each(|cause| self.give_up(number, cause));
        reach
    }

    /// The series were scaled for too long a step, or are not finite.
    #[cold]
    fn retry(&mut self, number: usize, allowed: f64) {
        let lane = &mut self.lanes[number];
        lane.bad_expansions += 1;
        if self.settings.method.fixed_step().is_some() {
            return self.give_up(number, Cause::Undefined(0));
        }
        if lane.bad_expansions < 12 {
            lane.step *= if allowed > 0.0 { allowed } else { 1e-8 };
            return;
        }
        // There is no series here, as at the zero of a root. An implicit step needs none.
        let point = self.point(number);
        let is_finite = self.rates_at(&point).iter().all(|rate| rate.is_finite());
        let lane = &mut self.lanes[number];
        if is_finite && point.iter().all(|value| value.abs() < 1e100) {
            lane.bad_expansions = 0;
            lane.step = FIRST_STEP * (lane.stop - lane.time);
            lane.stiffness.turn_stiff(f64::INFINITY, lane.stiffness.wait.min(1 << 20) as u32 / 8);
        } else {
            self.give_up(number, Cause::Singular);
        }
    }

    fn stiff_steps(&mut self, number: usize, mut observer: Watcher<'_, '_>) {
        let (system, program) = (self.system, self.program);
        let mut is_fresh = true;
        while self.lanes[number].is_active && self.lanes[number].stiffness.is_stiff {
            let mut point = self.point(number);
            let compiled =
                program.radau.get_or_init(|| RadauProgram::new(system, &program.corners, program.time_runs));
            let radau = self.radau.get_or_insert_with(|| Radau::new(compiled, self.settings));
            let lane = &mut self.lanes[number];
            let Some((stride, segment)) = radau.step(lane, &mut point, is_fresh) else {
                return self.give_up(number, Cause::Singular);
            };
            if let Some(observer) = observer.as_deref_mut().filter(|_| segment.end > segment.start) {
                observer.segment(number, &segment);
            }
            let wants_slopes =
                stride.is_near_corner && self.events.as_ref().is_some_and(Events::needs_slopes);
            let slopes = if wants_slopes { segment.final_slopes(stride.length) } else { Vec::new() };
            let trouble = lane.count_step(stride.end, stride.cut.is_some(), self.settings.max_steps);
            lane.stiff_steps += 1;
            if self.settings.method != Method::Stiff {
                // A Taylor step is stable up to about five times the fastest time scale.
                lane.stiffness.judge(lane.step, program.stiff_cost * 5.0 / radau.fastest_rate, lane.steps);
            }
            is_fresh = stride.cut.is_some() || lane.time >= lane.stop;
            self.set_states(number, &point);
            match trouble {
                Some(cause) => self.give_up(number, cause),
                None => self.land(number, stride, &slopes),
            }
        }
    }

    /// What follows a step that ended at a corner, a stop or a standstill.
    fn land(&mut self, number: usize, stride: Stride, slopes: &[f64]) {
        if self.lanes[number].failure.is_some() {
            return;
        }
        if let Some(state) = stride
            .cut
            .filter(|&(_, arrives)| arrives)
            .and_then(|(guard, _)| self.program.corners.guards[guard].empties)
        {
            self.machine.set(self.system.states[state].variable, number, 0.0);
        }
        if self.lanes[number].stalls == 1 {
            self.lanes[number].stalled_at = self.point(number);
        }
        if stride.is_near_corner && self.events.is_some() {
            self.with_events(number, |events, lane, point| events.cross(lane, point, slopes));
        }
        if self.lanes[number].time >= self.lanes[number].stop {
            self.arrive(number);
        }
    }

    /// A state is a population if its rate at zero is not negative, whether the others are as before the step or after.
    fn note_negative(&mut self, number: usize, start: f64, sunk: &[usize], after: &[f64]) {
        let mut points = [self.point(number), self.point(number)];
        points[0][0] = if self.program.time_runs { start } else { points[0][0] };
        points[1][1..=after.len()].copy_from_slice(after);
        for &state in sunk {
            let is_kept = points.clone().iter_mut().all(|point| {
                sunk.iter().for_each(|&other| {
                    point[1 + other] = if other == state { 0.0 } else { point[1 + other].max(0.0) }
                });
                let rate = self.rates_at(point)[state];
                rate >= 0.0 || rate.is_nan()
            });
            if is_kept {
                self.lanes[number].negative =
                    Some(Negative { state, time: self.lanes[number].time, value: after[state] });
                return;
            }
        }
    }

    /// Fails a lane, naming the state to blame where the cause is not known better.
    #[cold]
    fn give_up(&mut self, number: usize, mut cause: Cause) {
        if matches!(cause, Cause::Singular | Cause::Undefined(_)) {
            let point = self.point(number);
            let (rates, lane) = (self.rates_at(&point).to_vec(), &self.lanes[number]);
            let size = |state: usize| point[1 + state].abs();
            let has_grown = |state: usize| {
                lane.stalls > 0
                    && lane.stalled_at.get(1 + state).is_some_and(|before| size(state) > 2.0 * before.abs())
            };
            let escapes = |&state: &usize| {
                size(state) > 1e30
                    || has_grown(state) && size(state) > 1e-30 && rates[state] * point[1 + state] > 0.0
            };
            let largest = (0..rates.len()).filter(escapes).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            let undefined = rates.iter().position(|rate| !rate.is_finite()).filter(|_| lane.stalls == 0);
            cause = largest.map(Cause::BlowUp).or(undefined.map(Cause::Undefined)).unwrap_or(cause);
        }
        self.lanes[number].fail(cause);
    }
}
