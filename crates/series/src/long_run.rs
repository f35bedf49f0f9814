//! A run that is followed until it has settled, or the budget of work is spent. Both commands measure on one.
//!
//! The first span is the [`Horizon`]'s. While some state drifts, or a command cannot decide, the run is made four times
//! as long. An irregular run is also looked at much later, since chaos can be a long transient.

use verhulst_engine::{Cause, System};
use verhulst_model::Model;
use verhulst_numerics::extent;
use verhulst_study::{Result, TimeSpan};
use verhulst_words::{listed, rounded, short};

use crate::conserved::{clocks, freeze_accumulators};
use crate::course::{Course, Drift, PARTS};
use crate::equilibrium::Linearisation;
use crate::heteroclinic::Heteroclinic;
use crate::horizon::{Horizon, Sequel, SpanRequest};
use crate::logarithms::Logarithmic;

const LENGTHENING: f64 = 4.0;
/// An irregular run is looked at again after this many times its first length.
const LOOK_AHEAD: f64 = 16.0;
/// However long the run, no more than this many times its first length is measured.
const MOST_MEASURED: f64 = 8.0;
/// Swings are on their way to an equilibrium if they shrink at its own rate, to within this part of it.
const SAME_DAMPING: f64 = 0.15;
/// A run shows a population below this as 0.
const LEAST_SHOWN: f64 = 1e-290;

pub(crate) struct LongRun {
    /// With its accumulators stopped.
    pub system: System,
    pub horizon: Horizon,
    pub course: Course,
    pub heteroclinic: Option<Heteroclinic>,
    /// The time until which an irregular run was seen to stay so.
    pub lasts_until: Option<f64>,
    /// Whether the span was moved past a transient that looked like the attractor.
    pub has_skipped_transient: bool,
    /// Whether `--to` set the end.
    pub is_told: bool,
    /// The rate at which the swings die away, if the run has been found to spiral in too slowly to be waited for.
    pub damping: Option<f64>,
    pub clocks: Vec<usize>,
    logarithmic: Logarithmic,
    first_length: f64,
    /// The run's length over that, and the most that the budget allows.
    effort: f64,
    most_effort: f64,
}

impl LongRun {
    pub fn of(model: &Model, mut system: System, request: &SpanRequest<'_>) -> Result<Self> {
        let clocks = clocks(&system);
        let accumulators = freeze_accumulators(&mut system);
        let horizon = Horizon::of(model, &system, request);
        let (samples, skip) =
            horizon.as_ref().map_or((&[][..], system.start), |it| (&it.samples, it.span.skip));
        let mut logarithmic = Logarithmic::of(&system, samples, system.start..=skip, |_| true);
        // A run can leave a loop through the solver's own error, and then fail.
        let heteroclinic = Heteroclinic::find(model, &system, &logarithmic, request, horizon.as_ref().ok());
        let horizon = match &heteroclinic {
            Some(cycle) => cycle.horizon(model, &system, request)?,
            None => horizon?,
        };
        let follow =
            |it: &Logarithmic| Course::of(it, horizon.settings, horizon.span, &horizon.scales, &accumulators);
        // A population can reach 0 after all, as under a square root, and then has no logarithm.
        let course = follow(&logarithmic).or_else(|_| {
            logarithmic = Logarithmic::plain(&system);
            follow(&logarithmic)
        })?;
        let mut run = Self {
            course,
            clocks,
            damping: None,
            first_length: horizon.span.length(),
            system,
            horizon,
            heteroclinic,
            lasts_until: None,
            has_skipped_transient: false,
            is_told: request.to.is_some(),
            logarithmic,
            effort: 1.0,
            most_effort: request.most_effort,
        };
        run.settle(model, request);
        Ok(run)
    }

    fn settle(&mut self, model: &Model, request: &SpanRequest<'_>) {
        while self.drift().is_some()
            && !self.spirals_in()
            && self.extend(model, request, LENGTHENING * self.effort)
        {}
        // What still drifts stays undecided, however much of it is measured.
        if self.drift().is_some() && self.effort > LENGTHENING {
            let span = &mut self.horizon.span;
            span.skip = span.skip.max(span.end - self.first_length);
        }
    }

