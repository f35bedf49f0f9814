//! A decision model as a graph. Each read of a table, and each `maximize`, is a variable with its meaning kept beside it.

use std::collections::HashMap;
use std::sync::Arc;

use verhulst_engine::{Graph, Id, Lowering, Node, Operation, Var};
use verhulst_model::{
    Candidate, Diagnostic, Domain, Element, Expander, Feature, Grid, Model, Reduction, Scope, Span, Term,
    limits,
};
use verhulst_study::{Error, Result, TimeSpan, split_names};
use verhulst_words::{comma_list, in_full};

use crate::lattice::{Lattice, StateAxis};

/// Values this close, relative to the best, are tied: it is the round-off of some thousands of operations.
const TIE: f64 = 1e-12;
/// An endless horizon is solved less exactly, by default to this.
const ENDLESS_TIE: f64 = 1e-10;

/// A parameter that is read at a subscript which follows the stage or the state.
pub(crate) struct Lookup {
    pub lattice: Lattice,
    pub table: Vec<f64>,
}

#[derive(Clone)]
pub(crate) struct Read {
    pub variable: Var,
    /// None for the next stage's values.
    pub array: Option<Arc<Lookup>>,
    pub at: Vec<Id>,
    pub span: Span,
}

impl Read {
    /// The table that it reads, given the states and their values at the next stage.
    #[inline]
    pub fn source<'a>(&'a self, states: &'a Lattice, next: &'a [f64]) -> (&'a Lattice, &'a [f64]) {
        self.array.as_ref().map_or((states, next), |array| (&array.lattice, &array.table))
    }
}

/// A `maximize` or `minimize`.
pub(crate) struct Extremum {
    pub choice: usize,
    /// `Max` or `Min`.
    pub sense: Operation,
    pub candidates: Vec<Candidate<Id>>,
}

impl Extremum {
    /// The value when nothing is allowed.
    pub fn worst(&self) -> f64 {
        if self.sense == Operation::Max { f64::NEG_INFINITY } else { f64::INFINITY }
    }
}

/// What one of the graph's variables stands for.
pub(crate) enum Intrinsic {
    Read(Read),
    Extremum(Extremum),
}

/// What a node is computed from.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dependence {
    pub reads_future: bool,
    pub reads_time: bool,
    pub decides: bool,
    /// The most reads that are nested in one another.
    pub depth: usize,
}

pub(crate) struct Bellman<'m> {
    pub model: &'m Model,
    pub lattice: Lattice,
    pub graph: Graph,
    pub time: Var,
    pub coordinates: Vec<Var>,
    /// What the outs read for each choice.
    pub chosen: Vec<Var>,
    pub value: Id,
    pub terminal: Id,
    pub outputs: Vec<Id>,
    pub output_names: Vec<String>,
    /// The last stage, at which `final` holds. None if the horizon is endless.
    pub end: Option<f64>,
    /// That of the outermost choice.
    sense: Option<Operation>,
    intrinsics: Vec<Option<Intrinsic>>,
    depends: Vec<Dependence>,
}

/// Writes the equation out for every value of every choice.
struct Unrolling<'m> {
    lowering: Lowering<'m>,
    coordinates: Vec<Var>,
    intrinsics: Vec<(Id, Intrinsic)>,
    /// By the items of the array, if any, and the place.
    reads: HashMap<(Vec<Id>, i64, Vec<Id>), Id>,
}

