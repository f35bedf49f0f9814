//! An orbit as a parameter changes: the curve that it makes, and the ways in which that can end.

use verhulst_linalg::Matrix;
use verhulst_numerics::{max_norm, norm};

use super::shooting::{MULTIPLIER_PRECISION, Shooting, StateSlot};
use crate::curve::{Continuable, CurveNode, Ending, Linearised};
use crate::spectrum::Eigenmode;

/// A cycle this small has merged with what it was born from. On a smaller one the equations are nearly singular.
const VANISHED: f64 = 3e-4;
/// Ends the corrector where the equations take an integration, and so are known only to about 1e-11.
const INTEGRATED_TOLERANCE: f64 = 1e-9;
/// Ends the corrector where the equations are known to rounding.
const ALGEBRAIC_TOLERANCE: f64 = 1e-12;
/// In usual sizes. It is about e²⁰, the limit for a state that is taken by its logarithm.
const UNBOUNDED: f64 = 5e8;
/// A population has faded once the parameter moves this slowly along the curve, and so has all but reached its limit.
/// Much further on, the equations may be so nearly singular that rounding makes false folds.
const FADED_SLOPE: f64 = 1e-5;
/// Near a homoclinic orbit the period grows while the parameter stands still, so less growth ends a curve this steep.
const HOMOCLINIC_SLOPE: f64 = 1e-6;
/// A parameter that moves this slowly is constant, but for the corrector's error.
const VERTICAL_SLOPE: f64 = 1e-7;

impl Shooting<'_> {
    /// How far a cycle is from itself half a period later, and how fast that grows. `None` for an odd count of points.
    fn amplitude(&self, node: &CurveNode) -> Option<(f64, f64)> {
        let half = self.slots.len() / 2;
        let sort = |slot: StateSlot| (slot.state, slot.is_log);
        let is_paired = |k: usize| sort(self.slots[k]) == sort(self.slots[k + half]);
        if self.template.points.len() % 2 == 1 || self.slots.len() % 2 == 1 || !(0..half).all(is_paired) {
            return None;
        }
        let gap = |values: &[f64], k: usize| {
            (values[k] - values[k + half]) / node.units[k].min(node.units[k + half])
        };
        let size = norm((0..half).map(|k| gap(&node.z, k)));
        Some((size, (0..half).map(|k| gap(&node.z, k) * gap(&node.tangent, k)).sum::<f64>() / size))
    }

    /// Whether the period has grown so many times over, and grows still.
    pub fn has_slowed(&self, nodes: &[CurveNode], factor: f64) -> bool {
        let k = self.slots.len();
        let last = &nodes[nodes.len() - 1];
        self.template.time.is_some()
            && last.tangent[k] > 0.0
            && nodes.iter().any(|node| last.z[k] > node.z[k] + factor.ln())
    }

    /// The states that are far below their usual size at every point, and falling.
    pub fn fading(&self, node: &CurveNode) -> Vec<usize> {
        let fades = |&state: &usize| {
            let mut own = self.slots.iter().enumerate().filter(|(_, slot)| slot.state == state).peekable();
            own.peek().is_some()
                && own.all(|(k, slot)| slot.is_log && node.z[k] < -10.0 && node.tangent[k] < 0.0)
        };
        (0..self.space.size()).filter(fades).collect()
    }
}

impl Continuable for Shooting<'_> {
    fn linearise(&self, z: &[f64]) -> Option<Linearised> {
        self.equations(z)
    }

    fn modes(&self, stability: &Matrix) -> Option<Vec<Eigenmode>> {
        self.modes_of(stability)
    }

    fn units(&self, z: &[f64]) -> Vec<f64> {
        self.units_at(z)
    }

    fn limits(&self) -> Vec<(f64, f64)> {
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let slots = self.slots.iter().map(|slot| {
            let k = slot.state;
            let is_bound =
                self.template.is_equilibrium() || self.space.is_declared[k] && self.template.time.is_none();
            let log = |end: f64| (end / self.space.floor[k]).ln();
            match self.space.region[k] {
                _ if !is_bound => free,
                (low, high) if slot.is_log => (log(low), log(high)),
                ends => ends,
            }
        });
        let parameters = self.varied.iter().map(|own| (own.low, own.high));
        slots.chain(self.template.time.map(|_| free)).chain(parameters).collect()
    }

    fn tolerance(&self) -> f64 {
        if self.is_costly() { INTEGRATED_TOLERANCE } else { ALGEBRAIC_TOLERANCE }
    }

    /// A flow's multipliers are taken across its velocity, whose direction is uncertain on a tiny cycle.
    fn extra_error(&self, z: &[f64], units: &[f64]) -> f64 {
        if self.template.time.is_none() || self.template.points.len() == 1 {
            return 0.0;
        }
        let first = |k: usize| self.slots.iter().position(|slot| slot.state == self.slots[k].state);
        let size = max_norm((0..self.slots.len()).filter_map(|k| Some((z[k] - z[first(k)?]) / units[k])));
        if size < 0.01 { MULTIPLIER_PRECISION / size.max(MULTIPLIER_PRECISION) } else { 0.0 }
    }

    fn longest_step(&self, node: &CurveNode) -> f64 {
        let usual: f64 = if self.is_costly() { 0.16 } else { 0.08 };
        // A shrinking cycle must not pass through nothing and come out again.
        let shrinking = self.amplitude(node).filter(|&(_, rate)| rate < 0.0);
        shrinking.map_or(usual, |(size, rate)| usual.min(-0.7 * size / rate))
    }

    fn ending(&self, nodes: &[CurveNode]) -> Option<Ending> {
        let last = nodes.last()?;
        let drift =
            |node: &CurveNode| max_norm((1..=self.varied.len()).map(|k| node.slope(node.z.len() - k)));
        let growth = |(k, slot): (usize, &StateSlot)| match slot.is_log {
            true => last.z[k] > 20.0 && last.tangent[k] > 0.0,
            false => {
                last.z[k].abs() > UNBOUNDED * self.space.floor[slot.state]
                    && last.z[k] * last.tangent[k] > 0.0
            }
        };
        let is_minute = |(k, slot): (usize, &StateSlot)| slot.is_log && last.z[k] < -550.0;
        if self.amplitude(last).is_some_and(|(size, rate)| size < VANISHED && rate < 0.0) {
            Some(Ending::Shrinks)
        } else if drift(last) < FADED_SLOPE && !self.fading(last).is_empty() {
            Some(Ending::Fades)
        } else if self.slots.iter().enumerate().any(growth) {
            Some(Ending::Unbounded)
        } else if self.has_slowed(nodes, if drift(last) < HOMOCLINIC_SLOPE { 5.0 } else { 200.0 }) {
            Some(Ending::Slows)
        } else if self.slots.iter().enumerate().any(is_minute) {
            Some(Ending::Stuck)
        } else {
            let is_neutral = |node: &CurveNode| {
                drift(node) < VERTICAL_SLOPE && node.modes.iter().any(|mode| mode.sign() == 0)
            };
            (nodes.len() == 14 && nodes.iter().skip(4).all(is_neutral) && last.distance(&nodes[0].z) > 0.05)
                .then_some(Ending::Vertical)
        }
    }
}
