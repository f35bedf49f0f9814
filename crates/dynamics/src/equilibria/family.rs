//! Lines and surfaces of equilibria.
//!
//! A zero eigenvalue alone proves nothing, since a fold has one too. A point lies in a family if some state can be
//! moved and the others can follow it back to rest.

use verhulst_numerics::{bisect, least_by};

use super::stability;
use crate::newton::{Newton, NewtonRoot};
use crate::spectrum::{self, Eigenmode};
use crate::tolerance::{NEGLIGIBLE, SAME, SMALL};

/// A line that gets this many times beyond its state's typical size is taken to go on for ever.
const FAR: f64 = 1e7;
/// Relative. A state that is the same at both ends of a step may still bend by this much between them.
const BEND_ALLOWANCE: f64 = 1e-3;
/// Relative. Where no step this short can be taken, the line's end is known to nearly all digits.
const SHORTEST_STEP: f64 = 1e-13;
/// A state that changes this many times faster than the free one, relatively, has jumped to another family.
const MOST_ELASTICITY: f64 = 1e3;

/// A continuum of equilibria, or a stretch of one over which the stability across it does not change.
#[derive(Clone, Debug)]
pub struct Family {
    /// The states that can be chosen freely.
    pub free: Vec<usize>,
    /// For a line, points along it in order. Otherwise one point.
    pub points: Vec<Vec<f64>>,
    /// Whether the first and the last point are ends, rather than places where the line was left.
    pub has_ends: [bool; 2],
    /// Whether nearby states are drawn to it. `None` if that is undecided, or it is not yet cut into stretches.
    pub attracts: Option<bool>,
    /// For a surface, the points of it that were judged, and whether it attracts there.
    pub samples: Vec<(Vec<f64>, bool)>,
    /// For one part of a surface that attracts in some places and repels in others.
    pub division: Option<Division>,
}

#[derive(Clone, Debug)]
pub struct Division {
    /// One point at which the two parts meet.
    pub border: Vec<f64>,
    /// The inequalities that hold together on the attracting part.
    pub conditions: Option<Vec<String>>,
    /// Whether it repels just where an absent state can invade.
    pub is_by_invasion: bool,
}

/// The equilibrium near `from` in which the `held` states have these values.
pub fn moved(newton: &Newton<'_>, from: &[f64], held: &[(usize, f64)]) -> Option<Vec<f64>> {
    let space = newton.space;
    let mut start = from.to_vec();
    held.iter().for_each(|&(k, value)| start[k] = value);
    let is_loose = |k: usize| held.iter().all(|held| held.0 != k);
    let present: Vec<bool> = (0..from.len()).map(|k| from[k] != 0.0 && is_loose(k)).collect();
    let all: Vec<_> =
        (0..from.len()).map(|k| is_loose(k) && (from[k] != 0.0 || !space.is_kolmogorov[k])).collect();
    let solve = |free: &[bool]| {
        let raised = |k: usize| if free[k] && start[k] == 0.0 { SMALL * space.scale[k] } else { start[k] };
        let root = newton.solve_one((0..from.len()).map(raised).collect(), free)?;
        held.iter().all(|&(k, value)| root.state[k] == value).then_some(root.state)
    };
    if space.contains(&start) && newton.is_root(&start) {
        return Some(start);
    }
    solve(&present).or_else(|| (all != present).then(|| solve(&all))?)
}

