//! The answer of `equilibria`.

use serde_json::{Value, json};
use verhulst_figure::{Axis, Figure, Layer, Panel, Shape};
use verhulst_model::Model;
use verhulst_study::{Answer, Result, number, title};
use verhulst_table::{Cell, Style, Table};
use verhulst_words::listed;

use super::fate::Fate;
use super::find::{Coverage, Equilibrium, Survey};
use super::formulas::ClosedForms;
use super::reproduction::{Reproduction, ReproductionNumber};
use super::{summary, views};
use crate::picture::by_stability;
use crate::state_space::StateSpace;
use crate::text::{Messages, json_list, message_methods, state_text};

/// The figure shows no more than this many.
const MOST_DRAWN: usize = 10;

/// A model's equilibria, with their eigenvalues, types and invasion rates.
pub struct Equilibria {
    title: String,
    names: Vec<String>,
    is_flow: bool,
    points: Vec<Equilibrium>,
    coverage: Coverage,
    fate: Fate,
    conserved: Vec<(String, f64)>,
    reproduction: Reproduction,
    formulas: Option<ClosedForms>,
    messages: Messages,
}

impl Equilibria {
    /// The model's states, in the order of each equilibrium's values.
    pub fn state_names(&self) -> &[String] {
        &self.names
    }

    /// Those with the fewest states present come first.
    pub fn list(&self) -> &[Equilibrium] {
        &self.points
    }

    /// Whether there are surely no others in the region. Otherwise the list is that of a search, or was cut.
    pub fn is_complete(&self) -> bool {
        self.coverage.is_complete()
    }

    /// How many isolated equilibria there are, if that is known. A large community has more than are listed.
    pub fn total(&self) -> Option<usize> {
        self.coverage.is_exhaustive().then(|| self.coverage.count(&self.points))
    }

    /// Where the run from the model's first values ends.
    pub fn fate(&self) -> &Fate {
        &self.fate
    }

    /// The basic reproduction number, by the next-generation matrix, if some states spread as an infection does.
    pub fn r0(&self) -> Option<f64> {
        self.reproduction.principal().map(|number| number.value)
    }

    /// One for each infection or invader, and each stable state that it may enter.
    pub fn reproduction_numbers(&self) -> &[ReproductionNumber] {
        self.reproduction.numbers()
    }

    pub(super) fn new(
        model: &Model,
        space: &StateSpace,
        Survey { mut points, coverage, mut fate }: Survey,
        reproduction: Reproduction,
        formulas: Option<std::result::Result<ClosedForms, String>>,
    ) -> Self {
        let is_assumed = |k: usize| !space.is_declared[k] && space.region[k].0 == 0.0;
        let signed = Vec::from_iter(
            (0..space.shown().len()).filter(|&k| space.region[k].0 < 0.0).map(|k| &space.names[k]),
        );
        let region = match (space.is_declared.contains(&true), (0..space.size()).any(is_assumed)) {
            (true, _) => " within the states' ranges",
            (_, true) if signed.is_empty() => " in which no state is negative",
            (_, true) => &format!(" in which no state but {} is negative", listed(&signed)),
            _ => "",
        };
        let search = &coverage.search;
        let mut notes = vec![summary::completeness(space, &coverage, region)];
        notes.extend(summary::methods(&points).into_iter().chain(views::range_note(&points)));
        notes.extend(crate::kept::note(model, space));
        notes.extend(space.notes());
        let mut warnings = Vec::new();
        if search.as_ref().is_some_and(|search| search.skips_faces) {
            warnings.push("there are too many combinations of states to try: only the smallest, the largest and those that the model's run leads to were searched".to_owned());
        }
        if search.as_ref().is_some_and(|search| search.is_unfinished) {
            warnings.push("new equilibria were still turning up when the search stopped: narrow the states' ranges, as in `init x = 1 in [0, 10]`".to_owned());
        }
        if let Some(k) = (0..space.shown().len()).find(|&k| is_assumed(k) && space.goes_negative(k)) {
            let name = &space.names[k];
            warnings.push(format!("{name} goes negative in the model's run, but negative equilibria are left out: to see them, declare `init {name} = ... in (-inf, inf)`"));
        }
        if let Some(Err(why)) = &formulas {
            warnings.push(format!("there are no formulas: {why}"));
        }
        points.iter_mut().for_each(|point| point.state = space.visible(&point.state));
        warnings.extend(fate.warning.clone());
        fate.state = space.visible(&fate.state);
        let (ending, is_news) = summary::fate_text(space, &points, &fate);
        notes.extend((!is_news).then(|| ending.clone()));
        let conserved = crate::laws::readable(&space.laws).into_iter();
        notes.extend_from_slice(reproduction.notes());
        warnings.extend_from_slice(reproduction.warnings());
        let mut answer = Self {
            title: title(model),
            names: space.shown().to_vec(),
            is_flow: space.is_flow(),
            points,
            coverage,
            fate,
            conserved: conserved.map(|law| law.written(&space.names, space.first())).collect(),
            reproduction,
            formulas: formulas.and_then(std::result::Result::ok),
            messages: Messages { summary: String::new(), notes, warnings },
        };
        answer.messages.summary = answer.describe(region, is_news.then_some(ending));
        answer
    }

