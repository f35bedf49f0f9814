//! The ranges that the equations keep their states in: the only ones on which a proof may rest.
//!
//! Each state is first credited with its declared range, or with being positive, as far as its start allows. An end
//! is struck out unless it is kept while all the others hold, until none is left to strike. This greatest fixed point
//! is a forward-invariant box. A map or an event keeps an end if its image does, and a flow if it does not point
//! outwards there (Nagumo 1942). All of it holds for as long as the equations are defined.

mod face;
mod inequality;
mod invariance;
#[cfg(test)]
mod tests;
mod wording;

use verhulst_algebra::{Budget, Fraction, Range, Rational, decimal, to_f64};
use verhulst_model::{Expander, Feature, Model, Numeric};

use self::invariance::Invariance;
use crate::SymbolicSystem;

const READING: Budget = Budget(20_000_000);

/// One end of a state's range.
#[derive(Clone, Debug, PartialEq)]
struct End {
    /// At the present values of the parameters.
    at: Rational,
    is_declared: bool,
    /// Whether the state never reaches it.
    is_strict: bool,
}

/// The lower end and the upper.
type Ends = [Option<End>; 2];
const LOW: usize = 0;
const HIGH: usize = 1;

/// An end that was not proved to be kept.
#[derive(Clone, Debug)]
struct LostEnd {
    state: usize,
    side: usize,
    end: End,
    /// What happens there, if that is short.
    reason: Option<String>,
}

/// A box that no orbit from the model's start, or from any other in the box, can leave.
#[derive(Clone, Debug)]
pub struct Region {
    ends: Vec<Ends>,
    /// Whether it is kept for all parameter values in their ranges, or only at the present ones.
    is_general: bool,
    /// Bounds on totals that the ends rest on, in words.
    totals: Vec<String>,
    lost: Vec<LostEnd>,
    /// Whether the budget ran out.
    is_unfinished: bool,
}

impl Region {
    /// What is kept for all values of the parameters in their ranges.
    pub fn general(model: &Model) -> Region {
        Region::find(model, true)
    }

    /// What is kept at the present values.
    pub fn present(model: &Model) -> Region {
        Region::find(model, false)
    }

    /// Both, which is quicker where the first leaves nothing to gain.
    pub fn general_and_present(model: &Model) -> [Region; 2] {
        let general = Region::general(model);
        let present = match general.ends == claimed(model, &starts(model)) {
            true => Region { is_general: false, ..general.clone() },
            false => Region::present(model),
        };
        [general, present]
    }

    /// No state has a sign.
    pub fn unbounded(model: &Model) -> Region {
        let ends = vec![Ends::default(); model.states().len()];
        Region { ends, is_general: true, totals: Vec::new(), lost: Vec::new(), is_unfinished: false }
    }

    fn find(model: &Model, is_general: bool) -> Region {
        let nothing = Region { is_general, ..Region::unbounded(model) };
        let starts = starts(model);
        let claimed = claimed(model, &starts);
        if claimed == nothing.ends {
            return nothing;
        }
        let read = READING.run("reading the equations", || Invariance::new(model, &starts, is_general));
        let Ok(Ok(invariance)) = read else { return Region { is_unfinished: true, ..nothing } };
        let settle = |ends: Vec<Ends>| {
            let work = || invariance.greatest_fixed_point(Region { ends, ..nothing.clone() });
            invariance.budget().run("finding the states' ranges", work).ok()
        };
        let Some(plain) = settle(claimed.clone()) else { return Region { is_unfinished: true, ..nothing } };
        // A frequency may stay positive only because it stays below 1.
        let mut capped = claimed.clone();
        for (state, ends) in capped.iter_mut().enumerate() {
            if model.bounds(model.states()[state]).is_none() && ends[LOW].is_some() {
                ends[HIGH] = end(1.0, HIGH, false, &starts[state]);
            }
        }
        let better = (!plain.lost.is_empty() && capped != claimed).then(|| settle(capped)).flatten();
        better.filter(|better| better.lost.len() < plain.lost.len()).unwrap_or(plain)
    }

