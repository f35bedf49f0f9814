//! All the branches along one parameter, and the points where they change.

use super::birth::{self, Departure};
use super::normal_form::{Criticality, NormalForm};
use super::seeds::Slice;
use crate::curve::{self, Crossing, Ending, Node, Path};
use crate::numbers::least_by;
use crate::orbit::{Orbit, Parameter, Shooting};
use crate::space::Space;
use crate::spectrum::Mode;

const MOST_BRANCHES: usize = 300;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    Fold,
    Branch,
    Hopf,
    Flip,
    Torus,
    /// Stability jumps, where the orbit meets a corner of `max`, `min`, `abs` or `if`.
    Border,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Fold => "fold",
            Self::Branch => "branch",
            Self::Hopf => "hopf",
            Self::Flip => "flip",
            Self::Torus => "torus",
            Self::Border => "border",
        }
    }

    fn of(crossing: &Crossing, is_at_rest: bool) -> Self {
        let mode = crossing.node.modes[crossing.rank];
        match (mode.turns(), is_at_rest) {
            _ if crossing.is_jump => Self::Border,
            (true, true) => Self::Hopf,
            (true, false) => Self::Torus,
            (false, false) if mode.value.re < 0.0 => Self::Flip,
            _ if crossing.turns_back && !crossing.is_singular => Self::Fold,
            _ => Self::Branch,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Point {
    pub kind: Kind,
    pub orbit: Orbit,
    /// The mode that crosses.
    pub mode: Mode,
    pub criticality: Option<Criticality>,
    pub branch: usize,
    /// Whether the orbit is stable on one side.
    pub changes_stability: bool,
    /// Whether the mode that crosses is the stable one at lower values of the parameter.
    pub is_stable_below: bool,
    /// The states that come in at a branch point.
    pub newcomers: Vec<usize>,
    node: Node,
    /// Whether the cycles born here have been followed, from this end or the other.
    is_used: bool,
}

pub struct Branch<'a> {
    pub shooting: Shooting<'a>,
    /// With a node at each of its points.
    pub path: Path,
    /// The points at which it begins and ends, if any.
    pub joins: [Option<usize>; 2],
    doublings: u32,
}

pub struct Diagram<'a> {
    space: &'a Space,
    floor: &'a [f64],
    pub parameter: Parameter,
    pub branches: Vec<Branch<'a>>,
    pub points: Vec<Point>,
    /// The points from which no cycle could be followed.
    pub barren: Vec<usize>,
    /// Where stability seemed to jump although the equations are smooth.
    pub unresolved: Vec<Orbit>,
    /// Whether there were too many branches, or too many places to look into on one.
    pub is_cut_short: bool,
    normal_form: Option<NormalForm<'a>>,
}

impl<'a> Diagram<'a> {
    /// With `doublings` of `None`, no cycle is followed from its birth.
    pub fn new(space: &'a Space, floor: &'a [f64], slice: &Slice, doublings: Option<u32>) -> Self {
        let (branches, points, barren) = (Vec::new(), Vec::new(), Vec::new());
        let mut diagram = Self {
            space,
            floor,
            parameter: slice.parameter,
            branches,
            points,
            barren,
            unresolved: Vec::new(),
            is_cut_short: false,
            normal_form: None,
        };
        let mut done = 0;
        for (number, seed) in slice.orbits.iter().enumerate() {
            diagram.start_from(seed);
            // Branches from seeds are whole, so they go before the halves that leave a branch point.
            while done < diagram.points.len()
                && slice.orbits.get(number + 1).is_none_or(|next| !next.is_equilibrium())
            {
                diagram.leave(done, doublings);
                done += 1;
            }
        }
        diagram.add_unmet_ends();
        diagram
    }

    fn most_steps(shooting: &Shooting<'_>) -> usize {
        if shooting.is_costly() { 500 } else { 3000 }
    }

    fn is_full(&mut self) -> bool {
        self.is_cut_short |= self.branches.len() >= MOST_BRANCHES;
        self.branches.len() >= MOST_BRANCHES
    }

    fn covers(&self, orbit: &Orbit) -> bool {
        self.branches.iter().any(|Branch { shooting, path, .. }| {
            let like = &shooting.template;
            let is_alike = like.time.is_some() == orbit.time.is_some()
                && (like.time.is_some() || like.points.len() == orbit.points.len());
            let covers_support = || {
                orbit.support().iter().enumerate().all(|(k, &is_there)| {
                    !is_there || self.space.is_tally(k) || shooting.cells.iter().any(|cell| cell.state == k)
                })
            };
            let passes = || {
                curve::passes(
                    shooting,
                    &path.nodes,
                    path.nodes[0].z.len() - 1,
                    orbit.inputs[self.parameter.input],
                )
            };
            is_alike
                && covers_support()
                && passes().iter().any(|z| shooting.decode(z).is_same(orbit, self.space, 1e-6))
        })
    }

