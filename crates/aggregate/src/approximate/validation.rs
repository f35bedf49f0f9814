//! Measures a reduced model, as it is printed, on the starts that had no part in fitting or choosing it.

use verhulst_study::Result;
use verhulst_words::{brief, counted, short};

use super::residuals::Residuals;
use super::trials::{Experiment, Observed};
use crate::answer::Aggregation;
use crate::findings::Validation;
use crate::full::FullModel;
use crate::phrases::{clipped, percent};
use crate::variables::Macro;

/// An error that earns a warning.
const POOR: f64 = 0.2;
const MOST_RANGES: usize = 6;

/// A smaller error is that of the integration, or of rounding.
const NOISE: f64 = 1e-6;

/// Whether a model that was validated has the full model's rates, or else its runs.
pub(super) fn agrees(answer: &Aggregation) -> bool {
    answer.findings.validation.as_ref().is_none_or(|test| test.errors.rates.min(test.errors.runs) < NOISE)
}

pub(super) fn validate(
    answer: &mut Aggregation,
    full: &FullModel,
    macros: &[Macro],
    experiment: &Experiment,
) -> Result<()> {
    let Some(picture) = &mut answer.picture else { return Ok(()) };
    let Experiment { over, times, region, testing, lost, .. } = experiment;
    let observed = Observed::new(full, macros, testing, times)?;
    let mut residuals = Residuals::new(&picture.reduced, &[], macros, &observed)?;
    let errors = residuals.errors();
    let count = errors.by_start.len();
    let end = times[times.len() - 1];
    let mut ranks: Vec<usize> = (0..count).collect();
    ranks.sort_by(|&a, &b| errors.by_start[a].total_cmp(&errors.by_start[b]));
    let [error, worst] = [errors.runs, errors.by_start[ranks[count - 1]]].map(percent);
    let start = |rank: usize| [&testing.starts, &residuals.starts].map(|starts| starts[ranks[rank]].clone());
    picture.end = Some(end);
    picture.starts = [0, count / 2, count - 1].map(start).into();
    picture.caption = format!(
        "The best, the median and the worst of {count} starts that were not used in the fit. Error: {error}."
    );

    let is_magnified = answer.exact && errors.runs >= NOISE;
    answer.summary += &match is_magnified {
        true => format!(
            " On {count} starts its rates agree, but the runs magnify rounding errors to {error}, as in chaos."
        ),
        false => format!(
            " On {count} starts that were not used to build it, the error is {error}, and {worst} for the worst."
        ),
    };
    let each = errors.by_variable.iter().map(|(name, error)| format!("{name} {}", percent(*error)));
    let each = clipped(&each.collect::<Vec<_>>().join(", "));
    let until = short(end);
    answer.say(format!("Errors are root mean squares up to t = {until}, relative to each variable's own:"));
    answer.say(format!("  {each}; in the rates {}", percent(errors.rates)));
    let region: Vec<_> = full.model.state_names().into_iter().zip(region.iter().copied()).collect();
    let range =
        |(name, (low, high)): &(String, (f64, f64))| format!("{name}={}:{}", brief(*low), brief(*high));
    let ranges: Vec<String> = region.iter().take(MOST_RANGES).map(range).collect();
    let more = if region.len() > MOST_RANGES { ", ..." } else { "" };
    answer.say(format!("Region: {}{more}", ranges.join(", ")));
    if !answer.exact {
        answer.say("It is for the present parameter values, and untested outside that region.");
    }

    let failed = errors.by_start.iter().filter(|error| error.is_infinite()).count();
    if failed > 0 {
        answer.warnings.push(format!("the reduced model fails from {failed} of the {count} test starts; try a smaller region, or more groups"));
    } else if errors.runs > POOR && !is_magnified {
        let cure = if errors.rates < 0.25 * errors.runs {
            "its rates are far closer, so the runs may drift in phase or be chaotic: try an earlier --to"
        } else {
            "try more groups, or a smaller region"
        };
        answer.warnings.push(format!("the reduced model is off by {error}; {cure}"));
    }
    if *lost > 0 {
        let starts = counted(*lost, "start");
        answer.warnings.push(format!("the full model fails from {starts}, which were left out"));
    }
    answer.findings.validation = Some(Validation { over: *over, region, errors, end });
    Ok(())
}
