//! `cycles`: the periodic points of a map, the limit cycles of a flow, and the exact fate of an automaton.

mod automaton;
mod check;
mod cycle;
pub(crate) mod flow;
pub(crate) mod map;
mod picture;
mod report;
mod settled;

use std::ops::RangeInclusive;

use verhulst_model::{Feature, Model};
use verhulst_study::{Error, Result};
use verhulst_words::{counted_in_words, short};

use crate::equilibria::find::{self, Equilibrium};
use crate::orbit::{MULTIPLIER_PRECISION, PeriodicOrbit};
use crate::state_space::StateSpace;
use crate::text::Messages;
use crate::tolerance::SAME;
pub use cycle::Cycle;
use map::LONGEST_PERIOD;
pub use report::Cycles;
use settled::Outcome;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct CyclesOptions {
    /// Find the cycles of a map that repeat after exactly this many steps [default: the short ones, and the one that the model's run settles on]
    #[arg(long, value_name = "N")]
    pub period: Option<usize>,
    /// Draw the states on logarithmic axes
    #[arg(long, visible_alias = "log-y", help_heading = "Figure")]
    pub log: bool,
}

/// A portrait seeks the cycles of a map up to this period. Longer unstable ones would only crowd it.
const LONGEST_PORTRAYED: usize = 4;

pub(crate) fn check_period(space: &StateSpace, period: usize) -> Result<()> {
    if space.is_flow() {
        return Err(Error::input("--period counts the steps of a map, but this model is a flow")
            .help("leave it out: a limit cycle's period is part of the answer"));
    }
    if !(1..=LONGEST_PERIOD).contains(&period) {
        return Err(Error::input(format!("--period must be from 1 to {LONGEST_PERIOD}, not {period}")));
    }
    Ok(())
}

pub fn cycles(model: &Model, options: &CyclesOptions) -> Result<Cycles> {
    let mut found = search(model, options)?;
    found.is_log = options.log;
    Ok(found)
}

fn described(space: &StateSpace, found: Vec<PeriodicOrbit>) -> Vec<Cycle> {
    found.into_iter().map(|cycle| Cycle::new(space, cycle)).collect()
}

/// The isolated cycles for a portrait: those that the `starts` reach, and in a plane or on a line the unstable ones too.
pub(crate) fn for_portrait(space: &StateSpace, points: &[Equilibrium], starts: &[Vec<f64>]) -> Vec<Cycle> {
    let mut starts = starts.to_vec();
    let found = match space.size() - space.laws.len() {
        _ if space.rule.system.is_exact => return Vec::new(),
        ..=2 if space.is_flow() && flow::can_cycle(space) => {
            let search = flow::search(space, points);
            starts.extend(search.unclosed);
            search.found
        }
        ..=2 if !space.is_flow() && !space.is_seasonal() => {
            (2..=LONGEST_PORTRAYED).flat_map(|period| map::search(space, period, 0.25).0).collect()
        }
        _ => Vec::new(),
    };
    let mut cycles = described(space, found);
    cycles.retain(|cycle| !cycle.is_in_family);
    doubt(space, &mut cycles);
    add_reached(space, &starts, &mut cycles);
    cycles
}

/// Adds the isolated cycles that the runs from these starts settle on. Fixed points are left out.
pub(crate) fn add_reached(space: &StateSpace, starts: &[Vec<f64>], known: &mut Vec<Cycle>) {
    for start in starts.iter().filter(|_| !space.is_flow() || flow::can_cycle(space)) {
        if let Outcome::Cycles(cycle) = settled::outcome(space, start).0
            && !cycle.is_in_family
            && (space.is_flow() || cycle.period > 1.0)
        {
            add(space, *cycle, known);
        }
    }
}

/// A cycle that a run has reached has the last word on its stability, on what underflows, and on which member stands for
/// a family.
fn add(space: &StateSpace, reached: Cycle, known: &mut Vec<Cycle>) {
    let Some(other) = known.iter_mut().find(|other| other.is_same(&reached, space)) else {
        return known.push(reached);
    };
    let is_blurred =
        space.is_flow() && other.modes.iter().any(|mode| mode.value.norm() < MULTIPLIER_PRECISION);
    let is_better = match reached.stable {
        Some(true) => other.stable != Some(true) || is_blurred || !reached.troughs.is_empty(),
        _ => reached.is_in_family && (other.period / reached.period - 1.0).abs() > SAME,
    };
    if is_better {
        *other = reached;
    }
}

