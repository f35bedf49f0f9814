//! Jumps, and what they and switches do to derivatives.
//!
//! When the time τ of a jump Φ or a switch depends on what a tangent v is the derivative by, then
//! `v⁺ = DΦ·(v⁻ + f⁻·δτ) + ∂Φ/∂t·δτ − f⁺·δτ`, and where a guard g sets that time, `δτ = −δg/ġ`.

use super::Settings;
use super::corners::Corners;
use super::lane::{Lane, hair};
use crate::polynomial::side;
use crate::{Cause, Evaluator, Function, Id, System, Timing};

/// Events that set one another off at one instant, before that counts as chatter.
const LONGEST_CASCADE: usize = 1000;
/// A season that has not settled after this many steps never will.
const SETTLING_STEPS: u64 = 300_000;

/// All are functions of the system's arguments.
pub(super) struct EventProgram {
    rates: Function,
    /// For each jump its condition, or its first time, and its period; then the guards.
    watch: Function,
    /// The same, differentiated along each tangent.
    shifts: Function,
    /// For each jump, the new states and then their derivatives by time.
    jumps: Vec<Function>,
    guards: usize,
    needs_slopes: bool,
}

impl EventProgram {
    /// `None` if nothing ever needs doing between steps.
    pub(super) fn new(system: &System, corners: &Corners, time_runs: bool) -> Option<Self> {
        let has_conditions = system.jumps.iter().any(|jump| matches!(jump.timing, Timing::When(_)));
        let needs_slopes = !system.tangents.is_empty() && (corners.has_jumps || has_conditions);
        if system.jumps.is_empty() && !needs_slopes {
            return None;
        }
        let mut system = system.clone();
        let (arguments, states, zero) = (system.arguments(), system.state_ids(), system.graph.constant(0.0));
        let timings = system.jumps.iter().flat_map(|jump| match jump.timing {
            Timing::Every { period, first } => [first, period],
            Timing::When(condition) => [condition, zero],
            Timing::Steady => [zero, zero],
        });
        let watched: Vec<Id> = timings.chain(corners.guards.iter().map(|guard| guard.value)).collect();
        let shifts: Vec<Id> = system
            .tangents
            .clone()
            .into_iter()
            .flat_map(|tangent| system.rates_along(tangent, &watched))
            .collect();
        let (equations, graph) = (system.equations(), &mut system.graph);
        let jump = |jump: &crate::Jump| {
            let values = [&jump.values[..], &states[jump.values.len()..]].concat();
            let by_time =
                if time_runs { graph.derivatives(&values, system.time.id) } else { vec![zero; values.len()] };
            Function::new(graph, &arguments, &[values, by_time].concat())
        };
        let jumps = system.jumps.iter().map(jump).collect();
        let [rates, watch, shifts] =
            [equations, watched, shifts].map(|results| Function::new(graph, &arguments, &results));
        Some(Self { rates, watch, shifts, jumps, guards: corners.guards.len(), needs_slopes })
    }
}

/// What a lane remembers of its events.
#[derive(Clone, Debug, Default)]
pub(super) struct Memory {
    /// By jump.
    clocks: Vec<Clock>,
    sides: Vec<i8>,
    /// The start of the season that is settling.
    pub season: Option<f64>,
    settling: Settling,
}

#[derive(Clone, Copy, Debug, Default)]
struct Clock {
    first: f64,
    period: f64,
    /// The number of the next firing.
    count: f64,
    holds: bool,
    last_fired: Option<f64>,
    hasty_firings: u32,
}

impl Clock {
    fn due(&self) -> f64 {
        self.first + self.count * self.period
    }
}

#[derive(Clone, Debug, Default)]
struct Settling {
    first_step: u64,
    last: Vec<f64>,
    peaks: Vec<f64>,
}

pub(super) struct Events<'a> {
    system: &'a System,
    program: &'a EventProgram,
    tolerance: f64,
    rates: Evaluator,
    watch: Evaluator,
    shifts: Evaluator,
    jumps: Vec<Evaluator>,
}

