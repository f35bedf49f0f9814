//! A model, expanded into exact algebra.

use std::cell::RefCell;
use std::ops::Deref;
use std::rc::Rc;

use rustc_hash::FxHashSet;
use verhulst_algebra::{Fraction, Integer, Range, Rational, Sign, Var, decimal, power, to_f64};
use verhulst_model::{
    Binary, Bounds, Builtin, Definition, Diagnostic, Domain, Element, Expander, Expr, ExprKind, Feature,
    Model, Name, Number, Quantity, Relation, Shift, Span, Term,
};

use crate::{Region, Symbol, Symbols};

type Result<T> = std::result::Result<T, Diagnostic>;

/// What is said of a formula for which [`Symbols::binary`] or [`Symbols::call`] gives `None`.
pub const UNDEFINED: &str = "this is undefined: it divides by zero, or is outside a function's domain";

/// Of a longer array, the later elements become variables only when they are read.
const ORDERED: usize = 400;
/// A decimal with a denominator this large is too long to have been typed, so it may be a rounded fraction.
const LONG_DECIMAL: u64 = 1_000_000_000_000;
/// A fraction with a denominator below this is simple enough to be the one that was meant.
const SIMPLE_FRACTION: u32 = 1_000_000;

/// How a model is read. By default parameters are symbols, and declared ranges hold.
///
/// Without a range, a state is positive unless it starts negative, a parameter is positive if its value
/// is, and not negative if it is zero; an element of an array has the sign of its value. An automaton's
/// names take either sign. A parameter that is defined by a formula in others stands for that formula.
#[derive(Clone, Copy, Debug, Default)]
pub struct Setup {
    /// Every parameter stands for its present value, as an exact decimal.
    pub present_values: bool,
    /// Every state has this sign, whatever its range: a declared range is not known to be kept in time.
    pub states: Option<Sign>,
    /// An automaton's parameters are read as those of any other model.
    pub as_populations: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Reading {
    AsDeclared,
    /// A range that a parameter's value lies outside is not believed.
    ForProof,
    /// The same, with quotients and long sums kept as atoms.
    InParts,
}

/// A model's equations as fractions. It dereferences to its [`Symbols`]. State number `k` is variable `k`.
pub struct SymbolicSystem<'m> {
    model: &'m Model,
    symbols: Rc<Symbols>,
    expander: RefCell<Expander<'m, ExactDomain<'m>>>,
}

impl Deref for SymbolicSystem<'_> {
    type Target = Symbols;
    fn deref(&self) -> &Symbols {
        &self.symbols
    }
}

impl<'m> SymbolicSystem<'m> {
    pub fn new(model: &'m Model) -> Result<Self> {
        Self::with(model, Setup::default())
    }

    pub fn with(model: &'m Model, setup: Setup) -> Result<Self> {
        Self::read(model, setup, Reading::AsDeclared)
    }

    /// For a proof: the states have the ranges of the region, and no others.
    pub fn within(model: &'m Model, setup: Setup, region: &Region) -> Result<Self> {
        Self::confined(model, setup, region, Reading::ForProof)
    }

    /// The same, but nothing is brought over one denominator: each sum that is divided by is inside an atom.
    pub fn in_parts(model: &'m Model, setup: Setup, region: &Region) -> Result<Self> {
        Self::confined(model, setup, region, Reading::InParts)
    }

    fn confined(model: &'m Model, setup: Setup, region: &Region, reading: Reading) -> Result<Self> {
        let system = Self::read(model, Setup { states: Some(Sign::Unknown), ..setup }, reading)?;
        system.confine(region);
        Ok(system)
    }

