//! The model's own run, carried on in stretches that each double its time.

use verhulst_engine::{Batch, Failure};
use verhulst_numerics::{extent, max_norm};

use crate::linear_algebra::all_finite;
use crate::state_space::StateSpace;
use crate::tolerance::{NEGLIGIBLE, SAME};

/// It takes a power law of time below the level at which a state has faded.
const MOST_STRETCHES: usize = 90;
/// At the end of each stretch a map is looked at on so many successive steps, which show periods of half as many.
const MAP_LOOKS: usize = 64;
const SPREAD_LOOKS: usize = 24;
/// In each stretch of a flow, the fewest and the most.
const FLOW_LOOKS: (i32, i32) = (5, 32);
/// Of a flow's solver, for a small model. It is some hundreds of oscillations.
const MOST_STEPS: usize = 12_000;
/// Of a small map.
const MOST_ITERATIONS: usize = 1 << 18;
/// A larger model gets fewer steps and looks.
const SMALL_MODEL: usize = 20;
/// A state that has fallen to this share of its peak, and is still falling, is on its way to zero.
const FADED: f64 = 1e-13;

pub struct Run<'a> {
    space: &'a StateSpace,
    batch: Batch<'a>,
    /// The states that were seen in each whole stretch, beginning with the end of the one before.
    pub stretches: Vec<Vec<Vec<f64>>>,
    /// The time of the last of them.
    pub time: f64,
    pub failure: Option<Failure>,
    peaks: Vec<f64>,
    /// At the two ends of the last stretch. They tell of a state that is so small that it shows as 0.
    logs: [Vec<f64>; 2],
    allowed: f64,
}

impl<'a> Run<'a> {
    /// `effort` scales how long it may go on.
    pub fn new(space: &'a StateSpace, effort: f64) -> Self {
        let mut batch = space.rule.solver().batch(1);
        batch.start(&[&space.inputs]);
        let steps = match (space.is_flow(), space.is_seasonal()) {
            (true, _) => MOST_STEPS,
            (_, true) => 4 * MOST_STEPS,
            _ => MOST_ITERATIONS,
        };
        Self {
            space,
            batch,
            stretches: vec![vec![space.first().to_vec()]],
            time: space.rule.system.start,
            failure: None,
            logs: [(); 2].map(|()| space.first().iter().map(|x| x.ln()).collect()),
            peaks: (0..space.size())
                .map(|k| max_norm(space.trajectory.iter().map(|state| state[k])).max(space.scale[k]))
                .collect(),
            allowed: effort * (steps * SMALL_MODEL / space.size().max(SMALL_MODEL)) as f64,
        }
    }

    /// Adds a stretch, unless the run fails or has used up its steps.
    pub fn advance(&mut self) -> bool {
        let space = self.space;
        let (begin, step) = space.rule.step(&space.inputs);
        let length = 2f64.powi(self.stretches.len() as i32 - 1);
        let times: Vec<f64> = if space.is_flow() {
            // Long gaps let the solver take stiff steps through a slow drift.
            let is_drifting = self.stretches.len() > 1 && !space.variables().any(|k| self.turns(k));
            let looks = if is_drifting || space.size() > SMALL_MODEL { FLOW_LOOKS.0 } else { FLOW_LOOKS.1 };
            let end = begin + length * space.span.length();
            // Uneven, so that they cannot keep step with a cycle.
            let share = |k: i32| (f64::from(k) / f64::from(looks)).powf(1.1);
            (1..=looks).map(|k| self.time + (end - self.time) * share(k)).collect()
        } else {
            // A few steps spread over the stretch show a slow cycle.
            let last = length * MAP_LOOKS as f64;
            let spread = (1..SPREAD_LOOKS)
                .map(|k| (0.5 * last * (1.0 + (k as f64 / SPREAD_LOOKS as f64).powf(1.1))).ceil());
            let spread = spread.filter(|&count| count <= last - MAP_LOOKS as f64);
            spread
                .chain((0..MAP_LOOKS).rev().map(|k| last - k as f64))
                .map(|count| begin + step * count)
                .collect()
        };
        let mut seen = vec![self.last().to_vec()];
        for &time in &times {
            let work = if space.is_flow() { 0.0 } else { (time - begin) / step };
            let is_spent = work.max(self.batch.steps(0).0 as f64) > self.allowed;
            if self.stretches.len() > MOST_STRETCHES || is_spent && self.stretches.len() > 1 {
                return false;
            }
            self.batch.advance(time);
            let state = self.batch.states(0);
            self.failure = self.batch.failure(0);
            if self.failure.is_some() || !all_finite(&state) {
                // Without a whole stretch, a part of one is all that is known.
                if self.stretches.len() == 1 && seen.len() > 1 {
                    self.time = times[seen.len() - 2];
                    self.stretches.push(seen);
                }
                return false;
            }
            self.peaks.iter_mut().zip(&state).for_each(|(peak, x)| *peak = peak.max(x.abs()));
            seen.push(state);
        }
        self.time = times[times.len() - 1];
        self.stretches.push(seen);
        self.logs = [
            std::mem::take(&mut self.logs[1]),
            (0..space.size()).map(|k| self.batch.logarithm(0, k)).collect(),
        ];
        true
    }

