//! The linear theory of invasion.
//!
//! A rare invader with the profile exp(−s·x) keeps that shape, and a generation multiplies it by a matrix H(s): the
//! model's slopes, with each `disperse` replaced by its kernel's moment generating function M(s). If ρ(s) is the spectral
//! radius of H(s), the front moves at the least value of log ρ(s) / s.

use std::rc::Rc;

use verhulst_linalg::Matrix;

use crate::kernel::Kernel;

/// The slopes of one generation.
pub(super) struct Season {
    /// Rows and columns are nodes: the states with their lags, then the arrivals.
    pub slopes: Vec<(usize, usize, f64)>,
    pub kernels: Vec<Rc<Kernel>>,
    pub time: f64,
    pub residents: Vec<f64>,
}

pub(super) fn scalar(value: f64) -> Matrix {
    Matrix { rows: 1, columns: 1, values: vec![value] }
}

impl Season {
    /// One generation of these slots. Each has `size` components, on which a dispersal acts as the matrix `moved`.
    pub fn matrix(&self, slots: &[usize], size: usize, moved: &dyn Fn(&Kernel) -> Matrix) -> Matrix {
        let (first_arrival, width) = (self.residents.len(), slots.len() * size);
        let rows_of = |node: usize, arrivals: &[Option<Matrix>]| {
            let mut rows = None;
            for &(_, column, slope) in self.slopes.iter().filter(|slope| slope.0 == node) {
                let fresh = || Matrix::zeros(size, width);
                if let Ok(place) = slots.binary_search(&column) {
                    let rows = rows.get_or_insert_with(fresh);
                    (0..size).for_each(|k| rows[(k, place * size + k)] += slope);
                } else if let Some(arrived) =
                    column.checked_sub(first_arrival).and_then(|k| arrivals[k].as_ref())
                {
                    let sums = rows.get_or_insert_with(fresh).values.iter_mut();
                    sums.zip(&arrived.values).for_each(|(sum, value)| *sum += slope * value);
                }
            }
            rows
        };
        let mut arrivals = Vec::new();
        for (number, kernel) in self.kernels.iter().enumerate() {
            arrivals
                .push(rows_of(first_arrival + number, &arrivals).map(|source| moved(kernel).times(&source)));
        }
        let rows = |&slot: &usize| {
            rows_of(slot, &arrivals).map_or_else(|| vec![0.0; size * width], |rows| rows.values)
        };
        Matrix { rows: width, columns: width, values: slots.iter().flat_map(rows).collect() }
    }

    fn repeats(&self, other: &Self) -> bool {
        let is_close = |a: f64, b: f64| (a - b).abs() <= 1e-9 * a.abs();
        self.slopes.len() == other.slopes.len()
            && self
                .slopes
                .iter()
                .zip(&other.slopes)
                .all(|(a, b)| (a.0, a.1) == (b.0, b.1) && is_close(a.2, b.2))
            && self
                .kernels
                .iter()
                .zip(&other.kernels)
                .all(|(a, b)| is_close(a.width, b.width) && is_close(a.mass, b.mass))
    }
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Wave {
    /// Infinite under a fat tail.
    pub speed: f64,
    /// The s at which it is least.
    pub steepness: f64,
}

pub(super) struct Linear {
    /// One turn of their cycle, if they have one.
    pub seasons: Vec<Season>,
    pub is_cycle: bool,
    /// By slot.
    pub invaders: Vec<bool>,
    pub point: usize,
}

impl Linear {
    pub fn new(mut seasons: Vec<Season>, invaders: Vec<bool>, point: usize) -> Self {
        let count = seasons.len();
        let period = (1..=count.div_ceil(2))
            .find(|&period| (period..count).all(|k| seasons[k].repeats(&seasons[k - period])));
        seasons.truncate(period.unwrap_or(count));
        Self { seasons, is_cycle: period.is_some(), invaders, point }
    }

    pub fn is_like(&self, other: &Self) -> bool {
        self.seasons.len() == other.seasons.len()
            && self.seasons.iter().zip(&other.seasons).all(|(a, b)| a.repeats(b))
    }

    /// A length on the scale of the widest kernel.
    pub fn width(&self) -> f64 {
        self.seasons.iter().flat_map(|season| &season.kernels).map(|kernel| kernel.width).fold(0.0, f64::max)
    }

    /// This slot and all that feed it, directly or not, in order.
    pub fn sources(&self, slot: usize) -> Vec<usize> {
        let mut feeders = vec![Vec::new(); self.invaders.len() + self.seasons[0].kernels.len()];
        self.seasons
            .iter()
            .flat_map(|season| &season.slopes)
            .for_each(|&(row, column, _)| feeders[row].push(column));
        let (mut is_found, mut pending) = (vec![false; feeders.len()], vec![slot]);
        while let Some(node) = pending.pop() {
            is_found[node] = true;
            pending.append(&mut feeders[node]);
        }
        (0..self.invaders.len()).filter(|&slot| is_found[slot]).collect()
    }

