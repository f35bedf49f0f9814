//! Times that start again: weeks after 52, hours after 24, years after 99.
//!
//! Times also start again where one series ends and the next begins. So they are counted on only within a series, and
//! only where they fall below its first time, which a replicate without a label does not.

use std::ops::Range;

use verhulst_words::short;

use super::options::TimeUnit;
use super::steps::{Order, distinct};
use super::time::Reader;
use crate::error::Result;

/// The lengths after which times of no known unit may start again.
const ANY_CYCLE: [f64; 8] = [12.0, 24.0, 52.0, 53.0, 60.0, 100.0, 365.0, 366.0];

/// The lengths after which such times start again, and whether elapsed times often end there too.
fn cycle(unit: TimeUnit, least: f64, most: f64) -> (&'static [f64], bool) {
    match unit {
        TimeUnit::Second | TimeUnit::Minute if most < 60.0 => (&[60.0], true),
        TimeUnit::Hour if least >= 1.0 && most < 13.0 => (&[12.0], true),
        TimeUnit::Hour if most <= 24.0 => (&[24.0], false),
        TimeUnit::Day if least >= 1.0 && most < 32.0 => (&[31.0, 30.0, 29.0, 28.0], true),
        TimeUnit::Day if most < 367.0 => (&[365.0, 366.0], false),
        TimeUnit::Week if most <= 53.0 => (&[52.0, 53.0], false),
        TimeUnit::Month if most <= 12.0 => (&[12.0], false),
        TimeUnit::Year if most < 100.0 => (&[100.0], false),
        _ => (&[], false),
    }
}

/// A step backwards within a series, taken as the end of a cycle.
struct Turn {
    /// The place of the first time after it.
    place: usize,
    length: f64,
    /// The step that it then is.
    step: f64,
    /// Whether it falls below the first time of its series.
    is_new: bool,
}

fn turns(order: &Order, lengths: &[f64]) -> Vec<Turn> {
    let times = &order.times;
    let turn = |series: &Range<usize>, place: usize| {
        let step = |length: f64| times[place] + length - times[place - 1];
        let misfit = |&length: &f64| {
            if times[place - 1].floor() > length { f64::MAX } else { (step(length) - order.step).abs() }
        };
        let length = lengths.iter().copied().min_by(|a, b| misfit(a).total_cmp(&misfit(b)))?;
        Some(Turn { place, length, step: step(length), is_new: times[place] < times[series.start] })
    };
    order.falls().filter_map(|(series, place)| turn(series, place)).collect()
}

/// The first time after the widest gap, if the times lie at both ends of a cycle and nowhere near its middle.
fn straddle(times: &[f64], length: f64, step: f64) -> Option<f64> {
    let times = distinct(times);
    let gap = times.windows(2).max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0])))?;
    let round = times[0] + length - times[times.len() - 1];
    let width = gap[1] - gap[0];
    (round >= 0.0 && width > round.max(step) * 3.0 && width >= length / 4.0).then_some(gap[1])
}

