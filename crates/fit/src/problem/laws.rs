//! The distributions of `observe`: the deviance of one value, its score, and Fisher's information.
//!
//! Counts use the saddle-point form of Loader (2000), in which nothing large cancels. The information on the negative
//! binomial's size is the series of Fisher (1941).

use std::f64::consts::{PI, TAU};

use statrs::function::gamma::ln_gamma;
use verhulst_model::Distribution;

/// A mean or a chance that should be on its bound may come out a rounding past it. This is far less than one individual.
pub(super) const PAST_BOUND: f64 = 1e-9;
/// From here on, the asymptotic series of log Γ and its derivatives are right to rounding.
const ASYMPTOTIC: f64 = 30.0;
/// Of Fisher's series, after which the rest is estimated.
const SIZE_TERMS: u32 = 64;
/// Below this, log(1 + u) − u is its series.
const SMALL_RATIO: f64 = 1e-4;

/// By a distribution's arguments, in their order.
pub(crate) type ByArgument = [f64; 3];

#[derive(Clone, Copy, Debug)]
pub(super) struct Score {
    /// −2 log likelihood. It is not finite if the arguments rule the value out.
    pub deviance: f64,
    /// The residual in standard deviations, or in scales.
    pub standardized: f64,
    /// Of the log likelihood.
    pub gradient: ByArgument,
    /// The information is the sum of these rows' outer squares.
    pub roots: [ByArgument; 3],
}

const NOTHING: ByArgument = [0.0; 3];
const RULED_OUT: Score =
    Score { deviance: f64::NAN, standardized: f64::NAN, gradient: NOTHING, roots: [NOTHING; 3] };

/// A normal spread counts as at least `floor` times the value, the error of the integration.
pub(super) fn score(law: Distribution, value: f64, [a, b, c]: ByArgument, floor: f64) -> Score {
    match law {
        Distribution::Normal if b >= 0.0 => normal(value, a, b, floor * value),
        Distribution::Lognormal if b >= 0.0 => {
            let of_log = normal(value.ln(), a, b, floor);
            Score { deviance: of_log.deviance + 2.0 * value.ln(), ..of_log }
        }
        Distribution::Poisson => counts(value, a, f64::INFINITY),
        Distribution::Negbin if b > 0.0 => counts(value, a, b),
        Distribution::Binomial => binomial(value, a, b),
        Distribution::Gamma if a > 0.0 && b > 0.0 => gamma(value, a, b),
        Distribution::Exponential if a > 0.0 => Score {
            deviance: 2.0 * (a * value - a.ln()),
            standardized: a * value - 1.0,
            gradient: [1.0 / a - value, 0.0, 0.0],
            roots: [[1.0 / a, 0.0, 0.0], NOTHING, NOTHING],
        },
        Distribution::Beta if a > 0.0 && b > 0.0 => beta(value, a, b),
        Distribution::Student if a > 0.0 && c > 0.0 => student(value, a, b, c),
        Distribution::Cauchy if b > 0.0 => {
            let own = student(value, 1.0, a, b);
            let without_freedom = |[_, centre, scale]: ByArgument| [centre, scale, 0.0];
            Score { gradient: without_freedom(own.gradient), roots: own.roots.map(without_freedom), ..own }
        }
        _ => RULED_OUT,
    }
}

fn normal(value: f64, mean: f64, spread: f64, least: f64) -> Score {
    let deviation = spread.hypot(least);
    let z = (value - mean) / deviation;
    let chain = spread / deviation / deviation;
    Score {
        deviance: z * z + TAU.ln() + 2.0 * deviation.ln(),
        standardized: z,
        gradient: [z / deviation, (z * z - 1.0) * chain, 0.0],
        roots: [[1.0 / deviation, 0.0, 0.0], [0.0, 2f64.sqrt() * chain, 0.0], NOTHING],
    }
}

fn reciprocal_root(variance: f64) -> f64 {
    if variance > 0.0 { 1.0 / variance.sqrt() } else { 0.0 }
}

/// `count/chance`, which is 0 for no count whatever the chance.
fn per(count: f64, chance: f64) -> f64 {
    if count == 0.0 { 0.0 } else { count / chance }
}

