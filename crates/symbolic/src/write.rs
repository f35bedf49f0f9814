//! From a fraction back to an expression that reads as a person would write it.
//!
//! Several arrangements are tried (factored, nested by a greedy multivariate Horner scheme, split into a polynomial
//! part and a remainder), and the shortest is kept.

use std::cmp::min_by_key;
use std::collections::BTreeMap;
use std::ops::Div;

use verhulst_algebra::{
    Budget, Fraction, Monomial, Poly, Rational, Var, decimal_text, literal_text, ratio, spend, to_f64,
};
use verhulst_model::{AddOp, Builtin, Expr, ExprKind, Factor, Reduction};

use crate::{Symbol, Symbols};

/// Longer polynomials are only nested, not factored.
const MOST_FACTORED: usize = 200;

/// A coefficient, and powers that may be negative.
type LaurentTerm = (Rational, BTreeMap<Var, i32>);

/// The place of a factor in a product.
type Rank = (u8, Var);

/// A product that is being put together. Each factor has a power.
#[derive(Clone)]
struct Product {
    coefficient: Rational,
    factors: Vec<(Rank, Expr, i32)>,
}

/// A number as a short decimal, or else as a quotient.
pub fn number(value: &Rational) -> Expr {
    if decimal_text(value).is_some() {
        return Expr::number(to_f64(value));
    }
    let size = Expr::literal(&literal_text(value.numerator()));
    let size = if value.is_int() {
        size
    } else {
        size / Expr::literal(&literal_text(&value.denominator().clone().into()))
    };
    if *value < Rational::ZERO { -size } else { size }
}

/// A measure of how much there is to read.
pub fn length(expr: &Expr) -> usize {
    let inside = || expr.children().into_iter().map(length).sum::<usize>();
    match &expr.kind {
        ExprKind::Number(number) if number.value == 1.0 || number.value == 0.0 => 1,
        ExprKind::Number(_) => 3,
        ExprKind::Var { .. } | ExprKind::Time | ExprKind::Pi => 4,
        ExprKind::Product(_) => inside(),
        ExprKind::Sum(_) | ExprKind::Neg(_) | ExprKind::Power(..) => 1 + inside(),
        _ => 4 + inside(),
    }
}

impl Symbols {
    pub fn write(&self, value: &Fraction) -> Expr {
        let arranged = Budget(1_000_000).run("arranging a formula", || self.arrange(value));
        arranged.unwrap_or_else(|_| {
            let flat = |poly: &Poly| {
                self.add_up(terms(poly, &Monomial::one()).into_iter().map(|term| vec![term]).collect())
            };
            let numerator = flat(value.numerator());
            if value.as_poly().is_some() { numerator } else { numerator / flat(value.denominator()) }
        })
    }

    /// A variable as text.
    pub fn name(&self, var: Var) -> String {
        self.expr(var).to_string()
    }

    /// A variable as an expression.
    pub fn expr(&self, var: Var) -> Expr {
        if let Some(expr) = &self.entries.borrow()[var as usize].expr {
            return expr.clone();
        }
        match &*self.symbol(var) {
            Symbol::Time => ExprKind::Time.into(),
            Symbol::Pi => ExprKind::Pi.into(),
            Symbol::Call(function, arguments) => {
                Expr::call(*function, arguments.iter().map(|x| self.write(x)).collect())
            }
            Symbol::Power(base, exponent) if *exponent == ratio(1, 2).into() => {
                Expr::call(Builtin::Sqrt, vec![self.write(base)])
            }
            Symbol::Power(base, exponent) => self.write(base).pow(self.write(exponent)),
            Symbol::Compare(comparison, value) => {
                let (left, right) = self.sides(value);
                ExprKind::Compare(*comparison, Box::new(left), Box::new(right)).into()
            }
            Symbol::Alias(_, value) => self.write(value),
            Symbol::Sum(index, body) => {
                ExprKind::Reduce(Reduction::Sum, index.clone(), Box::new(self.write(body))).into()
            }
            _ => ExprKind::Infinity.into(),
        }
    }

