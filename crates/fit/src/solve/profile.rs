//! Profile-likelihood intervals. Each end is found by stepping away from the estimate, with the other unknowns fitted
//! again at every point, until the deviance has risen by the 95% limit. As in the profile t function of Bates and
//! Watts (1988), the steps follow the root of the test statistic, which is nearly linear; once the limit is bracketed,
//! a safeguarded secant closes in on it. All the ends go in step.

use verhulst_numerics::{EFFECTIVE_ZERO, Iterate, ScaledBounds, least_by};

use super::descent::{Descent, HeldStart};
use super::search::SAME;
use super::uncertainty::Uncertainty;

const ROUNDS: usize = 60;
/// A branch that gets this many times further than the estimate's size has no end.
const ENDLESS: f64 = 1e4;
/// Relative to the estimate. It keeps the first step well above rounding when a perfect fit has no error.
const SHORTEST_STEP: f64 = 1e-9;
/// A value below this part of both the estimate and its natural size counts as 0 on the way down.
const NEAR_ZERO: f64 = 1e-3;
/// A value has run off at this many times that zero, which is a million times the smaller of those sizes.
const RUN_OFF: f64 = 1e9;
/// Below this height the profile is flat: the statistic is a ten-thousandth of its limit.
const FLAT_HEIGHT: f64 = 1e-2;
/// A height this near to 1 has found the limit, to about four digits of its distance from the estimate.
const HEIGHT_TOLERANCE: f64 = 1e-4;
/// The rest of the way is extrapolated if it is less than this part of the value, so that it never changes the sign.
const LONGEST_EXTRAPOLATION: f64 = 1e-2;
/// Across a bracket of this relative width a continuous height could not still rise by 2%.
const JUMP_WIDTH: f64 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum End {
    /// The deviance crosses the limit here.
    Crossing(f64),
    /// It stays below the limit up to this bound, which may be infinite.
    Open(f64),
    /// It is below the limit here, and could not be followed further.
    Lost(f64),
}

impl End {
    pub fn value(self) -> f64 {
        let (Self::Crossing(value) | Self::Open(value) | Self::Lost(value)) = self;
        value
    }
}

/// One side of one unknown's profile. A height is the root of the test statistic, as a part of the limit's.
struct ProfileBranch {
    unknown: usize,
    /// −1 or 1.
    side: f64,
    estimate: f64,
    first_step: f64,
    bounds: ScaledBounds,
    /// A value below this is as good as 0.
    tiny: f64,
    /// The furthest values that are within the limit, and their height.
    inside: Vec<f64>,
    height: f64,
    /// How the others moved with this unknown, up to `inside`.
    trend: Vec<f64>,
    /// The nearest value that is beyond the limit, and its height.
    outside: Option<(f64, f64)>,
    /// Whether a value beyond the limit was tried again from close by.
    has_retried: bool,
    end: Option<End>,
}

/// The two ends for each unknown, or else better values than the optimum.
pub(super) fn profile(
    descent: &Descent<'_>,
    best: &Iterate,
    uncertainty: &Uncertainty,
    natural_sizes: &[f64],
) -> Result<Vec<[End; 2]>, Vec<f64>> {
    let problem = descent.problem;
    let square = uncertainty.quantile * uncertainty.quantile;
    // With an estimated noise level this is the F test, which is exact for a linear model.
    let statistic = |rise: f64| match problem.likelihood.levels() {
        0 => rise,
        _ => problem.freedom() as f64 * (rise / problem.design.observations.len() as f64).exp_m1(),
    };
    let bounds = descent.method.bounds;
    let sides = |k: usize| {
        [-1.0, 1.0].map(|side| ProfileBranch::new(k, side, best, uncertainty, bounds[k], natural_sizes[k]))
    };
    let mut branches: Vec<ProfileBranch> = (0..bounds.len()).flat_map(sides).collect();
    for round in 0..ROUNDS {
        let going: Vec<&mut ProfileBranch> =
            branches.iter_mut().filter(|branch| branch.end.is_none()).collect();
        let starts: Vec<_> = going.iter().flat_map(|branch| branch.starts(round, bounds)).collect();
        let points = descent.converge(&starts);
        for (branch, (starts, points)) in going.into_iter().zip(starts.chunks(2).zip(points.chunks(2))) {
            let point = least_by(points.iter().flatten(), |point| point.cost());
            let rise = point.map_or(f64::INFINITY, |point| point.cost() - best.cost());
            let values = point.map_or(&starts[0].0, |point| &point.values).clone();
            if rise < -SAME {
                return Err(values);
            }
            branch.arrive(values, (statistic(rise.max(0.0)) / square).sqrt());
        }
    }
    let end = |branch: &ProfileBranch| branch.end.unwrap_or(End::Lost(branch.here()));
    Ok(branches.chunks(2).map(|pair| [end(&pair[0]), end(&pair[1])]).collect())
}

