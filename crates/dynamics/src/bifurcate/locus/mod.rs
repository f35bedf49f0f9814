//! Two-parameter continuation: the curves through the bifurcations on some cuts across the plane, the points of
//! codimension two on them, and the further curves that start at those.

mod offshoots;

use std::f64::consts::LN_2;

use verhulst_numerics::{least_by, max_norm};

use super::codimension_two::{Organiser, Scanner};
use super::critical::Critical;
use super::diagram::{Diagram, SpecialPoint};
use super::kind::BifurcationKind as Kind;
use super::normal_form::{Criticality, NormalForm};

use crate::curve::{self, CurveNode, Ending, TracedCurve};
use crate::orbit::{ClosedOrbit, Parameter};
use crate::state_space::StateSpace;

/// A point this near to a traced curve is on it. It is loose, since near a fold the curve may only be interpolated.
const SAME_PARAMETER: f64 = 1e-5;
/// The same for the point's orbit, which near a fold moves faster than the parameter.
const SAME_ORBIT: f64 = 1e-4;
/// In the parameters' units. A curve whose cycles have shrunk this near to the point of their birth is joined to it.
const JOINING_DISTANCE: f64 = 0.05;
/// In its unit at zero. A parameter this small is zero, but for the error of locating a point.
const ZERO_PARAMETER: f64 = 1e-9;
/// No more points than this are left along new curves.
const MOST_LEFT: usize = 40;
/// Each step of a curve is drawn as this many pieces of its cubic.
const PIECES: usize = 6;

pub struct Locus {
    pub kind: Kind,
    pub orbits: Vec<(ClosedOrbit, Option<Criticality>)>,
    /// For each step, the parameters along it.
    pub outline: Vec<Vec<[f64; 2]>>,
    /// `None` at a point of codimension two.
    pub endings: [Option<Ending>; 2],
}

pub struct Loci {
    pub curves: Vec<Locus>,
    pub organisers: Vec<Organiser>,
    /// The points whose curves could not be begun.
    pub untraced: Vec<SpecialPoint>,
}

struct Traced<'a> {
    critical: Critical<'a>,
    path: TracedCurve,
    /// For each end, the point at which its cycles are born.
    births: [Option<usize>; 2],
}

struct Atlas<'a> {
    space: &'a StateSpace,
    parameters: &'a [Parameter],
    traced: Vec<Traced<'a>>,
    organisers: Vec<Organiser>,
    form: NormalForm<'a>,
}

