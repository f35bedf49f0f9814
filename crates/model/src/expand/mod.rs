//! Unrolls indices, sums, `let`s and functions, and hands the scalar terms to a [`Domain`].

mod domain;
mod reads;
mod reductions;
mod terms;

use std::rc::Rc;

use rustc_hash::FxHashMap;

pub use domain::{Binary, Candidate, Domain, Numeric, Term};

use crate::dependencies::circular;
use crate::resolve::Role;
use crate::shape::Line;
use crate::{Definition, Diagnostic, Element, Expr, ExprKind, Model, Name, Result, Span, Trigger, limits};

/// Index arithmetic is done here, so that every domain skips the same branches of `if(i > 1, x[i-1], 0)`.
#[derive(Clone)]
enum Value<V> {
    Whole(i64),
    Other(V),
}

/// What states and `t` mean.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Moment {
    /// In a parameter, neither may be read.
    Never,
    /// In an initial value, they mean the start.
    Start,
    Now,
}

/// An element's definition, as read at some moment. For a state, that is its equation or its initial value.
type Key = (Element, Moment);

struct Binding<V> {
    name: Name,
    value: Value<V>,
    cyclic: bool,
}

/// Expands the parts of one model into one domain. Shared parts are expanded once.
pub struct Expander<'m, D: Domain> {
    model: &'m Model,
    pub domain: D,
    moment: Moment,
    bindings: Vec<Binding<D::Value>>,
    /// Bindings before this one belong to callers, and are out of scope.
    scope: usize,
    /// `None` while it is being expanded.
    expanded: FxHashMap<Key, Option<Value<D::Value>>>,
    path: Vec<Key>,
    /// Sums, and the vectors in matrix products, that do not depend on the indices around them; by address.
    shared: FxHashMap<(usize, Moment), Rc<[D::Value]>>,
    /// Only the model's own expressions keep their addresses.
    may_share: bool,
    terms: usize,
}

impl<'m, D: Domain> Expander<'m, D> {
    pub fn new(model: &'m Model, domain: D) -> Self {
        Self {
            model,
            domain,
            moment: Moment::Never,
            bindings: Vec::new(),
            scope: 0,
            expanded: FxHashMap::default(),
            path: Vec::new(),
            shared: FxHashMap::default(),
            may_share: false,
            terms: 0,
        }
    }

    /// The right side of a state's equation: its derivative in a flow, its next value in a map.
    pub fn equation(&mut self, state: usize) -> Result<D::Value> {
        let element = self.model.layout.states[state];
        self.entry(Moment::Now, |this| this.defined(element, Span::default()))
    }

    pub fn output(&mut self, output: usize) -> Result<D::Value> {
        self.element(self.model.layout.outputs[output])
    }

    /// A state's value `lag` steps before the start.
    pub fn initial(&mut self, state: usize, lag: usize) -> Result<D::Value> {
        self.entry(Moment::Start, |this| this.history(state, lag, Span::default()))
    }

    /// The formula that defines a parameter, `let` or `out`.
    pub fn element(&mut self, element: Element) -> Result<D::Value> {
        self.entry(Moment::Now, |this| this.defined(element, Span::default()))
    }

    /// An expression in the model's names, such as [`Model::expression`] gives.
    pub fn expression(&mut self, expr: &Expr) -> Result<D::Value> {
        self.entry(Moment::Now, |this| this.value(expr))
    }

    /// An expression in parameters alone.
    pub fn constant(&mut self, expr: &Expr) -> Result<D::Value> {
        self.entry(Moment::Never, |this| this.value(expr))
    }

    /// A state's value after an event, if the event sets it.
    pub fn jump(&mut self, event: usize, state: usize) -> Result<Option<D::Value>> {
        let model = self.model;
        let element = self.model.layout.states[state];
        let found =
            model.layout.jumps[event].get(&element.array).and_then(|cover| cover.find(element.offset));
        let jump = |(line, turn): (&Line, usize)| {
            self.entry(Moment::Now, |this| {
                this.line(&model.syntax.events[event].jumps[line.number], line, turn, Vec::new())
            })
        };
        found.map(jump).transpose()
    }

    /// The condition of a `when`, or the period of an `every`.
    pub fn trigger(&mut self, event: usize) -> Result<Option<D::Value>> {
        match &self.model.syntax.events[event].trigger {
            Trigger::When(condition) => self.expression(condition).map(Some),
            Trigger::Every { period, .. } => self.constant(period).map(Some),
            Trigger::At(_) | Trigger::Steady => Ok(None),
        }
    }

    /// The ends of the range declared for a parameter, or for a state on its `init` line.
    pub fn range(&mut self, element: Element) -> Result<Option<(D::Value, D::Value)>> {
        let Some((definition, line, turn)) = self.model.ranged_line(element) else { return Ok(None) };
        let Some(range) = &definition.range else { return Ok(None) };
        let mut end =
            |expr| self.entry(Moment::Never, |this| this.scoped(line, turn, |this| this.value(expr)));
        Ok(Some((end(&range.low)?, end(&range.high)?)))
    }

    pub(crate) fn parameter_formula(&mut self, element: Element) -> Result<D::Value> {
        self.terms = 0;
        self.entry(Moment::Never, |this| this.formula(element, Span::default()))
    }

