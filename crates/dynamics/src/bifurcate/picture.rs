//! Bifurcation diagrams: stable solid, unstable dashed.

use std::ops::Range;

use verhulst_figure::{Axis, Figure, Layer, Panel, Shape};
use verhulst_numerics::{extent, quantile};

use super::kind::BifurcationKind as Kind;
use super::partition::share;
use super::report::{Bifurcations, Branch, ContinuationPoint};
use crate::orbit::Parameter;
use crate::picture::line_through;
use crate::text::verdict;

/// Of the parameter's axis. This much of a branch that runs off to infinity may leave the frame.
const TAIL: f64 = 0.08;
/// The same for a branch that fades to zero, on a logarithmic axis.
const FADING_TAIL: f64 = 0.004;
/// Of the parameter's axis: less than a pixel.
const UNSEEN: f64 = 1e-3;
/// Of a state's axis: the room that is left beyond what it must hold.
const PADDING: f64 = 0.05;

/// The runs of steps that have one style. Step k leads from sample k to the next.
pub fn runs<T: PartialEq>(
    samples: &[ContinuationPoint],
    style: impl Fn(&[ContinuationPoint]) -> T,
) -> Vec<(T, Range<usize>)> {
    let mut runs: Vec<(T, Range<usize>)> = Vec::new();
    for (k, own) in samples.windows(2).map(style).enumerate() {
        match runs.last_mut() {
            Some((last, steps)) if *last == own => steps.end += 1,
            _ => runs.push((own, k..k + 1)),
        }
    }
    runs
}

/// A place in the palette, and a marker.
pub fn look(kind: Kind) -> (usize, Shape) {
    match kind {
        Kind::Fold | Kind::Cusp => (2, Shape::Triangle),
        Kind::Branch | Kind::BogdanovTakens => (3, Shape::Square),
        Kind::Hopf | Kind::Bautin => (4, Shape::Circle),
        Kind::Flip | Kind::FoldHopf => (5, Shape::Diamond),
        Kind::Torus => (6, Shape::Circle),
        Kind::Border | Kind::Homoclinic => (7, Shape::Cross),
    }
}

impl Bifurcations {
    pub(super) fn axis(&self, k: usize) -> Axis {
        let Parameter { low, high, is_log, .. } = self.parameters[k];
        Axis::new(&self.parameter_names[k]).range(low, high).log_if(is_log)
    }

    /// NaN for what a logarithmic axis cannot show.
    fn shown(&self, value: f64) -> f64 {
        if self.drawing.is_log && value <= 0.0 { f64::NAN } else { value }
    }

    fn branch_layers(&self, line: &Branch, state: usize) -> Vec<Layer> {
        let stability = |pair: &[ContinuationPoint]| pair.iter().filter_map(|sample| sample.stable).min();
        let layer = |(stable, steps): (Option<bool>, Range<usize>)| {
            let samples = &line.points[steps.start..=steps.end];
            let strand = |k: usize| {
                samples.iter().map(|at| [at.parameters[0], self.shown(at.points[k][state])]).collect()
            };
            let strands: Vec<_> = (0..samples[0].points.len()).map(strand).collect();
            let what = match (line.is_cycle, self.is_flow) {
                (false, _) => "equilibrium",
                (true, true) => "cycle, min and max",
                (true, false) => "cycle",
            };
            let label = format!("{} {what}", verdict(stable));
            let layer = line_through(&strands).colour(usize::from(line.is_cycle)).label(label);
            match stable {
                Some(true) => layer.width(2.0),
                Some(false) => layer.dashed().width(1.5),
                None => layer.dotted(),
            }
        };
        // A cycle is undecided just where it is born, which would only add to the legend.
        let is_seen = |(stable, steps): &(Option<bool>, Range<usize>)| {
            let [from, to] =
                [steps.start, steps.end].map(|k| share(&self.parameters[0], line.points[k].parameters[0]));
            stable.is_some() || (to - from).abs() > UNSEEN || 2 * steps.len() > line.points.len()
        };
        runs(&line.points, stability).into_iter().filter(is_seen).map(layer).collect()
    }

