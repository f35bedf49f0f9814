//! The Jacobian at a point of a curve of equilibria, as the tests of codimension two need it.

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::dot;

use super::attractor::is_population;
use super::critical::Critical;
use crate::laws::{self, Law};
use crate::linear_algebra::{submatrix, times};
use crate::orbit::ClosedOrbit;
use crate::spectrum;

/// At a Jordan block the null vectors of unit length are orthogonal, here to within this.
const ORTHOGONAL: f64 = 1e-4;
/// Relative. A state is moved by this to see which entries of the Jacobian are zero only by chance.
const NUDGE: f64 = 1e-3;

/// An equilibrium's Jacobian (less the identity, in a map) among some states, each measured by its size.
pub struct Linearisation {
    pub orbit: ClosedOrbit,
    pub laws: Vec<Law>,
    /// Places among the independent states.
    pub places: Vec<usize>,
    pub sizes: Vec<f64>,
    pub matrix: Matrix,
}

impl Linearisation {
    /// With `is_whole`, a state of either sign is kept even where it is held at zero.
    pub fn new(critical: &Critical<'_>, z: &[f64], is_whole: bool) -> Self {
        let shooting = &critical.shooting;
        let space = shooting.space;
        let orbit = shooting.decode(z);
        let state = &orbit.points[0];
        let laws = space.laws_at(&shooting.template.points[0]);
        let free = laws::independent(&laws, space.size());
        let slot = |k: usize| shooting.slots.iter().find(|slot| slot.state == k);
        let is_kept = |k: usize| slot(k).is_some() || is_whole && !is_population(space, k);
        let size = |k: usize| match slot(k) {
            Some(slot) if slot.is_log => state[k],
            _ => state[k].abs().max(space.floor[k]),
        };
        let places: Vec<usize> = (0..free.len()).filter(|&i| is_kept(free[i])).collect();
        let sizes: Vec<f64> = places.iter().map(|&i| size(free[i])).collect();
        let full = laws::reduced(&laws, &space.rule.at(state, &orbit.inputs).by_state);
        let matrix = Matrix::from_fn(places.len(), places.len(), |i, j| {
            full[(places[i], places[j])] * sizes[j] / sizes[i] - f64::from(i == j && !space.is_flow())
        });
        Self { orbit, laws, places, sizes, matrix }
    }

    /// The least in modulus first.
    pub fn eigenvalues(&self) -> Option<Vec<Complex>> {
        let mut values = if self.places.is_empty() { Vec::new() } else { self.matrix.eigenvalues()? };
        values.sort_by(|a, b| a.norm().total_cmp(&b.norm()));
        Some(values)
    }

    /// The left and the right one, signed so that q·pᵀ is a positive multiple of the adjugate, which is continuous.
    pub fn null_vectors(&self) -> Option<[Vec<f64>; 2]> {
        let last = self.places.len().checked_sub(1)?;
        let svd = self.matrix.svd()?;
        let sign = (svd.u.determinant() * svd.v.determinant()).signum();
        Some([times(sign, &svd.u.column(last)), svd.v.column(last)])
    }
}

/// Whether a double zero has one eigenvector, and belongs to states that all act on one another. Two folds that
/// only happen to coincide give no cycles.
pub fn is_jordan_block(critical: &Critical<'_>, z: &[f64]) -> Option<bool> {
    let local = Linearisation::new(critical, z, true);
    let [p, q] = local.null_vectors()?;
    let units = critical.shooting.units_at(z);
    let nudged: Vec<f64> = (0..z.len()).map(|k| z[k] + NUDGE * (2.0 + (k as f64).sin()) * units[k]).collect();
    let mut sizes = Vec::new();
    for (number, block) in
        spectrum::blocks_of(&Linearisation::new(critical, &nudged, true).matrix).iter().enumerate()
    {
        let values = submatrix(&local.matrix, block, block).eigenvalues()?;
        sizes.extend(values.iter().map(|value| (value.norm(), number)));
    }
    sizes.sort_by(|a, b| a.0.total_cmp(&b.0));
    Some(dot(&p, &q).abs() < ORTHOGONAL && sizes.first()?.1 == sizes.get(1)?.1)
}
