//! Jumps, and what they and switches do to derivatives.
//!
//! When the time τ of a jump Φ or a switch depends on what a tangent v is the derivative by, then
//! `v⁺ = DΦ·(v⁻ + f⁻·δτ) + ∂Φ/∂t·δτ − f⁺·δτ`, and where a guard g sets that time, `δτ = −δg/ġ`. These are the jump
//! conditions for sensitivities of Galán, Feehery and Barton (1999); the map from v⁻ to v⁺ is the saltation matrix.

use std::iter::zip;

use super::depth::SINKING;
use super::lane::{Lane, SteadySeason, Timer};
use super::segment::time_tolerance;
use super::settings::Settings;
use super::switches::Switches;
use crate::polynomial::sign;
use crate::{Cause, Evaluator, Function, Id, System, Timing};

/// Events that set one another off at one instant, before that counts as chatter.
const LONGEST_CASCADE: usize = 1000;
/// Firings this many time tolerances apart are piling up on one time (Zeno behaviour), and soon could not be told apart.
const ZENO_GAP: f64 = 1e4;
/// A start within this part of a period of a firing is at that firing: far above rounding, and far below any real gap.
const AT_FIRING: f64 = 1e-9;
/// A season that has not settled after this many steps never will.
const SETTLING_STEPS: u64 = 300_000;
/// Nor will one that has run this long, which is past any real time scale and well short of overflow.
const SETTLING_TIME: f64 = 1e100;
/// A season's first step, as a part of its shortest time scale. It is a cautious guess, which step control corrects.
const FIRST_SEASON_STEP: f64 = 1e-3;

/// All are functions of the system's arguments.
pub(super) struct EventProgram {
    rates: Function,
    /// For each jump its condition, or its first time, and its period; then the guards.
    triggers: Function,
    /// The same, differentiated along each tangent.
    shifts: Function,
    /// For each event, the new states and then their derivatives by time.
    jumps: Vec<Function>,
    /// Whether tangents need the slopes with which a step arrives at a switch.
    pub needs_slopes: bool,
}

impl EventProgram {
    /// `None` if nothing ever needs doing between steps.
    pub fn new(system: &System, switches: &Switches) -> Option<Self> {
        let has_conditions = system.jumps.iter().any(|jump| matches!(jump.timing, Timing::When(_)));
        let needs_slopes = !system.tangents.is_empty() && (switches.has_jumps || has_conditions);
        if system.jumps.is_empty() && !needs_slopes {
            return None;
        }
        let mut copy = system.clone();
        let zero = copy.graph.constant(0.0);
        let timings = system.jumps.iter().flat_map(|jump| match jump.timing {
            Timing::Every { period, first } => [first, period],
            Timing::At(node) | Timing::When(node) => [node, zero],
            Timing::Steady => [zero, zero],
        });
        let triggers: Vec<Id> = timings.chain(switches.guard_values()).collect();
        let shifts = system.tangents.iter().flat_map(|&along| copy.rates_along(along, &triggers)).collect();
        let graph = &mut copy.graph;
        let arguments = system.arguments();
        let mut jump = |jump: &crate::Jump| {
            let values = [&jump.values[..], &system.state_ids()[jump.values.len()..]].concat();
            let by_time = match system.time_runs() {
                true => graph.derivatives(&values, system.time.id),
                false => vec![zero; values.len()],
            };
            Function::new(graph, &arguments, &[values, by_time].concat())
        };
        let lines = system.jumps.chunk_by(|a, b| a.event == b.event);
        let jumps = lines.map(|line| jump(&line[0])).collect();
        let [rates, triggers, shifts] =
            [system.equations(), triggers, shifts].map(|results| Function::new(graph, &arguments, &results));
        Some(Self { rates, triggers, shifts, jumps, needs_slopes })
    }
}

pub(super) struct Events<'a> {
    system: &'a System,
    tolerance: f64,
    rates: Evaluator,
    triggers: Evaluator,
    shifts: Evaluator,
    jumps: Vec<Evaluator>,
}

/// A `point` is the time, the states and the inputs.
impl<'a> Events<'a> {
    pub fn new(system: &'a System, program: &EventProgram, settings: &Settings) -> Self {
        let evaluator = |function: &Function| function.evaluator_on(settings.path, 1);
        let [rates, triggers, shifts] = [&program.rates, &program.triggers, &program.shifts].map(evaluator);
        let jumps = program.jumps.iter().map(evaluator).collect();
        Self { system, tolerance: settings.tolerance, rates, triggers, shifts, jumps }
    }

