//! Proving or refuting a proposed invariant.

use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Budget, Fraction, Poly, Rational, Var, decimal, ratio, to_f64};
use verhulst_model::{Expander, Expr, Feature, Model, Numeric};
use verhulst_numerics::Random;
use verhulst_symbolic::{Region, Setup, Symbol, SymbolicSystem};
use verhulst_words::short;

use super::answer::Invariants;
use super::check;
use super::dynamics::Dynamics;
use super::piecewise::{Piecewise, region};
use super::premises::{assumptions, domain, has_many_denominators, unused};
use super::wording::equation_text;
use crate::reader::terms;
use crate::{Error, Result};

/// A sum is certainly not zero above this part of the sizes of its terms, which is far above their rounding.
const CANCELLATION: f64 = 1e-9;

/// Whether a quantity is conserved at the present values of the parameters.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verdict {
    pub expression: String,
    pub conserved: bool,
    /// Whether it is proved for all values within the ranges.
    pub always: bool,
    /// Equations in the parameters that together make it conserved, where they could be found.
    pub conditions: Vec<String>,
    /// Its rate of change, or its change in one step, if that is short and not zero.
    pub change: Option<String>,
    pub counterexample: Option<Counterexample>,
    /// What its logarithms and fractional powers need, where that is not proved, as in `x > 0`.
    pub domain: Vec<String>,
    pub(super) is_rate: bool,
}

/// A state at which the quantity changes.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Counterexample {
    pub state: Vec<(String, f64)>,
    /// Its rate of change there, or its change in one step.
    pub change: f64,
}

type ExactPoint = BTreeMap<Var, Rational>;

/// The verdict, and what it rests on.
pub(super) fn verify(model: &Model, quantity: &Expr) -> Result<Invariants> {
    let undecided =
        |message| Error::math(message).help("simplify it, or watch its drift in a run with an `out` line");
    let [general_region, region_now] = Region::general_and_present(model);
    let at_present = Setup { present_values: true, ..Setup::default() };
    let parts = SymbolicSystem::in_parts(model, at_present, &region_now)?;
    // The atoms so far are the quantity's own, those that cancel too.
    parts.expression(quantity)?;
    let domain = domain(&parts, 0..parts.count());
    parts.equations()?;
    let read = if has_many_denominators(&parts) { SymbolicSystem::in_parts } else { SymbolicSystem::within };
    let change_in = |system: &SymbolicSystem| -> Result<Fraction> {
        let value = system.expression(quantity)?;
        let dynamics = Dynamics::as_written(system, &system.leaves(&value))?;
        let change = dynamics.change(&value);
        let change = change.ok_or_else(|| undecided(format!("`{quantity}` is undefined after one step")))?;
        if !system.with_quotients_cancelled(&change).is_zero() {
            return Ok(change);
        }
        match system
            .causes_of_jumps(&value)
            .iter()
            .find(|cause| dynamics.is_flow && !dynamics.conserves(cause))
        {
            Some(cause) => Err(undecided(format!(
                "could neither prove nor refute that `{quantity}` is conserved: its rate of change is zero, but it may jump as {} changes",
                system.write(cause)
            ))),
            None => Ok(Fraction::zero()),
        }
    };
    let now = read(model, at_present, &region_now)?;
    let change = change_in(&now)?;
    let counterexample = match (change.is_zero(), Piecewise::of(&now, &change)) {
        (true, _) => None,
        (_, Some(piecewise)) => {
            let bounds = region(&now, &now.leaves(&change));
            let sampled = points(&now, &change).into_iter().find(|point| !piecewise.eval(point).is_zero());
            let point = sampled.or_else(|| {
                piecewise.nonzero_point(&bounds).map(|point| rounded_point(&now, &piecewise, point))
            });
            point.map(|point| described(&now, &point, to_f64(&piecewise.eval(&point))))
        }
        _ => {
            let refute = |point| Some(described(&now, &point, nonzero_value(&now, &change, &point)?));
            let found = points(&now, &change).into_iter().find_map(refute);
            let message = format!(
                "could neither prove nor refute that `{quantity}` is conserved: its change does not cancel, but was too small to tell from zero at every point tried"
            );
            Some(found.ok_or_else(|| undecided(message))?)
        }
    };
    let conserved = counterexample.is_none();
    let drifts = conserved.then(|| check::drifts(model, std::slice::from_ref(quantity))).flatten();
    if let Some(drift) = drifts.as_ref().and_then(|drifts| drifts[0]) {
        let size = short(drift);
        return Err(undecided(format!(
            "undecided: the change of `{quantity}` cancels, but a run changes it by {size}"
        )));
    }
    let mut verdict = Verdict {
        expression: quantity.to_string(),
        conserved,
        always: false,
        conditions: Vec::new(),
        change: None,
        counterexample,
        domain,
        is_rate: !model.has(Feature::Discrete),
    };
    let states: Vec<Fraction> = (0..model.states().len() as Var).map(Fraction::var).collect();
    let mut assumed = assumptions(&now, &region_now, &states);
    let _ = Budget(5_000_000).run("generalising", || -> Option<()> {
        let general = read(model, Setup::default(), &general_region).ok()?;
        general.expression(quantity).ok()?;
        let domain = super::premises::domain(&general, 0..general.count());
        let change = change_in(&general).ok()?;
        let bounds = region(&general, &general.leaves(&change));
        verdict.always = conserved
            && (change.is_zero()
                || Piecewise::of(&general, &change).is_some_and(|p| p.nonzero_point(&bounds).is_none()));
        if verdict.always {
            assumed = assumptions(&general, &general_region, states.iter().chain(&general.equations().ok()?));
            verdict.domain = domain;
        } else if !change.is_zero() {
            verdict.conditions = conditions(&general, &change);
            let text = (change.size() <= 30)
                .then(|| general.write(&general.over_one_denominator(&change).unwrap_or(change)).to_string());
            verdict.change = text.filter(|text| text.len() <= 200);
        }
        None
    });
    let unused = unused(model, &region_now, [verdict.expression.as_str()].into_iter());
    let is_checked = drifts.is_some();
    Ok(Invariants { verdict: Some(verdict), assumptions: assumed, unused, is_checked, ..Default::default() })
}

