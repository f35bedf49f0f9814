//! A system's equations and their derivatives, at any point.

use verhulst_linalg::Matrix;

use crate::{Evaluator, Function, Id, System};

pub struct Jacobian {
    /// The row and column of each entry that is not plainly 0.
    pub places: Vec<(usize, usize)>,
    size: usize,
    evaluator: Evaluator,
}

/// The equations' values, and the entries at [`Jacobian::places`].
pub struct Slopes<'a> {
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
        let mut graph = system.graph.clone();
        let equations = system.equations();
        let entries = graph.jacobian(&equations, &system.state_ids());
        let (places, nodes): (_, Vec<Id>) = entries.into_iter().map(|(i, j, id)| ((i, j), id)).unzip();
        let function = Function::new(&mut graph, &system.arguments(), &[&equations, &nodes, extra].concat());
        Self { places, size: equations.len(), evaluator: function.evaluator(1) }
    }

    pub fn at(&mut self, time: f64, state: &[f64]) -> Slopes<'_> {
        let (values, rest) = self.evaluator.call([time].iter().chain(state).copied()).split_at(self.size);
        let (entries, extra) = rest.split_at(self.places.len());
        Slopes { values, entries, extra }
    }

    pub fn matrix(&mut self, time: f64, state: &[f64]) -> Matrix {
        let mut matrix = Matrix::zeros(self.size, self.size);
        let entries = self.at(time, state).entries.to_vec();
        self.places.iter().zip(entries).for_each(|(&place, entry)| matrix[place] = entry);
        matrix
    }
}

/// The first values of all states, lagged ones included.
pub fn initial_state(system: &System) -> Vec<f64> {
    Function::new(&mut system.graph.clone(), &[], &system.initials()).evaluator(1).call([]).to_vec()
}

/// Each state's size, where one that is 0 takes the geometric mean of the others.
pub fn state_scales(sizes: &[f64]) -> Vec<f64> {
    let logs: Vec<f64> = sizes.iter().filter(|size| size.is_normal()).map(|size| size.abs().ln()).collect();
    let usual = (logs.iter().sum::<f64>() / logs.len().max(1) as f64).exp();
    sizes.iter().map(|size| if size.is_normal() { size.abs() } else { usual }).collect()
}
