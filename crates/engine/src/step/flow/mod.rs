//! Integrates a block of flows. Explicit steps are taken by all lanes at once, each with its own length; a lane
//! that turns stiff goes on alone until explicit steps would serve again.

mod pauses;
mod trouble;

use std::iter::zip;
use std::sync::{Arc, OnceLock};

use verhulst_model::Series;

use super::depth::{self, ENDANGERED};
use super::events::{EventProgram, Events};
use super::explicit::{EXPAND, Explicit, MOVE};
use super::lane::{Lane, MAX_THETA, Pause};
use super::length::{self, TimeStep};
use super::radau::{Radau, RadauProgram};
use super::segment::{Observer, Segment, time_tolerance};
use super::settings::{Method, Settings};
use super::stiffness::{CHECK_INTERVAL, looks_stiff};
use super::switches::Switches;
use crate::{Cause, Evaluator, Function, Machine, Node, System};

/// The first step, as a part of the span. It is short because a series can be flat at the start, as t²⁰'s is.
const FIRST_STEP: f64 = 1e-6;
/// Explicit steps that a stiff run takes to get clear of a power of 0, and implicit ones between looks for one.
const STARTING_STEPS: u64 = 100;
/// Beyond this many densely coupled states, a stiff step is not worth trying.
const LARGEST_DENSE_STIFF: usize = 3000;

pub(super) struct FlowProgram {
    explicit: Explicit,
    events: Option<EventProgram>,
    /// The rates, the logarithms of the bases of powers, and the size below which a population is sinking.
    rates: OnceLock<Function>,
    radau: OnceLock<RadauProgram>,
    reads_time: bool,
    /// Roughly the cost of a stiff step, in explicit ones.
    stiff_cost: f64,
    switches: Switches,
    /// Whether a run is reviewed after each switch and jump.
    is_reviewed: bool,
    populations: Vec<usize>,
    /// Those that a jump could make too small for a number, by way of an exponential or a power.
    jumpers: Vec<usize>,
}

impl FlowProgram {
    pub fn new(system: &mut System, settings: &Settings, is_reviewed: bool) -> Self {
        let switches = Switches::expose(system);
        let is_plain = system.watched.is_empty() && system.jumps.is_empty() && switches.guards.is_empty();
        let is_dense = system.graph.any_reachable(system.equations(), |node| matches!(node, Node::Row(..)));
        let coupled = if is_dense { system.states.len() } else { 0 };
        let populations = system.populations();
        let may_underflow = |&state: &usize| {
            let values = Vec::from_iter(system.jumps.iter().map(|jump| jump.values[state]));
            !values.is_empty() && system.graph.any_reachable(values, Node::is_power)
        };
        let is_carried = depth::is_carried(system, settings.method.fixed_step().is_none());
        Self {
            is_reviewed,
            jumpers: populations.iter().copied().filter(|state| is_carried && may_underflow(state)).collect(),
            populations,
            explicit: Explicit::new(system, &switches, settings),
            events: EventProgram::new(system, &switches),
            rates: OnceLock::new(),
            radau: OnceLock::new(),
            reads_time: !(is_plain && system.is_autonomous()),
            stiff_cost: if coupled > LARGEST_DENSE_STIFF {
                f64::INFINITY
            } else {
                8.0 + coupled as f64 / 10.0
            },
            switches,
        }
    }

    /// The slopes with which a step ends, if tangents need them to cross a switch.
    fn slopes(&self, step: TimeStep, segment: &Segment<'_>) -> Vec<f64> {
        let are_needed = step.may_switch && self.events.as_ref().is_some_and(|events| events.needs_slopes);
        if are_needed { segment.final_slopes(step.length) } else { Vec::new() }
    }
}

pub(super) struct FlowLanes<'a> {
    system: &'a System,
    settings: &'a Settings,
    program: &'a FlowProgram,
    /// Of the polynomials' coefficients, in the machine's memory.
    addresses: Vec<usize>,
    pub machine: Machine,
    pub lanes: Vec<Lane>,
    /// A bit for each lane that has paused, and for each that holds a run from another block.
    paused: u64,
    guests: u64,
    /// Lanes with more to do once their step is taken, and the slopes that they arrive with.
    unfinished: Vec<(usize, TimeStep, Vec<f64>)>,
    rates: Option<Evaluator>,
    radau: Option<Radau<'a>>,
    events: Option<Events<'a>>,
}

impl<'a> FlowLanes<'a> {
    pub fn new(system: &'a System, settings: &'a Settings, program: &'a FlowProgram, lanes: usize) -> Self {
        Self::on(Machine::new(&program.explicit.program, settings.path, lanes), system, settings, program)
    }

