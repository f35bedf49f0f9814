//! The lines that a scheme writes, and the map that they make.

use std::cmp::min_by_key;
use std::collections::{BTreeMap, BTreeSet};

use verhulst_algebra::{Budget, Fraction, Range, Var};
use verhulst_model::{Builtin, Definition, Equations, Expr, ExprKind, Model};
use verhulst_symbolic::length;

use super::terms::AtZero;
use crate::edit::{equation_span, fresh, line_for, prune, replaced, retime};
use crate::reader::LineReader;
use crate::{Derivation, Result, refusal};

/// The name of the step.
pub(crate) const STEP: &str = "dt";

/// Enough for a polynomial of some ten thousand terms.
const ONE_RATE: Budget = Budget(1_000_000);

pub(super) const STAYS_POSITIVE: &str =
    "For every dt > 0, positive states stay positive and the fixed points are the flow's equilibria.";

/// What a scheme makes of a flow's equations.
#[derive(Default)]
pub(super) struct MapRules {
    equations: Vec<Definition>,
    lets: Vec<Definition>,
    pub params: Vec<Definition>,
    pub notes: Vec<String>,
    pub assumptions: Vec<String>,
    /// The kinds of loss that each state has.
    pub losses: BTreeSet<(AtZero, String)>,
    /// The values that have been given names.
    named: BTreeMap<Fraction, Fraction>,
    names: BTreeSet<String>,
    /// How often each hint has been numbered.
    uses: BTreeMap<String, usize>,
}

impl MapRules {
    pub fn note(&mut self, note: impl Into<String>) {
        self.notes.push(note.into());
    }

    pub fn set(&mut self, line: &Definition, value: Expr) {
        self.equations.push(Definition { value, ..line.clone() });
    }

    pub fn set_state(&mut self, model: &Model, state: usize, value: Expr) {
        self.equations.push(line_for(model, model.states()[state], value));
    }

    pub fn fresh(&mut self, model: &Model, hint: &str) -> String {
        let hint = hint.replace(['[', ','], "_").replace(']', "").replace('-', "m");
        let uses = self.uses.entry(hint.clone()).or_default();
        loop {
            *uses += 1;
            let name = fresh(model, &if *uses == 1 { hint.clone() } else { format!("{hint}_{uses}") });
            if self.names.insert(name.clone()) {
                return name;
            }
        }
    }

    /// The value, under a new `let` unless it is short.
    pub fn name(&mut self, reader: &LineReader, hint: &str, value: Fraction) -> Fraction {
        if value.size() <= 2 && value.vars().len() <= 4 { value } else { self.define(reader, hint, value) }
    }

    pub fn define(&mut self, reader: &LineReader, hint: &str, value: Fraction) -> Fraction {
        if let Some(known) = self.named.get(&value) {
            return known.clone();
        }
        let opened = reader.open(&value, &|var| !reader.moves(var) && reader.expr(var).as_name().is_none());
        let kept = reader.write(&value);
        let opened = opened.filter(|opened| *opened != value);
        let shortest =
            opened.iter().fold(kept, |kept, opened| min_by_key(kept, reader.write(opened), length));
        let name = self.declare(reader, hint, shortest);
        self.named.entry(value).or_insert(name).clone()
    }

    /// A new `let`.
    pub fn declare(&mut self, reader: &LineReader, hint: &str, value: Expr) -> Fraction {
        let name = self.fresh(reader.model(), hint);
        self.lets.push(Definition::new(&name, value));
        reader.leaf(Expr::name(&name), Range::default(), true)
    }

    pub fn into_map(self, flow: &Model, title: &str, dt: f64) -> Result<Derivation> {
        let mut syntax = flow.syntax().clone();
        syntax.form = Equations::Updates;
        syntax.equations = self.equations;
        let scalars = syntax.params.iter().take_while(|line| line.subscripts.is_empty()).count();
        syntax.params.insert(scalars, Definition::new(STEP, Expr::number(dt)));
        syntax.params.extend(self.params);
        syntax.lets.extend(self.lets);
        let elapsed = Expr::name(STEP) * ExprKind::Time.into();
        let start = syntax.time.clone().map(|time| time.0).filter(|start| start.as_number() != Some(0.0));
        retime(&mut syntax, &start.iter().fold(elapsed, |elapsed, start| start.clone() + elapsed));
        for line in &mut syntax.inits {
            line.value = replaced(&line.value, |part| start.clone().filter(|_| part.kind == ExprKind::Time));
        }
        syntax.time = syntax.time.map(|(_, end)| {
            let length = start.into_iter().fold(end, |end, start| end - start);
            (Expr::whole(0), Expr::call(Builtin::Ceil, vec![length / Expr::name(STEP)]))
        });
        prune(&mut syntax, |_| false);
        let divides = states_with(&self.losses, &[AtZero::Vanishes, AtZero::Persists])
            .map(|states| format!("The map divides by {states}, and so needs a start above zero there."));
        let crosses = states_with(&self.losses, &[AtZero::Persists]).map(|states| {
            format!("A loss of {states} does not stop at zero: the flow may cross zero, and the map would not follow it.")
        });
        let notes = self.notes.into_iter().chain(divides).chain(crosses.clone()).collect();
        let warnings = Vec::from_iter(crosses);
        Ok(Derivation { warnings, ..Derivation::new(flow, syntax, title, notes, self.assumptions)? })
    }
}

/// A state's rate, multiplied out, for a scheme that needs a polynomial in the states.
pub(super) fn expanded_rate(reader: &LineReader, state: usize, help: &str) -> Result<Fraction> {
    let too_long = |_| {
        let name = reader.name(state as Var);
        let message =
            format!("the rate of `{name}` is too long to multiply out, and this scheme needs a polynomial");
        refusal(reader.model(), equation_span(reader.model(), state), message, help)
    };
    Ok(ONE_RATE.run("multiplying a rate out", || reader.equation(state)).map_err(too_long)??)
}

pub(super) fn step(reader: &LineReader) -> Fraction {
    reader.leaf(Expr::name(STEP), Range::positive(), false)
}

/// `a + b`, or `a - b` if `b` has a minus.
pub(super) fn plus(a: Expr, b: Expr) -> Expr {
    match b.kind {
        ExprKind::Neg(size) => a - *size,
        _ => a + b,
    }
}

/// The states that have a loss of one of these kinds.
fn states_with(losses: &BTreeSet<(AtZero, String)>, kinds: &[AtZero]) -> Option<String> {
    let states: BTreeSet<&str> =
        losses.iter().filter(|loss| kinds.contains(&loss.0)).map(|loss| &*loss.1).collect();
    (!states.is_empty()).then(|| verhulst_words::comma_list(states))
}
