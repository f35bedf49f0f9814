//! Carries states through time, alone or with the variational equations, which give their exact derivatives.

use verhulst_engine::{Batch, Cause, Clock, Seed, Settings, Solver, System};
use verhulst_linalg::Matrix;

use super::{EvolutionRule, Jet};
use crate::linear_algebra::{all_finite, fastest_rate};

/// Steps for one season, or one segment of a cycle. A search's wild guesses must not take for ever.
const SHOOTING_STEPS: u64 = 20_000;
/// Steps for a trajectory.
const RUN_STEPS: u64 = 200_000;
const LANES: usize = 32;
/// A tenth of the usual tolerance, since Newton's method must see a smooth map.
const SHOOTING_TOLERANCE: f64 = 1e-13;
/// The logarithm of what a disturbance may grow or shrink by in one part of a season, so that each part keeps its digits.
const PART_GROWTH: f64 = 4.0;
/// The fewest and the most parts of a season.
const PARTS: (f64, f64) = (64.0, 4096.0);

/// For trajectories, which run against time if `is_backward`.
pub fn solver(system: &System, is_backward: bool) -> Solver {
    let mut system = system.clone();
    if is_backward {
        system.states.iter_mut().for_each(|state| state.equation = system.graph.neg(state.equation));
    }
    Solver::new(system, Settings { max_steps: RUN_STEPS, ..Settings::default() })
}

/// Begins a run from each of these states, which must fit in the batch.
pub fn start_runs(
    batch: &mut Batch<'_>,
    states: impl IntoIterator<Item: AsRef<[f64]>>,
    inputs: &[f64],
    time: f64,
) {
    let states = Vec::from_iter(states);
    batch.start(&vec![inputs; states.len()]);
    for (lane, state) in states.iter().enumerate() {
        state.as_ref().iter().enumerate().for_each(|(k, &value)| batch.set_state(lane, k, value));
    }
    batch.restart(time);
}

impl EvolutionRule {
    pub fn solver(&self) -> &Solver {
        self.plain.get_or_init(|| solver(&self.system, false))
    }

    /// A flow's states after this long, with their derivatives.
    pub fn after(&self, states: &[Vec<f64>], inputs: &[f64], length: f64) -> Vec<Jet> {
        let times = Jet::new(vec![self.system.start, length], inputs.len(), |_, _| 0.0);
        self.with_derivatives(states, inputs, &times)
    }

    fn tangent_solver(&self) -> &Solver {
        self.with_tangents.get_or_init(|| {
            let mut system = self.system.clone();
            let seeds = (0..self.size()).map(Seed::State).chain((0..system.inputs.len()).map(Seed::Input));
            system.add_tangents(&seeds.collect::<Vec<_>>());
            let settings =
                Settings { max_steps: SHOOTING_STEPS, tolerance: SHOOTING_TOLERANCE, ..Settings::default() };
            Solver::new(system, settings)
        })
    }

    /// The Jacobians of the successive parts of so many seasons. Each is finite, even if their product is not.
    pub fn season_factors(&self, state: &[f64], inputs: &[f64], seasons: usize) -> Option<Vec<Matrix>> {
        let n = self.size();
        let solver = self.tangent_solver();
        let (mut time, length) = self.step(inputs);
        let end = time + length * seasons as f64;
        let seeds = Matrix::from_fn(n + inputs.len(), n, |seed, k| f64::from(seed == k)).values;
        let mut batch = solver.batch(1);
        let mut all = [state, &seeds].concat();
        start_runs(&mut batch, [&all], inputs, time);
        let mut factors = Vec::new();
        while time < end {
            let gap = if solver.is_discrete() {
                1.0
            } else {
                let rate = fastest_rate(&self.equations.at(time, &all[..n], inputs).by_state);
                (PART_GROWTH / rate).max(length / PARTS.1).min(length / PARTS.0)
            };
            time = if time + 1.5 * gap > end { end } else { time + gap };
            batch.advance(time);
            all = Some(batch.states(0)).filter(|all| batch.failure(0).is_none() && all_finite(all))?;
            factors.push(Matrix::from_fn(n, n, |i, j| all[n * (j + 1) + i]));
            seeds.iter().enumerate().for_each(|(k, &seed)| batch.set_state(0, n + k, seed));
        }
        batch.troughs(0).lost.is_none().then_some(factors)
    }

    /// The end and the Jacobian of a run from each start, between its entry of `times` and the next.
    pub fn season_parts(
        &self,
        starts: &[Vec<f64>],
        inputs: &[f64],
        times: &[f64],
    ) -> Option<(Vec<Vec<f64>>, Vec<Matrix>)> {
        let n = self.size();
        let seeds = Matrix::from_fn(n + inputs.len(), n, |seed, k| f64::from(seed == k)).values;
        let mut batch = self.tangent_solver().batch(1);
        let part = |(start, times): (&Vec<f64>, &[f64])| {
            start_runs(&mut batch, [[start, &seeds[..]].concat()], inputs, times[0]);
            batch.advance(times[1]);
            let all = Some(batch.states(0)).filter(|all| batch.failure(0).is_none() && all_finite(all))?;
            Some((all[..n].to_vec(), Matrix::from_fn(n, n, |i, j| all[n * (j + 1) + i])))
        };
        starts.iter().zip(times.windows(2)).map(part).collect()
    }

