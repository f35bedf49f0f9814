//! Formulas for R₀, and for the peak and final size of an outbreak.

use std::collections::BTreeMap;

use verhulst_algebra::{Fraction, Range, Rational, Var, decimal};
use verhulst_engine::{Id, Node, Operation, System, Unary};
use verhulst_model::{Binary, Builtin, Expr, Quantity};
use verhulst_symbolic::{Symbol, SymbolicSystem};

use super::conditions::characteristic;
use super::epidemic::Epidemic;
use super::next_generation::new_infections;
use crate::exact::{ExactSystem, Subsystem, Total, present_value, substitute};
use crate::state_space::StateSpace;

/// A formula must give the numerical result this nearly: far above the error of either, and too near for chance.
const AGREEMENT: f64 = 1e-8;
/// A constant that is the rounding of a fraction with a smaller denominator is taken for that fraction.
const SIMPLE_DENOMINATOR: u32 = 1_000_000;

pub fn formulas(
    exact: &ExactSystem<'_>,
    space: &StateSpace,
    found: &Epidemic,
    laws: &[Total],
    cases: &[Subsystem],
) -> Option<Vec<(&'static str, String)>> {
    let system = &exact.system;
    let present = |var: Var| match laws.iter().find(|law| law.1.as_var() == Some(var)) {
        Some((law, _)) => {
            law.iter().map(|(k, weight)| present_value(system, weight) * space.first()[*k]).sum()
        }
        None if exact.unknowns.contains(&var) => found.free_state[var as usize],
        None => system.present(var),
    };
    let is_there = |case: &&Subsystem| {
        let agrees = |k: usize| {
            let value = system.eval_f64(&case.values[k], &present);
            (value - found.free_state[k]).abs() <= AGREEMENT * value.abs().max(space.scale[k])
        };
        found.infected.iter().all(|&k| case.values[k].is_zero())
            && exact.unknowns.iter().all(|&k| agrees(k as usize))
    };
    let mut values = cases.iter().find(is_there)?.values.clone();
    // On a line of equilibria with nobody immune, the one susceptible state is the whole population.
    for (law, total) in laws {
        let occupied: Vec<_> = law.iter().filter(|term| found.free_state[term.0] != 0.0).collect();
        if let [(state, weight)] = occupied[..] {
            law.iter().for_each(|term| values[term.0] = Fraction::zero());
            values[*state] = total.divide(weight)?;
        }
    }
    let r0 = reproduction_number(exact, found, &values)?;
    let agrees = (system.eval_f64(&r0, &present) / found.r0 - 1.0).abs() < AGREEMENT;
    let mut all = vec![("R0", agrees.then(|| super::conditions::upright(system, &r0).to_string())?)];
    all.extend(outbreak(exact, space, found, laws).into_iter().flatten());
    Some(all)
}

/// Where the next-generation matrix has rank one, or two with a square root.
fn reproduction_number(exact: &ExactSystem<'_>, found: &Epidemic, values: &[Fraction]) -> Option<Fraction> {
    let symbols = &exact.system;
    let group = &found.infected;
    let parameter = |var: Var| match *symbols.symbol(var) {
        Symbol::Parameter(element) => Some((var, Quantity::Parameter(element))),
        _ => None,
    };
    let used = |var: &Var| exact.lines.iter().any(|line| symbols.leaves(&line.1).contains(var));
    let (vars, free): (Vec<_>, Vec<_>) = (0..symbols.count()).filter(used).filter_map(parameter).unzip();

    let mut system = System::new(symbols.model(), &free).ok()?;
    let inputs = system.input_values();
    let gains = new_infections(&mut system, group, &found.free_state, &inputs);
    let states = system.state_ids().into_iter().zip(0..);
    let leaves = states.chain(system.inputs.iter().map(|input| input.variable.id).zip(vars));
    let gains =
        as_fractions(symbols, &system, leaves.map(|(id, var)| (id, Fraction::var(var))).collect(), &gains)?;
    let slope = |value: &Fraction, j: usize| {
        exact.substitute_states(&symbols.derivative(value, symbols.state(j)), &exact.unknowns, values)
    };
    let table = |entry: &dyn Fn(usize, usize) -> Option<Fraction>| -> Option<Vec<Vec<_>>> {
        (0..group.len()).map(|i| (0..group.len()).map(|j| entry(i, j)).collect()).collect()
    };
    let f = table(&|i, j| slope(&gains[i], group[j]))?;
    let v = table(&|i, j| Some(&f[i][j] - slope(&exact.change(group[i]), group[j])?))?;
    // The eigenvalues of F·V⁻¹ are the roots in R of det(R·V − F).
    let r = symbols.named(Expr::name("R₀"), Range::positive(), false);
    let pencil = table(&|i, j| Some(Fraction::var(r) * &v[i][j] - &f[i][j]))?;
    let parts = characteristic(&pencil).pop()?.numerator().coefficients(r);
    let parts: Vec<_> = parts.into_iter().skip_while(|part| part.is_zero()).map(Fraction::from).collect();
    let r0 = match &parts[..] {
        [c, b] => (-c).divide(b)?,
        [c, b, a] => {
            let half = (-b).divide(&(Fraction::from(2) * a))?;
            &half + symbols.call(Builtin::Sqrt, vec![&half * &half - c.divide(a)?])?
        }
        _ => return None,
    };
    Some(exact.tidy(r0))
}

