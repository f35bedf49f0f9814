//! Finds the infections, consumers and other species of a model, and the terms by which each reproduces.
//!
//! Each is a minimal siphon. It lives on others if it gains by contact with them. It is then an infection if its hosts
//! are a closed or a fed population, or if it gains just what they lose, so that individuals only change their class.

use std::collections::BTreeMap;

use verhulst_engine::{Clock, Id};

use super::equations::{Equations, SPARSE};
use super::siphons::Siphons;
use super::terms::{self, Complement, Term};
use crate::state_space::StateSpace;

/// Slopes this close come from one flux: well above rounding, and too near for chance.
const SAME_FLUX: f64 = 1e-10;
/// Between two shares of the typical sizes this far apart, any saturation shows.
const CROWDING_FACTOR: f64 = 100.0;
/// More single states than this that only fill a shared total are taken for species that compete for sites.
const MOST_BARE_STRAINS: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Infection,
    /// A predator, a parasitoid or an immune response.
    Consumer,
    /// A species that grows of itself, and on which nothing lives.
    Competitor,
    /// One that grows of itself, and on which another lives.
    Host,
}

#[derive(Clone)]
pub struct Group {
    /// In order, lags included.
    pub states: Vec<usize>,
    pub role: Role,
    /// The new infections or births: by line of the equations, then by state of the group.
    pub gains: Vec<Vec<Id>>,
    /// The same without those who are born infected, if there are such.
    pub horizontal: Option<Vec<Vec<Id>>>,
    /// Its states that new cases enter.
    pub entered: Vec<usize>,
    /// The other states that its gains need.
    pub hosts: Vec<usize>,
    /// Each of its states that contact feeds, with the host that loses most by that.
    pub sources: Vec<(usize, usize)>,
    pub is_one_for_one: bool,
    /// Whether a predator could have the same equations.
    pub could_be_predator: bool,
    /// Whether a species that fills empty sites could.
    pub could_be_colonist: bool,
}

/// What the terms of one siphon show.
struct Reading {
    group: Group,
    /// Whether its gains are drawn from those of a total who are not in it.
    fills_a_total: bool,
    /// Whether its gain for each head levels off as the hosts grow.
    saturates: bool,
    /// Whether it is one state, and nothing comes of it: no recovery, and no offspring of another class.
    is_bare: bool,
}

/// In the order of their states.
pub fn find(equations: &mut Equations<'_>) -> Vec<Group> {
    let space = equations.space;
    let mut siphons = Siphons::new(equations);
    let mut gone = vec![false; space.size()];
    let mut seen: Vec<Vec<usize>> = Vec::new();
    let mut readings: Vec<Reading> = Vec::new();
    // A strain that arises from another is a siphon only once that other is gone, and with it what it leaves behind.
    loop {
        let is_first = seen.is_empty();
        let new: Vec<_> = siphons.minimal(&gone).into_iter().filter(|set| !seen.contains(set)).collect();
        readings.extend(new.iter().filter_map(|set| read(equations, set, &gone)));
        let before = gone.clone();
        for set in &new {
            let own = readings.iter().find(|reading| reading.group.states == *set);
            let is_host = readings.iter().any(|reading| reading.group.lives_on(set));
            let is_left_behind = own.map_or(!is_first, |own| own.fills_a_total);
            if own.is_some_and(|own| !own.group.hosts.is_empty()) || is_left_behind && !is_host {
                set.iter().for_each(|&k| gone[k] = true);
            }
        }
        seen.extend(new);
        if gone == before {
            break;
        }
    }
    let unsupplied = siphons.unsupplied();
    let is_colonist = |it: &Reading| it.fills_a_total && it.is_bare && it.group.sources.is_empty();
    let are_many = readings.iter().filter(|reading| is_colonist(reading)).count() > MOST_BARE_STRAINS;
    let classed = |reading: &Reading| {
        let Reading { group, fills_a_total, saturates, is_bare } = reading;
        let is_needed =
            readings.iter().any(|other| !other.fills_a_total && other.group.lives_on(&group.states));
        let alone = equations.probe(SPARSE, |k| group.states.contains(&k));
        let change =
            space.rule.change(&alone, &space.rule.values(std::slice::from_ref(&alone), &space.inputs)[0]);
        let grows_of_itself = |k: usize| {
            let changes = change[k].abs() > SAME_FLUX * alone[k] * f64::from(!space.is_flow());
            changes && unsupplied.contains(&k) && space.laws.iter().all(|law| law.weights[k] == 0.0)
        };
        let feeds = |k: usize| {
            let lives_on_a_third =
                |other: &Group| other.hosts.iter().any(|host| !group.states.contains(host));
            readings.iter().any(|other| other.group.states.contains(&k) && lives_on_a_third(&other.group))
        };
        let has_wild_hosts = group.sources.iter().any(|&(_, host)| grows_of_itself(host) || feeds(host));
        let saturates = *saturates && space.rule.system.clock == Clock::Continuous;
        let is_infection = match (group.sources.is_empty(), has_wild_hosts) {
            // What can be negative, as a temperature can, is nobody's host.
            _ if group.hosts.iter().any(|&k| space.region[k].0 < 0.0 && space.is_declared[k]) => false,
            (true, _) if are_many && is_colonist(reading) => false,
            (true, _) => *fills_a_total && !(is_needed && group.hosts.is_empty()),
            (_, true) => group.is_one_for_one && !(saturates && (*is_bare || is_needed)),
            _ => !(saturates && (is_needed || *is_bare && !group.is_one_for_one)),
        };
        let role = match () {
            () if is_infection => Role::Infection,
            () if !group.hosts.is_empty() => Role::Consumer,
            () if is_needed => Role::Host,
            () => Role::Competitor,
        };
        let could_be_colonist = is_infection && is_colonist(reading);
        Group {
            role,
            could_be_predator: is_infection && has_wild_hosts && *is_bare,
            could_be_colonist,
            ..group.clone()
        }
    };
    let mut groups: Vec<Group> = readings.iter().map(classed).collect();
    groups.sort_by(|a, b| a.states.cmp(&b.states));
    groups
}

