//! Inputs: series from tables that drive a model.
//!
//! An `input` line is kept among the parameters. With a value and no table it is one, so every analysis takes it.

use std::sync::Arc;

use verhulst_numerics::extent;
use verhulst_words::{counted, short};

use crate::resolve::Role;
use crate::series::{Beyond, Interpolant, Series};
use crate::{Definition, Diagnostic, Element, Equations, Expr, ExprKind, Model, Result};

/// Evenly spaced rows in these numbers are a whole week, day or year, even if the last value happens to be the first.
const CALENDAR_ROWS: [usize; 6] = [7, 12, 24, 52, 365, 366];
/// Spacings that differ by this part are even: it allows for times that were rounded to a few digits.
const EVEN_SPACING: f64 = 1e-3;

/// What an `input` line says beyond a name and a value.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Input {
    pub has_value: bool,
    /// Whether that value was given by `--set`, so that no table of a fit replaces it.
    pub is_set: bool,
    pub file: Option<String>,
    /// One for each element, or none if the columns have the input's own name.
    pub columns: Vec<String>,
    /// Options of the table reader, as on the command line.
    pub reading: Option<String>,
    pub interpolation: Option<Interpolation>,
    pub outside: Outside,
    pub table: Option<Arc<InputTable>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Interpolation {
    Linear,
    Steps,
    Smooth,
}

impl Interpolation {
    pub(crate) const ALL: [Self; 3] = [Self::Linear, Self::Steps, Self::Smooth];

    pub fn name(self) -> &'static str {
        ["linear", "steps", "smooth"][self as usize]
    }
}

/// What an input does outside its table.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Outside {
    #[default]
    Error,
    Hold,
    /// With the period, if it is given.
    Repeat(Option<Expr>),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct InputTable {
    /// The file that it was read from, unless it is written out in the model.
    pub origin: Option<String>,
    /// How its dates were counted, as `days from 2020-03-01`.
    pub calendar: Option<String>,
    /// What its times count, as `hour`, if it has no dates and its heading says.
    pub unit: Option<&'static str>,
    /// By replicate, and then by element. Only a fit has more than one replicate.
    pub replicates: Vec<Vec<Samples>>,
}

/// Values at rising times. One value with no time is a treatment, which holds throughout.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Samples {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
}

impl InputTable {
    pub fn retime(&mut self, change: impl Fn(f64) -> f64) {
        self.replicates
            .iter_mut()
            .flatten()
            .flat_map(|it| &mut it.times)
            .for_each(|time| *time = change(*time));
    }
}

impl Samples {
    fn is_even(&self) -> bool {
        let (least, most) = extent(self.times.windows(2).map(|pair| pair[1] - pair[0]));
        most - least <= EVEN_SPACING * most
    }

    /// A table whose last value is its first has closed the cycle. Any other lacks the row that would.
    fn natural_period(&self) -> f64 {
        let [first, .., last] = self.times[..] else { return 1.0 };
        let count = self.times.len();
        let is_calendar = CALENDAR_ROWS.contains(&count) && self.is_even();
        let is_closed = count > 2 && self.values[0] == self.values[count - 1] && !is_calendar;
        last - first + if is_closed { 0.0 } else { last - self.times[count - 2] }
    }
}

impl Input {
    /// Whether it stands for its value, as a parameter does.
    pub fn is_constant(&self) -> bool {
        self.has_value && self.file.is_none() && self.table.is_none()
    }

    pub fn repeats(&self) -> bool {
        matches!(self.outside, Outside::Repeat(_))
    }
}

impl Definition {
    pub(crate) fn parameter_role(&self) -> Role {
        if self.input.as_ref().is_some_and(|input| !input.is_constant()) {
            Role::Input
        } else {
            Role::Parameter
        }
    }
}

impl Model {
    /// Every `input` line, with a table or without.
    pub fn inputs(&self) -> impl Iterator<Item = (&Definition, &Input)> {
        self.syntax.params.iter().filter_map(|line| Some((line, line.input.as_deref()?)))
    }

    pub fn is_input(&self, name: &str) -> bool {
        self.names.get(name).is_some_and(|declared| declared.is_input)
    }

    pub fn input_repeats(&self, name: &str) -> bool {
        self.inputs().any(|(line, input)| *line.name == *name && input.repeats())
    }

    /// The elements of the inputs that are not constant.
    pub fn series(&self) -> impl Iterator<Item = &Arc<Series>> {
        self.layout.arrays.iter().flat_map(|array| &array.series)
    }

    pub(crate) fn series_of(&self, element: Element) -> &Arc<Series> {
        &self.layout.arrays[element.array].series[element.offset]
    }

    pub fn interpolation(&self, input: &Input) -> Interpolation {
        let is_map = self.syntax.form != Equations::Derivatives;
        input.interpolation.unwrap_or(if is_map { Interpolation::Steps } else { Interpolation::Linear })
    }

