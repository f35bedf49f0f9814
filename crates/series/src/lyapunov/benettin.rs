//! The discrete QR method (Benettin, Galgani, Giorgilli and Strelcyn 1980; Shimada and Nagashima 1979).
//!
//! Tangent vectors follow `v⁺ = J·v` in a map and `v' = J·v` in a flow, and are made orthonormal again before they lose
//! their digits. Exponent k is the mean rate of the logarithm of the k-th stretch. Two or more vectors make a
//! [`TangentFrame`]; one needs only rescaling, and is left to [`SingleTangent`].
//! Lengths are in units of each state's own size.

use verhulst_engine::{Batch, Cause, Clock, Id, Jacobian, Node, Operation, Seed, Solver, System, Unary};
use verhulst_study::{Error, Result, TimeSpan};
use verhulst_words::short;

use super::average::Averages;
use super::frame::{Deformation, TangentFrame};
use super::largest::{SingleTangent, TRIAL_INTERVALS, is_hopeless};
use crate::horizon::Horizon;

/// A flow's span is measured in this many ticks.
const TICKS: u64 = 2048;
/// What counts as noise in a product with the Jacobian (some tens of roundings), and in an integrated tangent (a
/// hundred times the solver's usual tolerance).
const MAP_NOISE: f64 = 1e-14;
const FLOW_NOISE: f64 = 1e-10;
/// The deformation that an interval between orthonormalisations aims at, and that at which it is taken again, shorter.
const AIMED_DEFORMATION: f64 = 5.0;
const WORST_DEFORMATION: f64 = 14.0;
/// No interval is shorter than these parts of the span and of the starting time, which keep it far above time's rounding.
const SHORTEST: f64 = 1e-10;
const SHORTEST_OF_START: f64 = 1e-13;

/// The averages, and how many measured steps of a map land exactly on a corner.
type Averaged = Result<(Averages, u64)>;

pub(super) fn largest(system: &System, horizon: &Horizon) -> Averaged {
    let direction = TangentFrame::new(system.states.len(), 1).vectors;
    let largest = SingleTangent::new(
        system.clone(),
        horizon.settings,
        horizon.span,
        horizon.scales.clone(),
        &direction,
    );
    let mut rescaling = largest.rescaling();
    if system.clock == Clock::Discrete {
        return along_map(system, horizon, &largest.solver, 1, |batch, jacobian, sums| {
            let stretch = largest.stretch(batch, &mut rescaling, batch.time(0) + 1.0);
            // Where the derivative is exactly 0, rounding can still leave something of the vector.
            sums[0] += if jacobian.iter().all(|entry| entry.2 == 0.0) { f64::NEG_INFINITY } else { stretch };
        });
    }
    along_flow(system, horizon, &largest.solver, 1, rescaling, |rescaling, batch, to, sums| {
        sums[0] = largest.stretch(batch, rescaling, to);
        let has_collapsed = sums[0] == f64::NEG_INFINITY;
        Deformation { greatest: if has_collapsed { 0.0 } else { sums[0].abs() }, has_collapsed }
    })
}

/// The first `count` exponents.
pub(super) fn spectrum(system: &System, horizon: &Horizon, count: usize) -> Averaged {
    let size = system.states.len();
    let mut frame = TangentFrame::new(size, count);
    let mut images = vec![0.0; size * count];
    let mut terms = images.clone();
    if system.clock == Clock::Discrete {
        let solver = Solver::new(system.clone(), horizon.settings);
        return along_map(system, horizon, &solver, count, |batch, jacobian, sums| {
            batch.advance(batch.time(0) + 1.0);
            images.fill(0.0);
            terms.fill(0.0);
            for &(row, column, entry) in jacobian {
                for first in (0..images.len()).step_by(size) {
                    let term = entry * frame.vectors[first + column];
                    images[first + row] += term;
                    terms[first + row] += term.abs();
                }
            }
            frame.orthonormalise(&mut images, &mut terms, MAP_NOISE, sums);
        });
    }
    let mut variational = system.clone();
    variational.add_tangents(&(0..count).map(Seed::State).collect::<Vec<_>>());
    let solver = Solver::new(variational, horizon.settings);
    along_flow(system, horizon, &solver, count, frame, |frame, batch, to, sums| {
        for (k, entry) in frame.vectors.iter().enumerate() {
            batch.set_state(0, size + k, entry * horizon.scales[k % size]);
        }
        let was_sliding = !batch.is_plain(0);
        batch.advance(to);
        // A slide leaves of the direction across the switch only the rounding of the whole vector.
        let least = f64::from(was_sliding || !batch.is_plain(0));
        for (k, (image, term)) in images.iter_mut().zip(&mut terms).enumerate() {
            *image = batch.state(0, size + k) / horizon.scales[k % size];
            *term = image.abs().max(least);
        }
        frame.orthonormalise(&mut images, &mut terms, FLOW_NOISE, sums)
    })
}

