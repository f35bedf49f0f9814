//! What is said of the branches along one parameter.

use verhulst_numerics::max_norm;
use verhulst_words::{brief, counted_in_words, listed, short};

use super::attractor;
use super::bistability::{Bistability, InvasionDirection};
use super::diagram::{Diagram, SpecialPoint, TracedBranch};
use super::invaders;
use super::kind::BifurcationKind as Kind;
use super::normal_form::Criticality;
use super::regions::RegionSample;
use super::report::{Bifurcation, Bifurcations};
use crate::curve::{self, CurveNode, Ending};
use crate::linear_algebra::shifted;
use crate::orbit::{Parameter, Shooting};
use crate::state_space::StateSpace;
use crate::text::{Messages, state_text};

/// The summary tells of no more changes than this, and the notes of no more intervals.
const MOST_TOLD: usize = 4;
/// A branch stops much nearer than this to a switch. Smooth equations are still met here, to about its square.
const PAST_SWITCH: f64 = 1e-5;

impl Bifurcations {
    /// As in `K = 3, m = 0.5`.
    pub(super) fn place(&self, values: &[f64]) -> String {
        state_text(&self.parameter_names, values)
    }

    pub(super) fn describe_diagram(&self, diagram: &Diagram<'_>) -> Messages {
        let mut messages = self.describe_endings(diagram);
        let cycles = self.lines.iter().filter(|line| line.is_cycle).count();
        let how = format!(
            "Continuation followed {} of equilibria and {} of cycles. A branch that joins none of these, and lies wholly between the values at which it started, is missed.",
            counted_in_words(self.lines.len() - cycles, "branch", "branches"),
            if cycles == 0 { "none".to_owned() } else { cycles.to_string() },
        );
        let stable_states = |own: &Bistability| {
            format!(
                "At {} the stable states are: {}.",
                self.place(&[own.parameter]),
                attractor::label(&own.attractors)
            )
        };
        let states = self.bistability().iter().take(MOST_TOLD).map(stable_states);
        messages.notes.splice(..0, states.chain([how]));
        let sentences = [self.changes(diagram)].into_iter().chain(self.alternatives()).chain(self.gaps());
        Messages { summary: sentences.collect::<Vec<_>>().join(" "), ..messages }
    }

    fn changes(&self, diagram: &Diagram<'_>) -> String {
        let Parameter { low, high, .. } = self.parameters[0];
        let range = format!("{} goes from {} to {}", self.parameter_names[0], short(low), short(high));
        let tell = |(point, own): (&SpecialPoint, &Bifurcation)| {
            let at = self.place(&own.at.parameters);
            point.changes_stability.then(|| format!("{} at {at}", event(diagram.space, point, own.direction)))
        };
        let mut told: Vec<String> =
            diagram.in_order().into_iter().zip(&self.points).filter_map(tell).collect();
        told.dedup();
        told.truncate(MOST_TOLD);
        let more = |noun: &str| counted_in_words(self.points.len() - told.len(), noun, &format!("{noun}s"));
        match (&told.join("; ")[..], self.points.len() == told.len()) {
            _ if diagram.branches.is_empty() => format!("No equilibrium or cycle was found as {range}."),
            ("", true) => format!("No branch that was followed changes its stability as {range}."),
            ("", false) => format!(
                "As {range}, no stable branch was found to change, but unstable ones have {}.",
                more("bifurcation")
            ),
            (told, true) => format!("As {range}: {told}."),
            (told, false) => format!("As {range}: {told}. The table has {}.", more("more point")),
        }
    }

    /// As in `for K from 1 to 2`.
    fn over(&self, own: &Bistability) -> String {
        let Parameter { low, high, .. } = self.parameters[0];
        if own.interval == [low, high] {
            return "throughout this range".to_owned();
        }
        let [from, to] = [(0, "less"), (1, "more")].map(|(end, beyond)| match own.interval[end] {
            value if own.ends[end].is_some() => short(value),
            value if own.stops_near[end] => format!("about {}", brief(value)),
            value => format!("{} or {beyond}", short(value)),
        });
        format!("for {} from {from} to {to}", self.parameter_names[0])
    }

