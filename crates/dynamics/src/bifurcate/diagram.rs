//! All the branches along one parameter, and the points where they change.

use verhulst_numerics::{extent, least_by};

use super::kind::BifurcationKind as Kind;
use super::normal_form::{Criticality, NormalForm};
use super::seeds::Slice;
use super::switching;
use crate::curve::{self, Crossing, CurveNode, Ending, TracedCurve};
use crate::orbit::{ClosedOrbit, Parameter, Shooting};
use crate::spectrum::Eigenmode;
use crate::state_space::StateSpace;
use crate::tolerance::SAME;

const MOST_BRANCHES: usize = 300;
/// Along a new branch with the same states present. It is short, since the equations are nearly singular there.
pub const FIRST_STEP: f64 = 2e-3;
/// In the parameter's unit, as are those below. A cycle that has shrunk is left within about this of its birth.
pub const SHRUNK_DISTANCE: f64 = 1e-3;
/// Points are located to this or better.
const SAME_POINT: f64 = 1e-8;
/// A fading branch is left just short of the point where it ends, and well within this.
pub const FADED_DISTANCE: f64 = 1e-5;

#[derive(Clone, Debug)]
pub struct SpecialPoint {
    pub kind: Kind,
    pub orbit: ClosedOrbit,
    /// The mode that crosses.
    pub mode: Eigenmode,
    pub criticality: Option<Criticality>,
    pub branch: usize,
    /// Whether the orbit is stable on one side.
    pub changes_stability: bool,
    /// Whether the mode that crosses is the stable one at lower values of the parameter.
    pub is_stable_below: bool,
    /// The states that come in at a branch point.
    pub newcomers: Vec<usize>,
    node: CurveNode,
    /// Whether the cycles born here have been followed, from this end or the other.
    is_used: bool,
}

impl SpecialPoint {
    /// Whether several populations vanish together, at a state where the equations are 0/0. Nothing invades there.
    pub fn is_collapse(&self, space: &StateSpace) -> bool {
        self.kind == Kind::Branch && self.newcomers.len() > 1 && space.is_undefined_at(&self.orbit.points[0])
    }

    /// Whether something stable may be born here, to take over from the orbit.
    pub fn may_hand_on(&self) -> bool {
        matches!(self.kind, Kind::Hopf | Kind::Flip | Kind::Torus)
            && self.criticality != Some(Criticality::Subcritical)
    }
}

pub struct TracedBranch<'a> {
    pub shooting: Shooting<'a>,
    /// With a node at each of its points.
    pub path: TracedCurve,
    doublings: u32,
}

pub struct Diagram<'a> {
    pub space: &'a StateSpace,
    pub parameter: Parameter,
    pub branches: Vec<TracedBranch<'a>>,
    pub points: Vec<SpecialPoint>,
    /// The points from which no cycle could be followed.
    pub unswitched: Vec<usize>,
    /// Where stability seemed to jump although the equations are smooth.
    pub unresolved: Vec<ClosedOrbit>,
    /// Whether there were too many branches, or too many places to look into on one.
    pub is_cut_short: bool,
    normal_form: NormalForm<'a>,
}

impl<'a> Diagram<'a> {
    /// With `doublings` of `None`, no cycle is followed from its birth.
    pub fn new(space: &'a StateSpace, slice: &Slice, doublings: Option<u32>) -> Self {
        let mut diagram = Self {
            space,
            parameter: slice.parameter,
            branches: Vec::new(),
            points: Vec::new(),
            unswitched: Vec::new(),
            unresolved: Vec::new(),
            is_cut_short: false,
            normal_form: NormalForm::new(space),
        };
        diagram.extend(&slice.orbits, doublings);
        diagram
    }

    /// Adds the branches through these orbits, of which the equilibria come first, and all that leave them.
    pub fn extend(&mut self, seeds: &[ClosedOrbit], doublings: Option<u32>) {
        let mut done = self.points.len();
        for (number, seed) in seeds.iter().enumerate() {
            self.start_from(seed);
            // Branches from seeds are whole, so they go before the halves that leave a branch point.
            let is_last = seeds.get(number + 1).is_none_or(|next| !next.is_equilibrium());
            while is_last && done < self.points.len() {
                self.leave(done, doublings);
                done += 1;
            }
        }
        if !seeds.is_empty() {
            self.add_unmet_ends();
        }
    }