/// A `point` is the time, the states and the inputs.
impl<'a> Events<'a> {
    pub(super) fn new(system: &'a System, program: &'a EventProgram, settings: &Settings) -> Self {
        let evaluator = |function: &Function| function.evaluator_on(settings.path, 1);
        let [rates, watch, shifts] = [&program.rates, &program.watch, &program.shifts].map(evaluator);
        Self {
            system,
            program,
            tolerance: settings.tolerance,
            rates,
            watch,
            shifts,
            jumps: program.jumps.iter().map(evaluator).collect(),
        }
    }

    pub(super) fn needs_slopes(&self) -> bool {
        self.program.needs_slopes
    }

    pub(super) fn begin(&mut self, lane: &mut Lane, point: &mut [f64], is_start: bool) {
        let values = self.watch.call(point.iter().copied());
        let (timings, guards) = values.split_at(2 * self.system.jumps.len());
        lane.events.sides = guards.iter().map(|&guard| side(guard)).collect();
        for (jump, timing) in self.system.jumps.iter().zip(timings.chunks(2)) {
            let mut clock =
                Clock { first: timing[0], period: timing[1], holds: timing[0] == 1.0, ..Clock::default() };
            if let Timing::Every { .. } = jump.timing {
                if !(clock.period > 0.0 && (clock.period + clock.first).is_finite()) {
                    return lane.fail(Cause::BadPeriod);
                }
                let elapsed = (lane.time - clock.first) / clock.period;
                clock.count =
                    if is_start { (elapsed - 1e-9).ceil() } else { (elapsed + 1e-9).floor() + 1.0 }.max(0.0);
            }
            lane.events.clocks.push(clock);
        }
    }

    /// Fires what is due at the lane's time, and brings its stop forward to the next such time.
    pub(super) fn arrive(&mut self, lane: &mut Lane, point: &mut [f64]) {
        if self.system.jumps.iter().any(|jump| matches!(jump.timing, Timing::Steady)) {
            return self.settle(lane, point);
        }
        for (number, jump) in self.system.jumps.iter().enumerate() {
            let Timing::Every { .. } = jump.timing else { continue };
            let clock = lane.events.clocks[number];
            if clock.due() <= lane.time + hair(lane.time) {
                let shifts = self
                    .shifts
                    .call(point.iter().copied())
                    .chunks(2 * self.system.jumps.len() + self.program.guards);
                let delays: Vec<f64> =
                    shifts.map(|shift| shift[2 * number] + clock.count * shift[2 * number + 1]).collect();
                let before = self.rates.call(point.iter().copied()).to_vec();
                self.pass(lane, point, Some(number), &delays, &before);
                lane.events.clocks[number].count += 1.0;
            }
            let due = lane.events.clocks[number].due();
            if due <= lane.time + hair(lane.time) {
                return lane.fail(Cause::Chatter);
            }
            if due < lane.stop - hair(lane.stop) {
                lane.stop = due;
            }
        }
    }

    /// After a step that may have passed a guard's zero. `slopes` are those of its series, if any tangent needs them.
    pub(super) fn cross(&mut self, lane: &mut Lane, point: &mut [f64], slopes: &[f64]) {
        let timings = 2 * self.system.jumps.len();
        let first_guard = self.system.states.len() + self.system.watched.len();
        let mut delays = Vec::new();
        if slopes.len() > first_guard {
            let guards = &self.watch.call(point.iter().copied())[timings..];
            let changed = (0..guards.len())
                .find(|&k| side(guards[k]) != lane.events.sides[k] && slopes[first_guard + k] != 0.0);
            if let Some(guard) = changed {
                let shifts = self.shifts.call(point.iter().copied()).chunks(timings + self.program.guards);
                delays = shifts.map(|shift| -shift[timings + guard] / slopes[first_guard + guard]).collect();
            }
        }
        self.pass(lane, point, None, &delays, slopes);
    }

