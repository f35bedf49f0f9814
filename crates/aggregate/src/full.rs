//! A model, read both at its present parameter values and with the parameters as symbols.

use std::cell::{OnceCell, RefCell};

use rustc_hash::{FxHashMap, FxHashSet};
use verhulst_algebra::{Budget, Exhausted, Fraction, Range, Row, Sign, Var, decimal};
use verhulst_model::{Element, Feature, Model, Quantity};
use verhulst_study::{Error, Result};
use verhulst_symbolic::{Region, Setup, Symbol, SymbolicSystem};

use crate::tape::{ExactTape, ParameterMode, TapeOp, intended};

const SMALL_TAPE: usize = 3000;

pub(crate) struct FullModel<'m> {
    pub model: &'m Model,
    /// State number k is its variable k.
    pub system: SymbolicSystem<'m>,
    /// What the equations keep for all parameter values, and at the present ones. The system is in the first.
    regions: [Region; 2],
    pub present: ExactTape,
    general: OnceCell<Result<ExactTape>>,
    /// How many operations read each state.
    pub uses: Vec<u32>,
    /// One more than the longest lag.
    pub depth: usize,
    /// The parameters that stand for their values even in `general`.
    held: FxHashSet<Element>,
    /// The model's own `out`s, without those that were added for the options.
    pub outputs: Vec<Element>,
    variables: RefCell<FxHashMap<Element, Var>>,
    elements: RefCell<FxHashMap<Var, Element>>,
}

pub(crate) fn too_large(exhausted: Exhausted) -> Error {
    Error::math(exhausted.to_string()).help("try a smaller version of the model, or --approximate")
}

impl<'m> FullModel<'m> {
    pub fn new(model: &'m Model, held: FxHashSet<Element>, outputs: Vec<Element>) -> Result<Self> {
        let present = ExactTape::new(model, ParameterMode::Present)?;
        let mut uses = vec![0; model.states().len()];
        for (node, &reads) in present.nodes.iter().zip(&present.reads) {
            if let TapeOp::Slot(slot) = node {
                uses[slot % model.states().len()] += reads;
            }
        }
        // Without corners, signs gain a large model little for their cost.
        let regions = match present.nodes.len() >= SMALL_TAPE && !present.has_corners() {
            true => [(); 2].map(|()| Region::unbounded(model)),
            false => Region::general_and_present(model),
        };
        Ok(FullModel {
            model,
            system: SymbolicSystem::within(model, Setup::default(), &regions[0])?,
            regions,
            present,
            general: OnceCell::new(),
            uses,
            depth: 1 + model.lags().iter().copied().max().unwrap_or(0),
            held,
            outputs,
            variables: RefCell::default(),
            elements: RefCell::default(),
        })
    }

    /// The tape with the parameters as symbols.
    pub fn general(&self) -> Result<&ExactTape> {
        let record = || Ok(ExactTape::new(self.model, ParameterMode::General(&self.held))?);
        self.general.get_or_init(record).as_ref().map_err(Error::clone)
    }

    /// Whether algebra with every parameter as a symbol is worth a try.
    pub fn is_small(&self) -> bool {
        self.present.nodes.len() < SMALL_TAPE
    }

    /// Does work that is about the present values alone, at which the equations may keep more.
    pub fn in_present_region<T>(&self, work: impl FnOnce() -> T) -> T {
        if !self.is_small() && !self.regions[1].is_narrower_than(&self.regions[0]) {
            return work();
        }
        self.system.confine(&self.regions[1]);
        let outcome = work();
        self.system.confine(&self.regions[0]);
        outcome
    }

    /// The ranges of the states, and in general of the parameters, which may be what keeps the states in theirs.
    pub fn premises(&self, is_general: bool) -> Vec<String> {
        let nodes = self.general().into_iter().filter(|_| is_general).flat_map(|tape| &tape.nodes);
        let parameters = nodes.filter_map(|node| match node {
            TapeOp::Parameter(element) => Some(self.parameter(*element)),
            _ => None,
        });
        let leaves: Vec<Fraction> = (0..self.size() as Var).chain(parameters).map(Fraction::var).collect();
        let ranges = || self.system.assumptions(&leaves);
        let ranges = if is_general { ranges() } else { self.in_present_region(ranges) };
        [&ranges, self.regions[usize::from(!is_general)].totals()].concat()
    }

