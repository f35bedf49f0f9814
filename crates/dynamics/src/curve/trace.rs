//! Steps along a curve, with a length that follows its bending.

use verhulst_numerics::least_by;

use super::{Continuable, CurveNode, Ending, correct, node};
use crate::linear_algebra::{difference, shifted, times, unit_vector};

/// A step that fails at this length, about the square root of rounding, has met a singularity or a corner.
pub const SHORTEST_STEP: f64 = 1e-8;
/// The cosine of the most that the tangent may turn in one step.
const STRAIGHT: f64 = 0.97;
/// An entry of the unit tangent below this is rounding, and leads to no bound.
const LEAST_SLOPE: f64 = 1e-12;
/// A curve that fails this near to a bound has reached it: a model is often singular just there.
const NEAR_BOUND: f64 = 1e-5;
/// Short, since nothing is known yet of the bending on the other side.
const STEP_AFTER_CORNER: f64 = 1e-3;
/// The cosine of 0.8°. Over the shortest steps, a smooth curve turns by far less.
const PARALLEL: f64 = 0.9999;
/// How far the first point past a corner may be from it: ten times the step that is taken.
const NEAR_CORNER: f64 = 1e-5;

pub struct TracedCurve {
    pub nodes: Vec<CurveNode>,
    /// Of the first node and the last. The first is `None` if the path was followed one way only.
    pub endings: [Option<Ending>; 2],
}

impl TracedCurve {
    /// Each ending, with its node.
    pub fn ends(&self) -> [(Option<Ending>, &CurveNode); 2] {
        [(self.endings[0], &self.nodes[0]), (self.endings[1], &self.nodes[self.nodes.len() - 1])]
    }
}

/// Follows the tangent from `start`, for at most so many steps.
pub fn trace(problem: &dyn Continuable, start: CurveNode, first_step: f64, most: usize) -> TracedCurve {
    let mut nodes = vec![start];
    let mut step = first_step;
    let limits = problem.limits();
    let mut was_refused = false;
    let ending = loop {
        if let Some(ending) = problem.ending(&nodes).or((nodes.len() > most).then_some(Ending::TooLong)) {
            break ending;
        }
        let last = &nodes[nodes.len() - 1];
        let bound = |k: usize| if last.tangent[k] > 0.0 { limits[k].1 } else { limits[k].0 };
        let to_bound = |&k: &usize| (bound(k) - last.z[k]) / last.tangent[k];
        let nearest = least_by((0..limits.len()).filter(|&k| last.slope(k).abs() > LEAST_SLOPE), to_bound);
        let (edge, to_edge) = nearest.map_or((0, f64::INFINITY), |k| (k, to_bound(&k)));
        step = step.min(problem.longest_step(last));
        if to_edge < SHORTEST_STEP {
            break Ending::Edge;
        }
        let length = step.min(to_edge);
        let mut guess = predict(&nodes, length);
        let mut direction = last.tangent.clone();
        if to_edge <= step {
            guess[edge] = bound(edge);
            direction = times(last.tangent[edge], &unit_vector(guess.len(), edge));
        }
        let is_inside =
            |next: &CurveNode| next.z.iter().zip(&limits).all(|(z, (low, high))| low <= z && z <= high);
        let turn = |next: &CurveNode| last.inner(&last.tangent, &next.tangent) / last.length(&next.tangent);
        let is_sound = |next: &CurveNode| {
            is_inside(next) && turn(next) > STRAIGHT && next.distance(&guess) < 0.25 * length
        };
        let found = correct(problem, &guess, &direction).filter(is_sound);
        was_refused |= found.as_ref().is_some_and(|next| !problem.admits(next));
        let next = match found.filter(|next| problem.admits(next)) {
            Some(next) => {
                step = length * if turn(&next) > 0.992 { 1.8 } else { 1.0 };
                next
            }
            None if length > problem.shortest_step() => {
                step = 0.4 * length;
                continue;
            }
            None if to_edge < NEAR_BOUND => break Ending::Edge,
            None if was_refused => break Ending::Changes,
            None => {
                let Some(next) = round_corner(problem, last).filter(is_inside) else { break Ending::Stuck };
                step = STEP_AFTER_CORNER;
                next
            }
        };
        if nodes.len() > 5 && passes_through(last, &next, &nodes[0]) {
            nodes.push(nodes[0].clone());
            break Ending::Closed;
        }
        nodes.push(next);
    };
    TracedCurve { nodes, endings: [None, Some(ending)] }
}

pub fn trace_both_ways(problem: &dyn Continuable, start: &CurveNode, most: usize) -> TracedCurve {
    let ahead = trace(problem, start.clone(), 0.02, most);
    if ahead.endings[1] == Some(Ending::Closed) {
        return ahead;
    }
    let behind = trace(problem, start.reversed(), 0.02, most);
    let nodes = behind.nodes[1..].iter().rev().map(CurveNode::reversed).chain(ahead.nodes).collect();
    TracedCurve { nodes, endings: [behind.endings[1], ahead.endings[1]] }
}

/// Along the tangent, bending as the last step did.
fn predict(nodes: &[CurveNode], length: f64) -> Vec<f64> {
    let last = &nodes[nodes.len() - 1];
    let straight = shifted(&last.z, length, &last.tangent);
    let [.., before, _] = nodes else { return straight };
    let size = last.length(&before.tangent);
    let gap = last.distance(&before.z);
    let is_smooth = last.inner(&last.tangent, &before.tangent) > STRAIGHT * size && length < 3.0 * gap;
    let bend = shifted(&last.tangent, -1.0 / size, &before.tangent);
    if is_smooth { shifted(&straight, 0.5 * length * length / gap, &bend) } else { straight }
}

fn passes_through(a: &CurveNode, b: &CurveNode, start: &CurveNode) -> bool {
    let chord = difference(&b.z, &a.z);
    let s = a.inner(&chord, &difference(&start.z, &a.z)) / a.inner(&chord, &chord);
    (0.0..=1.0).contains(&s)
        && start.distance(&a.hermite(b, s)) < 0.02 * a.distance(&b.z)
        && start.inner(&start.tangent, &chord) > 0.0
}

/// Where `max`, `min` or `abs` puts a corner in the curve, it goes on along the tangent of the other side.
fn round_corner(problem: &dyn Continuable, last: &CurveNode) -> Option<CurveNode> {
    let beyond = shifted(&last.z, 10.0 * SHORTEST_STEP, &last.tangent);
    let other = node(problem, beyond.clone(), &problem.linearise(&beyond)?, &last.tangent)?;
    if last.inner(&last.tangent, &other.tangent) > PARALLEL {
        return None;
    }
    [1.0, -1.0].into_iter().find_map(|way| {
        let direction = times(way, &other.tangent);
        let next = correct(problem, &shifted(&last.z, 100.0 * SHORTEST_STEP, &direction), &direction)?;
        (next.inner(&next.tangent, &direction) > PARALLEL && next.distance(&last.z) < NEAR_CORNER)
            .then_some(next)
    })
}
