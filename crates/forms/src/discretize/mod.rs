//! From a flow to a map, by one of several finite-difference schemes.

mod elimination;
mod exact;
mod kahan;
mod patankar;
mod positive;
mod rules;
pub(crate) mod terms;
mod totals;

use verhulst_model::{Expr, ExprKind, Model};
use verhulst_study::TimeSpan;
use verhulst_symbolic::times;

use self::positive::positive;
use self::rules::MapRules;
pub(crate) use self::rules::STEP;
use crate::edit::{fresh, left_side, rename};
use crate::flatten::{flatten, keeping_indices};
use crate::stability::changed_stability;
use crate::{Derivation, Error, Result, budgeted, refusal};

const DEFAULT_STEP: f64 = 0.1;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Scheme {
    /// Positive at every step, with the flow's equilibria
    #[default]
    Positive,
    /// Modified Patankar: positive, and keeps the flow's totals
    Patankar,
    /// Kahan's reversible scheme of second order, for quadratic flows
    Kahan,
    /// Euler's explicit step
    Euler,
}

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct DiscretizeOptions {
    /// How to turn rates into steps
    #[arg(long, value_enum, default_value_t)]
    pub scheme: Scheme,
    /// In the positive scheme, use the new values of the states that come earlier
    #[arg(long)]
    pub sequential: bool,
    /// Give the exact map of a linear, logistic or other Riccati equation
    #[arg(long, conflicts_with_all = ["scheme", "sequential"])]
    pub exact: bool,
    /// The value of the map's parameter dt [default: 0.1]
    #[arg(long, value_name = "H", allow_hyphen_values = true, value_parser = verhulst_study::parse_number)]
    pub dt: Option<f64>,
}

impl Scheme {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Positive => "positive",
            Self::Patankar => "patankar",
            Self::Kahan => "kahan",
            Self::Euler => "euler",
        }
    }
}

/// A map that follows the flow, with its step as the parameter `dt`.
pub fn discretize(model: &Model, options: &DiscretizeOptions) -> Result<Derivation> {
    let dt = options.dt.unwrap_or(DEFAULT_STEP);
    TimeSpan::check_length("--dt", dt)?;
    let mut derived = map_of(model, options)?;
    if !options.exact {
        derived.warnings.extend(changed_stability(model, &derived.model, dt));
    }
    Ok(derived)
}

/// The map, with no look at how it behaves at its step.
pub(crate) fn map_of(model: &Model, options: &DiscretizeOptions) -> Result<Derivation> {
    let dt = options.dt.unwrap_or(DEFAULT_STEP);
    if options.sequential && (options.exact || options.scheme != Scheme::Positive) {
        return Err(Error::input("--sequential belongs to the positive scheme alone"));
    }
    let renamed = model.declares(STEP).then(|| fresh(model, STEP));
    let model = match &renamed {
        Some(new) => &model.derive(rename(model, STEP, new))?,
        None => model,
    };
    let flat =
        || if model.syntax().indices.is_empty() { Ok(model.clone()) } else { flatten(model, &|_| None) };
    let by = |model: &Model, title, scheme: fn(&Model) -> Result<MapRules>| {
        let mut rules = scheme(model)?;
        rules.notes.extend(renamed.iter().map(|new| format!("The flow's own `{STEP}` is now `{new}`.")));
        rules.into_map(model, title, dt)
    };
    if !options.exact && matches!(options.scheme, Scheme::Positive | Scheme::Patankar) {
        check_start(model)?;
    }
    budgeted("discretizing", || match options.scheme {
        _ if options.exact => by(model, "exact map", exact::exact),
        Scheme::Euler => by(model, "Euler's scheme", |model| Ok(euler(model))),
        Scheme::Kahan => by(model, "Kahan's scheme", kahan::kahan),
        Scheme::Patankar => by(&flat()?, "modified Patankar scheme", patankar::patankar),
        Scheme::Positive if options.sequential => {
            by(&flat()?, "sequential positive scheme", |flat| positive(flat, true))
        }
        Scheme::Positive => {
            keeping_indices(model, |model| by(model, "positive scheme", |model| positive(model, false)))
        }
    })
}

fn check_start(model: &Model) -> Result<()> {
    let Some(state) = model.initial_values().iter().position(|value| *value < 0.0) else { return Ok(()) };
    let element = model.states()[state];
    let place = model.initial_line(element).map(|line| line.value.span).unwrap_or_default();
    let name = model.name_of(element);
    let message = format!("this scheme is for states that are not negative, but `{name}` starts below zero");
    Err(refusal(model, place, message, "`--scheme kahan` and `--scheme euler` take states of either sign"))
}

fn euler(model: &Model) -> MapRules {
    let mut rules = MapRules::default();
    for line in &model.syntax().equations {
        let scaled = |rate: &Expr| times(Expr::name(STEP), rate.clone());
        let value = match &line.value.kind {
            ExprKind::Neg(rate) => left_side(line) - scaled(rate),
            _ => left_side(line) + scaled(&line.value),
        };
        rules.set(line, value);
    }
    rules.note("Each x' = f becomes x(t+1) = x + dt*f. The fixed points are the flow's equilibria, and its totals are kept.");
    rules.note("The error is of first order in dt. At large steps states can turn negative, and orbits can cycle or turn chaotic.");
    rules
}

#[cfg(test)]
mod tests {
    use verhulst_algebra::{Fraction, ratio};
    use verhulst_symbolic::{Setup, SymbolicSystem};

    use super::*;

    /// One step of length 1 from the start, exactly.
    fn stepped(flow: &str, scheme: Scheme) -> Vec<Fraction> {
        let options = DiscretizeOptions { scheme, dt: Some(1.0), ..Default::default() };
        let map = discretize(&Model::parse(flow).unwrap(), &options).unwrap().model;
        let system = SymbolicSystem::with(&map, Setup { present_values: true, ..Setup::default() }).unwrap();
        let start = |state| Some(Fraction::from(map.initial_values()[state as usize] as i64));
        system.equations().unwrap().iter().map(|rule| rule.substitute(start).unwrap()).collect()
    }

    #[test]
    fn on_linear_exchange_the_schemes_are_the_classical_ones() {
        let flow = "init x = 1, y = 0\nx' = y - 5*x\ny' = 5*x - y";
        let pair = |x, y, denominator| [x, y].map(|n| Fraction::from(ratio(n, denominator)));
        // x − 1/6 decays at the rate 6. Backward Euler divides it by 7, the trapezoidal rule multiplies it by −1/2,
        // and forward Euler by −5.
        assert_eq!(stepped(flow, Scheme::Patankar), pair(2, 5, 7));
        assert_eq!(stepped(flow, Scheme::Kahan), pair(-1, 5, 4));
        assert_eq!(stepped(flow, Scheme::Euler), pair(-4, 5, 1));
        // (x + y)/(1 + 5) and (y + 5x)/(1 + 1), which lose the total.
        assert_eq!(stepped(flow, Scheme::Positive), pair(1, 15, 6));
    }

    #[test]
    fn kahans_method_is_exact_for_quadratic_decay() {
        // x = 3/(1 + 3t).
        assert_eq!(stepped("init x = 3\nx' = -x^2", Scheme::Kahan), [ratio(3, 4).into()]);
    }
}
