//! Which ends of the states' ranges a flow, its events or a map keep.

use std::collections::BTreeSet;

use verhulst_algebra::{Budget, Fraction, Range, Rational, Sign, Var, to_f64};
use verhulst_model::{Diagnostic, Expr, Feature, Model};

use super::face::{Approach, Faces};
use super::{End, HIGH, LOW, LostEnd, Region};
use crate::system::Reading;
use crate::{Setup, Symbol, SymbolicSystem};

/// The rounding of a sum of first values, such as 0.7 + 0.2 + 0.1, relative to it.
const START_ROUNDING: f64 = 4.0 * f64::EPSILON;
/// No reader follows a longer formula for why an end was lost.
const LONGEST_REASON: usize = 60;

/// A step of a map, or an event.
struct Jump {
    images: Vec<Fraction>,
    /// What is not negative whenever it happens.
    given: Vec<Fraction>,
}

pub(super) struct Invariance<'a> {
    system: SymbolicSystem<'a>,
    starts: &'a [Vec<f64>],
    /// Empty for a map.
    rates: Vec<Fraction>,
    jumps: Vec<Jump>,
}

impl<'a> Invariance<'a> {
    pub fn new(model: &'a Model, starts: &'a [Vec<f64>], is_general: bool) -> Result<Self, Diagnostic> {
        let setup = Setup { present_values: !is_general, states: Some(Sign::Unknown), ..Setup::default() };
        let system = SymbolicSystem::read(model, setup, Reading::InParts)?;
        let mut rates = system.equations()?;
        if let Some(time) = system.find(&Symbol::Time).filter(|_| model.start_time() >= 0.0) {
            system.assume(time, Range::with_sign(Sign::NonNegative));
        }
        let mut jumps = Vec::new();
        if model.has(Feature::Discrete) {
            jumps.push(Jump { images: std::mem::take(&mut rates), given: Vec::new() });
        }
        let events = model.syntax().events.len();
        for event in 0..events {
            let (images, trigger) = system.event(event)?;
            // Another event at the same instant may undo the trigger.
            let given = trigger.filter(|_| events == 1).and_then(|trigger| system.margin(&trigger, true));
            jumps.push(Jump { images, given: given.into_iter().collect() });
        }
        Ok(Invariance { system, starts, rates, jumps })
    }

    /// Enough for some rounds that are linear in the model's length, and for the hard cases of a small one.
    pub fn budget(&self) -> Budget {
        let atoms = (0..self.system.count()).map(|var| self.system.symbol(var));
        let inner: usize =
            atoms.map(|atom| atom.arguments().into_iter().map(Fraction::size).sum::<usize>()).sum();
        let rules = self.rates.iter().chain(self.jumps.iter().flat_map(|jump| &jump.images));
        Budget(3_000_000 + 500 * (inner + rules.map(Fraction::size).sum::<usize>()) as u64)
    }

    pub fn greatest_fixed_point(&self, mut region: Region) -> Region {
        loop {
            region.totals.clear();
            let positive_totals = if self.rates.is_empty() { Vec::new() } else { self.sharpen(&mut region) };
            self.system.confine(&region);
            let faces = Faces::new(&self.system, &positive_totals);
            let mut is_settled = true;
            for (state, side) in self.sides() {
                is_settled &= self.test(&mut region, &faces, state, side);
            }
            if is_settled {
                return region;
            }
        }
    }

    fn sides(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        (0..self.starts.len()).flat_map(|state| [(state, LOW), (state, HIGH)])
    }

    /// Whether an end stands. If not, it is weakened.
    fn test(&self, region: &mut Region, faces: &Faces<'_>, state: usize, side: usize) -> bool {
        let Some(bound) = self.system.end(region, state, side) else { return true };
        let own = [state as Var];
        if let Some(end) = region.ends[state][side].as_mut().filter(|end| end.is_strict) {
            end.is_strict = !self.rates.is_empty() || self.jumps_keep(state, side, &bound, true);
            return end.is_strict;
        }
        let flow_keeps = self.flow_keeps(faces, &own, side, &bound, Approach::Outside);
        if flow_keeps && self.jumps_keep(state, side, &bound, false) {
            return true;
        }
        if side == HIGH
            && let Some(total) = self.bounding_total(region, faces, state, &bound)
        {
            let sum = total.into_iter().map(Fraction::var).sum();
            let text = format!("{} <= {}", self.system.write(&sum), self.system.write(&bound));
            region.totals.extend((!region.totals.contains(&text)).then_some(text));
            return true;
        }
        let Some(end) = region.ends[state][side].take() else { return true };
        if side == LOW && end.at > Rational::ZERO {
            region.ends[state][LOW] = Some(End { at: Rational::ZERO, is_declared: false, is_strict: true });
        }
        if side == LOW || end.is_declared {
            let reason = (region.lost.len() < 4).then(|| self.reason(state, &bound, flow_keeps)).flatten();
            region.lost.push(LostEnd { state, side, end, reason });
        }
        false
    }

