//! `report`: the analyses that suit a model, in one HTML file.
//!
//! Each section is one command, called with the same words as on the command line, so the command printed under it is the one that made it.

mod page;
mod section;

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};
use verhulst_model::Feature;
use verhulst_study::{Vary, parse_number};

use crate::analysis::list::{ANALYSES, find};
use crate::analysis::simulate::READABLE;
use crate::analysis::topic::{Need, Outline};
use crate::{Answer, DataSource, Error, Model, Result};
pub(crate) use page::SIGNATURE;
use section::{Outcome, Section};

const SECONDS: f64 = 20.0;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct ReportOptions {
    /// The parameter of the bifurcation and orbit diagrams, and its range [default: chosen from the model]
    #[arg(long, value_name = "NAME=LO:HI")]
    pub vary: Option<String>,
    /// Give an analysis up after this long [default: 20]
    #[arg(long, value_name = "SECONDS", value_parser = parse_number)]
    pub budget: Option<f64>,
    /// Fit the model to this table
    #[arg(long, value_name = "FILE", help_heading = "Fit")]
    pub data: Option<PathBuf>,
    /// A table held in memory, in place of `data`.
    #[arg(skip)]
    pub table: Option<DataSource>,
    /// The parameters and initial values to fit, as for `fit`
    #[arg(long, value_name = "a,b", requires = "data", help_heading = "Fit")]
    pub free: Vec<String>,
    /// Pair a state with a column, as for `fit`; repeatable
    #[arg(long, value_name = "STATE=COL", requires = "data", help_heading = "Fit")]
    pub observe: Vec<String>,
    /// How the data scatter about the model, as for `fit`
    #[arg(long, value_name = "NOISE", requires = "data", help_heading = "Fit")]
    pub noise: Option<String>,
    /// The table's time column
    #[arg(long, value_name = "COL", requires = "data", help_heading = "Fit")]
    pub time: Option<String>,
}

/// A page that explains a model. [`Answer::text`] is its HTML.
pub struct Report {
    model: Model,
    sections: Vec<Section>,
}

impl Model {
    /// Runs the analyses that suit the model. One that fails says so in its section, and the rest go on.
    pub fn report(&self, options: &ReportOptions) -> Result<Report> {
        READABLE.check("`report`", self.checked())?;
        let seconds = options.budget.unwrap_or(SECONDS);
        let limit = Duration::try_from_secs_f64(seconds).ok().filter(|limit| !limit.is_zero());
        let limit = limit.ok_or_else(|| {
            Error::input(format!(
                "--budget must be a positive number of seconds, from 1e-9 to 1e19, not {}",
                verhulst_words::in_full(seconds)
            ))
        })?;
        let data = options.table.clone().or_else(|| options.data.as_ref().map(DataSource::from));
        let data = data.map(|data| data.in_memory()).transpose()?;
        let outline = outline(self.checked(), options, data.is_some())?;
        let planned = ANALYSES.iter().filter_map(|analysis| Some((analysis, (analysis.topic)(&outline)?)));
        // One that is refused only for an added feature stays, so that the page says why it was left out.
        let mut topics: Vec<_> = planned
            .filter(|(analysis, topic)| {
                topic.need == Need::Requested || analysis.scope.suits_kind(self.checked())
            })
            .collect();
        topics.sort_by_key(|(_, topic)| topic.place);
        let sections = section::run_all(self, data, &topics, limit);
        Ok(Report { model: self.clone(), sections })
    }
}

fn outline<'a>(
    model: &'a verhulst_model::Model,
    options: &ReportOptions,
    has_data: bool,
) -> Result<Outline<'a>> {
    if options.vary.is_some() && (model.has(Feature::Space) || model.has(Feature::Decisions)) {
        return Err(Error::input("this kind of model has no bifurcation diagram for --vary to set")
            .help("use `verhulst sweep`"));
    }
    let ReportOptions { free, observe, noise, time, .. } = options;
    let fit =
        [("free", &free[..]), ("observe", observe), ("noise", noise.as_slice()), ("time", time.as_slice())];
    let fit =
        fit.iter().flat_map(|(name, values)| values.iter().map(move |value| format!("--{name}={value}")));
    let is_vary_requested = options.vary.is_some();
    let outline = Outline { model, vary: None, is_vary_requested, fit: has_data.then(|| fit.collect()) };
    let has_branches = outline.is_small()
        && !model.has(Feature::Exact)
        && find("bifurcate").is_some_and(|analysis| analysis.scope.admits(model));
    let vary =
        options.vary.clone().or_else(|| has_branches.then(|| verhulst_dynamics::suggest_vary(model))?);
    Ok(Outline { vary: vary.map(|text| Vary::parse(model, &text, Some(2))).transpose()?, ..outline })
}

impl Answer for Report {
    fn text(&self) -> Option<String> {
        Some(page::write(&self.model, &self.sections))
    }

    fn json(&self) -> Value {
        let describe = |section: &Section| {
            let (status, sentence) = match &section.outcome {
                Outcome::Done(content) => ("done", &content.summary),
                Outcome::Failed(why) => ("failed", why),
                Outcome::LeftOut(why) => ("left out", why),
            };
            json!({ "title": section.title, "status": status, "summary": sentence, "command": section.command })
        };
        json!({ "sections": self.sections.iter().map(describe).collect::<Value>(), "html": self.text() })
    }

    fn warnings(&self) -> Vec<String> {
        let warning = |section: &Section| match &section.outcome {
            Outcome::Failed(why) => Some(format!("the section \"{}\" failed: {why}", section.title)),
            _ => None,
        };
        self.sections.iter().filter_map(warning).collect()
    }
}