    pub(crate) fn read(model: &'m Model, setup: Setup, reading: Reading) -> Result<Self> {
        let symbols = Rc::new(Symbols::new());
        symbols.keeps_parts.set(reading == Reading::InParts);
        let syntax = model.syntax();
        let free: FxHashSet<&str> =
            syntax.params.iter().map(|line| &*line.name).filter(|name| !model.is_structural(name)).collect();
        let reads_free = |expr: &Expr| {
            let mut found = false;
            expr.walk(&mut |part| {
                found |= matches!(&part.kind, ExprKind::Var { name, .. } if free.contains(&**name))
            });
            found
        };
        let is_dependent = |line: &&Definition| {
            line.range.as_ref().is_some_and(|r| reads_free(&r.low) || reads_free(&r.high))
        };
        let dependent: Vec<&Definition> =
            syntax.params.iter().chain(&syntax.inits).filter(is_dependent).collect();
        let derived =
            syntax.params.iter().filter(|line| reads_free(&line.value)).map(|line| line.name.clone());
        let domain =
            ExactDomain { model, setup, reading, symbols: symbols.clone(), derived: derived.collect() };
        for state in 0..model.states().len() {
            domain.state(state, 0);
        }
        let mut expander = Expander::new(model, domain);
        // Variables in the order written make formulas come out in that order.
        let mut seen = FxHashSet::default();
        for line in syntax.params.iter().filter(|line| free.contains(&*line.name) && seen.insert(&line.name))
        {
            for element in model.elements(&line.name).take(ORDERED) {
                expander.domain.parameter(element, model.value(Quantity::Parameter(element)));
            }
        }
        let system = SymbolicSystem { model, symbols, expander: RefCell::new(expander) };
        for line in dependent.into_iter().filter(|line| setup.states.is_none() || free.contains(&*line.name))
        {
            model.elements(&line.name).try_for_each(|element| system.assume_range(element))?;
        }
        Ok(system)
    }

    fn assume_range(&self, element: Element) -> Result<()> {
        let value = self.expression(&self.model.reference(element))?;
        let ends = self.expander.borrow_mut().range(element)?;
        let own = value.as_var().filter(|&var| self.name(var) == self.model.name_of(element));
        let bounds = self.expander.borrow().domain.bounds(element);
        if let (Some(var), Some((low, high)), Some(bounds)) = (own, ends, bounds) {
            let end = |end: Addends, at: f64| at.is_finite().then(|| end.total());
            let closed = (bounds.includes_low, bounds.includes_high);
            self.assume_between(var, end(low, bounds.low), end(high, bounds.high), closed);
        }
        Ok(())
    }

    /// The formulas of the ends of the range on a state's `init`.
    pub(crate) fn declared_ends(&self, state: usize) -> Option<[Fraction; 2]> {
        let ends = self.expander.borrow_mut().range(self.model.states()[state]).ok()??;
        Some(<[_; 2]>::from(ends).map(Addends::total))
    }

    /// The states after an event, and its condition or period.
    pub(crate) fn event(&self, event: usize) -> Result<(Vec<Fraction>, Option<Fraction>)> {
        let mut expander = self.expander.borrow_mut();
        let image = |state| {
            Ok(expander.jump(event, state)?.map_or_else(|| Fraction::var(state as Var), Addends::total))
        };
        let images = (0..self.model.states().len()).map(image).collect::<Result<_>>()?;
        Ok((images, expander.trigger(event)?.map(Addends::total)))
    }

    pub fn model(&self) -> &'m Model {
        self.model
    }

    pub fn state(&self, state: usize) -> Var {
        state as Var
    }

    /// The variable for a state's value `lag` steps ago.
    pub fn lagged(&self, state: usize, lag: usize) -> Var {
        self.expander.borrow().domain.state(state, lag)
    }

    /// A state's derivative in a flow, or its next value in a map, with other states' new values put in.
    pub fn equation(&self, state: usize) -> Result<Fraction> {
        self.expander.borrow_mut().equation(state).map(Addends::total)
    }

    pub fn equations(&self) -> Result<Vec<Fraction>> {
        (0..self.model.states().len()).map(|state| self.equation(state)).collect()
    }

    /// An expression in the model's names, such as [`Model::expression`] gives.
    pub fn expression(&self, expr: &Expr) -> Result<Fraction> {
        self.expander.borrow_mut().expression(expr).map(Addends::total)
    }

    /// The number that a leaf is now: a parameter's value, a state's initial value, the start time. Else NaN.
    pub fn present(&self, leaf: Var) -> f64 {
        match *self.symbol(leaf) {
            Symbol::State { state, .. } => self.model.value(Quantity::Initial(state)),
            Symbol::Parameter(element) => self.model.value(Quantity::Parameter(element)),
            Symbol::Time => self.model.start_time(),
            _ => f64::NAN,
        }
    }

    /// The number that a value is now.
    pub fn eval_present(&self, value: &Fraction) -> f64 {
        self.eval_f64(value, &|leaf| self.present(leaf))
    }

    /// A parameter's present value as an exact number.
    pub fn present_exactly(&self, leaf: Var) -> Option<Rational> {
        let Symbol::Parameter(element) = *self.symbol(leaf) else { return None };
        present_value(self.model, element)
    }

    /// The value with every parameter at its present value. `None` if it is undefined there.
    pub fn at_present_values(&self, value: &Fraction) -> Option<Fraction> {
        self.substitute(value, &|var| self.present_exactly(var).map(Fraction::from))
    }
}