    /// The model with these tables for the inputs of these names.
    pub fn with_tables(&self, tables: Vec<(crate::Name, InputTable)>) -> Result<Self> {
        let mut syntax = self.syntax().clone();
        for (name, table) in tables {
            syntax.params.retain(|line| line.name != name || line.input.is_some());
            let line = syntax.params.iter_mut().find(|line| line.name == name);
            if let Some(input) = line.and_then(|line| line.input.as_mut()) {
                input.file.take_if(|file| Some(&*file) != table.origin.as_ref());
                input.is_set = false;
                input.table = Some(Arc::new(table));
            }
        }
        self.derive(syntax)
    }

    /// Refuses a model with an input that has neither a table nor a value.
    pub fn check_inputs(&self) -> Result<()> {
        let lacking = self.inputs().find(|(_, input)| !input.is_constant() && input.table.is_none());
        let Some((Definition { name, span, .. }, _)) = lacking else { return Ok(()) };
        Err(self.error(*span, format!("the input `{name}` has no values")).help(format!(
            "give a table with --inputs FILE, name one as in `input {name} from \"file.csv\"`, or hold it with --set {name}=1"
        )))
    }

    pub(crate) fn interpolate(&self, line: &Definition, array: usize) -> Result<Vec<Arc<Series>>> {
        let input = line.input.as_deref().cloned().unwrap_or_default();
        let count = self.layout.arrays[array].len();
        let replicates = input.table.as_ref().map_or(&[][..], |table| &table.replicates);
        let given =
            replicates.iter().map(Vec::len).chain((!input.columns.is_empty()).then_some(input.columns.len()));
        if let Some(other) = given.into_iter().find(|&columns| columns != count) {
            let [has, given] =
                [(count, "element"), (other, "column")].map(|(count, noun)| counted(count, noun));
            return Err(Diagnostic::new(
                line.span,
                format!("`{}` has {has}, but is given {given}", line.name),
            ));
        }
        let interpolant = |samples: &Samples| {
            let beyond = match &input.outside {
                Outside::Error => Beyond::Undefined,
                Outside::Hold => Beyond::Held,
                Outside::Repeat(None) => Beyond::Periodic(samples.natural_period()),
                Outside::Repeat(Some(period)) => Beyond::Periodic(self.period(period, samples)?),
            };
            Ok(Interpolant::new(samples, self.interpolation(&input), beyond))
        };
        let series = |offset: usize| {
            let replicates = replicates.iter().map(|all| interpolant(&all[offset])).collect::<Result<_>>()?;
            Ok(Arc::new(Series { name: self.name_of(Element { array, offset }), replicates }))
        };
        (0..count).map(series).collect()
    }

    fn period(&self, period: &Expr, samples: &Samples) -> Result<f64> {
        let length = self.constant(period)?;
        let (first, last) = extent(samples.times.iter().copied());
        if length > 0.0 && length.is_finite() && length >= (last - first) * (1.0 - f64::EPSILON * 8.0) {
            return Ok(length);
        }
        let span = short((last - first).max(0.0));
        let message = format!("the period is {}, but the table spans {span}", short(length));
        Err(Diagnostic::new(period.span, message).help("a table that repeats holds one period at most"))
    }

    /// How far back and how far ahead an input is read, as `rain(t - 2)` is.
    fn reach_of(&self, input: &str) -> (f64, f64) {
        let mut shifts = vec![0.0];
        let mut note = |part: &Expr| {
            let ExprKind::Apply { name, arguments, .. } = &part.kind else { return };
            let at = |time: i64| {
                let mut argument = arguments[0].clone();
                argument.rewrite(&mut |part| {
                    *part = if part.kind == ExprKind::Time { Expr::whole(time) } else { part.clone() }
                });
                self.constant(&argument).ok()
            };
            let times = (**name == *input).then(|| at(0).zip(at(1))).flatten();
            shifts.extend(
                times
                    .filter(|(first, second)| (second - first - 1.0).abs() < EVEN_SPACING)
                    .map(|times| times.0),
            );
        };
        self.syntax.definitions().for_each(|line| line.value.walk(&mut note));
        let (least, most) = extent(shifts);
        (-least, most)
    }

    /// The time that all the tables cover, unless none sets a limit. It begins at 0 if they do cover that.
    pub(crate) fn time_of_inputs(&self) -> Option<(f64, f64)> {
        let limits = |line: &Definition| {
            let (lag, lead) = self.reach_of(&line.name);
            let series = self.layout.arrays[self.layout.by_name[&line.name]].series.iter();
            series.filter_map(move |series| {
                series.replicates.first()?.limits().map(|(first, last)| (first + lag, last - lead))
            })
        };
        let limits = self.inputs().flat_map(|(line, _)| limits(line));
        let (first, last) = limits.reduce(|a, b| (a.0.max(b.0), a.1.min(b.1)))?;
        let start = if first <= 0.0 && 0.0 < last { 0.0 } else { first };
        let is_stepped = self.syntax.form != Equations::Derivatives;
        Some(if is_stepped { (start.ceil(), last.floor()) } else { (start, last) })
            .filter(|span| span.0 <= span.1)
    }
}
