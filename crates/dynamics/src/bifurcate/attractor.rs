//! What runs can end on, and the words for it.

use serde_json::{Value, json};
use verhulst_study::maybe;
use verhulst_words::{comma_list, listed};

use crate::orbit::ClosedOrbit;
use crate::state_space::StateSpace;
use crate::text::{json_list, state_json};
use crate::tolerance::SMALL;

/// More states than this are told by those that are absent, if they are fewer.
const MOST_NAMED: usize = 3;

/// The sort of an [`Attractor`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum AttractorKind {
    /// A state of rest, or in a seasonal model one that repeats each season.
    Equilibrium,
    /// A limit cycle, or a map's periodic orbit.
    Cycle,
    /// Swings that last and were not seen to repeat: chaos, a torus or a very long cycle.
    Other,
}

impl AttractorKind {
    /// As in JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Equilibrium => "equilibrium",
            Self::Cycle => "cycle",
            Self::Other => "other",
        }
    }
}

/// Something on which runs end, at some values of the parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Attractor {
    /// Its sort.
    pub kind: AttractorKind,
    /// The places in `state` of all but the absent populations.
    pub present: Vec<usize>,
    /// One of its points. A counter is NaN.
    pub state: Vec<f64>,
    /// Of a cycle: in time for a flow, and otherwise in steps or seasons.
    pub period: Option<f64>,
    /// As in `period-2 cycle (x, y)`. Attractors that are alike have the same.
    label: String,
}

/// Whether the state is an amount, which cannot fall below zero.
pub fn is_population(space: &StateSpace, k: usize) -> bool {
    space.region[k].0 >= 0.0 && space.keeps_sign[k]
}

/// Among populations, a state is one too if it is pushed below zero only far from where the model goes, as by births
/// that turn negative above a carrying capacity.
pub fn admit_populations(space: &mut StateSpace) {
    if space.is_seasonal() || !space.is_kolmogorov.contains(&true) {
        return;
    }
    let rare = space.with_traces(&vec![0.0; space.size()], SMALL);
    for k in 0..space.size() {
        let holds = |state: &Vec<f64>| {
            let mut state = state.clone();
            state[k] = 0.0;
            let change = space.rule.rounded(&state, &space.inputs).0[k];
            change >= 0.0 || change.is_nan()
        };
        space.keeps_sign[k] = space.keeps_sign[k]
            || space.region[k].0 >= 0.0
                && !space.goes_negative(k)
                && space.trajectory.iter().chain([&rare]).all(holds);
    }
}

impl Attractor {
    pub(super) fn of(space: &StateSpace, orbit: &ClosedOrbit) -> Self {
        let kind = if orbit.is_equilibrium() { AttractorKind::Equilibrium } else { AttractorKind::Cycle };
        let period = orbit.period(space).filter(|_| !orbit.is_equilibrium());
        Self::new(space, kind, &orbit.points[0], &orbit.support(), period)
    }

    pub(super) fn new(
        space: &StateSpace,
        kind: AttractorKind,
        state: &[f64],
        support: &[bool],
        period: Option<f64>,
    ) -> Self {
        let shown = || space.variables().filter(|&k| k < space.shown().len());
        let (present, absent): (Vec<_>, Vec<_>) =
            shown().partition(|&k| support[k] || !is_population(space, k));
        let names = |states: &[usize]| comma_list(states.iter().map(|&k| &space.names[k]));
        let who = match (present.len(), absent.len()) {
            (0, count) if count > MOST_NAMED => " (all absent)".to_owned(),
            (0, _) => format!(" ({} absent)", listed(absent.iter().map(|&k| &space.names[k]))),
            (1, 0) => String::new(),
            (_, 0) if !shown().all(|k| is_population(space, k)) => String::new(),
            (count, 0) if count > MOST_NAMED => " (all present)".to_owned(),
            (count, fewer) if count > MOST_NAMED && fewer < count => format!(" (without {})", names(&absent)),
            _ => format!(" ({})", names(&present)),
        };
        let label = match (kind, period) {
            (AttractorKind::Cycle, Some(steps)) if !space.is_flow() => format!("period-{steps} cycle{who}"),
            (AttractorKind::Other, _) => format!("irregular swings{who}"),
            _ => format!("{}{who}", kind.name()),
        };
        Self { kind, present, state: space.visible(state), period, label }
    }

    /// Whether they are of one sort, with the same states present, and in a map of the same period.
    pub(super) fn is_like(&self, other: &Self) -> bool {
        self.label == other.label && self.present == other.present
    }
}

/// Puts the simplest first, and those that are alike together.
pub fn sort(attractors: &mut [Attractor]) {
    attractors.sort_by_key(|one| (one.kind, one.present.len(), one.present.clone(), one.label.clone()));
}

/// Of sorted attractors, as in `equilibrium (x) + 2 cycles (x, y)`.
pub fn label(attractors: &[Attractor]) -> String {
    let counted = |alike: &[Attractor]| match alike.len() {
        1 => alike[0].label.clone(),
        count => {
            let plural = alike[0].label.replacen("equilibrium", "equilibria", 1);
            let plural = if alike[0].kind == AttractorKind::Cycle {
                plural.replacen("cycle", "cycles", 1)
            } else {
                plural
            };
            format!("{count} {plural}")
        }
    };
    match attractors {
        [] => "no attractor: runs escape".to_owned(),
        _ => attractors.chunk_by(Attractor::is_like).map(counted).collect::<Vec<_>>().join(" + "),
    }
}

pub fn json(names: &[String], attractors: &[Attractor]) -> Value {
    json_list(attractors, |one| {
        json!({
            "kind": one.kind.name(),
            "present": json_list(&one.present, |&k| names[k].clone().into()),
            "state": state_json(names, &one.state),
            "period": maybe(one.period),
        })
    })
}
