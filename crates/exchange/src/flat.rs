//! A model with its indices, sums and functions unrolled: scalar formulas that any language can hold.

use rustc_hash::FxHashMap;
use verhulst_model::{
    Binary, Builtin, Diagnostic, Domain, Element, Expander, Expr, ExprKind, Feature, Model, Name, Quantity,
    Span, Term, Trigger,
};

use crate::error::{Result, check_terms};
use crate::formula::{choose, names_in, not};
use crate::naming::{Namer, renamings};

pub(crate) const STEADY_ADVICE: (Feature, &str) =
    (Feature::Steady, "write `every T` with a T long enough for the flow to settle");

/// Terms in a whole export.
const TERMS: usize = 5_000_000;

/// In periods. A time this near to a whole number of them counts as on it: well above the rounding of the quotient,
/// and far below any offset that is meant.
const PERIOD_TOLERANCE: f64 = 1e-9;

/// A model in another tool's language.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exported {
    pub text: String,
    /// What was renamed, or could be carried only with a change.
    pub notes: Vec<String>,
}

/// A name, as the model's columns have it, and its formula.
pub(crate) type Named = (Name, Expr);

pub(crate) struct FlatState {
    pub name: Name,
    pub initial: Expr,
    pub initial_value: f64,
    pub equation: Expr,
}

#[derive(Clone)]
pub(crate) enum FlatTrigger {
    When(Expr),
    /// At `first + k*period`, from the `k` that `passed` gives: its formula and its value.
    Every {
        period: Expr,
        first: Expr,
        passed: (Expr, f64),
    },
}

pub(crate) struct FlatEvent {
    pub timing: FlatTrigger,
    pub jumps: Vec<Named>,
}

#[derive(Default)]
pub(crate) struct Flat {
    /// Parameters that are plain numbers.
    pub numbers: Vec<(Name, f64)>,
    /// The other parameters, each after those that it reads.
    pub derived: Vec<Named>,
    /// The `let`s and `out`s, each after those that it reads.
    pub formulas: Vec<Named>,
    /// The model's own, then a map's lagged values.
    pub states: Vec<FlatState>,
    pub outputs: Vec<Name>,
    pub events: Vec<FlatEvent>,
    /// Names that the model does not have.
    invented: Vec<Name>,
}

/// What the other language can take.
pub(crate) struct Target {
    /// The terms of one formula. A longer one is cut into named parts, which also keeps shared parts from multiplying.
    pub longest: usize,
    /// Whether an event may read `let`s by name.
    pub events_read_names: bool,
}

#[derive(Clone)]
struct Part {
    expr: Expr,
    size: usize,
    is_constant: bool,
}

struct Scalarizer<'m> {
    model: &'m Model,
    flat: Flat,
    longest: usize,
    keeps_names: bool,
    terms: usize,
}

fn lagged(name: &str, lag: usize) -> Name {
    if lag == 0 { name.into() } else { format!("{name}({lag})").into() }
}

impl Scalarizer<'_> {
    fn name_part(&mut self, name: Name, part: Part) -> Part {
        let reference = Part { expr: Expr::name(&name), size: 1, ..part };
        let list = if part.is_constant { &mut self.flat.derived } else { &mut self.flat.formulas };
        list.push((name, part.expr));
        reference
    }
}

