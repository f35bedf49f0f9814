//! The stiff stepper: Radau IIA with five stages, which is L-stable and of order 9.
//!
//! The stages zᵢ = x(t₀ + cᵢh) − x₀ solve the collocation equations `A⁻¹z/h = f(t₀ + ch, x₀ + z)`, and the last is the
//! step. It follows RADAU (Hairer and Wanner 1996, IV.8, and 1999), at a fixed order:
//!
//! - Newton's method is simplified: it keeps the Jacobian J, which here is exact, of the step's start. It begins from
//!   the last step's polynomial.
//! - In the eigenvectors of A⁻¹, each iteration falls into one real and two complex systems (λ/h − J)·w = r.
//! - The error estimate is (γ/h − J)⁻¹·(f(t₀, x₀) − u′(t₀)), for the collocation polynomial u and the real eigenvalue
//!   γ. It is of order h⁶, so the next step is 0.9·h·error^(−1/6). There is no predictive controller.
//!
//! It is written here, not taken from a library, for two things that populations need. Errors are relative to each
//! state's own size, down to what rounding in the other states puts into it. And branches are held fixed over a step,
//! which is then cut at the switch, as a Taylor step is.

use std::iter::zip;

use rustc_hash::FxHashMap;
use verhulst_linalg::{Complex, Shifted, Sparsity};
use verhulst_numerics::{dot, max_norm};

use super::collocation::{NODES, RADAU, STAGES};
use super::lane::Lane;
use super::length::{self, TimeStep};
use super::segment::{Segment, time_tolerance};
use super::settings::Settings;
use super::stiffness::SMALLEST_SIZE;
use super::switches::Switches;
use crate::{Evaluator, Function, Id, Node, Operation, System, Unary};

const TERMS: usize = STAGES + 1;
const NEWTON_ITERATIONS: usize = 12;
const MOST_GROWTH: f64 = 6.0;
/// The range of the tolerance in force. Below it, the error estimate is mostly rounding.
/// Its top keeps a loose setting from allowing wild steps.
const TOLERANCES: (f64, f64) = (1e-13, 1e-3);
/// A step that is this part of the span is too short to matter, even near t = 0, where the time can resolve it.
const NEGLIGIBLE_STEP: f64 = 1e-25;
/// Below this step, λ/h is about to overflow.
const SHORTEST_STEP: f64 = 1e-300;
/// Steps that differ by this part, as by the rounding of their ends, can share a factorisation.
const SAME_STEP: f64 = 1e-6;
/// Rows are scaled by the states' sizes, but by no more than this ratio, which keeps the elimination from overflow.
const LEAST_ROW_SCALE: f64 = 1e-100;
/// In a step that is this small a part of the time, the guards' higher terms may be nothing but rounding.
const UNRESOLVED_STEP: f64 = 1e-8;
/// The rounding in a guard's fitted coefficient, relative to its size: the fit magnifies it some thousand times.
const FIT_ROUNDING: f64 = 1e-12;
/// How much of a missing sixth power shows between the nodes: about the largest |θ·Π(θ − cᵢ)|.
const INTERPOLATION_ERROR: f64 = 1e-3;
/// An Euler step over a singular point may change a state by this part, at which its error is near the usual 1e-12.
const EULER_CHANGE: f64 = 1e-6;
/// A state that grows by this factor is lost in the rounding of its new value, as if it had started from zero.
const FROM_ZERO: f64 = 1e20;

pub(super) struct RadauProgram {
    /// - Of a point: the branches that hold there.
    /// - Of a point and branches: the rates, the watched nodes, the guards, their sizes and the limiters' arguments.
    /// - Of the same: the Jacobian's entries at `pattern`, and then each rate's derivative by time.
    functions: [Function; 3],
    pattern: Sparsity,
}

