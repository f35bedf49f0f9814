//! First-order averaging: the flow that N steps of a map follow, near a map that only permutes and scales the states.
//! For the semelparous Leslie model this is a Lotka–Volterra system with a circulant matrix.
//!
//! Let u⁺[σ(i)] = g[i](u)·u[i] with s[i] = g[i](0), and let d[i] be the product of s along the cycle up to i.
//! Put u = h·d·x, where h is the size of log R₀. As R₀ → 1, N steps are one step h of
//! x[i]' = x[i]·(r[i] + Σ A[i,k]·x[k]), with A[i,k] = Σₘ d[σᵐk]·∂log g[σᵐi]/∂u[σᵐk] over the N steps.

use std::iter::successors;

use verhulst_algebra::{Fraction, Sign, Var};
use verhulst_model::{Builtin, Definition, Equations, Expr, ExprKind, Index, Model, Reduction, Span};
use verhulst_numerics::least_by;
use verhulst_symbolic::SymbolicSystem;

use crate::edit::{
    defined_names, ends, equation_span, fresh, line_for, prune, rounded, set_values, state_number,
};
use crate::{Derivation, Error, Result, refusal};

/// Up to this many states the coefficients are written as formulas.
const MOST_SYMBOLIC: usize = 4;

/// What a step does to one state when all are near zero.
#[derive(Clone)]
struct AgeClass {
    /// The state that it feeds.
    next: usize,
    survival: Fraction,
    /// Its density dependence, ∂log g/∂u[k] at zero.
    crowding: Vec<Fraction>,
}

fn age_classes(system: &SymbolicSystem) -> Result<Vec<AgeClass>> {
    let n = system.model().states().len();
    let at_zero =
        |value: &Fraction| system.substitute(value, &|var| ((var as usize) < n).then(Fraction::zero));
    let mut classes = vec![None; n];
    for (next, rule) in system.equations()?.into_iter().enumerate() {
        let read = || {
            let factor = rule.numerator().common_monomial();
            let source = factor.powers().iter().map(|power| power.0).find(|&var| (var as usize) < n)?;
            let growth = rule.divide(&Fraction::var(source))?;
            let survival = at_zero(&growth).filter(|s| !s.is_zero() && !system.any_moves(s.vars()))?;
            // log(p/q) = log p − log q, which spares the quotient rule its products.
            let [p, q] = [growth.numerator(), growth.denominator()].map(|part| Fraction::from(part.clone()));
            let sizes = [at_zero(&p)?, at_zero(&q)?];
            let of_part = |part, size, k| at_zero(&system.derivative(part, k))?.divide(size);
            let slope = |k| Some(of_part(&p, &sizes[0], k)? - of_part(&q, &sizes[1], k)?);
            let crowding = (0..n as Var).map(slope).collect::<Option<_>>()?;
            Some((source as usize, AgeClass { next, survival, crowding }))
        };
        let Some((source, class)) = read().filter(|found| classes[found.0].is_none()) else {
            let name = system.name(next as Var);
            let message =
                format!("`{name}` is not fed by exactly one state, so the map is not near a permutation");
            let help = "--period needs each new value to be a different state times a smooth factor that is constant and not zero when all states are";
            return Err(refusal(system.model(), equation_span(system.model(), next), message, help));
        };
        classes[source] = Some(class);
    }
    Ok(classes.into_iter().flatten().collect())
}

