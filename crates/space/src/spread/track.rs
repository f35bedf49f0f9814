//! Follows fronts through a simulation, along the first coordinate.
//!
//! The density that best marks a front is known only afterwards, so each generation keeps where it crosses several.

use crate::simulation::{AT_EDGE, Simulation};

/// Powers of ten below the peak whose crossings are kept.
const LEVELS: usize = 8;
/// The speed is measured over this last share of the generations.
const WINDOW: f64 = 0.4;
/// The fewest generations that give a speed.
const FEWEST: usize = 5;

/// A state along the first coordinate: on the plane, its greatest size at each x. A ring is turned by `turn` points.
pub(super) fn transect(simulation: &Simulation, state: usize, turn: usize) -> Vec<f64> {
    let mut rows = simulation.state(state).chunks(simulation.equations.axes()[0].count);
    let mut line: Vec<f64> = rows.next().unwrap_or_default().iter().map(|value| value.abs()).collect();
    rows.for_each(|row| line.iter_mut().zip(row).for_each(|(most, value)| *most = most.max(value.abs())));
    line.rotate_right(turn);
    line
}

struct Mark {
    peak: f64,
    /// The power of ten, times the track's unit, of the first of `crossings`. The rest go up from there.
    lowest: i32,
    crossings: [f64; LEVELS],
    /// Where the unit itself is crossed.
    at_unit: f64,
}

pub(super) struct Track {
    pub state: usize,
    /// 1 to the right, and −1 to the left.
    pub sign: f64,
    /// A tenth of the first peak, or the level asked for.
    unit: Option<f64>,
    is_level_given: bool,
    marks: Vec<Mark>,
    pub has_met_edge: bool,
}

pub(super) struct Measurement {
    pub level: f64,
    /// How many points in from the edge the front is in each generation; NaN where there is none.
    pub depths: Vec<f64>,
    /// The first generation measured.
    pub first: usize,
    /// In points a generation: over the whole window, and over each half of it.
    pub speed: f64,
    pub halves: [f64; 2],
}

/// The least-squares rate of fall.
fn fall(values: &[f64]) -> f64 {
    let offsets = (0..values.len()).map(|k| k as f64 - 0.5 * (values.len() - 1) as f64);
    let spread: f64 = offsets.clone().map(|offset| offset * offset).sum();
    offsets.zip(values).map(|(offset, value)| offset * (values[0] - value)).sum::<f64>() / spread
}

impl Track {
    pub fn new(state: usize, sign: f64, level: Option<f64>) -> Self {
        Self {
            state,
            sign,
            unit: level,
            is_level_given: level.is_some(),
            marks: Vec::new(),
            has_met_edge: false,
        }
    }

    /// Whether the state was at this edge from the start, so that it has no front here.
    pub fn is_void(&self) -> bool {
        self.marks.is_empty()
    }

    pub fn mark(&mut self, line: &[f64], peak: f64) {
        let inward = |depth: usize| line[if self.sign > 0.0 { line.len() - 1 - depth } else { depth }];
        self.has_met_edge |= inward(0) > AT_EDGE * peak;
        if self.has_met_edge {
            return;
        }
        self.unit = self.unit.or((peak > 0.0).then_some(0.1 * peak));
        let crossing = |level: f64, depth: &mut usize| {
            *depth = (*depth..line.len()).find(|&depth| inward(depth) >= level).unwrap_or(line.len());
            if *depth == 0 || *depth == line.len() {
                return if *depth == 0 { 0.0 } else { f64::NAN };
            }
            let (below, above) = (inward(*depth - 1), inward(*depth));
            *depth as f64
                - if below > 0.0 { (above / level).ln() / (above / below).ln() } else { 1.0 - level / above }
        };
        let (unit, mut depth) = (self.unit.unwrap_or(f64::NAN), 0);
        let lowest = (peak / unit).log10().clamp(-1e3, 1e3).floor() as i32 - LEVELS as i32;
        let crossings = std::array::from_fn(|k| crossing(unit * 10f64.powi(lowest + k as i32), &mut depth));
        self.marks.push(Mark { peak, lowest, crossings, at_unit: crossing(unit, &mut 0) });
    }

    fn window(count: usize) -> usize {
        (count - 1) - ((WINDOW * (count - 1) as f64).round() as usize).max(FEWEST - 2).min(count - 1)
    }

    /// Whether the peak has gone, or was still falling steadily at the end.
    pub fn is_dying(&self) -> bool {
        let late = &self.marks[Self::window(self.marks.len())..];
        let (first, last) = (late[0].peak, late[late.len() - 1].peak);
        last <= 1e-3 * first
            || late.len() >= FEWEST && last < 0.7 * first && late.is_sorted_by(|a, b| a.peak > b.peak)
    }

    pub fn measure(&self) -> Option<Measurement> {
        let late = self.marks[Self::window(self.marks.len())..].iter().map(|mark| mark.peak);
        let (least, most) = (late.clone().fold(f64::MAX, f64::min), late.fold(0.0, f64::max));
        // A population that has no ceiling is followed at a fixed density.
        let power = (!self.is_level_given && most < 1e3 * least)
            .then_some((0.1 * least / self.unit?).log10().floor() as i32);
        let depth = |mark: &Mark| match power {
            Some(power) => mark.crossings.get((power - mark.lowest) as usize).copied().unwrap_or(f64::NAN),
            None => mark.at_unit,
        };
        let depths: Vec<f64> = self.marks.iter().map(depth).take_while(|&depth| depth != 0.0).collect();
        if depths.len() < FEWEST {
            return None;
        }
        let first = Self::window(depths.len());
        let window = &depths[first..];
        let (speed, halves) = (
            fall(window),
            [fall(&window[..=window.len() / 2]), fall(&window[window.len().div_ceil(2) - 1..])],
        );
        let level = self.unit? * 10f64.powi(power.unwrap_or(0));
        speed.is_finite().then_some(Measurement { level, depths, first, speed, halves })
    }
}
