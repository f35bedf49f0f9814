//! Lays out a model's arrays: their extents, the line behind each element, and the parameters' values.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::resolve::Role;
use crate::shape::{self, Counter, Cover, Dimension, Line};
use crate::{
    Definition, Diagnostic, Equations, Expander, Expr, ExprKind, Grid, GridDefinition, Model, Name, Numeric,
    Result, Series, Span, limits,
};

/// A count of steps that is short of a whole number by this part is whole, as 0.3/0.1 is. It is well above rounding.
const GRID_ROUNDING: f64 = 1e-12;

/// A scalar of a model: `r`, or one element of `b[i,j]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Element {
    pub(crate) array: usize,
    pub(crate) offset: usize,
}

/// A declared name and its elements. A scalar has no dimensions and one element.
#[derive(Clone, Debug)]
pub(crate) struct Array {
    pub name: Name,
    pub role: Role,
    pub dimensions: Vec<Dimension>,
    pub cover: Cover,
    /// Of a parameter. NaN for an element that no line defines.
    pub values: Vec<f64>,
    /// Of an input.
    pub series: Vec<Arc<Series>>,
    /// Of a state: the place of its first element among all states, and its `init` lines by lag.
    pub first_state: usize,
    pub initial: FxHashMap<usize, Cover>,
}

impl Array {
    pub(crate) fn len(&self) -> usize {
        shape::size(self.dimensions.iter().copied())
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Layout {
    pub arrays: Vec<Array>,
    pub by_name: FxHashMap<Name, usize>,
    pub counters: FxHashMap<Name, Counter>,
    pub states: Vec<Element>,
    pub outputs: Vec<Element>,
    /// By event, then by state array.
    pub jumps: Vec<FxHashMap<usize, Cover>>,
    pub coordinates: Vec<Grid>,
    pub choices: Vec<Grid>,
}

type Lines<'a> = Vec<(usize, &'a Definition)>;

fn by_name(list: &[Definition]) -> FxHashMap<&str, Lines<'_>> {
    let mut groups: FxHashMap<&str, Lines<'_>> = FxHashMap::default();
    list.iter()
        .enumerate()
        .for_each(|(number, line)| groups.entry(&line.name).or_default().push((number, line)));
    groups
}

/// What to do with a line for one element that lies outside the extent that the indices give.
#[derive(Clone, Copy, PartialEq)]
enum Stray {
    Refuse,
    LeaveOut,
    Extend,
}

impl Model {
    pub(crate) fn lay_out(&mut self) -> Result<()> {
        let syntax = self.syntax.clone();
        let groups = [by_name(&syntax.params), by_name(&syntax.lets), by_name(&syntax.outs)];
        for name in self.dependencies.order.clone() {
            if let Some(lines) = groups[0].get(&*name) {
                if lines[0].1.parameter_role() == Role::Input {
                    self.add_array(Role::Input, lines, &[], Stray::Refuse)?;
                } else {
                    self.add_parameter(lines)?;
                }
            } else if let Some(lines) = groups[1].get(&*name) {
                self.add_array(Role::Let, lines, &[], Stray::Extend)?;
            } else if let Some(lines) = groups[2].get(&*name) {
                self.add_array(Role::Out, lines, &[], Stray::Extend)?;
            } else {
                self.add_counter(&name)?;
            }
        }
        for line in syntax.params.iter().filter(|line| line.parameter_role() == Role::Input) {
            let array = self.layout.by_name[&line.name];
            self.layout.arrays[array].series = self.interpolate(line, array)?;
        }
        let grids =
            |axes: &[GridDefinition]| axes.iter().map(|axis| self.grid(axis)).collect::<Result<Vec<_>>>();
        let coordinates = grids(&[&syntax.space[..], &syntax.states].concat())?;
        self.layout.choices = grids(&syntax.choices)?;
        self.layout.coordinates = coordinates;
        if syntax.form != Equations::Bellman {
            self.add_states()?;
        }
        let mut seen = FxHashSet::default();
        for line in syntax.outs.iter().filter(|line| seen.insert(&line.name)) {
            let outputs: Vec<_> = self.elements(&line.name).collect();
            self.layout.outputs.extend(outputs);
        }
        Ok(())
    }

