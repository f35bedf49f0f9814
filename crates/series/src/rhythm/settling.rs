//! Checks a pattern that was read off a record against the whole run, and its equations.

use verhulst_engine::System;
use verhulst_study::{Integration, TimeSpan};
use verhulst_words::listed;

use super::classify::Classification;
use super::pattern::Pattern;
use super::record::Record;
use crate::course::{Drift, PARTS};
use crate::ending::Ending;
use crate::equilibrium::Linearisation;
use crate::grid_point::GridPoints;
use crate::horizon::{SpanRequest, flow_spending, flow_steps, most_effort};
use crate::long_run::LongRun;

/// A series that falls below this part of its greatest value may be waiting beside a saddle.
const RARE: f64 = 1e-6;
/// Beyond so many states, the cost of a step is taken to grow as their square.
const COUPLED: f64 = 8.0;
/// A record of so many repeats correlates with itself at least this well, unless it begins with a transient.
const MANY_REPEATS: f64 = 8.0;
const ALIKE: f64 = 0.9;

/// The span that a rhythm of so many series needs.
pub(super) fn request(
    skip: Option<f64>,
    to: Option<f64>,
    integration: &Integration,
    series: usize,
) -> SpanRequest<'_> {
    let size = series as f64;
    SpanRequest {
        skip,
        to,
        integration,
        map_steps: 1000.0 * (2000.0 / size).clamp(2.0, 20.0).round(),
        flow_steps: flow_steps(size),
        skipped: 0.5,
        follows_fast_modes: false,
        most_effort: most_effort(flow_spending(size) * (size / COUPLED).max(1.0)),
        sequel: None,
    }
}

/// What the run as a whole adds to the record's pattern.
pub(super) enum Objection {
    /// It has not settled, for this reason.
    Undecided(String),
    /// It rests, but not where it is drawn.
    Unstable,
    /// It rests, but these absent states could invade.
    Invasible(String),
}

/// A steady run must be at an equilibrium that attracts, as far as the equations let that be checked.
fn of_rest(run: &LongRun) -> Option<Objection> {
    if let Some((Drift::Invading, reason)) = run.drift() {
        return Some(Objection::Undecided(reason));
    }
    let scales = &run.horizon.scales;
    let mut slopes = Linearisation::of(&run.system).filter(|_| !run.horizon.is_held)?;
    let absent = run.absent();
    let invasible =
        || Objection::Invasible(listed(absent.iter().map(|&state| &run.system.states[state].name)));
    // With no derivative at the end itself, only a point beside it can show an invasion.
    if let Some(beside) = Ending::of(run).beside_singularity {
        return slopes.growth(&beside, scales, |state| absent.contains(&state)).map(|_| invasible());
    }
    let point = slopes.equilibrium(&run.course.last, scales)?;
    slopes.growth(&point, scales, |_| true)?;
    Some(match run.lost() {
        _ if slopes.growth(&point, scales, |state| !absent.contains(&state)).is_none() => invasible(),
        Some(name) => Objection::Undecided(format!(
            "{name} has fallen below the least number that can be held, and could come back"
        )),
        None if run.course.is_still() => Objection::Unstable,
        None => Objection::Undecided(
            "the run is slowing down beside an equilibrium that does not attract".to_owned(),
        ),
    })
}

fn objection(run: &LongRun, record: &Record, reading: &Classification) -> Option<Objection> {
    // Where every part holds several cycles, the parts must be alike.
    let holds_cycles =
        reading.period.is_some_and(|period| 4.0 * PARTS as f64 * period < run.horizon.span.measured());
    let is_regular = !matches!(reading.pattern, Pattern::Irregular | Pattern::Intermittent);
    let uneven = run.course.uneven().filter(|_| holds_cycles && is_regular);
    let uneven = uneven.map(|state| {
        format!("{} comes and goes far more slowly than the run swings", run.system.states[state].name)
    });
    let has_repeats = record.repeat.is_some_and(|repeat| MANY_REPEATS * repeat < record.length());
    let is_mixed = has_repeats && !run.is_told && reading.regularity.is_some_and(|found| found < ALIKE);
    let uneven = uneven.or(is_mixed.then(|| "the run reaches its cycle only late in the span".to_owned()));
    match reading.pattern {
        Pattern::Heteroclinic => None,
        _ if run.damping.is_some() => None,
        Pattern::Steady => of_rest(run),
        _ => run.drift().map(|(_, reason)| reason).or(uneven).map(Objection::Undecided),
    }
}

/// Corrects the pattern where the run as a whole belies it.
pub(super) fn review(run: &LongRun, record: &Record, reading: &mut Classification) -> Option<Objection> {
    if run.heteroclinic.is_some() {
        reading.overrule(Pattern::Heteroclinic);
    } else if run.damping.is_some() {
        reading.overrule(Pattern::Steady);
    }
    let objection = objection(run, record, reading);
    if matches!(objection, Some(Objection::Undecided(_) | Objection::Unstable)) {
        reading.pattern = Pattern::Unsettled;
    }
    objection
}

/// Whether a run in a sweep, which ends at the states `last`, is worth a review of its own.
pub(super) fn is_suspect(
    reading: &Classification,
    record: &Record,
    last: &[f64],
    slopes: Option<&mut Linearisation>,
) -> bool {
    let Some(slopes) = slopes.filter(|_| reading.pattern == Pattern::Steady) else {
        let rare = reading
            .series
            .iter()
            .map(|series| series.variation)
            .filter(|of| (0.0..RARE * of.max).contains(&of.min));
        return record.repeat.is_none() && rare.count() >= 2;
    };
    slopes.growth(last, &vec![1.0; last.len()], |_| true).is_some()
}

pub(super) fn review_point(
    points: &GridPoints,
    inputs: &[f64],
    span: TimeSpan,
    record: &Record,
    reading: &mut Classification,
) {
    let request = request(Some(span.skip), Some(span.end), &points.integration, reading.series.len());
    let run = points
        .model_at(inputs)
        .and_then(|model| LongRun::of(&model, System::new(&model, &[]).ok()?, &request).ok());
    if let Some(run) = run {
        review(&run, record, reading);
    }
}