impl Group {
    pub fn lives_on(&self, states: &[usize]) -> bool {
        self.hosts.iter().any(|host| states.contains(host))
    }

    /// Whether its members can be counted back among the hosts that they came from.
    pub fn is_of_hosts(&self, space: &StateSpace) -> bool {
        !self.sources.is_empty() && (self.is_one_for_one || space.rule.system.clock == Clock::Continuous)
    }

    /// These states as one infection, while the `gone` are absent. `None` if they have no gains.
    pub fn of(equations: &mut Equations<'_>, states: &[usize], gone: &[bool]) -> Option<Self> {
        read(equations, states, gone).map(|reading| Self { role: Role::Infection, ..reading.group })
    }
}

/// The sizes of some terms: alone, and summed by their carrier, by their equation and in all.
struct Fluxes(Vec<f64>);

impl Fluxes {
    fn of<'t>(terms: impl IntoIterator<Item = &'t Term>) -> Self {
        let mut sums: BTreeMap<(Option<Id>, Option<usize>), f64> = BTreeMap::new();
        let mut sizes = Vec::new();
        for term in terms {
            sizes.push(term.slope.abs());
            for key in [(Some(term.carrier), None), (None, Some(term.row)), (None, None)] {
                *sums.entry(key).or_default() += term.slope.abs();
            }
        }
        sizes.extend(sums.into_values());
        sizes.sort_by(f64::total_cmp);
        Self(sizes)
    }

    fn has(&self, size: f64) -> bool {
        let place = self.0.partition_point(|&own| own < size * (1.0 - SAME_FLUX));
        self.0.get(place).is_some_and(|&own| own <= size * (1.0 + SAME_FLUX))
    }

    fn meets(&self, other: &Self) -> bool {
        self.0.iter().any(|&size| other.has(size))
    }
}

