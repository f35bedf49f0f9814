//! A model joined to a table: what is unknown, what is predicted, and how likely the data then are.

mod columns;
mod design;
mod feeds;
mod intervals;
mod laws;
mod layout;
mod likelihood;
mod pairs;
mod pools;
mod populations;
mod predict;
mod sheet;
mod stage;
mod start;
mod time_series;
mod timeline;
mod unknowns;

pub(crate) use columns::wide_series;
pub(crate) use design::{
    CURVE_POINTS, DataSeries, Design, FitMode, ModelRun, Observation, RunOrigin, TimeStop,
};
pub(crate) use likelihood::{Likelihood, Misfit, Prediction};
pub(crate) use pools::Pool;
pub(crate) use predict::{Predictor, sensitivity_solver};
pub(crate) use sheet::{Replicate, Sheet};
pub(crate) use stage::SearchStage;
pub(crate) use unknowns::Unknown;
use verhulst_engine::System;
use verhulst_model::{Feature, Model, Quantity};
use verhulst_study::{Error, Moment, Result, traps};
use verhulst_words::{brief, counted, listed, short};

use crate::FitOptions;

/// At the optimum only rounding, of about this relative size, limits how small a noise level can be.
const ROUNDING_FLOOR: f64 = 1e-16;
/// Rows of inputs in one run. A search makes thousands of runs.
const MOST_INPUT_ROWS: u64 = 10_000_000;
/// The steps of a budget that are set aside for each row of an input, and cannot be spent before it.
pub(crate) const STEPS_PER_ROW: u64 = 4;

pub(crate) struct FitProblem {
    /// With its time line moved to the data.
    pub model: Model,
    /// Its first inputs are `free`, and its outputs are each series and the arguments of its noise.
    pub system: System,
    pub free: Vec<Quantity>,
    pub unknowns: Vec<Unknown>,
    pub design: Design,
    pub likelihood: Likelihood,
    /// By state.
    pub is_population: Vec<bool>,
    /// Where the fitted curve is to end, in the data's time.
    pub to: Option<f64>,
    /// The warning for a running total that is read just after it has been emptied.
    pub emptied: Option<String>,
}

impl FitProblem {
    /// For these replicates of the sheet.
    pub fn new(sheet: &Sheet, replicates: &[Replicate], options: &FitOptions) -> Result<Self> {
        if sheet.model.has(Feature::Space) || sheet.model.has(Feature::Decisions) {
            // The engine words the refusal of models that do not step.
            System::new(&sheet.model, &[])?;
        }
        let (mut design, model) = Design::new(sheet, replicates, options)?;
        let likelihood = Likelihood::new(&model, &design, options)?;
        let to = match &sheet.time {
            Some(time) => Moment::resolve_in("--to", options.to, &options.dates.to, &sheet.data, time)?,
            None => Moment::resolve("--to", options.to, &options.dates.to, None)?,
        };

        let free = unknowns::free(&model, &mut design, options)?;
        let system = design.system(&model, &free)?;
        let is_population = populations::populations(&model, &system, &design);
        let unknowns = unknowns::unknowns(&model, &design, (&system, &is_population), &free, options)?;
        if unknowns.len() >= design.observations.len() {
            let values = counted(design.observations.len(), "value");
            let count = counted(unknowns.len(), "unknown");
            let names = listed(unknowns.iter().map(|unknown| &unknown.name));
            return Err(Error::input(format!("{values} cannot determine {count} ({names})")).help(
                "a fit needs more values than unknowns: name fewer with --free, or hold some with --fix",
            ));
        }
        let times = Vec::from_iter(
            design
                .runs
                .iter()
                .flat_map(|run| &run.stops)
                .filter(|stop| !stop.observations.is_empty())
                .map(|stop| stop.time),
        );
        let emptied = design
            .series
            .iter()
            .find_map(|series| traps::emptied_counter(&model, &series.expression, &times));
        design.remark_on_first_values(&model, &free, &unknowns);
        if design.groups.len() > 1
            && unknowns.iter().all(|unknown| unknown.group.is_none())
            && options.shared.is_empty()
            && !options.evaluate
        {
            design.notes.push(
                "every value is shared by the replicates; --separate names those that are to differ".into(),
            );
        }
        let start = design.span().0;
        let lost = listed(model.set_times().filter(|&time| time < start).map(short));
        design.warnings.extend((!lost.is_empty()).then(|| {
            format!(
                "`at {lost}` is before the start, t = {}, and never fires; an earlier --start takes it in",
                short(start)
            )
        }));
        let problem = Self { model, system, free, unknowns, design, likelihood, is_population, to, emptied };
        problem.check_inputs(None)?;
        Ok(problem)
    }

    /// Refuses inputs whose tables do not reach to the runs' last rows, or to `end`.
    pub fn check_inputs(&self, end: Option<f64>) -> Result<()> {
        if self.model.series().all(|series| series.replicates.iter().all(|it| it.limits().is_none())) {
            return Ok(());
        }
        let span = |run: &ModelRun| (run.start, end.unwrap_or(run.end()));
        let mut shortfalls =
            self.design.runs.iter().filter_map(|run| self.system.shortfall(run.origin.inputs, span(run)));
        let Some(shortfall) = shortfalls.next() else { return Ok(()) };
        let mend = match end {
            _ if shortfall.is_early() => "give a later --start",
            Some(_) => "give an earlier --to",
            None => "leave out the later rows",
        };
        let error = Error::input(shortfall.message(|time| self.design.timeline.data_time(time)));
        Err(self
            .design
            .warnings
            .iter()
            .fold(error, Error::help)
            .help(format!("extend its table, {mend}, or end the input's line with `hold` or `repeat`")))
    }

    /// The most times at which any run must pause for its own rows and its set times.
    pub fn pauses(&self) -> u64 {
        (self.design.stops() + self.model.set_times().count()) as u64
    }

    /// The most rows of inputs that any run passes.
    pub fn input_rows(&self) -> u64 {
        self.design.runs.iter().map(|run| self.input_rows_after(run, run.start)).max().unwrap_or(0)
    }

    fn input_rows_after(&self, run: &ModelRun, time: f64) -> u64 {
        let rows = self
            .model
            .series()
            .map(|series| series.replicate(run.origin.inputs).knots_between(time, run.end()));
        (rows.sum::<f64>() as u64).min(MOST_INPUT_ROWS)
    }

    pub fn misfit(&self, prediction: &Prediction) -> Misfit {
        self.likelihood.misfit(&self.design, prediction, SearchStage::REAL, ROUNDING_FLOOR)
    }

    /// The residual degrees of freedom.
    pub fn freedom(&self) -> usize {
        self.design.observations.len() - self.unknowns.len()
    }

    /// The unknown that stands for each free quantity in one replicate.
    pub fn unknowns_of(&self, group: usize) -> Vec<usize> {
        let applies = |&k: &usize| self.unknowns[k].group.is_none_or(|own| own == group);
        (0..self.unknowns.len()).filter(applies).collect()
    }

    /// `a = 1 and b = 2`
    pub fn spell(&self, values: &[f64]) -> String {
        let pair = |(unknown, &value): (&Unknown, _)| format!("{} = {}", unknown.name, brief(value));
        listed(self.unknowns.iter().zip(values).map(pair))
    }
}
