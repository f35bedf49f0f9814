//! Carries states through time, with or without their derivatives.

use verhulst_engine::{Batch, Clock, Seed, Settings, Solver, System};
use verhulst_linalg::Matrix;

use super::{Linear, Rule};
use crate::numbers::all_finite;

/// Steps for one season, or one piece of a cycle. A search's wild guesses must not take for ever.
const TRANSIT_STEPS: u64 = 20_000;
/// Steps for a trajectory.
const RUN_STEPS: u64 = 200_000;
const LANES: usize = 32;

/// For trajectories, which run against time if `is_backward`.
pub fn solver(system: &System, is_backward: bool) -> Solver {
    let mut system = system.clone();
    if is_backward {
        system.states.iter_mut().for_each(|state| state.equation = system.graph.neg(state.equation));
    }
    Solver::new(system, Settings { max_steps: RUN_STEPS, ..Settings::default() })
}

/// Begins a run from each of these states, which must fit in the batch.
pub fn place(batch: &mut Batch<'_>, states: &[Vec<f64>], inputs: &[f64], time: f64) {
    batch.start(&vec![inputs; states.len()]);
    for (lane, state) in states.iter().enumerate() {
        state.iter().enumerate().for_each(|(k, &value)| batch.set_state(lane, k, value));
    }
    batch.restart(time);
}

impl Rule {
    pub fn solver(&self) -> &Solver {
        self.plain.get_or_init(|| solver(&self.system, false))
    }

    /// A flow's states after this long, with their derivatives.
    pub fn after(&self, states: &[Vec<f64>], inputs: &[f64], length: f64) -> Vec<Linear> {
        let times = Linear {
            value: vec![self.system.start, length],
            by_state: Matrix::default(),
            by_input: Matrix::zeros(2, inputs.len()),
        };
        self.transit(states, inputs, &times)
    }

    /// `times` are the beginning and the length, either of which may move with an input.
    pub(super) fn transit(&self, states: &[Vec<f64>], inputs: &[f64], times: &Linear) -> Vec<Linear> {
        let (n, m) = (self.size(), inputs.len());
        let solver = self.with_tangents.get_or_init(|| {
            let mut system = self.system.clone();
            system.add_tangents(&(0..n).map(Seed::State).chain((0..m).map(Seed::Input)).collect::<Vec<_>>());
            Solver::new(
                system,
                Settings { max_steps: TRANSIT_STEPS, tolerance: 1e-13, ..Settings::default() },
            )
        });
        let (begin, end) = (times.value[0], times.value[0] + times.value[1]);
        let ends_move =
            self.system.clock == Clock::Continuous && times.by_input.values.iter().any(|&x| x != 0.0);
        let velocity = |time: f64, state: &[f64]| match ends_move {
            true => self.equations.at(time, state, inputs).value,
            false => vec![0.0; n],
        };
        let extended = |state: &Vec<f64>| {
            let velocity = velocity(begin, state);
            let tangents = Matrix::from_fn(n + m, n, |seed, k| match seed.checked_sub(n) {
                None => f64::from(seed == k),
                Some(input) => -velocity[k] * times.by_input[(0, input)],
            });
            [state.clone(), tangents.values].concat()
        };
        let undefined = Linear::new(vec![f64::NAN; n], m, |_, _| f64::NAN);
        let mut results = vec![undefined; states.len()];
        let valid: Vec<usize> =
            (0..states.len()).filter(|&k| all_finite(&states[k]) && end > begin).collect();
        let mut batch = solver.batch(valid.len().min(LANES));
        for block in valid.chunks(batch.lanes()) {
            place(
                &mut batch,
                &block.iter().map(|&k| extended(&states[k])).collect::<Vec<_>>(),
                inputs,
                begin,
            );
            batch.advance(end);
            for (lane, &k) in block.iter().enumerate().filter(|&(lane, _)| batch.failure(lane).is_none()) {
                let all = batch.states(lane);
                let velocity = velocity(end, &all[..n]);
                let delay = |j: usize| {
                    j.checked_sub(n).map_or(0.0, |j| times.by_input[(0, j)] + times.by_input[(1, j)])
                };
                results[k] =
                    Linear::new(all[..n].to_vec(), m, |i, j| all[n * (j + 1) + i] + velocity[i] * delay(j));
            }
        }
        results
    }

    /// For each start, the states at `count` + 1 times that are `gap` steps apart (in a flow, `gap` units of time).
    /// A course is cut short where its run fails.
    pub fn courses(&self, starts: &[Vec<f64>], inputs: &[f64], gap: f64, count: usize) -> Vec<Vec<Vec<f64>>> {
        let (begin, length) = self.step(inputs);
        let mut batch = self.solver().batch(starts.len().min(LANES));
        let mut courses: Vec<Vec<Vec<f64>>> = starts.iter().map(|start| vec![start.clone()]).collect();
        let lanes = batch.lanes();
        for (starts, courses) in starts.chunks(lanes).zip(courses.chunks_mut(lanes)) {
            place(&mut batch, starts, inputs, begin);
            for k in 1..=count {
                batch.advance(begin + k as f64 * gap * length);
                for (lane, course) in courses.iter_mut().enumerate().filter(|(_, course)| course.len() == k) {
                    let state = batch.states(lane);
                    course.extend((batch.failure(lane).is_none() && all_finite(&state)).then_some(state));
                }
            }
        }
        courses
    }
}
