//! The search of a flow or a map, stage by stage: totals, other invariants for all parameter values, special cases, and
//! the present values. Each stage has a budget of its own, and what it has proved when that ends is kept.

use verhulst_algebra::{Budget, Fraction, Monomial, Var};
use verhulst_model::{Expr, Model};
use verhulst_symbolic::{Region, Setup, SymbolicSystem};

use super::ansatz::Ansatz;
use super::answer::{Invariant, Invariants, PRESENT};
use super::cases::SpecialCase;
use super::conditions;
use super::dynamics::{Constraint, Dynamics};
use super::premises::{assumptions, domain, has_many_denominators};
use super::wording::{by_terms, equation_text, reach_text};
use crate::Result;

const READING: Budget = Budget(8_000_000);
const SEARCHING: Budget = Budget(20_000_000);
const OPENING: Budget = Budget(1_000_000);
const STEPS_FOR_A_TERM: u64 = 50;
/// For a search that only adds to another.
const SIDE_SEARCH: Budget = Budget(3_000_000);
/// For finding totals again at the present values, which only chooses how they are written.
const TIDYING: Budget = Budget(300_000);

/// What is asked.
pub(super) struct Question<'a> {
    pub model: &'a Model,
    /// What the equations keep for all parameter values, and at the present ones.
    pub regions: &'a [Region; 2],
    pub degree: u32,
    /// Whether the user chose the degree.
    pub insists: bool,
    pub with_conditions: bool,
}

impl Question<'_> {
    pub fn answer(&self) -> Result<Invariants> {
        let Question { model, regions: [general, present], .. } = *self;
        let parts = SymbolicSystem::in_parts(model, Setup::default(), general)?;
        let as_written = Dynamics::as_written(&parts, &[])?;
        let mut found = Invariants::default();
        let mut totals = Vec::new();
        // Products of long sums may be far longer multiplied out than they are written.
        let atoms =
            (0..parts.count()).map(|var| parts.symbol(var).arguments().into_iter().map(Fraction::size).sum());
        let length: usize = as_written.rules.iter().map(Fraction::size).chain(atoms).sum();
        let opening = Budget(OPENING.0 + STEPS_FOR_A_TERM * length as u64);
        let what = "The search for totals";
        let opened =
            found.within_budget(opening, what, || as_written.rewritten(|rule| parts.canonical(rule)));
        let is_open = opened.is_some();
        let in_parts =
            opened.unwrap_or_else(|| as_written.rewritten(|rule| with_lone_sums_open(&parts, rule)));
        found.within_budget(SEARCHING, what, || in_parts.add_totals(&mut totals));
        if !is_open {
            let write = |total: &Fraction| written(&parts, total, Vec::new(), true);
            found.invariants = in_parts.independent_now(&parts, totals).iter().map(write).collect();
            found.searched = Ansatz::linear(0).describe();
            found.assumptions = assumptions(&parts, general, &in_parts.rules);
            return Ok(found);
        }
        if !parts.divisors().is_empty() {
            let cancelled = || in_parts.rewritten(|rule| Some(parts.with_quotients_cancelled(rule)));
            let _ = OPENING.run("cancelling quotients", || cancelled().add_totals(&mut totals));
        }
        let text = |total: &Fraction| Some(parts.write(&parts.over_one_denominator(total)?));
        let texts: Vec<Expr> = totals.iter().filter_map(text).collect();
        for present_values in
            [false, true].into_iter().filter(|_| self.insists || !has_many_denominators(&parts))
        {
            let region = if present_values { present } else { general };
            let system = SymbolicSystem::within(model, Setup { present_values, ..Setup::default() }, region)?;
            let Ok(dynamics) = READING.run("reading the equations", || Dynamics::of(&system, &[])) else {
                continue;
            };
            let totals = texts.iter().filter_map(|text| system.expression(text).ok()).collect();
            self.search(&mut found, &system, &dynamics?, totals, present_values);
            if present_values {
                found.stop("With symbolic parameters the algebra grew too large, so only their present values were searched.");
            }
            return Ok(found);
        }
        self.search(&mut found, &parts, &Dynamics { seeks_totals_only: true, ..in_parts }, totals, false);
        found.searched += ", since the equations are too large over one denominator";
        Ok(found)
    }

    fn search(
        &self,
        found: &mut Invariants,
        system: &SymbolicSystem,
        dynamics: &Dynamics,
        totals: Vec<Fraction>,
        is_fixed: bool,
    ) {
        let [general_region, present_region] = self.regions;
        let mut gradients = Default::default();
        let mut general: Vec<Fraction> =
            totals.into_iter().filter(|total| dynamics.is_independent(&mut gradients, total)).collect();
        let (searched, mut has_quotients) = self.discover(found, dynamics, &mut general, "The search");
        found.searched = searched;
        let region = if is_fixed { present_region } else { general_region };
        found.assumptions = assumptions(system, region, dynamics.rules.iter().chain(&general));
        let mut cases = Vec::new();
        let present = dynamics.present_values(system);
        if self.with_conditions && !present.is_empty() {
            let all = conditions::search(
                dynamics,
                &general,
                if dynamics.seeks_totals_only { 1 } else { self.degree },
            );
            found.conditions_searched = reach_text(&all);
            cases = all.found;
        }

        let write = |quantity: &Fraction, conditions, holds| written(system, quantity, conditions, holds);
        let only_now = || vec![PRESENT.to_owned()];
        // What is zero at the present values, or there a function of the others, is left out.
        let mut basis = Vec::new();
        let mut gradients = Default::default();
        let mut adds_to_basis = |quantity: &Fraction| {
            let there = dynamics.specialised(quantity, &present);
            let there = there.filter(|there| dynamics.is_independent(&mut gradients, there));
            basis.extend(there.clone());
            there.is_some()
        };
        for quantity in general.iter().filter(|quantity| adds_to_basis(quantity)) {
            found.invariants.push(write(quantity, if is_fixed { only_now() } else { Vec::new() }, true));
        }
        for SpecialCase { solved, invariants } in &cases {
            let holds = is_met(dynamics, solved, &present);
            for quantity in invariants.iter().filter(|quantity| !holds || adds_to_basis(quantity)) {
                found.invariants.push(write(quantity, equations(system, solved), holds));
            }
        }

        if !present.is_empty() {
            system.confine(present_region);
            let known = basis.len();
            let what = "The search at the present values";
            if let Some(now) = found.within_budget(READING, what, || dynamics.with(&present)).flatten() {
                if !now.seeks_totals_only {
                    let _ = TIDYING.run("seeking totals", || now.add_totals(&mut basis));
                }
                has_quotients &= self.discover(found, &now, &mut basis, what).1;
            }
            found.invariants.extend(basis[known..].iter().map(|quantity| write(quantity, only_now(), true)));
            if basis.len() > known && present_region.is_narrower_than(general_region) {
                let states: Vec<_> = dynamics.coordinates.iter().map(|&var| Fraction::var(var)).collect();
                let ranges = assumptions(system, present_region, &states);
                found.assumptions.push(format!("at the present values, {}", ranges.join(" and ")));
            }
        }
        if has_quotients {
            found.searched += "; and quotients of polynomials of that degree which a step multiplies by the Jacobian determinant";
        }
    }

    /// Adds to the known invariants. It gives the space in words, and whether quotients were sought to the end.
    fn discover(
        &self,
        found: &mut Invariants,
        dynamics: &Dynamics,
        known: &mut Vec<Fraction>,
        what: &str,
    ) -> (String, bool) {
        let Some(ansatz) = found.within_budget(READING, what, || dynamics.ansatz(self.degree)) else {
            return (Ansatz::linear(0).describe(), false);
        };
        let before = known.len();
        // The totals for all parameter values are known already.
        if !dynamics.seeks_totals_only || !dynamics.has_parameters() {
            found.within_budget(SEARCHING, what, || dynamics.add_invariants(&ansatz, known));
        }
        // Those that were known stay as they are written.
        if let Ok(tidied) = SIDE_SEARCH.run("choosing a basis", || dynamics.as_totals(known.clone())) {
            let first = if dynamics.has_parameters() { 0 } else { before };
            known.splice(first.., tidied.into_iter().skip(first));
        }
        let tries_quotients =
            !dynamics.is_flow && !ansatz.is_linear() && (2..=4).contains(&dynamics.coordinates.len());
        let quotients = || {
            found.within_budget(SIDE_SEARCH, "The search for quotients", || {
                dynamics.add_quotients(&ansatz, known)
            })
        };
        (ansatz.describe(), tries_quotients.then(quotients).flatten().flatten().is_some())
    }
}