impl RadauProgram {
    pub fn new(system: &System, switches: &Switches) -> Self {
        let mut graph = system.graph.clone();
        let size = system.states.len();
        let mut results = [system.equations(), system.watched.clone(), switches.guard_values()].concat();
        results.extend(switches.guards.iter().map(|guard| guard.size));
        results.extend(switches.limiters.iter().map(|limiter| limiter.argument));
        let mut branches = switches.branches.clone();
        let mut held = graph.variables(branches.len());
        let frozen: FxHashMap<Id, Id> = zip(&branches, &held).map(|(&branch, it)| (branch, it.id)).collect();
        let zero = graph.constant(0.0);
        let results = graph.rewrite(&results, |graph, old, copy| match (graph.node(old), graph.node(copy)) {
            // A guess at a stage may dip below 0 where the solution does not, which must not make its power NaN.
            (Node::Binary(Operation::Pow, was, _), Node::Binary(Operation::Pow, base, power)) => {
                let is_sound = graph.variable();
                branches.push(graph.binary(Operation::LessEqual, zero, was));
                held.push(is_sound);
                let clamped = graph.max(base, zero);
                let base = graph.select(is_sound.id, clamped, base);
                graph.pow(base, power)
            }
            _ => frozen.get(&old).copied().unwrap_or(copy),
        });
        let branches = Function::new(&mut graph, &system.arguments(), &branches);
        let arguments = [system.arguments(), held].concat();
        let rates = Function::new(&mut graph, &arguments, &results);
        let entries = graph.jacobian(&results[..size], &system.state_ids());
        let (entries, mut nodes): (_, Vec<Id>) = entries.into_iter().map(|(i, j, id)| ((i, j), id)).unzip();
        nodes.extend(graph.derivatives(&results[..size], system.time.id));
        let jacobian = Function::new(&mut graph, &arguments, &nodes);
        Self { functions: [branches, rates, jacobian], pattern: Sparsity { size, entries } }
    }
}

pub(super) struct Radau<'a> {
    system: &'a System,
    switches: &'a Switches,
    pattern: &'a Sparsity,
    tolerance: f64,
    branches: Evaluator,
    rates: Evaluator,
    jacobian: Evaluator,
    /// The step's first point, with its branches.
    start: Vec<f64>,
    /// All results of `rates`: at the start, then at each stage.
    results: [Vec<f64>; TERMS],
    /// The zᵢ.
    stages: [Vec<f64>; STAGES],
    /// For each state, how large it can plausibly be within the step, and what rounding alone can do to it.
    scales: Vec<(f64, f64)>,
    /// For each state, whether it is a logarithm, whose error is a relative one already.
    is_log: Vec<bool>,
    /// One for each eigenvalue, and the step that they are for.
    factors: Vec<Shifted>,
    factored_step: f64,
    may_reuse: bool,
    /// The largest rate on the Jacobian's diagonal, by which the stability of explicit steps is judged.
    pub fastest_rate: f64,
    /// The last step's polynomials, and its length if they can predict this one.
    polynomials: Vec<[f64; TERMS]>,
    addresses: Vec<usize>,
    last_step: Option<f64>,
}

impl<'a> Radau<'a> {
    pub fn new(
        system: &'a System,
        switches: &'a Switches,
        program: &'a RadauProgram,
        settings: &Settings,
    ) -> Self {
        let [branches, rates, jacobian] =
            program.functions.each_ref().map(|it| it.evaluator_on(settings.path, 1));
        let series = system.first_guard() + switches.guards.len();
        Self {
            system,
            switches,
            pattern: &program.pattern,
            // The estimate is of order 6, and so far above the true error at the end of a step.
            tolerance: (10.0 * settings.tolerance).clamp(TOLERANCES.0, TOLERANCES.1),
            branches,
            rates,
            jacobian,
            start: Vec::new(),
            results: Default::default(),
            stages: std::array::from_fn(|_| vec![0.0; system.states.len()]),
            scales: Vec::new(),
            is_log: vec![false; system.states.len()],
            factors: Vec::new(),
            factored_step: 0.0,
            may_reuse: false,
            fastest_rate: 0.0,
            polynomials: vec![[0.0; TERMS]; series],
            addresses: (0..TERMS * series).collect(),
            last_step: None,
        }
    }

    /// Moves `point` by one step, or finds that none is possible. `is_fresh` says that the last was another run's.
    pub fn step(
        &mut self,
        lane: &mut Lane,
        point: &mut [f64],
        is_fresh: bool,
    ) -> Option<(TimeStep, Segment<'_>)> {
        let size = self.pattern.size;
        self.start = [point, self.branches.at(point)].concat();
        self.results[0] = self.rates.at(&self.start).to_vec();
        if !self.results[0][..size].iter().all(|rate| rate.is_finite()) {
            return None;
        }
        let values = point[1..=size].iter().chain(&self.results[0][size..]);
        zip(&mut self.polynomials, values).for_each(|(terms, &value)| terms[0] = value);
        for logarithm in &self.system.logarithms {
            self.is_log[logarithm.state] = logarithm.mode.is_none_or(|mode| point[1 + mode] == 1.0);
        }
        if is_fresh {
            self.last_step = None;
            self.may_reuse = false;
        }
        let proposed = self.controlled_step(lane)?;
        self.last_step = Some(proposed);

        let Self { addresses, polynomials, .. } = self;
        let memory = polynomials.as_flattened();
        let mut segment = Segment {
            start: lane.time,
            end: 0.0,
            theta: 1.0,
            terms: TERMS,
            addresses,
            memory,
            outputs: None,
        };
        let step = length::adaptive(lane, &segment, self.system.first_guard(), proposed);
        segment.end = step.end;
        segment.theta = step.length / proposed;
        for (state, (value, change)) in zip(&mut point[1..], &self.stages[STAGES - 1]).enumerate() {
            let end = if segment.theta == 1.0 { *value + change } else { segment.at(state, segment.theta) };
            *value = Unary::Flush.of(end);
        }
        Some((step, segment))
    }

