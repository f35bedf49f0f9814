//! The straight line of Morisita (1965). Logistic growth, sampled every τ, obeys `N(t+τ)/N(t) − 1 = α − β·N(t+τ)`
//! exactly, with `α = exp(rτ) − 1` and `β = α/K`. So one regression gives r and K, with no guess.

use serde_json::Value;
use verhulst_figure::{Figure, Layer, Panel};
use verhulst_numerics::{LineFit, least_by, mean};
use verhulst_study::{Answer, Error, Result, number};
use verhulst_table::{DataSource, Table, exact};
use verhulst_words::{brief, counted, short};

use super::census::{Census, Forecast};
use crate::estimate::{estimates_json, estimates_table};
use crate::solve::student_quantile;
use crate::{Estimate, GrowthOptions};

/// Intervals this near in length count as equal: calendar years and months differ a little.
const EVEN: f64 = 0.01;
/// A smaller fall of the gain, relative to α, is rounding: exponential growth must not pass for a huge K.
const LEAST_SLOWING: f64 = 1e-12;

/// The logistic's r and K from a straight line.
#[derive(Clone, Debug)]
pub struct Morisita {
    census: Census,
    step: f64,
    /// Each later count, and its relative gain on the one before.
    points: Vec<(f64, f64)>,
    /// r, K, α and β.
    estimates: [Estimate; 4],
    projection: Option<Forecast>,
}

/// Uses the intervals of the commonest length, since the line holds for one τ.
pub fn morisita(data: &DataSource, options: &GrowthOptions) -> Result<Morisita> {
    let mut census = Census::read(data, options)?;
    let usable = (census.since()?.unwrap_or(0)..census.last()).filter(|&k| census.counts[k] > 0.0);
    let mut intervals: Vec<(f64, usize)> =
        usable.map(|k| (census.times[k + 1] - census.times[k], k)).collect();
    intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
    let alike = |first: usize| {
        &intervals[first..intervals.partition_point(|other| other.0 <= (1.0 + EVEN) * intervals[first].0)]
    };
    let even = (0..intervals.len()).rev().map(alike).max_by_key(|even| even.len()).unwrap_or_default();
    let count = even.len();
    if count < 3 {
        let message =
            format!("Morisita's line needs 3 intervals of one length, and `{}` has {count}", census.name);
        return Err(Error::input(message).help("`verhulst fit logistic-growth TABLE` takes uneven times"));
    }
    let step = mean(even.iter().map(|interval| interval.0));
    let point = |k: usize| (census.counts[k + 1], census.counts[k + 1] / census.counts[k] - 1.0);
    let points: Vec<(f64, f64)> = even.iter().map(|interval| point(interval.1)).collect();
    let used = format!("used {} of length {}", counted(count, "interval"), short(step));
    census.notes.push(match census.last() - count {
        0 => used,
        left => format!("{used}, and left out {left} of other lengths, from a count of 0 or before --since"),
    });

    let mut line = Morisita { estimates: regress(&points, step)?, census, step, points, projection: None };
    line.projection = line.census.project(|time| line.logistic(time))?;
    Ok(line)
}

/// Ordinary least squares, with the errors of r and K by the delta method.
fn regress(points: &[(f64, f64)], step: f64) -> Result<[Estimate; 4]> {
    let count = points.len() as f64;
    let LineFit { slope, mean_x, mean_y, squares_x } = LineFit::of(points);
    let beta = -slope;
    let alpha = mean_y + beta * mean_x;
    let slows = beta * mean_x > LEAST_SLOWING * alpha.abs();
    if !(alpha > 0.0 && slows) {
        let why = match slows {
            true => "even a small population would not grow",
            false => "growth does not slow as the population rises",
        };
        return Err(Error::math(format!("Morisita's line gives no carrying capacity: {why}"))
            .help("these counts are not logistic; `verhulst growth TABLE` gives their rates"));
    }
    let variance = points.iter().map(|(x, y)| (y - alpha + beta * x).powi(2)).sum::<f64>() / (count - 2.0);
    let estimate = |name: &str, value: f64, by_alpha: f64, by_beta: f64| {
        // The mean gain and the slope are independent, and α = mean gain + β·mean count.
        let leverage = by_alpha.powi(2) / count + (by_alpha * mean_x + by_beta).powi(2) / squares_x;
        let error = (variance * leverage).sqrt();
        let margin = student_quantile(count - 2.0) * error;
        Estimate { name: name.into(), value, error, interval: (value - margin, value + margin) }
    };
    Ok([
        estimate("r", alpha.ln_1p() / step, 1.0 / ((1.0 + alpha) * step), 0.0),
        estimate("K", alpha / beta, 1.0 / beta, -alpha / beta / beta),
        estimate("alpha", alpha, 1.0, 0.0),
        estimate("beta", beta, 0.0, 1.0),
    ])
}

impl Morisita {
    /// `r`, `K`, `alpha` and `beta`.
    pub fn estimates(&self) -> &[Estimate] {
        &self.estimates
    }

