//! Runs that are right by the equations, but seldom what was meant.

use verhulst_engine::{Cause, Clock, Failure, Jacobian, Segment, Slopes};
use verhulst_model::{Expr, Feature, Model};
use verhulst_numerics::extent;
use verhulst_study::{Error, traps};
use verhulst_words::{listed, short};

use super::TimeRun;
use super::observations::ObservedSeries;

impl TimeRun {
    pub(super) fn traps(&self, model: &Model) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.rows.idle_event.map(|event| traps::idle_event(model, event)));
        let past = listed(model.set_times().filter(|&time| time < self.span.start).map(short));
        warnings.extend((!past.is_empty()).then(|| {
            format!("`at {past}` is before the start, t = {}, and never fired", short(self.span.start))
        }));
        if model.has(Feature::Events) {
            let rows = self.rows.column(0);
            let mut states = model.syntax().equations.iter().map(|line| Expr::name(&line.name));
            warnings.extend(
                states.find_map(|state| traps::emptied_counter(model, &state, &rows[1.min(rows.len())..])),
            );
        }
        if self.rows.failure.is_none() && self.rows.stopped_at.is_none() && !model.has(Feature::Exact) {
            warnings.extend(self.runaway());
        }
        warnings
    }

    /// For observations that are drawn against counts over another interval than their own.
    pub(super) fn other_intervals(&self, counted: &[usize], every: f64) -> Vec<String> {
        let warning = |series: &ObservedSeries| {
            let name = &self.columns[series.column.filter(|column| counted.contains(column))?];
            let times = &self.observations.as_ref()?.times;
            let filled = times.iter().zip(&series.values).filter(|pair| !pair.1.is_nan()).map(|pair| *pair.0);
            // A row with a gap still ends an interval, unless most rows have one.
            let filled = Vec::from_iter(filled);
            let times = if 2 * filled.len() > times.len() { times } else { &filled };
            let spacings = times.windows(2).map(|pair| (pair[1] - pair[0]).abs()).filter(|&gap| gap > 0.0);
            let (least, most) = extent(spacings);
            let [least, most, every] = [least.is_finite().then_some(least)?, most, every].map(short);
            let opening = format!("{name} is counted over {every}, but its observations are");
            match least == most {
                true => (least != every)
                    .then(|| format!("{opening} {least} apart; to compare them, give --every {least}")),
                false => Some(format!(
                    "{opening} from {least} to {most} apart; `fit --evaluate` compares each over its own interval"
                )),
            }
        };
        self.observations.iter().flat_map(|data| &data.series).filter_map(warning).collect()
    }

    /// For a state that began above 0, and ends below it in a fall that feeds on itself.
    fn runaway(&self) -> Option<String> {
        let system = self.solver.system();
        let (first, last) = (self.rows().next()?, self.rows().last()?);
        let sunk = Vec::from_iter(
            (0..system.shown).filter(|&state| first[1 + state] > 0.0 && last[1 + state] < 0.0),
        );
        sunk.first()?;
        let mut point = last[1..=system.shown].to_vec();
        point.resize(system.states.len(), 0.0);
        let mut jacobian = Jacobian::new(system);
        let places = jacobian.places.clone();
        let Slopes { values, entries, .. } = jacobian.at(last[0], &point);
        let unit = f64::from(system.clock == Clock::Discrete);
        let rate = |state: usize| values[state] - unit * point[state];
        let runs_away = |&state: &usize| {
            let row = || places.iter().zip(entries).filter(move |(place, _)| place.0 == state);
            let quickening =
                row().map(|(place, slope)| slope * rate(place.1)).sum::<f64>() - unit * rate(state);
            let falls =
                self.rows.column(1 + state).windows(2).filter(|pair| pair[0] >= 0.0 && pair[1] < 0.0).count();
            falls == 1
                && rate(state) < 0.0
                && quickening < 0.0
                && row().any(|(place, &slope)| place.1 == state && slope > unit)
        };
        let state = sunk.into_iter().find(runs_away)?;
        let (name, time) = (&self.columns[1 + state], short(self.fall_through_zero(state)?));
        Some(format!(
            "{name} passes 0 at t = {time}, and at the end is falling ever faster; {}",
            Failure::plunge_help(name)
        ))
    }

    /// The failure of a run in which a state passed 0 on its way to minus infinity.
    pub(super) fn plunge(&self) -> Option<Error> {
        let failure = self.rows.failure?;
        let Cause::Plunge(state) = failure.cause else { return None };
        let passed = short(self.fall_through_zero(state)?);
        let name = &self.solver.system().states[state].name;
        let message = format!(
            "{name} passes 0 at t = {passed}, and falls to minus infinity near t = {}",
            short(failure.time)
        );
        Some(Error::math(message).help(Failure::plunge_help(name)))
    }

    /// When a state last went from 0 or more to less.
    fn fall_through_zero(&self, state: usize) -> Option<f64> {
        let mut batch = self.solver.batch(1);
        batch.start(&[[]]);
        let mut fall = None;
        let mut was_above = batch.state(0, state) >= 0.0;
        let mut pass = |time: f64, is_above: bool| {
            fall = if std::mem::replace(&mut was_above, is_above) && !is_above { Some(time) } else { fall };
        };
        if self.solver.is_discrete() {
            while batch.time(0) < self.span.end && batch.failure(0).is_none() {
                batch.advance(batch.time(0) + 1.0);
                pass(batch.time(0), batch.state(0, state) >= 0.0);
            }
        } else {
            batch.observe(self.span.end, &mut |_: usize, segment: &Segment<'_>| {
                let course = segment.polynomial(state);
                pass(segment.start, course.at(0.0) >= 0.0);
                let part = course.crossings(0.0).into_iter().fold(0.0, f64::max);
                pass(segment.start + part * (segment.end - segment.start), course.at(1.0) >= 0.0);
            });
        }
        fall
    }
}
