//! An orbit diagram in words.

use verhulst_numerics::quantile;
use verhulst_words::{brief, rounded};

use super::{Measure, Sweep};

/// Values closer than this share of the whole diagram's height count as one, since no figure would part them.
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
        let ([vary], Measure::Orbit) = (&self.plan.grid.varied[..], self.plan.options.measure) else {
            return None;
        };
        let points: Vec<_> = self.rows.iter().map(|(row, _)| (row[0], row[1])).collect();
        let height = quantile(points.iter().map(|point| point.1.abs()).filter(|y| y.is_finite()), 0.75)?;
        let fate = |run: &[(f64, f64)]| {
            let values: Vec<f64> = run.iter().map(|point| point.1).filter(|y| y.is_finite()).collect();
            let gap = SAME * values.iter().fold(height, |most, value| most.max(value.abs()));
            let fate = match values.len() {
                0 => "breaks down",
                _ if !turns(&values, gap) && self.plan.is_discrete => "does not oscillate",
                _ if !turns(&values, gap) => "has at most one height of peak",
                _ if distinct(values, gap) <= MOST_COUNTED => "cycles",
                _ => "visits many levels",
            };
            (run[0].0, fate)
        };
        let fates: Vec<(f64, &str)> = points.chunk_by(|a, b| a.0 == b.0).map(fate).collect();
        // Narrow stretches are windows, or runs beside a bifurcation that have yet to settle.
        let stretches = fates.chunk_by(|a, b| a.1 == b.1).filter(|stretch| 50 * stretch.len() >= fates.len());
        let mut beginnings: Vec<(f64, &str)> = stretches.map(|stretch| stretch[0]).collect();
        beginnings.dedup_by_key(|beginning| beginning.1);
        let clause = |(k, &(value, fate)): (usize, &(f64, &str))| match k {
            0 if beginnings.len() == 1 => format!("{fate}, over all or nearly all of that range"),
            0 => format!("{fate} at first"),
            _ => format!("{fate} from about {}", rounded(value, 3)),
        };
        let mut clauses: Vec<String> = beginnings.iter().enumerate().take(4).map(clause).collect();
        clauses.extend((!(1..=4).contains(&beginnings.len())).then(|| "changes often".to_owned()));
        let name = &self.plan.statistic.columns()[0];
        let (low, high) = vary.extent();
        let range = format!("{} goes from {} to {}", vary.name, brief(low), brief(high));
        Some(format!("As {range}, {name} {}.", clauses.join(", then ")))
    }
}
