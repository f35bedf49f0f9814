//! Model expressions to graph nodes.

use std::rc::Rc;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_model::{
    Binary, Builtin, Diagnostic, Domain, Element, Model, Name, Quantity, Relation, Series, Span, Term,
};

use crate::graph::{Careful, ListId};
use crate::{Graph, Id, Node, Operation, Unary, Var};

/// The [`Domain`] of graph nodes. Parameters become constants, except for the free ones and those that follow from them.
pub struct Lowering<'m> {
    model: &'m Model,
    pub graph: Graph,
    pub time: Var,
    /// By state, then by lag.
    pub states: Vec<Vec<Var>>,
    /// One for each free quantity.
    pub inputs: Vec<Var>,
    /// The nodes of the replicate's number and of its first time. They are constants, except in a fit.
    pub(crate) replicate: [Id; 2],
    /// With `Some`, each `incidence` becomes a variable, which is listed here with its rate.
    pub(crate) incidences: Option<Vec<(Id, Id)>>,
    /// Each input's value, wherever it is read.
    pub(crate) readings: Vec<(Arc<Series>, Id)>,
    free: FxHashMap<Quantity, Id>,
    following: FxHashSet<Name>,
    /// The last vector of a matrix product, which the next row is likely to share.
    vector: Option<(Rc<[Id]>, ListId)>,
    is_suspect: Vec<bool>,
}

impl<'m> Lowering<'m> {
    pub fn new(model: &'m Model, free: &[Quantity]) -> Result<Self, Diagnostic> {
        model.check_inputs()?;
        let mut graph = Graph::default();
        let time = graph.variable();
        let states = model.lags().iter().map(|&lags| graph.variables(lags + 1)).collect();
        let inputs = graph.variables(free.len());
        let mut by_quantity = FxHashMap::default();
        let mut names = Vec::new();
        for (&quantity, input) in free.iter().zip(&inputs) {
            let element = model.element_of(quantity);
            let (name, _) = model.parts_of(element);
            if model.is_structural(name) {
                let span = model.definition(element).map_or_else(Span::default, |line| line.span);
                let message =
                    format!("`{name}` is a size, subscript or lag, so it cannot vary within one command");
                let help = format!("run the command for each value, with `--set {name}=...`");
                return Err(model.error(span, message).help(help));
            }
            if by_quantity.insert(quantity, input.id).is_some() {
                let message = format!("`{}` is named twice", model.name_of(element));
                return Err(Diagnostic::new(Span::default(), message));
            }
            names.extend(matches!(quantity, Quantity::Parameter(_)).then(|| name.clone()));
        }
        let following = model.downstream(names);
        Ok(Self {
            model,
            replicate: [0.0, model.start_time()].map(|number| graph.constant(number)),
            incidences: None,
            readings: Vec::new(),
            graph,
            time,
            states,
            inputs,
            free: by_quantity,
            following,
            vector: None,
            is_suspect: Vec::new(),
        })
    }

    /// 1 where the value counts as true.
    pub fn truth(&mut self, value: Id) -> Id {
        if matches!(self.graph.node(value), Node::Binary(operation, ..) if operation.is_comparison()) {
            return value;
        }
        let is_false = self.graph.equals_zero(value);
        self.graph.equals_zero(is_false)
    }

