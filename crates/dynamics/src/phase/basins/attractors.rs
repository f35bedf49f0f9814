//! The attractors that are known before a run is made, and whether a state has reached one.

use verhulst_numerics::{extent, max_norm};

use crate::cycles::Cycle;
use crate::equilibria::find::Equilibrium;
use crate::linear_algebra::all_finite;
use crate::phase::plane::PhasePlane;
use crate::state_space::StateSpace;
use crate::tolerance::TINY;

/// Of the states' sizes. A run this near to a stable point, and coming nearer, is followed no further.
const AT_POINT: f64 = 1e-4;
/// Of a cycle's own extent. It is above the error of joining the points of its course by straight lines.
const AT_CYCLE: f64 = 3e-3;
/// Either is cut to this share of the way to whatever else is known, since a border may lie between.
const CLEARANCE: f64 = 0.05;
/// Of the states' sizes: near enough to a saddle to be lingering there.
const AT_SADDLE: f64 = 1e-2;
/// Of a state's size. A cycle that is flat in that state is given this extent.
const LEAST_EXTENT: f64 = 1e-3;
/// The fewest and the most laps that a run is given to reach a cycle.
const LAPS: (f64, f64) = (10.0, 200.0);
/// The pieces of a cycle's course that share a bounding box.
const BOXED: usize = 16;

pub struct Attractors<'a> {
    pub space: &'a StateSpace,
    points: &'a [Equilibrium],
    /// The states that are not counters.
    pub variables: Vec<usize>,
    /// What a change in each state is measured by.
    pub sizes: Vec<f64>,
    /// The equilibria whose linear terms make them stable, each with the radius of arrival.
    sinks: Vec<(usize, f64)>,
    saddles: Vec<usize>,
    tubes: Vec<Tube>,
    /// The time that a run may need to reach the slowest stable cycle.
    pub cycle_time: f64,
    /// The saddles of each heteroclinic cycle, in ascending order.
    pub circuits: Vec<Vec<usize>>,
}

impl<'a> Attractors<'a> {
    pub fn new(plane: &PhasePlane<'a>, points: &'a [Equilibrium], cycles: &[Cycle]) -> Self {
        let space = plane.space;
        let size = |k: usize| match plane.axes.iter().position(|&axis| axis == k) {
            Some(axis) => plane.window[axis].1 - plane.window[axis].0,
            None => max_norm(points.iter().map(|point| point.state[k]).chain([space.scale[k]])),
        };
        let has = |k: usize, side: i8| points[k].modes.iter().any(|mode| mode.sign() == side);
        let isolated = || (0..points.len()).filter(|&k| points[k].is_isolated());
        let mut known = Self {
            space,
            points,
            variables: space.variables().collect(),
            sizes: (0..space.size()).map(size).collect(),
            sinks: Vec::new(),
            saddles: isolated().filter(|&k| has(k, 1) && has(k, -1)).collect(),
            tubes: Vec::new(),
            cycle_time: 0.0,
            circuits: Vec::new(),
        };
        let is_sink = |&k: &usize| {
            points[k].stable == Some(true)
                && has(k, -1)
                && all_finite(&space.at(&points[k].state).by_state.values)
        };
        let radius = |k: usize| {
            let others = (0..points.len()).filter(|&j| j != k).map(|j| &points[j].state);
            let on_cycles = cycles.iter().flat_map(|cycle| &cycle.course).map(|(_, state)| state);
            let gaps = others.chain(on_cycles).map(|state| known.gap(state, &points[k].state));
            AT_POINT.min(CLEARANCE * extent(gaps).0)
        };
        known.sinks = isolated().filter(is_sink).map(|k| (k, radius(k))).collect();
        known.set_cycles(cycles);
        known
    }

    pub fn set_cycles(&mut self, cycles: &[Cycle]) {
        let stable = (0..cycles.len()).filter(|&k| cycles[k].stable == Some(true));
        self.tubes = stable.map(|k| Tube::new(self, cycles, k)).collect();
        let time = |tube: &Tube| {
            let cycle = &cycles[tube.cycle];
            let leading =
                cycle.modes.iter().find(|mode| mode.sign() < 0).map_or(0.0, |mode| mode.value.norm());
            (2.0 * tube.radius.ln() / leading.ln()).clamp(LAPS.0, LAPS.1) * cycle.period
        };
        self.cycle_time = max_norm(self.tubes.iter().map(time)) * self.space.rule.step(&self.space.inputs).1;
    }