    fn start_from(&mut self, seed: &Orbit) {
        if self.covers(seed) || self.is_full() {
            return;
        }
        let shooting = Shooting::new(self.space, self.floor, &[self.parameter], seed);
        let z = shooting.encode(seed);
        // A seed at a bifurcation has no one direction, and those at other values will serve.
        let is_regular = |node: &Node| {
            !node.modes.iter().any(|mode| {
                mode.is_still(shooting.is_at_rest())
                    || mode.margin.abs() < 100.0 * mode.doubt && !mode.turns()
            })
        };
        if let Some(start) =
            curve::correct(&shooting, &z, &curve::axis(z.len(), z.len() - 1)).filter(is_regular)
        {
            let path = curve::trace_both_ways(&shooting, &start, Self::most_steps(&shooting));
            self.add(Branch { shooting, path, joins: [None; 2], doublings: 0 });
        }
    }

    /// Follows what is born at a point.
    fn leave(&mut self, number: usize, most_doublings: Option<u32>) {
        let point = self.points[number].clone();
        let (shooting, doublings) =
            (&self.branches[point.branch].shooting, self.branches[point.branch].doublings);
        let (departures, doublings): (Vec<Departure>, u32) = match point.kind {
            _ if point.is_used => return,
            Kind::Branch => (birth::at_branch_point(shooting, &point.node), doublings),
            Kind::Hopf if most_doublings.is_some() => {
                (birth::at_hopf(self.space, &point.orbit, point.mode.value.im.abs()).into_iter().collect(), 0)
            }
            Kind::Flip if most_doublings.is_some_and(|most| doublings < most) => {
                (birth::at_flip(shooting, &point.orbit).into_iter().collect(), doublings + 1)
            }
            _ => return,
        };
        self.points[number].is_used = true;
        let mut has_issue = false;
        for (shooting, start) in departures
            .iter()
            .filter_map(|departure| departure.begin(self.space, self.floor, self.parameter))
            .collect::<Vec<_>>()
        {
            has_issue = true;
            let (before, after) = (point.orbit.support(), shooting.template.support());
            self.points[number].newcomers.extend((0..before.len()).filter(|&k| after[k] && !before[k]));
            let first_step = if before == after { 2e-3 } else { 0.05 };
            if point.kind == Kind::Branch {
                let trial = curve::trace(&shooting, start.clone(), first_step, 14);
                if trial.nodes.len() < 2
                    || trial.nodes.iter().rev().take(2).any(|node| self.covers(&shooting.decode(&node.z)))
                {
                    continue;
                }
            }
            if self.is_full() {
                return;
            }
            let path = curve::trace(&shooting, start, first_step, Self::most_steps(&shooting));
            if point.kind != Kind::Branch && point.criticality.is_none() {
                self.points[number].criticality = criticality_from(&path);
            }
            self.add(Branch { shooting, path, joins: [Some(number), None], doublings });
        }
        let is_inside = point.orbit.support().iter().all(|&is_there| is_there);
        if !has_issue && point.kind != Kind::Branch && is_inside {
            self.barren.push(number);
        }
    }

    /// Finds a branch's points, and what it runs into.
    fn add(&mut self, mut branch: Branch<'a>) {
        let (shooting, nodes) = (&branch.shooting, &mut branch.path.nodes);
        if branch.path.endings[1] != Some(Ending::Vertical) {
            self.is_cut_short |= !curve::refine(shooting, nodes, Self::most_steps(shooting));
            let mut crossings = curve::crossings(shooting, nodes);
            crossings.sort_by(|a, b| {
                a.after
                    .cmp(&b.after)
                    .then(nodes[a.after].distance(&a.node.z).total_cmp(&nodes[b.after].distance(&b.node.z)))
            });
            for crossing in &crossings {
                self.record(shooting, crossing, &nodes[crossing.after..=crossing.after + 1]);
            }
            for mut crossing in crossings.into_iter().rev() {
                crossing
                    .node
                    .modes
                    .iter_mut()
                    .skip(crossing.rank)
                    .take(2)
                    .enumerate()
                    .filter(|(k, mode)| *k == 0 || mode.turns() && mode.value.im < 0.0)
                    .for_each(|(_, mode)| mode.doubt = f64::INFINITY);
                nodes.insert(crossing.after + 1, crossing.node);
            }
        }
        for end in 0..2 {
            let node = &nodes[if end == 0 { 0 } else { nodes.len() - 1 }];
            if branch.path.endings[end] == Some(Ending::Shrinks) {
                let orbit = shooting.decode(&node.z);
                let is_parent = |point: &Point| {
                    matches!(point.kind, Kind::Hopf | Kind::Flip)
                        && point.branch < self.branches.len()
                        && point.orbit.support() == orbit.support()
                };
                branch.joins[end] = self.nearest(&orbit, 1e-3, is_parent);
                branch.joins[end].into_iter().for_each(|number| self.points[number].is_used = true);
            }
        }
        self.branches.push(branch);
    }

