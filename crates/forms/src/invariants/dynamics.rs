//! A flow or a map as exact rules, and the change of a quantity under them.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Var};
use verhulst_model::Feature;
use verhulst_symbolic::{Symbol, SymbolicSystem, Symbols};

use super::ansatz::{Ansatz, TrialTerm};

/// Parameters given in terms of the others.
pub(super) type Constraint = BTreeMap<Var, Fraction>;

/// A flow or a map: each coordinate with its rate or its next value.
pub(super) struct Dynamics<'a> {
    pub symbols: &'a Symbols,
    pub coordinates: Vec<Var>,
    pub rules: Vec<Fraction>,
    pub is_flow: bool,
    /// Whether every ansatz is linear.
    pub seeks_totals_only: bool,
}

impl<'a> Dynamics<'a> {
    /// A model's states, and as further coordinates their earlier values: those that it reads, and those among `leaves`.
    pub fn as_written(system: &'a SymbolicSystem, leaves: &[Var]) -> crate::Result<Self> {
        let (mut coordinates, mut rules): (Vec<Var>, Vec<Fraction>) = (0..).zip(system.equations()?).unzip();
        let mut lags = system.model().lags().to_vec();
        let is_flow = !system.model().has(Feature::Discrete);
        for &leaf in leaves {
            if let Symbol::State { state, lag } = *system.symbol(leaf) {
                lags[state] = lags[state].max(lag);
            }
        }
        for (state, most) in lags.into_iter().enumerate() {
            coordinates.extend((1..=most).map(|lag| system.lagged(state, lag)));
            rules.extend((0..most).map(|lag| Fraction::var(system.lagged(state, lag))));
        }
        Ok(Dynamics { symbols: system, coordinates, rules, is_flow, seeks_totals_only: false })
    }

    /// The same, with the rules in canonical form.
    pub fn of(system: &'a SymbolicSystem, leaves: &[Var]) -> crate::Result<Self> {
        Ok(Self::as_written(system, leaves)?.rewritten(|rule| system.canonical(rule)))
    }

    /// With each rule in another form, where it has one.
    pub fn rewritten(&self, form: impl Fn(&Fraction) -> Option<Fraction>) -> Self {
        let rules = self.rules.iter().map(|rule| form(rule).unwrap_or_else(|| rule.clone())).collect();
        Dynamics { rules, coordinates: self.coordinates.clone(), ..*self }
    }

    /// The rate of change along a flow, or the change in one step of a map.
    pub fn change(&self, quantity: &Fraction) -> Option<Fraction> {
        let time = self.symbols.var(Symbol::Time);
        let rule = |var: Var| match self.coordinates.iter().position(|known| *known == var) {
            Some(position) => Some(self.rules[position].clone()),
            None if var != time => None,
            None if self.is_flow => Some(Fraction::one()),
            None => Some(Fraction::var(time) + Fraction::one()),
        };
        let change = match self.is_flow {
            true => self.symbols.along(quantity, &rule),
            false => self.symbols.substitute(quantity, &rule)? - quantity,
        };
        self.symbols.canonical(&change)
    }

    /// Whether the change is proved to be zero.
    pub fn conserves(&self, quantity: &Fraction) -> bool {
        self.change(quantity).is_some_and(|change| self.symbols.with_quotients_cancelled(&change).is_zero())
    }

    pub fn has_parameters(&self) -> bool {
        self.rules.iter().flat_map(|rule| self.symbols.leaves(rule)).any(|var| self.symbols.is_parameter(var))
    }

    /// The parameters that the rules read, at their present values.
    pub fn present_values(&self, system: &SymbolicSystem) -> Constraint {
        let leaves = self.rules.iter().flat_map(|rule| system.leaves(rule));
        leaves.filter_map(|var| Some((var, system.present_exactly(var)?.into()))).collect()
    }

    pub fn with(&self, solved: &Constraint) -> Option<Self> {
        let rules = self.rules.iter().map(|rule| self.specialised(rule, solved)).collect::<Option<_>>()?;
        Some(Dynamics { rules, coordinates: self.coordinates.clone(), ..*self })
    }

    pub fn specialised(&self, value: &Fraction, solved: &Constraint) -> Option<Fraction> {
        self.symbols.canonical(&self.symbols.substitute(value, &|var| solved.get(&var).cloned())?)
    }

    pub fn ansatz(&self, degree: u32) -> Ansatz {
        if self.seeks_totals_only {
            return Ansatz::linear(self.coordinates.len());
        }
        let mut ansatz = Ansatz::new(&self.coordinates, &self.rules, degree);
        let plain = |var: &Var| self.coordinates.contains(var) || !self.symbols.moves(*var);
        ansatz.terms.retain(|term| match term {
            TrialTerm::Log(poly) => poly.vars().iter().all(plain) && self.change_of(term, None).is_some(),
            TrialTerm::WeightedLog(..) => self.is_flow,
            TrialTerm::Monomial(powers) => {
                self.is_flow || powers.iter().all(|&(position, n)| n > 0 || !self.rules[position].is_zero())
            }
        });
        ansatz
    }

    /// Whether a condition may be solved for this variable: a parameter that is inside no function.
    pub fn is_adjustable(&self, var: Var) -> bool {
        let inside = |other: Var| other != var && self.symbols.leaves(&Fraction::var(other)).contains(&var);
        self.symbols.is_parameter(var) && !self.rules.iter().flat_map(Fraction::vars).any(inside)
    }
}
