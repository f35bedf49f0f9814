//! Expands operators and functions.

use super::{Binary, Binding, Domain, Expander, Moment, Term, Value};
use crate::{AddOp, Builtin, Diagnostic, Expr, ExprKind, Factor, Kernel, Result, Span};

/// Up to here, doubles hold whole numbers exactly.
pub(super) const EXACT: i64 = 1 << 53;

fn whole_result(operation: Binary, a: i64, b: i64) -> Option<i64> {
    let result = match operation {
        Binary::Add => a + b,
        Binary::Sub => a - b,
        Binary::Mul => a.checked_mul(b)?,
        Binary::Div => a.checked_div(b).filter(|quotient| quotient * b == a)?,
        Binary::Pow => a.checked_pow(b.try_into().ok()?)?,
        Binary::Mod => a.checked_rem_euclid(b).filter(|_| b > 0)?,
        _ => operation.of(a as f64, b as f64) as i64,
    };
    (result.unsigned_abs() < EXACT as u64).then_some(result)
}

/// `1 - exp(u)`, `log(1 - u)` and the like as `±f(±u)`: the function, u, and the inner and outer signs.
fn near_one(expr: &Expr) -> Option<(Builtin, &Expr, [AddOp; 2])> {
    // The sign of the 1, and the other term.
    fn beside_one(sum: &Expr) -> Option<(AddOp, &(AddOp, Expr))> {
        let ExprKind::Sum(terms) = &sum.kind else { return None };
        let [a, b] = &terms[..] else { return None };
        let is_one = |term: &Expr| matches!(&term.kind, ExprKind::Number(number) if number.value == 1.0);
        [(a, b), (b, a)].into_iter().find(|(one, _)| is_one(&one.1)).map(|(one, other)| (one.0, other))
    }
    if let ExprKind::Call(Builtin::Log, arguments) = &expr.kind {
        let (one, (sign, rest)) = beside_one(&arguments[0])?;
        return (one == AddOp::Plus).then_some((Builtin::Log1p, rest, [*sign, AddOp::Plus]));
    }
    let (one, (sign, other)) = beside_one(expr)?;
    let ExprKind::Call(Builtin::Exp, arguments) = &other.kind else { return None };
    (one != *sign).then(|| (Builtin::Expm1, &arguments[0], [AddOp::Plus, *sign]))
}

