//! The continuum limit, from a map to a flow: the limit of (x⁺ − x)/step as a small parameter tends to zero.
//!
//! It is the constant term of a series in that parameter. A negative power means that there is no limit.

mod asymptotics;
mod lags;
mod period;
mod premises;
mod series;
mod walls;

use std::collections::BTreeSet;

use verhulst_algebra::Fraction;
use verhulst_model::{Builtin, Definition, Equations, Expr, ExprKind, Factor, Model, Name, Shift};
use verhulst_symbolic::Symbol;

use self::asymptotics::Asymptotics;
use self::lags::Closed;
use self::walls::{NoRate, Walls};
use crate::change::{self, SubOption};
use crate::discretize::STEP;
use crate::edit::{defined_names, defines, left_side, prune, reads, retime, rounded};
use crate::flatten::keeping_indices;
use crate::reader::LineReader;
use crate::{Derivation, Error, Result, budgeted, refusal};

/// Remarks of one kind that are made, however many equations call for them.
const MOST_SAID: usize = 4;

#[derive(Clone, Debug, Default, clap::Args)]
#[non_exhaustive]
pub struct ContinuizeOptions {
    /// The parameter that tends to zero: one of the map's, or a new one [default: dt, or eps if --sub uses it]
    #[arg(long, value_name = "NAME")]
    pub small: Option<String>,
    /// Scale a state or parameter, as in "x = eps*S" or "a = 1 - eps*s" (repeatable)
    #[arg(long, value_name = "OLD = NEW", allow_hyphen_values = true)]
    pub sub: Vec<String>,
    /// The time that one step of the map takes, as in "eps^2" [default: the small parameter]
    #[arg(long, value_name = "EXPR")]
    pub step: Option<String>,
    /// Take N steps at a time, near a map that moves each state to the next of a cycle
    #[arg(long, value_name = "N", conflicts_with_all = ["small", "sub", "step"])]
    pub period: Option<usize>,
}

/// The flow that a map tends to. With no options this undoes [`discretize`](crate::discretize).
pub fn continuize(model: &Model, options: &ContinuizeOptions) -> Result<Derivation> {
    budgeted("taking the continuum limit", || match options.period {
        Some(period) => period::averaged(model, period),
        None => {
            let (map, small, step) = scaled(model, options)?;
            premises::on_kept_ranges(model, &map, |map| {
                keeping_indices(map, |map| {
                    limit(model, &lags::closed(map, &small, &step)?, &small, &step, &options.sub)
                })
            })
        }
    })
}