    /// The point of some sort that is nearest in the parameter, if it is within this many of its units.
    fn nearest(&self, orbit: &Orbit, within: f64, is_wanted: impl Fn(&Point) -> bool) -> Option<usize> {
        let (input, value) = (self.parameter.input, orbit.inputs[self.parameter.input]);
        let gap =
            |&k: &usize| (self.points[k].orbit.inputs[input] - value).abs() / self.parameter.unit(value);
        least_by((0..self.points.len()).filter(|&k| is_wanted(&self.points[k])), gap)
            .filter(|k| gap(k) < within)
    }

    fn record(&mut self, shooting: &Shooting<'_>, crossing: &Crossing, around: &[Node]) {
        let (kind, orbit) = (Kind::of(crossing, shooting.is_at_rest()), shooting.decode(&crossing.node.z));
        if kind == Kind::Border && !self.space.rule.has_corners() {
            return self.unresolved.push(orbit);
        }
        let mode = crossing.node.modes[crossing.rank];
        let is_twin = |known: &Point| {
            let is_same_mode = (known.mode.value.im.abs() - mode.value.im.abs()).abs()
                <= 1e-6 * mode.value.im.abs()
                || !mode.turns();
            let is_close = |a: &Vec<f64>| {
                orbit
                    .points
                    .iter()
                    .any(|b| (0..a.len()).all(|k| (a[k] - b[k]).abs() < 1e-6 * a[k].abs().max(self.floor[k])))
            };
            known.kind == kind
                && is_same_mode
                && (known.orbit.is_same(&orbit, self.space, 1e-6)
                    || known.orbit.points.len() == orbit.points.len() && is_close(&known.orbit.points[0]))
        };
        let changes_stability = crossing.rank == 0;
        if let Some(known) = self.nearest(&orbit, 1e-8, is_twin) {
            self.points[known].changes_stability |= changes_stability;
            return;
        }
        let has_form = matches!(kind, Kind::Hopf | Kind::Flip | Kind::Torus)
            && orbit.is_equilibrium()
            && !self.space.rule.is_seasonal();
        let space = self.space;
        let criticality = has_form.then(|| {
            self.normal_form.get_or_insert_with(|| NormalForm::new(space)).criticality(&orbit, mode.value)
        });
        let change = |of: &dyn Fn(&Node) -> f64| of(&around[1]) - of(&around[0]);
        let rise =
            change(&|node| node.modes[crossing.rank].margin) * change(&|node| node.z[node.z.len() - 1]);
        self.points.push(Point {
            kind,
            orbit,
            mode,
            is_stable_below: rise > 0.0,
            criticality: criticality.flatten(),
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
            let Branch { shooting, path, .. } = &self.branches[number];
            if path.endings[end] != Some(Ending::Fades) {
                continue;
            }
            let node =
                if end == 0 { path.nodes[0].reversed() } else { path.nodes[path.nodes.len() - 1].clone() };
            let (mut orbit, fading) = (shooting.decode(&node.z), shooting.fading(&node));
            orbit.points.iter_mut().for_each(|point| fading.iter().for_each(|&k| point[k] = 0.0));
            let (value, neutral) = (orbit.inputs[self.parameter.input], f64::from(!shooting.is_at_rest()));
            let is_at_edge = (value - self.parameter.low).min(self.parameter.high - value)
                < 1e-6 * self.parameter.unit(value);
            let is_met = |point: &Point| {
                point.orbit.support().iter().zip(orbit.support()).all(|(&theirs, ours)| ours || !theirs)
            };
            let known = self.nearest(&orbit, 1e-5, is_met);
            let mode = least_by(node.modes.iter().copied(), |mode| (mode.value - neutral).norm());
            if let (None, false, Some(mode)) = (known, is_at_edge, mode) {
                let changes_stability =
                    node.modes.iter().filter(|other| other.value != mode.value).all(|other| other.side() < 0);
                let (kind, criticality) = (Kind::Branch, None);
                self.points.push(Point {
                    kind,
                    orbit,
                    mode,
                    criticality,
                    branch: number,
                    changes_stability,
                    is_stable_below: false,
                    newcomers: fading,
                    node,
                    is_used: true,
                });
            }
        }
    }
}

/// From the way in which the young cycle's multiplier leaves 1. Deep in a cascade it may pass −1 within one step.
fn criticality_from(path: &Path) -> Option<Criticality> {
    let nearest = |node: &Node| {
        least_by(&node.modes, |mode| (mode.value - 1.0).norm()).filter(|mode| mode.side() != 0).copied()
    };
    match path.nodes.iter().take(8).find_map(nearest) {
        Some(mode) if (mode.value - 1.0).norm() > 3.0 => None,
        Some(mode) if mode.side() < 0 || mode.value.re < 0.0 => Some(Criticality::Supercritical),
        Some(_) => Some(Criticality::Subcritical),
        None => (path.endings[1] == Some(Ending::Vertical)).then_some(Criticality::Degenerate),
    }
}