impl Domain for Scalarizer<'_> {
    type Value = Part;

    fn build(&mut self, term: Term<'_, Part>, span: Span) -> Result<Part> {
        self.terms += 1;
        check_terms(self.terms, TERMS, span)?;
        let mut size = 1;
        let mut is_constant = !matches!(term, Term::Time | Term::State { .. });
        // Other languages spell these out, and so write their arguments more than once.
        let copies = match term {
            Term::Binary(Binary::Mod, ..) => 2,
            Term::Function(Builtin::Asinh | Builtin::Acosh | Builtin::Atanh, _) => 4,
            _ => 1,
        };
        let mut open = |part: Part| {
            size += copies * part.size;
            is_constant &= part.is_constant;
            part.expr
        };
        let expr = match term {
            Term::Whole(whole) => Expr::whole(whole),
            Term::Number(number) => Expr::number(number.value),
            Term::Real(value) => Expr::number(value),
            Term::Pi => ExprKind::Pi.into(),
            Term::Time => ExprKind::Time.into(),
            Term::State { state, lag } => {
                Expr::name(&lagged(&self.model.name_of(self.model.states()[state]), lag))
            }
            Term::Neg(a) => -open(a),
            Term::Not(a) => not(open(a)),
            Term::Binary(operation, a, b) => operation.expression(open(a), open(b)),
            Term::Function(function, a) => Expr::call(function, vec![open(a)]),
            Term::If(condition, yes, no) => choose(open(condition), open(yes), open(no)),
            _ => return Err(Diagnostic::new(span, "this has no counterpart in the other language")),
        };
        let part = Part { expr, size, is_constant };
        if size <= self.longest {
            return Ok(part);
        }
        let name = self.flat.invent("part");
        Ok(self.name_part(name, part))
    }

    fn parameter(&mut self, element: Element, _: f64) -> Option<Part> {
        Some(Part { expr: Expr::name(&self.model.name_of(element)), size: 1, is_constant: true })
    }

    fn named(&mut self, element: Element, part: Part) -> Part {
        if !self.keeps_names {
            return part;
        }
        self.name_part(self.model.name_of(element).into(), Part { is_constant: false, ..part })
    }
}

impl Flat {
    pub fn of(model: &Model, target: &Target) -> Result<Self> {
        let scalarizer = Scalarizer {
            model,
            flat: Self::default(),
            longest: target.longest,
            keeps_names: false,
            terms: 0,
        };
        // A `let` that is read at the start, or by a parameter, is not the one that the equations read.
        let mut expander = Expander::new(model, scalarizer);
        for element in model.parameters().filter(|&element| !model.is_structural(model.parts_of(element).0)) {
            let name = model.name_of(element).into();
            let formula = expander.element(element)?.expr;
            let flat = &mut expander.domain.flat;
            if names_in(&formula).is_empty() {
                flat.numbers.push((name, model.value(Quantity::Parameter(element))));
            } else {
                flat.derived.push((name, formula));
            }
        }
        let mut states = starts(model, &mut expander)?;
        let mut events =
            if target.events_read_names { Vec::new() } else { self::events(model, &mut expander)? };

        let mut expander = Expander::new(model, Scalarizer { keeps_names: true, ..expander.domain });
        for (number, state) in states.iter_mut().enumerate().take(model.states().len()) {
            state.equation = expander.equation(number)?.expr;
        }
        let outputs: Vec<Name> = model.output_names().into_iter().map(Name::from).collect();
        for (number, name) in outputs.iter().enumerate() {
            let value = expander.output(number)?.expr;
            if value.as_name() != Some(name) {
                expander.domain.flat.formulas.push((name.clone(), value));
            }
        }
        if target.events_read_names {
            events = self::events(model, &mut expander)?;
        }
        let mut flat = Self { states, outputs, events, ..expander.domain.flat };
        flat.derived = in_order(std::mem::take(&mut flat.derived));
        Ok(flat)
    }

    /// A name that no element of a model can have.
    pub fn invent(&mut self, stem: &str) -> Name {
        let name: Name = format!("{stem}_({})", self.invented.len() + 1).into();
        self.invented.push(name.clone());
        name
    }

    /// Each name's spelling, and a note on those that a user would look for in vain.
    pub fn spellings(&self, mut namer: Namer) -> (FxHashMap<Name, String>, Option<String>) {
        let states = self.states.iter().map(|state| &state.name);
        let numbers = self.numbers.iter().map(|(name, _)| name);
        let visible: Vec<_> = states.chain(&self.outputs).chain(numbers).collect();
        let others = self.derived.iter().chain(&self.formulas).map(|(name, _)| name).chain(&self.invented);
        let wishes: Vec<_> =
            visible.iter().copied().chain(others).map(|name| (name, name.replace("_(", "("))).collect();
        let spellings = namer.spell(wishes.iter().map(|(name, wish)| (Name::clone(name), &**wish)));
        let own = visible.into_iter().filter(|name| !name.contains('('));
        let note = renamings(own.map(|name| (&**name, &*spellings[name])));
        (spellings, note)
    }
}

