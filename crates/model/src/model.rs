//! A checked model, and the questions that it answers about itself.

use std::fmt;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::dependencies::Dependencies;
use crate::layout::{Layout, element_name};
use crate::resolve::{Names, Role};
use crate::shape::Line;
use crate::{
    Definition, Diagnostic, Element, Expander, Expr, ExprKind, Feature, Name, Numeric, Observed, Result,
    Source, Span, Syntax, TableData, Trigger, limits, parser, shape,
};

/// A number that a user can set, vary or fit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Quantity {
    Parameter(Element),
    /// Of the state with this number.
    Initial(usize),
}

/// A declared range, in numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub low: f64,
    pub high: f64,
    pub includes_low: bool,
    pub includes_high: bool,
}

/// The points of a `space`, `state` or `choice` line.
#[derive(Clone, Debug)]
pub struct Grid {
    pub name: Name,
    pub low: f64,
    pub step: f64,
    pub count: usize,
    pub cyclic: bool,
    /// Whether the line gave a `step`.
    pub is_continuous: bool,
}

impl Grid {
    /// Dividing by a whole number keeps 3 × 0.1 at 0.3.
    pub fn point(&self, k: usize) -> f64 {
        let per_unit = (1.0 / self.step).round();
        let first = self.low * per_unit;
        if per_unit > 1.0 && 1.0 / per_unit == self.step && first.fract() == 0.0 {
            (first + k as f64) / per_unit
        } else {
            self.low + k as f64 * self.step
        }
    }
}

/// Finds the numbers behind `table("path")`, or says why it cannot.
pub type TableReader<'a> = &'a dyn Fn(&str) -> std::result::Result<TableData, String>;

/// A model that has passed every check. It displays as `.pop` text that parses back to the same model.
#[derive(Clone, Debug)]
pub struct Model {
    pub(crate) source: Arc<Source>,
    pub(crate) syntax: Arc<Syntax>,
    pub(crate) names: Names,
    pub(crate) dependencies: Dependencies,
    pub(crate) structural: FxHashSet<Name>,
    pub(crate) follows_choices: FxHashSet<Name>,
    pub(crate) follows_coordinates: FxHashSet<Name>,
    pub(crate) layout: Layout,
    pub(crate) observed: Vec<Observed>,
    pub(crate) features: Vec<(Feature, Span)>,
    pub(crate) time: Option<(f64, f64)>,
    pub(crate) lags: Vec<usize>,
    pub(crate) initial_values: Vec<f64>,
    pub(crate) warnings: Vec<Diagnostic>,
}

impl fmt::Display for Model {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.syntax.fmt(f)
    }
}

impl Model {
    /// Reads text that needs no files.
    pub fn parse(text: &str) -> Result<Self> {
        Self::read("model", text, &|_| Err("a model that is given as text cannot read files".to_owned()))
    }

    /// `name` is what messages call the text.
    pub fn read(name: &str, text: &str, tables: TableReader<'_>) -> Result<Self> {
        if text.len() > limits::TEXT_BYTES {
            let message =
                format!("{name} is longer than the limit for a model, {} MiB", limits::TEXT_BYTES >> 20);
            return Err(Diagnostic::new(Span::default(), message)
                .help("keep large arrays in files, read with `table(...)`"));
        }
        let source = Source::new(name, text);
        let mut syntax = parser::parse_model(&source.text).map_err(|error| error.within(&source))?;
        for expr in syntax.expressions_mut() {
            if let ExprKind::Table(path, data) = &mut expr.kind {
                *data = Arc::new(
                    tables(path).map_err(|reason| Diagnostic::new(expr.span, reason).within(&source))?,
                );
            }
        }
        Self::check(syntax, source)
    }

    /// Checks statements that were built by a program.
    pub fn from_syntax(syntax: Syntax) -> Result<Self> {
        Self::check(syntax, Source::new("model", ""))
    }

    /// Checks statements that were read from another language, whose spans point into `source`.
    pub fn from_source(syntax: Syntax, source: Arc<Source>) -> Result<Self> {
        Self::check(syntax, source)
    }

    /// Checks statements that were made from this model's, so that errors can still quote its text.
    pub fn derive(&self, syntax: Syntax) -> Result<Self> {
        Self::check(syntax, self.source.clone())
    }