    fn entry(
        &mut self,
        moment: Moment,
        work: impl FnOnce(&mut Self) -> Result<Value<D::Value>>,
    ) -> Result<D::Value> {
        self.moment = moment;
        let value = work(self).and_then(|value| self.lift(value, Span::default()));
        value.map_err(|error| error.within(&self.model.source))
    }

    fn build(&mut self, term: Term<'_, D::Value>, span: Span) -> Result<Value<D::Value>> {
        self.terms += 1;
        if self.terms > limits::TERMS {
            return Err(Diagnostic::new(
                span,
                format!("written out, this model has more than {} terms", limits::TERMS),
            )
            .help("name repeated parts with `let`, and write dense couplings as `sum(j, b[i,j]*x[j])`"));
        }
        self.domain.build(term, span).map(Value::Other)
    }

    fn lift(&mut self, value: Value<D::Value>, span: Span) -> Result<D::Value> {
        match value {
            Value::Whole(whole) => self.domain.build(Term::Whole(whole), span),
            Value::Other(value) => Ok(value),
        }
    }

    /// An element's definition, expanded once.
    fn defined(&mut self, element: Element, at: Span) -> Result<Value<D::Value>> {
        let role = self.model.layout.arrays[element.array].role;
        let key = (element, if role == Role::Parameter { Moment::Never } else { self.moment });
        match self.expanded.get(&key) {
            Some(Some(value)) => return Ok(value.clone()),
            Some(None) => {
                let name = |&(element, moment): &Key| {
                    let is_update =
                        moment == Moment::Now && self.model.layout.arrays[element.array].role == Role::State;
                    self.model.name_of(element) + if is_update { "(t+1)" } else { "" }
                };
                return Err(circular(
                    at,
                    &self.path.iter().skip_while(|step| **step != key).map(name).collect::<Vec<_>>(),
                ));
            }
            None => self.expanded.insert(key, None),
        };
        self.path.push(key);
        let outer = std::mem::replace(&mut self.moment, key.1);
        let value = limits::with_stack(|| self.formula(element, at));
        self.moment = outer;
        self.path.pop();
        self.expanded.remove(&key);
        let value = match value? {
            Value::Other(value) if matches!(role, Role::Let | Role::Out) => {
                Value::Other(self.domain.named(element, value))
            }
            value => value,
        };
        self.expanded.insert(key, Some(value.clone()));
        Ok(value)
    }

    fn formula(&mut self, element: Element, at: Span) -> Result<Value<D::Value>> {
        let model = self.model;
        let array = &model.layout.arrays[element.array];
        let is_initial = array.role == Role::State && self.moment == Moment::Start;
        let (cover, list) = if is_initial {
            (&array.initial[&0], &model.syntax.inits[..])
        } else {
            (&array.cover, model.lines_of(array.role))
        };
        match cover.find(element.offset) {
            Some((line, turn)) => self.line(&list[line.number], line, turn, Vec::new()),
            // A state that only events change.
            None if array.role == Role::State => Ok(Value::Whole(0)),
            None => Err(self.undefined(element, at)),
        }
    }

    fn undefined(&self, element: Element, at: Span) -> Diagnostic {
        let name = self.model.name_of(element);
        Diagnostic::new(at, format!("this reads `{name}`, which no line defines"))
            .help(format!("add a line for `{name}`"))
    }

    /// Runs `work` with only the indices of `line` in scope, at their `turn`-th values.
    fn scoped<T>(&mut self, line: &Line, mut turn: usize, work: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (self.scope, self.may_share);
        (self.scope, self.may_share) = (self.bindings.len(), true);
        for counter in line.counters.iter().rev() {
            let value = Value::Whole(counter.range.low + (turn % counter.range.len) as i64);
            self.bindings.push(Binding { name: counter.name.clone(), value, cyclic: counter.cyclic });
            turn /= counter.range.len;
        }
        let result = work(self);
        self.bindings.truncate(self.scope);
        (self.scope, self.may_share) = outer;
        result
    }

    fn line(
        &mut self,
        definition: &Definition,
        line: &Line,
        turn: usize,
        arguments: Vec<Value<D::Value>>,
    ) -> Result<Value<D::Value>> {
        let mut expr = &definition.value;
        if let ExprKind::Table(_, table) = &expr.kind {
            return self.build(Term::Real(table.values[turn]), expr.span);
        }
        if let ExprKind::List(_) = expr.kind {
            let mut stride = crate::shape::size(line.counters.iter().map(|counter| counter.range));
            while let ExprKind::List(items) = &expr.kind {
                stride /= items.len();
                expr = &items[turn / stride % items.len()];
            }
        }
        self.scoped(line, turn, |this| {
            let named = definition.arguments.iter().cloned().zip(arguments);
            this.bindings.extend(named.map(|(name, value)| Binding { name, value, cyclic: false }));
            this.value(expr)
        })
    }

    fn history(&mut self, state: usize, lag: usize, at: Span) -> Result<Value<D::Value>> {
        let model = self.model;
        let element = self.model.layout.states[state];
        let cover = model.layout.arrays[element.array].initial.get(&lag).filter(|_| lag > 0);
        match cover.and_then(|cover| cover.find(element.offset)) {
            Some((line, turn)) => self.line(&model.syntax.inits[line.number], line, turn, Vec::new()),
            None => self
                .domain
                .initial(state)
                .map_or_else(|| self.defined(element, at), |value| Ok(Value::Other(value))),
        }
    }
}
