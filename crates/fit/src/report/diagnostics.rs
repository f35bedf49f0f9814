//! The reasons not to take a fit at its word. No test here depends on the units.

use std::collections::BTreeSet;

use verhulst_model::{Builtin, Distribution, Expr, ExprKind, Observed};
use verhulst_numerics::{dot, extent, least_by};
use verhulst_study::traps;
use verhulst_words::{brief, listed, rounded};

use super::Fit;
use crate::problem::{Design, FitMode, Pool, Predictor};
use crate::solve::{AGREEMENT, End, Ridge, Solution};
use crate::{Estimate, Noise};

/// With less of the variance unexplained, the residuals are in the seventh digit of the data's spread.
const EXACT_FIT: f64 = 1e-14;
/// How much a combination may change along a flat ridge, relative to its terms: well above the error of the direction.
const FLAT_DRIFT: f64 = 1e-4;
/// The same along a ridge that is only weak, and so need not follow the combination exactly.
const WEAK_DRIFT: f64 = 0.02;
/// In standard errors. An estimate that is nearer to 0 has no sign worth a warning.
const CLEARLY_NEGATIVE: f64 = -1e-3;

/// A fit that explains less of the variance is little better than a constant.
const NO_BETTER: f64 = 0.05;

pub(super) fn warnings(fit: &Fit) -> Vec<String> {
    let mut warnings = Vec::from_iter(fit.problem.emptied.clone());
    if !warnings.is_empty() && fit.explained() < NO_BETTER {
        // Any other warning would blame the parameters for it.
        return warnings;
    }
    warnings.extend(fit.problem.likelihood.warnings.clone());
    warnings
        .extend(fit.solution.prediction.idle_event.map(|event| traps::idle_event(&fit.problem.model, event)));
    warnings.extend(about_first_values(fit));
    warnings.extend(about_logarithms(fit));
    warnings.extend(linked(&fit.solution.uncertainty.ridges).iter().map(|ridges| about_ridges(fit, ridges)));
    warnings.extend((0..fit.estimates.len()).filter_map(|k| about_unknown(fit, k)));
    warnings.extend(fit.solution.prediction.loss.clone());
    warnings.extend(about_profiles(fit));
    warnings.extend(about_search(fit));
    warnings.extend(about_dispersion(fit));
    if fit.problem.to.is_some() && fit.estimates.iter().any(|estimate| estimate.error.is_infinite()) {
        let narrow = "beyond the data the band is too narrow: it leaves out what the data do not determine";
        warnings.push(narrow.into());
    }
    warnings
}

pub(super) fn notes(fit: &Fit) -> Vec<String> {
    let design = &fit.problem.design;
    let mut notes = Vec::new();
    notes.extend(fit.solution.prediction.stopped_at.map(|time| {
        let time = design.spell_time(design.timeline.data_time(time));
        format!("the model stops at {time}, and later rows are compared with the states that it stopped in")
    }));
    if fit.explained() > 1.0 - EXACT_FIT {
        let exact = "the model meets the data to within rounding, so the errors and AIC measure only that";
        notes.push(exact.into());
    } else if let Some(correlation) = clear_autocorrelation(fit) {
        notes.push(format!(
            "each residual resembles the last (correlation {correlation:.2}): the model misses something, and the \
             intervals, which assume independent errors, are too narrow"
        ));
    }
    let is_vague =
        |estimate: &&Estimate| estimate.error.is_finite() && estimate.error > estimate.value.abs() / 3.0;
    let names = listed(fit.estimates.iter().filter(is_vague).map(|estimate| &estimate.name));
    if !names.is_empty() && !fit.options.profile {
        notes.push(format!("the error is large for {names}, so the true interval may be lopsided and far wider; --profile finds it"));
    }
    let (least, most) = extent(design.typical_values());
    let ratio = most / least;
    if matches!(&fit.problem.likelihood.pools[..], [only] if only.noise == Noise::Normal) && ratio > 10.0 {
        notes.push(format!(
            "one column is {} times the size of another, and so rules the fit; --noise lognormal or --separate-noise evens them",
            rounded(ratio, 2)
        ));
    }
    notes
}

/// The same doubts without their numbers, to be said once of many replicates.
pub(super) fn kinds_of_doubt(fit: &Fit) -> Vec<String> {
    let is_patterned = fit.explained() <= 1.0 - EXACT_FIT && clear_autocorrelation(fit).is_some();
    let patterned =
        "each residual resembles the last, so the model misses something and the intervals are too narrow";
    is_patterned.then(|| patterned.to_owned()).into_iter().collect()
}

fn clear_autocorrelation(fit: &Fit) -> Option<f64> {
    let design = &fit.problem.design;
    let (correlation, pairs) = autocorrelation(design, &fit.misfit.residuals);
    (design.mode != FitMode::Pairs && correlation > 0.3 && correlation * (pairs as f64).sqrt() > 2.33)
        .then_some(correlation)
}

