//! How often red noise shows as clear a cycle as the observations do, by surrogate data (Theiler et al. 1992).
//!
//! A cycle's clarity is how far the autocorrelation rises from a trough to a later peak. With prey and predator there
//! are three chances to find one: in either series, and in the mean of their autocorrelations. The statistic is the
//! greatest of the three standard scores, so the surrogates, which are correlated as the pair is, get all three too.

use std::iter::zip;

use verhulst_numerics::{Random, dot, mean};

use super::autocorrelation::{Autocorrelation, rise, without_trend};
use super::red_noise::{RedNoise, normal};
use super::variation::{Variation, standardise};

/// The least and the most surrogates, and the values in all of them together.
const SURROGATES: (usize, usize) = (39, 399);
const SURROGATE_VALUES: usize = 200_000;
/// The noise is only an estimate, with which short and smooth records would pass about this much too often.
const ALLOWANCE: f64 = 1.25;
/// A cycle in both series is the likelier kind, so its score gets this start: about twice the share of the level.
const SHARED_BONUS: f64 = 0.4;
/// One series may follow the other's noise by up to this many steps.
const LONGEST_DELAY: usize = 4;
/// The lags that are tried each way, within half a cycle.
const LAGS: usize = 16;

/// The correlation between the kicks that drive the two, at the delay where it is strongest.
fn coupling(one: &RedNoise<'_>, other: &RedNoise<'_>) -> f64 {
    let [(one, first_gain), (other, second_gain)] = [one, other].map(RedNoise::innovations);
    let [one, other] = [one, other].map(|innovations| standardise(&innovations));
    let products = (0..=LONGEST_DELAY.min(one.len())).flat_map(|k| [dot(&one[k..], &other), dot(&one, &other[k..])]);
    let most = products.map(f64::abs).fold(0.0, f64::max);
    (most / (dot(&one, &one) * dot(&other, &other) * first_gain * second_gain).sqrt()).min(1.0)
}

fn clarities(series: &[Vec<f64>]) -> Vec<f64> {
    let each: Vec<Autocorrelation> = series.iter().map(|values| Autocorrelation::of(values, true)).collect();
    let shared = (each.len() == 2).then(|| {
        rise(&zip(&each[0].tapered, &each[1].tapered).map(|(a, b)| 0.5 * (a + b)).collect::<Vec<_>>())
    });
    each.iter().map(Autocorrelation::rise).chain(shared).collect()
}

/// The p-value of a cycle in one series, or in a pair.
pub(super) fn p_value(noises: &[RedNoise<'_>]) -> f64 {
    let observed: Vec<Vec<f64>> = noises.iter().map(|noise| noise.observed.on_grid(&noise.values)).collect();
    let coupling = if let [one, other] = noises { coupling(one, other) } else { 0.0 };
    let first_times = &noises[0].observed.times;
    let mut random = Random::new(1);
    let surrogate = |_| {
        let kicks: Vec<f64> = first_times.iter().map(|_| normal(&mut random)).collect();
        let mut series = vec![noises[0].surrogate(&kicks, &mut random)];
        for noise in &noises[1..] {
            let kick = |time: &f64| match first_times.binary_search_by(|other| other.total_cmp(time)) {
                Ok(k) => coupling * kicks[k] + (1.0 - coupling * coupling).sqrt() * normal(&mut random),
                Err(_) => normal(&mut random),
            };
            let kicks: Vec<f64> = noise.observed.times.iter().map(kick).collect();
            series.push(noise.surrogate(&kicks, &mut random));
        }
        clarities(&series)
    };
    let tries = (SURROGATE_VALUES / observed[0].len()).clamp(SURROGATES.0, SURROGATES.1);
    let all: Vec<Vec<f64>> = [clarities(&observed)].into_iter().chain((0..tries).map(surrogate)).collect();
    let usual: Vec<Variation> =
        (0..all[0].len()).map(|k| Variation::of(&all.iter().map(|row| row[k]).collect::<Vec<_>>())).collect();
    let score = |row: &Vec<f64>| {
        let scores = zip(row, &usual).map(|(clarity, of)| (clarity - of.mean) / of.sd);
        zip(scores, [0.0, 0.0, SHARED_BONUS]).map(|(score, bonus)| score + bonus).fold(f64::MIN, f64::max)
    };
    let found = score(&all[0]);
    (ALLOWANCE * mean(all.iter().map(|row| f64::from(score(row) >= found)))).min(1.0)
}

/// How often a series' noise follows the `leader` as closely as the series does, at some lag within one `swing`.
pub(super) fn chance_of_following(noise: &RedNoise<'_>, leader: &[f64], swing: f64) -> f64 {
    let leader = standardise(&without_trend(leader));
    let reach = ((0.5 * swing).ceil() as usize).min(leader.len());
    let closeness = |values: Vec<f64>| {
        let values = standardise(&without_trend(&values));
        let lags = (0..=reach).step_by(reach.div_ceil(LAGS));
        let products = lags.flat_map(|lag| [dot(&values[lag..], &leader), dot(&values, &leader[lag..])]);
        products.map(f64::abs).fold(0.0, f64::max)
    };
    let found = closeness(noise.observed.on_grid(&noise.values));
    let mut random = Random::new(1);
    let does_as_well = |_: &usize| {
        let kicks: Vec<f64> = noise.values.iter().map(|_| normal(&mut random)).collect();
        closeness(noise.surrogate(&kicks, &mut random)) >= found
    };
    let tries = (SURROGATE_VALUES / leader.len()).clamp(SURROGATES.0, SURROGATES.1);
    (1 + (0..tries).filter(does_as_well).count()) as f64 / (1 + tries) as f64
}
