//! Expands a whole model once, to find what only unrolling shows: bad reads, the lags, and whether it is an automaton.

use verhulst_words::in_full;

use crate::resolve::Role;
use crate::{
    Binary, Builtin, Diagnostic, Domain, Element, Equations, Event, Expander, Expr, ExprKind, Feature, Model,
    Quantity, Result, Span, Syntax, Term, Trigger, limits,
};

/// What an expression is made of, from the narrowest class to the widest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Class {
    Literal,
    WholeParameter,
    /// Sums, whole multiples, `max` and `min` of whole numbers.
    MaxPlus,
    Other,
}

#[derive(Default)]
struct Survey {
    lags: Vec<usize>,
    has_corners: bool,
    has_parameter_multiples: bool,
}

fn class_of(value: f64, if_whole: Class) -> Class {
    if value.fract() == 0.0 { if_whole } else { Class::Other }
}

impl Domain for Survey {
    type Value = Class;
    const TAKES_MATRIX_ROWS: bool = true;

    fn build(&mut self, term: Term<'_, Class>, _: Span) -> Result<Class> {
        Ok(match term {
            Term::Whole(_) => Class::Literal,
            Term::Number(number) => class_of(number.value, Class::Literal),
            Term::Real(value) => class_of(value, Class::Literal),
            Term::Time => Class::MaxPlus,
            Term::State { state, lag } => {
                self.lags[state] = self.lags[state].max(lag);
                Class::MaxPlus
            }
            Term::Neg(a) | Term::Function(Builtin::Abs, a) => a,
            Term::Binary(Binary::Add | Binary::Sub, a, b) => a.max(b),
            Term::Binary(Binary::Min | Binary::Max, a, b) => {
                self.has_corners = true;
                a.max(b)
            }
            Term::Binary(Binary::Mul, a, b) if a.min(b) < Class::MaxPlus => {
                self.has_parameter_multiples |= a.min(b) == Class::WholeParameter;
                a.max(b)
            }
            Term::Weighted { weights, terms } if weights.iter().all(|weight| weight.fract() == 0.0) => {
                self.has_parameter_multiples = true;
                terms.iter().copied().fold(Class::WholeParameter, Class::max)
            }
            _ => Class::Other,
        })
    }

    fn parameter(&mut self, _: Element, value: f64) -> Option<Class> {
        Some(class_of(value, Class::WholeParameter))
    }

    fn is_fixed(&self, _: &str) -> bool {
        true
    }
}

impl Model {
    pub(crate) fn verify(&mut self) -> Result<()> {
        self.check_statements()?;
        self.check_time()?;
        self.check_incidence()?;
        self.observed = self.unroll_observations()?;
        let count = self.layout.states.len();
        let mut survey = Expander::new(self, Survey { lags: vec![0; count], ..Survey::default() });
        let mut class = Class::Literal;
        for state in 0..count {
            class = class.max(survey.equation(state)?);
        }
        for event in 0..self.syntax.events.len() {
            survey.trigger(event)?;
            for state in 0..count {
                class = class.max(survey.jump(event, state)?.unwrap_or(class));
            }
        }
        // `N(t+1) = r*N` is geometric growth even when r is 2.
        let is_max_plus =
            class < Class::Other && (survey.domain.has_corners || !survey.domain.has_parameter_multiples);
        if self.syntax.form == Equations::Bellman {
            let lines = self.syntax.equations.iter().chain(&self.syntax.terminal);
            lines.into_iter().try_for_each(|line| survey.expression(&line.value).map(drop))?;
            survey.suppose_choices(std::iter::repeat(Class::Other));
        }
        (0..self.layout.outputs.len()).try_for_each(|output| survey.output(output).map(drop))?;
        let mut arguments = self.observed.iter().flat_map(|observed| &observed.arguments);
        arguments.try_for_each(|argument| survey.expression(argument).map(drop))?;
        (0..count).try_for_each(|state| survey.initial(state, 0).map(drop))?;
        self.lags = survey.domain.lags;
        if count + self.lags.iter().sum::<usize>() > limits::ELEMENTS {
            return Err(Diagnostic::new(
                Span::default(),
                format!("with its lags, this model has more than {} states", limits::ELEMENTS),
            ));
        }

        let starts_whole = self.syntax.space.is_empty() && self.find_initial_values()?;
        self.features = Feature::all_in(&self.syntax, is_max_plus && starts_whole);
        self.warnings.extend(self.traps());
        self.check_ranges()
    }