    fn describe(&self, region: &str, ending: Option<String>) -> String {
        let mut parts = summary::contents(&self.names, &self.points, &self.coverage, region);
        parts.extend(ending);
        parts.extend(self.reproduction.summary());
        parts.join(" ")
    }
}

impl Answer for Equilibria {
    fn json(&self) -> Value {
        let total = |(sum, total): &(String, f64)| json!({ "sum": sum, "total": number(*total) });
        let mut all = json!({
            "summary": self.messages.summary, "equilibria": json_list(&self.points, |point| views::point_json(&self.names, point, self.is_flow)),
            "complete": self.is_complete(),
            "total": self.total(),
            "fate": views::fate_json(&self.names, &self.fate),
            "conserved": json_list(&self.conserved, total),
        });
        self.reproduction.extend_json(&mut all);
        self.formulas.iter().for_each(|formulas| all["symbolic"] = formulas.json());
        all
    }

    fn table(&self) -> Option<Table> {
        let words = ["type", if self.is_flow { "eigenvalues" } else { "multipliers" }, "invasion"];
        let mut table = Table::new(self.names.iter().map(String::as_str).chain(words));
        for point in &self.points {
            let words = [
                summary::type_text(&self.names, point),
                views::spectrum_text(point),
                views::invasion_text(&self.names, point),
            ];
            table.push(point.state.iter().map(Cell::from).chain(words.map(Cell::from)));
        }
        Some(table)
    }

    fn text(&self) -> Option<String> {
        let formulas = self.formulas.as_ref()?.text();
        Some(format!("{formulas}\n\nAt the present values:\n{}", self.table()?.to_text(Style::Aligned)))
    }

    fn figure(&self) -> Result<Figure> {
        let mut order: Vec<&Equilibrium> = self.points.iter().collect();
        if order.len() > MOST_DRAWN {
            order.sort_by_key(|point| point.stable != Some(true));
        }
        let shapes = [Shape::Circle, Shape::Square, Shape::Triangle, Shape::Diamond];
        let layers = order.iter().take(MOST_DRAWN).enumerate().map(|(k, point)| {
            let (re, im): (Vec<f64>, Vec<f64>) =
                point.eigenvalues().into_iter().filter(|(re, im)| re.hypot(*im).is_finite()).unzip();
            let more = if self.names.len() > 3 { ", …" } else { "" };
            let state = state_text(&self.names[..self.names.len().min(3)], &point.state) + more;
            let lost =
                if re.len() < point.modes.len() { ", with a multiplier too large to draw" } else { "" };
            let markers = by_stability(Layer::markers(re, im), point.stable);
            markers.shape(shapes[k % 4]).colour(k).label(format!("{state}: {}{lost}", point.kind))
        });
        let angles = (0..=120).map(|k| f64::from(k) * std::f64::consts::TAU / 120.0);
        let circle = Layer::line(angles.clone().map(f64::cos), angles.map(f64::sin)).grey().width(1.0);
        let (what, border) =
            if self.is_flow { ("eigenvalue", Layer::vertical(0.0)) } else { ("multiplier", circle) };
        let panel = Panel::new(Axis::new(format!("real part of the {what}")), "imaginary part");
        Ok(Figure::new(&self.title).panel(panel.layer(border).layers(layers)))
    }

    message_methods!();
}
