//! Which of a run's populations are logarithms, in a flow.
//!
//! A population goes into logarithms when it sinks below [`DEEP`], and comes out when it has risen well above that. No
//! proof is needed that it stays positive: one that heads for zero in a finite time is seen to, and is then left plain.

use crate::logarithms::{DEEP, LEAST_LOGARITHM, LEAST_SHOWN, Logarithm};
use crate::{Graph, Id, System, Troughs};

/// Runs stay on the fast, plain route until a population sinks below this, unless a divisor is small too.
pub(super) const SINKING: f64 = 1e-200;
/// A logarithm comes out above this, which is enough above [`DEEP`] not to go straight back.
const SHALLOW: f64 = 1e-45;
/// A population this small goes into logarithms even if it is rising, since it is about to be flushed.
pub(super) const ENDANGERED: f64 = 1e-280;
/// The carried system of a larger model would take too long to compile.
const MOST_CARRIED_STATES: usize = 5000;

/// Whether the system's runs can be carried. A fixed method is defined on the plain states, and a season that runs
/// until it is steady is meant to reach 0.
pub(super) fn is_carried(system: &System, is_adaptive: bool) -> bool {
    system.carries_troughs && is_adaptive && system.time_runs() && system.states.len() <= MOST_CARRIED_STATES
}

/// The size below which a sinking population needs attention: to be carried, or else to be reported as lost.
pub(super) fn threshold(graph: &mut Graph, system: &System, is_adaptive: bool) -> Id {
    if !system.time_runs() {
        return graph.constant(0.0);
    }
    if !is_carried(system, is_adaptive) {
        return graph.constant(LEAST_SHOWN);
    }
    let is_early = graph.has_small_divisor(system.equations()[..system.shown].to_vec(), &system.state_ids());
    let [early, usual] = [DEEP, SINKING].map(|size| graph.constant(size));
    graph.select(is_early, early, usual)
}

/// Whether a state of the carried system is out of the range of its mode.
pub(super) fn is_out_of_range(value: f64, is_log: bool) -> bool {
    if is_log { !(LEAST_LOGARITHM..SHALLOW.ln()).contains(&value) } else { 0.0 < value && value < DEEP }
}

/// `value·exp(log)`, where the exponential alone may be out of range.
fn times_exp(value: f64, log: f64) -> f64 {
    if value == 0.0 { 0.0 } else { value.signum() * (value.abs().ln() + log).exp() }
}

/// One run's states in the carried system.
#[derive(Clone, Debug)]
pub(super) struct Depths<'a> {
    system: &'a System,
    pub stored: Vec<f64>,
}

impl<'a> Depths<'a> {
    /// With every state plain.
    pub fn new(system: &'a System, states: &[f64]) -> Self {
        let mut stored = states.to_vec();
        stored.resize(system.states.len(), 0.0);
        Self { system, stored }
    }

    /// Each population, and its mode.
    fn modes(&self) -> impl Iterator<Item = (usize, usize)> + use<'a> {
        self.system.logarithms.iter().filter_map(|&Logarithm { state, mode }| Some((state, mode?)))
    }

    fn tangents(&self, state: usize) -> impl Iterator<Item = usize> + use<'a> {
        self.system.tangents.iter().map(move |tangent| tangent.first + state)
    }

    fn deep(&self) -> impl Iterator<Item = (usize, usize)> {
        self.modes().filter(|&(_, mode)| self.stored[mode] == 1.0)
    }

    pub fn has_logarithms(&self) -> bool {
        self.deep().next().is_some()
    }

    pub fn logarithm(&self, state: usize) -> Option<f64> {
        self.deep().find(|deep| deep.0 == state).map(|_| self.stored[state])
    }

    /// The states as plain numbers, followed by the modes.
    pub fn visible(&self) -> Vec<f64> {
        let mut copy = self.clone();
        self.deep().for_each(|population| copy.surface(population));
        copy.stored
    }

    fn surface(&mut self, (state, mode): (usize, usize)) {
        let log = self.stored[state];
        self.tangents(state).for_each(|entry| self.stored[entry] = times_exp(self.stored[entry], log));
        self.stored[state] = if log < LEAST_SHOWN.ln() { 0.0 } else { log.exp() };
        self.stored[mode] = 0.0;
    }

    /// Makes a population this logarithm, unless its tangents would overflow.
    fn submerge(&mut self, (state, mode): (usize, usize), log: f64) {
        let shift = self.stored[mode] * self.stored[state] - log;
        if self.tangents(state).all(|entry| times_exp(self.stored[entry], shift).is_finite()) {
            self.tangents(state).for_each(|entry| self.stored[entry] = times_exp(self.stored[entry], shift));
            self.stored[state] = log;
            self.stored[mode] = 1.0;
        }
    }

    /// Gives a state or a tangent a plain value. If that forces out a population which is too small to show, says which.
    pub fn set(&mut self, entry: usize, value: f64) -> Option<usize> {
        let owns =
            |&(state, _): &(usize, usize)| state == entry || self.tangents(state).any(|it| it == entry);
        let owner = self.deep().find(owns);
        let mut lost = None;
        if let Some((state, mode)) = owner {
            let relative = times_exp(value, -self.stored[state]);
            if state != entry && relative.is_finite() {
                self.stored[entry] = relative;
                return None;
            }
            self.surface((state, mode));
            lost = (state != entry && self.stored[state] == 0.0).then_some(state);
        }
        self.stored[entry] = value;
        lost
    }

    /// Puts each population into the mode that suits it. `rates` has the mantissa and scale of each one's rate.
    /// `signed` lists those that have reached zero. Says whether one was restarted, and so needs a short step.
    pub fn review(
        &mut self,
        rates: &[[f64; 2]],
        (time, instant): (f64, f64),
        signed: &mut Vec<usize>,
        troughs: &mut Troughs,
    ) -> bool {
        let mut is_restarted = false;
        for (population @ (state, mode), &[mantissa, scale]) in self.modes().zip(rates) {
            let value = self.stored[state];
            let is_log = self.stored[mode] == 1.0;
            let log = if is_log { value } else { value.ln() };
            // The logarithm of what it gains or loses in an instant. If that is more than it has, steps cannot follow.
            let change = (mantissa.abs() * instant).ln() + scale;
            let is_sudden = change > log;
            let sinks = !is_log && is_out_of_range(value, false) && (mantissa < 0.0 || value < ENDANGERED);
            if is_sudden && mantissa > 0.0 && (is_log || scale < 0.0 && !signed.contains(&state)) {
                self.submerge(population, change);
                is_restarted = true;
            } else if is_log && (is_sudden || log < LEAST_LOGARITHM) {
                self.surface(population);
                signed.extend(is_sudden.then_some(state));
                if self.stored[state] == 0.0 {
                    troughs.lose(state, time);
                }
            } else if sinks && !is_sudden && !signed.contains(&state) {
                self.submerge(population, log);
            }
            if self.stored[mode] == 1.0 && self.stored[state] >= SHALLOW.ln() {
                self.surface(population);
            }
        }
        is_restarted
    }
}
