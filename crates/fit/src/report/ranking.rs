//! Several models fitted to one table, in the order of their AIC.

use serde_json::{Value, json};
use verhulst_figure::Figure;
use verhulst_model::Model;
use verhulst_study::{Answer, Error, Result, merged, number};
use verhulst_table::{Cell, DataSource, Table};
use verhulst_words::{counted, listed};

use super::{Fit, fit, picture};
use crate::options::{names_in, sides_of};
use crate::problem::Design;
use crate::{FitOptions, FitView};

/// Within this much AIC of the best, a model is commonly held to have as much support.
const CLOSE: f64 = 2.0;

/// Models fitted to the same values, the best first.
#[derive(Clone, Debug)]
pub struct Ranking {
    fits: Vec<(String, Fit)>,
    failures: Vec<(String, Error)>,
}

/// Fits each model. A name in the options applies to the models that have it.
pub fn rank(models: &[&Model], data: &DataSource, options: &FitOptions) -> Result<Ranking> {
    let data = data.in_memory()?;
    let mut fits = Vec::new();
    let mut failures = Vec::new();
    for (place, model) in models.iter().enumerate() {
        let name = model.source_name();
        let is_shared = models.iter().filter(|other| other.source_name() == name).count() > 1;
        let name = if is_shared { format!("{name} {}", place + 1) } else { name.to_owned() };
        match own_options(model, models, options).and_then(|options| fit(model, &data, &options)) {
            Ok(fit) => fits.push((name, fit)),
            Err(error) if error.is_bad_input() => return Err(Error::input(format!("{name}: {error}"))),
            Err(error) => failures.push((name, error)),
        }
    }
    fits.sort_by(|a, b| a.1.aic().total_cmp(&b.1.aic()));
    let Some((best_name, best)) = fits.first() else {
        let failure = failures.first().map(|(name, error)| Error::math(format!("{name}: {error}")));
        return Err(failure.unwrap_or_else(|| Error::input("there is no model to fit")));
    };
    if let Some((name, other)) = fits.iter().find(|(_, other)| fitted_cells(other) != fitted_cells(best)) {
        let spell = |fit: &Fit| {
            let columns = fit.problem.design.series.iter().map(|series| format!("`{}`", series.column));
            format!("{} of {}", counted(fit.problem.design.observations.len(), "value"), listed(columns))
        };
        let fitted = format!("{best_name} is fitted to {} and {name} to {}", spell(best), spell(other));
        return Err(Error::input(format!("AIC compares fits to the same values, but {fitted}"))
            .help("pair the same columns with --observe, and add --only"));
    }
    Ok(Ranking { fits, failures })
}

fn fitted_cells(fit: &Fit) -> Vec<(&str, usize)> {
    let Design { observations, series, .. } = &fit.problem.design;
    let mut cells = Vec::from_iter(observations.iter().map(|cell| (&*series[cell.series].column, cell.line)));
    cells.sort_unstable();
    cells
}

/// Without what only the other models know. A name that none knows stays, to be refused.
fn own_options(model: &Model, all: &[&Model], options: &FitOptions) -> Result<FitOptions> {
    let applies = |name: &str| {
        let knows = |model: &Model| {
            model.quantities(name).is_ok()
                || model.expression(name).is_ok()
                || model.observed().iter().any(|it| it.column == name)
        };
        knows(model) || !all.iter().any(|other| knows(other))
    };
    let mut own = options.clone();
    if model.inputs().next().is_none() && all.iter().any(|other| other.inputs().next().is_some()) {
        own.inputs.clear();
    }
    for list in [&mut own.free, &mut own.fix, &mut own.separate, &mut own.shared] {
        *list = names_in(list).filter(|name| applies(name)).map(str::to_owned).collect();
    }
    for pairs in [&mut own.observe, &mut own.from] {
        pairs.retain(|pair| applies(sides_of(pair).0));
    }
    for (flag, told, left) in [("--free", &options.free, &own.free), ("--from", &options.from, &own.from)] {
        if left.is_empty() && !told.is_empty() {
            let message = format!("it has none of the names in {flag}");
            return Err(Error::input(message).help("add its own to the others"));
        }
    }
    Ok(own)
}