    /// In sentences, the ranges and signs that could have simplified the equations but are not assumed.
    pub fn unused_ranges(&self) -> Vec<String> {
        if self.present.is_rational() {
            Vec::new()
        } else {
            self.regions[1].unused(self.model, self.present.has_corners())
        }
    }

    pub fn size(&self) -> usize {
        self.model.states().len()
    }

    pub fn slots(&self) -> usize {
        self.size() * self.depth
    }

    pub fn slot(&self, slot: usize) -> Var {
        self.system.lagged(slot % self.size(), slot / self.size())
    }

    pub fn is_map(&self) -> bool {
        self.model.has(Feature::Discrete)
    }

    /// Enough for work that is linear in the model's length, and `extra` steps besides.
    pub fn budget(&self, extra: u64) -> Budget {
        Budget(extra + 300 * self.present.nodes.len() as u64)
    }

    pub fn parameter(&self, element: Element) -> Var {
        *self.variables.borrow_mut().entry(element).or_insert_with(|| {
            let reference = self.model.reference(element);
            let known = self.system.expression(&reference).ok().and_then(|value| value.as_var());
            // The system has no symbol for an array that is partly defined by formulas.
            let var = known.unwrap_or_else(|| self.system.named(reference, self.range(element), false));
            self.elements.borrow_mut().insert(var, element);
            var
        })
    }

    fn range(&self, element: Element) -> Range {
        match (self.model.bounds(element), self.model.value(Quantity::Parameter(element))) {
            (Some(bounds), _) => Range {
                includes_low: bounds.includes_low,
                includes_high: bounds.includes_high,
                ..Range::open(decimal(bounds.low), decimal(bounds.high))
            },
            (None, 0.0) => Range::with_sign(Sign::NonNegative),
            (None, 0.0..) => Range::positive(),
            _ => Range::default(),
        }
    }

    /// The parameter that a variable stands for.
    pub fn element(&self, var: Var) -> Option<Element> {
        self.elements.borrow().get(&var).copied()
    }

    pub fn at_present(&self, value: &Fraction) -> Option<Fraction> {
        let number =
            |var| intended(self.model.value(Quantity::Parameter(self.element(var)?))).map(Fraction::from);
        self.system.substitute(value, &number)
    }

    pub fn is_state(&self, var: Var) -> bool {
        matches!(*self.system.symbol(var), Symbol::State { .. })
    }

    /// Whether the value depends on a state of the full model, at any lag.
    pub fn reads_states(&self, value: &Fraction) -> bool {
        self.system.leaves(value).into_iter().any(|leaf| self.is_state(leaf))
    }

    pub fn divides_by_states(&self, value: &Fraction) -> bool {
        self.reads_states(&value.denominator().clone().into())
    }

    /// The states whose present values it reads.
    pub fn states_in(&self, value: &Fraction) -> Vec<usize> {
        self.system.leaves(value).into_iter().map(|leaf| leaf as usize).filter(|&k| k < self.size()).collect()
    }

    /// The weights, if the value is a weighted sum of states.
    pub fn linear_form(&self, value: &Fraction) -> Option<Row<Fraction>> {
        let moves = |var| self.system.moves(var);
        if value.denominator().vars().into_iter().any(moves) {
            return None;
        }
        let entries = value.numerator().collect(moves).into_iter().rev().map(|(monomial, weight)| {
            let &[(var, 1)] = monomial.powers() else { return None };
            let weight = match value.as_poly() {
                Some(_) => weight.into(),
                None => Fraction::new(weight, value.denominator().clone())?,
            };
            ((var as usize) < self.size()).then_some((var as usize, weight))
        });
        entries.collect()
    }

    pub fn gradient(&self, value: &Fraction) -> Row<Fraction> {
        let slope = |state| (state, self.system.derivative(value, state as Var));
        self.linear_form(value).unwrap_or_else(|| self.states_in(value).into_iter().map(slope).collect())
    }

    pub fn state_name(&self, state: usize) -> String {
        self.model.name_of(self.model.states()[state])
    }
}
