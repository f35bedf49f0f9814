//! The data with the fitted curves, and the residuals under them.

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_study::{Result, title};

use super::Fit;
use super::curve::{self, CurvePoint};
use crate::Noise;
use crate::problem::{DataSeries, Design, FitMode, Observation};

/// More series than this share one panel.
const MOST_PANELS: usize = 3;

fn place_and_value<'a>(observations: impl Iterator<Item = &'a Observation>) -> (Vec<f64>, Vec<f64>) {
    observations.map(|observation| (observation.place, observation.value)).unzip()
}

fn marker_size(design: &Design) -> f64 {
    if design.stops() > 80 { 3.5 } else { 6.0 }
}

fn value_axis(fit: &Fit, label: &str) -> Axis {
    Axis::new(label).log_if(fit.options.noise == Noise::Lognormal).amount(false)
}

pub(super) fn of_fit(fit: &Fit) -> Result<Figure> {
    let design = &fit.problem.design;
    let points = curve::trace(fit)?;
    let is_shared = design.series.len() > MOST_PANELS;
    let columns = design.series.iter().map(|series| &*series.column);
    let names: Vec<&str> = if is_shared { vec!["value"] } else { columns.collect() };
    let mut fits: Vec<Panel> =
        names.iter().map(|name| Panel::new(&design.axis, value_axis(fit, name))).collect();
    let residual_axis = Panel::new(&design.axis, "standardized residual").layer(Layer::horizontal(0.0));
    let mut residuals = vec![residual_axis; names.len()];

    let runs = if design.mode == FitMode::Pairs { 1 } else { design.runs.len() };
    for (series, run) in (0..design.series.len()).flat_map(|series| (0..runs).map(move |run| (series, run))) {
        let belongs =
            |observation: &Observation| observation.series == series && (runs == 1 || observation.run == run);
        let panel = if is_shared { 0 } else { series };
        let colour = if runs > 1 && !is_shared { run } else { series };
        let label = if is_shared { &design.series[series].column } else { &design.runs[run].label };
        let own: Vec<&CurvePoint> = points.iter().filter(|point| belongs(&point.observation)).collect();
        let along = |value: fn(&CurvePoint) -> f64| own.iter().map(|point| value(point)).collect::<Vec<_>>();
        let places = along(|point| point.observation.place);
        fits[panel]
            .push(Layer::band(&places, along(|point| point.low), along(|point| point.high)).colour(colour));
        fits[panel].push(Layer::line(&places, along(|point| point.mean)).colour(colour).label(label));

        let (places, values) =
            place_and_value(design.observations.iter().filter(|observation| belongs(observation)));
        let markers = Layer::markers(&places, values).size(marker_size(design));
        fits[panel].push(if label.is_empty() { markers.ink() } else { markers.colour(colour).label(label) });
        let left = design
            .observations
            .iter()
            .zip(&fit.misfit.residuals)
            .filter(|(observation, _)| belongs(observation));
        residuals[panel]
            .push(Layer::markers(places, left.map(|pair| pair.1)).colour(colour).size(marker_size(design)));
    }
    if let Some(to) = fit.options.to {
        residuals.iter_mut().for_each(|panel| panel.push(Layer::markers([to], [0.0]).size(0.0)));
    }
    let line =
        if design.mode == FitMode::OneStep { "prediction from the row before" } else { "fitted model" };
    let caption = format!("Points: {}. Line: the {line}, with its 95% confidence band.", file_name(design));
    let figure = Figure::new(title(&fit.problem.model)).caption(caption).columns(names.len());
    Ok(figure.panels(fits).panels(residuals))
}

/// Each model's curve over the data, a panel for each series.
pub(super) fn of_ranking(fits: &[(String, Fit)]) -> Result<Figure> {
    let best = &fits[0].1;
    let design = &best.problem.design;
    let panel = |(number, series): (usize, &DataSeries)| {
        let (places, values) =
            place_and_value(design.observations.iter().filter(|observation| observation.series == number));
        let markers = Layer::markers(places, values).ink().size(marker_size(design));
        Panel::new(&design.axis, value_axis(best, &series.column)).layer(markers)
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