/// For a lognormal whose first argument, at the model's own values, is nearer to the data than its exponential is.
fn about_logarithms(fit: &Fit) -> Option<String> {
    let problem = &fit.problem;
    let is_log =
        |part: &Expr| matches!(part.kind, ExprKind::Call(Builtin::Log | Builtin::Log10 | Builtin::Log1p, _));
    let lacks_log = |line: &&Observed| {
        line.distribution == Distribution::Lognormal && !problem.model.reads(&line.arguments[0], is_log)
    };
    let (series, line) = problem
        .design
        .series
        .iter()
        .enumerate()
        .find_map(|(k, it)| Some((k, it.law.as_ref().filter(lacks_log)?)))?;
    let own = Vec::from_iter(problem.unknowns.iter().map(|unknown| unknown.value));
    let prediction = Predictor::new(problem, &fit.solution.solver).predict_one(&problem.design, &own).ok()?;
    let rows = || {
        problem.design.observations.iter().zip(&prediction.arguments).filter(|pair| pair.0.series == series)
    };
    let nearer = rows()
        .filter(|(it, [mean, ..])| 2.0 * (mean / it.value).ln().abs() < (mean - it.value.ln()).abs())
        .count();
    (2 * nearer > rows().count()).then(|| {
        format!("the first argument of `lognormal` is the mean of the logarithm, but that of `observe {}` looks like the value itself; write `lognormal(log(...), ...)`", line.column)
    })
}

/// A first value that follows from parameters has no bound of its own.
fn about_first_values(fit: &Fit) -> Option<String> {
    let values = fit.fitted.initial_values();
    let state = (0..values.len()).find(|&state| fit.problem.is_population[state] && values[state] < 0.0)?;
    let name = &fit.fitted.state_names()[state];
    Some(format!(
        "the fit makes {name} start at {}, below 0; give the parameters in its `init` ranges that rule that out",
        brief(values[state])
    ))
}

/// Between neighbours in time within one series and run, and the number of such pairs.
fn autocorrelation(design: &Design, residuals: &[f64]) -> (f64, usize) {
    let mut last = vec![None; design.series.len()];
    let mut products = Vec::new();
    for (observation, residual) in design.observations.iter().zip(residuals) {
        let earlier = last[observation.series].replace((observation.run, residual));
        products.extend(earlier.filter(|last| last.0 == observation.run).map(|last| last.1 * residual));
    }
    (products.iter().sum::<f64>() / dot(residuals, residuals), products.len())
}

/// Ridges that share an unknown span one surface, whose directions are arbitrary, and so get one warning.
fn linked(ridges: &[Ridge]) -> Vec<Vec<&Ridge>> {
    let mut groups: Vec<Vec<&Ridge>> = Vec::new();
    for ridge in ridges {
        let meets = |other: &&Ridge| other.members.iter().any(|a| ridge.members.iter().any(|b| a.0 == b.0));
        let joined: Vec<&Ridge> = groups.extract_if(.., |group| group.iter().any(meets)).flatten().collect();
        groups.push([joined, vec![ridge]].concat());
    }
    groups
}

fn about_ridges(fit: &Fit, ridges: &[&Ridge]) -> String {
    let members: BTreeSet<usize> =
        ridges.iter().flat_map(|ridge| &ridge.members).map(|member| member.0).collect();
    let names: Vec<&str> = members.into_iter().map(|k| &*fit.estimates[k].name).collect();
    let how = if ridges[0].is_flat() { "cannot" } else { "can hardly" };
    let what = match names[..] {
        [first, second] => format!("{first} from {second}"),
        _ => listed(&names),
    };
    let known = if let [ridge] = ridges { combination(fit, ridge) } else { None };
    let known = known.map_or(String::new(), |known| format!(", but they give {known}"));
    let held = if ridges.len() == 1 {
        "one at a known value".to_owned()
    } else {
        format!("{} of them at known values", ridges.len().min(names.len() - 1))
    };
    format!(
        "the data {how} separate {what}: changed together, they fit about as well{known}; hold {held} with --fix and --set"
    )
}

/// The difference, sum, ratio or product of a ridge's two unknowns, if one of these stays the same along it.
fn combination(fit: &Fit, ridge: &Ridge) -> Option<String> {
    let [(i, along_first), (j, along_second)] = ridge.members[..] else { return None };
    let (first, second) = (&fit.estimates[i], &fit.estimates[j]);
    let (a, b) = (first.value, second.value);
    // Each with its gradient.
    let sums = [(" - ", a - b, [1.0, -1.0]), (" + ", a + b, [1.0, 1.0])];
    let products = [("/", a / b, [1.0 / b, -a / b / b]), ("*", a * b, [b, a])];
    let drift = |&(_, _, [by_first, by_second]): &(&str, f64, [f64; 2])| {
        let (one, other) = (by_first * along_first, by_second * along_second);
        (one + other).abs() / (one.abs() + other.abs())
    };
    let limit = if ridge.is_flat() { FLAT_DRIFT } else { WEAK_DRIFT };
    let steadiest = least_by(sums.into_iter().chain(products), drift);
    let (sign, value, gradient) = steadiest.filter(|candidate| drift(candidate) < limit)?;
    let mut slopes = vec![0.0; fit.estimates.len()];
    [slopes[i], slopes[j]] = gradient;
    let error = fit.solution.uncertainty.error_of(&slopes);
    (error < value.abs())
        .then(|| format!("{}{sign}{} = {} ± {}", first.name, second.name, brief(value), rounded(error, 2)))
}

