//! Lays the rows of a table out as a [`Design`].

use verhulst_model::{Model, Quantity};
use verhulst_numerics::{extent, mean};
use verhulst_study::{Error, Result, TimeSpan};
use verhulst_table::{Column, Data};
use verhulst_words::{counted, in_full, short};

use super::timeline::{Timeline, moved};
use super::{DataSeries, Design, FitMode, ModelRun, Observation, columns};
use crate::FitOptions;
use crate::options::sides_of;

impl Design {
    pub(super) fn new(model: &Model, data: &Data, options: &FitOptions) -> Result<Self> {
        if options.step.is_some_and(|step| !(step > 0.0 && step.is_finite())) {
            return Err(Error::input("--step must be positive"));
        }
        let mode = match (options.from.is_empty(), options.one_step) {
            (false, _) => FitMode::Pairs,
            (true, true) => FitMode::OneStep,
            (true, false) => FitMode::Trajectory,
        };
        let mut design =
            Self { mode, file: data.file().to_owned(), notes: data.notes().to_vec(), ..Self::default() };
        let columns = match mode {
            FitMode::Pairs => design.add_pairs(model, data, options)?,
            _ => design.add_time_series(model, data, options)?,
        };
        for (number, column) in columns.iter().enumerate() {
            let gaps = column.numbers()?.iter().filter(|value| value.is_nan()).count();
            let header = column.header();
            if design.values_of(number).next().is_none() {
                return Err(Error::input(format!("{}: `{header}` has no values to fit", data.file()))
                    .help("name the columns that have some with --observe, and add --only"));
            }
            design
                .notes
                .extend((gaps > 0).then(|| format!("skipped {} in `{header}`", counted(gaps, "gap"))));
        }
        Ok(design)
    }

    /// The model with the data's span as its time line.
    pub(super) fn align(&mut self, model: &Model) -> Result<Model> {
        let (start, end) = self.span();
        if self.mode == FitMode::Pairs {
            return Ok(model.clone());
        }
        if end == start {
            return Err(Error::input(format!("{}: every row has the same time", self.file))
                .help("name the time column with --time, or give an earlier --start"));
        }
        if let Some(step) = self.timeline.step() {
            self.notes.push(format!("one step of the model is {} in `{}` (--step)", short(step), self.axis));
        }
        moved(model, (start, end), &mut self.notes)
    }

