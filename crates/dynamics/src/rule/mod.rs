//! What every analysis here works on: a flow's velocity, a map's next state, or the state one season later.

mod integrate;
mod jet;
mod rounding;
mod season;
mod wide;

use std::cell::{OnceCell, RefCell};

use verhulst_engine::{Clock, Evaluator, Function, Id, Jump, Solver, State, System, Timing};
use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result};

pub use jet::Jet;
use jet::JetFunction;
pub use rounding::Rounded;
use season::Periodicity;

use crate::linear_algebra::{difference, fastest_rate};
use crate::tolerance::{ROUNDING, SMALL};

pub use integrate::{solver, start_runs};

/// The Jacobian is dense, and its eigenvalues take a time that grows with the cube of this.
const MOST_STATES: usize = 500;
/// The relative error of a season's map: a hundred steps' worth of its solver's 1e-13.
const SEASON_PRECISION: f64 = 1e-11;

pub struct EvolutionRule {
    pub system: System,
    season: Option<Periodicity>,
    equations: JetFunction,
    initial: JetFunction,
    order: Vec<Id>,
    in_lanes: OnceCell<RefCell<Evaluator>>,
    plain: OnceCell<Solver>,
    with_tangents: OnceCell<Solver>,
}

impl EvolutionRule {
    /// The `free` quantities are its inputs.
    pub fn new(model: &Model, free: &[Quantity]) -> Result<Self> {
        let mut system = System::new(model, free)?;
        let count = system.states.len();
        if count > MOST_STATES {
            return Err(Error::input(format!(
                "this analysis takes up to {MOST_STATES} states, lags included, and the model has {count}"
            ))
            .help("use `verhulst run` to see where it settles, or `verhulst aggregate` to make it smaller"));
        }
        let season = Periodicity::of(model, &mut system)?;
        Ok(Self {
            season,
            equations: JetFunction::new(&system, &system.equations()),
            initial: JetFunction::initial(&system),
            order: system.graph.reachable(system.equations()),
            in_lanes: OnceCell::new(),
            plain: OnceCell::new(),
            with_tangents: OnceCell::new(),
            system,
        })
    }

    /// The number of states, lags included.
    pub fn size(&self) -> usize {
        self.system.states.len()
    }

    /// Whether its value is a velocity, rather than a next state.
    pub fn is_flow(&self) -> bool {
        self.system.clock == Clock::Continuous && self.season.is_none()
    }

    pub fn is_seasonal(&self) -> bool {
        self.season.is_some()
    }

    /// Whether a derivative can jump.
    pub fn has_corners(&self) -> bool {
        let mut nodes = self.order.iter().map(|&id| self.system.graph.node(id));
        self.has_conditions() || nodes.any(|node| node.is_corner() || node.is_stepwise())
    }

    pub fn has_conditions(&self) -> bool {
        self.system.jumps.iter().any(|jump| matches!(jump.timing, Timing::When(_)))
    }

    /// Whether some of this state is left after any season, however little: it flows, and no event discards it.
    pub fn carries_over(&self, k: usize) -> bool {
        let System { graph, jumps, states, clock, .. } = &self.system;
        let keeps = |jump: &Jump| {
            !matches!(jump.timing, Timing::Steady)
                && graph.reachable([jump.values[k]]).contains(&states[k].variable.id)
        };
        *clock == Clock::Continuous && jumps.iter().all(keeps)
    }

    /// The derivative of each right side by its own state where all states are zero, with the slopes of that.
    pub fn growth_when_rare(&self, inputs: &[f64]) -> Jet {
        let mut system = self.system.clone();
        let own = |state: &State| system.graph.derivatives(&[state.equation], state.variable.id)[0];
        let roots: Vec<Id> = self.system.states.iter().map(own).collect();
        JetFunction::new(&system, &roots).without_states(system.start, inputs)
    }

    /// The relative error of a value.
    pub fn precision(&self) -> f64 {
        if self.is_seasonal() { SEASON_PRECISION } else { ROUNDING }
    }

    /// The time at which a step begins, and its length.
    pub fn step(&self, inputs: &[f64]) -> (f64, f64) {
        self.season.as_ref().map_or((self.system.start, 1.0), |season| {
            let times = season.times.without_states(0.0, inputs).value;
            (times[0], times[1])
        })
    }

