//! Checks a pattern that was read off a record against the whole run, and its equations.

use verhulst_words::listed;

use super::pattern::Pattern;
use crate::course::Drift;
use crate::equilibrium::Linearisation;
use crate::long_run::LongRun;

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
    let point = slopes.equilibrium(&run.course.last, scales)?;
    slopes.growth(&point, scales, |_| true)?;
    let absent = run.absent();
    Some(match run.lost() {
        _ if slopes.growth(&point, scales, |state| !absent.contains(&state)).is_none() => {
            Objection::Invasible(listed(absent.iter().map(|&state| &run.system.states[state].name)))
        }
        Some(name) => Objection::Undecided(format!("{name} has fallen below the least number that can be held, and could come back")),
        None if run.course.is_still() => Objection::Unstable,
        None => Objection::Undecided("the run is slowing down beside an equilibrium that does not attract".to_owned()),
    })
}

pub(super) fn objection(run: &LongRun, pattern: Pattern) -> Option<Objection> {
    match pattern {
        Pattern::Heteroclinic => None,
        Pattern::Steady => of_rest(run),
        _ => run.drift().map(|(_, reason)| Objection::Undecided(reason)),
    }
}
