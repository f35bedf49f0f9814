//! The next-generation matrix (Diekmann, Heesterbeek and Metz 1990; van den Driessche and Watmough 2002).
//!
//! At an equilibrium without the infected, their Jacobian is F − V in a flow and F + T in a map, where F holds the new
//! infections. R₀ is the spectral radius of F·V⁻¹, with V = 1 − T for a map.

use verhulst_engine::Id;
use verhulst_linalg::Matrix;
use verhulst_numerics::max_norm;

use super::equations::Equations;
use crate::linear_algebra::submatrix;
use crate::spectrum;

/// An entry of V this small beside that of F is what rounding leaves of their difference.
const CANCELLED: f64 = 1e-13;
/// Within this of 1, rounding may put R₀ and the invasion rate on different sides of the threshold.
const AT_THRESHOLD: f64 = 1e-9;

/// Why a group has no reproduction number at some state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flaw {
    /// Without new cases it would not die out.
    Immortal,
    /// Its equations have no finite derivative there, or cannot be integrated.
    Singular,
    /// The number would not be a threshold.
    Unsound,
}

#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    pub number: f64,
    /// The growth rate when rare. In a map, the logarithm of the factor for one step or season.
    pub invasion_rate: f64,
    /// Whether the cases are of two kinds, each of which infects only the other.
    pub alternates: bool,
}

/// `gains` are the new infections in the equation of each of the `states`.
pub fn threshold(
    equations: &mut Equations<'_>,
    states: &[usize],
    gains: &[Id],
    state: &[f64],
) -> Result<Threshold, Flaw> {
    let space = equations.space;
    let size = states.len();
    let ids = equations.system.state_ids();
    let entries = equations.system.graph.jacobian(gains, &states.iter().map(|&k| ids[k]).collect::<Vec<_>>());
    let values = equations.nodes_at(&entries.iter().map(|entry| entry.2).collect::<Vec<_>>(), state);
    let mut gains = Matrix::zeros(size, size);
    entries.iter().for_each(|&(i, j, id)| gains[(i, j)] = values[id.index()]);
    let jacobian = submatrix(&space.at(state).by_state, states, states);
    if !(gains.is_finite() && jacobian.is_finite()) {
        return Err(Flaw::Singular);
    }
    let losses = Matrix::from_fn(size, size, |i, j| {
        let rest = f64::from(i == j && !space.is_flow()) + gains[(i, j)] - jacobian[(i, j)];
        if rest.abs() < CANCELLED * gains[(i, j)].abs() { 0.0 } else { rest }
    });
    let is_cooperative = (0..size * size).all(|k| k % (size + 1) == 0 || losses.values[k] <= 0.0);
    if !is_cooperative || gains.values.iter().any(|&gain| gain < 0.0) {
        return Err(Flaw::Unsound);
    }
    let exits = spectrum::modes(&losses, true, 0.0).ok_or(Flaw::Singular)?;
    let times =
        losses.inverse().filter(|_| exits.iter().all(|mode| mode.sign() > 0)).ok_or(Flaw::Immortal)?;
    // Only the states that new cases enter can add to the spectrum.
    let entered: Vec<usize> = (0..size).filter(|&i| gains.row(i).iter().any(|&gain| gain > 0.0)).collect();
    let next = submatrix(&gains.times(&times), &entered, &entered);
    let modes = spectrum::modes(&next, false, 0.0).ok_or(Flaw::Singular)?;
    let number = max_norm(modes.iter().map(|mode| mode.value.norm()));
    let alternates =
        number > 0.0 && modes.iter().any(|mode| (mode.value + number).norm() < AT_THRESHOLD * number);
    let leading = spectrum::modes(&jacobian, space.is_flow(), 0.0).ok_or(Flaw::Singular)?[0];
    let invasion_rate = if space.is_flow() { leading.value.re } else { leading.value.norm().ln() };
    let agrees =
        (number > 1.0) == (invasion_rate > 0.0) || (number - 1.0).abs() < AT_THRESHOLD || leading.sign() == 0;
    agrees.then_some(Threshold { number, invasion_rate, alternates }).ok_or(Flaw::Unsound)
}
