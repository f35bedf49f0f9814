//! Two states with equal macro-variables and different futures.
//!
//! The first is the model's start, or a round point about it. The second moves hidden states, and the chart
//! moves the others to make up for it. Rates are computed exactly wherever the model is rational.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use verhulst_algebra::{Fraction, Range, Rational, Var, decimal, ratio, to_f64};
use verhulst_linalg::Matrix;
use verhulst_model::Feature;
use verhulst_numerics::Random;
use verhulst_symbolic::Symbol;
use verhulst_words::significant;

use crate::chart::Chart;
use crate::expansion::TapeExpansion;
use crate::findings::Witness;
use crate::full::FullModel;
use crate::tape::intended;
use crate::variables::{Macro, slot_vars};

/// Macro-variables this near, relatively, count as equal: a few hundred roundings of the states that give them.
const EQUAL_VALUES: f64 = 1e-13;
/// Rates in floating point differ if they do so by this part of their terms, which is far more than rounding.
const RATE_NOISE: f64 = 1e-11;
/// The same where the macro-variables are only nearly equal, with room for a rate that magnifies their difference.
const NEAR_RATE_NOISE: f64 = 1e-7;
/// So many attempts keep positive states positive, which reads best, even where they could turn negative.
const PLAIN_ATTEMPTS: usize = 8;

/// The macro-variables and their chart are those at the present parameter values.
pub(crate) fn search(
    full: &FullModel,
    macros: &[Macro],
    chart: &Chart,
    attempts: std::ops::Range<usize>,
) -> Option<Witness> {
    chart.hidden.first()?;
    let search = WitnessSearch { full, macros, chart };
    let work = || attempts.into_iter().find_map(|attempt| search.attempt(attempt));
    full.budget(20_000_000).run("seeking a counterexample", work).ok()?
}

struct WitnessSearch<'a, 'm> {
    full: &'a FullModel<'m>,
    macros: &'a [Macro],
    chart: &'a Chart,
}

impl WitnessSearch<'_, '_> {
    fn attempt(&self, attempt: usize) -> Option<Witness> {
        let full @ FullModel { system, .. } = self.full;
        let mut random = Random::new(attempt as u64);
        let first = self.first(attempt, &mut random)?;
        let values = self.values(&first)?;
        let second = self.second(&first, &values, attempt, &mut random)?;
        let again = self.values(&second)?;
        let is_near =
            |(a, b): (&Rational, &Rational)| to_f64(&(a - b)).abs() <= EQUAL_VALUES * to_f64(a).abs();
        if first == second || !values.iter().zip(&again).all(is_near) {
            return None;
        }
        let is_level =
            values == again && self.macros.iter().all(|variable| system.is_rational(&variable.value));
        let (start, end) = full.model.time().unwrap_or((0.0, 100.0));
        let later = significant((end - start) * random.unit(), 3);
        let later = if full.is_map() { later.round() } else { later };
        let time = if attempt == 0 { start } else { start + later };
        let at = |slots: &[Rational]| {
            TapeExpansion::new(full, &full.present, slots.iter().cloned().map(Fraction::from).collect())
        };
        let mut expansions = [at(&first), at(&second)];
        for (variable, definition) in self.macros.iter().enumerate() {
            let [a, b] = expansions.each_mut().map(|expansion| self.rate(expansion, definition, time));
            let (a, b) = (a?, b?);
            let is_proved = is_level && a.exact.is_some() && b.exact.is_some();
            let noise = if is_level { RATE_NOISE } else { NEAR_RATE_NOISE } * a.size.max(b.size);
            let differ = if is_proved { a.exact != b.exact } else { (a.value - b.value).abs() > noise };
            if differ {
                let names = (0..full.slots()).map(|slot| system.name(full.slot(slot)));
                return Some(Witness {
                    states: [&first, &second]
                        .map(|state| names.clone().zip(state.iter().map(to_f64)).collect()),
                    time: system.find(&Symbol::Time).map(|_| time),
                    values: self.macros.iter().map(Macro::name).zip(values.iter().map(to_f64)).collect(),
                    variable,
                    rates: [a.value, b.value],
                    is_proved,
                });
            }
        }
        None
    }

    /// Later attempts range more widely, to reach the far side of a threshold.
    fn first(&self, attempt: usize, random: &mut Random) -> Option<Vec<Rational>> {
        let full = self.full;
        let initial = full.model.initial_values();
        let sizes = initial.iter().map(|value| value.abs()).filter(|&size| size > 0.0);
        let typical = sizes.reduce(f64::min).unwrap_or(1.0);
        let mut spread = |decades: f64| 10f64.powf(decades * (2.0 * random.unit() - 1.0));
        let common = spread((attempt as f64 / 12.0).min(if attempt % 4 < 2 { 2.0 } else { 9.0 }));
        let value = |slot: usize| {
            let own = initial[slot % full.size()];
            let range = full.system.ranges().get(full.slot(slot));
            let size = if own == 0.0 { typical } else { own.abs() };
            let size = significant(size * common * spread((0.3 + attempt as f64 / 30.0).min(2.0)), 2);
            let size = if full.model.has(Feature::Exact) { 2.0 * size.ceil() } else { size };
            let may_turn = own < 0.0 || attempt >= PLAIN_ATTEMPTS || full.model.has(Feature::Exact);
            let signed = if spread(1.0) < 1.0 && may_turn { -size } else { size };
            let inside = significant(to_f64(&range.point(&decimal(spread(0.7))?)), 3);
            let choices = [own, signed, size, inside].into_iter().skip(attempt.min(1));
            choices.filter_map(intended).find(|value| is_inside(&range, value))
        };
        (0..full.slots()).map(value).collect()
    }

