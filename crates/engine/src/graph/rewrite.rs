//! Walks over a graph, and copies of its parts with something changed.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Graph, Id, ListId, Node, Operation, Unary};

impl Graph {
    /// The roots and all that they are computed from, in order of evaluation.
    pub fn reachable(&self, roots: impl IntoIterator<Item = Id>) -> Vec<Id> {
        let mut seen = vec![false; self.size()];
        let mut seen_lists = FxHashSet::default();
        let mut pending: Vec<Id> = roots.into_iter().collect();
        let mut found = Vec::new();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut seen[id.index()], true) {
                let node = self.node(id);
                found.push(id);
                pending.extend(node.operands());
                if let Some(list) = node.list().filter(|&list| seen_lists.insert(list)) {
                    pending.extend(self.list(list).iter());
                }
            }
        }
        // Reading the marks in order beats sorting, unless few are set.
        if 16 * found.len() > seen.len() {
            return (0..seen.len()).filter(|&index| seen[index]).map(|index| Id(index as u32)).collect();
        }
        found.sort_unstable();
        found
    }

    pub(crate) fn any_reachable(&self, roots: Vec<Id>, test: impl Fn(Node) -> bool) -> bool {
        self.reachable(roots).into_iter().any(|id| test(self.node(id)))
    }

    /// By [`Id::index`]: which nodes of `order` are computed from any of the sources.
    pub fn depending_on(&self, order: &[Id], sources: impl IntoIterator<Item = Id>) -> Vec<bool> {
        let mut depends = vec![false; self.size()];
        let mut lists = FxHashMap::default();
        sources.into_iter().for_each(|source| depends[source.index()] = true);
        for &id in order {
            let node = self.node(id);
            let reads = |list| self.list(list).iter().any(|item| depends[item.index()]);
            depends[id.index()] |= match node.list() {
                Some(list) => *lists.entry(list).or_insert_with(|| reads(list)),
                None => node.operands().any(|operand| depends[operand.index()]),
            };
        }
        depends
    }

    /// Copies the roots. `replace` sees each old node and its copy, and gives what to use in its place.
    pub fn rewrite(&mut self, roots: &[Id], mut replace: impl FnMut(&mut Self, Id, Id) -> Id) -> Vec<Id> {
        let mut copies: FxHashMap<Id, Id> = FxHashMap::default();
        let mut lists: FxHashMap<ListId, ListId> = FxHashMap::default();
        for id in self.reachable(roots.iter().copied()) {
            let node = self.node(id);
            if let Some(list) = node.list().filter(|list| !lists.contains_key(list)) {
                let items: Vec<Id> = self.list(list).iter().map(|item| copies[item]).collect();
                lists.insert(list, self.intern_list(&items));
            }
            let copy = match node {
                Node::Row(row, list) => self.row(row, lists[&list]),
                Node::Horner(list) => self.intern(Node::Horner(lists[&list])),
                Node::Tail(list) => self.intern(Node::Tail(lists[&list])),
                _ if node.operands().all(|operand| copies[&operand] == operand) => id,
                Node::Binary(Operation::Mul, a, b) if self.is_zero(a) => self.nan_unless_finite(copies[&b]),
                Node::Unary(function, a) => self.unary(function, copies[&a]),
                Node::Binary(operation, a, b) => self.binary(operation, copies[&a], copies[&b]),
                Node::Select(condition, a, b) => self.select(copies[&condition], copies[&a], copies[&b]),
                Node::Constant(_) | Node::Variable(_) => id,
            };
            let replacement = replace(self, id, copy);
            copies.insert(id, replacement);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// The roots with the first node of each pair replaced by the second, all at once.
    pub fn substitute(&mut self, roots: &[Id], pairs: impl IntoIterator<Item = (Id, Id)>) -> Vec<Id> {
        let pairs: FxHashMap<Id, Id> = pairs.into_iter().collect();
        self.rewrite(roots, |_, old, copy| pairs.get(&old).copied().unwrap_or(copy))
    }

    /// Writes `min`, `max` and `abs` as choices between smooth pieces, so that every corner is a comparison.
    pub(crate) fn expose_corners(&mut self, roots: &[Id]) -> Vec<Id> {
        self.rewrite(roots, |graph, _, copy| {
            let (below, above, if_so, if_not) = match graph.node(copy) {
                Node::Binary(Operation::Max, a, b) => (a, b, b, a),
                Node::Binary(Operation::Min, a, b) => (b, a, b, a),
                Node::Unary(Unary::Abs, a) => (a, graph.constant(0.0), graph.neg(a), a),
                _ => return copy,
            };
            let condition = graph.less(below, above);
            graph.select(condition, if_so, if_not)
        })
    }
}
