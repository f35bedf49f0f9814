//! The answer of `phase`.

use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_model::Model;
use verhulst_study::{Answer, Result, number, numbers, title};
use verhulst_table::{Cell, Table};
use verhulst_words::{brief, counted_in_words, listed, short};

use super::basins::Basins;
use super::plane::{Curve, PhasePlane};
use crate::cycles::Cycle;
use crate::equilibria::find::Equilibrium;
use crate::text::{Messages, json_list, message_methods, state_json, state_text, verdict};

/// What there is to draw.
#[derive(Default)]
pub struct Portrait {
    /// A place and a direction.
    pub field: Vec<[f64; 4]>,
    /// For each axis. With one state, the first is the rule's graph.
    pub nullclines: [Vec<Curve>; 2],
    /// For each axis, where its change jumps across zero.
    pub switches: [Vec<Curve>; 2],
    /// The model's own, then those asked for.
    pub trajectories: Vec<Curve>,
    /// Further ones that fill out the picture.
    pub background: Vec<Curve>,
    /// Those that lead into saddles, and those that leave them.
    pub separatrices: [Vec<Curve>; 2],
    pub cycles: Vec<Cycle>,
    pub basins: Option<Basins>,
    pub warnings: Vec<String>,
}

/// A phase portrait or a cobweb. Its table lists the equilibria, and its JSON holds every curve.
pub struct Phase {
    pub(super) title: String,
    pub(super) names: Vec<String>,
    shown: usize,
    pub(super) axes: [usize; 2],
    pub(super) window: [(f64, f64); 2],
    pub(super) is_log: [bool; 2],
    pub(super) is_flow: bool,
    pub(super) is_seasonal: bool,
    pub(super) points: Vec<Equilibrium>,
    pub(super) portrait: Portrait,
    /// What the states that are not drawn were taken to be.
    pub(super) slice: Option<String>,
    messages: Messages,
}

impl Phase {
    pub(super) fn new(
        model: &Model,
        plane: &PhasePlane<'_>,
        mut points: Vec<Equilibrium>,
        portrait: Portrait,
    ) -> Self {
        let space = plane.space;
        let held = plane.held();
        let (names, values): (Vec<String>, Vec<f64>) =
            held.iter().map(|&k| (space.names[k].clone(), space.first()[k])).unzip();
        let slice = (!held.is_empty()).then(|| {
            let slice = state_text(&names, &values);
            let what = if portrait.basins.is_some() {
                "field, nullclines, basins and their shares"
            } else {
                "field and nullclines"
            };
            format!("The {what} are those of the slice {slice}; the rest is projected onto it.")
        });
        let is_seen =
            |point: &&Equilibrium| !point.is_isolated() || plane.is_near(plane.place(&point.state), 0.0);
        let mut kinds: Vec<&str> = points.iter().filter(is_seen).map(|point| point.kind.as_str()).collect();
        kinds.sort();
        let count = |same: &[&str]| match same[0] {
            kind @ ("stable" | "unstable" | "undecided") => {
                counted_in_words(same.len(), &format!("{kind} equilibrium"), &format!("{kind} equilibria"))
            }
            kind => counted_in_words(same.len(), kind, &format!("{kind}s").replace("focuss", "foci")),
        };
        let mut shown: Vec<String> = kinds.chunk_by(|a, b| a == b).map(count).collect();
        shown.extend(kinds.is_empty().then(|| "no equilibrium".to_owned()));
        let rests = portrait.basins.iter().flat_map(|basins| &basins.rests);
        shown.extend(rests.map(|rest| format!("a {} that attracts ({})", rest.kind, rest.place)));
        shown.extend(
            [Some(true), Some(false), None]
                .into_iter()
                .filter_map(|stable| cycles_text(&portrait.cycles, stable)),
        );
        let is_hidden =
            |point: &Equilibrium| (0..2).any(|k| plane.is_log[k] && point.state[plane.axes[k]] <= 0.0);
        let hidden = points
            .iter()
            .any(is_hidden)
            .then(|| "An equilibrium at 0 lies off a logarithmic axis.".to_owned());
        let [x, y] = plane.axes.map(|k| &space.names[k]);
        let what = match (plane.is_line(), space.is_flow()) {
            (true, true) => format!("phase line of {x}"),
            (true, false) => format!("cobweb of {x}"),
            _ => format!("plane of {x} and {y}"),
        };
        for point in &mut points {
            let visible = space.visible(&point.state);
            point.state.splice(..visible.len(), visible);
        }
        let of_basins = portrait.basins.iter().flat_map(Basins::notes);
        let hint = "The portrait is drawn by --plot FILE, and --json gives its curves.".to_owned();
        let total = plane.lasting_total.map(|hidden| {
            let sum = space.shown().join(" + ");
            let total = short(space.first().iter().sum());
            format!(
                "{sum} stays at its first value, {total}, so {} is taken to be the rest of that.",
                space.names[hidden]
            )
        });
        let notes = slice
            .iter()
            .cloned()
            .chain(total)
            .chain(of_basins)
            .chain(hidden)
            .chain(space.notes())
            .chain([hint])
            .collect();
        let mut summary = format!("The {what} shows {}.", listed(shown));
        for (axis, &k) in plane.axes.iter().enumerate().take(if plane.is_line() { 1 } else { 2 }) {
            if plane.window[axis].0 < space.region[k].0 && !space.is_declared[k] {
                summary += &format!(" Equilibria with {} below 0 were not sought.", space.names[k]);
            }
        }
        Self {
            title: title(model),
            names: space.names.clone(),
            shown: space.shown().len(),
            axes: plane.axes,
            window: plane.window,
            is_log: plane.is_log,
            is_flow: space.is_flow(),
            is_seasonal: space.is_seasonal(),
            messages: Messages { summary, notes, warnings: portrait.warnings.clone() },
            points,
            portrait,
            slice,
        }
    }

