//! Expands sums, products and choices. A long sum with constant weights stays one row of a matrix product.

use std::rc::Rc;

use super::reads::as_whole;
use super::terms::operation;
use super::{Binary, Binding, Candidate, Domain, Expander, Term, Value};
use crate::resolve::Role;
use crate::shape::Counter;
use crate::{Diagnostic, Expr, ExprKind, Factor, GridDefinition, Name, Reduction, Result, Span};

/// Shorter sums are written out.
const MATRIX_ROW: usize = 16;

type FactorList<'e> = Vec<(Factor, &'e Expr)>;

impl<'m, D: Domain> Expander<'m, D> {
    pub(super) fn reduce(
        &mut self,
        reduction: Reduction,
        over: &Name,
        body: &Expr,
        span: Span,
    ) -> Result<Value<D::Value>> {
        let join = match reduction {
            Reduction::Sum => Binary::Add,
            Reduction::Product => Binary::Mul,
            Reduction::Maximize | Reduction::Minimize => return self.choose(reduction, over, body, span),
        };
        let model = self.model;
        let counter = model.layout.counters.get(over);
        let counter = counter.ok_or_else(|| Diagnostic::new(span, format!("`{over}` is not an index")))?;
        let total = self.shared_value(body, &[(Factor::Times, body)], over, |this| {
            let row = if join == Binary::Add { this.matrix_row(counter, body, span)? } else { None };
            let total = match row {
                Some(row) => row,
                None => {
                    let mut terms = this.for_each(counter, |this| this.value(body))?.into_iter();
                    let first = terms.next().unwrap_or(Value::Whole(0));
                    terms.try_fold(first, |total, term| this.binary(join, total, term, span))?
                }
            };
            Ok(Rc::from([this.lift(total, span)?]))
        })?;
        Ok(Value::Other(total[0].clone()))
    }

    fn for_each<T>(
        &mut self,
        counter: &Counter,
        mut work: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let place = self.bindings.len();
        self.bindings.push(Binding {
            name: counter.name.clone(),
            value: Value::Whole(0),
            cyclic: counter.cyclic,
        });
        let turn = |value| {
            self.bindings[place].value = Value::Whole(value);
            work(self)
        };
        let results = (counter.range.low..=counter.range.high()).map(turn).collect();
        self.bindings.truncate(place);
        results
    }

    /// The result of `work`, remembered under `key`'s address if `parts` read no index but `over`.
    fn shared_value(
        &mut self,
        key: &Expr,
        parts: &[(Factor, &Expr)],
        over: &Name,
        work: impl FnOnce(&mut Self) -> Result<Rc<[D::Value]>>,
    ) -> Result<Rc<[D::Value]>> {
        let reads = |binding: &Binding<_>| {
            binding.name != *over && parts.iter().any(|(_, part)| part.mentions(&binding.name))
        };
        if !self.may_share
            || !self.model.layout.choices.is_empty()
            || self.bindings[self.scope..].iter().any(reads)
        {
            return work(self);
        }
        let key = (std::ptr::from_ref(key) as usize, self.moment);
        if let Some(value) = self.shared.get(&key) {
            return Ok(value.clone());
        }
        let value = work(self)?;
        self.shared.insert(key, value.clone());
        Ok(value)
    }

    fn product(
        &mut self,
        first: Option<Value<D::Value>>,
        factors: &FactorList<'_>,
        span: Span,
    ) -> Result<Value<D::Value>> {
        let mut product = first;
        for &(place, factor) in factors {
            let value = self.value(factor)?;
            product = Some(match (product, place) {
                (None, Factor::Times) => value,
                (product, _) => {
                    self.binary(operation(place), product.unwrap_or(Value::Whole(1)), value, span)?
                }
            });
        }
        Ok(product.unwrap_or(Value::Whole(1)))
    }

    fn is_fixed(&self, expr: &Expr) -> bool {
        let mut fixed = true;
        expr.walk(&mut |part| match &part.kind {
            ExprKind::Var { name, .. } => {
                fixed &= match (self.binding(name), self.model.names.get(name).map(|declared| declared.role))
                {
                    (Some(binding), _) => matches!(binding.value, Value::Whole(_)),
                    (None, Some(Role::Parameter)) => self.domain.is_fixed(name),
                    (None, role) => role == Some(Role::Index),
                }
            }
            ExprKind::Time | ExprKind::Apply { .. } | ExprKind::Incidence(_) | ExprKind::Disperse(..) => {
                fixed = false
            }
            _ => {}
        });
        fixed
    }

