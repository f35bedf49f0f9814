//! Reproduction numbers: of each infection at each stable state without it, and of each invader.

mod choice;
mod derivation;
mod equations;
mod final_size;
pub mod formula;
mod groups;
mod next_generation;
mod outbreak;
mod periodic;
mod products;
mod report;
mod residents;
mod siphons;
mod start;
mod survey;
mod terms;

use std::collections::BTreeSet;

use verhulst_engine::{Id, Timing};
use verhulst_model::Model;
use verhulst_study::Result;

use super::find::Equilibrium;
use crate::state_space::StateSpace;

use equations::Equations;
use groups::{Group, Role};
use next_generation::{Flaw, Threshold};
use outbreak::Outbreak;
use periodic::Monodromy;
use residents::Resident;
use survey::Survey;

/// What a [`ReproductionNumber`] measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum ReproductionKind {
    /// R₀ of an infection, where no infection is present.
    Basic,
    /// The invasion number of a predator, a competitor or another species that is no infection.
    Invader,
    /// The invasion number of an infection, where another is endemic.
    Invasion,
}

/// The cases or offspring that each leaves while it is rare. It spreads if this is above 1.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReproductionNumber {
    /// The infected or invading states, by their places in `state`.
    pub infected: Vec<usize>,
    pub value: f64,
    /// The state that they enter, which is stable without them.
    pub state: Vec<f64>,
    pub kind: ReproductionKind,
    /// Their growth rate there. In a map, the logarithm of their factor for one step or season.
    pub invasion_rate: f64,
    /// The period, where the others do not rest but cycle through `state`.
    pub period: Option<f64>,
    /// The states of their siphon, lags included.
    group: Vec<usize>,
    /// The state is the one of a continuum that the first values mean.
    is_in_family: bool,
    alternates: bool,
    /// The value if births of infected are not counted as new cases. Infinite if they alone keep the infection up.
    horizontal: Option<f64>,
}

/// Why an infection has no R₀.
#[derive(Clone, Copy)]
enum Obstacle {
    Unsettled,
    NoHosts,
    Flawed(Flaw),
}

#[derive(Default)]
pub struct Reproduction {
    names: Vec<String>,
    /// By kind, then by group. Among a group's states, the one that the first values lead to comes first.
    numbers: Vec<ReproductionNumber>,
    outbreak: Option<Outbreak>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

/// A group's number at a state, with these gains for its new cases.
fn threshold(
    equations: &mut Equations<'_>,
    group: &Group,
    gains: &[Vec<Id>],
    resident: &Resident,
) -> std::result::Result<Threshold, Flaw> {
    let space = equations.space;
    match resident.period.or_else(|| space.is_seasonal().then(|| space.rule.step(&space.inputs).1)) {
        Some(period) => {
            Monodromy::new(equations, &group.states, gains, period).at(equations, &resident.state)
        }
        None => next_generation::threshold(equations, &group.states, &gains[0], &resident.state),
    }
}

impl Reproduction {
    /// `points` are the equilibria that are known, and `infected` is the text of `--infected`.
    pub fn find(
        model: &Model,
        space: &StateSpace,
        points: &[Equilibrium],
        infected: Option<&str>,
    ) -> Result<Self> {
        let chosen = infected.map(|names| choice::states(space, names)).transpose()?;
        // A season that runs until it is steady is not linear in a rare infection.
        if space.rule.system.jumps.iter().any(|jump| matches!(jump.timing, Timing::Steady)) {
            let why = chosen.map(|_| "there is no R₀ for seasons that run until they are steady".to_owned());
            return Ok(Self { warnings: why.into_iter().collect(), ..Self::default() });
        }
        let mut equations = Equations::new(model, space);
        let mut groups = groups::find(&mut equations);
        if let Some(chosen) = &chosen {
            choice::merge(&mut equations, &mut groups, chosen)?;
        }
        let mut found = Self { names: space.shown().to_vec(), ..Self::default() };
        let mut survey = Survey::new(space, points, &groups);
        let wanted = groups.iter().take(if chosen.is_some() { 1 } else { groups.len() });
        for group in wanted.filter(|group| group.role != Role::Host) {
            let named = group.states.iter().chain(chosen.iter().flatten()).map(|&k| space.owners[k]);
            let named: Vec<usize> = named.collect::<BTreeSet<_>>().into_iter().collect();
            found.add(&mut equations, group, &named, &survey.residents(group));
        }
        found.numbers.sort_by_key(|number| number.kind);
        found.outbreak = found.follow_outbreak(space, &groups);
        found.explain(space, &groups, chosen.as_deref());
        found.numbers.iter_mut().for_each(|number| number.state.truncate(space.shown().len()));
        Ok(found)
    }

