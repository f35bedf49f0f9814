//! One stage of the equation in every state, a block of states at a time, with the blocks shared among threads.

mod compile;
mod taps;

use std::ops::Range;

use rayon::prelude::*;
use verhulst_engine::{Id, Machine, Path};
use verhulst_study::Result;

use crate::bellman::{Bellman, Read};
use crate::inspect::Inspector;
use crate::lattice::Lattice;
use compile::{Compiled, Group, Routine, compile};
pub(crate) use compile::{NO_CHOICE, VARIES};
use taps::{LANES, Taps, copy};

/// The states times nodes that are worth a thread.
const THREAD_WORK: usize = 200_000;

pub(crate) struct Stage<'a> {
    bellman: &'a Bellman<'a>,
    root: Id,
    is_careful: bool,
    compiled: Compiled,
    workers: Vec<Worker>,
    /// States times nodes.
    pub work: f64,
}

struct Worker {
    states: Range<usize>,
    machine: Machine,
    /// Each coordinate of these states.
    coordinates: Vec<Vec<f64>>,
    /// What is the same at every stage, once it is known.
    memory: Option<(Taps, Vec<f64>)>,
}

struct Task<'a> {
    bellman: &'a Bellman<'a>,
    compiled: &'a Compiled,
    time: f64,
    next: &'a [f64],
}

impl Task<'_> {
    #[inline]
    fn source<'a>(&'a self, read: &'a Read) -> (&'a Lattice, &'a [f64]) {
        read.array.as_ref().map_or((&self.bellman.lattice, self.next), |array| (&array.lattice, &array.table))
    }

    #[inline]
    fn gather(&self, group: &Group, player: &mut taps::Player, machine: &mut Machine, count: usize) {
        for (read, _) in &group.reads {
            let (lattice, table) = self.source(read);
            player.gather(lattice, table, &mut machine.column_mut(read.variable)[..count]);
        }
    }

    /// Finds the places of a group's reads, and makes them.
    fn locate(
        &self,
        (group, routine): (&Group, Routine),
        taps: &mut Taps,
        machine: &mut Machine,
        count: usize,
    ) {
        for _ in 0..group.rounds {
            machine.run(routine as usize, 1);
            taps.clear();
            for (read, places) in &group.reads {
                taps.locate(self.source(read).0, places.iter().map(|&place| machine.column(place)), count);
            }
            self.gather(group, &mut taps.play(), machine, count);
        }
    }

    fn load_state(&self, coordinates: &[Vec<f64>], machine: &mut Machine, block: &Range<usize>) {
        for (&variable, values) in self.bellman.coordinates.iter().zip(coordinates) {
            copy(&mut machine.column_mut(variable)[..block.len()], &values[block.start..]);
        }
    }

    /// Whether all the values are numbers. `picks` is empty unless they are wanted.
    fn run(&self, worker: &mut Worker, values: &mut [f64], picks: &mut [i32]) -> bool {
        let (Worker { machine, coordinates, memory, .. }, compiled) = (worker, self.compiled);
        machine.column_mut(self.bellman.time).fill(self.time);
        machine.prepare();
        let (size, lanes, mut scratch) = (values.len(), machine.lanes().min(LANES), Taps::default());
        let blocks = || (0..size).step_by(lanes).map(|start| start..size.min(start + lanes));
        let (taps, costly) = memory.get_or_insert_with(|| {
            let (mut taps, mut costly) = (Taps::default(), Vec::new());
            for block in blocks() {
                self.load_state(coordinates, machine, &block);
                self.locate((&compiled.fixed, Routine::FixedPlaces), &mut scratch, machine, block.len());
                taps.append(&scratch);
                machine.run(Routine::Costly as usize, 1);
                compiled
                    .costly
                    .iter()
                    .for_each(|&variable| costly.extend(&machine.column(variable)[..block.len()]));
            }
            (taps, costly)
        });
        let (mut player, mut costly, mut has_nan) = (taps.play(), &costly[..], false);
        for block in blocks() {
            let count = block.len();
            if compiled.reads_state {
                self.load_state(coordinates, machine, &block);
            }
            self.gather(&compiled.fixed, &mut player, machine, count);
            for &variable in &compiled.costly {
                copy(&mut machine.column_mut(variable)[..count], costly);
                costly = &costly[count..];
            }
            self.locate((&compiled.moving, Routine::MovingPlaces), &mut scratch, machine, count);
            machine.run(if picks.is_empty() { Routine::Value } else { Routine::Choices } as usize, 1);
            let found = &machine.column(compiled.value)[..count];
            has_nan |= found.iter().fold(false, |any, value| any | value.is_nan());
            copy(&mut values[block.clone()], found);
            let width = if picks.is_empty() { 0 } else { compiled.picks.len() };
            for (column, &variable) in compiled.picks.iter().enumerate().take(width) {
                let cells = picks[block.start * width + column..].iter_mut().step_by(width);
                cells.zip(&machine.column(variable)[..count]).for_each(|(cell, &pick)| *cell = pick as i32);
            }
        }
        !has_nan
    }
}

