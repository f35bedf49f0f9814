//! Lines that are legal, but seldom do what their writer meant. Each gets a warning with the mend.

use rustc_hash::FxHashSet;

use crate::resolve::Role;
use crate::{
    AddOp, Builtin, Definition, Diagnostic, Equations, Expr, ExprKind, Factor, Feature, Model, Name, Relation,
};

impl Model {
    pub(crate) fn traps(&self) -> Vec<Diagnostic> {
        if self.has(Feature::Decisions) {
            return Vec::new();
        }
        let mut warnings = Vec::new();
        let time_flows = self.syntax.form == Equations::Derivatives && !self.has(Feature::Steady);
        let clocks = self.clocks();
        let equations = self.syntax.equations.iter().map(|line| (line, true));
        for (line, is_equation) in equations.chain(self.lets_in_equations().map(|line| (line, false))) {
            line.value.walk(&mut |part| {
                let instant = || instant(part, &clocks).filter(|_| time_flows);
                warnings
                    .extend(instant().map(|time| instant_warning(part, time, is_equation.then_some(line))));
                warnings.extend(self.table_by_time(part));
            });
        }
        for expr in
            self.syntax.definitions().flat_map(Definition::expressions).chain(self.syntax.conditions())
        {
            expr.walk(&mut |part| warnings.extend(date_warning(part)));
        }
        warnings
    }

    fn lets_in_equations(&self) -> impl Iterator<Item = &Definition> {
        let read = self.dependencies.upstream(self.syntax.equations.iter().map(|line| &line.value));
        self.syntax.lets.iter().filter(move |line| read.contains(&line.name))
    }

    /// The `let`s that move smoothly with the time.
    fn clocks(&self) -> FxHashSet<Name> {
        let mut clocks = FxHashSet::default();
        loop {
            let is_new = |line: &&Definition| {
                line.arguments.is_empty()
                    && !clocks.contains(&line.name)
                    && follows_time(&line.value, &clocks)
            };
            let found = Vec::from_iter(self.syntax.lets.iter().filter(is_new).map(|line| line.name.clone()));
            if found.is_empty() {
                return clocks;
            }
            clocks.extend(found);
        }
    }

    /// `sum(i, (floor(t) == i)*temp[i])` and its kin.
    fn table_by_time(&self, expr: &Expr) -> Option<Diagnostic> {
        let ExprKind::Reduce(_, index, body) = &expr.kind else { return None };
        let mut selects = false;
        let mut table = None;
        body.walk(&mut |part| match &part.kind {
            ExprKind::Compare(..) | ExprKind::Call(Builtin::Abs, _) => {
                selects |= part.mentions(index) && part.contains(Expr::is_time);
            }
            ExprKind::Var { name, subscripts, .. } if subscripts.iter().any(|it| it.mentions(index)) => {
                let is_listed = |line: &Definition| {
                    line.name == *name && matches!(line.value.kind, ExprKind::List(_) | ExprKind::Table(..))
                };
                let is_parameter =
                    self.names.get(name).is_some_and(|declared| declared.role == Role::Parameter);
                table =
                    Some(name).filter(|_| is_parameter && self.syntax.params.iter().any(is_listed)).or(table);
            }
            _ => {}
        });
        let name = table.filter(|_| selects)?;
        let message =
            format!("this looks `{name}` up by the time, which goes through the whole table at every step");
        Some(Diagnostic::new(expr.span, message).help(as_input(name)))
    }
}

/// `2020-03-23` outside an `at` line.
fn date_warning(expr: &Expr) -> Option<Diagnostic> {
    let ExprKind::Sum(terms) = &expr.kind else { return None };
    let [(_, year), (AddOp::Minus, month), (AddOp::Minus, day)] = &terms[..] else { return None };
    let [year, month, day] = [year.as_number()?, month.as_number()?, day.as_number()?];
    let is_unspaced = expr.span.end - expr.span.start == 10;
    (is_unspaced && (1500.0..=2300.0).contains(&year) && month <= 12.0 && day <= 31.0).then(|| {
        Diagnostic::new(
            expr.span,
            format!("this looks like a date, but is a subtraction, and gives {}", year - month - day),
        )
        .help("give the time as a number; only an `at` line and --set take a date")
    })
}

