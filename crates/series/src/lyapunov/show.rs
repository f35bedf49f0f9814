//! A spectrum in words, as a table and as a figure.

use serde_json::{Value, json};
use verhulst_figure::{Axis, Figure, Layer, Panel};
use verhulst_numerics::extent;
use verhulst_study::{Answer, Result, maybe, number, numbers};
use verhulst_table::{Cell, Table};
use verhulst_words::rounded;

use super::Spectrum;
use super::average::Exponent;
use super::sign::Sign;
use super::verdict::Behaviour;
use crate::ending::Ending;
use crate::heteroclinic::Heteroclinic;

const MOST_CURVES: usize = 4;
/// A drift of less than this part of an exponent leaves three digits right, and gets no warning.
const SLIGHT_DRIFT: f64 = 1e-3;

/// The value to the digits that its error allows, and the error.
fn with_error(&Exponent { value, error, .. }: &Exponent) -> String {
    match (value.abs() / error).log10() {
        _ if value == f64::NEG_INFINITY => "−∞".to_owned(),
        digits if digits > 6.0 || error == 0.0 => rounded(value, 7),
        digits => format!("{} ± {}", rounded(value, digits.max(0.0) as usize + 2), rounded(error, 1)),
    }
}

impl Spectrum {
    fn in_words(&self) -> String {
        let largest = with_error(&self.found.exponents[0]);
        match &self.verdict {
            (Behaviour::Heteroclinic, reason) => format!("Heteroclinic cycling, not chaos: {reason}."),
            (Behaviour::Undecided, reason) => {
                format!("Undecided: the largest exponent is {largest} so far, but {reason}.")
            }
            (_, reason) => format!("The largest exponent is {largest}: {reason}."),
        }
    }

    fn unit(&self) -> &'static str {
        if self.is_stepped { "per step" } else { "per unit of time" }
    }
}

impl Answer for Spectrum {
    fn json(&self) -> Value {
        json!({
            "exponents": numbers(&self.exponents()),
            "errors": numbers(&self.errors()),
            "signs": self.found.signs.iter().map(|sign| sign.number()).collect::<Vec<_>>(),
            "decided": self.found.signs.iter().map(|&sign| sign != Sign::Undecided).collect::<Vec<_>>(),
            "sum": maybe(self.is_whole().then(|| self.exponents().iter().sum())),
            "dimension": maybe(self.dimension()),
            "behaviour": self.behaviour(),
            "torus": self.verdict.0 == Behaviour::Torus,
            "saddles": self.run.heteroclinic.as_ref().map(Heteroclinic::json),
            "skip": number(self.run.horizon.span.skip),
            "to": number(self.run.horizon.span.end),
            "summary": self.in_words(),
        })
    }

    fn table(&self) -> Option<Table> {
        let mut table = Table::new(["number", "exponent", "error", "sign"]);
        for (number, exponent, sign) in self.numbered() {
            table.push([
                Cell::from(number),
                exponent.value.into(),
                exponent.error.into(),
                sign.name().into(),
            ]);
        }
        Some(table)
    }

    fn figure(&self) -> Result<Figure> {
        let finite =
            || self.found.exponents.iter().enumerate().filter(|(_, exponent)| exponent.value.is_finite());
        let label = format!("exponent, {}", self.unit());
        let numbers = Axis::new("number").integer().range(0.5, self.found.exponents.len() as f64 + 0.5);
        let mut spectrum = Panel::new(numbers, &label)
            .title("The spectrum, with twice its errors")
            .layer(Layer::horizontal(0.0));
        for (k, &Exponent { value, error, .. }) in finite() {
            let x = (k + 1) as f64;
            let colour = k.min(MOST_CURVES);
            spectrum.push(Layer::line([x, x], [value - 2.0 * error, value + 2.0 * error]).colour(colour));
            spectrum.push(Layer::markers([x], [value]).colour(colour));
        }
        let mut panels = vec![spectrum];
        if let Some(cycle) = &self.run.heteroclinic {
            panels.push(cycle.panel());
        } else if !self.found.times.is_empty() && finite().next().is_some() {
            // A far more negative exponent would flatten the ones that decide the verdict.
            let reach =
                20.0 * extent(self.found.exponents.iter().take(2).map(|one| one.value.abs() + one.error)).1;
            let shown = finite().take(MOST_CURVES).filter(|(_, exponent)| exponent.value.abs() <= reach);
            let first = self.found.times.len() / 40;
            let times = || self.found.times[first..].iter().map(|time| self.run.horizon.span.skip + time);
            let curve = |(k, exponent): (usize, &Exponent)| {
                Layer::line(times(), &exponent.running[first..])
                    .label(format!("exponent {}", k + 1))
                    .colour(k)
            };
            let running = Panel::new("time", &label).title("The mean so far").layer(Layer::horizontal(0.0));
            panels.push(running.layers(shown.map(curve)));
        }
        let columns = panels.len();
        Ok(Figure::new(&self.title).panels(panels).columns(columns).caption(self.in_words()))
    }