    /// Shortens the lane's step until it meets the tolerance, gives that length, and proposes the next.
    fn controlled_step(&mut self, lane: &mut Lane) -> Option<f64> {
        let least = lane.step_end(time_tolerance(lane.time).max(NEGLIGIBLE_STEP * (lane.stop - lane.time))).1;
        let mut jacobian = None;
        let mut growth = MOST_GROWTH;
        loop {
            let step = lane.step_end(lane.step).1;
            let may_reuse = std::mem::take(&mut self.may_reuse);
            if (lane.stalls % 256 == 255 || growth == 1.0 && step <= least) && self.euler_step(least) {
                lane.step = least;
                return Some(least);
            }
            if step < SHORTEST_STEP {
                return None;
            }
            if !(may_reuse && (step / self.factored_step - 1.0).abs() < SAME_STEP) {
                let finite = |&entry: &f64| if entry.is_finite() { entry } else { 0.0 };
                let evaluate = || Vec::from_iter(self.jacobian.at(&self.start).iter().map(finite));
                let entries = jacobian.get_or_insert_with(evaluate);
                self.factorise(step, entries)?;
            }
            let iterations = self.solve_stages(step);
            let error = iterations.map_or(f64::NAN, |_| self.error(step));
            let factor = 0.9 * error.powf(-1.0 / TERMS as f64);
            if error <= 1.0 {
                let factor = factor.min(growth);
                // Factorising a large matrix costs more than a slightly longer step gains.
                self.may_reuse =
                    self.pattern.size > 24 && iterations <= Some(3) && (0.95..1.5).contains(&factor);
                let uncut = if lane.time + step >= lane.stop { lane.step } else { 0.0 };
                lane.step = if self.may_reuse { step } else { (step * factor).max(uncut) };
                return Some(step);
            }
            self.last_step = None;
            lane.step = step * if error.is_nan() { 0.3 } else { factor.max(0.01) };
            growth = 1.0;
        }
    }

    /// Factorises each λ/h − J, and finds the states' scales.
    fn factorise(&mut self, step: f64, jacobian: &[f64]) -> Option<()> {
        let Sparsity { size, ref entries } = *self.pattern;
        let states = &self.start[1..=size];
        let mut damping = vec![1.0 / step; size];
        let by_time = &jacobian[entries.len()..];
        let mut inflow: Vec<f64> = by_time.iter().map(|rate| (rate * self.start[0]).abs()).collect();
        for (&(row, column), entry) in zip(entries, jacobian) {
            inflow[row] += (entry * states[column]).abs();
            damping[row] += if row == column { entry.abs() } else { 0.0 };
        }
        self.fastest_rate = damping.iter().fold(0.0, |fastest, damping| fastest.max(damping - 1.0 / step));
        let scale = |k: usize| {
            let roundoff = 16.0 * f64::EPSILON * inflow[k] / damping[k];
            (states[k].abs() + self.results[0][k].abs() / damping[k] + roundoff, roundoff)
        };
        self.scales = (0..size).map(scale).collect();
        let sizes = self.scales.iter().map(|&(size, _)| size);
        let largest = sizes.clone().fold(SMALLEST_SIZE, f64::max);
        let rows: Vec<f64> = sizes.map(|size| step / (size / largest).max(LEAST_ROW_SCALE)).collect();
        let factors =
            RADAU.modes.iter().map(|mode| Shifted::new(mode.value / step, self.pattern, jacobian, &rows));
        self.factors = factors.collect::<Option<_>>()?;
        self.factored_step = step;
        Some(())
    }

