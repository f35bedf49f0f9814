//! The course of every state through equal parts of the measured span: whether it swings, drifts or dies out.
//!
//! Populations are followed in logarithms, where an invader at 1e-500 is plainly on the rise. Means and spreads are
//! weighted by a squared Hann window within each part, so on a cycle or a torus the parts agree to many digits, and a drift
//! shows long before any figure would show it. In chaos they scatter.

use std::f64::consts::PI;

use verhulst_engine::{Segment, Settings, Solver, System};
use verhulst_numerics::{extent, max_norm};
use verhulst_study::{Error, Result, TimeSpan};

use crate::logarithms::Logarithmic;
use crate::window::{Moments, gauss_points, hann};

/// Eight parts are in order by chance once in 20,000 times.
pub(crate) const PARTS: usize = 8;
/// Of a map, so many steps are looked at in each part.
const STEPS_SEEN: f64 = 4096.0;
/// A state is flat if it keeps within this part of its size: well above the solver's errors.
const FLAT: f64 = 1e-9;
/// A drift counts if what is still to come of it may be this part of the state's size.
const LEAST_DRIFT: f64 = 1e-4;
/// A change that the later parts keep up to this share of the earlier ones has no end in sight.
const KEPT_UP: f64 = 0.7;
/// A falling state has died out once it is below this part of its greatest size.
const DIED_OUT: f64 = 1e-7;
/// In each part, a swinging state covers its range at least so many times.
const TRAVERSALS: f64 = 1.5;
/// With k cycles to a part, the window's leak can pass for a drift of this over k⁵ of a state's size.
const LEAK: f64 = 50.0;
/// A population that comes back from this many e-foldings below its peak needs its tangents in logarithms.
const DEEP: f64 = 5.0;
/// A run has changed its ways if a range, or the scatter between the parts, changes by these factors.
const OTHER_RANGE: f64 = 2.0;
const OTHER_SCATTER: f64 = 50.0;
/// Parts that agree this well are those of a cycle or a torus.
const EVEN: f64 = 1e-7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Drift {
    /// A population multiplies, and is not slowing down.
    Invading,
    Growing,
    Shrinking,
    Rising,
    Falling,
}

impl Drift {
    pub fn in_words(self, name: &str) -> String {
        match self {
            Self::Invading | Self::Rising => format!("{name} is still rising"),
            Self::Falling => format!("{name} is still falling"),
            Self::Growing => format!("the swings of {name} are still growing"),
            Self::Shrinking => format!("the swings of {name} are still shrinking"),
        }
    }
}

#[derive(Clone, Copy, Default)]
struct Part {
    moments: Moments,
    /// The sum of all rises and falls, and the last value.
    travel: f64,
    last: Option<f64>,
}

impl Part {
    fn add(&mut self, weight: f64, value: f64) {
        self.moments.add(weight, value);
        self.travel += self.last.replace(value).map_or(0.0, |last| (value - last).abs());
    }
}

pub(crate) struct StateCourse {
    pub is_log: bool,
    is_stepped: bool,
    scale: f64,
    parts: [Part; PARTS],
}

/// Which way the values move, if they do so throughout, and whether they keep it up.
fn trend(values: [f64; PARTS], size: f64) -> Option<(bool, bool)> {
    let is_one_way = values.is_sorted_by(|a, b| a < b) || values.is_sorted_by(|a, b| a > b);
    let late = values[PARTS - 1] - values[PARTS / 2];
    let keeps_up = late / (values[PARTS / 2 - 1] - values[0]) > KEPT_UP;
    let to_come = late.abs() * if keeps_up { 10.0 } else { 1.0 };
    (is_one_way && to_come > LEAST_DRIFT * size).then_some((late > 0.0, keeps_up))
}

impl StateCourse {
    fn extent(&self) -> (f64, f64) {
        extent(self.parts.iter().flat_map(|part| <[f64; 2]>::from(part.moments.extent())))
    }

    fn range(&self) -> f64 {
        self.extent().1 - self.extent().0
    }

    /// What a change is compared with.
    fn size(&self) -> f64 {
        if self.is_log {
            self.parts[0].moments.sd().max(1.0)
        } else {
            max_norm(<[f64; 2]>::from(self.extent()))
        }
    }

    fn is_flat(&self) -> bool {
        self.range() <= FLAT * self.size()
    }

    /// How often it covers its range, in an average part.
    fn traversals(&self) -> f64 {
        let of = |part: &Part| part.travel / (part.moments.extent().1 - part.moments.extent().0);
        self.parts.iter().map(of).filter(|times| times.is_finite()).sum::<f64>() / PARTS as f64
    }

    fn swings(&self) -> bool {
        let travel: f64 = self.parts.iter().map(|part| part.travel).sum();
        !self.is_flat() && travel > 2.0 * TRAVERSALS * self.range() && !self.has_died_out()
    }

