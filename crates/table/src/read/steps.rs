//! The order of the rows in time, and steps that look like slips.

use std::ops::Range;

use super::column::Column;
use super::data::Data;
use super::time::Reader;

/// A step of more than this many usual ones may be the start of another series.
pub(super) const LEAP: f64 = 3.0;
/// A first or last time is astray if it lies this many times further from the others than they span.
const ASTRAY: f64 = 100.0;
/// Fewer times than this show no order that one of them could break.
const FEWEST: usize = 4;

/// The times of a table, turned round if it has the latest first.
pub(super) struct Order {
    pub times: Vec<f64>,
    is_reversed: bool,
    /// The median step forward, or 0 if there is none.
    pub step: f64,
    /// The stretches between which a label changes and the time starts anew: wells, sites, countries.
    pub series: Vec<Range<usize>>,
}

/// Rising, and each once.
pub(super) fn distinct(times: &[f64]) -> Vec<f64> {
    let mut times = times.to_vec();
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}

impl Order {
    /// `columns` are those of the time.
    pub fn of(data: &Data, columns: &[usize], values: &[f64]) -> Self {
        let count = values.len();
        let falls = values.windows(2).filter(|pair| pair[1] < pair[0]).count();
        let is_reversed = falls > values.windows(2).filter(|pair| pair[1] > pair[0]).count().max(1);
        let times: Vec<f64> =
            if is_reversed { values.iter().rev().copied().collect() } else { values.to_vec() };
        let mut steps: Vec<f64> =
            times.windows(2).map(|pair| pair[1] - pair[0]).filter(|&step| step > 0.0).collect();
        steps.sort_by(f64::total_cmp);
        let step = steps.get(steps.len().saturating_sub(1) / 2).copied().unwrap_or(0.0);
        let mut order = Self { times, is_reversed, step, series: Vec::new() };
        let mut starts = vec![0, count];
        if !order.times.is_sorted() {
            let others = data.columns.iter().enumerate().filter(|(index, _)| !columns.contains(index));
            starts.extend(others.flat_map(|(_, column)| order.starts_by(column)));
        }
        starts.sort_unstable();
        starts.dedup();
        order.series = starts.windows(2).map(|pair| pair[0]..pair[1]).collect();
        order
    }

    /// The row at a place in `times`.
    pub fn row(&self, place: usize) -> usize {
        if self.is_reversed { self.times.len() - 1 - place } else { place }
    }

    /// The places where a series starts, if the column is a label: it seldom changes, and then the time starts anew.
    pub fn starts_by(&self, column: &Column) -> Vec<usize> {
        let count = self.times.len();
        // A label may stand beside the first row of its series only.
        let filled: Vec<usize> = (0..count).filter(|&row| !column.texts[row].is_empty()).collect();
        let changes = filled.windows(2).filter(|pair| column.texts[pair[0]] != column.texts[pair[1]]);
        let changes: Vec<usize> =
            changes.map(|pair| if self.is_reversed { count - pair[1] } else { pair[1] }).collect();
        let is_anew =
            |&place: &usize| !(0.0..=LEAP * self.step).contains(&(self.times[place] - self.times[place - 1]));
        let starts: Vec<usize> = changes.iter().copied().filter(is_anew).collect();
        let least = if column.numbers.is_ok() { changes.len() } else { changes.len().div_ceil(2) };
        if 2 * changes.len() < count - 1 && starts.len() >= least { starts } else { Vec::new() }
    }

    /// Each place where the time steps back within a series.
    pub fn falls(&self) -> impl Iterator<Item = (&Range<usize>, usize)> {
        let places =
            self.series.iter().flat_map(|series| series.clone().skip(1).map(move |place| (series, place)));
        places.filter(|&(_, place)| self.times[place] < self.times[place - 1])
    }

    /// A time that stands in the place of a missing one, or far from its own, among others that are in order.
    fn misprint(&self, fall: usize, series: &Range<usize>, all: &[f64]) -> Option<usize> {
        [fall, fall - 1].into_iter().filter(|&place| series.start < place && place + 1 < series.end).find(
            |&place| {
                let (before, after) = (self.times[place - 1], self.times[place + 1]);
                let next = all.get(all.partition_point(|&time| time <= before));
                let is_far = (self.times[place] - before).abs() > LEAP * LEAP * self.step;
                (is_far || after - before > 1.5 * self.step)
                    && after - before < LEAP * self.step
                    && next == Some(&after)
            },
        )
    }
}

impl Reader<'_> {
    /// Names a time that breaks an order which the others keep. Rows in no order at all are only noted.
    pub(super) fn review_steps(&mut self, values: &[f64], are_dates: bool) {
        let all = distinct(values);
        if all.len() < FEWEST || self.data.options.wrap == Some(0) {
            return;
        }
        let order = Order::of(self.data, &self.indices, values);
        let cell = |place: usize| self.cell_and_line(order.row(place));
        let falls: Vec<_> = order.falls().collect();
        let are_few = falls.len() <= (values.len() / 8).max(1);
        let misprint =
            falls.iter().filter(|_| are_few).find_map(|&(series, fall)| order.misprint(fall, series, &all));
        // A run that begins before the first time, and does not lead up to it, may belong a cycle later.
        let early = falls
            .first()
            .filter(|_| {
                are_few
                    && self.data.options.wrap.is_none()
                    && !(self.indices.len() > 1 && self.column.heading.seasons)
            })
            .filter(|&&(series, fall)| {
                let first = order.times[series.start];
                let end = falls.get(1).map_or(series.end, |next| next.1.min(series.end));
                let run = || order.times[fall..end].iter().copied().take_while(|&time| time <= first);
                let leads_up = run().last().is_some_and(|last| first - last <= 1.5 * order.step);
                let is_cyclic = self.indices.len() > 1 || (!are_dates && all[all.len() - 1] <= 366.0);
                let is_apart =
                    order.times[fall..end].iter().all(|time| !(first..=order.times[fall - 1]).contains(time));
                fall > series.start + 1 && is_apart && order.times[fall] < first && (is_cyclic || !leads_up)
            });
        let last = all.len() - 1;
        let astray = [(0, 1, last), (last, last - 1, 0)]
            .into_iter()
            .find(|&(end, near, far)| (all[end] - all[near]).abs() > ASTRAY * (all[near] - all[far]).abs())
            .filter(|&(end, ..)| are_dates || all[end] != 0.0)
            .and_then(|(end, ..)| order.times.iter().position(|&time| time == all[end]));
        let mend = "correct it, or leave the line out with --ignore-lines";
        let warning = if let Some(place) = misprint {
            let [before, after] = [place - 1, place + 1].map(|place| self.cell(order.row(place)));
            format!("the time {} stands between {before} and {after}; if it is a slip, {mend}", cell(place))
        } else if let Some(place) = astray {
            format!("the time {} lies far from all the others; if it is a slip, {mend}", cell(place))
        } else if let Some(&(_, fall)) = early {
            let mend = if are_dates {
                "if the later rows belong to the next year or day, correct them"
            } else {
                "if it starts again after some length, give that to --wrap"
            };
            format!(
                "the time goes from {} back to {}, and is taken as it stands; {mend}, and if not, give --wrap 0",
                cell(fall - 1),
                cell(fall)
            )
        } else {
            let is_unsorted = !falls.is_empty() && all.len() == values.len();
            return self.remarks.extend(is_unsorted.then(|| "the rows are not in the order of time".into()));
        };
        self.warnings.push(warning);
    }
}
