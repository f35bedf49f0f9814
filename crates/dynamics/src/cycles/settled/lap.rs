//! One lap of a run: from a Poincaré section back to it, or so many steps of a map.
//!
//! Newton's method finds the lap that closes. The Jacobian is a product over short pieces, each taken across the
//! velocity, so that a multiplier of 1e-100 is not lost beside the 1 along a flow's cycle.

use verhulst_engine::{Polynomial, Segment};
use verhulst_linalg::Matrix;
use verhulst_numerics::{dot, extent, least_by, max_norm};

use super::chart::Chart;
use crate::cycles::cycle::{Cycle, SAMPLES};
use crate::linear_algebra::{solve_or_least_squares, submatrix};
use crate::orbit::{MULTIPLIER_PRECISION, PER_STEP, SEGMENTS, ranges_of};
use crate::spectrum::{self, Eigenmode};

/// In units of each coordinate, as is the next. A lap that closes this nearly does so but for the error of a run.
const CLOSED: f64 = 1e-11;
/// Where corrections no longer help, this will do.
const NEARLY_CLOSED: f64 = 1e-8;
const MOST_CORRECTIONS: usize = 10;
/// A correction this many times the gap comes from a matrix that is singular to within the error of a run.
const MOST_GAIN: f64 = 1e7;
/// A flow's lap is sought for up to this many times the time expected.
const MOST_DELAY: u8 = 3;
const MOST_PIECES: usize = 400;
/// A multiplier this near to 1 is that of a family: a hundred times the precision of multipliers.
const UNIT_MULTIPLIER: f64 = 1e-6;

/// Where a coordinate passes a level, in one direction.
#[derive(Clone, Copy)]
pub struct Section {
    pub coordinate: usize,
    pub level: f64,
    pub is_upward: bool,
}

impl Section {
    /// The times within a step at which it is crossed, and the coordinates then.
    pub fn crossings(&self, segment: &Segment<'_>, size: usize) -> Vec<(f64, Vec<f64>)> {
        let polynomial = segment.polynomial(self.coordinate);
        let places = polynomial.crossings(self.level).into_iter();
        let places = places.filter(|&s| (polynomial.derivative().at(s) > 0.0) == self.is_upward);
        let at = |s: f64| (0..size).map(|k| segment.polynomial(k).at(s)).collect();
        places.map(|s| (segment.start + s * (segment.end - segment.start), at(s))).collect()
    }
}

/// A run that has nearly come back.
#[derive(Clone)]
pub struct NearReturn {
    pub from: Vec<f64>,
    /// A map has none.
    pub section: Option<Section>,
    /// The crossings of the section, or the steps, and the time that they take.
    pub count: usize,
    pub time: f64,
    /// What a gap in each coordinate is measured by.
    pub units: Vec<f64>,
}

struct Step {
    start: f64,
    end: f64,
    polynomials: Vec<Polynomial>,
}

impl Step {
    fn at(&self, time: f64) -> Vec<f64> {
        let s = (time - self.start) / (self.end - self.start);
        self.polynomials.iter().map(|polynomial| polynomial.at(s)).collect()
    }
}

struct Lap {
    /// The start, and each crossing or step after it.
    visits: Vec<(f64, Vec<f64>)>,
    /// A flow's. The last may go on beyond the lap.
    steps: Vec<Step>,
}

impl NearReturn {
    /// The cycle that it lies near, if the lap can be closed.
    pub fn close(mut self, chart: &Chart<'_>) -> Option<Cycle> {
        let totals = chart.state(&self.from);
        let mut last = f64::INFINITY;
        for _ in 0..MOST_CORRECTIONS {
            let lap = self.lap(chart)?;
            let (end, back) = &lap.visits[self.count];
            self.time = end - chart.begin();
            let gap = self.gap(chart, back);
            if gap < CLOSED || gap < NEARLY_CLOSED && gap > 0.3 * last {
                // It may have gone several times round a shorter cycle.
                let is_back = |&k: &usize| self.gap(chart, &lap.visits[k].1) < NEARLY_CLOSED.sqrt();
                let shorter = (1..self.count).filter(|&k| self.count.is_multiple_of(k)).find(is_back);
                let shorter = shorter.map(|count| Self {
                    count,
                    time: lap.visits[count].0 - chart.begin(),
                    ..self.clone()
                });
                let shorter = shorter.and_then(|shorter| shorter.close(chart));
                return shorter
                    .filter(|cycle| cycle.stable != Some(false))
                    .or_else(|| Some(self.cycle(chart, &lap)));
            }
            // Without derivatives, the run itself comes nearer.
            self.from = self.corrected(chart, &lap, &totals).unwrap_or_else(|| back.clone());
            last = gap;
        }
        None
    }

