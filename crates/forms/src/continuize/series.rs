//! Truncated Puiseux series in a small parameter ε, with formulas as coefficients.
//!
//! A series is Σ c[k]·ε^(k/q) + O(ε^(order/q)), where k may be negative and q is the ramification index. Sums and
//! products carry the order of the remainder along. Quotients, powers and smooth functions are Taylor series in a δ
//! that tends to zero.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Fraction, Poly, Range, Rational, Sign, Var, ratio};
use verhulst_model::{Builtin, Expr};
use verhulst_symbolic::Symbol;

use crate::reader::LineReader;

/// The order of a series with no remainder. Two such orders can be added without overflow.
const EXACT: i32 = i32::MAX / 4;

#[derive(Clone)]
pub(super) struct Puiseux {
    pub terms: BTreeMap<i32, Fraction>,
    /// The power of the remainder: terms from this one on are not known.
    pub order: i32,
}

pub(super) enum NoSeries {
    /// Everything known has cancelled: more terms are needed.
    Cancelled,
    /// This atom has no expansion in powers of ε.
    Singular(Var),
}

impl Puiseux {
    fn new(terms: impl IntoIterator<Item = (i32, Fraction)>, order: i32) -> Puiseux {
        let mut parts: BTreeMap<i32, Vec<Fraction>> = BTreeMap::new();
        for (power, c) in terms.into_iter().filter(|term| term.0 < order) {
            parts.entry(power).or_default().push(c);
        }
        let sums = parts.into_iter().map(|(power, parts)| (power, parts.into_iter().sum::<Fraction>()));
        Puiseux {
            terms: sums.filter(|term| !term.1.is_zero()).collect(),
            order: if order > EXACT / 2 { EXACT } else { order },
        }
    }

    fn term(power: i32, coefficient: Fraction) -> Puiseux {
        Puiseux::new([(power, coefficient)], EXACT)
    }

    pub fn coefficient(&self, power: i32) -> Fraction {
        self.terms.get(&power).cloned().unwrap_or_default()
    }

    fn is_exact(&self) -> bool {
        self.order == EXACT
    }

    fn lowest(&self) -> i32 {
        self.terms.keys().next().copied().unwrap_or(self.order)
    }

    fn sum(parts: Vec<Puiseux>) -> Puiseux {
        let order = parts.iter().map(|part| part.order).min().unwrap_or(EXACT);
        Puiseux::new(parts.into_iter().flat_map(|part| part.terms), order)
    }

    fn times(&self, other: &Puiseux) -> Puiseux {
        let order = (self.order + other.lowest()).min(other.order + self.lowest());
        let pairs = self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (a, b)));
        Puiseux::new(pairs.filter(|(a, b)| a.0 + b.0 < order).map(|(a, b)| (a.0 + b.0, a.1 * b.1)), order)
    }

    fn negated(&self) -> Puiseux {
        self.scaled(0, (-1).into())
    }

    fn scaled(&self, power: i32, factor: Fraction) -> Puiseux {
        self.times(&Puiseux::term(power, factor))
    }
}

pub(super) struct Expansions<'a> {
    reader: &'a LineReader<'a>,
    small: Var,
    /// The ramification index q.
    unit: i32,
    /// How many powers past the first are kept in a quotient or function.
    precision: i32,
    done: RefCell<BTreeMap<Var, Puiseux>>,
}

impl<'a> Expansions<'a> {
    pub fn new(reader: &'a LineReader<'a>, small: Var, unit: i32, precision: i32) -> Self {
        Expansions { reader, small, unit, precision, done: RefCell::default() }
    }

    /// The series, without leading coefficients that vanish by an identity.
    pub fn of(&self, value: &Fraction) -> Result<Puiseux, NoSeries> {
        let numerator = self.of_poly(value.numerator())?;
        let series = numerator.times(&self.inverse(&self.of_poly(value.denominator())?)?);
        Ok(self.trimmed(series))
    }

    fn trimmed(&self, mut series: Puiseux) -> Puiseux {
        while series.terms.first_key_value().is_some_and(|(_, c)| c.size() > 2 && self.reader.vanishes(c)) {
            series.terms.pop_first();
        }
        series
    }

    fn of_poly(&self, poly: &Poly) -> Result<Puiseux, NoSeries> {
        let mut parts = Vec::new();
        for (monomial, coefficient) in poly.collect(|var| self.reader.depends_on(var, self.small)) {
            let mut product = Puiseux::term(0, coefficient.into());
            for &(var, n) in monomial.powers() {
                let factor = self.of_var(var)?;
                product = (0..n).fold(product, |product, _| product.times(&factor));
            }
            parts.push(product);
        }
        Ok(Puiseux::sum(parts))
    }