    /// Whether the swings shrink as those of a stable equilibrium do. If so, that is where the run comes to rest.
    fn spirals_in(&mut self) -> bool {
        let Horizon { scales, span, .. } = &self.horizon;
        let is_shrinking = matches!(self.course.drift(), Some((_, Drift::Shrinking)));
        let rates = || {
            let mut slopes = Linearisation::of(&self.system)?;
            let centre = slopes.equilibrium(&self.logarithmic.ordinary(&self.course.centre()), scales)?;
            slopes.rates(&centre, scales, |_| true).filter(|rates| rates.iter().all(|rate| rate.is_finite()))
        };
        let Some(rates) = (is_shrinking && !self.is_told).then(rates).flatten() else { return false };
        let (_, slowest) = extent(rates.iter().filter(|rate| rate.norm() != 0.0).map(|rate| rate.re));
        let expected = slowest * span.measured() / PARTS as f64;
        if self.course.dampings().all(|damping| (damping / expected - 1.0).abs() < SAME_DAMPING)
            && self.course.swings()
        {
            self.damping = Some(-slowest);
            self.horizon.rest = Some(rates);
            self.horizon.is_final = true;
        }
        self.damping.is_some()
    }

    fn follow(&self, horizon: &Horizon, span: TimeSpan) -> Result<Course> {
        Course::of(&self.logarithmic, horizon.settings, span, &horizon.scales, &self.course.accumulators)
    }

    fn may_reach(&self, effort: f64) -> bool {
        let is_over = self.heteroclinic.is_some() || self.horizon.is_final;
        !self.is_told && !is_over && effort <= self.most_effort
    }

    fn extend(&mut self, model: &Model, request: &SpanRequest<'_>, effort: f64) -> bool {
        if !self.may_reach(effort) {
            return false;
        }
        let sequel = Sequel {
            length: effort * self.first_length,
            most_steps: (2.0 * effort / self.effort) as u64 * self.horizon.steps.max(request.flow_steps),
        };
        let skipped = 1.0 - (MOST_MEASURED / effort).min(0.5);
        let request = SpanRequest { sequel: Some(sequel), skipped, ..*request };
        let horizon = Horizon::of(model, &self.system, &request);
        if self.course.has_troughs() {
            self.heteroclinic =
                Heteroclinic::find(model, &self.system, &self.logarithmic, &request, horizon.as_ref().ok());
        }
        let horizon =
            self.heteroclinic.as_ref().map_or(horizon, |it| it.horizon(model, &self.system, &request));
        let followed = horizon.and_then(|horizon| Ok((self.follow(&horizon, horizon.span)?, horizon)));
        match followed {
            Ok((course, horizon)) if horizon.failure.is_none() => {
                (self.course, self.horizon, self.effort) = (course, horizon, effort);
                true
            }
            failed => {
                self.horizon.failure = failed.ok().and_then(|(_, horizon)| horizon.failure);
                self.horizon.is_final = true;
                false
            }
        }
    }

    /// Runs on, for a verdict that is undecided. False if the budget or `--to` forbids it.
    pub fn lengthen(&mut self, model: &Model, request: &SpanRequest<'_>) -> bool {
        let has_room = self.effort < 2.0 * MOST_MEASURED;
        let is_longer = has_room && self.extend(model, request, LENGTHENING * self.effort);
        if is_longer {
            self.settle(model, request);
        }
        is_longer
    }

    /// For an irregular run: whether it later changes its ways. If so, the span is moved there.
    pub fn outlasts_transient(&mut self, model: &Model, request: &SpanRequest<'_>) -> bool {
        let effort = LOOK_AHEAD.max(LENGTHENING * self.effort).min(self.most_effort.floor());
        if self.lasts_until.is_some() || effort < 2.0 * self.effort || !self.may_reach(effort) {
            return false;
        }
        let span = self.horizon.span;
        let end = span.start + effort * self.first_length;
        let later = self.follow(&self.horizon, TimeSpan { skip: end - span.measured(), end, ..span });
        // Each pass rounds differently, so the course may have left a transient that the measured run has not.
        if !self.course.is_even() && later.is_ok_and(|later| !self.course.differs_from(&later)) {
            self.lasts_until = Some(end);
            return false;
        }
        // The transient may have ended late, so the span goes beyond where it was seen to be over.
        self.most_effort = self.most_effort.max(2.0 * effort).min(2.0 * request.most_effort);
        self.has_skipped_transient = self.extend(model, request, 2.0 * effort);
        self.settle(model, request);
        self.has_skipped_transient
    }