    /// The values of a state along a branch, without the ends where it runs off the axis.
    fn framed(&self, line: &Branch, state: usize) -> Vec<f64> {
        let size = |at: &ContinuationPoint| extent(at.points.iter().map(|point| point[state].abs())).1;
        let place = |at: &ContinuationPoint| share(&self.parameters[0], at.parameters[0]);
        let tail = |samples: Vec<&ContinuationPoint>, is_unbounded: bool| {
            let back =
                |width: f64| samples.iter().position(|at| (place(at) - place(samples[0])).abs() > width);
            let grows_by = |width: f64| back(width).map_or(1.0, |k| size(samples[0]) / size(samples[k]));
            // A pole may also lie at the end of the range, or just beyond it.
            let is_steep = grows_by(TAIL / 8.0) > 3.0 && grows_by(TAIL) > 10.0 && grows_by(TAIL).is_finite();
            if is_unbounded && grows_by(TAIL) != 1.0 || is_steep {
                back(TAIL).unwrap_or(0)
            } else if is_unbounded {
                samples.len()
            } else if self.drawing.is_log && grows_by(FADING_TAIL) < 0.1 {
                back(FADING_TAIL).unwrap_or(0)
            } else {
                0
            }
        };
        let first = tail(line.points.iter().collect(), line.is_unbounded[0]);
        let last = line.points.len() - tail(line.points.iter().rev().collect(), line.is_unbounded[1]);
        let kept = line.points.get(first..last).unwrap_or_default();
        kept.iter().flat_map(|at| &at.points).map(|point| point[state]).collect()
    }

    /// It holds the cycles, the marked points and the backdrop. A population's starts at zero.
    fn height(&self, state: usize, backdrop: &[f64]) -> Axis {
        let is_log = self.drawing.is_log;
        let marked = self.points.iter().flat_map(|point| &point.at.points).map(|point| point[state]);
        let followed = self.lines.iter().flat_map(|line| self.framed(line, state));
        // A rare outbreak, or trough, must not flatten the rest.
        let visited = || backdrop.iter().copied().filter(|x| !x.is_nan());
        let [low, high] = [0.002, 0.998].map(|share| quantile(visited(), share).unwrap_or(f64::NAN));
        let usual = visited().filter(|&x| x >= low - 0.5 * low.abs() && x <= high + high.abs());
        let values = followed.chain(marked).chain(usual);
        let (low, high) = extent(values.map(|value| self.shown(value)));
        let axis = Axis::new(&self.names[state]).log_if(is_log);
        if is_log {
            let room = (high / low).powf(PADDING).max(1.0 + PADDING);
            axis.range(low / room, high * room)
        } else if self.is_population[state] || low == 0.0 && high > 0.0 {
            axis.range(0.0, if high > 0.0 { high * (1.0 + PADDING) } else { 1.0 })
        } else {
            axis.range(low - PADDING * (high - low), high + PADDING * (high - low))
        }
    }

    pub(super) fn diagram_figure(&self) -> Figure {
        let drawing = &self.drawing;
        let (places, visited) = drawing
            .backdrop
            .as_ref()
            .and_then(|own| own.points(&self.parameters[0], &drawing.states))
            .unwrap_or_default();
        let panel = |(number, &state): (usize, &usize)| {
            let markers = self.points.iter().map(|point| {
                let (colour, shape) = look(point.kind);
                let ContinuationPoint { parameters, points, .. } = &point.at;
                let markers = Layer::markers(
                    vec![parameters[0]; points.len()],
                    points.iter().map(|at| self.shown(at[state])),
                );
                let size = if points.len() > 2 { 5.0 } else { 8.0 };
                markers.colour(colour).shape(shape).size(size).label(point.kind.long_name())
            });
            let values: Vec<f64> =
                visited.get(number).into_iter().flatten().map(|&value| self.shown(value)).collect();
            let (x, y): (Vec<f64>, Vec<f64>) =
                places.iter().zip(&values).filter(|(_, value)| !value.is_nan()).unzip();
            let backdrop =
                (!x.is_empty()).then(|| Layer::cloud(x, y).grey().label("where the model's run ends"));
            let lines = self.lines.iter().flat_map(|line| self.branch_layers(line, state));
            Panel::new(self.axis(0), self.height(state, &values))
                .layers(backdrop)
                .layers(lines)
                .layers(markers)
        };
        let figure = Figure::new(&self.title).panels(drawing.states.iter().enumerate().map(panel));
        let mut all = self.lines.iter().flat_map(|line| &line.points).flat_map(|at| &at.points);
        match drawing.is_log && all.any(|point| drawing.states.iter().any(|&k| point[k] <= 0.0)) {
            true => {
                figure.caption("A logarithmic axis cannot show a branch on which the state is zero or less.")
            }
            false => figure,
        }
    }
}
