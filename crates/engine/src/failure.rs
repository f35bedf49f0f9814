//! Why a lane stopped early.

use crate::System;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Failure {
    pub time: f64,
    pub cause: Cause,
}

/// The numbers are those of states.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Cause {
    BlowUp(usize),
    /// To minus infinity.
    Plunge(usize),
    Undefined(usize),
    /// Steps shrank to nothing, though no state grew large.
    Singular,
    /// A switch or event fires again and again without time passing.
    Chatter,
    /// An automaton passed 2^53.
    Inexact,
    Budget,
    /// `every steady` found no steady state.
    Unsettled,
    /// The period of an `every` is not positive.
    BadPeriod,
    /// The model's `stop`. It halts a lane as a failure does, but [`Batch`](crate::Batch) does not report it as one.
    Stopped,
}

impl Cause {
    /// Blames the first of the states that is not finite.
    pub(crate) fn first_not_finite(states: impl Iterator<Item = f64>) -> Option<Self> {
        let (state, value) = states.enumerate().find(|(_, value)| !value.is_finite())?;
        Some(if value.is_nan() { Self::Undefined(state) } else { Self::unbounded(state, value) })
    }

    pub(crate) fn unbounded(state: usize, value: f64) -> Self {
        if value < 0.0 { Self::Plunge(state) } else { Self::BlowUp(state) }
    }
}

impl Failure {
    /// The mend for a state that falls through 0.
    pub fn plunge_help(name: &str) -> String {
        format!("if it is a population, end the run where it runs out, with `when {name} <= 0: stop`")
    }

    /// One word, for a sweep's `status` column.
    pub fn status(self) -> &'static str {
        match self.cause {
            Cause::Stopped => "stopped",
            Cause::BlowUp(_) | Cause::Plunge(_) => "blowup",
            Cause::Undefined(_) | Cause::BadPeriod => "undefined",
            Cause::Singular => "singular",
            Cause::Chatter => "chatter",
            Cause::Inexact => "inexact",
            Cause::Budget => "budget",
            Cause::Unsettled => "unsettled",
        }
    }

    /// What happened, and what to try.
    pub fn explain(self, system: &System) -> String {
        let time = verhulst_words::in_full(verhulst_words::significant(self.time, 9));
        let name = |state: usize| &system.states[state].name;
        let (what, help) = match self.cause {
            Cause::BlowUp(state) => (
                format!("blow-up near t = {time}: {} grows without bound", name(state)),
                "stop earlier with --to, or add a term that limits the growth",
            ),
            Cause::Plunge(state) => {
                let name = name(state);
                return format!(
                    "blow-up near t = {time}: {name} falls to minus infinity\n  help: {}",
                    Self::plunge_help(name)
                );
            }
            Cause::Stopped => return format!("the run stops at t = {time}"),
            Cause::Undefined(state) if !system.readings.is_empty() => (
                format!("{} is not a number at t = {time}", name(state)),
                "look in its equation for an input that is read outside its table, a division by zero, or the logarithm, root or power of a negative number",
            ),
            Cause::Undefined(state) => (
                format!("{} is not a number at t = {time}", name(state)),
                "look in its equation for a division by zero, or the logarithm, root or power of a negative number",
            ),
            Cause::Singular => (
                format!(
                    "the solution cannot be continued past t = {time}, where its slope becomes infinite or undefined"
                ),
                "look for a denominator, or the argument of a logarithm or root, that reaches zero there",
            ),
            Cause::Chatter => (
                format!(
                    "endless chatter near t = {time}: a switch or event fires again and again while no time passes"
                ),
                "let the event move the state clear of its threshold, or smooth the switch, as in 1/(1 + exp(-k*(x - c)))",
            ),
            Cause::Inexact => (
                format!(
                    "at t = {time} the automaton's whole numbers pass 2^53, beyond which they would not be exact"
                ),
                "stop earlier with --to; or for an approximate run, start from a value that is not whole",
            ),
            Cause::Budget => (
                format!("the budget of steps would run out: the run has reached only t = {time}"),
                "shorten the span, loosen --tol, or raise --max-steps",
            ),
            Cause::Unsettled => (
                format!("the flow does not settle in the season from t = {time}"),
                "`every steady` needs a flow that comes to rest; give the season a length with `every T`",
            ),
            Cause::BadPeriod => {
                ("the period of an `every` is not a positive number".to_owned(), "keep it above 0")
            }
        };
        format!("{what}\n  help: {help}")
    }
}
