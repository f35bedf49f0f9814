//! The equations of an orbit: each point leads to the next, and the last to the first.
//!
//! For a flow's cycle this is multiple shooting, with the pieces in the lanes of one batch. The unknowns are the states
//! at each point, the logarithm of a flow's period, and the parameters that vary. A population that is absent is held at
//! zero, and one that is present is taken by its logarithm. So a branch stays regular where another crosses it on the
//! boundary, and a trough of 1e-30 keeps its digits.

use verhulst_linalg::Matrix;

use super::{Orbit, Parameter};
use crate::curve::{self, Linearised};
use crate::laws::{self, Law};
use crate::numbers::{all_finite, dot, largest, least_by, least_squares};
use crate::rule::Linear;
use crate::space::Space;
use crate::spectrum::{self, Mode};

/// One state at one point.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub point: usize,
    pub state: usize,
    pub is_log: bool,
}

#[derive(Clone)]
pub struct Shooting<'a> {
    pub space: &'a Space,
    /// The size of each state, below which its changes count for less.
    pub floor: &'a [f64],
    pub varied: Vec<Parameter>,
    pub cells: Vec<Cell>,
    /// It gives whatever is not an unknown.
    pub template: Orbit,
    /// By point.
    laws: Vec<Vec<Law>>,
}

impl<'a> Shooting<'a> {
    /// For orbits like this one.
    pub fn new(space: &'a Space, floor: &'a [f64], varied: &[Parameter], like: &Orbit) -> Self {
        let mut shooting = Self::in_full(space, floor, varied, like);
        let mut is_active: Vec<Vec<bool>> =
            like.points.iter().map(|point| point.iter().map(|&x| x != 0.0).collect()).collect();
        // A zero is held only if it stays one when everything else is disturbed.
        while shooting.cells.iter().any(|cell| !is_active[cell.point][cell.state]) {
            let mut nudged = like.clone();
            varied.iter().for_each(|own| nudged.inputs[own.input] += 1e-6 * own.unit(like.inputs[own.input]));
            for cell in shooting.cells.iter().filter(|cell| is_active[cell.point][cell.state]) {
                let x = &mut nudged.points[cell.point][cell.state];
                *x +=
                    1e-6 * (2.0 + (cell.state as f64).sin()) * if *x == 0.0 { floor[cell.state] } else { *x };
            }
            let (images, count) = (shooting.images(&nudged), like.points.len());
            let wakes = |cell: &&Cell| {
                !is_active[cell.point][cell.state]
                    && images[(cell.point + count - 1) % count].value[cell.state].abs() > 0.0
            };
            let woken: Vec<Cell> = shooting.cells.iter().filter(wakes).copied().collect();
            if woken.is_empty() {
                break;
            }
            woken.iter().for_each(|cell| is_active[cell.point][cell.state] = true);
        }
        let is_population = !space.keeps_sign.contains(&false);
        let newton = crate::newton::Newton::new(space, &like.inputs, 1);
        let is_supplied = crate::search::closure(&newton, vec![false; space.size()]);
        shooting.cells.retain(|cell| is_active[cell.point][cell.state]);
        for cell in &mut shooting.cells {
            let k = cell.state;
            let can_only_fade = space.breeds[k] || is_population && (!is_supplied[k] || like.time.is_some());
            cell.is_log = can_only_fade && space.region[k].0 >= 0.0 && like.points[cell.point][k] > 0.0;
        }
        shooting.laws = like.points.iter().map(|point| space.laws_at(point)).collect();
        shooting
    }

    /// With every state an unknown as it stands.
    pub fn in_full(space: &'a Space, floor: &'a [f64], varied: &[Parameter], like: &Orbit) -> Self {
        let states = || (0..space.size()).filter(|&state| !space.is_tally(state));
        let cells = (0..like.points.len())
            .flat_map(|point| states().map(move |state| Cell { point, state, is_log: false }));
        let laws = vec![space.laws.clone(); like.points.len()];
        Self { space, floor, varied: varied.to_vec(), cells: cells.collect(), template: like.clone(), laws }
    }