    fn peaks(&self) -> [f64; PARTS] {
        let peak = |(low, high): (f64, f64)| if self.is_log { high } else { high.max(-low).ln() };
        self.parts.map(|part| peak(part.moments.extent()))
    }

    fn has_died_out(&self) -> bool {
        let peaks = self.peaks();
        let late = extent(peaks[PARTS - 2..].iter().copied()).1;
        let is_falling = late == f64::NEG_INFINITY || late < extent(peaks[..2].iter().copied()).1 - 0.1;
        is_falling && late < (DIED_OUT * self.scale).ln() && peaks[PARTS - 1] <= peaks[PARTS / 2]
    }

    /// Whether it has all but gone by the end, and is falling still.
    pub fn is_vanishing(&self) -> bool {
        let peaks = self.peaks();
        let is_falling = peaks[PARTS / 2..].is_sorted_by(|a, b| *b < a - 0.1 || *b == f64::NEG_INFINITY);
        let last = self.parts[PARTS - 1].last.unwrap_or(f64::NAN);
        is_falling && (if self.is_log { last.exp() } else { last }) < DIED_OUT * self.scale
    }

    /// Whether a map's population keeps its peaks, while at the steps between them it dies out, as lost broods do.
    fn loses_cohorts(&self) -> bool {
        let (least, most) = extent(self.peaks());
        let means = self.parts.map(|part| part.moments.mean());
        let is_gone = self.parts[PARTS - 1].moments.extent().0 < most + DIED_OUT.ln();
        self.is_log
            && self.is_stepped
            && is_gone
            && most - least < LEAST_DRIFT
            && means.is_sorted_by(|a, b| a > b)
    }

    /// By how many e-foldings its peaks rise from the first part to the last.
    pub fn rise(&self) -> f64 {
        self.peaks()[PARTS - 1] - self.peaks()[0]
    }

    /// Whether it is a population that neither grows for ever nor dies out.
    pub fn persists(&self) -> bool {
        let is_passing = trend(self.peaks(), 1.0).is_some() && self.rise().abs() > 1.0;
        self.is_log && !is_passing && !self.has_died_out() && !self.loses_cohorts()
    }

    pub fn has_troughs(&self) -> bool {
        self.is_log && self.extent().0 < self.scale.ln() - DEEP
    }

    fn drift(&self) -> Option<Drift> {
        let traversals = self.traversals();
        if self.is_flat() || self.has_died_out() || self.loses_cohorts() {
            return None;
        }
        let leak = if traversals < TRAVERSALS { 0.0 } else { LEAK / (0.5 * traversals).powi(5) };
        let caution = (leak / LEAST_DRIFT).max(1.0);
        let level = trend(self.parts.map(|part| part.moments.mean()), caution * self.size());
        let spreads = self.parts.map(|part| part.moments.sd());
        let spread = trend(spreads, caution * spreads[0]).filter(|_| traversals >= TRAVERSALS);
        let is_far = self.parts[PARTS - 1].moments.mean() - self.parts[0].moments.mean() > spreads[0];
        match (level, spread) {
            (Some((true, true)), _) if self.is_log && is_far => Some(Drift::Invading),
            (_, Some((is_up, _))) => Some(if is_up { Drift::Growing } else { Drift::Shrinking }),
            (level, None) => level.map(|(is_up, _)| if is_up { Drift::Rising } else { Drift::Falling }),
        }
    }

    /// How much the spread differs between the parts, as a part of itself.
    fn scatter(&self) -> f64 {
        let (least, most) = extent(self.parts.iter().map(|part| part.moments.sd()));
        1.0 - least / most
    }
}

pub(crate) struct Course {
    pub states: Vec<StateCourse>,
    /// The states at the end.
    pub last: Vec<f64>,
    /// Those that only add up what the others do, and so never settle.
    pub accumulators: Vec<usize>,
    /// The time that each part's sums cover.
    seen: f64,
}