    fn of_var(&self, var: Var) -> Result<Puiseux, NoSeries> {
        if let Some(series) = self.done.borrow().get(&var) {
            return Ok(series.clone());
        }
        let reader = self.reader;
        let symbol = reader.symbol(var);
        let x: Vec<Puiseux> =
            symbol.arguments().into_iter().map(|argument| self.of(argument)).collect::<Result<_, _>>()?;
        if x.iter().any(|x| x.terms.is_empty() && x.order <= 0) {
            return Err(NoSeries::Cancelled);
        }

        let series = match &*symbol {
            Symbol::Alias(..) => Some(x[0].clone()),
            Symbol::Sum(index, _) => {
                let sums = x[0].terms.iter().map(|(&k, c)| (k, reader.sum_over(index, c.clone())));
                Some(Puiseux::new(sums, x[0].order))
            }
            Symbol::Power(..) => self.power(self.normalised(&x[0])?, &x[1]),
            Symbol::Compare(comparison, _) => {
                Some(Puiseux::term(0, reader.compare(*comparison, self.lead(&x[0])?.1)))
            }
            Symbol::Call(Builtin::Abs, _) => self.extreme(Builtin::Max, vec![x[0].negated(), x[0].clone()]),
            Symbol::Call(function @ (Builtin::Max | Builtin::Min), _) => self.extreme(*function, x),
            Symbol::Call(Builtin::If, _) => {
                let condition = self.lead(&x[0])?.1;
                let powers: BTreeSet<i32> = x[1].terms.keys().chain(x[2].terms.keys()).copied().collect();
                let arguments = |k| vec![condition.clone(), x[1].coefficient(k), x[2].coefficient(k)];
                let terms = powers.into_iter().map(|k| Some((k, reader.call(Builtin::If, arguments(k))?)));
                terms.collect::<Option<Vec<_>>>().map(|terms| Puiseux::new(terms, x[1].order.min(x[2].order)))
            }
            Symbol::Call(Builtin::Floor | Builtin::Ceil | Builtin::Mod, _) => None,
            Symbol::Call(function, _) => self.taylor(*function, &x[0]),
            _ => Some(Puiseux::term(self.unit, Fraction::one())),
        };
        let series = series.ok_or(NoSeries::Singular(var))?;
        self.done.borrow_mut().insert(var, series.clone());
        Ok(series)
    }

    fn lead(&self, series: &Puiseux) -> Result<(i32, Fraction), NoSeries> {
        self.trimmed(series.clone()).terms.pop_first().ok_or(NoSeries::Cancelled)
    }

    /// The series as a leading term times 1 + δ.
    fn normalised(&self, series: &Puiseux) -> Result<(i32, Fraction, Puiseux), NoSeries> {
        let (power, lead) = self.lead(series)?;
        let lead = self.reader.group(lead);
        let rest = Puiseux::new(series.terms.range(power + 1..).map(|(&k, c)| (k, c.clone())), series.order);
        let delta = rest.scaled(-power, lead.inverse().ok_or(NoSeries::Cancelled)?);
        Ok((power, lead, delta))
    }

    fn inverse(&self, series: &Puiseux) -> Result<Puiseux, NoSeries> {
        let (power, lead, delta) = self.normalised(series)?;
        let geometric = self.compose(&delta, |k| Some(Fraction::from(if k % 2 == 0 { 1 } else { -1 })));
        Ok(geometric.ok_or(NoSeries::Cancelled)?.scaled(-power, lead.inverse().unwrap_or_default()))
    }

    /// Σ c(k)·δ^k for a δ that tends to zero. The coefficients are asked for in order.
    fn compose(
        &self,
        delta: &Puiseux,
        mut coefficient: impl FnMut(i32) -> Option<Fraction>,
    ) -> Option<Puiseux> {
        if delta.terms.is_empty() {
            return Some(Puiseux::new([(0, coefficient(0)?)], delta.order));
        }
        let mut parts = Vec::new();
        let mut power = Puiseux::new([(0, Fraction::one())], self.precision + 1);
        for k in 0..=self.precision / delta.lowest().max(1) {
            let part = power.scaled(0, coefficient(k)?);
            parts.push(Puiseux::new(part.terms, power.order));
            let next = power.times(delta);
            power = Puiseux::new(next.terms, next.order.min(self.precision + 1));
        }
        Some(Puiseux::sum(parts))
    }

