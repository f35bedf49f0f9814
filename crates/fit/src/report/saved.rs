//! The fitted model, to keep.

use verhulst_model::{Model, Quantity};
use verhulst_study::Result;

use super::Estimate;
use crate::problem::{Mode, Problem};
use crate::wording::brief;

/// What is separate for each replicate takes the first one's value.
pub(super) fn fitted_model(problem: &Problem, estimates: &[Estimate]) -> Result<Model> {
    let (Problem { model, design, .. }, first) = (problem, &problem.design.courses[0]);
    let mut values = Vec::new();
    if design.mode == Mode::OneStep && first.stops[0].time == first.start {
        values
            .extend(first.stops[0].measured.iter().map(|&(state, value)| (Quantity::Initial(state), value)));
    }
    values.extend(
        problem.free.iter().zip(problem.unknowns_of(0)).map(|(&quantity, k)| (quantity, estimates[k].value)),
    );
    let fitted = model.with_values(&values)?;

    // The other comments spoke of the old values.
    let mut syntax = fitted.syntax().clone();
    syntax.comments.truncate(1);
    let replicate = if first.label.is_empty() {
        String::new()
    } else {
        format!(", with the values of replicate {}", first.label)
    };
    syntax.comments.push(format!(
        "Fitted to {} with {} noise{replicate}. 95% intervals:",
        design.file,
        problem.likelihood.noise.name()
    ));
    syntax.comments.extend(estimates.iter().map(|Estimate { name, interval, .. }| {
        format!("  {name}: {} to {}", brief(interval.0), brief(interval.1))
    }));
    if syntax.comments.len() == estimates.len() + 1 {
        syntax.comments.insert(0, "A fitted model".into());
    }
    Ok(fitted.derive(syntax)?)
}
