//! The exact scheme of a Riccati equation `x' = a + b·x + c·x²`, whose flow over a step is a Möbius map.
//!
//! It is x⁺ = (x + φ·(a + b·x/2))/(1 − φ·(b/2 + c·x)), with φ = tanh(√D·dt/2)/(√D/2) and D = b² − 4ac. Where a or c is 0
//! it is written with g = exp(b·dt) instead, so that logistic growth gives the Beverton–Holt map.

use verhulst_algebra::{Fraction, Range, Sign, Var, ratio};
use verhulst_model::{Builtin, Definition, Expr, Model, Relation};
use verhulst_symbolic::{Symbol, UNDEFINED};

use super::rules::{MapRules, expanded_rate, plus, step};
use crate::edit::{equation_span, fresh};
use crate::reader::LineReader;
use crate::{Error, Result, refusal};

pub(super) fn exact(model: &Model) -> Result<MapRules> {
    let reader = LineReader::with_kept_ranges(model)?;
    let mut rules = MapRules::default();
    let help = "--exact takes x' = a + b*x + c*x^2 with constant a, b and c; without it, the positive scheme approximates any flow";
    let mut rates = Vec::new();
    for state in 0..model.states().len() {
        let own = state as Var;
        rates.push(expanded_rate(&reader, state, help)?);
        let undefined = || model.error(equation_span(model, state), UNDEFINED);
        let rate = reader.canonical(&rates[state]).ok_or_else(undefined)?;
        let is_plain = |&var: &Var| !reader.moves(var) || var == own && !rate.denominator().contains(own);
        let foreign = reader.leaves(&rate).into_iter().find(|&var| reader.moves(var) && var != own);
        if !rate.vars().iter().all(is_plain) || rate.numerator().degree_in(own) > 2 {
            let reason = match foreign {
                Some(var) => format!("depends on `{}`", reader.name(var)),
                None => "is not a polynomial of degree 2 at most".into(),
            };
            let message =
                format!("no exact map is known, because the rate of `{}` {reason}", reader.name(own));
            return Err(refusal(model, equation_span(model, state), message, help));
        }
        let mut coefficients = rate.numerator().coefficients(own).into_iter();
        let coefficients = [(); 3].map(|()| {
            coefficients.next().and_then(|c| Fraction::new(c, rate.denominator().clone())).unwrap_or_default()
        });
        let value = riccati(&reader, &mut rules, own, coefficients);
        let value = value.ok_or_else(|| Error::math("the exact map is undefined for this equation"))?;
        rules.set_state(model, state, value);
    }
    rules.note("The map samples the flow exactly, for every dt, as long as the solution stays finite.");
    rules.assumptions.splice(0..0, reader.assumptions(&rates));
    Ok(rules)
}

fn riccati(reader: &LineReader, rules: &mut MapRules, own: Var, [a, b, c]: [Fraction; 3]) -> Option<Expr> {
    let dt = step(reader);
    let x = Fraction::var(own);
    let is_simple = a.is_zero() || c.is_zero();
    if is_simple && b.is_zero() {
        return Some(reader.write(&(&x + &dt * a).divide(&(Fraction::one() - dt * c * &x))?));
    }
    let add = |first, second: Fraction| plus(first, reader.write(&second));
    if is_simple && reader.eval_present(&b) != 0.0 {
        let sign = reader.sign(&b);
        rules.assumptions.extend((!sign.is_nonzero()).then(|| format!("{} != 0", reader.write(&b))));
        let g = constant(reader, rules, own, "g", reader.write(&reader.call(Builtin::Exp, vec![&dt * &b])?));
        let (gap, b) = match sign.is_nonpositive() {
            true => (Expr::whole(1) - reader.write(&g), -b),
            false => (reader.write(&g) - Expr::whole(1), b),
        };
        let gap = reader.leaf(gap, Range::default(), false).divide(&b)?;
        let scaled = reader.write(&(g * &x));
        let numerator = if a.is_zero() { scaled } else { add(scaled, &gap * a) };
        return Some(if c.is_zero() { numerator } else { numerator / add(Expr::whole(1), -gap * c * x) });
    }
    if is_simple {
        // Here b is 0 now but need not stay so, and (g − 1)/b stands with its limit.
        let growth = reader.write(&reader.call(Builtin::Exp, vec![&dt * &b])?) - Expr::whole(1);
        let is_zero = reader.write(&reader.compare(Relation::Equal, b.clone()));
        let phi = Expr::call(Builtin::If, vec![is_zero, reader.write(&dt), growth / reader.write(&b)]);
        let phi = constant(reader, rules, own, "phi", phi);
        let numerator = add(reader.expr(own), &phi * reader.group(a + b * &x));
        return Some(if c.is_zero() { numerator } else { numerator / add(Expr::whole(1), -phi * c * x) });
    }
    // φ is dt at D = 0, and a tangent below.
    let discriminant = &b * &b - (&a * &c).scale(&4.into());
    let phi = |function, square: &Fraction| {
        let root = reader.atom(Symbol::Power(square.clone(), ratio(1, 2).into()));
        let root =
            square.as_poly().and_then(|poly| poly.sqrt()).map_or(root, |root| reader.group(root.into()));
        let half = root.scale(&ratio(1, 2));
        Some(reader.write(&reader.call(function, vec![&half * &dt])?.divide(&half)?))
    };
    let hyperbolic = || phi(Builtin::Tanh, &discriminant);
    let elliptic = || phi(Builtin::Tan, &-&discriminant);
    let choose = |comparison, yes, no| {
        let condition = reader.write(&reader.compare(comparison, discriminant.clone()));
        Expr::call(Builtin::If, vec![condition, yes, no])
    };
    let phi = match reader.sign(&discriminant) {
        Sign::Zero => reader.write(&dt),
        Sign::Positive => hyperbolic()?,
        Sign::Negative => elliptic()?,
        Sign::NonNegative => choose(Relation::Greater, hyperbolic()?, reader.write(&dt)),
        Sign::NonPositive => choose(Relation::Less, elliptic()?, reader.write(&dt)),
        Sign::Unknown => {
            let otherwise = choose(Relation::Less, elliptic()?, reader.write(&dt));
            choose(Relation::Greater, hyperbolic()?, otherwise)
        }
    };
    let phi = constant(reader, rules, own, "phi", phi);
    let half = b.scale(&ratio(1, 2));
    let numerator = add(reader.expr(own), &phi * reader.group(a + &half * &x));
    Some(numerator / add(Expr::whole(1), -phi * reader.group(half + c * x)))
}

/// A new parameter of the map, for the equation of the state `own`.
fn constant(reader: &LineReader, rules: &mut MapRules, own: Var, hint: &str, value: Expr) -> Fraction {
    let model = reader.model();
    let name = match model.states().len() {
        1 => fresh(model, hint),
        _ => rules.fresh(model, &format!("{hint}_{}", reader.name(own))),
    };
    rules.params.push(Definition::new(&name, value));
    reader.leaf(Expr::name(&name), Range::default(), false)
}
