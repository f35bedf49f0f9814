//! The points of an orbit diagram: every step of a map, or every peak of a flow's first quantity.

use verhulst_engine::Segment;
use verhulst_model::Model;
use verhulst_study::{Error, Result};

use super::options::SweepOptions;
use super::peaks::Peaks;
use super::plan::SweepPlan;
use super::statistic::{BlockWorker, Statistic, SweepProbe};

/// Numbers that one run may give, and that one block of runs holds.
const MOST_PER_RUN: f64 = 20_000_000.0;
const MOST_PER_BLOCK: usize = 1 << 20;

struct OrbitDiagram(SweepProbe);

/// `sweep --measure orbit`
pub fn orbit(model: &Model, options: &SweepOptions) -> Result<SweepPlan> {
    SweepPlan::new(model, options, |subject| {
        let orbit = OrbitDiagram(SweepProbe::new(subject, true));
        if orbit.rows_per_run() as f64 * orbit.0.names.len() as f64 > MOST_PER_RUN {
            let message = format!("each run's orbit would have more than {MOST_PER_RUN:e} numbers");
            return Err(Error::input(message).help("bring --skip closer to --to"));
        }
        Ok(orbit)
    })
}

impl Statistic for OrbitDiagram {
    fn columns(&self) -> Vec<String> {
        self.0.names.clone()
    }

    fn rows_per_run(&self) -> usize {
        if self.0.solver.is_discrete() { self.0.span.measured() as usize + 1 } else { 64 }
    }

    fn worker(&self, lanes: usize) -> (usize, BlockWorker<'_>) {
        let probe = &self.0;
        let count = probe.names.len();
        let lanes = lanes.min(MOST_PER_BLOCK / (self.rows_per_run() * count)).max(1);
        let mut batch = probe.solver.batch(lanes);
        let lanes = lanes.min(batch.lanes());
        let work: BlockWorker<'_> = Box::new(move |inputs, rows| {
            let mut orbits = vec![Vec::<f64>::new(); inputs.len()];
            batch.start(inputs);
            batch.advance(probe.span.skip);
            if probe.solver.is_discrete() {
                probe.each_step(&mut batch, inputs.len(), |lane, values| orbits[lane].extend(values));
            } else {
                let mut peaks = vec![Peaks::new(probe.solver.settings()); inputs.len()];
                batch.observe(probe.span.end, &mut |lane: usize, segment: &Segment<'_>| {
                    let read =
                        |time| probe.series.iter().map(|&series| segment.value(series, time)).collect();
                    peaks[lane].follow(segment, &segment.polynomial(probe.series[0]), read);
                });
                for (orbit, peaks) in orbits.iter_mut().zip(peaks) {
                    orbit.extend(peaks.found.into_iter().flat_map(|peak| peak.values));
                }
            }
            for (lane, mut orbit) in orbits.into_iter().enumerate() {
                if orbit.is_empty() || batch.failure(lane).is_some() {
                    probe.read(&mut batch, lane, &mut orbit);
                }
                orbit
                    .chunks(count)
                    .for_each(|at| rows.push_lane(&batch, lane, inputs[lane], at.iter().copied()));
            }
        });
        (lanes, work)
    }

    fn note(&self) -> Option<String> {
        let note =
            format!("each row is a peak of {}; a run with no peak gives its last point", self.0.names[0]);
        (!self.0.solver.is_discrete()).then_some(note)
    }
}