impl<'a> Stage<'a> {
    pub fn new(bellman: &'a Bellman<'a>, root: Id) -> Self {
        let (lattice, compiled) = (&bellman.lattice, compile(bellman, root, false));
        let work = lattice.size.max(LANES).saturating_mul(bellman.order(&[root]).len());
        let threads = rayon::current_num_threads().min(work / THREAD_WORK).max(1);
        let share = lattice.size.div_ceil(threads).next_multiple_of(LANES);
        let worker = |start: usize| {
            let states = start..lattice.size.min(start + share);
            let along = |along: &crate::lattice::Dimension| {
                let repeated =
                    along.points.iter().cycle().flat_map(|&point| std::iter::repeat_n(point, along.stride));
                repeated.skip(start).take(states.len()).collect()
            };
            let coordinates = lattice.dimensions.iter().map(along).collect();
            Worker {
                machine: Machine::new(&compiled.program, Path::best(), LANES),
                coordinates,
                memory: None,
                states,
            }
        };
        let workers = (0..lattice.size).step_by(share).map(worker).collect();
        Self { bellman, root, is_careful: false, compiled, workers, work: work as f64 }
    }

    /// The numbers in `picks` for each state: one for each choice, and then the count of best decisions.
    pub fn width(&self) -> usize {
        self.compiled.picks.len()
    }

    /// Whether all the values are numbers. `picks` is left empty unless they are wanted.
    pub fn attempt(&mut self, time: f64, next: &[f64], values: &mut [f64], picks: &mut [i32]) -> bool {
        let (task, width) = (
            Task { bellman: self.bellman, compiled: &self.compiled, time, next },
            picks.len() / self.bellman.lattice.size,
        );
        let (mut values, mut picks, mut shares) = (values, picks, Vec::new());
        for worker in &mut self.workers {
            let (own_values, own_picks);
            (own_values, values) = values.split_at_mut(worker.states.len());
            (own_picks, picks) = picks.split_at_mut(worker.states.len() * width);
            shares.push((worker, own_values, own_picks));
        }
        match &mut shares[..] {
            [(worker, values, picks)] => task.run(worker, values, picks),
            shares => shares
                .par_iter_mut()
                .map(|(worker, values, picks)| task.run(worker, values, picks))
                .reduce(|| true, |a, b| a && b),
        }
    }

    /// As [`Self::attempt`], but a value that is not a number is explained.
    pub fn evaluate(&mut self, time: f64, next: &[f64], values: &mut [f64], picks: &mut [i32]) -> Result<()> {
        while !self.attempt(time, next, values, picks) {
            if std::mem::replace(&mut self.is_careful, true) {
                let state: Vec<f64> = self
                    .bellman
                    .lattice
                    .state(values.iter().position(|value| value.is_nan()).unwrap_or(0))
                    .collect();
                let mut inspector = Inspector::new(self.bellman, &[self.root]);
                inspector.evaluate(time, &state, &[], next);
                return Err(inspector.fault());
            }
            self.compiled = compile(self.bellman, self.root, true);
            for worker in &mut self.workers {
                (worker.machine, worker.memory) =
                    (Machine::new(&self.compiled.program, Path::best(), LANES), None);
            }
        }
        Ok(())
    }
}
