//! From rates that must be free of the hidden states to equations in the parameters.
//!
//! In a polynomial, the coefficient of every monomial with a hidden state must vanish. Quotients and functions
//! can also cancel by becoming equal to one another, and each way of doing so is a branch.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Poly, Var};
use verhulst_model::Builtin;
use verhulst_study::{Error, Result};
use verhulst_symbolic::Symbol;

use super::case::ParameterCase;
use super::ranges::attained;
use super::solver::solve;
use crate::chart::Chart;
use crate::expansion::TapeExpansion;
use crate::full::FullModel;
use crate::variables::Macro;

pub(super) struct FoundCases {
    /// None lies within another. With each: whether values within the ranges were found that meet it.
    pub cases: Vec<(ParameterCase, bool)>,
    /// Whether there can be no other case.
    pub is_complete: bool,
    /// Whether the budget ended the search.
    pub has_stopped: bool,
    pub parameters: Vec<Fraction>,
}

/// A rate, as terms that are not yet added up.
type Terms = Vec<Fraction>;

/// If the budget ends, the cases that are finished by then. It is an error if there are none.
pub(super) fn cases(full: &FullModel, macros: &[Macro]) -> Result<FoundCases> {
    let mut progress = Progress::default();
    let stop = full.budget(150_000_000).run("solving the conditions", || search(full, macros, &mut progress));
    let stop = stop.map_or_else(|stop| Ok(Some(stop)), |outcome| outcome.map(|()| None))?;
    let mut cases = Vec::new();
    let sifting =
        full.budget(30_000_000).run("comparing the cases", || sift(full, &mut progress, &mut cases));
    let stop = stop.or(sifting.err());
    if let Some(stop) = stop.as_ref().filter(|_| cases.is_empty()) {
        let help = "fix some parameters with --hold, or try fewer species: the pattern is as a rule the same";
        return Err(Error::math(stop.to_string()).help(help));
    }
    let has_stopped = stop.is_some();
    Ok(FoundCases {
        cases,
        is_complete: progress.is_rational && !has_stopped,
        has_stopped,
        parameters: progress.parameters,
    })
}

#[derive(Default)]
struct Progress {
    /// Cases in which every rate closes.
    finished: Vec<ParameterCase>,
    divisors: BTreeSet<Poly>,
    parameters: Vec<Fraction>,
    is_rational: bool,
}

fn search(full: &FullModel, macros: &[Macro], progress: &mut Progress) -> Result<()> {
    let system = &full.system;
    let mut chart = Chart::new(full, macros)?;
    let mut expansion = TapeExpansion::new(full, full.general()?, std::mem::take(&mut chart.slots));
    let rates: Option<Vec<Terms>> =
        macros.iter().map(|variable| expansion.rate_terms(&variable.value)).collect();
    let rates = rates.ok_or_else(|| Error::input("the rates of the macro-variables are undefined"))?;
    let leaves: BTreeSet<Var> = rates.iter().flatten().flat_map(|term| system.leaves(term)).collect();
    progress.parameters =
        leaves.into_iter().filter(|&var| full.element(var).is_some()).map(Fraction::var).collect();
    progress.divisors = rates.iter().flatten().map(|term| term.denominator().clone()).collect();
    // Functions of the time alone, such as a season, can coincide too.
    progress.is_rational =
        chart.relations.is_empty() && rates.iter().flatten().all(|term| system.is_rational(term));

    let is_plain = |term: &Fraction| system.is_rational(term) && !full.divides_by_states(term);
    let (plain, rates): (Vec<Terms>, Vec<Terms>) =
        rates.into_iter().partition(|terms| terms.iter().all(is_plain));
    let mut search = CaseSearch { full, chart, seen: BTreeSet::new(), found: Vec::new(), finished: None };
    let equations = plain.into_iter().flat_map(|terms| search.freeing(&terms.into_iter().sum())).collect();
    let mut found = solve(system, ParameterCase::default(), equations);
    let mut finished = Some(&mut progress.finished);
    for (number, terms) in (1..).zip(&rates) {
        search.seen.clear();
        search.finished = (number == rates.len()).then(|| finished.take()).flatten();
        found.into_iter().for_each(|case| search.descend(case, terms));
        found = std::mem::take(&mut search.found);
    }
    progress.finished = found;
    Ok(())
}

