//! The answer of `phase`.

use serde_json::{Value, json};
use verhulst_figure::{Axis, Figure, Heat, Layer, Panel};
use verhulst_model::Model;
use verhulst_study::{Answer, Result, number, title};
use verhulst_table::{Cell, Table};

use super::plane::Plane;
use super::{Curve, Portrait};
use crate::equilibria::find::Point;
use crate::numbers::extent;
use crate::picture::{by_stability, line_through};
use crate::words::{counted, listed, modes_json, state_json, state_text, verdict};

/// A cobweb of more steps than this is a blot.
const COBWEB_STEPS: usize = 120;

/// A phase portrait or a cobweb. Its table lists the equilibria, and its JSON holds every curve.
pub struct Phase {
    title: String,
    names: Vec<String>,
    shown: usize,
    axes: [usize; 2],
    window: [(f64, f64); 2],
    is_flow: bool,
    is_seasonal: bool,
    points: Vec<Point>,
    portrait: Portrait,
    /// What the states that are not drawn were taken to be.
    slice: Option<String>,
    summary: String,
    notes: Vec<String>,
}

impl Phase {
    pub(super) fn new(model: &Model, plane: &Plane<'_>, mut points: Vec<Point>, portrait: Portrait) -> Self {
        let (space, held) = (plane.space, plane.held());
        let (names, values): (Vec<String>, Vec<f64>) =
            held.iter().map(|&k| (space.names[k].clone(), space.course[0][k])).unzip();
        let slice = (!held.is_empty()).then(|| {
            format!(
                "The field and nullclines are those of the slice {}; the rest is projected onto it.",
                state_text(&names, &values)
            )
        });
        let mut kinds: Vec<String> = points
            .iter()
            .filter(|point| point.family.is_some() || plane.is_near(plane.place(&point.state), 0.0))
            .map(Point::kind)
            .collect();
        kinds.sort();
        let kind = |same: &[String]| {
            let (kind, many) = (&same[0], same[0].replace("focus", "foci"));
            match kind.as_str() {
                "stable" | "unstable" | "undecided" => {
                    counted(same.len(), &format!("{kind} equilibrium"), &format!("{kind} equilibria"))
                }
                _ => counted(same.len(), kind, &if many == *kind { many + "s" } else { many }),
            }
        };
        let kinds: Vec<String> = kinds.chunk_by(|a, b| a == b).map(kind).collect();
        let [x, y] = plane.axes.map(|k| &space.names[k]);
        let what = match (plane.is_line(), space.rule.is_flow()) {
            (true, true) => format!("phase line of {x}"),
            (true, false) => format!("cobweb of {x}"),
            _ => format!("plane of {x} and {y}"),
        };
        for point in &mut points {
            let visible = space.visible(&point.state);
            point.state.splice(..visible.len(), visible);
        }
        Self {
            title: title(model),
            names: space.names.clone(),
            shown: space.shown().len(),
            axes: plane.axes,
            window: plane.window,
            is_flow: space.rule.is_flow(),
            is_seasonal: space.rule.is_seasonal(),
            summary: format!(
                "The {what} shows {}.",
                if kinds.is_empty() { "no equilibrium".to_owned() } else { listed(&kinds) }
            ),
            notes: slice.iter().cloned().chain(space.notes()).collect(),
            points,
            portrait,
            slice,
        }
    }

    fn is_line(&self) -> bool {
        self.axes[0] == self.axes[1]
    }

    /// With a margin, so that what lies on an edge is seen whole.
    fn axis(name: &str, (low, high): (f64, f64)) -> Axis {
        Axis::new(name).range(low - 0.015 * (high - low), high + 0.015 * (high - low))
    }

    fn equilibria(&self, place: impl Fn(&[f64]) -> [f64; 2]) -> Vec<Layer> {
        let layer = |point: &Point| match &point.family {
            Some(family) if family.free.len() == 1 => {
                let line = line_through([&family.points.iter().map(|state| place(state)).collect()])
                    .ink()
                    .width(3.0)
                    .label(point.kind());
                if family.attracts == Some(true) { line } else { line.dotted() }
            }
            _ => {
                let ([x, y], is_saddle) = (place(&point.state), point.kind().starts_with("saddle"));
                let markers = by_stability(Layer::markers([x], [y]), point.stable()).ink();
                if is_saddle {
                    markers.shape(verhulst_figure::Shape::Diamond).size(10.0).label("saddle")
                } else {
                    markers.label(verdict(point.stable()))
                }
            }
        };
        self.points.iter().map(layer).collect()
    }