    pub fn encode(&self, orbit: &Orbit) -> Vec<f64> {
        let cells = self.cells.iter().map(|cell| match orbit.points[cell.point][cell.state] {
            x if cell.is_log => (x / self.floor[cell.state]).ln(),
            x => x,
        });
        cells
            .chain(orbit.time.map(f64::ln))
            .chain(self.varied.iter().map(|own| orbit.inputs[own.input]))
            .collect()
    }

    pub fn decode(&self, z: &[f64]) -> Orbit {
        let mut orbit = self.template.clone();
        for (cell, &z) in self.cells.iter().zip(z) {
            orbit.points[cell.point][cell.state] =
                if cell.is_log { self.floor[cell.state] * z.exp() } else { z };
        }
        orbit.time = orbit.time.map(|_| z[self.cells.len()].exp());
        self.varied
            .iter()
            .zip(&z[z.len() - self.varied.len()..])
            .for_each(|(own, &z)| orbit.inputs[own.input] = z);
        orbit
    }

    /// Where each point leads.
    pub fn images(&self, orbit: &Orbit) -> Vec<Linear> {
        match orbit.time {
            Some(time) => {
                self.space.rule.after(&orbit.points, &orbit.inputs, time / orbit.points.len() as f64)
            }
            None => self.space.rule.at_each(&orbit.points, &orbit.inputs),
        }
    }

    /// Whether the equations take an integration.
    pub fn is_costly(&self) -> bool {
        self.template.time.is_some() || self.space.rule.is_seasonal()
    }

    /// Whether its modes are eigenvalues, rather than multipliers.
    pub fn is_at_rest(&self) -> bool {
        self.space.rule.is_flow() && self.template.time.is_none()
    }

    pub fn units_at(&self, z: &[f64]) -> Vec<f64> {
        let share = (self.template.points.len() as f64).sqrt();
        let cells = self.cells.iter().zip(z).map(|(cell, z)| match cell.is_log {
            true => share * (1.0 + (-z).max(0.3 * z)),
            false => share * z.abs().max(self.floor[cell.state]),
        });
        let parameters =
            self.varied.iter().zip(&z[z.len() - self.varied.len()..]).map(|(own, &z)| own.unit(z));
        cells.chain(self.template.time.map(|_| 1.0)).chain(parameters).collect()
    }

    pub fn equations(&self, z: &[f64]) -> Option<Linearised> {
        let (orbit, rule) = (self.decode(z), &self.space.rule);
        let (count, size, first_input) = (orbit.points.len(), self.cells.len(), z.len() - self.varied.len());
        let images = self.images(&orbit);
        let velocity = |state: &[f64]| {
            orbit.time.map_or_else(Vec::new, |_| rule.equations_at(state, &orbit.inputs).value)
        };
        let velocities: Vec<Vec<f64>> = images.iter().map(|image| velocity(&image.value)).collect();
        let initial = (!self.space.laws.is_empty()).then(|| rule.initial(&orbit.inputs));
        // How fast each cell's state moves with its unknown.
        let stretch: Vec<f64> = self
            .cells
            .iter()
            .map(|cell| if cell.is_log { orbit.points[cell.point][cell.state] } else { 1.0 })
            .collect();
        let mut jacobian = Matrix::zeros(first_input, z.len());
        let mut residual = vec![0.0; first_input];
        for (row, &Cell { point, state, is_log }) in self.cells.iter().enumerate() {
            let at =
                |point: usize| self.cells.iter().enumerate().filter(move |(_, cell)| cell.point == point);
            if let (Some(law), Some(initial)) =
                (self.laws[point].iter().find(|law| law.pivot == state), &initial)
            {
                residual[row] = dot(&law.weights, &orbit.points[point]) - dot(&law.weights, &initial.value);
                at(point).for_each(|(column, cell)| {
                    jacobian[(row, column)] = law.weights[cell.state] * stretch[column]
                });
                for (k, own) in self.varied.iter().enumerate() {
                    jacobian[(row, first_input + k)] =
                        -dot(&law.weights, &initial.by_input.column(own.input));
                }
                continue;
            }
            let before = (point + count - 1) % count;
            let (image, x) = (&images[before], orbit.points[point][state]);
            let value = image.value[state];
            let (factor, own);
            (residual[row], factor, own) = match (self.is_at_rest(), is_log) {
                (true, true) => (value / x, 1.0 / x, value / x),
                (true, false) => (value, 1.0, 0.0),
                (false, true) => ((value / x).ln(), 1.0 / value, 1.0),
                (false, false) => (value - x, 1.0, 1.0),
            };
            at(before).for_each(|(column, cell)| {
                jacobian[(row, column)] = factor * image.by_state[(state, cell.state)] * stretch[column]
            });
            jacobian[(row, row)] -= own;
            for (k, parameter) in self.varied.iter().enumerate() {
                jacobian[(row, first_input + k)] = factor * image.by_input[(state, parameter.input)];
            }
            if let Some(time) = orbit.time {
                jacobian[(row, size)] = factor * velocities[before][state] * time / count as f64;
            }
        }
        // The phase of a flow's cycle is free: no correction may slide the points along it.
        if orbit.time.is_some() {
            let (units, own): (_, Vec<Vec<f64>>) =
                (self.units_at(z), orbit.points.iter().map(|point| velocity(point)).collect());
            for (column, cell) in self.cells.iter().enumerate() {
                jacobian[(size, column)] =
                    own[cell.point][cell.state] / stretch[column] / units[column].powi(2);
            }
        }
        let stability = self.stability(&orbit, &images, &velocities)?;
        (all_finite(&residual) && jacobian.is_finite()).then_some(Linearised {
            residual,
            jacobian,
            stability,
        })
    }

