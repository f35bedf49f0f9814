//! What a fit found: estimates, their intervals, and how far to trust them.

mod curve;
mod diagnostics;
mod each;
mod fitted;
mod picture;
mod ranking;
mod saved;
mod sharing;

use std::fmt;
use std::sync::Arc;

pub use each::{Fits, fit_each};
pub use fitted::Fit;
pub use ranking::{Ranking, rank};
use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_model::Model;
use verhulst_study::inputs::Remarks;
use verhulst_study::{Answer, Error, Result, maybe, merged, number};
use verhulst_table::{DataSource, Table};
use verhulst_words::{brief, counted, listed, rounded, short};

use crate::estimate::{Estimate, estimates_json, estimates_table, keyed};
use crate::problem::{FitProblem, Replicate, Sheet, Unknown};
use crate::solve::{Solution, solve};
use crate::{FitOptions, FitView, Noise};

/// Finds the values under which the data are most likely. A search that does not settle is an error.
pub fn fit(model: &Model, data: &DataSource, options: &FitOptions) -> Result<Fit> {
    let sheet = Sheet::read(model, data, options)?;
    let mut fit = fit_replicates(&sheet, &sheet.replicates, options)?;
    fit.sharing = sharing::first_values(&sheet, &fit);
    Ok(fit)
}

fn fit_replicates(sheet: &Sheet, replicates: &[Replicate], options: &FitOptions) -> Result<Fit> {
    let problem = FitProblem::new(sheet, replicates, options)?;
    curve::check_end(&problem)?;
    let solution = solve(&problem, options).map_err(|error| match &problem.emptied {
        Some(cause) if !error.is_bad_input() => {
            Error::math(format!("the model cannot follow the data: {cause}"))
        }
        _ if error.is_bad_input() => error,
        _ => problem.design.warnings.iter().fold(error, Error::help),
    })?;
    let estimate = |(k, unknown): (usize, &Unknown)| {
        let value = solution.point.values[k];
        let error = solution.error(k);
        let margin = solution.uncertainty.quantile * error;
        let (low, high) = match &solution.profiles {
            Some(profiles) => (profiles[k][0].value(), profiles[k][1].value()),
            None if error.is_infinite() => (solution.bounds[k].low, solution.bounds[k].high),
            None => ((value - margin).max(unknown.low), (value + margin).min(unknown.high)),
        };
        let interval = (unknown.shown(low), unknown.shown(high));
        Estimate { name: unknown.name.clone(), value, error, interval }
    };
    let estimates: Vec<Estimate> = problem.unknowns.iter().enumerate().map(estimate).collect();
    let fit = Fit {
        misfit: problem.misfit(&solution.prediction),
        fitted: saved::fitted_model(&problem, &estimates)?,
        problem: Arc::new(problem),
        solution: Arc::new(solution),
        options: options.clone(),
        estimates,
        sharing: Remarks::default(),
    };
    if options.show == FitView::Curve {
        fit.curve()?;
    }
    Ok(fit)
}

impl Fit {
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    pub fn estimate(&self, name: &str) -> Option<&Estimate> {
        self.estimates.iter().find(|estimate| estimate.name == name)
    }

    /// The sum of the squared residuals; of the logarithms under lognormal noise, and of the roots under sqrt.
    pub fn rss(&self) -> f64 {
        self.plain_residuals().map(|residual| residual * residual).sum()
    }

    /// The model with the fitted values and the data's span of time, as `.pop` text.
    pub fn model_text(&self) -> String {
        self.fitted.standalone_text()
    }

    /// A row for each value that was fitted.
    pub fn residuals(&self) -> Table {
        let design = &self.problem.design;
        let mut table = Table::new(design.place_names(["observed", "fitted", "residual", "standardized"]));
        for (row, (observation, residual)) in
            design.observations.iter().zip(self.plain_residuals()).enumerate()
        {
            let values = [
                observation.value,
                self.solution.prediction.means[row],
                residual,
                self.misfit.residuals[row],
            ];
            table.push(design.place_cells(observation, values));
        }
        table
    }

    /// The fitted curves with their 95% confidence bands.
    pub fn curve(&self) -> Result<Table> {
        let design = &self.problem.design;
        let mut table = Table::new(design.place_names(["fitted", "low", "high"]));
        for point in curve::trace(self)? {
            table.push(design.place_cells(&point.observation, [point.mean, point.low, point.high]));
        }
        Ok(table)
    }

    fn plain_residuals(&self) -> impl Iterator<Item = f64> {
        let pairs = self.problem.design.observations.iter().zip(&self.solution.prediction.means);
        pairs.map(|(observation, &mean)| {
            self.problem.likelihood.pool(observation.series).residual(observation.value, mean)
        })
    }

    /// For each pool of observations, its name and its standard deviation or negative-binomial size.
    fn noise_levels(&self) -> Vec<(&str, f64)> {
        let FitProblem { design, likelihood, .. } = &*self.problem;
        let correction = match self.options.noise {
            Noise::Negbin => 1.0,
            _ => (design.observations.len() as f64 / self.problem.freedom() as f64).sqrt(),
        };
        let names = likelihood
            .pools
            .iter()
            .filter(|pool| pool.has_level())
            .map(|pool| pool.column.as_deref().unwrap_or("all"));
        names.zip(&self.misfit.levels).map(|(name, level)| (name, correction * level)).collect()
    }

