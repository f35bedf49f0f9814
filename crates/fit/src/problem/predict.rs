//! Runs the model past the data for a block of trial values at once. The derivatives by the unknowns are exact: they
//! come from the forward sensitivity equations, which are stepped with the states.

use std::ops::Range;

use verhulst_engine::{Batch, Cause, Clock, Evaluator, Failure, Seed, Settings, Solver};
use verhulst_linalg::Matrix;
use verhulst_numerics::QuadraticModel;
use verhulst_study::Error;

use super::{DataSeries, Design, FitMode, FitProblem, Prediction, STEPS_PER_ROW, SearchStage};

/// The error of a whole run is taken to be this many times the tolerance of one step.
const ERROR_GROWTH: f64 = 1e3;
/// However coarse the integration, residuals in the fifth digit of the data still count.
const HIGHEST_NOISE_FLOOR: f64 = ERROR_GROWTH * 1e-8;

/// Its outputs are those of the problem, and then their derivatives by each free quantity in turn.
pub(crate) fn sensitivity_solver(problem: &FitProblem, tolerance: f64, max_steps: u64) -> Solver {
    let mut system = problem.system.clone();
    let observed: Vec<_> = system.outputs.iter().map(|output| output.1).collect();
    let seeds: Vec<Seed> = (0..problem.free.len()).map(Seed::Input).collect();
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
    /// Where each series has its outputs.
    formulas: Vec<Range<usize>>,
    /// The most steps that any whole run has taken.
    pub most_steps: u64,
}

impl<'a> Predictor<'a> {
    /// It takes one hardware vector of trials at a time. In a wide block, more would wait for each wild guess.
    pub fn new(problem: &'a FitProblem, solver: &'a Solver) -> Self {
        let outputs = solver.outputs().evaluator(1);
        let mut end = 0;
        let places = |series: &DataSeries| {
            let first = end;
            end += series.formulas().count();
            first..end
        };
        let formulas = problem.design.series.iter().map(places).collect();
        Self { problem, solver, batch: solver.batch(1), outputs, formulas, most_steps: 0 }
    }

    /// The deviance near each trial. `None` where the model fails, or gives values that the noise rules out.
    pub fn deviances(&mut self, trials: &[Vec<f64>], stage: SearchStage) -> Vec<Option<QuadraticModel>> {
        let FitProblem { design, likelihood, .. } = self.problem;
        let noise_floor = (ERROR_GROWTH * self.solver.settings().tolerance).min(HIGHEST_NOISE_FLOOR);
        let deviance = |outcome: Predicted| {
            let prediction = outcome.ok()?;
            likelihood.misfit(design, &prediction, stage, noise_floor).quadratic(&prediction)
        };
        self.predict(design, trials, stage).into_iter().map(deviance).collect()
    }

    pub fn predict_one(&mut self, design: &Design, values: &[f64]) -> Result<Prediction, Error> {
        let outcome = self.predict(design, &[values.to_vec()], SearchStage::REAL).swap_remove(0);
        outcome.map_err(|failure| Error::failed_run(failure, self.solver.system()))
    }

    fn predict(&mut self, design: &Design, trials: &[Vec<f64>], stage: SearchStage) -> Vec<Predicted> {
        let (rows, columns) = (design.observations.len(), self.problem.unknowns.len());
        let most_arguments =
            design.series.iter().map(|series| series.formulas().count() - 1).max().unwrap_or(0);
        let blank = Prediction {
            means: vec![f64::NAN; rows],
            jacobian: Matrix::zeros(rows, columns),
            arguments: vec![[0.0; 3]; if most_arguments > 0 { rows } else { 0 }],
            slopes: vec![Matrix::zeros(rows, columns); most_arguments],
            loss: None,
            idle_event: None,
            stopped_at: None,
        };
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
        let unknowns = self.problem.unknowns_of(run.origin.group);
        let inputs_of = |trial: &Vec<f64>| {
            unknowns.iter().map(|&k| trial[k]).chain([run.origin.inputs as f64, run.start]).collect()
        };
        let inputs: Vec<Vec<f64>> = trials.iter().map(inputs_of).collect();
        for input in 0..system.inputs.len() {
            let slots = self.outputs.argument_mut(1 + system.states.len() + input);
            slots.iter_mut().zip(&inputs).for_each(|(slot, row)| *slot = row[input]);
        }
        self.batch.start_at(&inputs, run.start);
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
            let set_aside = STEPS_PER_ROW * self.problem.input_rows_after(run, stop.time);
            for (lane, outcome) in outcomes.iter_mut().enumerate() {
                let Ok(prediction) = outcome else { continue };
                let special = (!self.batch.is_plain(lane)).then(|| self.batch.outputs(lane).to_vec());
                let output =
                    |k: usize| special.as_ref().map_or_else(|| self.outputs.result(k)[lane], |all| all[k]);
                for row in stop.observations.clone() {
                    for (place, own) in self.formulas[design.observations[row].series].clone().enumerate() {
                        let (value, slopes) = match place.checked_sub(1) {
                            None => (&mut prediction.means[row], &mut prediction.jacobian),
                            Some(k) => (&mut prediction.arguments[row][k], &mut prediction.slopes[k]),
                        };
                        *value = output(own);
                        for (input, &unknown) in unknowns.iter().enumerate() {
                            slopes[(row, unknown)] =
                                output((1 + input) * self.problem.system.outputs.len() + own);
                        }
                    }
                }
                prediction.loss = prediction.loss.take().or_else(|| self.batch.troughs(lane).warning(system));
                if stop.time == run.end() {
                    prediction.idle_event =
                        prediction.idle_event.or(self.batch.idle_event(lane).filter(|_| nudging == 0.0));
                    prediction.stopped_at = prediction
                        .stopped_at
                        .or(self.batch.stopped_at(lane).filter(|&time| time < stop.time));
                }
                let steps = earlier_steps[lane] + self.batch.steps(lane).0;
                self.most_steps = self.most_steps.max(steps);
                let spent = (steps + set_aside > self.solver.settings().max_steps)
                    .then_some(Failure { time: stop.time, cause: Cause::Budget });
                if let Some(failure) = self.batch.failure(lane).or(spent) {
                    *outcome = Err(failure);
                }
            }
            stop.resets.iter().for_each(|&series| self.batch.reset(series));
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