    fn check(mut syntax: Syntax, source: Arc<Source>) -> Result<Self> {
        let checked = || {
            let is_curve = syntax.events.is_empty()
                && syntax.inits.is_empty()
                && !(syntax.outs.is_empty() && syntax.observations.is_empty());
            if syntax.equations.is_empty() && !is_curve {
                return Err(Diagnostic::new(Span::default(), format!("{} has no equations", source.name))
                    .help("write `x' = ...` for a flow, `x(t+1) = ...` for a map, or only `out y = ...` for a curve"));
            }
            let names = Names::of(&syntax)?;
            names.resolve_all(&mut syntax)?;
            let dependencies = Dependencies::of(&syntax)?;
            let following = |axes: &[crate::GridDefinition]| {
                dependencies.downstream(axes.iter().map(|axis| axis.name.clone()).collect())
            };
            let mut model = Self {
                source: source.clone(),
                structural: dependencies.structural(&syntax),
                follows_choices: following(&syntax.choices),
                follows_coordinates: following(&syntax.states),
                syntax: Arc::new(syntax),
                observed: Vec::new(),
                features: Vec::new(),
                time: None,
                names,
                dependencies,
                layout: Layout::default(),
                lags: Vec::new(),
                initial_values: Vec::new(),
                warnings: Vec::new(),
            };
            model.lay_out()?;
            model.verify()?;
            Ok(model)
        };
        checked().map_err(|error| error.within(&source))
    }

    pub fn syntax(&self) -> &Syntax {
        &self.syntax
    }

    /// The first comment.
    pub fn title(&self) -> Option<&str> {
        self.syntax.comments.iter().map(|comment| comment.trim()).find(|comment| !comment.is_empty())
    }

    /// What messages call the model: its path, as a rule.
    pub fn source_name(&self) -> &str {
        &self.source.name
    }

    /// Doubtful things that did not stop the model from being read.
    pub fn warnings(&self) -> impl Iterator<Item = Diagnostic> {
        self.warnings.iter().map(|warning| warning.clone().within(&self.source))
    }

