//! The critical patch size: the shortest interval, or smallest disc, on which a rare population grows when all that
//! leaves is lost.
//!
//! The profile on the patch is expanded in orthonormal polynomials (Galerkin's method), so the answer does not depend on
//! the model's grid. A dispersal becomes the matrix ∫ k(d)·C(d) dd, where C(d) holds the overlaps of the polynomials
//! with their copies moved by d. C is smooth, so its values at a few Gauss points serve for every kernel and size.

use std::cell::RefCell;
use std::f64::consts::PI;

use verhulst_linalg::Matrix;

use super::linear::Linear;
use crate::kernel::Kernel;

/// The polynomials of a first answer, and of a second that shows its error.
const SIZES: [usize; 2] = [10, 16];
/// More states and lags than this would take minutes.
pub(super) const MOST_SLOTS: usize = 40;
/// The search goes this many doublings either way from the kernel's width.
const DOUBLINGS: usize = 14;

#[derive(Clone, Copy, Debug)]
pub(super) struct Patch {
    /// The length or diameter. 0 if any patch will do, and infinite if none will.
    pub size: f64,
    /// Relative.
    pub error: f64,
}

/// Legendre's polynomials at u, made orthonormal on [0, 1].
fn legendre(u: f64) -> impl Iterator<Item = f64> {
    let x = 2.0 * u - 1.0;
    (0..).scan((0.0, 1.0), move |(before, value), degree| {
        let (n, old) = (f64::from(degree), *value);
        (*before, *value) = (old, ((2.0 * n + 1.0) * x * old - n * *before) / (n + 1.0));
        Some(old * (2.0 * n + 1.0).sqrt())
    })
}

/// Gauss's points and weights on [0, 1].
fn gauss(count: usize) -> Vec<(f64, f64)> {
    let point = |k: usize| {
        let step = PI / (count as f64 + 0.5);
        // Each zero lies alone between these angles.
        let [mut low, mut high] = [0.5, 1.0].map(|part| 0.5 - 0.5 * (step * (k as f64 + part)).cos());
        let sign = |u: f64| legendre(u).nth(count).is_some_and(f64::is_sign_positive);
        let sign_below = sign(low);
        for _ in 0..55 {
            let middle = 0.5 * (low + high);
            if sign(middle) == sign_below { low = middle } else { high = middle }
        }
        (low, 1.0 / legendre(low).take(count).map(|value| value * value).sum::<f64>())
    };
    (0..count).map(point).collect()
}

/// For a patch of length or diameter 1.
struct Basis {
    size: usize,
    is_disc: bool,
    /// C(d) as a sum of these matrices times Legendre's polynomials in d.
    overlaps: Vec<Matrix>,
}

impl Basis {
    fn new(size: usize, is_disc: bool) -> Self {
        let points = gauss(2 * size + 8);
        let mut overlaps = vec![Matrix::zeros(size, size); points.len()];
        for &(d, weight) in &points {
            let mut overlap = Matrix::zeros(size, size);
            let mut add = |to: f64, from: f64, share: f64| {
                let from: Vec<f64> = legendre(from).take(size).collect();
                for (row, to) in overlap.values.chunks_mut(size).zip(legendre(to)) {
                    row.iter_mut().zip(&from).for_each(|(sum, from)| *sum += share * to * from);
                }
            };
            for &(u, du) in &points {
                if !is_disc {
                    add(d + u * (1.0 - d), u * (1.0 - d), du * (1.0 - d));
                    continue;
                }
                // A quarter of the lens in which two unit discs overlap. The polynomials are in the squared radius.
                let (sine, cosine) = (u * d.acos()).sin_cos();
                for &(v, dv) in &points {
                    let [outer, inner] = [cosine, cosine - 2.0 * d].map(|x| x * x + (v * sine).powi(2));
                    let share = 2.0 / PI * du * dv * d.acos() * sine * sine;
                    add(outer, inner, share);
                    add(inner, outer, share);
                }
            }
            for (matrix, value) in overlaps.iter_mut().zip(legendre(d)) {
                matrix
                    .values
                    .iter_mut()
                    .zip(&overlap.values)
                    .for_each(|(sum, entry)| *sum += weight * value * entry);
            }
        }
        Self { size, is_disc, overlaps }
    }