    /// A smooth function of a series that stays finite.
    fn taylor(&self, function: Builtin, argument: &Puiseux) -> Option<Puiseux> {
        let mut delta = Some(argument.clone()).filter(|argument| argument.lowest() >= 0)?;
        let centre = delta.terms.remove(&0).unwrap_or_default();
        let z = self.reader.named(Expr::name("the argument"), Range::default(), true);
        let mut derivative = self.reader.call(function, vec![Fraction::var(z)])?;
        self.compose(&delta, |k| {
            if k > 0 {
                derivative = self.reader.derivative(&derivative, z).scale(&ratio(1, k.into()));
            }
            self.reader.substitute_var(&derivative, z, &centre)
        })
    }

    /// `(c·ε^v·(1 + δ))^e` is `c^e₀·ε^(v·e)·exp(e·log(1 + δ) + (e − e₀)·log c)`.
    fn power(&self, (power, lead, delta): (i32, Fraction, Puiseux), exponent: &Puiseux) -> Option<Puiseux> {
        let mut change = Some(exponent.clone()).filter(|exponent| exponent.lowest() >= 0)?;
        let first = change.terms.remove(&0).unwrap_or_default();
        let is_constant = change.terms.is_empty() && change.is_exact();
        let shift = match power {
            0 => Rational::ZERO,
            _ => first.as_constant().filter(|_| is_constant)? * Rational::from(power),
        };
        let shift = shift.numerator().try_into().ok().filter(|_| shift.is_int())?;
        // log(1 + δ) = δ − δ²/2 + …
        let log = self.compose(&delta, |k| match k {
            0 => Some(Fraction::zero()),
            _ => Some(ratio(if k % 2 == 0 { -1 } else { 1 }, k.into()).into()),
        })?;
        let mut parts = vec![exponent.times(&log)];
        if !is_constant {
            parts.push(change.scaled(0, self.reader.call(Builtin::Log, vec![lead.clone()])?));
        }
        Some(
            self.taylor(Builtin::Exp, &Puiseux::sum(parts))?.scaled(shift, self.reader.power(&lead, &first)?),
        )
    }

    /// `max` or `min`. Two series agree up to some power, and there the coefficients decide.
    fn extreme(&self, function: Builtin, arguments: Vec<Puiseux>) -> Option<Puiseux> {
        let mut arguments = arguments.into_iter();
        let first = arguments.next()?;
        arguments.try_fold(first, |a, b| {
            let gap = self.trimmed(Puiseux::sum(vec![b.clone(), a.negated()]));
            let Some((&power, lead)) = gap.terms.first_key_value() else {
                return Some(Puiseux::new(a.terms, gap.order));
            };
            let sign = self.reader.sign(lead);
            match if function == Builtin::Max { sign } else { -sign } {
                Sign::Positive => Some(b),
                Sign::Negative => Some(a),
                _ => {
                    let rivals = vec![a.coefficient(power), b.coefficient(power)];
                    let winner = self.reader.call(function, rivals)?;
                    let is_last = |series: &Puiseux| {
                        series.is_exact() && series.terms.range(power + 1..).next().is_none()
                    };
                    let order = if is_last(&a) && is_last(&b) { EXACT } else { power + 1 };
                    let shared = a.terms.into_iter().filter(|term| term.0 < power);
                    Some(Puiseux::new(shared.chain([(power, winner)]), order))
                }
            }
        })
    }
}

#[cfg(test)]
mod tests {
    use verhulst_model::Model;

    use super::*;

    /// The coefficients of 1, e, e² and e³.
    fn coefficients(formula: &str) -> [Fraction; 4] {
        let model = Model::parse("param e = 0.1\ninit x = 1\nx(t+1) = x").unwrap();
        let reader = LineReader::new(&model, None).unwrap();
        let read = |text| reader.read(&model.expression(text).unwrap()).unwrap();
        let series =
            Expansions::new(&reader, read("e").as_var().unwrap(), 1, 6).of(&read(formula)).ok().unwrap();
        assert!(series.order > 3);
        [0, 1, 2, 3].map(|power| series.coefficient(power))
    }

    #[test]
    fn textbook_series() {
        let fractions = |list: [(i64, i64); 4]| list.map(|(p, q)| Fraction::from(ratio(p, q)));
        // The Bernoulli numbers over k!, the binomial series, and the sine's.
        assert_eq!(coefficients("e/(exp(e) - 1)"), fractions([(1, 1), (-1, 2), (1, 12), (0, 1)]));
        assert_eq!(coefficients("sqrt(1 + e)"), fractions([(1, 1), (1, 2), (-1, 8), (1, 16)]));
        assert_eq!(coefficients("sin(e)"), fractions([(0, 1), (1, 1), (0, 1), (-1, 6)]));
    }
}