fn counts(value: f64, mean: f64, size: f64) -> Score {
    let weight = reciprocal_root(mean + mean * mean / size);
    let (mut by_size, mut information) = (0.0, 0.0);
    if size.is_finite() {
        let ratio = (value - mean) / (size + mean);
        let bend = if ratio.abs() < SMALL_RATIO {
            ratio * ratio * (ratio / 3.0 - 0.5 - ratio * ratio / 4.0)
        } else {
            ((size + value) / (size + mean)).ln() - ratio
        };
        // Written so, the leading terms of the two deficits do not cancel.
        by_size =
            bend + 0.5 * value / size / (size + value) + digamma_rest(size) - digamma_rest(size + value);
        information = size_information(mean.max(0.0), size);
    }
    Score {
        deviance: count_deviance(size)(value, mean) + 2.0 * log_factorial_excess(value),
        standardized: (value - mean) * weight,
        gradient: [(per(value, mean) - 1.0) / (1.0 + mean / size), by_size, 0.0],
        roots: [[weight, 0.0, 0.0], [0.0, information.sqrt(), 0.0], NOTHING],
    }
}

/// `Σ xʲ (j − 1)!/(j·k(k + 1)…(k + j − 1))` over j ≥ 2, with x = m/(m + k).
fn size_information(mean: f64, size: f64) -> f64 {
    let x = mean / (mean + size);
    let (mut product, mut sum) = (x / size, 0.0);
    for j in (2..=SIZE_TERMS).map(f64::from) {
        product *= x * (j - 1.0) / (size + j - 1.0);
        sum += product / j;
        if product < f64::EPSILON * sum {
            return sum;
        }
    }
    // The terms fall as xʲ/j^(k + 1).
    let last = f64::from(SIZE_TERMS);
    sum + product / last / (1.0 / x - 1.0 + size / last)
}

/// The number of trials need not be whole. Its information is that of the normal approximation.
pub(super) fn binomial(value: f64, trials: f64, chance: f64) -> Score {
    if !((-PAST_BOUND..=1.0 + PAST_BOUND).contains(&chance) && value <= trials) {
        return RULED_OUT;
    }
    let p = chance.clamp(0.0, 1.0);
    let (q, rest) = (1.0 - p, trials - value);
    let poisson =
        |count, mean| count_deviance(f64::INFINITY)(count, mean) + 2.0 * log_factorial_excess(count);
    let weight = reciprocal_root(trials * p * q);
    let is_inside = weight > 0.0;
    Score {
        deviance: poisson(value, trials * p) + poisson(rest, trials * q) - poisson(trials, trials),
        standardized: (value - trials * p) * weight,
        gradient: [
            digamma(trials + 1.0) - digamma(rest + 1.0) + if q > 0.0 { (-p).ln_1p() } else { 0.0 },
            per(value, p) - per(rest, q),
            0.0,
        ],
        roots: [
            [p * weight, trials * weight, 0.0],
            [if is_inside { p / (q * trials) / 2f64.sqrt() } else { 0.0 }, 0.0, 0.0],
            NOTHING,
        ],
    }
}

fn gamma(value: f64, shape: f64, rate: f64) -> Score {
    let ratio = value * rate / shape;
    let log_density =
        shape * (ratio.ln() + 1.0 - ratio) + 0.5 * (shape / TAU).ln() - stirling_error(shape) - value.ln();
    let root = shape.sqrt();
    Score {
        deviance: -2.0 * log_density,
        standardized: (ratio - 1.0) * root,
        gradient: [ratio.ln() + 0.5 / shape + digamma_rest(shape), shape / rate - value, 0.0],
        roots: [
            [1.0 / root, -root / rate, 0.0],
            [(trigamma(shape) - 1.0 / shape).max(0.0).sqrt(), 0.0, 0.0],
            NOTHING,
        ],
    }
}

fn beta(value: f64, a: f64, b: f64) -> Score {
    let total = a + b;
    let (log, log_rest) = (value.ln(), (-value).ln_1p());
    let shared = trigamma(total);
    let first = (trigamma(a) - shared).sqrt();
    let second = (trigamma(b) - shared - (shared / first).powi(2)).max(0.0).sqrt();
    Score {
        deviance: -2.0
            * ((a - 1.0) * log + (b - 1.0) * log_rest + ln_gamma(total) - ln_gamma(a) - ln_gamma(b)),
        standardized: (value * total - a) * ((total + 1.0) / (a * b)).sqrt(),
        gradient: [log + digamma(total) - digamma(a), log_rest + digamma(total) - digamma(b), 0.0],
        roots: [[first, -shared / first, 0.0], [0.0, second, 0.0], NOTHING],
    }
}

