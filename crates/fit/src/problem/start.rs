//! Says when a fit's runs begin, and warns where the model seems to have meant another time.

use verhulst_model::{Feature, Model, Quantity, Trigger};
use verhulst_numerics::extent;
use verhulst_words::{listed, short};

use super::{Design, FitMode, Unknown};

/// Of the times of `at`, in a note.
const MOST_DATES: usize = 3;

impl Design {
    /// `model` is as it was written.
    pub(super) fn remark_on_start(&mut self, model: &Model, is_told: bool) {
        let (first, last) = extent(self.runs.iter().map(|run| self.timeline.data_time(run.start)));
        if !(is_told || model.has(Feature::Curve) || self.mode == FitMode::OneStep) {
            let when = if first == last {
                self.spell_time(first)
            } else {
                "the beginning of each replicate".to_owned()
            };
            self.notes.push(format!("the initial values hold at {when}; --start changes that"));
        }
        if self.calendar.is_some() {
            let times = listed(
                model.set_times().take(MOST_DATES).map(|time| self.spell_time(self.timeline.data_time(time))),
            );
            self.notes.extend((!times.is_empty()).then(|| format!("`at` fires first at {times}")));
        }
        let own = model.start_time();
        // A model that starts at 0 says nothing about data that are in years.
        let is_near = own < first && first - own < self.span().1 - first && self.timeline.is_identity();
        if is_told || !is_near {
            return;
        }
        let is_lost = |trigger: &Trigger| match trigger {
            Trigger::Every { first: Some(time), .. } => {
                model.constant(time).is_ok_and(|time| (own..first).contains(&time))
            }
            _ => false,
        };
        let [own, first] = [own, first].map(short);
        if let Some(event) = model.syntax().events.iter().find(|event| is_lost(&event.trigger)) {
            self.warnings.push(format!("`{event}` does not fire before the data begin, at t = {first}; to take that in, give --start {own}"));
        } else if model.syntax().time.is_some() {
            self.early_start = Some(format!(
                "the model's time begins at {own}, but the fit's at {first}; if it was meant for t = {own}, give --start {own}"
            ));
        }
    }

    /// For first values that hold at another time than they seem to.
    pub(super) fn remark_on_first_values(&mut self, model: &Model, free: &[Quantity], unknowns: &[Unknown]) {
        let is_held = |&state: &usize| {
            !free.contains(&Quantity::Initial(state)) && model.initial_values()[state] != 0.0
        };
        let held = (0..model.states().len()).find(is_held).filter(|_| self.mode == FitMode::Trajectory);
        let name = |state: usize| model.name_of(model.states()[state]);
        let doubt = held
            .zip(self.early_start.take())
            .map(|(state, why)| format!("the first value of {} is not fitted, and {why}", name(state)));
        self.warnings.extend(doubt);
        let (first, last) = extent(self.runs.iter().map(|run| self.timeline.data_time(run.start)));
        let shared =
            unknowns.iter().find(|it| it.group.is_none() && matches!(free[it.input], Quantity::Initial(_)));
        if let Some(shared) = shared.filter(|_| first < last) {
            let [first, last] = [first, last].map(short);
            self.warnings.push(format!(
                "the replicates share the first value of {}, but begin at times from {first} to {last}; --start {first} begins them together",
                shared.name
            ));
        }
    }
}
