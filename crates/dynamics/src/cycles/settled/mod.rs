//! The cycle that a run settles on, however deep its troughs and whatever switches it meets.
//!
//! The run is followed in the logarithms of its populations, for longer and longer, until it nearly repeats.

mod chart;
mod lap;

use verhulst_engine::{Batch, Segment};
use verhulst_numerics::{extent, least_by, max_norm};

use super::Cycle;
use super::flow::run_on;
use super::map::LONGEST_PERIOD;
use crate::state_space::StateSpace;
use crate::tolerance::{NEGLIGIBLE, SAME, SMALL};
use chart::Chart;
use lap::{NearReturn, Section};

/// Each round is twice as long as the last.
const ROUNDS: u32 = 6;
/// A flow whose laps take very many steps, as a stiff one's do, gets up to this many rounds to show so many laps.
const MOST_ROUNDS: u32 = 9;
const ENOUGH_LAPS: usize = 40;
/// The first round's length: in steps of a flow, in steps of a map, and in seasons.
const FLOW_STEPS: u64 = 250;
const MAP_STEPS: u64 = 600;
const SEASONS: u64 = 16;
/// A return is near within this share of each coordinate's swing. Each that leads nowhere makes that ten times less.
const NEAR: f64 = 1e-2;
/// A population dies out if it falls in each lap by the same factor, to within this share of its logarithm.
const STEADY_FALL: f64 = 0.05;

/// What a run does in the end.
pub enum Outcome {
    Cycles(Box<Cycle>),
    /// It comes to rest, goes one way for ever, or sits on an unstable cycle.
    Stops,
    /// It has neither settled nor repeated.
    Wanders,
    Fails(String),
}

/// Also the warning, if the run lost a state to underflow.
pub fn outcome(space: &StateSpace, start: &[f64]) -> (Outcome, Option<String>) {
    // States that begin at 0 and are fed by others get the time to appear.
    let is_fed = |k: usize| start[k] == 0.0 && !space.is_kolmogorov[k];
    let lead = match (space.is_flow(), space.is_seasonal()) {
        (true, _) => SMALL * space.span.length(),
        (_, true) => 1.0,
        _ => space.size() as f64,
    };
    let count = usize::from(space.variables().any(is_fed));
    let run = space.rule.trajectories(&[start.to_vec()], &space.inputs, lead, count).concat();
    let start = &run[run.len() - 1];
    let is_positive = |k: usize| start[k] > 0.0 && !space.is_counter(k);
    let keeping = |keeps: &[bool]| Vec::from_iter((0..space.size()).map(|k| keeps[k] && is_positive(k)));
    // A state that does reach 0 has no logarithm there, so fewer are tried next.
    let mut choices =
        vec![keeping(&space.keeps_sign), keeping(&space.is_kolmogorov), vec![false; space.size()]];
    choices.dedup();
    let mut outcome = Outcome::Stops;
    let mut loss = None;
    for is_log in choices {
        let chart = Chart::new(space, is_log);
        let mut batch = chart.run(&chart.coordinates(start));
        outcome = follow(&chart, &mut batch);
        loss = batch.troughs(0).warning(chart.solver.system());
        if !matches!(outcome, Outcome::Fails(_)) {
            break;
        }
    }
    (outcome, loss)
}

fn follow(chart: &Chart<'_>, batch: &mut Batch<'_>) -> Outcome {
    let space = chart.space;
    let mut near = NEAR;
    for round in 0..MOST_ROUNDS {
        let watched =
            if space.is_flow() { watch_flow(chart, batch, round) } else { watch_map(chart, batch, round) };
        if let Some(failure) = batch.failure(0) {
            let why = failure.explain(chart.solver.system());
            return Outcome::Fails(why.lines().next().unwrap_or_default().to_owned());
        }
        let Some(watched) = watched else {
            return if round < ROUNDS { Outcome::Stops } else { Outcome::Wanders };
        };
        if let Some((found, dying)) = watched.near_return(chart, near) {
            match close(chart, found, dying) {
                Some(cycle) if cycle.stable != Some(false) => return Outcome::Cycles(Box::new(cycle)),
                Some(_) if near < SAME => return Outcome::Stops,
                _ => near /= 10.0,
            }
        }
        if round + 1 >= ROUNDS && (!space.is_flow() || watched.visits.len() >= ENOUGH_LAPS) {
            break;
        }
    }
    Outcome::Wanders
}

/// The times and coordinates at which a run crossed a section, or took its steps.
struct Watched {
    visits: Vec<(f64, Vec<f64>)>,
    section: Option<Section>,
    units: Vec<f64>,
}

