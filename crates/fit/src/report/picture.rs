//! The data with the fitted curves, and the residuals under them.

use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_study::{Result, title};

use super::Fit;
use super::curve::{self, Spot};
use crate::Noise;
use crate::problem::{Design, Mode, Reading};

/// More series than this share one panel.
const MOST_PANELS: usize = 3;

fn place_and_value<'a>(readings: impl Iterator<Item = &'a Reading>) -> (Vec<f64>, Vec<f64>) {
    readings.map(|reading| (reading.place, reading.value)).unzip()
}

fn marker_size(design: &Design) -> f64 {
    if design.stops() > 80 { 3.5 } else { 6.0 }
}

fn value_axis(fit: &Fit, label: &str) -> Axis {
    Axis::new(label).log_if(fit.options.noise == Noise::Lognormal)
}

pub(super) fn of_fit(fit: &Fit) -> Result<Figure> {
    let (design, spots) = (&fit.problem.design, curve::trace(fit)?);
    let is_shared = design.series.len() > MOST_PANELS;
    let names: Vec<&str> =
        if is_shared { vec!["value"] } else { design.series.iter().map(|series| &*series.column).collect() };
    let mut fits: Vec<Panel> =
        names.iter().map(|name| Panel::new(&design.axis, value_axis(fit, name))).collect();
    let residual_axis = Panel::new(&design.axis, "standardized residual").layer(Layer::horizontal(0.0));
    let mut residuals = vec![residual_axis; names.len()];

    let runs = if design.mode == Mode::Pairs { 1 } else { design.courses.len() };
    for (series, run) in (0..design.series.len()).flat_map(|series| (0..runs).map(move |run| (series, run))) {
        let belongs = |reading: &Reading| reading.series == series && (runs == 1 || reading.course == run);
        let (panel, colour) =
            if is_shared { (0, series) } else { (series, if runs > 1 { run } else { series }) };
        let label = if is_shared { &design.series[series].column } else { &design.courses[run].label };
        let own: Vec<&Spot> = spots.iter().filter(|spot| belongs(&spot.reading)).collect();
        let along = |value: fn(&Spot) -> f64| own.iter().map(|spot| value(spot)).collect::<Vec<_>>();
        let places = along(|spot| spot.reading.place);
        fits[panel]
            .push(Layer::band(&places, along(|spot| spot.low), along(|spot| spot.high)).colour(colour));
        fits[panel].push(Layer::line(&places, along(|spot| spot.mean)).colour(colour).label(label));

        let (places, values) = place_and_value(design.readings.iter().filter(|reading| belongs(reading)));
        let markers = Layer::markers(&places, values).size(marker_size(design));
        fits[panel].push(if label.is_empty() { markers.ink() } else { markers.colour(colour).label(label) });
        let left = design.readings.iter().zip(&fit.misfit.residuals).filter(|(reading, _)| belongs(reading));
        residuals[panel]
            .push(Layer::markers(places, left.map(|pair| pair.1)).colour(colour).size(marker_size(design)));
    }
    if let Some(to) = fit.options.to {
        residuals.iter_mut().for_each(|panel| panel.push(Layer::markers([to], [0.0]).size(0.0)));
    }
    let line = if design.mode == Mode::OneStep { "prediction from the row before" } else { "fitted model" };
    let caption = format!("Points: {}. Line: the {line}, with its 95% confidence band.", file_name(design));
    Ok(Figure::new(title(&fit.problem.model))
        .caption(caption)
        .columns(names.len())
        .panels(fits)
        .panels(residuals))
}

/// Each model's curve over the data, a panel for each series.
pub(super) fn of_ranking(fits: &[(String, Fit)]) -> Result<Figure> {
    let (best, design) = (&fits[0].1, &fits[0].1.problem.design);
    let panel = |(number, series): (usize, &crate::problem::Series)| {
        let (places, values) =
            place_and_value(design.readings.iter().filter(|reading| reading.series == number));
        let markers = Layer::markers(places, values).ink().size(marker_size(design));
        Panel::new(&design.axis, value_axis(best, &series.column)).layer(markers)
    };
    let mut panels: Vec<Panel> = design.series.iter().enumerate().map(panel).collect();
    for (colour, (name, fit)) in fits.iter().enumerate() {
        let (spots, label) = (curve::trace(fit)?, format!("{name}, ΔAIC {:.1}", fit.aic() - best.aic()));
        for (panel, series) in panels.iter_mut().zip(&design.series) {
            let is_own =
                |spot: &&Spot| fit.problem.design.series[spot.reading.series].column == series.column;
            let own: Vec<&Spot> = spots.iter().filter(is_own).collect();
            for run in own.chunk_by(|a, b| a.reading.course == b.reading.course) {
                let line =
                    Layer::line(run.iter().map(|spot| spot.reading.place), run.iter().map(|spot| spot.mean));
                panel.push(line.colour(colour).label(&label));
            }
        }
    }
    Ok(Figure::new(format!("Models fitted to {}", file_name(design))).panels(panels))
}

fn file_name(design: &Design) -> &str {
    design.file.rsplit(['/', '\\']).next().unwrap_or_default()
}