    fn add_counter(&mut self, name: &Name) -> Result<()> {
        let index = self.syntax.indices.iter().find(|index| index.names.contains(name));
        let choice = self.syntax.choices.iter().find(|axis| axis.name == *name && axis.step.is_none());
        let ends = index.map(|index| (&index.low, &index.high, index.cyclic));
        let Some((low, high, cyclic)) = ends.or(choice.map(|axis| (&axis.low, &axis.high, false))) else {
            return Ok(());
        };
        let mut numbers = Expander::new(self, Numeric);
        let range = Dimension::between(numbers.whole(low)?, numbers.whole(high)?);
        let span = low.span.join(high.span);
        if range.len == 0 {
            return Err(Diagnostic::new(span, format!("`{name}` has no values: its range is empty")));
        }
        check_size(range.len, limits::ELEMENTS, name, span)?;
        self.layout.counters.insert(name.clone(), Counter { name: name.clone(), range, cyclic });
        Ok(())
    }

    fn grid(&self, axis: &GridDefinition) -> Result<Grid> {
        let (low, high) = (self.constant(&axis.low)?, self.constant(&axis.high)?);
        let step = axis.step.as_ref().map(|step| self.constant(step)).transpose()?;
        let steps = (high - low) / step.unwrap_or(1.0);
        if !(steps >= 0.0 && steps.is_finite() && high >= low) {
            return Err(Diagnostic::new(axis.span, format!("`{}` has no values", axis.name))
                .help("the ends must be finite and in order, and the step positive"));
        }
        // On a ring the far end is the near one.
        let count = (steps * (1.0 + GRID_ROUNDING)).floor() as usize + usize::from(!axis.cyclic);
        check_size(count, limits::GRID_POINTS, &axis.name, axis.span)?;
        let name = axis.name.clone();
        let cyclic = axis.cyclic;
        Ok(Grid { name, low, step: step.unwrap_or(1.0), count, cyclic, is_continuous: step.is_some() })
    }

    fn add_parameter(&mut self, lines: &Lines<'_>) -> Result<()> {
        let array = self.add_array(Role::Parameter, lines, &[], Stray::Refuse)?;
        let found = &self.layout.arrays[array];
        let mut values = match (&lines[0].1.value.kind, found.cover.general) {
            (ExprKind::Table(_, table), Some(_)) if lines.len() == 1 => table.values.clone(),
            (_, Some(general)) if lines.len() == 1 => {
                crate::tabulate::tabulate(self, &lines[0].1.value, &found.cover.lines[general].counters)
                    .unwrap_or_else(|| vec![f64::NAN; found.len()])
            }
            _ => vec![f64::NAN; found.len()],
        };
        let mut numbers = Expander::new(self, Numeric);
        for element in self.elements(&found.name) {
            let value = &mut values[element.offset];
            if value.is_nan() {
                *value = numbers.parameter_formula(element)?;
            }
            if value.is_nan() {
                let span = self.definition(element).map_or_else(Span::default, |line| line.value.span);
                return Err(Diagnostic::new(span, format!("`{}` is not a number", self.name_of(element)))
                    .help("look for 0/0, or the logarithm or root of a negative number"));
            }
        }
        self.layout.arrays[array].values = values;
        Ok(())
    }

    fn add_states(&mut self) -> Result<()> {
        let syntax = self.syntax.clone();
        let equations = by_name(&syntax.equations);
        let inits = by_name(&syntax.inits);
        for line in syntax.equations.iter().chain(syntax.events.iter().flat_map(|event| &event.jumps)) {
            let name = &line.name;
            if self.layout.by_name.contains_key(name) {
                continue;
            }
            let Some(inits) = inits.get(&**name) else {
                let subscripts: Vec<_> = line
                    .subscripts
                    .iter()
                    .map(|s| self.counters_in([s]).pop().map_or(s.to_string(), |c| c.name.to_string()))
                    .collect();
                let left = if subscripts.is_empty() {
                    name.to_string()
                } else {
                    format!("{name}[{}]", subscripts.join(","))
                };
                return Err(Diagnostic::new(line.span, format!("`{name}` has no initial value"))
                    .help(format!("add a line such as `init {left} = 1`")));
            };
            let own = equations.get(&**name).cloned().unwrap_or_default();
            let array = self.add_array(Role::State, &own, inits, Stray::LeaveOut)?;
            for lag in inits.iter().map(|(_, init)| init.lag).collect::<FxHashSet<_>>() {
                let lines = inits.iter().filter(|(_, init)| init.lag == lag).copied().collect();
                let cover =
                    self.cover(&lines, &self.layout.arrays[array].dimensions.clone(), Stray::Refuse)?;
                self.layout.arrays[array].initial.insert(lag, cover);
            }
            self.layout.arrays[array].first_state = self.layout.states.len();
            for offset in 0..self.layout.arrays[array].len() {
                self.check_state(Element { array, offset }, line.span, !own.is_empty())?;
                self.layout.states.push(Element { array, offset });
            }
            check_size(self.layout.states.len(), limits::ELEMENTS, "the state", line.span)?;
        }
        for event in &syntax.events {
            let mut covers = FxHashMap::default();
            for (name, lines) in by_name(&event.jumps) {
                let array = self.layout.by_name[name];
                covers.insert(
                    array,
                    self.cover(&lines, &self.layout.arrays[array].dimensions.clone(), Stray::LeaveOut)?,
                );
            }
            self.layout.jumps.push(covers);
        }
        Ok(())
    }