fn student(value: f64, freedom: f64, centre: f64, scale: f64) -> Score {
    let z = (value - centre) / scale;
    let (half, next) = (0.5 * freedom, 0.5 * (freedom + 1.0));
    let log = (z * z / freedom).ln_1p();
    let pull = (freedom + 1.0) / (freedom + z * z);
    let constant = half * (1.0 / freedom).ln_1p() - 0.5 + stirling_error(next)
        - stirling_error(half)
        - 0.5 * (2.0 * PI).ln();
    let of_scale = (2.0 * freedom / (freedom + 3.0)).sqrt();
    let shared = -2.0 / ((freedom + 1.0) * (freedom + 3.0)) / of_scale;
    let of_freedom = 0.25 * (trigamma(half) - trigamma(next))
        - (freedom + 5.0) / (2.0 * freedom * (freedom + 1.0) * (freedom + 3.0));
    Score {
        deviance: -2.0 * (constant - scale.ln() - next * log),
        standardized: z,
        gradient: [
            0.5 * (digamma(next) - digamma(half) - log + (pull * z * z - 1.0) / freedom),
            pull * z / scale,
            (pull * z * z - 1.0) / scale,
        ],
        roots: [
            [0.0, ((freedom + 1.0) / (freedom + 3.0)).sqrt() / scale, 0.0],
            [shared, 0.0, of_scale / scale],
            [(of_freedom - shared * shared).max(0.0).sqrt(), 0.0, 0.0],
        ],
    }
}

/// `log Γ(x) − ((x − ½) log x − x + ½ log 2π)`, without the cancellation that large counts would suffer.
fn stirling_error(x: f64) -> f64 {
    let square = x * x;
    match x > ASYMPTOTIC {
        true => (1.0 / 12.0 - (1.0 / 360.0 - 1.0 / (1260.0 * square)) / square) / x,
        false => ln_gamma(x) - (x - 0.5) * x.ln() + x - 0.5 * TAU.ln(),
    }
}

/// `log x − 1/(2x) − ψ(x)`
fn digamma_rest(x: f64) -> f64 {
    let square = x * x;
    match x > ASYMPTOTIC {
        true => (1.0 / 12.0 - (1.0 / 120.0 - 1.0 / (252.0 * square)) / square) / square,
        false => x.ln() - 0.5 / x - statrs::function::gamma::digamma(x),
    }
}

fn digamma(x: f64) -> f64 {
    x.ln() - 0.5 / x - digamma_rest(x)
}

fn trigamma(mut x: f64) -> f64 {
    let mut sum = 0.0;
    while x <= ASYMPTOTIC {
        sum += 1.0 / (x * x);
        x += 1.0;
    }
    let square = x * x;
    sum + (1.0 + (0.5 + (1.0 / 6.0 - (1.0 / 30.0 - 1.0 / (42.0 * square)) / square) / x) / x) / x
}

/// `log y! − (y log y − y)`
pub(super) fn log_factorial_excess(count: f64) -> f64 {
    if count > 0.0 { 0.5 * (TAU * count).ln() + stirling_error(count) } else { 0.0 }
}

