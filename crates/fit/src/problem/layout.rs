//! Lays a table out as a [`Design`].

use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result, inputs};
use verhulst_table::Column;
use verhulst_words::{counted, short};

use super::sheet::{Replicate, Sheet};
use super::timeline::moved;
use super::{DataSeries, Design, FitMode, Observation, columns};
use crate::{FitOptions, Noise};

/// The columns that are fitted, in the order of the series, and what a binomial count is out of.
pub(super) struct Measured<'d> {
    pub columns: Vec<&'d Column>,
    trials: Trials<'d>,
}

enum Trials<'d> {
    Fixed(f64),
    Column(&'d [f64]),
}

impl Design {
    /// For these replicates. The model comes with their inputs, and with the data's span as its time line.
    pub(super) fn new(
        sheet: &Sheet,
        replicates: &[Replicate],
        options: &FitOptions,
    ) -> Result<(Self, Model)> {
        if options.step.is_some_and(|step| !(step > 0.0 && step.is_finite())) {
            return Err(Error::input("--step must be positive"));
        }
        let mode = match (&sheet.time, options.one_step) {
            (None, _) => FitMode::Pairs,
            (_, true) => FitMode::OneStep,
            (_, false) => FitMode::Trajectory,
        };
        let mut design = Self {
            mode,
            file: sheet.data.file().to_owned(),
            groups: replicates.iter().map(Replicate::label).collect(),
            notes: sheet.remarks.notes.clone(),
            warnings: sheet.remarks.warnings.clone(),
            ..Self::default()
        };
        let (columns, model) = match &sheet.time {
            Some(time) => design.add_time_series(sheet, time, replicates, options)?,
            None => design.add_pairs(sheet, replicates, options)?,
        };
        let rows = || replicates.iter().flat_map(|replicate| &replicate.rows);
        for (number, column) in columns.iter().enumerate() {
            let values = column.numbers()?;
            let gaps = rows().filter(|&&row| values[row].is_nan()).count();
            let header = column.header();
            if design.values_of(number).next().is_none() {
                return Err(Error::input(format!("{}: `{header}` has no values to fit", design.file))
                    .help("name the columns that have some with --observe, and add --only"));
            }
            design
                .notes
                .extend((gaps > 0).then(|| format!("skipped {} in `{header}`", counted(gaps, "gap"))));
        }
        design.notes.extend(inputs::describe(&model));
        let model = design.align(model)?;
        Ok((design, model))
    }

    fn align(&mut self, model: Model) -> Result<Model> {
        let (start, end) = self.span();
        if self.mode == FitMode::Pairs {
            return Ok(model);
        }
        if end == start {
            return Err(Error::input(format!("{}: every row has the same time", self.file))
                .help("name the time column with --time, or give an earlier --start"));
        }
        if let Some(step) = self.timeline.step() {
            self.notes.push(format!("one step of the model is {} in `{}` (--step)", short(step), self.axis));
        }
        moved(&model, (start, end), &mut self.notes)
    }

    /// `sources` are the columns that the runs of pairs start from.
    pub(super) fn add_series<'d>(
        &mut self,
        sheet: &'d Sheet,
        sources: &[&'d Column],
        options: &FitOptions,
    ) -> Result<Measured<'d>> {
        let model = &sheet.model;
        let mut taken = [&sheet.taken()?, sources].concat();
        let trials = match (options.noise, &options.trials, sources) {
            (Noise::Binomial, Some(text), _) => match text.trim().parse() {
                Ok(count) if sheet.data.columns().iter().all(|column| column.header() != text) => {
                    Trials::Fixed(count)
                }
                _ => {
                    taken.push(sheet.data.column(text)?);
                    Trials::Column(taken[taken.len() - 1].numbers()?)
                }
            },
            (Noise::Binomial, None, [source]) => {
                self.notes.push(format!("each count is out of `{}` (--trials)", source.header()));
                Trials::Column(source.numbers()?)
            }
            (Noise::Binomial, None, _) => {
                return Err(Error::input("binomial noise needs the number that each count is out of")
                    .help("give it, or its column, with --trials"));
            }
            (_, Some(_), _) => return Err(Error::input("--trials is for --noise binomial")),
            _ => Trials::Fixed(f64::NAN),
        };
        let pairs = columns::pair(sheet, &taken, options, self)?;
        for (name, column) in &pairs {
            let law = model.observed().iter().find(|observed| observed.column == *name).cloned();
            let expression =
                law.as_ref().map_or_else(|| model.expression(name), |law| Ok(law.centre.clone()))?;
            let formulas = || law.iter().flat_map(|law| &law.arguments).chain([&expression]);
            self.series.push(DataSeries {
                state: state_named(model, &law.as_ref().map_or(name.clone(), |law| law.centre.to_string())),
                counts: formulas().any(|formula| model.reads_incidence(formula)),
                name: name.clone(),
                column: column.header().to_owned(),
                expression: expression.clone(),
                law: law.clone(),
            });
        }
        Ok(Measured { columns: pairs.into_iter().map(|pair| pair.1).collect(), trials })
    }

    /// The values of these rows, without the gaps, for the run that is to come.
    pub(super) fn observations_in(
        &self,
        measured: &Measured<'_>,
        rows: &[usize],
        place: f64,
    ) -> Result<Vec<Observation>> {
        let of = |series| self.observations_of(measured, series, rows, place);
        Ok((0..measured.columns.len()).map(of).collect::<Result<Vec<_>>>()?.concat())
    }

    pub(super) fn observations_of(
        &self,
        measured: &Measured<'_>,
        series: usize,
        rows: &[usize],
        place: f64,
    ) -> Result<Vec<Observation>> {
        let (run, column) = (self.runs.len(), measured.columns[series]);
        let values = column.numbers()?;
        let observation = |&row: &usize| {
            let trials = match measured.trials {
                Trials::Fixed(count) => count,
                Trials::Column(counts) => counts[row],
            };
            Observation { series, run, place, value: values[row], trials, line: column.lines()[row] }
        };
        Ok(rows.iter().filter(|&&row| !values[row].is_nan()).map(observation).collect())
    }
}

pub(super) fn state_named(model: &Model, name: &str) -> Option<usize> {
    if let Ok(Quantity::Initial(state)) = model.quantity(name) { Some(state) } else { None }
}
