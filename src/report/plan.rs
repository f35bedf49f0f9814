//! Which commands a report runs, for each kind of model.

use serde_json::Value;
use verhulst_engine::{System, Timing};
use verhulst_model::Kind;
use verhulst_study::{Span, Vary};

use super::ReportOptions;
use crate::{DiscretizeOptions, Error, Model, Result, RunOptions, UltradiscretizeOptions, html};

/// Beyond these many states, the searches and the algebra would outlast a reader's patience.
const MOST_FOR_BRANCHES: usize = 8;
const MOST_FOR_SEARCHES: usize = 20;
const ORBIT_VALUES: usize = 800;

pub(super) struct Topic {
    pub title: &'static str,
    pub command: &'static str,
    pub options: Vec<String>,
    /// The data, for a command that takes them after the model.
    pub table: Option<String>,
    /// If so, a refusal is a failure, and does not just mean that the analysis does not apply.
    pub is_asked_for: bool,
    /// If so, even a mathematical refusal means only that the analysis does not apply.
    pub is_optional: bool,
    pub has_figure: bool,
    pub has_table: bool,
    /// Tells from the JSON that there is nothing to show.
    pub has_nothing: Option<fn(&Value) -> bool>,
    /// HTML that comes before the figure.
    pub preface: Option<fn(&Model, &Value) -> String>,
}

impl Topic {
    fn drawn(title: &'static str, command: &'static str) -> Self {
        Self {
            title,
            command,
            options: Vec::new(),
            table: None,
            is_asked_for: false,
            is_optional: false,
            has_figure: true,
            has_table: false,
            has_nothing: None,
            preface: None,
        }
    }

    fn listed(title: &'static str, command: &'static str) -> Self {
        Self { has_figure: false, has_table: true, ..Self::drawn(title, command) }
    }

    fn both(title: &'static str, command: &'static str) -> Self {
        Self { has_table: true, ..Self::drawn(title, command) }
    }

    fn with(mut self, option: &str, values: impl IntoIterator<Item = impl std::fmt::Display>) -> Self {
        self.options.extend(values.into_iter().map(|value| format!("--{option}={value}")));
        self
    }

    fn unless(self, has_nothing: fn(&Value) -> bool) -> Self {
        Self { has_nothing: Some(has_nothing), ..self }
    }

    fn asked_for(self, is_asked_for: bool) -> Self {
        Self { is_asked_for, ..self }
    }

    fn after(self, preface: fn(&Model, &Value) -> String) -> Self {
        Self { preface: Some(preface), ..self }
    }
}

pub(super) fn topics(model: &Model, options: &ReportOptions) -> Result<Vec<Topic>> {
    let mut topics = match model.checked().kind() {
        Kind::Integrodifference | Kind::Decision if options.vary.is_some() => {
            return Err(Error::input("this kind of model has no bifurcation diagram for --vary to set")
                .help("use `verhulst sweep`"));
        }
        Kind::Integrodifference => {
            vec![Topic::drawn("Space and time", "run").asked_for(true), Topic::both("The front", "spread")]
        }
        Kind::Decision => vec![Topic::drawn("The best policy", "policy").asked_for(true)],
        _ => in_time(model, options)?,
    };
    let fit = options.data.as_ref().map(|data| {
        Topic { table: Some(data.to_string_lossy().into_owned()), ..Topic::both("The fit", "fit") }
            .with("free", &options.free)
            .with("observe", &options.observe)
            .with("noise", &options.noise)
            .with("time", &options.time)
            .asked_for(true)
    });
    topics.splice(1..1, fit);
    Ok(topics)
}

fn is_empty(list: &Value) -> bool {
    list.as_array().is_none_or(Vec::is_empty)
}

