//! Aggregation: a small model whose states are functions of a large model's.
//!
//! Macro-variables y = g(x) *close* when `Dg·f` (in a map, `g∘f`) is a function of y alone. This is the perfect
//! aggregation of Iwasa, Andreasen and Levin (1987), which chemists call exact lumping. Searches run modulo a prime on a
//! tape of the equations as written; whatever is called exact is then proved in exact arithmetic.

mod answer;
mod approximate;
mod chart;
mod check;
mod closure;
mod conditions;
mod expansion;
mod findings;
mod full;
mod into;
mod jacobian;
mod keep;
mod merge;
mod naming;
mod obstruction;
mod options;
mod partition;
mod phrases;
mod picture;
mod reduced;
mod runs;
mod subspace;
mod tape;
mod variables;
mod witness;

use verhulst_model::Model;
use verhulst_study::Result;

pub use answer::Aggregation;
pub use options::{AggregateOptions, AggregateOver};

pub fn aggregate(model: &Model, options: &AggregateOptions) -> Result<Aggregation> {
    options.check()?;
    let texts = if options.into.is_empty() { &options.keep } else { &options.into };
    let (extended, requests) = variables::read_requests(model, texts)?;
    let (held, diagonals) = conditions::held(&extended, options)?;
    let outputs = extended.outputs().iter().filter(|&&output| model.declares(extended.parts_of(output).0));
    let full = full::FullModel::new(&extended, held, outputs.copied().collect())?;
    let mut answer = match () {
        () if options.approximate => approximate::approximate(&full, &requests, options),
        () if options.conditions => conditions::conditions(&full, &requests, &diagonals),
        () if !options.into.is_empty() => into::decide(&full, &into::Choice::new(&full, &requests)?),
        () if !options.keep.is_empty() => keep::keep(&full, &requests, model),
        () => merge::merge(&full),
    }?;
    let unused = full.unused_ranges();
    if !unused.is_empty() {
        unused.iter().for_each(|sentence| answer.say(phrases::sentences(sentence)));
        answer.findings.unused_ranges = Some(unused);
    }
    if !options.hold.is_empty() {
        answer.say(format!("Held at their present values: {}.", options.hold.join(", ")));
    }
    Ok(answer)
}