    fn check_state(&self, element: Element, span: Span, needs_equation: bool) -> Result<()> {
        let array = &self.layout.arrays[element.array];
        let missing = |what: &str, line: fn(String) -> String| {
            let name = self.name_of(element);
            Err(Diagnostic::new(span, format!("`{name}` has no {what}"))
                .help(format!("add `{} = ...`", line(name))))
        };
        if needs_equation && array.cover.find(element.offset).is_none() {
            let is_map = self.syntax.form == Equations::Updates;
            return missing(
                "equation",
                if is_map { |name| format!("{name}(t+1)") } else { |name| format!("{name}'") },
            );
        }
        if array.initial.get(&0).and_then(|cover| cover.find(element.offset)).is_none() {
            return missing("initial value", |name| format!("init {name}"));
        }
        Ok(())
    }

    /// `lines` define the elements; `also` only help to decide the extent.
    fn add_array(
        &mut self,
        role: Role,
        lines: &Lines<'_>,
        also: &[(usize, &Definition)],
        stray: Stray,
    ) -> Result<usize> {
        let all: Vec<&Definition> = lines.iter().chain(also).map(|&(_, line)| line).collect();
        let name = all[0].name.clone();
        let mut dimensions = Vec::new();
        for position in 0..all[0].subscripts.len() {
            let (mut indexed, mut literal) = (Dimension::between(1, 0), Dimension::between(1, 0));
            for subscript in all.iter().map(|line| &line.subscripts[position]) {
                if let Some(counter) = self.counters_in([subscript]).first() {
                    indexed = indexed.union(counter.range);
                } else {
                    let value = Expander::new(self, Numeric).whole(subscript)?;
                    literal = literal.union(Dimension::between(value, value));
                }
            }
            dimensions.push(if indexed.len == 0 || stray == Stray::Extend {
                indexed.union(literal)
            } else {
                indexed
            });
        }
        let limit = if role == Role::Parameter { limits::PARAMETER_ELEMENTS } else { limits::ELEMENTS };
        check_size(shape::size(dimensions.iter().copied()), limit, &name, all[0].span)?;
        let cover = self.cover(lines, &dimensions, stray)?;
        let (values, series, initial) = Default::default();
        self.layout.by_name.insert(name.clone(), self.layout.arrays.len());
        self.layout.arrays.push(Array {
            name,
            role,
            dimensions,
            cover,
            values,
            series,
            first_state: 0,
            initial,
        });
        Ok(self.layout.arrays.len() - 1)
    }

