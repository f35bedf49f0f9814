//! Walks the grid on all threads, and hands on its rows in order.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use verhulst_engine::System;
use verhulst_model::Model;
use verhulst_table::short;

use super::extremes::Extremes;
use super::gauge::{Gauge, Rows, Subject, Worker};
use super::lyapunov::Lyapunov;
use super::orbit::Orbit;
use super::period::Period;
use super::pointwise::{Points, Pointwise};
use super::rhythm::Rhythm;
use super::{Measure, SweepOptions};
use crate::rhythm::{Cast, Roles};
use crate::{Error, Result, Span, Vary};

const MOST_POINTS: u64 = 1_000_000_000_000;
/// The long run of a map, unless told otherwise.
const LONG_RUN_STEPS: f64 = 2000.0;
/// The widest block of any path.
const BLOCK: u64 = 64;
/// A task is about this many numbers at most, and each thread has this many tasks before their rows are handed on.
const TASK_NUMBERS: usize = 8192;
const TASKS_PER_THREAD: u64 = 64;

/// A sweep that is ready to run.
pub struct Plan {
    pub(super) title: String,
    pub(super) varied: Vec<Vary>,
    pub(super) options: SweepOptions,
    pub(super) gauge: Box<dyn Gauge>,
    pub(super) is_discrete: bool,
    /// None if the gauge keeps its own time.
    pub(super) span: Option<Span>,
    /// The points of this shard. The last varied name changes fastest.
    pub(super) points: Range<u64>,
}

