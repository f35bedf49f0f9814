//! Least squares: which columns to use, and then all constants together.

use verhulst_linalg::Matrix;

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The columns that explain the target, with their coefficients. The first `own` are all taken, unless they repeat
/// one another. Each further one must be distinct, and remove a few percent of what is left.
pub(super) fn select(columns: &[Vec<f64>], own: usize, target: &[f64]) -> Vec<(usize, f64)> {
    let largest = |column: &[f64]| column.iter().fold(0.0, |most: f64, x| most.max(x.abs()));
    let norms: Vec<f64> = columns
        .iter()
        .map(|column| {
            let scale = largest(column);
            scale * column.iter().map(|x| (x / scale).powi(2)).sum::<f64>().sqrt()
        })
        .collect();
    let unit = |k: usize| columns[k].iter().map(|x| x / norms[k]).collect::<Vec<f64>>();
    // What is left of each column, and of the target, once the chosen ones are projected out.
    let mut open: Vec<(usize, Vec<f64>)> =
        (0..columns.len()).filter(|&k| norms[k].is_normal()).map(|k| (k, unit(k))).collect();
    let (mut left, mut chosen) = (target.to_vec(), Vec::new());
    while chosen.len() < target.len() / 4 {
        open.retain(|(k, column)| dot(column, column) > if *k < own { 1e-10 } else { 1e-4 });
        let gain = |place: usize| dot(&open[place].1, &left).powi(2) / dot(&open[place].1, &open[place].1);
        let needed = (0.03 * dot(&left, &left)).max(1e-14 * dot(target, target));
        let best = || {
            (0..open.len()).max_by(|&a, &b| gain(a).total_cmp(&gain(b))).filter(|&place| gain(place) > needed)
        };
        let Some(place) = open.iter().position(|entry| entry.0 < own).or_else(best) else { break };
        let (k, direction) = open.remove(place);
        for column in open.iter_mut().map(|entry| &mut entry.1).chain([&mut left]) {
            let share = dot(column, &direction) / dot(&direction, &direction);
            column.iter_mut().zip(&direction).for_each(|(x, d)| *x -= share * d);
        }
        chosen.push(k);
    }
    if chosen.is_empty() {
        return Vec::new();
    }
    chosen.sort_unstable();
    let (q, r) =
        Matrix::from_fn(target.len(), chosen.len(), |i, j| columns[chosen[j]][i] / norms[chosen[j]]).qr();
    let weights = r.solve(&q.transpose().apply(target)).unwrap_or_default();
    let matters = |weight: f64| weight.abs() > 1e-10 * dot(target, target).sqrt();
    chosen
        .into_iter()
        .zip(weights)
        .filter(|entry| matters(entry.1))
        .map(|(k, weight)| (k, weight / norms[k]))
        .collect()
}

/// Levenberg and Marquardt's method, on changes relative to the first values so that units do not matter.
pub(super) fn minimise(first: &[f64], residuals: &mut dyn FnMut(&[f64]) -> Vec<f64>) -> Vec<f64> {
    const STEP: f64 = 1e-6;
    let (mut best, mut left, mut damping) = (first.to_vec(), residuals(first), 1e-4);
    for _ in 0..25 {
        let cost = dot(&left, &left);
        let slope = |k: usize| {
            let mut moved = best.clone();
            moved[k] += STEP * first[k];
            residuals(&moved).iter().zip(&left).map(|(new, old)| (new - old) / STEP).collect::<Vec<f64>>()
        };
        let slopes: Vec<Vec<f64>> = (0..first.len()).map(slope).collect();
        let normal =
            Matrix::from_fn(
                first.len(),
                first.len(),
                |i, j| if i <= j { dot(&slopes[i], &slopes[j]) } else { 0.0 },
            );
        let descent: Vec<f64> = slopes.iter().map(|slope| -dot(slope, &left)).collect();
        let level = (0..first.len()).map(|k| normal[(k, k)]).sum::<f64>() / first.len() as f64;
        let improved = (0..10).find_map(|_| {
            let entry = |i: usize, j: usize| {
                normal[(i.min(j), i.max(j))] + if i == j { damping * level } else { 0.0 }
            };
            let step = Matrix::from_fn(first.len(), first.len(), entry).solve(&descent)?;
            let trial: Vec<f64> = (0..first.len()).map(|k| best[k] + step[k] * first[k]).collect();
            let now = residuals(&trial);
            let is_better = dot(&now, &now) < cost;
            damping = if is_better { (damping / 10.0).max(1e-9) } else { damping * 10.0 };
            is_better.then_some((trial, now))
        });
        let Some(improved) = improved else { break };
        (best, left) = improved;
        if dot(&left, &left) > 0.998 * cost {
            break;
        }
    }
    best
}