/// The map in the new names with the time of the flow, the small parameter, and the time of one step.
fn scaled(model: &Model, options: &ContinuizeOptions) -> Result<(Model, Name, Expr)> {
    let written: Vec<SubOption> =
        options.sub.iter().map(|text| SubOption::parse(model, text)).collect::<Result<_>>()?;
    let is_used = |name: &str| written.iter().any(|sub| sub.right.mentions(name));
    let is_parameter = |name: &str| {
        model.syntax().params.iter().any(|line| *line.name == *name && line.subscripts.is_empty())
    };
    let guess = ["eps", "ε"].into_iter().find(|name| is_used(name)).unwrap_or(STEP);
    let small: Name = options.small.as_deref().unwrap_or(guess).into();
    if !is_parameter(&small) && (model.declares(&small) || !is_used(&small)) {
        let message =
            format!("nothing tends to zero: the map has no parameter `{small}`, and no --sub brings it in");
        let help = "name the map's step with `--small h`, scale with `--small eps --sub \"x = eps*S\"`, or use `--period N` for a life cycle";
        return Err(Error::input(message).help(help));
    }
    let changes = change::changes(model, written, Some(&small))?;
    let mut syntax = change::apply(model, &changes);
    if !defines(&syntax.params, &small) {
        syntax.params.push(Definition::new(&small, Expr::whole(1)));
    }
    let changed = model.derive(syntax)?;
    let following = changed.downstream([small.clone()]);
    let follows = |expr: &Expr| reads(expr, |name| following.contains(name));
    let starts = changed.syntax().inits.iter().filter(|line| follows(&line.value));
    let new = changes.iter().filter_map(|change| change.new.clone());
    let mut syntax =
        change::freeze(&changed, new.chain(starts.map(|line| line.name.clone())).chain([small.clone()]));
    let step = changed.expression(options.step.as_deref().unwrap_or(&small))?;
    let length = changed.constant(&step)?;
    if length < 0.0 {
        return Err(Error::input(format!(
            "the step `{step}` is negative, but it is the time that one step takes"
        )));
    }
    retime(&mut syntax, &(Expr::from(ExprKind::Time) / step.clone()));
    let written = syntax.time.take().filter(|(start, _)| start.as_number() == Some(0.0));
    let written = written.and_then(|(start, end)| Some([start, duration(&end, &step)?]));
    let time = model.time().filter(|_| length > 0.0);
    let time = written.or(time.map(|(start, end)| [rounded(start * length), rounded(end * length)]));
    // It stays a map for now, whose time counts steps.
    syntax
        .outs
        .extend(SPAN.iter().zip(time.into_iter().flatten()).map(|(name, end)| Definition::new(name, end)));
    for line in &mut syntax.params {
        line.range.take_if(|range| follows(&range.low) || follows(&range.high) || line.name == small);
    }
    Ok((model.derive(syntax)?, small, step))
}

/// The flow's span travels with the map as two outputs, under names that no model can declare.
const SPAN: [&str; 2] = ["start of the flow", "end of the flow"];

/// T, from the `ceil(T/dt)` steps that `discretize` writes.
fn duration(steps: &Expr, step: &Expr) -> Option<Expr> {
    let ExprKind::Call(Builtin::Ceil, arguments) = &steps.kind else { return None };
    let ExprKind::Product(factors) = &arguments[0].kind else { return None };
    match &factors[..] {
        [(_, length), (Factor::Over, divisor)] if divisor == step => Some(length.clone()),
        _ => None,
    }
}

