//! Adaptive quadrature that hands out its nodes, so that one mesh serves many integrals.

/// Halvings of one panel: enough to pin a jump down to a billionth of it.
const DEPTH: u32 = 30;
/// Simpson's rule must agree with itself this well. Boole's, which is the one used, is then far better.
const AGREEMENT: f64 = 1e-7;
/// Stops a function that is rough everywhere from being refined for ever.
const MOST_HALVINGS: u32 = 2000;

/// Calls `take(x, share of the integral)` for nodes from `a` to `b`. Errors below `floor` do not matter.
pub(super) fn integrate(
    f: &impl Fn(f64) -> f64,
    (a, b): (f64, f64),
    floor: f64,
    take: &mut impl FnMut(f64, f64),
) {
    let mut pending = vec![(a, b, [f(a), f(0.5 * (a + b)), f(b)], 0)];
    let mut halvings = 0;
    while let Some((a, b, [first, middle, last], depth)) = pending.pop() {
        let quarter = 0.25 * (b - a);
        let values = [first, f(a + quarter), middle, f(b - quarter), last];
        let coarse = (first + 4.0 * middle + last) * quarter * 2.0 / 3.0;
        let fine = (first + 4.0 * (values[1] + values[3]) + 2.0 * middle + last) * quarter / 3.0;
        if (fine - coarse).abs() > AGREEMENT * fine.abs() + floor && depth < DEPTH && halvings < MOST_HALVINGS
        {
            halvings += 1;
            pending.push((a + 2.0 * quarter, b, [middle, values[3], last], depth + 1));
            pending.push((a, a + 2.0 * quarter, [first, values[1], middle], depth + 1));
            continue;
        }
        for (k, (value, weight)) in values.into_iter().zip([7.0, 32.0, 12.0, 32.0, 7.0]).enumerate() {
            take(a + k as f64 * quarter, value * weight * quarter.abs() * 2.0 / 45.0);
        }
    }
}

/// The logarithm of the Bessel function I₀, which is the mean of exp(x cos θ) around a circle.
pub(super) fn log_bessel(x: f64) -> f64 {
    if x > 200.0 {
        return x - 0.5 * (std::f64::consts::TAU * x).ln() + (1.0 + (0.5 + 0.52 / x) / x) / (8.0 * x);
    }
    let (mut term, mut sum, mut k) = (1.0, 1.0, 1.0);
    while term > 1e-17 * sum {
        term *= x * x / (4.0 * k * k);
        sum += term;
        k += 1.0;
    }
    sum.ln()
}
