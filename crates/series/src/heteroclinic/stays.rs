//! Loops through saddles that lie on no boundary, such as a homoclinic one: ever longer stays beside them.
//!
//! A stay of length T at a saddle that repels at the rate λ began `λT` e-foldings from its stable manifold. No run can
//! come closer than the solver's error, so the stays grow only until then, and afterwards look like those of a limit
//! cycle, or leave the loop. A true cycle is told apart by a more exact run, which has the same stays.

use std::iter::successors;

use verhulst_engine::{Settings, state_scales};
use verhulst_numerics::least_by;

use super::track::Track;
use super::{Saddle, Visit};
use crate::equilibrium::{Linearisation, distance};

/// A stay is the time within this part of the states' sizes from a saddle.
const BESIDE: f64 = 0.05;
/// Stays of this many e-foldings are near the limit of the solver's accuracy.
const DEEP: f64 = 16.0;
/// Two runs' stays differ if they do so by this many e-foldings.
const DIFFERENT: f64 = 0.3;
/// The tolerance of the more exact run: a few roundings.
const FINEST: f64 = 1e-15;
const MOST_SADDLES: usize = 8;
/// A move by this part of the states' sizes is far above rounding.
const SPEED_SHOWN: f64 = 1e-9;
const LEAST_POINTS: usize = 30;

/// The time at which each stay ends, or the track does, and its length in e-foldings.
fn stays(track: &Track<'_>, saddle: &[f64], scales: &[f64], rate: f64) -> Vec<(f64, f64)> {
    let outside = |point: usize| (distance(&track.point(point), saddle, scales) / BESIDE).ln();
    let mut stays = Vec::new();
    let mut since = None;
    let mut before = outside(0);
    for (point, times) in (1..).zip(track.times.windows(2)) {
        let now = outside(point);
        let crossing = times[0] + (times[1] - times[0]) * before / (before - now);
        if before >= 0.0 && now < 0.0 {
            since = Some(crossing);
        } else if now >= 0.0 {
            stays.extend(since.take().map(|since| (crossing, rate * (crossing - since))));
        }
        before = now;
    }
    stays
}

/// The saddle beside the slowest point that is away from the `known` ones, and the rate at which it repels.
fn slowest_saddle(
    track: &Track<'_>,
    points: impl Iterator<Item = usize>,
    known: &[Visit],
    scales: &[f64],
    slopes: &mut Linearisation,
) -> Option<(Visit, f64)> {
    let speed = |&k: &usize| {
        distance(&track.point(k), &track.point(k - 1), scales) / (track.times[k] - track.times[k - 1])
    };
    let is_new = |&k: &usize| {
        known.iter().all(|at| distance(&track.point(k), &at.saddle.state, scales) > 2.0 * BESIDE)
    };
    let slowest = least_by(points.filter(is_new), speed)?;
    let state = slopes.equilibrium(&track.point(slowest), scales)?;
    let is_beside = distance(&state, &track.point(slowest), scales) < BESIDE * BESIDE;
    let rate = slopes.growth(&state, scales, |_| true).filter(|_| is_beside)?;
    Some((
        Visit {
            time: track.times[slowest],
            depth: 0.0,
            invasion: None,
            saddle: Saddle { state, is_equilibrium: true },
        },
        rate,
    ))
}

/// The visits to saddles, if the stays lengthen for as long as the solver can tell.
pub(super) fn visits(
    track: &Track<'_>,
    settings: Settings,
    slopes: &mut Linearisation,
) -> Option<Vec<Visit>> {
    // A run that has left the loop may rest elsewhere, or blow up, so ever fewer of its first points are tried.
    let ends =
        successors(Some(track.times.len()), |end| Some(end / 2)).take_while(|&end| end >= LEAST_POINTS);
    // The solver's first steps are too short to show any speed.
    let start = track.point(0);
    let has_moved = |&k: &usize| distance(&track.point(k), &start, &state_scales(&start)) > SPEED_SHOWN;
    let first = (1..track.times.len()).find(has_moved)?;
    let mut tried: Vec<Vec<f64>> = Vec::new();
    for end in ends {
        let scales = track.scales(0..end);
        let Some((found, rate)) = slowest_saddle(track, first..end, &[], &scales, slopes) else { continue };
        let key = [&found.saddle.state[..], &scales].concat();
        if tried.iter().all(|other| distance(other, &key, &scales.repeat(2)) > BESIDE) {
            tried.push(key);
            if let Some(visits) = visits_to(found, rate, track, &scales, settings, slopes) {
                return Some(visits);
            }
        }
    }
    None
}

fn visits_to(
    found: Visit,
    rate: f64,
    track: &Track<'_>,
    scales: &[f64],
    settings: Settings,
    slopes: &mut Linearisation,
) -> Option<Vec<Visit>> {
    let count = track.times.len();
    let stays_in = |track: &Track<'_>| stays(track, &found.saddle.state, scales, rate);
    let all = stays_in(track);
    let deep = all.iter().position(|stay| stay.1 > DEEP)?;
    let growing =
        1 + all.windows(2).take_while(|two| two[1].1 > two[0].1 + DIFFERENT.min(0.01 * two[0].1)).count();
    if growing <= deep || growing < 2 {
        return None;
    }
    let compared = all.len().min(growing + 2);
    let finer = Settings { tolerance: FINEST, ..settings };
    let end = all[compared - 1].0 + (all[compared - 1].0 - track.times[0]);
    let finer = stays_in(&Track::of(track.logarithmic, finer, end, 4 * count as u64));
    let differs = |k: usize| finer.get(k).is_none_or(|stay| (stay.1 - all[k].1).abs() > DIFFERENT);
    let has_left = all.len() == growing && finer.len() > growing;
    if !(has_left || (deep..compared).any(differs)) || (0..deep).any(differs) {
        return None;
    }

    let round = |k: usize| (all[deep.max(1) - 1].0..all[deep.max(1)].0).contains(&track.times[k]);
    let mut saddles = vec![Visit { time: all[deep.max(1)].0, ..found }];
    while saddles.len() < MOST_SADDLES
        && let Some((visit, _)) =
            slowest_saddle(track, (1..count).filter(|&k| round(k)), &saddles, scales, slopes)
    {
        saddles.push(visit);
    }
    let at = |&(time, depth): &(f64, f64)| Visit {
        time,
        depth,
        invasion: None,
        saddle: saddles[0].saddle.clone(),
    };
    let mut visits: Vec<Visit> = all[..=deep.max(1)].iter().map(at).collect();
    visits.extend(saddles.drain(1..));
    visits.sort_by(|a, b| a.time.total_cmp(&b.time));
    Some(visits)
}