    /// `sum(j, b[i,j]*x[j]/K[i])` as weights `b[i,j]`, terms `x[j]` and an outer factor `1/K[i]`.
    fn matrix_row(&mut self, counter: &Counter, body: &Expr, span: Span) -> Result<Option<Value<D::Value>>> {
        let ExprKind::Product(factors) = &body.kind else { return Ok(None) };
        if !D::TAKES_MATRIX_ROWS || counter.range.len < MATRIX_ROW {
            return Ok(None);
        }
        let factors = factors.iter().map(|(place, factor)| (*place, factor));
        let (inner, outer): (FactorList<'_>, FactorList<'_>) =
            factors.partition(|(_, factor)| factor.mentions(&counter.name));
        let (constant, varying): (FactorList<'_>, FactorList<'_>) =
            inner.into_iter().partition(|(_, factor)| self.is_fixed(factor));
        if constant.is_empty() || varying.is_empty() {
            return Ok(None);
        }
        let weights = match self.stored_row(counter, &constant)? {
            Some(weights) => weights,
            None => self.numbers().for_each(counter, |numbers| {
                numbers.product(None, &constant, span).and_then(|weight| numbers.lift(weight, span))
            })?,
        };
        let terms = self.shared_value(varying[0].1, &varying, &counter.name, |this| {
            let term =
                |this: &mut Self| this.product(None, &varying, span).and_then(|term| this.lift(term, span));
            this.for_each(counter, term).map(Rc::from)
        })?;
        let row = self.build(Term::Weighted { weights, terms }, span)?;
        self.product(Some(row), &outer, span).map(Some)
    }

    /// Weights that are a row or column of a parameter are copied, not computed one by one.
    fn stored_row(&mut self, counter: &Counter, weights: &FactorList<'_>) -> Result<Option<Vec<f64>>> {
        let [(Factor::Times, Expr { kind: ExprKind::Var { name, subscripts, .. }, span })] = weights[..]
        else {
            return Ok(None);
        };
        let model = self.model;
        let Some(array) = model.layout.by_name.get(name).map(|&array| &model.layout.arrays[array]) else {
            return Ok(None);
        };
        let running: Vec<_> =
            (0..subscripts.len()).filter(|&k| subscripts[k].mentions(&counter.name)).collect();
        let [along] = running[..] else { return Ok(None) };
        if subscripts[along].as_name().is_none()
            || array.dimensions[along] != counter.range
            || array.values.is_empty()
        {
            return Ok(None);
        }
        let mut first = subscripts.clone();
        first[along] = Expr::whole(counter.range.low);
        let start = self.offset(name, &first, &array.dimensions, *span)??;
        let stride = crate::shape::size(array.dimensions[along + 1..].iter().copied());
        let row: Vec<f64> =
            array.values[start..].iter().step_by(stride).take(counter.range.len).copied().collect();
        Ok(Some(row).filter(|row| !row.iter().any(|weight| weight.is_nan())))
    }

    fn choose(&mut self, sense: Reduction, over: &Name, body: &Expr, span: Span) -> Result<Value<D::Value>> {
        let model = self.model;
        let choice = model.layout.choices.iter().position(|grid| grid.name == *over);
        let choice = choice.ok_or_else(|| Diagnostic::new(span, format!("`{over}` is not a choice")))?;
        let grid = &model.layout.choices[choice];
        let conditions = self.conditions(over, body);
        let mut candidate = |point: f64| {
            let value = as_whole(point)
                .map_or_else(|| self.build(Term::Real(point), span), |whole| Ok(Value::Whole(whole)))?;
            self.bindings.push(Binding { name: over.clone(), value, cyclic: false });
            let allowed = match conditions[..] {
                [] => None,
                _ => Some(self.chain(conditions.iter().map(|&condition| (Binary::And, condition)))?),
            };
            let is_barred = match &allowed {
                Some(Value::Whole(whole)) => *whole == 0,
                Some(Value::Other(allowed)) => self.domain.known(allowed) == Some(0.0),
                None => false,
            };
            let allowed = allowed.map(|allowed| self.lift(allowed, span)).transpose()?;
            let value = if is_barred { self.lift(Value::Whole(0), span)? } else { self.lifted(body)? };
            self.bindings.pop();
            Ok(Candidate { allowed, value })
        };
        let candidates = (0..grid.count).map(|k| candidate(grid.point(k))).collect::<Result<_>>()?;
        self.build(Term::Optimum { sense, choice, candidates }, span)
    }

    /// The `where`s to apply as `over` is chosen. One that reads a choice made further in waits for that choice.
    fn conditions(&self, over: &Name, body: &Expr) -> Vec<&'m Expr> {
        let model = self.model;
        let mut inner = Vec::new();
        body.walk(&mut |part| {
            if let ExprKind::Reduce(_, name, _) = &part.kind {
                inner.push(name.clone());
            }
        });
        let reads = |condition: &Expr, choice: &Name| {
            model.downstream([choice.clone()]).iter().any(|name| condition.mentions(name))
        };
        let applies = |axis: &'m GridDefinition| {
            let condition = axis.condition.as_ref()?;
            let is_due = axis.name == *over || self.binding(&axis.name).is_some() && reads(condition, over);
            let waits = |other: &GridDefinition| {
                inner.contains(&other.name) && other.name != *over && reads(condition, &other.name)
            };
            (is_due && !model.syntax.choices.iter().any(waits)).then_some(condition)
        };
        model.syntax.choices.iter().filter_map(applies).collect()
    }

    /// Gives each choice a value for all that is expanded from here on, so that an `out` can read what was chosen.
    pub fn suppose_choices(&mut self, values: impl IntoIterator<Item = D::Value>) {
        let named = self.model.layout.choices.iter().zip(values);
        self.bindings.extend(named.map(|(grid, value)| Binding {
            name: grid.name.clone(),
            value: Value::Other(value),
            cyclic: false,
        }));
    }
}