/// `None` if nothing makes the states multiply.
fn read(equations: &mut Equations<'_>, states: &[usize], gone: &[bool]) -> Option<Reading> {
    let space = equations.space;
    let ids = equations.system.state_ids();
    let own = terms::read(equations, states, states, gone);
    // The others' equations matter only to a group that lives on them.
    let (terms, slopes) = match own.0.iter().any(|term| term.slope > 0.0 && term.is_contact) {
        true => terms::read(equations, states, &Vec::from_iter(0..ids.len()), gone),
        false => own,
    };
    let is_step: Vec<bool> = equations.lines.iter().map(|line| line.is_step).collect();
    let is_inside = |term: &Term| states.contains(&term.row);
    let is_own = |term: &Term| term.carrier == ids[term.row];
    let losses = |inside: bool, by_contact: bool| {
        terms.iter().filter(move |term| {
            term.slope < 0.0 && is_inside(term) == inside && term.is_contact == by_contact
        })
    };
    let [own_losses, host_losses, lost_births] =
        [losses(true, true), losses(false, true), losses(false, false)].map(Fluxes::of);
    let gains = || terms.iter().filter(|term| term.slope > 0.0 && is_inside(term));
    let mut by_carrier: BTreeMap<Id, f64> = BTreeMap::new();
    gains()
        .filter(|term| term.is_contact)
        .for_each(|term| *by_carrier.entry(term.carrier).or_default() += term.slope);
    // What the group loses as much by, and no host does, only moves its members from one class to another.
    let is_contact = |term: &Term| {
        let is_transfer = |size: f64| own_losses.has(size) && !host_losses.has(size);
        let is_gain = term.slope > 0.0 && is_inside(term) && term.is_contact;
        is_gain && !is_transfer(term.slope) && !is_transfer(by_carrier[&term.carrier])
    };
    let is_remainder = |term: &Term| term.cofactor.complement == Complement::Remainder;
    let is_crossing = |term: &Term| term.cofactor.complement != Complement::None && !is_own(term);
    let is_horizontal = |term: &Term| is_contact(term) || is_remainder(term) || is_crossing(term);
    let is_vertical = |term: &Term| match is_own(term) {
        true => !is_step[term.line],
        false => !term.is_contact && lost_births.has(term.slope),
    };
    let feeds = gains().any(is_contact);
    let crossings =
        states.iter().filter(|&&k| gains().any(|term| term.row == k && is_crossing(term))).count();
    let is_kept = |term: &Term| !is_step[term.line] || !is_remainder(term);
    let fills_a_total = crossings > 1
        || gains().any(|term| is_remainder(term) && (term.cofactor.has_rate || states.len() > 1))
            && (!is_step[0] || gains().any(is_kept));
    let is_new = |term: &Term| {
        is_horizontal(term)
            || is_vertical(term)
            || !feeds && !fills_a_total && term.cofactor.moves && !term.is_contact
    };
    if !gains().any(is_new) {
        return None;
    }
    let graph = &mut equations.system.graph;
    let mut sums = |is_chosen: &dyn Fn(&Term) -> bool| -> Vec<Vec<Id>> {
        let mut nodes = vec![vec![Vec::new(); ids.len()]; is_step.len()];
        gains().filter(|term| is_chosen(term)).for_each(|term| nodes[term.line][term.row].push(term.node));
        nodes
            .iter()
            .map(|line| states.iter().map(|&k| graph.sum(line[k].iter().copied())).collect())
            .collect()
    };
    let [all, horizontal, contacts] = [sums(&is_new), sums(&is_horizontal), sums(&is_contact)];
    let contacts: Vec<Id> =
        (0..states.len()).map(|k| graph.sum(contacts.iter().map(|line| line[k]))).collect();
    let slope = graph.sum(terms.iter().zip(slopes).filter(|pair| is_contact(pair.0)).map(|pair| pair.1));

    let mut hosts = Vec::new();
    let mut sources: BTreeMap<usize, (f64, usize)> = BTreeMap::new();
    let mut saturates = false;
    if feeds {
        let nudged = equations.nudged.clone();
        let mut reader = equations.reader(&[&contacts[..], &[slope]].concat(), &nudged);
        let usual = reader.at(&equations.probe(SPARSE, |k| gone[k]));
        for host in (0..ids.len()).filter(|k| !states.contains(k) && !gone[*k]) {
            let without = reader.at(&equations.probe(SPARSE, |k| gone[k] || k == host));
            // A state for the whole population loses the dead, and is not where the cases came from.
            let loses = losses(false, true)
                .chain(losses(false, false).filter(|_| !fills_a_total))
                .any(|term| term.row == host);
            for (member, &state) in states.iter().enumerate() {
                let share = 1.0 - without[member] / usual[member];
                if share > SAME_FLUX || usual[member] > 0.0 && share.is_nan() {
                    hosts.push(host);
                    let weight = space.first()[host] * if share.is_nan() { 1.0 } else { share };
                    if loses && sources.get(&state).is_none_or(|best| weight > best.0) {
                        sources.insert(state, (weight, host));
                    }
                }
            }
        }
        hosts.dedup();
        let mut at =
            |share: f64| reader.at(&equations.probe(share, |k| gone[k] || states.contains(&k)))[states.len()];
        let [sparse, crowded] = [SPARSE, CROWDING_FACTOR * SPARSE].map(|share| at(2.0 * share) / at(share));
        saturates = crowded < sparse * (1.0 - SAME_FLUX);
    }
    let won = Fluxes::of(gains().filter(|term| term.is_contact));
    let has_sequel = terms.iter().any(|term| term.slope > 0.0 && !is_inside(term) && !term.is_contact);
    let group = Group {
        states: states.to_vec(),
        role: Role::Competitor,
        horizontal: (horizontal != all && (feeds || fills_a_total)).then_some(horizontal),
        gains: all,
        entered: states
            .iter()
            .copied()
            .filter(|&k| gains().any(|term| term.row == k && (is_horizontal(term) || !feeds && is_new(term))))
            .collect(),
        hosts,
        sources: sources.into_iter().map(|(state, (_, host))| (state, host)).collect(),
        is_one_for_one: won.meets(&host_losses),
        could_be_predator: false,
        could_be_colonist: false,
    };
    Some(Reading { group, fills_a_total, saturates, is_bare: states.len() == 1 && !has_sequel })
}