pub(crate) fn as_input(name: &str) -> String {
    format!("for a series in time, write `input {name} from \"file.csv\"`, and then `{name}` alone")
}

/// Whether it changes with the time between jumps, as `mod(t, 7)` does and `floor(t)` does not.
fn follows_time(expr: &Expr, clocks: &FxHashSet<Name>) -> bool {
    match &expr.kind {
        ExprKind::Time => true,
        ExprKind::Var { name, .. } => clocks.contains(name),
        ExprKind::Call(Builtin::Mod, parts) => follows_time(&parts[0], clocks),
        ExprKind::Neg(_) | ExprKind::Sum(_) | ExprKind::Product(_) | ExprKind::Power(..) => {
            expr.children().into_iter().any(|part| follows_time(part, clocks))
        }
        _ => false,
    }
}

/// For an equality that holds only at instants, the event that would fire at them.
fn instant(expr: &Expr, clocks: &FxHashSet<Name>) -> Option<String> {
    let ExprKind::Compare(Relation::Equal, a, b) = &expr.kind else { return None };
    let (moving, still) = [(a, b), (b, a)].into_iter().find(|sides| follows_time(sides.0, clocks))?;
    Some(match &moving.kind {
        ExprKind::Time => format!("at {still}"),
        ExprKind::Call(Builtin::Mod, parts) if parts[0].kind == ExprKind::Time => {
            format!("every {} from {still}", parts[1])
        }
        _ => "at TIME".to_owned(),
    })
}

/// What a term of a rate amounts to while the condition holds.
fn while_true(term: &Expr, condition: &Expr) -> Option<Expr> {
    match &term.kind {
        _ if std::ptr::eq(term, condition) => Some(Expr::whole(1)),
        ExprKind::Call(Builtin::If, parts) if std::ptr::eq(&parts[0], condition) => {
            (parts[2].as_number() == Some(0.0)).then(|| parts[1].clone())
        }
        ExprKind::Product(factors) => {
            let (place, value) = factors
                .iter()
                .enumerate()
                .find_map(|(k, factor)| Some((k, while_true(&factor.1, condition)?)))?;
            let mut factors = factors.clone();
            factors[place].1 = value;
            factors.retain(|(side, factor)| *side == Factor::Over || factor.as_number() != Some(1.0));
            Some(match &factors[..] {
                [] => Expr::whole(1),
                [(Factor::Times, only)] => only.clone(),
                _ => ExprKind::Product(factors).into(),
            })
        }
        _ => None,
    }
}

fn instant_warning(condition: &Expr, event: String, equation: Option<&Definition>) -> Diagnostic {
    let jump = equation.and_then(|line| {
        let state = Expr::element(&line.name, line.subscripts.clone());
        let terms = match &line.value.kind {
            ExprKind::Sum(terms) => terms.iter().map(|(sign, term)| (*sign, term)).collect(),
            _ => vec![(AddOp::Plus, &line.value)],
        };
        let (sign, size) =
            terms.into_iter().find_map(|(sign, term)| Some((sign, while_true(term, condition)?)))?;
        Some(format!(
            "{state} = {}",
            if sign == AddOp::Plus { state.clone() + size } else { state.clone() - size }
        ))
    });
    let jump = jump.unwrap_or_else(|| format!("{} = ...", equation.map_or("STATE", |line| &line.name)));
    Diagnostic::new(
        condition.span,
        format!("`{condition}` holds only for an instant, so in a rate it does nothing"),
    )
    .help(format!("for a jump, write `{event}: {jump}`; for a spell, write a span such as `5 <= t < 6`"))
}
