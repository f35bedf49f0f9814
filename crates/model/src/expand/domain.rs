//! What an expansion builds its values from.

use std::rc::Rc;
use std::sync::Arc;

use crate::{
    Builtin, Diagnostic, Element, Expr, ExprKind, Kernel, Number, Reduction, Relation, Series, Span,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    /// `a - b*floor(a/b)`
    Mod,
    /// Truth is 1 and falsehood 0; any number but 0 counts as true.
    Compare(Relation),
    And,
    Or,
}

impl Binary {
    /// The operation, written out.
    pub fn expression(self, a: Expr, b: Expr) -> Expr {
        match self {
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow => a.pow(b),
            Self::Min => Expr::call(Builtin::Min, vec![a, b]),
            Self::Max => Expr::call(Builtin::Max, vec![a, b]),
            Self::Mod => Expr::call(Builtin::Mod, vec![a, b]),
            Self::Compare(comparison) => ExprKind::Compare(comparison, Box::new(a), Box::new(b)).into(),
            Self::And => ExprKind::And(vec![a, b]).into(),
            Self::Or => ExprKind::Or(vec![a, b]).into(),
        }
    }

    /// NaN in either argument gives NaN, so that no failure is hidden.
    pub fn of(self, a: f64, b: f64) -> f64 {
        match self {
            _ if a.is_nan() || b.is_nan() => f64::NAN,
            Self::Add => a + b,
            Self::Sub => a - b,
            Self::Mul => a * b,
            Self::Div => a / b,
            Self::Pow if b == 2.0 => a * a,
            Self::Pow => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
            Self::Mod => a - b * (a / b).floor(),
            Self::Compare(comparison) => f64::from(comparison.holds(a, b)),
            Self::And => f64::from(a != 0.0 && b != 0.0),
            Self::Or => f64::from(a != 0.0 || b != 0.0),
        }
    }
}

/// One value that a choice can take.
#[derive(Clone, Debug)]
pub struct Candidate<V> {
    /// Its `where`.
    pub allowed: Option<V>,
    pub value: V,
}

/// One operation on values that are built already.
#[derive(Debug)]
pub enum Term<'a, V> {
    Whole(i64),
    /// A literal, whose text is exact.
    Number(&'a Number),
    /// A number from a table or a grid, or `inf`.
    Real(f64),
    Pi,
    Time,
    State {
        state: usize,
        lag: usize,
    },
    /// An input at this time. In an initial value, that is the start's.
    Input {
        series: &'a Arc<Series>,
        time: V,
        is_initial: bool,
    },
    Neg(V),
    Not(V),
    Binary(Binary, V, V),
    /// A built-in function of one argument.
    Function(Builtin, V),
    If(V, V, V),
    /// `Σ weights[j]*terms[j]`, only for a domain that [takes them](Domain::TAKES_MATRIX_ROWS).
    /// The rows of a matrix product share one `terms`.
    Weighted {
        weights: Vec<f64>,
        terms: Rc<[V]>,
    },
    /// A coordinate of space, or a state of a decision model.
    Coordinate(usize),
    /// The `d` of `kernel(d, ...)`.
    Distance,
    Disperse(V, Kernel<V>),
    /// A decision model's value at the next stage, in these states.
    Future(Vec<V>),
    /// The best candidate, of which there is one for each value of the choice.
    Optimum {
        sense: Reduction,
        choice: usize,
        candidates: Vec<Candidate<V>>,
    },
    /// `items[subscript - low]`, where a decision model's state is a subscript.
    Lookup {
        subscript: V,
        low: i64,
        items: Vec<V>,
    },
}

/// Numbers, graphs, polynomials: whatever a model's expressions are to become.
pub trait Domain {
    type Value: Clone;

    /// Whether long sums may come as [`Term::Weighted`].
    const TAKES_MATRIX_ROWS: bool = false;

    /// Whether its arithmetic rounds. Only then does it get `expm1` and `log1p`, and it gets them for `exp(u) - 1` and
    /// `log(1 + u)` too. Any other domain gets them written out.
    const ROUNDS: bool = false;

    /// `span` is the place of the term, for errors.
    fn build(&mut self, term: Term<'_, Self::Value>, span: Span) -> Result<Self::Value, Diagnostic>;

    /// What a parameter with this present value stands for. `None` expands the formula that defines it.
    /// Parameters that are sizes or subscripts are whole numbers, and are not asked about.
    fn parameter(&mut self, element: Element, value: f64) -> Option<Self::Value>;

    /// What a state's initial value stands for. `None` expands its `init`.
    fn initial(&mut self, _state: usize) -> Option<Self::Value> {
        None
    }

    /// Sees the value of each `let` and `out` once, and may replace it.
    fn named(&mut self, _element: Element, value: Self::Value) -> Self::Value {
        value
    }

    /// What `incidence(rate)` stands for. Where there are no rows to count between, it is taken per unit of time.
    fn incidence(&mut self, rate: Self::Value) -> Self::Value {
        rate
    }

    /// The number that a value is known to be, which lets `if` skip a branch.
    fn known(&self, _value: &Self::Value) -> Option<f64> {
        None
    }

    /// Whether every element of this parameter stands for its present value, so that it can be a weight.
    fn is_fixed(&self, _parameter: &str) -> bool {
        false
    }
}

/// Plain numbers, for expressions in parameters.
pub struct Numeric;

impl Domain for Numeric {
    type Value = f64;
    const ROUNDS: bool = true;

    fn build(&mut self, term: Term<'_, f64>, span: Span) -> Result<f64, Diagnostic> {
        Ok(match term {
            Term::Whole(whole) => whole as f64,
            Term::Number(number) => number.value,
            Term::Real(value) => value,
            Term::Pi => std::f64::consts::PI,
            Term::Input { series, time, is_initial: true } => {
                series.replicates.first().map_or(f64::NAN, |interpolant| interpolant.value(time))
            }
            Term::Neg(a) => -a,
            Term::Not(a) => Binary::Compare(Relation::Equal).of(a, 0.0),
            Term::Binary(operation, a, b) => operation.of(a, b),
            Term::Function(function, a) => function.of(a).unwrap_or(f64::NAN),
            // `known` settles every condition but NaN.
            Term::If(..) => f64::NAN,
            _ => {
                return Err(Diagnostic::new(span, "this must be a constant, made of numbers and parameters"));
            }
        })
    }

    fn parameter(&mut self, _: Element, value: f64) -> Option<f64> {
        Some(value)
    }

    fn known(&self, value: &f64) -> Option<f64> {
        Some(*value).filter(|value| !value.is_nan())
    }
}