pub fn trace_all(space: &StateSpace, parameters: &[Parameter], diagrams: &[Diagram<'_>]) -> Loci {
    let form = NormalForm::new(space);
    let mut atlas = Atlas { space, parameters, traced: Vec::new(), organisers: Vec::new(), form };
    let mut untraced = Vec::new();
    for Diagram { parameter: along, points, .. } in diagrams {
        for point @ &SpecialPoint { kind, ref orbit, .. } in points {
            if kind == Kind::Border || !atlas.follow(kind, orbit, 1 - along.input) {
                untraced.push(point.clone());
            }
        }
    }
    let mut done = 0;
    while done < atlas.organisers.len().min(MOST_LEFT) {
        atlas.leave(done);
        done += 1;
    }
    let traced = std::mem::take(&mut atlas.traced);
    let curves = traced.iter().map(|traced| atlas.locus(traced)).collect();
    for (own, value) in
        atlas.organisers.iter_mut().flat_map(|point| parameters.iter().zip(&mut point.orbit.inputs))
    {
        *value = if value.abs() < ZERO_PARAMETER * own.unit(0.0) { 0.0 } else { *value };
    }
    Loci { curves, organisers: atlas.organisers, untraced }
}

impl<'a> Atlas<'a> {
    /// How far apart two orbits are in the plane.
    fn gap(&self, a: &ClosedOrbit, b: &ClosedOrbit) -> f64 {
        max_norm(
            self.parameters.iter().zip(&a.inputs).zip(&b.inputs).map(|((own, a), b)| (a - b) / own.unit(*a)),
        )
    }

    /// Whether a curve of this kind has the orbit, where it passes its value of the parameter `held`.
    fn has(&self, kind: Kind, orbit: &ClosedOrbit, held: usize) -> bool {
        let is_same = |other: ClosedOrbit| {
            self.gap(orbit, &other) < SAME_PARAMETER && other.is_same(orbit, self.space, SAME_ORBIT)
        };
        self.traced.iter().filter(|known| known.critical.kind == kind).any(
            |Traced { critical, path, .. }| {
                let k = path.nodes[0].z.len() - 2 + held;
                let passes = curve::passes(critical, &path.nodes, k, orbit.inputs[held]);
                passes.iter().any(|z| is_same(critical.shooting.decode(z)))
            },
        )
    }

    /// Follows the curve through an orbit, which is first corrected with one parameter held. False if it cannot be.
    fn follow(&mut self, kind: Kind, orbit: &ClosedOrbit, held: usize) -> bool {
        if self.has(kind, orbit, held) {
            return true;
        }
        let critical = Critical::new(self.space, self.parameters, orbit, kind);
        let z = critical.shooting.encode(orbit);
        curve::correct_at(&critical, &z, z.len() - 2 + held).is_some_and(|start| self.trace(critical, &start))
    }

    fn trace(&mut self, critical: Critical<'a>, start: &CurveNode) -> bool {
        let mut path =
            curve::trace_both_ways(&critical, start, if critical.is_of_loops() { 250 } else { 1500 });
        if path.nodes.len() <= 2 {
            return false;
        }
        // A curve that is begun at its very end is not known by that point.
        let middle = critical.shooting.decode(&path.nodes[path.nodes.len() / 2].z);
        if self.has(critical.kind, &middle, 0) {
            return true;
        }
        for found in (Scanner { critical: &critical, form: &mut self.form }).scan(&mut path) {
            let is_same = |known: &Organiser| {
                known.kind == found.kind
                    && self.gap(&known.orbit, &found.orbit) < SAME_PARAMETER
                    && self.is_near(&known.orbit, &found.orbit)
            };
            match self.organisers.iter().position(is_same) {
                Some(known) => self.organisers[known].curves.push(critical.kind),
                None => self.organisers.push(found),
            }
        }
        let births = path.ends().map(|(ending, node)| self.birth(&critical, &path, ending, node));
        births.iter().flatten().for_each(|&number| self.organisers[number].curves.push(critical.kind));
        self.traced.push(Traced { critical, path, births });
        true
    }

    /// Whether two orbits are one, even where a state of either sign is zero but for rounding.
    fn is_near(&self, a: &ClosedOrbit, b: &ClosedOrbit) -> bool {
        let is_close = |k: usize| {
            (a.points[0][k] - b.points[0][k]).abs()
                < SAME_ORBIT * a.points[0][k].abs().max(self.space.floor[k])
        };
        a.is_same(b, self.space, SAME_ORBIT) || self.space.variables().all(is_close)
    }

    /// The point onto which the cycles at one end of a curve are shrinking.
    fn birth(
        &self,
        critical: &Critical<'_>,
        path: &TracedCurve,
        ending: Option<Ending>,
        end: &CurveNode,
    ) -> Option<usize> {
        let widest = max_norm(path.nodes.iter().map(|node| critical.swing(node)));
        let has_shrunk = ending != Some(Ending::Edge) && critical.swing(end) < 0.5 * widest
            || ending == Some(Ending::Shrinks);
        let kind = if critical.kind == Kind::Fold { Kind::Bautin } else { Kind::BogdanovTakens };
        let orbit = critical.shooting.decode(&end.z);
        let gap = |&k: &usize| self.gap(&self.organisers[k].orbit, &orbit);
        let near = (0..self.organisers.len())
            .filter(|k| self.organisers[*k].kind == kind && gap(k) < JOINING_DISTANCE);
        least_by(near, gap).filter(|_| has_shrunk && critical.is_of_loops())
    }

    fn locus(&mut self, Traced { critical, path, births }: &Traced<'_>) -> Locus {
        let judged = |node: &CurveNode| {
            let orbit = critical.shooting.decode(&node.z);
            let mode = critical.critical_mode(&node.modes);
            let criticality = mode.and_then(|mode| self.form.criticality(critical.kind, &orbit, mode.value));
            (orbit, criticality)
        };
        let place = |values: &[f64]| [values[values.len() - 2], values[values.len() - 1]];
        let step = |pair: &[CurveNode]| {
            (0..=PIECES).map(|k| place(&pair[0].hermite(&pair[1], k as f64 / PIECES as f64))).collect()
        };
        let mut locus = Locus {
            kind: critical.kind,
            orbits: path.nodes.iter().map(judged).collect(),
            outline: path.nodes.windows(2).map(step).collect(),
            endings: path.endings,
        };
        for (end, (_, node)) in path.ends().into_iter().enumerate() {
            if let Some(number) = births[end] {
                let step = end * (locus.outline.len() - 1);
                let step = &mut locus.outline[step];
                step.insert(end * step.len(), place(&self.organisers[number].orbit.inputs));
                locus.endings[end] = None;
            }
            // A curve may stick just short of where a population fades out, or the period becomes infinite.
            if matches!(locus.endings[end], Some(Ending::Stuck | Ending::TooLong)) {
                let time = critical.shooting.slots.len();
                if critical.is_faint(node) {
                    locus.endings[end] = Some(Ending::Fades);
                } else if critical.kind == Kind::Homoclinic
                    && path.nodes.iter().any(|other| node.z[time] > other.z[time] + LN_2)
                {
                    locus.endings[end] = Some(Ending::Slows);
                }
            }
            let orbit = critical.shooting.decode(&node.z);
            let is_here = |point: &Organiser| {
                point.kind == Kind::BogdanovTakens && self.gap(&point.orbit, &orbit) < SAME_PARAMETER
            };
            if critical.kind == Kind::Hopf && self.organisers.iter().any(is_here) {
                locus.orbits[end * (path.nodes.len() - 1)].1 = None;
                locus.endings[end] = None;
            }
        }
        locus
    }
}
