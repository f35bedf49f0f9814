//! The exponents over one span, with their errors and signs.

use std::f64::consts::LOG10_E;

use verhulst_engine::{Clock, Settings, System};
use verhulst_numerics::{least_by, max_norm};
use verhulst_study::{Error, Result};
use verhulst_words::short;

use super::average::{Averages, Exponent};
use super::sign::{Sign, Yardstick};
use super::{benettin, continuous_qr};
use crate::ending::Ending;
use crate::equilibrium::distance;
use crate::horizon::{EIGENVALUE_NOISE, Horizon};
use crate::logarithms::Logarithmic;
use crate::long_run::LongRun;

/// The most states for which a stiff flow's frame is integrated with it.
const MOST_FOR_STIFF: usize = 8;
/// Ten times the solver's usual tolerance, to spare costly steps: the exponents are still far less accurate than this.
const STIFF_TOLERANCE: f64 = 1e-11;
/// The relative error of an eigenvalue at rest: ten times that to which the run has reached its equilibrium.
const REST_ERROR: f64 = 1e-8;
/// The least error of a map's exponent, in some tens of roundings of each step's stretch.
const MAP_PRECISION: f64 = 1e-14;
/// A flow's exponent is at least as uncertain as one of this many e-foldings in the span, even if it is 0.
const LEAST_FOLDINGS: f64 = 1000.0;
/// States that start from 0 are given this part of the skipped time to grow.
const GROWN: f64 = 0.1;

pub(super) struct Measured {
    /// Largest first.
    pub exponents: Vec<Exponent>,
    pub signs: Vec<Sign>,
    /// Those of the running means.
    pub times: Vec<f64>,
    /// Steps of a map that landed exactly on a corner.
    pub corners: u64,
}

/// By the method that suits the system, which may give more than `count`; the corners; and the solver's tolerance.
fn averages(
    system: &System,
    horizon: &Horizon,
    count: usize,
    told: Option<f64>,
) -> Result<(Averages, u64, f64)> {
    let size = system.states.len();
    let is_stiff = horizon.is_stiff && size <= MOST_FOR_STIFF && horizon.is_smooth;
    let tolerance = told.unwrap_or(STIFF_TOLERANCE);
    let continuous = || {
        Ok((
            continuous_qr::spectrum(system, horizon, Settings { tolerance, ..horizon.settings })?,
            0,
            tolerance,
        ))
    };
    let discrete = match count {
        _ if is_stiff && (count > 1 || size == 1) => return continuous(),
        1 => benettin::largest(system, horizon),
        _ => benettin::spectrum(system, horizon, count),
    };
    match discrete {
        // Even the slowest direction can shrink too fast for its vector to be rescaled.
        Err(_) if is_stiff => continuous(),
        found => found.map(|(averages, corners)| (averages, corners, horizon.settings.tolerance)),
    }
}

/// Tangents that fail in a run with vast swings do so because of those, and not of the equations.
fn in_troughs(run: &LongRun, error: Error) -> Error {
    let lowest = run.horizon.troughs.lowest.filter(|_| !benettin::is_too_fast(&error));
    let Some((state, log)) = lowest.filter(|_| Ending::of(run).beside_singularity.is_none()) else {
        return error;
    };
    let name = &run.system.states[state].name;
    let power = short((log * LOG10_E).round());
    Error::math(format!(
        "the run takes {name} down to about 10^({power}), and nearby runs could not be followed so far"
    ))
    .help("swings that grow without bound have no exponents; look at them with `verhulst run MODEL --log`")
}

/// For a run that does not swing: one over the time in which it makes half of its move.
fn pace_of_approach(horizon: &Horizon) -> f64 {
    let samples = &horizon.samples;
    let moved = |sample: &(f64, Vec<f64>)| distance(&sample.1, &samples[0].1, &horizon.scales);
    let half = 0.5 * max_norm(samples.iter().map(moved));
    1.0 / samples.iter().find(|sample| moved(sample) >= half).map_or(0.0, |sample| sample.0 - samples[0].0)
}