pub(super) fn check_run(batch: &Batch<'_>, system: &System) -> Result<()> {
    batch.failure(0).map_or(Ok(()), |failure| Err(Error::failed_run(failure, system)))
}

pub(super) fn overflow() -> Error {
    Error::math("a tangent vector overflowed within one step")
        .help("a derivative of the equations passes 1e308: look for a state that is running away")
}

fn too_fast() -> Error {
    Error::math("the fastest directions shrink too quickly to be followed for so long")
        .help("ask for the largest exponent alone with --count 1, or shorten the span")
}

pub(super) fn is_too_fast(error: &Error) -> bool {
    error.to_string() == too_fast().to_string()
}

/// The error for a point at which some derivative is not finite.
fn singularity(system: &System, time: f64, states: &[f64]) -> Option<Error> {
    let mut jacobian = Jacobian::new(system);
    let entry = jacobian.at(time, states).entries.iter().position(|entry| !entry.is_finite())?;
    Some(no_derivative(system, time, jacobian.places[entry]))
}

fn no_derivative(system: &System, time: f64, (row, column): (usize, usize)) -> Error {
    let [of, by] = [row, column].map(|state| &system.states[state].name);
    Error::math(format!("at t = {} the equation of {of} has no finite derivative by {by}", short(time)))
        .help("look for a root or a fractional power of something that has reached 0")
}

/// `advance` goes on to a time, and adds the logarithms of the stretches on the way.
pub(super) fn measure(
    span: TimeSpan,
    is_stepped: bool,
    count: usize,
    mut advance: impl FnMut(f64, &mut [f64]) -> Result<()>,
) -> Result<Averages> {
    let ticks = if is_stepped { span.measured() as u64 } else { TICKS };
    let tick = span.measured() / ticks as f64;
    let mut sums = vec![0.0; count];
    let mut averages = Averages::new(count, ticks, tick);
    advance(span.skip, &mut sums)?;
    for done in 1..=ticks {
        sums.fill(0.0);
        advance(span.skip + done as f64 * tick, &mut sums)?;
        averages.add(&sums);
    }
    Ok(averages)
}

