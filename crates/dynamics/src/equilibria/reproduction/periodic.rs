//! R₀ in a periodic environment (Bacaër and Guernaoui 2006; Wang and Zhao 2008).
//!
//! About the disease-free periodic solution the infected obey u′ = (F(t) − V(t))u, and likewise in a map and at each
//! pulse. R₀ is the number by which F must be divided for the largest multiplier over one season to be 1. The logarithm
//! of that multiplier falls steadily with log R₀, so its zero is bracketed and then found by the Illinois rule.
//! Hosts that cycle of themselves are such an environment too.

use std::cell::Cell;

use verhulst_engine::{Clock, Id, Input, Settings, Solver};
use verhulst_linalg::Matrix;
use verhulst_numerics::{extent, illinois, max_norm};

use super::equations::Equations;
use super::next_generation::{Flaw, Threshold};
use crate::linear_algebra::unit_vector;
use crate::rule::start_runs;
use crate::spectrum;

/// Within one piece of a season the infected may grow or fall by this factor, which is well inside the floats.
const LARGEST_FACTOR: f64 = 1e150;
const MOST_PIECES: usize = 4096;
/// For one piece.
const MOST_STEPS: u64 = 20_000;
/// Of log R₀: the error of a season's integration.
const TOLERANCE: f64 = 1e-12;
/// An R₀ below the exponential of minus this is taken for 0.
const WIDEST_LOG: f64 = 40.0;
/// A loss in a season below this, as a logarithm, is the error of its integration.
const LEAST_LOSS: f64 = 1e-10;

/// The model together with the linear equations of a rare group, whose gains are multiplied by the last input.
pub struct Monodromy {
    solver: Solver,
    size: usize,
    /// Of a season, or of the cycle of the hosts.
    period: f64,
    /// Into which a season is cut. The infected are rescaled after each.
    pieces: Cell<usize>,
}

impl Monodromy {
    pub fn new(equations: &Equations<'_>, states: &[usize], gains: &[Vec<Id>], period: f64) -> Self {
        let mut system = equations.system.clone();
        let ids = system.state_ids();
        let factor = system.graph.variable();
        system.inputs.push(Input {
            name: "the factor of the new cases".to_owned(),
            variable: factor,
            value: 1.0,
        });
        for &k in states {
            system.add_state(&format!("the rare {}", equations.space.names[k]), 0.0, |_, itself| itself);
        }
        let seeds: Vec<(Id, Id)> =
            states.iter().map(|&k| ids[k]).zip(system.state_ids().split_off(ids.len())).collect();
        let excess = system.graph.offset(-1.0, factor.id);
        for (number, (line, gains)) in equations.lines.iter().zip(gains).enumerate() {
            let graph = &mut system.graph;
            let all =
                graph.tangents(&states.iter().map(|&k| line.roots[k]).collect::<Vec<_>>(), seeds.clone());
            let new = graph.tangents(gains, seeds.clone());
            let values: Vec<Id> =
                all.into_iter().zip(new).map(|(all, new)| graph.add_product(all, excess, new)).collect();
            match number.checked_sub(1) {
                Some(event) => system.jumps[event].values.extend(values),
                None => system.states[ids.len()..]
                    .iter_mut()
                    .zip(values)
                    .for_each(|(state, value)| state.equation = value),
            }
        }
        system.is_exact = false;
        let solver = Solver::new(system, Settings { max_steps: MOST_STEPS, ..Settings::default() });
        Self { solver, size: states.len(), period, pieces: Cell::new(1) }
    }

