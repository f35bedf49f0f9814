//! What one run of a flow remembers between steps.

use super::segment::time_tolerance;
use super::stiffness::Stiffness;
use crate::{Cause, Failure, Troughs};

/// A step may be this many times longer or shorter than the one that the series were scaled for.
pub(super) const MAX_THETA: f64 = 16.0;
/// Steps in a row that leave the time as it was, before a run is given up. Half as many may be cut almost at once.
const MAX_STALLS: u32 = 5000;
/// A step passes a guard's zero by one rounding of the time. Near t = 0, that of this part of the step stands in.
const OVERSHOOT_SCALE: f64 = 1e-3;
/// A guard's zero within this many overshoots of the last is the same one, which rounding kept the step from passing.
const SAME_ZERO: f64 = 1e3;
/// A step that is cut to this part of its length makes no headway, and a long row of them is chatter.
const SHORT_CUT: f64 = 1e-9;
/// In judging that, a step counts as at least this part of the time, since steps that chatter may themselves shrink.
const SHORT_CUT_SCALE: f64 = 1e-3;

/// A fixed step took a state below zero, where the flow itself cannot go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Negative {
    pub state: usize,
    pub time: f64,
    pub value: f64,
}

/// Why a run must be reviewed before it goes on. The later reasons include the earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pause {
    /// It may have begun or ceased to slide, or a population may need its other mode.
    Review,
    /// This population is becoming too small for a number.
    Sinking(usize),
    /// A jump would have made one so, and has been taken back.
    Jump,
}

/// What every step touches comes first, in one cache line.
#[derive(Clone, Debug, Default)]
#[repr(C, align(64))]
pub(super) struct Lane {
    pub time: f64,
    /// The time at which stepping must pause: `end`, or an event before it.
    pub stop: f64,
    /// The step to try next; 0 before the first.
    pub step: f64,
    pub steps: u64,
    /// Taylor series in a row that were of no use.
    pub rejections: u32,
    /// Steps in a row that did not advance the time.
    pub stalls: u32,
    short_cuts: u32,
    pub is_active: bool,
    pub stiffness: Stiffness,
    /// Where the present call ends.
    pub end: f64,
    /// Whether an input has a row at `stop`.
    pub is_bound_for_row: bool,
    pub failure: Option<Failure>,
    pub negative: Option<Negative>,
    pub pause: Option<Pause>,
    pub troughs: Troughs,
    /// The start of the run, and of the grid of fixed steps.
    pub origin: f64,
    pub stiff_steps: u64,
    /// The time when `steps` was last a power of two.
    checkpoint: f64,
    /// The states when the time stopped advancing.
    pub stalled_at: Vec<f64>,
    /// The last guard that cut a step, and its sign then.
    last_cut: (usize, i8),
    /// How far past that guard's zero the step went.
    overshoot: f64,
    /// By jump.
    pub timers: Vec<Timer>,
    /// By guard.
    pub signs: Vec<i8>,
    pub season: Option<SteadySeason>,
}

/// The course of one event so far.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Timer {
    pub first: f64,
    /// Infinite for an `at`.
    pub period: f64,
    /// The number of the next firing.
    pub count: f64,
    /// Whether the condition of a `when` is true.
    pub holds: bool,
    pub held_at_start: bool,
    pub last_fired: Option<f64>,
    /// Firings in a row that came almost at the time of the one before.
    pub zeno_firings: u32,
}

impl Timer {
    pub fn due(&self) -> f64 {
        if self.count == 0.0 { self.first } else { self.first + self.count * self.period }
    }
}

/// A season that runs until it is steady.
#[derive(Clone, Debug)]
pub(super) struct SteadySeason {
    pub start: f64,
    pub first_step: u64,
    /// The states at its start.
    pub first: Vec<f64>,
    /// Each state's value when it was last looked at, and its greatest size.
    pub history: Vec<(f64, f64)>,
}

impl Lane {
    pub fn new(time: f64, is_stiff: bool) -> Self {
        Self { time, origin: time, checkpoint: time, stiffness: Stiffness::new(is_stiff), ..Self::default() }
    }

