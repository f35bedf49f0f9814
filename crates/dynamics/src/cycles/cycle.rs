//! One cycle, as `cycles` and `phase` give it.

use serde_json::{Value, json};
use verhulst_linalg::Complex;
use verhulst_numerics::max_norm;
use verhulst_study::number;
use verhulst_words::short;

use crate::orbit::{PeriodicOrbit, ranges_of};
use crate::spectrum::{self, Eigenmode};
use crate::state_space::StateSpace;
use crate::text::{json_list, modes_json, state_json, verdict};
use crate::tolerance::NEGLIGIBLE;

/// The points given for each segment of a flow's cycle.
pub(super) const SAMPLES: usize = 32;
/// Relative. Cycles whose periods and extremes agree this nearly are one, found in two ways.
const SAME_CYCLE: f64 = 1e-4;

/// One cycle. States are in the order of [`Cycles::state_names`](crate::Cycles::state_names), with NaN for one that
/// only counts.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Cycle {
    /// In time for a flow, and otherwise in steps or seasons.
    pub period: f64,
    /// A map's points in order, or a flow's states at equal times over one period.
    pub points: Vec<Vec<f64>>,
    /// `None` if the multipliers do not decide it, and for an automaton.
    pub stable: Option<bool>,
    /// For an automaton, the steps that it takes to reach the cycle.
    pub transient: Option<u64>,
    pub(crate) ranges: Vec<(f64, f64)>,
    pub(crate) modes: Vec<Eigenmode>,
    pub(crate) is_in_family: bool,
    /// Times and states with their lags, once round: a map's points, or enough of a flow's to follow its spikes.
    pub(crate) course: Vec<(f64, Vec<f64>)>,
    /// Each state that falls too low for a number to hold, and the power of ten that it reaches.
    pub(crate) troughs: Vec<(usize, f64)>,
}

impl Cycle {
    /// As (real, imaginary), the largest first. A flow's include the 1 along its cycle, and an automaton has none.
    pub fn multipliers(&self) -> Vec<(f64, f64)> {
        self.modes.iter().map(Eigenmode::parts).collect()
    }

    pub(crate) fn new(space: &StateSpace, found: PeriodicOrbit) -> Self {
        let PeriodicOrbit { orbit, modes, is_in_family, .. } = found;
        let samples = orbit.samples(space, SAMPLES * orbit.points.len().max(8));
        let [low, high] = orbit.extremes(space).map(|state| space.visible(&state));
        let cycle = Self {
            period: orbit.period(space).unwrap_or_default(),
            points: samples.iter().map(|point| space.visible(point)).collect(),
            ranges: low.into_iter().zip(high).collect(),
            course: orbit.course(space),
            is_in_family,
            ..Self::default()
        };
        cycle.judged(space, modes)
    }

    /// With these multipliers, which leave out the 1 along a flow's cycle.
    pub(super) fn judged(self, space: &StateSpace, modes: Vec<Eigenmode>) -> Self {
        let along = Eigenmode { value: Complex::new(1.0, 0.0), margin: 0.0, error_bound: 0.0 };
        // Where a map has no derivative, its point has no multipliers to judge it by.
        let is_judged = space.is_flow() || !modes.is_empty() || space.size() == space.laws.len();
        Self {
            stable: spectrum::stability(&modes)
                .filter(|&is_stable| is_judged && !(is_stable && self.is_in_family)),
            modes: spectrum::sorted(modes.into_iter().chain(space.is_flow().then_some(along)).collect()),
            ..self
        }
    }

    pub(super) fn of_automaton(transient: u64, period: u64, points: Vec<Vec<f64>>) -> Self {
        Self {
            period: period as f64,
            transient: Some(transient),
            ranges: ranges_of(&points),
            course: (0..).map(f64::from).zip(points.clone()).collect(),
            points,
            ..Self::default()
        }
    }

    /// Whether they are one cycle, wherever on it each begins.
    pub(super) fn is_same(&self, other: &Self, space: &StateSpace) -> bool {
        let agree = |k: usize| {
            let [a, b] = [self, other].map(|cycle| cycle.ranges[k]);
            let size = max_norm([a.0, a.1, NEGLIGIBLE * space.scale[k]]);
            space.is_counter(k) || max_norm([a.0 - b.0, a.1 - b.1]) <= SAME_CYCLE * size
        };
        self.is_in_family && other.is_in_family && (space.is_flow() || self.period == other.period)
            || (self.period / other.period - 1.0).abs() < SAME_CYCLE && (0..self.ranges.len()).all(agree)
    }

    pub(crate) fn label(&self) -> String {
        let period = short(self.period);
        match (self.transient, self.is_in_family) {
            (Some(_), _) => format!("period {period}"),
            (_, true) => format!("period {period}, one of a family"),
            _ => format!("period {period}, {}", verdict(self.stable)),
        }
    }

    /// One state's values along the course, and back to the first.
    pub(crate) fn closed(&self, k: usize) -> Vec<f64> {
        self.course.iter().chain(self.course.first()).map(|(_, state)| state[k]).collect()
    }

    pub(crate) fn json(&self, names: &[String]) -> Value {
        let (low, high): (Vec<f64>, Vec<f64>) = self.ranges.iter().copied().unzip();
        let mut all = json!({
            "period": number(self.period),
            "points": json_list(&self.points, |point| state_json(names, point)),
            "multipliers": modes_json(&self.modes),
            "stable": self.stable,
            "min": state_json(names, &low),
            "max": state_json(names, &high),
            "family": self.is_in_family,
        });
        self.transient.into_iter().for_each(|transient| all["transient"] = transient.into());
        self.troughs.iter().for_each(|&(k, power)| all["log10_min"][&names[k]] = number(power));
        all
    }
}
