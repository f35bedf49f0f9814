//! Says why a search failed.

use verhulst_study::Error;

use super::{Point, Solving};
use crate::problem::{Mode, Prediction, Problem};
use crate::wording::brief;

impl Solving<'_> {
    pub(super) fn unsettled(&self, point: &Point) -> Error {
        let help = match self.problem.design.mode {
            Mode::Trajectory => {
                "if the model is chaotic, try --one-step; otherwise fit fewer quantities, give them ranges, or raise --starts"
            }
            _ => "fit fewer quantities, give them ranges, or raise --starts",
        };
        Error::math(format!(
            "the search failed to reach an optimum: it stopped on a slope, at {}",
            self.problem.spell(&point.values)
        ))
        .help(help)
    }

    pub(super) fn no_start(&self, own: &[f64]) -> Error {
        let Problem { design, likelihood, .. } = self.problem;
        let reason = match self.predictor.runner(self.problem).predict_one(design, own) {
            Err(failure) => failure.explain(self.predictor.solver.system()).lines().take(1).collect(),
            Ok(Prediction { means, .. }) => {
                let is_impossible = |&(reading, &mean): &(&crate::problem::Reading, &f64)| {
                    !mean.is_finite()
                        || likelihood.noise != crate::Noise::Normal && mean <= 0.0 && mean != reading.value
                };
                design.readings.iter().zip(&means).find(is_impossible).map_or(
                    "the sensitivities are not finite".to_owned(),
                    |(reading, &mean)| {
                        let (name, noise) = (&design.series[reading.series].name, likelihood.noise.name());
                        format!(
                            "{name} is {} where line {} has {}, which {noise} noise rules out",
                            brief(mean),
                            reading.line,
                            brief(reading.value)
                        )
                    },
                )
            }
        };
        let (what, help) = match self.starts {
            1 => ("the fit cannot start", "give other values with --set, or leave out --starts 1"),
            _ => (
                "the search failed: the model reaches the data from no start",
                "check the values that are held, or give a start with --set",
            ),
        };
        Error::math(format!("{what}. With the model's own values, {reason}")).help(help)
    }
}
