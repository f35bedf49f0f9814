//! Runs the model past the data for a block of trial values at once, with exact sensitivities.

use verhulst_engine::{Batch, Cause, Evaluator, Failure, Seed, Settings, Solver};
use verhulst_linalg::Matrix;

use super::{Course, Design, Mode, Problem, Score};

/// The model's value for each reading, and its derivative by each unknown.
#[derive(Clone, Debug)]
pub(crate) struct Prediction {
    pub means: Vec<f64>,
    pub slopes: Matrix,
}

/// The real problem, or an easier one that leads to it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Stage {
    /// After each row the measured states move this part of the way to the data. That keeps a wrong cycle in step
    /// with the right one, which smooths away the false optima as multiple shooting does.
    pub pull: f64,
    /// The part of each course that counts.
    pub horizon: f64,
    /// Whether counts are compared by least squares on a steadied scale, which is gentler far from the optimum.
    pub is_rough: bool,
}

impl Stage {
    pub(crate) const REAL: Self = Self { pull: 0.0, horizon: 1.0, is_rough: false };
}

/// A problem compiled for one accuracy.
pub(crate) struct Predictor {
    pub solver: Solver,
}

impl Predictor {
    pub(crate) fn new(problem: &Problem, tolerance: f64, max_steps: u64) -> Self {
        let mut system = problem.system.clone();
        let observed: Vec<_> = system.outputs.iter().map(|output| output.1).collect();
        let seeds: Vec<Seed> = (0..system.inputs.len()).map(Seed::Input).collect();
        for tangent in system.add_tangents(&seeds) {
            let rates = system.rates_along(tangent, &observed);
            system.outputs.extend(rates.into_iter().map(|rate| (String::new(), rate)));
        }
        Self { solver: Solver::new(system, Settings { tolerance, max_steps, ..Settings::default() }) }
    }

    /// It takes one hardware vector of trials at a time. In a wide block, more would wait for each wild guess.
    pub(crate) fn runner<'a>(&'a self, problem: &'a Problem) -> Runner<'a> {
        let (batch, outputs) = (self.solver.batch(1), self.solver.outputs().evaluator(1));
        Runner { problem, solver: &self.solver, batch, outputs, most_steps: 0 }
    }
}

pub(crate) type Outcome = Result<Prediction, Failure>;

/// One thread's working memory.
pub(crate) struct Runner<'a> {
    problem: &'a Problem,
    solver: &'a Solver,
    batch: Batch<'a>,
    outputs: Evaluator,
    /// The most steps that any whole course has taken.
    pub most_steps: u64,
}

impl Runner<'_> {
    /// `None` where the model fails, or gives values that the noise rules out.
    pub(crate) fn score(&mut self, trials: &[Vec<f64>], stage: Stage) -> Vec<Option<Score>> {
        let Problem { design, likelihood, .. } = self.problem;
        let blur = 1e3 * self.solver.settings().tolerance.min(1e-8);
        let score = |outcome: Outcome| likelihood.score(design, &outcome.ok()?, stage, blur);
        self.predict(design, trials, stage).into_iter().map(score).collect()
    }

    pub(crate) fn predict_one(&mut self, design: &Design, values: &[f64]) -> Outcome {
        self.predict(design, &[values.to_vec()], Stage::REAL).swap_remove(0)
    }

    fn predict(&mut self, design: &Design, trials: &[Vec<f64>], stage: Stage) -> Vec<Outcome> {
        let (rows, columns) = (design.readings.len(), self.problem.unknowns.len());
        let blank = Prediction { means: vec![f64::NAN; rows], slopes: Matrix::zeros(rows, columns) };
        let mut outcomes = vec![Ok(blank); trials.len()];
        let lanes = self.batch.lanes().min(self.outputs.lanes());
        for (trials, outcomes) in trials.chunks(lanes).zip(outcomes.chunks_mut(lanes)) {
            (0..design.courses.len()).for_each(|course| self.follow(design, course, trials, stage, outcomes));
        }
        outcomes
    }

    fn follow(
        &mut self,
        design: &Design,
        number: usize,
        trials: &[Vec<f64>],
        stage: Stage,
        outcomes: &mut [Outcome],
    ) {
        let (system, course) = (self.solver.system(), &design.courses[number]);
        let (lanes, unknowns) = (trials.len(), self.problem.unknowns_of(number));
        let inputs: Vec<Vec<f64>> =
            trials.iter().map(|trial| unknowns.iter().map(|&k| trial[k]).collect()).collect();
        for input in 0..unknowns.len() {
            let slots = self.outputs.argument_mut(1 + system.states.len() + input);
            slots.iter_mut().zip(&inputs).for_each(|(slot, row)| *slot = row[input]);
        }
        self.batch.start(&inputs);
        if course.start != system.start {
            self.batch.restart(course.start);
        }
        let pull = if design.mode == Mode::Trajectory { stage.pull } else { 1.0 };
        let mut earlier_steps = vec![0; lanes];
        for stop in &course.stops[..stage.stops_in(course)] {
            // A lane that has failed is left where it is. The lanes of a map keep one time.
            let is_map = system.clock == verhulst_engine::Clock::Discrete;
            self.batch.advance_each(
                &|lane| if is_map || outcomes[lane].is_ok() { stop.time } else { course.start },
                None,
            );
            self.outputs.argument_mut(0).fill(stop.time);
            for state in 0..system.states.len() {
                self.outputs.argument_mut(1 + state)[..lanes].copy_from_slice(self.batch.column(state));
            }
            self.outputs.run(lanes);
            for (lane, outcome) in outcomes.iter_mut().enumerate() {
                let Ok(prediction) = outcome else { continue };
                for row in stop.readings.clone() {
                    let series = design.readings[row].series;
                    prediction.means[row] = self.outputs.result(series)[lane];
                    for (input, &unknown) in unknowns.iter().enumerate() {
                        prediction.slopes[(row, unknown)] =
                            self.outputs.result((1 + input) * design.series.len() + series)[lane];
                    }
                }
                let steps = earlier_steps[lane] + self.batch.steps(lane).0;
                self.most_steps = self.most_steps.max(steps);
                let spent = (steps > self.solver.settings().max_steps)
                    .then_some(Failure { time: stop.time, cause: Cause::Budget });
                if let Some(failure) = self.batch.failure(lane).or(spent) {
                    *outcome = Err(failure);
                }
            }
            if pull > 0.0 && !stop.measured.is_empty() {
                for (lane, earlier) in earlier_steps.iter_mut().enumerate() {
                    *earlier += self.batch.steps(lane).0;
                    stop.measured
                        .iter()
                        .for_each(|&(state, value)| self.pull(lane, state, value, pull, design.mode));
                }
                self.batch.restart_at_pace(stop.time);
            }
        }
    }

    fn pull(&mut self, lane: usize, state: usize, target: f64, pull: f64, mode: Mode) {
        let present = self.batch.state(lane, state);
        // A count of 0 is no reason to put a guiding run on an axis that it can never leave.
        if mode == Mode::Trajectory && target == 0.0 && pull == 1.0 {
            return self.pull(lane, state, target, 0.5, mode);
        }
        self.batch.set_state(lane, state, (1.0 - pull) * present + pull * target);
        for tangent in &self.solver.system().tangents {
            let slope = self.batch.state(lane, tangent.first + state);
            self.batch.set_state(lane, tangent.first + state, (1.0 - pull) * slope);
        }
    }
}

impl Stage {
    pub(super) fn stops_in(self, course: &Course) -> usize {
        ((self.horizon * course.stops.len() as f64).ceil() as usize).max(4).min(course.stops.len())
    }
}
