//! The equilibrium beside a point of a run, and whether it attracts: the check behind "steady" and "saddle".

use std::iter::zip;

use verhulst_engine::{Clock, Jacobian, System};
use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::max_norm;

/// The most states for which an equilibrium's eigenvalues are found.
pub(crate) const MOST_FOR_EIGENVALUES: usize = 500;
/// Growth slower than this part of the fastest rate cannot be told from none, at a point that is itself inexact.
const NO_GROWTH: f64 = 1e-9;
const NEWTON_STEPS: usize = 12;
/// Newton's method has converged when its step is this part of each state's size. The next would be rounding.
const CONVERGED: f64 = 1e-11;
/// At an equilibrium, each rate is less than this part of what a change of the states by their sizes would make it.
const BALANCED: f64 = 1e-7;

/// The greatest difference in any state, in units of its size.
pub(crate) fn distance(one: &[f64], other: &[f64], scales: &[f64]) -> f64 {
    max_norm(zip(one, other).zip(scales).map(|((a, b), scale)| (a - b) / scale))
}

pub(crate) struct Linearisation {
    jacobian: Jacobian,
    is_map: bool,
    /// The values of the system's inputs.
    pub inputs: Vec<f64>,
}

impl Linearisation {
    /// None for a system with a clock, events or too many states, and for an automaton.
    pub fn of(system: &System) -> Option<Self> {
        let is_plain = system.is_autonomous() && system.jumps.is_empty() && !system.is_exact;
        (is_plain && system.states.len() <= MOST_FOR_EIGENVALUES).then(|| Self {
            jacobian: Jacobian::new(system),
            is_map: system.clock == Clock::Discrete,
            inputs: system.input_values(),
        })
    }

    /// The change of each state in a unit of time, and its derivatives, in units of the `scales`.
    pub fn at(&mut self, point: &[f64], scales: &[f64]) -> (Vec<f64>, Matrix) {
        let kept = f64::from(self.is_map);
        let arguments = [point, &self.inputs].concat();
        let values = self.jacobian.at(0.0, &arguments).values;
        let changes = (0..point.len()).map(|k| (values[k] - kept * point[k]) / scales[k]).collect();
        let slopes = self.jacobian.matrix(0.0, &arguments);
        let entry = |i: usize, j: usize| slopes[(i, j)] * scales[j] / scales[i] - kept * f64::from(i == j);
        (changes, Matrix::from_fn(point.len(), point.len(), entry))
    }

    /// By Newton's method. Where that fails, as on a line of equilibria, the point itself if it is at rest.
    pub fn equilibrium(&mut self, start: &[f64], scales: &[f64]) -> Option<Vec<f64>> {
        let (changes, slopes) = self.at(start, scales);
        let is_balanced = |k: usize| changes[k].abs() <= BALANCED * max_norm(slopes.row(k).iter().copied());
        let resting = (0..start.len()).all(is_balanced).then(|| start.to_vec());
        let mut point = start.to_vec();
        for _ in 0..NEWTON_STEPS {
            let (changes, slopes) = self.at(&point, scales);
            // A state that never changes keeps its value.
            let is_fixed = |k: usize| changes[k] == 0.0 && slopes.row(k).iter().all(|&slope| slope == 0.0);
            let fixed: Vec<bool> = (0..point.len()).map(is_fixed).collect();
            let entry = |i: usize, j: usize| slopes[(i, j)] + f64::from(i == j && fixed[i]);
            let slopes = Matrix::from_fn(point.len(), point.len(), entry);
            let Some(step) = slopes.solve(&changes) else { break };
            (0..point.len()).for_each(|k| point[k] -= step[k] * scales[k]);
            if max_norm(step) < CONVERGED {
                let has_strayed = distance(start, &point, scales) > BALANCED.sqrt();
                return resting.filter(|_| has_strayed).or(Some(point));
            }
        }
        resting
    }

    /// The eigenvalues of a flow, or the logarithms of a map's multipliers, for changes in the `among` states.
    pub fn rates(
        &mut self,
        point: &[f64],
        scales: &[f64],
        among: impl Fn(usize) -> bool,
    ) -> Option<Vec<Complex>> {
        let slopes = self.at(point, scales).1;
        let kept: Vec<usize> = (0..point.len()).filter(|&k| among(k)).collect();
        let part = Matrix::from_fn(kept.len(), kept.len(), |i, j| slopes[(kept[i], kept[j])]);
        let values = if kept.is_empty() { Vec::new() } else { part.eigenvalues()? };
        Some(values.iter().map(|&value| if self.is_map { (value + 1.0).ln() } else { value }).collect())
    }

    /// The rate at which a small change in the `among` states grows, if it does.
    pub fn growth(&mut self, point: &[f64], scales: &[f64], among: impl Fn(usize) -> bool) -> Option<f64> {
        let rates = self.rates(point, scales, among)?;
        let fastest = max_norm(rates.iter().map(|rate| rate.norm()).filter(|size| size.is_finite()));
        Some(rates.iter().map(|rate| rate.re).fold(0.0, f64::max)).filter(|&rate| rate > NO_GROWTH * fastest)
    }
}