    /// An error at a place in this model's text.
    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::new(span, message).within(&self.source)
    }

    /// The `time` line, or else the time that the inputs' tables cover.
    pub fn time(&self) -> Option<(f64, f64)> {
        self.time
    }

    pub fn start_time(&self) -> f64 {
        self.time.map_or(0.0, |(start, _)| start)
    }

    /// In the order of the equations, then of the subscripts. A state's number is its place here.
    pub fn states(&self) -> &[Element] {
        &self.layout.states
    }

    pub fn outputs(&self) -> &[Element] {
        &self.layout.outputs
    }

    /// Every parameter element, in the order written.
    pub fn parameters(&self) -> impl Iterator<Item = Element> {
        let mut seen = FxHashSet::default();
        let lines = self
            .syntax
            .params
            .iter()
            .filter(|line| line.parameter_role() == Role::Parameter)
            .filter(move |line| seen.insert(&line.name));
        lines.flat_map(|line| self.elements(&line.name))
    }

    /// The elements of the parameter, state, `let` or `out` with this name.
    pub fn elements(&self, name: &str) -> impl Iterator<Item = Element> + use<'_> {
        self.layout.by_name.get(name).copied().into_iter().flat_map(move |array| {
            let found = &self.layout.arrays[array];
            let is_defined =
                move |&offset: &usize| found.role == Role::State || found.cover.find(offset).is_some();
            (0..found.len()).filter(is_defined).map(move |offset| Element { array, offset })
        })
    }

    pub fn state_names(&self) -> Vec<String> {
        self.layout.states.iter().map(|&state| self.name_of(state)).collect()
    }

    pub fn output_names(&self) -> Vec<String> {
        self.layout.outputs.iter().map(|&output| self.name_of(output)).collect()
    }

    /// Empty for a model in space, whose states start as profiles.
    pub fn initial_values(&self) -> &[f64] {
        &self.initial_values
    }

    /// For each state, the furthest that any equation looks back at it.
    pub fn lags(&self) -> &[usize] {
        &self.lags
    }

    /// The coordinates of space, or the states of a decision model.
    pub fn coordinates(&self) -> &[Grid] {
        &self.layout.coordinates
    }

    pub fn choices(&self) -> &[Grid] {
        &self.layout.choices
    }

    /// As in a column's header: `b[1,2]`.
    pub fn name_of(&self, element: Element) -> String {
        let array = &self.layout.arrays[element.array];
        element_name(&array.name, &array.dimensions, element.offset)
    }

    /// The array's name and the element's subscripts.
    pub fn parts_of(&self, element: Element) -> (&Name, Vec<i64>) {
        let array = &self.layout.arrays[element.array];
        (&array.name, shape::subscripts(&array.dimensions, element.offset))
    }

    /// An expression that reads the element.
    pub fn reference(&self, element: Element) -> Expr {
        let (name, subscripts) = self.parts_of(element);
        Expr::element(name, subscripts.into_iter().map(Expr::whole).collect())
    }

    /// The line that defines an element; for a state, its equation.
    pub fn definition(&self, element: Element) -> Option<&Definition> {
        let array = &self.layout.arrays[element.array];
        array.cover.find(element.offset).map(|(line, _)| &self.lines_of(array.role)[line.number])
    }

    /// The `init` line of a state.
    pub fn initial_line(&self, state: Element) -> Option<&Definition> {
        let (line, _) = self.layout.arrays[state.array].initial.get(&0)?.find(state.offset)?;
        Some(&self.syntax.inits[line.number])
    }

    pub fn element_of(&self, quantity: Quantity) -> Element {
        match quantity {
            Quantity::Parameter(element) => element,
            Quantity::Initial(state) => self.layout.states[state],
        }
    }

    /// NaN for an input with a table.
    pub fn value(&self, quantity: Quantity) -> f64 {
        match quantity {
            Quantity::Parameter(element) => {
                self.layout.arrays[element.array].values.get(element.offset).copied().unwrap_or(f64::NAN)
            }
            Quantity::Initial(state) => self.initial_values.get(state).copied().unwrap_or(f64::NAN),
        }
    }

    /// The range declared for a parameter or state.
    pub fn bounds(&self, element: Element) -> Option<Bounds> {
        let (low, high) = Expander::new(self, Numeric).range(element).ok()??;
        let range = self.ranged_line(element)?.0.range.as_ref()?;
        Some(Bounds { low, high, includes_low: range.includes_low, includes_high: range.includes_high })
    }

    /// Whether the name is in use, so that a derived model must not introduce it.
    pub fn declares(&self, name: &str) -> bool {
        name == "t" || parser::KEYWORDS.contains(&name) || self.names.get(name).is_some()
    }

    /// Whether a parameter is a size, subscript or lag, so that changing it changes the equations themselves.
    pub fn is_structural(&self, name: &str) -> bool {
        self.structural.contains(name)
    }

    /// These names, and the parameters, `let`s and `out`s that read them, directly or not.
    pub fn downstream(&self, names: impl IntoIterator<Item = Name>) -> FxHashSet<Name> {
        self.dependencies.downstream(names.into_iter().collect())
    }

    /// Whether some part of the expression, or of a `let` or `out` that it reads, passes the test.
    pub fn reads(&self, expr: &Expr, test: impl Fn(&Expr) -> bool) -> bool {
        let names = self.dependencies.upstream([expr].into_iter());
        let lines =
            self.syntax.lets.iter().chain(&self.syntax.outs).filter(|line| names.contains(&line.name));
        lines.map(|line| &line.value).chain([expr]).any(|expr| expr.contains(&test))
    }

    /// The times of the `at` lines.
    pub fn set_times(&self) -> impl Iterator<Item = f64> {
        let times = self.syntax.events.iter().flat_map(|event| match &event.trigger {
            Trigger::At(times) => &times[..],
            _ => &[],
        });
        times.filter_map(|time| self.constant(time).ok())
    }

    pub fn reads_incidence(&self, expr: &Expr) -> bool {
        self.reads(expr, Expr::is_incidence)
    }

    /// The value of an expression in parameters.
    pub fn constant(&self, expr: &Expr) -> Result<f64> {
        Expander::new(self, Numeric).constant(expr)
    }

    /// The model with its `table(...)`s and its inputs' tables written out, so that its text stands alone.
    pub fn standalone_text(&self) -> String {
        let mut syntax = Syntax::clone(&self.syntax);
        for line in syntax.params.iter_mut().chain(&mut syntax.inits).chain(&mut syntax.lets) {
            if let Some(input) = line.input.as_mut().filter(|input| input.table.is_some()) {
                input.file = None;
            }
            if let ExprKind::Table(_, table) = &line.value.kind {
                let list = |values: &[f64]| {
                    Expr::from(ExprKind::List(values.iter().copied().map(Expr::number).collect()))
                };
                line.value = match self.counters_in(&line.subscripts).len() {
                    1 => list(&table.values),
                    _ => ExprKind::List(table.values.chunks(table.columns).map(list).collect()).into(),
                };
            }
        }
        syntax.to_string()
    }

    pub(crate) fn lines_of(&self, role: Role) -> &[Definition] {
        match role {
            Role::Parameter | Role::Input => &self.syntax.params,
            Role::Let => &self.syntax.lets,
            Role::Out => &self.syntax.outs,
            _ => &self.syntax.equations,
        }
    }

    /// The line whose range holds for an element: its own, or else the general one that it overrides.
    pub(crate) fn ranged_line(&self, element: Element) -> Option<(&Definition, &Line, usize)> {
        let array = &self.layout.arrays[element.array];
        let (cover, list) = match array.role {
            Role::State => (array.initial.get(&0)?, &self.syntax.inits[..]),
            role => (&array.cover, self.lines_of(role)),
        };
        let general = cover.general.map(|line| (&cover.lines[line], element.offset));
        let mut lines = cover.find(element.offset).into_iter().chain(general);
        lines
            .find(|(line, _)| list[line.number].range.is_some())
            .map(|(line, turn)| (&list[line.number], line, turn))
    }

    pub(crate) fn reads_coordinates(&self, expr: &Expr) -> bool {
        expr.contains(|part| {
            part.is_time() || part.as_name().is_some_and(|name| self.follows_coordinates.contains(name))
        })
    }
}
