//! The figure of `phase`.

use verhulst_figure::{Axis, Dash, Figure, Heat, Layer, Panel, Shape};
use verhulst_numerics::extent;

use super::Phase;
use super::basins::UNDECIDED;
use super::plane::{Curve, along};
use crate::cycles::Cycle;
use crate::equilibria::find::Equilibrium;
use crate::linear_algebra::all_finite;
use crate::picture::{by_stability, line_through};
use crate::text::verdict;

/// A cobweb of more steps than this is a blot.
const COBWEB_STEPS: usize = 120;
/// The share of an axis that is added at each end, so that what lies on an edge is seen whole.
const MARGIN: f64 = 0.015;

impl Phase {
    pub(super) fn picture(&self) -> Figure {
        let (mut panel, (low, high)) =
            if self.is_line() { self.line_panel() } else { (self.plane_panel(), self.window[1]) };
        if let Some(basins) = &self.portrait.basins {
            let heat = match self.is_line() {
                true => Heat::new(&basins.x, [low, high], basins.cells.repeat(2)),
                false => Heat::new(&basins.x, &basins.y, &basins.cells),
            };
            // Grey suits what is undecided, which is the last fate, unless it is needed for what is not possible.
            let (fates, missing) = match basins.fates.split_last() {
                Some((last, rest)) if last == UNDECIDED && all_finite(&basins.cells) => (rest, UNDECIDED),
                _ => (&basins.fates[..], "not possible"),
            };
            panel.push(heat.categories(fates).label("where runs end").missing(missing).pale());
        }
        let figure = Figure::new(&self.title).panel(panel);
        self.slice.iter().fold(figure, Figure::caption)
    }

    /// A population's axis starts at 0 itself.
    fn axis(name: &str, ends: (f64, f64), is_log: bool) -> Axis {
        let low = if ends.0 == 0.0 { 0.0 } else { along(ends, is_log, -MARGIN) };
        Axis::new(name).log_if(is_log).range(low, along(ends, is_log, 1.0 + MARGIN))
    }

    /// The line of each cycle: solid if it is stable, and dashed if not. A map's points are marked too.
    fn cycle_layers(&self, line: impl Fn(&Cycle) -> Curve, place: impl Fn(&[f64]) -> [f64; 2]) -> Vec<Layer> {
        let mut layers = Vec::new();
        for cycle in &self.portrait.cycles {
            let label = format!("{} cycle", verdict(cycle.stable));
            let dash = cycle
                .stable
                .map_or(Dash::Dotted, |is_stable| if is_stable { Dash::Solid } else { Dash::Dashed });
            let width = if self.is_flow { 2.2 } else { 1.0 } * if dash == Dash::Solid { 1.0 } else { 0.8 };
            layers.push(line_through([&line(cycle)]).ink().dash(dash).width(width).label(&label));
            if !self.is_flow {
                let [x, y] =
                    [0, 1].map(|k| cycle.course.iter().map(|(_, state)| place(state)[k]).collect::<Vec<_>>());
                layers.push(by_stability(Layer::markers(x, y), cycle.stable).size(5.0).ink().label(label));
            }
        }
        layers
    }

    fn equilibria(&self, place: impl Fn(&[f64]) -> [f64; 2]) -> Vec<Layer> {
        let layer = |point: &Equilibrium| match &point.family {
            Some(family) if family.free.len() == 1 => {
                let line = line_through([&family.points.iter().map(|state| place(state)).collect()]);
                let line = line.ink().width(3.0).label(&point.kind);
                if family.attracts == Some(true) { line } else { line.dotted() }
            }
            _ => {
                let [x, y] = place(&point.state);
                let markers = by_stability(Layer::markers([x], [y]), point.stable).ink();
                match point.kind.starts_with("saddle") {
                    true => markers.shape(Shape::Diamond).size(10.0).label("saddle"),
                    false => markers.label(verdict(point.stable)),
                }
            }
        };
        let rests = self.portrait.basins.iter().flat_map(|basins| &basins.rests).map(|rest| {
            let [x, y] = place(&rest.state);
            (&rest.state, Layer::markers([x], [y]).ink().shape(Shape::Triangle).size(10.0).label(rest.kind))
        });
        let is_shown = |state: &[f64]| (0..2).all(|k| !self.is_log[k] || state[self.axes[k]] > 0.0);
        let all = self.points.iter().map(|point| (&point.state, layer(point))).chain(rests);
        all.filter(|(state, _)| is_shown(state)).map(|(_, layer)| layer).collect()
    }

