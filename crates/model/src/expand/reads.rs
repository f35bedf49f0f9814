//! Expands names: finds the element that subscripts point at, and what it stands for.

use verhulst_words::in_full;

use super::terms::EXACT;
use super::{Binding, Domain, Expander, Moment, Numeric, Term, Value};
use crate::dependencies::circular;
use crate::resolve::Role;
use crate::shape::{Dimension, Line};
use crate::{
    AddOp, Definition, Diagnostic, Element, Equations, Expr, ExprKind, Name, Result, Shift, Span, limits,
};

impl<'m, D: Domain> Expander<'m, D> {
    pub(super) fn binding(&self, name: &str) -> Option<&Binding<D::Value>> {
        let own = self.bindings[self.scope..].iter().rev().find(|binding| *binding.name == *name);
        // A `let` sees the choice that is being tried where it is read.
        let is_choice = || self.model.layout.choices.iter().any(|choice| *choice.name == *name);
        own.or_else(|| self.bindings.iter().rev().find(|binding| *binding.name == *name && is_choice()))
    }

    pub(super) fn read(
        &mut self,
        name: &Name,
        subscripts: &[Expr],
        shift: &Shift,
        span: Span,
    ) -> Result<Value<D::Value>> {
        if let Some(binding) = self.binding(name) {
            return Ok(binding.value.clone());
        }
        let model = self.model;
        let Some(&array) = model.layout.by_name.get(name) else { return self.unlaid(name, span) };
        if model.syntax.form == Equations::Bellman
            && let Some(varying) = subscripts.iter().position(|subscript| self.varies(subscript))
        {
            return self.lookup(
                name,
                subscripts,
                varying,
                model.layout.arrays[array].dimensions[varying],
                span,
            );
        }
        let found = &model.layout.arrays[array];
        let element = Element { array, offset: self.offset(name, subscripts, &found.dimensions, span)?? };
        match found.role {
            Role::Parameter => self.parameter(element, span),
            Role::Input => self.input(element, None, span),
            Role::State => self.state(found.first_state + element.offset, shift, span),
            _ if model.follows_choices.contains(name) => {
                crate::limits::with_stack(|| self.formula(element, span))
            }
            _ => self.defined(element, span),
        }
    }

    /// Whether a subscript in a decision model is known only once the stage, the state or the choice is.
    fn varies(&self, subscript: &Expr) -> bool {
        let is_open =
            |name: &Name| self.binding(name).is_some_and(|bound| matches!(bound.value, Value::Other(_)));
        let mut varies = self.model.reads_coordinates(subscript);
        subscript.walk(&mut |part| varies |= part.as_name().is_some_and(is_open));
        varies && self.moment != Moment::Never
    }

    /// A name that has no array: a coordinate, or a mistake.
    fn unlaid(&mut self, name: &Name, span: Span) -> Result<Value<D::Value>> {
        let coordinate = self.model.layout.coordinates.iter().position(|grid| grid.name == *name);
        match (self.model.names.get(name).map(|declared| declared.role), coordinate) {
            (_, Some(coordinate)) if self.moment != Moment::Never => {
                self.build(Term::Coordinate(coordinate), span)
            }
            (Some(Role::Index), _) => {
                Err(Diagnostic::new(span, format!("the index `{name}` has no value here"))
                    .help(format!("put it on the left side, or sum over it with `sum({name}, ...)`")))
            }
            (Some(Role::Choice), _) => {
                Err(Diagnostic::new(span, format!("the choice `{name}` has no value here"))
                    .help(format!("use it inside `maximize({name}, ...)` or `minimize({name}, ...)`")))
            }
            (Some(Role::State | Role::Input | Role::Coordinate), _) => Err(not_constant(name, span)),
            (Some(Role::Parameter | Role::Let | Role::Out | Role::Value), _) => Err(circular(span, &[name])),
            (None, _) => Err(Diagnostic::new(span, format!("`{name}` is not defined"))),
        }
    }

    fn parameter(&mut self, element: Element, span: Span) -> Result<Value<D::Value>> {
        let array = &self.model.layout.arrays[element.array];
        let Some(&value) = array.values.get(element.offset) else { return self.defined(element, span) };
        if value.is_nan() {
            return Err(self.undefined(element, span));
        }
        if let Some(whole) = as_whole(value).filter(|_| self.model.structural.contains(&array.name)) {
            return Ok(Value::Whole(whole));
        }
        self.domain
            .parameter(element, value)
            .map_or_else(|| self.defined(element, span), |value| Ok(Value::Other(value)))
    }

