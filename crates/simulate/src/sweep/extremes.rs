//! The final, least, greatest and mean values, and the time of the stop.

use verhulst_engine::{Batch, Clock, Graph, Id, Segment, Solver};
use verhulst_model::{Feature, Model};
use verhulst_study::{Error, Result};

use super::options::{Measure, SweepOptions};
use super::plan::SweepPlan;
use super::statistic::{BlockWorker, HIDDEN, Statistic, Subject, SweepProbe};

/// `sweep --measure final`, `min`, `max`, `mean` or `stop`
pub fn extremes(model: &Model, options: &SweepOptions) -> Result<SweepPlan> {
    let may_stop = model.has(Feature::Stop);
    if options.measure == Measure::Stop && !may_stop {
        return Err(Error::input("--measure stop needs a model that stops")
            .help("add a line such as `when N < 1: stop`"));
    }
    SweepPlan::new(model, options, |mut subject| {
        if options.measure != Measure::Stop {
            return Ok(Extremes::new(subject, options.measure, may_stop));
        }
        (subject.names, subject.nodes) = Default::default();
        Ok(Extremes::new(subject, Measure::Final, true))
    })
}

pub(super) const STOPPED_AT: &str = "stopped_at";

struct Extremes {
    measure: Measure,
    may_stop: bool,
    probe: SweepProbe,
    /// A map keeps its accumulators as further states, so that its loop never leaves the kernel. This is the same map
    /// without them, for the time that is skipped.
    lead_in: Option<Solver>,
}

impl Extremes {
    fn new(mut subject: Subject, measure: Measure, may_stop: bool) -> Self {
        let is_in_kernel = measure != Measure::Final
            && subject.system.clock == Clock::Discrete
            && !subject.system.is_exact
            && !may_stop;
        let lead_in = is_in_kernel.then(|| Solver::new(subject.system.clone(), subject.settings));

        for (name, &node) in subject.names.iter().zip(&subject.nodes).filter(|_| is_in_kernel) {
            let join: fn(&mut Graph, Id, Id) -> Id = match measure {
                Measure::Min => Graph::min,
                Measure::Max => Graph::max,
                _ => Graph::add,
            };
            subject.system.add_state(name, identity(measure), |graph, total| join(graph, total, node));
        }

        Self { measure, may_stop, probe: SweepProbe::new(subject, measure != Measure::Final), lead_in }
    }
}

fn identity(measure: Measure) -> f64 {
    match measure {
        Measure::Min => f64::MAX,
        Measure::Max => f64::MIN,
        _ => 0.0,
    }
}

fn join(measure: Measure, total: f64, value: f64) -> f64 {
    match measure {
        _ if total.is_nan() || value.is_nan() => f64::NAN,
        Measure::Min => total.min(value),
        Measure::Max => total.max(value),
        _ => total + value,
    }
}

/// Extremes inside a step are found on its polynomial, not sampled.
fn along(measure: Measure, total: f64, segment: &Segment<'_>, series: usize) -> f64 {
    let polynomial = segment.polynomial(series);
    if measure == Measure::Mean {
        return total + (segment.end - segment.start) * polynomial.mean();
    }
    let first = polynomial.coefficients()[0];
    let swing = polynomial.swing();
    if join(measure, join(measure, total, first - swing), first + swing) == total {
        return total;
    }
    let candidates = [0.0, 1.0].into_iter().chain(polynomial.derivative().crossings(0.0));
    candidates.fold(total, |total, s| join(measure, total, polynomial.at(s)))
}

impl Statistic for Extremes {
    fn columns(&self) -> Vec<String> {
        let suffix = match self.measure {
            Measure::Min => "_min",
            Measure::Max => "_max",
            Measure::Mean => "_mean",
            _ => "",
        };
        let stop = self.may_stop.then(|| STOPPED_AT.to_owned());
        self.probe.names.iter().map(|name| format!("{name}{suffix}")).chain(stop).collect()
    }

    fn note(&self) -> Option<String> {
        self.may_stop.then(|| {
            let end = verhulst_words::short(self.probe.span.end);
            format!("each run is measured until it stops; `{STOPPED_AT}` is empty if it has not by t = {end}")
        })
    }

    fn worker(&self, lanes: usize) -> (usize, BlockWorker<'_>) {
        let Self { measure, ref probe, .. } = *self;
        let span = probe.span;
        let count = probe.names.len();
        let mut batch = probe.solver.batch(lanes);
        let mut lead_in = self.lead_in.as_ref().map(|solver| solver.batch(lanes));
        let lanes = lead_in.iter().map(Batch::lanes).fold(batch.lanes(), usize::min);
        let mut values = Vec::new();
        let work: BlockWorker<'_> = Box::new(move |inputs, rows| {
            // What each lane has accumulated. In the kernel that lacks the last point.
            let mut totals = vec![identity(measure); inputs.len() * count];
            batch.start(inputs);
            if let Some(lead_in) = &mut lead_in {
                lead_in.start(inputs);
                lead_in.advance(span.skip);
                batch.continue_from(lead_in);
                batch.advance(span.end);
                let first = probe.solver.system().states.len() - count;
                (0..totals.len()).for_each(|k| totals[k] = batch.state(k / count, first + k % count));
            } else if measure == Measure::Final {
                batch.advance(span.end);
            } else if probe.solver.is_discrete() {
                probe.each_step(&mut batch, inputs.len(), |lane, values| {
                    for (total, &value) in totals[lane * count..].iter_mut().zip(values) {
                        *total = join(measure, *total, value);
                    }
                });
            } else {
                batch.advance(span.skip);
                batch.observe(span.end, &mut |lane: usize, segment: &Segment<'_>| {
                    for (total, &series) in totals[lane * count..].iter_mut().zip(&probe.series) {
                        *total = along(measure, *total, segment, series);
                    }
                });
            }
            for lane in 0..inputs.len() {
                let totals = &totals[lane * count..][..count];
                let stopped_at = batch.stopped_at(lane);
                let measured = (stopped_at.unwrap_or(span.end) - span.skip).max(0.0);
                probe.read(&mut batch, lane, &mut values);
                let result = |(&total, &last): (&f64, &f64)| match measure {
                    Measure::Final => last,
                    Measure::Mean if lead_in.is_some() => (total + last) / (span.measured() + 1.0),
                    Measure::Mean if measured == 0.0 => last,
                    Measure::Mean => total / (measured + f64::from(probe.solver.is_discrete())),
                    _ => join(measure, total, last),
                };
                if stopped_at.is_some_and(|time| time < span.skip) {
                    rows.push(inputs[lane], [], &["stopped"]);
                } else {
                    rows.push_lane(
                        &batch,
                        lane,
                        inputs[lane],
                        totals.iter().zip(&values).map(result).chain(self.may_stop.then_some(0.0)),
                    );
                }
                if let Some(cell) = rows.numbers.last_mut().filter(|_| self.may_stop) {
                    // It is filled in last, since a run that has not stopped is not undefined.
                    *cell = stopped_at.unwrap_or(f64::NAN);
                }
                let troughs = batch.troughs(lane);
                let is_carried = troughs.lowest.is_some() && troughs.lost.is_none();
                if measure == Measure::Min
                    && is_carried
                    && rows
                        .numbers
                        .iter()
                        .rev()
                        .skip(usize::from(self.may_stop))
                        .take(count)
                        .any(|&least| least == 0.0)
                {
                    rows.remarks.push((inputs[lane].to_vec(), HIDDEN));
                }
            }
        });
        (lanes, work)
    }
}
