//! Series in a small parameter ε, with formulas as coefficients.
//!
//! Powers count in units of ε^(1/q), so that roots of ε are whole. Each series knows up to which power it is right.

use std::cell::RefCell;
use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Poly, Range, Rational, Var, ratio};
use verhulst_model::{Builtin, Expr};
use verhulst_symbolic::Symbol;

use crate::reader::Reader;

const EXACT: i32 = i32::MAX / 4;

#[derive(Clone, Debug)]
pub(super) struct Series {
    pub terms: BTreeMap<i32, Fraction>,
    /// Powers from this one on are not known.
    pub known: i32,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Failure {
    /// Everything known has cancelled: more terms are needed.
    Cancelled,
    /// This atom has no expansion in powers of ε.
    Singular(Var),
}

type Expansion = Result<Series, Failure>;

impl Series {
    fn new(terms: impl IntoIterator<Item = (i32, Fraction)>, known: i32) -> Series {
        let mut parts: BTreeMap<i32, Vec<Fraction>> = BTreeMap::new();
        terms
            .into_iter()
            .filter(|term| term.0 < known)
            .for_each(|(power, c)| parts.entry(power).or_default().push(c));
        let sums = parts.into_iter().map(|(power, parts)| (power, parts.into_iter().sum::<Fraction>()));
        Series {
            terms: sums.filter(|term| !term.1.is_zero()).collect(),
            known: if known > EXACT / 2 { EXACT } else { known },
        }
    }

    fn term(power: i32, coefficient: Fraction) -> Series {
        Series::new([(power, coefficient)], EXACT)
    }

    pub fn is_exact(&self) -> bool {
        self.known == EXACT
    }

    fn lowest(&self) -> i32 {
        self.terms.keys().next().copied().unwrap_or(self.known)
    }

    fn sum(parts: Vec<Series>) -> Series {
        let known = parts.iter().map(|part| part.known).min().unwrap_or(EXACT);
        Series::new(parts.into_iter().flat_map(|part| part.terms), known)
    }

    fn times(&self, other: &Series) -> Series {
        let known = (self.known + other.lowest()).min(other.known + self.lowest());
        let pairs = self.terms.iter().flat_map(|a| other.terms.iter().map(move |b| (a, b)));
        Series::new(pairs.filter(|(a, b)| a.0 + b.0 < known).map(|(a, b)| (a.0 + b.0, a.1 * b.1)), known)
    }

    fn scaled(&self, power: i32, factor: Fraction) -> Series {
        self.times(&Series::term(power, factor))
    }
}

pub(super) struct Expander<'a> {
    reader: &'a Reader<'a>,
    small: Var,
    /// ε is this power of the unit.
    pub unit: i32,
    /// How many powers past the first are kept in a quotient or function.
    precision: i32,
    done: RefCell<BTreeMap<Var, Series>>,
}

impl<'a> Expander<'a> {
    pub fn new(reader: &'a Reader<'a>, small: Var, unit: i32, precision: i32) -> Self {
        Expander { reader, small, unit, precision, done: RefCell::default() }
    }

    /// The series, without leading coefficients that vanish by an identity.
    pub fn of(&self, value: &Fraction) -> Expansion {
        let above = self.of_poly(value.numerator())?;
        let series = above.times(&self.inverse(&self.of_poly(value.denominator())?)?);
        Ok(self.trimmed(series))
    }

    fn trimmed(&self, mut series: Series) -> Series {
        while series.terms.first_key_value().is_some_and(|(_, c)| c.size() > 2 && self.reader.vanishes(c)) {
            series.terms.pop_first();
        }
        series
    }

    fn of_poly(&self, poly: &Poly) -> Expansion {
        let mut parts = Vec::new();
        for (monomial, coefficient) in poly.collect(|var| self.reader.depends_on(var, self.small)) {
            let mut product = Series::term(0, coefficient.into());
            for &(var, n) in monomial.powers() {
                let factor = self.of_var(var)?;
                product = (0..n).fold(product, |product, _| product.times(&factor));
            }
            parts.push(product);
        }
        Ok(Series::sum(parts))
    }

