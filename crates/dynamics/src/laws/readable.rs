//! The same conserved quantities as a person would write them: plain sums, then other sums with no minus sign.
//!
//! Each law has weight 1 on a state of its own, which the others lack. So a plain sum, whose weights are all 0 or 1,
//! is the sum of some of the laws, and can be found by trying their subsets.

use std::cmp::Reverse;

use verhulst_numerics::{extent, max_norm};

use super::{Law, WEIGHT_ERROR};
use crate::linear_algebra::{shifted, support, times};
use crate::spectrum::blocks;

/// Of more laws than this that share states, only each one and the sum of all are tried.
const MOST_COMBINED: usize = 10;

/// `a + factor*b`, without what rounding leaves of a 0 or a 1.
fn combined(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    let snapped = |(sum, a): (f64, &f64)| {
        let is_near = |whole: &f64| (sum - whole).abs() <= WEIGHT_ERROR * a.abs();
        [0.0, 1.0].into_iter().find(is_near).unwrap_or(sum)
    };
    shifted(a, factor, b).into_iter().zip(a).map(snapped).collect()
}

/// For showing only: they have no pivots of their own. Counters are left out.
pub fn readable(laws: &[Law]) -> Vec<Law> {
    let laws: Vec<&Law> = laws.iter().filter(|law| !law.is_counter).collect();
    let share = |a: usize, b: usize| laws[a].weights.iter().zip(&laws[b].weights).any(|(a, b)| a * b != 0.0);
    let linked = blocks(laws.len(), share).into_iter();
    let mut all: Vec<Vec<f64>> =
        linked.flat_map(|block| basis(&block.iter().map(|&k| laws[k]).collect::<Vec<_>>())).collect();
    all.sort_by_key(|weights| (rank(weights), Reverse(support(weights))));
    all.into_iter().map(|weights| Law { pivot: 0, weights, is_counter: false }).collect()
}

/// Lower for what is easier to read.
fn rank(weights: &[f64]) -> u8 {
    u8::from(weights.iter().any(|&weight| weight != 0.0 && weight != 1.0))
        + u8::from(weights.iter().any(|&weight| weight < 0.0))
}

fn basis(laws: &[&Law]) -> Vec<Vec<f64>> {
    let count = laws.len();
    let subsets: Vec<Vec<usize>> = match count {
        ..=MOST_COMBINED => {
            (1..1_usize << count).map(|bits| (0..count).filter(|k| bits >> k & 1 == 1).collect()).collect()
        }
        _ => (0..count).map(|k| vec![k]).chain([(0..count).collect()]).collect(),
    };
    let zero = vec![0.0; laws[0].weights.len()];
    let sum = |subset: Vec<usize>| {
        subset.into_iter().fold(zero.clone(), |sum, k| combined(&laws[k].weights, 1.0, &sum))
    };
    let mut sums: Vec<Vec<f64>> = subsets.into_iter().map(sum).collect();
    sums.sort_by_key(|weights| (rank(weights), weights.iter().filter(|&&weight| weight != 0.0).count()));
    let mut chosen: Vec<Vec<f64>> = Vec::new();
    // The chosen sums in echelon form, by their weights on the pivots.
    let mut echelon: Vec<(usize, Vec<f64>)> = Vec::new();
    for weights in sums {
        let own: Vec<f64> = laws.iter().map(|law| weights[law.pivot]).collect();
        let rest = echelon.iter().fold(own, |rest, (lead, row)| shifted(&rest, -rest[*lead], row));
        let Some(lead) = rest.iter().position(|entry| entry.abs() > WEIGHT_ERROR) else { continue };
        echelon.push((lead, times(1.0 / rest[lead], &rest)));
        chosen.push(chosen.iter().fold(weights, |weights, known| raised(weights, known)));
    }
    chosen
}

/// With just enough of a sum that has no minus sign added to clear those of `weights` where the two overlap.
fn raised(weights: Vec<f64>, sum: &[f64]) -> Vec<f64> {
    if extent(sum.iter().copied()).0 < 0.0 {
        return weights;
    }
    let shortfalls = weights.iter().zip(sum).filter(|(own, sum)| **own < 0.0 && **sum > 0.0);
    combined(&weights, max_norm(shortfalls.map(|(own, sum)| own / sum)), sum)
}
