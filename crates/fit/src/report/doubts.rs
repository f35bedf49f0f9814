//! The reasons not to take a fit at its word. No test here depends on the units.

use super::Fit;
use crate::problem::{Design, Mode};
use crate::solve::{AGREEMENT, End, Tangle};
use crate::wording::{brief, listed, rough};
use crate::{Estimate, Noise};

pub(super) fn warnings(fit: &Fit) -> Vec<String> {
    let mut warnings: Vec<String> = Vec::new();
    for tangle in &fit.solution.spread.tangles {
        let warning = about_tangle(fit, tangle);
        warnings.extend((!warnings.contains(&warning)).then_some(warning));
    }
    warnings.extend((0..fit.estimates.len()).filter_map(|k| about_unknown(fit, k)));
    warnings.extend(about_profiles(fit));
    warnings.extend(about_search(fit));
    warnings.extend(about_dispersion(fit));
    if fit.options.to.is_some() && fit.estimates.iter().any(|estimate| estimate.error.is_infinite()) {
        warnings.push(
            "beyond the data the band is too narrow: it leaves out what the data do not determine".into(),
        );
    }
    warnings
}

pub(super) fn notes(fit: &Fit) -> Vec<String> {
    let (design, mut notes) = (&fit.problem.design, Vec::new());
    let (correlation, pairs) = autocorrelation(design, &fit.misfit.residuals);
    if fit.explained() > 1.0 - 1e-14 {
        notes.push(
            "the model meets the data to within rounding, so the errors and AIC measure only that".into(),
        );
    } else if design.mode != Mode::Pairs && correlation > 0.3 && correlation * (pairs as f64).sqrt() > 2.33 {
        notes.push(format!(
            "each residual resembles the last (correlation {correlation:.2}): the model misses something, and the \
             intervals, which assume independent errors, are too narrow"
        ));
    }
    let is_rough =
        |estimate: &&Estimate| estimate.error.is_finite() && estimate.error > estimate.value.abs() / 3.0;
    let names = listed(fit.estimates.iter().filter(is_rough).map(|estimate| &estimate.name));
    if !names.is_empty() && !fit.options.profile {
        notes.push(format!("the error is large for {names}, so the true interval may be lopsided and far wider; --profile finds it"));
    }
    let sizes: Vec<f64> = (0..design.series.len()).map(|series| design.typical_value(series)).collect();
    let ratio =
        sizes.iter().copied().fold(0.0, f64::max) / sizes.iter().copied().fold(f64::INFINITY, f64::min);
    if fit.options.noise == Noise::Normal && !fit.options.separate_noise && ratio > 10.0 {
        notes.push(format!(
            "one column is {} times the size of another, and so rules the fit; --noise lognormal or --separate-noise evens them",
            rough(ratio)
        ));
    }
    notes
}

/// Between neighbours in time within one series and run, and the number of such pairs.
fn autocorrelation(design: &Design, residuals: &[f64]) -> (f64, usize) {
    let (mut last, mut products, mut pairs) = (vec![None; design.series.len()], 0.0, 0);
    for (reading, residual) in design.readings.iter().zip(residuals) {
        if let Some((_, earlier)) =
            last[reading.series].replace((reading.course, residual)).filter(|last| last.0 == reading.course)
        {
            products += earlier * residual;
            pairs += 1;
        }
    }
    (products / residuals.iter().map(|residual| residual * residual).sum::<f64>(), pairs)
}

fn about_tangle(fit: &Fit, tangle: &Tangle) -> String {
    let names: Vec<&str> = tangle.members.iter().map(|&(k, _)| &*fit.estimates[k].name).collect();
    let how = if tangle.is_flat() { "cannot" } else { "can hardly" };
    let what = match names[..] {
        [first, second] => format!("the data {how} separate {first} from {second}"),
        _ => format!("the data {how} separate {}", listed(&names)),
    };
    let known = combination(fit, tangle).map_or(String::new(), |known| format!(", but they give {known}"));
    format!(
        "{what}: changed together, they fit about as well{known}; hold one at a known value with --fix and --set"
    )
}

