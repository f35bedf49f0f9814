//! Runs that are right by the equations, but seldom what was meant.

use verhulst_engine::{Cause, Segment};
use verhulst_model::{Expr, Feature, Model, Trigger};
use verhulst_study::{Error, traps};
use verhulst_words::{listed, short};

use super::TimeRun;

impl TimeRun {
    pub(super) fn traps(&self, model: &Model) -> Vec<String> {
        let mut warnings = Vec::from_iter(self.rows.idle_event.map(|event| traps::idle_event(model, event)));
        let times = model.syntax().events.iter().flat_map(|event| match &event.trigger {
            Trigger::At(times) => &times[..],
            _ => &[],
        });
        let past = times.filter_map(|time| model.constant(time).ok()).filter(|&time| time < self.span.start);
        let past = listed(past.map(short));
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
            warnings.extend((0..self.solver.system().shown).find_map(|state| self.runaway(state)));
        }
        warnings
    }

    /// For a state that began above 0, and ends far below it and falling ever faster.
    fn runaway(&self, state: usize) -> Option<String> {
        let last = *self.rows().last()?.get(1 + state).filter(|last| **last < 0.0)?;
        let [times, values] = [0, 1 + state].map(|column| self.rows.column(column));
        let above = values.iter().rposition(|&value| value >= 0.0).filter(|_| values[0] > 0.0)?;
        let slopes =
            (above + 1..values.len()).map(|k| (values[k] - values[k - 1]) / (times[k] - times[k - 1]));
        let slopes = Vec::from_iter(slopes);
        let quickens = slopes.len() > 2
            && slopes.is_sorted_by(|a, b| a >= b)
            && slopes[slopes.len() - 1] < 2.0 * slopes[0];
        let is_far = values[..=above].iter().all(|&value| (0.0..-last).contains(&value));
        let time = short((quickens && is_far).then(|| self.fall_through_zero(state))??);
        let name = &self.columns[1 + state];
        Some(format!(
            "{name} passes 0 at t = {time}, and falls ever faster from there; if it is a population, end the run there with `when {name} <= 0: stop`"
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
        Some(Error::math(message).help(format!(
            "if it is a population, end the run where it runs out, with `when {name} <= 0: stop`"
        )))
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