    fn plane_panel(&self) -> Panel {
        let portrait = &self.portrait;
        let [x, y] = self.axes.map(|k| &self.names[k]);
        let mut panel = Panel::new(
            Self::axis(x, self.window[0], self.is_log[0]),
            Self::axis(y, self.window[1], self.is_log[1]),
        );
        let column = |k: usize| portrait.field.iter().map(move |arrow| arrow[k]);
        panel.push(Layer::arrows(column(0), column(1), column(2), column(3)));
        panel.push(line_through(&portrait.background).grey().width(1.0));
        for (k, curves) in portrait.nullclines.iter().enumerate().filter(|(_, curves)| !curves.is_empty()) {
            let label = format!("{} does not change", [x, y][k]);
            panel.push(line_through(curves).colour(1 + k).width(1.8).dashed().label(label));
        }
        for (k, curves) in portrait.switches.iter().enumerate().filter(|(_, curves)| !curves.is_empty()) {
            let label = format!("a switch reverses {}", [x, y][k]);
            panel.push(line_through(curves).colour(1 + k).width([3.2, 1.8][k]).dotted().label(label));
        }
        for (k, curves) in portrait.separatrices.iter().enumerate().filter(|(_, curves)| !curves.is_empty()) {
            let label = ["into a saddle", "out of a saddle"][k];
            panel.push(line_through(curves).colour(3 + k).width(1.5).label(label));
        }
        for curve in &portrait.trajectories {
            if self.is_flow {
                panel.push(line_through([curve]).colour(0).label("trajectory"));
            } else {
                let [x, y] = [0, 1].map(|k| curve.iter().map(move |place| place[k]));
                let size = if curve.len() > 500 { 1.8 } else { 3.5 };
                panel.push(Layer::markers(x, y).size(size).colour(0).label("trajectory"));
                panel.push(line_through([&curve[..curve.len().min(30)].to_vec()]).colour(0).width(0.5));
            }
            panel.push(start_marker(curve[0]));
        }
        let place = |state: &[f64]| self.axes.map(|k| state[k]);
        let round = |cycle: &Cycle| {
            cycle.course.iter().chain(cycle.course.first()).map(|(_, state)| place(state)).collect()
        };
        panel.layers(self.cycle_layers(round, place)).layers(self.equilibria(place))
    }

    /// The graph of a rule of one state: with the cobweb for a map, and with arrows along the line for a flow.
    fn line_panel(&self) -> (Panel, (f64, f64)) {
        let name = &self.names[self.axes[0]];
        let graph = &self.portrait.nullclines[0];
        let (low, high) = self.window[0];
        let (least, most) = extent(graph[0].iter().map(|point| point[1]).filter(|value| value.is_finite()));
        let label = match (self.is_flow, self.is_seasonal) {
            (true, _) => format!("{name}′"),
            (_, true) => format!("{name} one season later"),
            _ => format!("{name}(t+1)"),
        };
        let range = match self.is_flow {
            true if least < most => (least.min(0.0), most.max(0.0)),
            true => (-1.0, 1.0),
            false => (low, high.max(most.min(high + 0.5 * (high - low)))),
        };
        let is_log = self.is_log[0] && !self.is_flow;
        let height = Self::axis(&label, (range.0, along(range, is_log, 1.0 + 2.0 * MARGIN)), is_log);
        let mut panel = Panel::new(Self::axis(name, (low, high), self.is_log[0]), height);
        let diagonal = Layer::line([low, high], [low, high]).grey().width(1.0);
        panel.push(if self.is_flow { Layer::horizontal(0.0) } else { diagonal });
        panel.push(line_through(graph).colour(1).width(2.0).label(label));
        if self.is_flow {
            let along = graph[0].iter().skip(10).step_by(20).filter(|point| point[1].is_finite());
            let (x, rate): (Vec<f64>, Vec<f64>) = along.map(|point| (point[0], point[1])).unzip();
            let zeros = vec![0.0; x.len()];
            panel.push(Layer::arrows(x, &zeros, rate, &zeros).ink());
        }
        let on_line = |x: f64| [x, if self.is_flow { 0.0 } else { x }];
        let web = |values: Vec<f64>| -> Curve {
            let corners =
                values.windows(2).take(COBWEB_STEPS).flat_map(|pair| [[pair[0], pair[1]], [pair[1]; 2]]);
            match self.is_flow {
                true => values.iter().copied().map(on_line).collect(),
                false => [on_line(values[0])].into_iter().chain(corners).collect(),
            }
        };
        for curve in &self.portrait.trajectories {
            let web = web(curve.iter().map(|place| place[0]).collect());
            let width = if self.is_flow { 2.5 } else { 0.9 };
            panel.push(line_through([&web]).colour(0).width(width).label("trajectory"));
            panel.push(start_marker(web[0]));
        }
        let place = |state: &[f64]| on_line(state[self.axes[0]]);
        let cycles = self.cycle_layers(|cycle| web(cycle.closed(self.axes[0])), place);
        (panel.layers(cycles).layers(self.equilibria(place)), range)
    }
}

fn start_marker([x, y]: [f64; 2]) -> Layer {
    Layer::markers([x], [y]).colour(0).shape(Shape::Square).label("start")
}
