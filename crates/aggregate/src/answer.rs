//! The result of `aggregate`.

use serde_json::{Map, Value, json};
use verhulst_figure::Figure;
use verhulst_model::Model;
use verhulst_study::{Answer, Error, Result};

use crate::picture::Picture;
use crate::problem::Problem;
use crate::variables::Macro;
use crate::words;

/// The most macro-variables that the text defines one by one.
const MOST_LISTED: usize = 40;

/// A reduced model with its reasoning, or the reason that there is none.
#[derive(Clone, Debug)]
pub struct Aggregation {
    pub(crate) exact: bool,
    pub(crate) summary: String,
    pub(crate) lines: Vec<String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) conditions: Option<Vec<Vec<String>>>,
    /// The statements of the reduced model.
    pub(crate) statements: Option<String>,
    /// What is printed, if that is not the reduced model.
    pub(crate) prose: Option<String>,
    pub(crate) picture: Option<Picture>,
    dimension: usize,
    title: String,
    details: Map<String, Value>,
}

impl Aggregation {
    pub(crate) fn new(source: &Model, exact: bool, dimension: usize, summary: String) -> Self {
        let subject = source.title().and_then(|title| title.split(" -> ").next()).unwrap_or("Model");
        let title = format!("{} -> aggregated", subject.trim_end_matches('.'));
        let (lines, warnings, conditions, statements, prose, picture, mut details): (
            _,
            _,
            _,
            _,
            _,
            _,
            Map<_, _>,
        ) = Default::default();
        details.insert("full_dimension".into(), source.states().len().into());
        Self {
            exact,
            summary,
            lines,
            warnings,
            conditions,
            statements,
            prose,
            picture,
            dimension,
            title,
            details,
        }
    }

    /// Whether the macro-variables are proved to close at the present parameter values.
    pub fn is_exact(&self) -> bool {
        self.exact
    }

    /// The number of macro-variables.
    pub fn dimension(&self) -> usize {
        self.dimension
    }

    /// The reduced model as `.pop` text, if there is one.
    pub fn model_text(&self) -> Option<String> {
        let statements = self.statements.as_ref()?;
        let comments: String = format!("{}\n{}", self.title, self.reasoning())
            .lines()
            .map(|line| format!("# {line}\n"))
            .collect();
        Some(comments + statements)
    }

    /// If they were asked for: lists of equations `lhs = rhs`, any one of which makes the macro-variables close.
    pub fn conditions(&self) -> Option<&[Vec<String>]> {
        self.conditions.as_deref()
    }

    fn reasoning(&self) -> String {
        let summary = words::sentences(&self.summary);
        self.lines.iter().fold(summary, |text, line| text + "\n" + line)
    }

    pub(crate) fn say(&mut self, line: impl Into<String>) {
        match &mut self.prose {
            Some(prose) => *prose += &format!("\n{}", line.into()),
            None => self.lines.push(line.into()),
        }
    }

    /// Adds a key to the JSON.
    pub(crate) fn set(&mut self, key: &str, value: impl Into<Value>) {
        self.details.insert(key.into(), value.into());
    }

    /// Says what the macro-variables are.
    pub(crate) fn define(&mut self, problem: &Problem, macros: &[Macro]) {
        let (mut variables, mut groups, mut lines) = (Map::new(), Vec::new(), Vec::new());
        for variable in macros {
            let (name, formula) = (variable.name(), variable.formula(problem).to_string());
            let members = variable.members(problem);
            if name != formula {
                let brief = members
                    .as_ref()
                    .map_or_else(|| words::clipped(&formula), |members| words::sum(problem, members));
                lines.push(format!("  {name} = {brief}"));
            }
            variables.insert(name, formula.into());
            groups.extend(
                members.filter(|members| members.len() > 1).map(|members| words::names(problem, &members)),
            );
        }
        let more = lines.len().saturating_sub(MOST_LISTED);
        self.lines.extend(lines.into_iter().take(MOST_LISTED));
        self.lines.extend((more > 0).then(|| format!("  and {more} more, which --json lists")));
        self.set("variables", variables);
        self.set("groups", groups);
    }

    pub(crate) fn assume(&mut self, assumptions: Vec<String>) {
        if !assumptions.is_empty() {
            self.say(format!("Assumes {}.", assumptions.join("; ")));
        }
        self.set("assumptions", assumptions);
    }

    pub(crate) fn attach(&mut self, problem: &Problem, macros: &[Macro], reduced: Model) {
        self.statements = Some(reduced.to_string());
        self.picture = Some(Picture::new(problem, macros, reduced));
    }
}

impl Answer for Aggregation {
    fn json(&self) -> Value {
        let mut all = json!({
            "summary": self.summary,
            "exact": self.exact,
            "dimension": self.dimension,
            "model": self.model_text(),
        });
        if let Some(conditions) = &self.conditions {
            all["conditions"] = json!(conditions);
        }
        self.details.iter().for_each(|(key, value)| all[key] = value.clone());
        all
    }

    fn text(&self) -> Option<String> {
        self.prose.clone().or_else(|| self.model_text()).or_else(|| Some(self.reasoning()))
    }

    fn figure(&self) -> Result<Figure> {
        let none = || {
            Error::input("there is no reduced model to draw beside the full one")
                .help("leave out --plot, or add --approximate")
        };
        self.picture.as_ref().ok_or_else(none)?.draw()
    }

    fn warnings(&self) -> Vec<String> {
        self.warnings.clone()
    }
}