    /// The logistic model over the span of the counts, as `.pop` text.
    pub fn model_text(&self) -> String {
        let (first, last) = self.census.span();
        let [r, capacity, ..] = self.values();
        let [r, capacity, start, first, last] = [r, capacity, self.logistic(first), first, last].map(exact);
        format!(
            "# Logistic growth, by Morisita's line\nparam r = {r}, K = {capacity}\ninit N = {start}\nN' = r*N*(1 - N/K)\ntime {first}..{last}\n"
        )
    }

    fn values(&self) -> [f64; 4] {
        self.estimates.each_ref().map(|estimate| estimate.value)
    }

    /// The curve through the anchor.
    fn logistic(&self, time: f64) -> f64 {
        let [r, capacity, ..] = self.values();
        let (start, count) = self.anchor();
        capacity / (1.0 + (capacity / count - 1.0) * (-r * (time - start)).exp())
    }

    /// The time and count nearest K/2, where a count fixes the curve's position best.
    fn anchor(&self) -> (f64, f64) {
        let Census { times, counts, .. } = &self.census;
        let positive = (0..counts.len()).filter(|&k| counts[k] > 0.0);
        let nearest = least_by(positive, |&k| (counts[k] - 0.5 * self.estimates[1].value).abs()).unwrap_or(0);
        (times[nearest], counts[nearest])
    }

    fn headline(&self) -> String {
        let [r, capacity, ..] = self.values().map(brief);
        let name = &self.census.name;
        format!(
            "Morisita's line gives `{name}` the logistic rate r = {r} and the carrying capacity K = {capacity}."
        )
    }
}

impl Answer for Morisita {
    fn summary(&self) -> Option<String> {
        Some(self.headline())
    }

    fn json(&self) -> Value {
        let mut all = estimates_json(self.headline(), &self.estimates);
        all["step"] = number(self.step);
        all["projection"] = self.projection.as_ref().map(|projection| projection.table().to_json()).into();
        all["model"] = self.model_text().into();
        all
    }

    fn table(&self) -> Option<Table> {
        Some(self.projection.as_ref().map_or_else(|| estimates_table(&self.estimates), Forecast::table))
    }

    fn figure(&self) -> Result<Figure> {
        let [_, capacity, alpha, _] = self.values();
        let (later, gains): (Vec<f64>, Vec<f64>) = self.points.iter().copied().unzip();
        let line = Panel::new("N(t+τ)", "N(t+τ)/N(t) − 1")
            .layer(Layer::horizontal(0.0))
            .layer(Layer::line([0.0, capacity], [alpha, 0.0]).colour(0))
            .layer(Layer::markers(later, gains).ink());
        let (first, last) = self.census.span();
        let end = self.projection.as_ref().map_or(last, |projection| projection.end().0.max(last));
        let times: Vec<f64> = (0..=200).map(|k| first + (end - first) * f64::from(k) / 200.0).collect();
        let curve =
            Layer::line(&times, times.iter().map(|&time| self.logistic(time))).colour(0).label("logistic");
        let counts = self.census.panel(false).layer(curve).layer(Layer::horizontal(capacity).dashed());
        let title = format!("Morisita's line, τ = {}", short(self.step));
        Ok(Figure::new(title).columns(2).panels([line, counts]))
    }

    fn notes(&self) -> Vec<String> {
        let anchor = self.census.shown(self.anchor().0);
        let method = [
            format!("the line leaves the curve's position open; it is drawn through the count nearest K/2, at {anchor}"),
            "each count is on both axes, so the errors are only a guide; `verhulst fit logistic-growth TABLE` fits the curve itself".into(),
        ];
        [&[self.headline()], &self.census.notes[..], &method].concat()
    }

    fn warnings(&self) -> Vec<String> {
        let flat = "the line's slope cannot be told from 0, so the data set no upper limit on K";
        let flat = (self.estimates[3].interval.0 <= 0.0).then(|| flat.into());
        self.census.warnings.iter().cloned().chain(flat).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_line_has_the_textbook_errors() {
        // 1 − x/10 with the residuals (1, −2, 1)/100: s² = 6e-4, Sxx = 2, and the mean of x is 2.
        let [r, capacity, alpha, beta] = regress(&[(1.0, 0.91), (2.0, 0.78), (3.0, 0.71)], 2.0).unwrap();
        let alpha_error = (6e-4_f64 * (1.0 / 3.0 + 4.0 / 2.0)).sqrt();
        // The error of a line's zero is s/β·√(1/n + (K − x̄)²/Sxx).
        let capacity_error = 10.0 * (6e-4_f64 * (1.0 / 3.0 + 64.0 / 2.0)).sqrt();
        for (found, value, error) in [
            (alpha, 1.0, alpha_error),
            (beta, 0.1, 3e-4_f64.sqrt()),
            (r, 2f64.ln() / 2.0, alpha_error / 4.0),
            (capacity, 10.0, capacity_error),
        ] {
            assert!((found.value - value).abs() < 1e-12 && (found.error - error).abs() < 1e-12, "{found:?}");
        }
    }
}