/// The states with their initial values. A lagged value is a state that follows the one before it.
fn starts(model: &Model, expander: &mut Expander<'_, Scalarizer<'_>>) -> Result<Vec<FlatState>> {
    let mut numbers = Expander::new(model, verhulst_model::Numeric);
    let mut own = Vec::new();
    let mut past = Vec::new();
    for (number, name) in model.state_names().iter().enumerate() {
        for lag in 0..=model.lags()[number] {
            if lag == 0 { &mut own } else { &mut past }.push(FlatState {
                name: lagged(name, lag),
                initial: expander.initial(number, lag)?.expr,
                initial_value: numbers.initial(number, lag)?,
                equation: Expr::name(&lagged(name, lag.saturating_sub(1))),
            });
        }
    }
    own.append(&mut past);
    Ok(own)
}

fn events(model: &Model, expander: &mut Expander<'_, Scalarizer<'_>>) -> Result<Vec<FlatEvent>> {
    let mut events = Vec::new();
    for (number, event) in model.syntax().events.iter().enumerate() {
        let timing = match &event.trigger {
            Trigger::When(condition) => FlatTrigger::When(expander.expression(condition)?.expr),
            Trigger::Every { period, first } => {
                let start = model.start_time();
                let elapsed = start - first.as_ref().map_or(Ok(start), |first| model.constant(first))?;
                let passed = (elapsed / model.constant(period)? - PERIOD_TOLERANCE).ceil().max(0.0);
                let keeps_names = std::mem::replace(&mut expander.domain.keeps_names, false);
                let period = expander.constant(period)?.expr;
                let first = match first {
                    Some(first) => expander.constant(first)?.expr,
                    None if start == 0.0 => period.clone(),
                    None => Expr::number(start) + period.clone(),
                };
                expander.domain.keeps_names = keeps_names;
                FlatTrigger::Every { passed: (periods_before(start, &period, &first), passed), period, first }
            }
            Trigger::At(_) | Trigger::Steady => unreachable!("each target's scope refuses it"),
        };
        let mut jumps = Vec::new();
        for (state, &element) in model.states().iter().enumerate() {
            let value = expander.jump(number, state)?;
            jumps.extend(value.map(|value| (model.name_of(element).into(), value.expr)));
        }
        events.push(FlatEvent { timing, jumps });
    }
    Ok(events)
}

/// A topological sort: each definition after those that it reads. A checked model has no circles.
fn in_order(definitions: Vec<Named>) -> Vec<Named> {
    let mut waiting: Vec<Name> = definitions.iter().rev().map(|(name, _)| name.clone()).collect();
    let mut left: FxHashMap<_, _> = definitions.into_iter().collect();
    let mut ordered = Vec::new();
    while let Some(name) = waiting.pop() {
        let reads = left.get(&name).map(names_in).unwrap_or_default();
        let unmet: Vec<_> = reads.into_iter().filter(|read| left.contains_key(read)).collect();
        if unmet.is_empty() {
            ordered.extend(left.remove_entry(&name));
        } else {
            waiting.push(name);
            waiting.extend(unmet);
        }
    }
    ordered
}

/// How many of the times `first + k*period` lie before the start.
fn periods_before(start: f64, period: &Expr, first: &Expr) -> Expr {
    if first.as_number().is_some_and(|first| first >= start) || start == 0.0 && first == period {
        return Expr::whole(0);
    }
    let periods = (Expr::number(start) - first.clone()) / period.clone() - Expr::number(PERIOD_TOLERANCE);
    Expr::call(Builtin::Max, vec![Expr::whole(0), Expr::call(Builtin::Ceil, vec![periods])])
}
