//! Statements and expressions as `.pop` text that parses back to the same tree.

use std::fmt::{self, Display, Formatter};

use crate::lexer::{Tok, lex};
use crate::{
    AddOp, DeclaredRange, Definition, Equations, Expr, ExprKind, Factor, GridDefinition, Input, InputTable,
    Kernel, Observe, Outside, Relation, Samples, Shift, Syntax, Trigger,
};
use Precedence::*;

/// Short definitions share a line up to this width.
const WIDTH: usize = 88;

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Precedence {
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Negative,
    Product,
    Power,
    Atom,
}

impl Expr {
    pub(crate) fn binding(&self) -> Precedence {
        match self.kind {
            ExprKind::Or(_) => Or,
            ExprKind::And(_) => And,
            ExprKind::Not(_) => Not,
            ExprKind::Compare(..) => Comparison,
            ExprKind::Sum(_) => Sum,
            ExprKind::Neg(_) => Negative,
            ExprKind::Product(_) => Product,
            ExprKind::Power(..) => Power,
            _ => Atom,
        }
    }

    /// In brackets, unless it holds at least this tightly.
    fn holding(&self, needed: Precedence) -> impl Display {
        fmt::from_fn(move |f| if self.binding() >= needed { self.fmt(f) } else { write!(f, "({self})") })
    }
}

fn joined<T: Display>(items: impl IntoIterator<Item = T>, separator: &str) -> String {
    items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(separator)
}

/// Subscripts and times are written without spaces: `u[i+1](t-1)`.
fn tight(expr: impl Display) -> String {
    expr.to_string().replace(" + ", "+").replace(" - ", "-")
}

fn element(name: &str, subscripts: &[Expr]) -> String {
    if subscripts.is_empty() {
        name.to_owned()
    } else {
        format!("{name}[{}]", joined(subscripts.iter().map(tight), ","))
    }
}

impl Display for Relation {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Less => "<",
            Self::LessEqual => "<=",
            Self::Greater => ">",
            Self::GreaterEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
        })
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.kind {
            ExprKind::Number(number) => f.write_str(&number.text),
            ExprKind::Pi => f.write_str("pi"),
            ExprKind::Infinity => f.write_str("inf"),
            ExprKind::Date(text, _) => f.write_str(text),
            ExprKind::Time => f.write_str("t"),
            ExprKind::Var { name, subscripts, shift } => {
                f.write_str(&element(name, subscripts))?;
                match shift {
                    Shift::Now => Ok(()),
                    Shift::Next => f.write_str("(t+1)"),
                    Shift::Lag(lag) => write!(f, "(t-{})", tight(lag.holding(Product))),
                }
            }
            ExprKind::Neg(inner) => write!(f, "-{}", inner.holding(Product)),
            ExprKind::Sum(terms) => {
                terms.iter().enumerate().try_for_each(|(k, (sign, term))| match (k, sign) {
                    (0, AddOp::Plus) => term.holding(Sum).fmt(f),
                    (0, AddOp::Minus) => write!(f, "-{}", term.holding(Product)),
                    (_, AddOp::Plus) => write!(f, " + {}", term.holding(Product)),
                    (_, AddOp::Minus) => write!(f, " - {}", term.holding(Product)),
                })
            }
            ExprKind::Product(factors) => {
                factors.iter().enumerate().try_for_each(|(k, (place, factor))| match (k, place) {
                    (0, Factor::Times) => factor.holding(Product).fmt(f),
                    (0, Factor::Over) => write!(f, "1/{}", factor.holding(Power)),
                    (_, Factor::Times) => write!(f, "*{}", factor.holding(Power)),
                    (_, Factor::Over) => write!(f, "/{}", factor.holding(Power)),
                })
            }
            ExprKind::Power(base, exponent) => {
                write!(f, "{}^{}", base.holding(Atom), exponent.holding(Atom))
            }
            ExprKind::Compare(comparison, a, b) => {
                write!(f, "{} {comparison} {}", a.holding(Sum), b.holding(Sum))
            }
            ExprKind::And(parts) => f.write_str(&joined(parts.iter().map(|part| part.holding(Not)), " and ")),
            ExprKind::Or(parts) => f.write_str(&joined(parts.iter().map(|part| part.holding(And)), " or ")),
            ExprKind::Not(inner) => write!(f, "not {}", inner.holding(Atom)),
            ExprKind::Call(function, arguments) => {
                write!(f, "{}({})", function.name(), joined(arguments, ", "))
            }
            ExprKind::Apply { name, subscripts, arguments } => {
                write!(f, "{}({})", element(name, subscripts), joined(arguments, ", "))
            }
            ExprKind::Reduce(reduction, over, body) => write!(f, "{}({over}, {body})", reduction.name()),
            ExprKind::Incidence(rate) => write!(f, "incidence({rate})"),
            ExprKind::Disperse(density, kernel) => match &**kernel {
                Kernel::Formula(distance, formula) => {
                    write!(f, "disperse({density}, kernel({distance}, {formula}))")
                }
                named => write!(f, "disperse({density}, {}({}))", named.name(), named.argument()),
            },
            ExprKind::List(items) => {
                let is_matrix = items.iter().any(|item| matches!(item.kind, ExprKind::List(_)));
                let line = joined(items, ", ");
                if is_matrix && line.len() > WIDTH {
                    write!(f, "[\n    {}]", joined(items, ",\n    "))
                } else {
                    write!(f, "[{line}]")
                }
            }
            ExprKind::Table(path, _) => write!(f, "table(\"{path}\")"),
        }
    }
}