    /// The value as a difference, for writing `left = right` or `left > right`.
    pub fn sides(&self, value: &Fraction) -> (Expr, Expr) {
        let Some(poly) = value.as_poly() else { return (self.write(value), Expr::whole(0)) };
        let left: Poly = poly.terms().iter().filter(|term| term.1 > Rational::ZERO).cloned().collect();
        let right = &left - poly;
        (self.write(&left.into()), self.write(&right.into()))
    }

    fn arrange(&self, value: &Fraction) -> Expr {
        let (numerator, denominator) = (value.numerator(), value.denominator());
        if let [(monomial, _)] = denominator.terms() {
            return self.finish(self.shortest(terms(numerator, monomial)));
        }
        let monomial = denominator.common_monomial();
        let rest = denominator.divide(&monomial.clone().into()).unwrap_or_else(Poly::one);
        let mut whole = self.shortest(terms(numerator, &monomial));
        let divisor = self.shortest(terms(&rest, &Monomial::one()));
        whole.coefficient /= divisor.coefficient;
        whole.factors.extend(divisor.factors.into_iter().map(|(rank, expr, power)| (rank, expr, -power)));
        let mut best = self.finish(whole);
        // x*(1 - x) - x*y/(1 + x) is shorter than one fraction.
        if value.size() <= 40 {
            let factors = rest.factor().factors;
            for (factor, power) in factors.into_iter().filter(|factor| factor.0.terms().len() <= 4) {
                let others = Fraction::new(factor.clone(), denominator.clone()).unwrap_or_default();
                let splits = factor.terms().iter().map(|lead| quotient(numerator, &factor, lead));
                let remainder = |quotient: &Poly| (numerator - quotient * &factor).terms().len();
                let Some(quotient) = splits.filter(|q| !q.is_zero()).min_by_key(remainder) else { continue };
                if power == 1 && remainder(&quotient) < numerator.terms().len() {
                    let first = Fraction::from(quotient) * others;
                    let split = joined(vec![self.arrange(&first), self.arrange(&(value - first))]);
                    best = min_by_key(best, split, length);
                }
            }
        }
        best
    }

    /// A sum of terms as a product: what they share, times the rest either nested or factored.
    fn shortest(&self, mut terms: Vec<LaurentTerm>) -> Product {
        spend(4 * terms.len());
        let Some((first, mut shared)) = terms.first().cloned() else {
            return Product { coefficient: Rational::ZERO, factors: Vec::new() };
        };
        for (var, power) in &mut shared {
            let powers = terms.iter().map(|term| term.1.get(var).copied().unwrap_or(0));
            *power =
                powers.fold(*power, |a, b| if a * b <= 0 { 0 } else { a.signum() * a.abs().min(b.abs()) });
        }
        let negative = terms.iter().all(|term| term.0 < Rational::ZERO);
        let same_size = terms.iter().all(|term| term.0 == first || term.0 == -&first);
        let size = if same_size { magnitude(&first) } else { Rational::ONE };
        let coefficient = if negative { -size } else { size };
        for (c, powers) in &mut terms {
            *c /= &coefficient;
            powers.iter_mut().for_each(|(var, power)| *power -= shared.get(var).copied().unwrap_or(0));
            powers.retain(|_, power| *power != 0);
        }
        let factors = shared.into_iter().filter(|p| p.1 != 0).map(|(var, power)| self.factor(var, power));
        let mut product = Product { coefficient, factors: factors.collect() };
        if terms.len() == 1 {
            return product;
        }
        let mut nested = product.clone();
        nested.factors.push(self.bracket(terms.clone(), 1));
        if !(3..=MOST_FACTORED).contains(&terms.len()) || self.factor_into(&terms, &mut product).is_none() {
            return nested;
        }
        min_by_key(product, nested, |product| length(&self.finish(product.clone())))
    }