/// The solver's first states are the map's. `step` takes its batch and the tangents one step on, and adds the
/// logarithms of the stretches. It is given the row, column and value of each entry of the scaled Jacobian.
fn along_map(
    system: &System,
    horizon: &Horizon,
    solver: &Solver,
    count: usize,
    mut step: impl FnMut(&mut Batch<'_>, &[(usize, usize, f64)], &mut [f64]),
) -> Averaged {
    let Horizon { span, scales, .. } = horizon;
    let mut system = system.clone();
    let reachable = system.graph.reachable(system.equations());
    let gap = |id: Id| match system.graph.node(id) {
        _ if !horizon.has_corners => None,
        Node::Binary(Operation::Min | Operation::Max, a, b) => Some(system.graph.sub(a, b)),
        Node::Unary(Unary::Abs, a) => Some(a),
        _ => None,
    };
    let gaps: Vec<Id> = reachable.into_iter().filter_map(gap).collect();
    let mut jacobian = Jacobian::with_extra(&system, &gaps);
    let factors: Vec<_> = jacobian.places.iter().map(|&(i, j)| (i, j, scales[j] / scales[i])).collect();
    let mut scaled = factors.clone();

    let mut batch = solver.batch(1);
    batch.start(&[[]]);
    // The tangents need no longer to settle than they are then measured for.
    let settling = span.skip - span.measured().max(1000.0);
    if settling > span.start {
        let plain = Solver::new(system.clone(), horizon.settings);
        let mut lead_in = plain.batch(1);
        lead_in.start(&[[]]);
        lead_in.advance(settling);
        batch.continue_from(&lead_in);
    }
    let mut state = vec![0.0; scales.len()];
    let mut corners = 0;
    let averages = measure(*span, true, count, |to, sums| {
        while batch.time(0) < to && batch.failure(0).is_none() {
            let time = batch.time(0);
            state.iter_mut().enumerate().for_each(|(k, value)| *value = batch.state(0, k));
            let slopes = jacobian.at(time, &state);
            corners += u64::from(time >= span.skip && slopes.extra.contains(&0.0));
            if let Some(k) = slopes.entries.iter().position(|entry| !entry.is_finite()) {
                return Err(no_derivative(&system, time, jacobian.places[k]));
            }
            (0..scaled.len()).for_each(|k| scaled[k].2 = factors[k].2 * slopes.entries[k]);
            step(&mut batch, &scaled, sums);
        }
        match batch.failure(0).map(|failure| failure.cause) {
            Some(Cause::BlowUp(k) | Cause::Plunge(k) | Cause::Undefined(k)) if k >= state.len() => {
                Err(overflow())
            }
            _ => check_run(&batch, &system),
        }
    })?;
    Ok((averages, corners))
}

/// A flow, with or without events. `carry` takes the `tangents` and the solver's batch on to a time, and gives the
/// logarithms of the stretches. An interval that deforms them too far is taken again, shorter.
fn along_flow<T: Clone>(
    system: &System,
    horizon: &Horizon,
    solver: &Solver,
    count: usize,
    mut tangents: T,
    mut carry: impl FnMut(&mut T, &mut Batch<'_>, f64, &mut [f64]) -> Deformation,
) -> Averaged {
    let span = horizon.span;
    let is_smooth = horizon.is_smooth;
    let is_stepped = solver.is_discrete();
    let mut batch = solver.batch(1);
    batch.start(&[[]]);
    let settling = span.skip - if is_stepped { span.measured() } else { 0.25 * span.measured() };
    if settling > span.start {
        let plain = Solver::new(system.clone(), horizon.settings);
        let mut lead_in = plain.batch(1);
        lead_in.start(&[[]]);
        lead_in.advance(settling);
        check_run(&lead_in, system)?;
        batch.continue_from(&lead_in);
    }
    let shortest = (SHORTEST * span.length()).max(SHORTEST_OF_START * span.start.abs());
    let mut interval = if is_stepped { 1.0 } else { 100.0 * shortest };
    let mut trial = (0, batch.time(0));

    let averages = measure(span, is_stepped, count, |to, sums| {
        while batch.time(0) < to {
            trial = if trial.0 < TRIAL_INTERVALS { (trial.0 + 1, trial.1) } else { (0, batch.time(0)) };
            if trial.0 == TRIAL_INTERVALS && is_hopeless(batch.time(0) - trial.1, span.end - batch.time(0)) {
                return Err(too_fast());
            }
            let from = batch.time(0);
            let end = to.min(from + interval);
            // A vector that is set afresh collapses onto a switch only as the run begins to slide along it.
            if !batch.is_plain(0) {
                batch.restart(from);
            }
            let before = batch.states(0);
            let mut carried = tangents.clone();
            let mut added = vec![0.0; count];
            let deformation = carry(&mut carried, &mut batch, end, &mut added);
            check_run(&batch, solver.system()).map_err(|error| {
                singularity(system, from, &before[..system.states.len()]).unwrap_or(error)
            })?;
            if batch.time(0) < end && added[0].is_nan() {
                return Err(too_fast());
            }
            // Only a jump or a switch can truly wipe a direction out.
            let is_spoilt =
                deformation.greatest > WORST_DEFORMATION || deformation.has_collapsed && is_smooth;
            if is_spoilt && !is_stepped && end - from > 2.0 * shortest {
                before.iter().enumerate().for_each(|(state, &value)| batch.set_state(0, state, value));
                batch.restart(from);
                interval = ((end - from) / 8.0).max(shortest);
                continue;
            }
            tangents = carried;
            sums.iter_mut().zip(added).for_each(|(sum, added)| *sum += added);
            if !is_stepped {
                let fitting = (end - from) * AIMED_DEFORMATION / deformation.greatest;
                interval = fitting.min(1.5 * interval).clamp(shortest, span.length());
            }
        }
        Ok(())
    })?;
    Ok((averages, 0))
}
