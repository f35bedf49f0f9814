//! A heteroclinic cycle that attracts: a run goes round the same saddles in turn, and each lap takes longer than the
//! last by more than that did (May and Leonard 1975). On the way to a limit cycle, the laps lengthen less and less.

use verhulst_engine::Segment;

use super::attractors::Attractors;
use crate::orbit::within;

/// The laps that must lengthen in this way.
const LAPS: usize = 4;
/// Each by at least this factor, which is far above the error in timing a lap.
const SLOWING: f64 = 1.01;
/// A run is followed for so many steps at most, in legs that double in length.
const MOST_STEPS: u64 = 20_000;
const MOST_LEGS: i32 = 24;

/// The saddles, in ascending order, that the run from `start` goes round.
pub fn circuit(known: &Attractors<'_>, start: &[f64]) -> Option<Vec<usize>> {
    let space = known.space;
    if !known.has_saddles() || space.is_seasonal() {
        return None;
    }
    let mut batch = space.rule.solver().batch(1);
    space.start(&mut batch, [start]);
    // Each saddle in turn, and the time at which the run was last there. It leaves in short steps.
    let mut visits: Vec<(usize, f64)> = Vec::new();
    for leg in 0..MOST_LEGS {
        let mut see = |time: f64, state: &[f64]| match (known.saddle_at(state), visits.last_mut()) {
            (Some(saddle), Some(last)) if last.0 == saddle => last.1 = time,
            (saddle, _) => visits.extend(saddle.map(|saddle| (saddle, time))),
        };
        if space.is_flow() {
            let end = space.span.start + space.span.length() * 2f64.powi(leg);
            batch.observe(end, &mut |_, segment: &Segment<'_>| {
                within(segment, space.size()).for_each(|(time, state)| see(time, &state));
            });
        } else {
            for _ in 0..MOST_STEPS / MOST_LEGS as u64 {
                batch.advance(batch.time(0) + 1.0);
                see(batch.time(0), &batch.states(0));
            }
        }
        let found = slowing(&visits[..visits.len().saturating_sub(1)]);
        if found.is_some() || batch.failure(0).is_some() || space.is_flow() && batch.steps(0).0 > MOST_STEPS {
            return found;
        }
    }
    None
}

fn slowing(visits: &[(usize, f64)]) -> Option<Vec<usize>> {
    let (last, earlier) = visits.split_last()?;
    let length = earlier.iter().rev().position(|visit| visit.0 == last.0)? + 1;
    let late = &visits[visits.len().checked_sub(LAPS * length + 1)?..];
    let laps: Vec<f64> =
        late.windows(length + 1).step_by(length).map(|lap| lap[length].1 - lap[0].1).collect();
    let repeats = late.windows(length + 1).all(|lap| lap[0].0 == lap[length].0);
    let slows =
        laps.windows(3).all(|laps| laps[1] > SLOWING * laps[0] && laps[2] - laps[1] > laps[1] - laps[0]);
    let mut saddles: Vec<usize> = late[..length].iter().map(|visit| visit.0).collect();
    saddles.sort_unstable();
    (repeats && slows).then_some(saddles)
}
