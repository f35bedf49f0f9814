//! Times that start again: weeks after 52, hours after 24, years after 99.
//!
//! Times also start again where one series ends and the next begins. So they are counted on only within a series, and
//! only where they fall below its first time, which a replicate without a label does not.

use std::ops::Range;

use verhulst_words::short;

use super::column::Column;
use super::options::TimeUnit;
use super::parts::is_calendar;
use super::steps::{LEAP, Order, distinct};
use super::time::Reader;
use crate::error::Result;

/// The lengths after which times of no known unit may start again.
const ANY_LENGTH: [f64; 8] = [12.0, 24.0, 52.0, 53.0, 60.0, 100.0, 365.0, 366.0];
/// Steps that differ by this part are the same.
const SAME_STEP: f64 = 0.01;

/// Times, and the cycle that they may go round.
struct Cycle {
    order: Order,
    /// The usual length.
    length: f64,
    /// Elapsed times often end at this length too, so only an exact step from its end to its start counts.
    is_strict: bool,
    turns: Vec<Turn>,
}

/// A step backwards within a series, taken as the end of a cycle.
struct Turn {
    /// The place of the first time after it.
    place: usize,
    length: f64,
    /// The step forward that it then is.
    step: f64,
    /// Whether it falls below the first time of its series.
    is_new: bool,
}

/// The lengths after which such times may start again, and whether they are strict.
fn lengths(unit: Option<TimeUnit>, values: &[f64]) -> (Vec<f64>, bool) {
    let (least, most) = values.iter().fold((f64::MAX, f64::MIN), |(a, b), &x| (a.min(x), b.max(x)));
    match unit {
        _ if least < 0.0 => (Vec::new(), true),
        None => (ANY_LENGTH.into_iter().filter(|&length| length >= most).collect(), true),
        Some(TimeUnit::Second | TimeUnit::Minute) if most < 60.0 => (vec![60.0], true),
        Some(TimeUnit::Hour) if least >= 1.0 && most < 13.0 => (vec![12.0], true),
        Some(TimeUnit::Hour) if most <= 24.0 => (vec![24.0], false),
        Some(TimeUnit::Day) if least >= 1.0 && most < 32.0 => (vec![31.0, 30.0, 29.0, 28.0], true),
        Some(TimeUnit::Day) if most < 367.0 => (vec![365.0, 366.0], false),
        Some(TimeUnit::Week) if most <= 53.0 => (vec![52.0, 53.0], false),
        Some(TimeUnit::Month) if most <= 12.0 => (vec![12.0], false),
        Some(TimeUnit::Year) if most < 100.0 => (vec![100.0], false),
        Some(_) => (Vec::new(), true),
    }
}

impl Cycle {
    fn new(order: Order, lengths: &[f64], is_strict: bool) -> Self {
        let times = &order.times;
        let turn = |(series, place): (&Range<usize>, usize)| {
            let step = |length: f64| times[place] + length - times[place - 1];
            let misfit = |length: f64| (step(length) - order.step).abs();
            let possible = lengths.iter().copied().filter(|&length| length >= times[place - 1].floor());
            let length = possible.min_by(|&a, &b| misfit(a).total_cmp(&misfit(b))).unwrap_or(lengths[0]);
            Turn { place, length, step: step(length), is_new: times[place] < times[series.start] }
        };
        Self { turns: order.falls().map(turn).collect(), order, length: lengths[0], is_strict }
    }

    fn usual_step(&self) -> f64 {
        if self.order.step > 0.0 { self.order.step } else { self.length / 12.0 }
    }

    fn is_exact(&self, turn: &Turn) -> bool {
        (turn.step / self.usual_step() - 1.0).abs() <= SAME_STEP
    }

    fn is_even(&self, turn: &Turn) -> bool {
        self.is_exact(turn) || (!self.is_strict && turn.step > 0.0 && turn.step <= 1.5 * self.usual_step())
    }

    /// Whether the times step back, and each such step is a short way forward round the cycle.
    fn turns_are_short(&self) -> bool {
        let is_short = |turn: &Turn| !self.is_strict && turn.step > 0.0 && turn.step <= self.length / 4.0;
        !self.turns.is_empty() && self.turns.iter().all(|turn| self.is_even(turn) || is_short(turn))
    }

    fn turns_are_even(&self) -> bool {
        let even = self.turns.iter().filter(|turn| self.is_even(turn)).count();
        self.turns_are_short() && 2 * even > self.turns.len()
    }

    /// Where times come twice they may be replicates, and the evidence must be stronger.
    fn is_plain(&self) -> bool {
        let has_each_once = |series: &Range<usize>| {
            let times = &self.order.times[series.clone()];
            distinct(times).len() == times.chunk_by(|a, b| a == b).count()
        };
        self.turns.iter().any(|turn| turn.is_new)
            && (self.turns_are_even()
                || (self.turns_are_short() && self.order.series.iter().all(has_each_once)))
    }

    /// If the times lie at both ends of the cycle and not in its middle: the first of the high ones, and the step
    /// from the highest round to the lowest.
    fn straddle(&self) -> Option<(f64, f64)> {
        let times = distinct(&self.order.times);
        let gap = times.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
        let round = times[0] + self.length - times[times.len() - 1];
        let least = LEAP * round.max(self.order.step.min(self.length / 8.0));
        (!self.is_strict && round >= 0.0 && gap[1] - gap[0] > least.max(self.length / 4.0))
            .then_some((gap[1], round))
    }

