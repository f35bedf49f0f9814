//! The weighted totals that a flow keeps, found from its fluxes so that no rates are brought over one denominator.
//!
//! Σ w[i]·x[i] is kept if every flux takes as much of it as it brings. The rates at random points modulo a prime show
//! how many totals there can be, and which states must have equal weights. The few different weights are then solved
//! for exactly. If fewer totals come out, some rest on an identity between fluxes, and the general search is asked.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use verhulst_algebra::{Budget, Echelon, Field, Fraction, Modular, Row, Var, spend};
use verhulst_numerics::Random;
use verhulst_symbolic::{Setup, Symbol, SymbolicSystem};

use crate::invariants::linear_invariants;
use crate::reader::LineReader;

/// For each way of seeking totals: a few tenths of a second.
const SEEKING: Budget = Budget(3_000_000);
/// Up to this many states the general search comes first, since it writes totals as a person would.
const FEW_STATES: usize = 6;

/// The factors in the states of each flux, and their coefficient in each rate.
pub(super) type Stoichiometry = Vec<(Fraction, Row<Fraction>)>;

pub(super) struct Totals {
    pub list: Vec<Fraction>,
    /// False if the search ran out of budget, so that there may be others.
    pub is_complete: bool,
}

/// For all values of the parameters, or for the present ones.
pub(super) fn totals(reader: &LineReader, fluxes: &Stoichiometry, present_values: bool) -> Totals {
    let general = || {
        let search = || match present_values {
            false => linear_invariants(reader).ok(),
            true => {
                let now = SymbolicSystem::with(reader.model(), Setup { present_values, ..Setup::default() })
                    .ok()?;
                Some(
                    linear_invariants(&now)
                        .ok()?
                        .into_iter()
                        .filter(|total| now.is_rational(total))
                        .collect(),
                )
            }
        };
        Some(Totals { list: SEEKING.run("seeking totals", search).ok()??, is_complete: true })
    };
    let by_fluxes =
        || Budget(5 * SEEKING.0).run("balancing fluxes", || balanced(reader, fluxes, present_values)).ok()?;
    let found = match reader.model().states().len() {
        ..=FEW_STATES => general().or_else(by_fluxes),
        _ => match by_fluxes() {
            Some(found) if found.is_complete => Some(found),
            found => general().or(found),
        },
    };
    found.unwrap_or(Totals { list: Vec::new(), is_complete: false })
}

fn balanced(reader: &LineReader, fluxes: &Stoichiometry, present_values: bool) -> Option<Totals> {
    let possible = possible_totals(reader, fluxes, present_values)?;
    let mut weights: BTreeMap<usize, Row<Modular>> = BTreeMap::new();
    for (total, vector) in possible.iter().enumerate() {
        vector.iter().for_each(|&(state, weight)| weights.entry(state).or_default().push((total, weight)));
    }
    let mut sums: Vec<Vec<Fraction>> = Vec::new();
    let mut classes = BTreeMap::new();
    let mut class_of = BTreeMap::new();
    for (state, weights) in weights {
        let class = *classes.entry(weights).or_insert(sums.len());
        sums.resize(classes.len(), Vec::new());
        sums[class].push(Fraction::var(state as Var));
        class_of.insert(state, class);
    }
    let mut echelon = Echelon::new();
    for (_, coefficients) in fluxes {
        let mut row: BTreeMap<usize, Vec<Fraction>> = BTreeMap::new();
        for (class, c) in coefficients.iter().filter_map(|(state, c)| Some((*class_of.get(state)?, c))) {
            row.entry(class).or_default().push(c.clone());
        }
        let net = |(class, parts): (usize, Vec<Fraction>)| {
            let sum = parts.into_iter().sum();
            let sum = if present_values { reader.at_present_values(&sum)? } else { sum };
            Some((class, reader.canonical(&sum)?))
        };
        echelon.insert(row.into_iter().map(net).collect::<Option<Row<Fraction>>>()?);
    }
    let total = |vector: Row<Fraction>| -> Fraction {
        let parts =
            vector.iter().flat_map(|(class, weight)| sums[*class].iter().map(move |state| state * weight));
        parts.sum::<Fraction>().numerator().primitive().1.into()
    };
    let list: Vec<Fraction> = echelon.null_space(sums.len()).into_iter().map(total).collect();
    Some(Totals { is_complete: list.len() == possible.len(), list })
}

/// The null space of the rates at random points, which holds every total.
fn possible_totals(
    reader: &LineReader,
    fluxes: &Stoichiometry,
    present_values: bool,
) -> Option<Vec<Row<Modular>>> {
    let size = reader.model().states().len();
    let point = |number| Point { reader, present_values, number, values: BTreeMap::new() };
    let mut fixed = point(0);
    let mut coefficients = Vec::new();
    for (_, row) in fluxes {
        coefficients
            .push(row.iter().map(|(state, c)| Some((*state, fixed.of(c)?))).collect::<Option<Row<_>>>()?);
    }
    let mut samples = Vec::new();
    for number in 1..=size as u64 + 1 {
        let mut point = point(number);
        let mut rates = vec![Modular::zero(); size];
        for ((flux, _), row) in fluxes.iter().zip(&coefficients) {
            spend(1 + row.len() / 16);
            let flux = point.of(flux)?;
            row.iter().for_each(|&(state, c)| rates[state] = rates[state] + c * flux);
        }
        samples.push(rates);
    }
    Some(Modular::null_space(samples, size))
}

/// Random values of the states and the time. The parameters have the same values at every point.
struct Point<'a, 'm> {
    reader: &'a LineReader<'m>,
    present_values: bool,
    number: u64,
    values: BTreeMap<Var, Modular>,
}

impl Point<'_, '_> {
    fn of(&mut self, value: &Fraction) -> Option<Modular> {
        let terms = value.numerator().terms().iter().chain(value.denominator().terms());
        for &(var, _) in terms.flat_map(|term| term.0.powers()) {
            if !self.values.contains_key(&var) {
                let own = self.of_var(var)?;
                self.values.insert(var, own);
            }
        }
        value.eval(|var| self.values[&var])
    }

    fn of_var(&mut self, var: Var) -> Option<Modular> {
        let reader = self.reader;
        if let Symbol::Alias(_, value) = &*reader.symbol(var) {
            return self.of(value);
        }
        if let Some(value) = self.present_values.then(|| reader.present_exactly(var)).flatten() {
            return Modular::from_rational(&value);
        }
        // Any other function counts as a random one of its arguments.
        let mut hasher = DefaultHasher::new();
        let symbol = reader.symbol(var);
        match &*symbol {
            Symbol::Call(function, _) => function.hash(&mut hasher),
            Symbol::Compare(relation, _) => relation.hash(&mut hasher),
            Symbol::Power(..) => {}
            _ => (var, if reader.moves(var) { self.number } else { 0 }).hash(&mut hasher),
        }
        for argument in symbol.arguments() {
            self.of(argument)?.hash(&mut hasher);
        }
        Some(Modular::random(&mut Random::new(hasher.finish())))
    }
}
