//! Steps that are of no use, and runs that fail.

use super::{FIRST_STEP, FlowLanes};
use crate::Cause;
use crate::step::lane::{Lane, Negative, Pause};

/// The cut in the step after a series overflows, which gives no hint of the right length. Twelve tries span 88 decades.
const OVERFLOW_CUT: f64 = 1e-8;
/// A state this large whose series overflow is blowing up, and no implicit step would save it.
const HOPELESS_SIZE: f64 = 1e100;
/// A failure is a blow-up if a state is past this size, which no population reaches.
const BLOW_UP_SIZE: f64 = 1e30;
/// It is one too if a state doubles while the time stalls, unless it is below this size, and so has all but vanished.
const VANISHED_SIZE: f64 = 1e-30;

impl FlowLanes<'_> {
    /// The series were scaled for too long a step, or are not finite.
    #[cold]
    pub(super) fn reject(&mut self, number: usize, allowed: f64) {
        let lane = &mut self.lanes[number];
        lane.rejections += 1;
        if self.settings.method.fixed_step().is_some() {
            return self.give_up(number, Cause::Undefined(0));
        }
        if lane.rejections < 12 {
            lane.step *= if allowed > 0.0 { allowed } else { OVERFLOW_CUT };
            if lane.rejections == 2 && self.system.has_modes() {
                self.pause(number, Pause::Review);
            }
            return;
        }
        // There is no series here, as at the zero of a root. An implicit step needs none.
        let point = self.point(number);
        let count = self.system.states.len();
        let is_finite = self.rates_at(&point)[..count].iter().all(|rate| rate.is_finite());
        if !(is_finite && point.iter().all(|value| value.abs() < HOPELESS_SIZE)) {
            return self.give_up(number, Cause::Singular);
        }
        let lane = &mut self.lanes[number];
        lane.rejections = 0;
        lane.step = FIRST_STEP * (lane.stop - lane.time);
        lane.stiffness.explicit_until = lane.steps;
        lane.stiffness.turn_stiff(f64::INFINITY, lane.stiffness.wait.min(1 << 20) as u32 / 8);
    }

    /// A state is a population if its rate at zero is not negative, whether the others are as before the step or after.
    pub(super) fn note_negative(&mut self, number: usize, start: f64, sunk: &[usize], after: &[f64]) {
        let mut points = [self.point(number), self.point(number)];
        points[0][0] = if self.system.time_runs() { start } else { points[0][0] };
        points[1][1..=after.len()].copy_from_slice(after);
        let time = self.lanes[number].time;
        let is_population = |&&state: &&usize| {
            points.clone().iter_mut().all(|point| {
                sunk.iter().for_each(|&other| point[1 + other] = point[1 + other].max(0.0));
                point[1 + state] = 0.0;
                let rate = self.rates_at(point)[state];
                rate >= 0.0 || rate.is_nan()
            })
        };
        let state = sunk.iter().find(is_population);
        self.lanes[number].negative = state.map(|&state| Negative { state, time, value: after[state] });
    }

    /// Fails a lane, naming the state to blame where the cause is not known better.
    #[cold]
    pub(super) fn give_up(&mut self, number: usize, mut cause: Cause) {
        if matches!(cause, Cause::Singular | Cause::Undefined(_)) {
            let system = self.system;
            let point = self.point(number);
            let rates = self.rates_at(&point)[..system.states.len()].to_vec();
            let Lane { stalls, ref stalled_at, .. } = self.lanes[number];
            let size = |state: usize| point[1 + state].abs();
            let escapes = |&state: &usize| {
                let has_doubled = stalled_at.get(1 + state).is_some_and(|was| size(state) > 2.0 * was.abs());
                let is_growing = stalls > 0 && has_doubled && rates[state] * point[1 + state] > 0.0;
                size(state) > if is_growing { VANISHED_SIZE } else { BLOW_UP_SIZE }
            };
            let largest = (0..rates.len()).filter(escapes).max_by(|&a, &b| size(a).total_cmp(&size(b)));
            let undefined = rates.iter().position(|rate| !rate.is_finite()).filter(|_| stalls == 0);
            cause = largest
                .map(|state| Cause::unbounded(state, point[1 + state]))
                .or(undefined.map(Cause::Undefined))
                .unwrap_or(cause);
        }
        self.lanes[number].fail(cause);
    }
}
