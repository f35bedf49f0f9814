//! The extent of an array, and which line defines each of its elements.

use rustc_hash::FxHashMap;

use crate::Name;

/// The whole numbers `low..low + len`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Dimension {
    pub low: i64,
    pub len: usize,
}

impl Dimension {
    pub(crate) fn between(low: i64, high: i64) -> Self {
        Self { low, len: (high - low + 1).max(0) as usize }
    }

    pub(crate) fn high(self) -> i64 {
        self.low + self.len as i64 - 1
    }

    pub(crate) fn union(self, other: Self) -> Self {
        match (self.len, other.len) {
            (0, _) => other,
            (_, 0) => self,
            _ => Self::between(self.low.min(other.low), self.high().max(other.high())),
        }
    }

    pub(crate) fn position(self, subscript: i64, wraps: bool) -> Option<usize> {
        let position = subscript - self.low;
        if (0..self.len as i64).contains(&position) {
            Some(position as usize)
        } else {
            (wraps && self.len > 0).then(|| position.rem_euclid(self.len as i64) as usize)
        }
    }
}

impl std::fmt::Display for Dimension {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}..{}", self.low, self.high())
    }
}

pub(crate) fn size(dimensions: impl IntoIterator<Item = Dimension>) -> usize {
    dimensions.into_iter().fold(1, |size, dimension| size.saturating_mul(dimension.len))
}

/// The subscripts of the element at `offset`, where the last varies fastest.
pub(crate) fn subscripts(dimensions: &[Dimension], mut offset: usize) -> Vec<i64> {
    let mut subscripts = vec![0; dimensions.len()];
    for (subscript, dimension) in subscripts.iter_mut().zip(dimensions).rev() {
        *subscript = dimension.low + (offset % dimension.len) as i64;
        offset /= dimension.len;
    }
    subscripts
}

/// An index, or a choice used as one.
#[derive(Clone, Debug)]
pub(crate) struct Counter {
    pub name: Name,
    pub range: Dimension,
    pub cyclic: bool,
}

/// A line of the model, and the indices on its left side.
#[derive(Clone, Debug)]
pub(crate) struct Line {
    /// Its place in its list of statements.
    pub number: usize,
    pub counters: Vec<Counter>,
}

/// Which line defines each element, and for which values of its indices.
#[derive(Clone, Debug, Default)]
pub(crate) struct Cover {
    pub lines: Vec<Line>,
    /// The line whose indices simply run over the whole array.
    pub general: Option<usize>,
    /// By offset: a line, and the offset among the values of its indices.
    pub particular: FxHashMap<usize, (usize, usize)>,
}

impl Cover {
    pub(crate) fn find(&self, offset: usize) -> Option<(&Line, usize)> {
        let (line, turn) =
            self.particular.get(&offset).copied().or(self.general.map(|line| (line, offset)))?;
        Some((&self.lines[line], turn))
    }
}
