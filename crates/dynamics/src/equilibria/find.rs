//! Gathers the equilibria of every kind, and keeps account of how surely each kind is complete.

use verhulst_algebra::Budget;
use verhulst_model::Model;

use super::classify::classify;
use super::community::{Census, Community};
use super::fate::{self, Fate};
pub use super::point::Equilibrium;
use super::switches::Switches;
use super::{point, repellers, roots, singular, sliding, surface};
use crate::newton::{Newton, NewtonRoot};
use crate::search::{self, NewtonSearch};
use crate::state_space::StateSpace;
use crate::tolerance::SAME;

/// For the algebra: about a fifth of a second.
pub const ALGEBRA: Budget = Budget(2_000_000);
/// Where the equilibria are only one part of the work.
pub const BRIEF: Budget = Budget(300_000);
/// A community of up to this many species is first given to the algebra.
const SMALL_COMMUNITY: usize = 6;
/// Every set of up to this many species is solved, which takes a second or two; and the same for brief work.
const LARGEST_ENUMERATED: (usize, usize) = (24, 20);
/// A longer list of a community's equilibria is cut. The first is all that twelve species can have.
const MOST_LISTED: (usize, usize) = (4096, 1024);
/// Of the time for which a run is followed, in brief work.
const BRIEF_EFFORT: f64 = 0.1;

/// How the list was made.
#[derive(Default)]
pub struct Coverage {
    /// Newton's, if one was needed.
    pub search: Option<NewtonSearch>,
    pub census: Option<Census>,
    /// If the flow has switches, whether all resting points on them are proved to be listed.
    pub covers_sliding: Option<bool>,
    /// Whether there may be more resting points where the equations are undefined.
    pub may_miss_singular: bool,
    /// Whether the model's run ended at a point that had been missed.
    pub run_found_more: bool,
}

impl Coverage {
    /// Whether all equilibria were gone through, even if they are too many to list.
    pub fn is_exhaustive(&self) -> bool {
        self.search.is_none()
            && !matches!(self.census, Some(Census::Searched { .. }))
            && self.covers_sliding != Some(false)
            && !self.may_miss_singular
            && (!self.run_found_more || self.is_cut())
    }

    /// Of the isolated equilibria, with those that were cut from the list.
    pub fn count(&self, points: &[Equilibrium]) -> usize {
        match self.census {
            Some(Census::Enumerated { total, cut: Some(_) }) => total,
            _ => points.iter().filter(|point| point.is_isolated()).count(),
        }
    }

    fn is_cut(&self) -> bool {
        matches!(self.census, Some(Census::Enumerated { cut: Some(_), .. }))
    }

    pub fn is_complete(&self) -> bool {
        self.is_exhaustive() && !self.is_cut()
    }
}

/// The equilibria, with all states and lags, and where the model's own run ends.
pub struct Survey {
    pub points: Vec<Equilibrium>,
    pub coverage: Coverage,
    pub fate: Fate,
}

/// The equilibria, with all states and lags. Also the search that was made, unless the list is proved complete.
pub fn find(model: &Model, space: &StateSpace, budget: Budget) -> (Vec<Equilibrium>, Option<NewtonSearch>) {
    let newton = Newton::new(space, 1);
    let switches = Switches::of(space);
    let (mut points, coverage) = gather(model, &newton, switches.as_ref(), budget);
    if !coverage.is_exhaustive() {
        fate::follow(
            &newton,
            switches.as_ref(),
            &mut points,
            if budget == BRIEF { BRIEF_EFFORT } else { 1.0 },
        );
    }
    (points, (!coverage.is_complete()).then(|| coverage.search.unwrap_or_default()))
}

pub fn survey(model: &Model, space: &StateSpace) -> Survey {
    let newton = Newton::new(space, 1);
    let switches = Switches::of(space);
    let (mut points, mut coverage) = gather(model, &newton, switches.as_ref(), ALGEBRA);
    let isolated = |points: &[Equilibrium]| points.iter().filter(|point| point.is_isolated()).count();
    let before = isolated(&points);
    let fate = fate::follow(&newton, switches.as_ref(), &mut points, 1.0);
    coverage.run_found_more = isolated(&points) > before;
    for family in points.iter_mut().filter_map(|point| point.family.as_mut()) {
        let conditions = family.division.as_ref().and_then(|_| surface::conditions(model, space, family));
        family.division.iter_mut().for_each(|division| division.conditions = conditions.clone());
    }
    Survey { points, coverage, fate }
}

fn gather(
    model: &Model,
    newton: &Newton<'_>,
    switches: Option<&Switches>,
    budget: Budget,
) -> (Vec<Equilibrium>, Coverage) {
    let (roots, mut coverage) = smooth_roots(model, newton, budget);
    let mut points = classify(newton, roots);
    for point in repellers::find(newton.space) {
        points
            .retain(|known| !known.is_isolated() || newton.space.distance(&known.state, &point.state) > SAME);
        points.push(point);
    }
    if let Some(switches) = switches {
        let (found, is_proved) = sliding::find(newton, switches, budget);
        points.extend(found);
        coverage.covers_sliding = Some(is_proved);
    }
    let (found, is_all) = singular::undefined_points(newton.space);
    for point in found {
        points.retain(|known| !known.is_isolated() || known.state != point.state);
        points.push(point);
    }
    coverage.may_miss_singular = !is_all;
    point::sort(&mut points);
    (points, coverage)
}

fn smooth_roots(model: &Model, newton: &Newton<'_>, budget: Budget) -> (Vec<NewtonRoot>, Coverage) {
    let space = newton.space;
    let by_algebra = || roots::by_algebra(model, newton, budget);
    let early = (space.size() <= SMALL_COMMUNITY).then(by_algebra);
    if let Some((roots, true)) = early {
        return (roots, Coverage::default());
    }
    let pick = |(full, brief): (usize, usize)| if budget == BRIEF { brief } else { full };
    let community = Community::of(space).map(|own| own.census(pick(LARGEST_ENUMERATED), pick(MOST_LISTED)));
    let (states, census) = community.unzip();
    let mut counted: Vec<NewtonRoot> = states.into_iter().flatten().map(NewtonRoot::exact).collect();
    if census.is_some_and(|census| census != Census::Degenerate) {
        return (counted, Coverage { census, ..Coverage::default() });
    }
    let (mut roots, is_proved) = early.unwrap_or_else(by_algebra);
    let search = (!is_proved).then(|| roots::by_search(newton, &mut roots));
    for root in counted.drain(..).filter(|root| !is_proved && newton.is_root(&root.state)) {
        search::merge(space, &mut roots, root);
    }
    (roots, Coverage { search, ..Coverage::default() })
}