impl<D: Domain> Expander<'_, D> {
    pub(super) fn value(&mut self, expr: &Expr) -> Result<Value<D::Value>> {
        let span = expr.span;
        if let Some((function, argument, [inner, outer])) = D::ROUNDS.then(|| near_one(expr)).flatten() {
            let argument = self.lifted(argument)?;
            let argument = self.signed(inner, argument, span)?;
            let value = self.build(Term::Function(function, argument), span)?;
            let value = self.lift(value, span)?;
            return self.signed(outer, value, span).map(Value::Other);
        }
        match &expr.kind {
            ExprKind::Number(number) => match number.text.parse() {
                Ok(whole) if whole < EXACT => Ok(Value::Whole(whole)),
                _ => self.build(Term::Number(number), span),
            },
            ExprKind::Pi => self.build(Term::Pi, span),
            ExprKind::Infinity => self.build(Term::Real(f64::INFINITY), span),
            ExprKind::Date(_, Some(time)) => self.build(Term::Real(*time), span),
            ExprKind::Date(text, None) => {
                Err(Diagnostic::new(span, "this is a date, but the model's time has no dates")
                    .help(format!("say what t counts, with a line such as `dated \"days from {text}\"`")))
            }
            ExprKind::Time => self.time(span),
            ExprKind::Var { name, subscripts, shift } => self.read(name, subscripts, shift, span),
            ExprKind::Neg(inner) => match self.value(inner)? {
                Value::Whole(whole) => Ok(Value::Whole(-whole)),
                Value::Other(value) => self.build(Term::Neg(value), span),
            },
            ExprKind::Not(inner) => match self.value(inner)? {
                Value::Whole(whole) => Ok(Value::Whole(i64::from(whole == 0))),
                Value::Other(value) => self.build(Term::Not(value), span),
            },
            ExprKind::Sum(terms) => self.chain(
                terms
                    .iter()
                    .map(|(sign, term)| (if *sign == AddOp::Plus { Binary::Add } else { Binary::Sub }, term)),
            ),
            ExprKind::Product(factors) => {
                self.chain(factors.iter().map(|(place, factor)| (operation(*place), factor)))
            }
            ExprKind::Power(a, b) => self.chain([(Binary::Pow, &**a), (Binary::Pow, b)]),
            ExprKind::Compare(comparison, a, b) => {
                self.chain([&**a, b].map(|side| (Binary::Compare(*comparison), side)))
            }
            ExprKind::And(parts) => self.chain(parts.iter().map(|part| (Binary::And, part))),
            ExprKind::Or(parts) => self.chain(parts.iter().map(|part| (Binary::Or, part))),
            ExprKind::Call(function, arguments) => self.call(*function, arguments, span),
            ExprKind::Apply { name, subscripts, arguments } => {
                crate::limits::with_stack(|| self.apply(name, subscripts, arguments, span))
            }
            ExprKind::Reduce(reduction, over, body) => self.reduce(*reduction, over, body, span),
            ExprKind::Incidence(rate) => self.incidence(rate, span),
            ExprKind::Disperse(density, kernel) => self.disperse(density, kernel, span),
            ExprKind::List(_) | ExprKind::Table(..) => {
                Err(Diagnostic::new(span, "a list cannot be part of a formula")
                    .help("give it a name, as in `param s[i] = [...]`; to group terms, use round brackets"))
            }
        }
    }

    fn signed(&mut self, sign: AddOp, value: D::Value, span: Span) -> Result<D::Value> {
        if sign == AddOp::Plus { Ok(value) } else { self.domain.build(Term::Neg(value), span) }
    }

    pub(super) fn lifted(&mut self, expr: &Expr) -> Result<D::Value> {
        let value = self.value(expr)?;
        self.lift(value, expr.span)
    }

    /// Joins the parts from the left, each by its operation. The first one's is not used.
    pub(super) fn chain<'e>(
        &mut self,
        parts: impl IntoIterator<Item = (Binary, &'e Expr)>,
    ) -> Result<Value<D::Value>> {
        let mut parts = parts.into_iter();
        let Some((_, first)) = parts.next() else { return Ok(Value::Whole(0)) };
        let mut result = self.value(first)?;
        for (operation, part) in parts {
            // `i > 1 and x[i-1] > 0` must not read x[0].
            result = match (operation, &result) {
                (Binary::And, Value::Whole(0)) => break,
                (Binary::Or, Value::Whole(whole)) if *whole != 0 => return Ok(Value::Whole(1)),
                _ => {
                    let next = self.value(part)?;
                    self.binary(operation, result, next, first.span.join(part.span))?
                }
            };
        }
        Ok(result)
    }

    pub(super) fn binary(
        &mut self,
        operation: Binary,
        a: Value<D::Value>,
        b: Value<D::Value>,
        span: Span,
    ) -> Result<Value<D::Value>> {
        if let (Value::Whole(a), Value::Whole(b)) = (&a, &b)
            && let Some(result) = whole_result(operation, *a, *b)
        {
            self.terms += 1;
            if self.terms <= crate::limits::TERMS {
                return Ok(Value::Whole(result));
            }
        }
        let term = Term::Binary(operation, self.lift(a, span)?, self.lift(b, span)?);
        self.build(term, span)
    }

    fn call(&mut self, function: Builtin, arguments: &[Expr], span: Span) -> Result<Value<D::Value>> {
        match function {
            Builtin::Min => self.chain(arguments.iter().map(|part| (Binary::Min, part))),
            Builtin::Max => self.chain(arguments.iter().map(|part| (Binary::Max, part))),
            Builtin::Mod => self.chain(arguments.iter().map(|part| (Binary::Mod, part))),
            Builtin::Clamp => self.chain([Binary::Max, Binary::Max, Binary::Min].into_iter().zip(arguments)),
            Builtin::If => {
                let condition = match self.value(&arguments[0])? {
                    Value::Whole(whole) => return self.value(&arguments[1 + usize::from(whole == 0)]),
                    Value::Other(condition) => condition,
                };
                if let Some(known) = self.domain.known(&condition) {
                    return self.value(&arguments[1 + usize::from(known == 0.0)]);
                }
                let term = Term::If(condition, self.lifted(&arguments[1])?, self.lifted(&arguments[2])?);
                self.build(term, span)
            }
            Builtin::Expm1 if !D::ROUNDS => {
                let exp = self.call(Builtin::Exp, arguments, span)?;
                self.binary(Binary::Sub, exp, Value::Whole(1), span)
            }
            Builtin::Log1p if !D::ROUNDS => {
                let rest = self.value(&arguments[0])?;
                let sum = self.binary(Binary::Add, Value::Whole(1), rest, span)?;
                let term = Term::Function(Builtin::Log, self.lift(sum, span)?);
                self.build(term, span)
            }
            _ => match (function, self.value(&arguments[0])?) {
                (Builtin::Abs, Value::Whole(whole)) => Ok(Value::Whole(whole.abs())),
                (_, value) => {
                    let term = Term::Function(function, self.lift(value, span)?);
                    self.build(term, span)
                }
            },
        }
    }

    fn incidence(&mut self, rate: &Expr, span: Span) -> Result<Value<D::Value>> {
        if self.model.reads_incidence(rate) {
            return Err(Diagnostic::new(span, "an `incidence` cannot hold another"));
        }
        let rate = self.lifted(rate)?;
        Ok(Value::Other(self.domain.incidence(rate)))
    }

    pub(super) fn time(&mut self, span: Span) -> Result<Value<D::Value>> {
        match self.moment {
            Moment::Now => self.build(Term::Time, span),
            Moment::Start => self.build(Term::Real(self.model.start_time()), span),
            Moment::Never => Err(Diagnostic::new(span, "a constant cannot depend on the time")
                .help("for something that changes, write `let` instead of `param`")),
        }
    }

    fn disperse(&mut self, density: &Expr, kernel: &Kernel<Expr>, span: Span) -> Result<Value<D::Value>> {
        if self.model.syntax.space.is_empty() {
            return Err(Diagnostic::new(span, "`disperse` needs a space to disperse in")
                .help("add a line such as `space x in -100..100 step 0.1`"));
        }
        let density = self.lifted(density)?;
        let outer = self.bindings.len();
        if let Kernel::Formula(name, _) = kernel {
            let value = self.build(Term::Distance, span)?;
            self.bindings.push(Binding { name: name.clone(), value, cyclic: false });
        }
        let argument = self.lifted(kernel.argument());
        self.bindings.truncate(outer);
        self.build(Term::Disperse(density, kernel.with_argument(argument?)), span)
    }
}

pub(super) fn operation(place: Factor) -> Binary {
    if place == Factor::Times { Binary::Mul } else { Binary::Div }
}