/// −2 log likelihood of a value and its mean, less twice [`log_factorial_excess`]. An infinite size gives Poisson's law.
pub(super) fn count_deviance(size: f64) -> impl Fn(f64, f64) -> f64 {
    let own_error = if size.is_finite() { stirling_error(size) } else { 0.0 };
    move |value, mean| {
        let log_ratio = if value > 0.0 { value * (value / mean).ln() } else { 0.0 };
        2.0 * match () {
            _ if mean < -PAST_BOUND => f64::NAN,
            _ if size.is_infinite() => log_ratio - (value - mean),
            _ => {
                log_ratio - (value + size) * ((value - mean) / (mean + size)).ln_1p()
                    + 0.5 * (value / size).ln_1p()
                    - (stirling_error(value + size) - own_error)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use Distribution::*;

    use super::*;

    /// Each with a value, and its log density there by SciPy.
    const CASES: [(Distribution, ByArgument, f64, f64); 10] = [
        (Normal, [2.0, 0.7, 0.0], 2.5, -0.8173656300823),
        (Lognormal, [0.3, 0.6, 0.0], 2.5, -1.851923455471),
        (Gamma, [2.5, 1.5, 0.0], 0.8, -0.8057354271738),
        (Beta, [2.5, 4.0, 0.0], 0.2, 0.5025321975624),
        (Exponential, [1.5, 0.0, 0.0], 0.8, -0.7945348918918),
        (Cauchy, [1.0, 0.8, 0.0], 2.5, -2.429129939288),
        (Student, [4.0, 1.0, 0.8], 2.5, -2.334410265763),
        (Poisson, [2.5, 0.0, 0.0], 4.0, -2.012890902851),
        (Negbin, [6.0, 1.7, 0.0], 4.0, -2.364128448691),
        (Binomial, [12.0, 0.3, 0.0], 5.0, -1.842027237386),
    ];

    fn density(law: Distribution, value: f64, arguments: ByArgument) -> f64 {
        (-0.5 * score(law, value, arguments, 0.0).deviance).exp()
    }

    #[test]
    fn densities_are_whole_and_scores_are_their_slopes() {
        for (law, arguments, value, expected) in CASES {
            let own = score(law, value, arguments, 0.0);
            assert!((-0.5 * own.deviance - expected).abs() < 1e-11, "{law:?}: {own:?}");
            for k in 0..law.arguments().len() {
                let [below, above] = [-1e-5, 1e-5].map(|step| {
                    let mut moved = arguments;
                    moved[k] += step;
                    -0.5 * score(law, value, moved, 0.0).deviance
                });
                assert!((own.gradient[k] - (above - below) / 2e-5).abs() < 1e-6, "{law:?} by {k}: {own:?}");
            }
        }
    }

    #[test]
    fn the_information_is_the_variance_of_the_score() {
        for (law, arguments, ..) in CASES {
            // Each value with its share of the line, which is mapped onto the law's range.
            let point = |k: i32| {
                let (u, width) = (f64::from(k) / 100.0, 0.01);
                match law {
                    Poisson | Negbin | Binomial => {
                        (f64::from(k), f64::from(k >= 0 && (law != Binomial || f64::from(k) <= arguments[0])))
                    }
                    Lognormal | Gamma | Exponential => (u.exp(), u.exp() * width),
                    Beta => (1.0 / (1.0 + (-u).exp()), width / (2.0 + 2.0 * u.cosh())),
                    _ => (u.sinh(), u.cosh() * width),
                }
            };
            let roots = score(law, 0.5, arguments, 0.0).roots;
            let count = law.arguments().len();
            let first = usize::from(law == Binomial);
            for (i, j) in (first..count).flat_map(|i| (first..count).map(move |j| (i, j))) {
                let term = |(value, share): (f64, f64)| {
                    let gradient = score(law, value, arguments, 0.0).gradient;
                    share * density(law, value, arguments) * gradient[i] * gradient[j]
                };
                let variance: f64 = (-2000..2000).map(point).filter(|it| it.1 > 0.0).map(term).sum();
                let information: f64 = roots.iter().map(|root| root[i] * root[j]).sum();
                assert!(
                    (variance - information).abs() < 1e-6,
                    "{law:?} {i} {j}: {variance} and {information}"
                );
            }
        }
    }

    #[test]
    fn counts_have_their_probabilities() {
        // Poisson: e⁻²·2³/3!. With the size 1 the negative binomial is geometric: mʸ/(1 + m)ʸ⁺¹.
        assert!((density(Poisson, 3.0, [2.0, 0.0, 0.0]) - (-2f64).exp() * 8.0 / 6.0).abs() < 1e-13);
        for count in [0, 3, 40] {
            let geometric = 2f64.powi(count) / 3f64.powi(count + 1);
            assert!((density(Negbin, count.into(), [2.0, 1.0, 0.0]) / geometric - 1.0).abs() < 1e-11);
        }
    }

    #[test]
    fn large_counts_keep_their_digits() {
        // At its mean a large Poisson count has the probability 1/√(2πm), to within 1/(12m).
        assert!((density(Poisson, 1e15, [1e15, 0.0, 0.0]) * (TAU * 1e15).sqrt() - 1.0).abs() < 1e-13);
        // For a large size k the score is (y − (y − m)²)/(2k²), and for a large mean the information is ψ′(k) − 1/k.
        assert!((counts(3.0, 7.0, 1e10).gradient[1] * 2e20 + 13.0).abs() < 1e-6);
        assert!((size_information(1e12, 1.0) - (PI * PI / 6.0 - 1.0)).abs() < 1e-3);
    }
}
