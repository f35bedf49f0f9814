//! Expressions as written: with names, indices and the place of each part.
//!
//! The operators `+ - * /` build the same trees as the parser, and simplify nothing.

use std::ops;
use std::sync::Arc;

use crate::{Builtin, Span};

/// Numbers of these sizes are short enough to be written without an exponent.
const PLAIN_SIZES: ops::Range<f64> = 1e-5..1e16;

pub type Name = Arc<str>;

#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    Number(Number),
    Pi,
    Infinity,
    Time,
    /// In an `at` line. It has its time once the model has a calendar.
    Date(String, Option<f64>),
    /// A parameter, state, `let`, `out`, index, coordinate or function argument.
    Var {
        name: Name,
        subscripts: Vec<Expr>,
        shift: Shift,
    },
    Neg(Box<Expr>),
    /// Two terms or more, the first with a plus.
    Sum(Vec<(AddOp, Expr)>),
    /// Two factors or more, the first above the line.
    Product(Vec<(Factor, Expr)>),
    Power(Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
    Not(Box<Expr>),
    Call(Builtin, Vec<Expr>),
    /// A call of a `let` function, or of a decision model's value function.
    Apply {
        name: Name,
        subscripts: Vec<Expr>,
        arguments: Vec<Expr>,
    },
    /// `sum(j, ...)` and its kin.
    Reduce(Reduction, Name, Box<Expr>),
    /// What a rate adds up to between one row and the next.
    Incidence(Box<Expr>),
    Disperse(Box<Expr>, Box<Kernel<Expr>>),
    /// `[a, b]`, only as the whole right side of an array.
    List(Vec<Expr>),
    /// `table("file")`, likewise.
    Table(String, Arc<TableData>),
}

/// A literal that is not negative. Its text is its exact value.
#[derive(Clone, Debug, PartialEq)]
pub struct Number {
    pub text: Arc<str>,
    pub value: f64,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Shift {
    #[default]
    Now,
    /// `x(t+1)`
    Next,
    /// `x(t - lag)`
    Lag(Box<Expr>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddOp {
    Plus,
    Minus,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Factor {
    Times,
    Over,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Relation {
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
}

impl Relation {
    pub fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Less => a < b,
            Self::LessEqual => a <= b,
            Self::Greater => a > b,
            Self::GreaterEqual => a >= b,
            Self::Equal => a == b,
            Self::NotEqual => a != b,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reduction {
    Sum,
    Product,
    Maximize,
    Minimize,
}

impl Reduction {
    pub(crate) const ALL: [Self; 4] = [Self::Sum, Self::Product, Self::Maximize, Self::Minimize];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sum => "sum",
            Self::Product => "prod",
            Self::Maximize => "maximize",
            Self::Minimize => "minimize",
        }
    }
}

/// A dispersal kernel with its scale, or with its density as a formula in the named distance.
#[derive(Clone, Debug, PartialEq)]
pub enum Kernel<V> {
    Gaussian(V),
    Laplace(V),
    Cauchy(V),
    Formula(Name, V),
}

impl<V> Kernel<V> {
    pub fn argument(&self) -> &V {
        let (Self::Gaussian(v) | Self::Laplace(v) | Self::Cauchy(v) | Self::Formula(_, v)) = self;
        v
    }

    pub fn with_argument<W>(&self, argument: W) -> Kernel<W> {
        match self {
            Self::Gaussian(_) => Kernel::Gaussian(argument),
            Self::Laplace(_) => Kernel::Laplace(argument),
            Self::Cauchy(_) => Kernel::Cauchy(argument),
            Self::Formula(name, _) => Kernel::Formula(name.clone(), argument),
        }
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Gaussian(_) => "gaussian",
            Self::Laplace(_) => "laplace",
            Self::Cauchy(_) => "cauchy",
            Self::Formula(..) => "kernel",
        }
    }
}

/// The numbers of a `table("file")`, row by row.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TableData {
    pub rows: usize,
    pub columns: usize,
    pub values: Vec<f64>,
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Self {
        Self { kind, span: Span::default() }
    }
}

impl Expr {
    pub fn name(name: &str) -> Self {
        Self::element(name, Vec::new())
    }

    pub fn element(name: &str, subscripts: Vec<Expr>) -> Self {
        ExprKind::Var { name: name.into(), subscripts, shift: Shift::Now }.into()
    }

    pub fn whole(value: i64) -> Self {
        let size = Self::literal(&value.unsigned_abs().to_string());
        if value < 0 { -size } else { size }
    }

    /// The shortest decimal that reads back as `value`, which must not be NaN.
    pub fn number(value: f64) -> Self {
        let size = match value.abs() {
            f64::INFINITY => ExprKind::Infinity.into(),
            size if size == 0.0 || PLAIN_SIZES.contains(&size) => Self::literal(&size.to_string()),
            size => Self::literal(&format!("{size:e}")),
        };
        if value < 0.0 { -size } else { size }
    }

    /// A literal from its digits, without a sign.
    pub fn literal(text: &str) -> Self {
        ExprKind::Number(Number { text: text.into(), value: text.parse().unwrap_or(f64::NAN) }).into()
    }

    pub fn call(function: Builtin, arguments: Vec<Expr>) -> Self {
        ExprKind::Call(function, arguments).into()
    }

    #[must_use]
    pub fn pow(self, exponent: Self) -> Self {
        let span = self.span.join(exponent.span);
        Self { kind: ExprKind::Power(Box::new(self), Box::new(exponent)), span }
    }

    #[must_use]
    pub fn at(self, span: Span) -> Self {
        Self { span, ..self }
    }

    /// The name, if this is a bare one.
    pub fn as_name(&self) -> Option<&Name> {
        match &self.kind {
            ExprKind::Var { name, subscripts, shift: Shift::Now } if subscripts.is_empty() => Some(name),
            _ => None,
        }
    }

    pub fn is_time(&self) -> bool {
        self.kind == ExprKind::Time
    }

    pub fn is_incidence(&self) -> bool {
        matches!(self.kind, ExprKind::Incidence(_))
    }

    /// The value, if this is a literal or a literal with a minus.
    pub fn as_number(&self) -> Option<f64> {
        match &self.kind {
            ExprKind::Number(number) => Some(number.value),
            ExprKind::Neg(inner) => inner.as_number().map(|value| -value),
            _ => None,
        }
    }

    /// Calls `visit` on this expression and everything inside it, outermost first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Expr)) {
        visit(self);
        self.children().into_iter().for_each(|child| child.walk(visit));
    }

    /// Lets `edit` change every part, innermost first.
    pub fn rewrite(&mut self, edit: &mut impl FnMut(&mut Expr)) {
        self.children_mut().into_iter().for_each(|child| child.rewrite(edit));
        edit(self);
    }

    /// Whether any part passes the test.
    pub fn contains(&self, test: impl Fn(&Expr) -> bool) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= test(part));
        found
    }

    /// Whether the name is read anywhere inside, not looking through `let`s.
    pub fn mentions(&self, wanted: &str) -> bool {
        self.contains(|part| matches!(&part.kind, ExprKind::Var { name, .. } | ExprKind::Apply { name, .. } if **name == *wanted))
    }

    fn append(self, sign: AddOp, term: Self) -> Self {
        let span = self.span.join(term.span);
        let mut terms = match self.kind {
            ExprKind::Sum(terms) => terms,
            _ => vec![(AddOp::Plus, self)],
        };
        terms.push((sign, term));
        Self { kind: ExprKind::Sum(terms), span }
    }

    fn attach(self, place: Factor, factor: Self) -> Self {
        let span = self.span.join(factor.span);
        let mut factors = match self.kind {
            ExprKind::Neg(inner) => return (-inner.attach(place, factor)).at(span),
            ExprKind::Product(factors) => factors,
            _ => vec![(Factor::Times, self)],
        };
        factors.push((place, factor));
        Self { kind: ExprKind::Product(factors), span }
    }
}

