//! The trial runs of a census: where they start, and what is recorded of each.

use verhulst_numerics::{Random, extent, least_by, max_norm};

use super::attractor::is_population;
use crate::equilibria::find::Equilibrium;
use crate::laws;
use crate::linear_algebra::shifted;
use crate::state_space::StateSpace;
use crate::tolerance::{SMALL, TINY};

/// The most returns in one period of a map's cycle, and of a flow's.
pub const LONGEST_PERIOD: usize = 64;
pub const MOST_TURNS: usize = 8;
/// Relative. A run starts this far from an unstable equilibrium, to find what that feeds.
const DISTURBANCE: f64 = 0.02;
/// Runs start beside no more equilibria than this.
const MOST_DISTURBED: usize = 4;

/// The size against which a change of one state is measured.
pub fn size(space: &StateSpace, state: &[f64], k: usize) -> f64 {
    if is_population(space, k) && state[k] > 0.0 { state[k] } else { state[k].abs().max(space.scale[k]) }
}

/// Near the first values, on both sides of the unstable equilibria, and far afield. All keep the model's totals, and
/// have every species present.
pub fn starts(space: &StateSpace, equilibria: &[Equilibrium], random: &mut Random) -> Vec<Vec<f64>> {
    let free = laws::independent(&space.laws, space.size());
    let towards = |from: &[f64], to: &[f64]| {
        let way = laws::lifted(&space.laws, &free.iter().map(|&k| to[k] - from[k]).collect::<Vec<_>>());
        (0..30).map(|k| shifted(from, 0.5f64.powi(k), &way)).find(|state| space.contains(state))
    };
    let unstable = equilibria.iter().rev().filter(|point| point.stable != Some(true)).take(MOST_DISTURBED);
    let sides = unstable.flat_map(|point| [(&point.state[..], 1.0), (&point.state[..], -1.0)]);
    let shares: Vec<f64> = (0..space.size()).map(|_| DISTURBANCE * (0.3 + random.unit())).collect();
    let mut starts = Vec::new();
    for (state, side) in [(space.first(), 1.0)].into_iter().chain(sides) {
        let moved = |k: usize| {
            let is_absent = state[k] == 0.0 && space.region[k].0 >= 0.0;
            state[k] + if is_absent { 1.0 } else { side } * shares[k] * size(space, state, k)
        };
        starts.extend(towards(state, &(0..space.size()).map(moved).collect::<Vec<_>>()));
    }
    // A cycle may surround a stable focus, at any distance from the first values.
    let foci = equilibria
        .iter()
        .rev()
        .filter(|point| point.stable == Some(true) && point.modes.iter().any(|mode| mode.is_complex()));
    for point in foci.take(2) {
        let far = |k: usize| match point.state[k] {
            0.0 => space.scale[k],
            x => x * if k.is_multiple_of(2) { 2.5 } else { 0.1 },
        };
        starts.extend(towards(&point.state, &(0..space.size()).map(far).collect::<Vec<_>>()));
    }
    for decades in [0.3, 0.6, 1.0, 1.0, 1.5] {
        starts.extend(towards(space.first(), &space.scatter(random, decades)));
    }
    starts
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Fate {
    #[default]
    Going,
    /// On one of the attractors that are listed.
    Ended,
    Escaped,
    Unknown,
}

#[derive(Clone, Default)]
pub struct Run {
    pub fate: Fate,
    /// For each round, the least and the greatest value of each state.
    pub ranges: Vec<Vec<(f64, f64)>>,
    /// A state and its level.
    pub section: Option<(usize, f64)>,
    /// The times and states of this round's returns.
    pub returns: Vec<(f64, Vec<f64>)>,
}

impl Run {
    pub fn latest(&self) -> &[(f64, f64)] {
        &self.ranges[self.ranges.len() - 1]
    }

    pub fn see(&mut self, state: impl Iterator<Item = f64>) {
        for (range, x) in self.ranges.last_mut().into_iter().flatten().zip(state) {
            *range = (range.0.min(x), range.1.max(x));
        }
    }

    /// Which states are not dying out: falling from round to round, and below this share of their peak.
    pub fn alive(&self, space: &StateSpace, share: f64) -> Vec<bool> {
        let is_dying = |k: usize| {
            let [.., before, last] = &self.ranges[..] else { return false };
            let peak = extent(self.ranges.iter().map(|round| round[k].1)).1;
            is_population(space, k)
                && (last[k].1 <= TINY || last[k].1 < (0.7 * before[k].1).min(share * peak))
        };
        (0..space.size()).map(|k| !is_dying(k)).collect()
    }

    /// The living state that swings most beside its size in the last round, and that share.
    pub fn widest(&self, space: &StateSpace, alive: &[bool]) -> Option<(usize, f64)> {
        let share = |k: usize| {
            let (low, high) = self.latest()[k];
            let least = if is_population(space, k) { TINY } else { SMALL * space.scale[k] };
            (k, (high - low) / max_norm([low, high, least]))
        };
        least_by(space.variables().filter(|&k| alive[k]).map(share), |own| -own.1)
    }

    /// How far the last return is from the one so many before, beside the swing.
    pub fn gap(&self, space: &StateSpace, alive: &[bool], count: usize) -> Option<f64> {
        let (earlier, last) =
            (&self.returns[self.returns.len().checked_sub(count + 1)?].1, &self.returns.last()?.1);
        let gap = |k: usize| {
            let (low, high) = self.latest()[k];
            (last[k] - earlier[k]) / (high - low + SMALL * high.abs().max(low.abs()) + TINY)
        };
        Some(max_norm(space.variables().filter(|&k| alive[k]).map(gap)))
    }

    /// The least count of returns after which it repeats this nearly.
    pub fn repeats(&self, space: &StateSpace, alive: &[bool], within: f64) -> Option<usize> {
        let most = if space.is_flow() { MOST_TURNS } else { LONGEST_PERIOD };
        (1..=most).find(|&count| self.gap(space, alive, count).is_some_and(|gap| gap < within))
    }

    /// The time of so many returns, up to the one that is `back` before the last.
    pub fn period(&self, count: usize, back: usize) -> Option<f64> {
        let first = self.returns.len().checked_sub(count + back + 1)?;
        Some(self.returns[first + count].0 - self.returns[first].0)
    }
}