fn limit(source: &Model, closed: &Closed, small: &Name, step: &Expr, subs: &[String]) -> Result<Derivation> {
    let map = &closed.map;
    let mut reader = LineReader::new(map, None)?;
    reader.opens_updates = true;
    let var = reader.read(&Expr::name(small))?.as_var().filter(|&var| reader.is_parameter(var));
    let var = var
        .ok_or_else(|| Error::input(format!("`{small}` is a size or subscript, and cannot tend to zero")))?;
    let per_step = reader.read(step)?.inverse().filter(|inverse| reader.leaves(inverse).contains(&var));
    let per_step = per_step
        .ok_or_else(|| Error::input(format!("the step `{step}` must tend to zero with `{small}`")))?;
    let mut syntax = map.syntax().clone();
    let mut span = syntax.outs.extract_if(.., |line| SPAN.contains(&&*line.name)).map(|line| line.value);
    syntax.time = span.next().zip(span.last());
    syntax.equations.retain(|line| reader.read(&left_side(line)).is_ok());
    let change =
        |line: &Definition| Ok((reader.read(&line.value)? - reader.read(&left_side(line))?) * &per_step);
    let rates: Vec<Fraction> = syntax.equations.iter().map(change).collect::<Result<_>>()?;
    let limits = Asymptotics::new(&reader, var);

    let mut walls = Walls::new(&reader, &limits);
    let mut frozen = Vec::new();
    for (line, rate) in syntax.equations.iter_mut().zip(&rates) {
        let name = left_side(line);
        let found = walls.rate(rate, reader.read(&name)?.as_var(), line.value.span).map_err(|why| match why {
            NoRate::Failed(error) => error,
            NoRate::Diverges(power, lead) => {
                let growth = format!("({})/{}", limits.write(&lead), limits.power(-power));
                let message = format!("the rate of {name} diverges: ({name}(t+1) - {name})/{step} grows like {growth}");
                let help = format!(
                    "a step must change `{name}` by no more than order {step}: scale the states or parameters with --sub, or give a longer --step"
                );
                refusal(map, line.value.span, message, help)
            }
        })?;
        line.value = limits.write(&found);
        if found.is_zero() && !reader.vanishes(rate) {
            frozen.push((name, limits.leading(rate, 2 * limits.unit, line.span)));
        }
    }
    let order = |(name, lead): &(Expr, Option<(i32, Fraction)>)| match lead {
        Some((power, lead)) => {
            format!("the rate of {name} vanishes like {}*({})", limits.power(*power), limits.write(lead))
        }
        None => format!("the rate of {name} vanishes with {small}"),
    };
    let orders: Vec<String> = frozen.iter().take(MOST_SAID).map(order).collect();
    let degenerate = format!("the limit is degenerate: {}", orders.join("; "));
    if !frozen.is_empty() && syntax.equations.iter().all(|line| line.value.as_number() == Some(0.0)) {
        let slower = frozen.iter().filter_map(|frozen| Some(frozen.1.as_ref()?.0)).min();
        let help = slower.map_or("scale fewer of the rates".into(), |power| {
            format!("a slower clock shows what is left: --step \"{step}*{}\"", limits.power(power))
        });
        return Err(Error::math(degenerate).help(help));
    }

    let following = map.downstream([small.clone()]);
    let mut lost = BTreeSet::new();
    let lines = syntax.lets.iter_mut().chain(&mut syntax.outs).chain(&mut syntax.params);
    for line in lines.filter(|line| following.contains(&line.name)) {
        match reader.read(&line.value).ok().and_then(|value| limits.leading(&value, 0, line.span)) {
            Some((0, value)) if line.name != *small => line.value = limits.write(&value),
            _ => drop(lost.insert(line.name.clone())),
        }
    }
    let mut notes =
        vec![format!("The limit as {small} tends to 0, with each step of the map taking the time {step}.")];
    notes.extend(closed.notes.clone());
    let has_walls = !walls.notes.is_empty();
    let warnings: Vec<String> = walls.warnings.into_iter().take(MOST_SAID).collect();
    notes.extend(walls.notes.into_iter().take(MOST_SAID).chain(warnings.clone()));
    if !subs.is_empty() {
        notes.push(format!("Scalings: {}.", subs.join(", ")));
        notes.push(format!("New values match the map's at {small} = {}.", Expr::number(reader.present(var))));
    }
    for name in defined_names(&syntax.outs).iter().filter(|name| lost.contains(*name)) {
        notes.push(format!("The output {name} has no finite, nonzero limit and is left out."));
    }
    for list in [&mut syntax.lets, &mut syntax.outs, &mut syntax.params] {
        list.retain(|line| !lost.contains(&line.name));
    }
    // A new value that is left does not depend on the step, and so is the present one.
    for expr in syntax.expressions_mut() {
        expr.rewrite(&mut |part| {
            if let ExprKind::Var { shift, .. } = &mut part.kind {
                *shift = Shift::Now;
            }
        });
    }
    syntax.form = Equations::Derivatives;
    prune(&mut syntax, |name| following.contains(name));
    let degenerate = (!frozen.is_empty()).then_some(degenerate);
    notes.extend(degenerate.iter().map(|reason| format!("Note that {reason}.")));
    let uses_signs = (0..reader.count()).map(|var| reader.symbol(var)).any(|symbol| {
        matches!(*symbol, Symbol::Call(Builtin::Max | Builtin::Min | Builtin::Abs, _) | Symbol::Power(..))
    });
    let assumptions = if uses_signs || has_walls { reader.assumptions(&rates) } else { Vec::new() };
    Ok(Derivation {
        degenerate,
        warnings,
        ..Derivation::new(source, syntax, "continuum limit", notes, assumptions)?
    })
}
