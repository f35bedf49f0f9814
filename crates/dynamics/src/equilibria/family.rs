//! Lines and surfaces of equilibria.
//!
//! A zero eigenvalue alone proves nothing, since a fold has one too. A point lies in a family if some state can be
//! moved and the others can follow it back to rest.

use super::judge;
use crate::newton::{Newton, Root};
use crate::numbers::least_by;
use crate::spectrum::{self, Mode};

/// A line that gets this many times beyond its state's typical size is taken to go on for ever.
const FAR: f64 = 1e7;

pub struct Family {
    /// The states that can be chosen freely.
    pub free: Vec<usize>,
    /// For a line, points along it in order. Otherwise one point.
    pub points: Vec<Vec<f64>>,
    /// Whether the first and the last point are ends, rather than places where the line was left.
    pub has_ends: [bool; 2],
}

/// A part of a family over which the stability across it does not change.
#[derive(Clone, Debug)]
pub struct Stretch {
    pub free: Vec<usize>,
    pub points: Vec<Vec<f64>>,
    pub has_ends: [bool; 2],
    /// Whether nearby states are drawn to it. `None` if that is undecided.
    pub attracts: Option<bool>,
}

/// The equilibrium near `from` in which the `held` states have these values.
pub fn moved(newton: &Newton<'_>, from: &[f64], held: &[(usize, f64)]) -> Option<Vec<f64>> {
    let space = newton.space;
    let mut start = from.to_vec();
    held.iter().for_each(|&(k, value)| start[k] = value);
    let is_loose = |k: usize| held.iter().all(|held| held.0 != k);
    let present: Vec<bool> = (0..from.len()).map(|k| from[k] != 0.0 && is_loose(k)).collect();
    let all: Vec<bool> =
        (0..from.len()).map(|k| is_loose(k) && (from[k] != 0.0 || !space.breeds[k])).collect();
    let solve = |free: &[bool]| {
        let raised = |k: usize| if free[k] && start[k] == 0.0 { 1e-3 * space.scale[k] } else { start[k] };
        let root = newton.solve_one((0..from.len()).map(raised).collect(), free)?;
        held.iter().all(|&(k, value)| root.state[k] == value).then_some(root.state)
    };
    if space.contains(&start) && newton.is_root(&start) {
        return Some(start);
    }
    solve(&present).or_else(|| (all != present).then(|| solve(&all))?)
}

/// The states that can be moved independently without leaving rest. None at an isolated equilibrium.
pub fn freedoms(newton: &Newton<'_>, state: &[f64], modes: &[Mode]) -> Vec<usize> {
    let space = newton.space;
    let most = if modes.is_empty() {
        state.len()
    } else {
        modes.iter().filter(|mode| mode.is_still(space.rule.is_flow())).count()
    };
    let (mut held, mut point): (Vec<(usize, f64)>, _) = (Vec::new(), state.to_vec());
    let mut order: Vec<usize> = (0..state.len()).filter(|&k| !space.is_tally(k)).collect();
    order.sort_by_key(|&k| state[k] == 0.0);
    for k in order {
        if held.len() == most {
            break;
        }
        let step = 0.03 * if point[k] == 0.0 { space.scale[k] } else { point[k].abs() };
        let reached = [step, -step, 0.03 * step, -0.03 * step].into_iter().find_map(|step| {
            let reached = moved(newton, &point, &[&held[..], &[(k, point[k] + step)]].concat())?;
            // A jump to some other family does not count: halfway there must be rest too.
            let middle: Vec<f64> = point.iter().zip(&reached).map(|(a, b)| 0.5 * (a + b)).collect();
            let between = moved(newton, &middle, &[&held[..], &[(k, middle[k])]].concat())?;
            let is_between = |j: usize| {
                (between[j] - middle[j]).abs() <= 0.3 * (reached[j] - point[j]).abs() + 1e-3 * middle[j].abs()
            };
            (0..point.len()).all(is_between).then_some(reached)
        });
        if let Some(reached) = reached {
            held.push((k, reached[k]));
            point = reached;
        }
    }
    held.into_iter().map(|held| held.0).collect()
}

impl Family {
    pub fn through(newton: &Newton<'_>, state: &[f64], free: Vec<usize>) -> Self {
        let &[k] = &free[..] else { return Self { free, points: vec![state.to_vec()], has_ends: [true; 2] } };
        let [(mut points, has_first), (ahead, has_last)] =
            [-1.0, 1.0].map(|way| follow(newton, state, k, way));
        points.reverse();
        points.extend(ahead.into_iter().skip(1));
        Self { free, points, has_ends: [has_first, has_last] }
    }