    /// The noise of `--noise` with its levels, and that of each `observe`.
    fn noise_in_words(&self) -> String {
        let pools = &self.problem.likelihood.pools;
        let noise = self.options.noise;
        let level = match noise {
            Noise::Negbin => "size",
            Noise::Lognormal => "standard deviation on the log scale",
            Noise::Sqrt => "standard deviation of the roots",
            _ => "standard deviation",
        };
        let levels = self.noise_levels().into_iter().map(|(name, value)| match self.options.separate_noise {
            true => format!("{} for `{name}`", brief(value)),
            false => brief(value),
        });
        let levels = Some(listed(levels)).filter(|levels| !levels.is_empty());
        let levels = levels.map_or(String::new(), |levels| format!(", {level} {levels}"));
        let own = pools
            .iter()
            .filter_map(|pool| Some(format!("{} noise for `{}`", pool.law?.name(), pool.column.as_ref()?)));
        let common =
            pools.iter().any(|pool| pool.law.is_none()).then(|| format!("{} noise{levels}", noise.name()));
        listed(own.chain(common))
    }

    fn headline(&self) -> String {
        let spell = |Estimate { name, value, error, .. }: &Estimate| match error.is_finite() {
            true => format!("{name} = {} ± {}", brief(*value), rounded(*error, 2)),
            false => format!("{name} undetermined"),
        };
        let kind = if self.solution.starts == 1 { "nearest" } else { "best" };
        let values = counted(self.problem.design.observations.len(), "value");
        let quality = match self.explained() {
            part if part.is_nan() => String::new(),
            part if part <= 0.0 => " It explains none of the variation in the data.".into(),
            part => format!(" It explains {}% of the variation in the data.", (1000.0 * part).floor() / 10.0),
        };
        if self.options.evaluate {
            return format!(
                "With the model's own values, {values} have the log-likelihood {}.{quality}",
                short(self.log_likelihood())
            );
        }
        format!("The {kind} fit to {values} has {}.{quality}", listed(self.estimates.iter().map(spell)))
    }

    fn method_notes(&self) -> Vec<String> {
        let Solution { starts, agreeing, profiles, .. } = &*self.solution;
        let [rss, log_likelihood] = [self.rss(), self.log_likelihood()].map(short);
        let measures = format!(
            "{}; RSS {rss}, log-likelihood {log_likelihood}, AIC {:.2}",
            self.noise_in_words(),
            self.aic()
        );
        if self.options.evaluate {
            return vec![measures];
        }
        vec![
            measures,
            match profiles {
                Some(_) => "the 95% intervals are by profile likelihood".into(),
                None => "the 95% intervals are from the standard errors; --profile follows the likelihood itself".into(),
            },
            match starts {
                1 => "this is the optimum downhill from the model's values; without --starts 1, better ones are looked for".into(),
                _ => format!("{agreeing} of {starts} starts reached this optimum; a search cannot prove that none is better"),
            },
        ]
    }
}

impl Answer for Fit {
    fn summary(&self) -> Option<String> {
        Some(self.headline())
    }

    fn json(&self) -> Value {
        let Solution { uncertainty, starts, agreeing, profiles, .. } = &*self.solution;
        let correlation = |i: usize, j: usize| {
            let (a, b) = (self.estimates[i].error, self.estimates[j].error);
            let is_known = a.is_finite() && b.is_finite();
            maybe(is_known.then(|| (uncertainty.covariance[(i, j)] / a / b).clamp(-1.0, 1.0)))
        };
        let levels: Value =
            self.noise_levels().into_iter().map(|(name, level)| (name, number(level))).collect();
        let series = self.problem.design.series.iter().enumerate();
        let rest = json!({
            "interval_method": if profiles.is_some() { "profile" } else { "wald" },
            "correlations": keyed(&self.estimates, |i| keyed(&self.estimates, |j| correlation(i, j))),
            "rss": number(self.rss()),
            "aic": number(self.aic()),
            "aicc": number(self.aicc()),
            "log_likelihood": number(self.log_likelihood()),
            "log_likelihood_error": 0,
            "explained": number(self.explained()),
            "observations": self.problem.design.observations.len(),
            "noise": self.problem.likelihood.pools[0].name(),
            "noises": series.map(|(k, series)| (&series.column, self.problem.likelihood.pool(k).name())).collect::<Value>(),
            "noise_levels": levels,
            "starts": starts,
            "agreeing_starts": agreeing,
            "residuals": self.residuals().to_json(),
            "curve": self.table().filter(|_| self.options.show == FitView::Curve).map(|curve| curve.to_json()),
            "model": self.model_text(),
        });
        merged(estimates_json(self.headline(), &self.estimates), rest)
    }

    fn table(&self) -> Option<Table> {
        match self.options.show {
            FitView::Residuals => Some(self.residuals()),
            FitView::Curve => self.curve().ok(),
            FitView::Estimates if self.options.evaluate => {
                let mut table = Table::new(["log_likelihood", "rss"]);
                table.push([self.log_likelihood(), self.rss()]);
                Some(table)
            }
            FitView::Estimates | FitView::Model => Some(estimates_table(&self.estimates)),
        }
    }

    fn text(&self) -> Option<String> {
        (self.options.show == FitView::Model).then(|| self.model_text())
    }

    fn figure(&self) -> Result<Figure> {
        picture::of_fit(self)
    }

    fn notes(&self) -> Vec<String> {
        let reading_notes = &self.problem.design.notes[..];
        [
            &[self.headline()],
            reading_notes,
            &self.sharing.notes,
            &self.method_notes(),
            &diagnostics::notes(self),
        ]
        .concat()
    }

    fn warnings(&self) -> Vec<String> {
        [self.problem.design.warnings.clone(), self.sharing.warnings.clone(), diagnostics::warnings(self)]
            .concat()
    }
}

impl fmt::Debug for Fit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = f.debug_struct("Fit");
        shown.field("estimates", &self.estimates).field("rss", &self.rss()).finish_non_exhaustive()
    }
}
