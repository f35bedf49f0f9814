//! Records runs at even times, and reads their rhythms.

use verhulst_engine::{Batch, Segment};
use verhulst_model::Model;
use verhulst_simulate::sweep::{
    BlockWorker, Period, Statistic, Subject, SweepOptions, SweepPlan, SweepProbe, SweepRows, time_span,
};
use verhulst_study::{Error, Result};

use super::pattern::Pattern;
use super::record::{Provenance, Record};
use super::roles::{ModelSeries, Roles};
use super::settling;
use super::variation::Variation;
use crate::conserved::freeze_accumulators;
use crate::equilibrium::Linearisation;
use crate::grid_point::GridPoints;
use crate::horizon::Horizon;
use crate::window::{Moments, gauss_points};

/// A flow is sampled this often in an average step of the solver, within these bounds for the whole record.
const SAMPLES_PER_STEP: u64 = 6;
const SAMPLES: (u64, u64) = (4096, 1 << 19);
/// Numbers in the record of one run, and in those of a block.
const MOST_PER_RUN: usize = 50_000_000;
const MOST_PER_BLOCK: usize = 1 << 23;
const LEAST_STEPS: f64 = 8.0;

pub(super) struct RhythmSampler {
    roles: Roles,
    probe: SweepProbe,
    period: Period,
    /// In a sweep.
    points: Option<GridPoints>,
}

impl RhythmSampler {
    pub fn new(subject: Subject, roles: Roles) -> Result<Self> {
        let mut whole = subject.clone();
        freeze_accumulators(&mut whole.system);

        let rhythm =
            Self { roles, points: None, period: Period::new(whole), probe: SweepProbe::new(subject, true) };

        if rhythm.probe.solver.is_discrete() && rhythm.probe.span.measured() < LEAST_STEPS {
            return Err(Error::input(format!("a rhythm needs at least {LEAST_STEPS} steps after --skip"))
                .help("make --to later"));
        }
        if rhythm.most_samples().saturating_mul(rhythm.probe.names.len()) > MOST_PER_RUN {
            let message = format!("a run's record would have more than {MOST_PER_RUN:e} numbers");
            return Err(
                Error::input(message).help("bring --skip closer to --to, or choose a few series with --of")
            );
        }
        Ok(rhythm)
    }

    fn most_samples(&self) -> usize {
        match self.probe.solver.is_discrete() {
            true => self.probe.span.measured() as usize + 1,
            false => (MOST_PER_RUN / self.probe.names.len()).clamp(SAMPLES.0 as usize, SAMPLES.1 as usize),
        }
    }

    /// The record of each run. That of a run which fails means nothing.
    fn records(&self, batch: &mut Batch<'_>, period: &mut BlockWorker<'_>, inputs: &[&[f64]]) -> Vec<Record> {
        let probe = &self.probe;
        let span = probe.span;
        let provenance = if probe.solver.system().is_exact { Provenance::Automaton } else { Provenance::Run };
        let mut periods = SweepRows::new(inputs[0].len() + 1, 1);
        period(inputs, &mut periods);
        let empty = |(numbers, _): (&[f64], _)| Record {
            start: span.skip,
            step: 1.0,
            series: vec![Vec::new(); self.probe.names.len()],
            integrated: Vec::new(),
            observed: Vec::new(),
            provenance,
            repeat: numbers.last().copied().filter(|period| *period > 0.0),
        };
        let mut records: Vec<Record> = periods.iter().map(empty).collect();
        batch.start(inputs);
        if probe.solver.is_discrete() {
            probe.each_step(batch, inputs.len(), |lane, values| {
                records[lane].series.iter_mut().zip(values).for_each(|(series, &value)| series.push(value));
            });
            return records;
        }
        // A first pass counts the steps, which show how closely the run must be sampled.
        batch.advance(span.skip);
        let before: Vec<u64> = (0..inputs.len()).map(|lane| batch.steps(lane).0).collect();
        batch.advance(span.end);
        for (lane, record) in records.iter_mut().enumerate() {
            let wanted = SAMPLES_PER_STEP * (batch.steps(lane).0 - before[lane]);
            record.step = span.measured() / wanted.clamp(SAMPLES.0, self.most_samples() as u64) as f64;
        }
        batch.start(inputs);
        batch.advance(span.skip);
        let mut moments = vec![vec![Moments::default(); self.probe.names.len()]; inputs.len()];
        batch.observe(span.end, &mut |lane: usize, segment: &Segment<'_>| {
            for (time, weight) in gauss_points(segment) {
                moments[lane]
                    .iter_mut()
                    .zip(&probe.series)
                    .for_each(|(sums, &k)| sums.add(weight, segment.value(k, time)));
            }
            let record = &mut records[lane];
            while segment.covers(record.time(record.len())) {
                let time = record.time(record.len());
                let values = probe.series.iter().map(|&series| segment.value(series, time));
                record.series.iter_mut().zip(values).for_each(|(series, value)| series.push(value));
            }
        });
        for (record, moments) in records.iter_mut().zip(moments) {
            record.integrated = moments.iter().map(Variation::from).collect();
        }
        records
    }
}

