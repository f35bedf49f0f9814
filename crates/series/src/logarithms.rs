//! A system whose populations are logarithms, in which no trough is too deep to be seen or to carry a tangent.

use std::iter::zip;
use std::ops::RangeInclusive;

use verhulst_engine::{Function, State, System, Timing, initial_state};

/// Whether a state can cross 0 is tried at so many of a run's last samples.
const SAMPLES: usize = 8;

#[derive(Clone)]
pub(crate) struct Logarithmic {
    pub system: System,
    pub is_log: Vec<bool>,
}

/// Whether each state was never below 0 in the `samples`, and at 0 would be neither pushed below it nor reset to it.
fn populations(system: &System, samples: &[(f64, Vec<f64>)]) -> Vec<bool> {
    let mut graph = system.graph.clone();
    let zero = graph.constant(0.0);
    let at_zero = |state: &State| graph.substitute(&[state.equation], [(state.variable.id, zero)])[0];
    let pushes: Vec<_> = system.states.iter().map(at_zero).collect();
    let mut pushes = Function::new(&mut graph, &system.arguments(), &pushes).evaluator(1);
    let is_kept = |k: usize| {
        samples.iter().all(|sample| sample.1[k] >= 0.0)
            && system.jumps.iter().all(|jump| !system.graph.is_zero(jump.values[k]))
    };
    let mut is_population: Vec<bool> = (0..system.states.len()).map(is_kept).collect();
    for (time, states) in samples.iter().rev().take(SAMPLES).chain(&samples[..1]) {
        let pushes = pushes.call([time].into_iter().chain(states).copied());
        zip(&mut is_population, pushes).filter(|at| *at.1 < 0.0).for_each(|at| *at.0 = false);
    }
    is_population
}

impl Logarithmic {
    pub fn plain(system: &System) -> Self {
        Self { system: system.clone(), is_log: vec![false; system.states.len()] }
    }

    /// For the wanted states that the `samples` of a run, if any, show to be populations. If one of them starts from 0,
    /// the system starts from a later sample, up to the end of the times `within`, and if it can not before their start.
    pub fn of(
        system: &System,
        samples: &[(f64, Vec<f64>)],
        within: RangeInclusive<f64>,
        is_wanted: impl Fn(usize) -> bool,
    ) -> Self {
        let size = system.states.len();
        let runs_until_steady = system.jumps.iter().any(|jump| matches!(jump.timing, Timing::Steady));
        if system.is_exact || runs_until_steady || !(0..size).any(&is_wanted) {
            return Self::plain(system);
        }
        let first = [(system.start, initial_state(system))];
        let samples = if samples.is_empty() { &first } else { samples };
        let is_population = populations(system, samples);
        let present = |sample: &(f64, Vec<f64>)| -> Vec<usize> {
            (0..size).filter(|&k| is_wanted(k) && is_population[k] && sample.1[k].is_normal()).collect()
        };
        let early = samples.iter().take_while(|sample| sample.0 <= within.end().max(system.start));
        let is_too_soon = |time: f64| time > system.start && time < *within.start();
        let begin = early
            .min_by_key(|sample| (size - present(sample).len(), is_too_soon(sample.0)))
            .unwrap_or(&samples[0]);
        let states = present(begin);
        if states.is_empty() {
            return Self::plain(system);
        }
        let mut later = system.clone();
        if begin.0 > system.start {
            later.start = begin.0;
            zip(&mut later.states, &begin.1)
                .for_each(|(state, &value)| state.initial = later.graph.constant(value));
        }
        Self {
            system: later.in_logarithms(&states),
            is_log: (0..size).map(|k| states.contains(&k)).collect(),
        }
    }

    pub fn ordinary(&self, values: &[f64]) -> Vec<f64> {
        zip(values, &self.is_log).map(|(&value, &is_log)| if is_log { value.exp() } else { value }).collect()
    }
}
