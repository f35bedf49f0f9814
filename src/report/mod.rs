//! `report`: the analyses that suit a model, in one HTML file.
//!
//! Each section is one command, run through [`hosted`], so the command printed under it is the one that made it.

mod page;
mod plan;
mod section;

use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};
use verhulst_study::parse_number;

use crate::{Answer, Error, Model, Result};
use section::{Outcome, Section};

/// How a report is known again.
pub(crate) const SIGNATURE: &str = "<meta name=\"generator\" content=\"Verhulst report\">";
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
        let seconds = options.budget.unwrap_or(SECONDS);
        let limit = Duration::try_from_secs_f64(seconds).ok().filter(|limit| !limit.is_zero());
        let limit = limit.ok_or_else(|| {
            Error::input(format!("--budget must be a positive number of seconds, not {seconds}"))
        })?;
        if let Some(path) = &options.data {
            verhulst_table::read_bytes(path)?;
        }
        let sections = section::run_all(self, plan::topics(self, options)?, limit);
        Ok(Report { model: self.clone(), sections })
    }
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
