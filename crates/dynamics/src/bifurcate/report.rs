//! The answer of `bifurcate`.

use std::f64::consts::TAU;

use verhulst_model::Model;
use verhulst_study::title;

use super::attractor::is_population;
use super::backdrop::Backdrop;
use super::bistability::{Bistability, InvasionDirection, StableStates};
use super::codimension_two::Organiser;
use super::diagram::{Diagram, SpecialPoint, TracedBranch};
use super::gaps;
use super::kind::BifurcationKind as Kind;
use super::locus::{Loci, Locus};
use super::normal_form::Criticality;
use super::regions::{ParameterRegion, RegionSample, Sampler};
use crate::curve::{CurveNode, Ending};
use crate::orbit::{ClosedOrbit, Parameter};
use crate::spectrum;
use crate::state_space::StateSpace;
use crate::text::Messages;

/// An equilibrium or a cycle, at some values of the parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ContinuationPoint {
    /// The values of what is varied, in the order of `vary`.
    pub parameters: Vec<f64>,
    /// The equilibrium, or one point of the cycle, in the order of [`Bifurcations::state_names`]. A counter is NaN.
    pub state: Vec<f64>,
    /// In time for a flow, and otherwise in steps or seasons. A flow's equilibrium has none, except that a Hopf,
    /// Bautin or fold–Hopf [`Bifurcation`] gives that of the cycles which begin there.
    pub period: Option<f64>,
    /// `None` where that is undecided, as at every bifurcation.
    pub stable: Option<bool>,
    /// At a Hopf, flip or Neimark–Sacker point, if it is known.
    pub criticality: Option<Criticality>,
    /// A map's points. For a flow's cycle, the least and the greatest values.
    pub(super) points: Vec<Vec<f64>>,
}

/// A point at which an eigenvalue or a multiplier crosses the border of stability.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bifurcation {
    /// What happens there.
    pub kind: Kind,
    /// Its parameters, state, period and criticality.
    pub at: ContinuationPoint,
    /// Whether it happens to a cycle, rather than an equilibrium.
    pub is_on_cycle: bool,
    /// With one parameter, at a threshold where a stable equilibrium is invaded.
    pub direction: Option<InvasionDirection>,
    /// At a backward bifurcation: where the residents alone are stable, and so is a state with the invader.
    pub bistability: Option<Bistability>,
    /// Of the turning at a Neimark–Sacker point.
    pub(super) rotation_period: Option<f64>,
}

/// A branch of equilibria or cycles, or with two parameters a curve of bifurcations.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Branch {
    /// For a curve of bifurcations, their kind.
    pub kind: Option<Kind>,
    /// Whether its points are cycles, rather than equilibria.
    pub is_cycle: bool,
    /// In order along it.
    pub points: Vec<ContinuationPoint>,
    /// Whether each end runs off to infinity.
    pub(super) is_unbounded: [bool; 2],
    /// For each step of a curve, the parameters along it.
    pub(super) outline: Vec<Vec<[f64; 2]>>,
}

/// What a diagram's figure shows.
pub(super) struct Drawing {
    pub states: Vec<usize>,
    pub is_log: bool,
    pub backdrop: Option<Backdrop>,
}

/// Branches of equilibria and cycles with their bifurcations, or the curves of those in a plane.
pub struct Bifurcations {
    pub(super) title: String,
    pub(super) names: Vec<String>,
    pub(super) parameter_names: Vec<String>,
    pub(super) parameters: Vec<Parameter>,
    pub(super) present: Vec<f64>,
    pub(super) is_flow: bool,
    pub(super) is_population: Vec<bool>,
    pub(super) drawing: Drawing,
    pub(super) points: Vec<Bifurcation>,
    pub(super) lines: Vec<Branch>,
    bistability: Vec<Bistability>,
    unexplained: Vec<[f64; 2]>,
    samples: Vec<RegionSample>,
    regions: Vec<ParameterRegion>,
    pub(super) messages: Messages,
}

impl ContinuationPoint {
    fn new(
        space: &StateSpace,
        orbit: &ClosedOrbit,
        stable: Option<bool>,
        criticality: Option<Criticality>,
    ) -> Self {
        let points = if orbit.time.is_some() { &orbit.extremes(space)[..] } else { &orbit.points };
        Self {
            parameters: orbit.inputs.clone(),
            points: points.iter().map(|point| space.visible(point)).collect(),
            state: space.visible(&orbit.points[0]),
            period: orbit.period(space),
            stable,
            criticality,
        }
    }
}

impl Bifurcation {
    fn new(space: &StateSpace, point: &SpecialPoint) -> Self {
        let &SpecialPoint { kind, ref orbit, mode, criticality, .. } = point;
        let mut at = ContinuationPoint::new(space, orbit, None, criticality);
        if kind == Kind::Hopf {
            at.period = Some(TAU / mode.value.im.abs());
        }
        let period = at.period.filter(|_| kind == Kind::Torus);
        let rotation_period = period.map(|period| period * TAU / mode.value.arg().abs());
        Self {
            kind,
            at,
            is_on_cycle: !orbit.is_equilibrium(),
            direction: None,
            bistability: None,
            rotation_period,
        }
    }

