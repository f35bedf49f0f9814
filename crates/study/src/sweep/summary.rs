//! An orbit diagram in words.

use super::{Measure, Sweep};
use crate::rounded;

/// Values closer than this share of the whole diagram's height count as one.
const SAME: f64 = 1e-4;
const MOST_COUNTED: usize = 32;

fn distinct(mut values: Vec<f64>, gap: f64) -> usize {
    values.sort_by(f64::total_cmp);
    values.dedup_by(|later, kept| *later - *kept <= gap);
    values.len()
}

/// Whether the values go back and forth, as those of a run that is still creeping to its limit do not.
fn turns(values: &[f64], gap: f64) -> bool {
    let steps = || values.windows(2).map(|pair| pair[1] - pair[0]);
    steps().any(|step| step > gap) && steps().any(|step| step < -gap)
}

impl Sweep {
    pub(super) fn in_words(&self) -> Option<String> {
        let ([vary], Measure::Orbit) = (&self.plan.varied[..], self.plan.options.measure) else {
            return None;
        };
        let points: Vec<_> = self.rows.iter().map(|(row, _)| (row[0], row[1])).collect();
        let sizes = |run: &[(f64, f64)]| {
            run.iter().map(|point| point.1).filter(|y| y.is_finite()).collect::<Vec<_>>()
        };
        let (mut settled, mut cycling, mut irregular) = (Vec::new(), Vec::new(), Vec::new());
        let mut heights: Vec<f64> = sizes(&points).into_iter().map(f64::abs).collect();
        heights.sort_by(f64::total_cmp);
        let height = *heights.get(heights.len() * 3 / 4)?;
        for run in points.chunk_by(|a, b| a.0 == b.0) {
            let values = sizes(run);
            let gap = SAME * values.iter().fold(height, |most, value| most.max(value.abs()));
            match values.len() {
                0 => {}
                _ if !turns(&values, gap) => settled.push(run[0].0),
                _ if distinct(values, gap) <= MOST_COUNTED => cycling.push(run[0].0),
                _ => irregular.push(run[0].0),
            }
        }
        let all = settled.len() + cycling.len() + irregular.len();
        let clause = |values: &[f64], what: &str| {
            let (first, last) = (rounded(*values.first()?), rounded(*values.last()?));
            let share = (100.0 * values.len() as f64 / all as f64).round();
            match values.len() {
                count if count == all => Some(format!("{what} at every value")),
                _ if share < 2.0 => None,
                _ => Some(format!("{what} at {share}% of the values (between {first} and {last})")),
            }
        };
        let steady =
            if self.plan.is_discrete { "does not oscillate" } else { "has at most one height of peak" };
        let clauses = [
            clause(&settled, steady),
            clause(&cycling, "cycles"),
            clause(&irregular, &format!("visits more than {MOST_COUNTED} levels")),
        ];
        let clauses: Vec<String> = clauses.into_iter().flatten().collect();
        let (name, (low, high)) = (&self.plan.gauge.columns()[0], vary.extent());
        Some(format!(
            "As {} goes from {} to {}, {name} {}.",
            vary.name,
            rounded(low),
            rounded(high),
            clauses.join("; ")
        ))
    }
}