impl Unrolling<'_> {
    fn read(&mut self, items: Vec<Id>, low: i64, at: Vec<Id>, span: Span) -> Id {
        let graph = &mut self.lowering.graph;
        *self.reads.entry((items, low, at)).or_insert_with_key(|(items, low, at)| {
            let array = (!items.is_empty()).then(|| {
                let low = *low as f64;
                let count = items.len();
                let grid =
                    Grid { name: "".into(), low, step: 1.0, count, cyclic: false, is_continuous: false };
                let table =
                    items.iter().filter_map(|&item| graph.as_constant(item)).chain([f64::NAN; 2]).collect();
                Arc::new(Lookup { lattice: Lattice::new(&[grid]), table })
            });
            let variable = graph.variable();
            self.intrinsics
                .push((variable.id, Intrinsic::Read(Read { variable, array, at: at.clone(), span })));
            variable.id
        })
    }

    fn lookup(&mut self, subscript: Id, low: i64, items: Vec<Id>, span: Span) -> Id {
        if items.iter().all(|&item| self.lowering.graph.as_constant(item).is_some()) {
            return self.read(items, low, vec![subscript], span);
        }
        // Items that are formulas are chosen among, once a read has checked the subscript.
        let places: Vec<Id> = (0..items.len()).map(|k| self.lowering.graph.constant(k as f64)).collect();
        let place = self.read(places.clone(), low, vec![subscript], span);
        let graph = &mut self.lowering.graph;
        places.into_iter().zip(items).fold(place, |rest, (own, item)| {
            let is_own = graph.binary(Operation::Equal, place, own);
            graph.select(is_own, item, rest)
        })
    }
}

impl Domain for Unrolling<'_> {
    type Value = Id;

    fn build(&mut self, term: Term<'_, Id>, span: Span) -> std::result::Result<Id, Diagnostic> {
        Ok(match term {
            Term::Coordinate(axis) => self.coordinates[axis].id,
            Term::Future(at) => self.read(Vec::new(), 0, at, span),
            Term::Lookup { subscript, low, items } => self.lookup(subscript, low, items, span),
            Term::Optimum { sense, choice, mut candidates } => {
                for candidate in &mut candidates {
                    candidate.allowed = candidate.allowed.map(|allowed| self.lowering.truth(allowed));
                }
                let sense = if sense == Reduction::Maximize { Operation::Max } else { Operation::Min };
                let id = self.lowering.graph.variable().id;
                self.intrinsics.push((id, Intrinsic::Extremum(Extremum { choice, sense, candidates })));
                id
            }
            term => self.lowering.build(term, span)?,
        })
    }

    fn parameter(&mut self, element: Element, value: f64) -> Option<Id> {
        self.lowering.parameter(element, value)
    }

    fn known(&self, value: &Id) -> Option<f64> {
        self.lowering.known(value)
    }
}

/// Whether the equation is written `F(t, x)`, not `F(x)`.
pub(crate) fn takes_time(model: &Model) -> bool {
    model.syntax().equations[0].arguments.len() > model.coordinates().len()
}

pub(crate) fn names(grids: &[Grid]) -> Vec<String> {
    grids.iter().map(|grid| grid.name.to_string()).collect()
}

fn horizon(model: &Model, to: Option<f64>) -> Result<Option<f64>> {
    match to.or(model.time().map(|(_, end)| end)) {
        Some(f64::INFINITY) => Ok(None),
        Some(end) => Ok(Some(TimeSpan::of(model, Some(end))?.end)),
        None if takes_time(model) => Err(Error::input("this decision model has no horizon")
            .help("add a line such as `time 1..20`, or `time 0..inf` for an endless one; or use --to")),
        None => Ok(None),
    }
}

const SCOPE: Scope = Scope::new("needs a decision model", &[Feature::Discrete, Feature::Decisions])
    .needing(Feature::Decisions);

