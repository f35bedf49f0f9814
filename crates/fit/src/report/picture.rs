//! The data with the fitted curves, and the residuals under them.

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_study::{Result, title};
use verhulst_table::Calendar;

use super::Fit;
use super::curve::{self, CurvePoint};
use crate::Noise;
use crate::problem::{DataSeries, Design, FitMode, FitProblem, Observation};

/// More series than this share one panel.
const MOST_PANELS: usize = 3;
/// More replicates than this get no legend.
const MOST_LABELS: usize = 16;
/// Of replicates that were fitted alone: a plate's wells.
const MOST_REPLICATES: usize = 96;
const PANEL_SIZE: (f64, f64) = (240.0, 180.0);

fn place_and_value<'a>(observations: impl Iterator<Item = &'a Observation>) -> (Vec<f64>, Vec<f64>) {
    observations.map(|observation| (observation.place, observation.value)).unzip()
}

/// Dates are drawn as the numbers that they were counted as.
fn time_axis(design: &Design) -> String {
    design.calendar.as_ref().map_or_else(|| design.axis.clone(), Calendar::text)
}

fn marker_size(design: &Design) -> f64 {
    if design.stops() > 80 || design.observations.len() > 400 { 3.5 } else { 6.0 }
}

fn value_axis(fit: &Fit, label: &str) -> Axis {
    let pools = fit.problem.likelihood.pools.iter();
    let mut own =
        pools.filter(|pool| pool.column.as_ref().is_none_or(|column| column == label || label == "value"));
    Axis::new(label).log_if(own.all(|pool| pool.noise == Noise::Lognormal)).amount(false)
}

/// A curve may start from 0, which a logarithmic axis cannot show.
fn drawn_curve(fit: &Fit) -> Result<Vec<CurvePoint>> {
    let mut points = curve::trace(fit)?;
    points.retain(|point| {
        point.mean > 0.0 || fit.problem.likelihood.pool(point.observation.series).noise != Noise::Lognormal
    });
    Ok(points)
}

pub(super) fn of_fit(fit: &Fit) -> Result<Figure> {
    let design = &fit.problem.design;
    let points = drawn_curve(fit)?;
    let is_shared = design.series.len() > MOST_PANELS;
    let columns = design.series.iter().map(|series| &*series.column);
    let names: Vec<&str> = if is_shared { vec!["value"] } else { columns.collect() };
    let mut fits: Vec<Panel> =
        names.iter().map(|name| Panel::new(time_axis(design), value_axis(fit, name))).collect();
    let residual_axis = Panel::new(time_axis(design), "standardized residual").layer(Layer::horizontal(0.0));
    let mut residuals = vec![residual_axis; names.len()];

    // Runs with one label are drawn as one: the pairs of a group are.
    let labels = Vec::from_iter(design.runs.chunk_by(|a, b| a.label == b.label).map(|same| &same[0].label));
    let runs = labels.len();
    for (series, run) in (0..design.series.len()).flat_map(|series| (0..runs).map(move |run| (series, run))) {
        let belongs = |observation: &Observation| {
            observation.series == series && design.runs[observation.run].label == *labels[run]
        };
        let panel = if is_shared { 0 } else { series };
        let colour = if runs > 1 && !is_shared { run } else { series };
        let label = if is_shared {
            &design.series[series].column
        } else if runs > MOST_LABELS {
            ""
        } else {
            labels[run]
        };
        let own: Vec<&CurvePoint> = points.iter().filter(|point| belongs(&point.observation)).collect();
        let along = |value: fn(&CurvePoint) -> f64| own.iter().map(|point| value(point)).collect::<Vec<_>>();
        let places = along(|point| point.observation.place);
        if design.mode == FitMode::Pairs && design.grid.is_empty() {
            fits[panel].push(Layer::markers(&places, along(|point| point.mean)).open().colour(colour));
        } else {
            fits[panel].push(
                Layer::band(&places, along(|point| point.low), along(|point| point.high)).colour(colour),
            );
            fits[panel].push(Layer::line(&places, along(|point| point.mean)).colour(colour).label(label));
        }

        let (places, values) =
            place_and_value(design.observations.iter().filter(|observation| belongs(observation)));
        let markers = Layer::markers(&places, values).size(marker_size(design));
        fits[panel].push(if label.is_empty() && runs == 1 {
            markers.ink()
        } else {
            markers.colour(colour).label(label)
        });
        let left = design
            .observations
            .iter()
            .zip(&fit.misfit.residuals)
            .filter(|(observation, _)| belongs(observation));
        residuals[panel]
            .push(Layer::markers(places, left.map(|pair| pair.1)).colour(colour).size(marker_size(design)));
    }
    if let Some(to) = fit.problem.to {
        residuals.iter_mut().for_each(|panel| panel.push(Layer::markers([to], [0.0]).size(0.0)));
    }
    let line =
        if design.mode == FitMode::OneStep { "prediction from the row before" } else { "fitted model" };
    let caption = match design.mode == FitMode::Pairs && design.grid.is_empty() {
        true => format!("Points: {}. Rings: the fitted model.", file_name(design)),
        false => format!("Points: {}. Line: the {line}, with its 95% confidence band.", file_name(design)),
    };
    let figure = Figure::new(title(&fit.problem.model)).caption(caption).columns(names.len());
    Ok(figure.panels(fits).panels(residuals))
}