    fn careful(&mut self) -> Careful<'_> {
        Careful { graph: &mut self.graph, inputs: &self.inputs, is_suspect: &mut self.is_suspect }
    }

    fn function(&mut self, function: Builtin, a: Id) -> Id {
        let is_log = matches!(function, Builtin::Log | Builtin::Log10);
        match is_log.then(|| self.careful().log(a)).flatten() {
            Some(log) if function == Builtin::Log => log,
            Some(log) => self.graph.scale(std::f64::consts::LOG10_E, log),
            None => self.graph.call(function, a),
        }
    }

    fn binary(&mut self, operation: Binary, a: Id, b: Id) -> Id {
        use Relation::*;
        let operation = match operation {
            Binary::Add => return self.careful().sum(a, 1.0, b),
            Binary::Sub => return self.careful().sum(a, -1.0, b),
            Binary::Mul => Operation::Mul,
            Binary::Div => Operation::Div,
            Binary::Pow => Operation::Pow,
            Binary::Min => Operation::Min,
            Binary::Max => Operation::Max,
            Binary::Compare(Less) => Operation::Less,
            Binary::Compare(LessEqual) => Operation::LessEqual,
            Binary::Compare(Equal) => Operation::Equal,
            Binary::Compare(Greater) => return self.graph.less(b, a),
            Binary::Compare(GreaterEqual) => return self.graph.binary(Operation::LessEqual, b, a),
            Binary::Compare(NotEqual) => {
                let equal = self.graph.binary(Operation::Equal, a, b);
                return self.graph.equals_zero(equal);
            }
            Binary::Mod => {
                let quotient = self.graph.div(a, b);
                let whole = self.graph.unary(Unary::Floor, quotient);
                let multiple = self.graph.mul(b, whole);
                return self.graph.sub(a, multiple);
            }
            // The right side is not looked at once the left decides, so `x > 0 and log(x) < 1` is safe.
            Binary::And | Binary::Or => {
                let (a, b) = (self.truth(a), self.truth(b));
                let (yes, no) = if operation == Binary::And { (b, a) } else { (a, b) };
                return self.graph.select(a, yes, no);
            }
        };
        self.graph.binary(operation, a, b)
    }

    fn weighted(&mut self, weights: Vec<f64>, terms: Rc<[Id]>) -> Id {
        let graph = &mut self.graph;
        let occupied =
            weights.iter().copied().zip(terms.iter().copied()).filter(|&(weight, _)| weight != 0.0);
        if occupied.clone().count() * 8 < weights.len() {
            return graph.weighted_sum(occupied);
        }
        let known = self.vector.take().filter(|(last, _)| Rc::ptr_eq(last, &terms));
        let &mut (_, vector) =
            self.vector.insert(known.unwrap_or_else(|| (terms.clone(), graph.intern_list(&terms))));
        let row = graph.add_weights(weights);
        graph.row(row, vector)
    }
}

impl Domain for Lowering<'_> {
    type Value = Id;
    const TAKES_MATRIX_ROWS: bool = true;
    const ROUNDS: bool = true;

    fn build(&mut self, term: Term<'_, Id>, span: Span) -> Result<Id, Diagnostic> {
        Ok(match term {
            Term::Whole(whole) => self.graph.constant(whole as f64),
            Term::Number(number) => self.graph.constant(number.value),
            Term::Real(value) => self.graph.constant(value),
            Term::Pi => self.graph.constant(std::f64::consts::PI),
            Term::Time => self.time.id,
            Term::State { state, lag } => {
                let too_far =
                    || Diagnostic::new(span, "this looks further back than the model's equations do");
                self.states[state].get(lag).ok_or_else(too_far)?.id
            }
            Term::Input { series, mut time, is_initial } => {
                let [replicate, start] = self.replicate;
                if is_initial {
                    let lateness = self.graph.offset(-self.model.start_time(), start);
                    time = self.graph.add(time, lateness);
                }
                let value = self.graph.input(series, time, replicate);
                self.readings.push((series.clone(), value));
                value
            }
            Term::Neg(a) => self.graph.neg(a),
            Term::Not(a) => self.graph.equals_zero(a),
            Term::Binary(operation, a, b) => self.binary(operation, a, b),
            Term::Function(function, a) => self.function(function, a),
            Term::If(condition, yes, no) => {
                let condition = self.truth(condition);
                self.graph.select(condition, yes, no)
            }
            Term::Weighted { weights, terms } => self.weighted(weights, terms),
            _ => return Err(Diagnostic::new(span, "this has no meaning in a flow or a map")),
        })
    }

    fn parameter(&mut self, element: Element, value: f64) -> Option<Id> {
        let follows = !self.following.is_empty() && self.following.contains(self.model.parts_of(element).0);
        let input = self.free.get(&Quantity::Parameter(element)).copied();
        input.or_else(|| (!follows).then(|| self.graph.constant(value)))
    }

    fn initial(&mut self, state: usize) -> Option<Id> {
        self.free.get(&Quantity::Initial(state)).copied()
    }

    fn incidence(&mut self, rate: Id) -> Id {
        let Some(known) = &mut self.incidences else { return rate };
        let place = known.iter().position(|pair| pair.1 == rate).unwrap_or_else(|| {
            known.push((self.graph.variable().id, rate));
            known.len() - 1
        });
        known[place].0
    }

    fn known(&self, value: &Id) -> Option<f64> {
        self.graph.as_constant(*value).filter(|value| !value.is_nan())
    }

    fn is_fixed(&self, parameter: &str) -> bool {
        !self.following.contains(parameter)
    }
}
