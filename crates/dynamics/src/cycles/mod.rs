//! `cycles`: the periodic points of a map, the limit cycles of a flow, and the exact fate of an automaton.

mod automaton;
mod cycle;
pub(crate) mod flow;
pub(crate) mod map;
mod picture;
mod report;
mod settled;

use verhulst_model::{Feature, Model};
use verhulst_study::{Error, Result};
use verhulst_words::counted_in_words;

use crate::equilibria::find::{self, Equilibrium};
use crate::orbit::PeriodicOrbit;
use crate::state_space::StateSpace;
pub use cycle::Cycle;
use map::LONGEST_PERIOD;
pub use report::Cycles;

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
    let found = match space.size() - space.laws.len() {
        _ if space.rule.system.is_exact => return Vec::new(),
        ..=2 if space.is_flow() && flow::can_cycle(space) => flow::search(space, points).0,
        ..=2 if !space.is_flow() && !space.is_seasonal() => {
            (2..=LONGEST_PORTRAYED).flat_map(|period| map::search(space, period, 0.25).0).collect()
        }
        _ => Vec::new(),
    };
    let mut cycles = described(space, found);
    cycles.retain(|cycle| !cycle.is_in_family);
    add_reached(space, starts, &mut cycles);
    cycles
}

/// Adds the stable cycles that the runs from these starts settle on, unless they are known. Fixed points are left out.
pub(crate) fn add_reached(space: &StateSpace, starts: &[Vec<f64>], known: &mut Vec<Cycle>) {
    if space.is_flow() && !flow::can_cycle(space) {
        return;
    }
    for start in starts {
        let Some(cycle) = settled::cycle(space, start) else { continue };
        let is_cycle = cycle.stable == Some(true) && (space.is_flow() || cycle.period > 1.0);
        known.extend((is_cycle && !known.iter().any(|other| other.is_same(&cycle))).then_some(cycle));
    }
}

fn search(model: &Model, options: &CyclesOptions) -> Result<Cycles> {
    let mut space = StateSpace::new(model, &[])?;
    options.period.map(|period| check_period(&space, period)).transpose()?;
    if model.has(Feature::Exact) && !space.is_seasonal() {
        return Ok(Cycles::of_automaton(model, &space, automaton::fate(&space)?, options.period));
    }
    space.widen();
    if space.is_flow() {
        let (found, how) = if flow::can_cycle(&space) {
            let (found, runs) = flow::search(&space, &find::find(model, &space, find::ALGEBRA).0);
            let runs = counted_in_words(runs, "run", "runs");
            (
                found,
                format!(
                    "Cycles were searched for, by shooting from the near returns of {runs}. An unstable cycle that no run comes close to is missed: `verhulst bifurcate` follows those from where they are born."
                ),
            )
        } else {
            (Vec::new(), "A flow along one line cannot cycle.".to_owned())
        };
        return Ok(Cycles::new(model, &space, described(&space, found), None, how, Vec::new()));
    }
    let longest = match space.size() {
        _ if space.is_seasonal() => 4,
        1 => 8,
        2 => 6,
        size => size.clamp(4, 8),
    };
    let periods = options.period.map_or(1..=longest, |period| period..=period);
    let mut found = Vec::new();
    let mut starts = 0;
    let mut warnings = Vec::new();
    for period in periods.clone() {
        let (cycles, search) = map::search(&space, period, if options.period.is_some() { 1.0 } else { 0.5 });
        found.extend(cycles);
        starts += search.starts;
        if search.is_unfinished || search.skips_faces {
            warnings.push(format!(
                "there may well be more cycles of period {period}: the search could not cover them all"
            ));
        }
    }
    let is_wanted = |length: usize| options.period.is_none_or(|period| period == length);
    let reached = map::attractor(&space).filter(|cycle| is_wanted(cycle.orbit.points.len()));
    found.extend(reached.filter(|cycle| cycle.is_new(&found, &space)));
    let how = format!(
        "Cycles were searched for, by Newton's method from {starts} starts and from where the model's run settles; the list is not proved complete."
    );
    Ok(Cycles::new(model, &space, described(&space, found), Some(periods), how, warnings))
}
