//! Writes a sum of routes of infection as a person does: what they share, times a sum of plain products.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Poly, Rational};
use verhulst_model::Expr;
use verhulst_symbolic::{SymbolicSystem, joined, length, magnitude, times};

use crate::equilibria::conditions::upright;

/// A number times powers of factors that are positive at the present values.
#[derive(Clone)]
struct Product {
    unit: Rational,
    powers: BTreeMap<Poly, i32>,
}

pub struct Writer<'a, 'm> {
    pub system: &'a SymbolicSystem<'m>,
    /// The present value of a formula.
    pub now: &'a dyn Fn(&Fraction) -> f64,
}

impl Writer<'_, '_> {
    fn factored(&self, value: &Fraction) -> Product {
        let mut product = Product { unit: Rational::ONE, powers: BTreeMap::new() };
        for (part, side) in [(value.numerator(), 1), (value.denominator(), -1)] {
            let found = part.factor();
            product.unit *= if side > 0 { found.unit } else { Rational::ONE / found.unit };
            for (factor, power) in found.factors {
                let is_negative = factor.terms().len() > 1 && (self.now)(&factor.clone().into()) <= 0.0;
                if is_negative && power % 2 == 1 {
                    product.unit *= Rational::NEG_ONE;
                }
                product.powers.insert(if is_negative { -factor } else { factor }, side * power as i32);
            }
        }
        product
    }

    /// The product, with one more factor at the end of its numerator.
    fn product(&self, Product { unit, powers }: &Product, last: Option<Expr>) -> Expr {
        let size = magnitude(unit);
        let side = |number: Rational, sign: i32, last: Option<Expr>| {
            let own = powers.iter().filter(|power| power.1.signum() == sign);
            let (names, mut sums): (Vec<_>, Vec<_>) = own.partition(|power| power.0.terms().len() == 1);
            sums.sort_by_key(|power| (power.0.terms().len(), power.0.vars()));
            let names: Poly = names.into_iter().map(|(name, power)| name.pow(power.unsigned_abs())).product();
            let names = Some(names.scale(&number)).filter(|names| !names.is_one());
            let raised =
                |(sum, power): (&Poly, &i32)| match (self.system.write(&sum.clone().into()), power.abs()) {
                    (sum, 1) => sum,
                    (sum, power) => sum.pow(Expr::whole(power.into())),
                };
            let names = names.map(|names| self.system.write(&names.into()));
            names.into_iter().chain(sums.into_iter().map(raised)).chain(last).reduce(times)
        };
        let above = side(size.numerator().clone().into(), 1, last).unwrap_or_else(|| Expr::whole(1));
        let whole = side(size.denominator().clone().into(), -1, None)
            .into_iter()
            .fold(above, |above, below| above / below);
        if *unit < Rational::ZERO { -whole } else { whole }
    }

    pub fn sum(&self, routes: &[Fraction]) -> Expr {
        let mut parts: Vec<Product> =
            routes.iter().filter(|route| !route.is_zero()).map(|route| self.factored(route)).collect();
        let by_route = match &parts[..] {
            [] => return Expr::whole(0),
            [only] => self.product(only, None),
            [first, ..] => {
                let mut shared = Product { unit: Rational::ONE, ..first.clone() };
                for (factor, power) in &mut shared.powers {
                    let others = parts.iter().map(|part| part.powers.get(factor).copied().unwrap_or(0));
                    *power = others
                        .fold(*power, |a, b| if a * b <= 0 { 0 } else { a.signum() * a.abs().min(b.abs()) });
                    parts
                        .iter_mut()
                        .filter_map(|part| part.powers.get_mut(factor))
                        .for_each(|own| *own -= *power);
                }
                self.product(
                    &shared,
                    Some(joined(parts.iter().map(|part| self.product(part, None)).collect())),
                )
            }
        };
        // The routes have a meaning, which is worth a somewhat longer formula.
        let whole = upright(self.system, &routes.iter().cloned().sum());
        if 2 * length(&by_route) <= 3 * length(&whole) { by_route } else { whole }
    }
}
