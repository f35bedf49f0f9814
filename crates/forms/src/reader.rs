//! Reads a line of a model into algebra as it was written.
//!
//! Unlike a [`SymbolicSystem`]'s equations, the result keeps indices, and keeps each `let` and each bracketed sum
//! whole, as an alias. It is therefore a sum of terms whose denominators are products of variables, and a
//! transformation that opens only what it must gives back text close to the original.

use std::cell::{Cell, RefCell};
use std::collections::BTreeMap;
use std::ops::Deref;

use verhulst_algebra::{Fraction, Poly, Range, Sign, Var, decimal};
use verhulst_model::{
    Binary, Definition, Diagnostic, Expr, ExprKind, Factor, Model, Name, Reduction, Relation, Shift, Span,
};
use verhulst_symbolic::{Setup, Symbol, SymbolicSystem, UNDEFINED, exact};

use crate::edit::{
    ends, index_named, left_side, name_read, names_in, next, present, reads, reads_time, replaced,
};

type Result<T> = std::result::Result<T, Diagnostic>;

/// `let`s may read one another this deep.
const MOST_DEPTH: usize = 60;

const NEEDS_FLATTENING: &str = "this must be written out element by element";

#[derive(Clone, Copy, PartialEq)]
enum Declares {
    Parameter,
    State,
    Let,
}

pub(crate) struct LineReader<'m> {
    system: SymbolicSystem<'m>,
    /// Whether `x(t+1)` stands for its equation, instead of being a leaf.
    pub opens_updates: bool,
    lines: BTreeMap<Name, (Declares, Vec<&'m Definition>)>,
    /// Lines by the text of their left sides.
    by_left_side: BTreeMap<String, &'m Definition>,
    names: RefCell<BTreeMap<String, Fraction>>,
    places: RefCell<BTreeMap<Var, Span>>,
    depth: Cell<usize>,
}

impl<'m> Deref for LineReader<'m> {
    type Target = SymbolicSystem<'m>;
    fn deref(&self) -> &SymbolicSystem<'m> {
        &self.system
    }
}

impl<'m> LineReader<'m> {
    /// `states` overrides the declared ranges of the states.
    pub fn new(model: &'m Model, states: Option<Sign>) -> Result<Self> {
        let syntax = model.syntax();
        let mut lines = BTreeMap::new();
        let mut by_left_side = BTreeMap::new();
        let lists = [
            (Declares::Parameter, &syntax.params),
            (Declares::State, &syntax.equations),
            (Declares::Let, &syntax.lets),
            (Declares::Let, &syntax.outs),
        ];
        for (role, list) in lists {
            for line in list {
                lines.entry(line.name.clone()).or_insert((role, Vec::new())).1.push(line);
                by_left_side.insert(left_side(line).to_string(), line);
            }
        }
        let system = SymbolicSystem::with(model, Setup { states, as_populations: true, ..Setup::default() })?;
        if states.is_some() && model.start_time() >= 0.0 && reads_time(model) {
            system.assume(system.var(Symbol::Time), Range::with_sign(Sign::NonNegative));
        }
        Ok(Self {
            system,
            opens_updates: false,
            lines,
            by_left_side,
            names: RefCell::default(),
            places: RefCell::default(),
            depth: Cell::new(0),
        })
    }

    /// For the schemes that sort terms into gains and losses: states are positive, and a parameter with a negative
    /// value and no range is negative.
    pub fn with_signs(model: &'m Model) -> Result<Self> {
        let reader = Self::new(model, Some(Sign::Positive))?;
        for var in 0..reader.count() {
            if let Symbol::Parameter(element) = *reader.symbol(var)
                && reader.present(var) < 0.0
                && model.bounds(element).is_none()
            {
                reader.assume(var, Range::with_sign(Sign::Negative));
            }
        }
        Ok(reader)
    }

