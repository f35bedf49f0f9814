//! The largest Lyapunov exponent alone, `lim ln|v(t)|/t` for one tangent vector v (Benettin, Galgani and Strelcyn 1976).
//!
//! The vector follows the exact variational equation, in any number of lanes. It is kept near length 1 by powers of
//! two, which round nothing, and only their exponents are summed. So a logarithm is taken only when it is asked for.

use std::f64::consts::LN_2;

use verhulst_engine::{Batch, Clock, Seed, Settings, Solver, System, Tangent, Unary};
use verhulst_numerics::norm;
use verhulst_study::TimeSpan;

/// Between rescalings, a flow's tangent should grow or shrink by no more than about 2 to this power.
const DOUBLINGS: f64 = 60.0;
/// A flow's first rescaling comes after this part of the span, from which some twenty doublings reach any interval;
/// or after this part of the starting time, which is thousands of that time's roundings.
const FIRST_INTERVAL: f64 = 1e-7;
const FIRST_INTERVAL_OF_START: f64 = 1e-12;

/// A flow is given up once this many intervals in a row have gone at a pace that would need the second number in all.
pub(super) const TRIAL_INTERVALS: u32 = 2000;
const MOST_INTERVALS: f64 = 1e7;

/// Whether the time that is `left` is out of reach, if the trial's intervals `covered` this much.
pub(super) fn is_hopeless(covered: f64, left: f64) -> bool {
    left * f64::from(TRIAL_INTERVALS) > MOST_INTERVALS * covered
}

/// A system with one tangent vector.
pub(super) struct SingleTangent {
    pub solver: Solver,
    pub span: TimeSpan,
    /// The vector's first state, and the unit of each entry.
    first: usize,
    scales: Vec<f64>,
    /// The first vector, in the states' own units.
    start: Vec<f64>,
    /// The state in which a map sums its exponents.
    doublings: Option<usize>,
}

/// What one lane of a flow keeps beside its states.
#[derive(Clone, Copy)]
pub(super) struct Rescaling {
    doublings: f64,
    /// The time until the next rescaling.
    interval: f64,
    /// Whether the vector shrinks so fast that the span would take too many rescalings, and was given up.
    pub is_hopeless: bool,
}

/// Rescales a map's tangent at every step.
fn keep_in_range(system: &mut System, tangent: Tangent) -> usize {
    let graph = &mut system.graph;
    let entries = &mut system.states[tangent.first..];
    let mut size = entries[0].equation;
    for entry in &entries[1..] {
        let sizes = [size, entry.equation].map(|value| graph.unary(Unary::Abs, value));
        size = graph.add(sizes[0], sizes[1]);
    }
    let rescaler = graph.unary(Unary::Rescaler, size);
    let exponent = graph.unary(Unary::Exponent, size);
    entries.iter_mut().for_each(|entry| entry.equation = graph.mul(entry.equation, rescaler));
    system.add_state("the sum of exponents", 0.0, |graph, sum| graph.add(sum, exponent))
}

impl SingleTangent {
    /// The vector starts as `direction`, in units of the `scales`.
    pub fn new(
        mut system: System,
        settings: Settings,
        span: TimeSpan,
        scales: Vec<f64>,
        direction: &[f64],
    ) -> Self {
        let start: Vec<f64> = direction.iter().zip(&scales).map(|(entry, scale)| entry * scale).collect();
        let tangent = system.add_tangents(&[Seed::State(0)])[0];
        for (state, &entry) in system.states[tangent.first..].iter_mut().zip(&start) {
            state.initial = system.graph.constant(entry);
        }
        let doublings = (system.clock == Clock::Discrete).then(|| keep_in_range(&mut system, tangent));
        Self { solver: Solver::new(system, settings), span, first: tangent.first, scales, start, doublings }
    }

    /// As it is at the start.
    pub fn rescaling(&self) -> Rescaling {
        let short =
            (FIRST_INTERVAL * self.span.length()).max(FIRST_INTERVAL_OF_START * self.span.start.abs());
        Rescaling {
            doublings: 0.0,
            interval: if self.solver.is_discrete() { 1.0 } else { short },
            is_hopeless: false,
        }
    }