fn in_time(model: &Model, options: &ReportOptions) -> Result<Vec<Topic>> {
    let (kind, size) = (model.checked().kind(), model.checked().states().len());
    let (is_smooth, is_small) = (matches!(kind, Kind::Flow | Kind::Map), size <= MOST_FOR_SEARCHES);
    let is_asked_for = options.vary.is_some();
    let suggested = || (size <= MOST_FOR_BRANCHES).then(|| model.suggest_vary()).flatten();
    let vary = options.vary.clone().or_else(suggested);
    let vary = vary.map(|text| Vary::parse(model.checked(), &text, Some(2))).transpose()?;
    let range = |count: &str| {
        let scale = |vary: &Vary| if vary.is_log { ":log" } else { "" };
        vary.as_ref().map(|vary| format!("{}={}:{}{count}{}", vary.name, vary.low, vary.high, scale(vary)))
    };
    let is_stepped = Span::is_stepped(model.checked());
    let is_timeless = |system: System| {
        system.is_autonomous() && system.jumps.iter().all(|jump| matches!(jump.timing, Timing::When(_)))
    };
    let has_no_seasons = || System::new(model.checked(), &[]).is_ok_and(is_timeless);
    let is_never_negative = || {
        let run = model.run(&RunOptions::default());
        run.is_ok_and(|run| run.rows().all(|row| row[1..=size].iter().all(|&value| value >= 0.0)))
    };

    let topics = [
        (true, Topic::drawn("Time series", "run").asked_for(true)),
        (size <= 3, Topic::drawn(if size == 1 && is_stepped { "Cobweb" } else { "Phase portrait" }, "phase")),
        (is_small && kind != Kind::Automaton, Topic::listed("Equilibria and stability", "equilibria")),
        (kind == Kind::Automaton, Topic::listed("Transient and period", "cycles")),
        (
            !is_stepped && size <= 3 && has_no_seasons(),
            Topic::listed("Cycles", "cycles").unless(|json| is_empty(&json["cycles"])),
        ),
        (
            size <= MOST_FOR_BRANCHES && size > 1 && kind != Kind::Hybrid,
            Topic::listed("Conserved quantities", "invariants").unless(|json| is_empty(&json["found"])),
        ),
        (
            vary.is_some(),
            Topic::both("Bifurcations", "bifurcate")
                .with("vary", range(""))
                .with("doublings", (!is_stepped && size > 1).then_some(0))
                .asked_for(is_asked_for),
        ),
        (
            vary.is_some() && kind == Kind::Map,
            Topic::drawn("Orbit diagram", "sweep")
                .with("vary", range(&format!(":{ORBIT_VALUES}")))
                .with("measure", ["orbit"])
                .with("skip", [model.checked().start_time() + 800.0])
                .with("to", [model.checked().start_time() + 1000.0]),
        ),
        (
            is_smooth && is_small && size > 1,
            Topic::both("Rhythm", "rhythm").unless(|json| json["pattern"] == "steady"),
        ),
        (
            is_smooth && size <= MOST_FOR_BRANCHES && (is_stepped || size > 2),
            Topic::both("Chaos", "lyapunov").unless(|json| json["behaviour"] != "chaotic"),
        ),
        (
            kind == Kind::Map && size > 1 && is_never_negative(),
            Topic::both("Stage structure", "matrix").unless(|json| json["irreducible"] != true),
        ),
        (kind == Kind::Map && size > 1, Topic::both("Broods", "cohorts")),
        (
            kind == Kind::Flow && size <= MOST_FOR_BRANCHES,
            Topic { is_optional: true, ..Topic::drawn("Flow, map and automaton", "compare") }
                .after(|model, _| forms(model)),
        ),
        (
            kind == Kind::Map && size <= MOST_FOR_BRANCHES,
            Topic {
                has_figure: false,
                is_optional: true,
                ..Topic::drawn("Map and automaton", "ultradiscretize")
            }
            .after(|model, _| forms(model)),
        ),
        (
            is_smooth && size > 1,
            Topic::drawn("Aggregation", "aggregate")
                .unless(|json| json["model"].is_null())
                .after(|_, json| reduced(json)),
        ),
    ];
    Ok(topics.into_iter().filter_map(|(suits, topic)| suits.then_some(topic)).collect())
}

fn typeset(title: &str, model: &Model) -> String {
    format!("<div><h3>{title}</h3><div class=\"scroll\">{}</div></div>", html::equations(model))
}

/// The model beside the forms that can be derived from it.
fn forms(model: &Model) -> String {
    let is_flow = model.checked().kind() == Kind::Flow;
    let map = match is_flow {
        true => model.discretize(&DiscretizeOptions::default()).ok().map(Model::from),
        false => Some(model.clone()),
    };
    let automaton = map.as_ref().and_then(|map| map.ultradiscretize(&UltradiscretizeOptions::default()).ok());
    let forms = [
        ("Flow", is_flow.then(|| model.clone())),
        (if is_flow { "Positive map" } else { "Map" }, map),
        ("Automaton, in exponents", automaton.map(Model::from)),
    ];
    let each = forms.iter().filter_map(|(title, model)| Some(typeset(title, model.as_ref()?)));
    format!("<div class=\"forms\">{}</div>", each.collect::<String>())
}

fn reduced(json: &Value) -> String {
    let model = json["model"].as_str().and_then(|text| Model::parse(text).ok());
    model.map_or_else(String::new, |model| {
        format!("<div class=\"forms\">{}</div>", typeset("The reduced model", &model))
    })
}