    pub fn read(&self, expr: &Expr) -> Result<Fraction> {
        verhulst_algebra::spend(4);
        let all = |parts: &[Expr]| parts.iter().map(|part| self.read(part)).collect::<Result<Vec<_>>>();
        let chain = |operation, parts: Vec<Fraction>| {
            let mut parts = parts.into_iter();
            parts.next().and_then(|first| parts.try_fold(first, |a, b| self.binary(operation, a, b)))
        };
        let value = match &expr.kind {
            ExprKind::Number(number) => exact(number).map(Fraction::from),
            ExprKind::Pi | ExprKind::Time | ExprKind::Infinity => Some(self.expression(expr)?),
            ExprKind::Var { .. } | ExprKind::Apply { .. } => Some(self.read_name(expr)?),
            ExprKind::Neg(inner) => Some(-self.read(inner)?),
            ExprKind::Sum(terms) => {
                let term = |(sign, term): &(_, Expr)| {
                    self.read(term).map(|v| if *sign == verhulst_model::AddOp::Plus { v } else { -v })
                };
                Some(terms.iter().map(term).sum::<Result<_>>()?)
            }
            ExprKind::Product(factors) => {
                let factor = |(place, factor): &(Factor, Expr)| {
                    let value = self.grouped(factor)?;
                    Ok(if *place == Factor::Times { Some(value) } else { value.inverse() })
                };
                factors.iter().map(factor).collect::<Result<Vec<_>>>()?.into_iter().product()
            }
            ExprKind::Power(base, exponent) => self.power(&self.grouped(base)?, &self.read(exponent)?),
            ExprKind::Compare(comparison, a, b) => {
                Some(self.compare(*comparison, self.read(a)? - self.read(b)?))
            }
            ExprKind::And(parts) => chain(Binary::And, all(parts)?),
            ExprKind::Or(parts) => chain(Binary::Or, all(parts)?),
            ExprKind::Not(inner) => Some(self.compare(Relation::Equal, self.read(inner)?)),
            ExprKind::Call(function, arguments) => self.call(*function, all(arguments)?),
            ExprKind::Reduce(Reduction::Sum, index, body) => Some(self.sum_over(index, self.read(body)?)),
            _ => return Err(self.model().error(expr.span, NEEDS_FLATTENING)),
        };
        let value = value.ok_or_else(|| self.model().error(expr.span, UNDEFINED))?;
        Ok(self.placed(value, expr.span))
    }

    /// The states have only the signs and ranges that the equations are proved to keep.
    pub fn with_kept_ranges(model: &'m Model) -> Result<Self> {
        let reader = Self::new(model, Some(Sign::Unknown))?;
        reader.confine(&verhulst_symbolic::Region::general(model));
        Ok(reader)
    }

