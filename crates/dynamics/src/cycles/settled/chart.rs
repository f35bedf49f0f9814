//! The coordinates in which a run is followed: a population by its logarithm, and any other state as it stands.

use std::cell::OnceCell;

use verhulst_engine::{Batch, Seed, Settings, Solver};

use crate::rule::start_runs;
use crate::state_space::StateSpace;
use crate::tolerance::SMALL;

/// Of one run: twice what the longest watch takes.
const MOST_STEPS: u64 = 600_000;

pub struct Chart<'a> {
    pub space: &'a StateSpace,
    pub is_log: Vec<bool>,
    pub solver: Solver,
    with_tangents: OnceCell<Solver>,
}

impl<'a> Chart<'a> {
    pub fn new(space: &'a StateSpace, is_log: Vec<bool>) -> Self {
        let logs: Vec<usize> = (0..is_log.len()).filter(|&k| is_log[k]).collect();
        let system = &space.rule.system;
        let system = if logs.is_empty() { system.clone() } else { system.in_logarithms(&logs) };
        let solver = Solver::new(system, Settings { max_steps: MOST_STEPS, ..Settings::default() });
        Self { space, is_log, solver, with_tangents: OnceCell::new() }
    }

    pub fn coordinates(&self, state: &[f64]) -> Vec<f64> {
        state.iter().zip(&self.is_log).map(|(&x, &is_log)| if is_log { x.ln() } else { x }).collect()
    }

    pub fn state(&self, z: &[f64]) -> Vec<f64> {
        z.iter().zip(&self.is_log).map(|(&z, &is_log)| if is_log { z.exp() } else { z }).collect()
    }

    /// The change in a coordinate near `value` that changes its state by about its own size.
    pub fn unit(&self, k: usize, value: f64) -> f64 {
        if self.is_log[k] { 1.0 } else { value.abs().max(SMALL * self.space.scale[k]) }
    }

    /// The time at which every run begins.
    pub fn begin(&self) -> f64 {
        self.space.rule.step(&self.space.inputs).0
    }

    pub fn run(&self, z: &[f64]) -> Batch<'_> {
        let mut batch = self.solver.batch(1);
        start_runs(&mut batch, [z], &self.space.inputs, self.begin());
        batch
    }

    /// After the n coordinates come their derivatives by each one's first value.
    pub fn run_with_tangents(&self, z: &[f64]) -> Batch<'_> {
        let n = z.len();
        let solver = self.with_tangents.get_or_init(|| {
            let mut system = self.solver.system().clone();
            system.add_tangents(&Vec::from_iter((0..n).map(Seed::State)));
            Solver::new(system, Settings { max_steps: MOST_STEPS, ..Settings::default() })
        });
        let identity = (0..n * n).map(|entry| f64::from(entry / n == entry % n));
        let mut batch = solver.batch(1);
        start_runs(
            &mut batch,
            [Vec::from_iter(z.iter().copied().chain(identity))],
            &self.space.inputs,
            self.begin(),
        );
        batch
    }
}
