//! Leads, by the phase of the first harmonic.
//!
//! The harmonic is taken in overlapping Hann windows of a few whole swings. Such a window shuts out the mean and the
//! higher harmonics exactly, and a cycle whose timing wanders still keeps its lead within each one. This is the
//! segment averaging of Welch (1967) at one frequency: with harmonics a and b in each window, the lead is the argument
//! of the cross-spectrum Σ a·b̄, and the squared coherence is |Σ a·b̄|²/(Σ|a|²·Σ|b|²).

use std::f64::consts::TAU;

use verhulst_linalg::Complex;

use super::variation::standardise;
use crate::window::hann;

const SWINGS_PER_WINDOW: f64 = 4.0;
/// A Hann window that half overlaps the last is worth a little less than a fresh one.
const WORTH_OF_OVERLAP: f64 = 0.85;
/// A harmonic of less than this many standard deviations has no phase to speak of.
const FAINTEST: f64 = 1e-3;
/// A lead within this part of a cycle of 0 is rounding, and must not wrap round to just below 1.
const NO_LEAD: f64 = 1e-9;

pub(super) struct Windows {
    weights: Vec<Complex>,
    starts: Vec<usize>,
}

impl Windows {
    pub fn new(samples: usize, swing: f64) -> Self {
        let swings = ((samples as f64 + 0.5) / swing).floor().clamp(1.0, SWINGS_PER_WINDOW);
        let width = (swings * swing).min(samples as f64);
        let weight = |k: usize| {
            let taper = if swings < 3.0 { 1.0 } else { 2.0 * hann(k as f64, width) };
            Complex::from_polar(taper / width, -TAU * k as f64 / swing)
        };
        let weights: Vec<_> = (0..width.round() as usize).map(weight).collect();
        let slack = samples - weights.len();
        let hops = (2 * slack).div_ceil(weights.len());
        Self { starts: (0..=hops).map(|hop| slack * hop / hops.max(1)).collect(), weights }
    }

    pub fn count(&self) -> usize {
        self.starts.len()
    }

    /// How many independent windows they are worth.
    pub fn worth(&self) -> f64 {
        let slack = self.starts[self.starts.len() - 1] as f64;
        1.0 + WORTH_OF_OVERLAP * 2.0 * slack / self.weights.len() as f64
    }

    /// How often two unrelated series are as coherent as this: `(1 − C)^(K − 1)` for K independent windows.
    pub fn chance_of(&self, coherence: f64) -> f64 {
        (1.0 - coherence).powf(self.worth() - 1.0)
    }

    pub fn harmonics(&self, values: &[f64]) -> Vec<Complex> {
        let values = standardise(values);
        let harmonic = |&start: &usize| self.weights.iter().zip(&values[start..]).map(|(w, z)| w * z).sum();
        self.starts.iter().map(harmonic).collect()
    }
}

/// The lead of one series over another in [0, 1), and their squared coherence.
pub(super) fn lead(one: &[Complex], other: &[Complex]) -> Option<(f64, f64)> {
    let cross: Complex = one.iter().zip(other).map(|(a, b)| a * b.conj()).sum();
    let powers = [one, other].map(|harmonics| harmonics.iter().map(Complex::norm_sqr).sum::<f64>());
    let has_phase = powers.iter().all(|&power| power > FAINTEST * FAINTEST * one.len() as f64);
    let turns = cross.arg() / TAU;
    let lead = if turns.abs() < NO_LEAD { 0.0 } else { turns.rem_euclid(1.0) };
    has_phase.then(|| (lead, (cross.norm_sqr() / (powers[0] * powers[1])).min(1.0)))
}

/// Each sample's place in the cycle, from 0 to 1, with the first harmonic's peak at 0. It follows a wandering cycle.
pub fn phases(values: &[f64], swing: f64) -> Vec<f64> {
    let windows = Windows::new(values.len(), swing);
    let harmonics = windows.harmonics(values);
    let half = windows.weights.len() / 2;
    let phase = |k: usize| {
        let nearest =
            windows.starts.partition_point(|start| start + half + half / 2 < k).min(windows.count() - 1);
        (harmonics[nearest].arg() / TAU + (k as f64 - windows.starts[nearest] as f64) / swing).rem_euclid(1.0)
    };
    (0..values.len()).map(phase).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_shifted_wave_leads_by_its_shift_whatever_its_mean_and_overtones() {
        let wave = |lead: f64| (0..400).map(move |k| TAU * (f64::from(k) / 20.0 + lead));
        let one: Vec<f64> = wave(0.3).map(|angle| 5.0 + angle.cos() + (2.0 * angle).sin()).collect();
        let other: Vec<f64> = wave(0.0).map(f64::cos).collect();
        let windows = Windows::new(400, 20.0);
        let (lead, coherence) = lead(&windows.harmonics(&one), &windows.harmonics(&other)).unwrap();
        assert!((lead - 0.3).abs() < 1e-12 && coherence > 1.0 - 1e-12);
    }
}