impl Measured {
    pub fn of(run: &LongRun, count: usize, tolerance: Option<f64>, is_stepped: bool) -> Result<Self> {
        let mut found = match &run.horizon.rest {
            Some(values) => {
                let fastest = max_norm(values.iter().map(|value| value.norm()));
                let exact = |value: f64| {
                    Exponent::exact(value, REST_ERROR * value.abs() + EIGENVALUE_NOISE * fastest)
                };
                let exponents = values.iter().map(|value| exact(value.re)).collect();
                Self { exponents, signs: Vec::new(), times: Vec::new(), corners: 0 }
            }
            None => Self::along(run, count, tolerance, is_stepped)?,
        };
        if found.exponents.iter().any(|exponent| exponent.value.is_nan() || exponent.value == f64::INFINITY) {
            return Err(benettin::overflow());
        }
        found.exponents.sort_by(|a, b| b.value.total_cmp(&a.value));
        found.exponents.truncate(count);
        found.judge(run);
        Ok(found)
    }

    fn along(run: &LongRun, count: usize, tolerance: Option<f64>, is_stepped: bool) -> Result<Self> {
        // Logarithms leave the exponents of a bounded run as they are. One that dies out would get 0 in them, and not
        // its rate of invasion, so it is left to reach 0.
        let Horizon { samples, span, scales, .. } = &run.horizon;
        let has_been_deep = run.horizon.troughs.lowest.is_some();
        let needs_logarithm = |state: usize| {
            let course = &run.course.states[state];
            run.heteroclinic.is_some() || course.persists() && (has_been_deep || course.has_troughs())
        };
        // Just after a state has left 0, its logarithm shears the tangents beyond all their digits.
        let grown = span.start + GROWN * (span.skip - span.start);
        let Logarithmic { mut system, is_log } =
            Logarithmic::of(&run.system, samples, grown..=span.skip, needs_logarithm);
        system.carries_troughs = false;
        // A clock's size grows with the span, so its unit is its change in one swing.
        let swings = run.course.pace().map_or(1.0, |pace| pace * span.length());
        let unit = |k: usize| {
            if is_log[k] { 1.0 } else { scales[k] / if run.clocks.contains(&k) { swings } else { 1.0 } }
        };
        let horizon = Horizon { scales: (0..scales.len()).map(unit).collect(), ..run.horizon.clone() };
        let (averages, corners, tolerance) =
            averages(&system, &horizon, count, tolerance).map_err(|error| in_troughs(run, error))?;

        // No agreement between the parts of a run shows the error of the steps themselves.
        let precision = if system.clock == Clock::Discrete { MAP_PRECISION } else { 100.0 * tolerance };
        let length = horizon.span.measured();
        let least_rate = if is_stepped { 1.0 } else { LEAST_FOLDINGS / length };
        let mut exponents = averages.exponents();
        for exponent in exponents.iter_mut().filter(|exponent| exponent.value.is_finite()) {
            let floor = precision * (exponent.value.abs() + least_rate);
            exponent.drifts &= exponent.error > floor && exponent.error * length > 0.05;
            exponent.error = exponent.error.max(floor);
        }
        Ok(Self { exponents, signs: Vec::new(), times: averages.times, corners })
    }

    fn judge(&mut self, run: &LongRun) {
        if run.horizon.rest.is_some() {
            self.signs = self.exponents.iter().map(Sign::of).collect();
            return;
        }
        if run.heteroclinic.is_some() {
            self.signs = vec![Sign::Undecided; self.exponents.len()];
            return;
        }
        let pace = run.course.pace();
        let swings = pace.is_some();
        let yardstick = Yardstick {
            span: run.horizon.span,
            pace: pace.unwrap_or_else(|| pace_of_approach(&run.horizon)),
            swings,
        };
        let is_whole = self.exponents.len() == run.system.states.len();
        self.signs = yardstick.signs(&self.exponents, is_whole);

        // Chaos in an autonomous flow has a zero below its positive exponents. What is found for it is pure error.
        let passes_zero = self.exponents.last().is_some_and(|last| last.value <= 0.0);
        let is_chaotic = self.signs[0] == Sign::Positive && swings && run.drift().is_none();
        let nearest = least_by(1..self.exponents.len(), |&k| self.exponents[k].value.abs());
        if let Some(zero) = nearest.filter(|_| run.system.is_autonomous_flow() && passes_zero && is_chaotic) {
            let error = 0.5 * self.exponents[zero].value.abs();
            self.exponents.iter_mut().for_each(|exponent| exponent.error = exponent.error.max(error));
            self.signs = yardstick.signs(&self.exponents, is_whole);
            self.signs[zero] = if self.signs[0] == Sign::Positive { Sign::Zero } else { Sign::Undecided };
        }
    }
}
