//! The intervals over which a column of counts was counted.

use verhulst_model::{Expr, Feature, Model};
use verhulst_numerics::extent;
use verhulst_table::{Column, Time, TimeUnit};
use verhulst_words::{counted, short};

use super::Design;

/// Months, and times that were rounded, are within this ratio of one another.
const EVEN_RATIO: f64 = 1.2;
/// It takes this many values to show that a column is kept on a calendar of its own.
const FEWEST_SPARSE: usize = 3;
/// Noisy counts would hardly rise this often in a row.
const FEWEST_RISES: usize = 7;

/// A count covers the time since the row before, even if that row has a gap. Only a column that is filled in less
/// often than its neighbours, as weekly cases are beside daily weather, is counted since its own last value.
pub(super) struct Intervals {
    /// For such a column, the first of these is the beginning of its first interval.
    pub ends: Vec<f64>,
    is_sparse: bool,
    /// Each count covers the time after its row, and the first of the ends is a beginning.
    is_after: bool,
    /// The rows name their periods, so none is in doubt.
    is_named: bool,
    /// Its reports that are taken to be missing.
    missed: usize,
}

impl Intervals {
    /// `columns` are all that the fit reads, and `rows` are in the order of time.
    pub fn of(series: usize, columns: &[&Column], times: &[f64], rows: &[usize]) -> Self {
        let moments = Vec::from_iter(rows.chunk_by(|&a, &b| times[a] == times[b]));
        let time = |k: usize| times[moments[k][0]];
        let has = |column: &Column, k: usize| {
            moments[k].iter().any(|&row| column.numbers().is_ok_and(|it| !it[row].is_nan()))
        };
        let (filled, blank): (Vec<usize>, Vec<usize>) =
            (0..moments.len()).partition(|&k| has(columns[series], k));
        let is_sparse = filled.len() >= FEWEST_SPARSE
            && filled.windows(2).all(|pair| pair[1] > pair[0] + 1)
            && 2 * blank.iter().filter(|&&k| columns.iter().any(|column| has(column, k))).count()
                > blank.len();
        if !is_sparse {
            return Self {
                ends: (0..moments.len()).map(time).collect(),
                is_sparse,
                is_after: false,
                is_named: false,
                missed: 0,
            };
        }
        // Among empty cells, an NA marks a report that is missing. So does a spacing that is twice the usual one.
        let is_marked = |k: &usize| moments[*k].iter().any(|&row| !columns[series].texts()[row].is_empty());
        let has_empty_cells = 2 * blank.iter().filter(|k| is_marked(k)).count() < blank.len();
        let mut ends = Vec::from_iter(
            (0..moments.len())
                .filter(|k| filled.binary_search(k).is_ok() || has_empty_cells && is_marked(k))
                .map(time),
        );
        let spacings = Vec::from_iter(ends.windows(2).map(|pair| pair[1] - pair[0]));
        let usual = extent(spacings.iter().copied()).0;
        let is_regular = 2 * spacings.iter().filter(|&&spacing| spacing == usual).count() > spacings.len();
        let is_whole = |spacing: f64| is_regular && spacing > usual && (spacing / usual).fract() == 0.0;
        let missed = Vec::from_iter(
            ends[1..].iter().zip(&spacings).filter(|pair| is_whole(*pair.1)).map(|pair| pair.0 - usual),
        );
        ends.extend(missed);
        ends.sort_by(f64::total_cmp);
        let missed = ends.len() - filled.len();
        ends.insert(0, ends[0] - if is_regular { usual } else { spacings[0] });
        Self { ends, is_sparse, is_after: false, is_named: false, missed }
    }

    /// For counts that are dated by their beginnings. Each lasts to the end of its period, or else to the next.
    pub fn after(mut self, time: &Time, rows: &[usize]) -> Self {
        match (&time.ends, self.ends.last_chunk().copied()) {
            (Some(ends), _) if !self.is_sparse => {
                self.ends.extend(rows.iter().map(|&row| ends[row]));
                self.ends.sort_by(f64::total_cmp);
                self.ends.dedup();
                self.is_named = true;
            }
            (_, Some([before, last])) => self.ends.push(2.0 * last - before),
            _ => {}
        }
        self.ends.drain(..usize::from(self.is_sparse));
        Self { is_after: true, ..self }
    }

    /// The time of the rows whose counts are complete at this time.
    pub fn counted_at(&self, time: f64) -> Option<f64> {
        if !self.is_after {
            return Some(time);
        }
        Some(self.ends[self.ends.binary_search_by(|end| end.total_cmp(&time)).ok()?.checked_sub(1)?])
    }

