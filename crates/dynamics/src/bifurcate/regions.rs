//! Labels each region of the plane by its attractors, from a census at several of its points.

use std::sync::OnceLock;

use rayon::prelude::*;
use verhulst_engine::{Settings, Solver, System};
use verhulst_model::Model;
use verhulst_study::Vary;

use super::attractor::{self, Attractor, AttractorKind};
use super::census::{self, Census};
use super::kind::BifurcationKind as Kind;
use super::locus::Locus;
use super::normal_form::Criticality;
use super::partition::{self, Partition, SIDE};
use crate::orbit::{ClosedOrbit, Parameter};
use crate::state_space::StateSpace;

/// The points that are spread over the plane, besides those along its curves; and the same where a census is costly.
const BUDGET: usize = 48;
const COSTLY_BUDGET: usize = 12;
/// The runs only have to come near to what shooting then finds exactly.
const RUN_TOLERANCE: f64 = 1e-9;
/// Steps for one run, far more than its rounds ask for.
const RUN_STEPS: u64 = 200_000;

/// A part of the plane that the curves enclose.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParameterRegion {
    /// Its share of the plane, as that is drawn.
    pub share: f64,
    /// The points at which it was examined. The first is well inside it, and decided if any is.
    pub samples: Vec<RegionSample>,
    /// False if the samples have different attractors, so that a boundary was missed. `None` if too few were decided.
    pub is_uniform: Option<bool>,
    /// Its nodes of the grid.
    pub(super) nodes: Vec<usize>,
}

/// The attractors that were found at one point of the plane, or at one value of a single parameter.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RegionSample {
    /// In the order of `vary`.
    pub parameters: Vec<f64>,
    /// The simplest first.
    pub attractors: Vec<Attractor>,
    /// False if some run had not settled, so that there may be more.
    pub is_decided: bool,
}

impl RegionSample {
    /// Whether it has a match for each attractor of the other.
    fn includes(&self, other: &Self) -> bool {
        let count =
            |sample: &Self, one: &Attractor| sample.attractors.iter().filter(|own| own.is_like(one)).count();
        other.attractors.iter().all(|one| count(self, one) >= count(other, one))
    }
}

impl ParameterRegion {
    /// Those of the first sample, if the region is uniform. They are none if every run escaped.
    pub fn attractors(&self) -> Option<&[Attractor]> {
        (self.is_uniform == Some(true)).then(|| &self.samples[0].attractors[..])
    }

    pub(super) fn label(&self) -> String {
        let doubt = if self.is_uniform.is_none() { "undecided" } else { "not uniform" };
        self.attractors().map_or(doubt.to_owned(), attractor::label)
    }

    fn new(nodes: Vec<usize>, mut samples: Vec<RegionSample>) -> Self {
        samples.sort_by_key(|sample| !sample.is_decided);
        let first = &samples[0];
        let agrees =
            |other: &RegionSample| first.includes(other) && (!other.is_decided || other.includes(first));
        // A few runs may fail to settle beside a curve. Where many do, something else is going on.
        let is_known = 2 * samples.iter().filter(|sample| sample.is_decided).count() >= samples.len();
        let is_uniform = first
            .is_decided
            .then(|| samples.iter().all(agrees))
            .filter(|&is_uniform| is_known || !is_uniform);
        Self { share: nodes.len() as f64 / (SIDE * SIDE) as f64, samples, is_uniform, nodes }
    }
}

/// Takes a census at any values of what is varied.
pub struct Sampler<'a> {
    model: &'a Model,
    system: &'a System,
    varied: &'a [Vary],
    solver: OnceLock<Solver>,
    pub is_costly: bool,
}

impl<'a> Sampler<'a> {
    pub fn new(model: &'a Model, space: &'a StateSpace, varied: &'a [Vary]) -> Self {
        let is_costly = space.is_seasonal() || space.size() > 8;
        Self { model, system: &space.rule.system, varied, solver: OnceLock::new(), is_costly }
    }

    /// Also a flow's stable cycles there.
    pub fn at(&self, inputs: Vec<f64>) -> (RegionSample, Vec<ClosedOrbit>) {
        let settings = Settings { tolerance: RUN_TOLERANCE, max_steps: RUN_STEPS, ..Settings::default() };
        let solver = self.solver.get_or_init(|| Solver::new(self.system.clone(), settings));
        let values: Vec<_> =
            self.varied.iter().map(|vary| vary.quantity).zip(inputs.iter().copied()).collect();
        let model = self.model.with_values(&values).ok();
        let Census { attractors, is_decided, mut cycles } =
            model.and_then(|model| census::take(&model, solver, &inputs)).unwrap_or_default();
        cycles.iter_mut().for_each(|cycle| cycle.inputs = inputs.clone());
        (RegionSample { parameters: inputs, attractors, is_decided }, cycles)
    }
}

/// Whether a curve may give a region a stable cycle that its samples lack: it is a supercritical Hopf curve, and the
/// region does not seem to be on the side where the equilibrium is stable.
fn may_add_cycle(curve: &Locus, samples: &[RegionSample]) -> bool {
    let support = curve.orbits[0].0.support();
    let explains = |one: &Attractor| {
        one.kind != AttractorKind::Equilibrium
            || (0..one.state.len()).all(|k| !support[k] || one.present.contains(&k) || one.state[k].is_nan())
    };
    curve.kind == Kind::Hopf
        && curve.orbits.iter().any(|own| own.1 == Some(Criticality::Supercritical))
        && !samples.iter().flat_map(|sample| &sample.attractors).any(explains)
}

/// The largest first.
pub fn find(sampler: &Sampler<'_>, parameters: &[Parameter], curves: &[Locus]) -> Vec<ParameterRegion> {
    let outlines: Vec<_> = curves.iter().map(|curve| curve.outline.concat()).collect();
    let partition = Partition::new(parameters, &outlines);
    let budget = if sampler.is_costly { COSTLY_BUDGET } else { BUDGET };
    let sample = |node: usize| {
        let places = [node % SIDE, node / SIDE];
        sampler.at(parameters.iter().zip(places).map(|(own, place)| partition::value(own, place)).collect()).0
    };
    let region = |nodes: &Vec<usize>| {
        let mut samples: Vec<_> = partition.samples(nodes, budget).into_par_iter().map(sample).collect();
        // Cycles may last for only a thin strip beside the curve on which they are born.
        for (number, curve) in curves.iter().enumerate() {
            if may_add_cycle(curve, &samples) {
                let has_cycle = |sample: &RegionSample| {
                    sample.attractors.iter().any(|one| one.kind == AttractorKind::Cycle)
                };
                samples.extend(partition.alongside(nodes, number).into_iter().map(sample).find(has_cycle));
            }
        }
        ParameterRegion::new(nodes.clone(), samples)
    };
    partition.regions.par_iter().map(region).collect()
}
