//! The eigenvalues at an equilibrium, with how far each can be trusted, and the fate of the absent species.

use verhulst_linalg::Matrix;

use crate::laws;
use crate::newton::{Newton, Root};
use crate::numbers::submatrix;
use crate::spectrum::{self, Mode};

/// States that are absent, and would come in together.
#[derive(Clone, Debug)]
pub struct Invader {
    pub states: Vec<usize>,
    /// Their leading mode while they are rare.
    pub mode: Mode,
}

/// Empty if the equations have no derivative there.
///
/// An eigenvalue is doubted by as much as it moves when the point is moved by its own error. That needs no tolerance
/// in the model's units, and also catches multiple roots and the corners of `max` and `min`.
pub fn modes(newton: &Newton<'_>, root: &Root) -> Vec<Mode> {
    let (space, rule) = (newton.space, &newton.space.rule);
    let error = root.error.max(10.0 * rule.precision());
    let nudged = |(sign, alternates): (f64, bool)| {
        let moved = |(k, &x): (usize, &f64)| {
            let sign = if alternates && k % 2 == 1 { -sign } else { sign };
            x + sign * if x == 0.0 { 1e-14 * space.scale[k] } else { error * x }
        };
        root.state.iter().enumerate().map(moved).collect::<Vec<f64>>()
    };
    let ways = [(1.0, false), (-1.0, false), (1.0, true), (-1.0, true)];
    let ways = ways.into_iter().take(if space.size() > 30 { 1 } else { 4 });
    let points: Vec<_> = [root.state.clone()].into_iter().chain(ways.map(nudged)).collect();
    let laws = space.laws_at(&root.state);
    let jacobians: Vec<Matrix> =
        newton.images(&points).iter().map(|image| laws::reduced(&laws, &image.by_state)).collect();
    let of_block = |block: Vec<usize>| {
        let of = |jacobian| spectrum::block_modes(jacobian, &block, rule.is_flow(), 100.0 * rule.precision());
        let mut modes = of(&jacobians[0])?;
        for moved in jacobians[1..].iter().filter_map(of) {
            for (mode, moved) in modes.iter_mut().zip(moved) {
                mode.doubt = mode.doubt.max(2.0 * (moved.margin - mode.margin).abs());
            }
        }
        Some(modes)
    };
    let all: Option<Vec<_>> = spectrum::blocks_of(&jacobians[0]).into_iter().map(of_block).collect();
    spectrum::sorted(all.unwrap_or_default().concat())
}

/// The groups of absent states that nothing present produces.
pub fn invaders(newton: &Newton<'_>, state: &[f64], modes: &[Mode]) -> Vec<Invader> {
    let (space, rule) = (newton.space, &newton.space.rule);
    let present = crate::search::closure(newton, state.iter().map(|&x| x != 0.0).collect());
    let absent: Vec<usize> = (0..state.len())
        .filter(|&k| !present[k] && space.is_produced[k] && !space.is_tally(k) && space.region[k].0 == 0.0)
        .collect();
    let among = submatrix(&rule.at(state, newton.inputs).by_state, &absent, &absent);
    let invader = |block: Vec<usize>| {
        let mut mode =
            *spectrum::block_modes(&among, &block, rule.is_flow(), 100.0 * rule.precision())?.first()?;
        let twin = modes.iter().find(|known| (known.margin - mode.margin).abs() <= known.doubt);
        mode.doubt = twin.map_or(mode.doubt, |twin| twin.doubt);
        let states: Vec<usize> =
            block.iter().map(|&k| absent[k]).filter(|&k| k < space.shown().len()).collect();
        (!states.is_empty()).then_some(Invader { states, mode })
    };
    spectrum::blocks_of(&among).into_iter().filter_map(invader).collect()
}