    /// The rows of a table must not change the course of a run.
    fn check_incidence(&self) -> Result<()> {
        let Syntax { params, inits, lets, equations, events, outs, .. } = self.syntax();
        let counting = lets.iter().chain(outs).filter(|line| line.value.contains(Expr::is_incidence));
        let counting = self.downstream(counting.map(|line| line.name.clone()));
        let counts = |part: &Expr| {
            part.is_incidence()
                || matches!(&part.kind, ExprKind::Var { name, .. } | ExprKind::Apply { name, .. } if counting.contains(name))
        };
        let lines =
            params.iter().chain(inits).chain(equations).chain(events.iter().flat_map(|event| &event.jumps));
        match lines.map(|line| &line.value).chain(self.syntax.conditions()).find(|expr| expr.contains(counts))
        {
            Some(expr) => Err(Diagnostic::new(
                expr.span,
                "`incidence` counts between rows, so only `out` and `observe` may read it",
            )
            .help("for a running total, add a state: `C' = rate`")),
            None => Ok(()),
        }
    }

    /// Whether they, and the history before them, are all whole numbers.
    fn find_initial_values(&mut self) -> Result<bool> {
        let mut numbers = Expander::new(self, crate::Numeric);
        let mut values = Vec::new();
        let mut all_whole = true;
        for (state, &depth) in self.lags.iter().enumerate() {
            for lag in 0..=depth {
                let value = numbers.initial(state, lag)?;
                // An input may be yet to get its table, and a run checks that the table reaches the start.
                if value.is_infinite() || value.is_nan() && self.series().next().is_none() {
                    let element = self.layout.states[state];
                    let span = self.initial_line(element).map_or_else(Span::default, |line| line.value.span);
                    let message = format!("the initial value of `{}` is {value}", self.name_of(element));
                    return Err(Diagnostic::new(span, message).help("a state must start at a finite number"));
                }
                all_whole &= value.fract() == 0.0;
                values.extend((lag == 0).then_some(value));
            }
        }
        self.initial_values = values;
        Ok(all_whole)
    }

    /// Statements that belong to another kind of model.
    fn check_statements(&self) -> Result<()> {
        let syntax = &self.syntax;
        let refuse = |span, message: &str, help: &str| Err(Diagnostic::new(span, message).help(help));
        let suits_map = |event: &Event| match event.trigger {
            Trigger::At(_) => true,
            Trigger::When(_) => event.stops,
            Trigger::Every { .. } | Trigger::Steady => false,
        };
        let is_allowed = |event: &&Event| {
            syntax.form == Equations::Derivatives || syntax.form == Equations::Updates && suits_map(event)
        };
        if let Some(event) = syntax.events.iter().find(|event| !is_allowed(event)) {
            return refuse(
                event.span,
                "only a flow can have events of this kind",
                "in a map, write the jump with `if(...)`; a map also takes `at T: ...` and `when ...: stop`",
            );
        }
        if let Some(init) = syntax.inits.iter().find(|init| init.lag > 0 && syntax.form != Equations::Updates)
        {
            return refuse(init.span, "only a map has a history", "give the value at the start alone");
        }
        if let Some(axis) = syntax.space.first().filter(|_| syntax.form != Equations::Updates) {
            return refuse(
                axis.span,
                "a model with `space` must be a map",
                "write `N(t+1) = disperse(..., gaussian(1))`",
            );
        }
        if let Some(axis) = syntax.space.get(2) {
            return refuse(axis.span, "space has one or two dimensions", "remove this one");
        }
        if let Some(axis) = syntax.space.iter().find(|axis| axis.step.is_none()) {
            return refuse(
                axis.span,
                "space needs the step of its grid",
                "add one, as in `space x in -100..100 step 0.1`",
            );
        }
        let decision_lines = syntax.states.iter().chain(&syntax.choices).map(|axis| axis.span);
        let stray = decision_lines.chain(syntax.terminal.iter().map(|line| line.span)).next();
        match stray {
            _ if syntax.form == Equations::Bellman => self.check_value_function(),
            Some(span) => refuse(
                span,
                "this line belongs to a decision model",
                "a state of a flow or map is given by `init` and its equation",
            ),
            None => Ok(()),
        }
    }

