//! Lags in a continuum limit.
//!
//! If a step changes each state by the order of its length whatever the earlier values are, those are within that
//! order of the present ones, and can be replaced by them. Otherwise the equation may be of higher order, as
//! x⁺ = 2x − x⁻ + h²·f is. It is then rewritten exactly in the backward difference v = (x − x⁻)/h, a new state, and
//! tried again. Where that fails too, as in the leapfrog scheme, the map has modes that no flow has.

use verhulst_model::{DeclaredRange, Definition, Expander, Expr, ExprKind, Model, Name, Numeric, Shift};

use super::asymptotics::Asymptotics;
use super::walls::Walls;
use crate::edit::{defined_names, defines, fresh, left_side, line_for, next, rounded};
use crate::reader::LineReader;
use crate::{Result, refusal};

/// The most differences that are taken, one after another.
const MOST_ORDER: usize = 4;

pub(super) fn first_lagged(map: &Model) -> Option<String> {
    map.lags().iter().position(|&lag| lag > 0).map(|state| map.name_of(map.states()[state]))
}

/// A map without lags that has the limit of another, and notes on how it was made.
pub(super) struct Closed {
    pub map: Model,
    pub notes: Vec<String>,
}

pub(super) fn closed(source: &Model, small: &str, step: &Expr) -> Result<Closed> {
    let mut map = source.clone();
    let mut notes = Vec::new();
    while let Some((lagged, note)) = without_copy(&map) {
        map = lagged;
        notes.push(note);
    }
    if first_lagged(&map).is_none() {
        return Ok(Closed { map, notes });
    }
    let first = unsettled(&map, small, step)?;
    let mut lines = first.clone();
    for order in 1.. {
        let Some(line) = first.first().filter(|_| !lines.is_empty()) else { break };
        let is_lagged = |name: &Name| {
            map.states().iter().zip(map.lags()).any(|(&state, &lag)| lag > 0 && map.parts_of(state).0 == name)
        };
        let names: Vec<Name> = defined_names(&lines).into_iter().filter(is_lagged).collect();
        if names.is_empty() || order == MOST_ORDER {
            let name = left_side(line);
            let message = format!(
                "no limit was found as {small} tends to 0: {name}(t+1) does not come within order {step} of {name} for all earlier values, and the equation is not one of higher order in the step {step}"
            );
            let help = "lags must stand in terms that shrink with the step, or in differences such as x(t+1) - 2*x + x(t-1) = step^2*f; --step and --sub change the scaling";
            return Err(refusal(source, line.value.span, message, help));
        }
        for name in names {
            let rate = fresh(&map, &format!("{name}_rate"));
            map = with_difference(&map, &name, &rate, step)?;
            notes.push(format!("The equation of {name} is of higher order, so its rate of change is the new state {rate}. That starts at the difference of the first values over the step."));
        }
        lines = unsettled(&map, small, step)?;
    }
    notes.extend(first_lagged(&map).map(|name| format!("A lag of a fixed number of steps shrinks with the step, so earlier values of {name} become the present one.")));
    let mut syntax = map.syntax().clone();
    syntax.inits.retain(|line| line.lag == 0);
    for expr in syntax.expressions_mut() {
        expr.rewrite(&mut |part| {
            if let ExprKind::Var { shift: shift @ Shift::Lag(_), .. } = &mut part.kind {
                *shift = Shift::Now;
            }
        });
    }
    Ok(Closed { map: map.derive(syntax)?, notes })
}

