//! The period of the cycle that a run has reached by its end.
//!
//! A map's last steps, or a flow's states at the peaks of a mixture of them, must repeat: for a whole further
//! period, and for at least sixteen points where there are as many. A population that is rising in a trough does not
//! repeat, however small it is.

use verhulst_engine::{Batch, Polynomial, Segment, Solver};
use verhulst_model::Model;
use verhulst_study::{Result, TimeSpan};

use super::options::SweepOptions;
use super::peaks::{Peak, Peaks};
use super::plan::SweepPlan;
use super::statistic::{BlockWorker, Statistic, Subject};

/// The longest period that is looked for, in steps or peaks.
const LONGEST: usize = 4096;
/// A map repeats if it does so to this part of each state's size; a flow, to this part of each state's swing.
/// Both are far above the error of a run, so that one which is still closing in on its cycle counts.
const MAP_MATCH: f64 = 1e-8;
const FLOW_MATCH: f64 = 1e-4;
/// A flow is at rest when no state swings by more than this part of its size, a million times the solver's usual error.
const AT_REST: f64 = 1e-6;
/// A flow's match also allows this part of the size, for the solver's error in a state that hardly swings.
const FLOW_NOISE: f64 = AT_REST / 1000.0;
/// How much worse a divisor of the period may match.
const MAP_LENIENCY: f64 = 1000.0;
const FLOW_LENIENCY: f64 = 10.0;
/// The last two turns of a flow's cycle take the same time, to this part of it.
const SAME_LENGTH: f64 = 1e-2;
/// A state with a greater weight is as good as 0, and could overflow the mixture.
const MOST_WEIGHT: f64 = 1e200;

/// `sweep --measure period`
pub fn period(model: &Model, options: &SweepOptions) -> Result<SweepPlan> {
    SweepPlan::new(model, options, |subject| Ok(Period::new(subject)))
}

pub struct Period {
    solver: Solver,
    span: TimeSpan,
}

/// The last points of a run, one after another.
#[derive(Clone, Default)]
struct History {
    points: Vec<f64>,
    /// The places among those of populations that show as 0, and their logarithms.
    hidden: Vec<(usize, f64)>,
    initial: Vec<f64>,
    /// Each state's least and greatest value, towards the end.
    ranges: Vec<(f64, f64)>,
}

impl History {
    fn widen(&mut self, values: impl Iterator<Item = f64>) {
        self.ranges.iter_mut().zip(values).for_each(|(range, x)| *range = (range.0.min(x), range.1.max(x)));
    }

    fn size(&self, state: usize) -> f64 {
        self.ranges[state].0.abs().max(self.ranges[state].1.abs())
    }

    /// Whether each state comes back to within its allowance after `period` points, or is dying out.
    fn repeats(&self, period: usize, allowance: &dyn Fn(usize) -> f64, negligible: f64) -> bool {
        let width = self.initial.len();
        let count = self.points.len() / self.initial.len();
        let pairs = || (period..count).rev().take(period.max(16));
        (0..width).all(|state| {
            let value = |point: usize| self.points[point * width + state];
            let values = |point: usize| (value(point), value(point - period));
            let is_negligible =
                |value: f64| value.abs() <= negligible * self.initial[state].abs().max(self.size(state));
            pairs().map(values).all(|(now, then)| (now - then).abs() <= allowance(state))
                || pairs().map(values).all(|(now, then)| now.abs() <= then.abs() && is_negligible(now))
        })
    }

    /// Whether a population that is too rare to spoil the match multiplies in every period.
    fn has_invader(&self, period: usize) -> bool {
        let width = self.initial.len();
        let log = |place: usize| match self.hidden.binary_search_by_key(&place, |at| at.0) {
            Ok(found) => self.hidden[found].1,
            Err(_) => self.points[place].ln(),
        };
        (0..width).any(|state| {
            let rare = FLOW_MATCH * self.initial[state].max(self.size(state));
            let places = (period * width + state..self.points.len()).step_by(width);
            places.rev().take(period.max(16)).all(|place| {
                self.points[place] <= rare && log(place) - log(place - period * width) > FLOW_MATCH
            })
        })
    }