    fn of_var(&self, var: Var) -> Expansion {
        if let Some(series) = self.done.borrow().get(&var) {
            return Ok(series.clone());
        }
        let (reader, symbol) = (self.reader, self.reader.symbol(var));
        let x: Vec<Series> =
            symbol.arguments().into_iter().map(|argument| self.of(argument)).collect::<Result<_, _>>()?;
        if x.iter().any(|x| x.terms.is_empty() && x.known <= 0) {
            return Err(Failure::Cancelled);
        }
        let minus = |series: &Series| series.scaled(0, (-1).into());
        let series = match &*symbol {
            Symbol::Alias(..) => Some(x[0].clone()),
            Symbol::Sum(index, _) => Some(Series::new(
                x[0].terms.iter().map(|(&k, c)| (k, reader.sum_over(index, c.clone()))),
                x[0].known,
            )),
            Symbol::Power(..) => self.power(&x[0], &x[1])?,
            Symbol::Compare(comparison, _) => {
                Some(Series::term(0, reader.compare(*comparison, self.lead(&x[0])?.1)))
            }
            Symbol::Call(Builtin::Abs, _) => self.max(vec![minus(&x[0]), x[0].clone()]),
            Symbol::Call(Builtin::Max, _) => self.max(x),
            Symbol::Call(Builtin::Min, _) => self.max(x.iter().map(minus).collect()).map(|max| minus(&max)),
            Symbol::Call(Builtin::If, _) => {
                let (condition, at) = (self.lead(&x[0])?.1, |series: &Series, k| {
                    series.terms.get(&k).cloned().unwrap_or_default()
                });
                let powers: std::collections::BTreeSet<i32> =
                    x[1].terms.keys().chain(x[2].terms.keys()).copied().collect();
                let term = |k| {
                    Some((k, reader.call(Builtin::If, vec![condition.clone(), at(&x[1], k), at(&x[2], k)])?))
                };
                powers
                    .into_iter()
                    .map(term)
                    .collect::<Option<Vec<_>>>()
                    .map(|terms| Series::new(terms, x[1].known.min(x[2].known)))
            }
            Symbol::Call(Builtin::Floor | Builtin::Ceil | Builtin::Mod, _) => None,
            Symbol::Call(function, _) => self.taylor(&x[0], &|z| reader.call(*function, vec![z])),
            _ => Some(Series::term(self.unit, Fraction::one())),
        };
        let series = series.ok_or(Failure::Singular(var))?;
        self.done.borrow_mut().insert(var, series.clone());
        Ok(series)
    }

    fn lead(&self, series: &Series) -> Result<(i32, Fraction), Failure> {
        self.trimmed(series.clone()).terms.pop_first().ok_or(Failure::Cancelled)
    }

    /// The series as a leading term times 1 + δ.
    fn normalised(&self, series: &Series) -> Result<(i32, Fraction, Series), Failure> {
        let (power, lead) = self.lead(series)?;
        let lead = self.reader.group(lead);
        let rest = Series::new(series.terms.range(power + 1..).map(|(&k, c)| (k, c.clone())), series.known);
        let delta = rest.scaled(-power, lead.inverse().ok_or(Failure::Cancelled)?);
        Ok((power, lead, delta))
    }

    fn inverse(&self, series: &Series) -> Expansion {
        let (power, lead, delta) = self.normalised(series)?;
        let geometric = self.compose(&delta, |k| Some(Fraction::from(if k % 2 == 0 { 1 } else { -1 })));
        Ok(geometric.ok_or(Failure::Cancelled)?.scaled(-power, lead.inverse().unwrap_or_default()))
    }

