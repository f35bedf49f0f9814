//! A run in words.

use verhulst_numerics::extent;
use verhulst_words::brief;

use super::TimeRun;

const MOST_NAMED: usize = 4;
/// A state has settled when its last fifth stays within this share of its whole range: about a pixel of the figure.
const SETTLED: f64 = 2e-3;
/// A rare population is on its way up once it has grown by this factor.
const RECOVERED: f64 = 1.05;

/// Whether a population is too rare to be seen in the figure, but is multiplying at the end.
fn is_recovering(values: &[f64]) -> bool {
    let (low, high) = extent(values.iter().copied());
    let (least, most) = extent(values[values.len() * 4 / 5..].iter().copied());
    let [.., before, last] = *values else { return false };
    low >= 0.0 && most - least <= SETTLED * (high - low) && last > before && last > RECOVERED * least
}

/// `is_rising` is for this state, in a trough, and `is_passing` says that some state is.
fn describe(times: &[f64], values: &[f64], is_rising: bool, is_passing: bool) -> Option<String> {
    let (first, last) = (*values.first()?, *values.last()?);
    let (low, high) = extent(values.iter().copied());
    if low == high {
        return Some(format!("stays at {}", brief(last)));
    }
    let late = &values[values.len() / 2..];
    let latest = &values[(values.len() * 4 / 5).min(values.len() - 2)..];
    let (least, most) = extent(latest.iter().copied());
    let is_settled = most - least <= SETTLED * (high - low);
    let turns = late.windows(3).filter(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0).count();
    // A burst every so often looks settled in between.
    let (least, most) = extent(late.iter().copied());
    if turns > 1 && (!is_settled || most - least > 0.5 * (high - low)) {
        return Some(format!("swings between {} and {} in the second half", brief(least), brief(most)));
    }
    let peak = values.iter().position(|&value| value == high);
    let peak = peak.filter(|_| high - first.max(last) > 0.1 * (high - low));
    let dip = extent(values[peak.unwrap_or(0)..].iter().copied()).0;
    let shown = |value: f64| if value == 0.0 && is_rising { "below 1e-290".to_owned() } else { brief(value) };
    let has_turned_up = is_rising || !is_settled && last > latest[0] && peak.is_some();
    let end = match () {
        _ if is_rising && last == 0.0 => {
            "falls below 1e-290, where it shows as 0, but is rising again".to_owned()
        }
        _ if has_turned_up => format!("falls to {} before rising again to {}", shown(dip), brief(last)),
        _ if is_settled && last.abs() <= SETTLED * high => "falls to about 0".to_owned(),
        _ if is_settled && is_passing => format!("stays near {} for now", brief(last)),
        _ if is_settled => format!("levels off near {}", brief(last)),
        _ if last > latest[0] => format!("rises to {}", brief(last)),
        _ => format!("falls to {}", brief(last)),
    };
    let peak = peak.map(|row| format!("peaks near {} at t = {} and then ", brief(high), brief(times[row])));
    Some(peak.unwrap_or_default() + &end)
}

impl TimeRun {
    pub(super) fn in_words(&self) -> String {
        let times = self.rows.column(0);
        // A curve has only its outs to tell of.
        let states =
            Some(self.solver.system().shown).filter(|&count| count > 0).unwrap_or(self.columns.len() - 1);
        let is_rising =
            |k: usize| self.rows.rising_unseen.contains(&(k - 1)) || is_recovering(&self.rows.column(k));
        let is_passing = (1..=states).any(is_rising);
        let clause = |k: usize| {
            let course = describe(&times, &self.rows.column(k), is_rising(k), is_passing)?;
            Some(format!("{} {course}", self.columns[k]))
        };
        let clauses: Vec<String> = (1..=states.min(MOST_NAMED)).filter_map(clause).collect();
        let end = brief(times.last().copied().unwrap_or(self.span.start));
        let others =
            if states > MOST_NAMED { format!(" The figure has all {states} states.") } else { String::new() };
        match self.rows.failure {
            Some(_) => format!("The run fails after t = {end}."),
            None if self.stopped_at().is_some() => {
                format!("The run stops at t = {end}. Until then, {}.{others}", clauses.join("; "))
            }
            None => format!("Up to t = {end}, {}.{others}", clauses.join("; ")),
        }
    }
}