    fn dispersal(&self, kernel: &Kernel, length: f64) -> Matrix {
        if kernel.is_still() {
            return Matrix::identity(self.size);
        }
        let towards = |sign: f64| {
            let mut moments = vec![0.0; self.overlaps.len()];
            kernel.within(sign * length, &mut |d, mass| {
                moments
                    .iter_mut()
                    .zip(legendre(d.abs() / length))
                    .for_each(|(sum, value)| *sum += mass * value);
            });
            Matrix::from_fn(self.size, self.size, |i, j| {
                self.overlaps.iter().zip(&moments).map(|(matrix, moment)| matrix[(i, j)] * moment).sum()
            })
        };
        let right = towards(1.0);
        if self.is_disc {
            return right;
        }
        let left = towards(-1.0);
        Matrix::from_fn(self.size, self.size, |i, j| right[(i, j)] + left[(j, i)])
    }

    fn log_growth(&self, linear: &Linear, slots: &[usize], length: f64) -> f64 {
        // The seasons share their kernels as a rule.
        let known = RefCell::new(Vec::<(*const Kernel, Matrix)>::new());
        linear.log_growth(slots, self.size, &|kernel| {
            let mut known = known.borrow_mut();
            let place =
                known.iter().position(|(other, _)| std::ptr::eq(*other, kernel)).unwrap_or_else(|| {
                    known.push((kernel, self.dispersal(kernel, length)));
                    known.len() - 1
                });
            known[place].1.clone()
        })
    }
}

/// The length at which the logarithm of growth passes 0, by doubling and then by the Illinois method.
fn threshold(log_growth: impl Fn(f64) -> f64, guess: f64) -> f64 {
    let mut old = (guess, log_growth(guess));
    let (factor, otherwise) = if old.1 > 0.0 { (0.5, 0.0) } else { (2.0, f64::INFINITY) };
    let mut new = old;
    for _ in 0..DOUBLINGS {
        if (new.1 > 0.0) == (old.1 > 0.0) {
            (old, new) = (new, (factor * new.0, log_growth(factor * new.0)));
        }
    }
    if (new.1 > 0.0) == (old.1 > 0.0) {
        return otherwise;
    }
    for _ in 0..60 {
        let secant = new.0 - new.1 * (new.0 - old.0) / (new.1 - old.1);
        let length = if secant.is_finite() && old.1.is_finite() { secant } else { 0.5 * (old.0 + new.0) };
        if (length - new.0).abs() < 1e-10 * length {
            return length;
        }
        let value = log_growth(length);
        old = if (value > 0.0) == (new.1 > 0.0) { (old.0, 0.5 * old.1) } else { new };
        new = (length, value);
    }
    new.0
}

/// The slot must grow when rare in endless space.
pub(super) fn critical_patch(linear: &Linear, slot: usize, is_disc: bool) -> Patch {
    // A population that cannot spread upstream is washed out of any patch.
    if [1.0, -1.0].into_iter().any(|sign| linear.wave(slot, sign).is_some_and(|wave| wave.speed < 0.0)) {
        return Patch { size: f64::INFINITY, error: 0.0 };
    }
    let slots = &linear.sources(slot);
    let mut size = if linear.width() > 0.0 { linear.width() } else { 1.0 };
    let mut error = 0.0;
    for polynomials in SIZES {
        let basis = Basis::new(polynomials, is_disc);
        let found = threshold(|length| basis.log_growth(linear, slots, length), size);
        if !found.is_normal() {
            return Patch { size: found, error: 0.0 };
        }
        (size, error) = (found, (found / size - 1.0).abs());
    }
    Patch { size, error }
}