    /// What a reader must know of how the model was taken.
    pub fn note(&self, inputs: &[f64]) -> Option<String> {
        match &self.season {
            Some(season) => Some(season.note(self.step(inputs), self.system.start)),
            None => self.has_conditions().then(|| {
                "Equilibria are those of the flow between its `when` events, since a state at rest sets none off."
                    .to_owned()
            }),
        }
    }

    pub fn initial(&self, inputs: &[f64]) -> Jet {
        self.initial.without_states(self.system.start, inputs)
    }

    /// The model's right sides, whatever its seasons.
    pub fn equations_at(&self, state: &[f64], inputs: &[f64]) -> Jet {
        self.equations.at(self.system.start, state, inputs)
    }

    pub fn at(&self, state: &[f64], inputs: &[f64]) -> Jet {
        self.at_each(&[state.to_vec()], inputs).swap_remove(0)
    }

    pub fn at_each(&self, states: &[Vec<f64>], inputs: &[f64]) -> Vec<Jet> {
        match &self.season {
            Some(season) => self.with_derivatives(states, inputs, &season.times.without_states(0.0, inputs)),
            None => states.iter().map(|state| self.equations_at(state, inputs)).collect(),
        }
    }

    /// The values alone, a block of lanes at a time.
    pub fn values(&self, states: &[Vec<f64>], inputs: &[f64]) -> Vec<Vec<f64>> {
        if self.is_seasonal() {
            let end = |trajectory: &Vec<Vec<f64>>| {
                trajectory.get(1).cloned().unwrap_or(vec![f64::NAN; self.size()])
            };
            return self.trajectories(states, inputs, 1.0, 1).iter().map(end).collect();
        }
        let system = &self.system;
        let compile = || Function::new(&mut system.graph.clone(), &system.arguments(), &system.equations());
        let mut evaluator = self.in_lanes.get_or_init(|| compile().evaluator(32).into()).borrow_mut();
        let mut values: Vec<Vec<f64>> = Vec::with_capacity(states.len());
        for block in states.chunks(evaluator.lanes()) {
            for (lane, state) in block.iter().enumerate() {
                evaluator.set(lane, [system.start].iter().chain(state).chain(inputs).copied());
            }
            evaluator.run(block.len());
            let value = |lane: usize| (0..self.size()).map(|k| evaluator.result(k)[lane]).collect();
            values.extend((0..block.len()).map(value));
        }
        values
    }

    /// What is zero at rest: the velocity, or the change that takes `state` to `value`.
    pub fn change(&self, state: &[f64], value: &[f64]) -> Vec<f64> {
        if self.is_flow() { value.to_vec() } else { difference(value, state) }
    }

    /// The right sides, and the sizes of their terms, which say how nearly they can be expected to cancel.
    pub fn rounded(&self, state: &[f64], inputs: &[f64]) -> (Vec<f64>, Vec<f64>) {
        let all = rounding::evaluate(&self.system, &self.order, state, inputs);
        self.system
            .states
            .iter()
            .map(|state| all[state.equation.index()])
            .map(|own| (own.value, own.size))
            .unzip()
    }

    /// The states whose change here is lost in the rounding of their equations' terms, as is P's in 1 − (1 − exp(−P))/P.
    pub fn swamped(&self, state: &[f64], inputs: &[f64]) -> Vec<usize> {
        if self.is_seasonal() {
            return Vec::new();
        }
        let (values, sizes) = self.rounded(state, inputs);
        let pace = if self.is_flow() { fastest_rate(&self.at(state, inputs).by_state) } else { 1.0 };
        let is_swamped =
            |&k: &usize| ROUNDING * sizes[k] > SMALL * values[k].abs().max(pace * state[k].abs());
        (0..state.len()).filter(|&k| state[k] != 0.0).filter(is_swamped).collect()
    }

    /// Every node that the roots are computed from, by [`Id::index`], in a system that extends this rule's.
    pub fn nodes_at(system: &System, roots: &[Id], state: &[f64], inputs: &[f64]) -> Vec<Rounded> {
        rounding::evaluate(system, &system.graph.reachable(roots.iter().copied()), state, inputs)
    }
}