    pub fn begin(&mut self, lane: &mut Lane, point: &mut [f64], is_start: bool) {
        let (timings, guards) = self.triggers.at(point).split_at(2 * self.system.jumps.len());
        lane.signs = guards.iter().map(|&guard| sign(guard)).collect();
        for (jump, &[first, period]) in zip(&self.system.jumps, timings.as_chunks().0) {
            let mut timer = Timer { first, period, holds: first == 1.0, ..Timer::default() };
            timer.held_at_start = timer.holds && matches!(jump.timing, Timing::When(_));
            if let Timing::At(_) = jump.timing {
                let is_now = (first - lane.time).abs() <= time_tolerance(lane.time);
                timer.period = f64::INFINITY;
                timer.count = f64::from(if is_now { !is_start } else { first < lane.time });
            }
            if let Timing::Every { .. } = jump.timing {
                if !(period > 0.0 && (period + first).is_finite()) {
                    return lane.fail(Cause::BadPeriod);
                }
                let past = (lane.time - first) / period;
                // A replicate that begins later than the model does so with the values after any jump.
                let next = if is_start && lane.time == self.system.start {
                    (past - AT_FIRING).ceil()
                } else {
                    (past + AT_FIRING).floor() + 1.0
                };
                timer.count = next.max(0.0);
            }
            lane.timers.push(timer);
        }
    }

    /// Takes note of the conditions and guards as they stand, without firing anything.
    pub fn look(&mut self, lane: &mut Lane, point: &mut [f64]) {
        let (timings, guards) = self.triggers.at(point).split_at(2 * self.system.jumps.len());
        lane.signs = guards.iter().map(|&guard| sign(guard)).collect();
        zip(&mut lane.timers, timings.as_chunks().0)
            .for_each(|(timer, &[first, _])| timer.holds = first == 1.0);
    }

    /// Fires what is due at the lane's time, and brings its stop forward to the next such time.
    pub fn arrive(&mut self, lane: &mut Lane, point: &mut [f64]) {
        if !self.system.time_runs() {
            return self.settle(lane, point);
        }
        let now = lane.time + time_tolerance(lane.time);
        for (number, jump) in self.system.jumps.iter().enumerate() {
            let (Timing::Every { .. } | Timing::At(_)) = jump.timing else { continue };
            let timer = lane.timers[number];
            if timer.due() <= now {
                let delays =
                    self.delays(point, |shift| shift[2 * number] + timer.count * shift[2 * number + 1]);
                let before = self.rates.at(point).to_vec();
                self.fire(lane, point, Some(number), &delays, &before);
                lane.timers[number].count += 1.0;
                if lane.failure.is_some() {
                    return;
                }
            }
            let due = lane.timers[number].due();
            if due <= now {
                return lane.fail(Cause::Chatter);
            }
            if due < lane.stop - time_tolerance(lane.stop) {
                lane.stop = due;
            }
        }
    }

    /// After a step that may have passed a guard's zero. `slopes` are those of its series, if any tangent needs them.
    /// `cut` is the guard that ended it. One that marks a row of a table, or a whole number, is renewed there, and so
    /// shows no change of sign.
    pub fn cross(&mut self, lane: &mut Lane, point: &mut [f64], slopes: &[f64], cut: Option<usize>) {
        let timings = 2 * self.system.jumps.len();
        let mut delays = Vec::new();
        if let Some(rates @ [_, ..]) = slopes.get(self.system.first_guard()..) {
            let guards = &self.triggers.at(point)[timings..];
            let turned = (0..guards.len()).filter(|&k| sign(guards[k]) != lane.signs[k]);
            if let Some(k) = turned.chain(cut).find(|&k| rates[k] != 0.0) {
                delays = self.delays(point, |shift| -shift[timings + k] / rates[k]);
            }
        }
        self.fire(lane, point, None, &delays, slopes);
    }

    /// Each tangent's δτ, from the derivatives of the triggers along it.
    fn delays(&mut self, point: &[f64], delay: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let shifts = self.shifts.at(point);
        let count = self.system.tangents.len();
        (0..count).map(|tangent| delay(&shifts[tangent * (shifts.len() / count)..])).collect()
    }