    /// The logarithm of the growth in a generation, over the whole cycle of seasons.
    pub fn log_growth(&self, slots: &[usize], size: usize, moved: &dyn Fn(&Kernel) -> Matrix) -> f64 {
        let (mut product, mut log) = (None::<Matrix>, 0.0);
        for season in &self.seasons {
            let matrix = season.matrix(slots, size, moved);
            let mut next = product.map(|product| matrix.times(&product)).unwrap_or(matrix);
            let largest =
                next.values.iter().fold(f64::MIN_POSITIVE, |largest, value| largest.max(value.abs()));
            next.values.iter_mut().for_each(|value| *value /= largest);
            (product, log) = (Some(next), log + largest.ln());
        }
        let values = product.and_then(|product| product.eigenvalues());
        let radius = values
            .map_or(f64::INFINITY, |values| values.iter().map(|value| value.norm()).fold(0.0, f64::max));
        (log + radius.ln()) / self.seasons.len() as f64
    }

    /// log ρ(s)
    pub fn tilted_growth(&self, slots: &[usize], s: f64) -> f64 {
        self.log_growth(slots, 1, &|kernel| scalar(kernel.moment(s)))
    }

    /// The front of this slot, to the right if `sign` is 1 and to the left if it is −1. None if it cannot grow when rare.
    ///
    /// Slots that feed one another share a front. A group that is only fed by another has a tail no steeper than its
    /// feeder's, which can make it faster than either would be alone.
    pub fn wave(&self, slot: usize, sign: f64) -> Option<Wave> {
        let mut lineages: Vec<(Vec<usize>, usize)> =
            self.sources(slot).into_iter().map(|slot| (self.sources(slot), slot)).collect();
        lineages.sort_by(|a, b| (a.0.len(), a).cmp(&(b.0.len(), b)));
        let mut groups: Vec<(Vec<usize>, Vec<usize>, Option<Wave>)> = Vec::new();
        for members in lineages.chunk_by(|a, b| a.0 == b.0) {
            let slots: Vec<usize> = members.iter().map(|member| member.1).collect();
            let is_feeder = |&k: &usize| groups[k].2.is_some() && members[0].0.contains(&groups[k].0[0]);
            let feeders: Vec<usize> = (0..groups.len()).filter(is_feeder).collect();
            let speed_at = |s: f64| {
                let mut speeds: Vec<f64> = Vec::new();
                let fed = |own: &[usize], feeders: &[usize], speeds: &[f64]| {
                    feeders.iter().map(|&k| speeds[k]).fold(self.tilted_growth(own, sign * s) / s, f64::max)
                };
                for (own, feeders, wave) in &groups {
                    let least =
                        wave.map_or(Some(f64::NAN), |wave| (s <= wave.steepness).then_some(wave.speed));
                    speeds.push(least.unwrap_or_else(|| fed(own, feeders, &speeds)));
                }
                fed(&slots, &feeders, &speeds)
            };
            let grows = !feeders.is_empty() || self.tilted_growth(&slots, 0.0) > 1e-12;
            let wave = grows.then(|| slowest(self.width(), &speed_at));
            groups.push((slots, feeders, wave));
        }
        groups.pop()?.2
    }
}

/// The speed falls and then rises with s, so a coarse scan brackets its least value.
fn slowest(width: f64, speed_at: &dyn Fn(f64) -> f64) -> Wave {
    const GOLDEN: f64 = 0.381_966;
    let unit = if width > 0.0 { width } else { 1.0 };
    let wave = |power: f64| Wave { speed: speed_at(power.exp2() / unit), steepness: power.exp2() / unit };
    let (mut best, mut centre) = (wave(-24.0), -24.0);
    for power in (-22..=30).step_by(2).map(f64::from) {
        let next = wave(power);
        if next.speed > best.speed {
            break;
        }
        (best, centre) = (next, power);
    }
    if best.speed.abs() < 1e-7 * unit {
        return Wave { speed: 0.0, ..best };
    }
    let (mut near, mut far) = (centre - 2.0, centre + 2.0);
    for _ in 0..40 {
        if (far - centre).abs() < (near - centre).abs() {
            std::mem::swap(&mut near, &mut far);
        }
        let power = centre + GOLDEN * (far - centre);
        match wave(power) {
            found if found.speed < best.speed => (near, centre, best) = (centre, power, found),
            _ => far = power,
        }
    }
    best
}