pub(super) fn averaged(map: &Model, period: usize) -> Result<Derivation> {
    if let Some(name) = super::lags::first_lagged(map) {
        let message = format!("--period cannot take a map that reads earlier values of `{name}`");
        return Err(Error::math(message).help("give the earlier value a state of its own"));
    }
    let system = SymbolicSystem::new(map)?;
    let classes = age_classes(&system)?;
    let n = classes.len();
    let next = |i: usize| classes[i].next;
    let now = |value: &Fraction| system.eval_present(value);
    // Along each cycle: the scale of each state, and the growth over the period.
    let mut scale = vec![Fraction::zero(); n];
    let mut growth = scale.clone();
    for first in 0..n {
        if !scale[first].is_zero() {
            continue;
        }
        let cycle: Vec<usize> = successors(Some(first), |&i| Some(next(i)).filter(|&i| i != first)).collect();
        let length = cycle.len();
        if period == 0 || !period.is_multiple_of(length) || period > 1000 {
            let name = system.name(first as Var);
            let message =
                format!("`{name}` returns to itself after {length} steps, so the period cannot be {period}");
            return Err(
                Error::input(message).help("give a multiple of the length of every cycle, up to 1000")
            );
        }
        let product = cycle.iter().fold(Fraction::one(), |product, &i| {
            scale[i] = product.clone();
            product * &classes[i].survival
        });
        cycle.iter().for_each(|&i| growth[i] = product.pow((period / length) as i32).unwrap_or_default());
    }
    if let Some(i) = (0..n).find(|&i| now(&classes[i].survival) <= 0.0 || !now(&growth[i]).is_finite()) {
        let name = system.name(i as Var);
        let message = format!("`{name}` is not multiplied by a positive number when all states are small");
        return Err(Error::math(message));
    }
    // Each pair of states returns to itself after the period, so all the pairs on its way have the same sum.
    let mut matrix = vec![vec![None; n]; n];
    for (i, k) in (0..n).flat_map(|i| (0..n).map(move |k| (i, k))) {
        if matrix[i][k].is_none() {
            let steps = successors(Some((i, k)), |&(i, k)| Some((next(i), next(k)))).take(period);
            let sum: Fraction = steps.clone().map(|(i, k)| &classes[i].crowding[k] * &scale[k]).sum();
            steps.for_each(|(i, k)| matrix[i][k] = Some(sum.clone()));
        }
    }
    let matrix: Vec<Vec<Fraction>> =
        matrix.into_iter().map(|row| row.into_iter().flatten().collect()).collect();
    if matrix.iter().flatten().all(Fraction::is_zero) {
        let message = "the limit is degenerate: to first order, no state's growth depends on any density";
        return Err(Error::math(message));
    }

    let is_symbolic = n <= MOST_SYMBOLIC;
    let write = |value: &Fraction| if is_symbolic { system.write(value) } else { Expr::number(now(value)) };
    let reference = least_by(0..n, |&i| -now(&growth[i]).ln().abs()).unwrap_or(0);
    let r0 = now(&growth[reference]);
    let sign = if r0 < 1.0 { -1 } else { 1 };
    let h = if r0 == 1.0 { 1.0 } else { r0.ln().abs() };
    let log = |i: usize| system.call(Builtin::Log, vec![growth[i].clone()]).unwrap_or_default();
    let rate = |i: usize| match log(i).divide(&log(reference)).filter(|_| r0 != 1.0) {
        Some(share) if growth[i] != growth[reference] => write(&(share * Fraction::from(sign))),
        _ => Expr::whole(sign),
    };

    let mut syntax = map.syntax().clone();
    let name = fresh(map, "A");
    let is_one_array = defined_names(&syntax.equations).len() == 1 && (0..n).all(|i| growth[i] == growth[0]);
    let is_one_array = is_one_array && (0..n).all(|i| map.parts_of(map.states()[i]).1 == [i as i64 + 1]);
    let spans_states =
        |index: &&Index| index.names.len() > 1 && ends(map, index).ok() == Some((1.0, n as f64));
    let names = syntax.indices.iter().find(spans_states).map(|index| index.names.clone());
    let names = names.unwrap_or_else(|| {
        let names = vec![fresh(map, "i").into(), fresh(map, "j").into()];
        let (low, high) = (Expr::whole(1), Expr::whole(n as i64));
        syntax.indices.push(Index { names: names.clone(), low, high, cyclic: false, span: Span::default() });
        names
    });
    let [i, j] = [0, 1].map(|k| Expr::name(&names[k]));
    let pair = vec![i.clone(), j.clone()];
    let rows = matrix.iter().map(|row| ExprKind::List(row.iter().map(write).collect()).into());
    let entries = Definition::new(&name, ExprKind::List(rows.collect()).into());
    syntax.params.push(Definition { subscripts: pair.clone(), ..entries });
    syntax.equations = if is_one_array {
        let array = &syntax.equations[0].name;
        let term = Expr::element(&name, pair) * Expr::element(array, vec![j]);
        let sum = ExprKind::Reduce(Reduction::Sum, names[1].clone(), Box::new(term));
        let value = Expr::element(array, vec![i.clone()]) * (rate(0) + sum.into());
        vec![Definition { subscripts: vec![i], ..Definition::new(array, value) }]
    } else {
        let subscript = |i: usize| Expr::whole(i as i64 + 1);
        let term = |i, k| Expr::element(&name, vec![subscript(i), subscript(k)]) * system.expr(k as Var);
        let per_capita =
            |i: usize| (0..n).filter(|&k| !matrix[i][k].is_zero()).fold(rate(i), |sum, k| sum + term(i, k));
        (0..n).map(|i| line_for(map, map.states()[i], system.expr(i as Var) * per_capita(i))).collect()
    };
    for name in defined_names(&syntax.inits) {
        let start = |i: usize| map.initial_values()[i] / (h * now(&scale[i]));
        set_values(map, &mut syntax.inits, &name, |element| {
            rounded(state_number(map, element).map_or(0.0, start))
        });
    }
    syntax.inits.iter_mut().for_each(|line| line.range = None);
    syntax.form = Equations::Derivatives;
    syntax.outs.clear();
    syntax.time = map.time().map(|(start, end)| (Expr::whole(0), rounded((end - start) / period as f64 * h)));
    prune(&mut syntax, |_| true);

    let shown = |d| if is_symbolic { system.write(d) } else { rounded(now(d)) }.to_string();
    let scales: Vec<String> = scale.iter().map(shown).collect();
    let formula = if is_symbolic { format!("{} = ", write(&growth[reference])) } else { String::new() };
    let mut notes = vec![
format!("Over {period} steps a small population grows by R0 = {formula}{}.", rounded(r0)),
        format!("As R0 tends to 1, those steps become one step h = {}log(R0) of this flow.", if sign < 0 { "-" } else { "" }),
        format!("The map's states are h*d times these, with d = ({}).", scales.join(", ")),
        "For R0 near 1, each hyperbolic equilibrium of the flow gives a cycle of the map with the same stability.".into(),
    ];
    if r0 == 1.0 {
        notes.push(
            "R0 is exactly 1 now: this is the flow for R0 just above 1, started as if h were 1.".into(),
        );
    } else if h > 0.5 {
        notes.push("R0 is far from 1 now, so the flow is only a rough guide to the map.".into());
    }
    let survivals = classes.iter().map(|class| &class.survival);
    let assumptions = system.assumptions(survivals.filter(|s| system.sign(s) == Sign::Positive));
    let derived =
        Derivation::new(map, syntax, &format!("the flow of every {period} steps"), notes, assumptions)?;
    Ok(Derivation {
        interactions: matrix.iter().map(|row| row.iter().map(now).collect()).collect(),
        ..derived
    })
}
