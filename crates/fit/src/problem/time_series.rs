//! Lays out a table whose rows follow runs through time.

use verhulst_model::{Expr, ExprKind, Model};
use verhulst_numerics::{extent, mean};
use verhulst_study::{Error, Moment, Result, TimeSpan, inputs};
use verhulst_table::{Column, Time};
use verhulst_words::{in_full, short};

use super::design::RunOrigin;
use super::feeds::retimed;
use super::intervals::Intervals;
use super::layout::Measured;
use super::sheet::{Replicate, Sheet};
use super::timeline::Timeline;
use super::{Design, FitMode, ModelRun, Observation};
use crate::{CountInterval, FitOptions};

/// An `at` before the first row moves the start, unless it is further off than this many lengths of the data.
const FARTHEST_DOSE: f64 = 10.0;

/// One run, in the data's time.
struct Course {
    group: usize,
    treatment: String,
    /// In the order of time.
    rows: Vec<usize>,
    start: f64,
    intervals: Vec<Option<Intervals>>,
}

impl Design {
    pub(super) fn add_time_series<'d>(
        &mut self,
        sheet: &'d Sheet,
        time: &Time,
        replicates: &[Replicate],
        options: &FitOptions,
    ) -> Result<(Vec<&'d Column>, Model)> {
        let measured = self.add_series(sheet, &[], options)?;
        if self.mode == FitMode::OneStep && !self.measures_states() {
            let message = "--one-step starts each step from the data, but no column measures a state itself";
            return Err(Error::input(message).help("pair a state with its column by --observe STATE=COLUMN"));
        }
        self.axis.clone_from(&time.name);
        self.calendar.clone_from(&time.calendar);
        let span = extent(replicates.iter().flat_map(|it| &it.rows).map(|&row| time.values[row]));
        // Where hours start again, `--start 0` is not the later midnight.
        let told =
            match Moment::resolve_in("--start", options.start, &options.dates.start, &sheet.data, time)? {
                Some(late) if late > span.0 => {
                    options.start.filter(|&start| start <= span.0 && !time.dated).or(Some(late))
                }
                told => told,
            };
        let is_after = options.interval.map_or(time.begins_period, |side| side == CountInterval::After);
        if options.interval.is_some() && self.series.iter().all(|series| !series.counts) {
            return Err(Error::input("--interval is for counts, and no column is fitted by an `incidence`"));
        }
        check_start(told, span)?;
        let mut courses = Vec::new();
        for (group, replicate) in replicates.iter().enumerate() {
            courses.extend(self.courses(sheet, &measured, (time, is_after), (group, replicate), told)?);
        }
        let earliest = extent(courses.iter().map(|course| course.start)).0;
        self.timeline = Timeline::new(&sheet.model, earliest, options.step)?;
        if let Some(start) = self.dosing_start(&sheet.model, span, earliest).filter(|_| told.is_none()) {
            courses.iter_mut().for_each(|course| course.start = start);
            self.timeline = Timeline::new(&sheet.model, start, options.step)?;
        }

        let mut all_inputs = Vec::new();
        for course in &courses {
            let mut own = sheet.samples(&replicates[course.group], &course.rows)?;
            if told.is_none() && course.start < time.values[course.rows[0]] {
                let notes = sheet.reach_back(&mut own, course.start);
                self.notes.extend(notes.into_iter().filter(|_| all_inputs.is_empty()));
            }
            let ends = course.intervals.iter().flatten().filter_map(|it| it.ends.last().copied());
            if let Some(end) = ends.reduce(f64::max).filter(|_| is_after) {
                sheet.reach_on(&mut own, time.values[course.rows[course.rows.len() - 1]], end);
            }
            all_inputs.push(own);
            self.add_course(sheet, &measured, &time.values, course)?;
        }
        self.remark_on_intervals(
            courses.iter().map(|course| (course.start, &course.intervals[..])),
            told.is_some(),
        );
        // A treatment may be written on the first row of its run alone.
        let is_once_a_run = |column: &Column| {
            let filled = |course: &Course| {
                course.rows.iter().filter(|&&row| column.numbers().is_ok_and(|it| !it[row].is_nan())).count()
            };
            courses.iter().all(|course| filled(course) == 1)
        };
        self.remark_on_start(&sheet.model, told.is_some());
        let varying = sheet.fed_columns().into_iter();
        self.warnings.extend(
            varying
                .filter(|column| !is_once_a_run(column))
                .filter_map(|column| inputs::gaps(&sheet.data, column)),
        );
        let mut model = sheet.fed(&all_inputs)?;
        self.remark_on_counts(&model, time, options.interval.is_some());
        if !self.timeline.is_identity() && model.series().any(|series| !series.is_treatment()) {
            self.notes.push(format!(
                "the inputs' times are taken to be in `{}`, as the data's are, and not in steps",
                self.axis
            ));
            model = retimed(&model, None, |time| self.timeline.between_steps(time))?;
        }
        Ok((measured.columns, self.with_dates_in_steps(model)?))
    }

    /// Where a map's step is not the data's unit, the dates of its `at` lines become numbers of steps.
    fn with_dates_in_steps(&self, model: Model) -> Result<Model> {
        if self.timeline.is_identity() {
            return Ok(model);
        }
        let mut syntax = model.syntax().clone();
        if let Some(((calendar, span), step)) =
            syntax.calendar.as_ref().zip(self.timeline.step().filter(|&step| step != 1.0))
        {
            let message = format!(
                "this makes each step of the map one of the {calendar}, but the fit's step is {} of them",
                short(step)
            );
            return Err(model
                .error(*span, message)
                .help("name the unit of one step, as in `dated \"weeks from ...\"`, or drop this line")
                .into());
        }
        for expr in syntax.expressions_mut() {
            if let ExprKind::Date(_, Some(time)) = expr.kind {
                let step = self.timeline.model_time(time).map_err(|why| model.error(expr.span, why))?;
                *expr = Expr::number(step).at(expr.span);
            }
        }
        Ok(model.derive(syntax)?)
    }

    fn courses(
        &self,
        sheet: &Sheet,
        measured: &Measured<'_>,
        (time, is_after): (&Time, bool),
        (group, replicate): (usize, &Replicate),
        told: Option<f64>,
    ) -> Result<Vec<Course>> {
        let times = &time.values;
        let mut rows = replicate.rows.clone();
        rows.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        let in_use = [&measured.columns[..], &sheet.fed_columns()].concat();
        let mut courses = Vec::new();
        for (treatment, rows) in sheet.treatments(&rows, times)? {
            let own = |series: usize| {
                let intervals =
                    self.series[series].counts.then(|| Intervals::of(series, &in_use, times, &rows))?;
                Some(if is_after { intervals.after(time, &rows) } else { intervals })
            };
            let intervals = (0..self.series.len()).map(own).collect();
            courses.push(Course { group, treatment, start: times[rows[0]], rows, intervals });
        }
        let mut starts = vec![times[rows[0]]];
        for intervals in courses.iter().flat_map(|course| course.intervals.iter().flatten()) {
            if intervals.is_open(told.is_some()) {
                let help =
                    if is_after { "add a row with NA at its end" } else { "give its beginning with --start" };
                let line = sheet.data.lines()[rows[0]];
                return Err(self
                    .fault(line, "with one row, the interval of its count is unknown")
                    .help(help));
            }
            starts.extend(intervals.usual_start());
        }
        let start = told.unwrap_or(extent(starts).0);
        courses.iter_mut().for_each(|course| course.start = start);
        Ok(courses)
    }

    /// The model's own start, if an `at` between it and the data would otherwise be lost.
    fn dosing_start(&self, model: &Model, (first, last): (f64, f64), start: f64) -> Option<f64> {
        let own = model.start_time();
        let is_lost = model.set_times().any(|time| (own..start).contains(&time));
        let is_near = first - own <= FARTHEST_DOSE * (last - first);
        (is_lost && is_near && self.timeline.is_identity()).then_some(own)
    }

    fn add_course(
        &mut self,
        sheet: &Sheet,
        measured: &Measured<'_>,
        times: &[f64],
        course: &Course,
    ) -> Result<()> {
        let line = |row: usize| sheet.data.lines()[row];
        let at = |place: f64, row: usize| {
            self.timeline.model_time(place).map_err(|why| self.fault(line(row), &why))
        };
        let start = at(course.start, course.rows[0])?;
        let same_time = course.rows.chunk_by(|&a, &b| times[a] == times[b]);
        let mut moments = Vec::from_iter(same_time.map(|rows| (times[rows[0]], rows)));
        for &end in
            course.intervals.iter().flatten().flat_map(|it| &it.ends).filter(|&&end| end > course.start)
        {
            if let Err(place) = moments.binary_search_by(|moment| moment.0.total_cmp(&end)) {
                moments.insert(place, (end, &[]));
            }
        }
        let row_of = |rows: &[usize]| *rows.first().unwrap_or(&course.rows[0]);
        let model_times =
            moments.iter().map(|&(time, rows)| at(time, row_of(rows))).collect::<Result<Vec<_>>>()?;
        let mut stops = Vec::new();
        let mut seen = vec![0; self.series.len()];
        for (&(time, rows), model_time) in moments.iter().zip(model_times) {
            let mut observations = Vec::new();
            for (series, intervals) in course.intervals.iter().enumerate() {
                let rows = match intervals.as_ref().map(|it| it.counted_at(time)) {
                    None => rows,
                    Some(None) => &[],
                    Some(Some(own)) => moments
                        .binary_search_by(|it| it.0.total_cmp(&own))
                        .map_or(&[][..], |place| moments[place].1),
                };
                observations.extend(self.observations_of(measured, series, rows, time)?);
            }
            self.check_repeats(&observations, !sheet.label_columns.is_empty())?;
            let states = self.mean_states(&observations);
            if self.mode == FitMode::OneStep {
                // A state's first value, and as many more as it has lags, are given and not predicted.
                observations.retain(|observation| {
                    seen[observation.series] += 1;
                    let state = self.series[observation.series].state;
                    state.is_none_or(|state| seen[observation.series] > sheet.model.lags()[state] + 1)
                });
            }
            let is_empty = |it: &mut Observation| {
                time == course.start && self.series[it.series].counts && it.value != 0.0
            };
            for Observation { line, .. } in Vec::from_iter(observations.extract_if(.., is_empty)) {
                self.warnings.push(format!(
                    "the count on line {line} is left out: it is at --start, so its interval is empty; an earlier --start, or none, takes it in"
                ));
            }
            let mut stop = self.stop(model_time, observations, states);
            let ends_here =
                |&series: &usize| course.intervals[series].as_ref().is_some_and(|it| it.ends_at(time));
            stop.resets = (0..self.series.len()).filter(ends_here).collect();
            stops.push(stop);
        }
        let labels =
            [&self.groups[course.group], &course.treatment].into_iter().filter(|label| !label.is_empty());
        let label = Vec::from_iter(labels.cloned()).join("/");
        let origin = RunOrigin { group: course.group, inputs: self.runs.len() };
        self.runs.push(ModelRun { label, origin, start, stops });
        Ok(())
    }

    fn check_repeats(&mut self, observations: &[Observation], has_replicates: bool) -> Result<()> {
        let Some([earlier, later]) = observations.windows(2).find(|pair| pair[0].series == pair[1].series)
        else {
            return Ok(());
        };
        if self.mode == FitMode::OneStep {
            let why = format!("this time is also on line {}, so the step from it is unclear", earlier.line);
            return Err(self.fault(later.line, &why).help("tell the series apart with --replicate COLUMN"));
        }
        let advice = if has_replicates { "" } else { "; --replicate COLUMN gives each series its own" };
        let note = format!("rows with the same time count as repeated measures of one run{advice}");
        self.notes.extend((!self.notes.contains(&note)).then_some(note));
        Ok(())
    }

    fn mean_states(&self, observations: &[Observation]) -> Vec<(usize, f64)> {
        let state_of =
            |observation: &Observation| Some((self.series[observation.series].state?, observation.value));
        let mut values: Vec<(usize, f64)> = observations.iter().filter_map(state_of).collect();
        values.sort_by_key(|&(state, _)| state);
        let average = |same: &[(usize, f64)]| (same[0].0, mean(same.iter().map(|pair| pair.1)));
        values.chunk_by(|a, b| a.0 == b.0).map(average).collect()
    }
}

fn check_start(told: Option<f64>, (first, last): (f64, f64)) -> Result<()> {
    if let Some(start) = told.filter(|&start| !(start <= first && start.is_finite())) {
        let message =
            format!("--start {} is after the first time in the data, {}", in_full(start), short(first));
        return Err(Error::input(message).help("leave the earlier rows out with --ignore-lines"));
    }
    let length = last - told.unwrap_or(first);
    if length > 0.0 {
        let from = if told.is_some() { "--start" } else { "the first row" };
        TimeSpan::check_length(&format!("the time from {from} to the last row"), length)?;
    }
    Ok(())
}
