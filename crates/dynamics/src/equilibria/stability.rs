//! The eigenvalues at an equilibrium, with how far each can be trusted, and the fate of the absent species.

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::extent;

use crate::linear_algebra::{submatrix, support};
use crate::newton::{Newton, NewtonRoot};
use crate::spectrum::{self, Eigenmode};
use crate::state_space::StateSpace;
use crate::tolerance::ROUNDING;
use crate::{floquet, laws};

/// A multiplier whose logarithm is larger than this may have lost digits to overflow or underflow on the way.
const LARGEST_PLAIN_LOG: f64 = 400.0;
/// Of the logarithms of a season's multipliers. Past it, the error of the largest swamps the smallest.
const WIDEST_PLAIN_SPREAD: f64 = 12.0;

/// Empty if the equations have no derivative there.
pub fn modes(newton: &Newton<'_>, root: &NewtonRoot) -> Vec<Eigenmode> {
    spectrum(newton, root).0
}

/// The modes, and for a map the logarithms of the multipliers, which hold where those leave the range of numbers.
pub fn spectrum(newton: &Newton<'_>, root: &NewtonRoot) -> (Vec<Eigenmode>, Vec<Complex>) {
    let space = newton.space;
    let (plain, is_coupled) = plain_modes(newton, root);
    if space.is_flow() {
        return (plain, Vec::new());
    }
    let log =
        |mode: &Eigenmode| Complex::new(mode.value.norm().ln(), (mode.value.im + 0.0).atan2(mode.value.re));
    let plain_logs: Vec<Complex> = plain.iter().map(log).collect();
    let (least, most) = extent(plain_logs.iter().map(|log| log.re));
    let is_extreme = plain.is_empty()
        || most.max(-least) > LARGEST_PLAIN_LOG
        || space.is_seasonal() && is_coupled && most - least > WIDEST_PLAIN_SPREAD;
    let Some(logs) = is_extreme.then(|| floquet::logs(space, &root.state, newton.period)).flatten() else {
        return (plain, plain_logs);
    };
    let moved: Vec<f64> = root.state.iter().map(|x| x * (1.0 + root.error)).collect();
    let moved = (root.error > 0.0).then(|| floquet::logs(space, &moved, newton.period)).flatten();
    let mode = |(k, &log): (usize, &Complex)| {
        let shift = moved.as_ref().map_or(0.0, |moved| (0.5 * moved[k].re).tanh() - (0.5 * log.re).tanh());
        floquet::mode(log, 100.0 * space.rule.precision() + 4.0 * shift.abs())
    };
    (logs.iter().enumerate().map(mode).collect(), logs)
}

/// From the Jacobian as one matrix. Also whether any two states affect each other.
///
/// An eigenvalue's error bound is twice what it moves when the point is moved by its own error. That needs no tolerance
/// in the model's units, and also catches multiple roots and the corners of `max` and `min`.
fn plain_modes(newton: &Newton<'_>, root: &NewtonRoot) -> (Vec<Eigenmode>, bool) {
    let space = newton.space;
    let precision = space.rule.precision();
    let error = root.error.max(10.0 * precision);
    // Within one season, the least trace of a fast invader can grow to fill the system.
    let trace = if space.is_seasonal() { 0.0 } else { ROUNDING };
    let perturbed = |(sign, alternates): (f64, bool)| {
        let moved = |(k, &x): (usize, &f64)| {
            let sign = if alternates && k % 2 == 1 { -sign } else { sign };
            x + sign * if x == 0.0 { trace * space.scale[k] } else { error * x }
        };
        root.state.iter().enumerate().map(moved).collect::<Vec<f64>>()
    };
    let ways = [(1.0, false), (-1.0, false), (1.0, true), (-1.0, true)];
    let ways = ways.into_iter().take(if space.size() > 30 { 1 } else { 4 });
    let points: Vec<_> = [root.state.clone()].into_iter().chain(ways.map(perturbed)).collect();
    let laws = space.laws_at(&root.state);
    let jacobians: Vec<Matrix> =
        newton.images(&points).iter().map(|image| laws::reduced(&laws, &image.by_state)).collect();
    let of_block = |block: Vec<usize>| {
        let of = |jacobian| spectrum::block_modes(jacobian, &block, space.is_flow(), 100.0 * precision);
        let mut modes = of(&jacobians[0])?;
        for moved in jacobians[1..].iter().filter_map(of) {
            for (mode, moved) in modes.iter_mut().zip(moved) {
                mode.error_bound = mode.error_bound.max(2.0 * (moved.margin - mode.margin).abs());
            }
        }
        Some(modes)
    };
    let blocks = spectrum::blocks_of(&jacobians[0]);
    let is_coupled = blocks.len() < jacobians[0].rows;
    let all: Option<Vec<_>> = blocks.into_iter().map(of_block).collect();
    (spectrum::sorted(all.unwrap_or_default().concat()), is_coupled)
}

/// The groups of absent states that nothing present produces, each with its invasion rate: the leading eigenvalue of
/// its block of the Jacobian, or in a map the logarithm of the spectral radius.
pub fn invaders(space: &StateSpace, state: &[f64]) -> Vec<(Vec<usize>, f64)> {
    let present = crate::search::closure(space, &space.inputs, 1, support(state));
    let absent: Vec<usize> = space
        .variables()
        .filter(|&k| !present[k] && space.is_produced[k] && space.region[k].0 == 0.0)
        .collect();
    let among = submatrix(&space.at(state).by_state, &absent, &absent);
    let plain = |block: Vec<usize>| {
        let leading = spectrum::block_modes(&among, &block, space.is_flow(), 0.0)?.first()?.value;
        let rate = if space.is_flow() { leading.re + 0.0 } else { leading.norm().ln() };
        Some((block.iter().map(|&k| absent[k]).collect(), rate))
    };
    let mut groups: Vec<Option<(Vec<usize>, f64)>> =
        spectrum::blocks_of(&among).into_iter().map(plain).collect();
    let is_extreme =
        groups.iter().any(|group| group.as_ref().is_none_or(|group| group.1.abs() > LARGEST_PLAIN_LOG));
    if is_extreme
        && !space.is_flow()
        && let Some(blocks) = floquet::blocks(space, state, 1, &absent)
    {
        groups = blocks.into_iter().map(|block| Some((block.states.clone(), block.rate()))).collect();
    }
    let shown = |(mut states, rate): (Vec<usize>, f64)| {
        states.retain(|&k| k < space.shown().len());
        (!states.is_empty()).then_some((states, rate))
    };
    groups.into_iter().flatten().filter_map(shown).collect()
}
