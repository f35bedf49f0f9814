//! The plane of two parameters: regions coloured by their attractors, curves, and points of codimension two.

use verhulst_figure::{Colour, Dash, Figure, Heat, Layer, Panel, Shape};

use super::attractor;
use super::kind::BifurcationKind as Kind;
use super::normal_form::Criticality;
use super::partition::{self, SIDE};
use super::picture::{look, runs};
use super::report::{Bifurcations, Branch, ContinuationPoint};
use crate::picture::line_through;

/// Of the plane. A smaller region has no room for its number.
const LEAST_NUMBERED: f64 = 0.004;
/// In pixels. The legend is beside the panel, and its labels are long.
const SIZE: (f64, f64) = (980.0, 560.0);
/// The colours of the palette.
const COLOURS: usize = 10;

impl Bifurcations {
    fn curve_layers(&self, kind: Kind, line: &Branch) -> Vec<Layer> {
        let is_subcritical = |pair: &[ContinuationPoint]| {
            pair.iter().any(|at| at.criticality == Some(Criticality::Subcritical))
        };
        let of = match line.points[0].period {
            Some(period) if line.is_cycle && !self.is_flow => format!(" of period {period}"),
            _ if line.is_cycle && kind != Kind::Homoclinic => " of cycles".to_owned(),
            _ => String::new(),
        };
        let colour = match kind {
            Kind::Fold if line.is_cycle => Colour::Palette(2),
            Kind::Fold => Colour::Palette(0),
            Kind::Branch => Colour::Ink,
            Kind::Hopf | Kind::Flip if !line.is_cycle => Colour::Palette(1),
            Kind::Flip => Colour::Palette(4),
            _ => look(kind).0.into(),
        };
        let layer = |(is_subcritical, steps): (bool, std::ops::Range<usize>)| {
            let (prefix, dash) =
                if is_subcritical { ("subcritical ", Dash::Dashed) } else { ("", Dash::Solid) };
            let label = format!("{prefix}{}{of}", kind.long_name());
            line_through([&line.outline[steps].concat()]).colour(colour).dash(dash).width(1.8).label(label)
        };
        runs(&line.points, is_subcritical).into_iter().map(layer).collect()
    }

    /// A region with no label is grey, with a dot for each of its samples.
    fn region_layers(&self) -> Vec<Layer> {
        let mut labels: Vec<String> = Vec::new();
        let mut cells = vec![f64::NAN; SIDE * SIDE];
        let mut dots = Vec::new();
        let mut numbers = Vec::new();
        let mut place_of = |label: String| {
            labels.iter().position(|known| *known == label).unwrap_or_else(|| {
                labels.push(label);
                labels.len() - 1
            })
        };
        for (number, region) in (1..).zip(self.regions()) {
            if region.attractors().is_some() {
                let place = place_of(region.label());
                region.nodes.iter().for_each(|&node| cells[node] = place as f64);
            }
            let middle = &region.samples[0].parameters;
            numbers.extend(
                (region.share > LEAST_NUMBERED)
                    .then(|| Layer::text(middle[0], middle[1], format!("{number}"))),
            );
        }
        let doubtful = self.regions().iter().filter(|region| region.attractors().is_none());
        for sample in doubtful.flat_map(|region| &region.samples).filter(|sample| sample.is_decided) {
            dots.push((place_of(attractor::label(&sample.attractors)), &sample.parameters));
        }
        // Beyond the palette, the colours of the cells would be a ramp that the dots could not match.
        if labels.len() > COLOURS {
            labels.splice(COLOURS - 1.., ["others (see the notes)".to_owned()]);
        }
        cells
            .iter_mut()
            .filter(|cell| **cell >= COLOURS as f64)
            .for_each(|cell| *cell = (COLOURS - 1) as f64);
        let dot = |(place, at): (usize, &Vec<f64>)| {
            Layer::markers([at[0]], [at[1]]).colour(place.min(COLOURS - 1)).size(5.0)
        };
        let [x, y] = [0, 1]
            .map(|k| (0..SIDE).map(|place| partition::value(&self.parameters[k], place)).collect::<Vec<_>>());
        let is_labelled = self.regions().iter().all(|region| region.attractors().is_some());
        let missing = if is_labelled { "too thin to label" } else { "no single label" };
        let heat = Heat::new(x, y, cells).categories(labels).missing(missing).pale();
        [heat.into()].into_iter().chain(dots.into_iter().map(dot)).chain(numbers).collect()
    }

    pub(super) fn plane_figure(&self) -> Figure {
        let curves = self.lines.iter().filter_map(|line| Some(self.curve_layers(line.kind?, line))).flatten();
        let points = self.points.iter().filter(|point| point.kind.is_codimension_two()).map(|point| {
            let marker = Layer::markers([point.at.parameters[0]], [point.at.parameters[1]]);
            marker.ink().shape(look(point.kind).1).size(8.0).label(point.kind.long_name())
        });
        let mut panel =
            Panel::new(self.axis(0), self.axis(1)).layers(self.region_layers()).layers(curves).layers(points);
        if self.parameters.iter().zip(&self.present).all(|(range, &value)| range.contains(value)) {
            let marker = Layer::markers([self.present[0]], [self.present[1]]);
            panel.push(marker.ink().shape(Shape::Cross).size(9.0).label("the model's values"));
        }
        Figure::new(&self.title).panel(panel).size(SIZE.0, SIZE.1)
    }
}