impl Reader<'_> {
    /// The times counted on through each cycle, where they plainly start again or `--wrap` says so.
    pub(super) fn unwrapped(&mut self, values: Vec<f64>, unit: Option<TimeUnit>) -> Result<Vec<f64>> {
        let (least, most) = values.iter().fold((f64::MAX, f64::MIN), |(a, b), &x| (a.min(x), b.max(x)));
        let told = self.data.options.wrap.map(|length| [f64::from(length), f64::from(length) + 1.0]);
        let (lengths, is_common) = match (&told, unit) {
            (Some([0.0, _]), _) => return Ok(values),
            // Some years have a week or a day more.
            (Some(told @ [52.0 | 365.0, _]), _) => (&told[..], false),
            (Some(told), _) => (&told[..1], false),
            _ if least < 0.0 => return Ok(values),
            (None, Some(unit)) => cycle(unit, least, most),
            (None, None) => (&ANY_CYCLE[ANY_CYCLE.partition_point(|&length| length < most)..], true),
        };
        let Some(&length) = lengths.first() else { return Ok(values) };
        let longest = lengths[lengths.len() - 1];
        if let Some(row) = values.iter().position(|&x| told.is_some() && (x < 0.0 || x.floor() > longest)) {
            return Err(
                self.fault(row, format!("{} does not lie between 0 and --wrap {length}", self.cell(row)))
            );
        }
        let order = Order::of(self.data, &self.indices, &values);
        let turns = turns(&order, lengths);
        let usual = if order.step > 0.0 { order.step } else { length / 12.0 };
        let slack = if is_common { 0.01 } else { 0.5 };
        let is_even = |turn: &&Turn| {
            turn.step > 0.0
                && ((turn.step - usual).abs() <= slack * usual || (!is_common && turn.step < usual))
        };
        let is_short =
            |turn: &Turn| is_even(&turn) || (!is_common && turn.step > 0.0 && turn.step <= length / 4.0);
        let are_short = !turns.is_empty() && turns.iter().all(is_short);
        let are_even = are_short && 2 * turns.iter().filter(is_even).count() > turns.len();
        let is_once = order
            .series
            .iter()
            .all(|series| distinct(&order.times[series.clone()]).len() == order.distinct_runs(series));
        let is_plain = are_short && turns.iter().any(|turn| turn.is_new) && (are_even || is_once);
        let cut = straddle(&values, length, order.step.min(length / 8.0)).filter(|_| !is_common);
        let is_padded = unit == Some(TimeUnit::Year)
            && self.column.texts.iter().any(|text| text.len() == 2 && text.starts_with('0'));
        let mut counted = match cut {
            _ if (is_plain && unit.is_some()) || (told.is_some() && (are_short || cut.is_none())) => {
                order.counted_on(&turns, cut, length)
            }
            Some(cut) if told.is_some() || is_padded => {
                values.iter().map(|&x| if x < cut { x + length } else { x }).collect()
            }
            _ => {
                let suspect = turns.iter().find(|turn| {
                    are_even && (turn.is_new || (!is_common && (turn.step - usual).abs() < 0.01 * usual))
                });
                if let Some(turn) = suspect {
                    let [before, after] =
                        [turn.place - 1, turn.place].map(|place| self.cell_and_line(order.row(place)));
                    self.warnings.push(format!(
                        "the time goes from {before} back to {after}, and is taken as it stands; if it starts again after {0}, give --wrap {0}, and if not, --wrap 0",
                        turn.length
                    ));
                } else if let Some(cut) = cut.filter(|&cut| {
                    (0.5..=1.5).contains(&((least + length - most) / usual.min(length / 8.0))) && cut < most
                }) {
                    self.warnings.push(format!(
                        "the times lie at both ends of 0 to {length}, and are taken as they stand; if they run from {} round to the low ones, give --wrap {length}, and if not, --wrap 0",
                        short(cut)
                    ));
                }
                return Ok(values);
            }
        };
        let Some(row) =
            (0..values.len()).map(|place| order.row(place)).find(|&row| counted[row] != values[row])
        else {
            return Ok(values);
        };
        let length = counted[row] - values[row];
        if unit == Some(TimeUnit::Year) && length == 100.0 {
            counted.iter_mut().for_each(|year| *year += 1900.0);
        }
        self.remarks.push(format!(
            "it starts again after {}, so {} is {} (--wrap changes it)",
            short(length),
            self.cell_and_line(row),
            short(counted[row])
        ));
        Ok(counted)
    }
}

impl Order {
    /// The number of times in a series, with neighbours that are equal counted once.
    fn distinct_runs(&self, series: &Range<usize>) -> usize {
        self.times[series.clone()].chunk_by(|a, b| a == b).count()
    }

    /// In the order of the rows. A series that begins below `cut` begins in the second cycle.
    fn counted_on(&self, turns: &[Turn], cut: Option<f64>, length: f64) -> Vec<f64> {
        let is_late = |series: &Range<usize>| cut.is_some_and(|cut| self.times[series.start] < cut);
        let are_all_late = self.series.iter().all(is_late);
        let length = turns.first().map_or(length, |turn| turn.length);
        let mut turns = turns.iter().peekable();
        let mut counted = vec![0.0; self.times.len()];
        for series in &self.series {
            let mut passed = if is_late(series) && !are_all_late { length } else { 0.0 };
            for place in series.clone() {
                passed += turns.next_if(|turn| turn.place == place).map_or(0.0, |turn| turn.length);
                counted[self.row(place)] = self.times[place] + passed;
            }
        }
        counted
    }
}
