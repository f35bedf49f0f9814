//! A model as a straight-line program with exact constants. Nothing is multiplied out, so its length is that
//! of the equations as written.

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_algebra::{Field, Fraction, Modular, Rational, decimal, to_f64};
use verhulst_model::{
    Binary, Builtin, Definition, Diagnostic, Domain, Element, Expander, ExprKind, Model, Relation, Span, Term,
};
use verhulst_symbolic::{Symbols, exact};

pub(crate) type OpId = usize;

/// A state at some lag has the slot `state + lag*states`.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum TapeOp {
    Number(usize),
    Parameter(Element),
    Pi,
    Infinity,
    Time,
    Slot(usize),
    Neg(OpId),
    Binary(Binary, OpId, OpId),
    Function(Builtin, OpId),
    If(OpId, OpId, OpId),
}

impl TapeOp {
    pub fn operands(self) -> impl Iterator<Item = OpId> {
        let (operands, count) = match self {
            TapeOp::Neg(a) | TapeOp::Function(_, a) => ([a, 0, 0], 1),
            TapeOp::Binary(_, a, b) => ([a, b, 0], 2),
            TapeOp::If(a, b, c) => ([a, b, c], 3),
            _ => ([0; 3], 0),
        };
        operands.into_iter().take(count)
    }
}

/// Operands come before the nodes that read them.
#[derive(Default)]
pub(crate) struct ExactTape {
    pub nodes: Vec<TapeOp>,
    /// Whether each node depends on a state.
    pub moves: Vec<bool>,
    /// How often each node is read.
    pub reads: Vec<u32>,
    pub numbers: Vec<(Rational, Modular)>,
    pub equations: Vec<OpId>,
    pub outputs: FxHashMap<Element, OpId>,
}

/// What the parameters stand for.
#[derive(Clone, Copy)]
pub(crate) enum ParameterMode<'a> {
    /// Their present values. One that is defined by others stands for its formula, so that nothing is rounded.
    Present,
    /// Their values in floating point.
    Rounded,
    /// Symbols, but for these.
    General(&'a FxHashSet<Element>),
}

impl ExactTape {
    pub fn new(model: &Model, mode: ParameterMode) -> Result<Self, Diagnostic> {
        let params = &model.syntax().params;
        let free: FxHashSet<&str> =
            params.iter().map(|line| &*line.name).filter(|name| !model.is_structural(name)).collect();
        let is_formula = |line: &&Definition| {
            let mut found = false;
            line.value.walk(&mut |part| {
                found |= matches!(&part.kind, ExprKind::Var { name, .. } if free.contains(&**name));
            });
            found && !matches!(mode, ParameterMode::Rounded)
        };
        let formulas = params.iter().filter(is_formula).map(std::ptr::from_ref).collect();
        let recorder =
            TapeRecorder { model, mode, formulas, tape: ExactTape::default(), seen: Interned::default() };
        let mut expander = Expander::new(model, recorder);
        let equations: Vec<OpId> =
            (0..model.states().len()).map(|state| expander.equation(state)).collect::<Result<_, _>>()?;
        let outputs = model.outputs().iter().map(|&output| Ok((output, expander.element(output)?)));
        let outputs = outputs.collect::<Result<_, Diagnostic>>()?;
        Ok(ExactTape { equations, outputs, ..expander.domain.tape })
    }

    pub fn number(&self, id: OpId) -> Option<&Rational> {
        if let TapeOp::Number(number) = self.nodes[id] { Some(&self.numbers[number].0) } else { None }
    }

    /// Whether it only adds, multiplies and divides, so that a test at a random point misses no identity.
    pub fn is_rational(&self) -> bool {
        let is_plain = |node: &TapeOp| match *node {
            TapeOp::Binary(Binary::Pow, _, exponent) => self.number(exponent).is_some_and(Rational::is_int),
            TapeOp::Binary(Binary::Add | Binary::Sub | Binary::Mul | Binary::Div, ..) => true,
            TapeOp::Binary(..) | TapeOp::Function(..) | TapeOp::If(..) => false,
            _ => true,
        };
        self.nodes.iter().all(is_plain)
    }