    fn gap(&self, chart: &Chart<'_>, z: &[f64]) -> f64 {
        max_norm(chart.space.variables().map(|k| (z[k] - self.from[k]) / self.units[k]))
    }

    /// The coordinates that are free on the section.
    fn free(&self, chart: &Chart<'_>) -> Vec<usize> {
        chart
            .space
            .variables()
            .filter(|&k| self.section.is_none_or(|section| section.coordinate != k))
            .collect()
    }

    fn lap(&self, chart: &Chart<'_>) -> Option<Lap> {
        let begin = chart.begin();
        let n = self.from.len();
        let mut batch = chart.run(&self.from);
        let mut lap = Lap { visits: vec![(begin, self.from.clone())], steps: Vec::new() };
        let Some(section) = self.section else {
            for time in (1..=self.count).map(|k| begin + self.time * k as f64 / self.count as f64) {
                batch.advance(time);
                lap.visits.push((time, batch.states(0)));
            }
            return batch.failure(0).is_none().then_some(lap);
        };
        for leg in 1..=4 * MOST_DELAY {
            batch.observe(begin + 0.26 * f64::from(leg) * self.time, &mut |_, segment: &Segment<'_>| {
                if lap.visits.len() <= self.count && segment.end > segment.start {
                    // Rounding may find the start itself to be a crossing.
                    let is_new = |crossing: &(f64, Vec<f64>)| crossing.0 > begin + NEARLY_CLOSED * self.time;
                    lap.visits.extend(section.crossings(segment, n).into_iter().filter(is_new));
                    let polynomials = (0..n).map(|k| segment.polynomial(k)).collect();
                    lap.steps.push(Step { start: segment.start, end: segment.end, polynomials });
                }
            });
            if lap.visits.len() > self.count {
                return Some(lap);
            }
        }
        None
    }

    /// Of the return map, among the free coordinates, each in its unit.
    fn jacobian(&self, chart: &Chart<'_>, lap: &Lap) -> Option<Matrix> {
        let n = self.from.len();
        let end = lap.visits[self.count].0;
        // The middle of a step is clear of events and switches.
        let middles = lap.steps.iter().step_by(lap.steps.len().div_ceil(MOST_PIECES).max(1));
        let cuts: Vec<f64> = match self.section {
            Some(_) => middles
                .map(|step| 0.5 * (step.start + step.end))
                .filter(|&cut| cut < end)
                .chain([end])
                .collect(),
            None => lap.visits[1..].iter().map(|visit| visit.0).collect(),
        };
        let mut batch = chart.run_with_tangents(&self.from);
        let mut product = Matrix::identity(n);
        let mut velocity = vec![0.0; n];
        for cut in cuts {
            batch.observe(cut, &mut |_, segment: &Segment<'_>| {
                if segment.end > segment.start {
                    velocity =
                        (0..n).map(|k| segment.polynomial(k).derivative().at(1.0) / self.units[k]).collect();
                }
            });
            let all = batch.states(0);
            let piece = Matrix::from_fn(n, n, |i, j| all[n * (j + 1) + i] * self.units[j] / self.units[i]);
            (0..n * n).for_each(|entry| batch.set_state(0, n + entry, f64::from(entry / n == entry % n)));
            product = piece.times(&product);
            if let Some(section) = self.section {
                let fastest = least_by(chart.space.variables(), |&k| -velocity[k].abs())?;
                let k = if cut == end { section.coordinate } else { fastest };
                product = Matrix::from_fn(n, n, |i, j| {
                    product[(i, j)] - velocity[i] / velocity[k] * product[(k, j)]
                });
            }
        }
        let free = self.free(chart);
        Some(submatrix(&product, &free, &free))
            .filter(|matrix| matrix.is_finite() && batch.failure(0).is_none())
    }

    /// One step of Newton's method, which keeps the conserved totals as they are at the state `totals`.
    fn corrected(&self, chart: &Chart<'_>, lap: &Lap, totals: &[f64]) -> Option<Vec<f64>> {
        let free = Some(self.free(chart)).filter(|free| !free.is_empty())?;
        let jacobian = self.jacobian(chart, lap)?;
        let back = &lap.visits[self.count].1;
        let mut matrix = Matrix::from_fn(free.len(), free.len(), |i, j| f64::from(i == j) - jacobian[(i, j)]);
        let mut right: Vec<f64> = free.iter().map(|&k| (back[k] - self.from[k]) / self.units[k]).collect();
        let state = chart.state(&self.from);
        for law in chart.space.laws.iter().filter(|law| !law.is_counter) {
            let slope =
                |&k: &usize| law.weights[k] * self.units[k] * if chart.is_log[k] { state[k] } else { 1.0 };
            let row: Vec<f64> = free.iter().map(slope).collect();
            let size = dot(&row, &row).sqrt();
            matrix.values.extend(row.iter().map(|slope| slope / size));
            matrix.rows += 1;
            right.push(-law.excess(&state, totals) / size);
        }
        let step = solve_or_least_squares(&matrix, &right, MOST_GAIN)?;
        let damping = (0.2 / max_norm(step.iter().copied())).min(1.0);
        let mut z = self.from.clone();
        free.iter().zip(step).for_each(|(&k, step)| z[k] += damping * step * self.units[k]);
        Some(z)
    }

    /// Without those of the conserved totals.
    fn multipliers(&self, chart: &Chart<'_>, lap: &Lap) -> Option<Vec<Eigenmode>> {
        let mut modes = spectrum::modes(&self.jacobian(chart, lap)?, false, MULTIPLIER_PRECISION)?;
        for _ in chart.space.laws.iter().filter(|law| !law.is_counter) {
            modes.remove(least_by(0..modes.len(), |&k| (modes[k].value - 1.0).norm())?);
        }
        Some(modes)
    }

    fn cycle(&self, chart: &Chart<'_>, lap: &Lap) -> Cycle {
        let space = chart.space;
        let begin = chart.begin();
        let end = lap.visits[self.count].0;
        let mut course: Vec<(f64, Vec<f64>)> = Vec::new();
        for step in &lap.steps {
            let turns = step.polynomials.iter().flat_map(|polynomial| polynomial.derivative().crossings(0.0));
            let mut places: Vec<f64> =
                (0..=PER_STEP).map(|k| f64::from(k) / f64::from(PER_STEP)).chain(turns).collect();
            places.sort_by(f64::total_cmp);
            let times = places.into_iter().map(|s| step.start + s * (step.end - step.start));
            course.extend(times.filter(|&time| time <= end).map(|time| (time - begin, step.at(time))));
        }
        let mut points: Vec<Vec<f64>> =
            lap.visits[..self.count].iter().map(|visit| visit.1.clone()).collect();
        if self.section.is_some() {
            let count = SAMPLES * SEGMENTS * self.count;
            let at = |time: f64| lap.steps[lap.steps.partition_point(|step| step.end < time)].at(time);
            points = (0..count).map(|k| at(begin + self.time * k as f64 / count as f64)).collect();
        } else {
            let first = least_by(0..self.count, |&k| points[k][0]).unwrap_or(0);
            points.rotate_left(first);
            course = (0..).map(f64::from).zip(points.clone()).collect();
        }
        let lowest = |k: usize| extent(course.iter().map(|(_, z)| z[k])).0 * std::f64::consts::LOG10_E;
        let troughs = (0..space.shown().len()).filter(|&k| chart.is_log[k]).map(|k| (k, lowest(k)));
        let troughs = troughs.filter(|trough| trough.1 < f64::from(f64::MIN_10_EXP)).collect();
        course.iter_mut().for_each(|(_, z)| *z = chart.state(z));
        let modes = self.multipliers(chart, lap);
        let cycle = Cycle {
            period: if self.section.is_some() { self.time } else { self.count as f64 },
            points: points.iter().map(|z| space.visible(&chart.state(z))).collect(),
            ranges: ranges_of(&Vec::from_iter(course.iter().map(|(_, state)| space.visible(state)))),
            is_in_family: modes.iter().flatten().any(|mode| (mode.value - 1.0).norm() < UNIT_MULTIPLIER),
            course,
            troughs,
            ..Cycle::default()
        };
        modes.into_iter().fold(cycle, |cycle, modes| cycle.judged(space, modes))
    }
}
