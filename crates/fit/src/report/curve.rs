//! The fitted curves between the data and beyond them, with a band from the delta method.

use verhulst_numerics::extent;
use verhulst_study::{Error, Result, TimeSpan};
use verhulst_words::{in_full, short};

use super::Fit;
use crate::Noise;
use crate::problem::{Design, FitMode, ModelRun, Observation, Predictor};

const POINTS: usize = 400;
const MOST_POINTS: usize = 20_000;

/// One point of a curve. The observation gives its series, run and place.
pub(super) struct CurvePoint {
    pub observation: Observation,
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

pub(super) fn check_end(design: &Design, to: Option<f64>) -> Result<()> {
    let Some(to) = to else { return Ok(()) };
    let last = design.timeline.data_time(design.span().1);
    match design.mode {
        FitMode::Trajectory if to >= last && to.is_finite() => {
            if to > last {
                TimeSpan::check_length("the time from the last row to --to", to - last)?;
            }
            design.timeline.model_time(to).map(drop).map_err(|why| Error::input(format!("--to: {why}")))
        }
        FitMode::Trajectory => Err(Error::input(format!(
            "--to {} is not after the data, which end at {}",
            in_full(to),
            short(last)
        ))
        .help("--to carries the fitted curve on; to fit fewer rows, use --ignore-lines")),
        _ => Err(Error::input("--to carries a whole run on, so it does not go with --one-step or --from")),
    }
}

pub(super) fn trace(fit: &Fit) -> Result<Vec<CurvePoint>> {
    let Fit { problem, solution, .. } = fit;
    let data = &problem.design;
    let design = match data.mode {
        FitMode::Trajectory => over_time(fit),
        FitMode::Pairs if data.runs[0].stops[0].measured.len() == 1 => over_starts(data),
        // There is no smooth line, but only a prediction for each value.
        _ => data.clone(),
    };
    let prediction =
        Predictor::new(problem, &solution.solver).predict_one(&design, &solution.point.values)?;
    let point = |(row, &observation): (usize, &Observation)| {
        let mean = prediction.means[row];
        let margin =
            solution.uncertainty.quantile * solution.uncertainty.error_of(prediction.jacobian.row(row));
        // Where the noise rules out negative means, the band is even on a logarithmic scale.
        let (low, high) = match problem.likelihood.noise != Noise::Normal && mean > 0.0 {
            true => (mean / (margin / mean).exp(), mean * (margin / mean).exp()),
            false => (mean - margin, mean + margin),
        };
        CurvePoint { observation, mean, low, high }
    };
    let mut points: Vec<CurvePoint> = design.observations.iter().enumerate().map(point).collect();
    if design.mode == FitMode::Pairs {
        points.iter_mut().for_each(|point| point.observation.run = 0);
        points.sort_by(|a, b| a.observation.place.total_cmp(&b.observation.place));
    }
    Ok(points)
}

fn blank(design: &Design) -> Design {
    Design { runs: Vec::new(), observations: Vec::new(), ..design.clone() }
}

fn every_series(design: &Design, place: f64) -> Vec<Observation> {
    let run = design.runs.len();
    let observation = |series| Observation { series, run, place, value: f64::NAN, line: 0 };
    (0..design.series.len()).map(observation).collect()
}

fn over_time(fit: &Fit) -> Design {
    let data = &fit.problem.design;
    let timeline = data.timeline;
    let is_map = timeline.step().is_some();
    let end = fit.options.to.and_then(|to| timeline.model_time(to).ok());
    let mut design = blank(data);
    for run in &data.runs {
        let last = run.stops.last().map_or(run.start, |stop| stop.time);
        let length = end.unwrap_or(last) - run.start;
        // Jumps need a fine grid to look upright.
        let fineness = if fit.problem.system.jumps.is_empty() { 1 } else { 5 };
        let count = if is_map { length as usize } else { fineness * POINTS.max(4 * run.stops.len()) };
        let count = count.clamp(1, MOST_POINTS);
        let mut stops = Vec::new();
        for k in 0..=count {
            let time = run.start + length * k as f64 / count as f64;
            let time = if is_map { time.round() } else { time };
            let observations = every_series(&design, timeline.data_time(time));
            stops.push(design.stop(time, observations, Vec::new()));
        }
        design.runs.push(ModelRun { stops, label: run.label.clone(), start: run.start });
    }
    design
}

fn over_starts(data: &Design) -> Design {
    let span = data.span();
    let state = data.runs[0].stops[0].measured[0].0;
    let (low, high) = extent(data.runs.iter().map(|run| run.stops[0].measured[0].1));
    let mut design = blank(data);
    for k in 0..=POINTS {
        let value = low + (high - low) * k as f64 / POINTS as f64;
        design.add_pair(span, vec![(state, value)], every_series(&design, value));
    }
    design
}