    /// The error that a state may have.
    fn error_bound(&self, state: usize) -> f64 {
        let (size, roundoff) = self.scales[state];
        let before = self.start[1 + state];
        let after = (before + self.stages[STAGES - 1][state]).abs();
        if self.is_log[state] {
            return self.tolerance + roundoff + 16.0 * f64::EPSILON * after;
        }
        // A wild guess at the step's end must not widen its own bound: the Jacobian does not hold out there.
        let after = if before == 0.0 { after } else { after.min(10.0 * size) };
        self.tolerance * before.abs().max(after).max(SMALLEST_SIZE) + roundoff
    }

    fn evaluate_stages(&mut self, step: f64) {
        for (stage, node) in NODES.iter().enumerate() {
            let time = self.start[0] + if self.system.time_runs() { node * step } else { 0.0 };
            let states = zip(&self.start[1..], &self.stages[stage]).map(|(start, change)| start + change);
            let rest = self.start[1 + self.pattern.size..].iter().copied();
            self.results[1 + stage].clear();
            self.results[1 + stage].extend(self.rates.call([time].into_iter().chain(states).chain(rest)));
        }
    }

    /// How far the collocation polynomial misses one state's equation: at the start (0), or at a stage (from 1).
    fn defect(&self, point: usize, state: usize, step: f64) -> f64 {
        let slope: f64 = zip(&RADAU.slopes[point], &self.stages).map(|(weight, z)| weight * z[state]).sum();
        self.results[point][state] - slope / step
    }

    /// Solves the collocation equations by simplified Newton iterations, and says how many it took.
    fn solve_stages(&mut self, step: f64) -> Option<usize> {
        let size = self.pattern.size;
        for (stage, node) in zip(&mut self.stages, NODES) {
            for (change, terms) in zip(stage, &self.polynomials) {
                let at = |s: f64| terms[1..].iter().rev().fold(0.0, |value, term| (value + term) * s);
                *change = self.last_step.map_or(0.0, |last| at(1.0 + node * step / last) - at(1.0));
            }
        }
        let mut residuals = vec![[0.0; STAGES]; size];
        let mut corrections = residuals.clone();
        let mut modal = vec![Complex::ZERO; size];
        let mut last_norm = f64::INFINITY;
        for iteration in 1..=NEWTON_ITERATIONS {
            self.evaluate_stages(step);
            for (state, residual) in residuals.iter_mut().enumerate() {
                *residual = std::array::from_fn(|stage| self.defect(1 + stage, state, step));
            }
            corrections.fill([0.0; STAGES]);
            for (mode, factors) in zip(&RADAU.modes, &self.factors) {
                for (entry, residual) in zip(&mut modal, &residuals) {
                    *entry = zip(&mode.left, residual).map(|(a, b)| a * b).sum();
                }
                factors.solve_in_place(&mut modal);
                for (correction, entry) in zip(&mut corrections, &modal) {
                    zip(correction, &mode.right).for_each(|(sum, right)| *sum += (right * entry).re);
                }
            }
            let mut norm: f64 = 0.0;
            for (state, correction) in corrections.iter().enumerate() {
                zip(&mut self.stages, correction).for_each(|(stage, correction)| stage[state] += correction);
                let change =
                    correction.iter().map(|entry| entry.abs()).sum::<f64>() / self.error_bound(state);
                norm = norm.max(Some(change).filter(|change| !change.is_nan())?);
            }
            let rate = norm / std::mem::replace(&mut last_norm, norm);
            // Within the bound, fast contraction leaves little to gain, and slow contraction is rounding.
            let is_done = iteration > 1 && norm <= 1.0 && !(0.05..=0.5).contains(&rate) && !rate.is_nan();
            if norm <= 0.05 || is_done {
                return Some(iteration);
            }
            // States that start at zero get their first values one after another, which looks like no progress.
            if iteration > 4 && rate > 0.9 {
                return None;
            }
        }
        None
    }

