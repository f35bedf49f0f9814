//! An orbit as a parameter changes: the curve that it makes, and the ways in which that can end.

use verhulst_linalg::Matrix;

use super::Shooting;
use crate::curve::{Ending, Linearised, Node, Problem};
use crate::spectrum::Mode;

/// A cycle this small has merged with what it was born from.
const VANISHED: f64 = 3e-4;

/// An input that varies.
#[derive(Clone, Copy, Debug)]
pub struct Parameter {
    pub input: usize,
    pub low: f64,
    pub high: f64,
    pub is_log: bool,
}

impl Parameter {
    /// A share of the range, but less near zero, where a wide range tends to hide most.
    pub fn unit(&self, value: f64) -> f64 {
        let width = self.high - self.low;
        match self.is_log {
            true => value.abs() * (0.4 * (self.high / self.low).ln()).min(3.0),
            false => (0.4 * width)
                .min(3.0 * (value.abs() + (1e-3 * width).min(if self.low > 0.0 { self.low } else { width }))),
        }
    }

    pub fn at(&self, share: f64) -> f64 {
        if self.is_log {
            self.low * (self.high / self.low).powf(share)
        } else {
            self.low + share * (self.high - self.low)
        }
    }
}

impl Shooting<'_> {
    /// How far a cycle is from itself half a period later, and how fast that grows. `None` for an odd count of points.
    fn amplitude(&self, node: &Node) -> Option<(f64, f64)> {
        let half = self.cells.len() / 2;
        let is_paired = |k: usize| {
            self.cells[k].state == self.cells[k + half].state
                && self.cells[k].is_log == self.cells[k + half].is_log
        };
        if self.template.points.len() % 2 == 1 || self.cells.len() % 2 == 1 || !(0..half).all(is_paired) {
            return None;
        }
        let gap = |values: &[f64]| {
            (0..half)
                .map(|k| (values[k] - values[k + half]) / node.units[k].min(node.units[k + half]))
                .collect::<Vec<_>>()
        };
        let (gaps, rates) = (gap(&node.z), gap(&node.tangent));
        let size = crate::numbers::dot(&gaps, &gaps).sqrt();
        Some((size, crate::numbers::dot(&gaps, &rates) / size))
    }

    /// Whether the period has grown so many times over, and grows still.
    pub fn has_slowed(&self, nodes: &[Node], factor: f64) -> bool {
        let (k, last) = (self.cells.len(), &nodes[nodes.len() - 1]);
        self.template.time.is_some()
            && last.tangent[k] > 0.0
            && nodes.iter().any(|node| last.z[k] > node.z[k] + factor.ln())
    }

    /// The states that are far below their usual size at every point, and falling.
    pub fn fading(&self, node: &Node) -> Vec<usize> {
        let fades = |&state: &usize| {
            let mut own = self.cells.iter().enumerate().filter(|(_, cell)| cell.state == state).peekable();
            own.peek().is_some()
                && own.all(|(k, cell)| cell.is_log && node.z[k] < -10.0 && node.tangent[k] < 0.0)
        };
        (0..self.space.size()).filter(fades).collect()
    }
}

impl Problem for Shooting<'_> {
    fn linearise(&self, z: &[f64]) -> Option<Linearised> {
        self.equations(z)
    }

    fn modes(&self, stability: &Matrix) -> Option<Vec<Mode>> {
        self.modes_of(stability)
    }

    fn units(&self, z: &[f64]) -> Vec<f64> {
        self.units_at(z)
    }

    fn limits(&self) -> Vec<(f64, f64)> {
        let free = (f64::NEG_INFINITY, f64::INFINITY);
        let cells = self.cells.iter().map(|cell| {
            let (space, k) = (self.space, cell.state);
            let is_bound =
                self.template.is_equilibrium() || space.is_declared[k] && self.template.time.is_none();
            let log = |end: f64| (end / self.floor[k]).ln();
            match space.region[k] {
                _ if !is_bound => free,
                (low, high) if cell.is_log => (log(low), log(high)),
                ends => ends,
            }
        });
        cells
            .chain(self.template.time.map(|_| free))
            .chain(self.varied.iter().map(|own| (own.low, own.high)))
            .collect()
    }

    fn tolerance(&self) -> f64 {
        if self.is_costly() { 1e-9 } else { 1e-12 }
    }

    /// A flow's multipliers are taken across its velocity, whose direction is uncertain on a tiny cycle.
    fn blur(&self, z: &[f64], units: &[f64]) -> f64 {
        let first = |state: usize| self.cells.iter().position(|cell| cell.state == state);
        let gaps = self
            .cells
            .iter()
            .enumerate()
            .filter_map(|(k, cell)| Some((z[k] - z[first(cell.state)?]) / units[k]));
        match self
            .template
            .time
            .filter(|_| self.template.points.len() > 1)
            .map(|_| crate::numbers::largest(gaps))
        {
            Some(size) if size < 0.01 => 1e-8 / size.max(1e-8),
            _ => 0.0,
        }
    }

    fn longest_step(&self, node: &Node) -> f64 {
        let usual: f64 = if self.is_costly() { 0.16 } else { 0.08 };
        // A shrinking cycle must not pass through nothing and come out again.
        self.amplitude(node)
            .filter(|&(_, rate)| rate < 0.0)
            .map_or(usual, |(size, rate)| usual.min(-0.7 * size / rate))
    }

    fn ending(&self, nodes: &[Node]) -> Option<Ending> {
        let last = nodes.last()?;
        let drift = |node: &Node| {
            crate::numbers::largest((1..=self.varied.len()).map(|k| node.slope(node.z.len() - k)))
        };
        let growth = |(k, cell): (usize, &super::shooting::Cell)| match cell.is_log {
            true => last.z[k] > 20.0 && last.tangent[k] > 0.0,
            false => last.z[k].abs() > 5e8 * self.floor[cell.state] && last.z[k] * last.tangent[k] > 0.0,
        };
        let is_minute = |(k, cell): (usize, &super::shooting::Cell)| cell.is_log && last.z[k] < -550.0;
        if self.amplitude(last).is_some_and(|(size, rate)| size < VANISHED && rate < 0.0) {
            Some(Ending::Shrinks)
        } else if drift(last) < 1e-8 && !self.fading(last).is_empty() {
            Some(Ending::Fades)
        } else if self.cells.iter().enumerate().any(growth) {
            Some(Ending::Unbounded)
        } else if self.has_slowed(nodes, if drift(last) < 1e-6 { 5.0 } else { 200.0 }) {
            Some(Ending::Slows)
        } else if self.cells.iter().enumerate().any(is_minute) {
            Some(Ending::Stuck)
        } else {
            let is_neutral =
                |node: &Node| drift(node) < 1e-7 && node.modes.iter().any(|mode| mode.side() == 0);
            (nodes.len() == 14 && nodes.iter().skip(4).all(is_neutral) && last.distance(&nodes[0].z) > 0.05)
                .then_some(Ending::Vertical)
        }
    }
}