    pub fn has_corners(&self) -> bool {
        use TapeOp::{Binary as Two, Function};
        self.nodes
            .iter()
            .any(|node| matches!(node, Two(Binary::Max | Binary::Min, ..) | Function(Builtin::Abs, _)))
    }

    /// The terms of the sum of these nodes, each with how often it counts. Terms that cancel are left out, and
    /// a sum that is read elsewhere too stays one term.
    pub fn terms(&self, roots: &[OpId]) -> Vec<(OpId, i64)> {
        let mut pending: Vec<_> = roots.iter().map(|&root| (root, 1, true)).collect();
        let mut terms = Vec::new();
        while let Some((id, sign, is_root)) = pending.pop() {
            let is_open = is_root || self.reads[id] < 2;
            match self.nodes[id] {
                TapeOp::Neg(a) if is_open => pending.push((a, -sign, false)),
                TapeOp::Binary(operation @ (Binary::Add | Binary::Sub), a, b) if is_open => {
                    pending.push((a, sign, false));
                    pending.push((b, if operation == Binary::Add { sign } else { -sign }, false));
                }
                _ => terms.push((id, sign)),
            }
        }
        terms.sort_unstable();
        let counted = terms.chunk_by(|a, b| a.0 == b.0).map(|run| (run[0].0, run.iter().map(|t| t.1).sum()));
        counted.filter(|term| term.1 != 0).collect()
    }
}

/// A decimal of fewer than twelve places was surely typed as it is; a longer one may be a rounded quotient.
const TYPED_DENOMINATOR: u64 = 10u64.pow(12);
/// Few enough fractions have smaller denominators that one seldom matches all the digits of a number by chance.
const SIMPLE_DENOMINATOR: u64 = 10u64.pow(6);

/// The number that a person means by this one: its decimal, or the simple fraction that was rounded to it.
pub(crate) fn intended(value: f64) -> Option<Rational> {
    let written = decimal(value)?;
    if *written.denominator() < TYPED_DENOMINATOR.into() {
        return Some(written);
    }
    let is_plain = |near: &Rational| *near.denominator() < SIMPLE_DENOMINATOR.into() && to_f64(near) == value;
    Some(Rational::simplest_from_f64(value).filter(is_plain).unwrap_or(written))
}

struct TapeRecorder<'a> {
    model: &'a Model,
    mode: ParameterMode<'a>,
    /// The lines that define parameters by others.
    formulas: FxHashSet<*const Definition>,
    tape: ExactTape,
    seen: Interned,
}

/// What is on the tape already, so that each value is there once.
#[derive(Default)]
struct Interned {
    nodes: FxHashMap<TapeOp, OpId>,
    numbers: FxHashMap<Rational, OpId>,
    reals: FxHashMap<u64, OpId>,
    /// For folding functions of constants.
    symbols: Symbols,
}

