//! `--infected`: the user's choice of the infected states.

use verhulst_study::{Error, Result, split_names};
use verhulst_words::listed;

use super::equations::Equations;
use super::groups::{Group, Role};
use crate::state_space::StateSpace;

/// The states that the names stand for. An array's name stands for all its elements.
pub fn states(space: &StateSpace, names: &str) -> Result<Vec<usize>> {
    let mut states = Vec::new();
    for name in split_names(names) {
        if name.is_empty() {
            return Err(
                Error::input("--infected has an empty name").help("name the states, as in `--infected E,I`")
            );
        }
        let is_element = |&k: &usize| space.names[k].split_once('[').is_some_and(|parts| parts.0 == name);
        match (0..space.shown().len()).filter(is_element).collect::<Vec<_>>() {
            elements if elements.is_empty() => states.push(space.state_named(name, "--infected", false)?),
            elements => states.extend(elements),
        }
    }
    states.sort_unstable();
    states.dedup();
    Ok(states)
}

/// Makes one infection of the groups that hold any of the `chosen` states, and puts it first.
pub fn merge(equations: &mut Equations<'_>, groups: &mut Vec<Group>, chosen: &[usize]) -> Result<()> {
    let space = equations.space;
    let named = |states: &[usize]| listed(states.iter().map(|&k| &space.names[k]));
    let is_touched = |group: &Group| group.states.iter().any(|k| chosen.contains(k));
    let is_whole = |group: &Group| group.states.iter().all(|&k| chosen.contains(&space.owners[k]));
    // A state may belong to two siphons, as an infected vector does to the infection and to the vectors.
    let best = |&k: &usize| {
        let holding = (0..groups.len()).filter(|&g| groups[g].states.contains(&k));
        holding.min_by_key(|&g| (groups[g].role, !is_whole(&groups[g])))
    };
    let taken: Vec<usize> = chosen.iter().filter_map(best).collect();
    let mut states: Vec<usize> = taken.iter().flat_map(|&g| groups[g].states.clone()).collect();
    states.sort_unstable();
    states.dedup();
    let infections = || groups.iter().filter(|group| group.role == Role::Infection);
    let help = match infections().flat_map(|group| group.states.clone()).collect::<Vec<_>>() {
        found if found.is_empty() => "name the states that carry the infection".to_owned(),
        found => format!("the equations show an infection in {}", named(&found)),
    };
    if let Some(&g) = taken.iter().find(|&&g| {
        groups[g].role == Role::Host
            && groups.iter().any(|other| other.role == Role::Infection && other.lives_on(&groups[g].states))
    }) {
        let why =
            format!("--infected names {}, which is what the infection draws from", named(&groups[g].states));
        return Err(Error::input(why).help(help));
    }
    let is_susceptible = |k: &usize| {
        let draws = |group: &Group| group.sources.iter().any(|source| source.1 == *k);
        taken.iter().any(|&g| draws(&groups[g])) && !infections().any(|group| group.states.contains(k))
    };
    if let Some(k) = chosen.iter().copied().find(is_susceptible) {
        let why = format!("--infected names {}, which is what the infection draws from", space.names[k]);
        return Err(Error::input(why).help(help));
    }
    let rests_at_zero = |k: usize| {
        let state = equations.probe(1.0, |j| j == k || states.contains(&j) || chosen.contains(&j));
        space.is_counter(k) || space.rule.values(&[state], &space.inputs)[0][k].abs() <= 0.0
    };
    if let Some(k) = chosen.iter().copied().find(|&k| !states.contains(&k) && !rests_at_zero(k)) {
        let why = format!(
            "--infected names {}, which is not an infected state: it does not stay at zero once it is there",
            space.names[k]
        );
        return Err(Error::input(why).help(help));
    }
    let is_other =
        |group: &&Group| !is_touched(group) && !taken.iter().any(|&g| groups[g].lives_on(&group.states));
    let mut gone = vec![false; space.size()];
    infections()
        .filter(is_other)
        .flat_map(|group| &group.states)
        .for_each(|&k| gone[k] = !states.contains(&k));
    let group = match taken[..] {
        [] => None,
        [g, ..] if groups[g].states == states => Some(Group { role: Role::Infection, ..groups[g].clone() }),
        _ => Group::of(equations, &states, &gone),
    };
    let why =
        format!("--infected names {}, but no term of the equations makes new cases of that", named(chosen));
    let group = group.ok_or_else(|| Error::input(why).help(help))?;
    groups.retain(|other| !other.states.iter().all(|k| states.contains(k)));
    groups.insert(0, Group { could_be_predator: false, could_be_colonist: false, ..group });
    Ok(())
}
