//! What one run of a flow remembers between steps.

use super::plan::LEEWAY;
use crate::{Cause, Failure};

/// A fixed step took a state below zero, where the flow itself cannot go.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Negative {
    pub state: usize,
    pub time: f64,
    pub value: f64,
}

/// A few roundings of a time.
#[inline]
pub(super) fn hair(time: f64) -> f64 {
    4.0 * f64::EPSILON * time.abs()
}

/// Steps in a row that leave the time as it was, or are cut almost at once, before a run is given up.
const PATIENCE: u32 = 5000;
pub(super) const FIRST_STIFFNESS_CHECK: u64 = 32;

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
    pub bad_expansions: u32,
    pub stalls: u32,
    short_cuts: u32,
    pub is_active: bool,
    pub stiffness: Stiffness,
    /// Where the present call ends.
    pub end: f64,
    pub failure: Option<Failure>,
    pub negative: Option<Negative>,
    /// The start of the run, and of the grid of fixed steps.
    pub origin: f64,
    pub stiff_steps: u64,
    /// The time when `steps` was last a power of two.
    milestone: f64,
    /// The states when the time stopped advancing.
    pub stalled_at: Vec<f64>,
    /// The last guard that cut a step, its sign then, and how far past its zero the step went.
    last_cut: (usize, i8, f64),
    pub events: super::events::Memory,
}

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(super) struct Stiffness {
    /// When to look for stiffness again. The wait doubles after each false alarm.
    pub next_check: u64,
    pub is_stiff: bool,
    pub wait: u64,
    /// The explicit step that stiff ones must beat, and how many in a row have not.
    rival_step: f64,
    losses: u32,
    patience: u32,
}

impl Stiffness {
    pub(super) fn turn_stiff(&mut self, rival_step: f64, patience: u32) {
        *self = Self { is_stiff: true, rival_step, losses: 0, patience, ..*self };
    }

    /// Goes back to explicit steps once stiff ones have long failed to pay.
    pub(super) fn judge(&mut self, step: f64, present_rival: f64, steps: u64) {
        let rival_step = self.rival_step.max(present_rival);
        self.losses = if step < rival_step { self.losses + 1 } else { 0 };
        if step > 10.0 * rival_step {
            self.wait = FIRST_STIFFNESS_CHECK;
        }
        if self.losses >= self.patience {
            *self = Self {
                is_stiff: false,
                next_check: steps + self.wait,
                wait: self.wait.saturating_mul(2),
                ..*self
            };
        }
    }
}

impl Lane {
    /// The `t` that the equations see.
    #[inline]
    pub(super) fn told_time(&self) -> f64 {
        self.events.season.unwrap_or(self.time)
    }

    pub(super) fn starting(time: f64, is_stiff: bool) -> Self {
        let stiffness = Stiffness {
            is_stiff,
            next_check: FIRST_STIFFNESS_CHECK,
            wait: FIRST_STIFFNESS_CHECK,
            ..Stiffness::default()
        };
        Self { time, origin: time, milestone: time, stiffness, ..Self::default() }
    }

    pub(super) fn fail(&mut self, cause: Cause) {
        self.failure = Some(Failure { time: self.time, cause });
        self.is_active = false;
    }

    /// The length of a step that ends just past a guard's zero, which lies `length` ahead. While rounding keeps the
    /// guard from changing sign, the margin doubles.
    pub(super) fn past_corner(&mut self, guard: usize, side: i8, length: f64, natural: f64) -> f64 {
        let least = f64::EPSILON * self.time.abs().max(length).max(1e-3 * natural);
        let (last_guard, last_side, last_margin) = self.last_cut;
        let is_stuck = (last_guard, last_side) == (guard, side) && length <= 1e3 * last_margin;
        let margin = if is_stuck { (2.0 * last_margin).max(least) } else { least };
        self.last_cut = (guard, side, margin);
        let is_short = length + margin < 1e-9 * natural.max(1e-3 * self.time.abs());
        self.short_cuts = if is_short { self.short_cuts + 1 } else { 0 };
        (length + margin).min(natural)
    }

    /// Where a step of this length ends, and its length once that time is rounded.
    #[inline]
    pub(super) fn landing(&self, length: f64) -> (f64, f64) {
        let end = self.time + length;
        if end >= self.stop {
            (self.stop, self.stop - self.time)
        } else {
            (end, if length > 16.0 * hair(end) { end - self.time } else { length })
        }
    }

    /// Takes a step that passes no stop and falls due for no check, and gives the reach to move by. It is the usual
    /// case, and comes out exactly as the full planning would.
    #[inline]
    pub(super) fn coast(&mut self, allowed: f64, checks_stiffness: bool, budget: u64) -> Option<f64> {
        let natural = self.step * allowed.min(LEEWAY);
        let end = self.time + natural;
        let is_due = checks_stiffness & (self.steps >= self.stiffness.next_check)
            | (self.steps & (self.steps + 1) == 0)
            | (self.steps >= budget);
        let is_plain = (allowed >= 1.0 / LEEWAY) & (end < self.stop) & (natural > 16.0 * hair(end));
        (is_plain & !is_due).then(|| {
            let reach = (end - self.time) / self.step;
            (self.time, self.step, self.steps) = (end, natural, self.steps + 1);
            (self.bad_expansions, self.stalls, self.short_cuts) = (0, 0, 0);
            reach
        })
    }

    /// Counts a step, and says what is wrong if the run should be given up.
    #[inline]
    pub(super) fn count_step(&mut self, end: f64, was_cut: bool, budget: u64) -> Option<Cause> {
        self.stalls = if end - self.time > hair(end) { 0 } else { self.stalls + 1 };
        self.short_cuts = if was_cut || self.stalls > 0 { self.short_cuts } else { 0 };
        self.time = end;
        self.steps += 1;
        let mut is_hopeless = self.steps > budget;
        if self.steps.is_power_of_two() {
            let needed = (self.end - end) / (end - self.milestone) * (self.steps / 2) as f64;
            is_hopeless |= self.steps >= 1 << 20 && needed > 100.0 * budget as f64;
            self.milestone = end;
        }
        match () {
            _ if self.short_cuts >= PATIENCE / 2 => Some(Cause::Chatter),
            _ if self.stalls > PATIENCE => {
                Some(if self.short_cuts > 100 { Cause::Chatter } else { Cause::Singular })
            }
            _ => is_hopeless.then_some(Cause::Budget),
        }
    }
}
