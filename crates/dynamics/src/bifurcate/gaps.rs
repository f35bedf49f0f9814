//! What runs find along one parameter where the branches say nothing.

use rayon::prelude::*;

use super::bistability::StableStates;
use super::diagram::Diagram;
use super::regions::{RegionSample, Sampler};

/// Where an interval is tried, as shares of it. They are not round, so as to miss special values.
const WITHIN: [f64; 3] = [0.513, 0.171, 0.853];
const MOST_GAPS: usize = 3;
/// With more states, runs that never settle can take longer than all the branches.
const MOST_CHEAP_STATES: usize = 4;
/// Of the range: how far past the end of an interval runs are made.
const BEYOND: f64 = 0.01;

/// Samples the widest intervals in which nothing is stable, and follows the stable cycles that turn up there.
/// Past a doubling there is as a rule only more of the same, and then chaos.
pub fn probe(sampler: &Sampler<'_>, diagram: &mut Diagram<'_>, doublings: Option<u32>) -> Vec<RegionSample> {
    let stable = StableStates::new(diagram);
    let mut gaps = stable.unexplained();
    gaps.retain(|gap| !gap.iter().any(|&end| stable.doubles_at(end)));
    gaps.sort_by(|a, b| (b[1] - b[0]).total_cmp(&(a[1] - a[0])));
    let is_costly = sampler.is_costly || diagram.space.size() > MOST_CHEAP_STATES;
    let within = &WITHIN[..if is_costly { 1 } else { WITHIN.len() }];
    let inside = |&[low, high]: &[f64; 2]| within.iter().map(move |share| low + share * (high - low));
    let mut values: Vec<f64> = gaps.iter().take(MOST_GAPS).flat_map(inside).collect();
    values.sort_by(f64::total_cmp);
    let (samples, cycles): (Vec<_>, Vec<_>) = values.par_iter().map(|&value| sampler.at(vec![value])).unzip();
    diagram.extend(&cycles.concat(), doublings);
    samples
}

/// Whether runs just past the end of an interval of bistability, and still within the range, find only one attractor.
pub fn ends_near(sampler: &Sampler<'_>, diagram: &Diagram<'_>, end: f64, is_upper: bool) -> bool {
    let parameter = diagram.parameter;
    let value = end + (parameter.high - parameter.low) * if is_upper { BEYOND } else { -BEYOND };
    parameter.contains(value) && {
        let sample = sampler.at(vec![value]).0;
        sample.is_decided && sample.attractors.len() < 2
    }
}