fn written(system: &SymbolicSystem, quantity: &Fraction, conditions: Vec<String>, holds: bool) -> Invariant {
    let expression = by_terms(system, quantity).to_string();
    Invariant { expression, conditions, holds, domain: domain(system, system.atoms_in(quantity)) }
}

/// Opens the long sums that only parameters multiply, as in migration.
fn with_lone_sums_open(system: &SymbolicSystem, rule: &Fraction) -> Option<Fraction> {
    let terms = rule.numerator().collect(|var| system.moves(var));
    system.open(rule, &|var| terms.contains_key(&Monomial::var(var)))
}

impl Dynamics<'_> {
    /// Those that are independent at the present values.
    fn independent_now(&self, system: &SymbolicSystem, mut quantities: Vec<Fraction>) -> Vec<Fraction> {
        let mut gradients = Default::default();
        quantities.retain(|quantity| {
            system
                .at_present_values(quantity)
                .is_some_and(|there| self.is_independent(&mut gradients, &there))
        });
        quantities
    }
}

/// Whether the present values satisfy each equation of a condition.
pub(super) fn is_met(dynamics: &Dynamics, solved: &Constraint, present: &Constraint) -> bool {
    let gap = |(&var, value): (&Var, &Fraction)| dynamics.specialised(&(Fraction::var(var) - value), present);
    solved.iter().all(|equation| gap(equation).is_some_and(|gap| gap.is_zero()))
}

fn equations(system: &SymbolicSystem, solved: &Constraint) -> Vec<String> {
    let text = |(&var, value): (&Var, &Fraction)| match value.as_poly() {
        Some(_) => format!("{} = {}", system.name(var), system.write(value)),
        None => equation_text(system, &(value - Fraction::var(var)).numerator().clone().into()),
    };
    solved.iter().map(text).collect()
}

impl Invariants {
    /// Runs one stage, and records it if the budget ends first.
    pub(super) fn within_budget<T>(
        &mut self,
        budget: Budget,
        what: &str,
        work: impl FnOnce() -> T,
    ) -> Option<T> {
        let outcome = budget.run(what, work).ok();
        if outcome.is_none() {
            self.stop(&format!("{what} stopped at its budget of work, so it may have missed some."));
        }
        outcome
    }

    pub(super) fn stop(&mut self, sentence: &str) {
        if !self.stops.iter().any(|known| known == sentence) {
            self.stops.push(sentence.to_owned());
        }
    }
}