/// What makes every coefficient of the change vanish, if that is short and the ranges allow it.
fn conditions(system: &SymbolicSystem, change: &Fraction) -> Vec<String> {
    let may_vanish = |poly: &Poly| -> Poly {
        let factors = poly.factor().factors.into_iter().map(|factor| factor.0);
        factors.filter(|factor| !system.sign(&factor.clone().into()).is_nonzero()).product()
    };
    let moves = |var| system.moves(var);
    let common = may_vanish(&change.numerator().content(moves));
    let all: BTreeSet<Poly> = match common.is_one() {
        true => change.numerator().collect(moves).values().map(may_vanish).collect(),
        false => [common].into(),
    };
    if all.len() > 4 || all.iter().any(|poly| poly.is_one() || poly.terms().len() > 8) {
        return Vec::new();
    }
    all.into_iter().map(|poly| equation_text(system, &poly.into())).collect()
}

/// The start, then states near it in size, then simple states within the ranges.
fn points(system: &SymbolicSystem, change: &Fraction) -> Vec<ExactPoint> {
    let leaves: Vec<Var> = system.leaves(change).into_iter().filter(|&var| system.moves(var)).collect();
    let is_whole = system.model().has(Feature::Exact);
    let random = &mut Random::new(11);
    let mut coordinate = |attempt: i64, var: Var| {
        let start = decimal(start_of(system, var)).unwrap_or_default();
        let range = system.ranges().get(var);
        let value = match attempt {
            0 => start,
            _ if is_whole || *system.symbol(var) == Symbol::Time => {
                random.between(if is_whole { -attempt } else { 0 }, attempt).into()
            }
            _ if attempt % 2 == 0 => start * ratio(random.between(1, 8 * attempt), 8),
            _ => range.point(&ratio(random.between(1, 4 + attempt), random.between(1, 4))),
        };
        range.contains(&value).then_some((var, value))
    };
    (0..100).filter_map(|attempt| leaves.iter().map(|&var| coordinate(attempt, var)).collect()).collect()
}

/// A whole point near a fractional counterexample, if one refutes too.
fn rounded_point(system: &SymbolicSystem, piecewise: &Piecewise, point: ExactPoint) -> ExactPoint {
    let random = &mut Random::new(12);
    let mut near = |(&var, value): (&Var, &Rational)| (var, (value.floor() + random.between(-1, 2)).into());
    let refutes = |near: &ExactPoint| {
        near.iter().all(|(&var, value)| system.ranges().get(var).contains(value))
            && !piecewise.eval(near).is_zero()
    };
    (0..200).map(|_| point.iter().map(&mut near).collect()).find(refutes).unwrap_or(point)
}

/// The value at a point, if it is certainly not zero: exactly, or far above the rounding of its terms.
fn nonzero_value(system: &SymbolicSystem, change: &Fraction, point: &ExactPoint) -> Option<f64> {
    if system.is_rational(change) && change.vars().iter().all(|var| point.contains_key(var)) {
        let value = change.eval(|var| point[&var].clone())?;
        return (!value.is_zero()).then(|| to_f64(&value));
    }
    let at = |value: &Fraction| system.eval_f64(value, &|var| to_f64(&point[&var]));
    let terms = terms(&change.numerator().clone().into());
    let (sum, size) =
        terms.iter().map(at).fold((0.0, 0.0), |(sum, size), term| (sum + term, size + term.abs()));
    Some(at(change)).filter(|value| value.is_finite() && f64::abs(sum) > CANCELLATION * size)
}

fn described(system: &SymbolicSystem, point: &ExactPoint, change: f64) -> Counterexample {
    let vars: BTreeSet<Var> =
        (0..system.model().states().len() as Var).chain(point.keys().copied()).collect();
    let value = |var: Var| point.get(&var).map_or_else(|| start_of(system, var), to_f64);
    Counterexample { state: vars.into_iter().map(|var| (system.name(var), value(var))).collect(), change }
}

/// A leaf's value at the start, with a lagged state's history.
pub(super) fn start_of(system: &SymbolicSystem, leaf: Var) -> f64 {
    match *system.symbol(leaf) {
        Symbol::State { state, lag: lag @ 1.. } => {
            Expander::new(system.model(), Numeric).initial(state, lag).unwrap_or(f64::NAN)
        }
        _ => system.present(leaf),
    }
}