/// The record of one run, for the `rhythm` command.
pub(super) fn record(model: &Model, chosen: &ModelSeries, horizon: &Horizon) -> Result<Record> {
    let subject = Subject::new(model, &[], &chosen.expressions, horizon.span, horizon.settings)?;
    let rhythm = RhythmSampler::new(subject, chosen.roles.clone())?;
    let mut batch = rhythm.probe.solver.batch(1);
    let record = rhythm.records(&mut batch, &mut rhythm.period.worker(1).1, &[&[]]).swap_remove(0);
    batch.failure(0).map_or(Ok(record), |cause| Err(Error::failed_run(cause, rhythm.probe.solver.system())))
}

/// `sweep --measure rhythm`
pub fn sweep(model: &Model, options: &SweepOptions) -> Result<SweepPlan> {
    let span = time_span(model, options)?;
    let chosen = ModelSeries::new(model, &options.of, options.against.as_deref(), options.prey.as_deref())?;
    SweepPlan::measuring(model, options, span, &chosen.expressions, |subject| {
        Ok(RhythmSampler {
            points: Some(GridPoints::of(model, options)?),
            ..RhythmSampler::new(subject, chosen.roles)?
        })
    })
}

impl Statistic for RhythmSampler {
    fn columns(&self) -> Vec<String> {
        let series = self.probe.names.iter().flat_map(|name| [format!("{name}_cv"), format!("{name}_lead")]);
        ["period".into()].into_iter().chain(series).chain(["calm_mean".into(), "calm_cv".into()]).collect()
    }

    fn patterns(&self) -> &'static [&'static str] {
        Pattern::NAMES
    }

    fn worker(&self, lanes: usize) -> (usize, BlockWorker<'_>) {
        let usual =
            if self.probe.solver.is_discrete() { self.most_samples() } else { 8 * SAMPLES.0 as usize };
        let lanes = lanes.min(MOST_PER_BLOCK / (usual * self.probe.names.len())).max(1);
        let mut batch = self.probe.solver.batch(lanes);
        let (held, mut repeats) = self.period.worker(lanes);
        let lanes = lanes.min(batch.lanes()).min(held);
        let mut slopes = Linearisation::of(self.probe.solver.system());
        let work: BlockWorker<'_> = Box::new(move |inputs, rows| {
            for (lane, record) in self.records(&mut batch, &mut repeats, inputs).into_iter().enumerate() {
                if batch.failure(lane).is_some() {
                    rows.push_lane(&batch, lane, inputs[lane], []);
                    continue;
                }
                let mut reading = record.classify(&self.roles);
                rows.note_loss(&batch, lane, inputs[lane]);
                slopes.iter_mut().for_each(|slopes| slopes.inputs = inputs[lane].to_vec());
                let points = self.points.as_ref().filter(|_| {
                    settling::is_suspect(&reading, &record, &batch.states(lane), slopes.as_mut())
                });
                if let Some(points) = points {
                    settling::review_point(points, inputs[lane], self.probe.span, &record, &mut reading);
                }
                let series = reading.series.iter().flat_map(|series| [series.variation.cv(), series.lead]);
                let calm = reading.calm.as_ref().map(|calm| calm.variation());
                let calm = [calm.map(|calm| calm.mean), calm.and_then(|calm| calm.cv())];
                let values = [reading.period].into_iter().chain(series).chain(calm);
                let status = if batch.negative(lane).is_some() { "negative" } else { "ok" };
                let values = values.map(|value| value.unwrap_or(f64::NAN));
                rows.push(inputs[lane], values, &[reading.pattern.name(), status]);
            }
        });
        (lanes, work)
    }

    fn note(&self) -> Option<String> {
        Some(self.roles.describe(&self.probe.names, true))
    }
}