    /// Whether the interval of the only row is unknown.
    pub fn is_open(&self, has_start: bool) -> bool {
        self.ends.len() < 2 && (self.is_after || !has_start)
    }

    fn begins_with_start(&self) -> bool {
        self.is_sparse || self.is_after
    }

    /// One interval before the first count.
    pub fn usual_start(&self) -> Option<f64> {
        let [first, second] = *self.ends.first_chunk()?;
        Some(if self.begins_with_start() { first } else { 2.0 * first - second })
    }

    pub fn ends_at(&self, time: f64) -> bool {
        self.ends.binary_search_by(|end| end.total_cmp(&time)).is_ok()
    }
}

impl Design {
    /// Warns of counts that are likely to be running totals, or to be a year early.
    pub(super) fn remark_on_counts(&mut self, model: &Model, time: &Time, is_told: bool) {
        for (number, series) in self.series.iter().enumerate().filter(|(_, series)| series.counts) {
            let is_total = |run: usize| {
                let values = Vec::from_iter(
                    self.observations
                        .iter()
                        .filter(|it| (it.series, it.run) == (number, run))
                        .map(|it| it.value),
                );
                let rises = Vec::from_iter(values.windows(2).map(|pair| pair[1] - pair[0]));
                let (least, most) = extent(rises.iter().copied());
                rises.len() >= FEWEST_RISES && least >= 0.0 && 2.0 * rises[rises.len() - 1] < most
            };
            if (0..self.runs.len()).all(is_total) {
                let column = &series.column;
                self.warnings.push(format!("`{column}` never falls, and levels off as a running total does; it is fitted as a count for each interval"));
            }
        }
        let observed = model.observed().iter().flat_map(|observed| &observed.arguments);
        let mut formulas = model.syntax().definitions().map(|line| &line.value).chain(observed);
        let keeps_dates = model.has(Feature::At)
            || model.series().any(|series| !series.is_treatment())
            || formulas.any(|formula| formula.contains(Expr::is_time));
        let are_years = time.unit == Some(TimeUnit::Year) && !time.dated && !time.begins_period;
        if are_years && keeps_dates && !is_told && self.series.iter().any(|series| series.counts) {
            let year = short(time.values[0]);
            self.warnings.push(format!(
                "the count for {year} is taken to end at t = {year}; if it is that year's own, give --interval after, and if not, --interval before"
            ));
        }
    }

    /// `runs` has each one's start, and its intervals by series.
    pub(super) fn remark_on_intervals<'a>(
        &mut self,
        runs: impl Iterator<Item = (f64, &'a [Option<Intervals>])> + Clone,
        is_told: bool,
    ) {
        for (number, series) in self.series.iter().enumerate().filter(|(_, series)| series.counts) {
            let all =
                || runs.clone().filter_map(|(start, intervals)| Some((start, intervals[number].as_ref()?)));
            let Some((start, first)) = all().next() else { continue };
            let column = &series.column;
            if first.is_after {
                let until = if first.is_named {
                    "the period that its row names"
                } else {
                    "the time from its row to the next"
                };
                self.notes.push(format!("each value of `{column}` covers {until}, and is shown at the end of that (--interval changes it)"));
                continue;
            }
            let begins = self.spell_time(if first.is_sparse { first.ends[0].max(start) } else { start });
            let since = if first.is_sparse {
                "its own last value, since it is filled in less often than the other columns"
            } else {
                "the row before"
            };
            let why = if is_told || Some(start) != first.usual_start() {
                ""
            } else {
                ", one interval before the first row (--start changes that)"
            };
            self.notes.push(format!(
                "each value of `{column}` is counted since {since}; the first since {begins}{why}"
            ));
            let (least, most) =
                extent(all().flat_map(|(_, it)| it.ends.windows(2).map(|pair| pair[1] - pair[0])));
            if let missed @ 1.. = all().map(|(_, it)| it.missed).sum() {
                self.notes.push(format!(
                    "`{column}` is taken to lack {}, so the next count covers only its own interval",
                    counted(missed, "report")
                ));
            } else if most > EVEN_RATIO * least {
                let [least, most] = [least, most].map(short);
                self.notes.push(format!(
                    "the intervals of `{column}` are from {least} to {most} long, and each count covers the whole of its own; for a count that was never made, keep its row and write NA"
                ));
            }
            let opening = first.ends[0] - start;
            if !first.is_sparse && opening > 2.0 * most && most > 0.0 {
                self.warnings.push(format!(
                    "the first count of `{column}` covers all {} since the start, and the others {} at most; if it covers only one interval, add a row with NA before it",
                    short(opening),
                    short(most)
                ));
            }
        }
    }
}