    /// The Jacobian over one period, within the conserved totals. For a flow's cycle, each piece's is taken across the
    /// velocity, which removes the multiplier 1 before the product can blur it with the others.
    fn stability(&self, orbit: &Orbit, images: &[Linear], velocities: &[Vec<f64>]) -> Option<Matrix> {
        let (laws, count) = (&self.laws[0], images.len());
        let kept = laws::independent(laws, self.space.size());
        let fastest = |k: usize| {
            let pace = |&i: &usize| {
                velocities[k][kept[i]].abs() / images[k].value[kept[i]].abs().max(self.floor[kept[i]])
            };
            least_by(0..kept.len(), |i| -pace(i))
        };
        let piece = |k: usize| {
            let full = laws::reduced(laws, &images[k].by_state);
            if orbit.time.is_none() {
                return Some(full);
            }
            let (from, to, velocity) = (fastest((k + count - 1) % count)?, fastest(k)?, &velocities[k]);
            Some(Matrix::from_fn(kept.len() - 1, kept.len() - 1, |i, j| {
                let (i, j) = (i + usize::from(i >= to), j + usize::from(j >= from));
                full[(i, j)] - velocity[kept[i]] / velocity[kept[to]] * full[(to, j)]
            }))
        };
        (1..count).try_fold(piece(0)?, |product, k| Some(piece(k)?.times(&product)))
    }

    pub fn modes_of(&self, stability: &Matrix) -> Option<Vec<Mode>> {
        let precision = if self.is_costly() { 1e-8 } else { 1e-11 * self.template.points.len() as f64 };
        spectrum::modes(stability, self.is_at_rest(), precision)
    }

    /// The orbit nearest to the template at fixed parameters, by Newton's method with bounded steps.
    pub fn settle(&self) -> Option<(Orbit, Vec<Mode>)> {
        let (mut z, mut last) = (self.encode(&self.template), f64::INFINITY);
        for round in 0..25 {
            let (local, units) = (self.equations(&z)?, self.units_at(&z));
            let (matrix, right) = curve::bordered(&local, &units, &[]);
            // In a family of cycles the matrix is singular, but a run has given a member already.
            let error = largest(right.iter().copied());
            let is_sound = |step: &Vec<f64>| largest(step.iter().copied()) <= 1e7 * error;
            let step = match z.is_empty() || error < 1e-14 {
                true => vec![0.0; z.len()],
                false => matrix.solve(&right).filter(is_sound).or_else(|| least_squares(&matrix, &right))?,
            };
            let size = largest(step.iter().copied());
            if size < 1e-12 || error < 1e-11 && size > 0.3 * last {
                return (error < 1e-10).then_some((self.decode(&z), self.modes_of(&local.stability)?));
            }
            if round > 7 && size > 0.7 * last {
                return None;
            }
            (0..z.len()).for_each(|k| z[k] += step[k] * units[k] * (0.2 / size).min(1.0));
            last = size;
        }
        None
    }
}