    /// What is assumed of these values. A state that is read as positive but starts at 0 is only not negative.
    pub fn assumptions<'a>(&self, values: impl IntoIterator<Item = &'a Fraction>) -> Vec<String> {
        let model = self.model();
        let starts_at_zero = |&var: &Var| match *self.symbol(var) {
            Symbol::State { .. } => self.present(var) == 0.0,
            Symbol::Named(_) if self.moves(var) => name_read(&self.expr(var))
                .is_some_and(|name| model.elements(name).any(|element| present(model, element) == 0.0)),
            _ => false,
        };
        let positive = (0..self.count()).filter(|&var| self.ranges().get(var) == Range::positive());
        let absent: Vec<Var> = positive.filter(starts_at_zero).collect();
        absent.iter().for_each(|&var| self.assume(var, Range::with_sign(Sign::NonNegative)));
        let assumptions = self.system.assumptions(values);
        absent.iter().for_each(|&var| self.assume(var, Range::positive()));
        assumptions
    }

    /// Where the variable was last read, if that is known.
    pub fn place(&self, var: Var) -> Option<Span> {
        self.places.borrow().get(&var).copied()
    }

    /// A new leaf that is written as `expr`.
    pub fn leaf(&self, expr: Expr, range: Range, moves: bool) -> Fraction {
        Fraction::var(self.named(expr, range, moves))
    }

    /// The leaf for a state's new value, `x(t+1)`.
    pub fn new_value(&self, state: usize, range: Range) -> Fraction {
        self.leaf(next(self.expr(state as Var)), range, true)
    }

    /// Whether it is a sum in brackets, not a name.
    pub fn is_bracket(&self, var: Var) -> bool {
        matches!(*self.symbol(var), Symbol::Alias(None, _))
    }

    /// Whether it depends on a state, not just on the time.
    pub fn follows_states(&self, var: Var) -> bool {
        let is_state = |leaf: Var| self.moves(leaf) && *self.symbol(leaf) != Symbol::Time;
        self.moves(var) && self.leaves(&Fraction::var(var)).into_iter().any(is_state)
    }

    /// The value of an alias; or a sum over an index, split into terms with the fixed factors outside.
    pub fn inside(&self, var: Var) -> Option<Fraction> {
        match &*self.symbol(var) {
            Symbol::Alias(_, value) => Some(value.clone()),
            Symbol::Sum(index, body) => {
                let runs = |var: Var| self.expr(var).mentions(index);
                let split = |term: Fraction| {
                    let (running, fixed) = split_term(&term, &runs);
                    fixed * self.sum_over(index, running)
                };
                let parts = match &terms(body)[..] {
                    [term] if split(term.clone()).as_var() == Some(var) => {
                        terms(&self.open_factors(term, &|_| true)?)
                    }
                    parts => parts.to_vec(),
                };
                Some(parts.into_iter().map(split).sum())
            }
            _ => None,
        }
    }

    /// A term with the chosen factors of its numerator opened; `None` if there is none to open.
    pub fn open_factors(&self, term: &Fraction, chosen: &dyn Fn(Var) -> bool) -> Option<Fraction> {
        let factors = term.numerator().vars().into_iter().filter(|&var| chosen(var));
        let opened: BTreeMap<Var, Fraction> =
            factors.filter_map(|var| Some((var, self.inside(var)?))).collect();
        opened.first_key_value()?;
        term.substitute(|var| opened.get(&var).cloned())
    }

    fn grouped(&self, expr: &Expr) -> Result<Fraction> {
        Ok(self.placed(self.group(self.read(expr)?), expr.span))
    }

    fn placed(&self, value: Fraction, span: Span) -> Fraction {
        self.places.borrow_mut().extend(value.as_var().filter(|_| !span.is_nowhere()).map(|var| (var, span)));
        value
    }

    fn read_name(&self, expr: &Expr) -> Result<Fraction> {
        let text = expr.to_string();
        if let Some(value) = self.names.borrow().get(&text) {
            return Ok(value.clone());
        }
        let depth = self.depth.replace(self.depth.get() + 1);
        if depth > MOST_DEPTH {
            let message = format!("definitions are chained more than {MOST_DEPTH} deep here");
            return Err(self.model().error(expr.span, message));
        }
        let value = self.meaning(expr);
        self.depth.set(self.depth.get() - 1);
        self.names.borrow_mut().insert(text, value.clone()?);
        value
    }

    fn meaning(&self, expr: &Expr) -> Result<Fraction> {
        let model = self.model();
        let (name, subscripts, arguments, shift) = match &expr.kind {
            ExprKind::Apply { name, subscripts, arguments } => {
                (name, subscripts, &arguments[..], &Shift::Now)
            }
            ExprKind::Var { name, subscripts, shift } => (name, subscripts, &[][..], shift),
            _ => return self.read(expr),
        };
        let leaf = |range, moves| Ok(self.leaf(expr.clone(), range, moves));
        let Some((role, lines)) = self.lines.get(name) else {
            let undefined = || model.error(expr.span, format!("`{name}` is not defined"));
            let (low, high) = ends(model, index_named(model, name).ok_or_else(undefined)?)?;
            let (low, high) = (decimal(low), decimal(high));
            return leaf(Range { low, high, includes_low: true, includes_high: true }, false);
        };
        let alias = |value| Fraction::var(self.alias(expr.clone(), value));
        let defined = || self.read(&self.instance(expr, lines, subscripts, arguments)?).map(alias);
        // `u[n]` keeps its subscript, so that the result still holds when n is changed.
        let is_one_element = subscripts.iter().all(|subscript| names_in(subscript).is_empty());
        let is_quantity = |name: &Name| self.lines.contains_key(name) && !model.is_structural(name);
        let is_formula = || lines.iter().any(|line| reads(&line.value, is_quantity));
        match role {
            Declares::Let => defined(),
            Declares::State if *shift == Shift::Next && self.opens_updates => defined(),
            Declares::State if *shift != Shift::Next && is_one_element => self.expression(expr),
            Declares::State => leaf(self.range_of_array(name)?, true),
            Declares::Parameter if is_one_element => {
                let value = self.expression(expr)?;
                let is_own = value.as_var().is_some_and(|var| self.is_parameter(var)) && !is_formula();
                Ok(if is_own { value } else { alias(value) })
            }
            Declares::Parameter if is_formula() => defined(),
            Declares::Parameter => leaf(self.range_of_array(name)?, false),
        }
    }

    /// The right side that defines what `expr` reads, with its subscripts and arguments put in.
    fn instance(
        &self,
        expr: &Expr,
        lines: &[&Definition],
        subscripts: &[Expr],
        arguments: &[Expr],
    ) -> Result<Expr> {
        let own = name_read(expr)
            .and_then(|name| self.by_left_side.get(&Expr::element(name, subscripts.to_vec()).to_string()));
        let is_literal = subscripts.iter().all(|subscript| subscript.as_number().is_some());
        let unfit = || self.model().error(expr.span, NEEDS_FLATTENING);
        let (line, mut bound) = match (own, lines) {
            (Some(line), _) if is_literal || lines.len() == 1 => (*line, Vec::new()),
            (_, [line]) => {
                // A cyclic index wraps only where it is named.
                let fits = |(index, given): (&Expr, &Expr)| {
                    let name = index.as_name()?;
                    let wraps = index_named(self.model(), name)?.cyclic && given.as_name().is_none();
                    (!wraps).then(|| (name.clone(), given.clone()))
                };
                let bound: Option<_> = line.subscripts.iter().zip(subscripts).map(fits).collect();
                (*line, bound.ok_or_else(unfit)?)
            }
            _ => return Err(unfit()),
        };
        bound.extend(line.arguments.iter().cloned().zip(arguments.iter().cloned()));
        let captures = |part: &Expr| match &part.kind {
            ExprKind::Reduce(_, over, _) => {
                bound.iter().any(|(name, given)| name == over || given.mentions(over))
            }
            _ => false,
        };
        if line.value.contains(captures) {
            return Err(unfit());
        }
        Ok(replaced(&line.value, |part| {
            bound.iter().find(|(name, _)| part.as_name() == Some(name)).map(|b| b.1.clone())
        }))
    }

    /// What is assumed of every element: their common range, or else their common sign.
    fn range_of_array(&self, name: &str) -> Result<Range> {
        let model = self.model();
        // Elements with the same bounds and a value of the same sign have the same range.
        let (role, lines) = &self.lines[name];
        let is_ranged = *role == Declares::State || lines.iter().any(|line| line.range.is_some());
        let mut seen = Vec::new();
        let mut ranges = Vec::new();
        for element in model.elements(name) {
            let kind = (is_ranged.then(|| model.bounds(element)), present(model, element).partial_cmp(&0.0));
            if !seen.contains(&kind) {
                verhulst_algebra::spend(seen.len());
                seen.push(kind);
                let value = self.expression(&model.reference(element))?;
                let declared = value.as_var().map(|var| self.ranges().get(var));
                ranges.push(declared.unwrap_or_else(|| self.range_around(&value)));
            }
        }
        let widen = |a: Range, b: Range| if a == b { a } else { Range::with_sign(a.sign().or(b.sign())) };
        Ok(ranges.into_iter().reduce(widen).unwrap_or_default())
    }
}

/// The terms of a value, each over the whole denominator and then in lowest terms.
pub(crate) fn terms(value: &Fraction) -> Vec<Fraction> {
    let terms = value.numerator().terms().iter().map(|(monomial, c)| Poly::term(monomial.clone(), c.clone()));
    terms.filter_map(|term| Fraction::new(term, value.denominator().clone())).collect()
}

/// A term as its part in the chosen variables, times the rest.
pub(crate) fn split_term(term: &Fraction, chosen: &dyn Fn(Var) -> bool) -> (Fraction, Fraction) {
    let part = |poly: &Poly| Poly::from(poly.common_monomial().split(chosen).0);
    let inside =
        Fraction::new(part(term.numerator()), part(term.denominator())).unwrap_or_else(Fraction::one);
    let outside = term.divide(&inside).unwrap_or_default();
    (inside, outside)
}
