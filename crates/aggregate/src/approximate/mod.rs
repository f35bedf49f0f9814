//! The reduced model with the least error, where none is exact: the approximate aggregation of Iwasa, Levin and
//! Andreasen (1989), with the least squares taken over sampled states and runs.

mod fit;
mod grouping;
mod least_squares;
mod residuals;
mod terms;
mod trials;
mod validation;

use verhulst_algebra::{Field, Modular};
use verhulst_model::{Model, Syntax};
use verhulst_numerics::Random;
use verhulst_study::{Error, Result};
use verhulst_words::counted;

use self::fit::Approximation;
use self::grouping::Clustering;
use self::trials::Experiment;
use self::validation::{agrees, validate};
use crate::answer::Aggregation;
use crate::closure::seems_closed;
use crate::expansion::TapeExpansion;
use crate::full::FullModel;
use crate::into::{Choice, present_chart};
use crate::jacobian::ModularJacobian;
use crate::naming::{classes, kinds};
use crate::options::{AggregateOptions, AggregateOver};
use crate::partition::{Groups, coarsest};
use crate::phrases;
use crate::reduced::{self, line};
use crate::tape::{ExactTape, ParameterMode};
use crate::variables::{Request, sums, unnamed, values};

/// Without a size, the fewest groups with a smaller error than this are taken, up to `MOST_TRIED` of them.
const GOOD: f64 = 0.05;
const MOST_TRIED: usize = 12;
/// Suggesting groups takes cubic time.
const MOST_GROUPED: usize = 1000;
const MOST_FITTED: usize = 200;

pub(crate) fn approximate(
    full: &FullModel,
    requests: &[Request],
    options: &AggregateOptions,
) -> Result<Aggregation> {
    let experiment = Experiment::new(full, options)?;
    let tape = ExactTape::new(full.model, ParameterMode::Rounded)?;
    let (choice, others) = match options.into.is_empty() {
        true => {
            let mut ranked = suggest(full, &tape, &experiment, requests, options.size)?;
            (Choice::keeping(full, unnamed(&sums(&ranked.remove(0).0)), requests)?, ranked)
        }
        false => (Choice::new(full, requests)?, Vec::new()),
    };
    let macros = &choice.macros;
    let effect = phrases::effect(full, macros.len());
    let may_close = full.is_small() || seems_closed(full, &full.present, macros) != Some(false);
    let closure = may_close.then(|| choice.prove(full).ok().flatten()).flatten();
    let exact = closure.and_then(|closure| {
        let claim = format!("No approximation is needed: these close exactly, and take {effect}");
        let mut answer = choice.exact(full, closure, &claim).ok()?;
        Some(validate(&mut answer, full, macros, &experiment).map(|()| answer))
    });
    let is_proved = exact.is_some();
    // The region may reach beyond the ranges that the proof rests on.
    let mut answer = if let Some(exact) = exact.transpose()?.filter(agrees) {
        exact
    } else {
        check_size(macros.len())?;
        let mut fit = Approximation::new(full, &tape, macros, &experiment)?;
        let fits_runs = fit.refine(experiment.over)?;
        let summary = format!("This approximation takes {effect}.");
        let mut answer = Aggregation::new(full.model, false, macros.len(), summary);
        answer.define(full, macros);
        let runs = counted(experiment.training.runs.len(), "run");
        let place = match experiment.over {
            AggregateOver::Region => "in the rates, over the region".to_owned(),
            _ if fits_runs => format!("along {runs} from the region"),
            _ => format!("in the rates, along {runs} from the region"),
        };
        answer.say(format!("Its constants give the least squared error {place}."));
        answer.attach(full, macros, with_outputs(full, &choice, fit.finished()?)?);
        validate(&mut answer, full, macros, &experiment)?;
        if is_proved {
            answer.say("These close exactly within the ranges that the equations keep, but the region goes beyond them.");
        }
        answer
    };
    let others = others.into_iter().map(|(groups, error)| (groups, Some(error))).collect();
    answer.offer(full, "Other groupings, with their errors after a first fit:", others);
    Ok(answer)
}

