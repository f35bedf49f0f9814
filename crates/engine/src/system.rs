//! A model as a graph: something that steps. Analyses extend it with states of their own before it is compiled.

use std::sync::Arc;

use verhulst_model::Feature::{
    At, Continuous, Curve, Discrete, Events, Exact, Incidence, Inputs, Observations, RepeatingInputs, Steady,
    Stop,
};
use verhulst_model::{Diagnostic, Expander, Expr, Model, Quantity, Scope, Series};

use crate::jumps::{self, MapStop};
use crate::logarithms::Logarithm;
use crate::{Graph, Id, Jump, Lowering, Machine, Node, Timing, Var};

const SCOPE: Scope = Scope::new(
    "needs a flow or a map",
    &[
        Continuous,
        Discrete,
        Events,
        Steady,
        Exact,
        Curve,
        Inputs,
        RepeatingInputs,
        At,
        Stop,
        Incidence,
        Observations,
    ],
);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Clock {
    Continuous,
    Discrete,
}

#[derive(Clone, Debug)]
pub struct State {
    pub name: String,
    pub variable: Var,
    /// The derivative in a flow, the next value in a map.
    pub equation: Id,
    /// In terms of the inputs.
    pub initial: Id,
}

/// A quantity that may differ from lane to lane.
#[derive(Clone, Debug)]
pub struct Input {
    pub name: String,
    pub variable: Var,
    /// The model's own value.
    pub value: f64,
}

/// What a tangent is the derivative by.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Seed {
    /// This input, through the equations and the initial values.
    Input(usize),
    /// The starting value of this state.
    State(usize),
}

/// States that carry the derivative of the first `count` states.
#[derive(Clone, Copy, Debug)]
pub struct Tangent {
    pub seed: Seed,
    /// The derivative of state k is state `first + k`.
    pub first: usize,
    pub count: usize,
}

#[derive(Clone, Debug)]
pub struct System {
    pub graph: Graph,
    pub clock: Clock,
    pub time: Var,
    pub start: f64,
    /// The model's states, then their lagged values, then whatever was added.
    pub states: Vec<State>,
    /// How many are the model's own.
    pub shown: usize,
    pub inputs: Vec<Input>,
    /// The model's `out`s, then the extra expressions.
    pub outputs: Vec<(String, Id)>,
    pub jumps: Vec<Jump>,
    pub tangents: Vec<Tangent>,
    /// Nodes whose course a flow's [`Segment`](crate::Segment)s carry, after the states'.
    pub watched: Vec<Id>,
    /// An automaton with a `max`, `min` or `abs`: it fails when a whole number grows too large to be held exactly.
    /// A linear map of whole numbers, such as Fibonacci's, is merely rounded from there on.
    pub is_exact: bool,
    /// Whether a run carries populations that become too small for a number. Otherwise they become 0.
    pub carries_troughs: bool,
    /// For each group of outputs, the states that count its `incidence`s. See [`Batch::reset`](crate::Batch::reset).
    pub counters: Vec<Vec<usize>>,
    /// The node of each of the model's `input`s, wherever it is read.
    pub readings: Vec<(Arc<Series>, Id)>,
    /// In a fit, the last two inputs are this number of the replicate, and its first time.
    pub(crate) replicate: Option<Var>,
    pub(crate) map_stop: Option<MapStop>,
    pub(crate) logarithms: Vec<Logarithm>,
    /// Further conditions, at whose changes a step ends.
    pub(crate) guarded: Vec<Id>,
}

impl System {
    /// The `free` quantities become the inputs, in that order.
    pub fn new(model: &Model, free: &[Quantity]) -> Result<Self, Diagnostic> {
        Self::with_expressions(model, free, &[])
    }

    /// With further outputs, such as [`Model::expression`] reads. An `incidence` stands for its rate.
    pub fn with_expressions(model: &Model, free: &[Quantity], extra: &[Expr]) -> Result<Self, Diagnostic> {
        Self::lower(model, lowering(model, free)?, free, extra, None)
    }

    /// The same for a table of rows, in which each `incidence` has a counter.
    pub fn counting(model: &Model, free: &[Quantity], extra: &[Expr]) -> Result<Self, Diagnostic> {
        Self::lower(model, lowering(model, free)?, free, extra, Some(&[model.outputs().len() + extra.len()]))
    }