    /// Without a time, at the present one.
    fn input(&mut self, element: Element, time: Option<&Expr>, span: Span) -> Result<Value<D::Value>> {
        let model = self.model;
        if self.moment == Moment::Never {
            return Err(not_constant(&model.layout.arrays[element.array].name, span));
        }
        let is_state = |part: &Expr| matches!(&part.kind, ExprKind::Var { name, .. } if model.names.get(name).is_some_and(|it| it.role == Role::State));
        if let Some(time) = time.filter(|time| model.reads(time, is_state)) {
            return Err(Diagnostic::new(
                time.span,
                "the time at which an input is read cannot depend on a state",
            ));
        }
        let time = match time {
            Some(time) => self.value(time)?,
            None => self.time(span)?,
        };
        let time = self.lift(time, span)?;
        let is_initial = self.moment == Moment::Start;
        self.build(Term::Input { series: model.series_of(element), time, is_initial }, span)
    }

    fn state(&mut self, state: usize, shift: &Shift, span: Span) -> Result<Value<D::Value>> {
        let element = self.model.layout.states[state];
        let name = &self.model.layout.arrays[element.array].name;
        let is_flow = self.model.syntax.form == Equations::Derivatives;
        match (self.moment, shift) {
            (Moment::Never, _) => Err(not_constant(name, span)),
            (Moment::Start, Shift::Now) => self.history(state, 0, span),
            (Moment::Start, _) => {
                Err(Diagnostic::new(span, "an initial value cannot read a state at another time"))
            }
            (_, Shift::Now) => self.build(Term::State { state, lag: 0 }, span),
            (_, Shift::Lag(_)) if is_flow => {
                Err(Diagnostic::new(span, "a flow cannot have a delay").help(format!(
                    "write the model as a map, where `{name}(t-1)` is a lag; or pass {name} through stages, \
                 as in `y' = ({name} - y)/delay`"
                )))
            }
            (_, Shift::Next) if is_flow => {
                Err(Diagnostic::new(span, format!("`{name}(t+1)` belongs to a map, but this is a flow"))
                    .help(format!("write `{name}` for the present value")))
            }
            (_, Shift::Next) => self.defined(element, span),
            (_, Shift::Lag(lag)) => match usize::try_from(self.whole(lag)?) {
                Ok(lag) if lag <= limits::LAG => self.build(Term::State { state, lag }, span),
                _ => Err(Diagnostic::new(span, format!("a lag runs from 0 to {} steps", limits::LAG))),
            },
        }
    }

    pub(super) fn apply(
        &mut self,
        name: &Name,
        subscripts: &[Expr],
        arguments: &[Expr],
        span: Span,
    ) -> Result<Value<D::Value>> {
        let model = self.model;
        let Some(&array) = model.layout.by_name.get(name) else { return self.future(name, arguments, span) };
        let found = &model.layout.arrays[array];
        let offset = self.offset(name, subscripts, &found.dimensions, span)??;
        match found.role {
            Role::Input => return self.input(Element { array, offset }, arguments.first(), span),
            Role::Parameter => return self.parameter(Element { array, offset }, span),
            _ => {}
        }
        let (line, turn) =
            found.cover.find(offset).ok_or_else(|| self.undefined(Element { array, offset }, span))?;
        let arguments = arguments.iter().map(|argument| self.value(argument)).collect::<Result<_>>()?;
        self.terms += 1;
        self.line(&model.syntax.lets[line.number], line, turn, arguments)
    }

    /// `F(t+1, x)`, or `F(x)` when the horizon is endless.
    fn future(&mut self, name: &Name, mut arguments: &[Expr], span: Span) -> Result<Value<D::Value>> {
        if self.moment != Moment::Now {
            return Err(not_constant(name, span));
        }
        if arguments.len() > self.model.layout.coordinates.len() {
            let is_next = matches!(&arguments[0].kind, ExprKind::Sum(terms)
                if matches!(&terms[..], [(_, t), (AddOp::Plus, one)] if t.kind == ExprKind::Time && one.as_number() == Some(1.0)));
            if !is_next {
                return Err(Diagnostic::new(
                    arguments[0].span,
                    format!("`{name}` can be read only at the next stage"),
                )
                .help(format!("write `{name}(t+1, ...)`")));
            }
            arguments = &arguments[1..];
        }
        let states = arguments.iter().map(|argument| self.lifted(argument)).collect::<Result<_>>()?;
        self.build(Term::Future(states), span)
    }