/// The expression that reads a state's value `lag` steps ago.
pub fn lagged_reference(model: &Model, state: usize, lag: usize) -> Expr {
    let mut expr = model.reference(model.states()[state]);
    if let (ExprKind::Var { shift, .. }, 1..) = (&mut expr.kind, lag) {
        *shift = Shift::Lag(Box::new(Expr::whole(lag as i64)));
    }
    expr
}

/// The exact value of a literal. `None` if its exponent is absurd.
pub fn exact(number: &Number) -> Option<Rational> {
    let text = number.text.replace('_', "").to_lowercase();
    let (digits, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let (whole, places) = digits.split_once('.').unwrap_or((digits, ""));
    let exponent = exponent.parse::<i64>().ok().filter(|exponent| exponent.abs() < 1000)?;
    let digits: Integer = format!("{whole}{places}").parse().ok()?;
    Some(Rational::from(digits) * power(&10.into(), exponent - places.len() as i64)?)
}

/// The decimal that a parameter's value is, or the simple fraction (`1/3`) that was rounded to it.
fn present_value(model: &Model, element: Element) -> Option<Rational> {
    let value = model.value(Quantity::Parameter(element));
    let written = decimal(value)?;
    if *written.denominator() < LONG_DECIMAL.into() {
        return Some(written);
    }
    let simple =
        Rational::simplest_from_f64(value).filter(|simple| *simple.denominator() < SIMPLE_FRACTION.into());
    Some(simple.filter(|simple| to_f64(simple) == value).unwrap_or(written))
}

/// A sum that is not yet added up, so that a long one takes a single pass.
#[derive(Clone)]
struct Addends(Rc<Vec<Fraction>>);

impl Addends {
    fn total(self) -> Fraction {
        let mut parts = Rc::unwrap_or_clone(self.0);
        if parts.len() == 1 { parts.remove(0) } else { parts.into_iter().sum() }
    }
}

impl From<Fraction> for Addends {
    fn from(value: Fraction) -> Self {
        Addends(Rc::new(vec![value]))
    }
}

struct ExactDomain<'m> {
    model: &'m Model,
    setup: Setup,
    reading: Reading,
    symbols: Rc<Symbols>,
    /// The parameters that are defined by others.
    derived: FxHashSet<Name>,
}

impl ExactDomain<'_> {
    fn bounds(&self, element: Element) -> Option<Bounds> {
        let is_believed = |bounds: &Bounds| {
            let value = || self.model.value(Quantity::Parameter(element));
            self.reading == Reading::AsDeclared
                || (bounds.low < value() || bounds.includes_low && bounds.low == value())
                    && (value() < bounds.high || bounds.includes_high && bounds.high == value())
        };
        self.model.bounds(element).filter(is_believed)
    }

    fn range(&self, element: Element, otherwise: Sign) -> Range {
        match self.bounds(element) {
            Some(bounds) => Range {
                low: decimal(bounds.low),
                high: decimal(bounds.high),
                includes_low: bounds.includes_low && bounds.low.is_finite(),
                includes_high: bounds.includes_high && bounds.high.is_finite(),
            },
            None if self.model.has(Feature::Exact) && !self.setup.as_populations => Range::default(),
            None => Range::with_sign(otherwise),
        }
    }

    fn state(&self, state: usize, lag: usize) -> Var {
        let details = || {
            let element = self.model.states()[state];
            let sign =
                if self.model.value(Quantity::Initial(state)) < 0.0 { Sign::Unknown } else { Sign::Positive };
            let range = self.setup.states.map_or_else(|| self.range(element, sign), Range::with_sign);
            (lagged_reference(self.model, state, lag), range)
        };
        self.symbols.leaf(Symbol::State { state, lag }, details, true)
    }
}