    /// The sentences on bistability.
    fn alternatives(&self) -> Vec<String> {
        let backward =
            || self.points.iter().filter(|point| point.direction == Some(InvasionDirection::Backward));
        let what = |own: &Bistability| match own.attractors.len() {
            ..=2 => "is bistable",
            _ => "has several stable states",
        };
        let mut sentences: Vec<String> = Vec::new();
        for point in backward() {
            let at = self.place(&point.at.parameters);
            sentences.push(match &point.bistability {
                Some(own) => format!(
                    "The model {} {}: the invader cannot grow when rare, but can persist once established.",
                    what(own),
                    self.over(own)
                ),
                None => format!(
                    "No stable state with the invader was found on the side of {at} where it cannot invade."
                ),
            });
        }
        let is_told = |own: &&Bistability| {
            backward().flat_map(|point| &point.bistability).any(|told| told.interval == own.interval)
        };
        for own in self.bistability().iter().filter(|own| !is_told(own)) {
            let why = if own.is_hysteresis() { ", between two folds (hysteresis)" } else { "" };
            sentences.push(format!("The model {} {}{why}.", what(own), self.over(own)));
        }
        // Two species that exclude each other have a backward bifurcation at each end of one interval.
        sentences.dedup();
        sentences.truncate(MOST_TOLD);
        sentences
    }

    fn gaps(&self) -> Option<String> {
        let intervals =
            self.unexplained().iter().map(|&[low, high]| format!("from {} to {}", short(low), short(high)));
        let name = &self.parameter_names[0];
        let label = |sample: &RegionSample| attractor::label(&sample.attractors);
        let telling: Vec<_> = self
            .samples()
            .iter()
            .filter(|sample| sample.is_decided || !sample.attractors.is_empty())
            .collect();
        let tell = |alike: &[&RegionSample]| {
            let values = listed(alike.iter().map(|sample| brief(sample.parameters[0])));
            format!("at {name} = {values}, {}", label(alike[0]))
        };
        let seen: Vec<_> = telling.chunk_by(|a, b| label(a) == label(b)).map(tell).collect();
        let rest = match seen.is_empty() {
            true => "no stable equilibrium or cycle was found, so it is not known where runs end".to_owned(),
            false => format!(
                "no branch that was followed is stable. Runs from many starts found: {}",
                seen.join("; ")
            ),
        };
        (!(self.unexplained().is_empty() || self.lines.is_empty() && seen.is_empty()))
            .then(|| format!("For {name} {} {rest}.", listed(intervals)))
    }

    fn describe_endings(&self, diagram: &Diagram<'_>) -> Messages {
        let mut notes = Vec::new();
        let mut warnings = Vec::new();
        for TracedBranch { shooting, path, .. } in &diagram.branches {
            let what = if shooting.template.is_equilibrium() { "equilibria" } else { "cycles" };
            for (end, (ending, node)) in path.ends().into_iter().enumerate() {
                let at = self.place(&shooting.decode(&node.z).inputs);
                let is_slow =
                    ending == Some(Ending::Stuck) && end == 1 && shooting.has_slowed(&path.nodes, 3.0);
                match if is_slow { Some(Ending::Slows) } else { ending } {
                    Some(Ending::Slows) => notes.push(format!("A branch of cycles was left at {at}, where its period is growing fast: it may end in a homoclinic orbit, or go on as very slow cycles.")),
                    Some(Ending::Unbounded) => notes.push(format!("A branch of {what} grows without bound near {at}.")),
                    Some(Ending::Vertical) => notes.push(format!("At {at} there is a continuum of {what}.")),
                    Some(Ending::Stuck) if is_at_switch(shooting, node, end) => warnings.push(format!("a branch of equilibria ends at a switch at {at}; a state that rests on the switch itself (a sliding equilibrium) is not followed, and may be stable")),
                    Some(Ending::Stuck | Ending::TooLong) => warnings.push(format!("a branch of {what} could not be followed past {at}")),
                    _ => {}
                }
            }
        }
        for at in diagram.unswitched.iter().map(|&number| self.place(&diagram.points[number].orbit.inputs)) {
            warnings.push(format!("the cycles born at {at} could not be followed"));
        }
        for at in diagram.unresolved.iter().map(|orbit| self.place(&orbit.inputs)) {
            warnings.push(format!("stability changes near {at}, but too abruptly to tell how"));
        }

        Messages { summary: String::new(), notes, warnings }
    }
}