impl ProfileBranch {
    fn new(
        unknown: usize,
        side: f64,
        best: &Iterate,
        uncertainty: &Uncertainty,
        bounds: ScaledBounds,
        natural_size: f64,
    ) -> Self {
        let estimate = best.values[unknown];
        let error = uncertainty.errors[unknown];
        let covariances = uncertainty.covariance.row(unknown);
        let trend = |entry: &f64| if error.is_finite() { entry / covariances[unknown] } else { 0.0 };
        let size = if estimate.abs() > EFFECTIVE_ZERO { estimate.abs() } else { bounds.typical };
        let mut branch = Self {
            unknown,
            side,
            estimate,
            first_step: (uncertainty.quantile * error)
                .clamp(SHORTEST_STEP * size, 0.5 * size.max(bounds.typical)),
            bounds,
            tiny: NEAR_ZERO * estimate.abs().min(natural_size),
            inside: best.values.clone(),
            height: 0.0,
            trend: covariances.iter().map(trend).collect(),
            outside: None,
            has_retried: false,
            end: None,
        };
        branch.stop_at_bound();
        branch
    }

    fn here(&self) -> f64 {
        self.inside[self.unknown]
    }

    fn next_value(&self, round: usize) -> f64 {
        let here = self.here();
        let height = self.height;
        if let Some((there, beyond)) = self.outside {
            // Halving now and then keeps the secant from creeping up on one side.
            let part =
                if beyond.is_finite() && round % 4 != 3 { (1.0 - height) / (beyond - height) } else { 0.5 };
            return here + part.clamp(0.01, 0.99) * (there - here);
        }
        let gone = (here - self.estimate).abs();
        let distance = if gone == 0.0 { self.first_step } else { gone * (1.02 / height).min(3.0) };
        let value = self.estimate + self.side * distance;
        // 0 is often a pole, with another branch behind it: come close, and then step on it, before passing it.
        self.bounds.clamp(match value * here <= 0.0 && here * self.estimate > 0.0 {
            // From a value that has run off, it is a long way back.
            true if here.abs() > RUN_OFF * self.tiny && height < FLAT_HEIGHT => {
                (here * self.tiny).abs().sqrt().max(0.1 * RUN_OFF * self.tiny).copysign(here)
            }
            true if here.abs() > self.tiny => here / 4.0,
            true => 0.0,
            false => value,
        })
    }

    /// One start follows the trend, and one leaves the others as they are.
    fn starts(&self, round: usize, bounds: &[ScaledBounds]) -> [HeldStart; 2] {
        let value = self.next_value(round);
        let follow = |(k, &old): (usize, &f64)| {
            let change = self.trend[k] * (value - self.here());
            let is_too_far = bounds[k].is_logarithmic && change / old < -0.8;
            bounds[k].clamp(if is_too_far { 0.2 * old } else { old + change })
        };
        [self.inside.iter().enumerate().map(follow).collect(), self.inside.clone()].map(|mut values| {
            values[self.unknown] = value;
            (values, Some(self.unknown))
        })
    }

    fn arrive(&mut self, values: Vec<f64>, height: f64) {
        let value = values[self.unknown];
        if (height - 1.0).abs() < HEIGHT_TOLERANCE {
            let rest = (value - self.estimate) * (1.0 / height - 1.0);
            let is_short = rest.abs() < LONGEST_EXTRAPOLATION * value.abs();
            self.end = Some(End::Crossing(if is_short { value + rest } else { value }));
            return;
        }
        if height > 1.0 {
            self.outside = Some((value, height));
        } else {
            let step = value - self.here();
            if step != 0.0 {
                self.trend = values.iter().zip(&self.inside).map(|(new, old)| (new - old) / step).collect();
            }
            self.inside = values;
            self.height = height;
            self.stop_at_bound();
        }
        let here = self.here();
        let Some((there, _)) = self.outside.filter(|_| self.end.is_none()) else { return };
        let scale = (there - self.estimate).abs().min(there.abs() + self.tiny / NEAR_ZERO);
        if (there - here).abs() <= JUMP_WIDTH * scale && self.height < 0.98 {
            // The height leaps. The fit beyond may only have had a poor start, so it gets one from close by.
            match std::mem::replace(&mut self.has_retried, true) {
                _ if there.abs() < EFFECTIVE_ZERO => self.end = Some(End::Open(there)),
                true => self.end = Some(End::Lost(here)),
                false => self.outside = None,
            }
        }
    }

    fn stop_at_bound(&mut self) {
        let bound = if self.side < 0.0 { self.bounds.low } else { self.bounds.high };
        let is_far =
            (self.here() - self.estimate).abs() > ENDLESS * self.estimate.abs().max(self.bounds.typical);
        if self.here() == bound || is_far && bound.is_infinite() {
            self.end = Some(End::Open(bound));
        }
    }
}
