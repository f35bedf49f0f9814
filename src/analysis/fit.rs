//! `growth` and `fit`.

use std::path::{Path, PathBuf};

use verhulst_model::Feature::{
    At, Continuous, Curve, Discrete, Events, Exact, Incidence, Inputs as Driven, Observations,
    RepeatingInputs, Steady, Stop,
};
use verhulst_model::Scope;

use super::arguments::{Arguments, BoxedAnswer, Inputs, Takes};
use crate::output::{Output, save};
use crate::{
    DataSource, Error, Fit, FitOptions, Fits, Growth, GrowthOptions, Model, Morisita, Ranking, Result,
};

pub const SCOPE: Scope = Scope::new(
    "needs a flow or a map",
    &[
        Continuous,
        Discrete,
        Events,
        Steady,
        Exact,
        Curve,
        Driven,
        RepeatingInputs,
        At,
        Stop,
        Incidence,
        Observations,
    ],
);

impl Model {
    /// The values under which the data are most likely. `data` is a path, a [`Table`](crate::Table) or a [`DataSource`].
    ///
    /// ```
    /// use verhulst::{FitOptions, Model, Table};
    ///
    /// let mut counts = Table::new(["t", "N"]);
    /// for t in (0..12).map(f64::from) {
    ///     counts.push([t, 500.0 / (1.0 + 49.0 * (-0.7 * t).exp())]);
    /// }
    /// let model = Model::parse("param r = 1, K = 1\ninit N = 1\nN' = r*N*(1 - N/K)")?;
    /// let fit = model.fit(&counts, &FitOptions::default())?;
    /// assert!((fit.estimate("K").unwrap().value - 500.0).abs() < 1e-6);
    ///
    /// let fitted = Model::parse(&fit.model_text())?;
    /// # Ok::<(), verhulst::Error>(())
    /// ```
    pub fn fit(&self, data: impl Into<DataSource>, options: &FitOptions) -> Result<Fit> {
        SCOPE.check("`fit`", self.checked())?;
        verhulst_fit::fit(self.checked(), &data.into(), options)
    }

    /// A fit to each replicate on its own, in parallel. Without `replicates`, each column of a wide table is one.
    pub fn fit_each(&self, data: impl Into<DataSource>, options: &FitOptions) -> Result<Fits> {
        SCOPE.check("`fit`", self.checked())?;
        verhulst_fit::fit_each(self.checked(), &data.into(), options)
    }
}

/// Fits several models to one table, and ranks them by AIC.
pub fn rank(models: &[Model], data: impl Into<DataSource>, options: &FitOptions) -> Result<Ranking> {
    let models: Vec<_> = models.iter().map(Model::checked).collect();
    models.iter().try_for_each(|model| SCOPE.check(&format!("{}: `fit`", model.source_name()), model))?;
    verhulst_fit::rank(&models, &data.into(), options)
}

/// The mean rate of growth in each interval of a census, and a projection.
pub fn growth(data: impl Into<DataSource>, options: &GrowthOptions) -> Result<Growth> {
    verhulst_fit::growth(&data.into(), options)
}

/// The logistic's r and K from Morisita's straight line, which needs no guess.
pub fn morisita(data: impl Into<DataSource>, options: &GrowthOptions) -> Result<Morisita> {
    verhulst_fit::morisita(&data.into(), options)
}

#[derive(clap::Args)]
pub struct GrowthArguments {
    /// A table of counts, or - for standard input
    data: PathBuf,
    /// Find the logistic's r and K from Morisita's straight line, and project along that curve
    #[arg(long)]
    morisita: bool,
    #[command(flatten)]
    options: GrowthOptions,
}

