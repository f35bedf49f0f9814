//! One equilibrium, and what is known of the states near it.

use std::cmp::{Ordering, Reverse};

use serde_json::{Value, json};
use verhulst_linalg::{Complex, Matrix};

use super::family::Family;
use super::stability;
use crate::floquet;
use crate::linear_algebra::support;
use crate::newton::{Newton, NewtonRoot};
use crate::spectrum::{self, Eigenmode};
use crate::state_space::StateSpace;
use crate::text::{modes_json, state_json, verdict};

/// What the equations are like at an equilibrium.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Regularity {
    /// They have a derivative, whose eigenvalues give the stability.
    Smooth,
    /// The flows on the two sides of a switch cancel. The eigenvalues are those of sliding along the switch.
    Sliding,
    /// It lies exactly on a switch or a corner, and is judged by runs.
    Switch,
    /// They are 0/0 or have an infinite slope, and it is judged by runs.
    Singular,
}

/// Which of the starts near an equilibrium lead to it. Those on a mere curve or face, as at a saddle, do not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Attracts {
    All,
    Some,
    None,
    Undecided,
}

impl From<Option<bool>> for Attracts {
    fn from(stable: Option<bool>) -> Self {
        stable.map_or(Self::Undecided, |is_stable| if is_stable { Self::All } else { Self::None })
    }
}

/// One equilibrium, or a point that stands for a line or surface of them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Equilibrium {
    /// In the order of [`Equilibria::state_names`](crate::Equilibria::state_names), with NaN for one that only counts.
    pub state: Vec<f64>,
    /// `None` if the eigenvalues do not decide it, as at a centre or on an attracting line.
    pub stable: Option<bool>,
    /// The table's `type`, as in `stable focus`, `saddle` or `attracting line`.
    pub kind: String,
    /// Each absent species, by its place in `state`, and its growth rate when rare. In a map, the logarithm of its factor.
    pub invasion_rates: Vec<(usize, f64)>,
    pub regularity: Regularity,
    /// For a line or surface, this is said of the piece that the point stands for.
    pub attracts: Attracts,
    pub(crate) modes: Vec<Eigenmode>,
    /// Of a map's multipliers.
    pub(crate) logs: Vec<Complex>,
    pub(crate) family: Option<Family>,
}

impl Equilibrium {
    /// As (real, imaginary), the fastest growing first. For a map, the multipliers. Conserved totals have none.
    /// A multiplier beyond the range of `f64` is infinite or 0 here, and whole in [`Self::log_multipliers`].
    pub fn eigenvalues(&self) -> Vec<(f64, f64)> {
        self.modes.iter().map(Eigenmode::parts).collect()
    }

    /// Of a map, as (logarithm of the modulus, angle). A flow has none.
    pub fn log_multipliers(&self) -> Vec<(f64, f64)> {
        self.logs.iter().map(|log| (log.re, log.im)).collect()
    }

    /// False on a line or surface of equilibria.
    pub fn is_isolated(&self) -> bool {
        self.family.is_none()
    }

    /// On a line or surface, the states that may be chosen freely, by their places in `state`. The others follow.
    pub fn free_states(&self) -> &[usize] {
        self.family.as_ref().map_or(&[], |family| &family.free)
    }

    /// On a surface of which only part attracts, the inequalities that hold on that part, if they were found.
    pub fn attracting_where(&self) -> Option<&[String]> {
        self.family.as_ref()?.division.as_ref()?.conditions.as_deref()
    }

    /// Whether the Jacobian here says how nearby states move, so that the point can be continued.
    pub(crate) fn is_smooth(&self) -> bool {
        self.regularity == Regularity::Smooth
    }

    /// Whether it matters to the model's runs, yet has no Jacobian by which to continue it.
    pub(crate) fn is_beyond_continuation(&self) -> bool {
        !self.is_smooth() && self.draws_runs() || self.modes.iter().any(|mode| mode.value.re.is_infinite())
    }

    pub(crate) fn draws_runs(&self) -> bool {
        matches!(self.attracts, Attracts::All | Attracts::Some)
    }

