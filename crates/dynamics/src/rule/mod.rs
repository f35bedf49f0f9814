//! What every analysis here works on: a flow's velocity, a map's next state, or the state one season later.

mod rounding;
mod season;
mod transit;

use std::cell::{OnceCell, RefCell};

use verhulst_engine::{Clock, Evaluator, Function, Id, Solver, System, Timing};
use verhulst_linalg::Matrix;
use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result};

pub use rounding::Rounded;
use season::Season;
pub use transit::{place, solver};

/// The Jacobian is dense, and its eigenvalues take a time that grows with the cube of this.
const MOST_STATES: usize = 500;

/// A value of the rule, with its exact derivatives. Where the rule is undefined, they are NaN.
#[derive(Clone, Debug)]
pub struct Linear {
    pub value: Vec<f64>,
    pub by_state: Matrix,
    pub by_input: Matrix,
}

impl Linear {
    /// `entry(i, j)` is the derivative of value i by state j, or past the states by an input.
    fn new(value: Vec<f64>, inputs: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        let n = value.len();
        let by_input = Matrix::from_fn(n, inputs, |i, j| entry(i, n + j));
        Self { value, by_state: Matrix::from_fn(n, n, entry), by_input }
    }
}

/// Nodes compiled together with their derivatives.
struct Jet {
    evaluator: RefCell<Evaluator>,
    entries: Vec<(usize, usize)>,
    size: usize,
}

impl Jet {
    fn new(system: &System, roots: &[Id]) -> Self {
        let (mut graph, arguments) = (system.graph.clone(), system.arguments());
        let variables: Vec<Id> = arguments[1..].iter().map(|variable| variable.id).collect();
        let entries = graph.jacobian(roots, &variables);
        let results: Vec<Id> = roots.iter().copied().chain(entries.iter().map(|entry| entry.2)).collect();
        Self {
            evaluator: RefCell::new(Function::new(&mut graph, &arguments, &results).evaluator(1)),
            entries: entries.iter().map(|entry| (entry.0, entry.1)).collect(),
            size: roots.len(),
        }
    }

    fn at(&self, time: f64, state: &[f64], inputs: &[f64]) -> Linear {
        let mut evaluator = self.evaluator.borrow_mut();
        let (value, slopes) =
            evaluator.call([time].iter().chain(state).chain(inputs).copied()).split_at(self.size);
        let (mut by_state, mut by_input) =
            (Matrix::zeros(self.size, state.len()), Matrix::zeros(self.size, inputs.len()));
        for (&(row, column), &slope) in self.entries.iter().zip(slopes) {
            match column.checked_sub(state.len()) {
                None => by_state[(row, column)] = slope,
                Some(input) => by_input[(row, input)] = slope,
            }
        }
        Linear { value: value.to_vec(), by_state, by_input }
    }
}

pub struct Rule {
    pub system: System,
    season: Option<Season>,
    equations: Jet,
    initial: Jet,
    order: Vec<Id>,
    in_lanes: OnceCell<RefCell<Evaluator>>,
    plain: OnceCell<Solver>,
    with_tangents: OnceCell<Solver>,
}

