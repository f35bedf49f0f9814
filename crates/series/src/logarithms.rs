//! STUB
use verhulst_engine::*;
fn per_capita(g: &mut Graph, id: Id, x: Id) -> Option<Id> {
    if id == x { return Some(g.constant(1.0)); }
    match g.node(id) {
        Node::Binary(Operation::Mul, a, b) => match per_capita(g, a, x) { Some(p) => Some(g.mul(p, b)), None => { let p = per_capita(g, b, x)?; Some(g.mul(a, p)) } },
        Node::Binary(Operation::Div, a, b) => { let p = per_capita(g, a, x)?; Some(g.div(p, b)) }
        Node::Binary(op @ (Operation::Add | Operation::Sub), a, b) => { let p = per_capita(g, a, x)?; let q = per_capita(g, b, x)?; Some(g.binary(op, p, q)) }
        Node::Unary(Unary::Neg, a) => { let p = per_capita(g, a, x)?; Some(g.neg(p)) }
        _ => None,
    }
}
pub(crate) struct Logarithmic { pub system: System, pub is_log: Vec<bool> }
impl Logarithmic {
    pub fn plain(system: &System) -> Self { Self::of(system, &[], 0.0, |_| false) }
    pub fn of(system: &System, _: &[(f64, Vec<f64>)], _: f64, is_wanted: impl Fn(usize) -> bool) -> Self {
        let first = initial_state(system);
        let mut s = system.clone();
        let mut is_log = vec![false; first.len()];
        let mut pairs = Vec::new();
        for k in 0..first.len() {
            let x = s.states[k].variable.id;
            if !(is_wanted(k) && first[k] > 0.0 && s.jumps.is_empty() && !s.is_exact && s.clock == Clock::Continuous) { continue; }
            let Some(p) = per_capita(&mut s.graph, s.states[k].equation, x) else { continue };
            is_log[k] = true;
            s.states[k].equation = p;
            s.states[k].initial = s.graph.constant(first[k].ln());
            s.states[k].variable = s.graph.variable();
            pairs.push((x, s.graph.unary(Unary::Exp, s.states[k].variable.id)));
        }
        let e = s.graph.substitute(&s.equations(), pairs);
        s.states.iter_mut().zip(e).for_each(|(s, e)| s.equation = e);
        s.outputs.clear();
        Self { system: s, is_log }
    }
    pub fn ordinary(&self, values: &[f64]) -> Vec<f64> {
        values.iter().zip(&self.is_log).map(|(&value, &is_log)| if is_log { value.exp() } else { value }).collect()
    }
}
