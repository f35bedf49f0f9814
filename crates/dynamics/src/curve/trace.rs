//! Steps along a curve, with a length that follows its bending.

use super::{Node, Problem, axis, correct, node};
use crate::numbers::{least_by, shifted, times};

const SHORTEST_STEP: f64 = 1e-8;
/// The cosine of the most that the tangent may turn in one step.
const STRAIGHT: f64 = 0.97;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    /// At the end of a parameter's range, or the edge of the region.
    Edge,
    /// Back at its start.
    Closed,
    /// A population has dwindled to nothing, so it has met another branch.
    Fades,
    /// A cycle has shrunk onto an equilibrium, or onto a cycle of half its period.
    Shrinks,
    Unbounded,
    /// A cycle's period grows without bound.
    Slows,
    /// The solutions beyond are of another kind.
    Changes,
    /// The parameter does not change along it.
    Vertical,
    Stuck,
    TooLong,
}

pub struct Path {
    pub nodes: Vec<Node>,
    /// Of the first node and the last. The first is `None` if the path was followed one way only.
    pub endings: [Option<Ending>; 2],
}

/// Follows the tangent from `start`, for at most so many steps.
pub fn trace(problem: &dyn Problem, start: Node, first_step: f64, most: usize) -> Path {
    let (mut nodes, mut step, limits) = (vec![start], first_step, problem.limits());
    let mut was_refused = false;
    let ending = loop {
        if let Some(ending) = problem.ending(&nodes).or((nodes.len() > most).then_some(Ending::TooLong)) {
            break ending;
        }
        let last = &nodes[nodes.len() - 1];
        let room = |k: usize| {
            (if last.tangent[k] > 0.0 { limits[k].1 } else { limits[k].0 } - last.z[k]) / last.tangent[k]
        };
        let nearest = least_by((0..limits.len()).filter(|&k| last.slope(k).abs() > 1e-12), |&k| room(k));
        let (edge, room) = nearest.map_or((0, f64::INFINITY), |k| (k, room(k)));
        step = step.min(problem.longest_step(last));
        if room < SHORTEST_STEP {
            break Ending::Edge;
        }
        let (length, lands) = (step.min(room), room <= step);
        let mut guess = predict(&nodes, length);
        let direction =
            if lands { times(last.tangent[edge], &axis(guess.len(), edge)) } else { last.tangent.clone() };
        if lands {
            guess[edge] = if last.tangent[edge] > 0.0 { limits[edge].1 } else { limits[edge].0 };
        }
        let is_inside =
            |next: &Node| next.z.iter().zip(&limits).all(|(z, (low, high))| low <= z && z <= high);
        let turn = |next: &Node| {
            last.inner(&last.tangent, &next.tangent) / last.inner(&next.tangent, &next.tangent).sqrt()
        };
        let is_sound =
            |next: &Node| is_inside(next) && turn(next) > STRAIGHT && next.distance(&guess) < 0.25 * length;
        let found = correct(problem, &guess, &direction).filter(is_sound);
        was_refused |= found.as_ref().is_some_and(|next| !problem.admits(next));
        let next = match found.filter(|next| problem.admits(next)) {
            Some(next) => {
                step = length * if turn(&next) > 0.992 { 1.8 } else { 1.0 };
                next
            }
            None if length > SHORTEST_STEP => {
                step = 0.4 * length;
                continue;
            }
            None if room < 1e-5 => break Ending::Edge,
            None if was_refused => break Ending::Changes,
            None => match round_corner(problem, last).filter(is_inside) {
                Some(next) => {
                    step = 1e-3;
                    next
                }
                None => break Ending::Stuck,
            },
        };
        if nodes.len() > 5 && passes_through(last, &next, &nodes[0]) {
            nodes.push(nodes[0].clone());
            break Ending::Closed;
        }
        nodes.push(next);
    };
    Path { nodes, endings: [None, Some(ending)] }
}

pub fn trace_both_ways(problem: &dyn Problem, start: &Node, most: usize) -> Path {
    let ahead = trace(problem, start.clone(), 0.02, most);
    if ahead.endings[1] == Some(Ending::Closed) {
        return ahead;
    }
    let behind = trace(problem, start.reversed(), 0.02, most);
    let nodes = behind.nodes[1..].iter().rev().map(Node::reversed).chain(ahead.nodes).collect();
    Path { nodes, endings: [behind.endings[1], ahead.endings[1]] }
}

/// Along the tangent, bending as the last step did.
fn predict(nodes: &[Node], length: f64) -> Vec<f64> {
    let last = &nodes[nodes.len() - 1];
    let straight = shifted(&last.z, length, &last.tangent);
    let [.., before, _] = nodes else { return straight };
    let (size, gap) = (last.inner(&before.tangent, &before.tangent).sqrt(), last.distance(&before.z));
    match last.inner(&last.tangent, &before.tangent) > STRAIGHT * size && length < 3.0 * gap {
        true => shifted(
            &straight,
            0.5 * length * length / gap,
            &shifted(&last.tangent, -1.0 / size, &before.tangent),
        ),
        false => straight,
    }
}

fn passes_through(a: &Node, b: &Node, start: &Node) -> bool {
    let chord = shifted(&b.z, -1.0, &a.z);
    let s = a.inner(&chord, &shifted(&start.z, -1.0, &a.z)) / a.inner(&chord, &chord);
    (0.0..=1.0).contains(&s)
        && start.distance(&a.towards(b, s)) < 0.02 * a.distance(&b.z)
        && start.inner(&start.tangent, &chord) > 0.0
}

/// Where `max`, `min` or `abs` puts a corner in the curve, it goes on along the tangent of the other side.
fn round_corner(problem: &dyn Problem, last: &Node) -> Option<Node> {
    let beyond = shifted(&last.z, 10.0 * SHORTEST_STEP, &last.tangent);
    let other = node(problem, beyond.clone(), &problem.linearise(&beyond)?, &last.tangent)?;
    if last.inner(&last.tangent, &other.tangent) > 0.9999 {
        return None;
    }
    [1.0, -1.0].into_iter().find_map(|way| {
        let direction = times(way, &other.tangent);
        let next = correct(problem, &shifted(&last.z, 100.0 * SHORTEST_STEP, &direction), &direction)?;
        (next.inner(&next.tangent, &direction) > 0.9999 && next.distance(&last.z) < 1e-5).then_some(next)
    })
}
