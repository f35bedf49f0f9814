//! Vector arithmetic, and linear solves that do not depend on the units of the rows.

use verhulst_linalg::{Complex, Matrix};
use verhulst_numerics::{dot, least_by, max_norm, quantile};

/// A singular value below this share of the largest is zero: the entries of a season's Jacobian are no more exact.
const RANK_TOLERANCE: f64 = 1e-11;

/// `a + factor*b`
pub fn shifted(a: &[f64], factor: f64, b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a + factor * b).collect()
}

pub fn times(factor: f64, a: &[f64]) -> Vec<f64> {
    a.iter().map(|a| factor * a).collect()
}

pub fn difference(a: &[f64], b: &[f64]) -> Vec<f64> {
    shifted(a, -1.0, b)
}

pub fn unit_vector(size: usize, k: usize) -> Vec<f64> {
    (0..size).map(|j| f64::from(j == k)).collect()
}

/// Which entries are not zero.
pub fn support(state: &[f64]) -> Vec<bool> {
    state.iter().map(|&x| x != 0.0).collect()
}

/// Of the absolute values that are not zero.
pub fn median_size(values: impl IntoIterator<Item = f64>) -> Option<f64> {
    quantile(values.into_iter().map(f64::abs).filter(|&size| size > 0.0), 0.5)
}

pub fn all_finite(values: &[f64]) -> bool {
    values.iter().all(|value| value.is_finite())
}

pub fn submatrix(matrix: &Matrix, rows: &[usize], columns: &[usize]) -> Matrix {
    Matrix::from_fn(rows.len(), columns.len(), |i, j| matrix[(rows[i], columns[j])])
}

/// About the size of a Jacobian's largest eigenvalue, from the products that do not depend on the states' units.
pub fn fastest_rate(jacobian: &Matrix) -> f64 {
    let pairs = (0..jacobian.rows).flat_map(|i| (0..=i).map(move |j| (i, j)));
    pairs.map(|(i, j)| (jacobian[(i, j)] * jacobian[(j, i)]).abs().sqrt()).fold(0.0, f64::max)
}

/// Divides each row, and its entry of `right`, by the row's largest entry, so that units do not steer the pivoting.
pub fn equilibrate(matrix: &mut Matrix, right: &mut [f64]) {
    let columns = matrix.columns.max(1);
    for (row, right) in matrix.values.chunks_mut(columns).zip(right) {
        let size = max_norm(row.iter().copied());
        if size > 0.0 {
            row.iter_mut().for_each(|entry| *entry /= size);
            *right /= size;
        }
    }
}

/// By LU factors, unless the matrix is not square or the solution exceeds `most_gain` times the right side. Then it is
/// the least-squares solution of least norm, by a truncated singular value decomposition.
pub fn solve_or_least_squares(matrix: &Matrix, right: &[f64], most_gain: f64) -> Option<Vec<f64>> {
    if matrix.rows == matrix.columns
        && let Some(solution) = matrix.solve(right)
        && max_norm(solution.iter().copied()) <= most_gain * max_norm(right.iter().copied())
    {
        return Some(solution);
    }
    let svd = matrix.svd()?;
    let kept = (0..svd.values.len()).filter(|&k| svd.values[k] > RANK_TOLERANCE * svd.values[0]);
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

/// The same, for a real eigenvalue.
pub fn real_eigenvector(matrix: &Matrix, value: Complex) -> Option<Vec<f64>> {
    Some(eigenvector(matrix, value)?.iter().map(|entry| entry.re).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_singular_system_gets_its_shortest_solution() {
        // The point of x + 2y = 5 nearest to the origin.
        let matrix = Matrix { rows: 2, columns: 2, values: vec![1.0, 2.0, 2.0, 4.0] };
        let solution = solve_or_least_squares(&matrix, &[5.0, 10.0], 1e7).unwrap();
        assert!(max_norm(difference(&solution, &[1.0, 2.0])) < 1e-13);
    }

    #[test]
    fn a_complex_shift() {
        // 5/(2 − i) = 2 + i.
        let matrix = Matrix { rows: 1, columns: 1, values: vec![2.0] };
        let solution = solve_shifted(&matrix, Complex::new(0.0, 1.0), &[5.0.into()]).unwrap();
        assert!((solution[0] - Complex::new(2.0, 1.0)).norm() < 1e-14);
    }
}