    fn plane_panel(&self) -> Panel {
        let (portrait, [x, y]) = (&self.portrait, self.axes.map(|k| &self.names[k]));
        let mut panel = Panel::new(Self::axis(x, self.window[0]), Self::axis(y, self.window[1]));
        let column = |k: usize| portrait.field.iter().map(move |arrow| arrow[k]);
        panel.push(Layer::arrows(column(0), column(1), column(2), column(3)));
        panel.push(line_through(&portrait.background).grey().width(1.0));
        for ((curves, name), colour) in
            portrait.nullclines.iter().zip([x, y]).zip([1, 2]).filter(|((curves, _), _)| !curves.is_empty())
        {
            panel.push(
                line_through(curves)
                    .colour(colour)
                    .width(1.8)
                    .dashed()
                    .label(format!("{name} does not change")),
            );
        }
        for (curves, (colour, label)) in portrait
            .separatrices
            .iter()
            .zip([(3, "into a saddle"), (4, "out of a saddle")])
            .filter(|(curves, _)| !curves.is_empty())
        {
            panel.push(line_through(curves).colour(colour).width(1.5).label(label));
        }
        for curve in &portrait.trajectories {
            let coordinate = |k: usize| curve.iter().map(move |place| place[k]);
            panel.push(match self.is_flow {
                true => line_through([curve]).colour(0).label("trajectory"),
                false => Layer::markers(coordinate(0), coordinate(1))
                    .size(if curve.len() > 500 { 1.8 } else { 3.5 })
                    .colour(0)
                    .label("trajectory"),
            });
            panel.layers.extend(
                (!self.is_flow)
                    .then(|| line_through([&curve[..curve.len().min(30)].to_vec()]).colour(0).width(0.5)),
            );
            panel.push(
                Layer::markers([curve[0][0]], [curve[0][1]])
                    .colour(0)
                    .shape(verhulst_figure::Shape::Square)
                    .label("start"),
            );
        }
        panel.layers(self.equilibria(|state| self.axes.map(|k| state[k])))
    }

    /// The graph of a rule of one state: with the cobweb for a map, and with arrows along the line for a flow.
    fn line_panel(&self) -> (Panel, (f64, f64)) {
        let (name, graph, (low, high)) =
            (&self.names[self.axes[0]], &self.portrait.nullclines[0], self.window[0]);
        let (least, most) = extent(graph[0].iter().map(|point| point[1]).filter(|value| value.is_finite()));
        let (label, range) = match (self.is_flow, self.is_seasonal) {
            (true, _) => {
                (format!("{name}′"), if least < most { (least.min(0.0), most.max(0.0)) } else { (-1.0, 1.0) })
            }
            (_, is_seasonal) => {
                let label =
                    if is_seasonal { format!("{name} one season later") } else { format!("{name}(t+1)") };
                (label, (low, high.max(most.min(high + 0.5 * (high - low)))))
            }
        };
        let mut panel = Panel::new(
            Self::axis(name, (low, high)),
            Self::axis(&label, (range.0, range.1 + 0.03 * (range.1 - range.0))),
        );
        panel.push(if self.is_flow {
            Layer::horizontal(0.0)
        } else {
            Layer::line([low, high], [low, high]).grey().width(1.0)
        });
        panel.push(line_through(graph).colour(1).width(2.0).label(label));
        if self.is_flow {
            let along = || graph[0].iter().skip(10).step_by(20).filter(|point| point[1].is_finite());
            panel.push(
                Layer::arrows(
                    along().map(|point| point[0]),
                    along().map(|_| 0.0),
                    along().map(|point| point[1]),
                    along().map(|_| 0.0),
                )
                .ink(),
            );
        }
        let on_line = |x: f64| [x, if self.is_flow { 0.0 } else { x }];
        for curve in &self.portrait.trajectories {
            let corners = curve
                .windows(2)
                .take(COBWEB_STEPS)
                .flat_map(|pair| [[pair[0][0], pair[1][0]], [pair[1][0]; 2]]);
            let web: Curve = [on_line(curve[0][0])].into_iter().chain(corners).collect();
            let web = if self.is_flow { curve.iter().map(|place| on_line(place[0])).collect() } else { web };
            panel.push(
                line_through([&web])
                    .colour(0)
                    .width(if self.is_flow { 2.5 } else { 0.9 })
                    .label("trajectory"),
            );
            panel.push(
                Layer::markers([web[0][0]], [web[0][1]])
                    .colour(0)
                    .shape(verhulst_figure::Shape::Square)
                    .label("start"),
            );
        }
        (panel.layers(self.equilibria(|state| on_line(state[self.axes[0]]))), range)
    }
}