    /// What has not settled, unless that is a mere clock and the run has been followed far enough to tell.
    pub fn drift(&self) -> Option<(Drift, String)> {
        let is_clock = self.effort > 1.0 && self.course.drifts_only_in(&self.clocks);
        let (state, drift) = self.course.drift().filter(|_| !is_clock && self.horizon.rest.is_none())?;
        let name = &self.system.states[state].name;
        let is_hidden = self.course.states[state].is_log && self.course.last[state] < LEAST_SHOWN;
        let hidden = if is_hidden { ", though it is below 1e-290 and shows as 0" } else { "" };
        Some((drift, drift.in_words(name) + hidden))
    }

    /// The states that are 0 from first to last.
    pub fn absent(&self) -> Vec<usize> {
        let is_absent = |&state: &usize| self.horizon.samples.iter().all(|sample| sample.1[state] == 0.0);
        (0..self.system.states.len())
            .filter(|state| !self.course.accumulators.contains(state))
            .filter(is_absent)
            .collect()
    }

    /// A state that has shrunk to 0 by underflow, in a run that then stands still.
    pub fn lost(&self) -> Option<&str> {
        let has_underflowed = |&state: &usize| {
            let last = self.horizon.samples.iter().map(|sample| sample.1[state]).rfind(|&value| value != 0.0);
            !self.course.states[state].is_log
                && !self.course.last[state].is_normal()
                && last.is_some_and(|last| last.abs() < f64::EPSILON.powi(2) * self.horizon.scales[state])
        };
        let state = self
            .horizon
            .troughs
            .lost
            .map(|(state, _)| state)
            .or((0..self.system.shown).find(has_underflowed));
        let state = state.filter(|_| self.course.is_still());
        state.map(|state| self.system.states[state].name.as_str())
    }

    /// What to change, for a verdict that is undecided.
    pub fn advice(&self) -> String {
        let TimeSpan { start, end, .. } = self.horizon.span;
        match (self.is_told, self.horizon.failure) {
            (_, Some(failure)) if matches!(failure.cause, Cause::BlowUp(_) | Cause::Plunge(_)) => {
                "In the end it grows without bound".to_owned()
            }
            (_, Some(_)) => "A longer run fails; try another start".to_owned(),
            (true, _) => "Give a later --to, or leave it out to run on until this is decided".to_owned(),
            (false, _) => {
                let later = start + rounded(10.0 * (end - start), 1).parse().unwrap_or(end);
                format!("Try --to {}, or start from the last values of this run", short(later))
            }
        }
    }

    /// `is_irregular` says what the run was found to be in the end.
    pub fn notes(&self, is_irregular: bool) -> Vec<String> {
        let lasts = self.lasts_until.map(|time| {
            format!(
                "the run goes on in this way until t = {} at least; a transient could last longer still",
                short(time)
            )
        });
        let skipped = (self.has_skipped_transient && !is_irregular).then(|| {
            "the run is irregular at first, but that is a long transient, which was skipped".to_owned()
        });
        let damping = self.damping.map(|rate| {
            let half_life = rounded(std::f64::consts::LN_2 / rate, 3);
            format!("the swings halve only every {half_life} units of time, as those of the stable equilibrium do, so the run was not followed all the way there")
        });
        let deepest = self.horizon.troughs.lowest.filter(|&(state, _)| self.course.states[state].persists());
        let deepest =
            deepest.filter(|_| self.heteroclinic.is_none()).and(self.horizon.troughs.note(&self.system));
        let sums = &self.course.accumulators;
        let sums = (!sums.is_empty()).then(|| {
            let names = listed(sums.iter().map(|&state| &self.system.states[state].name));
            format!(
                "the verdict leaves out {names}: nothing depends on a running sum, and it need not settle"
            )
        });
        lasts.into_iter().chain(deepest).chain(skipped).chain(damping).chain(sums).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        let failure = self.horizon.failure.map(|failure| {
            format!(
                "this covers only part of the run, which fails near t = {} ({})",
                short(failure.time),
                failure.status()
            )
        });
        let clock = self.course.drift().filter(|_| self.drift().is_none() && self.horizon.rest.is_none());
        let clock = clock.filter(|_| self.heteroclinic.is_none()).map(|(state, drift)| {
            format!(
                "{}, though the swings show no sign of it",
                drift.in_words(&self.system.states[state].name)
            )
        });
        let lost = self.horizon.troughs.warning(&self.system).filter(|_| !self.horizon.attracts());
        failure.into_iter().chain(lost).chain(clock).collect()
    }
}