    fn length(&self, batch: &Batch<'_>, lane: usize) -> f64 {
        norm((self.first..).zip(&self.scales).map(|(state, scale)| batch.state(lane, state) / scale))
    }

    /// The logarithm of the length that the vector would have without its rescalings.
    pub fn log_length(&self, batch: &Batch<'_>, lane: usize, rescaling: &Rescaling) -> f64 {
        let doublings = self.doublings.map_or(rescaling.doublings, |sum| batch.state(lane, sum));
        LN_2 * doublings + self.length(batch, lane).ln()
    }

    pub fn advance(&self, batch: &mut Batch<'_>, lanes: &mut [Rescaling], to: f64) {
        if self.doublings.is_some() {
            return batch.advance(to);
        }
        let mut rounds = 0;
        let mut marks: Vec<f64> = (0..lanes.len()).map(|lane| batch.time(lane)).collect();
        while (0..lanes.len())
            .any(|k| batch.failure(k).is_none() && batch.time(k) < to && !lanes[k].is_hopeless)
        {
            rounds += 1;
            for (lane, mark) in marks.iter_mut().enumerate().filter(|_| rounds % TRIAL_INTERVALS == 0) {
                let time = batch.time(lane);
                lanes[lane].is_hopeless |= time < to && is_hopeless(time - *mark, self.span.end - time);
                *mark = time;
            }
            let end = |k: usize| {
                if lanes[k].is_hopeless { batch.time(k) } else { to.min(batch.time(k) + lanes[k].interval) }
            };
            let ends: Vec<f64> = (0..lanes.len()).map(end).collect();
            batch.advance_each(&|lane| ends[lane], None);
            for (lane, rescaling) in lanes.iter_mut().enumerate() {
                let length = self.length(batch, lane);
                let length = if length.is_normal() { length } else { 1.0 };
                let exponent = Unary::Exponent.of(length);
                for state in self.first..self.first + self.scales.len() {
                    batch.set_state(lane, state, batch.state(lane, state) * Unary::Rescaler.of(length));
                }
                rescaling.doublings += exponent;
                if !self.solver.is_discrete() && ends[lane] < to {
                    let factor = (DOUBLINGS / exponent.abs()).min(2.0);
                    rescaling.interval = (rescaling.interval * factor).min(self.span.length() / 64.0);
                }
            }
        }
    }

    /// Takes a single run on to the time `to`, and gives the logarithm of the vector's stretch on the way. A vector
    /// that is wiped out gives −∞, and begins afresh.
    pub fn stretch(&self, batch: &mut Batch<'_>, rescaling: &mut Rescaling, to: f64) -> f64 {
        let doublings = |batch: &Batch<'_>| self.doublings.map(|sum| batch.state(0, sum));
        let earlier = doublings(batch);
        let before = self.log_length(batch, 0, rescaling);
        self.advance(batch, std::slice::from_mut(rescaling), to);
        let after = self.log_length(batch, 0, rescaling);
        if rescaling.is_hopeless {
            return f64::NAN;
        }
        if after == f64::NEG_INFINITY {
            // No power of two rescales a length in the highest binade, so that too leaves 0, but with a risen exponent.
            if doublings(batch) > earlier {
                return f64::INFINITY;
            }
            (self.first..).zip(&self.start).for_each(|(k, &entry)| batch.set_state(0, k, entry));
        }
        after - before
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cat_map_stretches_by_its_eigenvalue_far_past_overflow() {
        // [[2, 1], [1, 1]] has the eigenvalue (3 + √5)/2, whose 5,000th power is 1e2090.
        let model =
            verhulst_model::Model::parse("init x = 0, y = 0\nx(t+1) = 2*x + y\ny(t+1) = x + y").unwrap();
        let span = TimeSpan::of(&model, None).unwrap();
        let largest = SingleTangent::new(
            System::new(&model, &[]).unwrap(),
            Settings::default(),
            span,
            vec![1.0, 7.0],
            &[1.0, -1.0],
        );
        let mut batch = largest.solver.batch(1);
        batch.start(&[[]]);
        let [_, stretch] = [50.0, 5050.0].map(|to| largest.stretch(&mut batch, &mut largest.rescaling(), to));
        assert!((stretch / 5000.0 - (1.5 + 1.25f64.sqrt()).ln()).abs() < 1e-14);
    }
}
