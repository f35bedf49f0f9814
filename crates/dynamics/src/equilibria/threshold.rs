//! Formulas for R₀, and for the peak and final size of an outbreak.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Range, Rational, Var, decimal};
use verhulst_engine::{Id, Node, Operation, System, Unary};
use verhulst_model::{Binary, Builtin, Expr, Quantity};
use verhulst_symbolic::Symbol;

use super::conditions::characteristic;
use super::epidemic::Epidemic;
use super::formulas::tidy;
use super::generation::new_infections;
use crate::exact::{Case, Exact, Weights};
use crate::numbers::dot;
use crate::space::Space;

type Laws = [(Weights, Fraction)];

pub fn formulas(
    exact: &Exact<'_>,
    space: &Space,
    found: &Epidemic,
    laws: &Laws,
    cases: &[Case],
) -> Option<Vec<(&'static str, String)>> {
    let system = &exact.system;
    let present = |var: Var| match laws.iter().find(|law| law.1.as_var() == Some(var)) {
        Some((law, _)) => {
            let weights: Vec<f64> =
                law.iter().map(|term| system.eval_f64(&term.1, &|var| system.present(var))).collect();
            dot(&weights, &law.iter().map(|term| space.course[0][term.0]).collect::<Vec<_>>())
        }
        None if exact.unknowns.contains(&var) => found.free_state[var as usize],
        None => system.present(var),
    };
    let is_there = |case: &&Case| {
        let values: Vec<f64> = case.values.iter().map(|value| system.eval_f64(value, &present)).collect();
        let is_free_of_them = found.infected.iter().all(|&k| case.values[k].is_zero());
        is_free_of_them
            && exact.unknowns.iter().all(|&k| {
                (values[k as usize] - found.free_state[k as usize]).abs()
                    <= 1e-8 * values[k as usize].abs().max(space.scale[k as usize])
            })
    };
    let mut values = cases.iter().find(is_there)?.values.clone();
    // On a line of equilibria with nobody immune, the one susceptible state is the whole population.
    for (law, total) in laws {
        if let [(state, weight)] =
            &law.iter().filter(|term| found.free_state[term.0] != 0.0).collect::<Vec<_>>()[..]
        {
            law.iter().for_each(|term| values[term.0] = Fraction::zero());
            values[*state] = total.divide(weight)?;
        }
    }
    let r0 = reproduction_number(exact, found, &values)?;
    let agrees = (system.eval_f64(&r0, &present) / found.r0 - 1.0).abs() < 1e-8;
    let mut all = vec![("R0", agrees.then(|| super::conditions::upright(system, &r0).to_string())?)];
    all.extend(outbreak(exact, space, found, laws).into_iter().flatten());
    Some(all)
}

/// Where the next-generation matrix has rank one, or two with a square root.
fn reproduction_number(exact: &Exact<'_>, found: &Epidemic, values: &[Fraction]) -> Option<Fraction> {
    let (symbols, group, model) = (&exact.system, &found.infected, exact.system.model());
    let parameter = |var: Var| {
        if let Symbol::Parameter(element) = *symbols.symbol(var) {
            Some((var, Quantity::Parameter(element)))
        } else {
            None
        }
    };
    let used = |var: &Var| exact.lines.iter().any(|line| symbols.leaves(&line.1).contains(var));
    let (vars, free): (Vec<Var>, Vec<Quantity>) =
        (0..symbols.count()).filter(used).filter_map(parameter).unzip();
    let mut system = System::new(model, &free).ok()?;
    let inputs = system.input_values();
    let gains = new_infections(&mut system, group, &found.free_state, &inputs);
    let leaves = system
        .state_ids()
        .into_iter()
        .zip(0..)
        .chain(system.inputs.iter().map(|input| input.variable.id).zip(vars));
    let gains =
        as_fractions(exact, &system, leaves.map(|(id, var)| (id, Fraction::var(var))).collect(), &gains)?;
    let slope = |value: &Fraction, j: usize| {
        let slope = symbols.derivative(value, symbols.state(j));
        symbols.substitute(&slope, &|var| exact.unknowns.contains(&var).then(|| values[var as usize].clone()))
    };
    let table = |entry: &dyn Fn(usize, usize) -> Option<Fraction>| {
        (0..group.len())
            .map(|i| (0..group.len()).map(|j| entry(i, j)).collect())
            .collect::<Option<Vec<Vec<_>>>>()
    };
    let f = table(&|i, j| slope(&gains[i], group[j]))?;
    let v = table(&|i, j| Some(&f[i][j] - slope(&exact.change(group[i]), group[j])?))?;
    // The eigenvalues of F·V⁻¹ are the roots in R of det(R·V − F).
    let r = symbols.named(Expr::name("R₀"), Range::positive(), false);
    let pencil = table(&|i, j| Some(Fraction::var(r) * &v[i][j] - &f[i][j]))?;
    let parts = characteristic(&pencil).pop()?.numerator().coefficients(r);
    let parts: Vec<Fraction> =
        parts.into_iter().skip_while(|part| part.is_zero()).map(Fraction::from).collect();
    let r0 = match &parts[..] {
        [c, b] => (-c).divide(b)?,
        [c, b, a] => {
            let half = (-b).divide(&(Fraction::from(2) * a))?;
            &half + symbols.call(Builtin::Sqrt, vec![&half * &half - c.divide(a)?])?
        }
        _ => return None,
    };
    Some(tidy(exact, r0))
}

