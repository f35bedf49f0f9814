//! A system with some of its states held as logarithms, so that no trough is too deep for them.
//!
//! With u = log x, a flow has u′ = f/x and a map u⁺ = log f, both in [wide](crate::graph::Widener) arithmetic. A
//! tangent of such a state is that of u.

use std::iter::zip;

use crate::graph::Widener;
use crate::{Clock, Id, System, Timing, Unary};

/// A flow's population goes into logarithms below this size, once its run is being carried at all.
pub(crate) const DEEP: f64 = 1e-50;
/// A population below this is shown as 0. It is a little above the size at which plain numbers are flushed.
pub(crate) const LEAST_SHOWN: f64 = 1e-290;
/// A population is lost below this logarithm, of which only four digits after the point would be left.
pub(crate) const LEAST_LOGARITHM: f64 = -1e12;

/// A state that is, or may be, a logarithm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Logarithm {
    pub state: usize,
    /// The state that is 1 while it is one and 0 otherwise. Without that, it always is one.
    pub mode: Option<usize>,
}

/// What became of a run's populations at sizes that a number cannot hold.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Troughs {
    /// The state that was carried lowest below 1e-290, where it shows as 0, and its natural logarithm there.
    pub lowest: Option<(usize, f64)>,
    /// A state that could not be carried and became 0, and the time by which it had.
    pub lost: Option<(usize, f64)>,
}

impl Troughs {
    pub(crate) fn reach(&mut self, state: usize, log: f64) {
        if log < self.lowest.map_or(LEAST_SHOWN.ln(), |lowest| lowest.1) {
            self.lowest = Some((state, log));
        }
    }

    pub(crate) fn lose(&mut self, state: usize, time: f64) {
        self.lost.get_or_insert((state, time));
    }

    /// The note for a state that was carried while it showed as 0.
    pub fn note(&self, system: &System) -> Option<String> {
        let (state, log) = self.lowest.filter(|lowest| self.lost.is_none_or(|lost| lost.0 != lowest.0))?;
        let name = &system.states[state].name;
        let power = (log * std::f64::consts::LOG10_E).round();
        Some(format!(
            "{name} gets as small as about 1e{power}. It is carried in logarithms, so it can recover, but below 1e-290 it shows as 0; log({name}) gives its size."
        ))
    }

    /// The warning for a state that was lost.
    pub fn warning(&self, system: &System) -> Option<String> {
        let (state, time) = self.lost?;
        let name = &system.states[state].name;
        let time = verhulst_words::short(time);
        Some(format!(
            "{name} was lost to underflow near t = {time}, and is 0 from there on: it cannot recover, as it might in the equations"
        ))
    }
}

/// What is needed to go between a system and its copy whose populations may be logarithms.
pub(crate) struct Carried {
    pub system: System,
    /// For each state and then each watched node of the original, its series in a step of the copy.
    pub series: Vec<usize>,
    /// The mantissa and scale of each population's rate.
    pub rates: Vec<Id>,
}

impl System {
    /// The same system with these states, which must stay positive, replaced by their natural logarithms. Their first
    /// values, jumps and tangents follow suit. Outputs and watched nodes keep their meaning.
    #[must_use]
    pub fn in_logarithms(&self, states: &[usize]) -> Self {
        let mut system = self.clone();
        system.is_exact = false;
        system.take_logarithms(states.iter().map(|&state| Logarithm { state, mode: None }).collect());
        for &state in states {
            system.states[state].initial = system.graph.unary(Unary::Log, self.states[state].initial);
            for tangent in &self.tangents {
                let entry = &mut system.states[tangent.first + state].initial;
                *entry = system.graph.div(*entry, self.states[state].initial);
            }
        }
        system
    }

    /// The model's own states, but for those that are logarithms already.
    pub(crate) fn populations(&self) -> Vec<usize> {
        let mut is_plain = vec![true; self.shown];
        self.logarithms.iter().filter(|it| it.state < self.shown).for_each(|it| is_plain[it.state] = false);
        (0..self.shown).filter(|&state| is_plain[state]).collect()
    }

    pub(crate) fn has_modes(&self) -> bool {
        self.logarithms.last().is_some_and(|logarithm| logarithm.mode.is_some())
    }

    /// For a flow. Each population gets a further state that says whether it is a logarithm now.
    pub(crate) fn carried(&self) -> Carried {
        let mut system = self.clone();
        let zero = system.graph.constant(0.0);
        let count = self.states.len();
        let with_mode = |state| Logarithm { state, mode: Some(system.add_state("a mode", 0.0, |_, _| zero)) };
        let logarithms: Vec<_> = self.populations().into_iter().map(with_mode).collect();
        let (visible, rates) = system.take_logarithms(logarithms);
        let first_watched = system.states.len();
        let mut series: Vec<usize> = (0..count).chain((first_watched..).take(self.watched.len())).collect();
        for (state, node) in visible {
            series[state] = first_watched + system.watched.len();
            system.watched.push(node);
        }
        Carried { system, series, rates }
    }

