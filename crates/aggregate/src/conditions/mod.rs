//! The conditions on the parameters under which macro-variables close.

mod case;
mod ranges;
mod search;
mod solver;

use rustc_hash::FxHashSet;
use verhulst_algebra::{Fraction, Poly};
use verhulst_model::{Element, Model, Quantity};
use verhulst_study::{Error, Result};
use verhulst_words::{counted, in_full};

use self::case::ParameterCase;
use crate::answer::Aggregation;
use crate::full::FullModel;
use crate::into::{Choice, decide};
use crate::options::AggregateOptions;
use crate::phrases::sentences;
use crate::variables::{Request, used_states};

/// The parameters that stand for their values, and in words the diagonals among them. A diagonal of ones or
/// zeros is as a rule a convention, such as "a species' effect on itself is 1", and no free parameter.
pub(crate) fn held(model: &Model, options: &AggregateOptions) -> Result<(FxHashSet<Element>, Vec<String>)> {
    let mut held = FxHashSet::default();
    let mut diagonals = Vec::new();
    for text in &options.hold {
        for quantity in model.quantities(text)? {
            let Quantity::Parameter(element) = quantity else {
                return Err(Error::input(format!("--hold takes parameters, but `{text}` is a state")));
            };
            held.insert(element);
        }
    }
    let mut seen = FxHashSet::default();
    let matrices =
        model.syntax().params.iter().filter(|line| line.subscripts.len() == 2 && seen.insert(&line.name));
    for line in matrices.filter(|_| options.conditions && !options.free_diagonals) {
        let is_diagonal = |&element: &Element| matches!(model.parts_of(element).1[..], [i, j] if i == j);
        let (diagonal, rest): (Vec<_>, Vec<_>) = model.elements(&line.name).partition(is_diagonal);
        let is_all =
            |level: f64| diagonal.iter().all(|&element| model.value(Quantity::Parameter(element)) == level);
        let is_square = diagonal.len() > 1 && rest.len() == diagonal.len() * (diagonal.len() - 1);
        if let Some(level) = [1.0, 0.0].into_iter().find(|&level| is_square && is_all(level)) {
            diagonals.push(format!("{}[i,i] = {}", line.name, in_full(level)));
            held.extend(diagonal);
        }
    }
    Ok((held, diagonals))
}

pub(crate) fn conditions(
    full: &FullModel,
    requests: &[Request],
    diagonals: &[String],
) -> Result<Aggregation> {
    let choice = Choice::new(full, requests)?;
    let found = search::cases(full, &choice.macros)?;
    let mut cases: Vec<(Vec<WrittenCondition>, bool)> =
        found.cases.iter().map(|(case, is_attained)| (written(full, case), *is_attained)).collect();
    cases.sort_by_key(|(case, _)| case.len());
    let holds = |case: &(Vec<WrittenCondition>, bool)| case.0.iter().all(|condition| condition.holds);

    let mut answer = decide(full, &choice).unwrap_or_else(|_| {
        Aggregation::new(full.model, cases.iter().any(holds), choice.macros.len(), String::new())
    });
    let when = if found.is_complete { "exactly when" } else { "when" };
    let now = match answer.exact {
        true if cases.iter().any(holds) => "They close at the present values.",
        true => "The present values do not meet this, but they close there too.",
        false => "The present values do not meet this.",
    };
    let summary = match &cases[..] {
        [] if found.is_complete => {
            "The macro-variables close for no parameter values within the ranges.".into()
        }
        [] if answer.exact => {
            "The macro-variables close at the present values, but no general condition was found.".into()
        }
        [] => "No parameter values were found at which the macro-variables close.".to_owned(),
        [(case, _)] if case.is_empty() => "The macro-variables close for all parameter values.".to_owned(),
        [(case, _)] if case.len() == 1 => format!("The macro-variables close {when} {}. {now}", case[0].text),
        [(case, _)] => format!("The macro-variables close {when} {} conditions hold. {now}", case.len()),
        _ => format!("The macro-variables close {when} one of {} cases holds. {now}", cases.len()),
    };
    answer.prose = Some(sentences(&summary));
    answer.verdict = Some(summary);
    for (number, (case, is_attained)) in (1..).zip(&cases) {
        if cases.len() > 1 {
            answer.say(format!("Case {number}, with {}:", counted(case.len(), "condition")));
        }
        let width = case.iter().map(|condition| condition.text.chars().count()).max().unwrap_or(0);
        for WrittenCondition { text, holds } in case {
            answer.say(format!("  {text:width$}    {}", if *holds { "holds now" } else { "fails now" }));
        }
        if !is_attained {
            answer
                .say("  No values within the ranges were found that meet this, though none were ruled out.");
        }
    }
    if found.has_stopped {
        answer.say(
            "Each case suffices. The search stopped at its budget, so there may be more; --hold shortens it.",
        );
    } else if !found.is_complete && cases.is_empty() {
        answer.say("Where functions such as exp, max or roots occur, the search may miss some.");
    } else if !found.is_complete {
        answer.say(
            "Each case suffices. Where functions such as exp or roots occur, there may be further cases.",
        );
    }
    let used = used_states(full, &choice.macros);
    if let Some(state) = (0..full.size()).find(|state| cases.is_empty() && !used.contains(state)) {
        answer.suggest_keeping(&full.state_name(state));
    }
    if !diagonals.is_empty() {
        answer.say(format!("Holds {}, unless --free-diagonals is given.", diagonals.join(" and ")));
    }
    answer.assume(match choice.uses_signs(full) {
        true => full.premises(true),
        false => full.system.assumptions(&found.parameters),
    });
    let columns = |case: Vec<WrittenCondition>| case.into_iter().map(|each| (each.text, each.holds)).unzip();
    let (texts, met) = cases.into_iter().map(|case| columns(case.0)).unzip();
    answer.findings.conditions = Some(texts);
    answer.findings.conditions_met = Some(met);
    answer.findings.is_complete = Some(found.is_complete);
    Ok(answer)
}

struct WrittenCondition {
    text: String,
    /// At the present values.
    holds: bool,
}

/// Denominators are cleared where they cannot vanish, so that `b = 2 - a` reads `a + b = 2`.
fn written(full: &FullModel, case: &ParameterCase) -> Vec<WrittenCondition> {
    let system = &full.system;
    let balanced = |zero: &Poly| system.sides(&zero.primitive().1.into());
    let mut equations: Vec<_> =
        case.rest.iter().map(|zero| (Fraction::from(zero.clone()), balanced(zero))).collect();
    for (&var, value) in &case.solved {
        let zero = Fraction::var(var) - value;
        let may_clear =
            value.as_constant().is_none() && system.sign(&value.denominator().clone().into()).is_nonzero();
        let sides =
            if may_clear { balanced(zero.numerator()) } else { (system.expr(var), system.write(value)) };
        equations.push((zero, sides));
    }
    equations.sort_by_cached_key(|(zero, _)| zero.vars());
    let condition = |(zero, (left, right)): (Fraction, _)| WrittenCondition {
        text: format!("{left} = {right}"),
        holds: full.at_present(&zero).is_some_and(|zero| system.vanishes(&zero)),
    };
    equations.into_iter().map(condition).collect()
}
