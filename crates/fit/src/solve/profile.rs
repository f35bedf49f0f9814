//! Profile-likelihood intervals. Each end is a walk away from the estimate, with the other unknowns fitted again at
//! every point, until the deviance has risen by the 95% limit. All the walks go in step.

use super::descent::{Descent, Point, Room, Start};
use super::search::SAME;
use super::spread::Spread;
use crate::Noise;

const ROUNDS: usize = 60;
/// A walk that gets this many times further than the estimate's size has no end.
const ENDLESS: f64 = 1e4;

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
    pub(crate) fn value(self) -> f64 {
        let (Self::Crossing(value) | Self::Open(value) | Self::Lost(value)) = self;
        value
    }
}

/// A point of a walk. The height is the root of the test statistic, as a part of the limit's; it is nearly linear.
#[derive(Clone)]
struct Foothold {
    values: Vec<f64>,
    height: f64,
}

struct Walk {
    unknown: usize,
    /// −1 or 1.
    side: f64,
    estimate: f64,
    first_step: f64,
    room: Room,
    /// A value below this is as good as 0.
    tiny: f64,
    inside: Foothold,
    /// How the others moved with this unknown, up to `inside`.
    trend: Vec<f64>,
    /// The nearest value that is beyond the limit, and its height.
    outside: Option<(f64, f64)>,
    /// Whether a value beyond the limit was tried again from close by.
    has_retried: bool,
    end: Option<End>,
}

/// The two ends for each unknown, or else a better point than the optimum.
pub(super) fn profile(
    descent: &Descent<'_>,
    best: &Point,
    spread: &Spread,
    natural_sizes: &[f64],
) -> Result<Vec<[End; 2]>, Box<Point>> {
    let problem = descent.problem;
    let square = spread.quantile * spread.quantile;
    // With an estimated noise level this is the F test, which is exact for a linear model.
    let statistic = |rise: f64| match problem.likelihood.noise {
        Noise::Poisson => rise,
        _ => problem.freedom() as f64 * (rise / problem.design.readings.len() as f64).exp_m1(),
    };
    let ends = (0..best.values.len()).flat_map(|unknown| [(unknown, -1.0), (unknown, 1.0)]);
    let mut walks: Vec<Walk> =
        ends.map(|(k, side)| Walk::new(k, side, best, spread, descent.rooms[k], natural_sizes[k])).collect();
    for round in 0..ROUNDS {
        let going: Vec<&mut Walk> = walks.iter_mut().filter(|walk| walk.end.is_none()).collect();
        let starts: Vec<Start> = going.iter().flat_map(|walk| walk.starts(round, descent.rooms)).collect();
        let points = descent.settle(&starts);
        for (walk, (starts, points)) in going.into_iter().zip(starts.chunks(2).zip(points.chunks(2))) {
            let point = points.iter().flatten().min_by(|a, b| a.score.deviance.total_cmp(&b.score.deviance));
            let rise = point.map_or(f64::INFINITY, |point| point.score.deviance - best.score.deviance);
            if let Some(better) = point.filter(|_| rise < -SAME) {
                return Err(Box::new(better.clone()));
            }
            let values = point.map_or(&starts[0].values, |point| &point.values).clone();
            walk.arrive(Foothold { values, height: (statistic(rise.max(0.0)) / square).sqrt() });
        }
    }
    let end = |walk: &Walk| walk.end.unwrap_or(End::Lost(walk.here()));
    Ok(walks.chunks(2).map(|pair| [end(&pair[0]), end(&pair[1])]).collect())
}

impl Walk {
    fn new(unknown: usize, side: f64, best: &Point, spread: &Spread, room: Room, natural_size: f64) -> Self {
        let (estimate, variance) = (best.values[unknown], spread.covariance[(unknown, unknown)]);
        let is_known = spread.errors[unknown].is_finite();
        let trend = |covariance: &f64| if is_known { covariance / variance } else { 0.0 };
        let size = if estimate.abs() > 1e-90 { estimate.abs() } else { room.typical };
        let mut walk = Self {
            unknown,
            side,
            estimate,
            first_step: (spread.quantile * spread.errors[unknown])
                .clamp(1e-9 * size, 0.5 * size.max(room.typical)),
            room,
            tiny: 1e-3 * estimate.abs().min(natural_size),
            inside: Foothold { values: best.values.clone(), height: 0.0 },
            trend: spread.covariance.row(unknown).iter().map(trend).collect(),
            outside: None,
            has_retried: false,
            end: None,
        };
        walk.stop_at_bound();
        walk
    }

    fn here(&self) -> f64 {
        self.inside.values[self.unknown]
    }

    fn next_value(&self, round: usize) -> f64 {
        let (here, height) = (self.here(), self.inside.height);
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
        self.room.holding(match value * here <= 0.0 && here * self.estimate > 0.0 {
            // From a value that has run off, it is a long way back.
            true if here.abs() > 1e9 * self.tiny && height < 1e-2 => {
                (here * self.tiny).abs().sqrt().max(1e8 * self.tiny).copysign(here)
            }
            true if here.abs() > self.tiny => here / 4.0,
            true => 0.0,
            false => value,
        })
    }

    /// One start follows the trend, and one leaves the others as they are.
    fn starts(&self, round: usize, rooms: &[Room]) -> [Start; 2] {
        let (value, here) = (self.next_value(round), self.here());
        let follow = |k: usize| {
            let (old, change) = (self.inside.values[k], self.trend[k] * (value - here));
            rooms[k].holding(if rooms[k].by_factors && change / old < -0.8 {
                0.2 * old
            } else {
                old + change
            })
        };
        [(0..rooms.len()).map(follow).collect(), self.inside.values.clone()].map(|mut values: Vec<f64>| {
            values[self.unknown] = value;
            Start { values, held: Some(self.unknown) }
        })
    }

    fn arrive(&mut self, foothold: Foothold) {
        let (value, here) = (foothold.values[self.unknown], self.here());
        if (foothold.height - 1.0).abs() < 1e-4 {
            let rest = (value - self.estimate) * (1.0 / foothold.height - 1.0);
            self.end =
                Some(End::Crossing(if rest.abs() < 1e-2 * value.abs() { value + rest } else { value }));
            return;
        }
        if foothold.height > 1.0 {
            self.outside = Some((value, foothold.height));
        } else {
            if value != here {
                self.trend = foothold
                    .values
                    .iter()
                    .zip(&self.inside.values)
                    .map(|(new, old)| (new - old) / (value - here))
                    .collect();
            }
            self.inside = foothold;
            self.stop_at_bound();
        }
        let here = self.here();
        let Some((there, _)) = self.outside.filter(|_| self.end.is_none()) else { return };
        if (there - here).abs() <= 1e-3 * (there - self.estimate).abs().min(there.abs() + 1e3 * self.tiny)
            && self.inside.height < 0.98
        {
            // The height leaps. The fit beyond may only have had a poor start, so it gets one from close by.
            match std::mem::replace(&mut self.has_retried, true) {
                _ if there.abs() < 1e-90 => self.end = Some(End::Open(there)),
                true => self.end = Some(End::Lost(here)),
                false => self.outside = None,
            }
        }
    }

    fn stop_at_bound(&mut self) {
        let bound = if self.side < 0.0 { self.room.low } else { self.room.high };
        let is_far =
            (self.here() - self.estimate).abs() > ENDLESS * self.estimate.abs().max(self.room.typical);
        if self.here() == bound || is_far && bound.is_infinite() {
            self.end = Some(End::Open(bound));
        }
    }
}
