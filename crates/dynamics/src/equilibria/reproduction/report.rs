//! Reproduction numbers in words and in JSON.

use serde_json::{Value, json};
use verhulst_study::number;
use verhulst_words::{listed, short};

use super::groups::{Group, Role};
use super::next_generation::Flaw;
use super::{Obstacle, Reproduction, ReproductionKind, ReproductionNumber};
use crate::state_space::StateSpace;
use crate::text::{cut, json_list, state_json, state_text};

/// Of each kind of number, no more than this many get a sentence.
const MOST_TOLD: usize = 6;

impl Reproduction {
    fn names_of(&self, states: &[usize]) -> Vec<String> {
        states.iter().filter_map(|&k| self.names.get(k).cloned()).collect()
    }

    /// The names of some states, with an array's own name for all its elements.
    fn brief_names(&self, states: &[usize]) -> Vec<String> {
        let array = |k: usize| self.names[k].split('[').next().unwrap_or_default();
        let is_whole = |k: usize| (0..self.names.len()).all(|j| array(j) != array(k) || states.contains(&j));
        let shown = states.iter().copied().filter(|&k| k < self.names.len());
        let mut names: Vec<_> =
            shown.map(|k| if is_whole(k) { array(k) } else { &self.names[k] }.to_owned()).collect();
        names.dedup();
        names
    }

    pub(super) fn named(&self, states: &[usize]) -> String {
        listed(self.brief_names(states))
    }

    fn sum(&self, states: &[usize]) -> String {
        match self.brief_names(states) {
            names if names.len() < states.len() => format!("the total of {}", listed(names)),
            names => cut(names, " + "),
        }
    }

    /// A state, by what is present in it.
    pub(super) fn place(&self, state: &[f64]) -> String {
        let present: Vec<f64> = state.iter().map(|&x| if x == 0.0 { f64::NAN } else { x }).collect();
        Some(state_text(&self.names, &present))
            .filter(|text| !text.is_empty())
            .unwrap_or_else(|| state_text(&self.names, state))
    }

    /// Says why an infection has no R₀.
    pub(super) fn excuse(&mut self, states: &[usize], obstacle: Obstacle) {
        let why = match obstacle {
            Obstacle::Unsettled => {
                "without the infection no stable state was found, and a run does not come to rest or to a cycle (the hosts may grow without bound, or fluctuate irregularly)"
            }
            Obstacle::NoHosts => {
                "the hosts die out at every stable state that was found without the infection"
            }
            Obstacle::Flawed(Flaw::Immortal) => {
                "some of the infected are never lost, so each case causes new ones without end"
            }
            Obstacle::Flawed(Flaw::Singular) => {
                "the equations could not be linearised at the disease-free state"
            }
            Obstacle::Flawed(Flaw::Unsound) => {
                "the equations do not split into new infections and transitions in a way that gives a threshold"
            }
        };
        self.warnings.push(format!("there is no R₀ of {}: {why}", self.named(states)));
    }