/// The states that can be moved independently without leaving rest. None at an isolated equilibrium.
pub fn freedoms(newton: &Newton<'_>, state: &[f64], modes: &[Eigenmode]) -> Vec<usize> {
    let space = newton.space;
    let zero_modes = modes.iter().filter(|mode| mode.is_zero_mode(space.is_flow())).count();
    let most = if modes.is_empty() { state.len() } else { zero_modes };
    let mut held = Vec::new();
    let mut point = state.to_vec();
    let mut order: Vec<usize> = space.variables().collect();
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
                (between[j] - middle[j]).abs()
                    <= 0.3 * (reached[j] - point[j]).abs() + BEND_ALLOWANCE * middle[j].abs()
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
    fn point(state: &[f64], free: &[usize], attracts: Option<bool>) -> Self {
        let points = vec![state.to_vec()];
        Self {
            free: free.to_vec(),
            points,
            has_ends: [true; 2],
            attracts,
            samples: Vec::new(),
            division: None,
        }
    }

    pub fn through(newton: &Newton<'_>, state: &[f64], free: Vec<usize>) -> Self {
        let &[k] = &free[..] else { return Self::point(state, &free, None) };
        let [(behind, has_first), (ahead, has_last)] = [-1.0, 1.0].map(|way| follow(newton, state, k, way));
        let points = behind.into_iter().rev().chain(ahead.into_iter().skip(1)).collect();
        Self { points, has_ends: [has_first, has_last], ..Self::point(state, &free, None) }
    }

    pub fn holds(&self, newton: &Newton<'_>, root: &NewtonRoot) -> bool {
        let state = &root.state;
        let gap = |point: &&Vec<f64>| (point[self.free[0]] - state[self.free[0]]).abs();
        let Some(nearest) = least_by(&self.points, gap) else { return false };
        let is_among = |k: usize| state[k] == 0.0 || self.points.iter().any(|point| point[k] != 0.0);
        let held: Vec<(usize, f64)> = self.free.iter().map(|&k| (k, state[k])).collect();
        let is_same = |point: &Vec<f64>| newton.space.distance(point, state) < SAME + root.error;
        is_same(nearest)
            || moved(newton, nearest, &held).is_some_and(|point| is_same(&point))
            || held.len() > 1
                && (0..state.len()).all(is_among)
                && !freedoms(newton, state, &stability::modes(newton, root)).is_empty()
    }

    /// The modes but those along the family itself. `None` where the equations have no derivative.
    pub fn across(&self, newton: &Newton<'_>, state: &[f64]) -> Option<Vec<Eigenmode>> {
        let mut modes = stability::modes(newton, &NewtonRoot::exact(state.to_vec()));
        if modes.is_empty() {
            return None;
        }
        let neutral = f64::from(!newton.space.is_flow());
        for _ in &self.free {
            if let Some(k) = least_by(0..modes.len(), |&k| (modes[k].value - neutral).norm()) {
                modes.remove(k);
            }
        }
        Some(modes)
    }

    /// Whether it attracts at this point of it, if the linear terms say.
    pub fn attracts_at(&self, newton: &Newton<'_>, state: &[f64]) -> Option<bool> {
        self.across(newton, state).and_then(|modes| spectrum::stability(&modes))
    }

    pub fn stretches(&self, newton: &Newton<'_>) -> Vec<Self> {
        let attracts = |state: &[f64]| self.attracts_at(newton, state);
        let mut stretches = Vec::new();
        let mut stretch = Self::point(&self.points[0], &self.free, attracts(&self.points[0]));
        stretch.has_ends[0] = self.has_ends[0];
        for pair in self.points.windows(2) {
            let verdict = attracts(&pair[1]);
            if verdict.is_some_and(|now| stretch.attracts == Some(!now)) {
                let border = self.border(newton, &pair[0], &pair[1], verdict == Some(false));
                stretch.points.push(border.clone());
                stretches.push(stretch);
                stretch = Self::point(&border, &self.free, verdict);
            }
            stretch.attracts = stretch.attracts.or(verdict);
            stretch.points.push(pair[1].clone());
        }
        stretch.has_ends[1] = self.has_ends[1];
        stretches.push(stretch);
        stretches
    }

    /// The states that are zero wherever it was looked at.
    pub fn absent(&self) -> Vec<usize> {
        let states = || self.points.iter().chain(self.samples.iter().map(|sample| &sample.0));
        (0..self.points[0].len())
            .filter(|k| !self.free.contains(k) && states().all(|state| state[*k] == 0.0))
            .collect()
    }

    /// Where the leading mode across the family changes sign, on the way from `a` to `b`. If the family is lost, the
    /// nearest point found beyond that.
    pub fn border(&self, newton: &Newton<'_>, a: &[f64], b: &[f64], b_repels: bool) -> Vec<f64> {
        let lead = least_by(self.free.iter().copied(), |&k| -(b[k] - a[k]).abs() / newton.space.scale[k]);
        let k = lead.unwrap_or(self.free[0]);
        let repels = |state: &[f64]| {
            self.across(newton, state).unwrap_or_default().first().is_some_and(|mode| mode.margin > 0.0)
        };
        let (mut before, mut beyond) = (Some(a.to_vec()), None);
        bisect(a[k], b[k], |value| {
            let along =
                |j: usize| if j == k { value } else { a[j] + (b[j] - a[j]) * (value - a[k]) / (b[k] - a[k]) };
            let held: Vec<_> = self.free.iter().map(|&j| (j, along(j))).collect();
            let middle = before.as_ref().and_then(|before| moved(newton, before, &held));
            let is_beyond = middle.as_ref().is_some_and(|middle| repels(middle) == b_repels);
            *if is_beyond { &mut beyond } else { &mut before } = middle;
            is_beyond
        });
        beyond.unwrap_or(b.to_vec())
    }
}

/// The points met while state `k` moves one way, and whether the line ends.
fn follow(newton: &Newton<'_>, from: &[f64], k: usize, way: f64) -> (Vec<Vec<f64>>, bool) {
    let space = newton.space;
    let mut points = vec![from.to_vec()];
    let mut share = 0.1;
    let (low, high) = space.region[k];
    while let Some(last) = points.last().filter(|_| points.len() < 2000) {
        let size = last[k].abs().max(0.1 * space.scale[k]);
        let target = (last[k] + way * share * size).clamp(low, high);
        if last[k].abs() > FAR * space.scale[k] {
            return (points, false);
        }
        if target == last[k] || share < SHORTEST_STEP {
            break;
        }
        let reach =
            |j: usize| 0.5 * last[j].abs().max(space.scale[j]) + MOST_ELASTICITY * share * last[j].abs();
        let is_near =
            |next: &Vec<f64>| (0..next.len()).all(|j| j == k || (next[j] - last[j]).abs() <= reach(j));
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
    let is_fading =
        |&j: &usize| last[j] != 0.0 && last[j].abs() < NEGLIGIBLE * from[j].abs().max(space.scale[j]);
    let zeroed: Vec<f64> = (0..last.len()).map(|j| if is_fading(&j) { 0.0 } else { last[j] }).collect();
    let end = (0..last.len()).find(is_fading).and_then(|j| moved(newton, last, &[(j, 0.0)]));
    let end = end.or_else(|| space.is_undefined_at(&zeroed).then_some(zeroed));
    points.extend(end);
    (points, true)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::state_space::StateSpace;

    #[test]
    fn a_line_is_cut_at_the_epidemic_threshold() {
        // Across I = 0 the eigenvalue is 3S − 1.
        let space = StateSpace::parse("init S = 0.9, I = 0.1\nS' = -3*S*I\nI' = 3*S*I - I");
        let newton = Newton::new(&space, 1);
        let [below, above] = &Family::through(&newton, &[0.9, 0.0], vec![0]).stretches(&newton)[..] else {
            panic!()
        };
        assert_eq!((below.attracts, above.attracts), (Some(true), Some(false)));
        assert!((above.points[0][0] - 1.0 / 3.0).abs() < 1e-15);
    }
}
