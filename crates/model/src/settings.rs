//! Text from outside the model that speaks of its names: `--set r=2`, `--vary s[2]=...`, `--verify "S + I"`.

use crate::resolve::{Names, Role};
use crate::{
    Definition, Diagnostic, Element, Expander, Expr, Model, Numeric, Quantity, Result, Source, Span, closest,
    parser,
};

/// Spans in such text would point at the wrong place in the model's.
fn forget_spans(expr: &mut Expr) {
    expr.rewrite(&mut |part| part.span = Span::default());
}

fn quoting<T>(text: &str, read: impl FnOnce(&str) -> Result<T>) -> Result<T> {
    let source = Source::new("option", text);
    read(&source.text).map_err(|error| error.within(&source))
}

impl Model {
    /// Reads an expression in the model's names. The column of an `observe` stands for its expected value.
    pub fn expression(&self, text: &str) -> Result<Expr> {
        if let Some(observed) = self.expected().find(|observed| observed.column == text) {
            return Ok(observed.centre.clone());
        }
        quoting(text, |text| {
            let mut expr = parser::parse_expression(text)?;
            self.names.resolve(&mut expr, &mut Vec::new())?;
            forget_spans(&mut expr);
            Ok(expr)
        })
    }

    /// Reads `name = expression`, whose right side is in the model's names.
    pub fn assignment(&self, text: &str) -> Result<Definition> {
        quoting(text, |text| assignment(&self.names, parser::parse_definition(text)?))
    }

    /// Reads `name = expression`, whose right side may bring in new names.
    pub fn substitution(&self, text: &str) -> Result<Definition> {
        quoting(text, |text| assignment(&self.names.lenient(), parser::parse_definition(text)?))
    }

    /// The parameter, or the state's initial value, that a name such as `r` or `u[2]` stands for.
    pub fn quantity(&self, text: &str) -> Result<Quantity> {
        match self.quantities(text)?[..] {
            [quantity] => Ok(quantity),
            ref all => {
                let first =
                    all.first().map(|&quantity| self.name_of(self.element_of(quantity))).unwrap_or_default();
                Err(Diagnostic::new(Span::default(), format!("`{text}` is an array"))
                    .help(format!("name one element, as in `{first}`")))
            }
        }
    }

    /// As [`Self::quantity`], but the bare name of an array stands for all its elements.
    pub fn quantities(&self, text: &str) -> Result<Vec<Quantity>> {
        quoting(text, |text| {
            let expr = parser::parse_expression(text)?;
            let crate::ExprKind::Var { name, subscripts, .. } = &expr.kind else {
                return Err(Diagnostic::new(expr.span, "expected the name of a parameter or state"));
            };
            let role = self.settable(name, expr.span)?;
            if role == Role::Coordinate {
                return Err(Diagnostic::new(
                    expr.span,
                    format!("`{name}` is a state of a decision model, not a parameter"),
                )
                .help("`verhulst policy` gives the answer in every state"));
            }
            if role == Role::Input {
                return Err(Diagnostic::new(
                    expr.span,
                    format!("`{name}` is an input, which its table decides"),
                )
                .help(format!("multiply it by a parameter, or make it a constant with --set {name}=1")));
            }
            let elements = match subscripts[..] {
                [] => self.elements(name).collect(),
                _ => vec![self.locate(name, subscripts, expr.span)?],
            };
            let quantity = |element: Element| match role {
                Role::Parameter => Quantity::Parameter(element),
                _ => Quantity::Initial(self.layout.arrays[element.array].first_state + element.offset),
            };
            Ok(elements.into_iter().map(quantity).collect())
        })
    }

    /// The model with other parameters or initial values. Each setting reads `r=2`, `s[2]=0.4`, `s=[1, 2, 3]`
    /// or `x(-1)=0`, and its value may be an expression in parameters.
    pub fn with_settings(&self, settings: &[impl AsRef<str>]) -> Result<Self> {
        let mut syntax = self.syntax().clone();
        for setting in settings {
            let (role, new) = quoting(setting.as_ref(), |text| {
                let line = parser::parse_definition(text)
                    .map_err(|error| error.help("a setting is written `name=value`"))?;
                let role = self.settable(&line.name, line.span)?;
                if !line.arguments.is_empty() || line.lag > 0 && role != Role::State {
                    return Err(Diagnostic::new(
                        line.span,
                        "only a parameter or an initial value can be set",
                    ));
                }
                if role == Role::Input && !line.subscripts.is_empty() {
                    return Err(Diagnostic::new(line.span, "an input with a table is set as a whole")
                        .help(format!("write `{}=[...]`, with a value for each element", line.name)));
                }
                Ok((role, assignment(&self.names, line)?))
            })?;
            let lines = syntax.params.iter_mut().filter(|line| line.name == new.name);
            for input in lines.filter_map(|line| line.input.as_mut()) {
                // The model's time stays as the table made it.
                let calendar = input.table.take().and_then(|table| table.calendar.clone());
                syntax.calendar = syntax.calendar.take().or(calendar.map(|text| (text, Span::default())));
                syntax.time = syntax
                    .time
                    .take()
                    .or(self.time.map(|(start, end)| (Expr::number(start), Expr::number(end))));
                (input.has_value, input.is_set, input.file) = (true, true, None);
            }
            self.replace(
                if matches!(role, Role::Parameter | Role::Input) {
                    &mut syntax.params
                } else {
                    &mut syntax.inits
                },
                new,
            );
        }
        self.derive(syntax)
    }

