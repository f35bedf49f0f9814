//! Every replicate fitted alone, into one table.

use rayon::prelude::*;
use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_model::Model;
use verhulst_study::{Answer, Error, Result, merged, number};
use verhulst_table::{Cell, DataSource, Table};
use verhulst_words::{brief, counted, listed};

use super::{Fit, fit_replicates, picture};
use crate::estimate::estimates_json;
use crate::problem::{Sheet, wide_series};
use crate::{Estimate, FitOptions, FitView};

/// Past this many, a list of replicates is cut short.
const MOST_NAMED: usize = 6;

/// One model, fitted to each replicate of a table on its own.
#[derive(Clone, Debug)]
pub struct Fits {
    /// The headers of the labels.
    columns: Vec<String>,
    /// Each replicate's labels, and its fit.
    all: Vec<(Vec<String>, Result<Fit>)>,
}

/// Without `--replicate`, each column of a wide table is one. It is an error only if none can be fitted.
pub fn fit_each(model: &Model, data: &DataSource, options: &FitOptions) -> Result<Fits> {
    if !(options.separate.is_empty() && options.shared.is_empty()) {
        return Err(Error::input(
            "with --each every replicate has all its own values, so --separate and --shared do not apply",
        ));
    }
    let sheet = Sheet::read(model, data, options)?;
    let alone = FitOptions { replicate: None, replicates: Vec::new(), ..options.clone() };
    let (columns, all): (_, Vec<_>) = if sheet.label_columns.is_empty() {
        let (name, headers) = wide_series(&sheet, options)?;
        let fit = |header: String| {
            let own = FitOptions { observe: vec![format!("{name}={header}")], only: true, ..alone.clone() };
            (vec![header], fit_replicates(&sheet, &sheet.replicates, &own))
        };
        (vec!["replicate".to_owned()], headers.into_par_iter().map(fit).collect())
    } else {
        let fit =
            |one: &[crate::problem::Replicate]| (one[0].labels.clone(), fit_replicates(&sheet, one, &alone));
        (sheet.label_columns.clone(), sheet.replicates.par_chunks(1).map(fit).collect())
    };
    match all.first() {
        Some((_, Err(error))) if all.iter().all(|(_, fit)| fit.is_err()) => Err(error.clone()),
        _ => Ok(Fits { columns, all }),
    }
}

fn some_of(labels: &[String]) -> String {
    match labels.len().checked_sub(MOST_NAMED) {
        Some(more @ 2..) => format!("{} and {more} more", labels[..MOST_NAMED].join(", ")),
        _ => listed(labels),
    }
}

impl Fits {
    /// Each replicate's label, and its fit or the reason that it has none. Several labels are joined by `/`.
    pub fn replicates(&self) -> impl Iterator<Item = (String, std::result::Result<&Fit, &Error>)> {
        self.all.iter().map(|(labels, fit)| (labels.join("/"), fit.as_ref()))
    }

    fn fitted(&self) -> impl Iterator<Item = (String, &Fit)> {
        self.replicates().filter_map(|(label, fit)| Some((label, fit.ok()?)))
    }

    fn first(&self) -> &Fit {
        self.fitted().next().expect("one replicate at least was fitted").1
    }

    fn names(&self) -> Vec<&str> {
        let mut names = Vec::new();
        for estimate in self.fitted().flat_map(|(_, fit)| fit.estimates()) {
            names.extend((!names.contains(&estimate.name.as_str())).then_some(estimate.name.as_str()));
        }
        names
    }

    fn headline(&self) -> String {
        let range = |name: &str| {
            let estimates = self.fitted().filter_map(|(_, fit)| fit.estimate(name));
            let (least, most) =
                verhulst_numerics::extent(estimates.filter(|it| it.error.is_finite()).map(|it| it.value));
            (least <= most).then(|| format!("{name} from {} to {}", brief(least), brief(most)))
        };
        let count = self.fitted().count();
        let all = counted(self.all.len(), "replicate");
        let how_many = if count == self.all.len() { all } else { format!("{count} of {all}") };
        let ranges = listed(self.names().into_iter().filter_map(range));
        let ranges = if ranges.is_empty() {
            ranges
        } else {
            format!(" Where the data determine them, the estimates have {ranges}.")
        };
        format!("Fitted {how_many}, each on its own.{ranges}")
    }

    fn estimates(&self) -> Table {
        let names = self.names();
        let own = names
            .iter()
            .flat_map(|name| ["", "_error", "_low", "_high"].map(|suffix| format!("{name}{suffix}")));
        let own = Vec::from_iter(own.chain(["rss", "log_likelihood", "aic", "status"].map(String::from)));
        let header = |name: &String| if own.contains(name) { format!("{name}_label") } else { name.clone() };
        let mut table = Table::new(self.columns.iter().map(header).chain(own.iter().cloned()));
        for (labels, fit) in &self.all {
            let fit = fit.as_ref().ok();
            let values = |name: &&str| {
                let estimate = fit.and_then(|fit| fit.estimate(name));
                estimate.map_or([f64::NAN; 4], |it| [it.value, it.error, it.interval.0, it.interval.1])
            };
            let measures = fit.map_or([f64::NAN; 3], |fit| [fit.rss(), fit.log_likelihood(), fit.aic()]);
            let numbers =
                names.iter().flat_map(values).chain(measures).map(|x| Cell::from((!x.is_nan()).then_some(x)));
            let status =
                fit.map_or("failed", |fit| if self.own_warnings(fit).is_empty() { "ok" } else { "doubtful" });
            table.push(labels.iter().map(|label| label_cell(label)).chain(numbers).chain([status.into()]));
        }
        table
    }