    pub fn gap(&self, a: &[f64], b: &[f64]) -> f64 {
        max_norm(self.variables.iter().map(|&k| (a[k] - b[k]) / self.sizes[k]))
    }

    /// The stable equilibrium that a run has reached, which was at `before` when last seen.
    pub fn sink_at(&self, state: &[f64], before: &[f64]) -> Option<usize> {
        let holds = |&&(k, radius): &&(usize, f64)| {
            let gap = self.gap(state, &self.points[k].state);
            gap < radius && (gap <= self.gap(before, &self.points[k].state) || gap < AT_POINT * radius)
        };
        self.sinks.iter().find(holds).map(|sink| sink.0)
    }

    pub fn saddle_at(&self, state: &[f64]) -> Option<usize> {
        self.saddles.iter().copied().find(|&k| self.gap(state, &self.points[k].state) < AT_SADDLE)
    }

    pub fn has_saddles(&self) -> bool {
        self.saddles.len() > 1
    }

    pub fn cycle_at(&self, state: &[f64]) -> Option<usize> {
        self.tubes.iter().find(|tube| tube.is_within(state, tube.radius)).map(|tube| tube.cycle)
    }
}

/// The surroundings of a stable cycle. A population counts both as it stands and by its logarithm, since two runs that
/// hug an axis together may still be decades apart.
struct Tube {
    cycle: usize,
    /// Each coordinate's state, whether it is the logarithm, and its unit.
    coordinates: Vec<(usize, bool, f64)>,
    course: Vec<Vec<f64>>,
    /// Whether the points are joined, as a flow's are.
    is_joined: bool,
    boxes: Vec<Vec<(f64, f64)>>,
    radius: f64,
}

impl Tube {
    fn new(known: &Attractors<'_>, cycles: &[Cycle], cycle: usize) -> Self {
        let own = &cycles[cycle];
        let mut coordinates = Vec::new();
        for &k in &known.variables {
            let (low, high) = extent(own.closed(k));
            coordinates.push((k, false, (high - low).max(LEAST_EXTENT * known.sizes[k])));
            if known.space.is_kolmogorov[k] && low >= 0.0 && high > 0.0 {
                coordinates.push((k, true, (high.ln() - low.max(TINY).ln()).max(1.0)));
            }
        }
        let is_joined = known.space.is_flow();
        let mut tube =
            Self { cycle, coordinates, course: Vec::new(), is_joined, boxes: Vec::new(), radius: AT_CYCLE };
        tube.course =
            own.course.iter().chain(own.course.first()).map(|(_, state)| tube.place(state)).collect();
        let bounds = |first: usize| {
            let piece = &tube.course[first..tube.course.len().min(first + BOXED + 1)];
            (0..tube.coordinates.len()).map(|j| extent(piece.iter().map(|place| place[j]))).collect()
        };
        tube.boxes = (0..tube.course.len() - 1).step_by(BOXED).map(bounds).collect();
        // An unstable cycle close by is a border. The radius halves until its first point is well outside.
        let others = (0..cycles.len()).filter(|&k| k != cycle).map(|k| &cycles[k].course[0].1);
        for other in others {
            while tube.radius > AT_POINT && tube.is_within(other, tube.radius / CLEARANCE) {
                tube.radius /= 2.0;
            }
        }
        tube
    }

    fn place(&self, state: &[f64]) -> Vec<f64> {
        let coordinate =
            |&(k, is_log, unit): &(usize, bool, f64)| if is_log { state[k].max(TINY).ln() } else { state[k] } / unit;
        self.coordinates.iter().map(coordinate).collect()
    }

    fn is_within(&self, state: &[f64], radius: f64) -> bool {
        let place = self.place(state);
        let is_near = |pair: &[Vec<f64>]| {
            let parts = || (0..place.len()).map(|j| (place[j] - pair[0][j], pair[1][j] - pair[0][j]));
            let (along, length) =
                parts().fold((0.0, TINY), |sums, (to, way)| (sums.0 + to * way, sums.1 + way * way));
            let share = if self.is_joined { (along / length).clamp(0.0, 1.0) } else { 0.0 };
            parts().all(|(to, way)| (to - share * way).abs() < radius)
        };
        self.boxes.iter().enumerate().any(|(k, bounds)| {
            bounds.iter().zip(&place).all(|(&(low, high), &x)| low - radius < x && x < high + radius)
                && self.course[k * BOXED..].windows(2).take(BOXED).any(is_near)
        })
    }
}
