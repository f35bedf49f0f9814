//! The answer of `equilibria`.

use serde_json::{Value, json};
use verhulst_figure::{Axis, Figure, Layer, Panel, Shape};
use verhulst_model::Model;
use verhulst_study::{Answer, Result, number, title};
use verhulst_table::{Cell, Style, Table};
use verhulst_words::{counted_in_words, listed, short};

use super::family::Family;
use super::find::Equilibrium;
use super::formulas::ClosedForms;
use super::reproduction::{Reproduction, ReproductionNumber};
use crate::picture::by_stability;
use crate::search::NewtonSearch;
use crate::state_space::StateSpace;
use crate::text::{Messages, cut, json_list, message_methods, modes_text, state_json, state_text};

/// The figure shows no more than this many.
const MOST_DRAWN: usize = 10;

/// A model's equilibria, with their eigenvalues, types and invasion rates.
pub struct Equilibria {
    title: String,
    names: Vec<String>,
    is_flow: bool,
    points: Vec<Equilibrium>,
    is_complete: bool,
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

    /// Whether exact algebra proved that there are no others in the region. Otherwise the list is that of a search.
    pub fn is_complete(&self) -> bool {
        self.is_complete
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
        mut points: Vec<Equilibrium>,
        search: Option<NewtonSearch>,
        reproduction: Reproduction,
        formulas: Option<std::result::Result<ClosedForms, String>>,
    ) -> Self {
        let is_assumed = |k: usize| !space.is_declared[k] && space.region[k].0 == 0.0;
        let region = match (space.is_declared.contains(&true), (0..space.size()).any(is_assumed)) {
            (true, _) => " within the states' ranges",
            (_, true) => " in which no state is negative",
            _ => "",
        };
        let mut notes = vec![match &search {
            None => format!("The list is proved complete: exact algebra found every equilibrium{region}."),
            Some(search) => format!(
                "The list was searched, not proved complete: Newton's method looked for equilibria{region} from {} starts, over {}.",
                search.starts,
                counted_in_words(search.faces, "set of states present", "sets of states present"),
            ),
        }];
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
        let conserved = crate::laws::readable(&space.laws).into_iter();
        notes.extend_from_slice(reproduction.notes());
        warnings.extend_from_slice(reproduction.warnings());
        let mut answer = Self {
            title: title(model),
            names: space.shown().to_vec(),
            is_flow: space.is_flow(),
            points,
            is_complete: search.is_none(),
            conserved: conserved.map(|law| law.written(&space.names, space.first())).collect(),
            reproduction,
            formulas: formulas.and_then(std::result::Result::ok),
            messages: Messages { summary: String::new(), notes, warnings },
        };
        answer.messages.summary = answer.describe();
        answer
    }

    fn named(&self, states: &[usize]) -> Vec<String> {
        states.iter().filter_map(|&k| self.names.get(k).cloned()).collect()
    }

    fn family_text(&self, family: &Family) -> String {
        let Family { free, points, .. } = family;
        let k = free[0];
        let Some(name) = self.names.get(k).filter(|_| free.len() == 1) else {
            return format!("any {}", listed(self.named(free)));
        };
        let (first, last) = (short(points[0][k]), short(points[points.len() - 1][k]));
        match family.has_ends {
            [true, true] => format!("{name} from {first} to {last}"),
            [true, false] => format!("{name} from {first} up"),
            [false, true] => format!("{name} up to {last}"),
            [false, false] => format!("any {name}"),
        }
    }

    fn describe(&self) -> String {
        let isolated: Vec<&Equilibrium> = self.points.iter().filter(|point| point.is_isolated()).collect();
        let stable: Vec<&&Equilibrium> = isolated.iter().filter(|point| point.stable == Some(true)).collect();
        let undecided = isolated.iter().filter(|point| point.stable.is_none()).count();
        let count = counted_in_words(isolated.len(), "equilibrium", "equilibria");
        let mut parts = Vec::new();
        let line = |point: &Equilibrium| {
            Some(format!("{} ({})", self.family_text(point.family.as_ref()?), point.kind))
        };
        let lines: Vec<String> = self.points.iter().filter_map(line).collect();
        if !lines.is_empty() {
            parts.push(format!("The model rests on a continuum of equilibria: {}.", listed(&lines)));
        }
        if !isolated.is_empty() || lines.is_empty() {
            let verdict = match (&stable[..], isolated.len()) {
                (_, 0) => String::new(),
                ([], 1) if undecided > 0 => "; the linear terms leave it undecided".to_owned(),
                ([], _) if undecided > 0 => format!(
                    "; the linear terms leave {} undecided",
                    counted_in_words(undecided, "of them", "of them")
                ),
                ([], 1) => ", and it is unstable".to_owned(),
                ([], _) => ", and none is stable".to_owned(),
                ([only], 1) => format!(", {}, and it is stable", state_text(&self.names, &only.state)),
                ([only], _) => format!(", and the stable one is {}", state_text(&self.names, &only.state)),
                _ => format!(", and {} are stable, so the outcome depends on the start", stable.len()),
            };
            let verb = if self.is_complete { "The model has" } else { "The search found" };
            let besides = if lines.is_empty() { "" } else { " besides" };
            parts.push(format!("{verb} {count}{besides}{verdict}."));
        }
        parts.extend(self.reproduction.summary());
        parts.join(" ")
    }

    fn point_json(&self, point: &Equilibrium) -> Value {
        let mut all = point.json(&self.names);
        all["invasion"] =
            point.invasion_rates.iter().map(|&(k, rate)| (&self.names[k], number(rate))).collect();
        if let Some(family) = &point.family {
            let end = |end: usize, state: &Vec<f64>| {
                (family.has_ends[end] && family.free.len() == 1).then(|| state_json(&self.names, state))
            };
            all["family"] = json!({
                "dimension": family.free.len(),
                "free": self.named(&family.free),
                "attracting": family.attracts,
                "from": end(0, &family.points[0]),
                "to": end(1, &family.points[family.points.len() - 1]),
            });
        }
        all
    }
}

impl Answer for Equilibria {
    fn json(&self) -> Value {
        let total = |(sum, total): &(String, f64)| json!({ "sum": sum, "total": number(*total) });
        let mut all = json!({
            "summary": self.messages.summary, "equilibria": json_list(&self.points, |point| self.point_json(point)),
            "complete": self.is_complete,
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
            let family = point.family.as_ref().map(|family| format!(": {}", self.family_text(family)));
            let kind = point.kind.clone() + &family.unwrap_or_default();
            let invasions =
                point.invasion_rates.iter().map(|&(k, rate)| format!("{}: {}", self.names[k], short(rate)));
            let words = [kind, modes_text(&point.modes), cut(invasions.collect(), "; ")];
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
            let (re, im): (Vec<f64>, Vec<f64>) = point.eigenvalues().into_iter().unzip();
            let state = state_text(&self.names[..self.names.len().min(3)], &point.state);
            let markers = by_stability(Layer::markers(re, im), point.stable);
            markers.shape(shapes[k % 4]).colour(k).label(format!("{state}: {}", point.kind))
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