    /// Those on the fit, and not on the reading of the table.
    fn own_warnings(&self, fit: &Fit) -> Vec<String> {
        let mut warnings = fit.warnings();
        warnings.retain(|warning| !fit.problem.design.warnings.contains(warning));
        warnings
    }

    /// The replicates' own tables, one under another.
    fn stacked(&self, own: impl Fn(&Fit) -> Option<Table>) -> Option<Table> {
        let mut all: Option<Table> = None;
        for (label, fit) in self.fitted() {
            let Table { columns, rows } = own(fit)?;
            let is_labelled = columns.iter().any(|name| name == "replicate");
            let label = (!is_labelled).then(|| Cell::from(&label));
            let header = label.iter().map(|_| "replicate".to_owned()).chain(columns);
            let table = all.get_or_insert_with(|| Table::new(header));
            rows.into_iter().for_each(|row| table.push(label.iter().cloned().chain(row)));
        }
        all
    }

    /// Each sentence once, with the replicates that it is about unless that is all of them.
    fn gathered(&self, of: impl Fn(&Fit) -> Vec<String>) -> Vec<String> {
        let mut sentences: Vec<(String, Vec<String>)> = Vec::new();
        for (label, fit) in self.fitted() {
            for sentence in of(fit) {
                match sentences.iter_mut().find(|known| known.0 == sentence) {
                    Some(known) => known.1.push(label.clone()),
                    None => sentences.push((sentence, vec![label.clone()])),
                }
            }
        }
        let count = self.fitted().count();
        let spell = |(sentence, labels): (String, Vec<String>)| {
            if labels.len() == count { sentence } else { format!("{}: {sentence}", some_of(&labels)) }
        };
        sentences.into_iter().map(spell).collect()
    }
}

/// A label that is a number stays one, so that estimates can be plotted against a dose.
fn label_cell(label: &str) -> Cell {
    label
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite() && value.to_string() == label)
        .map_or_else(|| label.into(), Cell::from)
}

impl Answer for Fits {
    fn summary(&self) -> Option<String> {
        Some(self.headline())
    }

    /// The table, the estimates under names such as `r@A1`, and each replicate's own keys under `fits`.
    fn json(&self) -> Value {
        let named = |(label, fit): (String, &Fit)| {
            Vec::from_iter(
                fit.estimates()
                    .iter()
                    .map(|it| Estimate { name: format!("{}@{label}", it.name), ..it.clone() }),
            )
        };
        let own = |(label, fit): (String, std::result::Result<&Fit, &Error>)| {
            merged(
                json!({ "replicate": label }),
                fit.map_or_else(|error| json!({ "error": error.to_string() }), Fit::to_json),
            )
        };
        let is_whole = self.fitted().count() == self.all.len();
        let total = |of: fn(&Fit) -> f64| {
            number(if is_whole { self.fitted().map(|(_, fit)| of(fit)).sum() } else { f64::NAN })
        };
        let rest = json!({
            "rss": total(Fit::rss),
            "log_likelihood": total(Fit::log_likelihood),
            "aic": total(Fit::aic),
            "fits": self.replicates().map(own).collect::<Value>(),
        });
        let estimates = estimates_json(self.headline(), &Vec::from_iter(self.fitted().flat_map(named)));
        merged(merged(estimates, self.estimates().to_json()), rest)
    }

    fn table(&self) -> Option<Table> {
        match self.first().options.show {
            FitView::Residuals | FitView::Curve => self.stacked(Fit::table),
            FitView::Estimates | FitView::Model => Some(self.estimates()),
        }
    }

    fn figure(&self) -> Result<Figure> {
        picture::of_each(&Vec::from_iter(self.fitted()))
    }

    /// What holds for one replicate alone is left to the table, and to its own notes in the JSON.
    fn notes(&self) -> Vec<String> {
        let all: Vec<Vec<String>> = self.fitted().map(|(_, fit)| fit.notes()).collect();
        let common = all[0].iter().skip(1).filter(|note| all.iter().all(|notes| notes.contains(note)));
        let doubts = self.gathered(super::diagnostics::kinds_of_doubt);
        [self.headline()].into_iter().chain(common.cloned()).chain(doubts).collect()
    }

    fn warnings(&self) -> Vec<String> {
        let failures = self
            .replicates()
            .filter_map(|(label, fit)| Some(format!("{label} is not fitted: {}", fit.err()?)));
        self.gathered(Fit::warnings).into_iter().chain(failures).collect()
    }
}