    /// The macro-variables, lag by lag.
    fn values(&self, slots: &[Rational]) -> Option<Vec<Rational>> {
        let mut values = Vec::new();
        for states in slots.chunks(self.full.size()) {
            let state = |var| states.get(var as usize).cloned().unwrap_or_default();
            for variable in self.macros {
                values.push(self.full.system.eval_nearly(&variable.value, &state)?);
            }
        }
        Some(values)
    }

    /// Even attempts move one hidden state, which reads best, and odd ones move all.
    fn second(
        &self,
        first: &[Rational],
        values: &[Rational],
        attempt: usize,
        random: &mut Random,
    ) -> Option<Vec<Rational>> {
        let full @ FullModel { system, .. } = self.full;
        let hidden = &self.chart.hidden;
        let mut point: FxHashMap<_, _> = slot_vars(full, self.macros).zip(values.iter().cloned()).collect();
        for lag in 0..full.depth {
            for (k, &state) in hidden.iter().enumerate() {
                let slot = state + lag * full.size();
                let tenths = match attempt % 8 {
                    1 | 5 => random.between(1, 9),
                    3 => random.between(5, 30),
                    7 => random.between(-20, 20),
                    _ if k == attempt / 2 % hidden.len() => 5,
                    _ => 10,
                };
                point.insert(full.slot(slot), &first[slot] * ratio(tenths, 10));
            }
        }
        if !self.chart.relations.is_empty() {
            self.project(&mut point)?;
        }
        let value = |(slot, value): (usize, &Fraction)| {
            let value = system.eval_nearly(value, &|var| point.get(&var).cloned().unwrap_or_default())?;
            let keeps_sign =
                attempt >= PLAIN_ATTEMPTS || first[slot] < Rational::ZERO || value > Rational::ZERO;
            let is_plain = keeps_sign || full.model.has(Feature::Exact);
            (is_plain && is_inside(&system.ranges().get(full.slot(slot)), &value)).then_some(value)
        };
        self.chart.slots.iter().enumerate().map(value).collect()
    }

    /// Moves the hidden states onto the relations, by Newton steps of least relative length.
    fn project(&self, point: &mut FxHashMap<Var, Rational>) -> Option<()> {
        let system = &self.full.system;
        let relations = &self.chart.relations;
        let mut x: FxHashMap<Var, f64> = point.iter().map(|(&var, value)| (var, to_f64(value))).collect();
        let leaves: BTreeSet<Var> = relations.iter().flat_map(|zero| system.leaves(zero)).collect();
        let unknowns: Vec<Var> = leaves.into_iter().filter(|&var| self.full.is_state(var)).collect();
        let gradient = |zero| unknowns.iter().map(|&var| system.derivative(zero, var)).collect();
        let slopes: Vec<Vec<Fraction>> = relations.iter().map(gradient).collect();
        let scales: Vec<f64> = unknowns.iter().map(|var| x[var].abs()).collect();
        for _ in 0..40 {
            let at =
                |value: &Fraction| system.eval_f64(value, &|var| x.get(&var).copied().unwrap_or(f64::NAN));
            let jacobian =
                Matrix::from_fn(relations.len(), unknowns.len(), |i, j| at(&slopes[i][j]) * scales[j]);
            let residuals: Vec<f64> = relations.iter().map(at).collect();
            let weights = jacobian.times(&jacobian.transpose()).solve(&residuals)?;
            for (k, step) in jacobian.transpose().apply(&weights).into_iter().enumerate() {
                *x.get_mut(&unknowns[k])? -= step * scales[k];
            }
        }
        for var in unknowns {
            point.insert(var, decimal(x[&var])?);
        }
        Some(())
    }

    fn rate(&self, expansion: &mut TapeExpansion, variable: &Macro, time: f64) -> Option<Rate> {
        let system = &self.full.system;
        let now = Fraction::from(decimal(time)?);
        let timed = |term: &Fraction| {
            system.substitute(term, &|var| (*system.symbol(var) == Symbol::Time).then(|| now.clone()))
        };
        let terms: Vec<Fraction> =
            expansion.rate_terms(&variable.value)?.iter().map(timed).collect::<Option<_>>()?;
        let exact = terms.iter().try_fold(Rational::ZERO, |sum, term| Some(sum + term.as_constant()?));
        let floats: Vec<f64> = terms.iter().map(|term| system.eval_f64(term, &|_| f64::NAN)).collect();
        let value = exact.as_ref().map_or_else(|| floats.iter().sum(), to_f64);
        value.is_finite().then(|| Rate { exact, value, size: floats.iter().map(|term| term.abs()).sum() })
    }
}

fn is_inside(range: &Range, value: &Rational) -> bool {
    Range::open(range.low.clone(), range.high.clone()).contains(value)
}

struct Rate {
    exact: Option<Rational>,
    value: f64,
    /// Of its terms, which sets the rounding error.
    size: f64,
}
