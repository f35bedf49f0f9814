//! The fitted curves between the data and beyond them, with a band from the delta method.

use verhulst_study::{Error, Result, TimeSpan};
use verhulst_words::{in_full, short};

use super::Fit;
use crate::Noise;
use crate::problem::{
    CURVE_POINTS, Design, FitMode, FitProblem, ModelRun, Observation, Predictor, RunOrigin, TimeStop,
};

const MOST_POINTS: usize = 20_000;
/// An interval that ends this part of its length after `--to` ends at it.
const END_ROUNDING: f64 = 1e-9;

/// One point of a curve. The observation gives its series, run and place.
pub(super) struct CurvePoint {
    pub observation: Observation,
    pub mean: f64,
    pub low: f64,
    pub high: f64,
}

pub(super) fn check_end(problem: &FitProblem) -> Result<()> {
    let Some(to) = problem.to else { return Ok(()) };
    let design = &problem.design;
    let last = design.timeline.data_time(design.span().1);
    match design.mode {
        FitMode::Trajectory if to >= last && to.is_finite() => {
            if to > last {
                TimeSpan::check_length("the time from the last row to --to", to - last)?;
            }
            let end = design.timeline.model_time(to).map_err(|why| Error::input(format!("--to: {why}")))?;
            problem.check_inputs(Some(end))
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
        FitMode::Pairs if !data.grid.is_empty() => over_starts(data),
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
        let (low, high) =
            match problem.likelihood.pool(observation.series).noise != Noise::Normal && mean > 0.0 {
                true => (mean / (margin / mean).exp(), mean * (margin / mean).exp()),
                false => (mean - margin, mean + margin),
            };
        CurvePoint { observation, mean, low, high }
    };
    let mut points: Vec<CurvePoint> = design.observations.iter().enumerate().map(point).collect();
    if design.mode == FitMode::Pairs {
        // Each group's points go under the first of its runs.
        let first_of = |group: usize| data.runs.iter().position(|run| run.origin.group == group).unwrap_or(0);
        let firsts = Vec::from_iter((0..data.groups.len()).map(first_of));
        points.iter_mut().for_each(|point| {
            point.observation.run = firsts[design.runs[point.observation.run].origin.group]
        });
        points.sort_by(|CurvePoint { observation: a, .. }, CurvePoint { observation: b, .. }| {
            a.run.cmp(&b.run).then(a.place.total_cmp(&b.place))
        });
    }
    Ok(points)
}

fn blank(design: &Design) -> Design {
    Design { runs: Vec::new(), observations: Vec::new(), ..design.clone() }
}

fn every_series(design: &Design, place: f64) -> Vec<Observation> {
    let run = design.runs.len();
    let observation = |series| Observation { series, run, place, value: f64::NAN, trials: f64::NAN, line: 0 };
    (0..design.series.len()).map(observation).collect()
}

fn over_time(fit: &Fit) -> Design {
    let data = &fit.problem.design;
    let timeline = data.timeline;
    let is_map = timeline.step().is_some();
    let end = fit.problem.to.and_then(|to| timeline.model_time(to).ok());
    let mut design = blank(data);
    for run in &data.runs {
        let length = end.unwrap_or(run.end()) - run.start;
        // Jumps need a fine grid to look upright.
        let fineness = if fit.problem.system.jumps.is_empty() { 1 } else { 5 };
        let count = if is_map { length as usize } else { fineness * CURVE_POINTS.max(4 * run.stops.len()) };
        let count = count.clamp(1, MOST_POINTS);
        let grid = (0..=count).map(|k| run.start + length * k as f64 / count as f64);
        let grid = Vec::from_iter(grid.map(|time| if is_map { time.round() } else { time }));
        // Each time with a series, and whether it is shown there.
        let mut marks = Vec::new();
        for (number, series) in data.series.iter().enumerate() {
            match series.counts {
                true => marks.extend(
                    interval_ends(data, run, number, run.start + length)
                        .map(|(time, shows)| (time, number, shows)),
                ),
                false => marks.extend(grid.iter().map(|&time| (time, number, true))),
            }
        }
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut stops = Vec::new();
        for marks in marks.chunk_by(|a, b| a.0 == b.0) {
            let mut observations = every_series(&design, timeline.data_time(marks[0].0));
            observations.retain(|it| marks.iter().any(|&(_, series, shows)| shows && series == it.series));
            let mut stop = design.stop(marks[0].0, observations, Vec::new());
            stop.resets = marks.iter().map(|mark| mark.1).collect();
            stops.push(stop);
        }
        design.runs.push(ModelRun { stops, label: run.label.clone(), ..*run });
    }
    design
}

/// A count belongs to its interval, so it is drawn at the data's own rows, and at their last spacing beyond them.
/// Each time comes with whether a whole interval ends there.
fn interval_ends(
    data: &Design,
    run: &ModelRun,
    series: usize,
    end: f64,
) -> impl Iterator<Item = (f64, bool)> {
    let own = run.stops.iter().filter(|stop| stop.resets.contains(&series));
    let has_value =
        |stop: &&TimeStop| data.observations[stop.observations.clone()].iter().any(|it| it.series == series);
    let first = own.clone().find(has_value).map_or(run.start, |stop| stop.time);
    let mut times = Vec::from_iter([run.start].into_iter().chain(own.map(|stop| stop.time)));
    let [before, last] = *times.last_chunk().unwrap_or(&[run.start; 2]);
    let further = (1..=MOST_POINTS).map(|k| last + k as f64 * (last - before));
    times.extend(further.take_while(|&time| time > last && time <= end + END_ROUNDING * (last - before)));
    let start = run.start;
    times.into_iter().skip(1).map(move |time| (time, time >= first && time > start))
}

fn over_starts(data: &Design) -> Design {
    let span = data.span();
    let mut design = blank(data);
    for group in 0..data.groups.len() {
        for &(value, inputs) in &data.grid {
            let states = data.runs[0].stops[0].measured.iter().map(|&(state, _)| (state, value)).collect();
            design.add_pair(span, RunOrigin { group, inputs }, states, every_series(&design, value));
        }
    }
    design
}
