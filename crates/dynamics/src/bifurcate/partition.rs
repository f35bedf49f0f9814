//! The regions into which curves cut the plane.
//!
//! The plane is laid with a grid, and two neighbours are linked unless a curve passes between them. A region is a set of
//! linked nodes, so one that is thinner than a cell falls to pieces, which are left out.

use std::collections::VecDeque;

use verhulst_numerics::{dot, least_by};

use crate::linear_algebra::difference;
use crate::orbit::Parameter;

/// The nodes along each side.
pub const SIDE: usize = 400;
const FEWEST_NODES: usize = 12;
const MOST_REGIONS: usize = 40;
/// In cells. Points are chosen this far from any curve where there is room, since runs settle slowly beside one.
const CLEARANCE: usize = 4;

/// In cells. A curve that stops this near to another is joined to it, as a homoclinic curve must be to its fold.
const LONGEST_BRIDGE: f64 = 6.0;

/// In cells. Curves are moved by this, so that none passes through a node, where rounding could leave all its links open.
const OFF_THE_NODES: [f64; 2] = [1.234_567e-6, 2.913_721e-6];

pub struct Partition {
    /// The nodes of each region, the largest first. A node's number is `row * SIDE + column`.
    pub regions: Vec<Vec<usize>>,
    /// For each node, the links between it and the nearest curve.
    depths: Vec<usize>,
    /// For each curve, the links that it cuts: a node, and what to add to it for its neighbour.
    cuts: Vec<Vec<(usize, usize)>>,
}

/// The value of a parameter at the nodes of this column or row.
pub fn value(parameter: &Parameter, place: usize) -> f64 {
    parameter.at((place as f64 + 0.5) / SIDE as f64)
}

/// The inverse of [`Parameter::at`].
pub fn share(&Parameter { low, high, is_log, .. }: &Parameter, value: f64) -> f64 {
    if is_log { (value / low).ln() / (high / low).ln() } else { (value - low) / (high - low) }
}

/// The curves in cells, each with its ends carried just across any other that they all but meet.
fn bridged(parameters: &[Parameter], curves: &[Vec<[f64; 2]>]) -> Vec<Vec<[f64; 2]>> {
    let place = |point: &[f64; 2]| {
        [0, 1].map(|k| share(&parameters[k], point[k]) * SIDE as f64 - 0.5 + OFF_THE_NODES[k])
    };
    let placed: Vec<Vec<[f64; 2]>> = curves.iter().map(|curve| curve.iter().map(place).collect()).collect();
    let bridge = |number: usize, end: [f64; 2]| {
        let way = |pair: &[[f64; 2]]| {
            let [along, from] = [pair[1], end].map(|to| difference(&to, &pair[0]));
            let s = (dot(&along, &from) / dot(&along, &along)).clamp(0.0, 1.0);
            [0, 1].map(|k| s * along[k] - from[k])
        };
        let others = placed.iter().enumerate().filter(|other| other.0 != number);
        let ways = others.flat_map(|other| other.1.windows(2)).map(way);
        let way =
            least_by(ways, |way| way[0].hypot(way[1])).filter(|way| way[0].hypot(way[1]) < LONGEST_BRIDGE)?;
        Some([0, 1].map(|k| end[k] + 1.1 * way[k]))
    };
    let whole = |(number, curve): (usize, &Vec<[f64; 2]>)| {
        let [first, last] = [curve.first(), curve.last()].map(|end| bridge(number, *end?));
        first.into_iter().chain(curve.iter().copied()).chain(last).collect()
    };
    placed.iter().enumerate().map(whole).collect()
}

fn cut_links(places: &[[f64; 2]]) -> Vec<(usize, usize)> {
    let mut links = Vec::new();
    for pair in places.windows(2) {
        for (fixed, along) in [(0, 1), (1, 0)] {
            let (a, b) = (pair[0], pair[1]);
            let lines =
                a[fixed].min(b[fixed]).ceil() as usize..(a[fixed].max(b[fixed]).ceil() as usize).min(SIDE);
            for line in lines {
                let met = a[along] + (line as f64 - a[fixed]) / (b[fixed] - a[fixed]) * (b[along] - a[along]);
                let strides = [1, SIDE];
                if met > 0.0 && met <= (SIDE - 1) as f64 {
                    links.push((
                        line * strides[fixed] + (met.ceil() as usize - 1) * strides[along],
                        strides[along],
                    ));
                }
            }
        }
    }
    links
}

fn distance(a: usize, b: usize) -> usize {
    (a % SIDE).abs_diff(b % SIDE).pow(2) + (a / SIDE).abs_diff(b / SIDE).pow(2)
}

