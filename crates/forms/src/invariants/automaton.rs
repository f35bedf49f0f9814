//! Invariants of a max-plus automaton, as ultradiscrete limits of those of its parent map.
//!
//! The parent has + for max and × for + (inverse ultradiscretization). Each of its invariants suggests a maximum of
//! linear forms, which is kept only if it is proved on every linear piece of the automaton.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{
    Budget, Echelon, Fraction, Inequality, Monomial, Poly, Range, Rational, Sign, Var, decimal,
};
use verhulst_model::{Builtin, Expr, Feature, Model};
use verhulst_numerics::Random;
use verhulst_symbolic::{Setup, Symbol, SymbolicSystem};

use super::ansatz::Ansatz;
use super::answer::{Invariant, Invariants, PRESENT};
use super::cases::{Cases, SpecialCase};
use super::dynamics::{Constraint, Dynamics};
use super::piecewise::{Piecewise, region};
use super::relations;
use super::stages::is_met;
use super::wording::reach_text;
use crate::Result;
use crate::edit::has_corners;
use crate::linear::{term_count, undominated, write_linear};

/// The points, ever more widely spread, at which independence is tested.
const PIECES: i32 = 40;

struct Parent<'a> {
    automaton: &'a SymbolicSystem<'a>,
    steps: Dynamics<'a>,
    /// The same names, standing for exp(name/ε).
    map: &'a SymbolicSystem<'a>,
    /// exp(1/ε).
    base: Var,
}

/// `None` if the model is not made of sums, whole multiples, maxima and minima, or has none of the last two.
pub(super) fn search(model: &Model, degree: u32, with_conditions: bool) -> Result<Option<Invariants>> {
    if !has_corners(model) || !model.has(Feature::Discrete) {
        return Ok(None);
    }
    let Some(mut found) = limits(model, degree, with_conditions, false)? else {
        return limits(model, degree, false, true)?.map(|found| independent(model, found)).transpose();
    };
    // The present values may meet a condition that was not found.
    match Budget(2_000_000).run("trying the present values", || limits(model, degree, false, true)) {
        Ok(now) => found.invariants.extend(now?.into_iter().flat_map(|now| now.invariants)),
        Err(_) => found.stop("The present values were too large to be searched by themselves."),
    }
    independent(model, found).map(Some)
}

/// Of those that hold now, it keeps each whose gradient, on some linear piece, is no combination of the earlier ones'.
fn independent(model: &Model, mut found: Invariants) -> Result<Invariants> {
    let setup = Setup { present_values: true, states: Some(Sign::Unknown), ..Setup::default() };
    let system = SymbolicSystem::with(model, setup)?;
    let coordinates = Dynamics::of(&system, &[])?.coordinates;
    let random = &mut Random::new(13);
    let mut piece = |k: i32| -> (BTreeMap<Var, f64>, Echelon<Rational>) {
        let point = coordinates.iter().map(|&var| (var, (random.unit() - 0.5) * 1.5_f64.powi(k)));
        (point.collect(), Echelon::new())
    };
    let mut pieces: Vec<_> = (0..PIECES).map(&mut piece).collect();
    let mut is_new = |text: &str| {
        let quantity = system.expression(&model.expression(text).ok()?).ok()?;
        let slopes: Vec<Fraction> =
            coordinates.iter().map(|&var| system.derivative(&quantity, var)).collect();
        let mut is_new = false;
        for (point, gradients) in &mut pieces {
            let at = |slope| decimal(system.eval_f64(slope, &|var| point.get(&var).copied().unwrap_or(0.0)));
            is_new |= gradients.insert(slopes.iter().map(|slope| at(slope).unwrap_or_default()).enumerate());
        }
        Some(is_new)
    };
    found.invariants.retain(|invariant| !invariant.holds || is_new(&invariant.expression) == Some(true));
    Ok(found)
}