/// Keeps the cases that are defined, that the ranges allow, and that lie within no other.
fn sift(full: &FullModel, progress: &mut Progress, cases: &mut Vec<(ParameterCase, bool)>) {
    let system = &full.system;
    let mut found = std::mem::take(&mut progress.finished);
    let divisors = &progress.divisors;
    let is_defined = |case: &ParameterCase| {
        let mut values = divisors.iter().map(|below| case.apply(system, &below.clone().into()));
        values.all(|below| below.is_some_and(|below| !below.is_zero()))
    };
    found.sort_by_key(|case| case.solved.len() + case.rest.len());
    for case in found.into_iter().filter(is_defined) {
        if !cases.iter().any(|wider| case.implies(system, &wider.0))
            && let Some(is_attained) = attained(full, &case)
        {
            cases.retain(|narrower| !narrower.0.implies(system, &case));
            cases.push((case, is_attained));
        }
    }
}

struct CaseSearch<'a, 'm> {
    full: &'a FullModel<'m>,
    chart: Chart,
    seen: BTreeSet<ParameterCase>,
    found: Vec<ParameterCase>,
    /// At the last rate, a copy of them that outlasts the budget.
    finished: Option<&'a mut Vec<ParameterCase>>,
}

impl CaseSearch<'_, '_> {
    /// Finds the cases within this one in which a rate is free of hidden states.
    fn descend(&mut self, mut case: ParameterCase, terms: &Terms) {
        let full @ FullModel { system, .. } = self.full;
        // Branches may overlap. Forgetting what set them apart lets them meet again.
        case.nonzero.clear();
        if !self.seen.insert(case.clone()) || self.is_covered(&case) {
            return;
        }
        let Some(terms) = terms.iter().map(|term| case.apply(system, term)).collect::<Option<Terms>>() else {
            return;
        };
        let narrowed = |branches: Vec<Vec<Poly>>| {
            let mut cases: Vec<ParameterCase> =
                branches.into_iter().flat_map(|equations| solve(system, case.clone(), equations)).collect();
            cases.sort_by_key(|case| case.solved.len());
            cases
        };
        let is_narrower = |other: &ParameterCase| other.solved.len() > case.solved.len();
        let without_pole = self.losing_a_pole(&terms).map(narrowed);
        if let Some(cases) = without_pole.filter(|cases| cases.iter().all(is_narrower)) {
            return cases.into_iter().for_each(|case| self.descend(case, &terms));
        }
        let rate: Fraction = terms.iter().cloned().sum();
        if self.chart.express(full, rate.clone()).is_some() {
            return self.record(case);
        }
        let direct = narrowed(vec![self.freeing(&rate)]);
        let merged = narrowed(self.coincidences(&rate));
        direct.into_iter().for_each(|case| self.record(case));
        merged.into_iter().filter(is_narrower).for_each(|case| self.descend(case, &terms));
    }

    fn is_covered(&self, case: &ParameterCase) -> bool {
        self.found.iter().any(|wider| case.implies(&self.full.system, wider))
    }

    fn record(&mut self, case: ParameterCase) {
        if !self.is_covered(&case) {
            self.found.retain(|narrower| !narrower.implies(&self.full.system, &case));
            self.finished.iter_mut().for_each(|finished| finished.push(case.clone()));
            self.found.push(case);
        }
    }

    /// The equations that make a polynomial zero at all states and times.
    fn vanishing(&self, poly: &Poly) -> Vec<Poly> {
        poly.collect(|var| self.full.system.moves(var)).into_values().collect()
    }

