//! What a model can have. Features combine, so code asks for the one that it cares about.

use crate::{Equations, Expr, Input, Span, Syntax, Trigger};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// Differential equations.
    Continuous,
    /// Time that counts steps.
    Discrete,
    /// Jumps of a flow.
    Events,
    /// Seasons that last until the flow is steady.
    Steady,
    /// Sums, whole multiples, `max` and `min`, on whole numbers: an automaton.
    Exact,
    Space,
    Decisions,
    /// `out`s alone, with no state.
    Curve,
    /// Inputs that are neither constant nor repeat.
    Inputs,
    RepeatingInputs,
    At,
    Stop,
    Incidence,
    Observations,
}

impl Feature {
    pub fn name(self) -> &'static str {
        match self {
            Self::Continuous => "continuous time",
            Self::Discrete => "discrete time",
            Self::Events => "events",
            Self::Steady => "`every steady`",
            Self::Exact => "exact arithmetic",
            Self::Space => "space",
            Self::Decisions => "decisions",
            Self::Curve => "a curve with no state",
            Self::Inputs => "inputs",
            Self::RepeatingInputs => "inputs that repeat",
            Self::At => "`at`",
            Self::Stop => "`stop`",
            Self::Incidence => "`incidence`",
            Self::Observations => "`observe`",
        }
    }

    /// Whether it decides a model's kind. Any other feature is an addition to a model of some kind.
    pub(crate) fn sets_kind(self) -> bool {
        matches!(
            self,
            Self::Continuous
                | Self::Discrete
                | Self::Events
                | Self::Exact
                | Self::Space
                | Self::Decisions
                | Self::Curve
        )
    }

    /// Where to turn when it is refused.
    pub(crate) fn advice(self) -> Option<&'static str> {
        match self {
            Self::Space => Some("use `verhulst run` or `verhulst spread`"),
            Self::Decisions => Some("use `verhulst policy`"),
            Self::Curve => Some("use `verhulst run`, `verhulst sweep` or `verhulst fit`"),
            Self::Inputs | Self::RepeatingInputs => {
                Some("hold an input at one value with --set NAME=VALUE, or use `verhulst run`")
            }
            Self::At | Self::Stop | Self::Incidence | Self::Observations => {
                Some("put a `#` before this line to go on without it")
            }
            _ => None,
        }
    }

    /// A model's features, the most general first, each with the place that brings it in.
    pub(crate) fn all_in(syntax: &Syntax, is_exact: bool) -> Vec<(Self, Span)> {
        // No `..` and no `_ =>` here: a new statement or trigger must not compile until it has been classed.
        let Syntax {
            form,
            events,
            space,
            states,
            params,
            equations,
            observations,
            comments: _,
            indices: _,
            inits: _,
            lets: _,
            outs: _,
            time: _,
            calendar: _,
            choices: _,
            terminal: _,
        } = syntax;
        let nowhere = Span::default();
        let mut found = match form {
            Equations::Derivatives => vec![(Self::Continuous, nowhere)],
            Equations::Updates if is_exact => vec![(Self::Discrete, nowhere), (Self::Exact, nowhere)],
            Equations::Updates => vec![(Self::Discrete, nowhere)],
            Equations::Bellman => {
                vec![
                    (Self::Discrete, nowhere),
                    (Self::Decisions, states.first().map_or(nowhere, |axis| axis.span)),
                ]
            }
        };
        found.extend(equations.is_empty().then_some((Self::Curve, nowhere)));
        found.extend(
            events
                .first()
                .filter(|_| *form == Equations::Derivatives)
                .map(|event| (Self::Events, event.span)),
        );
        found.extend(events.iter().find_map(|event| match event.trigger {
            Trigger::Steady => Some((Self::Steady, event.span)),
            Trigger::Every { .. } | Trigger::At(_) | Trigger::When(_) => None,
        }));
        found.extend(space.first().map(|axis| (Self::Space, axis.span)));
        for (feature, repeats) in [(Self::RepeatingInputs, true), (Self::Inputs, false)] {
            let is_such = |input: &Input| !input.is_constant() && input.repeats() == repeats;
            let line = params.iter().find(|line| line.input.as_deref().is_some_and(is_such));
            found.extend(line.map(|line| (feature, line.span)));
        }
        let timed = events.iter().find(|event| matches!(event.trigger, Trigger::At(_)));
        found.extend(timed.map(|event| (Self::At, event.span)));
        found.extend(events.iter().find(|event| event.stops).map(|event| (Self::Stop, event.span)));
        let arguments = observations.iter().flat_map(|line| &line.arguments);
        let mut formulas = syntax.definitions().map(|line| &line.value).chain(arguments);
        found.extend(
            formulas.find(|expr| expr.contains(Expr::is_incidence)).map(|expr| (Self::Incidence, expr.span)),
        );
        found.extend(observations.first().map(|line| (Self::Observations, line.span)));
        found
    }
}