fn watch_map(chart: &Chart<'_>, batch: &mut Batch<'_>, round: u32) -> Option<Watched> {
    let space = chart.space;
    let step = space.rule.step(&space.inputs).1;
    let length = if space.is_seasonal() { SEASONS } else { MAP_STEPS };
    let last = length * ((2 << round) - 1);
    let count = (length << round).min(2 * LONGEST_PERIOD as u64 + 1);
    let visit = |k: u64| {
        let time = chart.begin() + k as f64 * step;
        batch.advance(time);
        (time, batch.states(0))
    };
    let visits: Vec<_> = (last + 1 - count..=last).map(visit).collect();
    let unit = |k: usize| chart.unit(k, max_norm(visits.iter().map(|visit| visit.1[k])));
    Some(Watched { units: (0..space.size()).map(unit).collect(), visits, section: None })
}

/// `None` if the run has stopped.
fn watch_flow(chart: &Chart<'_>, batch: &mut Batch<'_>, round: u32) -> Option<Watched> {
    let space = chart.space;
    let n = space.size();
    let mut values = vec![Vec::new(); n];
    let wanted = batch.steps(0).0 + (FLOW_STEPS << round);
    run_on(space, batch, 1, wanted, |_, segment: &Segment<'_>| {
        for (k, values) in values.iter_mut().enumerate() {
            values.extend([segment.first_value(k), segment.value(k, segment.end)]);
        }
    });
    // The first half may still be on its way.
    let late: Vec<&[f64]> = values.iter().map(|values| &values[values.len() / 4 * 2..]).collect();
    let ranges: Vec<(f64, f64)> = late.iter().map(|values| extent(values.iter().copied())).collect();
    let unit = |k: usize| chart.unit(k, max_norm([ranges[k].0, ranges[k].1]));
    let swing = |k: usize| ranges[k].1 - ranges[k].0;
    // How far it goes both ways, which a steady fall does not.
    let reversal = |k: usize| {
        let way =
            |sign: f64| late[k].windows(2).map(|pair| (sign * (pair[1] - pair[0])).max(0.0)).sum::<f64>();
        way(1.0).min(way(-1.0)) / swing(k)
    };
    let moving: Vec<usize> = space.variables().filter(|&k| swing(k) > SAME * unit(k)).collect();
    if moving.is_empty() || batch.steps(0).0 < wanted {
        return None;
    }
    let units = (0..n).map(|k| swing(k).max(SMALL * unit(k))).collect();
    let Some(k) = least_by(moving.into_iter().filter(|&k| reversal(k) > 0.5), |&k| -swing(k) / unit(k))
    else {
        return Some(Watched { visits: Vec::new(), section: None, units });
    };
    // Between events a state may only rise, or only fall.
    let level = ranges[k].0 + 0.5 * swing(k);
    let is_upward = late[k].chunks(2).any(|step| step[0] < level && level <= step[1]);
    let section = Section { coordinate: k, level, is_upward };
    let mut visits = Vec::new();
    run_on(space, batch, 1, wanted + (FLOW_STEPS << round), |_, segment: &Segment<'_>| {
        visits.extend(section.crossings(segment, n));
    });
    Some(Watched { visits, section: Some(section), units })
}

impl Watched {
    /// The shortest return of the last visits that is this near, and the populations that are dying out meanwhile.
    fn near_return(&self, chart: &Chart<'_>, near: f64) -> Option<(NearReturn, Vec<usize>)> {
        let space = chart.space;
        let last = self.visits.len().checked_sub(1)?;
        let near_return = |count: usize| {
            let [first, before, now] = [2, 1, 0].map(|laps| &self.visits[last - laps * count]);
            let is_dying = |&k: &usize| {
                let falls = [first.1[k] - before.1[k], before.1[k] - now.1[k]];
                chart.is_log[k]
                    && self.visits[last - count..]
                        .iter()
                        .all(|visit| visit.1[k] < (NEGLIGIBLE * space.scale[k]).ln())
                    && falls[1] > SAME
                    && (falls[0] - falls[1]).abs() < STEADY_FALL * falls[1]
            };
            let (dying, living): (Vec<usize>, Vec<usize>) = space.variables().partition(is_dying);
            let gap = max_norm(living.iter().map(|&k| (now.1[k] - before.1[k]) / self.units[k]));
            let time = now.0 - before.0;
            let found = || NearReturn {
                from: now.1.clone(),
                section: self.section,
                count,
                time,
                units: self.units.clone(),
            };
            (gap < near).then(|| (found(), dying))
        };
        (1..=LONGEST_PERIOD.min(last / 2)).find_map(near_return)
    }
}

/// The cycle lies where the dying are absent, and its multipliers say whether they stay so.
fn close(chart: &Chart<'_>, mut found: NearReturn, dying: Vec<usize>) -> Option<Cycle> {
    if dying.is_empty() {
        return found.close(chart);
    }
    let mut is_log = chart.is_log.clone();
    for k in dying {
        is_log[k] = false;
        found.from[k] = 0.0;
        found.units[k] = chart.space.scale[k];
    }
    found.close(&Chart::new(chart.space, is_log))
}