    fn add_series<'d>(&mut self, model: &Model, pairs: Vec<columns::Pairing<'d>>) -> Result<Vec<&'d Column>> {
        for (name, column) in &pairs {
            self.series.push(DataSeries {
                expression: model.expression(name)?,
                state: state_named(model, name),
                name: name.clone(),
                column: column.header().to_owned(),
            });
        }
        Ok(pairs.into_iter().map(|pair| pair.1).collect())
    }

    /// The values of these rows, without the gaps.
    fn observations_in(&self, columns: &[&Column], rows: &[usize], place: f64) -> Result<Vec<Observation>> {
        let run = self.runs.len();
        let mut observations = Vec::new();
        for (series, column) in columns.iter().enumerate() {
            let values = column.numbers()?;
            for &row in rows.iter().filter(|&&row| !values[row].is_nan()) {
                let line = column.lines()[row];
                observations.push(Observation { series, run, place, value: values[row], line });
            }
        }
        Ok(observations)
    }

    fn add_time_series<'d>(
        &mut self,
        model: &Model,
        data: &'d Data,
        options: &FitOptions,
    ) -> Result<Vec<&'d Column>> {
        let time = data.time()?;
        self.notes.push(time.note.clone());
        let labels = options.replicate.as_deref().map(|name| data.column(name)).transpose()?;
        let taken: Vec<&Column> = labels.into_iter().chain([&data.columns()[time.column]]).collect();
        let pairs = columns::pair(model, data, &taken, options, &mut self.notes)?;
        let columns = self.add_series(model, pairs)?;
        if self.mode == FitMode::OneStep && !self.measures_states() {
            let message = "--one-step starts each step from the data, but no column measures a state itself";
            return Err(Error::input(message).help("pair a state with its column by --observe STATE=COLUMN"));
        }
        let earliest = extent(time.values.iter().copied()).0;
        if let Some(start) = options.start.filter(|&start| !(start <= earliest && start.is_finite())) {
            let message = format!(
                "--start {} is after the first time in the data, {}",
                in_full(start),
                short(earliest)
            );
            return Err(Error::input(message).help("leave the earlier rows out with --ignore-lines"));
        }
        let length = extent(time.values.iter().copied()).1 - options.start.unwrap_or(earliest);
        if length > 0.0 {
            let from = if options.start.is_some() { "--start" } else { "the first row" };
            TimeSpan::check_length(&format!("the time from {from} to the last row"), length)?;
        }
        self.axis = time.name.clone();
        self.timeline = Timeline::new(model, options.start.unwrap_or(earliest), options.step)?;

        let mut has_repeats = false;
        let replicates = labels.map_or_else(|| vec![("", (0..data.rows()).collect())], Column::groups);
        for (label, mut rows) in replicates {
            if labels.is_some() && label.is_empty() {
                let line = data.lines()[rows[0]];
                return Err(self.fault(line, "this row has no label in the --replicate column"));
            }
            rows.sort_by(|&a, &b| time.values[a].total_cmp(&time.values[b]));
            let at = |place: f64, row: usize| {
                self.timeline.model_time(place).map_err(|why| self.fault(data.lines()[row], &why))
            };
            let start = at(options.start.unwrap_or(time.values[rows[0]]), rows[0])?;
            let moments: Vec<&[usize]> = rows.chunk_by(|&a, &b| time.values[a] == time.values[b]).collect();
            let times =
                moments.iter().map(|rows| at(time.values[rows[0]], rows[0])).collect::<Result<Vec<_>>>()?;
            let mut stops = Vec::new();
            let mut seen = vec![0; columns.len()];
            for (rows, model_time) in moments.into_iter().zip(times) {
                let mut observations = self.observations_in(&columns, rows, time.values[rows[0]])?;
                let repeat = observations.windows(2).find(|pair| pair[0].series == pair[1].series);
                if let Some([earlier, later]) = repeat.filter(|_| self.mode == FitMode::OneStep) {
                    let line = earlier.line;
                    let why = format!("this time is also on line {line}, so the step from it is unclear");
                    let help = "tell the series apart with --replicate COLUMN";
                    return Err(self.fault(later.line, &why).help(help));
                }
                has_repeats |= repeat.is_some();
                let measured = self.mean_states(&observations);
                if self.mode == FitMode::OneStep {
                    // A state's first value, and as many more as it has lags, are given and not predicted.
                    observations.retain(|observation| {
                        seen[observation.series] += 1;
                        let state = self.series[observation.series].state;
                        state.is_none_or(|state| seen[observation.series] > model.lags()[state] + 1)
                    });
                }
                stops.push(self.stop(model_time, observations, measured));
            }
            self.runs.push(ModelRun { label: label.to_owned(), start, stops });
        }
        if has_repeats {
            self.notes.push("rows with the same time count as repeated measures of one run; --replicate COLUMN gives each series its own".into());
        }
        Ok(columns)
    }

    fn mean_states(&self, observations: &[Observation]) -> Vec<(usize, f64)> {
        let state_of =
            |observation: &Observation| Some((self.series[observation.series].state?, observation.value));
        let mut values: Vec<(usize, f64)> = observations.iter().filter_map(state_of).collect();
        values.sort_by_key(|&(state, _)| state);
        let average = |same: &[(usize, f64)]| (same[0].0, mean(same.iter().map(|pair| pair.1)));
        values.chunk_by(|a, b| a.0 == b.0).map(average).collect()
    }

    fn add_pairs<'d>(
        &mut self,
        model: &Model,
        data: &'d Data,
        options: &FitOptions,
    ) -> Result<Vec<&'d Column>> {
        if options.replicate.is_some() || options.start.is_some() {
            let message = "with --from each row is a run of its own, so --replicate and --start do not apply";
            return Err(Error::input(message));
        }
        let mut taken = Vec::new();
        let mut sources = Vec::new();
        for (name, header) in options.from.iter().map(|pair| sides_of(pair)) {
            let unknown = Error::input(format!("the model has no state `{name}`"));
            let state = state_named(model, name).ok_or(unknown.help("--from is written STATE=COLUMN"))?;
            let column = data.column(header)?;
            taken.push(column);
            sources.push((state, column.numbers()?));
        }
        self.axis = taken[0].name().to_owned();
        let pairs = columns::pair(model, data, &taken, options, &mut self.notes)?;
        let columns = self.add_series(model, pairs)?;
        let start = model.start_time();
        let end = start + if model.is_stepped() { 1.0 } else { options.step.unwrap_or(1.0) };
        for row in 0..data.rows() {
            let measured: Vec<_> = sources.iter().map(|&(state, values)| (state, values[row])).collect();
            if measured.iter().all(|(_, value)| !value.is_nan()) {
                let observations = self.observations_in(&columns, &[row], measured[0].1)?;
                self.add_pair((start, end), measured, observations);
            }
        }
        let skipped = data.rows() - self.runs.len();
        if skipped > 0 {
            self.notes.push(format!("skipped {} with no value to start from", counted(skipped, "row")));
        }
        Ok(columns)
    }
}

fn state_named(model: &Model, name: &str) -> Option<usize> {
    if let Ok(Quantity::Initial(state)) = model.quantity(name) { Some(state) } else { None }
}