/// The map without a state that only remembers another, as `y(t+1) = x` does: that is the lag `x(t-1)`.
fn without_copy(map: &Model) -> Option<(Model, String)> {
    let equations = &map.syntax().equations;
    let lag_of = |shift: &Shift| match shift {
        Shift::Next => Some(-1),
        Shift::Now => Some(0),
        Shift::Lag(lag) => map.constant(lag).ok().map(|lag| lag as i64),
    };
    let (copy, original, back) = equations.iter().find_map(|line| {
        let ExprKind::Var { name, subscripts, shift } = &line.value.kind else { return None };
        let is_alone = equations.iter().filter(|other| other.name == line.name).count() == 1;
        let is_copy = *name != line.name && defines(equations, name) && *subscripts == line.subscripts;
        let back = lag_of(shift)? + 1;
        (is_copy && is_alone && back > 0).then_some((&line.name, name, back))
    })?;
    let mut syntax = map.syntax().clone();
    syntax.equations.retain(|line| line.name != *copy);
    for line in syntax.equations.iter_mut().chain(&mut syntax.lets).chain(&mut syntax.outs) {
        line.value.rewrite(&mut |part| {
            if let ExprKind::Var { name, shift, .. } = &mut part.kind
                && name == copy
                && let Some(lag) = lag_of(shift)
            {
                *name = original.clone();
                *shift = earlier(lag + back);
            }
        });
    }
    for line in syntax.inits.iter_mut().filter(|line| line.name == *copy) {
        line.name = original.clone();
        line.lag += back as usize;
        line.range = None;
    }
    Some((map.derive(syntax).ok()?, format!("The state {copy} only holds an earlier value of {original}.")))
}

fn earlier(lag: i64) -> Shift {
    if lag == 0 { Shift::Now } else { Shift::Lag(Box::new(Expr::whole(lag))) }
}

/// The equations whose difference quotients have no limit while the earlier values are free.
fn unsettled(map: &Model, small: &str, step: &Expr) -> Result<Vec<Definition>> {
    let mut reader = LineReader::new(map, None)?;
    reader.opens_updates = true;
    let mut lines = Vec::new();
    // A small parameter or a step that will not do is reported when the limit is taken.
    if let (Some(var), Some(per_step)) =
        (reader.read(&Expr::name(small))?.as_var(), reader.read(step)?.inverse())
    {
        for line in &map.syntax().equations {
            let own = reader.read(&left_side(line))?;
            let quotient = (reader.read(&line.value)? - &own) * &per_step;
            let limits = Asymptotics::new(&reader, var);
            let rate = Walls::new(&reader, &limits).rate(&quotient, own.as_var(), line.value.span);
            lines.extend(rate.is_err().then(|| line.clone()));
        }
    }
    Ok(lines)
}

/// The same map with the state `rate` = (x − x(t−1))/step in place of the earlier values of `name`.
fn with_difference(map: &Model, name: &Name, rate: &str, step: &Expr) -> Result<Model> {
    let mut syntax = map.syntax().clone();
    for line in syntax.equations.iter_mut().chain(&mut syntax.lets).chain(&mut syntax.outs) {
        line.value.rewrite(&mut |part| {
            let ExprKind::Var { name: read, subscripts, shift: Shift::Lag(lag) } = &part.kind else { return };
            let Some(lag) = map.constant(lag).ok().filter(|_| read == name) else { return };
            let difference = |back: i64| {
                let shift = earlier(back);
                step.clone()
                    * ExprKind::Var { name: rate.into(), subscripts: subscripts.clone(), shift }.into()
            };
            let now = Expr::element(name, subscripts.clone());
            *part = (0..lag as i64).fold(now, |value, back| value - difference(back)).at(part.span);
        });
    }
    for line in map.syntax().equations.iter().filter(|line| line.name == *name) {
        let value = ((next(left_side(line)) - left_side(line)) / step.clone()).at(line.value.span);
        syntax.equations.push(Definition { name: rate.into(), value, comment: None, ..line.clone() });
    }
    syntax.inits.retain(|line| line.name != *name || line.lag == 0);
    let length = map.constant(step)?;
    let mut history = Expander::new(map, Numeric);
    let elements = map.states().iter().enumerate().filter(|(_, element)| map.parts_of(**element).0 == name);
    for (state, &element) in elements {
        for lag in 0..map.lags()[state].max(1) {
            let change = history.initial(state, lag)? - history.initial(state, lag + 1)?;
            let whole_line = DeclaredRange::open(-Expr::from(ExprKind::Infinity), ExprKind::Infinity.into());
            let line = line_for(map, element, rounded(change / length));
            syntax.inits.push(Definition {
                name: rate.into(),
                lag,
                range: (lag == 0).then_some(whole_line),
                ..line
            });
        }
    }
    Ok(map.derive(syntax)?)
}
