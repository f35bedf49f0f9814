//! Runs the model past the data for a block of trial values at once. The derivatives by the unknowns are exact: they
//! come from the forward sensitivity equations, which are stepped with the states.

use verhulst_engine::{Batch, Cause, Clock, Evaluator, Failure, Seed, Settings, Solver};
use verhulst_linalg::Matrix;
use verhulst_numerics::QuadraticModel;
use verhulst_study::Error;

use super::{Design, FitMode, FitProblem, Prediction, SearchStage};

/// The error of a whole run is taken to be this many times the tolerance of one step.
const ERROR_GROWTH: f64 = 1e3;
/// However coarse the integration, residuals in the fifth digit of the data still count.
const HIGHEST_NOISE_FLOOR: f64 = ERROR_GROWTH * 1e-8;

/// Its outputs are the series, and then their derivatives by each input in turn.
pub(crate) fn sensitivity_solver(problem: &FitProblem, tolerance: f64, max_steps: u64) -> Solver {
    let mut system = problem.system.clone();
    let observed: Vec<_> = system.outputs.iter().map(|output| output.1).collect();
    let seeds: Vec<Seed> = (0..system.inputs.len()).map(Seed::Input).collect();
    for tangent in system.add_tangents(&seeds) {
        let rates = system.rates_along(tangent, &observed);
        system.outputs.extend(rates.into_iter().map(|rate| (String::new(), rate)));
    }
    Solver::new(system, Settings { tolerance, max_steps, ..Settings::default() })
}

type Predicted = Result<Prediction, Failure>;

/// One thread's working memory.
pub(crate) struct Predictor<'a> {
    problem: &'a FitProblem,
    solver: &'a Solver,
    batch: Batch<'a>,
    outputs: Evaluator,
    /// The most steps that any whole run has taken.
    pub most_steps: u64,
}

impl<'a> Predictor<'a> {
    /// It takes one hardware vector of trials at a time. In a wide block, more would wait for each wild guess.
    pub fn new(problem: &'a FitProblem, solver: &'a Solver) -> Self {
        let outputs = solver.outputs().evaluator(1);
        Self { problem, solver, batch: solver.batch(1), outputs, most_steps: 0 }
    }

    /// The deviance near each trial. `None` where the model fails, or gives values that the noise rules out.
    pub fn deviances(&mut self, trials: &[Vec<f64>], stage: SearchStage) -> Vec<Option<QuadraticModel>> {
        let FitProblem { design, likelihood, .. } = self.problem;
        let noise_floor = (ERROR_GROWTH * self.solver.settings().tolerance).min(HIGHEST_NOISE_FLOOR);
        let deviance = |outcome: Predicted| {
            let Prediction { means, jacobian } = outcome.ok()?;
            likelihood.misfit(design, &means, stage, noise_floor).quadratic(&jacobian)
        };
        self.predict(design, trials, stage).into_iter().map(deviance).collect()
    }

    pub fn predict_one(&mut self, design: &Design, values: &[f64]) -> Result<Prediction, Error> {
        let outcome = self.predict(design, &[values.to_vec()], SearchStage::REAL).swap_remove(0);
        outcome.map_err(|failure| Error::failed_run(failure, self.solver.system()))
    }

    fn predict(&mut self, design: &Design, trials: &[Vec<f64>], stage: SearchStage) -> Vec<Predicted> {
        let (rows, columns) = (design.observations.len(), self.problem.unknowns.len());
        let blank = Prediction { means: vec![f64::NAN; rows], jacobian: Matrix::zeros(rows, columns) };
        let mut outcomes = vec![Ok(blank); trials.len()];
        let lanes = self.batch.lanes().min(self.outputs.lanes());
        for (trials, outcomes) in trials.chunks(lanes).zip(outcomes.chunks_mut(lanes)) {
            (0..design.runs.len()).for_each(|run| self.follow(design, run, trials, stage, outcomes));
        }
        outcomes
    }

    fn follow(
        &mut self,
        design: &Design,
        number: usize,
        trials: &[Vec<f64>],
        stage: SearchStage,
        outcomes: &mut [Predicted],
    ) {
        let system = self.solver.system();
        let run = &design.runs[number];
        let lanes = trials.len();
        let unknowns = self.problem.unknowns_of(number);
        let inputs_of = |trial: &Vec<f64>| unknowns.iter().map(|&k| trial[k]).collect();
        let inputs: Vec<Vec<f64>> = trials.iter().map(inputs_of).collect();
        for input in 0..unknowns.len() {
            let slots = self.outputs.argument_mut(1 + system.states.len() + input);
            slots.iter_mut().zip(&inputs).for_each(|(slot, row)| *slot = row[input]);
        }
        self.batch.start(&inputs);
        if run.start != system.start {
            self.batch.restart(run.start);
        }
        let nudging = if design.mode == FitMode::Trajectory { stage.nudging } else { 1.0 };
        let mut earlier_steps = vec![0; lanes];
        for stop in stage.stops_in(run) {
            // A lane that has failed is left where it is. The lanes of a map keep one time.
            let is_map = system.clock == Clock::Discrete;
            let end = |lane: usize| if is_map || outcomes[lane].is_ok() { stop.time } else { run.start };
            self.batch.advance_each(&end, None);
            self.outputs.argument_mut(0).fill(stop.time);
            for state in 0..system.states.len() {
                self.outputs.argument_mut(1 + state)[..lanes].copy_from_slice(self.batch.column(state));
            }
            self.outputs.run(lanes);
            for (lane, outcome) in outcomes.iter_mut().enumerate() {
                let Ok(prediction) = outcome else { continue };
                let special = (!self.batch.is_plain(lane)).then(|| self.batch.outputs(lane).to_vec());
                let output =
                    |k: usize| special.as_ref().map_or_else(|| self.outputs.result(k)[lane], |all| all[k]);
                for row in stop.observations.clone() {
                    let series = design.observations[row].series;
                    prediction.means[row] = output(series);
                    for (input, &unknown) in unknowns.iter().enumerate() {
                        let slope = (1 + input) * design.series.len() + series;
                        prediction.jacobian[(row, unknown)] = output(slope);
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
            if nudging > 0.0 && !stop.measured.is_empty() {
                for (lane, earlier) in earlier_steps.iter_mut().enumerate() {
                    *earlier += self.batch.steps(lane).0;
                    for &(state, value) in &stop.measured {
                        // A count of 0 is no reason to put a guiding run on an axis that it can never leave.
                        let would_trap = design.mode == FitMode::Trajectory && value == 0.0 && nudging == 1.0;
                        self.nudge(lane, state, value, if would_trap { 0.5 } else { nudging });
                    }
                }
                self.batch.restart_at_pace(stop.time);
            }
        }
    }

    fn nudge(&mut self, lane: usize, state: usize, target: f64, nudging: f64) {
        let present = self.batch.state(lane, state);
        self.batch.set_state(lane, state, (1.0 - nudging) * present + nudging * target);
        for tangent in &self.solver.system().tangents {
            let slope = self.batch.state(lane, tangent.first + state);
            self.batch.set_state(lane, tangent.first + state, (1.0 - nudging) * slope);
        }
    }
}