fn limits(
    model: &Model,
    degree: u32,
    with_conditions: bool,
    present_values: bool,
) -> Result<Option<Invariants>> {
    let setup = Setup { present_values, states: Some(Sign::Unknown), ..Setup::default() };
    let automaton = SymbolicSystem::with(model, setup)?;
    let map = SymbolicSystem::with(model, Setup { states: Some(Sign::Positive), ..setup })?;
    let base = map.named(Expr::name("exp(1/eps)"), Range::open(Some(Rational::ONE), None), false);
    let parent = Parent { automaton: &automaton, steps: Dynamics::of(&automaton, &[])?, map: &map, base };
    let rules = parent.steps.rules.iter().map(|rule| parent.lift(rule)).collect();
    let coordinates = parent.steps.coordinates.iter().map(|&var| parent.lift_var(var)?.as_var()).collect();
    let (Some(rules), Some(coordinates)) = (rules, coordinates) else { return Ok(None) };
    let dynamics = Dynamics { symbols: &map, coordinates, rules, is_flow: false, seeks_totals_only: false };
    let ansatz = Ansatz::laurent(dynamics.coordinates.len(), degree);
    let mut found = Invariants {
        searched: format!(
            "the limits of invariants of the parent map, which has + for max and * for +, among {}",
            ansatz.describe()
        ),
        assumptions: automaton.assumptions(&parent.steps.rules),
        ..Invariants::default()
    };
    let mut known = Vec::new();
    found.within_budget(Budget(15_000_000), "The search", || dynamics.add_invariants(&ansatz, &mut known));
    let mut cases = Cases::default();
    if with_conditions && model.parameters().next().is_some() {
        cases.relations = relations::search(&dynamics, &known, degree, &mut cases.found);
        found.conditions_searched =
            reach_text(&cases).replace("factors, as in c = a*b", "terms, as in C = A + B");
    }
    cases.found.insert(0, SpecialCase { solved: Constraint::new(), invariants: known });
    for SpecialCase { solved, invariants } in cases.found {
        for invariant in &invariants {
            match Budget(3_000_000).run("proving an invariant", || parent.limit(invariant, &solved)) {
                Ok(proved) => found.invariants.extend(proved),
                Err(_) => found.stop("A candidate had too many linear pieces to be proved, and is left out."),
            }
        }
    }
    // Linear invariants with large weights are beyond the degree of the search.
    if found.invariants.iter().all(|invariant| !invariant.holds) {
        let linear = parent.steps.discover(&Ansatz::linear(dynamics.coordinates.len()), &[]);
        found.invariants.extend(linear.iter().map(|form| Invariant {
            expression: automaton.write(form).to_string(),
            conditions: Vec::new(),
            holds: true,
            domain: Vec::new(),
        }));
    }
    if present_values {
        found.invariants.iter_mut().for_each(|invariant| invariant.conditions.push(PRESENT.into()));
    }
    Ok(Some(found))
}

