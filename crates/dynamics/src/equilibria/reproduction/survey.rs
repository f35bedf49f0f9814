//! The states that each group may enter: those without it that are stable while it stays away.

use std::collections::BTreeMap;

use super::groups::{Group, Role};
use super::residents::{Face, Resident};
use super::{ReproductionKind as Kind, start};
use crate::equilibria::find::Equilibrium;
use crate::linear_algebra::times;
use crate::state_space::StateSpace;
use crate::tolerance::SAME;

/// If the hosts die out from their first values, they are tried again this many times as numerous.
const LARGER_STARTS: [f64; 2] = [10.0, 1000.0];

pub struct Survey<'a> {
    space: &'a StateSpace,
    points: &'a [Equilibrium],
    groups: &'a [Group],
    /// By the states that are absent.
    known: BTreeMap<Vec<usize>, Vec<Resident>>,
}

impl<'a> Survey<'a> {
    pub fn new(space: &'a StateSpace, points: &'a [Equilibrium], groups: &'a [Group]) -> Self {
        Self { space, points, groups, known: BTreeMap::new() }
    }

    /// The listed equilibria that lack these states, and are stable without them.
    fn listed(&self, absent: &[usize]) -> Vec<Resident> {
        let face = Face::new(self.space, absent);
        let may_be = |point: &&Equilibrium| {
            let is_invaded = point.invasion_rates.iter().any(|(k, rate)| *rate > 0.0 && !absent.contains(k));
            point.is_isolated() && !is_invaded && absent.iter().all(|&k| point.state[k] == 0.0)
        };
        let judged = self.points.iter().filter(may_be).filter_map(|point| face.judged(point.state.clone()));
        judged.map(|resident| Resident { is_in_family: false, ..resident }).collect()
    }

    /// The stable states without these groups, led by the one that the first values mean.
    fn without(&mut self, groups: &[&Group], may_run: bool) -> Vec<Resident> {
        let space = self.space;
        let absent: Vec<usize> = groups.iter().flat_map(|group| group.states.clone()).collect();
        if let Some(known) = self.known.get(&absent).filter(|known| !may_run || !known.is_empty()) {
            return known.clone();
        }
        let mut all = self.listed(&absent);
        let face = Face::new(space, &absent);
        let start = start::before_infection(space, groups);
        let reached = face.resting(&start).or_else(|| may_run.then(|| face.settled(&start))?);
        let is_same = |a: &Resident, b: &Resident| {
            space
                .variables()
                .all(|k| (a.state[k] - b.state[k]).abs() <= SAME * a.state[k].abs().max(b.state[k].abs()))
        };
        if let Some(reached) = reached {
            // A listed point is the more exact. One that the totals fix is also right where the start was not.
            let is_fixed =
                !reached.is_in_family && space.laws.iter().any(|law| !law.is_counter) && !all.is_empty();
            match all.iter().position(|known| is_same(known, &reached)) {
                Some(place) => all[..=place].rotate_right(1),
                None if is_fixed => {}
                None => all.insert(0, reached),
            }
        }
        let has_hosts = |resident: &Resident| {
            groups
                .iter()
                .any(|group| group.hosts.is_empty() || group.hosts.iter().any(|&k| resident.state[k] != 0.0))
        };
        for factor in LARGER_STARTS {
            if may_run && !all.is_empty() && !all.iter().any(has_hosts) {
                let larger = face.settled(&times(factor, &start));
                all.extend(larger.filter(|larger| !larger.is_in_family && has_hosts(larger)));
            }
        }
        self.known.insert(absent, all.clone());
        all
    }

    /// Those without the group and all its like, and then those that are stable without it alone.
    pub fn residents(&mut self, group: &Group) -> Vec<(Resident, Kind)> {
        let (space, groups) = (self.space, self.groups);
        let is_infection = group.role == Role::Infection;
        let is_alike = |other: &&Group| match other.role {
            _ if group.lives_on(&other.states) && !is_infection => false,
            _ if !group.hosts.is_empty() && group.hosts.iter().all(|k| other.states.contains(k)) => false,
            Role::Infection => true,
            Role::Consumer => !is_infection || other.states.iter().all(|&k| space.first()[k] == 0.0),
            _ => false,
        };
        let is_like_or_self = |other: &&Group| other.states == group.states || is_alike(other);
        let alike: Vec<&Group> = groups.iter().filter(is_like_or_self).collect();
        let mut all = Vec::new();
        if group.role != Role::Competitor {
            let kind = if is_infection { Kind::Basic } else { Kind::Invader };
            all.extend(self.without(&alike, is_infection).into_iter().map(|resident| (resident, kind)));
        }
        let is_present =
            |other: &Group, resident: &Resident| other.states.iter().any(|&k| resident.state[k] != 0.0);
        for resident in self.listed(&group.states) {
            let mut present = groups.iter().filter(|other| is_present(other, &resident));
            let (is_shared, kind) = match is_infection {
                true => (present.any(|other| other.role == Role::Infection), Kind::Invasion),
                false => (present.next().is_some() || !group.hosts.is_empty(), Kind::Invader),
            };
            if is_shared && all.iter().all(|(known, _)| known.state != resident.state) {
                all.push((resident, kind));
            }
        }
        all
    }
}