impl TapeRecorder<'_> {
    fn node(&mut self, node: TapeOp) -> OpId {
        let tape = &mut self.tape;
        *self.seen.nodes.entry(node).or_insert_with(|| {
            node.operands().for_each(|operand| tape.reads[operand] += 1);
            tape.moves.push(matches!(node, TapeOp::Slot(_)) || node.operands().any(|id| tape.moves[id]));
            tape.reads.push(0);
            tape.nodes.push(node);
            tape.nodes.len() - 1
        })
    }

    fn number(&mut self, value: Rational) -> OpId {
        if let Some(&id) = self.seen.numbers.get(&value) {
            return id;
        }
        self.tape.numbers.push((value.clone(), Modular::from_rational(&value).unwrap_or_default()));
        let id = self.node(TapeOp::Number(self.tape.numbers.len() - 1));
        self.seen.numbers.insert(value, id);
        id
    }

    fn real(&mut self, value: f64) -> OpId {
        if let Some(&id) = self.seen.reals.get(&value.to_bits()) {
            return id;
        }
        let id = match intended(value) {
            Some(number) => self.number(number),
            None => self.node(TapeOp::Infinity),
        };
        self.seen.reals.insert(value.to_bits(), id);
        id
    }

    fn binary(&mut self, operation: Binary, a: OpId, b: OpId) -> OpId {
        let node = TapeOp::Binary(operation, a, b);
        let folded = match (operation, self.tape.number(a), self.tape.number(b)) {
            (_, Some(_), Some(_)) if let Some(&id) = self.seen.nodes.get(&node) => return id,
            (Binary::Add, Some(x), Some(y)) => Some(x + y),
            (Binary::Sub, Some(x), Some(y)) => Some(x - y),
            (Binary::Mul, Some(x), Some(y)) => Some(x.times(y)),
            (_, Some(x), Some(y)) => {
                let value = self.seen.symbols.binary(operation, x.clone().into(), y.clone().into());
                value.as_ref().and_then(Fraction::as_constant)
            }
            (Binary::Add | Binary::Sub, _, Some(y)) if y.is_zero() => return a,
            (Binary::Mul, Some(x), _) if x.is_zero() => return a,
            (Binary::Mul, _, Some(y)) if y.is_zero() => return b,
            (Binary::Add, Some(x), _) if x.is_zero() => return b,
            _ => None,
        };
        let Some(value) = folded else { return self.node(node) };
        // A formula for a matrix repeats the same arithmetic along each diagonal.
        let id = self.number(value);
        self.seen.nodes.insert(node, id);
        id
    }
}

impl Domain for TapeRecorder<'_> {
    type Value = OpId;

    fn build(&mut self, term: Term<'_, OpId>, span: Span) -> Result<OpId, Diagnostic> {
        Ok(match term {
            Term::Whole(whole) if whole.abs() < 1 << 50 => self.real(whole as f64),
            Term::Whole(whole) => self.number(whole.into()),
            Term::Number(number) => match exact(number) {
                Some(value) => self.number(value),
                None => self.real(number.value),
            },
            Term::Real(value) => self.real(value),
            Term::Pi => self.node(TapeOp::Pi),
            Term::Time => self.node(TapeOp::Time),
            Term::State { state, lag } => self.node(TapeOp::Slot(state + lag * self.model.states().len())),
            Term::Neg(a) => match self.tape.number(a) {
                Some(value) => self.number(-value),
                None => self.node(TapeOp::Neg(a)),
            },
            Term::Not(a) => {
                let zero = self.number(Rational::ZERO);
                self.binary(Binary::Compare(Relation::Equal), a, zero)
            }
            Term::Binary(operation, a, b) => self.binary(operation, a, b),
            Term::Function(function, a) if self.seen.nodes.contains_key(&TapeOp::Function(function, a)) => {
                self.node(TapeOp::Function(function, a))
            }
            Term::Function(function, a) => {
                let call =
                    |x: &Rational| self.seen.symbols.call(function, vec![x.clone().into()])?.as_constant();
                match self.tape.number(a).and_then(call) {
                    Some(value) => self.number(value),
                    None => self.node(TapeOp::Function(function, a)),
                }
            }
            Term::If(condition, a, b) => self.node(TapeOp::If(condition, a, b)),
            _ => {
                let message = "aggregation covers flows and maps, without space or choices";
                return Err(Diagnostic::new(span, message));
            }
        })
    }

    fn parameter(&mut self, element: Element, value: f64) -> Option<OpId> {
        let is_formula = |line| self.formulas.contains(&std::ptr::from_ref(line));
        let has_formula = !self.formulas.is_empty() && self.model.definition(element).is_some_and(is_formula);
        if !value.is_finite() || has_formula {
            return None;
        }
        Some(match self.mode {
            ParameterMode::General(held) if !held.contains(&element) => self.node(TapeOp::Parameter(element)),
            _ => self.real(value),
        })
    }

    fn known(&self, value: &OpId) -> Option<f64> {
        self.tape.number(*value).map(to_f64)
    }
}