    /// In the order of the rows. A series that begins among the low times of a straddle begins in the second cycle.
    fn counted_on(&self) -> Vec<f64> {
        let Order { times, series, .. } = &self.order;
        let straddle = self.straddle();
        let is_late = |series: &Range<usize>| straddle.is_some_and(|(first, _)| times[series.start] < first);
        let lateness = match series.iter().all(is_late) {
            true => 0.0,
            false => self.turns.first().map_or(self.length, |turn| turn.length),
        };
        let mut turns = self.turns.iter().peekable();
        let mut counted = vec![0.0; times.len()];
        for series in series {
            let mut passed = if is_late(series) { lateness } else { 0.0 };
            for place in series.clone() {
                passed += turns.next_if(|turn| turn.place == place).map_or(0.0, |turn| turn.length);
                counted[self.order.row(place)] = times[place] + passed;
            }
        }
        counted
    }
}

impl Reader<'_> {
    /// The times counted on through each cycle, where they plainly start again or `--wrap` says so.
    pub(super) fn unwrapped(&mut self, values: Vec<f64>, unit: Option<TimeUnit>) -> Result<Vec<f64>> {
        let told = self.data.options.wrap;
        let (lengths, is_strict) = match told {
            None => lengths(unit, &values),
            Some(0) => return Ok(values),
            // Some years have a week or a day more.
            Some(length @ (52 | 365)) => (vec![length.into(), (length + 1).into()], false),
            Some(length) => (vec![length.into()], false),
        };
        let Some(&longest) = lengths.last() else { return Ok(values) };
        if let Some((length, row)) = told.zip(values.iter().position(|&x| x < 0.0 || x.floor() > longest)) {
            return Err(
                self.fault(row, format!("{} does not lie between 0 and --wrap {length}", self.cell(row)))
            );
        }
        let cycle = Cycle::new(Order::of(self.data, &self.indices, &values), &lengths, is_strict);
        let are_years = unit == Some(TimeUnit::Year) && cycle.length == 100.0;
        let is_padded =
            are_years && self.column.texts.iter().any(|text| text.len() == 2 && text.starts_with('0'));
        let mut counted = match cycle.straddle() {
            _ if unit.is_some() && cycle.is_plain() => cycle.counted_on(),
            straddle if told.is_some() && (straddle.is_none() || cycle.turns_are_short()) => {
                cycle.counted_on()
            }
            Some((first, _)) if told.is_some() || is_padded => {
                values.iter().map(|&x| if x < first { x + cycle.length } else { x }).collect()
            }
            _ => {
                self.warnings.extend(self.doubt(&cycle));
                return Ok(values);
            }
        };
        let mut rows = (0..values.len()).map(|place| cycle.order.row(place));
        let Some(row) = rows.find(|&row| counted[row] != values[row]) else { return Ok(values) };
        let length = short(counted[row] - values[row]);
        if are_years {
            counted.iter_mut().for_each(|year| *year += 1900.0);
        }
        let (cell, time) = (self.cell_and_line(row), short(counted[row]));
        self.remarks.push(format!("it starts again after {length}, so {cell} is {time} (--wrap changes it)"));
        Ok(counted)
    }

    /// A column of dates or years at whose changes the time falls well below its first, as a replicate's would not.
    fn longer_part(&self, order: &Order) -> Option<&Column> {
        let is_low = |place: usize| order.times[0] - order.times[place] > LEAP * order.step;
        let others = self.data.columns.iter().enumerate().filter(|(index, _)| !self.indices.contains(index));
        let mut others = others.map(|(_, column)| column).filter(|_| order.series.len() > 1);
        others.find(|column| is_calendar(column) && order.starts_by(column).into_iter().any(is_low))
    }

    /// The warning for times that may go round the cycle, but need not.
    fn doubt(&self, cycle: &Cycle) -> Option<String> {
        let choice = |length: f64| format!("give --wrap {length}, and if not, --wrap 0");
        let is_suspect = |turn: &&Turn| turn.is_new || (!cycle.is_strict && cycle.is_exact(turn));
        if let Some(turn) = cycle.turns.iter().find(is_suspect).filter(|_| cycle.turns_are_even()) {
            let [before, after] =
                [turn.place - 1, turn.place].map(|place| self.cell_and_line(cycle.order.row(place)));
            let (length, choice) = (turn.length, choice(turn.length));
            return Some(format!(
                "the time goes from {before} back to {after}, and is taken as it stands; if it starts again after {length}, {choice}"
            ));
        }
        if let Some(whole) = self.longer_part(&cycle.order) {
            let (whole, part) = (whole.name(), self.column.name());
            return Some(format!(
                "`{part}` starts again where `{whole}` changes, and is taken as it stands; if the two make one time, give --time {whole},{part}, and if not, --wrap 0"
            ));
        }
        let (first, round) = cycle.straddle()?;
        let is_even = (0.5..=1.5).contains(&(round / cycle.usual_step().min(cycle.length / 8.0)));
        (is_even && cycle.order.times.iter().any(|&time| time > first)).then(|| {
            let (length, first, choice) = (cycle.length, short(first), choice(cycle.length));
            format!(
                "the times lie at both ends of 0 to {length}, and are taken as they stand; if they run from {first} round to the low ones, {choice}"
            )
        })
    }
}