impl<'m> Bellman<'m> {
    /// `to` overrides the model's horizon.
    pub fn new(model: &'m Model, shown: &[String], to: Option<f64>) -> Result<Self> {
        SCOPE.check("dynamic programming", model)?;
        let size: f64 = model.coordinates().iter().map(|grid| grid.count as f64).product();
        if size > limits::GRID_POINTS as f64 {
            let message =
                format!("this model has {size:.3e} states, and the limit is {}", limits::GRID_POINTS);
            return Err(Error::input(message).help("take longer steps, or fewer states"));
        }
        let syntax = model.syntax();
        let end = horizon(model, to)?;
        let mut lowering = Lowering::new(model, &[])?;
        let [coordinates, chosen] =
            [model.coordinates(), model.choices()].map(|grids| lowering.graph.variables(grids.len()));
        let zero = lowering.graph.constant(0.0);
        let domain = Unrolling { lowering, coordinates, intrinsics: Vec::new(), reads: HashMap::new() };
        let mut expander = Expander::new(model, domain);
        let value = expander.expression(&syntax.equations[0].value)?;
        let sense = expander.domain.intrinsics.iter().rev().find_map(|(_, intrinsic)| match intrinsic {
            Intrinsic::Extremum(optimum) => Some(optimum.sense),
            Intrinsic::Read(_) => None,
        });
        let terminal = syntax.terminal.as_ref().map_or(Ok(zero), |line| expander.expression(&line.value))?;
        expander.suppose_choices(chosen.iter().map(|choice| choice.id));
        let mut outputs = Vec::new();
        for output in 0..model.outputs().len() {
            outputs.push(expander.output(output)?);
        }
        for text in shown {
            outputs.push(expander.expression(&model.expression(text)?)?);
        }
        let Unrolling { lowering: Lowering { graph, time, .. }, coordinates, intrinsics: found, .. } =
            expander.domain;
        let mut intrinsics: Vec<_> = (0..graph.size()).map(|_| None).collect();
        found.into_iter().for_each(|(id, intrinsic)| intrinsics[id.index()] = Some(intrinsic));
        let mut bellman = Self {
            model,
            lattice: Lattice::new(model.coordinates()),
            depends: vec![Dependence::default(); graph.size()],
            graph,
            time,
            coordinates,
            chosen,
            value,
            terminal,
            outputs,
            output_names: [model.output_names(), shown.to_vec()].concat(),
            end,
            sense,
            intrinsics,
        };
        bellman.find_dependence();
        bellman.check()?;
        Ok(bellman)
    }

    fn find_dependence(&mut self) {
        for id in self.order(&[&[self.value, self.terminal], &self.outputs[..]].concat()) {
            let mut own = Dependence { reads_time: id == self.time.id, ..Dependence::default() };
            for part in self.parts(id).into_iter().map(|part| self.depends(part)) {
                own.reads_future |= part.reads_future;
                own.reads_time |= part.reads_time;
                own.decides |= part.decides;
                own.depth = own.depth.max(part.depth);
            }
            match self.intrinsic(id) {
                Some(Intrinsic::Read(read)) => {
                    own.reads_future |= read.array.is_none();
                    own.depth += 1;
                }
                Some(Intrinsic::Extremum(_)) => own.decides = true,
                None => {}
            }
            self.depends[id.index()] = own;
        }
    }

    fn check(&self) -> Result<()> {
        let syntax = self.model.syntax();
        let refuse = |span, message, help| Err(self.model.error(span, message).help(help).into());
        if let Some(line) = syntax.terminal.as_ref().filter(|_| self.depends(self.terminal).reads_future) {
            let message = "there is no stage after the last for `final` to read";
            return refuse(line.span, message, "give it in terms of the states alone");
        }
        if self.end.is_none() && self.depends(self.value).reads_time {
            let message = "with an endless horizon the equation cannot depend on `t`";
            let help = "discount by a constant factor, make the season a state, or give `time` an end";
            return refuse(syntax.equations[0].span, message, help);
        }
        Ok(())
    }

    /// The formula for the value at this stage.
    pub fn root(&self, time: f64) -> Id {
        if self.end == Some(time) { self.terminal } else { self.value }
    }

    pub fn intrinsic(&self, id: Id) -> Option<&Intrinsic> {
        self.intrinsics[id.index()].as_ref()
    }

    pub fn depends(&self, id: Id) -> Dependence {
        self.depends[id.index()]
    }