    fn check_value_function(&self) -> Result<()> {
        let equation = &self.syntax.equations[0];
        let states: Vec<&str> = self.syntax.states.iter().map(|axis| &*axis.name).collect();
        if states.is_empty() {
            return Err(Diagnostic::new(equation.span, "a decision model needs a state")
                .help("add a line such as `state x in 0..10`"));
        }
        for (line, is_final) in
            [(equation, false)].into_iter().chain(self.syntax.terminal.iter().map(|line| (line, true)))
        {
            let arguments: Vec<&str> =
                line.arguments.iter().map(|name| &**name).skip_while(|&name| name == "t").collect();
            if line.name != equation.name || arguments != states || !line.subscripts.is_empty() {
                let (keyword, time) = if is_final { ("final ", "") } else { ("", "t, ") };
                let message = "the value is a function of the states, in the order declared";
                let help = format!("write `{keyword}{}({time}{}) = ...`", equation.name, states.join(", "));
                return Err(Diagnostic::new(line.span, message).help(help));
            }
        }
        Ok(())
    }

    fn check_time(&mut self) -> Result<()> {
        for event in &self.syntax.events {
            if let Trigger::Every { period, first } = &event.trigger {
                let length = self.constant(period)?;
                if !(length > 0.0 && length.is_finite()) {
                    return Err(Diagnostic::new(
                        period.span,
                        format!("a period must be positive, but this is {}", in_full(length)),
                    ));
                }
                first.iter().try_for_each(|first| self.constant(first).map(drop))?;
            }
            let Trigger::At(times) = &event.trigger else { continue };
            for time in times.iter().filter(|time| !matches!(time.kind, ExprKind::Date(_, None))) {
                let value = self.constant(time)?;
                let must = match () {
                    _ if !value.is_finite() => "a time must be finite",
                    _ if self.syntax.form == Equations::Updates && value.fract() != 0.0 => {
                        "a map's times are whole numbers"
                    }
                    _ => continue,
                };
                return Err(Diagnostic::new(time.span, format!("{must}, but this is {}", in_full(value))));
            }
        }
        let Some((from, to)) = &self.syntax.time else {
            self.time = self.time_of_inputs();
            return Ok(());
        };
        let (start, end) = (self.constant(from)?, self.constant(to)?);
        let span = from.span.join(to.span);
        if !(start.is_finite() && start <= end && (end.is_finite() || self.syntax.form == Equations::Bellman))
        {
            return Err(Diagnostic::new(
                span,
                format!("time cannot run from {} to {}", in_full(start), in_full(end)),
            )
            .help("give a finite start, and a finite end after it"));
        }
        if self.syntax.form != Equations::Derivatives
            && (start.fract() != 0.0 || end.is_finite() && end.fract() != 0.0)
        {
            return Err(Diagnostic::new(
                span,
                "this model's time counts steps, so its ends are whole numbers",
            ));
        }
        self.time = Some((start, end));
        Ok(())
    }

    fn check_ranges(&mut self) -> Result<()> {
        let mut warnings = Vec::new();
        for (number, array) in self.layout.arrays.iter().enumerate() {
            let covers = if array.role == Role::State { array.initial.get(&0) } else { Some(&array.cover) };
            let list = if array.role == Role::State { &self.syntax.inits } else { self.lines_of(array.role) };
            if !covers.is_some_and(|cover| cover.lines.iter().any(|line| list[line.number].range.is_some())) {
                continue;
            }
            for element in (0..array.len()).map(|offset| Element { array: number, offset }) {
                let Some((low, high)) = Expander::new(self, crate::Numeric).range(element)? else { continue };
                let span = self.ranged_line(element).map_or_else(Span::default, |(line, ..)| line.span);
                if low.is_nan() || high.is_nan() || low > high {
                    return Err(Diagnostic::new(
                        span,
                        format!("the range from {} to {} is empty", in_full(low), in_full(high)),
                    )
                    .help("put the lower end first"));
                }
                let quantity = if array.role == Role::State {
                    Quantity::Initial(array.first_state + element.offset)
                } else {
                    Quantity::Parameter(element)
                };
                let value = self.value(quantity);
                if value < low || value > high {
                    let message = format!(
                        "{} = {} is outside its declared range, {} to {}",
                        self.name_of(element),
                        in_full(value),
                        in_full(low),
                        in_full(high)
                    );
                    warnings.push(Diagnostic::new(span, message));
                    break;
                }
            }
        }
        self.warnings.extend(warnings);
        Ok(())
    }
}