    fn summary(&self) -> Option<String> {
        Some(self.in_words())
    }

    fn notes(&self) -> Vec<String> {
        let Ending { extinction, beside_singularity } = Ending::of(&self.run);
        let is_settled = matches!(
            self.verdict.0,
            Behaviour::Cycle | Behaviour::Torus | Behaviour::Neutral | Behaviour::Stable
        );
        let extinction = extinction.filter(|clause| is_settled && !self.verdict.1.contains(clause));
        let method = match self.run.horizon.rest {
            Some(_) if !self.run.horizon.attracts() && self.run.lost().is_some() => {
                "these are only the rates at the point where the run stood when it lost a state".into()
            }
            Some(_) if beside_singularity.is_some() => {
                "the equations have no derivative where the run ends, so these are the rates on its last approach".into()
            }
            Some(_) if self.is_stepped => {
                "the map comes to rest, so these are the logarithms of its multipliers' moduli there".into()
            }
            Some(_) => "the flow comes to rest, so these are the real parts of its eigenvalues there".into(),
            None => format!("exponents are {}, {}", self.unit(), self.run.horizon.span.note()),
        };
        let count = self.found.exponents.len();
        let size = self.run.system.states.len();
        let why = if self.is_cut_short {
            "the others shrink too quickly to be followed"
        } else {
            "--count changes that"
        };
        let part = (count < size).then(|| format!("these are the first {count} of {size}; {why}"));
        let is_wiped = self.exponents().contains(&f64::NEG_INFINITY);
        let wiped = match self.is_stepped {
            true => {
                "-inf is a direction that some step wipes out, to within rounding: the step cannot be undone"
            }
            false => {
                "-inf is a direction that collapses in a finite time: nearby runs merge as they slide along a switch, or as an event resets them"
            }
        };
        let cycling = self.run.heteroclinic.iter().flat_map(|cycle| {
            [
                "on such a run the exponents need have no limit, so these are only means over the span"
                    .to_owned(),
                cycle.note(),
            ]
        });
        let dimension = self.dimension().filter(|_| self.is_chaotic());
        let dimension = dimension.map(|value| format!("the Kaplan–Yorke dimension is {}", rounded(value, 3)));
        let flat = (self.is_stepped && (-40.0..-30.0).contains(&self.found.exponents[0].value)).then(|| {
            "a stretch of about 1e-16 a step is the size of rounding: at a superstable point the true exponent is -inf".to_owned()
        });
        [self.in_words(), method]
            .into_iter()
            .chain(extinction)
            .chain(cycling)
            .chain(self.run.notes(self.is_chaotic()))
            .chain(dimension)
            .chain(part)
            .chain(is_wiped.then(|| wiped.into()))
            .chain(flat)
            .collect()
    }

    fn warnings(&self) -> Vec<String> {
        let drifts = |(_, one, sign): &(usize, &Exponent, Sign)| {
            one.drifts && sign.number() != 0 && one.error > SLIGHT_DRIFT * one.value.abs()
        };
        let drifting =
            self.numbered().find(drifts).filter(|_| self.verdict.0 != Behaviour::Undecided).map(|(k, ..)| {
                format!(
                    "exponent {k} drifts throughout the span, so the run has not settled; try a later --skip"
                )
            });
        let corner = "a corner of a max, min or abs, where the slope of one side was taken";
        let corners = (self.found.corners > 0)
            .then(|| format!("{} of the measured steps land exactly on {corner}", self.found.corners));
        let fixed = self.run.horizon.settings.method.fixed_step().filter(|_| self.run.horizon.rest.is_none());
        let fixed = fixed.map(|_| {
            "these are the exponents of the fixed-step method, whose own error is not counted".into()
        });
        self.run.warnings().into_iter().chain(drifting).chain(corners).chain(fixed).collect()
    }
}
