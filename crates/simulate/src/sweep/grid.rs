//! The points of a sweep. The last varied name changes fastest.

use std::ops::Range;

use verhulst_model::{Model, Quantity};
use verhulst_study::{Error, Result, Vary};

use super::options::SweepOptions;

const MOST_POINTS: u64 = 1_000_000_000_000;
/// In one shard: terabytes of rows.
const MOST_RUNS: u64 = 100_000_000_000;

pub struct SweepGrid {
    pub(super) varied: Vec<Vary>,
    /// The number of points in all shards together.
    pub size: u64,
    pub(super) shard: Range<u64>,
}

fn shard(text: &str, size: u64) -> Result<Range<u64>> {
    let number = |text: &str| text.trim().parse::<u64>().ok();
    let numbers = text.split_once('/').and_then(|(part, parts)| number(part).zip(number(parts)));
    let (part, parts) = numbers.filter(|&(part, parts)| (1..=parts).contains(&part)).ok_or_else(|| {
        Error::input(format!("cannot read --shard {text}")).help("write K/N with K from 1 to N, as in 2/8")
    })?;
    let edge = |part: u64| (u128::from(size) * u128::from(part) / u128::from(parts)) as u64;
    Ok(edge(part - 1)..edge(part))
}

impl SweepGrid {
    pub fn of(model: &Model, options: &SweepOptions) -> Result<Self> {
        let varied: Vec<_> =
            options.vary.iter().map(|text| Vary::parse(model, text, None)).collect::<Result<_>>()?;
        let size = varied.iter().fold(1u64, |size, vary| size.saturating_mul(vary.count));
        if size > MOST_POINTS {
            let message = format!("this grid has more than {MOST_POINTS:e} points");
            return Err(Error::input(message).help("lower the counts"));
        }
        if varied.is_empty() {
            return Err(Error::input("a sweep needs something to vary").help("add --vary NAME=LO:HI:COUNT"));
        }
        let shard = options.shard.as_deref().map_or(Ok(0..size), |text| shard(text, size))?;
        if shard.end - shard.start > MOST_RUNS {
            let message =
                format!("--vary asks for more than {MOST_RUNS:e} runs, which is the limit for one sweep");
            return Err(Error::input(message).help("lower the counts, or split the grid with --shard K/N"));
        }
        Ok(Self { varied, size, shard })
    }

    pub fn quantities(&self) -> Vec<Quantity> {
        self.varied.iter().map(|vary| vary.quantity).collect()
    }

    /// The varied values at these points, one point after another.
    pub(super) fn values(&self, points: Range<u64>) -> Vec<f64> {
        let mut values = vec![0.0; self.varied.len() * (points.end - points.start) as usize];
        for (mut point, values) in points.zip(values.chunks_mut(self.varied.len())) {
            for (value, vary) in values.iter_mut().zip(&self.varied).rev() {
                *value = vary.value(point % vary.count);
                point /= vary.count;
            }
        }
        values
    }
}