    fn on(machine: Machine, system: &'a System, settings: &'a Settings, program: &'a FlowProgram) -> Self {
        Self {
            paused: 0,
            guests: 0,
            system,
            settings,
            program,
            addresses: program.explicit.coefficients.iter().map(|&term| machine.address(term)).collect(),
            machine,
            lanes: Vec::new(),
            unfinished: Vec::new(),
            rates: None,
            radau: None,
            events: program.events.as_ref().map(|events| Events::new(system, events, settings)),
        }
    }

    pub fn begin(&mut self, time: f64, used: usize, is_start: bool) {
        let fresh = Lane::new(time, self.settings.method == Method::Stiff);
        self.lanes.truncate(if is_start { 0 } else { used });
        for lane in &mut self.lanes {
            lane.troughs = std::mem::replace(lane, fresh.clone()).troughs;
        }
        self.lanes.resize(used, fresh);
        for number in 0..used {
            self.with_events(number, |events, lane, point| events.begin(lane, point, is_start));
        }
    }

    /// Sets a lane going. `fires` says that a `when` may be due.
    pub fn resume(&mut self, number: usize, fires: bool) {
        if fires {
            self.with_events(number, |events, lane, point| events.cross(lane, point, &[], None));
        }
        if self.lanes[number].time >= self.lanes[number].stop {
            self.arrive(number);
        }
        let lane = &mut self.lanes[number];
        lane.is_active = lane.may_step();
        if lane.step == 0.0 && lane.is_active {
            lane.step = FIRST_STEP * (lane.stop - lane.time);
        }
    }

    /// Steps until every lane has reached its end, or one has paused.
    pub fn step_until_paused(&mut self, mut observer: Option<&mut Observer<'_>>) {
        while self.paused == 0 && self.lanes.iter().any(|lane| lane.is_active) {
            match self.lanes.iter().position(Lane::takes_stiff_steps) {
                Some(number) => self.stiff_steps(number, observer.as_deref_mut()),
                None => self.explicit_step(observer.as_deref_mut()),
            }
        }
    }

    fn point(&self, number: usize) -> Vec<f64> {
        self.system.point(self.lanes[number].model_time(), &self.machine, number)
    }

    pub fn set_states(&mut self, number: usize, states: &[f64]) {
        for (state, &value) in zip(&self.system.states, states) {
            self.machine.set(state.variable, number, value);
        }
    }

    fn rates_at(&mut self, point: &[f64]) -> &[f64] {
        let system = self.system;
        let compile = || {
            let mut graph = system.graph.clone();
            let bases = self.program.switches.bases.iter().map(|base| base.argument).collect();
            let threshold = depth::threshold(&mut graph, system, self.settings.method.fixed_step().is_none());
            Function::new(
                &mut graph,
                &system.arguments(),
                &[system.equations(), bases, vec![threshold]].concat(),
            )
        };
        let function = self.program.rates.get_or_init(compile);
        self.rates.get_or_insert_with(|| function.evaluator_on(self.settings.path, 1)).at(point)
    }

