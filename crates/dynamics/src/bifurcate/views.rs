//! The answer as JSON and as a table.

use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_study::{Answer, Result, maybe, merged, number, numbers};
use verhulst_table::{Cell, Table};

use super::attractor;
use super::bistability::{Bistability, InvasionDirection};
use super::kind::BifurcationKind as Kind;
use super::normal_form::Criticality;
use super::regions::{ParameterRegion, RegionSample};
use super::report::{Bifurcation, Bifurcations, Branch, ContinuationPoint};
use crate::text::{json_list, message_methods, state_json};

fn on(is_cycle: bool) -> &'static str {
    if is_cycle { "cycle" } else { "equilibrium" }
}

impl Bifurcations {
    fn bistability_json(&self, own: &Bistability) -> Value {
        json!({
            "interval": numbers(&own.interval),
            "ends": own.ends.map(|kind| kind.map(Kind::name)),
            "hysteresis": own.is_hysteresis(),
            "parameter": number(own.parameter),
            "attractors": attractor::json(&self.names, &own.attractors),
        })
    }

    fn census_json(&self, sample: &RegionSample) -> Value {
        json!({
            "parameters": state_json(&self.parameter_names, &sample.parameters),
            "attractors": attractor::json(&self.names, &sample.attractors),
            "decided": sample.is_decided,
        })
    }

    fn region_json(&self, region: &ParameterRegion) -> Value {
        json!({
            "label": region.label(),
            "uniform": region.is_uniform,
            "share": number(region.share),
            "parameters": state_json(&self.parameter_names, &region.samples[0].parameters),
            "attractors": region.attractors().map(|attractors| attractor::json(&self.names, attractors)),
            "samples": json_list(&region.samples, |sample| self.census_json(sample)),
        })
    }

    fn sample_json(&self, sample: &ContinuationPoint) -> Value {
        let mut all = json!({
            "parameter": number(sample.parameters[0]),
            "parameters": state_json(&self.parameter_names, &sample.parameters),
            "state": state_json(&self.names, &sample.state),
            "period": maybe(sample.period),
        });
        match &sample.points[..] {
            [low, high] if self.is_flow => {
                all["min"] = state_json(&self.names, low);
                all["max"] = state_json(&self.names, high);
            }
            [_] => {}
            points => all["cycle"] = json_list(points, |point| state_json(&self.names, point)),
        }
        sample.criticality.into_iter().for_each(|criticality| all["criticality"] = criticality.name().into());
        all
    }
}

impl Answer for Bifurcations {
    fn json(&self) -> Value {
        let point = |point: &Bifurcation| {
            let own = json!({ "kind": point.kind.name(), "on": on(point.is_on_cycle) });
            let mut all = merged(own, self.sample_json(&point.at));
            point.rotation_period.into_iter().for_each(|period| all["rotation_period"] = number(period));
            point.direction.into_iter().for_each(|direction| all["direction"] = direction.name().into());
            point.bistability.iter().for_each(|own| all["bistability"] = self.bistability_json(own));
            all
        };
        let line = |line: &Branch| {
            let sample = |sample: &ContinuationPoint| {
                let mut all = self.sample_json(sample);
                line.kind.is_none().then(|| all["stable"] = sample.stable.into());
                all
            };
            let kind = line.kind.map_or(on(line.is_cycle), Kind::name);
            json!({ "kind": kind, "on": on(line.is_cycle), "points": json_list(&line.points, sample) })
        };
        let mut all = json!({ "summary": self.messages.summary, "points": json_list(&self.points, point) });
        if self.parameters.len() == 1 {
            all["bistability"] = json_list(self.bistability(), |own| self.bistability_json(own));
            all["unexplained"] = json_list(self.unexplained(), |interval| numbers(interval));
            all["samples"] = json_list(self.samples(), |sample| self.census_json(sample));
            all["branches"] = json_list(&self.lines, line);
        } else {
            all["regions"] = json_list(self.regions(), |region| self.region_json(region));
            all["curves"] = json_list(&self.lines, line);
        }
        all
    }

    /// The points. With two parameters, those of codimension two and then the curves.
    fn table(&self) -> Option<Table> {
        let is_plane = self.parameters.len() == 2;
        let heading =
            |name: &String| if self.names.contains(name) { format!("{name}_init") } else { name.clone() };
        let first = is_plane.then_some("curve").into_iter().chain(["kind"]).map(String::from);
        let columns = first.chain(self.parameter_names.iter().map(heading)).chain(self.names.clone());
        let last = ["period", "criticality"].into_iter().chain((!is_plane).then_some("direction"));
        let mut table = Table::new(columns.chain(last.map(String::from)));
        let mut push = |curve: Option<usize>,
                        kind: Kind,
                        at: &ContinuationPoint,
                        direction: Option<InvasionDirection>| {
            let number = curve.map_or(None::<f64>.into(), Cell::from);
            let first = is_plane.then_some(number).into_iter().chain([kind.name().into()]);
            let last = [at.period.into(), at.criticality.map(Criticality::name).into()];
            let direction = (!is_plane).then(|| direction.map(InvasionDirection::name).into());
            table.push(
                first
                    .chain(at.parameters.iter().chain(&at.state).map(Cell::from))
                    .chain(last)
                    .chain(direction),
            );
        };
        for point in self.points.iter().filter(|point| !is_plane || point.kind.is_codimension_two()) {
            push(None, point.kind, &point.at, point.direction);
        }
        for (number, line) in (1..).zip(&self.lines).filter(|_| is_plane) {
            let kind = line.kind?;
            line.points.iter().for_each(|at| push(Some(number), kind, at, None));
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        Ok(if self.parameters.len() == 1 { self.diagram_figure() } else { self.plane_figure() })
    }

    message_methods!();
}
