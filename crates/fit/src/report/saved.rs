//! The fitted model, to keep.

use verhulst_model::{Definition, Expr, Feature, Input, Model, Quantity, Span};
use verhulst_study::Result;
use verhulst_table::{Calendar, TimeUnit};
use verhulst_words::{brief, comma_list, listed};

use crate::Estimate;
use crate::problem::{FitMode, FitProblem};

/// What is separate for each replicate takes the first one's value.
pub(super) fn fitted_model(problem: &FitProblem, estimates: &[Estimate]) -> Result<Model> {
    let FitProblem { model, design, free, likelihood, .. } = problem;
    let first = &design.runs[0];
    let is_given = design.mode == FitMode::OneStep && first.stops[0].time == first.start;
    let given = first.stops[0].measured.iter().filter(|_| is_given);
    let mut values: Vec<_> = given.map(|&(state, value)| (Quantity::Initial(state), value)).collect();
    values
        .extend(free.iter().zip(problem.unknowns_of(0)).map(|(&quantity, k)| (quantity, estimates[k].value)));
    // A treatment becomes the input's value.
    let treatment = |(line, input): (&Definition, &Input)| {
        let all = input.table.as_ref()?.replicates.first().filter(|all| all[0].times.is_empty())?;
        let values = comma_list(all.iter().map(|samples| Expr::number(samples.values[0])));
        Some(if line.subscripts.is_empty() {
            format!("{}={values}", line.name)
        } else {
            format!("{}=[{values}]", line.name)
        })
    };
    let fitted =
        model.with_settings(&Vec::from_iter(model.inputs().filter_map(treatment)))?.with_values(&values)?;

    // The other comments spoke of the old values.
    let mut syntax = fitted.syntax().clone();
    syntax.comments.truncate(1);
    if design.mode == FitMode::Pairs && !model.is_stepped() && syntax.time.is_some() {
        syntax.time = Some(<[f64; 2]>::from(design.span()).map(Expr::number).into());
    }
    // Years need no calendar to be understood.
    let is_needed = |calendar: &&Calendar| calendar.unit() != TimeUnit::Year || model.has(Feature::At);
    let calendar =
        design.calendar.as_ref().filter(is_needed).map(|calendar| (calendar.text(), Span::default()));
    syntax.calendar = calendar.or(syntax.calendar).filter(|_| design.timeline.is_identity());
    if syntax.comments.is_empty() {
        syntax.comments.push("A fitted model".into());
    }
    let replicate = match &*first.label {
        "" => String::new(),
        label => format!(", with the values of replicate {label}"),
    };
    let mut noises = Vec::from_iter(likelihood.pools.iter().map(|pool| pool.name()));
    noises.dedup();
    let noise = listed(noises);
    syntax.comments.push(format!("Fitted to {} with {noise} noise{replicate}. 95% intervals:", design.file));
    for Estimate { name, interval: (low, high), .. } in estimates {
        syntax.comments.push(format!("  {name}: {} to {}", brief(*low), brief(*high)));
    }
    Ok(fitted.derive(syntax)?)
}