fn curves_json(curves: &[Curve]) -> Value {
    curves.iter().map(|curve| curve.iter().map(|place| json!(place.map(number))).collect::<Value>()).collect()
}

impl Answer for Phase {
    fn json(&self) -> Value {
        let (portrait, [x, y]) = (&self.portrait, self.axes.map(|k| self.names[k].as_str()));
        let point = |point: &Point| {
            let state = state_json(&self.names[..self.shown], &point.state);
            json!({ "state": state, "eigenvalues": modes_json(&point.modes), "stable": point.stable(), "type": point.kind() })
        };
        let count = if self.is_line() { 1 } else { 2 };
        let mut all = json!({
            "summary": self.summary,
            "axes": Vec::from(&[x, y][..count]),
            "window": self.window[..count].iter().map(|&(low, high)| json!([low, high])).collect::<Value>(),
            "equilibria": self.points.iter().map(point).collect::<Value>(),
        });
        if self.is_line() {
            all["graph"] = curves_json(&portrait.nullclines[0])[0].take();
            all["trajectories"] = portrait
                .trajectories
                .iter()
                .map(|curve| curve.iter().map(|place| number(place[0])).collect::<Value>())
                .collect();
        } else {
            all["field"] = json!(portrait.field);
            all["nullclines"] =
                json!({ x: curves_json(&portrait.nullclines[0]), y: curves_json(&portrait.nullclines[1]) });
            all["trajectories"] = curves_json(&portrait.trajectories);
            all["separatrices"] = json!({ "stable": curves_json(&portrait.separatrices[0]), "unstable": curves_json(&portrait.separatrices[1]) });
        }
        if let Some(basins) = &portrait.basins {
            let rows: Value = basins
                .cells
                .chunks(basins.x.len())
                .map(|row| row.iter().map(|&cell| number(cell)).collect::<Value>())
                .collect();
            all["basins"] = json!({ "x": basins.x, "y": basins.y, "fates": basins.fates, "cells": rows });
        }
        all
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(self.names[..self.shown].iter().map(String::as_str).chain(["type"]));
        self.points.iter().for_each(|point| {
            table.push(point.state[..self.shown].iter().map(Cell::from).chain([point.kind().into()]))
        });
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        let (mut panel, (low, high)) =
            if self.is_line() { self.line_panel() } else { (self.plane_panel(), self.window[1]) };
        if let Some(basins) = &self.portrait.basins {
            let heat = match self.is_line() {
                true => Heat::new(&basins.x, [low, high], basins.cells.repeat(2)),
                false => Heat::new(&basins.x, &basins.y, &basins.cells),
            };
            panel.push(heat.categories(&basins.fates).label("where runs end").missing("not possible").pale());
        }
        let figure = Figure::new(&self.title).panel(panel);
        Ok(self.slice.iter().fold(figure, Figure::caption))
    }

    fn notes(&self) -> Vec<String> {
        let hint = "The portrait is drawn by --plot FILE, and --json gives its curves.".to_owned();
        [vec![self.summary.clone()], self.notes.clone(), vec![hint]].concat()
    }

    fn warnings(&self) -> Vec<String> {
        self.portrait.warnings.clone()
    }
}