    /// Σ c(k)·δ^k for a δ that tends to zero. The coefficients are asked for in order.
    fn compose(
        &self,
        delta: &Series,
        mut coefficient: impl FnMut(i32) -> Option<Fraction>,
    ) -> Option<Series> {
        if delta.terms.is_empty() {
            return Some(Series::new([(0, coefficient(0)?)], delta.known));
        }
        let (mut parts, mut power) = (Vec::new(), Series::new([(0, Fraction::one())], self.precision + 1));
        for k in 0..=self.precision / delta.lowest().max(1) {
            let part = power.scaled(0, coefficient(k)?);
            parts.push(Series::new(part.terms, power.known));
            let next = power.times(delta);
            power = Series::new(next.terms, next.known.min(self.precision + 1));
        }
        Some(Series::sum(parts))
    }

    /// A smooth function of a series that stays finite.
    fn taylor(&self, argument: &Series, function: &dyn Fn(Fraction) -> Option<Fraction>) -> Option<Series> {
        let mut delta = Some(argument.clone()).filter(|argument| argument.lowest() >= 0)?;
        let centre = delta.terms.remove(&0).unwrap_or_default();
        let z = self.reader.named(Expr::name("the argument"), Range::default(), true);
        let mut derivative = function(Fraction::var(z))?;
        self.compose(&delta, |k| {
            if k > 0 {
                derivative = self.reader.derivative(&derivative, z).scale(&ratio(1, k.into()));
            }
            self.reader.substitute(&derivative, &|var| (var == z).then(|| centre.clone()))
        })
    }

    /// `(c·ε^v·(1 + δ))^e` is `c^e₀·ε^(v·e)·exp(e·log(1 + δ) + (e − e₀)·log c)`.
    fn power(&self, base: &Series, exponent: &Series) -> Result<Option<Series>, Failure> {
        let (power, lead, delta) = self.normalised(base)?;
        let reader = self.reader;
        let expand = || {
            let mut change = Some(exponent.clone()).filter(|exponent| exponent.lowest() >= 0)?;
            let first = change.terms.remove(&0).unwrap_or_default();
            let is_constant = change.terms.is_empty() && change.is_exact();
            let shift = match power {
                0 => 0,
                _ => first
                    .as_constant()
                    .map(|c| c * Rational::from(power))
                    .filter(|c| c.is_int() && is_constant)?
                    .numerator()
                    .try_into()
                    .ok()?,
            };
            let log = self.compose(&delta, |k| {
                Some(if k == 0 {
                    Fraction::zero()
                } else {
                    ratio(if k % 2 == 0 { -1 } else { 1 }, k.into()).into()
                })
            })?;
            let mut parts = vec![exponent.times(&log)];
            if !is_constant {
                parts.push(change.scaled(0, reader.call(Builtin::Log, vec![lead.clone()])?));
            }
            let rest = self.taylor(&Series::sum(parts), &|z| reader.call(Builtin::Exp, vec![z]))?;
            Some(rest.scaled(shift, reader.power(&lead, &first)?))
        };
        Ok(expand())
    }

    /// Two series agree up to some power; there the greater coefficient decides.
    fn max(&self, arguments: Vec<Series>) -> Option<Series> {
        let mut arguments = arguments.into_iter();
        let first = arguments.next()?;
        arguments.try_fold(first, |a, b| {
            let gap = self.trimmed(Series::sum(vec![b.clone(), a.scaled(0, (-1).into())]));
            let Some((&power, lead)) = gap.terms.first_key_value() else {
                return Some(Series::new(a.terms, gap.known));
            };
            match self.reader.sign(lead) {
                verhulst_algebra::Sign::Positive => Some(b),
                verhulst_algebra::Sign::Negative => Some(a),
                _ => {
                    let at = |series: &Series| series.terms.get(&power).cloned().unwrap_or_default();
                    let greater = self.reader.call(Builtin::Max, vec![at(&a), at(&b)])?;
                    let is_last = |series: &Series| {
                        series.is_exact() && series.terms.range(power + 1..).next().is_none()
                    };
                    let known = if is_last(&a) && is_last(&b) { EXACT } else { power + 1 };
                    Some(Series::new(
                        a.terms.into_iter().filter(|term| term.0 < power).chain([(power, greater)]),
                        known,
                    ))
                }
            }
        })
    }
}