impl Course {
    pub fn of(
        logarithmic: &Logarithmic,
        settings: Settings,
        span: TimeSpan,
        scales: &[f64],
        accumulators: &[usize],
    ) -> Result<Self> {
        let system: &System = &logarithmic.system;
        let solver = Solver::new(system.clone(), settings);
        let mut batch = solver.batch(1);
        batch.start(&[[]]);
        let begin = |(&is_log, &scale)| StateCourse {
            is_log,
            is_stepped: solver.is_discrete(),
            scale,
            parts: [Part::default(); PARTS],
        };
        let mut states: Vec<StateCourse> = logarithmic.is_log.iter().zip(scales).map(begin).collect();
        let length = span.measured() / PARTS as f64;
        let seen = if solver.is_discrete() { length.floor().clamp(1.0, STEPS_SEEN) } else { length };
        for part in 0..PARTS {
            let from = span.skip + part as f64 * length;
            if solver.is_discrete() {
                for step in (0..seen as u32).map(f64::from) {
                    batch.advance(from.floor() + step);
                    let weight = hann(step, seen).powi(2);
                    (0..states.len()).for_each(|k| states[k].parts[part].add(weight, batch.state(0, k)));
                }
                continue;
            }
            batch.advance(from);
            batch.observe(span.end.min(from + length), &mut |_, segment: &Segment<'_>| {
                for (time, weight) in gauss_points(segment) {
                    let weight = weight * (PI * (time - from) / length).sin().powi(4);
                    (0..states.len()).for_each(|k| states[k].parts[part].add(weight, segment.value(k, time)));
                }
            });
        }
        batch.advance(span.end);
        if let Some(failure) = batch.failure(0) {
            return Err(Error::failed_run(failure, system));
        }
        Ok(Self {
            states,
            last: logarithmic.ordinary(&batch.states(0)),
            accumulators: accumulators.to_vec(),
            seen,
        })
    }

    fn dynamic(&self) -> impl Iterator<Item = (usize, &StateCourse)> {
        self.states.iter().enumerate().filter(|(state, _)| !self.accumulators.contains(state))
    }

    fn swinging(&self) -> impl Iterator<Item = &StateCourse> {
        self.dynamic().map(|(_, course)| course).filter(|course| course.swings())
    }

    /// The means of the last part, in logarithms for the populations.
    pub fn centre(&self) -> Vec<f64> {
        self.states.iter().map(|course| course.parts[PARTS - 1].moments.mean()).collect()
    }

    pub fn swings(&self) -> bool {
        self.swinging().next().is_some()
    }

    /// Whether some state swings about as widely at the end as at first.
    pub fn keeps_swinging(&self) -> bool {
        self.swinging().any(|course| course.scatter() < 0.5)
    }

    pub fn is_still(&self) -> bool {
        self.dynamic().all(|(_, course)| course.is_flat() || course.has_died_out())
    }

    /// The state that most plainly has not settled.
    pub fn drift(&self) -> Option<(usize, Drift)> {
        let drifts = self.dynamic().filter_map(|(state, course)| Some((state, course.drift()?)));
        drifts.min_by_key(|&(_, drift)| drift as u8)
    }

    /// Whether something swings, and nothing drifts but these.
    pub fn drifts_only_in(&self, states: &[usize]) -> bool {
        self.swings()
            && self.dynamic().all(|(state, course)| states.contains(&state) || course.drift().is_none())
    }

    /// A population that is far rarer in one part than in another, and does not die out.
    pub fn uneven(&self) -> Option<usize> {
        let is_uneven = |(_, course): &(usize, &StateCourse)| {
            let (least, most) = extent(course.parts.iter().map(|part| part.moments.mean()));
            course.is_log
                && most - least > DEEP.max(course.parts[0].moments.sd())
                && !course.has_died_out()
                && !course.loses_cohorts()
        };
        self.dynamic().find(is_uneven).map(|(state, _)| state)
    }

    /// Whether some population is ever far below its peak.
    pub fn has_troughs(&self) -> bool {
        self.states.iter().any(StateCourse::has_troughs)
    }

    /// For each state whose swings shrink, the logarithm of the factor from one part to the next.
    pub fn dampings(&self) -> impl Iterator<Item = f64> {
        let shrinking = self.swinging().filter(|course| course.drift() == Some(Drift::Shrinking));
        shrinking.map(|course| {
            (course.parts[PARTS - 1].moments.sd() / course.parts[0].moments.sd()).ln() / (PARTS - 1) as f64
        })
    }

    /// How often the slowest swinging state covers its range, in a unit of time: twice in each cycle.
    pub fn pace(&self) -> Option<f64> {
        let pace = |course: &StateCourse| {
            course.parts.iter().map(|part| part.travel).sum::<f64>()
                / course.range()
                / (PARTS as f64 * self.seen)
        };
        self.swinging().map(pace).reduce(f64::min)
    }

    /// How much the parts differ: next to nothing on a cycle or a torus.
    fn scatter(&self) -> f64 {
        self.swinging().map(StateCourse::scatter).fold(0.0, f64::max)
    }

    /// Whether the parts agree as no chaos does.
    pub fn is_even(&self) -> bool {
        self.scatter() < EVEN
    }

    /// Whether a later stretch of the same run is of another kind.
    pub fn differs_from(&self, later: &Self) -> bool {
        let differs = |(state, now): (usize, &StateCourse)| {
            let then = &later.states[state];
            let is_like = || (then.range() / now.range()).ln().abs() < OTHER_RANGE.ln();
            now.swings() != then.swings() || now.swings() && !is_like()
        };
        self.dynamic().any(differs) || OTHER_SCATTER * later.scatter() < self.scatter()
    }
}
