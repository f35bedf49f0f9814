//! Sorts the observations by their noise, and checks that they suit it.

use verhulst_model::{Distribution, Model};
use verhulst_study::Result;
use verhulst_words::short;

use super::{Design, Likelihood, Observation, Prediction, laws};
use crate::{FitOptions, Noise};

/// Observations that share one noise.
pub(crate) struct Pool {
    pub rows: Vec<usize>,
    /// Under an `observe`, the kind whose scale evens the scatter best. The search begins with least squares on that.
    pub noise: Noise,
    pub law: Option<Distribution>,
    /// Its column, unless it has all that are under `--noise`.
    pub column: Option<String>,
}

impl Pool {
    pub fn name(&self) -> &'static str {
        self.law.map_or(self.noise.name(), Distribution::name)
    }

    pub fn is_least_squares(&self) -> bool {
        self.law.is_none() && matches!(self.noise, Noise::Normal | Noise::Lognormal | Noise::Sqrt)
    }

    pub fn has_level(&self) -> bool {
        self.law.is_none() && !matches!(self.noise, Noise::Poisson | Noise::Binomial)
    }

    /// Whether it is for counts whose mean decides their variance.
    pub fn has_no_spread(&self) -> bool {
        matches!(self.name(), "poisson" | "binomial")
    }

    /// What `rss` sums the squares of.
    pub fn residual(&self, value: f64, mean: f64) -> f64 {
        match self.name() {
            "lognormal" => (value / mean).ln(),
            "sqrt" => value.sqrt() - mean.max(0.0).sqrt(),
            _ => value - mean,
        }
    }

    /// Whether a prediction leaves the value in this row any chance.
    pub fn admits(
        &self,
        &Observation { value, trials, .. }: &Observation,
        prediction: &Prediction,
        row: usize,
    ) -> bool {
        let mean = prediction.means[row];
        match (self.law, self.noise) {
            (Some(law), _) => laws::score(law, value, prediction.arguments[row], 0.0).deviance.is_finite(),
            (None, Noise::Binomial) => {
                trials == 0.0 || laws::binomial(value, trials, mean / trials).deviance.is_finite()
            }
            (None, Noise::Normal | Noise::Sqrt) => self.noise.stabilised(mean).0.is_finite(),
            _ => mean.is_finite() && (mean > 0.0 || mean == value),
        }
    }

    /// Why a value cannot be of this kind, and what to do.
    fn objection(
        &self,
        &Observation { value, trials, .. }: &Observation,
    ) -> Option<(String, Option<&'static str>)> {
        let (needs, help) = match self.name() {
            "lognormal" if value <= 0.0 && self.law.is_none() => (
                "needs positive values",
                Some("for counts use --noise negbin; if 0 marks a gap, add --missing 0"),
            ),
            "lognormal" | "gamma" if value <= 0.0 => {
                ("needs positive values", Some("for counts use `negbin`; if 0 marks a gap, add --missing 0"))
            }
            "beta" if value <= 0.0 || value >= 1.0 => ("needs values between 0 and 1", None),
            "poisson" | "negbin" | "binomial" if value < 0.0 => ("is for counts", None),
            "sqrt" | "exponential" if value < 0.0 => ("needs values that are not negative", None),
            "binomial" if self.law.is_none() && !(value <= trials && trials.is_finite()) => {
                let out_of = if trials.is_nan() { "no number".to_owned() } else { short(trials) };
                return Some((
                    format!("it is out of {out_of}"),
                    Some("--trials gives the number that each count is out of"),
                ));
            }
            _ => return None,
        };
        Some((format!("{} noise {needs}", self.name()), help))
    }
}

impl Noise {
    pub(crate) fn name(self) -> &'static str {
        ["normal", "lognormal", "poisson", "negbin", "binomial", "sqrt"][self as usize]
    }

    /// The variance-stabilising transformation of a value, and its slope. Poisson's is that of Anscombe (1948).
    pub(crate) fn stabilised(self, value: f64) -> (f64, f64) {
        match self {
            Self::Normal => (value, 1.0),
            Self::Lognormal => (value.ln(), 1.0 / value),
            Self::Poisson | Self::Binomial => ((value + 0.375).sqrt(), 0.5 / (value + 0.375).sqrt()),
            Self::Negbin => (value.ln_1p(), 1.0 / (1.0 + value)),
            Self::Sqrt if (-laws::PAST_BOUND..=0.0).contains(&value) => (0.0, 0.0),
            Self::Sqrt => (value.sqrt(), 0.5 / value.sqrt()),
        }
    }

    fn nearest(law: Distribution) -> Self {
        match law {
            Distribution::Lognormal | Distribution::Gamma => Self::Lognormal,
            Distribution::Poisson | Distribution::Binomial => Self::Poisson,
            Distribution::Negbin => Self::Negbin,
            Distribution::Exponential => Self::Sqrt,
            _ => Self::Normal,
        }
    }
}

impl Likelihood {
    pub(super) fn new(model: &Model, design: &Design, options: &FitOptions) -> Result<Self> {
        let mut pools: Vec<Pool> = Vec::new();
        let mut pool_of = Vec::new();
        for series in &design.series {
            if let Some(line) = series.law.as_ref().filter(|line| line.distribution == Distribution::Uniform)
            {
                let message = "`fit` cannot take uniform noise, whose likelihood has no slope to follow";
                return Err(model
                    .error(line.span, message)
                    .help("use `normal`, or `beta` for a bounded value")
                    .into());
            }
            let law = series.law.as_ref().map(|line| line.distribution);
            let column = (law.is_some() || options.separate_noise).then(|| series.column.clone());
            let shared = pools.iter().position(|pool| pool.column.is_none() && column.is_none());
            pool_of.push(shared.unwrap_or(pools.len()));
            let noise = law.map_or(options.noise, Noise::nearest);
            pools.extend(shared.is_none().then(|| Pool { rows: Vec::new(), noise, law, column }));
        }
        let mut warnings = Vec::new();
        let mut has_warned = vec![false; pools.len()];
        for (row, observation @ &Observation { series, value, line, .. }) in
            design.observations.iter().enumerate()
        {
            let pool = &mut pools[pool_of[series]];
            pool.rows.push(row);
            let what = || format!("`{}` is {}", design.series[series].column, short(value));
            if let Some((why, help)) = pool.objection(observation) {
                let error = design.fault(line, &format!("{}, but {why}", what()));
                return Err(help.into_iter().fold(error, |error, help| error.help(help)));
            }
            let name = pool.name();
            let is_odd = matches!(name, "poisson" | "negbin" | "binomial") && value.fract() != 0.0;
            if is_odd && !std::mem::replace(&mut has_warned[pool_of[series]], true) {
                warnings.push(format!("{name} noise is for whole counts, but on line {line} {}: the errors and intervals depend on the unit", what()));
            }
        }
        let values =
            |pool: &Pool| Vec::from_iter(pool.rows.iter().map(|&row| design.observations[row].value));
        let mut roots = pools.iter().filter(|pool| pool.name() == "sqrt").map(values);
        if roots.any(|values| values.contains(&0.0) && values.iter().any(|value| value.fract() != 0.0)) {
            warnings.push("under sqrt noise a 0 is weighed as a count of 0, but these are not counts, so the AIC does not compare with that of another noise".into());
        }
        if (options.noise != Noise::Normal || options.separate_noise)
            && pools.iter().all(|pool| pool.law.is_some())
        {
            warnings.push(
                "the options for the noise have no effect, since every column has its `observe` line".into(),
            );
        }
        Ok(Self { pools, pool_of, warnings })
    }
}