    /// Multiplies the product by the factors of a sum, if it has several.
    fn factor_into(&self, sum: &[LaurentTerm], product: &mut Product) -> Option<()> {
        let term = |(c, powers): &LaurentTerm| {
            let powers = powers.iter().map(|(&var, &power)| Fraction::var(var).pow(power));
            Some(powers.product::<Option<Fraction>>()?.scale(c))
        };
        let value: Fraction = sum.iter().map(term).sum::<Option<_>>()?;
        let found = Budget(100_000).run("factoring", || value.numerator().factor()).ok()?;
        if found.factors.iter().map(|factor| factor.1).sum::<u32>() < 2 {
            return None;
        }
        let mut denominator = value.denominator().terms().first()?.0.clone();
        product.coefficient *= found.unit;
        let mut flippable = None;
        for (mut factor, power) in found.factors {
            let sign = self.sign(&factor.clone().into());
            let ends_negative = factor.terms().last()?.1 < Rational::ZERO;
            if sign.is_nonpositive() || !sign.is_nonnegative() && ends_negative {
                factor = -factor;
                product.coefficient *= Rational::from(if power % 2 == 1 { -1 } else { 1 });
            }
            // A divisor goes into the factor that it simplifies: 1 - x/K.
            let own: Monomial = denominator.split(|var| power == 1 && factor.contains(var)).0;
            denominator = denominator.divide(&own)?;
            if power % 2 == 1 && !sign.is_nonnegative() && !sign.is_nonpositive() {
                flippable = Some((product.factors.len(), terms(&-&factor, &own)));
            }
            product.factors.push(self.bracket(terms(&factor, &own), power as i32));
        }
        if let Some((place, flipped)) = flippable.filter(|_| product.coefficient < Rational::ZERO) {
            product.factors[place].1 = self.nest(flipped);
            product.coefficient *= Rational::NEG_ONE;
        }
        product.factors.extend(denominator.powers().iter().map(|&(var, n)| self.factor(var, -(n as i32))));
        Some(())
    }

    /// Gathers the terms that share the commonest variable, again and again.
    fn nest(&self, mut terms: Vec<LaurentTerm>) -> Expr {
        let mut groups = Vec::new();
        loop {
            spend(terms.len());
            let mut counts: BTreeMap<(Var, bool), usize> = BTreeMap::new();
            for (&var, &power) in terms.iter().flat_map(|term| &term.1) {
                *counts.entry((var, power > 0)).or_default() += 1;
            }
            let repeated = counts.into_iter().rev().filter(|entry| entry.1 > 1);
            let commonest = repeated.max_by_key(|&((var, is_up), count)| (count, !is_up, self.moves(var)));
            let Some(((var, is_up), _)) = commonest else { break };
            let (group, rest) =
                terms.into_iter().partition(|term| term.1.get(&var).is_some_and(|&n| (n > 0) == is_up));
            groups.push(group);
            terms = rest;
        }
        groups.extend(terms.into_iter().map(|term| vec![term]));
        self.add_up(groups)
    }

    fn add_up(&self, mut groups: Vec<Vec<LaurentTerm>>) -> Expr {
        let key = |(_, powers): &LaurentTerm| {
            let moving = || powers.iter().filter(|power| self.moves(*power.0));
            let is_plain = moving().all(|(&var, &power)| power > 0 && self.symbol(var).is_leaf());
            let order: Vec<Var> = moving().chain(powers).map(|power| *power.0).collect();
            (!is_plain, moving().map(|power| power.1.abs()).sum::<i32>(), order)
        };
        groups.sort_by_cached_key(|group| group.iter().map(key).min());
        joined(groups.into_iter().map(|group| self.finish(self.shortest(group))).collect())
    }

    /// A product reads: a caller's constants (the step), parameters, functions of them, states, functions of those.
    fn factor(&self, var: Var, power: i32) -> (Rank, Expr, i32) {
        let symbol = self.symbol(var);
        let is_step = matches!(&*symbol, Symbol::Named(text) if !text.contains('['));
        let is_name = symbol.is_leaf() || matches!(*symbol, Symbol::Alias(Some(_), _));
        let rank = if self.moves(var) { 4 } else { 2 - u8::from(is_step) } - u8::from(is_name);
        ((rank, var), self.expr(var), power)
    }

    /// A sum as a factor. It follows the functions of its kind.
    fn bracket(&self, terms: Vec<LaurentTerm>, power: i32) -> (Rank, Expr, i32) {
        let moves = terms.iter().flat_map(|term| term.1.keys()).any(|&var| self.moves(var));
        ((if moves { 4 } else { 2 }, Var::MAX), self.nest(terms), power)
    }

