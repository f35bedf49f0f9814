//! Branch switching: first guesses on the branches that leave a bifurcation.
//!
//! The new branch leaves along the critical eigenvector at a Hopf or flip point, and along a null vector of the
//! equations at a branch point. A short step is taken that way, and corrected across it.

use std::f64::consts::TAU;

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::{max_norm, norm};

use crate::curve::{self, CurveNode};
use crate::linear_algebra::{difference, eigenvector, real_eigenvector, shifted, times};
use crate::orbit::{ClosedOrbit, SEGMENTS, Shooting};
use crate::state_space::StateSpace;
use crate::tolerance::TINY;

/// The first steps that are tried for an invader, which must be rare enough not to disturb the residents.
const INVASION_STEPS: [f64; 2] = [1e-7, 1e-4];
/// Those for a branch of equilibria: short enough to stay by the point, and long enough to be off its singularity.
const EQUILIBRIUM_STEPS: [f64; 3] = [1e-4, 1e-3, 1e-5];
/// Those for cycles are ten times as long, since their equations are less exact.
const CYCLE_STEPS: [f64; 3] = [1e-3, 1e-2, 1e-4];
/// An entry of a unit direction below this is an error of the eigenvector or null vector that gave it.
const LEAST_ENTRY: f64 = 1e-7;
/// A singular value below this is zero, since the point is located only to about 1e-8.
const NULL_TOLERANCE: f64 = 1e-7;
/// For a central difference along the known branch: near the cube root of rounding, which suits one best.
const TANGENT_STEP: f64 = 1e-6;

/// A bifurcation's orbit, cut into as many points as the new branch needs, and a way to leave it.
pub struct Departure {
    pub origin: ClosedOrbit,
    /// For each point, then the period's logarithm if there is one, then the parameter.
    way: Vec<f64>,
}

impl Departure {
    fn of_points(origin: ClosedOrbit, ways: Vec<Vec<f64>>, space: &StateSpace) -> Self {
        let slots = ways.iter().flat_map(|way| space.variables().map(|k| way[k]));
        Self { way: slots.chain(origin.time.map(|_| 0.0)).chain([0.0]).collect(), origin }
    }

    /// The equations of the new branch, and its first solution.
    pub fn begin<'a>(&self, parent: &Shooting<'a>) -> Option<(Shooting<'a>, CurveNode)> {
        let &Shooting { space, ref varied, .. } = parent;
        let full = Shooting::in_full(space, varied, &self.origin);
        let z = full.encode(&self.origin);
        let scaled: Vec<f64> = self.way.iter().zip(full.units_at(&z)).map(|(way, unit)| way / unit).collect();
        let length = norm(scaled.iter().copied());
        // Rounding must not bring in a species that has no part in this.
        let unit = |k: usize| if scaled[k].abs() < LEAST_ENTRY * length { 0.0 } else { self.way[k] / length };
        let way: Vec<f64> = (0..z.len()).map(unit).collect();
        let enters = |k: usize| z[k] == 0.0 && way[k] != 0.0 && space.region[full.slots[k].state].0 == 0.0;
        let invades = (0..full.slots.len()).any(enters);
        let is_bound = self.origin.is_equilibrium() || !space.keeps_sign.contains(&false);
        let is_inside =
            |point: &Vec<f64>| !is_bound || (0..point.len()).all(|k| space.is_in_range(k, point[k]));
        let (sizes, most_correction): (&[f64], _) = match self.origin.is_equilibrium() {
            _ if invades => (&INVASION_STEPS, 10.0),
            true => (&EQUILIBRIUM_STEPS, 0.05),
            false => (&CYCLE_STEPS, 0.05),
        };
        sizes.iter().find_map(|&size| {
            let guess = Some(full.decode(&shifted(&z, size, &way)))
                .filter(|guess| guess.points.iter().all(is_inside))?;
            let shooting = Shooting::new(space, varied, &guess);
            let (from, to) = (shooting.encode(&self.origin), shooting.encode(&guess));
            // The logarithm of a newcomer has moved infinitely far, so it alone gives the direction.
            let is_new: Vec<f64> = from.iter().map(|z| f64::from(z.is_infinite())).collect();
            let direction = if is_new.contains(&1.0) { is_new } else { difference(&to, &from) };
            let node = curve::correct(&shooting, &to, &direction)?;
            (node.distance(&to) < most_correction && varied[0].contains(node.parameter()))
                .then_some((shooting, node))
        })
    }
}

