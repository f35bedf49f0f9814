//! What each name means. Calls become built-ins, sums, lags or user functions, and unknown names are refused.

use rustc_hash::FxHashMap;

use crate::{
    AddOp, Builtin, Definition, Diagnostic, Equations, Expr, ExprKind, Kernel, Name, Reduction, Result,
    Shift, Span, Syntax, closest,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Parameter,
    /// An input that is not constant.
    Input,
    State,
    Let,
    Out,
    Index,
    /// A coordinate of space, or a state of a decision model.
    Coordinate,
    Choice,
    /// The unknown of a Bellman equation.
    Value,
}

impl Role {
    pub(crate) fn describe(self) -> &'static str {
        match self {
            Self::Parameter => "a parameter",
            Self::Input => "an input",
            Self::State => "a state",
            Self::Let => "a `let`",
            Self::Out => "an `out`",
            Self::Index => "an index",
            Self::Coordinate => "a coordinate",
            Self::Choice => "a choice",
            Self::Value => "the value function",
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Declared {
    pub role: Role,
    pub subscripts: usize,
    pub arguments: usize,
    /// Whether an `input` line declares it, though it may stand as a parameter.
    pub is_input: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Names {
    declared: FxHashMap<Name, Declared>,
    /// Unknown names are let through, for text that introduces its own.
    lenient: bool,
}

impl Names {
    pub(crate) fn of(syntax: &Syntax) -> Result<Self> {
        let mut names = Self::default();
        let plain = |role| Declared { role, subscripts: 0, arguments: 0, is_input: false };
        for index in &syntax.indices {
            index.names.iter().try_for_each(|name| names.declare(name, plain(Role::Index), index.span))?;
        }
        let axes = [
            (&syntax.space, Role::Coordinate),
            (&syntax.states, Role::Coordinate),
            (&syntax.choices, Role::Choice),
        ];
        for (axes, role) in axes {
            axes.iter().try_for_each(|axis| names.declare(&axis.name, plain(role), axis.span))?;
        }
        let unknown = if syntax.form == Equations::Bellman { Role::Value } else { Role::State };
        syntax.params.iter().try_for_each(|line| names.define(line, line.parameter_role()))?;
        let lists = [(&syntax.equations, unknown), (&syntax.lets, Role::Let), (&syntax.outs, Role::Out)];
        for (list, role) in lists {
            list.iter().try_for_each(|line| names.define(line, role))?;
        }
        for jump in syntax.events.iter().flat_map(|event| &event.jumps) {
            names
                .define(jump, Role::State)
                .map_err(|error| error.help("an event changes states: give it with `init`"))?;
        }
        syntax.inits.iter().try_for_each(|line| names.check_initial(line, syntax.form))?;
        Ok(names)
    }

    pub(crate) fn lenient(&self) -> Self {
        Self { lenient: true, ..self.clone() }
    }

    pub(crate) fn get(&self, name: &str) -> Option<Declared> {
        self.declared.get(name).copied()
    }

    pub(crate) fn with_role(&self, wanted: impl Fn(Role) -> bool) -> impl Iterator<Item = &str> {
        self.declared.iter().filter(move |(_, declared)| wanted(declared.role)).map(|(name, _)| &**name)
    }

    fn define(&mut self, line: &Definition, role: Role) -> Result<()> {
        let is_input = line.input.is_some() || self.get(&line.name).is_some_and(|old| old.is_input);
        let declared =
            Declared { role, subscripts: line.subscripts.len(), arguments: line.arguments.len(), is_input };
        self.declare(&line.name, declared, line.span)
    }

    fn declare(&mut self, name: &Name, new: Declared, span: Span) -> Result<()> {
        let Some(old) = self.declared.insert(name.clone(), new) else { return Ok(()) };
        if old.role != new.role
            || matches!(new.role, Role::Input | Role::Index | Role::Coordinate | Role::Choice | Role::Value)
        {
            let error = Diagnostic::new(span, format!("`{name}` is already {}", old.role.describe()));
            return Err(error.help(match (old.role, new.role) {
                (Role::Parameter, Role::State) => {
                    format!("to give a state its first value, write `init {name} = ...`")
                }
                _ => "give one of them another name".to_owned(),
            }));
        }
        if old.arguments != new.arguments {
            return Err(Diagnostic::new(
                span,
                format!("`{name}` is defined twice, with different arguments"),
            ));
        }
        check_subscripts(name, old.subscripts, new.subscripts, span)
    }

    fn check_initial(&self, line: &Definition, form: Equations) -> Result<()> {
        let name = &line.name;
        match self.get(name) {
            Some(Declared { role: Role::State, subscripts, .. }) => {
                check_subscripts(name, subscripts, line.subscripts.len(), line.span)
            }
            Some(Declared { role: Role::Coordinate, .. }) if form == Equations::Bellman => Ok(()),
            Some(other) => {
                Err(Diagnostic::new(line.span, format!("`{name}` is {}, not a state", other.role.describe())))
            }
            None => {
                let left = if form == Equations::Updates { "(t+1)" } else { "'" };
                let help = match closest(name, self.with_role(|role| role == Role::State)) {
                    Some(state) => format!("did you mean `{state}`?"),
                    None => format!("add `{name}{left} = ...`, or make it a constant with `param`"),
                };
                Err(Diagnostic::new(line.span, format!("`{name}` has an initial value but no equation"))
                    .help(help))
            }
        }
    }

    /// Resolves every expression of a model. Doing so twice changes nothing.
    pub(crate) fn resolve_all(&self, syntax: &mut Syntax) -> Result<()> {
        // Function bodies are set aside, since their arguments are in scope there alone.
        let mut bodies = Vec::new();
        for line in syntax.lets.iter_mut().filter(|line| !line.arguments.is_empty()) {
            self.resolve(&mut line.value, &mut line.arguments.clone())?;
            bodies.push(std::mem::replace(&mut line.value, Expr::whole(0)));
        }
        syntax.expressions_mut().into_iter().try_for_each(|expr| self.resolve(expr, &mut Vec::new()))?;
        let functions = syntax.lets.iter_mut().filter(|line| !line.arguments.is_empty());
        functions.zip(bodies).for_each(|(line, body)| line.value = body);
        Ok(())
    }

    pub(crate) fn resolve(&self, expr: &mut Expr, locals: &mut Vec<Name>) -> Result<()> {
        let span = expr.span;
        match &mut expr.kind {
            ExprKind::Var { name, subscripts, .. } if locals.contains(name) => {
                return check_subscripts(name, 0, subscripts.len(), span);
            }
            ExprKind::Var { name, subscripts, .. } => match self.get(name) {
                Some(declared) => check_variable(name, declared, subscripts, span)?,
                None if self.lenient && constant(name).is_none() => {}
                None => {
                    let kind = constant(name).filter(|_| subscripts.is_empty());
                    expr.kind = kind.ok_or_else(|| self.unknown(name, span, locals))?;
                }
            },
            ExprKind::Apply { name, subscripts, arguments } => {
                let call = Call { name: name.clone(), span, arguments: std::mem::take(arguments) };
                expr.kind = self.call(call, std::mem::take(subscripts), locals)?;
            }
            _ => {}
        }
        if let ExprKind::Disperse(density, kernel) = &mut expr.kind
            && let Kernel::Formula(distance, formula) = &mut **kernel
        {
            self.resolve(density, locals)?;
            return self.resolve(formula, &mut [&locals[..], std::slice::from_ref(distance)].concat());
        }
        expr.children_mut()
            .into_iter()
            .try_for_each(|child| crate::limits::with_stack(|| self.resolve(child, locals)))
    }

    fn call(&self, call: Call, subscripts: Vec<Expr>, locals: &[Name]) -> Result<ExprKind> {
        let name = call.name.clone();
        let Some(declared) = self.get(&name).filter(|_| !locals.contains(&name)) else {
            if locals.contains(&name) || &*name == "t" {
                return Err(call.not_a_function("a number"));
            }
            return if subscripts.is_empty() {
                self.builtin(call)
            } else {
                Err(self.unknown(&name, call.span, locals))
            };
        };
        check_subscripts(&name, declared.subscripts, subscripts.len(), call.span)?;
        match (declared.role, declared.arguments) {
            (Role::State, _) => Ok(ExprKind::Var { name, subscripts, shift: call.shift()? }),
            _ if declared.is_input && call.arguments.len() == 1 && call.is_in_time() => {
                Ok(ExprKind::Apply { name, subscripts, arguments: call.arguments })
            }
            (role, 0) => Err(call.not_a_function(role.describe())),
            (_, count) if count == call.arguments.len() => {
                Ok(ExprKind::Apply { name, subscripts, arguments: call.arguments })
            }
            (_, count) => {
                let takes = verhulst_words::counted(count, "argument");
                let message = format!("`{name}` takes {takes}, not {}", call.arguments.len());
                Err(Diagnostic::new(call.span, message))
            }
        }
    }

    fn builtin(&self, mut call: Call) -> Result<ExprKind> {
        if let Some(function) = Builtin::from_name(&call.name) {
            function.check_arity(call.arguments.len()).map_err(|usage| call.misused(&usage))?;
            return Ok(ExprKind::Call(function, call.arguments));
        }
        if let Some(reduction) = Reduction::ALL.into_iter().find(|reduction| reduction.name() == &*call.name)
        {
            return self.reduction(reduction, call);
        }
        match &*call.name {
            "disperse" => {
                let kernel = call.arguments.pop().and_then(kernel).filter(|_| call.arguments.len() == 1);
                let usage = "disperse(density, gaussian(s))`, with `laplace(b)`, `cauchy(b)` or `kernel(d, formula in d)";
                let kernel = kernel.ok_or_else(|| call.misused(usage))?;
                Ok(ExprKind::Disperse(Box::new(call.arguments.remove(0)), Box::new(kernel)))
            }
            "incidence" => match call.arguments.pop().filter(|_| call.arguments.is_empty()) {
                Some(rate) => Ok(ExprKind::Incidence(Box::new(rate))),
                None => Err(call.misused("incidence(rate)")),
            },
            "table" => Err(call.misused("table(\"file.csv\")")),
            name => {
                let builtins =
                    Builtin::ALL.iter().map(|f| f.name()).chain(Reduction::ALL.map(Reduction::name));
                let help = match closest(
                    name,
                    builtins.chain(["disperse", "incidence"]).chain(self.with_role(|_| true)),
                ) {
                    _ if name == "pow" => "write a power as `a^b`".to_owned(),
                    Some(other) => format!("did you mean `{other}`?"),
                    None => format!("define it with `let {name}(u) = ...`"),
                };
                Err(Diagnostic::new(call.span, format!("there is no function `{name}`")).help(help))
            }
        }
    }

    /// `sum(i, j, body)` is `sum(i, sum(j, body))`.
    fn reduction(&self, reduction: Reduction, mut call: Call) -> Result<ExprKind> {
        let is_choice = matches!(reduction, Reduction::Maximize | Reduction::Minimize);
        let (role, keyword) = if is_choice { (Role::Choice, "choice") } else { (Role::Index, "index") };
        let usage = format!("{}(j, ...)`, after `{keyword} j in 1..n", reduction.name());
        let body = call.arguments.pop().filter(|_| (1..=8).contains(&call.arguments.len()));
        let mut body = body.ok_or_else(|| call.misused(&usage))?;
        for over in call.arguments.iter().rev() {
            let name =
                over.as_name().filter(|name| self.get(name).is_some_and(|declared| declared.role == role));
            let name = name.ok_or_else(|| {
                Diagnostic::new(over.span, format!("`{over}` is not {}", role.describe()))
                    .help(format!("write `{usage}`"))
            })?;
            body = Expr::from(ExprKind::Reduce(reduction, name.clone(), Box::new(body))).at(call.span);
        }
        Ok(body.kind)
    }

    fn unknown(&self, name: &str, span: Span, locals: &[Name]) -> Diagnostic {
        let is_known = |part: &str| part == "t" || self.get(part).is_some();
        let split = name
            .char_indices()
            .skip(1)
            .map(|(at, _)| name.split_at(at))
            .find(|(a, b)| is_known(a) && is_known(b));
        let known = self.with_role(|_| true).chain(locals.iter().map(|local| &**local));
        let help = match (split, closest(name, known)) {
            _ if Builtin::from_name(name).is_some() => format!("it is a function: write `{name}(...)`"),
            (Some((a, b)), _) => format!("did you mean the product `{a}*{b}`?"),
            (None, Some(other)) => format!("did you mean `{other}`?"),
            _ if name == "e" => "write `exp(x)` for e^x, or declare `param e = ...`".to_owned(),
            _ if matches!(name, "i" | "j" | "k") => {
                format!("declare it: `index {name} in 1..n` or `param {name} = ...`")
            }
            _ => format!(
                "declare it, as in `param {name} = 1`, or with `input {name}` if it is a column of data"
            ),
        };
        Diagnostic::new(span, format!("`{name}` is not defined")).help(help)
    }
}

struct Call {
    name: Name,
    arguments: Vec<Expr>,
    span: Span,
}

impl Call {
    /// Whether the argument reads the time, as in `rain(t - 1)`. Otherwise a `*` is likely to be missing.
    fn is_in_time(&self) -> bool {
        self.arguments[0].mentions("t") || self.arguments[0].contains(Expr::is_time)
    }

    fn misused(&self, usage: &str) -> Diagnostic {
        Diagnostic::new(self.span, format!("`{}` cannot take these arguments", self.name))
            .help(format!("write `{usage}`"))
    }

    fn not_a_function(&self, what: &str) -> Diagnostic {
        let name = &self.name;
        let help = match Builtin::from_name(name) {
            Some(_) => format!("your `{name}` hides the built-in function: give it another name"),
            None if self.shift().is_ok() => {
                format!("only a state has values at other times: write `{name}` alone")
            }
            None => format!("for a product, write `{name}*(...)`"),
        };
        Diagnostic::new(self.span, format!("`{name}` is {what}, not a function")).help(help)
    }

    /// What `t`, `t+1` or `t - lag` after a state means.
    fn shift(&self) -> Result<Shift> {
        let name = &self.name;
        let is_time = |expr: &Expr| expr.as_name().is_some_and(|name| &**name == "t");
        let error =
            Diagnostic::new(self.span, format!("`{name}` is a state, and cannot be read at this time"))
                .help(format!("a map may read `{name}(t)`, `{name}(t-1)` and so on, or `{name}(t+1)`"));
        match &self.arguments[..] {
            [time] if is_time(time) => Ok(Shift::Now),
            [Expr { kind: ExprKind::Sum(terms), .. }] if is_time(&terms[0].1) => match &terms[1..] {
                [(AddOp::Plus, one)] if one.as_number() == Some(1.0) => Ok(Shift::Next),
                [(AddOp::Minus, first), rest @ ..] => {
                    let add = |lag: Expr, (sign, term): &(AddOp, Expr)| match sign {
                        AddOp::Minus => lag + term.clone(),
                        AddOp::Plus => lag - term.clone(),
                    };
                    Ok(Shift::Lag(Box::new(rest.iter().fold(first.clone(), add))))
                }
                _ => Err(error),
            },
            [other] if !other.mentions("t") => {
                Err(Diagnostic::new(self.span, format!("`{name}` is a state, not a function"))
                    .help(format!("for a product, write `{name}*({other})`")))
            }
            _ => Err(error),
        }
    }
}

fn constant(name: &str) -> Option<ExprKind> {
    match name {
        "t" => Some(ExprKind::Time),
        "pi" | "π" => Some(ExprKind::Pi),
        "inf" => Some(ExprKind::Infinity),
        _ => None,
    }
}

fn kernel(expr: Expr) -> Option<Kernel<Expr>> {
    let ExprKind::Apply { name, mut arguments, .. } = expr.kind else { return None };
    let last = arguments.pop()?;
    match (&*name, &arguments[..]) {
        ("gaussian", []) => Some(Kernel::Gaussian(last)),
        ("laplace", []) => Some(Kernel::Laplace(last)),
        ("cauchy", []) => Some(Kernel::Cauchy(last)),
        ("kernel", [distance]) => Some(Kernel::Formula(distance.as_name()?.clone(), last)),
        _ => None,
    }
}

fn check_variable(name: &str, declared: Declared, subscripts: &[Expr], span: Span) -> Result<()> {
    if declared.arguments > 0 {
        return Err(
            Diagnostic::new(span, format!("`{name}` is a function")).help(format!("write `{name}(...)`"))
        );
    }
    match subscripts {
        [time] if declared.subscripts == 0 && time.mentions("t") => {
            Err(Diagnostic::new(span, "time goes in round brackets").help(format!("write `{name}({time})`")))
        }
        _ => check_subscripts(name, declared.subscripts, subscripts.len(), span),
    }
}

fn check_subscripts(name: &str, declared: usize, given: usize, span: Span) -> Result<()> {
    if declared == given {
        return Ok(());
    }
    let count = |n: usize| match n {
        0 => "no subscript".to_owned(),
        1 => "one subscript".to_owned(),
        _ => format!("{n} subscripts"),
    };
    let letters = ["i", "j", "k", "l"][..declared.min(4)].join(",");
    let usage = if declared == 0 { name.to_owned() } else { format!("{name}[{letters}]") };
    Err(Diagnostic::new(span, format!("`{name}` has {}, but {} here", count(declared), count(given)))
        .help(format!("write `{usage}`")))
}
