//! The exact transient and period of an automaton, by Brent's method.

use verhulst_engine::Batch;
use verhulst_study::{Error, Result};

use crate::numbers::shifted;
use crate::rule::place;
use crate::space::Space;

const MOST_STEPS: u64 = 1 << 22;
/// A cycle's points are listed up to this many.
const MOST_POINTS: u64 = 100_000;
/// Steps over which a run must keep the same stride to be said to drift.
const DRIFT_WINDOW: usize = 4096;

pub enum Fate {
    Repeats {
        transient: u64,
        period: u64,
        points: Vec<Vec<f64>>,
    },
    /// Its states move by `shift` every `period` steps, as far as it was followed.
    Drifts {
        period: usize,
        shift: Vec<f64>,
        steps: u64,
    },
    Unknown {
        steps: u64,
    },
}

struct Walker<'a> {
    space: &'a Space,
    batch: Batch<'a>,
    state: Vec<f64>,
}

impl<'a> Walker<'a> {
    fn new(space: &'a Space) -> Self {
        let mut batch = space.rule.solver().batch(1);
        place(&mut batch, &space.course[..1], &space.inputs, space.span.start);
        Self { space, batch, state: space.course[0].clone() }
    }

    fn advance(&mut self, steps: u64) -> Result<()> {
        self.batch.advance(self.batch.time(0) + steps as f64);
        self.state.iter_mut().enumerate().for_each(|(k, x)| *x = self.batch.state(0, k));
        self.batch
            .failure(0)
            .map_or(Ok(()), |failure| Err(Error::failed_run(failure, &self.space.rule.system)))
    }

    fn collect(&mut self, count: usize) -> Result<Vec<Vec<f64>>> {
        (0..count).map(|_| Ok(self.state.clone()).and_then(|state| self.advance(1).map(|()| state))).collect()
    }
}

pub fn fate(space: &Space) -> Result<Fate> {
    let mut hare = Walker::new(space);
    let (mut mark, mut period, mut patience) = (hare.state.clone(), 0, 1);
    loop {
        hare.advance(1)?;
        period += 1;
        if hare.state == mark {
            break;
        }
        if period == patience {
            if patience >= MOST_STEPS / 2 {
                return drift(&mut hare);
            }
            (mark, period, patience) = (hare.state.clone(), 0, 2 * patience);
        }
    }
    let (mut tortoise, mut hare, mut transient) = (Walker::new(space), Walker::new(space), 0);
    hare.advance(period)?;
    while tortoise.state != hare.state {
        tortoise.advance(1)?;
        hare.advance(1)?;
        transient += 1;
    }
    Ok(Fate::Repeats { transient, period, points: tortoise.collect(period.min(MOST_POINTS) as usize)? })
}

fn drift(walker: &mut Walker<'_>) -> Result<Fate> {
    let course = walker.collect(DRIFT_WINDOW)?;
    let stride = |k: usize, period: usize| shifted(&course[k + period], -1.0, &course[k]);
    let period = (1..DRIFT_WINDOW / 4)
        .find(|&period| (1..DRIFT_WINDOW - period).all(|k| stride(k, period) == stride(0, period)));
    Ok(period.map_or(Fate::Unknown { steps: MOST_STEPS }, |period| Fate::Drifts {
        period,
        shift: stride(0, period),
        steps: MOST_STEPS,
    }))
}