impl Ranking {
    /// The fit with the lowest AIC.
    pub fn best(&self) -> &Fit {
        &self.fits[0].1
    }

    /// Each model's name and fit, the best first. A model whose search failed is not among them.
    pub fn fits(&self) -> impl Iterator<Item = (&str, &Fit)> {
        self.fits.iter().map(|(name, fit)| (name.as_str(), fit))
    }

    fn gap(&self, fit: &Fit) -> f64 {
        fit.aic() - self.best().aic()
    }

    /// Akaike's weight.
    fn weight(&self, fit: &Fit) -> f64 {
        let support = |fit| (-0.5 * self.gap(fit)).exp();
        support(fit) / self.fits().map(|(_, fit)| support(fit)).sum::<f64>()
    }

    fn headline(&self) -> String {
        let best = &self.fits[0].0;
        let rest = &self.fits[1..];
        let close = listed(rest.iter().filter(|(_, fit)| self.gap(fit) < CLOSE).map(|pair| &pair.0));
        match rest.first() {
            None => format!("Only {best} was fitted."),
            Some((next, fit)) if close.is_empty() => {
                format!("{best} fits best, with an AIC {:.1} below that of {next}.", self.gap(fit))
            }
            Some(_) => format!("{best} has the lowest AIC, but the data support {close} about as well."),
        }
    }

    fn ranks(&self) -> Table {
        let mut table =
            Table::new(["model", "parameters", "rss", "aic", "aicc", "delta", "weight", "status"]);
        for (name, fit) in self.fits() {
            let figures =
                [fit.parameters() as f64, fit.rss(), fit.aic(), fit.aicc(), self.gap(fit), self.weight(fit)];
            table.push([Cell::from(name)].into_iter().chain(figures.map(Cell::from)).chain(["ok".into()]));
        }
        for (name, _) in &self.failures {
            table.push([Cell::from(name)].into_iter().chain(vec![Cell::Empty; 6]).chain(["failed".into()]));
        }
        table
    }
}

impl Answer for Ranking {
    fn summary(&self) -> Option<String> {
        Some(self.headline())
    }

    /// The best fit's keys, and each model's under `ranking`.
    fn json(&self) -> Value {
        let fitted = self.fits().map(|(name, fit)| {
            let rank =
                json!({ "name": name, "delta": number(self.gap(fit)), "weight": number(self.weight(fit)) });
            merged(rank, fit.to_json())
        });
        let failed =
            self.failures.iter().map(|(name, error)| json!({ "name": name, "error": error.to_string() }));
        let ranking: Vec<Value> = fitted.chain(failed).collect();
        let own = json!({ "summary": self.headline(), "best": self.fits[0].0, "ranking": ranking });
        merged(self.best().json(), own)
    }

    fn table(&self) -> Option<Table> {
        if self.best().options.show == FitView::Estimates { Some(self.ranks()) } else { self.best().table() }
    }

    fn text(&self) -> Option<String> {
        self.best().text()
    }

    fn figure(&self) -> Result<Figure> {
        picture::of_ranking(&self.fits)
    }

    /// What holds for every fit is said once.
    fn notes(&self) -> Vec<String> {
        let all: Vec<Vec<String>> = self.fits().map(|(_, fit)| fit.notes()).collect();
        let is_common = |note: &&String| all.iter().all(|notes| notes.contains(note));
        let mut notes = vec![self.headline()];
        notes.extend(all[0].iter().filter(is_common).cloned());
        for ((name, _), own) in self.fits().zip(&all) {
            notes.extend(own.iter().filter(|note| !is_common(note)).map(|note| format!("{name}: {note}")));
        }
        notes
    }

    fn warnings(&self) -> Vec<String> {
        let mut all = Vec::new();
        for (name, fit) in self.fits() {
            all.extend(fit.warnings().iter().map(|warning| format!("{name}: {warning}")));
        }
        all.extend(self.failures.iter().map(|(name, error)| format!("{name} is not ranked: {error}")));
        all
    }
}
