//! The leading terms of a formula in the small parameter, and how they are written.

use verhulst_algebra::{Budget, Fraction, Var, ratio};
use verhulst_model::{Builtin, Expr, Span};
use verhulst_symbolic::{Symbol, length, number};

use super::series::{Expander, Failure, Series};
use crate::reader::Reader;
use crate::{Error, Result, refusal};

/// The least q such that every root of the small parameter is a whole power of its q-th root.
fn unit(reader: &Reader, small: Var) -> i32 {
    let denominators = (0..reader.count()).filter(|&var| reader.depends_on(var, small)).filter_map(|var| {
        match &*reader.symbol(var) {
            Symbol::Power(_, exponent) => {
                i32::try_from(exponent.as_constant()?.denominator()).ok().filter(|q| *q <= 12)
            }
            _ => None,
        }
    });
    denominators
        .fold(1, |unit, q| (1..=q).map(|k| k * unit).find(|multiple| multiple % q == 0).unwrap_or(unit))
}

pub(super) struct Limits<'a> {
    reader: &'a Reader<'a>,
    small: Var,
    pub unit: i32,
}

impl<'a> Limits<'a> {
    pub fn new(reader: &'a Reader<'a>, small: Var) -> Self {
        Limits { reader, small, unit: unit(reader, small) }
    }

    /// A series whose leading term is known, or that is known to have none up to this power.
    pub fn series(&self, value: &Fraction, up_to: i32, line: Span) -> Result<Series> {
        let (reader, small) = (self.reader, self.reader.name(self.small));
        let fail = |place: Span, message: String| -> Error {
            refusal(reader.model().error(if place.is_nowhere() { line } else { place }, message))
        };
        for precision in [1, 2, 4, 8] {
            match Expander::new(reader, self.small, self.unit, precision * self.unit).of(value) {
                Ok(series) if series.known > up_to || !series.terms.is_empty() => return Ok(series),
                Err(Failure::Singular(var)) => {
                    return Err(fail(
                        reader.place(var),
                        format!(
                            "`{}` diverges, or has no series in powers of {small}, as {small} tends to 0",
                            reader.name(var)
                        ),
                    ));
                }
                _ => {}
            }
        }
        Err(fail(
            line,
            format!(
                "the limit could not be found: the first 8 powers of {small} cancel, or a corner of max or min is met"
            ),
        ))
    }

    pub fn power(&self, power: i32) -> Expr {
        let small = self.reader.expr(self.small);
        if power == self.unit { small } else { small.pow(number(&ratio(power.into(), self.unit.into()))) }
    }

    /// As it is, or with its brackets multiplied out if that is shorter.
    pub fn write(&self, value: &Fraction) -> Expr {
        let reader = self.reader;
        let open = |term: Fraction| {
            reader
                .open_factors(&term, &|var| matches!(*reader.symbol(var), Symbol::Alias(None, _)))
                .unwrap_or(term)
        };
        let opened: Fraction = crate::reader::terms(value).into_iter().map(open).sum();
        let everything = Budget(100_000).run("multiplying out", || reader.open_all(value)).ok().flatten();
        // Differences of logarithms may cancel.
        let has_logs = value
            .vars()
            .into_iter()
            .filter(|&var| matches!(*reader.symbol(var), Symbol::Call(Builtin::Log, _)))
            .count()
            > 1;
        let merged = has_logs
            .then(|| Budget(100_000).run("merging logarithms", || reader.canonical(value)).ok()?)
            .flatten();
        let candidates = [value.clone(), opened]
            .into_iter()
            .chain(everything.filter(|all| all.size() <= 2 * value.size()))
            .chain(merged);
        candidates
            .map(|candidate| reader.write(&candidate))
            .min_by_key(length)
            .unwrap_or_else(|| Expr::whole(0))
    }
}