    /// The points, in rising order of the first parameter.
    pub fn in_order(&self) -> Vec<&SpecialPoint> {
        let mut order: Vec<&SpecialPoint> = self.points.iter().collect();
        order.sort_by(|a, b| a.orbit.inputs[0].total_cmp(&b.orbit.inputs[0]));
        order
    }

    fn is_full(&mut self) -> bool {
        self.is_cut_short |= self.branches.len() >= MOST_BRANCHES;
        self.branches.len() >= MOST_BRANCHES
    }

    fn covers(&self, orbit: &ClosedOrbit) -> bool {
        let support = orbit.support();
        let value = orbit.inputs[self.parameter.input];
        self.branches.iter().any(|TracedBranch { shooting, path, .. }| {
            let like = &shooting.template;
            let has = |k: usize| !support[k] || shooting.slots.iter().any(|slot| slot.state == k);
            let is_same = |z: &Vec<f64>| shooting.decode(z).is_same(orbit, self.space, SAME);
            like.time.is_some() == orbit.time.is_some()
                && (like.time.is_some() || like.points.len() == orbit.points.len())
                && self.space.variables().all(has)
                && curve::passes(shooting, &path.nodes, path.nodes[0].z.len() - 1, value).iter().any(is_same)
        })
    }

    fn start_from(&mut self, seed: &ClosedOrbit) {
        if self.covers(seed) || self.is_full() {
            return;
        }
        let shooting = Shooting::new(self.space, &[self.parameter], seed);
        let z = shooting.encode(seed);
        // A seed at a bifurcation has no one direction, and those at other values will serve.
        let is_critical = |mode: &Eigenmode| {
            mode.is_zero_mode(shooting.is_at_rest())
                || mode.margin.abs() < 100.0 * mode.error_bound && !mode.is_complex()
        };
        if let Some(start) = curve::correct_at(&shooting, &z, z.len() - 1)
            && !start.modes.iter().any(is_critical)
        {
            let path = curve::trace_both_ways(&shooting, &start, most_steps(&shooting));
            self.add(TracedBranch { shooting, path, doublings: 0 });
        }
    }

    /// Follows what is born at a point.
    fn leave(&mut self, number: usize, most_doublings: Option<u32>) {
        let point = self.points[number].clone();
        let &TracedBranch { ref shooting, doublings, .. } = &self.branches[point.branch];
        let (departures, doublings) = match point.kind {
            _ if point.is_used => return,
            Kind::Branch => {
                (switching::at_branch_point(shooting, &point.node).unwrap_or_default(), doublings)
            }
            Kind::Hopf if most_doublings.is_some() => {
                (Vec::from_iter(switching::at_hopf(self.space, &point.orbit, point.mode.value.im.abs())), 0)
            }
            Kind::Flip if most_doublings.is_some_and(|most| doublings < most) => {
                (Vec::from_iter(switching::at_flip(shooting, &point.orbit)), doublings + 1)
            }
            _ => return,
        };
        self.points[number].is_used = true;
        let starts: Vec<_> = departures.iter().filter_map(|departure| departure.begin(shooting)).collect();
        if starts.is_empty() && point.kind != Kind::Branch && !point.orbit.support().contains(&false) {
            self.unswitched.push(number);
        }
        for (shooting, start) in starts {
            let (before, after) = (point.orbit.support(), shooting.template.support());
            self.points[number].newcomers.extend((0..before.len()).filter(|&k| after[k] && !before[k]));
            let first_step = if before == after { FIRST_STEP } else { 0.05 };
            if point.kind == Kind::Branch {
                let trial = curve::trace(&shooting, start.clone(), first_step, 14).nodes;
                let is_known = |node: &CurveNode| self.covers(&shooting.decode(&node.z));
                if trial.len() < 2 || trial.iter().rev().take(2).any(is_known) {
                    continue;
                }
            }
            if self.is_full() {
                return;
            }
            let path = curve::trace(&shooting, start, first_step, most_steps(&shooting));
            if point.kind != Kind::Branch && point.criticality.is_none() {
                self.points[number].criticality = criticality_from(&path);
            }
            self.add(TracedBranch { shooting, path, doublings });
        }
    }

