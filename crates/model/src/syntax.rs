//! A model's statements, as plain data.

use crate::{Expr, Input, Name, Observe, Outside, Span};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Syntax {
    /// The comments that stand on lines of their own, without the `#`. The first is the title.
    pub comments: Vec<String>,
    pub indices: Vec<Index>,
    /// With the `input` lines.
    pub params: Vec<Definition>,
    pub inits: Vec<Definition>,
    pub lets: Vec<Definition>,
    pub form: Equations,
    pub equations: Vec<Definition>,
    pub events: Vec<Event>,
    pub outs: Vec<Definition>,
    pub observations: Vec<Observe>,
    pub time: Option<(Expr, Expr)>,
    /// What `t` counts, from a `dated` line: `days from 2020-03-01`.
    pub calendar: Option<(String, Span)>,
    /// The coordinates of an integrodifference model.
    pub space: Vec<GridDefinition>,
    /// The `state` lines of a decision model.
    pub states: Vec<GridDefinition>,
    pub choices: Vec<GridDefinition>,
    /// `final F(x) = ...`
    pub terminal: Option<Definition>,
}

/// What the left sides of the equations are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Equations {
    /// `x' =`
    #[default]
    Derivatives,
    /// `x(t+1) =`
    Updates,
    /// `F(t, x) =`
    Bellman,
}

/// `name[subscripts](arguments) = value in range`
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub name: Name,
    pub subscripts: Vec<Expr>,
    /// Of a function.
    pub arguments: Vec<Name>,
    /// 1 for `init x(-1)`.
    pub lag: usize,
    pub value: Expr,
    pub range: Option<DeclaredRange>,
    /// The rest of an `input` line.
    pub input: Option<Box<Input>>,
    /// The comment at the end of the line.
    pub comment: Option<String>,
    /// The left side.
    pub span: Span,
}

impl Definition {
    pub fn new(name: &str, value: Expr) -> Self {
        let (subscripts, arguments, range, input, comment, span) = Default::default();
        Self { name: name.into(), subscripts, arguments, lag: 0, value, range, input, comment, span }
    }

    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        let range = self.range.iter().flat_map(|range| [&range.low, &range.high]);
        self.subscripts.iter().chain([&self.value]).chain(range)
    }

    pub fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        let range = self.range.iter_mut().flat_map(|range| [&mut range.low, &mut range.high]);
        let period = self.input.iter_mut().filter_map(|input| match &mut input.outside {
            Outside::Repeat(period) => period.as_mut(),
            _ => None,
        });
        self.subscripts.iter_mut().chain([&mut self.value]).chain(range).chain(period)
    }
}

/// `in (low, high)`, with a square bracket at an end that belongs to it. The ends may name parameters.
#[derive(Clone, Debug, PartialEq)]
pub struct DeclaredRange {
    pub low: Expr,
    pub high: Expr,
    pub includes_low: bool,
    pub includes_high: bool,
}

impl DeclaredRange {
    pub fn open(low: Expr, high: Expr) -> Self {
        Self { low, high, includes_low: false, includes_high: false }
    }
}

/// `index i, j in low..high`
#[derive(Clone, Debug, PartialEq)]
pub struct Index {
    pub names: Vec<Name>,
    pub low: Expr,
    pub high: Expr,
    pub cyclic: bool,
    pub span: Span,
}

/// A `space`, `state` or `choice` line.
#[derive(Clone, Debug, PartialEq)]
pub struct GridDefinition {
    pub name: Name,
    pub low: Expr,
    pub high: Expr,
    pub step: Option<Expr>,
    pub cyclic: bool,
    /// The `where` of a choice.
    pub condition: Option<Expr>,
    pub span: Span,
}

/// Jumps of the states, made all at once.
#[derive(Clone, Debug, PartialEq)]
pub struct Event {
    pub trigger: Trigger,
    pub jumps: Vec<Definition>,
    /// Whether the run ends there.
    pub stops: bool,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Trigger {
    /// `every period from first:`; without `from`, the first is one period after the start.
    Every {
        period: Expr,
        first: Option<Expr>,
    },
    /// `at 5, 12.5:`
    At(Vec<Expr>),
    Steady,
    When(Expr),
}

impl Syntax {
    pub fn definitions(&self) -> impl Iterator<Item = &Definition> {
        let jumps = self.events.iter().flat_map(|event| &event.jumps);
        [&self.params, &self.inits, &self.lets, &self.equations, &self.outs]
            .into_iter()
            .flatten()
            .chain(jumps)
            .chain(&self.terminal)
    }

    /// Those of the `when`s.
    pub(crate) fn conditions(&self) -> impl Iterator<Item = &Expr> {
        self.events.iter().filter_map(|event| match &event.trigger {
            Trigger::When(condition) => Some(condition),
            _ => None,
        })
    }

    /// Every expression that is not part of another.
    pub fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        let lists = [&mut self.params, &mut self.inits, &mut self.lets, &mut self.equations, &mut self.outs];
        let definitions = lists.into_iter().flatten().chain(&mut self.terminal);
        let mut all: Vec<_> = definitions.flat_map(Definition::expressions_mut).collect();
        for event in &mut self.events {
            all.extend(event.jumps.iter_mut().flat_map(Definition::expressions_mut));
            all.extend(event.trigger.expressions_mut());
        }
        all.extend(
            self.observations
                .iter_mut()
                .flat_map(|line| line.subscripts.iter_mut().chain(&mut line.arguments)),
        );
        all.extend(self.indices.iter_mut().flat_map(|index| [&mut index.low, &mut index.high]));
        all.extend(self.time.iter_mut().flat_map(|(start, end)| [start, end]));
        let axes = [&mut self.space, &mut self.states, &mut self.choices];
        all.extend(axes.into_iter().flatten().flat_map(GridDefinition::expressions_mut));
        all
    }
}

impl GridDefinition {
    pub(crate) fn extent(&self) -> impl Iterator<Item = &Expr> {
        [&self.low, &self.high].into_iter().chain(&self.step)
    }

    pub(crate) fn expressions_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        [&mut self.low, &mut self.high].into_iter().chain(&mut self.step).chain(&mut self.condition)
    }
}

impl Trigger {
    pub(crate) fn expressions_mut(&mut self) -> Vec<&mut Expr> {
        match self {
            Self::Every { period, first } => [period].into_iter().chain(first).collect(),
            Self::At(times) => times.iter_mut().collect(),
            Self::Steady => Vec::new(),
            Self::When(condition) => vec![condition],
        }
    }
}
