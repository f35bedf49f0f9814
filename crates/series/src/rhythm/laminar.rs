//! The laminar phases of intermittency (Pomeau and Manneville 1980), which the output calls calm: long stretches in
//! which a series stands still, or repeats a short cycle, between bursts. The thresholds are our own.

use super::autocorrelation::Autocorrelation;
use super::variation::Variation;

/// As parts of the series' range: the most that it changes over one lag while calm, and the least in a burst.
const STILL: f64 = 0.05;
const BURST: f64 = 0.3;
/// A calm phase lasts at least this many lags, correlation times, and samples.
const LEAST_LAGS: usize = 6;
const LEAST_CORRELATION_TIMES: usize = 6;
const LEAST_SAMPLES: usize = 20;
/// The part of the record that calm phases must fill.
const LEAST_SHARE: f64 = 0.3;
/// Peaks of the autocorrelation that are tried as the cycle of the calm phases.
const CYCLES_TRIED: usize = 12;
/// Intermittency needs this many phases, with this coefficient of variation in their lengths.
const LEAST_PHASES: usize = 6;
const UNEVEN: f64 = 0.15;
/// In a trough a population changes by more than this factor, with no more turns than this.
const TROUGH_FACTOR: f64 = 3.0;
const TROUGH_TURNS: usize = 6;
/// Troughs are calm phases only if their lengths have this coefficient of variation.
const UNEVEN_TROUGHS: f64 = 0.3;

#[derive(Clone, Debug)]
pub struct LaminarPhases {
    /// The first sample of each whole phase, and the one after its last.
    pub phases: Vec<(usize, usize)>,
    /// In time.
    pub lengths: Vec<f64>,
    /// The part of the record that is calm.
    pub share: f64,
    /// The mean time from the start of one phase to that of the next.
    spacing: f64,
}

/// Stretches in which each value is close to the one a `lag` before. Two that no burst parts are one.
fn phases(values: &[f64], lag: usize, least: usize, range: f64) -> Vec<(usize, usize)> {
    let mut phases = Vec::<(usize, usize)>::new();
    let mut start = 0;
    let mut has_burst = true;
    for end in lag..=values.len() {
        let change = values.get(end).map_or(f64::INFINITY, |value| (value - values[end - lag]).abs());
        if change <= STILL * range {
            continue;
        }
        if end - start >= least {
            match phases.last_mut().filter(|_| !has_burst) {
                Some(last) => last.1 = end,
                None => phases.push((start.max(phases.last().map_or(0, |last| last.1)), end)),
            }
            has_burst = false;
        }
        has_burst |= change >= BURST * range;
        start = end + 1 - lag;
    }
    phases
}

/// Whether a population only looks still because it is rare, as between two epidemics.
fn is_trough(values: &[f64]) -> bool {
    let Variation { min, max, .. } = Variation::of(values);
    let turns = values.windows(3).filter(|three| (three[1] > three[0]) != (three[2] > three[1])).count();
    min >= 0.0 && max > TROUGH_FACTOR * min && turns <= TROUGH_TURNS
}

/// Troughs of much the same length are part of each swing. Only very uneven ones make a run intermittent.
fn drop_ordinary_troughs(phases: &mut Vec<(usize, usize)>, values: &[f64]) {
    let is_one = |&(start, end): &(usize, usize)| is_trough(&values[start..end]);
    let whole = phases.iter().filter(|&&(start, end)| start > 0 && end < values.len());
    let lengths: Vec<f64> =
        whole.filter(|phase| is_one(phase)).map(|(start, end)| (end - start) as f64).collect();
    if lengths.len() < 2 || Variation::of(&lengths).cv() < Some(UNEVEN_TROUGHS) {
        phases.retain(|phase| !is_one(phase));
    }
}

impl LaminarPhases {
    pub fn of(values: &[f64], correlation: &Autocorrelation, step: f64, is_logarithm: bool) -> Option<Self> {
        let range = Variation::of(values).range();
        let correlation_time = correlation.correlation_time();
        let at_lag = |lag: usize| {
            let least = (LEAST_LAGS * lag).max(LEAST_CORRELATION_TIMES * correlation_time).max(LEAST_SAMPLES);
            let mut phases = phases(values, lag, least, range);
            if !is_logarithm {
                drop_ordinary_troughs(&mut phases, values);
            }
            let share =
                phases.iter().map(|(start, end)| end - start).sum::<usize>() as f64 / values.len() as f64;
            // The record's ends cut a phase short.
            phases.retain(|&(start, end)| start > 0 && end < values.len());
            (phases.len() >= 2 && share >= LEAST_SHARE).then(|| Self {
                lengths: phases.iter().map(|(start, end)| (end - start) as f64 * step).collect(),
                spacing: (phases[phases.len() - 1].0 - phases[0].0) as f64 * step / (phases.len() - 1) as f64,
                phases,
                share,
            })
        };
        let mut lags: Vec<usize> = correlation.peaks().map(|(lag, _)| lag).take(CYCLES_TRIED).collect();
        lags.push(correlation_time);
        lags.sort_unstable();
        // A multiple of the right lag does about as well, but blurs the ends of the phases.
        let better = |best: Self, next: Self| if next.share > best.share + 0.2 { next } else { best };
        lags.into_iter().filter_map(at_lag).reduce(better)
    }

    pub fn variation(&self) -> Variation {
        Variation::of(&self.lengths)
    }

    /// Whether the lengths vary, and not just within a short cycle of them. `repeat` is that of the whole run.
    pub fn is_uneven(&self, repeat: Option<f64>) -> bool {
        self.lengths.len() >= LEAST_PHASES
            && self.variation().cv() >= Some(UNEVEN)
            && repeat.is_none_or(|repeat| repeat > (LEAST_PHASES as f64 - 0.5) * self.spacing)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_two_cycle_between_bursts_is_one_phase_despite_a_slight_blip() {
        let mut values: Vec<f64> = (0..200).map(|k| f64::from(k % 2)).collect();
        values[50] += 0.1;
        values[100] += 0.9;
        assert_eq!(phases(&values, 2, 20, 1.0), [(0, 100), (101, 200)]);
    }
}
