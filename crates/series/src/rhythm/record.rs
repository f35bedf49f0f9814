//! Evenly spaced series, from a run or from observations.

use super::grid::Observations;
use super::variation::Variation;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Provenance {
    Run,
    /// A run whose values are logarithms.
    Automaton,
    Observed,
}

/// Series of one length, at the times `start + k*step`. NaN is a gap.
#[derive(Clone, Debug)]
pub struct Record {
    pub start: f64,
    pub step: f64,
    pub series: Vec<Vec<f64>>,
    pub provenance: Provenance,
    /// The time after which all of a model's states recur.
    pub repeat: Option<f64>,
    /// For a flow, each series' variation along the solver's own steps, which miss no spike.
    pub integrated: Vec<Variation>,
    /// For a table, each series at its own times.
    pub observed: Vec<Observations>,
}

impl Record {
    pub fn len(&self) -> usize {
        self.series[0].len()
    }

    pub fn time(&self, sample: usize) -> f64 {
        self.start + sample as f64 * self.step
    }

    pub fn length(&self) -> f64 {
        self.len().saturating_sub(1) as f64 * self.step
    }

    pub fn is_observed(&self) -> bool {
        self.provenance == Provenance::Observed
    }

    pub fn is_automaton(&self) -> bool {
        self.provenance == Provenance::Automaton
    }
}
