//! `rhythm`: the period, variation and leads of a model's run or of observations.

mod autocorrelation;
mod classify;
mod grid;
mod laminar;
mod observed;
mod pattern;
mod phase;
mod picture;
mod record;
mod red_noise;
mod roles;
mod sampling;
mod settling;
mod show;
mod significance;
mod trend;
mod variation;

use verhulst_engine::System;
use verhulst_model::Model;
use verhulst_study::{Dates, Error, Integration, Moment, Result, parse_time};
use verhulst_table::{Data, ReadOptions, Time, TimeUnit};

use crate::heteroclinic::Heteroclinic;
use crate::long_run::LongRun;
use classify::Classification;
pub use observed::of_table;
pub use pattern::Pattern;
use record::Record;
use roles::{ModelSeries, Roles};
pub use sampling::sweep;
use settling::Objection;
use trend::Trend;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct RhythmOptions {
    /// The options that are times, as dates
    #[command(flatten)]
    pub dates: Dates,
    /// Ignore what comes before this time or date [default: the first half of a run, and none of a table]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub skip: Option<f64>,
    /// The end time or date [default: 20,000 steps of a map, or some hundreds of a flow's cycles, and later if the run has not settled; the end of a table]
    #[arg(long, value_name = "T|DATE", value_parser = parse_time, allow_hyphen_values = true)]
    pub to: Option<f64>,
    /// The series that leads are measured against [default: a model's top predator, or of a table's first two series the one that follows]
    #[arg(long, value_name = "NAME")]
    pub against: Option<String>,
    /// The series that is compared with the predator for the pattern [default: the total of what it eats]
    #[arg(long, value_name = "NAME")]
    pub prey: Option<String>,
    /// Measure this state, out, expression or column instead of all; repeatable
    #[arg(long, value_name = "NAME", allow_hyphen_values = true)]
    pub of: Vec<String>,
    #[command(flatten)]
    pub integration: Integration,
    #[command(flatten)]
    pub reading: ReadOptions,
}

impl RhythmOptions {
    /// `--skip` and `--to`.
    fn span(&self, table: Option<(&Data, &Time)>) -> Result<(Option<f64>, Option<f64>)> {
        let resolve = |flag, number, typed| match table {
            Some((data, time)) => Moment::resolve_in(flag, number, typed, data, time),
            None => Moment::resolve(flag, number, typed, None),
        };
        Ok((resolve("--skip", self.skip, &self.dates.skip)?, resolve("--to", self.to, &self.dates.to)?))
    }
}

/// The period, the pattern, and each series' variation and lead.
pub struct Rhythm {
    title: String,
    time_name: String,
    /// The unit in which a table's dates were counted.
    unit: Option<TimeUnit>,
    names: Vec<String>,
    roles: Roles,
    record: Record,
    reading: Classification,
    /// None for a table.
    run: Option<LongRun>,
    objection: Option<Objection>,
    notes: Vec<String>,
    warnings: Vec<String>,
}

pub fn rhythm(model: &Model, options: &RhythmOptions) -> Result<Rhythm> {
    if options.reading != ReadOptions::default() {
        return Err(Error::input("the options for reading a table do not apply to a model"));
    }
    let chosen = ModelSeries::new(model, &options.of, options.against.as_deref(), options.prey.as_deref())?;
    let (skip, to) = options.span(None)?;
    let request = settling::request(skip, to, &options.integration, chosen.names.len());
    let mut run = LongRun::of(model, System::new(model, &[])?, &request)?;
    loop {
        let record = sampling::record(model, &chosen, &run.horizon)?;
        let mut roles = chosen.roles.clone();
        let mut reading = record.classify(&roles);
        let is_idle = options.against.is_none() && reading.series[roles.against].trend != Trend::Swinging;
        if let Some(pacemaker) = reading.pacemaker.filter(|_| is_idle) {
            roles.against = pacemaker;
            reading = record.classify(&roles);
        }
        let objection = settling::review(&run, &record, &mut reading);
        let runs_on = match reading.pattern {
            Pattern::Unsettled => {
                !matches!(objection, Some(Objection::Unstable)) && run.lengthen(model, &request)
            }
            Pattern::Irregular | Pattern::Intermittent => {
                record.repeat.is_none() && run.outlasts_transient(model, &request)
            }
            _ => false,
        };
        if !runs_on {
            let is_irregular = matches!(reading.pattern, Pattern::Irregular | Pattern::Intermittent);
            return Ok(Rhythm {
                title: verhulst_study::title(model),
                time_name: "time".to_owned(),
                unit: None,
                reading,
                names: chosen.names,
                roles,
                record,
                notes: [vec![run.horizon.span.note()], run.notes(is_irregular)].concat(),
                warnings: run.warnings(),
                run: Some(run),
                objection,
            });
        }
    }
}

impl Rhythm {
    /// The kind of rhythm.
    pub fn pattern(&self) -> Pattern {
        self.reading.pattern
    }

    /// The length of the cycle, or of a typical swing if there is no regular one. `None` if nothing swings.
    pub fn period(&self) -> Option<f64> {
        self.reading.period
    }

    /// The states at each saddle of a heteroclinic cycle, in the order of their visits. Otherwise empty.
    pub fn saddles(&self) -> Vec<Vec<f64>> {
        self.heteroclinic().map_or(Vec::new(), Heteroclinic::saddles)
    }

    fn heteroclinic(&self) -> Option<&Heteroclinic> {
        self.run.as_ref()?.heteroclinic.as_ref()
    }

    /// A series' coefficient of variation. `None` for an unknown name, or a series that goes below 0.
    pub fn cv(&self, name: &str) -> Option<f64> {
        self.reading.series[self.names.iter().position(|known| known == name)?].variation.cv()
    }

    /// How much earlier a series peaks than the reference, as a part of the cycle, in [0, 1). `None` unless the two
    /// are coherent.
    pub fn lead(&self, name: &str) -> Option<f64> {
        self.reading.series[self.names.iter().position(|known| known == name)?].lead
    }
}