    /// Fits the polynomials, and gives the step's error as a part of what is allowed.
    fn error(&mut self, step: f64) -> f64 {
        let size = self.pattern.size;
        if self.results[0].len() > size {
            self.evaluate_stages(step);
        }
        for (series, terms) in self.polynomials.iter_mut().enumerate() {
            let changes: [f64; STAGES] = std::array::from_fn(|stage| match series < size {
                true => self.stages[stage][series],
                false => self.results[1 + stage][series] - terms[0],
            });
            (0..STAGES).for_each(|power| terms[1 + power] = dot(RADAU.coefficients.row(power), &changes));
        }
        // Solving with γ/h − J filters out the stiff part of the defect.
        let mut defects: Vec<Complex> = (0..size).map(|state| self.defect(0, state, step).into()).collect();
        self.factors[0].solve_in_place(&mut defects);
        let mut error = max_norm((0..size).map(|state| defects[state].re / self.error_bound(state)));
        if error.is_nan() || step < UNRESOLVED_STEP * self.start[0].abs() {
            return error;
        }
        let course = |place: usize| self.results.iter().map(move |results| results[place]);
        let guards = self.switches.guards.len();
        for (series, terms) in self.polynomials.iter().enumerate().skip(size) {
            let sizes = course(if series < self.system.first_guard() { series } else { series + guards });
            let scale = sizes.map(f64::abs).fold(SMALLEST_SIZE, f64::max);
            // The missing sixth power, judged by the two before.
            for power in [STAGES - 1, STAGES] {
                let term = (terms[power].abs() / scale - FIT_ROUNDING).max(0.0);
                error =
                    error.max(INTERPOLATION_ERROR * term.powf(TERMS as f64 / power as f64) / self.tolerance);
            }
        }
        for (place, limiter) in zip(self.polynomials.len() + guards.., &self.switches.limiters) {
            let first = self.results[0][place];
            let moved = course(place).map(|value| (value - first).abs()).fold(0.0, f64::max);
            let allowed = if limiter.is_angle { 0.5 } else { 4.0 + 0.5 * first.abs() };
            error = error.max((moved / allowed).powi(TERMS as i32));
        }
        error
    }

    /// An Euler step too short to matter, over a point where the solution has no polynomial, as at a root's zero.
    /// It is refused if it would change any state much, except to start one from zero or to empty one.
    fn euler_step(&mut self, step: f64) -> bool {
        let change = |state: usize| {
            let value = self.start[1 + state];
            let change = step * self.results[0][state];
            let may_empty = self.switches.guards.iter().any(|guard| guard.empties == Some(state));
            if may_empty && value > 0.0 && value + change < 0.0 {
                return Some(-value);
            }
            let starts = value == 0.0 || change / value > FROM_ZERO;
            (starts || change.abs() <= EULER_CHANGE * value.abs()).then_some(change)
        };
        let Some(changes) = (0..self.pattern.size).map(change).collect::<Option<Vec<_>>>() else {
            return false;
        };
        self.polynomials.iter_mut().for_each(|terms| terms[1..].fill(0.0));
        zip(&mut self.polynomials, &changes).for_each(|(terms, &change)| terms[1] = change);
        self.stages[STAGES - 1] = changes;
        true
    }
}

#[cfg(test)]
mod tests {
    use crate::step::tests::{FORCED, LOGISTIC, OSCILLATOR, PROTHERO_ROBINSON, system};
    use crate::{Method, Settings, Solver};

    #[test]
    fn the_error_follows_the_tolerance() {
        for tolerance in [1e-5, 1e-8, 1e-11] {
            for problem in [LOGISTIC, OSCILLATOR, FORCED] {
                let run = problem.solve(Method::Stiff, tolerance);
                assert!(
                    run.error < 10.0 * tolerance && run.stiff_steps == run.steps,
                    "at {tolerance}: {run:?}"
                );
            }
        }
    }

    #[test]
    fn stiffness_does_not_hold_the_steps_back() {
        let run = PROTHERO_ROBINSON.solve(Method::Stiff, 1e-10);
        assert!(run.error < 1e-9 && run.steps < 200, "{run:?}");
    }

    #[test]
    fn a_step_of_decay_is_the_pade_approximant_of_order_nine() {
        // The stability function is the (4, 5) Padé approximant of eᶻ (Hairer and Wanner 1996, IV.3 and IV.5).
        let at = |z: f64, terms: &[f64]| terms.iter().rev().fold(0.0, |sum, term| sum * z + term);
        let above = [15120.0, 6720.0, 1260.0, 120.0, 5.0];
        let below = [15120.0, -8400.0, 2100.0, -300.0, 25.0, -1.0];
        let settings = Settings { method: Method::Stiff, tolerance: 1e-4, ..Settings::default() };
        let solver = Solver::new(system("init x = 1\nx' = -x"), settings);
        let mut batch = solver.batch(1);
        let mut product = 1.0;
        batch.start(&[[]]);
        batch.observe(20.0, &mut |_: usize, segment: &crate::Segment<'_>| {
            product *= at(segment.start - segment.end, &above) / at(segment.start - segment.end, &below);
        });
        assert!((batch.state(0, 0) / product - 1.0).abs() < 1e-11, "{} for {product}", batch.state(0, 0));
        // The steps are long enough to tell the approximant from eᶻ.
        assert!((product / (-20f64).exp() - 1.0).abs() > 1e-8);
    }
}
