//! Lays out a table in which each row is a run of its own, such as one of stock and recruits, or a feeding trial.

use verhulst_model::{Feature, Model, Samples};
use verhulst_numerics::extent;
use verhulst_study::{Error, Result};
use verhulst_table::Column;
use verhulst_words::{counted, short};

use super::Design;
use super::design::{CURVE_POINTS, RunOrigin};
use super::layout::state_named;
use super::sheet::{Replicate, Sheet};
use crate::FitOptions;
use crate::options::sides_of;

impl Design {
    pub(super) fn add_pairs<'d>(
        &mut self,
        sheet: &'d Sheet,
        replicates: &[Replicate],
        options: &FitOptions,
    ) -> Result<(Vec<&'d Column>, Model)> {
        let Sheet { model, data, .. } = sheet;
        if options.start_is_given() {
            return Err(Error::input("with --from each row is a run of its own, so --start does not apply"));
        }
        let mut states = Vec::new();
        let mut sources = Vec::new();
        for (name, header) in options.from.iter().map(|pair| sides_of(pair)) {
            let unknown = Error::input(format!("the model has no state `{name}`"));
            states.push(state_named(model, name).ok_or(unknown.help("--from is written STATE=COLUMN"))?);
            sources.push(data.column(header)?);
        }
        let measured = self.add_series(sheet, &sources, options)?;
        let givens = [sources, sheet.fed_columns()].concat();
        self.axis = givens[0].name().to_owned();
        let span = self.pair_span(model, options);
        let values = givens.iter().map(|column| Ok(column.numbers()?)).collect::<Result<Vec<_>>>()?;
        let mut inputs = Vec::new();
        let mut skipped = 0;
        for (group, replicate) in replicates.iter().enumerate() {
            // Neighbouring rows with the same start are one run.
            for rows in replicate.rows.chunk_by(|&a, &b| values.iter().all(|column| column[a] == column[b])) {
                let given = Vec::from_iter(values.iter().map(|column| column[rows[0]]));
                if given.iter().any(|value| value.is_nan()) {
                    skipped += rows.len();
                    continue;
                }
                let mut observations = Vec::new();
                for &row in rows {
                    observations.extend(self.observations_in(&measured, &[row], given[0])?);
                }
                let origin = RunOrigin { group, inputs: inputs.len() };
                self.add_pair(span, origin, states.iter().copied().zip(given).collect(), observations);
                inputs.push(sheet.samples(replicate, rows)?);
            }
        }
        if skipped > 0 {
            self.notes.push(format!("skipped {} with no value to start from", counted(skipped, "row")));
        }
        if self.runs.is_empty() {
            return Err(Error::input(format!("{}: no row has all that a run starts from", self.file)));
        }
        if givens.iter().all(|column| std::ptr::eq(*column, givens[0])) && sheet.sides.is_empty() {
            self.add_grid(values[0], replicates, &mut inputs);
        }
        Ok((measured.columns, sheet.fed(&inputs)?))
    }

    fn pair_span(&mut self, model: &Model, options: &FitOptions) -> (f64, f64) {
        let start = model.start_time();
        let own = model.time().filter(|_| options.from.is_empty()).map(|(_, end)| end - start);
        let length = if model.is_stepped() { own } else { options.step.or(own) }.unwrap_or(1.0);
        if options.from.is_empty() && !model.has(Feature::Curve) {
            let [start, end] = [start, start + length].map(short);
            self.notes.push(format!(
                "the table has no time, so each row is a run of its own, from t = {start} to {end}; a `time` line changes that"
            ));
        }
        if !options.from.is_empty() && !model.is_stepped() {
            let said = format!("each row is observed {} after its start (--step)", short(length));
            match model
                .time()
                .map(|(_, end)| end - start)
                .filter(|&own| options.step.is_none() && own != length)
            {
                Some(own) => self.warnings.push(format!(
                    "{said}, whatever the model's `time`; for the whole of that, give --step {}",
                    short(own)
                )),
                None => self.notes.push(said),
            }
        }
        (start, start + length)
    }

    /// Where one column decides a run, a curve can be drawn over its range. Each point of that needs its inputs.
    fn add_grid(&mut self, values: &[f64], replicates: &[Replicate], inputs: &mut Vec<Vec<Vec<Samples>>>) {
        let rows = replicates.iter().flat_map(|replicate| &replicate.rows);
        let (low, high) = extent(rows.map(|&row| values[row]).filter(|value| !value.is_nan()));
        for k in 0..=CURVE_POINTS {
            let value = low + (high - low) * k as f64 / CURVE_POINTS as f64;
            let mut own = inputs[0].clone();
            own.iter_mut().flatten().for_each(|samples| samples.values = vec![value]);
            self.grid.push((value, inputs.len()));
            inputs.push(own);
        }
    }
}
