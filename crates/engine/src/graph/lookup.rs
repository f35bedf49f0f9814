//! Inputs as nodes. An input is a polynomial in the time whose origin and coefficients are looked up in its table.
//! Those are constant between rows, so derivatives and Taylor series need nothing new.

use std::sync::Arc;

use verhulst_model::Series;

use super::{Graph, Id, Node, Operation};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Start,
    End,
    Coefficient(usize),
}

/// What an [`Operation::Lookup`] reads of the piece that holds at a time, in a replicate.
#[derive(Clone, Debug)]
pub struct Lookup {
    pub series: Arc<Series>,
    field: Field,
}

impl Lookup {
    #[inline]
    pub fn at(&self, time: f64, replicate: f64) -> f64 {
        let piece = self.series.replicate(replicate as usize).piece(time);
        match self.field {
            _ if time.is_nan() => time,
            Field::Start => piece.start,
            Field::End => piece.end,
            Field::Coefficient(power) => piece.coefficients[power],
        }
    }
}

impl Graph {
    pub fn lookup(&self, number: u32) -> &Lookup {
        &self.lookups[number as usize]
    }

    /// Each of these nodes that reads an input: the input, and the nodes of the time and the replicate.
    pub fn lookups_in<'a>(&'a self, nodes: &'a [Id]) -> impl Iterator<Item = (&'a Arc<Series>, Id, Id)> {
        nodes.iter().filter_map(|&id| match self.node(id) {
            Node::Binary(Operation::Lookup(number), time, replicate) => {
                Some((&self.lookup(number).series, time, replicate))
            }
            _ => None,
        })
    }

    /// Whether the node reads an input at just this time.
    pub(crate) fn is_lookup_at(&self, id: Id, time: Id) -> bool {
        matches!(self.node(id), Node::Binary(Operation::Lookup(_), own, _) if own == time)
    }

    pub(crate) fn look_up(&mut self, series: &Arc<Series>, field: Field, time: Id, replicate: Id) -> Id {
        let known = self.lookups.iter().rposition(|it| Arc::ptr_eq(&it.series, series) && it.field == field);
        let number = known.unwrap_or_else(|| {
            self.lookups.push(Lookup { series: series.clone(), field });
            self.lookups.len() - 1
        });
        self.binary(Operation::Lookup(number as u32), time, replicate)
    }

    pub(crate) fn input(&mut self, series: &Arc<Series>, time: Id, replicate: Id) -> Id {
        let zero = self.constant(0.0);
        let time = if series.is_treatment() { zero } else { time };
        let start = self.look_up(series, Field::Start, time, replicate);
        let elapsed = self.sub(time, start);
        (0..=series.degree()).rev().fold(zero, |higher, power| {
            let coefficient = self.look_up(series, Field::Coefficient(power), time, replicate);
            self.add_product(coefficient, higher, elapsed)
        })
    }
}