impl Display for DeclaredRange {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let open = if self.includes_low { '[' } else { '(' };
        let close = if self.includes_high { ']' } else { ')' };
        write!(f, "{open}{}, {}{close}", self.low.holding(Sum), self.high.holding(Sum))
    }
}

impl Definition {
    /// `mark` follows the name: `'` or `(t+1)` in an equation.
    fn text(&self, mark: &str) -> String {
        let mut text = element(&self.name, &self.subscripts) + mark;
        if !self.arguments.is_empty() {
            text += &format!("({})", joined(&self.arguments, ", "));
        }
        if self.lag > 0 {
            text += &format!("(-{})", self.lag);
        }
        text += &format!(" = {}", self.value);
        self.range.iter().fold(text, |text, range| format!("{text} in {range}"))
    }

    /// The line, without its comment, as an equation of this form.
    pub fn as_equation(&self, form: Equations) -> String {
        self.text(match form {
            Equations::Derivatives => "'",
            Equations::Updates => "(t+1)",
            Equations::Bellman => "",
        })
    }

    fn remark(&self) -> String {
        self.comment
            .as_ref()
            .map_or_else(String::new, |comment| format!("    # {}", comment.replace('\n', " ")))
    }
}

impl Display for Definition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(""))
    }
}

impl Display for crate::Event {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.trigger {
            Trigger::Every { period, first: None } => write!(f, "every {}", period.holding(Sum)),
            Trigger::Every { period, first: Some(first) } => {
                write!(f, "every {} from {}", period.holding(Sum), first.holding(Sum))
            }
            Trigger::At(times) => {
                write!(f, "at {}", joined(times.iter().map(|time| time.holding(Sum)), ", "))
            }
            Trigger::Steady => f.write_str("every steady"),
            Trigger::When(condition) => write!(f, "when {condition}"),
        }?;
        let jumps = self.jumps.iter().map(ToString::to_string).chain(self.stops.then(|| "stop".to_owned()));
        write!(f, ": {}", joined(jumps, ", "))
    }
}

impl Display for Observe {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let is_name = matches!(&lex(&self.column).unwrap_or_default().0[..], [first, _] if first.tok == Tok::Name(self.column.as_str().into()));
        let column = if is_name { self.column.clone() } else { format!("\"{}\"", self.column) };
        let law = self.distribution.name();
        write!(f, "observe {} ~ {law}({})", element(&column, &self.subscripts), joined(&self.arguments, ", "))
    }
}

/// The first replicate's rows, a few to a line.
impl Display for InputTable {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let columns = &self.replicates[0];
        let mut times = Vec::from_iter(columns.iter().flat_map(|samples| samples.times.iter().copied()));
        times.sort_by(f64::total_cmp);
        times.dedup();
        let row = |&time: &f64| {
            let cell = |samples: &Samples| match samples.times.binary_search_by(|own| own.total_cmp(&time)) {
                Ok(place) => Expr::number(samples.values[place]).to_string(),
                Err(_) => "NA".to_owned(),
            };
            format!("[{}, {}]", Expr::number(time), joined(columns.iter().map(cell), ", "))
        };
        let rows = Vec::from_iter(times.iter().map(row));
        let in_line = (WIDTH / rows.iter().map(|row| row.len() + 2).max().unwrap_or(1)).max(1);
        let indent = if rows.len() > in_line { "\n    " } else { "" };
        write!(f, "[{indent}{}]", joined(rows.chunks(in_line).map(|line| line.join(", ")), ",\n    "))?;
        self.calendar.iter().try_for_each(|calendar| write!(f, " dated \"{calendar}\""))
    }
}