    /// An approach that alternates comes back better after two turns than one, so divisors get a wider allowance.
    fn period(&self, allowance: &dyn Fn(usize) -> f64, negligible: f64, leniency: f64) -> Option<usize> {
        let longest = (self.points.len() / self.initial.len() / 2).min(LONGEST);
        let found = (1..=longest).find(|&period| self.repeats(period, allowance, negligible));
        let found = found.filter(|&period| !self.has_invader(period))?;
        (1..=found).find(|&divisor| {
            found % divisor == 0 && self.repeats(divisor, &|state| leniency * allowance(state), negligible)
        })
    }
}

impl Period {
    pub fn new(Subject { system, settings, span, .. }: Subject) -> Self {
        Self { solver: Solver::new(system, settings), span }
    }

    fn of_map(&self, batch: &mut Batch<'_>, histories: &mut [History]) -> Vec<Option<f64>> {
        let steps = (self.span.measured() as usize).min(2 * LONGEST);
        for back in (0..=steps).rev() {
            batch.advance(self.span.end - back as f64);
            for (lane, history) in histories.iter_mut().enumerate() {
                let states = (0..history.initial.len()).map(|state| batch.state(lane, state));
                for (state, _) in states.clone().enumerate().filter(|at| at.1 == 0.0) {
                    let place = history.points.len() + state;
                    history
                        .hidden
                        .extend(Some((place, batch.logarithm(lane, state))).filter(|at| at.1.is_finite()));
                }
                history.points.extend(states.clone());
                history.widen(states);
            }
        }
        let tolerance = if self.solver.system().is_exact { 0.0 } else { MAP_MATCH };
        let period =
            |history: &History| history.period(&|k| tolerance * history.size(k), tolerance, MAP_LENIENCY);
        histories.iter().map(|history| period(history).map(|steps| steps as f64)).collect()
    }

    fn of_flow(&self, batch: &mut Batch<'_>, histories: &mut [History]) -> Vec<Option<f64>> {
        batch.advance(self.span.skip);
        let count = self.solver.system().states.len();
        let weight = |lane: usize, k: usize| {
            let weight =
                (2.0 + (k as f64).sin()) / histories[lane].initial[k].abs().max(batch.state(lane, k).abs());
            if weight < MOST_WEIGHT { weight } else { 0.0 }
        };
        let weights: Vec<f64> = (0..histories.len() * count).map(|k| weight(k / count, k % count)).collect();
        let mut peaks = vec![Peaks::new(self.solver.settings()); histories.len()];
        let late = 0.5 * (self.span.skip + self.span.end);
        let lanes = histories.len();
        let mut follow = |lane: usize, segment: &Segment<'_>| {
            let history = &mut histories[lane];
            let polynomials: Vec<Polynomial> = (0..count).map(|state| segment.polynomial(state)).collect();
            let weighted = || polynomials.iter().zip(&weights[lane * count..]);
            let term =
                |power: usize| weighted().map(|(one, weight)| weight * one.coefficients()[power]).sum();
            let mixture = (0..polynomials[0].coefficients().len()).map(term).collect();
            peaks[lane]
                .follow(segment, &mixture, |time| (0..count).map(|k| segment.value(k, time)).collect());
            for time in [segment.start.max(late), segment.end].into_iter().filter(|_| segment.end > late) {
                history.widen((0..count).map(|state| segment.value(state, time)));
            }
        };
        batch.observe(late, &mut follow);
        let logs: Vec<f64> = (0..lanes * count).map(|k| batch.logarithm(k / count, k % count)).collect();
        batch.observe(self.span.end, &mut follow);
        let period = |(lane, (history, peaks)): (usize, (&mut History, Peaks))| {
            history.points.extend(peaks.found.iter().flat_map(|peak| &peak.values));
            let swing = |state: usize| history.ranges[state].1 - history.ranges[state].0;
            let rise = |state: usize| batch.logarithm(lane, state) - logs[lane * count + state];
            let is_climbing = |state: usize| {
                let (least, most) = history.ranges[state];
                least >= 0.0 && batch.state(lane, state) >= (1.0 - AT_REST) * most && rise(state) > FLOW_MATCH
            };
            let is_still = |state: usize| {
                swing(state) <= AT_REST * history.size(state)
                    || history.size(state) <= AT_REST * history.initial[state].abs()
            };
            if (0..count).all(is_still) {
                return (!(0..count).any(is_climbing)).then_some(0.0);
            }
            if (0..count).any(|state| history.size(state) == 0.0 && is_climbing(state)) {
                return None;
            }
            let allowance = |state| FLOW_MATCH * swing(state) + FLOW_NOISE * history.size(state);
            length(&peaks.found, history.period(&allowance, AT_REST, FLOW_LENIENCY)?, self.span.end)
        };
        histories.iter_mut().zip(peaks).enumerate().map(period).collect()
    }
}