/// How many rows had each status, and the first point with it.
#[derive(Clone, Debug, Default)]
pub struct Tally(BTreeMap<&'static str, (u64, String)>);

impl Tally {
    pub fn warnings(&self) -> Vec<String> {
        let warning = |(status, (count, first)): (&&str, &(u64, String))| {
            let rows = if *count == 1 { "1 row has".to_owned() } else { format!("{count} rows have") };
            format!("{rows} the status `{status}`; to see why, run the first: verhulst run MODEL {first}")
        };
        self.0.iter().map(warning).collect()
    }
}

fn shard(text: &str, total: u64) -> Result<Range<u64>> {
    let numbers = text.split_once('/').and_then(|(part, parts)| {
        Some((part.trim().parse::<u64>().ok()?, parts.trim().parse::<u64>().ok()?))
    });
    let (part, parts) = numbers.filter(|&(part, parts)| (1..=parts).contains(&part)).ok_or_else(|| {
        Error::input(format!("cannot read --shard {text}")).help("write K/N with K from 1 to N, as in 2/8")
    })?;
    let edge = |part: u64| (u128::from(total) * u128::from(part) / u128::from(parts)) as u64;
    Ok(edge(part - 1)..edge(part))
}

/// What is varied, and the points of this shard.
fn grid(model: &Model, options: &SweepOptions) -> Result<(Vec<Vary>, Range<u64>)> {
    let varied =
        options.vary.iter().map(|text| Vary::parse(model, text, None)).collect::<Result<Vec<_>>>()?;
    let total = varied
        .iter()
        .try_fold(1u64, |total, vary| total.checked_mul(vary.count))
        .filter(|&total| total <= MOST_POINTS);
    let total = total.ok_or_else(|| {
        Error::input(format!("this grid has more than {MOST_POINTS:e} points")).help("lower the counts")
    })?;
    if varied.is_empty() {
        return Err(Error::input("a sweep needs something to vary").help("add --vary NAME=LO:HI:COUNT"));
    }
    let points = options.shard.as_deref().map_or(Ok(0..total), |text| shard(text, total))?;
    Ok((varied, points))
}

impl Plan {
    pub fn new(model: &Model, options: &SweepOptions) -> Result<Self> {
        let (varied, points) = grid(model, options)?;
        let is_discrete = Span::is_stepped(model);
        let span = match options.measure {
            Measure::Final => Span::of(model, options.to)?,
            Measure::Min | Measure::Max | Measure::Mean => {
                Span::of(model, options.to)?.skipping(model, options.skip.unwrap_or(model.start_time()))?
            }
            _ => Span::long_run(
                model,
                options.skip,
                options.to,
                if is_discrete { LONG_RUN_STEPS } else { 0.0 },
            )?,
        };
        let (against, prey) = (options.against.as_deref(), options.prey.as_deref());
        let (chosen, roles) = if options.measure == Measure::Rhythm {
            let cast = Cast::new(model, &options.of, against, prey)?;
            (cast.expressions, cast.roles)
        } else if against.or(prey).is_some() {
            return Err(Error::input("--against and --prey are for --measure rhythm"));
        } else {
            let chosen = options.of.iter().map(|text| model.expression(text));
            (chosen.collect::<std::result::Result<Vec<_>, _>>()?, Roles::default())
        };
        let mut system = System::with_expressions(
            model,
            &varied.iter().map(|vary| vary.quantity).collect::<Vec<_>>(),
            &chosen,
        )?;
        let (names, nodes) = match chosen.len() {
            0 => (model.state_names(), system.state_ids()[..system.shown].to_vec()),
            _ => system.outputs.drain(model.outputs().len()..).unzip(),
        };
        system.outputs.clear();
        let subject =
            Subject { system, settings: options.integration.settings(model, span)?, span, names, nodes };
        let gauge: Box<dyn Gauge> = match options.measure {
            Measure::Period | Measure::Lyapunov if !chosen.is_empty() => {
                return Err(Error::input("this measure is of the whole model, so it takes no --of"));
            }
            Measure::Final | Measure::Min | Measure::Max | Measure::Mean => {
                Box::new(Extremes::new(subject, options.measure))
            }
            Measure::Speed => {
                return Err(Error::input(format!(
                    "--measure speed needs a model in space, not {}",
                    model.kind().describe()
                )));
            }
            Measure::Orbit => Box::new(Orbit::new(subject)?),
            Measure::Period => Box::new(Period::new(subject)),
            Measure::Lyapunov => Box::new(Lyapunov::new(subject)),
            Measure::Rhythm => Box::new(Rhythm::new(subject, roles)?),
        };
        Ok(Self {
            title: crate::title(model),
            varied,
            options: options.clone(),
            gauge,
            is_discrete,
            span: Some(span),
            points,
        })
    }

    /// For a model in space or a decision model, whose own crate measures each point.
    pub fn pointwise(model: &Model, options: &SweepOptions, each: Pointwise) -> Result<Self> {
        let (varied, points) = grid(model, options)?;
        if let Some(k) =
            (1..varied.len()).find(|&k| varied[..k].iter().any(|vary| vary.name == varied[k].name))
        {
            return Err(Error::input(format!("`{}` is named twice", varied[k].name)));
        }
        let quantities = varied.iter().map(|vary| vary.quantity).collect();
        let gauge = Box::new(Points { model: model.clone(), varied: quantities, each });
        let (title, options) = (crate::title(model), options.clone());
        Ok(Self { title, varied, options, gauge, is_discrete: true, span: None, points })
    }

    /// The varied names, the measure's columns and `status`. A varied initial value of x is `x_init` where the
    /// measure has a column `x` of its own.
    pub fn columns(&self) -> Vec<String> {
        let own = [self.gauge.columns(), self.gauge.word_columns(), vec!["status".to_owned()]].concat();
        let varied = self
            .varied
            .iter()
            .map(|vary| vary.name.clone() + if own.contains(&vary.name) { "_init" } else { "" });
        varied.chain(own.iter().cloned()).collect()
    }

    pub fn runs(&self) -> u64 {
        self.points.end - self.points.start
    }

    pub fn notes(&self) -> Vec<String> {
        let is_told = self.options.skip.is_some() && self.options.to.is_some()
            || self.options.measure == Measure::Final;
        let span = self.span.filter(|_| !is_told).map(|span| {
            format!(
                "measured from t = {} to {}; --skip and --to change that",
                short(span.skip),
                short(span.end)
            )
        });
        span.into_iter().chain(self.gauge.note()).collect()
    }

    pub(super) fn empty_rows(&self) -> Rows {
        Rows::new(self.varied.len() + self.gauge.columns().len(), self.gauge.word_columns().len() + 1)
    }

    /// Runs the sweep. Each stretch of rows is given to `prepare` on the thread that made it, and the results to
    /// `deliver` in order. `progress` hears how many more runs are done.
    pub fn stream<T: Send>(
        &self,
        prepare: &(dyn Fn(Rows) -> T + Sync),
        mut deliver: impl FnMut(T) -> Result<()>,
        progress: &(dyn Fn(u64) + Sync),
    ) -> Result<Tally> {
        let (threads, empty) = (rayon::current_num_threads() as u64, self.empty_rows());
        let numbers_per_run = self.gauge.rows_per_run() * self.columns().len();
        let lanes = BLOCK.min(self.runs().div_ceil(threads)).min((1 << 20) / numbers_per_run as u64).max(1);
        let blocks = (self.runs() / (lanes * threads * TASKS_PER_THREAD))
            .min((TASK_NUMBERS / numbers_per_run) as u64 / lanes)
            .max(1);
        let task = lanes * blocks;
        let tasks = (TASKS_PER_THREAD * 4 * TASK_NUMBERS as u64 / (task * numbers_per_run as u64))
            .clamp(1, TASKS_PER_THREAD);

        let mut tally = Tally::default();
        for wave in self.points.clone().step_by((task * tasks * threads) as usize) {
            let starts: Vec<u64> =
                (wave..self.points.end).step_by(task as usize).take((tasks * threads) as usize).collect();
            let work = |(lanes, worker): &mut (usize, Worker<'_>), start: u64| {
                let mut rows = empty.clone();
                self.measure(start..self.points.end.min(start + task), *lanes, worker, &mut rows);
                progress(task.min(self.points.end - start));
                (self.count(&rows), prepare(rows))
            };
            let done: Vec<_> = starts
                .into_par_iter()
                .with_max_len(1)
                .map_init(|| self.gauge.worker(lanes as usize), work)
                .collect();
            for (counts, prepared) in done {
                counts.0.into_iter().for_each(|(status, (count, first))| {
                    tally.0.entry(status).or_insert((0, first)).0 += count
                });
                deliver(prepared)?;
            }
        }
        Ok(tally)
    }

    fn measure(&self, points: Range<u64>, lanes: usize, worker: &mut Worker<'_>, rows: &mut Rows) {
        let width = self.varied.len();
        let mut values = vec![0.0; width * (points.end - points.start) as usize];
        for (mut point, values) in points.zip(values.chunks_mut(width)) {
            for (value, vary) in values.iter_mut().zip(&self.varied).rev() {
                *value = vary.value(point % vary.count);
                point /= vary.count;
            }
        }
        values.chunks(width).collect::<Vec<_>>().chunks(lanes).for_each(|inputs| worker(inputs, rows));
    }

    pub(super) fn count(&self, rows: &Rows) -> Tally {
        let mut tally = Tally::default();
        for (numbers, words) in rows.iter() {
            if let Some(&status) = words.last().filter(|status| !matches!(**status, "ok" | "aperiodic")) {
                let settings = || {
                    self.varied
                        .iter()
                        .zip(numbers)
                        .map(|(vary, value)| format!("--set \"{}={value}\"", vary.name))
                        .collect::<Vec<_>>()
                        .join(" ")
                };
                tally.0.entry(status).or_insert_with(|| (0, settings())).0 += 1;
            }
        }
        tally
    }
}