macro_rules! children {
    ($method:ident, $iter:ident $(, $mutable:tt)?) => {
        impl Expr {
            /// The direct parts, subscripts included.
            pub fn $method(&$($mutable)? self) -> Vec<&$($mutable)? Expr> {
                use ExprKind::*;
                match &$($mutable)? self.kind {
                    Number(_) | Pi | Infinity | Time | Date(..) | Table(..) => Vec::new(),
                    Var { subscripts, shift: Shift::Lag(lag), .. } => {
                        subscripts.$iter().chain([&$($mutable)? **lag]).collect()
                    }
                    Var { subscripts: parts, .. } | And(parts) | Or(parts) | Call(_, parts) | List(parts) => {
                        parts.$iter().collect()
                    }
                    Neg(a) | Not(a) | Incidence(a) | Reduce(_, _, a) => vec![a],
                    Sum(terms) => terms.$iter().map(|(_, term)| term).collect(),
                    Product(factors) => factors.$iter().map(|(_, factor)| factor).collect(),
                    Power(a, b) | Compare(_, a, b) => vec![a, b],
                    Apply { subscripts, arguments, .. } => subscripts.$iter().chain(arguments).collect(),
                    Disperse(a, kernel) => {
                        let (Kernel::Gaussian(b) | Kernel::Laplace(b) | Kernel::Cauchy(b) | Kernel::Formula(_, b)) =
                            &$($mutable)? **kernel;
                        vec![a, b]
                    }
                }
            }
        }
    };
}

children!(children, iter);
children!(children_mut, iter_mut, mut);

macro_rules! operator {
    ($trait:ident, $method:ident, $join:ident, $how:expr) => {
        impl ops::$trait for Expr {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.$join($how, other)
            }
        }
    };
}

operator!(Add, add, append, AddOp::Plus);
operator!(Sub, sub, append, AddOp::Minus);
operator!(Mul, mul, attach, Factor::Times);
operator!(Div, div, attach, Factor::Over);

impl ops::Neg for Expr {
    type Output = Self;

    fn neg(self) -> Self {
        let span = self.span;
        Self { kind: ExprKind::Neg(Box::new(self)), span }
    }
}
