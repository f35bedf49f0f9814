//! Linear conservation laws, and counters: states that accumulate something and that nothing reads.
//!
//! Either makes the Jacobian singular everywhere. The cure is the same: one state's equation gives way to the
//! condition that `weights·x` keeps its first value. A law is a w with w·f(x) = 0 for all x, so it is found as a null
//! vector of the changes f at random states.

mod readable;

use verhulst_engine::{Clock, Id, Timing};
use verhulst_linalg::Matrix;
use verhulst_numerics::{dot, least_by, max_norm};
use verhulst_words::{short, significant};

use crate::linear_algebra::{all_finite, median_size, shifted, times, unit_vector};
use crate::rule::EvolutionRule;
use crate::tolerance::TINY;
pub use readable::readable;

/// With more states than this, laws are sought in a second way too.
const MANY: usize = 8;
/// A law may miss by this many times the rounding of its terms, since its weights have errors too.
const ERROR_ALLOWANCE: f64 = 1e3;
/// As a share of the largest: a few hundred units of rounding.
const NULL_SINGULAR_VALUE: f64 = 1e-13;
/// The relative error allowed to computed weights: far above rounding, and far below the six digits they are cut to.
const WEIGHT_ERROR: f64 = 1e-9;
/// A weight that elimination shrinks by this factor has cancelled, and only its error is left.
const CANCELLED: f64 = 1e-12;

#[derive(Clone, Debug)]
pub struct Law {
    /// The state whose equation gives way. Its weight is 1 here, and 0 in the other laws.
    pub pivot: usize,
    pub weights: Vec<f64>,
    /// A counter, which is only held still.
    pub is_counter: bool,
}

impl Law {
    /// How far the total at `state` is above that at `initial`.
    pub fn excess(&self, state: &[f64], initial: &[f64]) -> f64 {
        dot(&self.weights, state) - dot(&self.weights, initial)
    }

    /// As in `S + I + R`, led by a weight of 1, and the total that goes with that.
    pub fn written(&self, names: &[String], initial: &[f64]) -> (String, f64) {
        let lead = self.weights.iter().copied().find(|&weight| weight != 0.0).unwrap_or(1.0);
        let mut text = String::new();
        let terms = self.weights.iter().map(|weight| weight / lead).zip(names);
        for (weight, name) in terms.filter(|term| term.0 != 0.0) {
            if !text.is_empty() {
                text += if weight < 0.0 { " - " } else { " + " };
            }
            let size = short(weight.abs());
            text += &if size == "1" { name.clone() } else { format!("{size}*{name}") };
        }
        (text, dot(&self.weights, initial) / lead)
    }
}

/// The laws of a rule, from its changes at many `samples` of the states and inputs.
pub fn find(rule: &EvolutionRule, samples: &[(Vec<f64>, Vec<f64>)], scale: &[f64]) -> Vec<Law> {
    let n = rule.size();
    // Each sample's change, with the size of the terms behind it.
    let mut rows: Vec<(Vec<f64>, Vec<f64>)> = Vec::new();
    for (state, inputs) in samples {
        let (value, size) = match rule.is_seasonal() {
            true => {
                rule.at(state, inputs).value.iter().zip(state).map(|(y, x)| (*y, y.abs() + x.abs())).unzip()
            }
            false => rule.rounded(state, inputs),
        };
        let change = rule.change(state, &value);
        rows.extend((all_finite(&change) && all_finite(&size)).then_some((change, size)));
    }
    let mut laws = if rows.len() > n { conserved(&rows, rule.precision()) } else { Vec::new() };
    if rule.is_flow() && rule.has_conditions() {
        laws.retain(|law| survives_jumps(rule, law, samples));
    }
    let mut laws = arranged(&laws, &vec![true; n], scale);
    for k in counters(rule) {
        if laws.iter().all(|law| law.weights[k] == 0.0) {
            laws.push(Law { pivot: k, weights: unit_vector(n, k), is_counter: true });
        }
    }
    laws
}

/// One state's changes over the samples, then the weights that it is made of, with a bound on the error of each.
#[derive(Clone)]
struct BoundedColumn {
    values: Vec<f64>,
    errors: Vec<f64>,
}

