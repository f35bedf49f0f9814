//! `--vary r=LO:HI:COUNT` and its other spellings.

use verhulst_model::{Model, Quantity};
use verhulst_numerics::extent;

use crate::{Error, LARGEST_WHOLE, Result, parse_number};

const USAGE: &str =
    "write NAME=LO:HI:COUNT, as in r=1:4:301; add :log for equal ratios; or list values, as in r=1,2,5";
/// A study that follows a range takes squares and cubes of its values.
const LARGEST_FOLLOWED: f64 = 1e100;

/// A parameter or initial value, and the values that it takes.
#[derive(Clone, Debug)]
pub struct Vary {
    pub name: String,
    pub quantity: Quantity,
    pub low: f64,
    pub high: f64,
    pub count: u64,
    pub is_log: bool,
    listed: Vec<f64>,
}

impl Vary {
    /// `default_count` is for a study that does not need to be told one.
    pub fn parse(model: &Model, text: &str, default_count: Option<u64>) -> Result<Self> {
        let bad = |why: &str| Error::input(format!("cannot read --vary {text}: {why}")).help(USAGE);
        let (name, values) = text.split_once('=').ok_or_else(|| bad("it has no `=`"))?;
        let quantity = model.quantity(name)?;
        let name = model.name_of(model.element_of(quantity));
        let (values, is_log) = values.strip_suffix(":log").map_or((values, false), |values| (values, true));
        let separator = if values.contains(':') { ':' } else { ',' };
        let numbers: Vec<f64> = values
            .split(separator)
            .map(|text| parse_number(text).map_err(|why| bad(&why)))
            .collect::<Result<_>>()?;
        let (low, high, count) = match (separator, &numbers[..], default_count) {
            (',', &[low, ..], _) if !is_log => {
                let high = numbers[numbers.len() - 1];
                let count = numbers.len() as u64;
                return Ok(Self { name, quantity, low, high, count, is_log, listed: numbers });
            }
            (':', &[low, high], Some(count)) => (low, high, count),
            (':', &[low, high, count], _)
                if count >= 1.0 && count.fract() == 0.0 && count < LARGEST_WHOLE =>
            {
                (low, high, count as u64)
            }
            (':', &[_, _, _], _) => {
                return Err(bad(
                    "the third number counts the values, so it is a whole number from 1, below 1e15",
                ));
            }
            _ => return Err(bad("it needs both ends and a count")),
        };
        if is_log && !(low > 0.0 && high > 0.0) {
            return Err(bad("with :log both ends must be positive"));
        }
        if default_count.is_some() && low.abs().max(high.abs()) > LARGEST_FOLLOWED {
            return Err(bad(&format!("a range can be followed only up to {LARGEST_FOLLOWED:e} in size")));
        }
        if !(high - low).is_finite() {
            return Err(bad("the ends are too far apart"));
        }
        Ok(Self { name, quantity, low, high, count, is_log, listed: Vec::new() })
    }

    /// Value k of `count`. Both ends are exact, and so is a value such as 0.3 between whole ends.
    #[inline]
    pub fn value(&self, k: u64) -> f64 {
        let (done, all) = (k as f64, (self.count - 1) as f64);
        match self.listed.get(k as usize) {
            Some(&value) => value,
            None if k == 0 => self.low,
            None if k + 1 == self.count => self.high,
            None if self.is_log => {
                10f64.powf((self.low.log10() * (all - done) + self.high.log10() * done) / all)
            }
            None => (self.low * (all - done) + self.high * done) / all,
        }
    }

    /// The least and the greatest value.
    pub fn extent(&self) -> (f64, f64) {
        extent(self.listed.iter().copied().chain([self.low, self.high]))
    }
}