    /// Goes through one instant: the given jump, and every `when` that turns true. `delays` are each tangent's δτ.
    fn pass(
        &mut self,
        lane: &mut Lane,
        point: &mut [f64],
        first: Option<usize>,
        delays: &[f64],
        rates_before: &[f64],
    ) {
        self.shift(point, delays, rates_before, 1.0);
        let mut due: Vec<usize> = first.into_iter().collect();
        for round in 0.. {
            for jump in due.drain(..) {
                let results = self.jumps[jump].call(point.iter().copied()).to_vec();
                let (values, by_time) = results.split_at(self.system.states.len());
                if let Some(state) = values.iter().position(|value| !value.is_finite()) {
                    return lane.fail(if values[state].is_nan() {
                        Cause::Undefined(state)
                    } else {
                        Cause::BlowUp(state)
                    });
                }
                point[1..=values.len()].copy_from_slice(values);
                self.shift(point, delays, by_time, 1.0);
            }
            let (timings, guards) =
                self.watch.call(point.iter().copied()).split_at(2 * self.system.jumps.len());
            lane.events.sides.iter_mut().zip(guards).for_each(|(known, &guard)| *known = side(guard));
            for (number, clock) in lane.events.clocks.iter_mut().enumerate() {
                let holds = timings[2 * number] == 1.0;
                if matches!(self.system.jumps[number].timing, Timing::When(_))
                    && !std::mem::replace(&mut clock.holds, holds)
                    && holds
                {
                    // Firings that crowd towards one time would soon be closer than rounding can tell apart.
                    let is_hasty = clock
                        .last_fired
                        .replace(lane.time)
                        .is_some_and(|last| round == 0 && lane.time - last < 1e4 * hair(lane.time));
                    clock.hasty_firings = if is_hasty { clock.hasty_firings + 1 } else { 0 };
                    due.push(number);
                }
            }
            if round > LONGEST_CASCADE || lane.events.clocks.iter().any(|clock| clock.hasty_firings >= 2) {
                return lane.fail(Cause::Chatter);
            }
            if due.is_empty() {
                break;
            }
        }
        if delays.iter().any(|&delay| delay != 0.0) {
            let rates_after = self.rates.call(point.iter().copied()).to_vec();
            self.shift(point, delays, &rates_after, -1.0);
        }
    }

    fn shift(&self, point: &mut [f64], delays: &[f64], rates: &[f64], sign: f64) {
        for (tangent, &delay) in self.system.tangents.iter().zip(delays).filter(|(_, delay)| **delay != 0.0) {
            point[1 + tangent.first..][..tangent.count]
                .iter_mut()
                .zip(rates)
                .for_each(|(entry, rate)| *entry += sign * delay * rate);
        }
    }

    /// Runs a season for twice as long again, until that changes no state by more than a speck of its largest value.
    fn settle(&mut self, lane: &mut Lane, point: &mut [f64]) {
        let states = 1..=self.system.states.len();
        if let Some(start) = lane.events.season {
            let Settling { first_step, last, peaks } = &mut lane.events.settling;
            let mut is_settled = true;
            for ((last, peak), &value) in last.iter_mut().zip(peaks).zip(&point[states.clone()]) {
                *peak = peak.max(value.abs());
                is_settled &=
                    (value - std::mem::replace(last, value)).abs() <= 100.0 * self.tolerance * *peak;
            }
            if !is_settled {
                let is_hopeless = lane.steps - *first_step > SETTLING_STEPS || lane.time > 1e100;
                lane.stop = 2.0 * lane.time;
                if is_hopeless {
                    lane.time = start;
                    lane.fail(Cause::Unsettled);
                }
                return;
            }
            (lane.events.season, lane.time, point[0]) = (None, start + 1.0, start + 1.0);
            for jump in (0..self.system.jumps.len())
                .filter(|&jump| matches!(self.system.jumps[jump].timing, Timing::Steady))
            {
                self.pass(lane, point, Some(jump), &[], &[]);
            }
        }
        lane.stop = lane.time;
        if lane.time + 1.0 <= lane.end && lane.failure.is_none() {
            // The season has a clock of its own, from 0, and is first looked at after its shortest time scale.
            let rates = self.rates.call(point.iter().copied());
            let paces =
                rates.iter().zip(&point[1..=self.system.shown]).map(|(rate, value)| (rate / value).abs());
            let fastest = paces.filter(|pace| pace.is_normal()).fold(0.0, f64::max);
            lane.events.settling = Settling {
                first_step: lane.steps,
                last: point[states.clone()].to_vec(),
                peaks: point[states].iter().map(|value| value.abs()).collect(),
            };
            lane.events.season = Some(lane.time);
            (lane.time, lane.origin, lane.stop) = (0.0, 0.0, if fastest > 0.0 { 1.0 / fastest } else { 1.0 });
            lane.step = 1e-3 * lane.stop;
        }
    }
}