/// The time that a cycle of so many peaks takes, if it keeps to that and is still going at the `end`. Beside a saddle
/// the states repeat even while the stays lengthen.
fn length(peaks: &[Peak], count: usize, end: f64) -> Option<f64> {
    let last = peaks.len() - 1;
    let until = |peak: usize| Some(peaks[peak].left - peaks[peak.checked_sub(count)?].left);
    let length = until(last)?;
    let is_kept = until(last - count).is_none_or(|before| (before - length).abs() <= SAME_LENGTH * length);
    // Sharp tops give more digits.
    let by_tops = peaks[last].time - peaks[last - count].time;
    let length = if (by_tops - length).abs() <= AT_REST * length { by_tops } else { length };
    (is_kept && end - peaks[last].left <= (1.0 + SAME_LENGTH) * length).then_some(length)
}

impl Statistic for Period {
    fn columns(&self) -> Vec<String> {
        vec!["period".to_owned()]
    }

    fn worker(&self, lanes: usize) -> (usize, BlockWorker<'_>) {
        let mut batch = self.solver.batch(lanes);
        let lanes = batch.lanes();
        let work: BlockWorker<'_> = Box::new(move |inputs, rows| {
            batch.start(inputs);
            let ranges = vec![(f64::INFINITY, f64::NEG_INFINITY); self.solver.system().states.len()];
            let history =
                |lane| History { initial: batch.states(lane), ranges: ranges.clone(), ..History::default() };
            let mut histories: Vec<_> = (0..inputs.len()).map(history).collect();
            let find = if self.solver.is_discrete() { Self::of_map } else { Self::of_flow };
            let periods = find(self, &mut batch, &mut histories);
            for (lane, period) in periods.into_iter().enumerate() {
                match period {
                    None if batch.failure(lane).is_none() => rows.push(inputs[lane], [], &["aperiodic"]),
                    period => rows.push_lane(&batch, lane, inputs[lane], period),
                }
            }
        });
        (lanes, work)
    }

    fn note(&self) -> Option<String> {
        let steady = if self.solver.is_discrete() { "period 1" } else { "period 0" };
        Some(format!(
            "a steady state has {steady}; `aperiodic` means that no repeat was seen: chaos, a longer cycle, or a run not yet settled"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn period_of(value: impl Fn(i32) -> f64) -> Option<usize> {
        let history = History {
            points: (0..100).map(value).collect(),
            initial: vec![1.0],
            ranges: vec![(0.0, 1.0)],
            hidden: Vec::new(),
        };
        history.period(&|_| MAP_MATCH, MAP_MATCH, MAP_LENIENCY)
    }

    #[test]
    fn the_least_period_is_found() {
        assert_eq!(period_of(|k| f64::from(k % 7)), Some(7));
        assert_eq!(period_of(|k| f64::from(k).sin()), None);
        // An alternating approach to 1, which matches after two steps a thousand times better than after one.
        assert_eq!(period_of(|k| 1.0 + 1e-6 * (-0.999f64).powi(k)), Some(1));
    }
}
