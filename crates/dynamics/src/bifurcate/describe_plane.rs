//! What is said of the curves, points and regions in a plane of two parameters.

use verhulst_words::{brief, counted, counted_in_words, listed};

use super::attractor;
use super::codimension_two::Organiser;
use super::describe_diagram::is_at_switch;
use super::diagram::{Diagram, SpecialPoint, TracedBranch};
use super::kind::BifurcationKind as Kind;
use super::locus::{Loci, Locus};
use super::regions::ParameterRegion;
use super::report::{Bifurcation, Bifurcations};
use crate::curve::Ending;
use crate::text::{Messages, cut};

/// The summary places no more points than this.
const MOST_PLACED: usize = 6;

/// As in `Hopf curve`, with the plural.
fn curve_names(kind: Kind, is_cycle: bool) -> [String; 2] {
    match (kind, is_cycle) {
        (Kind::Fold, true) => ["fold of cycles", "folds of cycles"].map(String::from),
        _ => ["curve", "curves"].map(|noun| format!("{} {noun}", kind.long_name())),
    }
}

impl Bifurcations {
    pub(super) fn describe_plane(&self, loci: &Loci, diagrams: &[Diagram<'_>]) -> Messages {
        let mut notes = self.describe_regions();
        let mut warnings = Vec::new();
        notes.push("The curves were begun on several cuts across the plane, and at the points found on them. One that meets none of these is missed.".to_owned());
        if loci.curves.iter().any(|locus| locus.kind == Kind::Homoclinic) {
            notes.push("A homoclinic curve is approximated by cycles of long period, which pass close to the saddle.".to_owned());
        }
        for Locus { kind, orbits, endings, .. } in &loci.curves {
            let [name, _] = curve_names(*kind, !orbits[0].0.is_equilibrium());
            for (ending, (orbit, _)) in endings.iter().zip([&orbits[0], &orbits[orbits.len() - 1]]) {
                let at = self.place(&orbit.inputs);
                match (ending, kind) {
                    (Some(Ending::Changes), Kind::Hopf) => notes.push(format!("A Hopf curve ends at {at}, where its frequency falls to zero.")),
                    (Some(Ending::Changes), Kind::Torus) => notes.push(format!("A {name} ends at {at}, where its multipliers become real.")),
                    (Some(Ending::Fades), Kind::Fold) if orbit.is_equilibrium() => notes.push(format!("A {name} ends on an invasion threshold near {at}, where the invasion turns between forward and backward.")),
                    (Some(Ending::Slows), _) => notes.push(format!("A {name} was left at {at}, where the period is growing fast.")),
                    (Some(Ending::Stuck | Ending::TooLong | Ending::Changes), _) => warnings.push(format!("a {name} could not be followed past {at}")),
                    _ => {}
                }
            }
        }
        let switch = diagrams.iter().flat_map(|diagram| &diagram.branches).find_map(
            |TracedBranch { shooting, path, .. }| {
                let ends = path.ends();
                let end = (0..2).find(|&end| {
                    ends[end].0 == Some(Ending::Stuck) && is_at_switch(shooting, ends[end].1, end)
                })?;
                Some(self.place(&shooting.decode(&ends[end].1.z).inputs))
            },
        );
        warnings.extend(switch.map(|at| {
            format!(
                "an equilibrium meets a switch, as at {at}; the curve on which it does so is not followed"
            )
        }));
        let mut untraced: Vec<&SpecialPoint> = loci.untraced.iter().collect();
        untraced.sort_by_key(|point| point.kind.name());
        for alike in untraced.chunk_by(|a, b| a.kind == b.kind) {
            let name = alike[0].kind.long_name();
            let at = self.place(&alike[0].orbit.inputs);
            warnings.push(match alike.len() {
                1 => format!("the {name} point at {at} could not be followed into a curve"),
                count => {
                    format!("{count} {name} points, such as that at {at}, could not be followed into curves")
                }
            });
        }
        for Organiser { kind, orbit, curves, .. } in &loci.organisers {
            let (point, at) = (kind.long_name(), self.place(&orbit.inputs));
            for &missing in kind.curves().iter().filter(|kind| !curves.contains(kind)) {
                let [name, _] = curve_names(missing, *kind == Kind::Bautin);
                warnings.push(format!("as a rule a {name} starts at a {point} point, but none could be followed from that at {at}"));
            }
            if *kind == Kind::FoldHopf {
                notes.push(format!(
                    "Tori may be born near the fold–Hopf point at {at}. No curve of them was begun there."
                ));
            }
        }
        Messages { summary: self.plane_summary(), notes, warnings }
    }

    fn plane_summary(&self) -> String {
        let count = |kind: Kind, is_cycle: bool| {
            let is_counted = |own: Option<Kind>, of_cycles: bool| {
                own == Some(kind) && (kind != Kind::Fold || of_cycles == is_cycle)
            };
            let count = self.lines.iter().filter(|line| is_counted(line.kind, line.is_cycle)).count();
            let [one, many] = curve_names(kind, is_cycle);
            (count > 0).then(|| counted_in_words(count, &one, &many))
        };
        let kinds = [Kind::Fold, Kind::Branch, Kind::Hopf, Kind::Flip, Kind::Torus, Kind::Homoclinic];
        let counts: Vec<_> =
            kinds.iter().map(|&kind| count(kind, false)).chain([count(Kind::Fold, true)]).flatten().collect();
        let found = if counts.is_empty() { "no bifurcation".to_owned() } else { listed(counts) };
        let mut summary =
            format!("In the plane of {}, continuation found {found}.", listed(&self.parameter_names));
        let points = self.points.iter().filter(|point| point.kind.is_codimension_two());
        let tell = |point: &Bifurcation| {
            let what = if point.is_on_cycle { "of cycles" } else { "point" };
            format!("a {} {what} at {}", point.kind.long_name(), self.place(&point.at.parameters))
        };
        let mut placed: Vec<String> = points.map(tell).collect();
        if placed.len() > MOST_PLACED {
            let more = placed.split_off(MOST_PLACED - 1).len();
            placed.push(format!("and {more} more points, which the table has"));
        }
        if !placed.is_empty() {
            summary += &format!(" It located {}.", placed.join("; "));
        }
        let doubtful = self.regions().iter().filter(|region| region.attractors().is_none()).count();
        match (doubtful, self.regions().len()) {
            (0, _) => summary,
            (_, 1) => summary + " No single label could be given to the plane.",
            (_, all) => {
                format!("{summary} No single label could be given to {doubtful} of the {all} regions.")
            }
        }
    }

    fn describe_regions(&self) -> Vec<String> {
        let near = |values: &[f64]| {
            let pairs = self
                .parameter_names
                .iter()
                .zip(values)
                .map(|(name, &value)| format!("{name} = {}", brief(value)));
            pairs.collect::<Vec<_>>().join(", ")
        };
        let describe = |(number, region): (usize, &ParameterRegion)| {
            let at = near(&region.samples[0].parameters);
            let mut seen: Vec<(String, String)> = Vec::new();
            for sample in
                region.samples.iter().filter(|sample| sample.is_decided || !sample.attractors.is_empty())
            {
                let label = attractor::label(&sample.attractors);
                if seen.iter().all(|known| known.0 != label) {
                    seen.push((label, near(&sample.parameters)));
                }
            }
            let seen = cut(seen.iter().map(|(label, at)| format!("{label} at {at}")).collect(), "; ");
            match region.is_uniform {
                Some(true) => format!("Region {number}, around {at}: {}.", region.label()),
                Some(false) => {
                    format!("Region {number} is not uniform, so a boundary within it was missed: {seen}.")
                }
                None => {
                    format!("Region {number}, around {at}, is undecided: too many runs there did not settle.")
                }
            }
        };
        let count = self.regions().iter().map(|region| region.samples.len()).sum();
        let how = format!(
            "The labels come from the stable equilibria, and from runs from many starts, at {} in all. An attractor with a small basin, or a change between those points, can be missed. Regions too thin to draw have no label.",
            counted(count, "point"),
        );
        let is_mixed = self.regions().iter().any(|region| region.is_uniform == Some(false));
        let hint = "A missing boundary may be a bifurcation of cycles, of which `--doublings N` follows more, or a global one, which `verhulst sweep` shows.";
        (1..)
            .zip(self.regions())
            .map(describe)
            .chain([how])
            .chain(is_mixed.then(|| hint.to_owned()))
            .collect()
    }
}