    fn of_organiser(space: &StateSpace, &Organiser { kind, ref orbit, frequency, .. }: &Organiser) -> Self {
        let mut at = ContinuationPoint::new(space, orbit, None, None);
        at.period = at.period.or(frequency.map(|frequency| TAU / frequency));
        Self {
            kind,
            at,
            is_on_cycle: !orbit.is_equilibrium(),
            direction: None,
            bistability: None,
            rotation_period: None,
        }
    }
}

impl Bifurcations {
    /// The model's states, in the order of each point's values.
    pub fn state_names(&self) -> &[String] {
        &self.names
    }

    /// In rising order of the first parameter. With two, these are the cusp, Bogdanov–Takens, Bautin and fold–Hopf
    /// points, and those on one cut along the first: through the model's own value of the second, if that is in range.
    pub fn points(&self) -> &[Bifurcation] {
        &self.points
    }

    /// The branches of equilibria and cycles, or with two parameters the curves of bifurcations.
    pub fn branches(&self) -> &[Branch] {
        &self.lines
    }

    /// With one parameter, the intervals in which several of the equilibria and cycles that were followed are stable.
    pub fn bistability(&self) -> &[Bistability] {
        &self.bistability
    }

    /// With one parameter, the intervals in which none of them is stable.
    pub fn unexplained(&self) -> &[[f64; 2]] {
        &self.unexplained
    }

    /// With one parameter, what runs end on at a few values within those intervals.
    pub fn samples(&self) -> &[RegionSample] {
        &self.samples
    }

    /// With two parameters, the regions that the curves enclose, the largest first.
    pub fn regions(&self) -> &[ParameterRegion] {
        &self.regions
    }

    /// With the points of this diagram, and as yet nothing else.
    pub(super) fn new(
        model: &Model,
        diagram: &Diagram<'_>,
        parameters: &[Parameter],
        drawing: Drawing,
    ) -> Self {
        let space = diagram.space;
        Self {
            title: title(model),
            names: space.shown().to_vec(),
            parameter_names: space.rule.system.inputs.iter().map(|input| input.name.clone()).collect(),
            parameters: parameters.to_vec(),
            present: space.inputs.clone(),
            is_flow: space.is_flow(),
            is_population: (0..space.shown().len()).map(|k| is_population(space, k)).collect(),
            drawing,
            points: diagram.in_order().into_iter().map(|point| Bifurcation::new(space, point)).collect(),
            lines: Vec::new(),
            bistability: Vec::new(),
            unexplained: Vec::new(),
            samples: Vec::new(),
            regions: Vec::new(),
            messages: Messages::default(),
        }
    }

    pub(super) fn add_branches(
        &mut self,
        diagram: &Diagram<'_>,
        sampler: &Sampler<'_>,
        samples: Vec<RegionSample>,
    ) {
        let line = |TracedBranch { shooting, path, .. }: &TracedBranch<'_>| {
            let sample = |node: &CurveNode| {
                ContinuationPoint::new(
                    diagram.space,
                    &shooting.decode(&node.z),
                    spectrum::stability(&node.modes),
                    None,
                )
            };
            Branch {
                kind: None,
                is_cycle: !shooting.template.is_equilibrium(),
                points: path.nodes.iter().map(sample).collect(),
                is_unbounded: path.endings.map(|ending| ending == Some(Ending::Unbounded)),
                outline: Vec::new(),
            }
        };
        self.lines = diagram.branches.iter().map(line).collect();
        let stable = StableStates::new(diagram);
        let checked = |own: Bistability| {
            let stops = |end: usize| {
                let value = own.interval[end];
                stable.point_at(value).is_none() && gaps::ends_near(sampler, diagram, value, end == 1)
            };
            Bistability { stops_near: [0, 1].map(stops), ..own }
        };
        self.bistability = stable.bistable().into_iter().map(checked).collect();
        self.unexplained = stable.unexplained();
        let is_unexplained = |sample: &RegionSample| {
            self.unexplained.iter().any(|gap| (gap[0]..gap[1]).contains(&sample.parameters[0]))
        };
        self.samples = samples.into_iter().filter(is_unexplained).collect();
        for (own, point) in self.points.iter_mut().zip(diagram.in_order()) {
            own.direction = stable.direction(point);
            own.bistability = (own.direction == Some(InvasionDirection::Backward))
                .then(|| stable.beside(point))
                .flatten()
                .map(checked);
        }
    }

    pub(super) fn add_curves(&mut self, space: &StateSpace, loci: &Loci, regions: Vec<ParameterRegion>) {
        let line = |Locus { kind, orbits, outline, .. }: &Locus| Branch {
            kind: Some(*kind),
            is_cycle: !orbits[0].0.is_equilibrium(),
            points: orbits
                .iter()
                .map(|(orbit, criticality)| ContinuationPoint::new(space, orbit, None, *criticality))
                .collect(),
            is_unbounded: [false; 2],
            outline: outline.clone(),
        };
        self.lines = loci.curves.iter().map(line).collect();
        self.points.extend(loci.organisers.iter().map(|point| Bifurcation::of_organiser(space, point)));
        self.points.sort_by(|a, b| a.at.parameters[0].total_cmp(&b.at.parameters[0]));
        self.regions = regions;
    }
}