    /// Finds a branch's points, and what it runs into.
    fn add(&mut self, mut branch: TracedBranch<'a>) {
        let shooting = &branch.shooting;
        let nodes = &mut branch.path.nodes;
        if branch.path.endings[1] != Some(Ending::Vertical) {
            self.is_cut_short |= !curve::refine(shooting, nodes, most_steps(shooting));
            let mut crossings = curve::crossings(shooting, nodes);
            let offset = |crossing: &Crossing| nodes[crossing.after].distance(&crossing.node.z);
            crossings.sort_by(|a, b| a.after.cmp(&b.after).then(offset(a).total_cmp(&offset(b))));
            for crossing in &crossings {
                self.record(shooting, crossing, &nodes[crossing.after..=crossing.after + 1]);
            }
            for Crossing { mut node, rank, after, .. } in crossings.into_iter().rev() {
                // The mode that crosses is undecided here, and so is its conjugate.
                let is_paired =
                    node.modes.get(rank + 1).is_some_and(|mode| mode.is_complex() && mode.value.im < 0.0);
                node.modes[rank..=rank + usize::from(is_paired)]
                    .iter_mut()
                    .for_each(|mode| mode.error_bound = f64::INFINITY);
                nodes.insert(after + 1, node);
            }
        }
        for (_, node) in branch.path.ends().into_iter().filter(|end| end.0 == Some(Ending::Shrinks)) {
            let orbit = shooting.decode(&node.z);
            let is_parent = |point: &SpecialPoint| {
                matches!(point.kind, Kind::Hopf | Kind::Flip)
                    && point.branch < self.branches.len()
                    && point.orbit.support() == orbit.support()
            };
            if let Some(parent) = self.nearest(&orbit, SHRUNK_DISTANCE, is_parent) {
                self.points[parent].is_used = true;
            }
        }
        self.branches.push(branch);
    }

    /// The point of some sort that is nearest in the parameter, if it is within this many of its units.
    pub fn nearest(
        &self,
        orbit: &ClosedOrbit,
        within: f64,
        is_wanted: impl Fn(&SpecialPoint) -> bool,
    ) -> Option<usize> {
        let input = self.parameter.input;
        let value = orbit.inputs[input];
        let gap =
            |&k: &usize| (self.points[k].orbit.inputs[input] - value).abs() / self.parameter.unit(value);
        least_by((0..self.points.len()).filter(|&k| is_wanted(&self.points[k]) && gap(&k) < within), gap)
    }

    fn record(&mut self, shooting: &Shooting<'_>, crossing: &Crossing, around: &[CurveNode]) {
        let own = crossing.node.modes[crossing.rank];
        // Where broods that breed only once come in, all the roots of unity cross together. That is no torus.
        let is_one = |mode: &&Eigenmode| {
            !shooting.is_costly()
                && !shooting.is_at_rest()
                && own.is_complex()
                && (mode.value - 1.0).norm() < SAME_POINT
        };
        let mode = crossing.node.modes.iter().find(is_one).copied().unwrap_or(own);
        let kind = Kind::of(crossing, mode, shooting.is_at_rest());
        let orbit = shooting.decode(&crossing.node.z);
        if kind == Kind::Border && !self.space.rule.has_corners() {
            return self.unresolved.push(orbit);
        }
        let frequency = mode.value.im.abs();
        let is_twin = |known: &SpecialPoint| {
            let is_same_mode =
                !mode.is_complex() || (known.mode.value.im.abs() - frequency).abs() <= SAME * frequency;
            let a = &known.orbit.points[0];
            let is_close = |b: &Vec<f64>| {
                (0..a.len()).all(|k| (a[k] - b[k]).abs() < SAME * a[k].abs().max(self.space.floor[k]))
            };
            let is_near = known.orbit.points.len() == orbit.points.len() && orbit.points.iter().any(is_close);
            known.kind == kind && is_same_mode && (is_near || known.orbit.is_same(&orbit, self.space, SAME))
        };
        let changes_stability = crossing.rank == 0;
        if let Some(known) = self.nearest(&orbit, SAME_POINT, is_twin) {
            self.points[known].changes_stability |= changes_stability;
            return;
        }
        let margin = |node: &CurveNode| node.modes[crossing.rank].margin;
        let rise =
            (margin(&around[1]) - margin(&around[0])) * (around[1].parameter() - around[0].parameter());
        self.points.push(SpecialPoint {
            kind,
            criticality: self.normal_form.criticality(kind, &orbit, mode.value),
            orbit,
            mode,
            is_stable_below: rise > 0.0,
            branch: self.branches.len(),
            changes_stability,
            newcomers: Vec::new(),
            node: crossing.node.clone(),
            is_used: false,
        });
    }

