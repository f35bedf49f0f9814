//! Pauses the runs whose regime may have changed, and hands them between blocks.

use std::iter::zip;

use super::{FlowLanes, FlowProgram};
use crate::System;
use crate::logarithms::{DEEP, Logarithm};
use crate::step::depth;
use crate::step::events::Events;
use crate::step::lane::{Lane, Pause};

impl<'a> FlowLanes<'a> {
    /// As many lanes for a variant of the system, all empty.
    pub fn beside(&self, system: &'a System, program: &'a FlowProgram) -> Self {
        let mut block =
            Self::on(self.machine.beside(&program.explicit.program), system, self.settings, program);
        block.lanes.resize(self.machine.lanes(), Lane::default());
        block
    }

    /// Takes in a run from another block.
    pub fn receive(&mut self, number: usize, lane: Lane, states: &[f64], inputs: &[f64]) {
        self.lanes[number] = lane;
        self.guests |= 1 << number;
        self.set_states(number, states);
        self.machine.use_lanes((u64::BITS - self.guests.leading_zeros()) as usize);
        zip(&self.system.inputs, inputs)
            .for_each(|(input, &value)| self.machine.set(input.variable, number, value));
        self.machine.prepare();
    }

    pub fn has_guests(&self) -> bool {
        self.guests != 0
    }

    /// Gives up a run that was received and is no longer stepping, with its states.
    pub fn take_idle(&mut self) -> Option<(usize, Lane, Vec<f64>)> {
        let number =
            (0..self.lanes.len()).find(|&k| self.guests >> k & 1 == 1 && !self.lanes[k].is_active)?;
        self.guests &= !(1 << number);
        self.paused &= !(1 << number);
        let states = self.point(number)[1..=self.system.states.len()].to_vec();
        Some((number, std::mem::take(&mut self.lanes[number]), states))
    }

    pub fn take_paused(&mut self) -> Option<(usize, Pause)> {
        let number = Some(self.paused.trailing_zeros() as usize).filter(|_| self.paused != 0)?;
        self.paused &= self.paused - 1;
        Some((number, self.lanes[number].pause.take()?))
    }

    pub(super) fn pause(&mut self, number: usize, reason: Pause) {
        self.lanes[number].pause(reason);
        self.paused |= 1 << number;
    }

    /// Lets a lane see its conditions as they are in this system, without firing any.
    pub fn look(&mut self, number: usize) {
        self.with_events(number, Events::look);
    }

    /// As `MOVE` does for an explicit step, given the point that an implicit one has reached.
    pub(super) fn note_sinking(&mut self, number: usize, after: &[f64]) {
        for &state in &self.program.populations {
            let before = self.machine.get(self.system.states[state].variable, number);
            let value = after[1 + state];
            if 0.0 < value && value < before.min(DEEP) && self.rates_at(after).last() > Some(&value) {
                return self.pause(number, Pause::Sinking(state));
            }
        }
    }

    /// Notes how deep the logarithms are, and whether any population needs its other mode.
    pub(super) fn watch_modes(&mut self, number: usize) {
        let mut is_due = self.lanes[number].stalls > 0;
        for &Logarithm { state, mode } in &self.system.logarithms {
            let Some(mode) = mode else { continue };
            let [value, mode] =
                [state, mode].map(|k| self.machine.get(self.system.states[k].variable, number));
            if mode == 1.0 {
                self.lanes[number].troughs.reach(state, value);
            }
            is_due |= depth::is_out_of_range(value, mode == 1.0);
        }
        if is_due {
            self.pause(number, Pause::Review);
        }
    }
}
