//! What is stable where along one parameter: the intervals with several stable states or with none, and whether an
//! invasion is forward or backward.

use verhulst_numerics::{extent, least_by};

use super::attractor::{self, Attractor, is_population};
use super::diagram::{Diagram, FADED_DISTANCE, SHRUNK_DISTANCE, SpecialPoint, TracedBranch};
use super::kind::BifurcationKind as Kind;
use crate::curve::{self, CurveNode, Ending};
use crate::orbit::ClosedOrbit;
use crate::spectrum;
use crate::tolerance::SAME;

/// In the parameter's unit. Ends this near are one: ten times the error of a located point.
const SAME_END: f64 = 1e-7;

/// Which way the invader's branch leaves an invasion threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvasionDirection {
    /// To the side where it can invade, so that it settles at a level that grows from zero.
    Forward,
    /// To the side where it cannot invade when rare. The branch is unstable, and the invader may persist from above it.
    Backward,
}

impl InvasionDirection {
    /// As in the table and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Forward => "forward",
            Self::Backward => "backward",
        }
    }
}

/// An interval of the parameter in which two or more of the equilibria and cycles that were followed are stable.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Bistability {
    /// The lower and the upper end.
    pub interval: [f64; 2],
    /// The bifurcation at each end. `None` where the range ends, or a branch was left or not begun, so that it may go on beyond.
    pub ends: [Option<Kind>; 2],
    /// The stable states at one value within it.
    pub attractors: Vec<Attractor>,
    /// That value.
    pub parameter: f64,
    /// For an end with no bifurcation, whether runs show that it goes little further.
    pub(super) stops_near: [bool; 2],
}

impl Bistability {
    /// Whether it lies between two folds, so that the state jumps at one going up and at the other coming down.
    pub fn is_hysteresis(&self) -> bool {
        self.ends == [Some(Kind::Fold); 2]
    }
}

/// A stretch of a branch that is stable throughout.
struct Stretch<'a> {
    branch: &'a TracedBranch<'a>,
    nodes: &'a [CurveNode],
    interval: [f64; 2],
}

/// An interval between neighbouring ends of stretches, with the stable orbits at its middle.
struct Piece {
    interval: [f64; 2],
    orbits: Vec<ClosedOrbit>,
}

pub struct StableStates<'a> {
    diagram: &'a Diagram<'a>,
    pieces: Vec<Piece>,
}

fn stretches<'a>(diagram: &Diagram<'_>, branch: &'a TracedBranch<'a>) -> Vec<Stretch<'a>> {
    let TracedBranch { shooting, path, .. } = branch;
    let verdicts: Vec<_> = path.nodes.iter().map(|node| spectrum::stability(&node.modes)).collect();
    let last = verdicts.len() - 1;
    let mut found = Vec::new();
    let mut next = 0;
    for alike in verdicts.chunk_by(|a, b| a == b) {
        let own = next..next + alike.len();
        next = own.end;
        if alike[0] != Some(true) {
            continue;
        }
        // A bifurcation has a node of its own, which is undecided.
        let from = own.start - usize::from(own.start > 0 && verdicts[own.start - 1].is_none());
        let to = own.end - usize::from(own.end > last || verdicts[own.end].is_some());
        let reach = |(end, k): (usize, usize)| {
            let is_cut =
                k == end * last && !matches!(path.endings[end], None | Some(Ending::Fades | Ending::Shrinks));
            // A branch stops just short of the point where it meets another.
            let point = diagram.nearest(&shooting.decode(&path.nodes[k].z), SHRUNK_DISTANCE, |_| !is_cut);
            point.map_or(path.nodes[k].parameter(), |number| diagram.points[number].orbit.inputs[0])
        };
        let (low, high) = extent([(0, from), (1, to)].map(reach));
        found.push(Stretch { branch, nodes: &path.nodes[from..=to], interval: [low, high] });
    }
    found
}