    /// Where a population fades out, its branch meets another. That is a branch point even if the other was not followed.
    fn add_unmet_ends(&mut self) {
        for (number, end) in (0..self.branches.len()).flat_map(|number| [(number, 0), (number, 1)]) {
            let TracedBranch { shooting, path, .. } = &self.branches[number];
            if path.endings[end] != Some(Ending::Fades) {
                continue;
            }
            let node = if end == 0 { path.nodes[0].reversed() } else { path.ends()[1].1.clone() };
            let mut orbit = shooting.decode(&node.z);
            let fading = shooting.fading(&node);
            // What is left of the way to the threshold is in proportion to what is left of the population.
            let rates =
                shooting.slots.iter().zip(&node.tangent).filter(|(slot, _)| fading.contains(&slot.state));
            let rate = extent(rates.map(|(_, &rate)| rate)).1;
            orbit.inputs[self.parameter.input] -= node.tangent[node.z.len() - 1] / rate;
            orbit.points.iter_mut().for_each(|point| fading.iter().for_each(|&k| point[k] = 0.0));
            let value = orbit.inputs[self.parameter.input];
            let neutral = f64::from(!shooting.is_at_rest());
            let to_edge = (value - self.parameter.low).min(self.parameter.high - value);
            let is_met = |point: &SpecialPoint| {
                point.orbit.support().iter().zip(orbit.support()).all(|(&theirs, ours)| ours || !theirs)
            };
            if to_edge >= SAME * self.parameter.unit(value)
                && self.nearest(&orbit, FADED_DISTANCE, is_met).is_none()
                && let Some(&mode) = least_by(&node.modes, |mode| (mode.value - neutral).norm())
            {
                self.points.push(SpecialPoint {
                    kind: Kind::Branch,
                    orbit,
                    mode,
                    criticality: None,
                    branch: number,
                    changes_stability: node
                        .modes
                        .iter()
                        .all(|other| other.value == mode.value || other.sign() < 0),
                    is_stable_below: false,
                    newcomers: fading,
                    node,
                    is_used: true,
                });
            }
        }
    }
}

fn most_steps(shooting: &Shooting<'_>) -> usize {
    if shooting.is_costly() { 500 } else { 3000 }
}

/// From the way in which the young cycle's multiplier leaves 1. Deep in a cascade it may pass −1 within one step.
fn criticality_from(path: &TracedCurve) -> Option<Criticality> {
    let nearest = |node: &CurveNode| {
        least_by(&node.modes, |mode| (mode.value - 1.0).norm()).filter(|mode| mode.sign() != 0).copied()
    };
    match path.nodes.iter().take(8).find_map(nearest) {
        Some(mode) if (mode.value - 1.0).norm() > 3.0 => None,
        Some(mode) if mode.sign() < 0 || mode.value.re < 0.0 => Some(Criticality::Supercritical),
        Some(_) => Some(Criticality::Subcritical),
        None => (path.endings[1] == Some(Ending::Vertical)).then_some(Criticality::Degenerate),
    }
}