    /// Goes through one instant: the given jump, and every `when` that turns true. `before` is f⁻.
    fn fire(
        &mut self,
        lane: &mut Lane,
        point: &mut [f64],
        jump: Option<usize>,
        delays: &[f64],
        before: &[f64],
    ) {
        let system = self.system;
        shift_tangents(system, point, delays, before, 1.0);
        let mut due = Vec::from_iter(jump);
        for round in 0.. {
            let stops = due.iter().any(|&jump| system.jumps[jump].stops);
            for jump in due.drain(..) {
                let (values, by_time) =
                    self.jumps[system.jumps[jump].event].at(point).split_at(system.states.len());
                if let Some(cause) = Cause::first_not_finite(values.iter().copied()) {
                    return lane.fail(cause);
                }
                point[1..=values.len()].copy_from_slice(values);
                shift_tangents(system, point, delays, by_time, 1.0);
            }
            if stops {
                // Nothing moves from here on, so f⁺ is 0.
                return lane.fail(Cause::Stopped);
            }
            let (timings, guards) = self.triggers.at(point).split_at(2 * system.jumps.len());
            zip(&mut lane.signs, guards).for_each(|(known, &guard)| *known = sign(guard));
            for (number, timer) in lane.timers.iter_mut().enumerate() {
                let held = std::mem::replace(&mut timer.holds, timings[2 * number] == 1.0);
                if timer.holds && !held && matches!(system.jumps[number].timing, Timing::When(_)) {
                    let is_close = |last: f64| lane.time - last < ZENO_GAP * time_tolerance(lane.time);
                    let is_zeno = timer.last_fired.replace(lane.time).is_some_and(is_close) && round == 0;
                    timer.zeno_firings = if is_zeno { timer.zeno_firings + 1 } else { 0 };
                    due.push(number);
                }
            }
            if round > LONGEST_CASCADE || lane.timers.iter().any(|timer| timer.zeno_firings >= 2) {
                return lane.fail(Cause::Chatter);
            }
            if due.is_empty() {
                break;
            }
        }
        if delays.iter().any(|&delay| delay != 0.0) {
            let after = self.rates.at(point);
            shift_tangents(system, point, delays, after, -1.0);
        }
    }

    /// Doubles a season's length, until that changes no state by more than 100 tolerances of its greatest size.
    fn settle(&mut self, lane: &mut Lane, point: &mut [f64]) {
        let system = self.system;
        if let Some(SteadySeason { start, first_step, ref first, ref mut history }) = lane.season {
            let mut is_settled = true;
            for ((last, peak), &value) in zip(history, &point[1..]) {
                *peak = peak.max(value.abs());
                is_settled &= (value - *last).abs() <= 100.0 * self.tolerance * *peak;
                *last = value;
            }
            if !is_settled {
                lane.stop = 2.0 * lane.time;
                if lane.steps - first_step > SETTLING_STEPS || lane.time > SETTLING_TIME {
                    lane.time = start;
                    lane.fail(Cause::Unsettled);
                }
                return;
            }
            let were_sinking =
                Vec::from_iter((0..system.shown).filter(|&k| 0.0 < first[k] && first[k] < SINKING));
            lane.season = None;
            lane.time = start + 1.0;
            point[0] = lane.time;
            for jump in (0..system.jumps.len()).filter(|&k| matches!(system.jumps[k].timing, Timing::Steady))
            {
                self.fire(lane, point, Some(jump), &[], &[]);
            }
            if let Some(&state) = were_sinking.iter().find(|&&state| point[1 + state] == 0.0) {
                lane.troughs.lose(state, lane.time);
            }
        }
        lane.stop = lane.time;
        if lane.time + 1.0 <= lane.end && lane.failure.is_none() {
            // The season has a clock of its own, from 0, and is first looked at after its shortest time scale.
            let states = &point[1..=system.states.len()];
            let growth = zip(self.rates.at(point), &states[..system.shown]).map(|(rate, x)| (rate / x).abs());
            let fastest = growth.filter(|rate| rate.is_normal()).fold(0.0, f64::max);
            let history = states.iter().map(|&value| (value, value.abs())).collect();
            lane.season = Some(SteadySeason {
                start: lane.time,
                first_step: lane.steps,
                first: states.to_vec(),
                history,
            });
            lane.time = 0.0;
            lane.origin = 0.0;
            lane.stop = if fastest > 0.0 { 1.0 / fastest } else { 1.0 };
            lane.step = FIRST_SEASON_STEP * lane.stop;
        }
    }
}

/// Adds ±rates·δτ to each tangent.
fn shift_tangents(system: &System, point: &mut [f64], delays: &[f64], rates: &[f64], sign: f64) {
    for (tangent, &delay) in zip(&system.tangents, delays).filter(|(_, delay)| **delay != 0.0) {
        let entries = &mut point[1 + tangent.first..][..tangent.count];
        zip(entries, rates).for_each(|(entry, rate)| *entry += sign * delay * rate);
    }
}

#[cfg(test)]
mod tests {
    use crate::Method;
    use crate::step::tests::HALF_WAY;

    #[test]
    fn an_event_is_timed_as_well_as_the_solution() {
        for (method, bound) in [(Method::Taylor, 1e-12), (Method::Stiff, 1e-10)] {
            let run = HALF_WAY.solve(method, 1e-12);
            assert!(run.error < bound, "{method:?}: {run:?}");
        }
    }

    #[test]
    fn a_fixed_step_fires_at_the_next_point_of_its_grid() {
        // log 9 = 2.197…
        let run = HALF_WAY.solve(Method::Rk4(0.25), 1e-12);
        assert!((run.error - (2.25 / 9f64.ln() - 1.0)).abs() < 1e-15, "{run:?}");
    }
}