fn check_size(size: usize) -> Result<()> {
    if size > MOST_FITTED {
        let message = format!("an approximate model can have at most {MOST_FITTED} states, not {size}");
        return Err(Error::input(message));
    }
    Ok(())
}

/// Groupings with their errors on the training runs. The first is the one to use.
fn suggest(
    full: &FullModel,
    tape: &ExactTape,
    experiment: &Experiment,
    requests: &[Request],
    size: Option<usize>,
) -> Result<Vec<(Groups, f64)>> {
    let count = full.size();
    if count > MOST_GROUPED {
        let message =
            format!("groups are suggested among at most {MOST_GROUPED} states, and this model has {count}");
        return Err(Error::input(message).help("give the groups with --into"));
    }
    let apart = kept_apart(full, requests)?;
    if apart.len() >= count {
        return Err(Error::input(match count {
            1 => "a model of one state cannot be made smaller",
            _ => "keeping these leaves no two states to merge",
        }));
    }
    let (least, most) = match size {
        Some(size) if (apart.len()..count).contains(&size) => check_size(size).map(|()| (size, size))?,
        Some(size) => {
            let help = format!("choose from {} to {}", apart.len(), count - 1);
            return Err(Error::input(format!("--size {size} is out of reach")).help(help));
        }
        None => {
            // The total of unlike kinds often closes, and says nothing.
            let kinds = kinds(full.model).len();
            let least = if kinds < count { kinds } else { 2.min(count - 1) }.max(apart.len());
            (least, (least + MOST_TRIED - 1).min(count - 1))
        }
    };
    let exact = [apart.clone(), kinds(full.model)].map(|start| coarsest(&full.present, &start, &[]));
    let mut best: Vec<(Groups, f64)> = Vec::new();
    let cuts = Clustering::new(full, &experiment.training.samples, &apart)?.cuts(least, most);
    for mut groupings in cuts.into_iter().rev() {
        for exact in exact.iter().take(if requests.is_empty() { 2 } else { 1 }) {
            if exact.len() == groupings[0].len() && !groupings.contains(exact) {
                groupings.insert(0, exact.clone());
            }
        }
        let score = |groups: Groups| {
            let choice = Choice::keeping(full, unnamed(&sums(&groups)), &[])?;
            Ok((groups, Approximation::new(full, tape, &choice.macros, experiment)?.error()?))
        };
        let mut ranked: Vec<(Groups, f64)> = groupings.into_iter().map(score).collect::<Result<_>>()?;
        ranked.sort_by(|a, b| a.1.total_cmp(&b.1));
        if best.first().is_none_or(|best| ranked[0].1 < best.1) {
            best = ranked;
        }
        if best[0].1 < GOOD {
            break;
        }
    }
    Ok(best)
}

/// The classes of states that every observable treats alike.
fn kept_apart(full: &FullModel, requests: &[Request]) -> Result<Groups> {
    if !requests.is_empty() {
        values(full, requests)?;
    }
    let tape = &full.present;
    let mut random = Random::new(6);
    let weighted = |request: &Request| (tape.outputs[&request.output], Modular::random(&mut random));
    let mixture: Vec<_> = requests.iter().map(weighted).collect();
    let gradients = ModularJacobian::new(tape, &mut random).gradients(mixture);
    let mut slopes = vec![Modular::zero(); full.size()];
    gradients.into_iter().flatten().for_each(|(state, slope)| slopes[state] = slope);
    Ok(classes(slopes.into_iter()))
}

/// Adds the outputs that the macro-variables determine.
fn with_outputs(full: &FullModel, choice: &Choice, mut syntax: Syntax) -> Result<Model> {
    let (_, chart) = present_chart(full, &choice.macros)?;
    let mut expansion = TapeExpansion::new(full, &full.present, chart.slots.clone());
    let outputs = choice.outputs.iter().filter_map(|(label, output)| {
        let value = chart.express(full, expansion.value(full.present.outputs[output])?)?;
        Some(line(label, full.system.write(&value)))
    });
    syntax.outs =
        full.budget(2_000_000).run("rewriting the outputs", || outputs.collect()).unwrap_or_default();
    reduced::checked(syntax)
}
