//! Whether a cycle among saddles on the boundary attracts, from the rates of invasion alone.
//!
//! Beside a saddle, each absent population's logarithm changes at its rate of invasion there, until the next invader
//! arrives. One round therefore acts linearly on the depths of the troughs, by the transition matrix of Krupa and
//! Melbourne. The cycle attracts if the depths, taken round and round, keep the order of the invaders and grow.

use verhulst_numerics::max_norm;

const ROUNDS: usize = 60;
/// Depths that grow by less than this factor in a round may belong to closed orbits, with inexact saddles.
const LEAST_GROWTH: f64 = 1.0 + 1e-6;

/// One saddle of the round.
pub(super) struct Stay {
    /// The rate of invasion of each population that is absent.
    pub rates: Vec<Option<f64>>,
    pub invader: usize,
}

/// `depths` are those in e-foldings as the run arrives at the first saddle.
pub(super) fn attracts(round: &[Stay], mut depths: Vec<f64>) -> bool {
    let mut growth = 0.0;
    for _ in 0..ROUNDS {
        let size = max_norm(depths.iter().copied());
        depths.iter_mut().for_each(|depth| *depth /= size);
        for Stay { rates, invader } in round {
            let Some(rate) = rates[*invader].filter(|&rate| rate > 0.0) else { return false };
            let length = depths[*invader] / rate;
            depths
                .iter_mut()
                .zip(rates)
                .for_each(|(depth, rate)| *depth = rate.map_or(0.0, |rate| *depth - rate * length));
            depths[*invader] = 0.0;
            // Another would have arrived first.
            if depths.iter().any(|&depth| depth < 0.0) {
                return false;
            }
        }
        growth = max_norm(depths.iter().copied());
    }
    growth > LEAST_GROWTH
}