    /// Finds the ends that a flow never reaches, and gives the totals that it keeps above zero. One may rest on those
    /// before it but not on itself, since a rate such as x/(x + y) is unbounded per head where both vanish.
    fn sharpen(&self, region: &mut Region) -> Vec<Vec<Var>> {
        region.ends.iter_mut().flatten().flatten().for_each(|end| end.is_strict = false);
        let mut totals: Vec<Vec<Var>> = Vec::new();
        loop {
            self.system.confine(region);
            let faces = Faces::new(&self.system, &totals);
            let is_unreached = |&(state, side): &(usize, usize)| {
                let is_off = |end: &End| self.starts[state].iter().all(|&start| start != to_f64(&end.at));
                region.ends[state][side].as_ref().is_some_and(|end| !end.is_strict && is_off(end))
                    && self.system.end(region, state, side).is_some_and(|bound| {
                        self.flow_keeps(&faces, &[state as Var], side, &bound, Approach::Inside)
                            && self.jumps_keep_off(state, side, &bound)
                    })
            };
            let stays_positive = |total: &Vec<Var>| {
                !totals.contains(total)
                    && total.iter().any(|&var| self.starts[var as usize][0] > 0.0)
                    && self.flow_keeps(&faces, total, LOW, &Fraction::zero(), Approach::Inside)
                    && self
                        .jumps
                        .iter()
                        .all(|jump| faces.outweighs(&sum(&jump.images, total), total).is_some())
            };
            let divisors = self.divisors().into_iter().filter(|sum| !self.system.sign(sum).is_nonzero());
            let candidates: BTreeSet<Vec<Var>> =
                divisors.map(|sum| faces.members(&sum).keys().copied().collect()).collect();
            let new: Vec<_> =
                candidates.into_iter().filter(|all| all.len() > 1).filter(stays_positive).collect();
            // Without its total, a state's test would fail only after much work.
            let unreached: Vec<_> = self.sides().filter(|_| new.is_empty()).filter(is_unreached).collect();
            if unreached.is_empty() && new.is_empty() {
                return totals;
            }
            totals.extend(new);
            for (state, side) in unreached {
                region.ends[state][side].iter_mut().for_each(|end| end.is_strict = true);
            }
        }
    }

    /// The sums of states that the equations may divide by.
    fn divisors(&self) -> Vec<Fraction> {
        let system = &self.system;
        let below: BTreeSet<Var> = self.rates.iter().flat_map(|rate| rate.denominator().vars()).collect();
        let mut all = system.divisors();
        all.extend(below.into_iter().map(Fraction::var));
        all.retain(|sum| system.any_moves(sum.vars()));
        all
    }

    /// Whether the total of these states does not flow past the bound.
    fn flow_keeps(
        &self,
        faces: &Faces<'_>,
        states: &[Var],
        side: usize,
        bound: &Fraction,
        from: Approach,
    ) -> bool {
        self.rates.is_empty()
            || faces.holds(&inward(side, sum(&self.rates, states)), states, side, bound, from)
    }

    fn jumps_keep(&self, state: usize, side: usize, bound: &Fraction, is_strict: bool) -> bool {
        let keeps = |jump: &Jump| {
            self.system.proves(&inward(side, &jump.images[state] - bound), is_strict, &jump.given)
        };
        self.jumps.iter().all(keeps)
    }

    /// Whether a state that is off this end is still off it after any event.
    fn jumps_keep_off(&self, state: usize, side: usize, bound: &Fraction) -> bool {
        let var = state as Var;
        let gap = self.system.named(Expr::name("the gap"), Range::positive(), true);
        let before = bound + inward(side, Fraction::var(gap));
        self.jumps.iter().all(|jump| {
            let after = inward(side, &jump.images[state] - bound);
            let is_off = |after: &Fraction| self.system.proves(after, true, &jump.given);
            is_off(&after)
                || self.system.substitute_var(&after, var, &before).is_some_and(|after| is_off(&after))
        })
    }