/// A small cycle in the plane of the eigenvalue `i·frequency`.
pub fn at_hopf(space: &StateSpace, orbit: &ClosedOrbit, frequency: f64) -> Option<Departure> {
    let jacobian = space.rule.at(&orbit.points[0], &orbit.inputs).by_state;
    let vector = eigenvector(&jacobian, Complex::new(0.0, frequency))?;
    let phase = |k: usize| Complex::from_polar(1.0, TAU * k as f64 / SEGMENTS as f64);
    let way = |k: usize| vector.iter().map(|entry| (entry * phase(k)).re).collect();
    let points = vec![orbit.points[0].clone(); SEGMENTS];
    let origin = ClosedOrbit { points, time: Some(TAU / frequency), inputs: orbit.inputs.clone() };
    Some(Departure::of_points(origin, (0..SEGMENTS).map(way).collect(), space))
}

/// Twice round, displaced along the eigenvector of −1, which the second turn reverses.
pub fn at_flip(shooting: &Shooting<'_>, orbit: &ClosedOrbit) -> Option<Departure> {
    let images = shooting.images(orbit);
    let identity = Matrix::identity(shooting.space.size());
    let monodromy = images.iter().fold(identity, |product, image| image.by_state.times(&product));
    let first = real_eigenvector(&monodromy, Complex::new(-1.0, 0.0))?;
    let carried =
        images.iter().scan(first, |way, image| Some(std::mem::replace(way, image.by_state.apply(way))));
    let ways: Vec<Vec<f64>> = carried.collect();
    let count = if orbit.time.is_some() && images.len() == 1 { 1 } else { 2 * images.len() };
    let ways = ways.iter().cloned().chain(ways.iter().map(|way| times(-1.0, way))).take(count).collect();
    let points = orbit.points.iter().cycle().take(count).cloned().collect();
    let origin =
        ClosedOrbit { points, time: orbit.time.map(|time| 2.0 * time), inputs: orbit.inputs.clone() };
    Some(Departure::of_points(origin, ways, shooting.space))
}

/// Both ways along each direction in which the equations are singular, but for that of the known branch.
pub fn at_branch_point(shooting: &Shooting<'_>, node: &CurveNode) -> Option<Vec<Departure>> {
    let origin = shooting.decode(&node.z);
    let full = Shooting::in_full(shooting.space, &shooting.varied, &origin);
    let z = full.encode(&origin);
    let along = |step: f64| full.encode(&shooting.decode(&shifted(&node.z, step, &node.tangent)));
    let known = difference(&along(TANGENT_STEP), &along(-TANGENT_STEP));
    let units = full.units_at(&z);
    let here = full.equations(&z)?.jacobian;
    // A row is scaled by its size a little way off, since at the point itself it may vanish.
    let near = full.equations(&shifted(&z, 0.01, &units)).map(|local| local.jacobian);
    let size = |i: usize| {
        let entries = near.iter().chain([&here]).flat_map(|rows| rows.row(i).iter().zip(&units));
        max_norm(entries.map(|(a, unit)| a * unit)).max(TINY)
    };
    let mut sizes: Vec<f64> = (0..here.rows).map(size).collect();
    sizes.push(max_norm(known.iter().zip(&units).map(|(a, unit)| a / unit)));
    let entry =
        |i: usize, j: usize| if i < here.rows { here[(i, j)] * units[j] } else { known[j] / units[j] };
    let svd = Matrix::from_fn(z.len(), z.len(), |i, j| entry(i, j) / sizes[i]).svd()?;
    let null = (0..z.len()).rev().take(4).filter(|&k| k + 1 == z.len() || svd.values[k] < NULL_TOLERANCE);
    let way = |k: usize, sign: f64| (0..z.len()).map(|j| sign * svd.v[(j, k)] * units[j]).collect();
    let ways = null.flat_map(|k| [way(k, 1.0), way(k, -1.0)]);
    Some(ways.map(|way| Departure { origin: origin.clone(), way }).collect())
}
