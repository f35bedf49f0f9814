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
const SURROGATES: (usize, usize) = (199, 999);
const SURROGATE_VALUES: usize = 50_000;
/// A very long record gets only enough of them for the level of 5%.
const LONG_RECORD: (usize, usize) = (20_000, 39);
/// The noise is only an estimate, so simulated records pass too often: by up to this factor, or with n observations by
/// about 1 + 16/n. The p-value is raised by as much.
const ALLOWANCE: f64 = 1.25;
const SHORTNESS: f64 = 16.0;
/// A cycle in both series is the likelier kind, so its score gets this start: about twice the share of the level.
const SHARED_BONUS: f64 = 0.4;
/// One series may follow the other's noise by up to this many steps.
const LONGEST_DELAY: usize = 4;
/// The lags that are tried each way, within half a cycle.
const LAGS: usize = 16;

fn surrogates(length: usize) -> usize {
    if length > LONG_RECORD.0 {
        LONG_RECORD.1
    } else {
        (SURROGATE_VALUES / length).clamp(SURROGATES.0, SURROGATES.1)
    }
}

/// The correlation between the kicks that drive the two, at the delay where it is strongest.
fn coupling(one: &RedNoise<'_>, other: &RedNoise<'_>) -> f64 {
    let [(one, first_gain), (other, second_gain)] = [one, other].map(RedNoise::innovations);
    let [one, other] = [one, other].map(|innovations| standardise(&innovations));
    let products =
        (0..=LONGEST_DELAY.min(one.len())).flat_map(|k| [dot(&one[k..], &other), dot(&one, &other[k..])]);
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
    let tries = surrogates(observed[0].len());
    let all: Vec<Vec<f64>> = [clarities(&observed)].into_iter().chain((0..tries).map(surrogate)).collect();
    let usual: Vec<Variation> =
        (0..all[0].len()).map(|k| Variation::of(&all.iter().map(|row| row[k]).collect::<Vec<_>>())).collect();
    let score = |row: &Vec<f64>| {
        let scores = zip(row, &usual).map(|(clarity, of)| (clarity - of.mean) / of.sd);
        zip(scores, [0.0, 0.0, SHARED_BONUS]).map(|(score, bonus)| score + bonus).fold(f64::MIN, f64::max)
    };
    let found = score(&all[0]);
    let allowance = ALLOWANCE.max(1.0 + SHORTNESS / first_times.len() as f64);
    (allowance * mean(all.iter().map(|row| f64::from(score(row) >= found)))).min(1.0)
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
    let tries = surrogates(leader.len());
    (1 + (0..tries).filter(does_as_well).count()) as f64 / (1 + tries) as f64
}

#[cfg(test)]
mod tests {
    use super::super::grid::Observations;
    use super::*;

    /// AR(1) noise of variance 1.
    fn noise(length: usize, persistence: f64, random: &mut Random) -> Vec<f64> {
        let mut level = normal(random);
        let next = |_| {
            level = persistence * level + (1.0 - persistence * persistence).sqrt() * normal(random);
            level
        };
        (0..length).map(next).collect()
    }

    /// By counting the arrivals of a Poisson process.
    fn count(mean: f64, random: &mut Random) -> f64 {
        let mut time = 0.0;
        let arrivals = std::iter::repeat_with(|| {
            time -= random.unit().ln();
            time
        });
        arrivals.take_while(|&time| time < mean).count() as f64
    }

    const KINDS: [&str; 7] = ["normal", "log-normal", "counts", "gaps", "trend", "pair", "counted twice"];

    /// The series of one table, of which NaN is a gap.
    fn table(kind: &str, length: usize, persistence: f64, random: &mut Random) -> Vec<Vec<f64>> {
        let first = noise(length, persistence, random);
        let mut seen = || {
            let value = |(k, &z): (usize, &f64)| match kind {
                "log-normal" => (1.2 * z).exp(),
                "counts" | "counted twice" => count(5.0 * (0.7 * z).exp(), random),
                "gaps" if random.unit() < 0.25 => f64::NAN,
                "trend" => (2.0 * k as f64 / length as f64 + 0.3 * z).exp(),
                _ => 4.0 + z,
            };
            first.iter().enumerate().map(value).collect()
        };
        match kind {
            "pair" => vec![seen(), noise(length, persistence, random)],
            "counted twice" => vec![seen(), seen()],
            _ => vec![seen()],
        }
    }

    fn is_called_a_cycle(table: &[Vec<f64>]) -> bool {
        let observed = |values: &Vec<f64>| {
            let points = (0..).map(f64::from).zip(values.iter().copied()).filter(|point| !point.1.is_nan());
            Observations::new(&points.collect::<Vec<_>>(), 0.0, 1.0, values.len())
        };
        let observed: Vec<Observations> = table.iter().map(observed).collect();
        p_value(&observed.iter().map(RedNoise::fitted_to).collect::<Vec<_>>()) <= 0.05
    }

    /// The share of so many tables, over a range of autocorrelations, that is called a cycle.
    fn level(kind: &str, length: usize, tables: usize) -> f64 {
        let mut random = Random::new(length as u64);
        let persistences = [0.0, 0.5, 0.8, 0.95].into_iter().cycle().take(tables);
        mean(persistences.map(|it| f64::from(is_called_a_cycle(&table(kind, length, it, &mut random)))))
    }

    /// 5%, and two standard errors of the share among so many tables.
    fn most(tables: usize) -> f64 {
        0.05 + 2.0 * (0.05 * 0.95 / tables as f64).sqrt()
    }

    #[test]
    fn red_noise_is_seldom_called_a_cycle() {
        let found = mean(KINDS.into_iter().flat_map(|kind| [20, 60].map(|length| level(kind, length, 28))));
        assert!(found <= most(2 * 28 * KINDS.len()), "{found}");
    }

    #[test]
    #[ignore = "takes some minutes"]
    fn the_level_holds_at_every_length_and_for_every_kind() {
        for (length, tables) in [(20, 200), (50, 200), (200, 100), (1000, 28)] {
            let levels = KINDS.map(|kind| level(kind, length, tables));
            println!("{length}: {levels:?}");
            assert!(mean(levels) <= most(tables * KINDS.len()), "{length}: {levels:?}");
        }
    }

    #[test]
    fn a_cycle_in_noise_or_on_a_trend_is_found() {
        let mut random = Random::new(1);
        for slope in [0.0, 1.0].repeat(10) {
            let wave = |(k, z): (i32, f64)| {
                (f64::from(k) * std::f64::consts::TAU / 10.0).sin() + 0.4 * z + slope * f64::from(k)
            };
            assert!(is_called_a_cycle(&[(0..).zip(noise(60, 0.3, &mut random)).map(wave).collect()]));
        }
    }
}