    /// Adds a group's number at each of these states at which it can reproduce at all.
    fn add(
        &mut self,
        equations: &mut Equations<'_>,
        group: &Group,
        named: &[usize],
        residents: &[(Resident, ReproductionKind)],
    ) {
        let mut obstacle = Some(Obstacle::Unsettled);

        for (resident, kind) in residents {
            let Resident { state, is_in_family, period } = resident;
            let mut at = |gains: &[Vec<Id>]| threshold(equations, group, gains, resident);
            let has_hosts = group.hosts.is_empty() || group.hosts.iter().any(|&k| state[k] != 0.0);
            let outcome = has_hosts.then(|| at(&group.gains).map_err(Obstacle::Flawed));
            let outcome = outcome.unwrap_or(Err(Obstacle::NoHosts));
            if *kind == ReproductionKind::Basic
                && matches!(obstacle, Some(Obstacle::Unsettled | Obstacle::NoHosts))
            {
                obstacle = outcome.err();
            }
            let Ok(Threshold { number, invasion_rate, alternates }) = outcome else { continue };
            let horizontal = group.horizontal.as_ref().filter(|_| *kind == ReproductionKind::Basic);
            let horizontal = horizontal.map(|gains| at(gains).map_or(f64::INFINITY, |own| own.number));
            self.numbers.push(ReproductionNumber {
                infected: named.to_vec(),
                value: number,
                state: state.clone(),
                kind: *kind,
                period: *period,
                invasion_rate,
                group: group.states.clone(),
                is_in_family: *is_in_family,
                alternates,
                horizontal: horizontal.filter(|&horizontal| horizontal != number),
            });
        }
        // A 0 says only that some host is missing, which matters where there is no better state.
        let has_better = self.numbers.iter().any(|own| own.group == group.states && own.value > 0.0);
        let is_telling = |own: &ReproductionNumber| !has_better && own.kind == ReproductionKind::Basic;
        self.numbers.retain(|own| own.group != group.states || own.value > 0.0 || is_telling(own));
        let is_missing = group.role == Role::Infection && self.basic().all(|own| own.group != group.states);
        if let Some(obstacle) = obstacle.filter(|_| is_missing && !group.could_be_predator) {
            self.excuse(named, obstacle);
        }
    }

    /// Of all infections together, where nothing renews the susceptible.
    fn follow_outbreak(&self, space: &StateSpace, groups: &[Group]) -> Option<Outbreak> {
        let first = self.basic().next().filter(|first| first.is_in_family && !space.is_seasonal())?;
        let infected = self.infected();
        let origins =
            start::origins(space, &Vec::from_iter(groups.iter().filter(|it| it.role == Role::Infection)));
        let mut cases = infected.clone();
        cases.retain(|&k| origins.iter().any(|origin| origin.0 == k));
        outbreak::follow(space, &first.state, &infected, if cases.is_empty() { &infected } else { &cases })
    }

    /// The model's own states that carry an infection which has an R₀.
    pub fn infected(&self) -> Vec<usize> {
        (0..self.names.len()).filter(|k| self.basic().any(|own| own.group.contains(k))).collect()
    }

    pub fn numbers(&self) -> &[ReproductionNumber] {
        &self.numbers
    }

    fn basic(&self) -> impl Iterator<Item = &ReproductionNumber> + Clone {
        self.numbers.iter().filter(|number| number.kind == ReproductionKind::Basic)
    }

    /// The one number that stands for the model: the largest of the first kind, at the first state.
    pub fn principal(&self) -> Option<&ReproductionNumber> {
        let first = self.numbers.first().filter(|first| first.kind != ReproductionKind::Invasion)?;
        let rivals = self.numbers.iter().filter(|own| own.kind == first.kind && own.state == first.state);
        verhulst_numerics::least_by(rivals, |own| -own.value)
    }
}
