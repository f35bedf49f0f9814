//! Heteroclinic cycling: a run that goes from saddle to saddle, stays ever longer at each, and never settles.

mod stays;
mod track;
mod transition;
mod troughs;

use serde_json::Value;
use verhulst_engine::System;
use verhulst_figure::{Axis, Layer, Panel};
use verhulst_model::Model;
use verhulst_study::{Result, TimeSpan, number};
use verhulst_words::{brief, listed, significant};

use crate::equilibrium::{Linearisation, distance};
use crate::horizon::{FURTHEST, Horizon, SpanRequest};
use crate::logarithms::Logarithmic;
use track::Track;

/// The most states for which a cycle is looked for, and the longest cycle of a map that may stand for a saddle.
const MOST_STATES: usize = 200;
const LONGEST_STRIDE: usize = 20;
/// By default the run is measured until its troughs are so many e-foldings deep.
const DEPTH_MEASURED: f64 = 1000.0;
/// An entry below this part of its state's size is what Newton's method leaves of 0.
const ZERO: f64 = 1e-9;
/// Two equilibria are one within this part of the states' sizes.
const SAME: f64 = 1e-3;
const MOST_CURVES: usize = 8;

/// Where a run stays.
#[derive(Clone)]
struct Saddle {
    /// With 0 for the absent.
    state: Vec<f64>,
    /// Otherwise this is a passing state of a community that itself cycles.
    is_equilibrium: bool,
}

struct Visit {
    /// When the run leaves.
    time: f64,
    /// In e-foldings: how rare the next invader has been, or how close the run came.
    depth: f64,
    /// The population that ends the stay, and the point of the track just before it does.
    invasion: Option<(usize, usize)>,
    saddle: Saddle,
}

pub(crate) struct Heteroclinic {
    names: Vec<String>,
    /// In the order of the last round, or of their last visits if that varies.
    saddles: Vec<Saddle>,
    is_in_order: bool,
    /// Whether the evidence is troughs that deepen, and not only stays that lengthen.
    is_on_boundary: bool,
    /// The end of the span that is measured by default.
    end: f64,
    /// For the figure: the time since the start, and the states.
    course: Vec<(f64, Vec<f64>)>,
}

impl Heteroclinic {
    /// `horizon` is None if the run fails.
    pub fn find(
        model: &Model,
        system: &System,
        logarithmic: &Logarithmic,
        request: &SpanRequest<'_>,
        horizon: Option<&Horizon>,
    ) -> Option<Self> {
        let size = system.states.len();
        let is_stepped = model.is_stepped();
        let populations = logarithmic.is_log.iter().filter(|&&is_log| is_log).count();
        if !(2..=MOST_STATES).contains(&size) || is_stepped && populations < 2 {
            return None;
        }
        let own = TimeSpan::of(model, None).ok()?;
        let settings = request.integration.settings(model, own).ok()?;
        let furthest = own.start + if is_stepped { request.map_steps } else { FURTHEST * own.length() };
        let reached = horizon.filter(|horizon| horizon.failure.is_none());
        let is_resting = horizon.is_some_and(Horizon::attracts);
        let seen = reached.filter(|_| is_stepped || is_resting).map(|horizon| horizon.span.end);
        let end = request.to.or(seen).unwrap_or(furthest);
        let steps =
            if is_stepped { u64::MAX } else { 2 * reached.map_or(0, |it| it.steps).max(request.flow_steps) };
        let track = Track::of(logarithmic, settings, end, steps);

        let mut slopes = Linearisation::of(system);
        let mut strides = (1..=if is_stepped { size.min(LONGEST_STRIDE) } else { 1 }).filter(|_| !is_resting);
        let deepening = strides.find_map(|stride| troughs::visits(&track, stride, slopes.as_mut()));
        let is_on_boundary = deepening.is_some();
        let is_adaptive = !is_stepped && settings.method.fixed_step().is_none();
        let visits = deepening
            .or_else(|| stays::visits(&track, settings, slopes.as_mut().filter(|_| is_adaptive)?))?;

        let measured =
            visits.iter().take_while(|visit| visit.depth <= DEPTH_MEASURED).last().unwrap_or(&visits[0]);
        let shown = track.times.partition_point(|&time| time <= visits[visits.len() - 1].time);
        let scales = track.scales(0..shown);
        let (saddles, is_in_order) = last_round(&visits, &scales);
        Some(Self {
            names: system.states[..system.shown].iter().map(|state| state.name.clone()).collect(),
            saddles,
            is_in_order,
            is_on_boundary,
            end: own.start + significant(measured.time - own.start, 3),
            course: (1..shown).map(|k| (track.times[k] - own.start, track.point(k))).collect(),
        })
    }

    /// The span that is measured: no figure of such a run has a limit, so a longer one would be no better.
    pub fn horizon(&self, model: &Model, system: &System, request: &SpanRequest<'_>) -> Result<Horizon> {
        let start = system.start;
        let end = request.skip.map_or(self.end, |skip| self.end.max(2.0 * skip - start));
        let end = if model.is_stepped() { end.max(start + 100.0).ceil() } else { end };
        let request = SpanRequest { to: request.to.or(Some(end)), sequel: None, ..*request };
        Ok(Horizon { rest: None, ..Horizon::of(model, system, &request)? })
    }