impl Partition {
    pub fn new(parameters: &[Parameter], curves: &[Vec<[f64; 2]>]) -> Self {
        let cuts: Vec<_> = bridged(parameters, curves).iter().map(|curve| cut_links(curve)).collect();
        let mut is_open: Vec<[bool; 2]> =
            (0..SIDE * SIDE).map(|node| [node % SIDE + 1 < SIDE, node / SIDE + 1 < SIDE]).collect();
        cuts.iter().flatten().for_each(|&(node, stride)| is_open[node][usize::from(stride > 1)] = false);
        let neighbours = |node: usize| {
            let ahead = |way: usize, stride: usize| is_open[node][way].then_some(node + stride);
            let behind =
                |way: usize, stride: usize| node.checked_sub(stride).filter(|&other| is_open[other][way]);
            [ahead(0, 1), ahead(1, SIDE), behind(0, 1), behind(1, SIDE)].into_iter().flatten()
        };
        // Breadth first from these, among the nodes that have no depth yet.
        let flood = |depths: &mut [usize], mut pending: VecDeque<usize>| {
            pending.iter().for_each(|&node| depths[node] = 0);
            let mut reached = Vec::new();
            while let Some(node) = pending.pop_front() {
                reached.push(node);
                for next in neighbours(node) {
                    if depths[next] == usize::MAX {
                        depths[next] = depths[node] + 1;
                        pending.push_back(next);
                    }
                }
            }
            reached
        };
        let mut depths = vec![usize::MAX; SIDE * SIDE];
        let mut regions = Vec::new();
        for node in 0..SIDE * SIDE {
            if depths[node] == usize::MAX {
                regions.push(flood(&mut depths, [node].into()));
            }
        }
        regions.retain(|nodes| nodes.len() >= FEWEST_NODES);
        regions.sort_by_key(|nodes| std::cmp::Reverse(nodes.len()));
        regions.truncate(MOST_REGIONS);
        depths.fill(usize::MAX);
        flood(&mut depths, (0..SIDE * SIDE).filter(|&node| neighbours(node).count() < 4).collect());
        Self { regions, depths, cuts }
    }

    /// A few nodes of a region that are about a cell from this curve.
    pub fn alongside(&self, nodes: &[usize], curve: usize) -> Vec<usize> {
        let near: Vec<usize> = nodes.iter().copied().filter(|&node| self.depths[node] == 1).collect();
        let beside = |&(node, _): &(usize, usize)| {
            near.iter().copied().find(|&other| distance(node, other) <= CLEARANCE)
        };
        let all: Vec<usize> = self.cuts[curve].iter().filter_map(beside).collect();
        [1, 3, 5].iter().filter_map(|sixths| all.get(sixths * all.len() / 6).copied()).collect()
    }

    /// The nodes at which a region is examined: its middle; some beside each curve, where a boundary that was missed is
    /// likeliest to lie; and more, each as far as can be from the rest. A whole plane gets about `budget` of those.
    pub fn samples(&self, nodes: &[usize], budget: usize) -> Vec<usize> {
        let Some(&middle) = least_by(nodes, |&&node| -(self.depths[node] as f64)) else { return Vec::new() };
        let clearance = CLEARANCE.min(self.depths[middle].div_ceil(2));
        let clear: Vec<usize> =
            nodes.iter().copied().filter(|&node| self.depths[node] >= clearance).collect();
        let mut chosen = vec![middle];
        let spacing = SIDE * SIDE / budget / 4;
        for links in self.cuts.iter().filter(|links| !links.is_empty()) {
            for (node, _) in [1, 3, 5].map(|sixths| links[sixths * links.len() / 6]) {
                let nearest = clear.iter().copied().min_by_key(|&other| distance(node, other));
                let is_new = |&near: &usize| chosen.iter().all(|&other| distance(near, other) > spacing);
                chosen.extend(
                    nearest.filter(|&near| distance(node, near) <= (2 * CLEARANCE).pow(2)).filter(is_new),
                );
            }
        }
        let count = (chosen.len() + budget * nodes.len() / (SIDE * SIDE)).max(3);
        let gap = |node: usize| chosen.iter().map(|&other| distance(node, other)).min().unwrap_or(0);
        let mut gaps: Vec<(usize, usize)> = clear.iter().map(|&node| (gap(node), node)).collect();
        while let Some(&(_, next)) =
            gaps.iter().max().filter(|farthest| farthest.0 > 0 && chosen.len() < count)
        {
            chosen.push(next);
            gaps.iter_mut().for_each(|(gap, node)| *gap = distance(*node, next).min(*gap));
        }
        chosen
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_curve_that_goes_right_across_cuts_the_plane() {
        let parameters = [0, 1].map(|input| Parameter { input, low: 0.0, high: 1.0, is_log: false });
        let whole = vec![[0.0, 0.5], [0.5, 0.0]];
        let partial = vec![[0.6, 1.0], [0.6, 0.3]];
        let regions = Partition::new(&parameters, &[whole, partial]).regions;
        assert_eq!(regions.len(), 2);
        // The corner is a triangle of area 1/8.
        assert!((regions[1].len() as f64 / (SIDE * SIDE) as f64 - 0.125).abs() < 0.002);
    }
}