    /// For a fit. The only outputs are these groups, each with counters of its own.
    pub fn for_replicates(
        model: &Model,
        free: &[Quantity],
        groups: &[Vec<Expr>],
    ) -> Result<Self, Diagnostic> {
        let mut lowering = lowering(model, free)?;
        let variables = lowering.graph.variables(2);
        lowering.replicate = [variables[0].id, variables[1].id];
        let sizes = Vec::from_iter(groups.iter().map(Vec::len));
        let mut system = Self::lower(model, lowering, free, &groups.concat(), Some(&sizes))?;
        system.replicate = Some(variables[0]);
        for (variable, value) in variables.into_iter().zip([0.0, system.start]) {
            system.inputs.push(Input { name: String::new(), variable, value });
        }
        Ok(system)
    }

    /// `groups` divide the last outputs, and any before them are dropped.
    fn lower(
        model: &Model,
        mut lowering: Lowering<'_>,
        free: &[Quantity],
        extra: &[Expr],
        groups: Option<&[usize]>,
    ) -> Result<Self, Diagnostic> {
        lowering.incidences = groups.map(|_| Vec::new());
        let mut expander = Expander::new(model, lowering);
        let mut states = Vec::new();
        let mut lagged = Vec::new();
        for (number, name) in model.state_names().into_iter().enumerate() {
            let variables = expander.domain.states[number].clone();
            for (lag, pair) in (1..).zip(variables.windows(2)) {
                let initial = expander.initial(number, lag)?;
                let name = format!("{name}(t-{lag})");
                lagged.push(State { name, variable: pair[1], equation: pair[0].id, initial });
            }
            let equation = expander.equation(number)?;
            let initial = expander.initial(number, 0)?;
            states.push(State { name, variable: variables[0], equation, initial });
        }
        let mut outputs = Vec::new();
        for (number, name) in model.output_names().into_iter().enumerate() {
            outputs.push((name, expander.output(number)?));
        }
        for expr in extra {
            outputs.push((expr.to_string(), expander.expression(expr)?));
        }
        let jumps = jumps::lower(model, &mut expander)?;

        let Lowering { graph, time, inputs, replicate, incidences, readings, .. } = expander.domain;
        let is_exact = model.has(Exact)
            && graph.any_reachable(states.iter().map(|it| it.equation).collect(), Node::is_corner);
        let input = |(&quantity, variable)| Input {
            name: model.name_of(model.element_of(quantity)),
            variable,
            value: model.value(quantity),
        };
        let mut system = Self {
            graph,
            clock: if model.has(Discrete) { Clock::Discrete } else { Clock::Continuous },
            time,
            start: model.start_time(),
            shown: states.len(),
            states: [states, lagged].concat(),
            inputs: free.iter().zip(inputs).map(input).collect(),
            outputs,
            jumps,
            tangents: Vec::new(),
            watched: Vec::new(),
            is_exact,
            carries_troughs: true,
            counters: Vec::new(),
            readings,
            replicate: None,
            map_stop: None,
            logarithms: Vec::new(),
            guarded: Vec::new(),
        };
        if let Some((groups, incidences)) = groups.zip(incidences) {
            system.add_counters(groups, &incidences);
        }
        if system.clock == Clock::Discrete && !system.jumps.is_empty() {
            system.absorb_jumps(replicate[1]);
        }
        if system.states.is_empty() {
            // A curve needs something to step.
            system.add_state("nothing", 0.0, |graph, _| graph.constant(0.0));
        }
        Ok(system)
    }

    /// A counter starts each interval from 0, so it keeps its digits however much has been counted before.
    fn add_counters(&mut self, groups: &[usize], incidences: &[(Id, Id)]) {
        self.outputs.drain(..self.outputs.len() - groups.iter().sum::<usize>());
        let is_map = self.clock == Clock::Discrete;
        let mut first = 0;
        for &size in groups {
            let roots = Vec::from_iter(self.outputs[first..first + size].iter().map(|output| output.1));
            let read = self.graph.reachable(roots.iter().copied());
            let mut counters = Vec::new();
            let mut pairs = Vec::new();
            for &(stand_in, rate) in incidences.iter().filter(|pair| read.binary_search(&pair.0).is_ok()) {
                let rule = |graph: &mut Graph, count| if is_map { graph.add(count, rate) } else { rate };
                let counter = self.add_state("an `incidence`", 0.0, rule);
                counters.push(counter);
                pairs.push((stand_in, self.states[counter].variable.id));
            }
            let roots = self.graph.substitute(&roots, pairs);
            self.outputs[first..].iter_mut().zip(roots).for_each(|(output, root)| output.1 = root);
            self.counters.push(counters);
            first += size;
        }
    }

    pub fn state_ids(&self) -> Vec<Id> {
        self.states.iter().map(|state| state.variable.id).collect()
    }

