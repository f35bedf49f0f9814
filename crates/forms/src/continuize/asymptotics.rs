//! The leading terms of a formula in the small parameter, and how they are written.

use std::cmp::min_by_key;

use verhulst_algebra::{Budget, Fraction, Var, ratio};
use verhulst_model::{Builtin, Expr, Span};
use verhulst_symbolic::{Symbol, length, number};

use super::series::{Expansions, NoSeries, Puiseux};
use crate::reader::{LineReader, terms};
use crate::{Error, Result};

/// The ramification index: the least q such that every root of the small parameter is a whole power of its q-th root.
fn unit(reader: &LineReader, small: Var) -> i32 {
    let root = |var| match &*reader.symbol(var) {
        Symbol::Power(_, exponent) => i32::try_from(exponent.as_constant()?.denominator()).ok(),
        _ => None,
    };
    let roots = (0..reader.count()).filter(|&var| reader.depends_on(var, small)).filter_map(root);
    roots
        .filter(|q| *q <= 12)
        .fold(1, |unit, q| (1..=q).map(|k| k * unit).find(|multiple| multiple % q == 0).unwrap_or(unit))
}

pub(super) struct Asymptotics<'a> {
    reader: &'a LineReader<'a>,
    small: Var,
    pub unit: i32,
}

impl<'a> Asymptotics<'a> {
    pub fn new(reader: &'a LineReader<'a>, small: Var) -> Self {
        Asymptotics { reader, small, unit: unit(reader, small) }
    }

    /// A series whose leading term is known, or that is known to have none up to this power.
    pub fn series(&self, value: &Fraction, up_to: i32, line: Span) -> Result<Puiseux> {
        let reader = self.reader;
        let small = reader.name(self.small);
        let fail = |place, message| Err(Error::math(reader.model().error(place, message).to_string()));
        for precision in [1, 2, 4, 8] {
            match Expansions::new(reader, self.small, self.unit, precision * self.unit).of(value) {
                Ok(series) if series.order > up_to || !series.terms.is_empty() => return Ok(series),
                Err(NoSeries::Singular(var)) => {
                    let atom = reader.name(var);
                    let message = format!(
                        "no limit was found: `{atom}` has no series in powers of {small} as {small} tends to 0"
                    );
                    return fail(reader.place(var).unwrap_or(line), message);
                }
                _ => {}
            }
        }
        let message = format!(
            "the limit could not be found: the first 8 powers of {small} cancel, or a corner of max or min is met"
        );
        fail(line, message)
    }

    /// The first power of [`Self::series`], and its coefficient.
    pub fn leading(&self, value: &Fraction, up_to: i32, line: Span) -> Option<(i32, Fraction)> {
        self.series(value, up_to, line).ok()?.terms.pop_first()
    }

    pub fn holds_small(&self, var: Var) -> bool {
        self.reader.depends_on(var, self.small)
    }

    pub fn power(&self, power: i32) -> Expr {
        let small = self.reader.expr(self.small);
        if power == self.unit { small } else { small.pow(number(&ratio(power.into(), self.unit.into()))) }
    }

    /// As it is, or with its brackets multiplied out if that is shorter.
    pub fn write(&self, value: &Fraction) -> Expr {
        let reader = self.reader;
        let open = |term| reader.open_factors(&term, &|var| reader.is_bracket(var)).unwrap_or(term);
        let opened: Fraction = terms(value).into_iter().map(open).sum();
        let everything = Budget(100_000).run("multiplying out", || reader.open_all(value)).ok().flatten();
        // Differences of logarithms may cancel.
        let is_log = |&var: &Var| matches!(*reader.symbol(var), Symbol::Call(Builtin::Log, _));
        let merge = |_| Budget(100_000).run("merging logarithms", || reader.canonical(value)).ok()?;
        let merged = value.vars().into_iter().filter(is_log).nth(1).and_then(merge);
        let others = [Some(opened), everything.filter(|all| all.size() <= 2 * value.size()), merged];
        others
            .iter()
            .flatten()
            .fold(reader.write(value), |best, other| min_by_key(best, reader.write(other), length))
    }
}
