//! The intervals over which a column of counts was counted.

use verhulst_numerics::extent;
use verhulst_words::short;

use super::Design;

/// Months, and times that were rounded, are within this ratio of one another.
const EVEN_RATIO: f64 = 1.2;
/// It takes this many values to show that a column is kept on a calendar of its own.
const FEWEST_SPARSE: usize = 3;

/// A count covers the time since the row before, even if that row has a gap. Only a column that is filled in less
/// often than its neighbours, as weekly cases are beside daily weather, is counted since its own last value.
pub(super) struct Intervals {
    /// For such a column, the first of these is the beginning of its first interval.
    pub ends: Vec<f64>,
    is_sparse: bool,
}

impl Intervals {
    /// `columns` are all that the fit reads, and `rows` are in the order of time.
    pub fn of(series: usize, columns: &[&[f64]], times: &[f64], rows: &[usize]) -> Self {
        let moments = Vec::from_iter(rows.chunk_by(|&a, &b| times[a] == times[b]));
        let has = |column: &[f64], rows: &[usize]| rows.iter().any(|&row| !column[row].is_nan());
        let (filled, blank): (Vec<usize>, Vec<usize>) =
            (0..moments.len()).partition(|&k| has(columns[series], moments[k]));
        let is_sparse = filled.len() >= FEWEST_SPARSE
            && filled.windows(2).all(|pair| pair[1] > pair[0] + 1)
            && 2 * blank.iter().filter(|&&k| columns.iter().any(|column| has(column, moments[k]))).count()
                > blank.len();
        let kept = if is_sparse { filled } else { (0..moments.len()).collect() };
        let mut ends = Vec::from_iter(kept.into_iter().map(|k| times[moments[k][0]]));
        if is_sparse {
            ends.insert(0, 2.0 * ends[0] - ends[1]);
        }
        Self { ends, is_sparse }
    }

    /// One interval before the first count.
    pub fn usual_start(&self) -> Option<f64> {
        let [first, second] = *self.ends.first_chunk()?;
        Some(if self.is_sparse { first } else { 2.0 * first - second })
    }

    pub fn ends_at(&self, time: f64) -> bool {
        self.ends.binary_search_by(|end| end.total_cmp(&time)).is_ok()
    }
}

impl Design {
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
            if most > EVEN_RATIO * least {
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