/// The weights under which every change sums to nothing, within the rounding of its terms. This is Gaussian elimination
/// that carries each entry's error along, so a flux counts however small it is beside the others.
fn conserved(rows: &[(Vec<f64>, Vec<f64>)], precision: f64) -> Vec<Law> {
    let n = rows[0].0.len();
    let count = rows.len();
    let column = |k: usize| BoundedColumn {
        values: rows.iter().map(|row| row.0[k]).chain(unit_vector(n, k)).collect(),
        errors: rows.iter().map(|row| precision * row.1[k]).chain(vec![0.0; n]).collect(),
    };
    let mut columns: Vec<BoundedColumn> = (0..n).map(column).collect();
    let typical: Vec<f64> =
        columns.iter().map(|own| median_size(own.errors.clone()).unwrap_or(1.0)).collect();
    let mut laws = Vec::new();
    for k in 0..n {
        let BoundedColumn { values, errors } = columns[k].clone();
        let noise = |row: usize| max_norm((k..n).map(|j| columns[j].errors[row] / typical[j]));
        let clear = (0..count).filter(|&row| values[row].abs() > 3.0 * errors[row]);
        let Some(pivot) = least_by(clear, |&row| noise(row) / values[row].abs()) else {
            let weights = (count..count + n).map(|j| shortest_within(values[j], errors[j])).collect();
            laws.push(Law { pivot: k, weights, is_counter: false });
            continue;
        };
        for other in &mut columns[k + 1..] {
            let factor = other.values[pivot] / values[pivot];
            let factor_error = (other.errors[pivot] + factor.abs() * errors[pivot]) / values[pivot].abs();
            for row in 0..count + n {
                other.values[row] -= factor * values[row];
                other.errors[row] += factor.abs() * errors[row] + factor_error * values[row].abs();
            }
        }
    }
    let holds = |law: &Law| {
        let allowed: Vec<f64> =
            law.weights.iter().map(|weight| ERROR_ALLOWANCE * precision * weight.abs()).collect();
        rows.iter().all(|(change, size)| dot(&law.weights, change).abs() <= dot(&allowed, size))
    };
    laws.retain(holds);
    let mut others = if n > MANY { by_singular_values(rows).unwrap_or_default() } else { Vec::new() };
    others.retain(holds);
    if others.len() > laws.len() { others } else { laws }
}

/// The bounds of an elimination grow with every state, and among many they swamp the entries. Singular values do not
/// suffer from that, though they overlook a flux that is tiny beside the others.
fn by_singular_values(rows: &[(Vec<f64>, Vec<f64>)]) -> Option<Vec<Law>> {
    let n = rows[0].0.len();
    let units: Vec<f64> =
        (0..n).map(|k| median_size(rows.iter().map(|row| row.1[k])).unwrap_or(1.0).max(TINY)).collect();
    let heights: Vec<f64> =
        rows.iter().map(|row| max_norm((0..n).map(|k| row.1[k] / units[k])).max(TINY)).collect();
    let svd = Matrix::from_fn(rows.len(), n, |i, k| rows[i].0[k] / units[k] / heights[i]).svd()?;
    let null = (0..n).filter(|&k| svd.values[k] < NULL_SINGULAR_VALUE * svd.values[0]);
    let mut laws: Vec<Law> =
        null.map(|k| Law { pivot: 0, weights: svd.v.column(k), is_counter: false }).collect();
    for k in 0..laws.len() {
        let pivot = least_by(0..n, |&j| -laws[k].weights[j].abs())?;
        let weights = times(1.0 / laws[k].weights[pivot], &laws[k].weights);
        for other in &mut laws {
            other.weights = shifted(&other.weights, -other.weights[pivot], &weights);
        }
        laws[k] = Law { pivot, weights, is_counter: false };
    }
    for Law { pivot, weights, .. } in &mut laws {
        for (weight, unit) in weights.iter_mut().zip(&units) {
            *weight = shortest_within(*weight * units[*pivot] / unit, WEIGHT_ERROR * units[*pivot] / unit);
        }
    }
    Some(laws)
}

/// Weights are nearly always short decimals, and those are worth having exactly.
fn shortest_within(value: f64, error: f64) -> f64 {
    let rounded = (1..=6).map(|digits| significant(value, digits));
    [0.0].into_iter().chain(rounded).find(|short| (short - value).abs() <= error).unwrap_or(value)
}

fn survives_jumps(rule: &EvolutionRule, law: &Law, samples: &[(Vec<f64>, Vec<f64>)]) -> bool {
    rule.system.jumps.iter().all(|jump| {
        samples.iter().take(4).all(|(state, inputs)| {
            let nodes = EvolutionRule::nodes_at(&rule.system, &jump.values, state, inputs);
            let terms: Vec<f64> =
                jump.values.iter().zip(state).map(|(id, x)| nodes[id.index()].value - x).collect();
            dot(&law.weights, &terms).abs()
                <= WEIGHT_ERROR * max_norm(terms.iter().zip(&law.weights).map(|(x, w)| x * w))
        })
    })
}

