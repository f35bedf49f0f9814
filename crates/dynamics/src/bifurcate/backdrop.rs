//! The orbit diagram that is drawn behind the branches of a map or a seasonal model.

use verhulst_model::{Model, Quantity};

use crate::linear_algebra::all_finite;
use crate::orbit::Parameter;
use crate::rule::EvolutionRule;

/// The values of the parameter, the steps that are left out, and those that are drawn.
const MAP_EFFORT: [usize; 3] = [640, 3000, 200];
/// The same in seasons, each of which takes an integration.
const SEASON_EFFORT: [usize; 3] = [320, 200, 48];
/// A state that grows at every step, and by this factor in all, is on no attractor.
const RUNAWAY: f64 = 1.05;
/// Nor are swings whose peak in the second half of a run is this many times that in the first.
const WIDENING: f64 = 3.0;

/// The runs are made only if a figure is asked for.
pub struct Backdrop {
    pub model: Model,
    pub varied: Quantity,
}

impl Backdrop {
    /// The parameter at each point, and for each of these states its values there.
    pub fn points(&self, parameter: &Parameter, states: &[usize]) -> Option<(Vec<f64>, Vec<Vec<f64>>)> {
        let rule = EvolutionRule::new(&self.model, &[self.varied]).ok()?;
        let [columns, skipped, kept] = if rule.is_seasonal() { SEASON_EFFORT } else { MAP_EFFORT };
        let inputs: Vec<[f64; 1]> =
            (0..columns).map(|k| [parameter.at((k as f64 + 0.5) / columns as f64)]).collect();
        let mut places = Vec::new();
        let mut values = vec![Vec::new(); states.len()];
        let mut batch = rule.solver().batch(32);
        for block in inputs.chunks(batch.lanes()) {
            batch.start(block);
            let seasons: Vec<(f64, f64)> = block.iter().map(|inputs| rule.step(inputs)).collect();
            let mut visits = vec![vec![Vec::new(); states.len()]; block.len()];
            let mut peaks = vec![vec![[0.0f64; 2]; states.len()]; block.len()];
            for step in 0..skipped + kept {
                batch.advance_each(&|lane| seasons[lane].0 + step as f64 * seasons[lane].1, None);
                let half = usize::from(2 * step > skipped);
                for (lane, (own, peaks)) in visits.iter_mut().zip(&mut peaks).enumerate() {
                    for ((seen, peak), &k) in own.iter_mut().zip(peaks).zip(states) {
                        let value = batch.state(lane, k);
                        peak[half] = peak[half].max(value.abs());
                        seen.extend((step >= skipped).then_some(value));
                    }
                }
            }
            let runs_away = |seen: &Vec<f64>| {
                !all_finite(seen)
                    || seen.is_sorted_by_key(|x| x.abs()) && seen[kept - 1].abs() > RUNAWAY * seen[0].abs()
            };
            for (lane, own) in visits.into_iter().enumerate() {
                let widens = peaks[lane].iter().any(|peak| peak[1] > WIDENING * peak[0]);
                if batch.failure(lane).is_none() && !widens && !own.iter().any(runs_away) {
                    places.resize(places.len() + kept, block[lane][0]);
                    values.iter_mut().zip(own).for_each(|(all, seen)| all.extend(seen));
                }
            }
        }
        Some((places, values))
    }
}