    pub fn equations(&self) -> Vec<Id> {
        self.states.iter().map(|state| state.equation).collect()
    }

    pub(crate) fn initials(&self) -> Vec<Id> {
        self.states.iter().map(|state| state.initial).collect()
    }

    pub fn input_values(&self) -> Vec<f64> {
        self.inputs.iter().map(|input| input.value).collect()
    }

    /// The time, the states and the inputs: what an equation is a function of.
    pub fn arguments(&self) -> Vec<Var> {
        [self.time].into_iter().chain(self.variables()).collect()
    }

    fn variables(&self) -> impl Iterator<Item = Var> {
        self.states.iter().map(|state| state.variable).chain(self.inputs.iter().map(|input| input.variable))
    }

    pub(crate) fn input_variables(&self) -> Vec<Var> {
        self.inputs.iter().map(|input| input.variable).collect()
    }

    /// The values of the [arguments](Self::arguments) in one lane.
    pub(crate) fn point(&self, time: f64, machine: &Machine, lane: usize) -> Vec<f64> {
        [time].into_iter().chain(self.variables().map(|variable| machine.get(variable, lane))).collect()
    }

    /// A step has polynomials for the states and the watched nodes, and from here on for its guards.
    pub(crate) fn first_guard(&self) -> usize {
        self.states.len() + self.watched.len()
    }

    /// Within a season that runs until it is steady, `t` stands still.
    pub(crate) fn time_runs(&self) -> bool {
        !self.jumps.iter().any(|jump| matches!(jump.timing, Timing::Steady))
    }

    /// Whether the equations do not read the time.
    pub fn is_autonomous(&self) -> bool {
        self.graph.reachable(self.equations()).binary_search(&self.time.id).is_err()
    }

    /// Whether this is a flow with no clock, in its equations or its events. A shift in time then maps runs to runs.
    pub fn is_autonomous_flow(&self) -> bool {
        self.clock == Clock::Continuous
            && self.is_autonomous()
            && self.jumps.iter().all(|jump| matches!(jump.timing, Timing::When(_)))
    }

    /// Adds a state, and gives its number. `rule` makes its equation from the new state's node.
    pub fn add_state(&mut self, name: &str, initial: f64, rule: impl FnOnce(&mut Graph, Id) -> Id) -> usize {
        let variable = self.graph.variable();
        let equation = rule(&mut self.graph, variable.id);
        let initial = self.graph.constant(initial);
        self.states.push(State { name: name.to_owned(), variable, equation, initial });
        self.states.len() - 1
    }

    /// Adds the derivatives of all present states by each seed. They stay exact across jumps and switches.
    pub fn add_tangents(&mut self, seeds: &[Seed]) -> Vec<Tangent> {
        let base = self.states.clone();
        let count = base.len();
        let mut roots: Vec<Id> = base.iter().flat_map(|state| [state.equation, state.initial]).collect();
        for jump in &mut self.jumps {
            jump.values.extend(base[jump.values.len()..].iter().map(|state| state.variable.id));
            roots.extend(&jump.values);
        }
        for &seed in seeds {
            let tangent = Tangent { seed, first: self.states.len(), count };
            for state in &base {
                self.add_state(&format!("the sensitivity of {}", state.name), 0.0, |_, itself| itself);
            }
            let rates = self.rates_along(tangent, &roots);
            for (k, state) in self.states[tangent.first..].iter_mut().enumerate() {
                state.equation = rates[2 * k];
                state.initial =
                    if seed == Seed::State(k) { self.graph.constant(1.0) } else { rates[2 * k + 1] };
            }
            for (jump, rates) in self.jumps.iter_mut().zip(rates[2 * count..].chunks(count)) {
                jump.values.extend(rates);
            }
            self.tangents.push(tangent);
        }
        self.is_exact = false;
        self.tangents[self.tangents.len() - seeds.len()..].to_vec()
    }

    /// The derivatives of any nodes, such as outputs, by a tangent's seed.
    pub fn rates_along(&mut self, tangent: Tangent, nodes: &[Id]) -> Vec<Id> {
        let ids = self.state_ids();
        let mut seeds: Vec<_> = (0..tangent.count).map(|k| (ids[k], ids[tangent.first + k])).collect();
        if let Seed::Input(input) = tangent.seed {
            seeds.push((self.inputs[input].variable.id, self.graph.constant(1.0)));
        }
        self.graph.tangents(nodes, seeds)
    }
}

fn lowering<'m>(model: &'m Model, free: &[Quantity]) -> Result<Lowering<'m>, Diagnostic> {
    SCOPE.check("stepping through time", model)?;
    Lowering::new(model, free)
}