    fn lookup(
        &mut self,
        name: &Name,
        subscripts: &[Expr],
        varying: usize,
        range: Dimension,
        span: Span,
    ) -> Result<Value<D::Value>> {
        let subscript = self.lifted(&subscripts[varying])?;
        let mut fixed = subscripts.to_vec();
        let item = |value| {
            fixed[varying] = Expr::whole(value);
            self.read(name, &fixed, &Shift::Now, span).and_then(|item| self.lift(item, span))
        };
        let items = (range.low..=range.high()).map(item).collect::<Result<_>>()?;
        self.build(Term::Lookup { subscript, low: range.low, items }, span)
    }

    /// The offset that subscripts point at. The inner error says that they fall outside the array.
    pub(super) fn offset(
        &mut self,
        name: &str,
        subscripts: &[Expr],
        dimensions: &[Dimension],
        span: Span,
    ) -> Result<Result<usize>> {
        let mut offset = 0;
        for (subscript, dimension) in subscripts.iter().zip(dimensions) {
            let value = self.whole(subscript).map_err(|error| {
                if !self.model.reads(subscript, Expr::is_time) {
                    return error;
                }
                Diagnostic::new(subscript.span, "a subscript cannot depend on the time")
                    .help(crate::traps::as_input(name))
            })?;
            let wraps = || {
                self.bindings[self.scope..]
                    .iter()
                    .any(|index| index.cyclic && subscript.mentions(&index.name))
            };
            let Some(position) =
                dimension.position(value, false).or_else(|| dimension.position(value, wraps()))
            else {
                let values = subscripts.iter().map(|part| self.whole(part).map(|value| value.to_string()));
                let element = format!("{name}[{}]", values.collect::<Result<Vec<_>>>()?.join(","));
                let error = Diagnostic::new(span, format!("`{element}` is outside the range {dimension}"));
                return Ok(Err(if self.model.counters_in([subscript]).is_empty() {
                    error
                } else {
                    error.help("give the element at the edge a line of its own, guard it with `if`, or make the index `cyclic`")
                }));
            };
            offset = offset * dimension.len + position;
        }
        Ok(Ok(offset))
    }

    /// The offset that a line's left side points at, for the `turn`-th values of its indices.
    pub(crate) fn target(
        &mut self,
        definition: &Definition,
        line: &Line,
        turn: usize,
        dimensions: &[Dimension],
    ) -> Result<Result<usize>> {
        self.scoped(line, turn, |this| {
            this.offset(&definition.name, &definition.subscripts, dimensions, definition.span)
        })
    }

    /// A subscript, size or lag.
    pub(crate) fn whole(&mut self, expr: &Expr) -> Result<i64> {
        if let Some(Value::Whole(whole)) =
            expr.as_name().and_then(|name| self.binding(name)).map(|bound| &bound.value)
        {
            return Ok(*whole);
        }
        let value = self.numbers().lifted(expr)?;
        as_whole(value).ok_or_else(|| {
            let limit = if value.fract() == 0.0 { " below 2^53" } else { "" };
            Diagnostic::new(
                expr.span,
                format!("this must be a whole number{limit}, but it is {}", in_full(value)),
            )
        })
    }

    /// Plain numbers, with the same indices in scope.
    pub(super) fn numbers(&self) -> Expander<'m, Numeric> {
        let mut numbers = Expander::new(self.model, Numeric);
        let visible = if self.model.layout.choices.is_empty() { self.scope } else { 0 };
        numbers.bindings.extend(self.bindings[visible..].iter().map(|Binding { name, value, cyclic }| {
            let value = match value {
                Value::Whole(whole) => Value::Whole(*whole),
                Value::Other(other) => Value::Other(self.domain.known(other).unwrap_or(f64::NAN)),
            };
            Binding { name: name.clone(), value, cyclic: *cyclic }
        }));
        numbers
    }
}

pub(super) fn as_whole(value: f64) -> Option<i64> {
    (value.fract() == 0.0 && value.abs() < EXACT as f64).then_some(value as i64)
}

fn not_constant(name: &str, span: Span) -> Diagnostic {
    Diagnostic::new(span, format!("`{name}` changes, so a parameter, size or subscript cannot depend on it"))
        .help("for something that changes, write `let` instead of `param`")
}