impl Parent<'_> {
    fn lift(&self, form: &Fraction) -> Option<Fraction> {
        let factor = |(monomial, c): &(Monomial, Rational)| {
            let exponent = i32::try_from(c.numerator()).ok().filter(|n| c.is_int() && n.abs() <= 500)?;
            match monomial.powers() {
                [] => Fraction::var(self.base).pow(exponent),
                &[(var, 1)] => self.lift_var(var)?.pow(exponent),
                _ => None,
            }
        };
        form.as_poly()?.terms().iter().map(factor).product()
    }

    fn lift_var(&self, var: Var) -> Option<Fraction> {
        let symbol = self.automaton.symbol(var);
        let x: Vec<Fraction> = symbol.arguments().into_iter().map(|x| self.lift(x)).collect::<Option<_>>()?;
        match *symbol {
            Symbol::Call(Builtin::Max, _) => Some(x.into_iter().sum()),
            Symbol::Call(Builtin::Min, _) => {
                x.iter().map(Fraction::inverse).sum::<Option<Fraction>>()?.inverse()
            }
            Symbol::Call(Builtin::Abs, _) => Some(x[0].inverse()? + &x[0]),
            Symbol::State { state, lag } => Some(Fraction::var(self.map.lagged(state, lag))),
            Symbol::Parameter(_) => {
                let lifted = self.map.expression(&self.automaton.expr(var)).ok()?;
                let value = self.automaton.present(var);
                let range =
                    Range::open(Some(i64::from(value > 0.0).into()), (value < 0.0).then_some(Rational::ONE));
                self.map.assume(lifted.as_var()?, range);
                Some(lifted)
            }
            _ => None,
        }
    }

    /// The exponent of a product of the parent's variables.
    fn exponent(&self, monomial: &Monomial) -> Option<Poly> {
        let of = |var| match self.map.symbol(var) {
            _ if var == self.base => Some(Poly::one()),
            symbol => self.automaton.find(&symbol).filter(|_| symbol.is_leaf()).map(Poly::var),
        };
        monomial.powers().iter().map(|&(var, n)| Some(of(var)?.scale(&n.into()))).sum()
    }

    /// The limit of an invariant of the parent, if it is one of the automaton.
    fn limit(&self, invariant: &Fraction, solved: &Constraint) -> Option<Invariant> {
        let system = self.automaton;
        let linear = |value: &Fraction| match (value.numerator().terms(), value.denominator().terms()) {
            ([(numerator, c)], [(denominator, _)]) if c.is_one() => {
                Some(Fraction::from(self.exponent(numerator)? - self.exponent(denominator)?))
            }
            _ => None,
        };
        let of_exponents = |(&var, value)| Some((linear(&Fraction::var(var))?.as_var()?, linear(value)?));
        let solved: Constraint = solved.iter().map(of_exponents).collect::<Option<_>>()?;
        let steps = self.steps.with(&solved)?;
        let leaves: Vec<Var> = self.steps.rules.iter().flat_map(|rule| system.leaves(rule)).collect();
        let narrowed = |bound: Inequality| Inequality {
            form: bound.form.substitute(|var| solved.get(&var)?.as_poly().cloned()),
            ..bound
        };
        let declared: Vec<Inequality> = region(system, &leaves).into_iter().map(narrowed).collect();
        verhulst_algebra::feasible(&declared)?;
        // Where the ranges do not suffice, the present signs of the parameters may.
        let unsigned = |var: &Var| {
            system.is_parameter(*var)
                && !solved.contains_key(var)
                && !system.ranges().get(*var).sign().is_nonzero()
        };
        let signs = leaves.into_iter().filter(unsigned).filter(|&var| system.present(var) != 0.0).collect();
        let signed = |&var: &Var| {
            Inequality::positive(if system.present(var) > 0.0 { Poly::var(var) } else { -Poly::var(var) })
        };
        let (quantity, signs) = [BTreeSet::new(), signs].into_iter().find_map(|signs| {
            let region: Vec<Inequality> = declared.iter().cloned().chain(signs.iter().map(signed)).collect();
            let mut candidates = self.candidates(invariant, &region).into_iter();
            Some((candidates.find(|quantity| is_conserved(&steps, quantity, &region))?, signs))
        })?;
        let equations =
            solved.iter().map(|(&var, value)| format!("{} = {}", system.name(var), system.write(value)));
        let signs = signs.iter().map(|&var| {
            format!("{} {} 0", system.name(var), if system.present(var) > 0.0 { ">" } else { "<" })
        });
        let present = self.steps.present_values(system);
        let holds = is_met(&self.steps, &solved, &present);
        // A parameter may lie outside its declared range.
        let now = self.steps.with(&present).zip(system.at_present_values(&quantity));
        if holds && !now.is_some_and(|(now, quantity)| is_conserved(&now, &quantity, &[])) {
            return None;
        }
        let write = |form: &Fraction| write_linear(system, form.numerator(), &|_| false);
        let expression = match system.as_call(&quantity, Builtin::Max) {
            Some(forms) => Expr::call(Builtin::Max, forms.iter().map(write).collect()),
            None => write(&quantity),
        };
        Some(Invariant {
            expression: expression.to_string(),
            conditions: equations.chain(signs).collect(),
            holds,
            domain: Vec::new(),
        })
    }

    /// The greatest of all the terms, of the positive ones, and of the negative ones.
    fn candidates(&self, invariant: &Fraction, region: &[Inequality]) -> Vec<Fraction> {
        let choices: [fn(&Rational) -> bool; 3] =
            [|_| true, |c| *c > Rational::ZERO, |c| *c < Rational::ZERO];
        choices.into_iter().filter_map(|chosen| self.greatest(invariant, chosen, region)).collect()
    }

    /// The maximum of the exponents of the chosen terms, up to a constant that makes it shortest.
    fn greatest(
        &self,
        invariant: &Fraction,
        chosen: fn(&Rational) -> bool,
        region: &[Inequality],
    ) -> Option<Fraction> {
        let system = self.automaton;
        let less = &self.exponent(&invariant.denominator().terms().first()?.0)?;
        let terms = invariant.numerator().terms().iter().filter(|term| chosen(&term.1));
        let forms: Vec<Poly> =
            terms.map(|term| Some(self.exponent(&term.0)? - less)).collect::<Option<_>>()?;
        let forms = undominated(&forms, region);
        let constant = |form: &Poly| form.substitute(|var| system.moves(var).then(Poly::zero));
        let shifted =
            forms.iter().map(|form| forms.iter().map(|other| other - constant(form)).collect::<Vec<Poly>>());
        let mut forms = shifted.min_by_key(|forms| term_count(forms))?;
        let negatives = |form: &Poly| form.terms().iter().filter(|term| term.1 < Rational::ZERO).count();
        forms.sort_by_key(|form| (form.terms().len(), negatives(form), form.vars()));
        let maximum = system.call(Builtin::Max, forms.into_iter().map(Fraction::from).collect())?;
        system.any_moves(maximum.vars()).then_some(maximum)
    }
}

fn is_conserved(steps: &Dynamics, quantity: &Fraction, region: &[Inequality]) -> bool {
    let change = steps.change(quantity).and_then(|change| Piecewise::of(steps.symbols, &change));
    change.is_some_and(|change| change.nonzero_point(region).is_none())
}