fn as_fractions(
    symbols: &SymbolicSystem<'_>,
    system: &System,
    mut known: BTreeMap<Id, Fraction>,
    roots: &[Id],
) -> Option<Vec<Fraction>> {
    let graph = &system.graph;
    for id in graph.reachable(roots.iter().copied()) {
        let of = |operand: Id| known.get(&operand).cloned();
        let value = match graph.node(id) {
            Node::Variable(_) => of(id)?,
            Node::Constant(bits) => {
                let value = f64::from_bits(bits);
                let simple = Rational::simplest_from_f64(value)
                    .filter(|simple| *simple.denominator() < SIMPLE_DENOMINATOR.into());
                simple.or_else(|| decimal(value))?.into()
            }
            Node::Unary(Unary::Neg, a) => -of(a)?,
            Node::Unary(Unary::Exp, a) => symbols.call(Builtin::Exp, vec![of(a)?])?,
            Node::Unary(Unary::Library(function), a) => symbols.call(function, vec![of(a)?])?,
            Node::Unary(Unary::Log, a) => symbols.call(Builtin::Log, vec![of(a)?])?,
            Node::Unary(Unary::Sqrt, a) => symbols.call(Builtin::Sqrt, vec![of(a)?])?,
            Node::Binary(Operation::Add, a, b) => symbols.binary(Binary::Add, of(a)?, of(b)?)?,
            Node::Binary(Operation::Sub, a, b) => symbols.binary(Binary::Sub, of(a)?, of(b)?)?,
            Node::Binary(Operation::Mul, a, b) => symbols.binary(Binary::Mul, of(a)?, of(b)?)?,
            Node::Binary(Operation::Div, a, b) => symbols.binary(Binary::Div, of(a)?, of(b)?)?,
            Node::Binary(Operation::Pow, a, b) => symbols.binary(Binary::Pow, of(a)?, of(b)?)?,
            _ => return None,
        };
        known.insert(id, value);
    }
    roots.iter().map(|root| known.get(root).cloned()).collect()
}

/// Where dI/dS is a sum of powers of S alone, I = I₀ + H(S) − H(S₀) with H its integral.
fn outbreak(
    exact: &ExactSystem<'_>,
    space: &StateSpace,
    found: &Epidemic,
    laws: &[Total],
) -> Option<[(&'static str, String); 2]> {
    let system = &exact.system;
    let outbreak = found.outbreak.as_ref().filter(|_| space.is_flow())?;
    let (&[i], &[s]) = (&found.infected[..], &outbreak.susceptible[..]) else { return None };
    let mut slope = exact.change(i).divide(&exact.change(s))?;
    for (law, total) in laws {
        let (other, weight) = law.iter().find(|term| term.0 != i && term.0 != s)?;
        let others = |k: usize| if k == *other { Fraction::zero() } else { Fraction::var(k as Var) };
        slope = substitute(system, &slope, *other as Var, &(total - exact.sum(law, others)).divide(weight)?)?;
    }
    let s = system.state(s);
    let below = slope.denominator().coefficients(s);
    let is_plain = slope.vars().into_iter().all(|var| var == s || !system.moves(var))
        && below.iter().rev().skip(1).all(|part| part.is_zero());
    let above = is_plain.then(|| slope.numerator().coefficients(s))?;
    let named = |var: Var, mark: &str| {
        let name = Expr::name(&format!("{}{mark}", system.name(var)));
        Fraction::var(system.named(name, Range::positive(), false))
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
    let level = Fraction::new(-&above[low], above[high].clone())?;
    let turning = system.power(&level, &verhulst_algebra::ratio(1, (high - low) as i64).into())?;
    let peak = system.write(&infected_at(&turning)?);
    let name = system.name(s);
    Some([
        ("peak", format!("{peak}, at {name} = {} if {name}(0) is above that", system.write(&turning))),
        ("final_size", format!("{} = 0", system.write(&infected_at(&named(s, "(∞)"))?))),
    ])
}
