//! Whether the tables of a system's inputs reach as far as a run.

use verhulst_words::{in_full, significant};

use crate::{Clock, Function, Id, System};

/// An input that a run would read outside its table.
#[derive(Clone, Debug)]
pub struct Shortfall {
    pub input: String,
    /// The times of its first row and its last.
    pub rows: (f64, f64),
    pub needed: f64,
}

impl Shortfall {
    /// `shown` gives a time of the model as the reader knows it.
    pub fn message(&self, shown: impl Fn(f64) -> f64) -> String {
        let [first, last, needed] =
            [self.rows.0, self.rows.1, self.needed].map(|time| in_full(significant(shown(time), 12)));
        format!(
            "the input `{}` is needed at t = {needed}, but its table runs from {first} to {last}",
            self.input
        )
    }

    pub fn is_early(&self) -> bool {
        self.needed < self.rows.0
    }
}

impl System {
    /// The first input that a run over this span would read outside its table, with the model's own values.
    pub fn shortfall(&self, replicate: usize, (start, end): (f64, f64)) -> Option<Shortfall> {
        let mut copy = self.clone();
        let everything = Vec::from_iter(copy.slots().into_iter().map(|slot| *slot));
        let outputs = Vec::from_iter(self.outputs.iter().map(|output| output.1));
        // A map's last step begins before its end.
        let last_step = if self.clock == Clock::Discrete { (end - 1.0).max(start) } else { end };
        let uses = [(self.initials(), start), (everything, last_step), (outputs, end)];
        let mut inputs = self.input_values();
        if self.replicate.is_some() {
            inputs.splice(inputs.len() - 2.., [replicate as f64, start]);
        }
        uses.into_iter().find_map(|(roots, end)| {
            let nodes = self.graph.reachable(roots);
            let (series, times): (Vec<_>, Vec<Id>) =
                self.graph.lookups_in(&nodes).map(|it| (it.0, it.1)).unzip();
            series.first()?;
            let mut evaluator = Function::new(&mut copy.graph, &self.arguments(), &times).evaluator(1);
            [start, end].into_iter().find_map(|time| {
                let states = self.states.iter().map(|_| 0.0);
                let read = evaluator.call([time].into_iter().chain(states).chain(inputs.iter().copied()));
                series.iter().zip(read).find_map(|(series, &needed)| {
                    let interpolant = series.replicate(replicate);
                    let rows = interpolant.limits().filter(|_| interpolant.value(needed).is_nan())?;
                    Some(Shortfall { input: series.name.clone(), rows, needed })
                })
            })
        })
    }
}