    /// The indices that these subscripts use, in order of appearance.
    pub(crate) fn counters_in<'a>(&self, subscripts: impl IntoIterator<Item = &'a Expr>) -> Vec<Counter> {
        let mut found: Vec<Counter> = Vec::new();
        for subscript in subscripts {
            subscript.walk(&mut |part| {
                let counter = part.as_name().and_then(|name| self.layout.counters.get(name));
                found.extend(counter.filter(|new| found.iter().all(|old| old.name != new.name)).cloned());
            });
        }
        found
    }

    /// A line with fewer indices overrides one with more; between equals, the later line wins.
    fn cover(&mut self, lines: &Lines<'_>, dimensions: &[Dimension], stray: Stray) -> Result<Cover> {
        let mut cover = Cover::default();
        let mut ordered: Vec<_> =
            lines.iter().map(|&(number, line)| (number, line, self.counters_in(&line.subscripts))).collect();
        ordered.sort_by_key(|(_, _, counters)| std::cmp::Reverse(counters.len()));
        let mut left_out = Vec::new();
        for (place, (number, line, counters)) in ordered.into_iter().enumerate() {
            let ranges: Vec<_> = counters.iter().map(|counter| counter.range).collect();
            let turns = shape::size(ranges.iter().copied());
            check_size(turns, limits::PARAMETER_ELEMENTS, &line.name, line.span)?;
            check_list(line, &line.value, &counters)?;
            let twice = |what: String| {
                Diagnostic::new(line.span, format!("`{what}` is defined twice")).help("keep one of the lines")
            };
            let is_plain = line.subscripts.len() == counters.len()
                && line.subscripts.iter().all(|s| s.as_name().is_some());
            cover.lines.push(Line { number, counters });
            if is_plain && ranges == dimensions {
                if cover.general.replace(place).is_some() {
                    return Err(twice(line.name.to_string()));
                }
                continue;
            }
            let mut numbers = Expander::new(self, Numeric);
            for turn in 0..turns {
                let offset = match numbers.target(line, &cover.lines[place], turn, dimensions)? {
                    Ok(offset) => offset,
                    Err(_) if !ranges.is_empty() => continue,
                    Err(outside) if stray == Stray::Refuse => return Err(outside),
                    Err(outside) => {
                        left_out.push(outside.help("the line is left out"));
                        continue;
                    }
                };
                let earlier = cover.particular.insert(offset, (place, turn));
                if earlier.is_some_and(|(other, _)| other == place || cover.lines[other].counters.is_empty())
                {
                    return Err(twice(element_name(&line.name, dimensions, offset)));
                }
            }
        }
        self.warnings.extend(left_out);
        Ok(cover)
    }
}

pub(crate) fn element_name(name: &str, dimensions: &[Dimension], offset: usize) -> String {
    if dimensions.is_empty() {
        return name.to_owned();
    }
    let subscripts: Vec<_> = shape::subscripts(dimensions, offset).iter().map(i64::to_string).collect();
    format!("{name}[{}]", subscripts.join(","))
}

fn check_size(size: usize, limit: usize, name: &str, span: Span) -> Result<()> {
    if size <= limit {
        return Ok(());
    }
    Err(Diagnostic::new(span, format!("`{name}` would have {size} elements, and the limit is {limit}")))
}

/// A list or table has one level for each index, and one entry for each of its values.
fn check_list(line: &Definition, value: &Expr, counters: &[Counter]) -> Result<()> {
    let name = &line.name;
    let error = |message: String| Err(Diagnostic::new(value.span, message));
    match (&value.kind, counters) {
        (ExprKind::List(_) | ExprKind::Table(..), []) => Err(Diagnostic::new(
            value.span,
            format!("`{name}` has no index for this list"),
        )
        .help(format!(
            "declare `index i in 1..n` and write `{name}[i] = ...`, with an index for each level of brackets"
        ))),
        (ExprKind::List(items), [counter, inner @ ..]) => {
            if items.len() != counter.range.len {
                let Counter { name: index, range, .. } = counter;
                let message =
                    format!("this list has {} entries, but `{name}` needs {}", items.len(), range.len);
                return Err(Diagnostic::new(value.span, message)
                    .help(format!("give one for each `{index}` in {range}")));
            }
            items.iter().try_for_each(|item| match (&item.kind, inner) {
                (ExprKind::List(_), _) | (_, []) => check_list(line, item, inner),
                _ => Err(Diagnostic::new(
                    item.span,
                    format!("`{name}` needs a list for each `{}`", counter.name),
                )
                .help("write a matrix row by row: `[[1, 2], [3, 4]]`")),
            })
        }
        (ExprKind::Table(path, table), _) => {
            let needed: Vec<_> = counters.iter().map(|counter| counter.range.len).collect();
            let is_vector = needed == [table.values.len()] && table.rows.min(table.columns) == 1;
            if is_vector || needed == [table.rows, table.columns] {
                return Ok(());
            }
            let needed: Vec<_> = needed.iter().map(usize::to_string).collect();
            error(format!(
                "{path} holds {} × {} numbers, but `{name}` needs {}",
                table.rows,
                table.columns,
                needed.join(" × ")
            ))
        }
        _ => Ok(()),
    }
}