    /// The equations that free a value of the hidden states, with each function in it as one more unknown.
    fn freeing(&self, value: &Fraction) -> Vec<Poly> {
        let full = self.full;
        let value = self.chart.reduce(full, value).unwrap_or_else(|| value.clone());
        let vars = value.vars().into_iter();
        let hidden: BTreeSet<Var> = vars.filter(|&var| full.reads_states(&Fraction::var(var))).collect();
        let above = value.numerator().collect(|var| hidden.contains(&var));
        if !full.divides_by_states(&value) {
            let parts = above.into_iter().filter(|part| !part.0.is_one());
            return parts.flat_map(|part| self.vanishing(&part.1)).collect();
        }
        // The quotient is free of them when, as polynomials in them, its two parts are in proportion.
        let below = value.denominator().collect(|var| hidden.contains(&var));
        let is_sure =
            |part: &Poly| self.vanishing(part).into_iter().any(|c| full.system.sign(&c.into()).is_nonzero());
        let sure = below.iter().filter(|part| is_sure(part.1)).min_by_key(|part| part.1.terms().len());
        let anchors: Vec<_> = sure.map_or_else(|| below.iter().collect(), |part| vec![part]);
        let part =
            |parts: &BTreeMap<_, Poly>, monomial| parts.get(monomial).cloned().unwrap_or_else(Poly::zero);
        let mut equations = Vec::new();
        for monomial in above.keys().chain(below.keys()).collect::<BTreeSet<_>>() {
            for &(anchor, weight) in &anchors {
                let cross = part(&above, monomial) * weight - part(&below, monomial) * part(&above, anchor);
                equations.extend(self.vanishing(&cross));
            }
        }
        equations
    }

    /// Adding many quotients makes huge polynomials. But a linear divisor that holds hidden states is a pole, which
    /// can go in three ways only: it loses those states, it meets another divisor, or its residue vanishes.
    fn losing_a_pole(&self, terms: &Terms) -> Option<Vec<Vec<Poly>>> {
        let full @ FullModel { system, .. } = self.full;
        let divisors: BTreeSet<&Poly> = terms.iter().map(Fraction::denominator).collect();
        let factors = divisors.into_iter().flat_map(|below| below.factor().factors).map(|factor| factor.0);
        let poles: BTreeSet<Poly> =
            factors.filter(|factor| full.reads_states(&factor.clone().into())).collect();
        let is_linear =
            |pole: &Poly| pole.collect(|var| system.moves(var)).keys().all(|monomial| monomial.degree() <= 1);
        let is_rational =
            self.chart.relations.is_empty() && terms.iter().all(|term| system.is_rational(term));
        if poles.len() < 2 || !poles.iter().all(is_linear) || !is_rational {
            return None;
        }
        let pole = poles.first()?;
        let is_nonzero = |slope: &Poly| system.sign(&slope.clone().into()).is_nonzero();
        let (var, slope) =
            pole.gradient().into_iter().find(|(var, slope)| system.moves(*var) && is_nonzero(slope))?;
        let own: Fraction =
            terms.iter().filter(|term| term.denominator().divide(pole).is_some()).cloned().sum();
        own.denominator().divide(pole)?;
        let residue = own.numerator().pseudo_remainder(pole, var);
        let mut branches = vec![self.freeing(&pole.clone().into()), self.vanishing(&residue)];
        let meeting = |other: &Poly| self.vanishing(&(other * &slope - pole * other.derivative(var)));
        branches.extend(poles.iter().skip(1).map(meeting));
        Some(branches)
    }

    /// The ways in which the functions in a rate can lose their hidden states, or become equal.
    fn coincidences(&self, rate: &Fraction) -> Vec<Vec<Poly>> {
        let system = &self.full.system;
        let atoms = system.atoms_in(rate).into_iter().filter(|&var| system.moves(var));
        let symbols: Vec<_> = atoms.map(|atom| system.symbol(atom)).collect();
        let mut branches = Vec::new();
        for (k, symbol) in symbols.iter().enumerate() {
            let arguments = symbol.arguments();
            branches.push(arguments.iter().flat_map(|argument| self.freeing(argument)).collect());
            if let Symbol::Power(_, exponent) = &**symbol {
                let equals = |whole| self.vanishing((exponent - Fraction::from(whole)).numerator());
                branches.extend((0..=2).map(equals));
            }
            for other in &symbols[..k] {
                let gaps: Terms = arguments.iter().zip(other.arguments()).map(|(&a, b)| a - b).collect();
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