impl Stretch<'_> {
    fn orbit_at(&self, value: f64) -> Option<ClosedOrbit> {
        let shooting = &self.branch.shooting;
        let nearest = || Some(least_by(self.nodes, |node| (node.parameter() - value).abs())?.z.clone());
        let z =
            curve::passes(shooting, self.nodes, self.nodes[0].z.len() - 1, value).pop().or_else(nearest)?;
        Some(shooting.decode(&z))
    }
}

impl<'a> StableStates<'a> {
    pub fn new(diagram: &'a Diagram<'a>) -> Self {
        let parameter = diagram.parameter;
        let all: Vec<Stretch<'_>> =
            diagram.branches.iter().flat_map(|branch| stretches(diagram, branch)).collect();
        let mut ends: Vec<f64> =
            all.iter().flat_map(|one| one.interval).chain([parameter.low, parameter.high]).collect();
        ends.sort_by(f64::total_cmp);
        ends.dedup_by(|a, b| *a - *b < SAME_END * parameter.unit(*b));
        let piece = |pair: &[f64]| {
            let middle = 0.5 * (pair[0] + pair[1]);
            let mut orbits: Vec<ClosedOrbit> = Vec::new();
            let over = all.iter().filter(|one| one.interval[0] < middle && middle < one.interval[1]);
            for orbit in over.filter_map(|one| one.orbit_at(middle)) {
                // One branch may have been followed twice, or as two turns of itself.
                if !orbits.iter().any(|known| is_same_set(diagram, known, &orbit)) {
                    orbits.push(orbit);
                }
            }
            Piece { interval: [pair[0], pair[1]], orbits }
        };
        Self { diagram, pieces: ends.windows(2).map(piece).collect() }
    }

    /// The longest runs of pieces whose stable orbits pass a test.
    fn wherever(&self, holds: impl Fn(&[ClosedOrbit]) -> bool) -> Vec<&[Piece]> {
        let runs = self.pieces.chunk_by(|a, b| holds(&a.orbits) == holds(&b.orbits));
        runs.filter(|run| holds(&run[0].orbits)).collect()
    }

    /// The bifurcation at this value, by preference one that changes stability.
    pub fn point_at(&self, value: f64) -> Option<&SpecialPoint> {
        let Diagram { parameter, points, .. } = self.diagram;
        let is_here =
            |point: &&SpecialPoint| (point.orbit.inputs[0] - value).abs() < SAME_END * parameter.unit(value);
        least_by(points.iter().filter(is_here), |point| f64::from(!point.changes_stability))
    }

    pub fn doubles_at(&self, value: f64) -> bool {
        self.point_at(value).is_some_and(|point| point.kind == Kind::Flip && point.may_hand_on())
    }

    fn described(&self, run: &[Piece]) -> Option<Bistability> {
        let space = self.diagram.space;
        let interval = span(run);
        // Had what is born at an end been followed, and been stable, the interval would go on.
        let kind_at =
            |end: f64| self.point_at(end).filter(|point| !point.may_hand_on()).map(|point| point.kind);
        let widest = least_by(run, |piece| piece.interval[0] - piece.interval[1])?;
        let mut attractors: Vec<_> = widest.orbits.iter().map(|orbit| Attractor::of(space, orbit)).collect();
        attractor::sort(&mut attractors);
        let parameter = 0.5 * (widest.interval[0] + widest.interval[1]);
        Some(Bistability {
            interval,
            ends: interval.map(kind_at),
            attractors,
            parameter,
            stops_near: [false; 2],
        })
    }

    pub fn bistable(&self) -> Vec<Bistability> {
        self.wherever(|orbits| orbits.len() > 1).into_iter().filter_map(|run| self.described(run)).collect()
    }

    /// The intervals in which nothing that was followed is stable.
    pub fn unexplained(&self) -> Vec<[f64; 2]> {
        let is_wide =
            |[low, high]: &[f64; 2]| high - low > FADED_DISTANCE * self.diagram.parameter.unit(*low);
        self.wherever(<[_]>::is_empty).into_iter().map(span).filter(is_wide).collect()
    }