fn about_unknown(fit: &Fit, k: usize) -> Option<String> {
    let solution = &fit.solution;
    let unknown = &fit.problem.unknowns[k];
    let estimate @ Estimate { name, .. } = &fit.estimates[k];
    let value = brief(unknown.shown(estimate.value));
    let has_effect = solution.information(k) > 0.0;
    let seemed_positive = !unknown.has_range && unknown.measured.is_none() && unknown.value > 0.0;
    Some(match () {
        _ if !has_effect && !solution.has_run_off(k) => format!(
            "{name} has no effect on the fitted values near {value}, so the data say nothing about it; leave it out with --fix"
        ),
        _ if solution.is_on_bound(k) => format!(
            "{name} sits on a bound, at {value}: the best fit lies beyond, so the errors and intervals are only a guide"
        ),
        _ if solution.has_run_off(k) => format!(
            "the data do not determine {name}: the fit keeps improving as it runs off towards infinity; a model without it fits as well"
        ),
        _ if estimate.error.is_infinite() && !solution.uncertainty.is_on_ridge(k, 1.0) => {
            format!("the data do not determine {name}, which has almost no effect near {value}")
        }
        _ if seemed_positive && estimate.value < CLEARLY_NEGATIVE * estimate.error => format!(
            "{name} is positive in the model, but the fit makes it {value}; to rule that out, declare it `in [0, inf)`"
        ),
        _ => return None,
    })
}

fn about_profiles(fit: &Fit) -> Vec<String> {
    let mut warnings = Vec::new();
    for (Estimate { name, .. }, ends) in fit.estimates.iter().zip(fit.solution.profiles.iter().flatten()) {
        for (end, side) in ends.iter().zip(["lower", "upper"]) {
            let value = brief(end.value());
            warnings.extend(match end {
                End::Open(bound) if bound.is_infinite() => Some(format!("the data set no {side} limit on {name}")),
                End::Lost(_) => Some(format!("the profile of {name} could not be followed past {value}, so its true {side} limit may lie further out")),
                _ => None,
            });
        }
    }
    warnings
}

fn about_search(fit: &Fit) -> Vec<String> {
    let Fit { problem, solution, .. } = fit;
    let Solution { starts, agreeing, .. } = **solution;
    let mut warnings = Vec::new();
    let can_step = problem.design.mode == FitMode::Trajectory && problem.design.measures_states();
    let advice =
        if can_step { "raise --starts, or for erratic data try --one-step" } else { "raise --starts" };
    if starts >= 2 * AGREEMENT && agreeing < AGREEMENT {
        warnings.push(format!("only {agreeing} of {starts} starts reached this optimum, so a better one may well exist; {advice}"));
    }
    if let Some(rival) = &solution.rival {
        let what = "quite different values fit about as well, and the intervals do not cover them";
        warnings.push(format!("{what}: {}", problem.spell(rival)));
    }
    if fit.explained() < NO_BETTER {
        let what = "the model follows the data little or no better than a constant does";
        let erratic = if can_step { "; for erratic data try --one-step" } else { "" };
        warnings.push(format!("{what}; check the columns, and the values that are held{erratic}"));
    }
    warnings
}

/// Pearson's statistic, by the normal approximation to its chi-squared law.
fn about_dispersion(fit: &Fit) -> Vec<String> {
    let problem = &fit.problem;
    let about = |pool: &Pool| {
        let freedom = (problem.freedom() * pool.rows.len()) as f64 / problem.design.observations.len() as f64;
        let dispersion =
            pool.rows.iter().map(|&row| fit.misfit.residuals[row].powi(2)).sum::<f64>() / freedom;
        let limit = (1.0 + 4.0 * (2.0 / freedom).sqrt()).max(1.5);
        let times = rounded(dispersion, 2);
        let of = pool.column.as_ref().map_or(String::new(), |column| format!(" of `{column}`"));
        let (name, mend) = match (pool.name(), pool.law) {
            ("poisson", None) => ("Poisson", "use --noise negbin".to_owned()),
            ("poisson", _) => ("Poisson", "use `negbin`".to_owned()),
            (name, _) => {
                (name, format!("the errors should be about {} times as large", rounded(dispersion.sqrt(), 2)))
            }
        };
        (dispersion > limit).then(|| {
            format!("the counts{of} vary {times} times as much as {name} noise allows, so the intervals are too narrow; {mend}")
        })
    };
    problem.likelihood.pools.iter().filter(|pool| pool.has_no_spread()).filter_map(about).collect()
}