    /// The last whole stretch.
    pub fn seen(&self) -> &[Vec<f64>] {
        &self.stretches[self.stretches.len() - 1]
    }

    pub fn last(&self) -> &[f64] {
        &self.seen()[self.seen().len() - 1]
    }

    /// The least and the greatest value of a state in the last stretch.
    pub fn range(&self, k: usize) -> (f64, f64) {
        extent(self.seen().iter().map(|state| state[k]))
    }

    /// Whether a state both rose and fell in the last stretch, by more than the error of the run.
    pub fn turns(&self, k: usize) -> bool {
        let moves = |way: f64| {
            self.seen().windows(2).any(|pair| way * (pair[1][k] - pair[0][k]) > NEGLIGIBLE * pair[0][k].abs())
        };
        moves(1.0) && moves(-1.0)
    }

    pub fn has_slid(&self) -> bool {
        self.batch.first_slide(0).is_some()
    }

    /// The warning for a state that underflow took from the run.
    pub fn loss(&self) -> Option<String> {
        self.batch.troughs(0).warning(&self.space.rule.system)
    }

    /// Which states it holds, however little. One that was lost counts, since the equations would have kept it.
    pub fn holds(&self) -> Vec<bool> {
        let is_lost = self.batch.troughs(0).lost.is_some();
        let is_held =
            |k: usize| self.logs[1][k] != f64::NEG_INFINITY || is_lost && self.space.first()[k] != 0.0;
        (0..self.space.size()).map(is_held).collect()
    }

    /// Whether some state that shows as 0 is on its way back.
    fn is_recovering(&self) -> bool {
        self.space.variables().any(|k| self.last()[k] == 0.0 && self.logs[1][k] > self.logs[0][k] + SAME)
    }

    fn has_faded(&self, k: usize) -> bool {
        let (low, high) = self.range(k);
        low.abs().max(high.abs()) <= FADED * self.peaks[k]
            && (self.space.region[k].0 < 0.0 || self.last()[k] <= self.seen()[0][k])
    }

    /// The last state, with zero for what has faded.
    pub fn end(&self) -> Vec<f64> {
        let value = |k: usize| match self.space.is_counter(k) {
            true => self.space.first()[k],
            false if self.has_faded(k) => 0.0,
            false => self.last()[k],
        };
        (0..self.space.size()).map(value).collect()
    }

    /// Whether nothing moved in the last stretch, but for what has faded.
    pub fn is_still(&self) -> bool {
        let is_still = |k: usize| {
            let (low, high) = self.range(k);
            high - low <= 10.0 * NEGLIGIBLE * high.abs() || self.has_faded(k)
        };
        self.space.variables().all(is_still) && !self.is_recovering()
    }

    /// Of a map's cycle, if the run is on one.
    pub fn period(&self) -> Option<usize> {
        let seen = &self.seen()[self.seen().len().saturating_sub(MAP_LOOKS)..];
        let repeats = |period: usize, tolerance: f64| {
            let is_same = |a: f64, b: f64| (a - b).abs() <= tolerance * a.abs();
            let agree = |(a, b): (&Vec<f64>, &Vec<f64>)| {
                self.space.variables().all(|k| is_same(a[k], b[k]) || self.has_faded(k))
            };
            seen.iter().zip(&seen[period..]).all(agree)
        };
        let moves = !self.space.is_flow() && !self.is_recovering() && !repeats(1, SAME.sqrt());
        (2..=MAP_LOOKS / 2).find(|&period| moves && repeats(period, NEGLIGIBLE))
    }
}