    /// The limit cycles of a flow, or the short cycles of a map and those that its runs reach. They were searched for.
    pub fn cycles(&self) -> &[Cycle] {
        &self.portrait.cycles
    }

    pub(super) fn is_line(&self) -> bool {
        self.axes[0] == self.axes[1]
    }
}

/// As in `one stable cycle (period 18.44)`, if there is any with this stability.
fn cycles_text(cycles: &[Cycle], stable: Option<bool>) -> Option<String> {
    let mut periods: Vec<String> =
        cycles.iter().filter(|cycle| cycle.stable == stable).map(|cycle| brief(cycle.period)).collect();
    let kind = format!("{} cycle", verdict(stable));
    let count = counted_in_words(periods.len(), &kind, &format!("{kind}s"));
    periods.dedup();
    let plural = if periods.len() > 1 { "s" } else { "" };
    (!periods.is_empty()).then(|| format!("{count} (period{plural} {})", listed(periods)))
}

fn curves_json(curves: &[Curve]) -> Value {
    json_list(curves, |curve| json_list(curve, |place| numbers(place)))
}

impl Answer for Phase {
    fn json(&self) -> Value {
        let portrait = &self.portrait;
        let [x, y] = self.axes.map(|k| self.names[k].as_str());
        let count = if self.is_line() { 1 } else { 2 };
        let mut all = json!({
            "summary": self.messages.summary, "axes": Vec::from(&[x, y][..count]),
            "window": self.window[..count],
        "equilibria": json_list(&self.points, |point| point.json(&self.names[..self.shown])),
        });
        let names = &self.names[..self.shown];
        all["cycles"] = json_list(&portrait.cycles, |cycle| cycle.json(names));
        if self.is_line() {
            all["graph"] = curves_json(&portrait.nullclines[0])[0].take();
            let values = |curve| json_list(curve, |place: &[f64; 2]| number(place[0]));
            all["trajectories"] = json_list(&portrait.trajectories, values);
        } else {
            all["field"] = json!(portrait.field);
            all["nullclines"] =
                json!({ x: curves_json(&portrait.nullclines[0]), y: curves_json(&portrait.nullclines[1]) });
            all["switches"] =
                json!({ x: curves_json(&portrait.switches[0]), y: curves_json(&portrait.switches[1]) });
            all["trajectories"] = curves_json(&portrait.trajectories);
            all["separatrices"] = json!({ "stable": curves_json(&portrait.separatrices[0]), "unstable": curves_json(&portrait.separatrices[1]) });
        }
        if let Some(basins) = &portrait.basins {
            let rows = json_list(basins.cells.chunks(basins.x.len()), numbers);
            all["basins"] = json!({ "x": basins.x, "y": basins.y, "fates": basins.fates, "cells": rows });
            all["basins"]["shares"] = numbers(&basins.shares());
            all["basins"]["resting_points"] = json_list(
                &basins.rests,
                |rest| json!({ "state": state_json(names, &rest.state), "type": rest.kind }),
            );
        }
        all
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(self.names[..self.shown].iter().map(String::as_str).chain(["type"]));
        for point in &self.points {
            table.push(point.state[..self.shown].iter().map(Cell::from).chain([point.kind.as_str().into()]));
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        Ok(self.picture())
    }

    message_methods!();
}