    /// Whether a state is proved to stay at or above `low`, and at or below `high`.
    pub fn keeps(&self, state: usize, (low, high): (f64, f64)) -> (bool, bool) {
        let [lower, upper] = self.ends[state].each_ref().map(|end| end.as_ref().map(|end| to_f64(&end.at)));
        (lower.unwrap_or(f64::NEG_INFINITY) >= low, upper.unwrap_or(f64::INFINITY) <= high)
    }

    /// Whether it has an end that the other lacks.
    pub fn is_narrower_than(&self, other: &Region) -> bool {
        let place = |end: &Option<End>| end.as_ref().map(|end| end.at.clone());
        let mut pairs = self.ends.iter().flatten().zip(other.ends.iter().flatten());
        pairs.any(|(own, other)| own.is_some() && place(own) != place(other))
    }
}

/// Each state's first value, and its history.
fn starts(model: &Model) -> Vec<Vec<f64>> {
    let mut numbers = Expander::new(model, Numeric);
    let mut history = |(state, &first): (usize, &f64)| {
        let earlier = (1..=model.lags()[state]).map(|lag| numbers.initial(state, lag).unwrap_or(f64::NAN));
        earlier.chain([first]).collect()
    };
    model.initial_values().iter().enumerate().map(&mut history).collect()
}

/// The end, if it is finite and the start is not beyond it.
fn end(at: f64, side: usize, is_declared: bool, starts: &[f64]) -> Option<End> {
    let gaps = || starts.iter().map(|start| if side == LOW { start - at } else { at - start });
    let end = End { at: decimal(at)?, is_declared, is_strict: gaps().all(|gap| gap > 0.0) };
    gaps().all(|gap| gap >= 0.0).then_some(end)
}

/// The most that could be true. An automaton's states are exponents, of either sign.
fn claimed(model: &Model, starts: &[Vec<f64>]) -> Vec<Ends> {
    let of = |(&element, starts): (_, &Vec<f64>)| match model.bounds(element) {
        Some(bounds) => [end(bounds.low, LOW, true, starts), end(bounds.high, HIGH, true, starts)],
        None => [end(0.0, LOW, false, starts).filter(|_| !model.has(Feature::Exact)), None],
    };
    model.states().iter().zip(starts).map(of).collect()
}

impl SymbolicSystem<'_> {
    /// From now on the states lie in this region. Values that were simplified in another stay as they are.
    pub fn confine(&self, region: &Region) {
        self.dependent.borrow_mut().retain(|known| !self.moves(known.var));
        for (state, ends) in region.ends.iter().enumerate() {
            let [low, high] = [LOW, HIGH].map(|side| self.end(region, state, side));
            let [includes_low, includes_high] =
                ends.each_ref().map(|end| end.as_ref().is_some_and(|end| !end.is_strict));
            let is_tied = [&low, &high].into_iter().flatten().any(|end| end.as_constant().is_none());
            for var in (0..=self.model().lags()[state]).map(|lag| self.lagged(state, lag)) {
                if is_tied {
                    self.assume_between(var, low.clone(), high.clone(), (includes_low, includes_high));
                } else {
                    let [low, high] = [&low, &high].map(|end| end.as_ref()?.as_constant());
                    self.assume(var, Range { low, high, includes_low, includes_high });
                }
            }
        }
        self.renew_ranges_of_atoms();
    }

    /// In a general region a declared end is its formula.
    fn end(&self, region: &Region, state: usize, side: usize) -> Option<Fraction> {
        let end = region.ends[state][side].as_ref()?;
        let declared = (end.is_declared && region.is_general).then(|| self.declared_ends(state)).flatten();
        Some(declared.map_or_else(|| end.at.clone().into(), |ends| ends[side].clone()))
    }
}