    /// Where each of the group's states leads in a season, as a direction and the logarithm of a size.
    fn columns(&self, equations: &Equations<'_>, state: &[f64], factor: f64) -> Option<Vec<(Vec<f64>, f64)>> {
        let (begin, length) = (equations.space.rule.step(&equations.space.inputs).0, self.period);
        let is_map = equations.system.clock == Clock::Discrete;
        let inputs = [equations.system.input_values(), vec![factor]].concat();
        let pieces = self.pieces.get();
        let unit = |j: usize| (unit_vector(self.size, j), 0.0);
        let mut columns: Vec<(Vec<f64>, f64)> = (0..self.size).map(unit).collect();
        let mut batch = self.solver.batch(self.size);
        for block in columns.chunks_mut(batch.lanes()) {
            start_runs(&mut batch, block.iter().map(|column| [state, &column.0].concat()), &inputs, begin);
            for piece in 1..=pieces {
                let elapsed = length * piece as f64 / pieces as f64;
                let end = begin + if is_map { elapsed.floor() } else { elapsed };
                batch.advance(end);
                for (lane, (direction, log)) in block.iter_mut().enumerate() {
                    let reached =
                        batch.failure(lane).is_none().then(|| batch.states(lane).split_off(state.len()))?;
                    let size = max_norm(reached.iter().copied());
                    // An event or a step may empty a state, which only the finest cut tells from underflow.
                    let is_emptied =
                        size == 0.0 && (pieces >= MOST_PIECES || is_map && pieces as f64 >= length);
                    if !(is_emptied || (1.0 / LARGEST_FACTOR..LARGEST_FACTOR).contains(&size)) {
                        return None;
                    }
                    *log += size.ln();
                    *direction = reached.iter().map(|x| if is_emptied { 0.0 } else { x / size }).collect();
                    direction
                        .iter()
                        .enumerate()
                        .for_each(|(k, &x)| batch.set_state(lane, state.len() + k, x));
                }
                batch.restart(end);
            }
        }
        Some(columns)
    }

    /// The logarithm of the largest multiplier.
    fn growth(&self, equations: &Equations<'_>, state: &[f64], factor: f64) -> Option<f64> {
        let columns = loop {
            match self.columns(equations, state, factor) {
                Some(columns) => break columns,
                None if self.pieces.get() >= MOST_PIECES => return None,
                None => self.pieces.set(8 * self.pieces.get()),
            }
        };
        let top = extent(columns.iter().map(|column| column.1)).1;
        if top == f64::NEG_INFINITY {
            return Some(top);
        }
        let matrix =
            Matrix::from_fn(self.size, self.size, |i, j| columns[j].0[i] * (columns[j].1 - top).exp());
        Some(top + max_norm(spectrum::modes(&matrix, false, 0.0)?.iter().map(|mode| mode.value.norm())).ln())
    }

    pub fn at(&self, equations: &Equations<'_>, state: &[f64]) -> Result<Threshold, Flaw> {
        let growth = |factor: f64| self.growth(equations, state, factor).ok_or(Flaw::Singular);
        let (invasion_rate, decline) = (growth(1.0)?, growth(0.0)?);
        let steps = self.period / equations.space.rule.step(&equations.space.inputs).1;
        let found =
            |number: f64| Threshold { number, invasion_rate: invasion_rate / steps, alternates: false };
        if decline > -LEAST_LOSS {
            return Err(Flaw::Immortal);
        }
        if invasion_rate <= decline + LEAST_LOSS {
            return Ok(found(0.0));
        }
        // The bracket begins at R₀ = 1 and moves the way that the invasion rate says, so the two cannot disagree.
        let mut near = (0.0, invasion_rate);
        let far = loop {
            let log: f64 = near.0 + invasion_rate.signum();
            if log.abs() > WIDEST_LOG {
                return if log < 0.0 { Ok(found(0.0)) } else { Err(Flaw::Unsound) };
            }
            let far = (log, growth((-log).exp())?);
            if far.1.signum() != invasion_rate.signum() {
                break far;
            }
            near = far;
        };
        let log = illinois(near, far, TOLERANCE, |log| growth((-log).exp()).ok());
        log.map(|log| found(log.exp())).ok_or(Flaw::Singular)
    }
}
