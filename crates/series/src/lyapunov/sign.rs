//! The sign of each exponent. "Zero" is a verdict like the others, and needs evidence of its own.
//!
//! An exponent is zero if it is bounded well below the pace of the run. Runs on neighbouring closed orbits part in
//! proportion to time, which gives about 1/t at time t however long the run; such a power law is zero too, once there
//! have been many swings. Shear keeps volumes, so the zeros must also sum to 0, or they hide a slow damping.

use verhulst_numerics::mean;
use verhulst_study::TimeSpan;

use super::average::Exponent;

/// An exponent is clear of 0 by so many errors and, unless it is very steady, so many e-foldings in the span.
const CLEAR: f64 = 3.0;
pub(super) const FOLDINGS: f64 = 4.0;
/// Very steady is this many errors, in a span that is the whole run. A power law changes by more than itself.
const STEADY: f64 = 10.0;
/// Zero is less than this part of the pace: a change of 0.2% in a cycle.
const NEGLIGIBLE: f64 = 1e-3;
/// A power law counts after the run has covered its range so many times, which is 50 cycles.
const MANY_SWINGS: f64 = 100.0;
/// A volume that changes by less than this in the whole span is kept, as far as the averages can tell.
const KEPT_VOLUME: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Sign {
    Negative,
    Zero,
    Positive,
    Undecided,
}

impl Sign {
    pub fn name(self) -> &'static str {
        ["negative", "zero", "positive", "undecided"][self as usize]
    }

    pub fn number(self) -> i8 {
        [-1, 0, 1, 0][self as usize]
    }

    /// For an exponent that is known to all but its rounding.
    pub fn of(exponent: &Exponent) -> Self {
        match exponent.value {
            value if value.abs() <= CLEAR * exponent.error => Self::Zero,
            ..0.0 => Self::Negative,
            _ => Self::Positive,
        }
    }
}

/// What the exponents are judged beside.
pub(super) struct Yardstick {
    pub span: TimeSpan,
    /// How often the states cover their ranges in a unit of time.
    pub pace: f64,
    pub swings: bool,
}

impl Exponent {
    /// The most that it can be, either way.
    pub fn bound(&self) -> f64 {
        self.value.abs() + CLEAR * self.error
    }

    /// For each part, its rate times the time since the start: the power p, if runs part as tᵖ.
    pub fn powers(&self, span: TimeSpan) -> impl Iterator<Item = f64> {
        let length = span.measured() / self.parts.len() as f64;
        (0..)
            .zip(&self.parts)
            .map(move |(k, rate)| rate * (span.skip - span.start + (f64::from(k) + 0.5) * length))
    }
}

impl Yardstick {
    fn is_steady(&self, value: f64, error: f64) -> bool {
        value.abs() * self.span.measured() > STEADY * error * self.span.length()
    }

    fn sign(&self, exponent: &Exponent) -> Sign {
        let Exponent { value, error, .. } = *exponent;
        let is_small = exponent.bound() <= NEGLIGIBLE * self.pace;
        let has_folded = value.abs() * self.span.measured() > FOLDINGS;
        // Where a run swings, the onset of a shear is steady too.
        let is_steady = self.is_steady(value, error) && !(self.swings && is_small);
        let is_power_law = || exponent.powers(self.span).all(|power| power.abs() <= FOLDINGS);
        match Sign::of(exponent) {
            sign @ (Sign::Negative | Sign::Positive) if has_folded || is_steady => sign,
            _ if is_small || self.pace * self.span.measured() >= MANY_SWINGS && is_power_law() => Sign::Zero,
            _ => Sign::Undecided,
        }
    }

    /// `is_whole` says that there are no further exponents.
    pub fn signs(&self, exponents: &[Exponent], is_whole: bool) -> Vec<Sign> {
        let mut signs: Vec<Sign> = exponents.iter().map(|exponent| self.sign(exponent)).collect();
        let zeros = || exponents.iter().zip(&signs).filter(|at| *at.1 == Sign::Zero).map(|at| at.0);
        let parts = zeros().map(|zero| zero.parts.len()).min().unwrap_or(0);
        let sums: Vec<f64> = (0..parts).map(|k| zeros().map(|zero| zero.parts[k]).sum()).collect();
        let sum = mean(sums.iter().copied());
        let error = mean(sums.iter().map(|part| (part - sum).powi(2))).sqrt();
        let has_all = is_whole || signs.last() == Some(&Sign::Negative);
        if has_all && self.is_steady(sum, error) && sum.abs() * self.span.measured() > KEPT_VOLUME {
            signs.iter_mut().filter(|sign| **sign == Sign::Zero).for_each(|sign| *sign = Sign::Undecided);
        }
        signs
    }
}