/// Whether a flow's velocity jumps just past this end of a branch of equilibria.
pub fn is_at_switch(shooting: &Shooting<'_>, node: &CurveNode, end: usize) -> bool {
    let beyond = shifted(&node.z, if end == 0 { -PAST_SWITCH } else { PAST_SWITCH }, &node.tangent);
    let jumps = |local| max_norm(curve::bordered(&local, &node.units, &[]).1) > 100.0 * PAST_SWITCH;
    shooting.is_at_rest()
        && shooting.space.rule.has_corners()
        && shooting.equations(&beyond).is_some_and(jumps)
}

/// What happens at a point, in a few words.
fn event(space: &StateSpace, point: &SpecialPoint, direction: Option<InvasionDirection>) -> String {
    let is_on_cycle = !point.orbit.is_equilibrium();
    let (one, two) =
        if is_on_cycle { ("a cycle", "two cycles") } else { ("an equilibrium", "two equilibria") };
    let name = point.kind.long_name();
    let label =
        point.criticality.map_or(name.to_owned(), |criticality| format!("{} {name}", criticality.name()));
    let is_collapse = point.is_collapse(space);
    let comes_in = |k: &usize| point.newcomers.contains(k);
    let states = match point.newcomers.is_empty() || is_collapse {
        true => (0..space.shown().len()).filter(comes_in).collect(),
        false => invaders::at(space, point),
    };
    let newcomers: Vec<_> = states.iter().map(|&k| &space.names[k]).collect();
    match (point.kind, point.orbit.period(space)) {
        _ if is_collapse => {
            format!("{one} collapses into a singular point as {} fall to 0", listed(&newcomers))
        }
        (Kind::Hopf | Kind::Flip | Kind::Torus, _) if point.criticality == Some(Criticality::Degenerate) => {
            format!("{one} changes stability, and it may be that no swings branch off ({label})")
        }
        (Kind::Fold, _) => format!("{two} meet and vanish (fold)"),
        (Kind::Branch, _) if !newcomers.is_empty() => {
            let way =
                direction.map_or(String::new(), |direction| format!(" ({} bifurcation)", direction.name()));
            format!("the threshold for {} to invade is crossed{way}", listed(&newcomers))
        }
        (Kind::Branch, _) => format!("{one} trades stability with another branch"),
        (Kind::Hopf, _) => {
            // Pools and classes feed one another, but a species that is absent stays so.
            let is_shared = (0..space.shown().len()).filter(|&k| space.is_kolmogorov[k]).count() > 1
                && !point.orbit.support().contains(&false)
                && space.region.iter().all(|ends| ends.0 >= 0.0);
            let place = if is_shared { "the coexistence point" } else { "an equilibrium" };
            match point.is_stable_below {
                true => format!("{place} loses stability and cycles branch off ({label})"),
                false => format!("{place} gains stability where cycles meet it ({label})"),
            }
        }
        (Kind::Flip, Some(steps)) if point.orbit.time.is_none() => {
            format!("period {steps} doubles to {}", 2.0 * steps)
        }
        (Kind::Flip, _) => "a cycle's period doubles".to_owned(),
        (Kind::Torus, _) => format!("quasi-periodic swings branch from {one} ({label})"),
        _ => format!("{one} changes stability at a corner of the equations"),
    }
}
