//! A [`Spread`] as numbers, a table, JSON and a figure.

use serde_json::{Value, json};
use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_study::{Answer, Result, number};
use verhulst_table::{Cell, Table};
use verhulst_words::brief;

use super::Spread;
use super::front::{Front, FrontVerdict};
use crate::shading::Shading;

/// Fronts whose speeds by theory agree to this share are described once. It is well above the error of the minimum.
const SAME_SPEED: f64 = 1e-6;
/// The same for speeds near 0, in grid steps a generation: far less than a grid can show.
const SAME_STEPS: f64 = 1e-4;

impl Spread {
    /// The first front's speed by linear theory, in length a generation. None if the theory gives no finite speed.
    pub fn speed(&self) -> Option<f64> {
        self.fronts[0].speed()
    }

    /// The first front's speed in the simulation, if it could be followed.
    pub fn measured_speed(&self) -> Option<f64> {
        self.fronts[0].measured()
    }

    /// The length, or on the plane the diameter, of the smallest patch on which the first invader grows when rare.
    pub fn critical_patch_size(&self) -> Option<f64> {
        self.fronts[0].patch_size()
    }

    /// The rate s, per length, at which the first front's leading edge falls as exp(−s·x). None where
    /// [`speed`](Self::speed) is.
    pub fn steepness(&self) -> Option<f64> {
        self.fronts[0].wave().map(|wave| wave.steepness)
    }

    /// The factor by which the first invader grows in a generation when rare, in its best habitat.
    pub fn growth(&self) -> f64 {
        self.fronts[0].theory.growth
    }

    /// Whether linear theory holds for the first front, and if not, why.
    pub fn verdict(&self) -> FrontVerdict {
        self.fronts[0].verdict()
    }

    /// The fronts, less those that only mirror or accompany an earlier one, each with its finding.
    fn distinct(&self) -> Vec<(&Front, String)> {
        let is_like = |a: &Front, b: &Front| {
            let is_near = |a: Option<f64>, b: Option<f64>, share: f64| {
                a.zip(b)
                    .map_or(a == b, |(a, b)| (a - b).abs() <= share * a.abs() + SAME_STEPS * self.axis.step)
            };
            a.verdict() == b.verdict()
                && a.theory.growth == b.theory.growth
                && is_near(a.speed(), b.speed(), SAME_SPEED)
                && is_near(a.measured(), b.measured(), 0.01)
        };
        let mut found: Vec<(&Front, String)> = Vec::new();
        for front in &self.fronts {
            if !found.iter().any(|(earlier, _)| is_like(earlier, front)) {
                let is_even = self.fronts.iter().any(|other| {
                    other.state == front.state
                        && other.direction() != front.direction()
                        && is_like(other, front)
                });
                let towards = if is_even { String::new() } else { format!(" to the {}", front.direction()) };
                found.push((front, front.finding(&towards)));
            }
        }
        found
    }

    fn panels(&self, state: usize, frames: &[f64]) -> Vec<Panel> {
        let fronts = self.fronts.iter().filter(|front| front.state == state);
        let Some(Front { name, .. }) = fronts.clone().next() else { return Vec::new() };
        let places: Vec<f64> = self.transects.points.iter().map(|&point| self.axis.point(point)).collect();
        let time = Axis::new("t").integer();
        let rows: Vec<Vec<f64>> = frames.chunks(places.len()).map(Vec::from).collect();
        let heat = Shading::of_wave(&rows).heat(name, &places, &self.transects.times, frames);
        let mut advance = Panel::new(time.clone(), format!("{} of the front of {name}", self.axis.name));
        for (front, path) in fronts.filter_map(|front| Some((front, front.path.as_ref()?))) {
            let times = (0..path.places.len()).map(|generation| path.start + generation as f64);
            let measured = Layer::line(times.clone(), &path.places);
            advance.push(measured.label(format!("measured: {}", brief(path.speed))));
            if let Some(speed) = front.speed() {
                let place = |time: f64| {
                    path.places[path.first] + front.theory.sign * speed * (time - path.window()[0])
                };
                let line = Layer::line(times.clone(), times.map(place)).ink().dashed().width(1.0);
                advance.push(line.label(format!("linear theory: {}", brief(speed))));
            }
        }
        vec![Panel::new(&*self.axis.name, time).layer(heat), advance]
    }
}

fn verdict_name(front: &Front) -> String {
    format!("{:?}", front.verdict()).to_lowercase()
}

fn keys(front: &Front) -> Value {
    let theory = &front.theory;
    let strength = if theory.wave.is_some() { "weak" } else { "strong" };
    json!({
        "state": front.name,
        "direction": front.direction(),
        "speed": front.speed(),
        "measured_speed": front.measured(),
        "critical_patch_size": front.patch_size(),
        "verdict": verdict_name(front),
        "growth": number(theory.growth),
        "steepness": front.wave().map(|wave| wave.steepness),
        "speed_range": theory.worst.map(|worst| [worst, theory.wave].map(|wave| wave.map(|wave| number(wave.speed)))),
        "allee": theory.has_allee_effect.then_some(strength),
        "accelerating": front.verdict() == FrontVerdict::Accelerating,
        "level": front.path.as_ref().map(|path| path.level),
        "measured_over": front.path.as_ref().map(|path| path.window()),
    })
}

fn once_each(mut messages: Vec<String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    messages.retain(|message| seen.insert(message.clone()));
    messages
}

impl Answer for Spread {
    fn json(&self) -> Value {
        let mut json = keys(&self.fronts[0]);
        json["summary"] = self.summary().into();
        json["fronts"] = self.fronts.iter().map(keys).collect();
        json
    }

    fn table(&self) -> Option<Table> {
        let columns =
            ["state", "direction", "growth", "speed", "measured_speed", "critical_patch_size", "verdict"];
        let mut table = Table::new(columns);
        for front in &self.fronts {
            let numbers = [Some(front.theory.growth), front.speed(), front.measured(), front.patch_size()];
            let words = [Cell::from(&front.name), front.direction().into()];
            table.push(words.into_iter().chain(numbers.map(Cell::from)).chain([verdict_name(front).into()]));
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        let mut panels: Vec<Panel> =
            self.transects.states.iter().flat_map(|(state, frames)| self.panels(*state, frames)).collect();
        panels.retain(|panel| !panel.layers.is_empty());
        let columns = panels.len().clamp(1, 2);
        Ok(Figure::new(&self.title).panels(panels).columns(columns).caption(self.distinct().swap_remove(0).1))
    }

    fn summary(&self) -> Option<String> {
        let finding = self.distinct().swap_remove(0).1;
        Some(self.fronts[0].patch_finding().map_or(finding.clone(), |patch| format!("{finding} {patch}")))
    }

    fn notes(&self) -> Vec<String> {
        let (fronts, findings): (Vec<_>, Vec<_>) = self.distinct().into_iter().unzip();
        let mut notes = Vec::from_iter(self.summary());
        notes.extend_from_slice(&findings[1..]);
        notes.extend(fronts.into_iter().flat_map(Front::notes).chain(self.note.clone()));
        once_each(notes)
    }

    fn warnings(&self) -> Vec<String> {
        let mut warnings = self.warnings.clone();
        warnings.extend(self.distinct().iter().flat_map(|(front, _)| front.warnings()));
        once_each(warnings)
    }
}