    /// For a threshold at which a stable equilibrium is invaded. `None` if the invader's
    /// branch was not followed, or stands upright.
    pub fn direction(&self, point: &SpecialPoint) -> Option<InvasionDirection> {
        let Diagram { space, parameter, branches, .. } = self.diagram;
        let is_invasion =
            point.kind == Kind::Branch && point.newcomers.iter().any(|&k| space.region[k].0 >= 0.0);
        if !(is_invasion && point.changes_stability && point.orbit.is_equilibrium())
            || point.is_collapse(space)
        {
            return None;
        }
        let value = point.orbit.inputs[0];
        let gap = |node: &CurveNode| (node.parameter() - value).abs() / parameter.unit(value);
        let residents = &point.orbit.points[0];
        let from_end = |TracedBranch { shooting, path, .. }: &TracedBranch<'_>, end: usize| {
            let nodes = || {
                (0..path.nodes.len())
                    .map(|k| &path.nodes[if end == 0 { k } else { path.nodes.len() - 1 - k }])
            };
            let tip = shooting.decode(&nodes().next()?.z);
            let is_close = |k: usize| {
                (tip.points[0][k] - residents[k]).abs()
                    < 10.0 * SHRUNK_DISTANCE * residents[k].abs().max(space.floor[k])
            };
            let leaves = tip.is_equilibrium()
                && gap(nodes().next()?) < SHRUNK_DISTANCE
                && space.variables().all(is_close)
                && point.newcomers.iter().any(|&k| tip.points[0][k] > 0.0 && is_population(space, k));
            let node = nodes().find(|node| leaves && gap(node) > 2.0 * SAME_END)?;
            Some((node.parameter(), spectrum::stability(&node.modes)))
        };
        let (side, stable) =
            branches.iter().find_map(|branch| from_end(branch, 0).or_else(|| from_end(branch, 1)))?;
        let resists = |at: f64| {
            let pieces = self.pieces.iter().filter(|piece| piece.interval[0] < at && at < piece.interval[1]);
            pieces.flat_map(|piece| &piece.orbits).any(|orbit| orbit.support() == point.orbit.support())
        };
        // By the exchange of stability a stable branch goes forward. Where several modes cross at once, so may an unstable one.
        match (stable, resists(side), resists(2.0 * value - side)) {
            (Some(true), ..) | (_, false, true) => Some(InvasionDirection::Forward),
            (Some(false), true, _) => Some(InvasionDirection::Backward),
            _ => None,
        }
    }

    /// The interval nearest to a threshold in which the residents are stable alone, and so is a state with the invader.
    pub fn beside(&self, threshold: &SpecialPoint) -> Option<Bistability> {
        let residents = threshold.orbit.support();
        let has_both = |orbits: &[ClosedOrbit]| {
            orbits.iter().any(|orbit| orbit.support() == residents)
                && orbits.iter().any(|orbit| threshold.newcomers.iter().any(|&k| orbit.support()[k]))
        };
        let gap = |run: &&[Piece]| extent(span(run).map(|end| (end - threshold.orbit.inputs[0]).abs())).0;
        self.described(least_by(self.wherever(has_both), gap)?)
    }
}

fn span(run: &[Piece]) -> [f64; 2] {
    [run[0].interval[0], run[run.len() - 1].interval[1]]
}

fn is_same_set(diagram: &Diagram<'_>, a: &ClosedOrbit, b: &ClosedOrbit) -> bool {
    let space = diagram.space;
    let [ours, theirs] = [a, b].map(|orbit| orbit.extremes(space));
    let agree = |(x, y): (&Vec<f64>, &Vec<f64>)| {
        space.variables().all(|k| (x[k] - y[k]).abs() <= SAME * x[k].abs().max(space.floor[k]))
    };
    a.support() == b.support() && ours.iter().zip(&theirs).all(agree)
}
