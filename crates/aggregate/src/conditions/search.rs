//! From rates that must be free of the hidden states to equations in the parameters.
//!
//! In a polynomial, the coefficient of every monomial with a hidden state must vanish. Quotients and functions
//! can also cancel by becoming equal to one another, and each way of doing so is a branch.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Poly, Var};
use verhulst_model::Builtin;
use verhulst_study::{Error, Result};
use verhulst_symbolic::Symbol;

use super::ranges::attained;
use super::solver::{Case, solve};
use crate::chart::Chart;
use crate::expansion::Expansion;
use crate::problem::Problem;
use crate::variables::Macro;

pub(super) struct Found {
    /// None lies within another. With each: whether values within the ranges were found that meet it.
    pub cases: Vec<(Case, bool)>,
    /// Whether there can be no other case.
    pub is_complete: bool,
    pub parameters: Vec<Fraction>,
}

/// A rate, as terms that are not yet added up.
type Terms = Vec<Fraction>;

pub(super) fn cases(problem: &Problem, macros: &[Macro]) -> Result<Found> {
    let system = &problem.system;
    let mut chart = Chart::new(problem, macros)?;
    let mut expansion = Expansion::new(problem, problem.general()?, std::mem::take(&mut chart.slots));
    let rates: Option<Vec<Terms>> =
        macros.iter().map(|variable| expansion.rate_terms(&variable.value)).collect();
    let rates = rates.ok_or_else(|| Error::input("the rates of the macro-variables are undefined"))?;
    let leaves: BTreeSet<Var> = rates.iter().flatten().flat_map(|term| system.leaves(term)).collect();
    let parameters =
        leaves.into_iter().filter(|&var| problem.element(var).is_some()).map(Fraction::var).collect();
    let divisors: BTreeSet<Poly> = rates.iter().flatten().map(|term| term.denominator().clone()).collect();
    // Functions of the time alone, such as a season, can coincide too.
    let is_complete =
        chart.relations.is_empty() && rates.iter().flatten().all(|term| system.is_rational(term));

    let is_plain = |term: &Fraction| {
        system.is_rational(term) && !problem.reads_states(&term.denominator().clone().into())
    };
    let (plain, rates): (Vec<Terms>, Vec<Terms>) =
        rates.into_iter().partition(|terms| terms.iter().all(is_plain));
    let mut search = Search { problem, chart, seen: BTreeSet::new(), found: Vec::new() };
    let equations = plain.into_iter().flat_map(|terms| search.freeing(&terms.into_iter().sum())).collect();
    let mut found = solve(system, Case::default(), equations);
    for terms in &rates {
        search.seen.clear();
        found.into_iter().for_each(|case| search.descend(case, terms));
        found = std::mem::take(&mut search.found);
    }

    let is_defined = |case: &Case| {
        divisors
            .iter()
            .all(|below| case.apply(system, &below.clone().into()).is_some_and(|below| !below.is_zero()))
    };
    found.sort_by_key(|case| case.solved.len() + case.rest.len());
    let mut cases: Vec<(Case, bool)> = Vec::new();
    for case in found.into_iter().filter(is_defined) {
        if !cases.iter().any(|wider| case.implies(system, &wider.0))
            && let Some(is_attained) = attained(problem, &case)
        {
            cases.retain(|narrower| !narrower.0.implies(system, &case));
            cases.push((case, is_attained));
        }
    }
    Ok(Found { cases, is_complete, parameters })
}

struct Search<'a, 'm> {
    problem: &'a Problem<'m>,
    chart: Chart,
    seen: BTreeSet<Case>,
    found: Vec<Case>,
}

impl Search<'_, '_> {
    /// Finds the cases within this one in which a rate is free of hidden states.
    fn descend(&mut self, mut case: Case, terms: &Terms) {
        let (problem, system) = (self.problem, &self.problem.system);
        // Branches may overlap. Forgetting what set them apart lets them meet again.
        case.nonzero.clear();
        if !self.seen.insert(case.clone()) || self.is_covered(&case) {
            return;
        }
        let Some(terms) = terms.iter().map(|term| case.apply(system, term)).collect::<Option<Terms>>() else {
            return;
        };
        let narrowed = |branches: Vec<Vec<Poly>>| {
            let mut cases: Vec<Case> =
                branches.into_iter().flat_map(|equations| solve(system, case.clone(), equations)).collect();
            cases.sort_by_key(|case| case.solved.len());
            cases
        };
        let is_narrower = |other: &Case| other.solved.len() > case.solved.len();
        if let Some(cases) =
            self.losing_a_pole(&terms).map(narrowed).filter(|cases| cases.iter().all(is_narrower))
        {
            return cases.into_iter().for_each(|case| self.descend(case, &terms));
        }
        let rate: Fraction = terms.iter().cloned().sum();
        if self.chart.express(problem, rate.clone()).is_some() {
            return self.record(case);
        }
        let (direct, merged) = (narrowed(vec![self.freeing(&rate)]), narrowed(self.coincidences(&rate)));
        direct.into_iter().for_each(|case| self.record(case));
        merged.into_iter().filter(is_narrower).for_each(|case| self.descend(case, &terms));
    }

    fn is_covered(&self, case: &Case) -> bool {
        self.found.iter().any(|wider| case.implies(&self.problem.system, wider))
    }

    fn record(&mut self, case: Case) {
        if !self.is_covered(&case) {
            self.found.retain(|narrower| !narrower.implies(&self.problem.system, &case));
            self.found.push(case);
        }
    }

    /// The equations that make a polynomial zero at all states and times.
    fn vanishing(&self, poly: &Poly) -> Vec<Poly> {
        poly.collect(|var| self.problem.system.moves(var)).into_values().collect()
    }