impl Rule {
    /// The `free` quantities are its inputs.
    pub fn new(model: &Model, free: &[Quantity]) -> Result<Self> {
        let mut system = System::new(model, free)?;
        if system.states.len() > MOST_STATES {
            let count = system.states.len();
            return Err(Error::input(format!(
                "this analysis takes up to {MOST_STATES} states, lags included, and the model has {count}"
            ))
            .help("use `verhulst run` to see where it settles, or `verhulst aggregate` to make it smaller"));
        }
        let season = Season::of(model, &mut system)?;
        let initial: Vec<Id> = system.states.iter().map(|state| state.initial).collect();
        Ok(Self {
            season,
            equations: Jet::new(&system, &system.equations()),
            initial: Jet::new(&system, &initial),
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
        use verhulst_engine::{Node, Operation, Unary};
        let is_corner = |node: Node| {
            node.is_stepwise()
                || matches!(
                    node,
                    Node::Binary(Operation::Min | Operation::Max, ..) | Node::Unary(Unary::Abs, _)
                )
        };
        let (graph, equations) = (&self.system.graph, self.system.equations());
        self.has_conditions() || graph.reachable(equations).into_iter().any(|id| is_corner(graph.node(id)))
    }

    pub fn has_conditions(&self) -> bool {
        self.system.jumps.iter().any(|jump| matches!(jump.timing, Timing::When(_)))
    }

    /// The relative error of a value.
    pub fn precision(&self) -> f64 {
        if self.is_seasonal() { 1e-11 } else { 1e-14 }
    }

    /// The time at which a step begins, and its length.
    pub fn step(&self, inputs: &[f64]) -> (f64, f64) {
        self.season.as_ref().map_or((self.system.start, 1.0), |season| {
            let times = season.times(self.size(), inputs).value;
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

    pub fn initial(&self, inputs: &[f64]) -> Linear {
        self.initial.at(self.system.start, &vec![0.0; self.size()], inputs)
    }

    /// The model's right sides, whatever its seasons.
    pub fn equations_at(&self, state: &[f64], inputs: &[f64]) -> Linear {
        self.equations.at(self.system.start, state, inputs)
    }

    pub fn at(&self, state: &[f64], inputs: &[f64]) -> Linear {
        self.at_each(&[state.to_vec()], inputs).swap_remove(0)
    }

    pub fn at_each(&self, states: &[Vec<f64>], inputs: &[f64]) -> Vec<Linear> {
        match &self.season {
            Some(season) => self.transit(states, inputs, &season.times(self.size(), inputs)),
            None => states.iter().map(|state| self.equations_at(state, inputs)).collect(),
        }
    }

    /// The values alone, a block of lanes at a time.
    pub fn values(&self, states: &[Vec<f64>], inputs: &[f64]) -> Vec<Vec<f64>> {
        if self.is_seasonal() {
            let end = |mut course: Vec<Vec<f64>>| {
                course.split_off(1).pop().unwrap_or_else(|| vec![f64::NAN; self.size()])
            };
            return self.courses(states, inputs, 1.0, 1).into_iter().map(end).collect();
        }
        let system = &self.system;
        let compile = || {
            Function::new(&mut system.graph.clone(), &system.arguments(), &system.equations())
                .evaluator(32)
                .into()
        };
        let mut evaluator = self.in_lanes.get_or_init(compile).borrow_mut();
        let mut values = Vec::with_capacity(states.len());
        for block in states.chunks(evaluator.lanes()) {
            for (lane, state) in block.iter().enumerate() {
                evaluator.set(lane, [system.start].iter().chain(state).chain(inputs).copied());
            }
            evaluator.run(block.len());
            values.extend(
                (0..block.len())
                    .map(|lane| (0..self.size()).map(|k| evaluator.result(k)[lane]).collect::<Vec<_>>()),
            );
        }
        values
    }

    /// The rule applied `count` times. Only the first step's derivatives by the inputs are kept.
    pub fn repeated(&self, states: &[Vec<f64>], inputs: &[f64], count: usize) -> Vec<Linear> {
        let mut all = self.at_each(states, inputs);
        for _ in 1..count {
            let reached: Vec<_> = all.iter().map(|linear| linear.value.clone()).collect();
            for (so_far, next) in all.iter_mut().zip(self.at_each(&reached, inputs)) {
                (so_far.value, so_far.by_state) = (next.value, next.by_state.times(&so_far.by_state));
            }
        }
        all
    }

    /// What is zero at rest: the velocity, or the change that takes `state` to `value`.
    pub fn change(&self, state: &[f64], value: &[f64]) -> Vec<f64> {
        if self.is_flow() { value.to_vec() } else { crate::numbers::shifted(value, -1.0, state) }
    }

    /// The right sides with the size of their terms, which says how nearly they can be expected to cancel.
    pub fn rounded(&self, state: &[f64], inputs: &[f64]) -> Vec<Rounded> {
        let all = rounding::evaluate(&self.system, &self.order, state, inputs);
        self.system.states.iter().map(|state| all[state.equation.index()]).collect()
    }

    /// Every node that the roots are computed from, by [`Id::index`], in a system that extends this rule's.
    pub fn nodes_at(system: &System, roots: &[Id], state: &[f64], inputs: &[f64]) -> Vec<Rounded> {
        rounding::evaluate(system, &system.graph.reachable(roots.iter().copied()), state, inputs)
    }
}