    /// Gives the states that change their meaning, with their old values, and each logarithm's old rate in parts.
    fn take_logarithms(&mut self, logarithms: Vec<Logarithm>) -> (Vec<(usize, Id)>, Vec<Id>) {
        let ids = self.state_ids();
        let is_flow = self.clock == Clock::Continuous;
        self.jumps.iter_mut().for_each(|jump| jump.values.extend(&ids[jump.values.len()..]));
        let mut graph = std::mem::take(&mut self.graph);
        let [zero, one, least] = [0.0, 1.0, LEAST_SHOWN.ln()].map(|number| graph.constant(number));
        let mode_of = |logarithm: &Logarithm| logarithm.mode.map_or(one, |mode| ids[mode]);
        let mut wide = Widener::new(&mut graph, is_flow);
        for &id in &ids {
            let is_zero = wide.graph.equals_zero(id);
            wide.define(id, id, (id, zero), is_zero);
        }
        let mut visible = Vec::new();
        for logarithm in &logarithms {
            let id = ids[logarithm.state];
            let mode = mode_of(logarithm);
            let scale = wide.graph.select(mode, id, zero);
            let size = wide.graph.unary(Unary::Exp, scale);
            let is_hidden = wide.graph.less(scale, least);
            let tangents = self.tangents.iter().map(|tangent| tangent.first + logarithm.state);
            for state in [logarithm.state].into_iter().chain(tangents) {
                let is_own = state == logarithm.state;
                let mantissa = if is_own { wide.graph.select(mode, one, id) } else { ids[state] };
                let is_zero = wide.graph.equals_zero(ids[state]);
                let is_zero = wide.graph.select(mode, zero, is_zero);
                let plain = wide.graph.mul(mantissa, size);
                wide.define(ids[state], plain, (mantissa, scale), is_zero);
                visible.push((state, wide.graph.select(is_hidden, zero, plain)));
            }
        }
        let equations = self.equations();
        let jumps: Vec<Vec<Id>> = self.jumps.iter().map(|jump| jump.values.clone()).collect();
        let moving = ids.iter().copied().chain([self.time.id]);
        let mut slots = self.slots();
        wide.copy(&Vec::from_iter(slots.iter().map(|slot| **slot)), moving);
        slots.iter_mut().for_each(|slot| **slot = wide.plain(**slot));

        let log_of = |wide: &mut Widener<'_>, id: Id| {
            let (mantissa, scale) = wide.parts(id);
            let log = wide.graph.unary(Unary::Log, mantissa);
            (wide.graph.add(log, scale), mantissa)
        };
        let mut rates = Vec::new();
        for logarithm in &logarithms {
            let state = logarithm.state;
            let old = equations[state];
            rates.extend(<[Id; 2]>::from(wide.parts(old)));
            let new = if is_flow { wide.quotient(old, ids[state]) } else { log_of(&mut wide, old).0 };
            self.states[state].equation = wide.graph.select(mode_of(logarithm), new, wide.plain(old));
            for (jump, old) in zip(&mut self.jumps, &jumps) {
                if old[state] == ids[state] {
                    jump.values[state] = ids[state];
                    continue;
                }
                let (log, mantissa) = log_of(&mut wide, old[state]);
                let mut is_log = one;
                if let Some(mode) = logarithm.mode {
                    let deep = wide.graph.constant(DEEP.ln());
                    let is_positive = wide.graph.less(zero, mantissa);
                    let is_deep = wide.graph.less(log, deep);
                    is_log = wide.graph.both(is_positive, is_deep);
                    jump.values[mode] = is_log;
                }
                jump.values[state] = wide.graph.select(is_log, log, jump.values[state]);
            }
        }
        self.graph = graph;
        self.logarithms.extend(logarithms);
        self.renew_tangents();
        (visible, rates)
    }

    /// Every node that is a function of the states.
    pub(crate) fn slots(&mut self) -> Vec<&mut Id> {
        let mut slots: Vec<&mut Id> = self.states.iter_mut().map(|state| &mut state.equation).collect();
        slots.extend(self.watched.iter_mut().chain(&mut self.guarded));
        slots.extend(self.outputs.iter_mut().map(|output| &mut output.1));
        for jump in &mut self.jumps {
            slots.extend(&mut jump.values);
            slots.extend(if let Timing::When(condition) = &mut jump.timing { Some(condition) } else { None });
        }
        slots
    }

    /// Derives the tangents' equations and jumps afresh, after those of the states have changed.
    pub(crate) fn renew_tangents(&mut self) {
        for tangent in self.tangents.clone() {
            let entries = tangent.first..tangent.first + tangent.count;
            let rates = self.rates_along(tangent, &self.equations()[..tangent.count]);
            zip(&mut self.states[entries.clone()], rates).for_each(|(state, rate)| state.equation = rate);
            for jump in 0..self.jumps.len() {
                let values = self.jumps[jump].values[..tangent.count].to_vec();
                let rates = self.rates_along(tangent, &values);
                self.jumps[jump].values[entries.clone()].copy_from_slice(&rates);
            }
        }
    }
}