/// States that add up something about the others, and that nothing reads.
fn counters(rule: &EvolutionRule) -> Vec<usize> {
    let system = &rule.system;
    let ids = rule.system.state_ids();
    let mut graph = system.graph.clone();
    let lines = |k: usize| -> Vec<Id> {
        let at_events = system.jumps.iter().map(|jump| jump.values[k]);
        [system.states[k].equation].into_iter().chain(at_events).collect()
    };
    let reads: Vec<Vec<Id>> = (0..ids.len()).map(|k| graph.reachable(lines(k))).collect();
    let conditions = graph.reachable(system.jumps.iter().filter_map(|jump| match jump.timing {
        Timing::When(condition) => Some(condition),
        _ => None,
    }));
    let mut is_counter = |k: usize| {
        let others = || (0..ids.len()).filter(|&j| j != k);
        let is_read =
            conditions.contains(&ids[k]) || others().any(|j| reads[j].binary_search(&ids[k]).is_ok());
        let counts =
            !system.jumps.is_empty() && ids.len() > 1 || others().any(|j| reads[k].contains(&ids[j]));
        !is_read && counts && {
            let kept = |line: usize| f64::from(line > 0 || system.clock == Clock::Discrete);
            let slopes = graph.derivatives(&lines(k), ids[k]);
            slopes.iter().enumerate().all(|(line, &slope)| graph.as_constant(slope) == Some(kept(line)))
        }
    };
    (0..system.shown).filter(|&k| is_counter(k)).collect()
}

/// The same laws with their pivots on the largest states that are `present`, where there are such.
pub fn arranged(laws: &[Law], present: &[bool], sizes: &[f64]) -> Vec<Law> {
    let mut laws = laws.to_vec();
    for k in 0..laws.len() {
        let weights = &laws[k].weights;
        let involved = (0..weights.len()).filter(|&j| weights[j] != 0.0);
        let rank = |&j: &usize| -(weights[j] * sizes[j]).abs();
        let best_present = least_by(involved.clone().filter(|&j| present[j]), rank);
        let pivot = best_present.or_else(|| least_by(involved, rank)).unwrap_or(laws[k].pivot);
        let row = times(1.0 / weights[pivot], weights);
        for law in &mut laws {
            let reduced = shifted(&law.weights, -law.weights[pivot], &row);
            let cancel = |(new, old): (f64, &f64)| if new.abs() < CANCELLED * old.abs() { 0.0 } else { new };
            law.weights = reduced.into_iter().zip(&law.weights).map(cancel).collect();
        }
        laws[k] = Law { pivot, weights: row, ..laws[k] };
    }
    laws
}

/// The states that are no law's pivot.
pub fn independent(laws: &[Law], size: usize) -> Vec<usize> {
    (0..size).filter(|&k| laws.iter().all(|law| law.pivot != k)).collect()
}

/// A Jacobian within the set where the totals are fixed, in the independent states.
pub fn reduced(laws: &[Law], jacobian: &Matrix) -> Matrix {
    let kept = independent(laws, jacobian.rows);
    Matrix::from_fn(kept.len(), kept.len(), |i, j| {
        let through = laws.iter().map(|law| jacobian[(kept[i], law.pivot)] * law.weights[kept[j]]);
        jacobian[(kept[i], kept[j])] - through.sum::<f64>()
    })
}

/// A displacement of all states, from that of the independent ones.
pub fn lifted(laws: &[Law], displacement: &[f64]) -> Vec<f64> {
    let mut all = vec![0.0; displacement.len() + laws.len()];
    independent(laws, all.len()).into_iter().zip(displacement).for_each(|(k, &value)| all[k] = value);
    laws.iter().for_each(|law| all[law.pivot] = -dot(&law.weights, &all));
    all
}

#[cfg(test)]
mod tests {
    use crate::state_space::StateSpace;

    #[test]
    fn a_dimer_counts_twice_and_a_counter_is_set_aside() {
        // 2A ⇌ B conserves A + 2B.
        let space = StateSpace::parse("init A = 3, B = 1, C = 0\nA' = 2*(B - A^2)\nB' = A^2 - B\nC' = A");
        let [total, counter] = &space.laws[..] else { panic!("{:?}", space.laws) };
        assert_eq!(total.written(&space.names, space.first()), ("A + 2*B".to_owned(), 5.0));
        assert!(counter.is_counter && counter.pivot == 2);
    }

    #[test]
    fn a_tiny_leak_breaks_the_law() {
        assert!(StateSpace::parse("init A = 3, B = 1\nA' = B - A - 1e-9*A\nB' = A - B").laws.is_empty());
    }
}