    /// The equations that free a value of the hidden states, with each function in it as one more unknown.
    fn freeing(&self, value: &Fraction) -> Vec<Poly> {
        let problem = self.problem;
        let value = self.chart.reduce(problem, value).unwrap_or_else(|| value.clone());
        let (above, below) = (value.numerator(), value.denominator());
        let hidden: BTreeSet<Var> =
            value.vars().into_iter().filter(|&var| problem.holds_state(var)).collect();
        if !below.vars().iter().any(|var| hidden.contains(var)) {
            let parts = above.collect(|var| hidden.contains(&var)).into_iter();
            return parts.filter(|part| !part.0.is_one()).flat_map(|part| self.vanishing(&part.1)).collect();
        }
        // The quotient is free of them when, as polynomials in them, its two parts are in proportion.
        let (above, below) =
            (above.collect(|var| hidden.contains(&var)), below.collect(|var| hidden.contains(&var)));
        let is_sure = |part: &Poly| {
            self.vanishing(part).into_iter().any(|c| problem.system.sign(&c.into()).is_nonzero())
        };
        let sure = below.iter().filter(|part| is_sure(part.1)).min_by_key(|part| part.1.terms().len());
        let anchors: Vec<_> = sure.map_or_else(|| below.iter().collect(), |part| vec![part]);
        let part =
            |parts: &BTreeMap<_, Poly>, monomial| parts.get(monomial).cloned().unwrap_or_else(Poly::zero);
        let mut equations = Vec::new();
        for monomial in above.keys().chain(below.keys()).collect::<BTreeSet<_>>() {
            for &(anchor, weight) in &anchors {
                equations.extend(self.vanishing(
                    &(part(&above, monomial) * weight - part(&below, monomial) * part(&above, anchor)),
                ));
            }
        }
        equations
    }

    /// Adding many quotients makes huge polynomials. But a linear divisor that holds hidden states is a pole, which
    /// can go in three ways only: it loses those states, it meets another divisor, or its residue vanishes.
    fn losing_a_pole(&self, terms: &Terms) -> Option<Vec<Vec<Poly>>> {
        let (problem, system) = (self.problem, &self.problem.system);
        let divisors: BTreeSet<&Poly> = terms.iter().map(Fraction::denominator).collect();
        let factors = divisors.into_iter().flat_map(|below| below.factor().factors).map(|factor| factor.0);
        let poles: BTreeSet<Poly> =
            factors.filter(|factor| problem.reads_states(&factor.clone().into())).collect();
        let is_linear =
            |pole: &Poly| pole.collect(|var| system.moves(var)).keys().all(|monomial| monomial.degree() <= 1);
        if poles.len() < 2
            || !poles.iter().all(is_linear)
            || !self.chart.relations.is_empty()
            || !terms.iter().all(|term| system.is_rational(term))
        {
            return None;
        }
        let pole = poles.first()?;
        let (var, slope) = pole
            .gradient()
            .into_iter()
            .find(|(var, slope)| system.moves(*var) && system.sign(&slope.clone().into()).is_nonzero())?;
        let own: Fraction =
            terms.iter().filter(|term| term.denominator().divide(pole).is_some()).cloned().sum();
        own.denominator().divide(pole)?;
        let mut branches = vec![
            self.freeing(&pole.clone().into()),
            self.vanishing(&own.numerator().pseudo_remainder(pole, var)),
        ];
        branches.extend(
            poles
                .iter()
                .skip(1)
                .map(|other| self.vanishing(&(other * &slope - pole * other.derivative(var)))),
        );
        Some(branches)
    }

    /// The ways in which the functions in a rate can lose their hidden states, or become equal.
    fn coincidences(&self, rate: &Fraction) -> Vec<Vec<Poly>> {
        let system = &self.problem.system;
        let mut atoms: BTreeSet<Var> = BTreeSet::new();
        let mut pending = rate.vars();
        while let Some(var) = pending.pop() {
            if system.moves(var) && !system.symbol(var).is_leaf() && atoms.insert(var) {
                pending.extend(system.symbol(var).arguments().into_iter().flat_map(Fraction::vars));
            }
        }
        let symbols: Vec<_> = atoms.into_iter().map(|atom| system.symbol(atom)).collect();
        let mut branches = Vec::new();
        for (k, symbol) in symbols.iter().enumerate() {
            branches
                .push(symbol.arguments().into_iter().flat_map(|argument| self.freeing(argument)).collect());
            if let Symbol::Power(_, exponent) = &**symbol {
                branches.extend(
                    (0..=2).map(|whole| self.vanishing((exponent - Fraction::from(whole)).numerator())),
                );
            }
            for other in &symbols[..k] {
                let gaps: Terms =
                    symbol.arguments().into_iter().zip(other.arguments()).map(|(a, b)| a - b).collect();
                let is_alike = match (&**symbol, &**other) {
                    (Symbol::Call(f, x), Symbol::Call(g, y)) => f == g && x.len() == y.len(),
                    (Symbol::Compare(f, _), Symbol::Compare(g, _)) => f == g,
                    (a, b) => matches!((a, b), (Symbol::Power(..), Symbol::Power(..))),
                };
                if is_alike {
                    branches.push(gaps.iter().flat_map(|gap| self.vanishing(gap.numerator())).collect());
                }
                // Only the quotient of two exponentials may matter, as in a frequency.
                if is_alike && matches!(**symbol, Symbol::Call(Builtin::Exp, _)) {
                    branches.push(self.freeing(&gaps[0]));
                }
            }
        }
        branches
    }
}