    /// Writes the notes: where each number is taken, and what it counts.
    pub(super) fn explain(&mut self, space: &StateSpace, groups: &[Group], chosen: Option<&[usize]>) {
        let mut notes: Vec<String> = Vec::new();
        let mut say = |note: String| notes.extend((!notes.contains(&note)).then_some(note));
        for own in self.basic().take(MOST_TOLD) {
            let place = self.place(&own.state);
            let Some(group) = groups.iter().find(|group| group.states == own.group) else { continue };
            let infected = self.named(&own.infected);
            say(match (own.period, space.is_seasonal()) {
                (Some(period), _) => format!(
                    "Without the infection a run does not rest, but reaches a cycle of period {} through {place}. R₀ is taken over that cycle.",
                    short(period)
                ),
                (_, true) => {
                    format!("R₀ is taken over a season of the stable disease-free solution through {place}.")
                }
                _ if own.is_in_family => format!("R₀ comes from the next-generation matrix at {place}."),
                _ => format!(
                    "R₀ comes from the next-generation matrix at {place}, which is stable without the infection."
                ),
            });
            if own.period.is_some() || space.is_seasonal() {
                say("If all new infections were divided by R₀, a rare infection would neither grow nor fall over one period.".to_owned());
            }
            if own.is_in_family {
                let how = if group.is_of_hosts(space) {
                    "once the first cases are given back to the susceptible"
                } else {
                    "without the infected"
                };
                say(format!(
                    "There are many disease-free states. That is the one to which the first values lead {how}."
                ));
            }
            let added: Vec<usize> =
                own.infected.iter().copied().filter(|k| chosen.is_some_and(|all| !all.contains(k))).collect();
            if !added.is_empty() {
                say(format!(
                    "The infection also passes through {}, which --infected left out.",
                    self.named(&added)
                ));
            }
            let hosts =
                if group.hosts.is_empty() { "the uninfected".to_owned() } else { self.named(&group.hosts) };
            let rest = if self.names_of(&group.states).len() > 1 {
                format!("; all other gains of {infected} are transitions")
            } else {
                String::new()
            };
            say(format!(
                "New infections are the gains of {} by contact with {hosts}{rest}.",
                self.named(&group.entered)
            ));
            if own.alternates {
                say(format!(
                    "Each passage from one kind of host to the other counts as a generation, so a round trip multiplies the cases by R₀² = {}.",
                    short(own.value * own.value)
                ));
            }
            if let Some(horizontal) = own.horizontal {
                let otherwise = match horizontal.is_finite() {
                    true => format!(
                        "Taken as transitions, they would give {}, with the same threshold.",
                        short(horizontal)
                    ),
                    false => "They alone would keep the infection up.".to_owned(),
                };
                say(format!(
                    "Gains of {infected} without contact, such as infected births, count as new infections. {otherwise}"
                ));
            }
            if group.could_be_colonist {
                say("What fills a fixed total is taken for an infection. For a species that colonises empty sites, the same number says whether it can spread.".to_owned());
            }
            if group.could_be_predator {
                say(format!(
                    "{infected} is taken for an infection, since it gains just what it takes from {hosts}. If it is a predator, R₀ is its invasion number."
                ));
            }
        }
        for kind in [ReproductionKind::Invasion, ReproductionKind::Invader] {
            let all: Vec<_> = self.numbers.iter().filter(|own| own.kind == kind).collect();
            for own in all.iter().take(MOST_TOLD) {
                let is_endemic = |group: &&Group| {
                    group.role == Role::Infection && group.states.iter().any(|&k| own.state[k] != 0.0)
                };
                let endemic: Vec<usize> =
                    groups.iter().filter(is_endemic).flat_map(|group| group.states.clone()).collect();
                let what = match kind {
                    ReproductionKind::Invasion => {
                        format!("the endemic state of {} ({})", self.named(&endemic), self.place(&own.state))
                    }
                    _ => format!("the state {}", self.place(&own.state)),
                };
                let (verb, value) = match short(own.value) {
                    value if value == "1" => ("is at the threshold of invading", value),
                    value => (if own.value > 1.0 { "can invade" } else { "cannot invade" }, value),
                };
                let names = self.brief_names(&own.infected);
                let subject =
                    if names.len() > 1 { format!("The group of {}", listed(names)) } else { listed(names) };
                say(format!("{subject} {verb} {what}: its invasion number there is {value}."));
            }
            if all.len() > MOST_TOLD {
                say(format!("The JSON has {} more invasion numbers.", all.len() - MOST_TOLD));
            }
        }
        self.notes = notes;
    }

    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The sentences on R₀ for the summary.
    pub fn summary(&self) -> Vec<String> {
        let sentence = |own: &ReproductionNumber| {
            let has_several = self.basic().filter(|other| other.group == own.group).count() > 1;
            let place = if has_several { format!(" at {}", self.place(&own.state)) } else { String::new() };
            format!("R₀ of {} is {}{place}.", self.named(&own.infected), short(own.value))
        };
        let mut sentences: Vec<String> = self.basic().take(MOST_TOLD).map(sentence).collect();
        if let Some(more @ 1..) = self.basic().count().checked_sub(MOST_TOLD) {
            sentences.push(format!("The JSON has {more} more."));
        }
        sentences.extend(self.outbreak.as_ref().map(|outbreak| {
            let [peak, time, fall] = [outbreak.peak, outbreak.peak_time, outbreak.final_size].map(short);
            let [cases, susceptible] =
                [&outbreak.infected, &outbreak.susceptible].map(|states| self.sum(states));
            let fall = if susceptible.is_empty() {
                String::new()
            } else {
                format!(", and {susceptible} falls by {fall} in all")
            };
            let cases = cases.replacen("the total", "The total", 1);
            format!("{cases} peaks at {peak} at t = {time}{fall}.")
        }));
        sentences
    }

    /// Adds its keys to an answer.
    pub fn extend_json(&self, all: &mut Value) {
        let (invasions, others): (Vec<_>, Vec<_>) =
            self.numbers.iter().partition(|own| own.kind == ReproductionKind::Invasion);
        all["reproduction_numbers"] = json_list(others, |own| {
            json!({
                "infected": self.names_of(&own.infected), "R0": number(own.value),
                "disease_free": state_json(&self.names, &own.state),
                "kind": if own.kind == ReproductionKind::Basic { "infection" } else { "invader" },
                "invasion_rate": number(own.invasion_rate), "period": own.period.map(number),
            })
        });
        all["invasion_numbers"] = json_list(invasions, |own| {
            json!({
                "infected": self.names_of(&own.infected), "number": number(own.value),
                "resident": state_json(&self.names, &own.state), "invasion_rate": number(own.invasion_rate),
            })
        });
        if let Some(own) = self.principal() {
            all["R0"] = number(own.value);
            all["infected"] = json!(self.names_of(&own.infected));
            all["disease_free"] = state_json(&self.names, &own.state);
        }
        if let Some(outbreak) = &self.outbreak {
            all["peak"] = number(outbreak.peak);
            all["peak_time"] = number(outbreak.peak_time);
            all["final_size"] = number(outbreak.final_size);
            all["final_state"] = state_json(&self.names, &outbreak.final_state);
        }
    }
}
