//! Writes the nodes that the machine has no vector instruction for in terms of those that it has.

use std::borrow::Cow;

use verhulst_model::Builtin;

use super::math::EXP_SERIES;
use crate::{Graph, Id, Node, Unary, Var};

/// Within this of 0, `expm1` is a polynomial and `log1p` is corrected. Beyond it, they lose at most two bits.
const NEAR_ZERO: f64 = 0.5 * std::f64::consts::LN_2;

type Routines = Vec<Vec<(Var, Id)>>;

pub(super) fn expand<'g>(graph: &'g Graph, routines: &[Vec<(Var, Id)>]) -> (Cow<'g, Graph>, Routines) {
    let mut routines = routines.to_vec();
    if !graph.has_node(|node| {
        matches!(node, Node::Unary(Unary::Held | Unary::Library(Builtin::Expm1 | Builtin::Log1p), _))
    }) {
        return (Cow::Borrowed(graph), routines);
    }
    let mut graph = graph.clone();
    let roots: Vec<Id> = routines.iter().flatten().map(|&(_, root)| root).collect();
    let roots = graph.rewrite(&roots, |graph, _, copy| match graph.node(copy) {
        Node::Unary(Unary::Held, a) => a,
        Node::Unary(Unary::Library(Builtin::Expm1), a) => expm1(graph, a),
        Node::Unary(Unary::Library(Builtin::Log1p), a) => log1p(graph, a),
        _ => copy,
    });
    routines.iter_mut().flatten().zip(roots).for_each(|(assignment, root)| assignment.1 = root);
    (Cow::Owned(graph), routines)
}

fn near_or_far(graph: &mut Graph, a: Id, near: Id, far: Id) -> Id {
    let size = graph.unary(Unary::Abs, a);
    let limit = graph.constant(NEAR_ZERO);
    let is_near = graph.less(size, limit);
    graph.select(is_near, near, far)
}

fn expm1(graph: &mut Graph, a: Id) -> Id {
    let mut series = graph.constant(0.0);
    for coefficient in EXP_SERIES.into_iter().chain([1.0]) {
        let sum = graph.offset(coefficient, series);
        series = graph.mul(sum, a);
    }
    let exp = graph.unary(Unary::Exp, a);
    let far = graph.offset(-1.0, exp);
    near_or_far(graph, a, series, far)
}

/// With s the rounded 1 + a, it is log s + (a − (s − 1))/s.
fn log1p(graph: &mut Graph, a: Id) -> Id {
    let sum = graph.offset(1.0, a);
    let log = graph.unary(Unary::Log, sum);
    let kept = graph.offset(-1.0, sum);
    let lost = graph.sub(a, kept);
    let correction = graph.div(lost, sum);
    let near = graph.add(log, correction);
    near_or_far(graph, a, near, log)
}