    /// Judged by its linear terms.
    pub(super) fn new(newton: &Newton<'_>, root: &NewtonRoot, family: Option<Family>) -> Self {
        let (modes, logs) = stability::spectrum(newton, root);
        let stable = spectrum::stability(&modes).filter(|_| !modes.is_empty());
        let kind = match &family {
            Some(Family { attracts, free, division, .. }) => {
                let pull = attracts
                    .map_or("undecided", |attracts| if attracts { "attracting" } else { "repelling" });
                let part = if division.is_some() { "part of a " } else { "" };
                format!("{pull} {part}{}", if free.len() == 1 { "line" } else { "surface" })
            }
            None => if modes.is_empty() { "undecided" } else { spectrum::kind(&modes) }.to_owned(),
        };
        Self {
            state: root.state.clone(),
            invasion_rates: invasion_rates(newton.space, &root.state),
            regularity: Regularity::Smooth,
            attracts: family.as_ref().map_or(stable, |family| family.attracts).into(),
            stable,
            kind,
            modes,
            logs,
            family,
        }
    }

    /// One of a seasonal model, from the Jacobians of the season's parts.
    pub(super) fn of_factors(space: &StateSpace, state: Vec<f64>, factors: &[Matrix]) -> Option<Self> {
        let blocks = floquet::of_factors(space, factors, &(0..state.len()).collect::<Vec<_>>())?;
        let is_absent = |&k: &usize| state[k] == 0.0 && space.is_produced[k] && !space.is_counter(k);
        let absent = blocks.iter().filter(|block| block.states.iter().all(is_absent));
        let invasion_rates =
            absent.flat_map(|block| block.states.iter().map(|&k| (k, block.rate()))).collect();
        let logs = floquet::gathered(space, blocks)?;
        let modes: Vec<_> =
            logs.iter().map(|&log| floquet::mode(log, 100.0 * space.rule.precision())).collect();
        let stable = spectrum::stability(&modes);
        space.contains(&state).then(|| Self {
            kind: spectrum::kind(&modes).to_owned(),
            invasion_rates,
            modes,
            logs,
            ..Self::irregular(state, Regularity::Smooth, (stable.into(), stable))
        })
    }

    /// One that the model's own Jacobian says nothing of.
    pub(super) fn irregular(
        state: Vec<f64>,
        regularity: Regularity,
        (attracts, stable): (Attracts, Option<bool>),
    ) -> Self {
        let pull = match attracts {
            Attracts::All if stable != Some(true) => "attracting",
            Attracts::Some => "partly attracting",
            _ => verdict(stable),
        };
        Self {
            state,
            stable,
            kind: format!("{pull} {} point", word(regularity)),
            invasion_rates: Vec::new(),
            regularity,
            attracts,
            modes: Vec::new(),
            logs: Vec::new(),
            family: None,
        }
    }

    pub(crate) fn json(&self, names: &[String]) -> Value {
        json!({
            "state": state_json(names, &self.state),
            "eigenvalues": modes_json(&self.modes),
            "stable": self.stable,
            "type": self.kind,
            "regularity": word(self.regularity),
            "attracts": word(self.attracts),
        })
    }
}

/// The name of a variant, as JSON and the table have it.
pub(super) fn word(variant: impl std::fmt::Debug) -> String {
    format!("{variant:?}").to_lowercase()
}

pub(super) fn invasion_rates(space: &StateSpace, state: &[f64]) -> Vec<(usize, f64)> {
    let groups = stability::invaders(space, state).into_iter();
    groups.flat_map(|(group, rate)| group.into_iter().map(move |k| (k, rate))).collect()
}

pub(super) fn present(state: &[f64]) -> usize {
    state.iter().filter(|&&x| x != 0.0).count()
}

/// Those with the fewest states present come first.
pub(super) fn sort(points: &mut [Equilibrium]) {
    let key =
        |point: &Equilibrium| (present(&point.state), Reverse(support(&point.state)), point.state.clone());
    points.sort_by(|a, b| key(a).partial_cmp(&key(b)).unwrap_or(Ordering::Equal));
}
