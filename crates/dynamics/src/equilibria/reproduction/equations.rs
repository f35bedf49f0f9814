//! A model's equations and timed events, read at states that are in no way special.

use verhulst_engine::{Clock, Evaluator, Function, Id, System};
use verhulst_model::{ExprKind, Model, Quantity};
use verhulst_numerics::Random;

use crate::rule::EvolutionRule;
use crate::state_space::StateSpace;

/// The times in a season at which it is read. A prime, so that they do not all fall in one phase of the forcing.
const SEASON_SAMPLES: usize = 61;
/// A parameter is moved by about this share of itself, to part it from others of the same value.
const NUDGE: f64 = 1e-3;
/// Of each state's typical size. It is small enough to leave room below any capacity or total.
pub const SPARSE: f64 = 0.01;

/// The right sides of all states, or their values after one event.
pub struct Line {
    pub roots: Vec<Id>,
    /// Whether they are next values, rather than rates.
    pub is_step: bool,
}

pub struct Equations<'a> {
    pub space: &'a StateSpace,
    /// The rule's system, with some parameters left as inputs.
    pub system: System,
    /// The equations, and then the events of a season.
    pub lines: Vec<Line>,
    /// The values of the inputs at which it is decided what can arise from what.
    pub inputs: Vec<f64>,
    /// Values near the model's own, of which none is 0, 1, or equal to another.
    pub nudged: Vec<f64>,
    times: Vec<f64>,
}

impl<'a> Equations<'a> {
    /// Parameters are kept, since an efficiency of 1 would otherwise fold away, and two that are equal would be one.
    pub fn new(model: &Model, space: &'a StateSpace) -> Self {
        let mut free = Vec::new();
        for line in model.syntax().params.iter().filter(|line| !model.is_structural(&line.name)) {
            let mut is_derived = false;
            line.value.walk(&mut |part| is_derived |= matches!(part.kind, ExprKind::Var { .. }));
            let elements: Vec<_> = model.elements(&line.name).take(2).map(Quantity::Parameter).collect();
            if matches!(elements[..], [only] if !is_derived && model.value(only).is_normal() && !free.contains(&only))
            {
                free.extend(elements);
            }
        }
        Self::of(space, System::new(model, &free).unwrap_or_else(|_| space.rule.system.clone()))
    }

    /// For formulas, which must also hold where a parameter that is now 0 or 1 is not.
    pub fn in_general(model: &Model, space: &'a StateSpace, free: &[Quantity]) -> Option<Self> {
        let own = Self::of(space, System::new(model, free).ok()?);
        Some(Self { inputs: own.nudged.clone(), ..own })
    }

    fn of(space: &'a StateSpace, system: System) -> Self {
        let is_map = system.clock == Clock::Discrete;
        let mut lines = vec![Line { roots: system.equations(), is_step: is_map }];
        let mut times = vec![system.start];
        if space.is_seasonal() {
            lines.extend(system.jumps.iter().map(|jump| Line { roots: jump.values.clone(), is_step: true }));
            let (begin, length) = space.rule.step(&space.inputs);
            let time = |k: usize| begin + length * (k as f64 + 0.5) / SEASON_SAMPLES as f64;
            times =
                (0..SEASON_SAMPLES).map(time).map(|time| if is_map { time.floor() } else { time }).collect();
            times.dedup();
        }
        let mut random = Random::new(5);
        let inputs = system.input_values();
        let nudge = |&value: &f64| match NUDGE * (1.0 + random.unit()) {
            share if value == 0.0 => share,
            share => value * (1.0 - share),
        };
        Self { space, nudged: inputs.iter().map(nudge).collect(), inputs, system, lines, times }
    }

    /// A state with about this share of each typical size, and zero for the absent.
    pub fn probe(&self, share: f64, is_absent: impl Fn(usize) -> bool) -> Vec<f64> {
        let size = |k: usize| share * self.space.scale[k] * (1.0 + 0.3 * (k as f64 + 1.0).sin());
        (0..self.space.size()).map(|k| if is_absent(k) { 0.0 } else { size(k) }).collect()
    }

    /// The value of every node that the roots are computed from, by [`Id::index`], at the model's own parameters.
    pub fn nodes_at(&self, roots: &[Id], state: &[f64]) -> Vec<f64> {
        let nodes = EvolutionRule::nodes_at(&self.system, roots, state, &self.system.input_values());
        nodes.iter().map(|node| node.value).collect()
    }

    pub fn reader(&mut self, roots: &[Id], inputs: &[f64]) -> Reader {
        let arguments = self.system.arguments();
        let evaluator = Function::new(&mut self.system.graph, &arguments, roots).evaluator(1);
        Reader { evaluator, count: roots.len(), times: self.times.clone(), inputs: inputs.to_vec() }
    }
}

/// Gives the values of some nodes, summed over the times of a season.
pub struct Reader {
    evaluator: Evaluator,
    count: usize,
    times: Vec<f64>,
    inputs: Vec<f64>,
}

impl Reader {
    pub fn at(&mut self, state: &[f64]) -> Vec<f64> {
        let mut sums = vec![0.0; self.count];
        for &time in &self.times {
            let values = self.evaluator.call([time].iter().chain(state).chain(&self.inputs).copied());
            sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
        }
        sums
    }
}