#[derive(clap::Args)]
#[command(
    override_usage = "verhulst fit [OPTIONS] <MODEL>... <DATA>\n       verhulst fit [OPTIONS] --morisita <DATA>"
)]
pub struct FitArguments {
    /// One or more models (files or bundled examples), and then the table; - is standard input
    #[arg(required = true, value_name = "FILES")]
    files: Vec<PathBuf>,
    /// Write the fitted model to this file; of several, the best
    #[arg(long, value_name = "FILE.pop")]
    save: Option<PathBuf>,
    /// Fit every replicate on its own, into one table; without --replicate, every column
    #[arg(long, conflicts_with_all = ["save", "morisita"])]
    each: bool,
    /// Take no model, and find the logistic's r and K from Morisita's straight line
    #[arg(long, conflicts_with_all = [
        "free", "fix", "only", "noise", "separate_noise", "profile", "one_step", "from", "replicates", "separate",
        "shared", "trials", "evaluate", "start", "interval", "step", "show", "starts", "seed", "tol",
    ])]
    morisita: bool,
    #[command(flatten)]
    options: FitOptions,
}

impl Arguments for GrowthArguments {
    const TAKES: Takes = Takes::Table;

    fn answer(self, inputs: &Inputs) -> Result<BoxedAnswer> {
        let data = inputs.table_alone(&self.data)?;
        Ok(if self.morisita {
            Box::new(morisita(data, &self.options)?)
        } else {
            Box::new(growth(data, &self.options)?)
        })
    }
}

impl Arguments for FitArguments {
    const TAKES: Takes = Takes::ModelsAndTable;

    fn answer(mut self, inputs: &Inputs) -> Result<BoxedAnswer> {
        self.check()?;
        let (data, models) = self.files.split_last().expect("clap requires one");
        // The fit reads the tables of --inputs itself, since they may have its replicates.
        self.options.inputs = inputs.series.iter().map(|path| inputs.table(path)).collect();
        let bare = Inputs { series: Vec::new(), ..inputs.clone() };
        let models = models.iter().map(|path| bare.model(path)).collect::<Result<Vec<_>>>()?;
        let (fitted, answer): (String, BoxedAnswer) = match &models[..] {
            [] => {
                let mut options = GrowthOptions::default();
                options.of =
                    self.options.observe.first().and_then(|pair| pair.rsplit('=').next()).map(str::to_owned);
                (options.to, options.dates) = (self.options.to, self.options.dates);
                options.reading = self.options.reading;
                let line = morisita(inputs.table_alone(data)?, &options)?;
                (line.model_text(), Box::new(line))
            }
            [model] if self.each => return Ok(Box::new(model.fit_each(inputs.table(data), &self.options)?)),
            [model] => {
                let fit = model.fit(inputs.table(data), &self.options)?;
                (fit.model_text(), Box::new(fit))
            }
            _ => {
                let ranking = rank(&models, inputs.table(data), &self.options)?;
                (ranking.best().model_text(), Box::new(ranking))
            }
        };
        self.save.iter().try_for_each(|path| save(fitted.as_bytes(), path, true))?;
        Ok(answer)
    }
}

impl FitArguments {
    fn check(&self) -> Result<()> {
        let is_standard = |path: &&PathBuf| *path == Path::new("-");
        let is_data = |path: &&PathBuf| {
            path.canonicalize()
                .is_ok_and(|path| self.files.last().and_then(|data| data.canonicalize().ok()) == Some(path))
        };
        let (fault, help) = match (self.files.len(), self.morisita) {
            (1, false) => ("a fit needs a model and then a table", "write `verhulst fit MODEL DATA`"),
            (2.., true) => (
                "--morisita is always the logistic, and takes no model",
                "write `verhulst fit --morisita DATA`",
            ),
            (3.., _) if self.each => ("--each takes one model", "fit each model in a command of its own"),
            _ if self.each && self.options.show == crate::FitView::Model => {
                ("--each has a model for every replicate", "they are in the JSON, under `fits`")
            }
            _ if self.files.iter().filter(is_standard).count() > 1 => {
                ("standard input can be read only once", "put the others in files")
            }
            _ if self.save.iter().any(|path| is_standard(&path)) => {
                ("--save needs a file", "to print the model, use --show model")
            }
            _ if self.save.iter().any(|path| is_data(&path)) => {
                ("--save would overwrite the data", "give it another name")
            }
            _ => return self.save.as_deref().map_or(Ok(()), Output::check),
        };
        Err(Error::input(fault).help(help))
    }
}
