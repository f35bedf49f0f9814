//! A [`Spread`] as a table, JSON and a figure.

use serde_json::{Value, json};
use verhulst_figure::{Axis, Figure, Heat, Layer, Panel};
use verhulst_study::{Answer, Result, number};
use verhulst_table::{Cell, Table};

use super::Spread;
use super::verdict::{Front, Verdict};
use crate::rounded;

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
        patch_size(&self.fronts[0])
    }

    /// The fronts, less those that only mirror or accompany an earlier one, each with its finding.
    fn distinct(&self) -> Vec<(&Front, String)> {
        let is_like = |a: &Front, b: &Front| {
            let is_near = |a: Option<f64>, b: Option<f64>, share: f64| {
                a.zip(b).map_or(a == b, |(a, b)| (a - b).abs() <= share * a.abs() + 1e-4 * self.axis.step)
            };
            a.verdict() == b.verdict()
                && a.theory.growth == b.theory.growth
                && is_near(a.speed(), b.speed(), 1e-6)
                && is_near(a.measured(), b.measured(), 0.01)
        };
        let mut found: Vec<(&Front, String)> = Vec::new();
        for front in &self.fronts {
            if !found.iter().any(|(earlier, _)| is_like(earlier, front)) {
                let is_even = self.fronts.iter().any(|other| {
                    other.state == front.state && other.sign != front.sign && is_like(other, front)
                });
                let towards = if is_even { String::new() } else { format!(" to the {}", front.direction()) };
                found.push((front, front.finding(&towards)));
            }
        }
        found
    }

    fn summary(&self) -> String {
        [self.distinct().swap_remove(0).1]
            .into_iter()
            .chain(self.fronts[0].patch_finding())
            .collect::<Vec<_>>()
            .join(" ")
    }

    fn panels(&self, state: usize, frames: &[f64]) -> Vec<Panel> {
        let fronts: Vec<&Front> = self.fronts.iter().filter(|front| front.state == state).collect();
        let Some(name) = fronts.first().map(|front| &front.name) else { return Vec::new() };
        let (places, time) =
            (self.film.points.iter().map(|&point| self.axis.point(point)), || Axis::new("t").integer());
        let heat = Heat::new(places, &self.film.times, frames).label(name);
        let mut panels = vec![Panel::new(&*self.axis.name, time()).layer(heat)];
        let mut advance = Panel::new(time(), format!("{} of the front of {name}", self.axis.name));
        for (front, course) in fronts.iter().filter_map(|front| Some((front, front.course.as_ref()?))) {
            let times = (0..course.places.len()).map(|generation| course.start + generation as f64);
            let label = |what: &str, speed: f64| format!("{what}: {}", rounded(speed, 4));
            advance.push(Layer::line(times.clone(), &course.places).label(label("measured", course.speed)));
            if let Some(speed) = front.speed() {
                let line = times.clone().map(|time| {
                    course.places[course.first] + front.sign * speed * (time - course.window()[0])
                });
                advance.push(
                    Layer::line(times, line).ink().dashed().width(1.0).label(label("linear theory", speed)),
                );
            }
        }
        panels.push(advance);
        panels
    }
}

fn patch_size(front: &Front) -> Option<f64> {
    front.theory.patch.map(|patch| patch.size).filter(|size| size.is_finite())
}

fn keys(front: &Front) -> Value {
    let theory = &front.theory;
    let strength = if theory.wave.is_some() { "weak" } else { "strong" };
    json!({
        "state": front.name,
        "direction": front.direction(),
        "speed": front.speed(),
        "measured_speed": front.measured(),
        "critical_patch_size": patch_size(front),
        "verdict": front.verdict().name(),
        "growth": number(theory.growth),
        "steepness": front.speed().and(theory.wave).map(|wave| wave.steepness),
        "speed_range": theory.worst.map(|worst| [worst, theory.wave].map(|wave| wave.map(|wave| number(wave.speed)))),
        "allee": theory.has_allee_effect.then_some(strength),
        "accelerating": front.verdict() == Verdict::Accelerating,
        "level": front.course.as_ref().map(|course| course.level),
        "measured_over": front.course.as_ref().map(|course| course.window()),
    })
}

fn once_each(messages: impl Iterator<Item = String>) -> Vec<String> {
    let mut seen = std::collections::HashSet::new();
    messages.filter(|message| seen.insert(message.clone())).collect()
}

impl Answer for Spread {
    fn json(&self) -> Value {
        let mut json = keys(&self.fronts[0]);
        json["summary"] = self.summary().into();
        json["fronts"] = self.fronts.iter().map(keys).collect();
        json
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new([
            "state",
            "direction",
            "growth",
            "speed",
            "measured_speed",
            "critical_patch_size",
            "verdict",
        ]);
        for front in &self.fronts {
            let numbers = [Some(front.theory.growth), front.speed(), front.measured(), patch_size(front)]
                .map(Cell::from);
            let words = [Cell::from(&front.name), front.direction().into()];
            table.push(words.into_iter().chain(numbers).chain([front.verdict().name().into()]));
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        let mut panels: Vec<Panel> =
            self.film.states.iter().flat_map(|(state, frames)| self.panels(*state, frames)).collect();
        panels.retain(|panel| !panel.layers.is_empty());
        let columns = panels.len().clamp(1, 2);
        Ok(Figure::new(&self.title).panels(panels).columns(columns).caption(self.distinct().swap_remove(0).1))
    }

    fn notes(&self) -> Vec<String> {
        let distinct = self.distinct();
        let findings = distinct[1..].iter().map(|(_, finding)| finding.clone());
        let details = distinct.iter().flat_map(|(front, _)| front.notes());
        once_each(
            [self.summary()].into_iter().chain(findings).chain(details).chain(self.notes.iter().cloned()),
        )
    }

    fn warnings(&self) -> Vec<String> {
        once_each(
            self.warnings
                .iter()
                .cloned()
                .chain(self.distinct().iter().flat_map(|(front, _)| front.warnings())),
        )
    }
}