    /// The model with these quantities at these values.
    pub fn with_values(&self, values: &[(Quantity, f64)]) -> Result<Self> {
        let setting = |&(quantity, value): &(Quantity, f64)| {
            format!("{}={}", self.name_of(self.element_of(quantity)), Expr::number(value))
        };
        self.with_settings(&values.iter().map(setting).collect::<Vec<_>>())
    }

    fn replace(&self, list: &mut Vec<Definition>, mut new: Definition) {
        let same_name = |line: &Definition| line.name == new.name && line.lag == new.lag;
        let is_whole_array =
            new.subscripts.is_empty() && self.names.get(&new.name).is_some_and(|old| old.subscripts > 0);
        if is_whole_array {
            let lines = || list.iter().filter(|line| line.name == new.name);
            match lines().find(|line| self.counters_in(&line.subscripts).len() == line.subscripts.len()) {
                Some(general) => new.subscripts.clone_from(&general.subscripts),
                None => {
                    return list
                        .iter_mut()
                        .filter(|line| same_name(line))
                        .for_each(|line| line.value = new.value.clone());
                }
            }
            list.retain(|line| !same_name(line) || line.subscripts == new.subscripts);
        }
        let values = |line: &Definition| {
            line.subscripts.iter().map(|s| self.constant(s).ok()).collect::<Option<Vec<_>>>()
        };
        let same_element = |line: &Definition| {
            line.subscripts == new.subscripts || values(line).is_some_and(|old| Some(old) == values(&new))
        };
        match list.iter().position(|line| same_name(line) && same_element(line)) {
            Some(place) => {
                list[place].value = new.value;
                list[place].range = new.range.or(list[place].range.take());
            }
            None => list.insert(
                list.iter().rposition(|line| line.name == new.name).map_or(list.len(), |last| last + 1),
                new,
            ),
        }
    }

    fn settable(&self, name: &str, span: Span) -> Result<Role> {
        let is_settable = |role| {
            matches!(role, Role::Parameter | Role::Input | Role::State)
                || role == Role::Coordinate && !self.syntax.states.is_empty()
        };
        match self.names.get(name) {
            Some(declared) if is_settable(declared.role) => Ok(declared.role),
            Some(other) => Err(Diagnostic::new(
                span,
                format!("`{name}` is {}, not a parameter or state", other.role.describe()),
            )),
            None => {
                let mut known: Vec<&str> = self.names.with_role(is_settable).collect();
                known.sort_unstable();
                let help = match closest(name, known.iter().copied()) {
                    Some(other) => format!("did you mean `{other}`?"),
                    None => format!(
                        "it has {}{}",
                        known[..known.len().min(24)].join(", "),
                        if known.len() > 24 { " and more" } else { "" }
                    ),
                };
                Err(Diagnostic::new(span, format!("the model has no parameter or state `{name}`")).help(help))
            }
        }
    }

    fn locate(&self, name: &str, subscripts: &[Expr], span: Span) -> Result<Element> {
        let mut numbers = Expander::new(self, Numeric);
        let wanted =
            subscripts.iter().map(|subscript| numbers.whole(subscript)).collect::<Result<Vec<_>>>()?;
        let found = self.layout.by_name.get(name).and_then(|&array| {
            let found = &self.layout.arrays[array];
            let place = |offset, (value, dimension): (&i64, &crate::shape::Dimension)| {
                Some(offset * dimension.len + dimension.position(*value, false)?)
            };
            let offset = wanted.iter().zip(&found.dimensions).try_fold(0, place)?;
            let exists = wanted.len() == found.dimensions.len()
                && (found.role == Role::State || found.cover.find(offset).is_some());
            exists.then_some(Element { array, offset })
        });
        found.ok_or_else(|| Diagnostic::new(span, format!("`{name}` has no such element")))
    }
}

fn assignment(names: &Names, mut line: Definition) -> Result<Definition> {
    let mut arguments = line.arguments.clone();
    for expr in line.expressions_mut() {
        names.resolve(expr, &mut arguments)?;
        forget_spans(expr);
    }
    Ok(Definition { span: Span::default(), ..line })
}