    /// States that are not negative, this one among them, whose total stays below the bound. The total grows by the
    /// states that feed it.
    fn bounding_total(
        &self,
        region: &Region,
        faces: &Faces<'_>,
        state: usize,
        bound: &Fraction,
    ) -> Option<Vec<Var>> {
        let system = &self.system;
        let moves = |var| system.moves(var);
        let change = |states: &[Var]| match self.rates.is_empty() {
            true => {
                sum(&self.jumps[0].images, states)
                    - states.iter().map(|&var| Fraction::var(var)).sum::<Fraction>()
            }
            false => sum(&self.rates, states),
        };
        let limit = to_f64(&region.ends[state][HIGH].as_ref()?.at);
        let mut total = vec![state as Var];
        loop {
            let start: f64 = total.iter().flat_map(|&var| self.starts[var as usize].last()).sum();
            if start > limit + START_ROUNDING * limit.abs() {
                return None;
            }
            if self.total_stays_below(faces, &total, bound) {
                return Some(total);
            }
            let mut donors = BTreeSet::new();
            for (flux, size) in change(&total).numerator().collect(moves) {
                let loses = |&var: &Var| {
                    (var as usize) < self.starts.len()
                        && !total.contains(&var)
                        && system.ranges().get(var).sign().is_nonnegative()
                        && change(&[var]).numerator().collect(moves).contains_key(&flux)
                };
                if !system.sign(&size.into()).is_nonpositive() {
                    donors.extend(flux.powers().iter().map(|power| power.0).find(loses));
                }
            }
            donors.first()?;
            total.extend(donors);
            total.sort_unstable();
        }
    }

    fn total_stays_below(&self, faces: &Faces<'_>, states: &[Var], bound: &Fraction) -> bool {
        let system = &self.system;
        let total: Fraction = states.iter().map(|&var| Fraction::var(var)).sum();
        let room = system.named(Expr::name("the room"), Range::with_sign(Sign::NonNegative), true);
        // Where the total is at its bound, any one state is what the others leave.
        let left = |var: Var| bound - &total + Fraction::var(var);
        let pivots = || states.iter().copied().take(4);
        let jump_keeps = |jump: &Jump| {
            let after = sum(&jump.images, states);
            let with_room =
                |var| system.substitute_var(&(bound - &after), var, &(left(var) - Fraction::var(room)));
            system.proves(&(&total - &after), false, &jump.given)
                || pivots().filter_map(with_room).any(|gap| system.proves(&gap, false, &[]))
        };
        let flow_keeps = || {
            let fall = -sum(&self.rates, states);
            system.proves(&fall, false, &[])
                || pivots().any(|var| faces.holds(&fall, &[var], HIGH, &left(var), Approach::Outside))
        };
        states.len() > 1 && (self.rates.is_empty() || flow_keeps()) && self.jumps.iter().all(jump_keeps)
    }

    fn reason(&self, state: usize, bound: &Fraction, flow_keeps: bool) -> Option<String> {
        let system = &self.system;
        let rate = self.rates.get(state)?;
        let name = system.name(state as Var);
        let edge = system.write(bound);
        if flow_keeps {
            return Some(format!("an event may take {name} past {edge}"));
        }
        let written = || {
            let there = system.substitute_var(&system.over_one_denominator(rate)?, state as Var, bound)?;
            let is_plain = |var| !matches!(*system.symbol(var), Symbol::Alias(..));
            (!there.is_zero() && there.vars().into_iter().all(is_plain))
                .then(|| system.write(&there).to_string())
        };
        let rate = Budget(20_000).run("writing a rate", written).ok()??;
        (rate.len() <= LONGEST_REASON).then(|| format!("at {name} = {edge}, {name}' = {rate}"))
    }
}

fn sum(rules: &[Fraction], states: &[Var]) -> Fraction {
    match states {
        [only] => rules[*only as usize].clone(),
        _ => states.iter().map(|&var| rules[var as usize].clone()).sum(),
    }
}

/// A displacement, counted towards the inside of a range.
fn inward(side: usize, value: Fraction) -> Fraction {
    if side == LOW { value } else { -value }
}