fn write_input(f: &mut Formatter<'_>, line: &Definition, input: &Input) -> fmt::Result {
    write!(
        f,
        "input {}",
        if input.has_value { line.to_string() } else { element(&line.name, &line.subscripts) }
    )?;
    match (&input.file, &input.table) {
        (Some(file), _) => write!(f, " from \"{file}\"")?,
        (None, Some(table)) => write!(f, " from {table}")?,
        (None, None) => {}
    }
    if !input.columns.is_empty() {
        write!(f, " column \"{}\"", input.columns.join("\", \""))?;
    }
    input.reading.iter().try_for_each(|options| write!(f, " reading \"{options}\""))?;
    input.interpolation.iter().try_for_each(|kind| write!(f, " {}", kind.name()))?;
    match &input.outside {
        Outside::Error => {}
        Outside::Hold => f.write_str(" hold")?,
        Outside::Repeat(None) => f.write_str(" repeat")?,
        Outside::Repeat(Some(period)) => write!(f, " repeat {}", period.holding(Sum))?,
    }
    writeln!(f, "{}", line.remark())
}

fn extent(low: &Expr, high: &Expr) -> String {
    format!("{}..{}", low.holding(Sum), high.holding(Sum))
}

impl Display for GridDefinition {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {}", self.name, extent(&self.low, &self.high))?;
        self.step.iter().try_for_each(|step| write!(f, " step {}", step.holding(Sum)))?;
        f.write_str(if self.cyclic { " cyclic" } else { "" })?;
        self.condition.iter().try_for_each(|condition| write!(f, " where {condition}"))
    }
}

fn write_definitions(f: &mut Formatter<'_>, keyword: &str, list: &[Definition]) -> fmt::Result {
    let is_short = |line: &Definition| {
        line.value.as_number().is_some() && line.comment.is_none() && line.input.is_none()
    };
    let mut rest = list.iter().peekable();
    while let Some(first) = rest.next() {
        if let Some(input) = &first.input {
            write_input(f, first, input)?;
            continue;
        }
        let mut line = format!("{keyword} {first}");
        while let Some(next) = rest
            .next_if(|next| is_short(first) && is_short(next) && line.len() + next.to_string().len() < WIDTH)
        {
            line += &format!(", {next}");
        }
        writeln!(f, "{line}{}", first.remark())?;
    }
    Ok(())
}

impl Display for Syntax {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for line in self.comments.iter().flat_map(|comment| comment.split(['\n', '\r', '\u{2028}'])) {
            writeln!(f, "{}", format!("# {line}").trim_end())?;
        }
        let (scalars, arrays) =
            self.params.split_at(self.params.iter().take_while(|line| line.subscripts.is_empty()).count());
        write_definitions(f, "param", scalars)?;
        for index in &self.indices {
            let cyclic = if index.cyclic { " cyclic" } else { "" };
            let names = joined(&index.names, ", ");
            writeln!(f, "index {names} in {}{cyclic}", extent(&index.low, &index.high))?;
        }
        for (keyword, axes) in [("space", &self.space), ("state", &self.states), ("choice", &self.choices)] {
            axes.iter().try_for_each(|axis| writeln!(f, "{keyword} {axis}"))?;
        }
        write_definitions(f, "param", arrays)?;
        write_definitions(f, "init", &self.inits)?;
        write_definitions(f, "let", &self.lets)?;
        self.terminal.iter().try_for_each(|line| writeln!(f, "final {line}"))?;
        self.equations
            .iter()
            .try_for_each(|line| writeln!(f, "{}{}", line.as_equation(self.form), line.remark()))?;
        self.events.iter().try_for_each(|event| writeln!(f, "{event}"))?;
        write_definitions(f, "out", &self.outs)?;
        self.observations.iter().try_for_each(|line| writeln!(f, "{line}"))?;
        self.calendar.iter().try_for_each(|(calendar, _)| writeln!(f, "dated \"{calendar}\""))?;
        self.time.iter().try_for_each(|(start, end)| writeln!(f, "time {}", extent(start, end)))
    }
}