/// Withdraws the verdict on each stable cycle that a nearby run leaves, with a warning.
fn doubt(space: &StateSpace, cycles: &mut [Cycle]) -> Vec<String> {
    let doubted = cycles.iter_mut().filter(|cycle| cycle.stable == Some(true) && check::repels(space, cycle));
    let warning = |cycle: &mut Cycle| {
        cycle.stable = None;
        let period = short(cycle.period);
        format!(
            "the multipliers of the cycle of period {period} make it stable, but a run from beside it leaves it"
        )
    };
    doubted.map(warning).collect()
}

fn search(model: &Model, options: &CyclesOptions) -> Result<Cycles> {
    let mut space = StateSpace::new(model, &[])?;
    options.period.map(|period| check_period(&space, period)).transpose()?;
    if model.has(Feature::Exact) && !space.is_seasonal() {
        return Ok(Cycles::of_automaton(model, &space, automaton::fate(&space)?, options.period));
    }
    space.widen();
    let mut messages = Messages::default();
    if space.is_flow() && !flow::can_cycle(&space) {
        messages.notes.push("A flow along one line cannot cycle.".to_owned());
        return Ok(Cycles::new(model, &space, Vec::new(), None, messages));
    }
    let mut starts = vec![space.first().to_vec()];
    let periods = (!space.is_flow()).then(|| periods(&space, options.period));
    let is_wanted = |period: f64| options.period.is_none_or(|wanted| wanted as f64 == period);
    let found = if let Some(periods) = periods.clone() {
        let mut found =
            of_map(&space, periods, if options.period.is_some() { 1.0 } else { 0.5 }, &mut messages);
        let reached = map::attractor(&space).filter(|cycle| is_wanted(cycle.orbit.points.len() as f64));
        found.extend(reached.filter(|cycle| cycle.is_new(&found, &space)));
        found
    } else {
        let search = flow::search(&space, &find::find(model, &space, find::ALGEBRA).0);
        let runs = counted_in_words(search.runs, "run", "runs");
        messages.notes.push(format!(
            "Cycles were searched for, by shooting from the near returns of {runs}. An unstable cycle that no run comes close to is missed: `verhulst bifurcate` follows those from where they are born."
        ));
        starts.extend(search.unclosed);
        search.found
    };
    let mut cycles = described(&space, found);
    messages.warnings.extend(doubt(&space, &mut cycles));
    for (number, start) in starts.iter().enumerate().rev() {
        let (outcome, loss) = settled::outcome(&space, start);
        messages
            .warnings
            .extend(loss.filter(|_| number == 0).map(|loss| format!("in the model's own run, {loss}")));
        match outcome {
            Outcome::Cycles(cycle) if is_wanted(cycle.period) => add(&space, *cycle, &mut cycles),
            Outcome::Wanders if number == 0 && cycles.iter().all(|cycle| cycle.stable == Some(false)) => {
                messages.notes.push(
                    "The model's own run had neither settled nor repeated when it was stopped. `verhulst rhythm` says what it does.".to_owned(),
                );
            }
            Outcome::Fails(why) if number == 0 && cycles.is_empty() => {
                messages
                    .warnings
                    .push(format!("the model's own run could not be followed to its end: {why}"));
            }
            _ => {}
        }
    }
    Ok(Cycles::new(model, &space, cycles, periods, messages))
}

fn periods(space: &StateSpace, asked: Option<usize>) -> RangeInclusive<usize> {
    let longest = match space.size() {
        _ if space.is_seasonal() => 4,
        1 => 8,
        2 => 6,
        size => size.clamp(4, 8),
    };
    asked.map_or(1..=longest, |period| period..=period)
}

fn of_map(
    space: &StateSpace,
    periods: RangeInclusive<usize>,
    effort: f64,
    messages: &mut Messages,
) -> Vec<PeriodicOrbit> {
    let mut found = Vec::new();
    let mut starts = 0;
    for period in periods {
        let (cycles, search) = map::search(space, period, effort);
        found.extend(cycles);
        starts += search.starts;
        if search.is_unfinished || search.skips_faces {
            messages.warnings.push(format!(
                "there may well be more cycles of period {period}: the search could not cover them all"
            ));
        }
    }
    messages.notes.push(format!(
        "Cycles were searched for, by Newton's method from {starts} starts and from where the model's run settles; the list is not proved complete."
    ));
    found
}
