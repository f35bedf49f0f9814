//! What each variable of the algebra stands for.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::rc::Rc;

use rustc_hash::FxHashMap;
use verhulst_algebra::{Fraction, Range, Ranges, Var};
use verhulst_model::{Builtin, Element, Expr, Name, Relation};

/// The leaves come first; the rest are atoms, which are functions of their [`arguments`](Self::arguments).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    State {
        state: usize,
        lag: usize,
    },
    Parameter(Element),
    Time,
    Pi,
    /// Only ever the end of a range.
    Infinity,
    /// A leaf made by [`Symbols::named`], known by its text.
    Named(String),
    Call(Builtin, Vec<Fraction>),
    /// A power whose exponent is not a whole number, or a quotient `D^-1` that is kept apart.
    Power(Fraction, Fraction),
    /// 1 if the value compares so with zero, else 0.
    Compare(Relation, Fraction),
    /// A value that is kept whole, under a name or in brackets, until it is [opened](Symbols::open).
    Alias(Option<String>, Fraction),
    /// A sum over an index that is not unrolled.
    Sum(Name, Fraction),
}

impl Symbol {
    pub fn arguments(&self) -> Vec<&Fraction> {
        match self {
            Symbol::Call(_, arguments) => arguments.iter().collect(),
            Symbol::Power(base, exponent) => vec![base, exponent],
            Symbol::Compare(_, value) | Symbol::Alias(_, value) | Symbol::Sum(_, value) => vec![value],
            _ => Vec::new(),
        }
    }

    pub fn is_leaf(&self) -> bool {
        self.arguments().is_empty()
    }
}

pub(crate) struct SymbolEntry {
    pub symbol: Rc<Symbol>,
    /// How it is written, if it has a name.
    pub expr: Option<Expr>,
    leaves: Rc<[Var]>,
    moves: bool,
}

/// A range with an end that is not a number: `rho in (0, lambda)`.
pub(crate) struct DependentRange {
    pub var: Var,
    /// The variable in terms of its ends and of a new variable with a plain range.
    pub value: Fraction,
    pub text: String,
    /// Its distance from each end, and whether that is strictly positive.
    pub gaps: Vec<(Fraction, bool)>,
}

/// A table that only grows, so every method takes `&self`.
#[derive(Default)]
pub struct Symbols {
    pub(crate) entries: RefCell<Vec<SymbolEntry>>,
    index: RefCell<FxHashMap<Rc<Symbol>, Var>>,
    ranges: RefCell<Rc<Ranges>>,
    pub(crate) dependent: RefCell<Vec<DependentRange>>,
    /// Whether quotients and long sums are kept as atoms.
    pub(crate) keeps_parts: Cell<bool>,
}

impl Symbols {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn symbol(&self, var: Var) -> Rc<Symbol> {
        self.entries.borrow()[var as usize].symbol.clone()
    }

    pub fn find(&self, symbol: &Symbol) -> Option<Var> {
        self.index.borrow().get(symbol).copied()
    }

    /// The variable for a symbol, exactly as given. [`Self::call`] and [`Self::power`] also simplify.
    pub fn var(&self, symbol: Symbol) -> Var {
        self.find(&symbol).unwrap_or_else(|| {
            let range = self.range_of(&symbol);
            let moves = symbol == Symbol::Time;
            self.add(symbol, None, range, moves)
        })
    }

    /// A leaf of the caller's own, written as `expr`. It `moves` if it changes in time, as a state does.
    pub fn named(&self, expr: Expr, range: Range, moves: bool) -> Var {
        self.leaf(Symbol::Named(expr.to_string()), || (expr, range), moves)
    }

    /// A value that is written as `expr`.
    pub fn alias(&self, expr: Expr, value: Fraction) -> Var {
        let var = self.var(Symbol::Alias(Some(expr.to_string()), value));
        self.entries.borrow_mut()[var as usize].expr = Some(expr);
        var
    }

    pub(crate) fn leaf(&self, symbol: Symbol, details: impl FnOnce() -> (Expr, Range), moves: bool) -> Var {
        self.find(&symbol).unwrap_or_else(|| {
            let (expr, range) = details();
            self.add(symbol, Some(expr), range, moves)
        })
    }

    fn add(&self, symbol: Symbol, expr: Option<Expr>, range: Range, moves: bool) -> Var {
        let var = self.count();
        let leaves = if symbol.is_leaf() { vec![var] } else { self.leaves_of(symbol.arguments()) };
        let moves = moves || !symbol.is_leaf() && leaves.iter().any(|&leaf| self.moves(leaf));
        let symbol = Rc::new(symbol);
        self.index.borrow_mut().insert(symbol.clone(), var);
        self.entries.borrow_mut().push(SymbolEntry { symbol, expr, leaves: leaves.into(), moves });
        self.assume(var, range);
        var
    }

    /// The number of variables so far; all are below it.
    pub fn count(&self) -> Var {
        self.entries.borrow().len() as Var
    }

    /// Whether it is, or depends on, a state or the time.
    pub fn moves(&self, var: Var) -> bool {
        self.entries.borrow()[var as usize].moves
    }

    /// Whether any of them moves.
    pub fn any_moves(&self, vars: impl IntoIterator<Item = Var>) -> bool {
        vars.into_iter().any(|var| self.moves(var))
    }

    pub fn is_parameter(&self, var: Var) -> bool {
        matches!(*self.symbol(var), Symbol::Parameter(_))
    }

    /// Whether it is that leaf, or an atom with the leaf somewhere inside.
    pub fn depends_on(&self, var: Var, leaf: Var) -> bool {
        self.entries.borrow()[var as usize].leaves.binary_search(&leaf).is_ok()
    }

    /// The states, parameters and other leaves that a value depends on, inside atoms too, in order.
    pub fn leaves(&self, value: &Fraction) -> Vec<Var> {
        self.leaves_of([value])
    }

    pub(crate) fn leaves_in(&self, var: Var) -> Rc<[Var]> {
        self.entries.borrow()[var as usize].leaves.clone()
    }

    pub(crate) fn leaves_of<'a>(&self, values: impl IntoIterator<Item = &'a Fraction>) -> Vec<Var> {
        let mut leaves = Vec::new();
        for var in values.into_iter().flat_map(Fraction::vars) {
            leaves.extend_from_slice(&self.entries.borrow()[var as usize].leaves);
        }
        verhulst_algebra::spend(leaves.len() / 4);
        leaves.sort_unstable();
        leaves.dedup();
        leaves
    }

    /// Whether the value has no atoms, so that being nonzero in the algebra proves it nonzero.
    pub fn is_rational(&self, value: &Fraction) -> bool {
        value.vars().into_iter().all(|var| self.symbol(var).is_leaf())
    }

    /// The atoms in a value, and those inside them.
    pub fn atoms_in(&self, value: &Fraction) -> BTreeSet<Var> {
        let mut atoms = BTreeSet::new();
        let mut pending = value.vars();
        while let Some(var) = pending.pop() {
            let symbol = self.symbol(var);
            if !symbol.is_leaf() && atoms.insert(var) {
                pending.extend(symbol.arguments().into_iter().flat_map(Fraction::vars));
            }
        }
        atoms
    }

    /// The numerical range of every variable so far.
    pub fn ranges(&self) -> Rc<Ranges> {
        self.ranges.borrow().clone()
    }

    /// Sets a variable's range. Atoms that exist already keep theirs.
    pub fn assume(&self, var: Var, range: Range) {
        Rc::make_mut(&mut self.ranges.borrow_mut()).set(var, range);
    }
}
