//! Detects and locates bifurcations: every place on a path where a mode changes between growth and decay.
//!
//! The test functions are the modes' margins of stability. Sorted, they are continuous along the path, and every
//! bifurcation is a zero of one of them. So two that lie in one step cannot cancel, as they would in a determinant,
//! unless one margin crosses zero and comes back. To do that it must bend, and a step is halved while the bending seen
//! beside it could reach zero.

use verhulst_numerics::illinois;

use super::{Continuable, CurveNode, STEP_SHARE_TOLERANCE, between};

/// Twice the shortest step of continuation. No shorter one is halved.
const SHORTEST_PIECE: f64 = 2e-8;
/// A smooth margin is located far more nearly than this share of its change over the step. One that is not has
/// jumped.
const JUMP_SHARE: f64 = 1e-3;
/// A jump must also exceed the margin's error bound this many times, so that noise is not taken for one.
const JUMP_ERRORS: f64 = 1e3;
/// A bracket this short is left as it is, since its ends are already near a singular point.
const SHORT_BRACKET: f64 = 1e-5;
/// Short enough after two rounds: the cubic's error goes as the fourth power of this.
const NARROWED_BRACKET: f64 = 5e-4;

/// A zero of the margin of rank `rank`, which lies after the node `after`.
pub struct Crossing {
    pub after: usize,
    pub rank: usize,
    pub node: CurveNode,
    /// Whether the margin jumps over zero, at a corner of the equations.
    pub is_jump: bool,
    /// Whether another branch crosses here.
    pub is_singular: bool,
    /// Whether the last unknown, which is the parameter, turns back.
    pub turns_back: bool,
}

/// Adds nodes until no step can hide a crossing. False if that took more than `most` of them.
pub fn refine(problem: &dyn Continuable, nodes: &mut Vec<CurveNode>, most: usize) -> bool {
    let mut k = 0;
    let mut added = 0;
    while k + 1 < nodes.len() && added < most {
        match could_hide(nodes, k).then(|| between(problem, &nodes[k], &nodes[k + 1], 0.47)).flatten() {
            Some(middle) => {
                nodes.insert(k + 1, middle);
                k = k.saturating_sub(1);
                added += 1;
            }
            None => k += 1,
        }
    }
    added < most
}

fn could_hide(nodes: &[CurveNode], k: usize) -> bool {
    let (a, b) = (&nodes[k], &nodes[k + 1]);
    let length = a.distance(&b.z);
    // Each neighbour, the end that it adjoins, and the other end.
    let sides = [k.checked_sub(1).map(|k| (&nodes[k], a, b)), nodes.get(k + 2).map(|after| (after, b, a))];
    let is_suspect = |rank: usize| {
        let margin = |node: &CurveNode| node.modes[rank].margin;
        let extrapolation_error = |&(outer, near, far): &(&CurveNode, &CurveNode, &CurveNode)| {
            let slope = (margin(near) - margin(outer)) / near.distance(&outer.z);
            (margin(near) + slope * length - margin(far)).abs()
        };
        let bend = sides.iter().flatten().map(extrapolation_error).fold(0.0, f64::max);
        let error_bound = a.modes[rank].error_bound.max(b.modes[rank].error_bound);
        match a.modes[rank].sign() * b.modes[rank].sign() {
            1 => margin(a).abs().min(margin(b).abs()) < 1.5 * bend,
            _ => bend > 0.3 * (margin(a) - margin(b)).abs() + 100.0 * error_bound,
        }
    };
    // A multiplier may also cross the whole of the unit disc in one step.
    let places = |node: &CurveNode| {
        let mut places: Vec<_> =
            node.modes.iter().map(|mode| mode.value.re / (1.0 + mode.value.norm())).collect();
        places.sort_by(f64::total_cmp);
        places
    };
    let are_multipliers = a.modes.iter().any(|mode| mode.margin != mode.value.re);
    let leaps = || are_multipliers && places(a).iter().zip(places(b)).any(|(a, b)| (a - b).abs() > 0.25);
    length > SHORTEST_PIECE && (nodes.len() == 2 || (0..a.modes.len()).any(is_suspect) || leaps())
}

