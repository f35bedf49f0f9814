//! Cycles along the boundary, where some populations are absent: each comes back from ever deeper troughs.
//!
//! Near such a cycle the depth d of a trough, in e-foldings, obeys `d⁺ = ρd + c` from one round to the next, where ρ is
//! the product of the rates of approach to the saddles over those of departure (May and Leonard 1975). The cycle
//! attracts if ρ ≥ 1, so the depths must grow by steps that do not shrink. On the way to a limit cycle they do shrink.

use verhulst_numerics::extent;

use super::track::Track;
use super::transition::{self, Stay};
use super::{Saddle, Visit};
use crate::equilibrium::{Linearisation, distance};

/// A population is present within so many e-foldings of its peak, and in a trough once it is twice as far below.
const PRESENT: f64 = 5.0;
/// The state is read when the invader is still this many e-foldings below its peak.
const STILL_RARE: f64 = 6.0;
/// The later steps of the depth may fall short of the earlier ones by this factor, since the track has only its points.
const NOT_SHRINKING: f64 = 0.98;
/// Peaks that rise by this many e-foldings are running away, as in Nicholson and Bailey's model.
const RUNAWAY: f64 = 0.3;
/// Troughs this deep, which have deepened tenfold, need no regular order and no equilibria between them.
const UNMISTAKABLE: f64 = 2000.0;
/// With no more troughs than this, their depths show no law yet, and the rates of invasion decide.
const FEW_TROUGHS: usize = 4;
/// Only so many of the last troughs have their saddles located.
const LATE_TROUGHS: usize = 12;
/// Two points are at the same saddle within this part of the states' sizes.
const SAME_SADDLE: f64 = 0.03;
/// This part of the points may be a transient.
const TRANSIENT: f64 = 0.02;

struct Trough {
    depth: f64,
    /// The peak before it, in logarithms.
    peak: f64,
    /// The point shortly before the population comes back.
    invasion: usize,
}

/// Those that a population has come back from. `top` is the logarithm of its usual peak.
fn troughs(track: &Track<'_>, points: &[usize], state: usize, top: f64) -> Vec<Trough> {
    let mut troughs = Vec::new();
    let mut open: Option<Trough> = None;
    for &point in points {
        let value = track.value(point, state);
        if value > top - PRESENT {
            troughs.extend(open.take_if(|trough| trough.depth > 2.0 * PRESENT));
            let trough = open.get_or_insert(Trough { depth: 0.0, peak: value, invasion: point });
            trough.peak = trough.peak.max(value);
        } else if let Some(trough) = &mut open {
            trough.depth = trough.depth.max(top - value);
            if top - value >= STILL_RARE {
                trough.invasion = point;
            }
        }
    }
    troughs
}

fn deepens_steadily(troughs: &[Trough]) -> bool {
    let gap = (troughs.len() / 4).max(1);
    let Some(first) = troughs.len().checked_sub(2 * gap + 1) else { return false };
    let [a, b, c] = [0, 1, 2].map(|k| &troughs[first + k * gap]);
    let is_one_way = troughs[first..].iter().step_by(gap.div_ceil(4)).is_sorted_by(|a, b| a.depth < b.depth);
    let keeps_up = b.depth - a.depth > 1.0 && c.depth - b.depth >= NOT_SHRINKING * (b.depth - a.depth);
    is_one_way && keeps_up && c.peak < b.peak + RUNAWAY
}

/// In a network the order of the saddles can vary, and so the depths do. Their records still grow with the time.
fn deepens_vastly(troughs: &[Trough]) -> bool {
    let deepest = |part: &[Trough]| extent(part.iter().map(|trough| trough.depth)).1;
    let highest = |part: &[Trough]| extent(part.iter().map(|trough| trough.peak)).1;
    let (early, late) = troughs.split_at(troughs.len() / 2);
    let (middle, last) = late.split_at(late.len() / 2);
    early.len() >= 2
        && deepest(last) > UNMISTAKABLE.max(10.0 * deepest(early)).max(1.5 * deepest(middle))
        && highest(last) < highest(&troughs[..early.len() + middle.len()]) + RUNAWAY
}

/// Whether the last visits lead from one invader back to it, by a round that the rates of invasion show to attract.
fn ends_in_attracting_round(
    track: &Track<'_>,
    visits: &[Visit],
    scales: &[f64],
    slopes: &mut Linearisation,
) -> bool {
    let Some((last, earlier)) = visits.split_last() else { return false };
    let invader = |visit: &Visit| visit.invasion.map(|(invader, _)| invader);
    let is_same = |visit: &Visit| invader(visit) == invader(last);
    let Some(before) = earlier.iter().rposition(is_same) else { return false };
    let is_log = &track.logarithmic.is_log;
    let stay = |visit: &Visit| {
        let state = &visit.saddle.state;
        let mut rate = |k: usize| Some(slopes.rates(state, scales, |other| other == k)?[0].re);
        let rates =
            (0..state.len()).map(|k| if is_log[k] && state[k] == 0.0 { rate(k) } else { None }).collect();
        Some(Stay { rates, invader: invader(visit)? }).filter(|_| visit.saddle.is_equilibrium)
    };
    let round: Option<Vec<Stay>> = visits[before + 1..].iter().map(stay).collect();
    round.zip(last.invasion).is_some_and(|(round, (invader, point))| {
        let depth = |k: usize| {
            if is_log[k] && k != invader { (scales[k].ln() - track.value(point, k)).max(0.0) } else { 0.0 }
        };
        transition::attracts(&round, (0..scales.len()).map(depth).collect())
    })
}