    /// The `t` that the equations see.
    #[inline]
    pub fn model_time(&self) -> f64 {
        self.season.as_ref().map_or(self.time, |season| season.start)
    }

    pub fn takes_stiff_steps(&self) -> bool {
        self.is_active && self.stiffness.is_stiff && self.steps >= self.stiffness.explicit_until
    }

    pub fn may_step(&self) -> bool {
        self.failure.is_none() && self.pause.is_none() && self.time < self.stop
    }

    pub fn pause(&mut self, reason: Pause) {
        self.pause = self.pause.max(Some(reason));
        self.is_active = false;
    }

    pub fn fail(&mut self, cause: Cause) {
        self.failure = Some(Failure { time: self.time, cause });
        self.is_active = false;
    }

    /// The length of a step that ends just past a guard's zero, which lies `length` ahead. While rounding keeps the
    /// guard from changing sign, the overshoot doubles.
    pub fn past_zero(&mut self, guard: usize, sign: i8, length: f64, proposed: f64) -> f64 {
        let least = f64::EPSILON * self.time.abs().max(length).max(OVERSHOOT_SCALE * proposed);
        let is_stuck = self.last_cut == (guard, sign) && length <= SAME_ZERO * self.overshoot;
        self.overshoot = if is_stuck { (2.0 * self.overshoot).max(least) } else { least };
        self.last_cut = (guard, sign);
        let length = length + self.overshoot;
        let is_short = length < SHORT_CUT * proposed.max(SHORT_CUT_SCALE * self.time.abs());
        self.short_cuts = if is_short { self.short_cuts + 1 } else { 0 };
        length.min(proposed)
    }

    /// Where a step of this length ends, and its length once that time is rounded.
    #[inline]
    pub fn step_end(&self, length: f64) -> (f64, f64) {
        match self.time + length {
            end if end >= self.stop => (self.stop, self.stop - self.time),
            end => (end, if length > 16.0 * time_tolerance(end) { end - self.time } else { length }),
        }
    }

    /// Takes a step that passes no stop and falls due for no check, and gives its θ. It is the usual case, and comes
    /// out exactly as it would by the general route.
    #[inline]
    pub fn plain_step(&mut self, allowed: f64, checks_stiffness: bool, budget: u64) -> Option<f64> {
        let proposed = self.step * allowed.min(MAX_THETA);
        let end = self.time + proposed;
        let is_due = checks_stiffness & (self.steps >= self.stiffness.next_check)
            | (self.steps & (self.steps + 1) == 0)
            | (self.steps >= budget);
        let fits = (allowed >= 1.0 / MAX_THETA) & (end < self.stop) & (proposed > 16.0 * time_tolerance(end));
        (fits & !is_due).then(|| {
            let theta = (end - self.time) / self.step;
            self.time = end;
            self.step = proposed;
            self.steps += 1;
            self.rejections = 0;
            self.stalls = 0;
            self.short_cuts = 0;
            theta
        })
    }

    /// Counts a step, and says what is wrong if the run should be given up.
    #[inline]
    pub fn count_step(&mut self, end: f64, was_cut: bool, budget: u64) -> Option<Cause> {
        self.stalls = if end - self.time > time_tolerance(end) { 0 } else { self.stalls + 1 };
        self.short_cuts = if was_cut || self.stalls > 0 { self.short_cuts } else { 0 };
        self.time = end;
        self.steps += 1;
        let mut is_hopeless = self.steps > budget;
        if self.steps.is_power_of_two() {
            let needed = (self.end - end) / (end - self.checkpoint) * (self.steps / 2) as f64;
            is_hopeless |= self.steps >= 1 << 20 && needed > 100.0 * budget as f64;
            self.checkpoint = end;
        }
        let is_stalled = self.stalls > MAX_STALLS;
        if self.short_cuts >= MAX_STALLS / 2 || is_stalled && self.short_cuts > 100 {
            return Some(Cause::Chatter);
        }
        if is_stalled { Some(Cause::Singular) } else { is_hopeless.then_some(Cause::Budget) }
    }
}