impl Symbols {
    /// One operation of the model language. `None` where it is plainly undefined.
    pub fn binary(&self, operation: Binary, a: Fraction, b: Fraction) -> Option<Fraction> {
        let truth = |value: Fraction| match value.as_var().map(|var| self.symbol(var)).as_deref() {
            Some(Symbol::Compare(..)) => value,
            _ => self.compare(Relation::NotEqual, value),
        };
        match operation {
            Binary::Add => Some(a + b),
            Binary::Sub => Some(a - b),
            Binary::Mul => Some(a * b),
            Binary::Div => a.divide(&b),
            Binary::Pow => self.power(&a, &b),
            Binary::Min => self.call(Builtin::Min, vec![a, b]),
            Binary::Max => self.call(Builtin::Max, vec![a, b]),
            Binary::Mod => self.call(Builtin::Mod, vec![a, b]),
            Binary::Compare(comparison) => Some(self.compare(comparison, a - b)),
            Binary::And => Some(truth(a) * truth(b)),
            Binary::Or => Some(truth(truth(a) + truth(b))),
        }
    }
}

impl Domain for ExactDomain<'_> {
    type Value = Addends;

    fn build(&mut self, term: Term<'_, Addends>, span: Span) -> Result<Addends> {
        verhulst_algebra::spend(2);
        let symbols = &self.symbols;
        let value = match term {
            Term::Binary(operation @ (Binary::Add | Binary::Sub), mut sum, b) => {
                Rc::make_mut(&mut sum.0).push(if operation == Binary::Add { b.total() } else { -b.total() });
                return Ok(sum);
            }
            Term::Whole(whole) => Some(whole.into()),
            Term::Number(number) => exact(number).map(Fraction::from),
            Term::Real(value) => {
                Some(decimal(value).map_or_else(|| symbols.atom(Symbol::Infinity), Fraction::from))
            }
            Term::Pi => Some(symbols.atom(Symbol::Pi)),
            Term::Time => Some(symbols.atom(Symbol::Time)),
            Term::State { state, lag } => Some(Fraction::var(self.state(state, lag))),
            Term::Neg(a) => Some(-a.total()),
            Term::Not(a) => Some(symbols.compare(Relation::Equal, a.total())),
            Term::Binary(operation @ (Binary::Mul | Binary::Div | Binary::Pow), a, b)
                if self.reading == Reading::InParts =>
            {
                symbols.binary_in_parts(operation, a.total(), b.total())
            }
            Term::Binary(operation, a, b) => symbols.binary(operation, a.total(), b.total()),
            Term::Function(function, a) => symbols.call(function, vec![a.total()]),
            Term::If(condition, a, b) => {
                symbols.call(Builtin::If, vec![condition.total(), a.total(), b.total()])
            }
            _ => {
                let message = "symbolic work covers flows and maps, without space or choices";
                return Err(Diagnostic::new(span, message));
            }
        };
        value.map(Addends::from).ok_or_else(|| Diagnostic::new(span, UNDEFINED))
    }

    fn parameter(&mut self, element: Element, value: f64) -> Option<Addends> {
        let is_derived = !self.derived.is_empty() && self.derived.contains(self.model.parts_of(element).0);
        if is_derived || !value.is_finite() {
            return None;
        }
        if self.setup.present_values {
            return Some(Fraction::from(present_value(self.model, element)?).into());
        }
        let details = || {
            let expr = self.model.reference(element);
            let sign = match value {
                0.0 => Sign::NonNegative,
                0.0.. => Sign::Positive,
                _ if expr.as_name().is_none() => Sign::Negative,
                _ => Sign::Unknown,
            };
            (expr, self.range(element, sign))
        };
        Some(Fraction::var(self.symbols.leaf(Symbol::Parameter(element), details, false)).into())
    }

    fn named(&mut self, _: Element, value: Addends) -> Addends {
        let value = value.total();
        if self.reading == Reading::InParts { self.symbols.whole(value) } else { value }.into()
    }

    fn known(&self, value: &Addends) -> Option<f64> {
        value.clone().total().as_constant().as_ref().map(to_f64)
    }
}
