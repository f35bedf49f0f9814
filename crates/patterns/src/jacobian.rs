//! A system's equations and their derivatives, at any point.

use verhulst_engine::{Evaluator, Function, Id, Node, Operation, System, Unary};
use verhulst_linalg::Matrix;
use verhulst_model::Model;
use verhulst_study::Result;

pub(crate) struct Jacobian {
    /// The row and column of each entry that is not plainly 0.
    pub places: Vec<(usize, usize)>,
    size: usize,
    evaluator: Evaluator,
}

/// The equations' values, and the entries at [`Jacobian::places`].
pub(crate) struct Slopes<'a> {
    pub values: &'a [f64],
    pub entries: &'a [f64],
    pub extra: &'a [f64],
}

impl Jacobian {
    pub fn new(system: &System) -> Self {
        Self::with_extra(system, &[])
    }

    /// With further nodes to evaluate alongside.
    pub fn with_extra(system: &System, extra: &[Id]) -> Self {
        let (mut graph, equations) = (system.graph.clone(), system.equations());
        let entries = graph.jacobian(&equations, &system.state_ids());
        let nodes: Vec<Id> = entries.iter().map(|entry| entry.2).collect();
        let function = Function::new(&mut graph, &system.arguments(), &[&equations, &nodes, extra].concat());
        Self {
            places: entries.iter().map(|entry| (entry.0, entry.1)).collect(),
            size: equations.len(),
            evaluator: function.evaluator(1),
        }
    }

    pub fn at(&mut self, time: f64, state: &[f64]) -> Slopes<'_> {
        let (values, rest) = self.evaluator.call([time].iter().chain(state).copied()).split_at(self.size);
        let (entries, extra) = rest.split_at(self.places.len());
        Slopes { values, entries, extra }
    }

    pub fn matrix(&mut self, time: f64, state: &[f64]) -> Matrix {
        let (mut matrix, entries) =
            (Matrix::zeros(self.size, self.size), self.at(time, state).entries.to_vec());
        self.places.iter().zip(entries).for_each(|(&place, entry)| matrix[place] = entry);
        matrix
    }
}

/// A linear map of whole numbers, such as Fibonacci's, counts as an automaton only so that it is run exactly. Here it
/// is an ordinary map, and `is_exact` is left to those with a `max`, `min` or `abs`.
pub(crate) fn system_of(model: &Model) -> Result<System> {
    let mut system = System::new(model, &[])?;
    let is_corner = |id: Id| {
        matches!(
            system.graph.node(id),
            Node::Binary(Operation::Min | Operation::Max, ..) | Node::Unary(Unary::Abs, _)
        )
    };
    let has_corners = system.graph.reachable(system.equations()).into_iter().any(is_corner);
    system.is_exact &= has_corners;
    Ok(system)
}

/// The first values of all states, lagged ones included.
pub(crate) fn initial_state(system: &System) -> Vec<f64> {
    let nodes: Vec<Id> = system.states.iter().map(|state| state.initial).collect();
    Function::new(&mut system.graph.clone(), &[], &nodes).evaluator(1).call([]).to_vec()
}

/// Each state's size, where one that is 0 takes the geometric mean of the others.
pub(crate) fn units(sizes: &[f64]) -> Vec<f64> {
    let logs: Vec<f64> = sizes.iter().filter(|size| size.is_normal()).map(|size| size.abs().ln()).collect();
    let usual = (logs.iter().sum::<f64>() / logs.len().max(1) as f64).exp();
    sizes.iter().map(|size| if size.is_normal() { size.abs() } else { usual }).collect()
}

/// The limit of some numbers as populations become rare. `at` gives them for populations of this part of their
/// usual size. The value at 0 itself can be 0/0, or belong to the wrong side of a corner.
pub(crate) fn when_rare(mut at: impl FnMut(f64) -> Vec<f64>) -> Vec<f64> {
    let [zero, rare, rarer] = [0.0, 1e-40, 1e-80].map(&mut at);
    let limit = |k: usize| match rarer[k] / rare[k] {
        _ if rarer[k] == 0.0 => 0.0,
        ratio if ratio.abs() < 0.999 && rarer[k].abs() < 1e-9 * zero[k].abs() => 0.0,
        // Still changing: either it has no limit, or a season's growth is so vast that these were not yet rare.
        ratio if (ratio - 1.0).abs() > 1e-3 && zero[k].is_finite() => zero[k],
        ratio if ratio.abs() < 0.999 => 0.0,
        ratio if ratio.abs() > 1.001 => f64::INFINITY,
        _ if rarer[k].is_nan() || (zero[k] - rarer[k]).abs() <= 1e-12 * rarer[k].abs() => zero[k],
        _ => rarer[k],
    };
    (0..zero.len()).map(limit).collect()
}