    pub fn holds(&self, newton: &Newton<'_>, root: &Root) -> bool {
        let (space, state) = (newton.space, &root.state);
        let first = self.free[0];
        let Some(nearest) = least_by(&self.points, |point| (point[first] - state[first]).abs()) else {
            return false;
        };
        let is_among = |k: usize| state[k] == 0.0 || self.points.iter().any(|point| point[k] != 0.0);
        let held: Vec<(usize, f64)> = self.free.iter().map(|&k| (k, state[k])).collect();
        let is_same = |point: &Vec<f64>| space.distance(point, state) < 1e-6 + root.error;
        is_same(nearest)
            || moved(newton, nearest, &held).is_some_and(|point| is_same(&point))
            || held.len() > 1
                && (0..state.len()).all(is_among)
                && !freedoms(newton, state, &judge::modes(newton, root)).is_empty()
    }

    /// The modes but those along the family itself.
    fn across(&self, newton: &Newton<'_>, state: &[f64]) -> Vec<Mode> {
        let mut modes = judge::modes(newton, &Root { state: state.to_vec(), error: 0.0 });
        let neutral = f64::from(!newton.space.rule.is_flow());
        for _ in &self.free {
            if let Some(k) = least_by(0..modes.len(), |&k| (modes[k].value - neutral).norm()) {
                modes.remove(k);
            }
        }
        modes
    }

    pub fn stretches(&self, newton: &Newton<'_>) -> Vec<Stretch> {
        let attracts = |state: &[f64]| spectrum::stability(&self.across(newton, state));
        let begin = |point: &Vec<f64>, attracts| Stretch {
            free: self.free.clone(),
            points: vec![point.clone()],
            has_ends: [true; 2],
            attracts,
        };
        let mut stretches = vec![begin(&self.points[0], attracts(&self.points[0]))];
        for pair in self.points.windows(2) {
            let (verdict, last) = (attracts(&pair[1]), stretches.len() - 1);
            if verdict.is_some() && stretches[last].attracts.is_some_and(|before| Some(before) != verdict) {
                let border = self.border(newton, &pair[0], &pair[1], verdict == Some(false));
                stretches[last].points.push(border.clone());
                stretches.push(begin(&border, verdict));
            }
            let last = stretches.len() - 1;
            stretches[last].attracts = stretches[last].attracts.or(verdict);
            stretches[last].points.push(pair[1].clone());
        }
        let last = stretches.len() - 1;
        (stretches[0].has_ends[0], stretches[last].has_ends[1]) = self.has_ends.into();
        stretches
    }

    /// Where the leading mode across the line changes sign, by bisection.
    fn border(&self, newton: &Newton<'_>, a: &[f64], b: &[f64], b_repels: bool) -> Vec<f64> {
        let (k, mut a, mut b) = (self.free[0], a.to_vec(), b.to_vec());
        for _ in 0..52 {
            let Some(middle) = moved(newton, &a, &[(k, 0.5 * (a[k] + b[k]))]) else { break };
            let repels = self.across(newton, &middle).first().is_some_and(|mode| mode.margin > 0.0);
            *(if repels == b_repels { &mut b } else { &mut a }) = middle;
        }
        b
    }
}

/// The points met while state `k` moves one way, and whether the line ends.
fn follow(newton: &Newton<'_>, from: &[f64], k: usize, way: f64) -> (Vec<Vec<f64>>, bool) {
    let space = newton.space;
    let (mut points, mut share) = (vec![from.to_vec()], 0.1);
    let (low, high) = space.region[k];
    while let Some(last) = points.last().filter(|_| points.len() < 2000) {
        let size = last[k].abs().max(0.1 * space.scale[k]);
        let target = (last[k] + way * share * size).clamp(low, high);
        if last[k].abs() > FAR * space.scale[k] {
            return (points, false);
        }
        if target == last[k] || share < 1e-13 {
            break;
        }
        let is_near = |next: &Vec<f64>| {
            (0..next.len()).all(|j| {
                j == k
                    || (next[j] - last[j]).abs()
                        <= 0.5 * last[j].abs().max(space.scale[j]) + 1e3 * share * last[j].abs()
            })
        };
        match moved(newton, last, &[(k, target)]).filter(is_near) {
            Some(next) => {
                share = (1.5 * share).min(if size > 30.0 * space.scale[k] { 0.5 } else { 0.1 });
                points.push(next);
            }
            None => share /= 8.0,
        }
    }
    // The end is where some state meets zero: put it there exactly.
    let last = &points[points.len() - 1];
    let fading =
        (0..last.len()).find(|&j| last[j] != 0.0 && last[j].abs() < 1e-9 * from[j].abs().max(space.scale[j]));
    let end = fading.and_then(|j| moved(newton, last, &[(j, 0.0)]));
    points.extend(end);
    (points, true)
}