/// In order of rank. A complex pair gives one crossing.
pub fn crossings(problem: &dyn Continuable, nodes: &[CurveNode]) -> Vec<Crossing> {
    let mut found: Vec<Crossing> = Vec::new();
    for rank in 0..nodes[0].modes.len() {
        let margin = |k: usize| nodes[k].modes[rank].margin;
        let decided: Vec<usize> = (0..nodes.len()).filter(|&k| nodes[k].modes[rank].sign() != 0).collect();
        for pair in decided.windows(2).filter(|pair| margin(pair[0]) * margin(pair[1]).signum() < 0.0) {
            let (first, last) = (&nodes[pair[0]], &nodes[pair[1]]);
            let has_crossed = |&k: &usize| margin(k + 1) * margin(pair[0]).signum() <= 0.0;
            let after = (pair[0]..pair[1]).find(has_crossed).unwrap_or(pair[0]);
            let is_twin = |known: &Crossing| {
                let mode = known.node.modes[known.rank];
                known.after == after && known.rank + 1 == rank && mode.is_complex() && mode.value.im > 0.0
            };
            if found.iter().any(is_twin) {
                continue;
            }
            let node = locate(problem, &nodes[after], &nodes[after + 1], rank);
            let swing = (margin(after) - margin(after + 1)).abs();
            let parameter = node.z.len() - 1;
            found.push(Crossing {
                is_jump: node.modes[rank].margin.abs()
                    > JUMP_SHARE * swing + JUMP_ERRORS * node.modes[rank].error_bound,
                is_singular: first.orientation != last.orientation,
                turns_back: first.tangent[parameter] * last.tangent[parameter] < 0.0,
                after,
                rank,
                node,
            });
        }
    }
    found
}

/// The zero is sought on the cubic between two solutions, which are brought in from both sides. So nothing is ever
/// solved at the point itself, where the equations may be singular, and the cubic's error falls below rounding.
fn locate(problem: &dyn Continuable, a: &CurveNode, b: &CurveNode, rank: usize) -> CurveNode {
    let margin = |node: &CurveNode| node.modes[rank].margin;
    let [a, b] = narrow(problem, a, b, margin);
    let modes_at = |s: f64| problem.modes(&problem.linearise(&a.hermite(&b, s))?.stability);
    let margin_at = |s: f64| Some(modes_at(s)?[rank].margin);
    let s = illinois((0.0, margin(&a)), (1.0, margin(&b)), STEP_SHARE_TOLERANCE, margin_at).unwrap_or(0.5);
    CurveNode { z: a.hermite(&b, s), modes: modes_at(s).unwrap_or_else(|| a.modes.clone()), ..a.clone() }
}

/// In the same way, the place between two nodes at which a test function of the unknowns changes its sign.
pub fn zero_between(
    problem: &dyn Continuable,
    a: &CurveNode,
    b: &CurveNode,
    mut test: impl FnMut(&[f64]) -> Option<f64>,
) -> Option<Vec<f64>> {
    let [a, b] = narrow(problem, a, b, |node| test(&node.z).unwrap_or(f64::NAN));
    let ends = [(0.0, test(&a.z)?), (1.0, test(&b.z)?)];
    let s = illinois(ends[0], ends[1], STEP_SHARE_TOLERANCE, |s| test(&a.hermite(&b, s)))?;
    Some(a.hermite(&b, s))
}

/// Two solutions close together, between which the test still changes its sign.
fn narrow(
    problem: &dyn Continuable,
    a: &CurveNode,
    b: &CurveNode,
    mut test: impl FnMut(&CurveNode) -> f64,
) -> [CurveNode; 2] {
    let (mut a, mut b) = (a.clone(), b.clone());
    for round in 0..10 {
        if a.distance(&b.z) < if round < 2 { SHORT_BRACKET } else { NARROWED_BRACKET } {
            break;
        }
        let first = test(&a);
        let s = first / (first - test(&b));
        let places = [s - 0.05, s + 0.05].into_iter().filter(|s| (0.01..0.99).contains(s));
        for node in places.filter_map(|s| between(problem, &a, &b, s)).collect::<Vec<_>>() {
            if test(&node) * first.signum() <= 0.0 {
                b = node;
                break;
            }
            a = node;
        }
    }
    [a, b]
}
