//! Small pieces of vector arithmetic.

use verhulst_linalg::{Complex, Matrix};

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// `a + factor*b`
pub fn shifted(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

pub fn times(factor: f64, a: &[f64]) -> Vec<f64> {
    a.iter().map(|a| factor * a).collect()
}

/// The greatest absolute value, or NaN if there is a NaN.
pub fn largest(values: impl IntoIterator<Item = f64>) -> f64 {
    values
        .into_iter()
        .fold(0.0, |most, value| if value.abs() > most || value.is_nan() { value.abs() } else { most })
}

/// The least and the greatest value, ignoring NaN.
pub fn extent(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    values.into_iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), x| (low.min(x), high.max(x)))
}

/// Of the sizes that are not zero.
pub fn median(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    let mut sizes: Vec<f64> = values.into_iter().map(f64::abs).filter(|&size| size > 0.0).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.get(sizes.len() / 2).copied()
}

/// The item with the least key.
pub fn least_by<T>(items: impl IntoIterator<Item = T>, key: impl Fn(&T) -> f64) -> Option<T> {
    let keyed = items.into_iter().map(|item| (key(&item), item)).filter(|(key, _)| !key.is_nan());
    keyed.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, item)| item)
}

pub fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

/// The places where the mask is true.
pub fn chosen(mask: &[bool]) -> Vec<usize> {
    (0..mask.len()).filter(|&k| mask[k]).collect()
}

pub fn submatrix(matrix: &Matrix, rows: &[usize], columns: &[usize]) -> Matrix {
    Matrix::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])])
}

/// Divides each row, and its entry of `right`, by the row's largest entry, so that units do not steer the pivoting.
pub fn equilibrate(matrix: &mut Matrix, right: &mut [f64]) {
    let columns = matrix.columns.max(1);
    for (row, right) in matrix.values.chunks_mut(columns).zip(right) {
        let size = largest(row.iter().copied());
        if size > 0.0 {
            row.iter_mut().for_each(|entry| *entry /= size);
            *right /= size;
        }
    }
}

/// The shortest solution in the sense of least squares, ignoring directions that rounding alone defines.
pub fn least_squares(matrix: &Matrix, right: &[f64]) -> Option<Vec<f64>> {
    let svd = matrix.svd()?;
    let kept = (0..svd.values.len()).filter(|&k| svd.values[k] > 1e-11 * svd.values[0]);
    Some(kept.fold(vec![0.0; matrix.columns], |sum, k| {
        shifted(&sum, dot(&svd.u.column(k), right) / svd.values[k], &svd.v.column(k))
    }))
}

/// Solves `(matrix − shift) x = right`.
pub fn solve_shifted(matrix: &Matrix, shift: Complex, right: &[Complex]) -> Option<Vec<Complex>> {
    let n = matrix.rows;
    let mut real = Matrix::from_fn(2 * n, 2 * n, |i, j| {
        let diagonal = f64::from(i % n == j % n);
        match (i < n, j < n) {
            (true, false) => shift.im * diagonal,
            (false, true) => -shift.im * diagonal,
            _ => matrix[(i % n, j % n)] - shift.re * diagonal,
        }
    });
    let mut right: Vec<f64> = right.iter().map(|z| z.re).chain(right.iter().map(|z| z.im)).collect();
    equilibrate(&mut real, &mut right);
    let x = real.solve(&right)?;
    Some((0..n).map(|k| Complex::new(x[k], x[n + k])).collect())
}

/// The eigenvector whose eigenvalue is nearest to `value`, with its largest entry 1.
pub fn eigenvector(matrix: &Matrix, value: Complex) -> Option<Vec<Complex>> {
    let mut eigen = matrix.eigen()?;
    let nearest = least_by(0..matrix.rows, |&k| (eigen.values[k] - value).norm())?;
    let vector = eigen.vectors.swap_remove(nearest);
    let top = *least_by(&vector, |entry| -entry.norm())?;
    Some(vector.iter().map(|entry| entry / top).collect())
}

/// A zero of a function that has these values, of opposite sign, at 0 and 1: regula falsi with the Illinois rule.
pub fn zero_between(at_0: f64, at_1: f64, mut function: impl FnMut(f64) -> Option<f64>) -> Option<f64> {
    let ((mut a, mut at_a), (mut b, mut at_b)) = ((0.0, at_0), (1.0, at_1));
    for round in 0..60 {
        let secant = (a * at_b - b * at_a) / (at_b - at_a);
        let s = if secant.is_finite() && (round < 12 || round % 2 == 0) { secant } else { 0.5 * (a + b) };
        if (s - b).abs() < 1e-11 {
            return Some(s);
        }
        let value = function(s)?;
        (a, at_a) = if value * at_b < 0.0 { (b, at_b) } else { (a, 0.5 * at_a) };
        (b, at_b) = (s, value);
    }
    Some(b)
}