    fn label(&self, saddle: &Saddle) -> String {
        let entries = || self.names.iter().zip(&saddle.state);
        let present: Vec<_> = entries().filter(|at| *at.1 != 0.0 || !self.is_on_boundary).collect();
        let values = present.iter().map(|(name, value)| format!("{name} = {}", brief(**value)));
        match (saddle.is_equilibrium, present.len()) {
            (_, 0) => "(none)".to_owned(),
            (true, _) => format!("({})", verhulst_words::comma_list(values)),
            (false, _) => format!("({})", listed(present.iter().map(|at| at.0))),
        }
    }

    /// A clause, with no capital or full stop.
    pub fn in_words(&self) -> String {
        let labels: Vec<String> = self.saddles.iter().map(|saddle| self.label(saddle)).collect();
        let kind =
            if self.saddles.iter().all(|saddle| saddle.is_equilibrium) { "saddles" } else { "communities" };
        let route = match (&labels[..], self.is_in_order) {
            ([only], _) => format!("keeps coming back to the saddle {only} along a homoclinic loop"),
            (_, true) => format!("goes round the {kind} {} and back to the first", labels.join(" → ")),
            (_, false) => format!("goes among the {kind} {}, in an order that varies", listed(&labels)),
        };
        format!("the run {route}, stays longer each time, and never settles")
    }

    pub fn note(&self) -> String {
        match self.is_on_boundary {
            true => "a population that is not named at a saddle is absent there; the troughs deepen without end, so real populations would die out, and which are left depends on the start",
            false => "the stays lengthen for as long as the solver's accuracy can tell; a limit cycle that passes closer still would look the same",
        }
        .to_owned()
    }

    /// The states at each saddle, in order.
    pub fn saddles(&self) -> Vec<Vec<f64>> {
        self.saddles.iter().map(|saddle| saddle.state[..self.names.len()].to_vec()).collect()
    }

    pub fn json(&self) -> Value {
        let named = |state: Vec<f64>| Value::from_iter(self.names.iter().zip(state.into_iter().map(number)));
        self.saddles().into_iter().map(named).collect()
    }

    /// On a logarithmic axis, stays that lengthen by a steady factor are equally wide.
    pub fn panel(&self) -> Panel {
        let last = self.course.last().map_or(0.0, |at| at.0);
        let shown = || self.course.iter().filter(|at| at.0 > self.end.min(last) / DEPTH_MEASURED);
        let curve = |(k, name): (usize, &String)| {
            Layer::line(shown().map(|at| at.0), shown().map(|at| at.1[k])).label(name).colour(k)
        };
        let curves = self.names.iter().enumerate().take(MOST_CURVES).map(curve);
        Panel::new(Axis::new("time since the start").log(), "value").title("Ever longer stays").layers(curves)
    }
}

/// The saddles of the last round, and whether the round before had the same order.
fn last_round(visits: &[Visit], scales: &[f64]) -> (Vec<Saddle>, bool) {
    let cleaned = |visit: &Visit| {
        let entry = |(&value, scale): (&f64, &f64)| if value.abs() < ZERO * scale { 0.0 } else { value };
        Saddle { state: visit.saddle.state.iter().zip(scales).map(entry).collect(), ..visit.saddle }
    };
    let is_same = |one: &Saddle, other: &Saddle| match one.is_equilibrium && other.is_equilibrium {
        true => distance(&one.state, &other.state, scales) < SAME,
        false => one.state.iter().zip(&other.state).all(|(a, b)| (*a == 0.0) == (*b == 0.0)),
    };
    let mut route: Vec<Saddle> = visits.iter().map(cleaned).collect();
    route.dedup_by(|a, b| is_same(a, b));
    let count = route.len();
    let repeats = |&length: &usize| {
        let checked = (count - length).min(length);
        (1..=checked).all(|back| is_same(&route[count - back], &route[count - back - length]))
    };
    let is_simple =
        |last: &[Saddle]| (0..last.len()).all(|k| !last[..k].iter().any(|other| is_same(other, &last[k])));
    let length =
        (1..count).find(repeats).filter(|&length| count >= 2 * length || is_simple(&route[count - length..]));
    let length = length.or((count == 1).then_some(1));
    let mut round = route.split_off(length.map_or(count / 2, |length| count - length));
    if length.is_none() {
        let is_first = |&k: &usize| !round[..k].iter().any(|earlier| is_same(earlier, &round[k]));
        round = (0..round.len()).filter(is_first).map(|k| round[k].clone()).collect();
    }
    // So that the list begins alike wherever the run happened to end.
    let size = |k: usize| round[k].state.iter().map(|&value| significant(value, 3));
    let first =
        (0..round.len()).max_by(|&a, &b| size(a).partial_cmp(size(b)).unwrap_or(std::cmp::Ordering::Equal));
    round.rotate_left(first.unwrap_or(0));
    (round, length.is_some())
}