/// A panel for each replicate.
pub(super) fn of_each(fits: &[(String, &Fit)]) -> Result<Figure> {
    let panel = |(label, fit): &(String, &Fit)| {
        let design = &fit.problem.design;
        let mut panel = Panel::new(
            time_axis(design),
            value_axis(fit, if design.series.len() > 1 { "value" } else { &design.series[0].name }),
        )
        .title(label);
        let mut points = drawn_curve(fit)?;
        points.sort_by_key(|point| point.observation.series);
        let same = |a: &CurvePoint, b: &CurvePoint| {
            (a.observation.series, a.observation.run) == (b.observation.series, b.observation.run)
        };
        for own in points.chunk_by(same) {
            let line = Layer::line(
                own.iter().map(|point| point.observation.place),
                own.iter().map(|point| point.mean),
            );
            panel.push(line.colour(own[0].observation.series));
        }
        let (places, values) = place_and_value(design.observations.iter());
        Ok(panel.layer(Layer::markers(places, values).ink().size(3.0)))
    };
    let panels = fits.iter().take(MOST_REPLICATES).map(panel).collect::<Result<Vec<_>>>()?;
    let FitProblem { model, design, .. } = &*fits[0].1.problem;
    let rest = if fits.len() > panels.len() {
        format!(" These are the first {} of {}.", panels.len(), fits.len())
    } else {
        String::new()
    };
    let caption =
        format!("Points: {}. Lines: the model, fitted to each replicate alone.{rest}", file_name(design));
    let columns = (panels.len() as f64).sqrt().ceil() as usize;
    let [width, height] = [(columns, PANEL_SIZE.0), (panels.len().div_ceil(columns), PANEL_SIZE.1)]
        .map(|(count, size)| (count + 1) as f64 * size);
    Ok(Figure::new(title(model)).caption(caption).size(width, height).columns(columns).panels(panels))
}

/// Each model's curve over the data, a panel for each series.
pub(super) fn of_ranking(fits: &[(String, Fit)]) -> Result<Figure> {
    let best = &fits[0].1;
    let design = &best.problem.design;
    let panel = |(number, series): (usize, &DataSeries)| {
        let (places, values) =
            place_and_value(design.observations.iter().filter(|observation| observation.series == number));
        let markers = Layer::markers(places, values).ink().size(marker_size(design));
        Panel::new(time_axis(design), value_axis(best, &series.column)).layer(markers)
    };
    let mut panels: Vec<Panel> = design.series.iter().enumerate().map(panel).collect();
    for (colour, (name, fit)) in fits.iter().enumerate() {
        let points = curve::trace(fit)?;
        let label = format!("{name}, ΔAIC {:.1}", fit.aic() - best.aic());
        for (panel, series) in panels.iter_mut().zip(&design.series) {
            let is_own = |point: &&CurvePoint| {
                fit.problem.design.series[point.observation.series].column == series.column
            };
            let own: Vec<&CurvePoint> = points.iter().filter(is_own).collect();
            for run in own.chunk_by(|a, b| a.observation.run == b.observation.run) {
                let line = Layer::line(
                    run.iter().map(|point| point.observation.place),
                    run.iter().map(|point| point.mean),
                );
                panel.push(line.colour(colour).label(&label));
            }
        }
    }
    Ok(Figure::new(format!("Models fitted to {}", file_name(design))).panels(panels))
}

fn file_name(design: &Design) -> &str {
    design.file.rsplit(['/', '\\']).next().unwrap_or_default()
}
