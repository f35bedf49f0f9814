//! Which populations die out in a run, and whether the equations have derivatives where it ends.

use verhulst_engine::Jacobian;
use verhulst_words::listed;

use crate::equilibrium::MOST_FOR_EIGENVALUES;
use crate::long_run::LongRun;

/// A trace of a population is this part of its size, whose square can still be held. It is fed from elsewhere, as by
/// immigration, if its equation then gives more than the second part.
const TRACE: f64 = 1e-140;
const FED: f64 = 1e-120;
const MOST_NAMED: usize = 6;

#[derive(Default)]
pub(crate) struct Ending {
    /// Who dies out, as a clause.
    pub extinction: Option<String>,
    /// If the run ends where the equations have no derivative, as at 0/0 or the root of 0: that point, with a trace of
    /// each population that is missing.
    pub beside_singularity: Option<Vec<f64>>,
}

impl Ending {
    pub fn of(run: &LongRun) -> Self {
        let LongRun { system, horizon, course, .. } = run;
        let size = system.states.len();
        if size > MOST_FOR_EIGENVALUES || !system.jumps.is_empty() || run.heteroclinic.is_some() {
            return Self::default();
        }
        let absent = run.absent();
        let is_falling = |&state: &usize| {
            let values = || horizon.samples.iter().map(|sample| sample.1[state]);
            values().all(|value| value >= 0.0)
                && values().any(|value| value > 0.0)
                && course.states[state].is_vanishing()
        };
        let mut dying: Vec<usize> = (0..size).filter(is_falling).collect();
        let with = |part: f64, dying: &[usize]| -> Vec<f64> {
            let is_missing = |k: usize| dying.contains(&k) || absent.contains(&k);
            (0..size).map(|k| if is_missing(k) { part * horizon.scales[k] } else { course.last[k] }).collect()
        };
        let mut jacobian = Jacobian::new(system);
        // One that is fed may feed another.
        loop {
            let rates = jacobian.at(horizon.span.end, &with(TRACE, &dying)).values;
            let Some(fed) = dying.iter().position(|&k| rates[k] > FED * horizon.scales[k]) else { break };
            dying.remove(fed);
        }
        let slopes = jacobian.at(horizon.span.end, &with(0.0, &dying)).entries;
        let is_singular = slopes.iter().any(|slope| !slope.is_finite());
        let beside_singularity = is_singular.then(|| with(TRACE, &dying));

        let shown = dying.iter().filter(|&&state| state < system.shown);
        let names: Vec<&String> = shown.map(|&state| &system.states[state].name).collect();
        let extinction = match names.len() {
            0 => None,
            1 => Some(format!("{} dies out", names[0])),
            count if count == system.shown => Some("all the populations die out".to_owned()),
            count if count > MOST_NAMED => Some(format!("{count} of the populations die out")),
            _ => Some(format!("{} die out", listed(names))),
        };
        Self { extinction, beside_singularity }
    }
}