/// The difference, sum, ratio or product of two tangled unknowns, if one of these stays the same along the tangle.
fn combination(fit: &Fit, tangle: &Tangle) -> Option<String> {
    let [(i, along_first), (j, along_second)] = tangle.members[..] else { return None };
    let (first, second) = (&fit.estimates[i], &fit.estimates[j]);
    let (a, b) = (first.value, second.value);
    let candidates = [
        (" - ", a - b, 1.0, -1.0),
        (" + ", a + b, 1.0, 1.0),
        ("/", a / b, 1.0 / b, -a / b / b),
        ("*", a * b, b, a),
    ];
    let drift = |&(_, _, by_first, by_second): &(&str, f64, f64, f64)| {
        let (one, other) = (by_first * along_first, by_second * along_second);
        (one + other).abs() / (one.abs() + other.abs())
    };
    let limit = if tangle.is_flat() { 1e-4 } else { 0.02 };
    let steady = candidates.into_iter().filter(|candidate| drift(candidate) < limit);
    let (sign, value, by_first, by_second) = steady.min_by(|a, b| drift(a).total_cmp(&drift(b)))?;
    let mut slopes = vec![0.0; fit.estimates.len()];
    (slopes[i], slopes[j]) = (by_first, by_second);
    let error = fit.solution.spread.error_of(&slopes);
    (error < value.abs())
        .then(|| format!("{}{sign}{} = {} ± {}", first.name, second.name, brief(value), rough(error)))
}

fn about_unknown(fit: &Fit, k: usize) -> Option<String> {
    let (solution, unknown, estimate) = (&*fit.solution, &fit.problem.unknowns[k], &fit.estimates[k]);
    let (name, value) = (&estimate.name, brief(unknown.shown(estimate.value)));
    let has_effect = solution.point.score.information[(k, k)] > 0.0;
    Some(match () {
        _ if !has_effect && !solution.has_run_off(k) => {
            format!(
                "{name} has no effect on the fitted values near {value}, so the data say nothing about it; leave it out with --fix"
            )
        }
        _ if solution.is_on_bound(k) => format!(
            "{name} sits on a bound, at {value}: the best fit lies beyond, so the errors and intervals are only a guide"
        ),
        _ if solution.has_run_off(k) => format!(
            "the data do not determine {name}: the fit keeps improving as it runs off towards infinity; a model without it fits as well"
        ),
        _ if estimate.error.is_infinite() && !solution.spread.is_tangled(k, 1.0) => {
            format!("the data do not determine {name}, which has almost no effect near {value}")
        }
        _ if !unknown.has_range
            && unknown.measured.is_none()
            && unknown.value > 0.0
            && estimate.value < -1e-3 * estimate.error =>
        {
            format!(
                "{name} is positive in the model, but the fit makes it {value}; to rule that out, declare it `in [0, inf)`"
            )
        }
        _ => return None,
    })
}

fn about_profiles(fit: &Fit) -> Vec<String> {
    let mut warnings = Vec::new();
    for (estimate, ends) in fit.estimates.iter().zip(fit.solution.profiles.iter().flatten()) {
        for (end, side) in ends.iter().zip(["lower", "upper"]) {
            warnings.extend(match end {
                End::Open(bound) if bound.is_infinite() => Some(format!("the data set no {side} limit on {}", estimate.name)),
                End::Lost(value) => Some(format!(
                    "the profile of {} could not be followed past {}, so its true {side} limit may lie further out",
                    estimate.name,
                    brief(*value)
                )),
                _ => None,
            });
        }
    }
    warnings
}

fn about_search(fit: &Fit) -> Vec<String> {
    let (problem, solution, mut warnings) = (&*fit.problem, &*fit.solution, Vec::new());
    let can_step = problem.design.mode == Mode::Trajectory && problem.design.measures_states();
    let advice =
        if can_step { "raise --starts, or for erratic data try --one-step" } else { "raise --starts" };
    if solution.starts >= 2 * AGREEMENT && solution.agreeing < AGREEMENT {
        let (agreeing, starts) = (solution.agreeing, solution.starts);
        warnings.push(format!("only {agreeing} of {starts} starts reached this optimum, so a better one may well exist; {advice}"));
    }
    if let Some(rival) = &solution.rival {
        let values = problem.spell(&rival.values);
        warnings.push(format!(
            "quite different values fit about as well, and the intervals do not cover them: {values}"
        ));
    }
    if fit.explained() < 0.05 {
        let what = "the model follows the data little or no better than a constant does";
        let erratic = if can_step { "; for erratic data try --one-step" } else { "" };
        warnings.push(format!("{what}; check the columns, and the values that are held{erratic}"));
    }
    warnings
}

/// Pearson's statistic, by the normal approximation to its chi-squared law.
fn about_dispersion(fit: &Fit) -> Option<String> {
    let freedom = fit.problem.freedom() as f64;
    let dispersion = fit.misfit.residuals.iter().map(|residual| residual * residual).sum::<f64>() / freedom;
    (fit.options.noise == Noise::Poisson && dispersion > (1.0 + 4.0 * (2.0 / freedom).sqrt()).max(1.5)).then(|| {
        format!(
            "the counts vary {} times as much as Poisson noise allows, so the intervals are too narrow; use --noise negbin",
            rough(dispersion)
        )
    })
}