/// The point, at or before this one, at which the `absent` are rarest. Newton's method cannot make up for a worse one
/// where the saddle lies on a line of equilibria, as it does among frequencies that sum to 1.
fn middle_of_stay(track: &Track<'_>, point: usize, absent: &[usize], scales: &[f64]) -> usize {
    let commonest = |at: usize| extent(absent.iter().map(|&k| track.value(at, k) - scales[k].ln())).1;
    let state = track.point(point);
    let is_better = |&at: &usize| {
        commonest(at + 1) > f64::EPSILON.ln()
            && commonest(at) <= commonest(at + 1)
            && distance(&track.point(at), &state, scales) < SAME_SADDLE
    };
    (0..point).rev().take_while(is_better).last().unwrap_or(point)
}

/// The visits to saddles, if the troughs deepen for ever. A map is looked at every `stride` steps.
pub(super) fn visits(
    track: &Track<'_>,
    stride: usize,
    mut slopes: Option<&mut Linearisation>,
) -> Option<Vec<Visit>> {
    // The first points are no guide to the usual peaks, unless the stays grow so fast that a population has no other.
    let late = visits_after(track, stride, TRANSIENT, slopes.as_deref_mut());
    late.or_else(|| visits_after(track, stride, 0.0, slopes))
}

/// The populations' usual peaks are those after the `skipped` part of the track's points.
fn visits_after(
    track: &Track<'_>,
    stride: usize,
    skipped: f64,
    mut slopes: Option<&mut Linearisation>,
) -> Option<Vec<Visit>> {
    let is_log = &track.logarithmic.is_log;
    let points: Vec<usize> = (0..track.times.len()).step_by(stride).collect();
    let scales = track.scales(points[(skipped * points.len() as f64) as usize..].iter().copied());
    let populations = (0..is_log.len()).filter(|&state| is_log[state]);
    let mut cycling: Vec<_> = populations.map(|k| (k, troughs(track, &points, k, scales[k].ln()))).collect();
    // One that has stopped coming back has dropped out of the cycle.
    let busiest = &cycling.iter().max_by_key(|(_, troughs)| troughs.len())?.1;
    let recent = busiest.get(busiest.len().saturating_sub(3))?.invasion;
    let is_brief = busiest.len() <= FEW_TROUGHS;
    cycling.retain(|(_, troughs)| troughs.last().is_some_and(|last| last.invasion >= recent));
    let is_vast = cycling.iter().filter(|(_, troughs)| deepens_vastly(troughs)).count() >= 2;
    let is_steady = cycling.iter().any(|(_, troughs)| deepens_steadily(troughs))
        && cycling.iter().all(|(_, troughs)| troughs.len() < 3 || deepens_steadily(troughs));
    let deepens = |troughs: &[Trough]| troughs.is_sorted_by(|a, b| a.depth < b.depth);
    let is_beginning = is_brief && stride == 1 && cycling.iter().all(|(_, troughs)| deepens(troughs));
    if cycling.len() < 2 || !(is_vast || is_steady || is_beginning) {
        return None;
    }

    let mut saddle_at = |point: usize, is_late: bool| {
        let mut state = track.point(point);
        let is_absent = |k: usize| is_log[k] && state[k] < (-PRESENT).exp() * scales[k];
        let absent: Vec<usize> = (0..state.len()).filter(|&k| is_absent(k)).collect();
        if stride == 1 && is_late {
            state = track.point(middle_of_stay(track, point, &absent, &scales));
        }
        absent.iter().for_each(|&k| state[k] = 0.0);
        let exact = slopes.as_mut().filter(|_| stride == 1 && is_late).and_then(|slopes| {
            let mut exact = slopes.equilibrium(&state, &scales)?;
            absent.iter().for_each(|&k| exact[k] = 0.0);
            // The least immigration puts a floor under the troughs.
            let changes = slopes.at(&exact, &scales).0;
            let stays_absent = absent.iter().all(|&k| changes[k] == 0.0);
            slopes.growth(&exact, &scales, |_| true)?;
            (stays_absent && distance(&exact, &state, &scales) < SAME_SADDLE).then_some(exact)
        });
        Saddle { is_equilibrium: exact.is_some(), state: exact.unwrap_or(state) }
    };
    let mut visits = Vec::new();
    let mut is_among_saddles = true;
    for (state, troughs) in &cycling {
        let first = visits.len();
        let visit = |(k, trough): (usize, &Trough)| Visit {
            time: track.times[trough.invasion],
            depth: trough.depth,
            invasion: Some((*state, trough.invasion)),
            saddle: saddle_at(trough.invasion, k + LATE_TROUGHS >= troughs.len()),
        };
        visits.extend(troughs.iter().enumerate().map(visit));
        is_among_saddles &= visits[first..].iter().rev().take(2).all(|visit| visit.saddle.is_equilibrium);
    }
    visits.sort_by(|a, b| a.time.total_cmp(&b.time));
    let is_proved = || slopes.is_some_and(|slopes| ends_in_attracting_round(track, &visits, &scales, slopes));
    (is_vast || is_steady && is_among_saddles || is_beginning && is_proved()).then_some(visits)
}
