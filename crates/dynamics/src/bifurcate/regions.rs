//! Labels each region of the plane by its attractors, from a census at several of its points.

use rayon::prelude::*;
use verhulst_engine::{Settings, Solver};
use verhulst_model::Model;
use verhulst_study::Vary;

use super::attractor::{self, Attractor};
use super::census::{self, Census};
use super::locus::Locus;
use super::partition::{self, Partition, SIDE};
use crate::orbit::Parameter;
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

/// The attractors that were found at one point of the plane.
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

/// The largest first.
pub fn find(
    model: &Model,
    space: &StateSpace,
    varied: &[Vary],
    parameters: &[Parameter],
    curves: &[Locus],
) -> Vec<ParameterRegion> {
    let outlines: Vec<_> = curves.iter().map(|curve| curve.outline.concat()).collect();
    let partition = Partition::new(parameters, &outlines);
    let budget = if space.is_seasonal() || space.size() > 8 { COSTLY_BUDGET } else { BUDGET };
    let settings = Settings { tolerance: RUN_TOLERANCE, max_steps: RUN_STEPS, ..Settings::default() };
    let solver = Solver::new(space.rule.system.clone(), settings);
    let sample = |node: usize| {
        let inputs = vec![
            partition::value(&parameters[0], node % SIDE),
            partition::value(&parameters[1], node / SIDE),
        ];
        let values: Vec<_> = varied.iter().map(|vary| vary.quantity).zip(inputs.iter().copied()).collect();
        let census = model.with_values(&values).ok().and_then(|model| census::take(&model, &solver, &inputs));
        let Census { attractors, is_decided } =
            census.unwrap_or(Census { attractors: Vec::new(), is_decided: false });
        RegionSample { parameters: inputs, attractors, is_decided }
    };
    let region = |nodes: &Vec<usize>| {
        ParameterRegion::new(
            nodes.clone(),
            partition.samples(nodes, budget).into_par_iter().map(sample).collect(),
        )
    };
    partition.regions.par_iter().map(region).collect()
}