fn as_fractions(
    exact: &Exact<'_>,
    system: &System,
    mut known: BTreeMap<Id, Fraction>,
    roots: &[Id],
) -> Option<Vec<Fraction>> {
    let (graph, symbols) = (&system.graph, &exact.system);
    for id in graph.reachable(roots.iter().copied()) {
        let of = |operand: Id| known.get(&operand).cloned();
        let value = match graph.node(id) {
            Node::Variable(_) => of(id)?,
            Node::Constant(bits) => {
                let value = f64::from_bits(bits);
                let simple = Rational::simplest_from_f64(value)
                    .filter(|simple| *simple.denominator() < 1_000_000u32.into());
                simple.or_else(|| decimal(value))?.into()
            }
            Node::Unary(Unary::Neg, a) => -of(a)?,
            Node::Unary(Unary::Exp, a) => symbols.call(Builtin::Exp, vec![of(a)?])?,
            Node::Unary(Unary::Log, a) => symbols.call(Builtin::Log, vec![of(a)?])?,
            Node::Unary(Unary::Sqrt, a) => symbols.call(Builtin::Sqrt, vec![of(a)?])?,
            Node::Binary(operation, a, b) => {
                let operation = match operation {
                    Operation::Add => Binary::Add,
                    Operation::Sub => Binary::Sub,
                    Operation::Mul => Binary::Mul,
                    Operation::Div => Binary::Div,
                    Operation::Pow => Binary::Pow,
                    _ => return None,
                };
                symbols.binary(operation, of(a)?, of(b)?)?
            }
            _ => return None,
        };
        known.insert(id, value);
    }
    roots.iter().map(|root| known.get(root).cloned()).collect()
}

/// Where dI/dS is a sum of powers of S alone, I = I₀ + H(S) − H(S₀) with H its integral.
fn outbreak(
    exact: &Exact<'_>,
    space: &Space,
    found: &Epidemic,
    laws: &Laws,
) -> Option<[(&'static str, String); 2]> {
    let system = &exact.system;
    let (&[i], &[s]) =
        (&found.infected[..], &found.outbreak.as_ref().filter(|_| space.rule.is_flow())?.susceptible[..])
    else {
        return None;
    };
    let mut slope = exact.change(i).divide(&exact.change(s))?;
    for (law, total) in laws {
        let (other, weight) = law.iter().find(|term| term.0 != i && term.0 != s)?;
        let rest =
            total - exact.sum(law, |k| if k == *other { Fraction::zero() } else { Fraction::var(k as Var) });
        let value = rest.divide(weight)?;
        slope = system.substitute(&slope, &|var| (var == *other as Var).then(|| value.clone()))?;
    }
    let s = system.state(s);
    let below = slope.denominator().coefficients(s);
    let is_plain = slope.vars().into_iter().all(|var| var == s || !system.moves(var))
        && below.iter().rev().skip(1).all(|part| part.is_zero());
    let above = is_plain.then(|| slope.numerator().coefficients(s))?;
    let named = |var: Var, mark: &str| {
        Fraction::var(system.named(
            Expr::name(&format!("{}{mark}", system.name(var))),
            Range::positive(),
            false,
        ))
    };
    let (s0, i0) = (named(s, "(0)"), named(system.state(i), "(0)"));
    let infected_at = |at: &Fraction| {
        above.iter().enumerate().try_fold(i0.clone(), |sum, (k, part)| {
            let power = k as i32 + 2 - below.len() as i32;
            let integral = match power {
                0 => system.call(Builtin::Log, vec![at.divide(&s0)?])?,
                _ => (at.pow(power)? - s0.pow(power)?).divide(&i64::from(power).into())?,
            };
            Some(sum + Fraction::new(part.clone(), below.last()?.clone())? * integral)
        })
    };
    let nonzero: Vec<usize> = (0..above.len()).filter(|&k| !above[k].is_zero()).collect();
    let &[low, high] = &nonzero[..] else { return None };
    let turning = system.power(
        &Fraction::new(-&above[low], above[high].clone())?,
        &verhulst_algebra::ratio(1, (high - low) as i64).into(),
    )?;
    let (peak, name) = (system.write(&infected_at(&turning)?), system.name(s));
    Some([
        ("peak", format!("{peak}, at {name} = {} if {name}(0) is above that", system.write(&turning))),
        ("final_size", format!("{} = 0", system.write(&infected_at(&named(s, "(∞)"))?))),
    ])
}
