//! A chaotic run has an optimum in every wrinkle of the likelihood, each with tiny standard errors.

use crate::problem::{Mode, Prediction, Problem};

/// A change in the fourth digit of a value then changes the prediction wholly.
const SENSITIVE: f64 = 1e4;

/// Whether the sensitivities grow enormous along the run, while the run misses the data.
pub(super) fn is_lost_in_chaos(problem: &Problem, values: &[f64], prediction: &Prediction) -> bool {
    let design = &problem.design;
    let sizes: Vec<f64> = (0..design.series.len()).map(|series| design.typical_value(series)).collect();
    let sensitivity = |row: usize| {
        let size = sizes[design.readings[row].series].max(prediction.means[row].abs());
        prediction
            .slopes
            .row(row)
            .iter()
            .zip(values)
            .map(|(slope, value)| (slope * value / size).abs())
            .fold(0.0, f64::max)
    };
    let first_quarter =
        design.courses.iter().flat_map(|course| &course.stops[..course.stops.len().div_ceil(4)]);
    let early = first_quarter.flat_map(|stop| stop.readings.clone()).map(sensitivity).fold(0.0, f64::max);
    let most = (0..design.readings.len()).map(sensitivity).fold(0.0, f64::max);
    design.mode == Mode::Trajectory
        && most > SENSITIVE.max(100.0 * early)
        && problem.likelihood.explained(design, &prediction.means) < 0.9
}
