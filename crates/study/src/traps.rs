//! Sentences for traps that show only once a model is run. Each names the mend.

use verhulst_model::{Expr, ExprKind, Model, Relation, Trigger};

/// In periods: far above the rounding of a quotient, and far below any offset that is meant.
const AT_FIRING: f64 = 1e-9;

/// For a `when` that was true at the start, and never fired.
pub fn idle_event(model: &Model, event: usize) -> String {
    let line = &model.syntax().events[event];
    let text = line.to_string();
    let (trigger, jumps) = text.split_once(": ").unwrap_or_default();
    let time = match &line.trigger {
        Trigger::When(Expr {
            kind: ExprKind::Compare(Relation::Greater | Relation::GreaterEqual, a, b),
            ..
        }) if a.kind == ExprKind::Time => {
            format!("for a set time, the start included, write `at {b}: {jumps}`")
        }
        _ => format!("to act at the start too, add `at {}: {jumps}`", Expr::number(model.start_time())),
    };
    format!(
        "`{trigger}` is true from the start and never fired, since a `when` fires only as it turns true; {time}"
    )
}

/// For a running total that `read` reads, if an event has just emptied it at most of these times.
pub fn emptied_counter(model: &Model, read: &Expr, times: &[f64]) -> Option<String> {
    let syntax = model.syntax();
    syntax.events.iter().find_map(|event| {
        let fires_at = |time: f64| match &event.trigger {
            Trigger::Every { period, first } => {
                let first = first.as_ref().map_or(Ok(model.start_time()), |first| model.constant(first));
                let periods = first.and_then(|first| Ok((time - first) / model.constant(period)?));
                periods.is_ok_and(|count| (count - count.round()).abs() < AT_FIRING)
            }
            Trigger::At(all) => all.iter().any(|at| model.constant(at).is_ok_and(|at| at == time)),
            Trigger::Steady | Trigger::When(_) => false,
        };
        let is_due = 2 * times.iter().filter(|&&time| fires_at(time)).count() > times.len();
        let mut emptied = event.jumps.iter().filter(|jump| is_due && jump.value.as_number() == Some(0.0));
        emptied.find_map(|jump| {
            let name = &jump.name;
            let is_it = |part: &Expr| matches!(&part.kind, ExprKind::Var { name: own, .. } if own == name);
            let rate = &syntax.equations.iter().find(|line| line.name == *name)?.value;
            (model.reads(read, is_it) && !model.reads(rate, is_it)).then(|| {
                format!(
                    "{name} is read just after `{event}` has emptied it, so it is 0 in the rows; for the count between \
                     rows, write `incidence({rate})` in place of {name}, and drop {name} and its reset"
                )
            })
        })
    })
}
