//! Writing an indexed model out element by element, for when a general line cannot be transformed as it stands.

use std::collections::BTreeMap;

use verhulst_model::{
    Builtin, Definition, Diagnostic, Domain, Element, Expander, Expr, ExprKind, Model, Shift, Span, Term,
};
use verhulst_symbolic::lagged_reference;

use crate::Result;
use crate::edit::{defined_names, index_named, line_for, next};

/// Whether no equation or `let` uses an index.
pub(crate) fn is_flat(model: &Model) -> bool {
    let syntax = model.syntax();
    let is_index = |part: &Expr| part.as_name().is_some_and(|name| index_named(model, name).is_some());
    let indexed =
        |expr: &Expr| expr.contains(|part| matches!(part.kind, ExprKind::Reduce(..)) || is_index(part));
    let lets = syntax.lets.iter().filter(|line| line.arguments.is_empty());
    !syntax.equations.iter().chain(lets).flat_map(Definition::expressions).any(indexed)
}

/// Transforms the model with its indices, or failing that element by element.
pub(crate) fn keeping_indices<T>(model: &Model, transform: impl Fn(&Model) -> Result<T>) -> Result<T> {
    match transform(model) {
        Err(_) if !model.syntax().indices.is_empty() => transform(&flatten(model, &|_| None)?),
        result => result,
    }
}

/// The same model with one line for each state and `let`. `instead` may replace a parameter.
pub(crate) fn flatten(model: &Model, instead: &dyn Fn(Element) -> Option<Expr>) -> Result<Model> {
    // An expander would put another state's whole equation for `x(t+1)`, so that travels as an unused lag.
    let marker = model.lags().iter().max().unwrap_or(&0) + 1;
    let mut marked = model.syntax().clone();
    for expr in marked.expressions_mut() {
        expr.rewrite(&mut |part| {
            if let ExprKind::Var { shift: shift @ Shift::Next, .. } = &mut part.kind {
                *shift = Shift::Lag(Box::new(Expr::whole(marker as i64)));
            }
        });
    }
    let marked = model.derive(marked)?;
    let mut expander =
        Expander::new(&marked, Flattener { model: &marked, marker, instead, lets: BTreeMap::new() });
    let mut syntax = model.syntax().clone();
    let equation =
        |(state, &element): (usize, &Element)| Ok(line_for(&marked, element, expander.equation(state)?));
    syntax.equations = marked.states().iter().enumerate().map(equation).collect::<Result<_>>()?;
    let (functions, values): (Vec<_>, Vec<_>) =
        syntax.lets.drain(..).partition(|line| !line.arguments.is_empty());
    for element in defined_names(&values).iter().flat_map(|name| marked.elements(name)) {
        // An element that reads outside its range is one that nothing uses.
        if let Ok(value) = expander.element(element) {
            let value = expander.domain.lets.remove(&element).unwrap_or(value);
            syntax.lets.push(line_for(&marked, element, value));
        }
    }
    syntax.lets.extend(functions);
    Ok(model.derive(syntax)?)
}

struct Flattener<'a> {
    model: &'a Model,
    marker: usize,
    instead: &'a dyn Fn(Element) -> Option<Expr>,
    lets: BTreeMap<Element, Expr>,
}

impl Domain for Flattener<'_> {
    type Value = Expr;

    fn build(&mut self, term: Term<'_, Expr>, span: Span) -> std::result::Result<Expr, Diagnostic> {
        verhulst_algebra::spend(8);
        let expr = match term {
            Term::Whole(whole) => Expr::whole(whole),
            Term::Number(number) => ExprKind::Number(number.clone()).into(),
            Term::Real(value) => Expr::number(value),
            Term::Pi => ExprKind::Pi.into(),
            Term::Time => ExprKind::Time.into(),
            Term::State { state, lag } if lag == self.marker => next(lagged_reference(self.model, state, 0)),
            Term::State { state, lag } => lagged_reference(self.model, state, lag),
            Term::Neg(a) => -a,
            Term::Not(a) => ExprKind::Not(Box::new(a)).into(),
            Term::Binary(operation, a, b) => operation.expression(a, b),
            Term::Function(function, a) => Expr::call(function, vec![a]),
            Term::If(condition, a, b) => Expr::call(Builtin::If, vec![condition, a, b]),
            _ => return Err(Diagnostic::new(span, "only flows and maps can be written out")),
        };
        Ok(expr.at(span))
    }

    fn parameter(&mut self, element: Element, _: f64) -> Option<Expr> {
        (self.instead)(element).or_else(|| Some(self.model.reference(element)))
    }

    fn named(&mut self, element: Element, value: Expr) -> Expr {
        if self.model.outputs().contains(&element) {
            return value;
        }
        self.lets.insert(element, value);
        self.model.reference(element)
    }
}