    pub fn parts(&self, id: Id) -> Vec<Id> {
        match (self.graph.node(id), self.intrinsic(id)) {
            (Node::Unary(_, a), _) => vec![a],
            (Node::Binary(_, a, b), _) => vec![a, b],
            (Node::Select(condition, yes, no), _) => vec![condition, yes, no],
            (_, Some(Intrinsic::Read(read))) => read.at.clone(),
            (_, Some(Intrinsic::Extremum(Extremum { candidates, .. }))) => {
                candidates.iter().flat_map(|each| each.allowed.into_iter().chain([each.value])).collect()
            }
            _ => Vec::new(),
        }
    }

    /// The roots and all that they are computed from, in order of evaluation.
    pub fn order(&self, roots: &[Id]) -> Vec<Id> {
        let mut seen = vec![false; self.graph.size()];
        let mut pending = roots.to_vec();
        let mut found = Vec::new();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.index()], true) {
                found.push(id);
                pending.extend(self.parts(id));
            }
        }
        found.sort_unstable();
        found
    }

    pub fn tie(&self) -> f64 {
        if self.end.is_some() { TIE } else { ENDLESS_TIE }
    }

    /// Whether a `max` or `min` picks one of two courses, as in stopping or going on. One of the other sense than the
    /// choices only combines values, as in a bottleneck.
    pub fn is_either_or(&self, operation: Operation) -> bool {
        matches!(operation, Operation::Max | Operation::Min)
            && self.sense.is_none_or(|sense| sense == operation)
    }

    /// In a product of a weight and a later value, the weight. Where that is 0 the later value is not needed.
    pub fn weight(&self, id: Id) -> Option<Id> {
        let Node::Binary(Operation::Mul, a, b) = self.graph.node(id) else { return None };
        let [is_a_later, is_b_later] = [a, b].map(|factor| self.depends(factor).reads_future);
        (is_a_later != is_b_later).then_some(if is_a_later { b } else { a })
    }

    /// The columns for what is known of one state: its value, the choices and the outs.
    pub fn result_names(&self) -> Vec<String> {
        [vec!["value".to_owned()], names(self.model.choices()), self.output_names.clone()].concat()
    }

    /// The state given by `init`, overridden by text such as `x=5,y=2`. None if neither gives any.
    pub fn start(&self, from: Option<&str>) -> Result<Option<Vec<f64>>> {
        let model = self.model;
        let names = names(model.coordinates());
        let mut lines = model.syntax().inits.clone();
        for part in from.into_iter().flat_map(split_names) {
            let is_bare = names.len() == 1 && !part.contains('=');
            lines.push(model.assignment(&if is_bare {
                format!("{}={part}", names[0])
            } else {
                part.into()
            })?);
        }
        if let Some(line) = lines.iter().find(|line| !names.iter().any(|name| **name == *line.name)) {
            return Err(Error::input(format!("`{}` is not a state", line.name))
                .help(format!("the states are {}", comma_list(&names))));
        }
        let value = |along: &StateAxis| {
            let name = &along.grid.name;
            let line = lines.iter().rfind(|line| line.name == *name);
            let line = line.ok_or_else(|| {
                Error::input(format!("the start has no value for `{name}`"))
                    .help(format!("add one, as in `{name}={}`", along.points[0]))
            })?;
            let value = model.constant(&line.value)?;
            let message =
                format!("the start {name} = {} is not among the states {}", in_full(value), along.extent());
            along.place(value).map(|_| value).ok_or_else(|| model.error(line.value.span, message).into())
        };
        (!lines.is_empty()).then(|| self.lattice.dimensions.iter().map(value).collect()).transpose()
    }

    pub fn needed_start(&self, from: Option<&str>) -> Result<Vec<f64>> {
        self.start(from)?.ok_or_else(|| {
            let along = &self.lattice.dimensions[0];
            let example = format!("{}={}", along.grid.name, along.points[along.points.len() / 2]);
            Error::input("this needs a state to start from").help(format!(
                "add `init {example}` or --set {example}; `verhulst policy` solves every state"
            ))
        })
    }
}
