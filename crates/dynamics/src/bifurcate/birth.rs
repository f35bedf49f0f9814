//! First guesses on the branches that leave a bifurcation.

use std::f64::consts::TAU;

use verhulst_linalg::{Complex, Matrix};

use crate::curve::{self, Node};
use crate::numbers::{dot, eigenvector, largest, shifted, times};
use crate::orbit::{Orbit, PIECES, Parameter, Shooting};
use crate::space::Space;

/// A bifurcation's orbit, cut into as many points as the new branch needs, and a way to leave it.
pub struct Departure {
    pub origin: Orbit,
    /// For each point, then the period's logarithm if there is one, then the parameter.
    way: Vec<f64>,
}

impl Departure {
    fn of_points(origin: Orbit, ways: Vec<Vec<f64>>, space: &Space) -> Self {
        let cells = ways
            .iter()
            .flat_map(|way| way.iter().enumerate().filter(|&(k, _)| !space.is_tally(k)).map(|(_, &x)| x));
        Self { way: cells.chain(origin.time.map(|_| 0.0)).chain([0.0]).collect(), origin }
    }

    /// The equations of the new branch, and its first solution.
    pub fn begin<'a>(
        &self,
        space: &'a Space,
        floor: &'a [f64],
        parameter: Parameter,
    ) -> Option<(Shooting<'a>, Node)> {
        let full = Shooting::in_full(space, floor, &[parameter], &self.origin);
        let z = full.encode(&self.origin);
        let scaled: Vec<f64> = self.way.iter().zip(full.units_at(&z)).map(|(way, unit)| way / unit).collect();
        let length = dot(&scaled, &scaled).sqrt();
        // Rounding must not bring in a species that has no part in this.
        let way: Vec<f64> = self
            .way
            .iter()
            .zip(&scaled)
            .map(|(way, share)| if share.abs() < 1e-7 * length { 0.0 } else { way / length })
            .collect();
        let invades = full
            .cells
            .iter()
            .enumerate()
            .any(|(k, cell)| z[k] == 0.0 && way[k] != 0.0 && space.region[cell.state].0 == 0.0);
        let is_out = |orbit: &Orbit| {
            let is_bound = |k: usize| {
                orbit.is_equilibrium() || space.keeps_sign[k] && !space.keeps_sign.contains(&false)
            };
            orbit.points.iter().any(|point| {
                (0..point.len())
                    .any(|k| is_bound(k) && !(space.region[k].0..=space.region[k].1).contains(&point[k]))
            })
        };
        let sizes: &[f64] = if invades {
            &[1e-7, 1e-4]
        } else if self.origin.is_equilibrium() {
            &[1e-4, 1e-3, 1e-5]
        } else {
            &[1e-3, 1e-2, 1e-4]
        };
        sizes.iter().find_map(|&size| {
            let guess = Some(full.decode(&shifted(&z, size, &way))).filter(|guess| !is_out(guess))?;
            let shooting = Shooting::new(space, floor, &[parameter], &guess);
            let (from, to) = (shooting.encode(&self.origin), shooting.encode(&guess));
            // The logarithm of a newcomer has moved infinitely far, so it alone gives the direction.
            let is_new: Vec<f64> = from.iter().map(|z| f64::from(z.is_infinite())).collect();
            let direction = if is_new.contains(&1.0) { is_new } else { shifted(&to, -1.0, &from) };
            let node = curve::correct(&shooting, &to, &direction)?;
            let value = node.z[node.z.len() - 1];
            (node.distance(&to) < if invades { 10.0 } else { 0.05 }
                && (parameter.low..=parameter.high).contains(&value))
            .then_some((shooting, node))
        })
    }
}

/// A small cycle in the plane of the eigenvalue `i·frequency`.
pub fn at_hopf(space: &Space, orbit: &Orbit, frequency: f64) -> Option<Departure> {
    let jacobian = space.rule.at(&orbit.points[0], &orbit.inputs).by_state;
    let vector = eigenvector(&jacobian, Complex::new(0.0, frequency))?;
    let way = |k: usize| {
        vector
            .iter()
            .map(|entry| (entry * Complex::from_polar(1.0, TAU * k as f64 / PIECES as f64)).re)
            .collect()
    };
    let origin = Orbit {
        points: vec![orbit.points[0].clone(); PIECES],
        time: Some(TAU / frequency),
        inputs: orbit.inputs.clone(),
    };
    Some(Departure::of_points(origin, (0..PIECES).map(way).collect(), space))
}

/// Twice round, displaced along the eigenvector of −1, which the second turn reverses.
pub fn at_flip(shooting: &Shooting<'_>, orbit: &Orbit) -> Option<Departure> {
    let (space, images) = (shooting.space, shooting.images(orbit));
    let whole =
        images.iter().fold(Matrix::identity(space.size()), |product, image| image.by_state.times(&product));
    let first: Vec<f64> =
        eigenvector(&whole, Complex::new(-1.0, 0.0))?.iter().map(|entry| entry.re).collect();
    let ways: Vec<Vec<f64>> = images
        .iter()
        .scan(first, |way, image| Some(std::mem::replace(way, image.by_state.apply(way))))
        .collect();
    let count = if orbit.time.is_some() && images.len() == 1 { 1 } else { 2 * images.len() };
    let ways = ways.iter().cloned().chain(ways.iter().map(|way| times(-1.0, way))).take(count).collect();
    let origin = Orbit {
        points: orbit.points.iter().cycle().take(count).cloned().collect(),
        time: orbit.time.map(|time| 2.0 * time),
        inputs: orbit.inputs.clone(),
    };
    Some(Departure::of_points(origin, ways, space))
}

/// Both ways along each direction in which the equations are singular, but for that of the known branch.
pub fn at_branch_point(shooting: &Shooting<'_>, node: &Node) -> Vec<Departure> {
    let origin = shooting.decode(&node.z);
    let full = Shooting::in_full(shooting.space, shooting.floor, &shooting.varied, &origin);
    let z = full.encode(&origin);
    let along = |step: f64| full.encode(&shooting.decode(&shifted(&node.z, step, &node.tangent)));
    let known = shifted(&along(1e-6), -1.0, &along(-1e-6));
    let units = full.units_at(&z);
    // A row is scaled by its size a little way off, since at the point itself it may vanish.
    let matrix = || {
        let (here, near) = (
            full.equations(&z)?.jacobian,
            full.equations(&shifted(&z, 0.01, &units)).map(|local| local.jacobian),
        );
        let size = |i: usize| {
            largest(
                [Some(&here), near.as_ref()]
                    .iter()
                    .flatten()
                    .flat_map(|rows| rows.row(i).iter().zip(&units).map(|(a, unit)| a * unit)),
            )
        };
        let mut sizes: Vec<f64> = (0..here.rows).map(|i| size(i).max(1e-300)).collect();
        sizes.push(largest(known.iter().zip(&units).map(|(a, unit)| a / unit)));
        Matrix::from_fn(
            z.len(),
            z.len(),
            |i, j| if i < here.rows { here[(i, j)] * units[j] } else { known[j] / units[j] } / sizes[i],
        )
        .svd()
    };
    let Some(svd) = matrix() else { return Vec::new() };
    let null = (0..z.len()).rev().take(4).filter(|&k| k + 1 == z.len() || svd.values[k] < 1e-7);
    let ways = null.flat_map(|k| {
        [1.0, -1.0].map(|sign| (0..z.len()).map(|j| sign * svd.v[(j, k)] * units[j]).collect())
    });
    ways.map(|way| Departure { origin: origin.clone(), way }).collect()
}