    /// `times` are the beginning and the length, either of which may move with an input.
    ///
    /// The derivative by an absent species overflows if it would invade fast enough. That must not cost the value, so
    /// the run is then made without those derivatives, and they are NaN.
    pub(super) fn with_derivatives(&self, states: &[Vec<f64>], inputs: &[f64], times: &Jet) -> Vec<Jet> {
        let n = self.size();
        let m = inputs.len();
        let solver = self.tangent_solver();
        let (begin, end) = (times.value[0], times.value[0] + times.value[1]);
        let ends_move =
            self.system.clock == Clock::Continuous && times.by_input.values.iter().any(|&x| x != 0.0);
        let velocity = |time: f64, state: &[f64]| match ends_move {
            true => self.equations.at(time, state, inputs).value,
            false => vec![0.0; n],
        };
        let extended = |state: &Vec<f64>, skips_absent: bool| {
            let velocity = velocity(begin, state);
            let tangents = Matrix::from_fn(n + m, n, |seed, k| match seed.checked_sub(n) {
                None => f64::from(seed == k && !(skips_absent && state[k] == 0.0)),
                Some(input) => -velocity[k] * times.by_input[(0, input)],
            });
            [state.clone(), tangents.values].concat()
        };
        let undefined = Jet::new(vec![f64::NAN; n], m, |_, _| f64::NAN);
        let mut results = vec![undefined; states.len()];
        let mut pending: Vec<_> =
            (0..states.len()).filter(|&k| all_finite(&states[k]) && end > begin).collect();
        let mut batch = solver.batch(pending.len().min(LANES));
        for skips_absent in [false, true] {
            for block in std::mem::take(&mut pending).chunks(batch.lanes()) {
                start_runs(
                    &mut batch,
                    block.iter().map(|&k| extended(&states[k], skips_absent)),
                    inputs,
                    begin,
                );
                batch.advance(end);
                for (lane, &k) in block.iter().enumerate() {
                    if let Some(failure) = batch.failure(lane) {
                        let may_be_overflow = matches!(
                            failure.cause,
                            Cause::BlowUp(_) | Cause::Plunge(_) | Cause::Undefined(_) | Cause::Singular
                        );
                        pending.extend((may_be_overflow && states[k].contains(&0.0)).then_some(k));
                        continue;
                    }
                    let all = batch.states(lane);
                    let velocity = velocity(end, &all[..n]);
                    let delay =
                        |j: usize| if j < n { 0.0 } else { times.by_input.column(j - n).iter().sum() };
                    let is_skipped = |j: usize| skips_absent && states[k].get(j) == Some(&0.0);
                    let entry = |i: usize, j: usize| all[n * (j + 1) + i] + velocity[i] * delay(j);
                    results[k] =
                        Jet::new(
                            all[..n].to_vec(),
                            m,
                            |i, j| if is_skipped(j) { f64::NAN } else { entry(i, j) },
                        );
                }
            }
        }
        results
    }

    /// For each start, the states at `count` + 1 times that are `gap` steps apart (in a flow, `gap` units of time).
    /// A trajectory is cut short where its run fails.
    pub fn trajectories(
        &self,
        starts: &[Vec<f64>],
        inputs: &[f64],
        gap: f64,
        count: usize,
    ) -> Vec<Vec<Vec<f64>>> {
        let (begin, length) = self.step(inputs);
        let mut batch = self.solver().batch(starts.len().min(LANES));
        let mut trajectories: Vec<Vec<Vec<f64>>> = starts.iter().map(|start| vec![start.clone()]).collect();
        let lanes = batch.lanes();
        for (starts, trajectories) in starts.chunks(lanes).zip(trajectories.chunks_mut(lanes)) {
            start_runs(&mut batch, starts, inputs, begin);
            for k in 1..=count {
                batch.advance(begin + k as f64 * gap * length);
                for (lane, trajectory) in
                    trajectories.iter_mut().enumerate().filter(|(_, trajectory)| trajectory.len() == k)
                {
                    let state = batch.states(lane);
                    trajectory.extend((batch.failure(lane).is_none() && all_finite(&state)).then_some(state));
                }
            }
        }
        trajectories
    }
}

#[cfg(test)]
mod tests {
    use crate::state_space::StateSpace;

    #[test]
    fn the_derivative_of_the_flow_is_exact() {
        // x(t) = x/(1 + x·t), whose derivative by x is 1/(1 + x·t)².
        let image = &StateSpace::parse("init x = 1\nx' = -x^2").rule.after(&[vec![1.0]], &[], 3.0)[0];
        assert!((image.value[0] - 0.25).abs() < 1e-12 && (image.by_state[(0, 0)] - 0.0625).abs() < 1e-12);
    }
}