    /// Does nothing if there are no events.
    fn with_events(&mut self, number: usize, work: impl FnOnce(&mut Events<'a>, &mut Lane, &mut [f64])) {
        let lane = &mut self.lanes[number];
        let Some(events) = self.events.as_mut().filter(|_| lane.pause != Some(Pause::Jump)) else { return };
        let FlowProgram { ref jumpers, is_reviewed, .. } = *self.program;
        let mut point = self.system.point(lane.model_time(), &self.machine, number);
        let before = (is_reviewed || !jumpers.is_empty()).then(|| (lane.clone(), point.clone()));
        work(events, lane, &mut point);
        if let Some((earlier, before)) = before.filter(|before| before.1[1..] != point[1..]) {
            let sinks = |&state: &usize| point[1 + state].abs() < before[1 + state].min(ENDANGERED);
            if jumpers.iter().any(sinks) {
                *lane = earlier;
                return self.pause(number, Pause::Jump);
            }
            if is_reviewed {
                self.pause(number, Pause::Review);
            }
        }
        self.set_states(number, &point[1..]);
    }

    /// Fires the events that are due at a lane's time, and finds its next stop.
    fn arrive(&mut self, number: usize) {
        let lane = &mut self.lanes[number];
        lane.stop = lane.end;
        if lane.failure.is_none() {
            self.with_events(number, Events::arrive);
        }
        let row = self.next_row(number);
        let lane = &mut self.lanes[number];
        lane.is_bound_for_row = row <= lane.stop + time_tolerance(lane.stop);
        if row < lane.stop - time_tolerance(lane.stop) {
            lane.stop = row;
        }
        if lane.pause == Some(Pause::Jump) {
            lane.stop = lane.time;
        }
        lane.is_active = lane.may_step();
    }

    /// The time of the next row of any input.
    fn next_row(&self, number: usize) -> f64 {
        let replicate =
            self.system.replicate.map_or(0, |variable| self.machine.get(variable, number) as usize);
        let time = self.lanes[number].time;
        let end = |series: &Arc<Series>| series.replicate(replicate).piece(time).end;
        self.program.switches.tables.iter().map(end).fold(f64::INFINITY, f64::min)
    }

    fn explicit_step(&mut self, mut observer: Option<&mut Observer<'_>>) {
        let Explicit { step, theta, sinking, .. } = self.program.explicit;
        let Settings { method, max_steps, .. } = *self.settings;
        let fixed = method.fixed_step();
        if self.program.reads_time {
            let slots = self.machine.column_mut(self.system.time);
            zip(slots, &self.lanes).for_each(|(slot, lane)| *slot = lane.model_time());
        }
        for (slot, lane) in zip(self.machine.column_mut(step), &self.lanes) {
            *slot = fixed.map_or(lane.step, |step| length::fixed(lane, step).length);
        }
        self.machine.run(EXPAND, 1);
        // A bit for each lane that needs more than a plain step.
        let mut pending = 0u64;
        let is_watched = observer.is_some() || self.system.has_modes();
        let may_be_plain = fixed.is_none() && !is_watched && self.program.switches.guards.is_empty();
        for (number, (slot, lane)) in zip(self.machine.column_mut(theta), &mut self.lanes).enumerate() {
            if !lane.is_active {
                *slot = 0.0;
            } else if may_be_plain
                && let Some(taken) = lane.plain_step(*slot, method == Method::Auto, max_steps)
            {
                *slot = taken;
            } else {
                pending |= 1 << number;
            }
        }
        while pending != 0 {
            let number = pending.trailing_zeros() as usize;
            pending &= pending - 1;
            let taken = self.general_step(number, fixed, observer.as_deref_mut());
            self.machine.set(theta, number, taken);
        }
        self.machine.column_mut(theta)[self.lanes.len()..].fill(0.0);
        self.machine.run(MOVE, 1);
        if self.machine.column(sinking).iter().fold(false, |any, &state| any | (state > 0.0)) {
            for number in 0..self.lanes.len() {
                if let Some(state) = (self.machine.get(sinking, number) as usize).checked_sub(1) {
                    self.pause(number, Pause::Sinking(state));
                }
            }
        }
        while let Some((number, step, slopes)) = self.unfinished.pop() {
            if self.lanes[number].failure.is_none() {
                self.finish_step(number, step, &slopes);
            }
        }
    }

    /// Settles one lane's explicit step, and gives its θ.
    #[inline]
    fn general_step(
        &mut self,
        number: usize,
        fixed: Option<f64>,
        observer: Option<&mut Observer<'_>>,
    ) -> f64 {
        let Self { system, settings, program, ref addresses, .. } = *self;
        let Explicit { terms, theta, .. } = program.explicit;
        let allowed = self.machine.get(theta, number);
        if allowed.is_nan() || allowed < 1.0 / MAX_THETA {
            self.reject(number, allowed);
            return 0.0;
        }
        let lane = &mut self.lanes[number];
        let memory = &self.machine.memory()[number..];
        let theta = allowed.min(MAX_THETA);
        let mut segment =
            Segment { start: lane.time, end: lane.time, theta, terms, addresses, memory, outputs: None };
        let step = if let Some(step) = fixed {
            length::fixed(lane, step)
        } else {
            let proposed = lane.step * theta;
            let step = length::adaptive(lane, &segment, system.first_guard(), proposed);
            if lane.steps >= lane.stiffness.next_check && settings.method == Method::Auto {
                let pays = lane.stop - step.end > 40.0 * program.stiff_cost * proposed && theta < 2.0;
                lane.stiffness.next_check = lane.steps + CHECK_INTERVAL;
                if pays && looks_stiff(&segment, system.states.len(), settings.tolerance) {
                    lane.stiffness.turn_stiff(program.stiff_cost * proposed, 30);
                }
            }
            segment.theta = step.length / lane.step;
            // A step that was cut short says nothing for a longer one.
            lane.step = proposed.min(lane.step.max(MAX_THETA * step.length));
            lane.rejections = 0;
            if lane.stiffness.is_stiff && matches!(step.cut, Some((_, false))) {
                lane.stiffness.explicit_until = lane.steps + STARTING_STEPS;
            }
            step
        };
        segment.end = step.end;
        segment.show(number, observer);
        let trouble = lane.count_step(step.end, step.cut.is_some(), settings.max_steps);
        if lane.stalls % 256 == 255 {
            // The series have closed in on a singular point. An implicit step may get over it.
            lane.stiffness.turn_stiff(f64::INFINITY, 4);
        }
        if step.may_switch || lane.time >= lane.stop || lane.stalls == 1 || system.has_modes() {
            self.unfinished.push((number, step, program.slopes(step, &segment)));
        }
        let theta = segment.theta;
        if fixed.is_some() && lane.negative.is_none() {
            let sinks = |&state: &usize| segment.at(state, 0.0) >= 0.0 && segment.at(state, theta) < 0.0;
            let sunk: Vec<usize> = (0..system.shown).filter(sinks).collect();
            if !sunk.is_empty() {
                let after: Vec<f64> =
                    (0..system.states.len()).map(|state| segment.at(state, theta)).collect();
                self.note_negative(number, segment.start, &sunk, &after);
            }
        }
        trouble.into_iter().for_each(|cause| self.give_up(number, cause));
        theta
    }

    fn stiff_steps(&mut self, number: usize, mut observer: Option<&mut Observer<'_>>) {
        let Self { system, settings, program, .. } = *self;
        let compiled = program.radau.get_or_init(|| RadauProgram::new(system, &program.switches));
        let mut is_fresh = true;
        while self.lanes[number].takes_stiff_steps() {
            let mut point = self.point(number);
            let is_due = is_fresh || self.lanes[number].stiff_steps.is_multiple_of(STARTING_STEPS);
            if is_due && self.starts_from_empty(number, &point) {
                return;
            }
            let radau =
                self.radau.get_or_insert_with(|| Radau::new(system, &program.switches, compiled, settings));
            let lane = &mut self.lanes[number];
            let Some((step, segment)) = radau.step(lane, &mut point, is_fresh) else {
                return self.give_up(number, Cause::Singular);
            };
            segment.show(number, observer.as_deref_mut());
            let slopes = program.slopes(step, &segment);
            let trouble = lane.count_step(step.end, step.cut.is_some(), settings.max_steps);
            lane.stiff_steps += 1;
            if settings.method != Method::Stiff {
                // A Taylor step is stable up to about five times the fastest time scale.
                lane.stiffness.review(lane.step, program.stiff_cost * 5.0 / radau.fastest_rate, lane.steps);
            }
            is_fresh = step.cut.is_some() || lane.time >= lane.stop;
            self.note_sinking(number, &point);
            self.set_states(number, &point[1..]);
            match trouble {
                Some(cause) => self.give_up(number, cause),
                None => self.finish_step(number, step, &slopes),
            }
        }
    }

    /// Hands a lane to the series for a while if the base of a power is 0, unless they have just had it. They keep
    /// the signs and digits of states that rise from 0 as high powers of t, which collocation does not.
    fn starts_from_empty(&mut self, number: usize, point: &[f64]) -> bool {
        let Lane { steps, stiffness, .. } = self.lanes[number];
        let bases = self.system.states.len()..self.system.states.len() + self.program.switches.bases.len();
        let is_due =
            !bases.is_empty() && !stiffness.is_forced() && (steps == 0 || steps > stiffness.explicit_until);
        let is_empty = is_due && self.rates_at(point)[bases].contains(&f64::NEG_INFINITY);
        if is_empty {
            self.lanes[number].stiffness.explicit_until = steps + STARTING_STEPS;
        }
        is_empty
    }

    /// What follows a step that ended at a switch or a stop, or that stalled.
    fn finish_step(&mut self, number: usize, step: TimeStep, slopes: &[f64]) {
        if let Some((guard, true)) = step.cut
            && let Some(state) = self.program.switches.guards[guard].empties
        {
            self.machine.set(self.system.states[state].variable, number, 0.0);
        }
        if self.lanes[number].stalls == 1 {
            self.lanes[number].stalled_at = self.point(number);
        }
        // An input may jump at its row, and take a condition or a switch with it.
        let is_at_row =
            self.lanes[number].is_bound_for_row && self.lanes[number].time >= self.lanes[number].stop;
        if (step.cut.is_some() || is_at_row) && self.program.is_reviewed {
            self.pause(number, Pause::Review);
        }
        if self.system.has_modes() {
            self.watch_modes(number);
        }
        if step.may_switch || is_at_row {
            let cut = step.cut.map(|cut| cut.0);
            let slopes = if is_at_row && cut.is_none() { &[] } else { slopes };
            self.with_events(number, |events, lane, point| events.cross(lane, point, slopes, cut));
        }
        if self.lanes[number].time >= self.lanes[number].stop {
            self.arrive(number);
        }
    }
}