    fn finish(&self, Product { coefficient, mut factors }: Product) -> Expr {
        factors.sort_by_key(|factor| factor.0);
        let negative = coefficient < Rational::ZERO;
        let size = magnitude(&coefficient);
        let is_half = size == ratio(1, 2) && !factors.is_empty();
        let (top, bottom) = match decimal_text(&size) {
            Some(_) if !is_half => (size, Rational::ONE),
            _ => (size.numerator().clone().into(), size.denominator().clone().into()),
        };
        let raised = |(_, expr, power): &(Rank, Expr, i32)| match power.abs() {
            1 => expr.clone(),
            power => expr.clone().pow(Expr::whole(power.into())),
        };
        let side = |coefficient: Rational, sign: i32| {
            let powers = factors.iter().filter(|factor| factor.2.signum() == sign).map(raised);
            (!coefficient.is_one()).then(|| number(&coefficient)).into_iter().chain(powers).reduce(times)
        };
        let size =
            side(bottom, -1).into_iter().fold(side(top, 1).unwrap_or_else(|| Expr::whole(1)), Expr::div);
        if negative { -size } else { size }
    }
}

/// A product with no brackets around a product on the right.
pub fn times(left: Expr, right: Expr) -> Expr {
    match right.kind {
        ExprKind::Product(factors) => factors.into_iter().fold(left, attach),
        _ => left * right,
    }
}

/// The product times, or over, one more factor.
pub fn attach(product: Expr, (place, factor): (Factor, Expr)) -> Expr {
    if place == Factor::Times { product * factor } else { product / factor }
}

/// The absolute value.
pub fn magnitude(value: &Rational) -> Rational {
    value.clone().max(-value)
}

/// One flat sum, led by its first positive term.
pub fn joined(parts: Vec<Expr>) -> Expr {
    fn flatten(expr: Expr, negative: bool, into: &mut Vec<(bool, Expr)>) {
        match expr.kind {
            ExprKind::Neg(inner) => flatten(*inner, !negative, into),
            ExprKind::Sum(terms) => {
                for (sign, term) in terms {
                    flatten(term, negative != (sign == AddOp::Minus), into);
                }
            }
            _ => into.push((negative, expr)),
        }
    }
    let mut terms = Vec::new();
    parts.into_iter().for_each(|part| flatten(part, false, &mut terms));
    let lead = terms.iter().position(|term| !term.0).unwrap_or(0);
    terms.get_mut(..=lead).into_iter().for_each(|head| head.rotate_right(1));
    let mut terms = terms.into_iter();
    let first = terms.next().map_or(Expr::whole(0), |(negative, term)| if negative { -term } else { term });
    terms.fold(first, |sum, (negative, term)| if negative { sum - term } else { sum + term })
}

fn terms(poly: &Poly, divisor: &Monomial) -> Vec<LaurentTerm> {
    let term = |(monomial, c): &(Monomial, Rational)| {
        let mut powers: BTreeMap<Var, i32> =
            monomial.powers().iter().map(|&(var, n)| (var, n as i32)).collect();
        divisor.powers().iter().for_each(|&(var, n)| *powers.entry(var).or_default() -= n as i32);
        powers.retain(|_, power| *power != 0);
        (c.clone(), powers)
    };
    poly.terms().iter().map(term).collect()
}

/// Long division with `lead` taken as the divisor's leading term, given up if it does not end soon.
fn quotient(dividend: &Poly, divisor: &Poly, lead: &(Monomial, Rational)) -> Poly {
    let mut quotient = Poly::zero();
    let mut rest = dividend.clone();
    for _ in 0..8 {
        let step: Poly =
            rest.terms().iter().filter_map(|(m, c)| Some((m.divide(&lead.0)?, c / &lead.1))).collect();
        if step.is_zero() || lead.0.is_one() {
            return quotient;
        }
        rest = rest - &step * divisor;
        quotient = quotient + step;
    }
    Poly::zero()
}
