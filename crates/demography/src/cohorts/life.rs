//! Recognises a semelparous Leslie model in a map's equations: `u[i+1]⁺ = σ[i](u)·u[i]`, round a single loop.

use verhulst_engine::{Clock, Function, Id, Jacobian, System, initial_state, state_scales};
use verhulst_linalg::Matrix;
use verhulst_model::Model;
use verhulst_study::{Error, Result};

use crate::rare::when_rare;

const MOST_AGES: usize = 200;
/// Parts of the usual sizes at which the equations are tried: sparse populations as well as usual ones, which crowding
/// might wipe out.
const TRIED_PARTS: [f64; 4] = [1e-12, 1e-4, 0.37, 3.1];

/// Everything here is in the order of age, from the model's first state.
pub(super) struct LifeCycle {
    pub system: System,
    /// The state of each age.
    pub states: Vec<usize>,
    /// What each age leaves to the next when rare: survivals, and last the fecundity.
    pub survival: Vec<f64>,
    /// Each age's usual size.
    pub scales: Vec<f64>,
    jacobian: Jacobian,
}

fn unsuited(why: impl std::fmt::Display) -> Error {
    Error::input(format!("this is not a semelparous Leslie model: {why}")).help(
        "each age must pass wholly to the next, and only the last breed; `verhulst matrix` takes any stages, and `verhulst cycles` any model",
    )
}

impl LifeCycle {
    pub fn of(model: &Model) -> Result<Self> {
        let system = System::new(model, &[])?;
        if system.clock != Clock::Discrete || system.is_exact {
            let kind = model.describe();
            return Err(unsuited(format!("it is {kind}, and `cohorts` needs a map of populations")));
        }
        if !system.is_autonomous() {
            return Err(unsuited("its equations change with time"));
        }
        let size = system.states.len();
        if size > MOST_AGES {
            let message = format!("this model has {size} states, and the limit is {MOST_AGES} ages");
            return Err(Error::input(message));
        }
        let mut jacobian = Jacobian::new(&system);
        let scales = state_scales(&initial_state(&system));
        let name = |state: usize| &system.states[state].name;

        // An age's source is the state without which it is empty, though all the others are there.
        let mut next = vec![None; size];
        for (source, next) in next.iter_mut().enumerate() {
            let mut is_emptied = vec![true; size];
            let mut is_filled = vec![false; size];
            for part in TRIED_PARTS {
                let mut state: Vec<_> =
                    (0..size).map(|k| part * scales[k] * (1.5 + (k as f64).sin())).collect();
                let with = jacobian.at(system.start, &state).values.to_vec();
                state[source] = 0.0;
                for (k, without) in jacobian.at(system.start, &state).values.iter().enumerate() {
                    is_emptied[k] &= *without == 0.0 || without.is_nan();
                    is_filled[k] |= with[k] > 0.0;
                }
            }
            let mut fed = (0..size).filter(|&k| is_emptied[k] && is_filled[k]);
            *next = fed.next();
            if let Some((one, other)) = next.zip(fed.next()) {
                let [source, one, other] = [source, one, other].map(name);
                return Err(unsuited(format!("{source} feeds both {one} and {other}")));
            }
        }
        if let Some(orphan) = (0..size).find(|&state| !next.contains(&Some(state))) {
            return Err(unsuited(format!("{} is not simply what one other state passes on", name(orphan))));
        }
        let after = |&state: &usize| next[state].filter(|&next| next != 0);
        let states: Vec<usize> = std::iter::successors(Some(0), after).collect();
        if let Some(stranger) = (0..size).find(|state| !states.contains(state)) {
            return Err(unsuited(format!("{} is not in the life cycle of {}", name(stranger), name(0))));
        }

        let scales: Vec<f64> = states.iter().map(|&state| scales[state]).collect();
        let mut life = Self { system, states, survival: Vec::new(), scales: scales.clone(), jacobian };
        life.survival = when_rare(|part| life.own_derivatives(scales.iter().map(|size| part * size)));
        if let Some(age) = life.survival.iter().position(|&value| !(value.is_finite() && value >= 0.0)) {
            let message = format!("the survival of {} has no finite value when it is rare", life.name(age));
            return Err(
                Error::math(message).help("look in the equations for a root, or a division by a population")
            );
        }
        Ok(life)
    }

    pub fn name(&self, age: usize) -> &str {
        &self.system.states[self.states[age]].name
    }

    fn as_states(&self, ages: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut state = vec![0.0; self.states.len()];
        self.states.iter().zip(ages).for_each(|(&k, value)| state[k] = value);
        state
    }

    /// The derivative of what each age passes on by its own size.
    pub fn own_derivatives(&mut self, ages: impl Iterator<Item = f64>) -> Vec<f64> {
        let state = self.as_states(ages);
        let matrix = self.jacobian.matrix(self.system.start, &state);
        let next = self.states.iter().cycle().skip(1);
        self.states.iter().zip(next).map(|(&from, &to)| matrix[(to, from)]).collect()
    }

    /// `b[i,j] = −∂ log σ[i]/∂u[j]` when all are rare: how hard age j presses on age i.
    pub fn competition(&self) -> Matrix {
        let mut system = self.system.clone();
        let count = self.states.len();
        let ids = system.state_ids();
        let equations = system.equations();
        let ages: Vec<Id> = self.states.iter().map(|&state| ids[state]).collect();
        let passed_on = |age: usize| equations[self.states[(age + 1) % count]];
        let own = |age: usize| system.graph.derivatives(&[passed_on(age)], ages[age])[0];
        let own: Vec<Id> = (0..count).map(own).collect();
        let entries = system.graph.jacobian(&own, &ages);
        let nodes: Vec<Id> = entries.iter().map(|entry| entry.2).collect();
        let arguments = system.arguments();
        let mut seconds = Function::new(&mut system.graph, &arguments, &nodes).evaluator(1);
        let mut at = |part: f64| {
            let state = self.as_states(self.scales.iter().map(|size| part * size));
            seconds.call([system.start].into_iter().chain(state)).to_vec()
        };
        let mut matrix = Matrix::zeros(count, count);
        for (&(i, j, _), second) in entries.iter().zip(when_rare(&mut at)) {
            matrix[(i, j)] = -second / self.survival[i] / if i == j { 2.0 } else { 1.0 };
        }
        matrix
    }
}
