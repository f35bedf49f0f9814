//! The nodes of a graph, and what each one computes.

use verhulst_model::{Binary, Builtin, Relation};

/// Smaller states become 0, because their own rounding errors would be subnormal numbers.
pub(crate) const FLUSH_BELOW: f64 = 1e-295;

/// Added to the size of a series in a [`Node::Tail`], so that one which is about to be flushed need not be accurate.
pub(crate) const TAIL_FLOOR: f64 = 1e5 * FLUSH_BELOW;

/// The coefficients of one series in a [`Node::Tail`].
pub(crate) const TAIL_TERMS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub(super) u32);

impl Id {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A node whose value is given from outside, or assigned by a routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Var {
    pub id: Id,
    pub(crate) number: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ListId(pub(super) u32);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of the number.
    Constant(u64),
    Variable(u32),
    Unary(Unary, Id),
    Binary(Operation, Id, Id),
    /// Condition, value if 1, value if 0.
    Select(Id, Id, Id),
    /// Constant weights times a vector of nodes.
    Row(u32, ListId),
    /// A point and then a polynomial's coefficients. Only steppers build this.
    Horner(ListId),
    /// The largest ratio of a series' last two coefficients to its first four. Only steppers build this.
    Tail(ListId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Unary {
    Neg,
    Abs,
    Sqrt,
    Exp,
    Log,
    Floor,
    /// A function that the system's library computes, a lane at a time.
    Library(Builtin),
    /// The number itself, or 0 if it is nearly subnormal.
    Flush,
    /// The `e` of `|x| = m·2^e` with m in [1, 2); −1023 for 0.
    Exponent,
    /// `2^−e`, by which a number is scaled without rounding.
    Rescaler,
    /// The number itself, but a step of a flow keeps the value that it has at the start, and does not stop for it.
    Held,
}

impl Unary {
    pub fn of(self, x: f64) -> f64 {
        let biased = (x.to_bits() >> 52) & 0x7ff;
        match self {
            Self::Neg => -x,
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Floor => x.floor(),
            Self::Library(function) => function.of(x).unwrap_or(f64::NAN),
            Self::Flush if x.abs() < FLUSH_BELOW => 0.0,
            Self::Flush | Self::Held => x,
            Self::Exponent => biased as f64 - 1023.0,
            Self::Rescaler => f64::from_bits(2046u64.wrapping_sub(biased) << 52),
        }
    }
}

/// Comparisons give 1 or 0. All of these pass NaN on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operation {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Min,
    Max,
    Less,
    LessEqual,
    Equal,
    /// Of a time and a replicate: part of an input, by its number in the graph.
    Lookup(u32),
}

impl Operation {
    /// NaN for a lookup, which needs [its graph](super::Graph::operate).
    pub fn of(self, a: f64, b: f64) -> f64 {
        let binary = match self {
            Self::Lookup(_) => return f64::NAN,
            Self::Add => Binary::Add,
            Self::Sub => Binary::Sub,
            Self::Mul => Binary::Mul,
            Self::Div => Binary::Div,
            Self::Pow => Binary::Pow,
            Self::Min => Binary::Min,
            Self::Max => Binary::Max,
            Self::Less => Binary::Compare(Relation::Less),
            Self::LessEqual => Binary::Compare(Relation::LessEqual),
            Self::Equal => Binary::Compare(Relation::Equal),
        };
        binary.of(a, b)
    }

    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Equal)
    }
}

impl Node {
    /// Whether it is constant between jumps.
    pub fn is_stepwise(self) -> bool {
        match self {
            Self::Unary(function, _) => {
                matches!(function, Unary::Floor | Unary::Exponent | Unary::Rescaler | Unary::Held)
            }
            Self::Binary(operation, ..) => {
                operation.is_comparison() || matches!(operation, Operation::Lookup(_))
            }
            _ => false,
        }
    }

    /// Whether it is a `min`, `max` or `abs`.
    pub fn is_corner(self) -> bool {
        matches!(self, Self::Binary(Operation::Min | Operation::Max, ..) | Self::Unary(Unary::Abs, _))
    }

    /// Whether it is an exponential or a power, which can take an ordinary number out of range at a stroke.
    pub(crate) fn is_power(self) -> bool {
        matches!(self, Self::Unary(Unary::Exp, _) | Self::Binary(Operation::Pow, ..))
    }

    pub(crate) fn list(self) -> Option<ListId> {
        match self {
            Self::Row(_, list) | Self::Horner(list) | Self::Tail(list) => Some(list),
            _ => None,
        }
    }

    /// The operands that are not in a list.
    pub(crate) fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Unary(_, a) => [Some(a), None, None],
            Self::Binary(_, a, b) => [Some(a), Some(b), None],
            Self::Select(a, b, c) => [Some(a), Some(b), Some(c)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }
}
